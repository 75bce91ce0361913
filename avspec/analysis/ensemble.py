"""The spectra that a result keeps, and samples of any weight or integral from them.

As in the run itself, a sample lies about the main average, with the scatter of the run for the intervals.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from avspec.analysis.onset_variation import Variation
from avspec.analysis.packing import Deviations, damaged, group_means, unpack
from avspec.analysis.scatter import samples_about
from avspec.base.arrays import Array
from avspec.kernels import kernel_named
from avspec.physics.grids import SHAPES, Grid, grid_of
from avspec.schema.result import Draws, Rung
from avspec.schema.spec import Spec

# Of a group. Beyond some 3,000 cells a part has several, and windows narrower than that scatter too little.
_MOST_PARTS = 16
# Signs that are uncorrelated with those of a doubt, which alternate.
_ROUGH = np.tile([1, 1, -1, -1], 16)


class Mean(NamedTuple):
    """An average's weights on its grid."""

    grid: Grid
    weights: Array

    def below(self, omega: Array) -> Array:
        cells = self.grid.density.cdf(omega) * len(self.weights)
        return np.asarray(
            np.interp(cells, np.arange(len(self.weights) + 1), np.append(0, self.weights.cumsum()))
        )

    def between(self, start: float, end: float) -> float:
        return float(np.diff(self.below(np.array([start, end])))[0])


def mean_of(spec: Spec, ladder: Sequence[Rung], points: int | None = None) -> Mean:
    """The main average, or that with this many points."""
    grid = spec.grid
    if not (
        spec.custom_kernel
        or (grid and grid.points and (grid.values is not None or (grid.width and grid.density in SHAPES)))
    ):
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
        self.spec, self.variation = spec, Variation(spec)
        self.main, self.sampled = mean_of(spec, ladder), mean_of(spec, ladder, draws.points)
        self.total = float(self.main.weights.sum())
        self._kept = unpack(draws)
        parts, self._marks = _split(self._kept, self.sampled.weights)
        self._summed = np.vstack([np.zeros(draws.count), parts.cumsum(axis=0)])

    def weights(self, starts: Array, ends: Array, *, rough: bool = False, peaks: bool = True) -> Array:
        """Of the weight in each window. Some may lie a little below zero.

        `rough` samples are few and quick, and have nothing right but their mean and their variance.
        Without `peaks`, the δ peaks of an onset are left out.
        """
        omega, signs, fit = np.array([starts, ends]), np.array([-1, 1]), self.spec.onset_fit
        for peak in fit.peak_ranges if fit and not peaks else ():
            omega, signs = np.vstack([omega, omega[:2].clip(*peak)]), np.append(signs, [1, -1])
        sampled = self.sampled.below(omega)
        part = np.searchsorted(self._marks[1:-1], sampled)
        share = ((sampled - self._marks[part]) / np.maximum(np.diff(self._marks)[part], 1e-300)).clip(0, 1)
        # Each window is a sum over the edges of the parts in which it starts and ends.
        edges, factors = (
            np.vstack([part, part + 1]),
            np.vstack([1 - share, share]) * np.tile(signs, 2)[:, None],
        )
        if rough:
            variances = np.einsum("aw,abw,bw->w", factors, self._covariance[edges[:, None], edges], factors)
            scatter = np.outer(np.sqrt(abs(variances)), _ROUGH)
        else:
            scatter = np.einsum("aw,awd->wd", factors, self._summed[edges])
        if fit:
            scatter += self.variation.of_windows(starts, ends, scatter.shape[1], peaks)
        mean, own = signs @ self.main.below(omega), signs @ sampled
        return samples_about(self.spec, mean, own, scatter, (starts <= 0) & (ends > 0))

    @cached_property
    def _covariance(self) -> Array:
        return np.asarray(self._summed @ self._summed.T / self._summed.shape[1])

    @cached_property
    def totals(self) -> Array:
        return np.asarray(self.weights(np.array([-np.inf]), np.array([np.inf]))[0])

    def integrals(self, factors: Callable[[Grid], Array], at_zero: Array) -> Array:
        """Of ∫c f dω, where `factors` gives one row of c for each question, on either grid."""
        rows = factors(self.sampled.grid)
        scatter = group_means(rows, self.sampled.weights, self._kept.edges) @ self._kept.values.T
        mean = factors(self.main.grid) @ self.main.weights
        return samples_about(self.spec, mean, rows @ self.sampled.weights, scatter, at_zero)


def _split(kept: Deviations, weights: Array) -> tuple[Array, Array]:
    """The deviations [part, draw] of finer parts than the groups, and the mean weight below each part's edge.

    How a group was shared out among its cells is not kept, so a Dirichlet process with a fixed seed does it.
    """
    edges = np.unique(np.linspace(kept.edges[:-1], kept.edges[1:], _MOST_PARTS + 1).round().astype(int))
    means, group = np.add.reduceat(weights, edges[:-1]), np.searchsorted(kept.edges, edges[:-1], "right") - 1
    totals = np.bincount(group, means)[group]
    shares = means / np.maximum(totals, 1e-300)
    parts = shares[:, None] * kept.values.T[group]
    if len(means) > len(kept.shapes):
        gammas = (
            np.random.default_rng(0).gamma((shares * kept.shapes[group])[:, None], size=parts.shape) + 1e-300
        )
        sums = np.add.reduceat(gammas, np.searchsorted(edges, kept.edges[:-1]))[group]
        moved = (gammas / sums - shares[:, None]) * (totals[:, None] + kept.values.T[group])
        parts += moved - moved.mean(axis=1, keepdims=True)
    return parts, np.append(0, means.cumsum())
