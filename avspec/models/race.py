"""Fits many models. They approach the true errors from larger ones, and losers drop out on the way."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from avspec.base.arrays import Array
from avspec.base.compiling import announced
from avspec.models.minimiser import minimise
from avspec.models.model import Model

# The first fit sees the data with this signal-to-noise ratio, and each next one with ten times more.
FIRST_SIGNAL, SIGNAL_GROWTH = 30, 10
# Most iterations, and the gain in cost at which they end: rough on the way, and to 1% of the evidence last.
_ON_THE_WAY, _AT_THE_END = (15, 0.3), (50, 0.02)
# A model drops out if it trails by more in cost. Structure that the larger errors hide can cost some 30.
_HOPELESS = 40


class Entrant(NamedTuple):
    model: Model
    handicap: float
    """−2 ln(prior probability), beside that of the smoothest model."""


class Fit(NamedTuple):
    family: str
    weights: Array
    """One for each cell."""
    chi2: float
    cost: float
    """−2 ln(evidence × prior probability)."""


def race(families: Mapping[str, Iterable[Entrant]], kernel: Array, data: Array) -> list[Fit]:
    running = [(name, each, np.zeros(each.model.size)) for name in families for each in families[name]]
    inflation = float(np.linalg.norm(data)) / FIRST_SIGNAL
    while True:
        inflation = max(inflation, 1.0)
        effort = _ON_THE_WAY if inflation > 1 else _AT_THE_END
        seen = np.ascontiguousarray(kernel / inflation), data / inflation
        with announced(minimise):
            ends = [minimise(entrant.model, *seen, x, *effort) for _, entrant, x in running]
        costs = np.array([end[3] for end in ends]) + [entrant.handicap for _, entrant, _ in running]
        kept = np.flatnonzero(costs <= np.nanmin(costs) + _HOPELESS)
        if inflation == 1:
            return [Fit(running[n][0], *ends[n][1:3], float(costs[n])) for n in kept]
        running, inflation = [(*running[n][:2], ends[n][0]) for n in kept], inflation / SIGNAL_GROWTH


def probabilities(fits: Sequence[Fit], temperature: float = 1.0) -> Array:
    """Of each fit. A temperature above one evens them out."""
    costs = np.array([fit.cost for fit in fits])
    odds = np.exp((costs.min() - costs) / (2 * temperature))
    return np.asarray(odds / odds.sum())
