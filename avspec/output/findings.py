"""The band, the peaks and MaxEnt in words. They take the result's JSON form, so a client needs no numpy."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

_MOST_NAMED = 6


def typical_resolution(band: Mapping[str, Sequence[float]]) -> float:
    """The width of the band's boxes, averaged over the weight."""
    omega = band["omega"]
    steps = [right - left for left, right in pairwise([omega[0], *omega, omega[-1]])]
    weights = [
        mean * (left + right) for mean, (left, right) in zip(band["mean"], pairwise(steps), strict=True)
    ]
    widths = [end - start for start, end in zip(band["from"], band["to"], strict=True)]
    return float(sum(weight * width for weight, width in zip(weights, widths, strict=True)) / sum(weights))


def about_peaks(peaks: Sequence[Mapping[str, Any]], level: str) -> str:
    """Which maxima the data establish. `level` is the verdict's."""
    established = [peak for peak in peaks if peak["established"]]
    ripples = [f"{peak['position']:.3g}" for peak in peaks if not peak["established"]]
    if level == "unreliable":
        return "None is established, since the result is unreliable."
    if len(established) > 1:
        finding = f"The data establish {len(established)} peaks: no spectrum with fewer fits."
    else:
        finding = "A spectrum with a single peak fits the data."
    named = _listed(ripples)
    if len(ripples) > 1:
        return f"{finding} The maxima at ω = {named} are not established, and may be ripples."
    return finding + f" The maximum at ω = {named} is not established, and may be a ripple." * len(ripples)


def about_maxent(maxent: Mapping[str, Any]) -> str:
    ranges = [f"{start:.3g} to {end:.3g}" for start, end in maxent["outside_band"]]
    where = f"it leaves the band at ω = {_listed(ranges)}" if ranges else "it stays within the band"
    return (
        f"Averaged over the band's boxes, {where}. Its default model is {maxent['model']}; "
        f"α = {maxent['alpha']:.3g}, χ² = {maxent['chi2']:.5g}."
    )


def _listed(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    names = [*names[:_MOST_NAMED], f"{more} more"] if more > 0 else names
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
