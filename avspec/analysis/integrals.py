"""∫c(ω) f(ω) dω for the user's own c."""

from collections.abc import Callable

import numpy as np

from avspec.analysis.faint_windows import Sampled
from avspec.base import limits
from avspec.base.arrays import Array
from avspec.base.errors import SpecError
from avspec.physics.grids import Grid
from avspec.sampler.statistics import interval
from avspec.schema.document import Note
from avspec.schema.result import Interval

Function = Callable[[Array], Array]

# c is probed at so many places in each cell, and at as many in all along ω, which finds it in a gap.
_PARTS, _PROBES = 32, 20_001
# Of the largest value of c nearby. Where a cell's points miss c by more, they do not resolve it.
_UNRESOLVED = 0.1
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
    figures, notes = interval(samples), list[Note]()
    first, last = ends or _range(ensemble.main.grid)
    omega = np.linspace(first, last, _PROBES + 1)
    omega = (omega[1:] + omega[:-1]) / 2
    values = c(omega)
    if values.any():
        # Where c has only a faint window to count, the weight that the data would overlook there counts too.
        there = omega[abs(values) > _ABSENT * abs(values).max()]
        step = omega[1] - omega[0]
        sampled = run.sampled_windows([(there[0] - step, there[-1] + step)])
        (window,), notes = run.completed(sampled)
        if window.high > sampled[0].high:
            figures["low"] = min(figures["low"], window.high * values.min())
            figures["high"] = max(figures["high"], window.high * values.max())
            figures["sd"] = max(figures["sd"], (figures["high"] - figures["low"]) / 4)
        elif run.one_point:
            notes = []
    if values.min() >= 0:
        figures["low"] = max(figures["low"], 0)
    if ends and values[[0, -1]].any():
        lost = 1 - np.diff(ensemble.main.below(np.array(ends)))[0] / ensemble.total
        message = f"c is taken as zero outside its table, where {lost:.1%} of the weight lies."
        notes += [Note(code="weight_outside_table", message=message)] * bool(lost > _NOTED_LOSS)
    return Interval(**figures), notes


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
    count = len(grid.omega) * _PARTS
    omega = grid.density.quantile((np.arange(count) + 0.5) / count)
    points, parts = c(grid.omega), c(omega).reshape(-1, _PARTS)
    missed = abs(parts - np.interp(omega, grid.omega, points).reshape(parts.shape))
    rough = missed.max(axis=1) > _UNRESOLVED * abs(parts).max()
    # Beyond the outermost points there is nothing to interpolate, so only a c that lives there is rough.
    rough[[0, -1]] &= abs(points[[0, -1]]) < _UNRESOLVED * abs(parts[[0, -1]].mean(axis=1))
    return np.where(rough, parts.mean(axis=1), points)
