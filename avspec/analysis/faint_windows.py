"""Upper limits for windows in which the default model has next to no weight.

A window with no grid point of its own stays empty in every sampled spectrum, whatever the data allow. And a
default model drawn from the data has no points where a satellite is too faint for them to demand it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from avspec.analysis.ensemble import Ensemble
from avspec.analysis.scatter import window_of
from avspec.base import limits
from avspec.base.arrays import Array
from avspec.physics.grids import Grid
from avspec.sampler.statistics import interval
from avspec.schema.document import Note
from avspec.schema.result import Moment, Window

if TYPE_CHECKING:
    from avspec.analysis.positivity import Holding
    from avspec.data.problem import Problem

# Left to the flat prior, one of N weights stays below this many times their mean in 95% of the spectra.
_ONE_POINT = 3.0
_MOST_NAMED = 5


@dataclass(frozen=True)
class Sampled:
    """A finished run. Few windows need a fit, so the data are posed, and the fits loaded, on demand."""

    ensemble: Ensemble
    problem: Callable[[], "Problem"]
    highest_total: float
    """The upper end of the total's own interval."""

    @property
    def one_point(self) -> float:
        """The most that a range may hold unseen: nothing, on a grid of the user's own."""
        ensemble = self.ensemble
        pilot = ensemble.spec.chosen is not None and ensemble.spec.chosen.pilot
        return _ONE_POINT * ensemble.total / len(ensemble.sampled.weights) * pilot

    @property
    def empty(self) -> tuple[float, float]:
        """The gap that an assumed onset leaves."""
        fit = self.ensemble.spec.onset_fit
        return fit.found.empty if fit else (0.0, 0.0)

    def may_be_empty(self, start: ArrayLike, end: ArrayLike) -> NDArray[np.bool_]:
        """Whether an onset that was not assumed, but fits the data, would have no weight in these ranges."""
        pilot = self.ensemble.spec.pilot
        first, last = pilot.gap if pilot and pilot.gap else (np.inf, -np.inf)
        start, end = np.clip([start, end], -limits.MAX_MAGNITUDE, limits.MAX_MAGNITUDE)
        return np.asarray((first <= start) & (end <= last))

    def sampled_windows(self, ranges: Sequence[tuple[float, float]]) -> list[Window]:
        samples = self.ensemble.weights(*np.reshape(ranges, (-1, 2)).T)
        return [
            window_of(self.ensemble.spec, *ends, each) for ends, each in zip(ranges, samples, strict=True)
        ]

    def completed(self, windows: list[Window]) -> tuple[list[Window], list[Note]]:
        """Windows as they are reported, from those that were sampled."""
        if self.one_point:
            windows, notes = _with_upper_limits(self, windows)
            return [
                _widened(each, 0.0, each.high) if self.may_be_empty(each.from_, each.to) else each
                for each in windows
            ], notes
        return windows, _outside_the_grid(self.ensemble.main.grid, windows)

    def holding(self, ranges: list[tuple[float, float]], **options: int) -> "Holding":
        from avspec.analysis.positivity import Holding

        omega, total = self.ensemble.main.grid.omega, self.ensemble.total
        return Holding(self.problem(), omega, total, ranges, empty=self.empty, **options)


def finished_run(ensemble: Ensemble, problem: Callable[[], "Problem"], moments: Sequence[Moment]) -> Sampled:
    """The total's upper limit is that which was reported or held, if any was."""
    known = [moment.high for moment in moments if moment.order == 0]
    known += [constraint.value for constraint in ensemble.spec.constraints if constraint.moment == 0]
    return Sampled(ensemble, problem, known[0] if known else interval(ensemble.totals)["high"])


def _with_upper_limits(run: Sampled, windows: list[Window]) -> tuple[list[Window], list[Note]]:
    """Each interval reaches at least to what one grid point could hold, as far as the data allow that.

    So does the rest of the pilot's range. What a faint window may gain, the others must be able to lose.
    """
    ensemble, most = run.ensemble, run.one_point
    held = any(constraint.moment == 0 for constraint in ensemble.spec.constraints)
    lows, highs = np.array([(window.low, window.high) for window in windows]).reshape(-1, 2).T
    first, last = ensemble.main.grid.density.quantile(np.array([0.0, 1.0]))
    for index, window in enumerate(windows):
        high = min(window.high, run.highest_total) if held else window.high
        highs[index] = _allowed(run, [(window.from_, window.to)], high)
        rest, around = run.highest_total - window.low, [(first, window.from_), (window.to, last)]
        lows[index] -= _allowed(run, around, rest) - rest
    raised = [index for index, window in enumerate(windows) if highs[index] > window.high]
    for faint in raised:
        _make_room(windows, lows, highs, faint, run.highest_total)
    widened = [_widened(*each) for each in zip(windows, lows.tolist(), highs.tolist(), strict=True)]
    places = [_named([windows[index] for index in raised])] * bool(raised)
    if lowered := [window for window, low in zip(windows, lows, strict=True) if low < window.low]:
        places = places or [f"the range outside {_named(lowered)}"]
    message = (
        f"The default model has little weight in {''.join(places)}. The upper limit there is what the "
        f"data would overlook, up to {most / ensemble.total:.1%} of the whole weight."
    ) + f" The lower limit of {_named(lowered)} allows for that." * bool(lowered)
    return widened, [Note(code="faint_windows", message=message)] if places else []


def _widened(window: Window, low: float, high: float) -> Window:
    gains = [(high - window.mean) * (high > window.high), (window.mean - low) * (low < window.low)]
    return window.model_copy(update={"low": low, "high": high, "sd": max(window.sd, max(gains) / 2)})


def _make_room(windows: list[Window], lows: Array, highs: Array, faint: int, highest_total: float) -> None:
    """Within the whole axis, and within any window around the faint one, the limits must add up."""
    starts, ends = np.array([(window.from_, window.to) for window in windows]).T
    around = (starts <= starts[faint]) & (ends >= ends[faint])
    highs[around] = np.maximum(highs[around], highs[faint])
    apart = (ends <= starts[faint]) | (starts >= ends[faint])
    for start, end, high in [
        *zip(starts[around], ends[around], highs[around], strict=True),
        (-np.inf, np.inf, highest_total),
    ]:
        others, room = apart & (starts >= start) & (ends <= end), max(high - highs[faint], 0)
        if lows[others].sum() > room:
            lows[others] *= min(room / _heaviest(starts[others], ends[others], lows[others]), 1)


def _heaviest(starts: Array, ends: Array, weights: Array) -> float:
    """The greatest sum of weights over ranges that do not overlap."""
    order, best = np.argsort(ends), [0.0]
    for start, weight in zip(
        np.searchsorted(ends[order], starts[order], "right"), weights[order], strict=True
    ):
        best.append(max(best[-1], best[start] + weight))
    return best[-1]


def _outside_the_grid(grid: Grid, windows: list[Window]) -> list[Note]:
    """A grid of the user's own is taken at its word, so its intervals stay as they were sampled."""
    outside = [window for window in windows if grid.shares(window.from_, window.to).sum() < 0.5]
    message = (
        f"The grid has less than half a point in {_named(outside)}, so the grid and not the data sets the "
        "interval there. For an upper limit, use a wider or finer grid, or none."
    )
    return [Note(code="windows_outside_grid", message=message)] if outside else []


def _named(windows: list[Window]) -> str:
    names = ", ".join(f"{window.from_:g} to {window.to:g}" for window in windows[:_MOST_NAMED])
    return f"the window{'s' * (len(windows) > 1)} {names}{' and more' * (len(windows) > _MOST_NAMED)}"


def _allowed(run: Sampled, ranges: list[tuple[float, float]], known: float) -> float:
    """The most weight in the ranges, from `known` up to one point's, of any spectrum that fits."""
    return known if known >= run.one_point else run.holding(ranges).most(known, run.one_point)
