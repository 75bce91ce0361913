"""The spectra that a result keeps, and samples of any weight or integral from them.

As in the run itself, a sample lies about the main average, with the scatter of the run for the intervals.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from avspec.analysis.packing import damaged, group_means, unpack
from avspec.analysis.scatter import samples_about
from avspec.base.arrays import Array
from avspec.kernels import kernel_named
from avspec.physics.grids import Grid, grid_of
from avspec.schema.result import Draws, Rung
from avspec.schema.spec import Spec


class Mean(NamedTuple):
    """An average's weights on its grid."""

    grid: Grid
    weights: Array

    def below(self, omega: Array) -> Array:
        cells = self.grid.density.cdf(omega) * len(self.weights)
        return np.asarray(
            np.interp(cells, np.arange(len(self.weights) + 1), np.append(0, self.weights.cumsum()))
        )


def mean_of(spec: Spec, ladder: Sequence[Rung], points: int | None = None) -> Mean:
    """The main average, or that with this many points."""
    grid = spec.grid
    if not (spec.custom_kernel or (grid and grid.points and (grid.values is not None or grid.width))):
        raise damaged("its spec has no grid")
    made = grid_of(spec, kernel_named(spec.kernel).whole_axis, points)
    for rung in ladder:
        alike = rung.omega.shape == rung.spectrum.shape == made.omega.shape
        alike = alike and np.allclose(rung.omega, made.omega, rtol=1e-6, atol=1e-9 * np.ptp(made.omega))
        if alike and rung.spectrum.min() >= 0 < rung.spectrum.max():
            return Mean(made, rung.spectrum * made.widths)
    raise damaged("its ladder does not match its grid")


class Ensemble:
    """Samples come as [question, draw]. Their mean is that of the main average."""

    def __init__(self, spec: Spec, ladder: Sequence[Rung], draws: Draws) -> None:
        self.spec = spec
        self.main, self.sampled = mean_of(spec, ladder), mean_of(spec, ladder, draws.points)
        self.total = float(self.main.weights.sum())
        self._deviations, self._edges, self._shapes = unpack(draws)
        self._summed = np.vstack([np.zeros(draws.count), self._deviations.T.cumsum(axis=0)])
        self._marks = np.append(0, self.sampled.weights.cumsum())[self._edges]

    def weights(self, starts: Array, ends: Array) -> Array:
        """Of the weight in each window. Some may lie a little below zero."""
        omega, places = np.unique(np.append(starts, ends), return_inverse=True)
        first, last = places.reshape(2, -1)
        main, sampled = self.main.below(omega), self.sampled.below(omega)
        summed = self._summed_below(omega, sampled)
        mean, own, scatter = (each[last] - each[first] for each in (main, sampled, summed))
        return samples_about(self.spec, mean, own, scatter, (starts <= 0) & (ends > 0))

    @cached_property
    def totals(self) -> Array:
        return np.asarray(self.weights(np.array([-np.inf]), np.array([np.inf]))[0])

    def integrals(self, factors: Callable[[Grid], Array], at_zero: Array) -> Array:
        """Of ∫c f dω, where `factors` gives one row of c for each question, on either grid."""
        rows = factors(self.sampled.grid)
        scatter = group_means(rows, self.sampled.weights, self._edges) @ self._deviations.T
        mean = factors(self.main.grid) @ self.main.weights
        return samples_about(self.spec, mean, rows @ self.sampled.weights, scatter, at_zero)

    def _summed_below(self, omega: Array, weight: Array) -> Array:
        """The deviation of the weight below each of these rising frequencies, whose mean is `weight`."""
        cells = self.sampled.grid.density.cdf(omega) * self._edges[-1]
        group = np.searchsorted(self._edges[1:-1], cells, "right")
        means = np.diff(self._marks)[group]
        share = np.clip((weight - self._marks[group]) / np.where(means > 0, means, np.inf), 0, 1)
        deviations = self._deviations.T[group]
        summed = self._summed[group] + share[:, None] * deviations
        # A group of several cells is shared out by a Dirichlet process.
        for index in np.unique(group[(np.diff(self._edges)[group] > 1) & (share > 0) & (share < 1)]):
            inside = group == index
            shapes = np.diff(share[inside], prepend=0, append=1).clip(0) * self._shapes[index]
            parts = np.random.default_rng(index).dirichlet(shapes + 1e-12, deviations.shape[1]).T
            moved = (parts.cumsum(axis=0)[:-1] - share[inside, None]) * (
                means[inside, None] + deviations[inside]
            )
            summed[inside] += moved - moved.mean(axis=1, keepdims=True)
        return np.asarray(summed)
