"""What the two forms of an onset share: cells with their models, and the priors of a δ peak."""

from dataclasses import dataclass
from math import log
from typing import NamedTuple

import numpy as np

from avspec.base.arrays import Array
from avspec.models.model import Kind, Normal, Part
from avspec.models.race import Entrant, Fit

# A δ peak has about this share of the weight that a fit without one puts near it, within a factor e.
PEAK_SHARE = 0.7
# If that weight is more than this share of all, the continuum may also be faint, or absent.
DOMINANT = 0.85
# A faint continuum has about this share of the weight. Times the second, it stands for none at all.
FAINT, ABSENT = 1e-3, 1e-4
# Standard deviations of the logarithm of a continuum's weight, and of one that lies apart or is faint.
WEIGHT_SD, FAINT_SD = 1.0, 1.2


class Span(NamedTuple):
    """Where a position lies a priori, with a flat density."""

    low: float
    high: float


@dataclass(frozen=True)
class Layout:
    """If there are δ peaks, the first cells and the first parts of each model are theirs."""

    entrants: list[Entrant]
    spans: list[Span]
    """One for each onset."""
    peaks: int
    edges: list[Array]
    """Of each stretch of the continuum, counted outwards from its onset. Beneath a pole they are fixed."""
    gapped: bool

    def parameter(self, found: Fit, index: int) -> tuple[float, float]:
        """The logarithm of a δ peak's weight, or ln(1 + p) of an edge, with its standard deviation."""
        model, number = found.entrant.model, index
        if not self.peaks:
            number = len(model.log_envelopes) + 3 * np.flatnonzero(model.kinds == Kind.EDGE)[index] + 2
        if not model.sds[number]:
            return model.means[number], 0.0
        entry, sd = len(model.modes) + np.searchsorted(model.free, number), model.sds[number]
        return model.means[number] + sd * found.x[entry], sd * np.sqrt(max(found.variances[entry], 0))

    def split(self, weights: Array) -> tuple[Array, list[Array]]:
        """A fit's weights as those of the δ peaks, and those of the cells of each stretch."""
        stretches = np.split(weights[self.peaks :], len(self.edges))
        if self.entrants[0].motion.boxes.any():
            stretches = [
                np.diff(edges) * (boxes / edges[1:])[::-1].cumsum()[::-1]
                for edges, boxes in zip(self.edges, stretches, strict=True)
            ]
        return weights[: self.peaks], stretches


def peak_part(near: float, cell: int, cells: int) -> Part:
    """A δ peak in this cell, where a fit without one has the weight `near`."""
    return Part(Normal(log(PEAK_SHARE * near), 1), 1.0 * (np.arange(cells) == cell), (), False)
