"""What the doubt about an onset's position adds to the samples of a weight.

The averages are taken with the onset at its most likely position. So each of their samples is moved by the
difference between the pilot and a variant of it that begins elsewhere, and fits the data as well.
"""

from collections.abc import Callable

import numpy as np

from avspec.base.arrays import Array
from avspec.schema.onset import SCORES, OnsetFit
from avspec.schema.spec import Spec

# Evenly likely positions. The second from either end is about the end of a 95% interval.
_STRATA = 64
# At which the normal distribution is tabulated, to find their scores.
_TABULATED = np.linspace(-6, 6, 2401)


class Variation:
    """Changes come as [question, sample]. Without an onset they are zero."""

    def __init__(self, spec: Spec) -> None:
        self._fit, self._symmetric = spec.onset_fit, spec.symmetric
        self._total = spec.pilot.total if spec.pilot else 0.0
        self._mixtures = _mixtures(self._fit) if self._fit else []

    def of_windows(self, starts: Array, ends: Array, count: int, peaks: bool = True) -> Array:
        """Without `peaks`, of the continuum alone."""
        fit, changes = self._fit, np.zeros((len(starts), _STRATA))
        ranges = [(starts, ends), (-ends, -starts)][: 1 + self._symmetric]
        for mixture in self._mixtures:
            assert fit is not None
            positions, weights = (
                np.vstack([each[0], mixture @ each]) for each in (fit.positions, fit.weights)
            )
            for first, last in ranges:
                inside = _between(fit, positions, weights, first, last, peaks) / len(ranges)
                changes += inside[:, 1:] - inside[:, :1]
        return self._samples(changes, count)

    def of_integral(self, c: Callable[[Array], Array], count: int) -> Array:
        fit, changes = self._fit, np.zeros((1, _STRATA))
        if fit is not None:
            middles = (fit.edges[:, 1:] + fit.edges[:, :-1]) / 2 + fit.positions[..., None] * fit.found.gapped
            omega = np.hstack([fit.positions[:, : fit.peaks], middles.reshape(len(middles), -1)]).ravel()
            factors = (c(omega) + c(-omega)) / 2 if self._symmetric else c(omega)
            values = (factors.reshape(fit.weights.shape) * fit.weights).sum(axis=1)
            changes += sum(mixture @ values - values[0] for mixture in self._mixtures)
        return self._samples(changes, count).ravel()

    def _samples(self, changes: Array, count: int) -> Array:
        return np.asarray(self._total * changes[:, np.arange(count) % _STRATA])


def _mixtures(fit: OnsetFit) -> list[Array]:
    """For each uncertain position, the shares [stratum, variant] that interpolate between the variants."""
    below = np.exp(-(_TABULATED**2) / 2).cumsum()
    scores = np.interp((np.arange(_STRATA) + 0.5) / _STRATA, below / below[-1], _TABULATED)
    shares = np.column_stack([np.interp(scores, SCORES, row) for row in np.eye(len(SCORES))])
    variants, shuffling = len(fit.positions), np.random.default_rng(0)
    return [
        np.pad(shuffling.permutation(shares), ((0, 0), (first, variants - first - len(SCORES))))
        for first in range(1, variants, len(SCORES))
    ]


def _between(
    fit: OnsetFit, positions: Array, weights: Array, starts: Array, ends: Array, peaks: bool
) -> Array:
    """The weight [window, variant]. A δ peak on the end of a window counts half."""
    inside, limits = np.zeros((len(starts), len(weights))), np.array([starts, ends])[..., None]
    stretches = np.split(weights[:, fit.peaks :], len(fit.edges), axis=1)
    for position, edges, cells in zip(positions.T, fit.edges, stretches, strict=True):
        outwards = np.sign(edges[-1] - edges[0])
        distance = outwards * (limits - position * fit.found.gapped)
        place = np.interp(distance, outwards * edges, np.arange(len(edges)))
        cell, variant = np.minimum(place.astype(int), len(edges) - 2), np.arange(len(weights))
        gathered = cells.cumsum(axis=1)[variant, cell] - (cell + 1 - place) * cells[variant, cell]
        inside += outwards * (gathered[1] - gathered[0])
    for index in range(fit.peaks * peaks):
        inside += weights[:, index] * np.diff(np.sign(limits - positions[:, index]), axis=0)[0] / 2
    return inside
