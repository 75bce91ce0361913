"""Frequencies at which a given weight has gathered: quantiles, and the edges of a gap."""

from bisect import bisect_left
from functools import partial
from typing import NamedTuple

import numpy as np

from avspec.analysis.faint_windows import Sampled
from avspec.base.arrays import Array
from avspec.kernels import kernel_named
from avspec.sampler.statistics import interval
from avspec.schema.questions import Gap, GapQuestion, Quantile
from avspec.schema.result import Interval

# The gathered weight is followed over so many equal steps of the grid's z: one for each automatic cell.
_STEPS = 512
# And over so many steps of ω across the range in which an onset may lie.
_ABOUT_AN_ONSET = 128
# Where fits decide how early or late an edge may come, they try so many places.
_PLACES = 200
# Beyond an edge, the spectrum's height is taken over this share of the weight.
_BEYOND = 0.1
# Between the edges of a gap it is at most this share of that. A V-shaped dip to zero has 0.23.
_DEEP = 0.2


class _Reached(NamedTuple):
    curve: float
    """Where the main average gets there."""
    samples: Array
    allowed: Array
    """The lowest and the highest place that weight which the data overlook could make of it."""

    def interval(self) -> Interval:
        figures, (low, high) = interval(self.samples), self.allowed
        low, high = min(figures["low"], self.curve, low), max(figures["high"], self.curve, high)
        widened = (low, high) != (figures["low"], figures["high"])
        return Interval(
            mean=self.curve, sd=max(figures["sd"], widened * (high - low) / 4), low=low, high=high
        )


class _Gathering:
    """The weight that gathers from `start`, going up or down."""

    def __init__(self, run: Sampled, start: float, direction: int) -> None:
        self._run, self._start, self._direction = run, start, direction
        ensemble, self._density = run.ensemble, run.ensemble.main.grid.density
        # The ends stay a hair inside, since a bell's are at infinity.
        z = np.linspace(self._density.cdf(np.array([start]))[0], direction > 0, _STEPS + 1)
        self._z = z.clip(1e-9, 1 - 1e-9)
        self._omega = self._density.quantile(self._z)
        if fit := ensemble.spec.onset_fit:
            # Its variants begin where the grid has no points.
            about = np.linspace(fit.positions.min(axis=0), fit.positions.max(axis=0), _ABOUT_AN_ONSET).ravel()
            omega = np.union1d(self._omega, np.append(about, -about) if ensemble.spec.symmetric else about)
            self._omega = omega[direction * (omega - start) >= 0][::direction]
            self._omega = self._omega if len(self._omega) > 1 else np.full(2, start)
        samples = ensemble.weights(*(np.full(len(self._omega), start), self._omega)[::direction])
        if fit:
            curve = direction * (ensemble.main.below(self._omega) - ensemble.main.below(np.array([start])))
        else:
            curve = samples.mean(axis=1)
        self._shares = np.maximum.accumulate(
            np.column_stack([curve / ensemble.total, samples / ensemble.totals])
        )
        self.share = float(self._shares[-1, 0])

    def places(self, share: float) -> Array:
        """Where the main average has gathered this share, and then where each sample has."""
        after = (self._shares < share).sum(axis=0).clip(1, len(self._omega) - 1)
        low, high = np.take_along_axis(self._shares, np.array([after - 1, after]), axis=0)
        steps = after - 1 + ((share - low) / np.maximum(high - low, 1e-300)).clip(0, 1)
        if self._run.ensemble.spec.onset_fit:
            return np.asarray(np.interp(steps, np.arange(len(self._omega)), self._omega))
        return self._density.quantile(np.interp(steps, np.arange(_STEPS + 1), self._z))

    def reached(self, share: float) -> _Reached:
        """Sampled spectra cannot tell where less than one point's weight lies, so then fits decide."""
        places, run, start = self.places(share), self._run, self._start
        curve, weight = float(places[0]), share * run.ensemble.total
        fit = run.ensemble.spec.onset_fit
        for each in fit.found.beginnings if fit else ():
            if each.position.low <= curve <= each.position.high:
                # The averages scatter at one position, and that alone could make up so small a share.
                return _Reached(curve, places[1:], np.array([each.position.low, each.position.high]))
        if weight > run.one_point:
            return _Reached(curve, places[1:], np.array([curve, curve]))
        if np.isinf(start):
            # From an open end, weight is sought as far beyond the grid as the grid is wide.
            first, last = self._density.quantile(self._z[[0, -1]])
            start = 2 * first - last
        far = float(self.places(share + run.one_point / run.ensemble.total)[0])
        fits = run.holding([(min(start, far), max(start, far))], places=_PLACES)

        def allows(end: float, at_least: bool) -> bool:
            return fits.allows(weight, at_least, fits.window([(min(start, end), max(start, end))]))

        sooner, later = (np.linspace(end, curve, _PLACES).tolist() for end in (start, far))
        ends = [
            tried[bisect_left(tried[:-1], True, key=partial(allows, at_least=at_least))]
            for tried, at_least in ((sooner, True), (later, False))
        ]
        return _Reached(curve, places[1:], np.sort(ends))


def quantile(run: Sampled, share: float) -> Quantile:
    """It is counted from the nearer end, where faint weight matters."""
    direction = 1 if share <= 0.5 else -1
    reached = _Gathering(run, -direction * np.inf, direction).reached(min(share, 1 - share))
    return Quantile(share=share, **dict(reached.interval()))


def gap(run: Sampled, question: GapQuestion, trusted: bool) -> Gap:
    """A spectrum on ω ≥ 0 that has nothing below `around` has a gap from zero."""
    around, share = question.around, question.share
    half_axis = not kernel_named(run.ensemble.spec.kernel).whole_axis
    start = max(around, 0.0) if half_axis else around
    edges, inner, heights = {}, 0.0, []
    for direction in (-1, 1):
        if (side := _Gathering(run, start, direction)).share > share:
            edges[direction] = edge = side.reached(share)
            limits, beyond = edge.interval(), min(_BEYOND, side.share - share)
            inner += abs((limits.low if direction > 0 else limits.high) - start)
            heights.append(beyond / max(abs(side.places(share + beyond)[0] - edge.curve), 1e-300))
    lower, upper, width = edges.get(-1), edges.get(1), None
    if upper and (lower or half_axis):
        below = lower or _Reached(0.0, np.zeros(1), np.zeros(2))
        width = _Reached(
            upper.curve - below.curve, upper.samples - below.samples, upper.allowed - below.allowed[::-1]
        )
    return Gap(
        around=around,
        share=share,
        lower=lower and lower.interval(),
        upper=upper and upper.interval(),
        width=width and width.interval(),
        established=trusted
        and bool(edges)
        and (len(edges) > 1 or not around)
        and len(edges) * share < _DEEP * min(heights) * inner,
    )
