"""Which maxima the data demand: those without which no non-negative spectrum fits. No prior enters."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from avspec.analysis.curve import Curve, mesh_edges
from avspec.analysis.hill_fits import HillFits, Turns
from avspec.analysis.maxima import valleys
from avspec.base.arrays import Array
from avspec.data.misfit import covariance_inflation, underestimated
from avspec.data.problem import Problem
from avspec.physics.grids import Table

# The loss in χ² that establishes a peak: three standard deviations for its two numbers, place and weight.
ESTABLISHING = 11.8
# Data hardly ever fix more maxima, so any further ones are ripples.
_MOST_TESTED = 8
# A fit within this χ² of the best non-negative one is not worth improving.
_AS_GOOD = 0.5
# Cells where the curve is, and on either side beyond it, where they widen geometrically.
_CELLS, _OUTER_CELLS = 120, 12
# The fine cells leave out this share of the weight at either end, and add this share of the range.
_TAIL, _MARGIN = 1e-4, 0.1
# Of the mean height. It spreads enough of the cells evenly to follow the edges of a gap.
_EVEN_HEIGHT = 0.5


def losses(
    problem: Problem, curve: Curve, total: float, slightest_first: list[int]
) -> dict[int, float | None]:
    """What the best fit loses in χ² without each maximum. Those that it can spare stay out.

    Any spectrum has one maximum, so the last has no test, unless it is one of a symmetric pair.
    """
    spec, likelihood, found = problem
    order = slightest_first[-_MOST_TESTED:]
    kept, lost = sorted(order), dict[int, float | None].fromkeys(order)
    if len(kept) == 1 and not (spec.symmetric and kept[0]):
        return lost
    # Errors that are too small would establish any ripple, whether or not the run was allowed to scale them.
    scale = max(found.misfit * underestimated(likelihood, found), covariance_inflation(likelihood) ** 2)
    unit = max(scale / spec.variance_scale, 1.0)
    fits = HillFits(problem, *_cells(problem, curve), total)
    best, floor = None, 0.0
    for top in order:
        if len(kept) == 1 and not (spec.symmetric and top):
            break
        own = _turns(fits, curve, kept)
        if best is None:
            # This fit keeps each maximum on its own hill, or a ripple would earn credit far away.
            best = fits.improved([own], fits.least + _AS_GOOD, list(pairwise(own[::2])))
            floor = fits.chi2(best)
        starts = [*_merged(best, kept.index(top)), *_merged(own, kept.index(top))]
        without = fits.improved(starts, floor + ESTABLISHING * unit) if starts else (0, 0, own[-1])
        lost[top] = loss = max(fits.chi2(without) - floor, 0) / unit
        if loss <= ESTABLISHING:
            kept.remove(top)
            best = None
    return lost


def _turns(fits: HillFits, curve: Curve, tops: list[int]) -> Turns:
    omega = np.insert(curve.omega[tops], range(1, len(tops)), valleys(curve, tops))
    return (0, *abs(fits.edges - omega[:, None]).argmin(axis=1).tolist(), len(fits.edges) - 1)


def _merged(turns: Turns, hill: int) -> list[Turns]:
    """The hill joins either neighbour. Their top starts at either of theirs, or between them."""
    return [
        (*turns[:left], top, *turns[left + 3 :])
        for left in (2 * hill - 1, 2 * hill + 1)
        if 0 < left < len(turns) - 3
        for top in (turns[left], (turns[left] + turns[left + 2]) // 2, turns[left + 2])
    ]


def _cells(problem: Problem, curve: Curve) -> tuple[Array, NDArray[np.bool_]]:
    """Edges that are closest where the curve is high, and which cells lie beyond it.

    Those reach as far as the best fit has weight, and what the data need there counts as no maximum.
    """
    spec, likelihood, found = problem
    if spec.custom_kernel:
        edges = mesh_edges(spec.custom_kernel.omega, True)
        edges = edges[np.unique(np.linspace(0, len(edges) - 1, _CELLS + 1).round().astype(int))]
        return edges, np.zeros(len(edges) - 1, bool)
    half_axis = spec.symmetric or not likelihood.whole_axis
    below = (curve.widths * curve.spectrum).cumsum()
    first, last = np.interp([_TAIL, 1 - _TAIL], below / below[-1], curve.omega).tolist()
    margin = _MARGIN * (last - first) + likelihood.resolution
    first, last = 0.0 if half_axis else first - margin, last + margin
    nodes = np.union1d(curve.omega.clip(first, last), np.linspace(first, last, _CELLS))
    height = np.sqrt(np.interp(nodes, curve.omega, curve.spectrum, 0, 0))
    height += _EVEN_HEIGHT * np.trapezoid(height, nodes) / (last - first)
    inner = Table(nodes, height).quantile(np.linspace(0, 1, _CELLS + 1))
    reach = 2 * max(abs(found.best.omega).max(), last - first)
    outer = np.geomspace((last - first) / _CELLS, reach, _OUTER_CELLS)
    edges = np.concatenate([inner[:0] if half_axis else inner[0] - outer[::-1], inner, inner[-1] + outer])
    return edges, (edges[:-1] < inner[0]) | (edges[1:] > inner[-1])
