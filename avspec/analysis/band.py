"""The error band. A height has no error bar, but an average over a box has. The box is the resolution."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from avspec.analysis.curve import typical_height
from avspec.analysis.faint_windows import Sampled
from avspec.analysis.onset_curve import mesh_of
from avspec.base.arrays import Array
from avspec.data.reduction import reduced_problem
from avspec.sampler.statistics import INTERVAL_ENDS, INTERVAL_REACH
from avspec.schema.result import Band

# Ten or more to a box, so that the band is drawn smoothly.
_POINTS = 161
# A box is fixed if its 95% interval is at most this share of its mean, ±20%, or of the typical height.
_WIDTH = 0.4
# In gaps and tails a box grows on while its upper limit falls, down to this share of the typical height.
_LEAST_HEIGHT = 0.15
# So many widths are tried for that. Going further would take in weight from elsewhere.
_WIDER = 8
# Of the typical height. A box whose mean falls by more has outgrown a peak, and lies in no gap.
_DILUTED = 0.1
# Boxes grow by this factor, from about a spacing of the band's points until they span everything.
_GROWTH = 1.5
# Where the band goes on to the ends of a wider mesh of the user's, it has so many points on either side.
_OUTER_POINTS = 8
# Of the band's greatest height. A curve that leaves the band by less is not seen to.
_UNNOTICED = 0.005


class _Boxes(NamedTuple):
    starts: Array
    ends: Array


def make_band(run: Sampled, mesh: Array) -> Band:
    """It covers the grid's range and the result's `mesh`."""
    ensemble, whole_axis = run.ensemble, run.problem().likelihood.whole_axis
    omega = _frequencies(
        mesh_of(ensemble.spec, _POINTS) if run.one_point else ensemble.main.grid.omega, mesh, whole_axis
    )
    # No box reaches across the ends of an assumed gap.
    borders = np.union1d([-np.inf if whole_axis else 0, np.inf], run.empty if np.ptp(run.empty) else [])
    if fit := ensemble.spec.onset_fit:
        about = np.add.outer(run.empty, [-fit.width, fit.width]).clip(omega[0], omega[-1])
        omega = np.union1d(omega[~fit.in_a_peak(omega)], about)
    unseen, grid, typical = _unseen(run, omega), ensemble.sampled.grid, _typical(run, omega)

    def boxes(at: Array, widths: Array) -> _Boxes:
        after = np.searchsorted(borders, at, "right").clip(1)
        return _Boxes(
            np.maximum(at - widths / 2, borders[after - 1]), np.minimum(at + widths / 2, borders[after])
        )

    def heights(at: Array, widths: Array, gaussian: bool = True) -> Array:
        """The mean, the lower and the upper limit. Taken as Gaussian, they change smoothly with the width."""
        starts, ends = around = boxes(at, widths)
        samples = ensemble.weights(starts, ends, rough=gaussian, peaks=False)
        mean = np.maximum(samples.mean(axis=1), 0)
        if gaussian:
            low, high = mean + np.outer([-INTERVAL_REACH, INTERVAL_REACH], samples.std(axis=1))
        else:
            low, high = np.quantile(samples, INTERVAL_ENDS, axis=1)
        # Weight that the data would overlook may be there, or may be missing.
        faint = unseen(around) * ((at < run.empty[0]) | (at >= run.empty[1]))
        limits = [mean, np.minimum(low, mean - faint).clip(0), np.max([high, mean, faint], axis=0)]
        return np.asarray(limits / (ends - starts))

    def looseness(least: float, at: Array, widths: Array) -> Array:
        mean, low, high = heights(at, widths)
        return np.asarray((high - low) / (_WIDTH * np.maximum(mean, least)))

    # A grid of the user's own resolves nothing finer than its cells.
    cells = np.interp(omega, grid.omega, grid.widths) * (not run.one_point)
    widths = _narrowest(partial(looseness, typical), omega, np.maximum(cells, np.gradient(omega) / 2))
    widest = _narrowest(partial(looseness, _LEAST_HEIGHT * typical), omega, widths)
    tried = np.geomspace(widths, np.maximum(widest, widths), _WIDER)
    means, _, highs = np.stack([heights(omega, each) for each in tried], axis=1)
    diluted = means < means[0] - _DILUTED * typical
    widths = np.choose(np.where(diluted, np.inf, highs).argmin(axis=0), tried)
    (starts, ends), (mean, low, high) = boxes(omega, widths), heights(omega, widths, gaussian=False)
    low = low * ~run.may_be_empty(starts, ends)
    return Band(omega=omega, from_=starts, to=ends, mean=mean, low=low, high=high)


def _typical(run: Sampled, omega: Array) -> float:
    """The height of the continuum. Beside a lone δ peak, that of what the data would overlook."""
    (grid, weights), fit = run.ensemble.main, run.ensemble.spec.onset_fit
    continuum = ~fit.in_a_peak(grid.omega) if fit else slice(None)
    if weights[continuum].sum() <= run.one_point:
        return run.one_point / float(np.ptp(omega))
    return typical_height(weights[continuum], grid.widths[continuum])


def _frequencies(omega: Array, mesh: Array, whole_axis: bool) -> Array:
    """Spaced as `omega`: a pilot's mesh, or the user's grid, which has no tails beyond its points."""
    omega = np.interp(np.linspace(0, 1, _POINTS), np.linspace(0, 1, len(omega)), omega)
    first, last = min(omega[0], mesh[0] if whole_axis else max(mesh[0], 0)), max(omega[-1], mesh[-1])
    outer = np.linspace([first, last], [omega[0], omega[-1]], _OUTER_POINTS, endpoint=False)
    return np.union1d(omega, [first, last, *outer[abs(outer - omega[[0, -1]]) > np.diff(omega)[[0, -1]] / 2]])


def _narrowest(looseness: Callable[[Array, Array], Array], omega: Array, first: Array) -> Array:
    """The width at which each box's looseness first falls to one."""
    widths, before = first.copy(), np.full(len(omega), np.nan)
    found, open_ = np.full(len(omega), 2 * np.ptp(omega)), np.arange(len(omega))
    while open_.size:
        now = np.log(np.maximum(looseness(omega[open_], widths[open_]), 1e-9))
        fixed = open_[now <= 0]
        back = np.nan_to_num(now[now <= 0] / (now[now <= 0] - before[fixed]))
        found[fixed], before[open_] = widths[fixed] / _GROWTH**back, now
        widths *= _GROWTH
        open_ = open_[(now > 0) & (widths[open_] < found[open_])]
    return found


def _unseen(run: Sampled, omega: Array) -> Callable[[_Boxes], Array]:
    """What the data would overlook in a box, up to one point's weight, as for any faint window.

    For so many boxes the limit comes from the Gaussian approximation, with one more point in the box.
    """
    if not run.one_point:
        return lambda boxes: np.zeros(len(boxes.starts))
    (spec, likelihood, _), (grid, weights), total = run.problem(), run.ensemble.sampled, run.ensemble.total
    probes = np.where(omega == 0, omega[omega > 0].min(initial=likelihood.resolution) / 2, omega)
    kernel = reduced_problem(spec, likelihood, np.append(probes, grid.omega), total)[0] / total
    left, values, _ = np.linalg.svd(kernel[:, len(probes) :] * weights)
    slack = np.hypot(1, np.pad(values, (0, len(left) - len(values))))
    sight = np.linalg.norm(left.T @ kernel[:, : len(probes)] / slack[:, None], axis=0)
    limits = 1 / np.maximum(sight / 2, 1 / run.one_point)

    def largest(boxes: _Boxes) -> Array:
        return np.asarray(
            (limits * ((boxes.starts[:, None] <= omega) & (omega <= boxes.ends[:, None]))).max(axis=1)
        )

    return largest


def outside(band: Band, edges: Array, weights: Array) -> list[tuple[float, float]]:
    """The ranges in which another spectrum, averaged over the band's boxes, leaves the band."""
    first, last = np.interp([band.from_, band.to], edges, np.append(0, weights.cumsum()))
    heights = (last - first) / (band.to - band.from_)
    margin = _UNNOTICED * band.high.max()
    changes = np.diff(
        (heights < band.low - margin) | (heights > band.high + margin), prepend=False, append=False
    )
    borders = np.concatenate([band.omega[:1], (band.omega[1:] + band.omega[:-1]) / 2, band.omega[-1:]])
    return [(start, end) for start, end in borders[changes].reshape(-1, 2).tolist()]
