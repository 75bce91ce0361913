"""Cells that move with an onset, so that χ² is smooth in its position however sharp it is. Compiled.

The kernel is then given on nodes that are evenly spaced in arsinh(ω / unit), and interpolated to the cells.
"""

import math
from typing import NamedTuple

import numpy as np

from avspec.base.arrays import Array, Indices
from avspec.base.compiling import allocating

# Of the polynomial through the nearest nodes, and their spacing. Together they keep ten digits.
STENCIL, SPACING = 6, 0.025


class Motion(NamedTuple):
    """Each position is a e^(s x) − b e^(−s x), where x is its own of the last entries of a model's x."""

    positions: Array
    """A row a, b, s for each. With b = 0 it keeps its sign, and with s = 0 it is fixed."""
    anchors: Indices
    """For each cell, the position from which its ω is counted, or −1 for none."""
    boxes: Array
    """The width of each cell whose weight is spread evenly from its position up to the cell, or else 0."""
    unit: float
    first: float
    """arsinh(ω / unit) of the first node."""


STILL = Motion(np.zeros((0, 3)), np.zeros(0, np.intp), np.zeros(0), 1.0, 0.0)
"""For a kernel that is given on the model's own cells."""


@allocating
def placed(motion: Motion, omega: Array, table: Array, x: Array, slopes: bool) -> Array:
    """The kernel on the cells, or with `slopes` the derivative of each column by its position's x."""
    if not len(motion.anchors):
        return table
    kernel, factors = np.zeros((len(table), len(omega))), np.empty(STENCIL)
    for cell, anchor in enumerate(motion.anchors):
        place, speed = omega[cell], 0.0
        if anchor >= 0:
            rate = motion.positions[anchor, 2]
            growth = math.exp(rate * x[len(x) - len(motion.positions) + anchor])
            rising, falling = motion.positions[anchor, 0] * growth, motion.positions[anchor, 1] / growth
            place, speed = place + rising - falling, rate * (rising + falling)
        node = (math.asinh(place / motion.unit) - motion.first) / SPACING
        # Beyond the table, and for a NaN, the kernel is that of its end.
        if not 0 <= node <= table.shape[1] - 1:
            node, speed = (0.0 if node < 0 else table.shape[1] - 1.0), 0.0
        start = min(max(int(node) + 1 - STENCIL // 2, 0), table.shape[1] - STENCIL)
        _lagrange(node - start, factors, slopes)
        scale = speed / (SPACING * math.hypot(place, motion.unit)) if slopes else 1.0
        for row in range(len(table)):
            for point in range(STENCIL):
                kernel[row, cell] += scale * factors[point] * table[row, start + point]
    for row in range(len(table)):
        summed = width = 0.0
        for cell, box in enumerate(motion.boxes):
            if not box or motion.anchors[cell] != motion.anchors[cell - 1]:
                summed = width = 0.0
            if box:
                summed, width = summed + box * kernel[row, cell], width + box
                kernel[row, cell] = summed / width
    return kernel


@allocating
def _lagrange(at: float, factors: Array, slopes: bool) -> None:
    """The share of each of the nodes 0, 1, … in the polynomial through them, or in its slope."""
    for point in range(STENCIL):
        value, slope, divisor = 1.0, 0.0, 1.0
        for other in range(STENCIL):
            if other != point:
                value, slope = value * (at - other), slope * (at - other) + value
                divisor *= point - other
        factors[point] = (slope if slopes else value) / divisor
