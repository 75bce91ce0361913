"""Where a curve has its maxima and the valleys between them. A maximum is named by its place in the curve."""

from itertools import pairwise

import numpy as np

from avspec.analysis.curve import Curve
from avspec.base import limits

# A maximum stands above its valley by this share of its height, and by so many Monte Carlo errors.
_LEAST_RISE, _LEAST_ERRORS = 0.005, 4
# Of the whole weight. A hill with less lies in a gap or a tail, far below what any figure shows.
_LEAST_WEIGHT = 1e-4


def maxima(curve: Curve) -> list[int]:
    """The slightest first: that with the least weight above its higher valley, which is what data can see.

    Each is weighed after the slighter ones have merged into their neighbours, so a narrow spike comes before
    the broad hill that it stands on, however high it is.
    """
    heights, tops, order = curve.spectrum, _visible_tops(curve), []
    while tops:
        lows = [left + int(heights[left:right].argmin()) for left, right in pairwise(tops)]
        levels, borders = [0.0, *heights[lows], 0.0], [0, *lows, len(heights)]
        above = [
            curve.widths[start:end] @ np.maximum(heights[start:end] - max(sides), 0)
            for (start, end), sides in zip(pairwise(borders), pairwise(levels), strict=True)
        ]
        order.append(tops.pop(int(np.argmin(above))))
    return order[-limits.MAX_PEAKS :]


def _visible_tops(curve: Curve) -> list[int]:
    heights, cells, tops = curve.spectrum, np.arange(len(curve.omega)), []
    padded = np.pad(heights, 1, constant_values=-1)
    for top in np.flatnonzero((heights > padded[:-2]) & (heights >= padded[2:])).tolist():
        # Of two equal maxima, the first counts as the higher.
        higher = np.flatnonzero((heights > heights[top]) | ((heights == heights[top]) & (cells < top)))
        sides = [heights[each:top] for each in higher[higher < top][-1:]]
        sides += [heights[top:each] for each in higher[higher > top][:1]]
        valley = max((side.min() for side in sides), default=-np.inf)
        below = np.flatnonzero(heights <= valley)
        hill = slice(below[below < top].max(initial=-1) + 1, below[below > top].min(initial=len(cells)))
        rise = max(_LEAST_RISE * heights[top], _LEAST_ERRORS * curve.mc_error[top])
        if heights[top] - valley > rise and curve.widths[hill] @ heights[hill] > _LEAST_WEIGHT * (
            curve.widths @ heights
        ):
            tops.append(top)
    return tops


def valleys(curve: Curve, tops: list[int]) -> list[float]:
    """The middle of the lowest stretch between each two of these rising tops."""
    found = []
    for left, right in pairwise(tops):
        between = curve.spectrum[left:right]
        lowest = left + np.flatnonzero(between <= between.min() + 1e-9 * between.max())
        found.append(float(curve.omega[lowest[[0, -1]]].mean()))
    return found


def hills(curve: Curve, tops: list[int]) -> dict[int, tuple[float, float]]:
    """The range of each, from valley to valley or to the curve's end."""
    first, last = (curve.omega[[0, -1]] + np.array([-1, 1]) * curve.widths[[0, -1]] / 2).tolist()
    first = max(first, 0.0) if curve.omega[0] >= 0 else first
    return dict(zip(tops, pairwise([first, *valleys(curve, tops), last]), strict=False))
