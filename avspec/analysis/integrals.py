"""∫c(ω) f(ω) dω for the user's own c."""

from collections.abc import Callable
from functools import partial

import numpy as np

from avspec.analysis.faint_windows import Sampled
from avspec.base import limits
from avspec.base.arrays import Array
from avspec.base.errors import SpecError
from avspec.kernels import kernel_named
from avspec.physics.grids import Grid
from avspec.sampler.statistics import interval
from avspec.schema.document import Note
from avspec.schema.result import Interval

Function = Callable[[Array], Array]

# c is probed at so many places in each cell, and at as many in all along ω, which finds it in a gap.
_PARTS, _PROBES = 32, 10_000
# Beyond the grid it is probed to so many times the grid's width. More ranges than these count as one.
_FARTHEST, _MOST_RANGES = 100, 8
# Of the largest value of c. A jump or a bump of this height within a cell is lost on its one point.
_UNRESOLVED = 0.1
# A step counts as a jump if it makes this share of all that c changes in the cell.
_ABRUPT = 0.4
# A c that is confined to fewer points than this is averaged over each cell.
_FEWEST_POINTS = 8
# Of the largest value of c. Where it is smaller, it counts as not being there.
_ABSENT = 1e-3
# If c has no value where more than this share of the weight lies, the answer says so.
_NOTED_LOSS = 1e-3


def integral(
    run: Sampled, function: Function, ends: tuple[float, float] | None = None
) -> tuple[Interval, list[Note]]:
    """`ends` are those of a table, beyond which c is zero."""
    ensemble, c = run.ensemble, _checked(function)
    at_zero = c(np.zeros(1)) if ensemble.spec.constant_sd else np.zeros(1)
    samples = ensemble.integrals(lambda grid: _factors(c, grid)[None], at_zero)[0]
    samples += ensemble.variation.of_integral(c, len(samples))
    figures, notes = _with_faint_weight(run, c, ends, interval(samples))
    if ends and c(np.array(ends)).any():
        lost = 1 - ensemble.main.between(*ends) / ensemble.total
        message = f"c is taken as zero outside its table, where {lost:.1%} of the weight lies."
        notes += [Note(code="weight_outside_table", message=message)] * bool(lost > _NOTED_LOSS)
    return Interval(**figures), notes


def _with_faint_weight(
    run: Sampled, c: Function, ends: tuple[float, float] | None, figures: dict[str, float]
) -> tuple[dict[str, float], list[Note]]:
    """If c is constant wherever there is weight, the answer hangs on what the data would overlook."""
    (grid, weights), whole_axis = run.ensemble.main, kernel_named(run.ensemble.spec.kernel).whole_axis
    omega, values = np.linspace(*_range(grid), _PROBES), c(grid.omega)
    order = np.argsort(values)
    level = float(values[order][np.searchsorted(weights[order].cumsum(), weights.sum() / 2)])
    size = abs(c(omega) - level).max()
    if values.min() >= 0 and c(omega).min() >= 0:
        figures["low"] = max(figures["low"], 0)
    if weights @ (abs(values - level) > _ABSENT * size) > max(run.one_point, weights.min()):
        return figures, []
    table = np.linspace(ends[0], ends[1], _PROBES) if ends else omega
    beyond = np.ptp(omega) * np.geomspace(1 / _PROBES, _FARTHEST, _PROBES)
    omega = np.concatenate([omega[0] - beyond, omega, omega[-1] + beyond, table])
    omega = np.unique(omega[whole_axis | (omega > 0)])
    changes = c(omega) - level
    size = size or abs(changes).max()
    borders = np.flatnonzero(np.diff(abs(changes) > _ABSENT * size, prepend=False, append=False)).reshape(
        -1, 2
    )
    ranges = [
        (float(omega[max(first - 1, 0)]), float(omega[min(last, len(omega) - 1)])) for first, last in borders
    ]
    if len(ranges) > _MOST_RANGES:
        ranges = [(ranges[0][0], ranges[-1][1])]
    if not (ranges and run.one_point):
        return figures, run.completed(run.sampled_windows(ranges))[1] if ranges and not level else []
    fits, rest = run.holding(ranges), interval(level * run.ensemble.totals)

    def change(sign: int, at: Array) -> Array:
        return np.asarray((sign * (c(at) - level) / size).clip(0, 1))

    gain, loss = (
        size * fits.most(0.0, run.one_point, fits.counted(partial(change, sign))) for sign in (1, -1)
    )
    low, high = min(figures["low"], rest["low"] - loss), max(figures["high"], rest["high"] + gain)
    message = "There is little weight where c matters, so the interval is what the data would overlook."
    widened = {"low": low, "high": high, "sd": max(figures["sd"], (high - low) / 4)}
    return figures | widened, [Note(code="faint_windows", message=message)]


def _checked(function: Function) -> Function:
    def checked(omega: Array) -> Array:
        with np.errstate(all="ignore"):
            try:
                values = np.asarray(function(omega))
            except (TypeError, ValueError):
                # It may be written for one number at a time.
                values = np.array([function(each) for each in omega.tolist()])
        if values.dtype.kind not in "fiub" or values.shape not in ((), omega.shape):
            raise SpecError("c", "must give one real number for each ω; integrate Re c and Im c one by one")
        values = np.broadcast_to(values, omega.shape).astype(float)
        if (bad := ~(abs(values) <= limits.MAX_MAGNITUDE)).any():
            raise SpecError(
                "c", f"is NaN, infinite or beyond 1e100 at ω = {omega[bad][0]:.6g}; give it a value there"
            )
        return values

    return checked


def _range(grid: Grid) -> tuple[float, float]:
    """A bell has no end, so it is cut at the grid's outermost parts."""
    outermost = 0.5 / (_PARTS * len(grid.omega))
    first, last = grid.density.quantile(np.array([outermost, 1 - outermost]))
    return float(first), float(last)


def _factors(c: Function, grid: Grid) -> Array:
    """c at each point, as the data and the moments see it, or its mean over a cell too wide for it."""
    points, size = c(grid.omega), len(grid.omega)
    if size < 3:
        return points
    # The outermost cells have no end, so they keep their points.
    within = grid.density.quantile((np.arange(_PARTS, (size - 1) * _PARTS) + 0.5) / (size * _PARTS))
    parts, edges = c(within).reshape(-1, _PARTS), grid.density.quantile(np.arange(1, size) / size)
    steps = np.diff(c(np.linspace(edges[:-1], edges[1:], _PARTS).T.ravel()).reshape(-1, _PARTS))
    jumps = abs(steps).max(axis=1) * (abs(steps).max(axis=1) > _ABRUPT * abs(steps).sum(axis=1))
    bumps = (abs(steps).sum(axis=1) - abs(steps.sum(axis=1))) / 2
    rough = np.maximum(jumps, bumps) > _UNRESOLVED * abs(parts).max()
    # A c that rises over a few cells and falls again is resolved by none of them.
    if (abs(points) > _UNRESOLVED * abs(parts).max()).sum() < _FEWEST_POINTS and abs(
        points[[0, -1]]
    ).max() <= _ABSENT * abs(parts).max():
        rough[:] = True
    return np.concatenate([points[:1], np.where(rough, parts.mean(axis=1), points[1:-1]), points[-1:]])
