"""Bringing a series into the spec's conventions: order, sign, parts, and the points that are kept."""

from dataclasses import replace

import numpy as np

from avspec.base.arrays import Indices
from avspec.base.errors import SpecError
from avspec.kernels.kernel import Kernel
from avspec.readers.infer.matsubara import LOWEST_FREQUENCIES
from avspec.readers.series import Findings, Series
from avspec.readers.settings import Settings

# In errors. Gaussian noise goes so far twice in a billion points, so even long data do not by chance.
BEYOND_NOISE = 6
# Of the largest datum. Repeats may differ by their printed digits, or without errors by noise of 1%.
REPEAT_ROUNDING, REPEAT_NOISE = 1e-6, 1e-2
# Without errors, only so many of the lowest ±ωn are compared, where the signal is largest beside the noise.
COMPARED_PAIRS = 8
# An imaginary part matters above this share of the real one, and at more than a stray share of the points.
_VISIBLE_IMAGINARY, _STRAY_POINTS = 1e-3, 0.05
# A value copied from a message has six digits, so it may fall short by half of this.
_CUT_SLACK = 1e-5
# Thinning spends one point in this many on the lowest frequencies, which say most, and the rest on the tail.
_DENSE_DIVISOR = 2


def order_points(series: Series, kernel: Kernel, findings: Findings) -> Series:
    """Increasing, each point once, and frequencies positive."""
    axis = series.axis
    mirrored = (axis < 0) & (kernel.domain == "matsubara")
    if (np.diff(axis) < 0).any():
        findings.note("rows_sorted", "The rows were sorted by their axis.")
    if mirrored.any():
        series = replace(series.scaled(1.0, np.where(mirrored, -1.0, 1.0)), axis=abs(axis))
        findings.note(
            "negative_frequencies",
            f"{mirrored.sum()} negative frequencies were folded over with G(−iωn) = G(iωn)*; where both "
            "signs are given, the positive one is used.",
        )
    order = np.lexsort((mirrored, series.axis))
    series, mirrored = series.take(order), mirrored[order]
    fresh = np.diff(series.axis, prepend=-np.inf) > 0
    if not fresh.all():
        _check_repeats(series, np.flatnonzero(~fresh), bool(mirrored.any()))
        if repeated := np.count_nonzero(~fresh[1:] & (mirrored[1:] == mirrored[:-1])):
            findings.note("rows_repeated", f"{repeated} repeated row(s) were dropped in favour of the first.")
    return series.take(np.flatnonzero(fresh))


def _check_repeats(series: Series, repeats: Indices, folded: bool) -> None:
    parts = np.array([part for part in series.means() if part is not None])
    sigma, size = series.sigma(), abs(parts).max()
    difference = abs(parts[:, repeats] - parts[:, repeats - 1]).max(axis=0)
    slack = REPEAT_ROUNDING if sigma.any() else REPEAT_NOISE
    allowed = BEYOND_NOISE * np.hypot(sigma[repeats], sigma[repeats - 1]) + size * slack
    clashes = difference > allowed
    # Without errors, the two halves of a noisy tail may differ widely; the low frequencies may not.
    if clashes[: COMPARED_PAIRS if folded and not sigma.any() else None].any():
        point = series.axis[repeats[clashes.argmax()]]
        if folded:
            raise SpecError(
                "file",
                f"the values at ωn = ±{point:g} are not complex conjugates, as they are for a diagonal "
                "element with a real spectrum; check --columns, or remove the negative frequencies. For an "
                "off-diagonal element, give its whole block with --matrix",
            )
        raise SpecError(
            "file",
            f"the axis value {point:g} occurs twice with different data; remove one of the rows, or if the "
            "file holds several blocks, mark the column that tells them apart as `block` in --columns",
        )


def keep_needed_parts(series: Series, kernel: Kernel, is_complex: bool, findings: Findings) -> Series:
    """Both parts for a complex kernel, and otherwise the real one, even of data known to be complex."""
    real, imag = series.means()
    if kernel.is_complex and imag is None:
        raise SpecError("columns", f"{kernel.name} needs an imaginary part; name its column `im`")
    if kernel.is_complex and kernel.fermionic:
        return series
    if real is None:
        raise SpecError("columns", f"{kernel.name} needs a real part; name its column `re`")
    if imag is None or kernel.is_complex:
        return series
    if imag.any():
        noise = np.maximum(series.sigma(), abs(np.diff(imag)).mean() if imag.size > 1 else 0)
        visible = abs(imag) > BEYOND_NOISE * noise + _VISIBLE_IMAGINARY * abs(real).max()
        if is_complex or visible.mean() > _STRAY_POINTS:
            full = kernel.without_symmetry if kernel.domain == "matsubara" else None
            remedy = f" For a spectrum that is not even in ω, give --kernel {full}." if full else ""
            findings.note(
                "imaginary_part_dropped",
                f"The imaginary part, up to {abs(imag).max():.2g}, is more than noise, but {kernel.name} is "
                "real and it was left out. Check --kernel and --columns; only the symmetric part was "
                f"continued.{remedy}",
                "caution",
            )
        else:
            findings.note(
                "imaginary_part_dropped", f"The imaginary part is noise, and {kernel.name} has none."
            )
    size = series.axis.size
    covariance = None if series.covariance is None else series.covariance[:size, :size]
    return replace(series, imag=None, imag_errors=None, imag_bins=None, covariance=covariance)


def fix_sign(series: Series, kernel: Kernel, stated: str | None, findings: Findings) -> Series:
    """A non-negative spectrum fixes the sign of G(τ), G_0, Im G(iωn) and Re χ, unless the user states it."""
    if stated == "-1":
        findings.sign = -1
        findings.note("sign_flipped", "The data were multiplied by −1, as --sign asks.")
    if stated:
        return series.scaled(-1.0 if stated == "-1" else 1.0, 1.0 if stated == "1" else -1.0)
    real, imag = series.means()
    by_imag = kernel.is_complex and kernel.fermionic
    telling = imag if by_imag else real
    assert telling is not None
    if kernel.domain == "legendre":
        telling = telling[series.axis == 0]
    elif kernel.domain == "matsubara":
        telling = telling[:LOWEST_FREQUENCIES]
    total = telling.sum()
    if (total <= 0) if kernel.fermionic else (total >= 0):
        return series
    if by_imag:
        findings.note(
            "sign_flipped",
            "Im G(iωn) is positive, so the data were taken to be −G and multiplied by −1. If they are the "
            "complex conjugate of G instead, the spectrum is mirrored in ω: give --sign conjugate.",
            "caution",
        )
    else:
        was, wanted = ("positive", "G < 0") if total > 0 else ("negative", "positive data")
        findings.note(
            "sign_flipped", f"The data are {was} and were multiplied by −1: {kernel.name} has {wanted}."
        )
    findings.sign = -1
    return series.scaled(-1.0, -1.0)


def select_points(series: Series, kernel: Kernel, settings: Settings, findings: Findings) -> Series:
    """Apply --cut and --thin."""
    if settings["cut"] is not None:
        (first, last), place = settings["cut"], abs(series.axis)
        kept = np.flatnonzero((place >= first * (1 - _CUT_SLACK)) & (place <= last * (1 + _CUT_SLACK)))
        if kept.size < 2:
            raise SpecError(
                "cut",
                f"leaves {kept.size} points; it is a range on the axis, which runs from "
                f"{place.min():g} to {place.max():g}",
            )
        where = f"outside {first:g} to {last:g}" if first else f"beyond {last:g}"
        findings.note("cut", f"{series.axis.size - kept.size} points {where} were dropped.")
        series = series.take(kept)
    size, most = series.axis.size, settings["thin"]
    if most is None or most >= size:
        return series
    if most < 2:
        raise SpecError("thin", "is the number of points to keep; give two or more")
    if kernel.domain == "matsubara":
        dense = most // _DENSE_DIVISOR
        kept = np.concatenate([np.arange(dense), sparse_tail(dense, size, most - dense)])
    elif kernel.domain == "legendre":
        kept = np.arange(most)
    else:
        kept = np.linspace(0, size - 1, most).round().astype(np.intp)
    findings.note(
        "thinned", f"{kept.size} of {size} points were kept; the others were dropped, not averaged."
    )
    return series.take(np.argsort(abs(series.axis), kind="stable")[kept])


def sparse_tail(start: int, stop: int, count: int) -> Indices:
    """At most `count` indices from `start` on, spaced geometrically."""
    return np.unique(np.geomspace(start + 1, stop, count).round().astype(np.intp)) - 1
