"""What weight a range can hold in any non-negative spectrum that fits. No prior enters."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy import optimize, special

from avspec.analysis.ensemble import Mean
from avspec.base.arrays import Array
from avspec.base.fitting import TWO_SIGMA, best_fit, fixed_directions, least_chi2
from avspec.data.problem import Problem
from avspec.data.reduction import EXACT, reduced_problem
from avspec.data.survey import trial_frequencies
from avspec.physics.constraints import forced_zeros, symmetrised_rows
from avspec.schema.questions import Bounds

Ranges = Sequence[tuple[float, float]]

# Frequencies tried in a range, evenly within T and geometrically beyond; the limit varies slowly with them.
_PLACES = 40
# In units of T. An open-ended range is tried only so far, since beyond it the kernel no longer changes.
_FARTHEST = 1e6
# In units of T: as good as on an edge, or on ω = 0, where a negative moment would be infinite.
_NEXT_TO = 1e-6
# A weight is held to this share of itself, and for the bounds to this share of the total.
_SLACK, _BOUNDS_SLACK = 0.01, 1e-7
# A limit beyond this many times the total weight is none.
_UNBOUNDED = 1e3
# Grid points that join the frequencies for the bounds; with more, the bounds no longer change.
_MOST_GRID_POINTS = 256
# The share of data sets whose true spectrum fits within the limit on χ².
_CONFIDENCE = 0.95


class Holding:
    """Fits on the frequencies `omega` and on `places` more in each of the `ranges`."""

    def __init__(
        self,
        problem: Problem,
        omega: Array,
        total: float,
        ranges: Ranges,
        places: int = _PLACES,
        stiffness: float = 1.0,
    ) -> None:
        spec, likelihood, found = problem
        unit = likelihood.resolution
        starts, ends = np.reshape(ranges, (-1, 2)).T.clip(
            -_FARTHEST * unit * likelihood.whole_axis, _FARTHEST * unit
        )
        inside = unit * np.sinh(np.linspace(np.arcsinh(starts / unit), np.arcsinh(ends / unit), places))
        omega = np.concatenate([inside.clip(starts, ends)[:, starts < ends].ravel(), omega, found.best.omega])
        omega = (
            spec.custom_kernel.omega if spec.custom_kernel else np.where(omega == 0, _NEXT_TO * unit, omega)
        )
        self._omega, self._symmetric = omega[~forced_zeros(*symmetrised_rows(spec, omega))], spec.symmetric
        self._total, self._ranges = total, ranges
        self._kernel, self._data = reduced_problem(spec, likelihood, self._omega, total, stiffness)
        self._fit = best_fit(self._kernel, self._data)
        self._best = float(np.sum((self._kernel @ self._fit - self._data) ** 2))

    def _row(self, ranges: Ranges) -> Array:
        omega = np.array([self._omega, -self._omega] if self._symmetric else [self._omega])
        return np.asarray(
            np.any([(start <= omega) & (omega <= end) for start, end in ranges], axis=0).mean(axis=0)
        )

    @property
    def fitted(self) -> float:
        """The weight that the best fit has in the ranges."""
        return self._total * float(self._row(self._ranges) @ self._fit)

    def rise(
        self, weight: float, at_least: bool = True, ranges: Ranges | None = None, slack: float = 0.0
    ) -> float:
        """Of χ², if the ranges, or these within them, must hold at least this weight, or at most."""
        row, slack = self._row(ranges or self._ranges), slack or _SLACK * weight
        if not row.any():
            return np.inf if at_least else 0.0
        # A stiff row holds the ranges at this weight or, by way of the spare column, anywhere beyond it.
        spare = np.append(np.zeros(len(self._data)), -1 if at_least else 1)
        held = np.column_stack([np.vstack([self._kernel, row * self._total / slack]), spare])
        return least_chi2(held, np.append(self._data, weight / slack)) - self._best

    def allows(self, weight: float, at_least: bool = True, ranges: Ranges | None = None) -> bool:
        """Within two standard deviations."""
        return self.rise(weight, at_least, ranges) <= TWO_SIGMA


def bounds(problem: Problem, mean: Mean, start: float, end: float) -> Bounds:
    """The limit on χ² admits the true spectrum 95% of the time, so all windows' bounds hold together."""
    spec, likelihood, found = problem
    omega, total = mean.grid.omega, float(mean.weights.sum())
    scale = max(found.misfit / spec.variance_scale, 1)
    freedom = fixed_directions(likelihood.kernel(omega) / np.sqrt(spec.variance_scale), mean.weights)
    allowed = scale * float(special.chdtri(max(freedom, 1), 1 - _CONFIDENCE))
    beside = np.array([start, end]) + np.array([-1, 1]) * _NEXT_TO * likelihood.resolution
    beside = beside[
        (abs(beside) < _FARTHEST * likelihood.resolution) & (likelihood.whole_axis | (beside > 0))
    ]
    tried = [omega[:: 1 + (len(omega) - 1) // _MOST_GRID_POINTS], trial_frequencies(spec, likelihood), beside]
    fits = Holding(problem, np.concatenate(tried), total, [(start, end)], stiffness=EXACT)
    fitted = fits.fitted

    def limit(*trials: float) -> float | None:
        @cache
        def excess(weight: float) -> float:
            rise = fits.rise(weight, trials[0] > fitted, slack=_BOUNDS_SLACK * max(weight, total))
            return float(np.sqrt(max(rise, 0)) - np.sqrt(allowed))

        far = next((weight for weight in trials if excess(weight) > 0), None)
        if far is None:
            return None
        if np.isinf(excess(far)) or excess(fitted) >= 0:
            return fitted
        return float(optimize.brentq(excess, fitted, far, xtol=_BOUNDS_SLACK * total, rtol=1e-4))

    least, most = limit(0.0) or 0.0, limit(*(fitted + total * np.geomspace(0.1, _UNBOUNDED, 5)))
    chi2 = found.best.chi2 + allowed * spec.variance_scale
    return Bounds(from_=start, to=end, least=least, most=most, chi2=chi2)
