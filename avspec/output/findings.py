"""The band, the peaks and MaxEnt in words. They take the result's JSON form, so a client needs no numpy."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import Any

_MOST_NAMED = 6


def of_trace(label: str, is_matrix: object) -> str:
    """What a quantity is called in a result that may be a matrix's."""
    return f"Trace of {label}" if is_matrix else label


def typical_resolution(band: Mapping[str, Sequence[float]]) -> float:
    """The median width of the band's boxes, by weight."""
    omega = band["omega"]
    spans = [
        right - left for left, right in zip([omega[0], *omega[:-1]], [*omega[1:], omega[-1]], strict=True)
    ]
    rows = zip(band["from"], band["to"], band["mean"], spans, strict=True)
    boxes = sorted((end - start, mean * min(span, end - start)) for start, end, mean, span in rows)
    gathered = list(accumulate(weight for _, weight in boxes))
    return float(boxes[bisect_left(gathered, gathered[-1] / 2)][0])


def about_peaks(peaks: Sequence[Mapping[str, Any]], level: str) -> str:
    """Which maxima the data establish. `level` is the verdict's."""
    established = [peak for peak in peaks if peak["established"]]
    ripples = [f"{peak['position']:.3g}" for peak in peaks if not peak["established"]]
    if level == "unreliable":
        return "None is established, since the result is unreliable."
    if len(established) > 1:
        finding = f"The data establish {len(established)} peaks: no spectrum with fewer fits."
    else:
        finding = "The data need no more than one of these maxima." if ripples else "The curve has one peak."
    named = _listed(ripples)
    if len(ripples) > 1:
        return f"{finding} The maxima at ω = {named} are not established, and may be ripples."
    return finding + f" The maximum at ω = {named} is not established, and may be a ripple." * len(ripples)


def about_maxent(maxent: Mapping[str, Any]) -> str:
    ranges = [f"{start:.3g} to {end:.3g}" for start, end in maxent["outside_band"]]
    where = f"it leaves the band at ω = {_listed(ranges)}" if ranges else "it stays within the band"
    return (
        f"Averaged over the band's boxes, {where}. Its default model is {maxent['model']}; "
        f"α = {maxent['alpha']:.4g}, χ² = {maxent['chi2']:.5g}."
    )


def _listed(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    names = [*names[:_MOST_NAMED], f"{more} more"] if more > 0 else names
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
