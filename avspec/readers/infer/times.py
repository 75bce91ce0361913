"""What an axis of imaginary time holds: τ itself, τ/β, or an index."""

import numpy as np

from avspec.base.arrays import Array
from avspec.base.errors import SpecError
from avspec.kernels.kernel import Kernel
from avspec.readers.infer.matsubara import agrees
from avspec.readers.series import Findings, Series, is_whole
from avspec.readers.settings import Settings

# With fewer, the two ends and their neighbours are not distinct points, so the shape says nothing.
FEWEST_TIMES = 4
# Data without errors may wobble, so a rise must pass the minimum by 2% and by this share of the maximum.
_RISE, _RISE_OF_LARGEST = 1.02, 0.002
# In errors. The minimum of many noisy points itself lies two or three of them low.
_RISE_SIGMAS = 5
# Ends without errors match to this, which allows for four printed digits.
_END_SLACK = 1e-3
# Ends may differ by so many errors, but by 5% at most, or very noisy ones would match anything.
_END_SIGMAS, _MOST_END_NOISE = 4, 0.05
# In steps: midway between a mesh that only leaves out τ = β and one that lacks a further point.
_SHORT_OF_BETA = 1.5
# χ stops a step before β if its last point is five times nearer to its second than to its first.
_MIRRORS_SECOND = 0.2


def _curve(series: Series) -> tuple[Array, Array]:
    """|G| and its error in the order of τ."""
    real, _ = series.means()
    assert real is not None
    order = np.argsort(series.axis, kind="stable")
    return abs(real[order]), series.sigma()[order]


def turns_up(series: Series) -> bool:
    """Whether the data grow again towards their end, as they do on the way to τ = β."""
    size, sigma = _curve(series)
    return bool(size[-1] > _RISE * size.min() + _RISE_OF_LARGEST * size.max() + _RISE_SIGMAS * sigma[-1])


def ends_match(series: Series, fermionic: bool, slack: float = _END_SLACK) -> bool:
    """Whether G(0) + G(β) is a whole number, or χ(0) = χ(β), if the last point is taken for τ = β."""
    size, sigma = _curve(series)
    noise = _END_SIGMAS * np.hypot(sigma[0], sigma[-1])
    if fermionic:
        total = size[0] + size[-1]
        return bool(abs(total - max(np.round(total), 1)) <= min(noise, _MOST_END_NOISE) + slack)
    return bool(abs(size[0] - size[-1]) <= min(noise, _MOST_END_NOISE * size[0]) + slack * size[0])


def zero_temperature_axis(series: Series, settings: Settings, findings: Findings) -> Array:
    if settings["axis"] == "fraction":
        raise SpecError("axis", "`fraction` stands for τ/β, and there is no β at zero temperature")
    step = settings["dtau"] or (series.header.dtau if is_whole(series.axis) else None)
    if step is None:
        if not series.has_axis or settings["axis"] == "index":
            raise SpecError("dtau", "is required, since the file does not give the times")
        return series.axis
    findings.note("axis_index", f"The axis was read as an index, with τ = {step:g} × index.")
    return _index(series) * step


def _index(series: Series) -> Array:
    if not is_whole(series.axis):
        raise SpecError("axis", "does not hold whole numbers, so it is no index; leave out --axis and --dtau")
    return series.axis


def tau_axis(series: Series, kernel: Kernel, settings: Settings, findings: Findings) -> tuple[Array, float]:
    """τ and β."""
    fermionic = kernel.fermionic
    beta = findings.beta = beta_of(series, settings, findings)
    holds = settings["axis"] or _what_it_holds(series, beta, kernel, settings)
    if holds == "fraction":
        findings.note("axis_fraction", "The axis was read as τ/β; --axis value reads it as τ.")
        tau = series.axis * beta
    elif holds == "index":
        tau = _from_index(series, beta, kernel, settings, findings)
    else:
        tau = series.axis
    end = tau.max()
    if agrees(end, beta):
        # A last τ that is printed with few digits, or summed up in single precision, overshoots.
        return np.minimum(tau, beta), beta
    if end > beta:
        raise SpecError("beta", f"is {beta:g}, but τ runs up to {end:g}; check β and the unit of τ")
    if beta - end > _SHORT_OF_BETA * _last_step(tau):
        if not settings["axis"] and tau.min() == 0 and _ends_at_beta(series, fermionic):
            relation = "G(0) + G(β) = −1" if fermionic else "χ(0) = χ(β)"
            raise SpecError(
                "beta",
                f"is {beta:g}, but τ ends at {end:g} and the data there obey {relation}; give --beta "
                f"{end:g}, or --axis value if τ really stops short of β",
            )
        findings.note("tau_stops_short", f"τ stops at {end:g}, short of β = {beta:g}.")
    return tau, beta


def _last_step(axis: Array) -> float:
    points = np.unique(axis)
    return float(points[-1] - points[-2]) if points.size > 1 else 0.0


def beta_of(series: Series, settings: Settings, findings: Findings) -> float:
    header, end = series.header, float(series.axis.max())
    given: float | None = settings["beta"]
    if given is not None:
        if header.beta is not None and not agrees(given, header.beta) and not agrees(given, end):
            raise SpecError("beta", f"is {given:g}, but the file's header says {header.beta:g}; correct one")
        return given
    if header.beta is not None:
        findings.note("beta_from_header", f"β = {header.beta:.10g} was read from the file's header.")
        return header.beta
    # A temperature may be in kelvin, so it counts only where the axis bears it out.
    if header.temperature is not None and agrees(1 / header.temperature, end):
        findings.note("beta_from_header", f"β = {end:.10g} was read from the header's temperature.")
        return end
    hint = ""
    if series.has_axis and end > 0 and end != 1 and not is_whole(series.axis):
        findings.suggested["beta"] = f"{end:.10g}"
        hint = f"; τ ends at {end:.10g}, so if that is β give --beta {end:.10g}"
    raise SpecError("beta", f"is required, since an axis of τ need not reach it{hint}")


def _what_it_holds(series: Series, beta: float, kernel: Kernel, settings: Settings) -> str:
    axis, end = series.axis, float(series.axis.max())
    if not series.has_axis or settings["dtau"]:
        return "index"
    if series.header.axis_is_value or settings.given("axis"):
        return "value"
    reaches_beta = agrees(end, beta) or agrees(end + _last_step(axis), beta)
    if is_whole(axis) and end > 1 and 1 in np.diff(np.unique(axis)):
        if agrees(end, beta) and axis.min() == 0:
            return "value"
        if end > beta or series.header.dtau:
            return "index"
        # Without a sum rule or a symmetry, the two ends cannot show that the last point is not at β.
        ends_tell = kernel.fermionic or kernel.mirrors_time
        may_span = not ends_tell or _ends_at_beta(series, kernel.fermionic)
        if reaches_beta and not (axis.min() == 0 and may_span):
            return "value"
        doubt = "index"
    elif not reaches_beta and (agrees(end, 1) or agrees(end + _last_step(axis), 1)):
        if beta < 1 or series.header.beta is not None or turns_up(series):
            return "fraction"
        doubt = "fraction"
    else:
        return "value"
    raise SpecError(
        "axis",
        f"ends at {end:g} while β = {beta:g}: give --axis {doubt} if it spans the whole of β, or --axis "
        "value if it is τ and stops short",
    )


def _ends_at_beta(series: Series, fermionic: bool) -> bool:
    return turns_up(series) and ends_match(series, fermionic)


def _from_index(series: Series, beta: float, kernel: Kernel, settings: Settings, findings: Findings) -> Array:
    index = _index(series)
    subject = "The axis was read as an index" if series.has_axis else "The file has no axis"
    if index.min() == 1:
        index, subject = index - 1, f"{subject} that counts from 1"
    if index.max() <= 0:
        raise SpecError("axis", "needs two or more times")
    step: float | None = settings["dtau"] or series.header.dtau
    if step is not None:
        findings.note("axis_index", f"{subject}; τ runs from {index.min() * step:g} in steps of {step:g}.")
        return index * step
    step = beta / float(index.max())
    size, _ = _curve(series)
    if (
        kernel.mirrors_time
        and size.size >= FEWEST_TIMES
        and abs(size[1] - size[-1]) < _MIRRORS_SECOND * abs(size[0] - size[-1])
    ):
        step = beta / (float(index.max()) + 1)
        findings.note("axis_index", f"{subject}; by the symmetry of χ, τ runs from 0 to β − {step:.6g}.")
    elif _ends_at_beta(series, kernel.fermionic):
        findings.note(
            "axis_index", f"{subject}; by the data's two ends, τ runs evenly from 0 to β inclusive."
        )
    else:
        findings.note(
            "axis_assumed",
            f"{subject}; τ was taken to run evenly from 0 to β inclusive, which the data's two ends do not "
            f"confirm. Give the step with --dtau: {step:.8g} if that is right, "
            f"{beta / (index.max() + 1):.8g} if the last point lies one step before β. If the values are "
            "averages over cells of τ, give --axis centers instead.",
            "caution",
        )
    return index * step
