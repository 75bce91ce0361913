"""What the data say before any grid is chosen: how well they can be fitted, and where the weight lies."""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from avspec.base.arrays import Array
from avspec.base.errors import SpecError
from avspec.base.fitting import best_fit, reduce_rows
from avspec.data.likelihood import Likelihood
from avspec.kernels import kernel_named
from avspec.physics.constraints import symmetrised_rows
from avspec.schema.spec import Spec

# Each refinement divides the spacing about a peak by six; after three, χ² no longer changes.
_AROUND_A_PEAK, FINEST_FIT = 13, 3
# On each half of the axis. They lie some 5% apart, which is close enough for the refinement to take over.
_FREQUENCIES = 160
# They go so far beyond the data's reach that a stray constant shows as weight, and at least to 200 T.
_BEYOND_REACH, _LEAST_RANGE = 30, 200
# In units of T. Beyond it, the columns of the kernel differ by no more than rounding.
_MOST_RANGE = 1e8
# Each peak takes a degree of freedom, but of few data positivity lets them take at most a quarter.
_MOST_FITTED = 4
# A compact fit may be worse by this χ², which is what a few far peaks gain by fitting noise.
_COMPACT_RISE = 6
# Where nothing fits, it may also give up this share of the excess, or it would reach as far as the best one.
_COMPACT_SHARE = 0.01
# Constraints are scaled by their size within this many standard deviations, where the weight is.
_BULK = 3
# They count as ten times as accurate as the data, and each may cost this much χ², as a noisy datum would.
_CONSTRAINT_STIFFNESS, _CONSTRAINT_RISE = 10, 2
# A negative moment is infinite at ω = 0, so that frequency moves to T over this.
_OFF_ZERO = 100


@dataclass(frozen=True)
class Peaks:
    """A fit by a few sharp peaks."""

    omega: Array
    weights: Array
    chi2: float

    @property
    def total(self) -> float:
        return float(self.weights.sum())

    @property
    def mean(self) -> float:
        return float(self.omega @ self.weights / self.total)

    def folded(self) -> "Peaks":
        return Peaks(abs(self.omega), self.weights, self.chi2)

    def spread(self, about: float) -> float:
        return float(np.sqrt((self.omega - about) ** 2 @ self.weights / self.total))


@dataclass(frozen=True)
class Survey:
    best: Peaks
    """The best non-negative fit on any frequencies."""
    compact: Peaks
    """A nearly as good fit within the narrowest range. Unlike `best`, it spends no far weight on noise."""
    least_weight: float
    """The total weight of such a fit to the data alone, without the constraints."""
    misfit: float
    """χ² of the best fit for each degree of freedom; about one if the errors are right."""
    freedom: int
    reach: float
    """The highest frequency that the data's axis resolves."""
    constraints_agree: bool = True
    """Whether a spectrum that meets the constraints fits about as well as the best."""


def fit_peaks(likelihood: Likelihood, omega: Array, refinements: int) -> Peaks:
    """The best fit on these frequencies, each time refined around the peaks that it found."""
    tried = omega
    while True:
        kernel = likelihood.kernel(tried)
        weights = best_fit(*reduce_rows(kernel, likelihood.data)[:2])
        used = np.flatnonzero(weights)
        if not refinements or not used.size:
            return Peaks(tried[used], weights[used], float(np.sum((kernel @ weights - likelihood.data) ** 2)))
        around = np.unique(used[:, None] + np.linspace(-1, 1, _AROUND_A_PEAK))
        tried, refinements = (
            np.union1d(omega, np.interp(around, np.arange(len(tried)), tried)),
            refinements - 1,
        )


def trial_frequencies(spec: Spec, likelihood: Likelihood) -> Array:
    """Wherever these data could show weight. Of a symmetric spectrum, only the positive half."""
    reach, lowest = (
        kernel_named(spec.kernel).axis.reach(spec.data.axis, spec.beta or 0.0),
        likelihood.resolution,
    )
    highest = min(max(_BEYOND_REACH * reach, _LEAST_RANGE * lowest), _MOST_RANGE * lowest)
    omega = lowest * np.sinh(np.linspace(0, np.arcsinh(highest / lowest), _FREQUENCIES))
    return np.union1d(omega, -omega) if likelihood.whole_axis and not spec.symmetric else omega


def survey(spec: Spec, likelihood: Likelihood) -> Survey:
    """Fit the data by sharp peaks: as well as possible, and then as compactly as possible."""
    reach = kernel_named(spec.kernel).axis.reach(spec.data.axis, spec.beta or 0.0)
    if spec.custom_kernel is not None:
        best = compact = fit_peaks(likelihood, spec.custom_kernel.omega, 0)
    else:
        omega = trial_frequencies(spec, likelihood)
        best = compact = fit_peaks(likelihood, omega, FINEST_FIT)
    if not best.total > 0:
        raise SpecError(
            "data.values",
            "no positive spectrum resembles these data at all; check their sign (here a fermionic G(τ) and "
            "Im G(iωn) are negative, and bosonic data positive), the kernel and the columns. An off-diagonal "
            "element needs its whole matrix, with --matrix",
        )
    freedom = max(likelihood.freedom - min(len(best.omega), likelihood.freedom // _MOST_FITTED), 1)
    least_weight, agree = compact.total, True
    if spec.custom_kernel is None:
        excess = max(best.chi2 - 2 * freedom, 0)
        most = best.chi2 + _COMPACT_RISE * max(1.0, best.chi2 / freedom) + _COMPACT_SHARE * excess
        omega = np.union1d(omega, best.omega)
        compact = _narrowest(omega, *reduce_rows(likelihood.kernel(omega), likelihood.data), most) or best
        least_weight = compact.total
        if spec.constraints:
            held = _constrained(spec, likelihood, omega, compact, most)
            compact, agree = held or compact, held is not None
    if spec.symmetric:
        compact = Peaks(
            np.append(-compact.omega, compact.omega), np.tile(compact.weights / 2, 2), compact.chi2
        )
    return Survey(best, compact, least_weight, best.chi2 / freedom, freedom, reach, agree)


def _constrained(
    spec: Spec, likelihood: Likelihood, omega: Array, plain: Peaks, most_chi2: float
) -> Peaks | None:
    """Constraints can tell of weight that the data do not need. None if the two cannot both be met."""
    omega = np.where(omega == 0, likelihood.resolution / _OFF_ZERO, omega)
    kernel, data, outside = reduce_rows(likelihood.kernel(omega), likelihood.data)
    rows, values = symmetrised_rows(spec, omega)
    nearby = abs(omega - plain.mean) <= _BULK * plain.spread(plain.mean) + likelihood.resolution
    sizes = abs(values) + plain.total * abs(rows[:, nearby]).max(axis=1, initial=0)
    stiffness = np.divide(
        _CONSTRAINT_STIFFNESS * np.linalg.norm(data), sizes, out=np.zeros(len(sizes)), where=sizes > 0
    )
    kernel, data = np.vstack([kernel, rows * stiffness[:, None]]), np.append(data, values * stiffness)
    return _narrowest(omega, kernel, data, outside, most_chi2 + _CONSTRAINT_RISE * len(values))


def _narrowest(omega: Array, kernel: Array, data: Array, outside: float, most_chi2: float) -> Peaks | None:
    order = np.argsort(abs(omega), kind="stable")
    omega, kernel = omega[order], kernel[:, order]

    def fit(count: int) -> Peaks:
        weights = best_fit(kernel[:, :count], data)
        chi2 = outside + float(np.sum((kernel[:, :count] @ weights - data) ** 2))
        return Peaks(omega[:count][weights > 0], weights[weights > 0], chi2)

    peaks = fit(1 + bisect_left(range(1, len(omega)), True, key=lambda count: fit(count).chi2 <= most_chi2))
    return peaks if peaks.total > 0 and peaks.chi2 <= most_chi2 else None
