"""Data that can only be an off-diagonal element, whose spectrum takes both signs and has no total weight."""

import numpy as np

from avspec.base.arrays import Array
from avspec.kernels.kernel import Kernel
from avspec.readers.infer.matsubara import LOWEST_FREQUENCIES, TAIL_START
from avspec.readers.infer.noise import roughness
from avspec.readers.infer.tidy import BEYOND_NOISE
from avspec.readers.series import Findings, Series
from avspec.readers.settings import Settings

# Of the largest value. A solver's systematic errors give the wrong sign to less than this.
_WRONG_SIGN = 0.05
# Of the largest value. What cannot fall in a non-negative spectrum has vanished once it is below this.
_VANISHED = 0.1
# A tail of fewer points cannot show that it stays near zero.
_FEWEST = 12
# In units of β. Times that come this near to both ends show G(0) and G(β).
_AT_THE_END = 0.02


def note_if_plain(series: Series, kernel: Kernel, settings: Settings, findings: Findings) -> None:
    """The series is sorted, and has the sign that most of it asks for. What --cut drops does not count."""
    (first, last), beta = settings["cut"] or (0, np.inf), findings.beta
    series = series.take(np.flatnonzero((series.axis >= first) & (series.axis <= last)))
    real, imag = series.means()
    telling = imag if kernel.is_complex else real
    if not kernel.fermionic or telling is None or beta is None or telling.size < _FEWEST:
        return
    if reason := _reason(series, kernel, -telling, beta):
        findings.note(
            "off_diagonal_alone",
            f"{reason}, which no non-negative spectrum allows. If this is an off-diagonal element, give its "
            "whole block, with --matrix.",
            "unreliable",
        )


def _reason(series: Series, kernel: Kernel, size: Array, beta: float) -> str | None:
    """`size` is −G(τ), −Im G(iωn) or −G_l."""
    axis, sigma = series.axis, series.sigma()
    if kernel.domain == "legendre":
        even = axis % 2 == 0
        noise = np.maximum(sigma, np.median(abs(size[size.size // 2 :])))
        # The even orders add up to the total weight, and for a non-negative spectrum each adds to it.
        factors = np.sqrt(2 * abs(axis) + 1) * even
        sums, doubt = np.cumsum(factors * size), BEYOND_NOISE * np.sqrt(np.cumsum((factors * noise) ** 2))
        vanishes = (sums + doubt < _VANISHED * np.maximum.accumulate(sums - doubt)).any()
        return "The even G_l add up to a total weight near zero" if vanishes else None
    if kernel.domain == "tau":
        noise = np.maximum(sigma, roughness(size[None]))
        if _changes_sign(size, noise):
            return "The sign of G(τ) changes"
        spans = axis[0] < _AT_THE_END * beta and axis[-1] > (1 - _AT_THE_END) * beta
        total = abs(size[0] + size[-1]) + BEYOND_NOISE * np.hypot(noise[0], noise[-1])
        return "G(0) + G(β) is far below G(τ) between" if spans and total < _VANISHED * size.max() else None
    low = slice(LOWEST_FREQUENCIES)
    if _changes_sign(size[low], np.maximum(sigma[low], roughness(size[None, low]))):
        return "The sign of Im G(iωn) changes"
    # For a non-negative spectrum this rises to the total weight. A drifting tail only passes through zero,
    # and one of exact zeros is padding.
    weights, start = axis * size, int(size.size * TAIL_START)
    reached = (weights - BEYOND_NOISE * axis * np.maximum(sigma, roughness(size[None])))[:start].max()
    if size[-1] and np.sqrt(np.mean(weights[start:] ** 2)) < _VANISHED * reached:
        return "ωn Im G(iωn) falls to a total weight near zero"
    return None


def _changes_sign(size: Array, noise: Array) -> bool:
    """Each sign must last for two points, since a histogram's noise has spikes."""
    signs = np.sign(size) * (abs(size) > BEYOND_NOISE * noise + _WRONG_SIGN * abs(size).max(initial=0))
    return {-2, 2} <= set(signs[1:] + signs[:-1])
