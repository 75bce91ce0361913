"""The intervals of a matrix's elements, from the curve and the scalar runs."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from avspec.base.arrays import Array, Complex
from avspec.run.matrix.directions import Direction, Outcome
from avspec.run.matrix.structure import Structure
from avspec.schema.result import Elements, MatrixInterval


def element_intervals(
    structure: Structure, means: Complex, outcomes: Mapping[Direction, Outcome], orders: list[int]
) -> list[MatrixInterval]:
    """`means` has the curve's matrix for each window, and then for the moment of each of the `orders`."""
    count, size, _ = means.shape
    windows = count - len(orders)
    diagonal, reach = np.zeros((3, count, size)), np.zeros((2, count, size, size))
    for (index, row, column, phase), outcome in outcomes.items():
        figures = np.array([(each.mean, each.low, each.high) for each in outcome.intervals]).reshape(-1, 3).T
        for orbitals, _ in structure.blocks[index].copies:
            if phase:
                part, first, second = reach[int(phase.imag != 0)], orbitals[row], orbitals[column]
                part[:, first, second] = part[:, second, first] = np.hypot(
                    part[:, first, second], (figures[2] - figures[1]) / 4
                )
            else:
                diagonal[:, :, orbitals[row]] = figures
    mean, low, high = diagonal
    powers = np.array([0] * windows + orders)
    for orbital in (members[0] for block in structure.blocks if block.empty for members, _ in block.copies):
        if signal := structure.signals[orbital, orbital, False]:
            high[:, orbital] = signal.most_weight * structure.reach**powers
            low[:, orbital] = -high[:, orbital] * (powers % 2)
    _fill_unsampled(structure, reach, (high - low) / 2)
    # Weight that both orbitals may hide in a faint window may as well be shared by them.
    hidden = np.sqrt(np.maximum(high - 2 * mean + low, 0))
    reach = np.maximum(reach, (reach > 0) * hidden[:, :, None] * hidden[:, None])
    most = np.sqrt(abs(high[:, :, None] * high[:, None]))
    most[windows:] = np.inf
    parts = []
    for center, half in zip((means.real.copy(), means.imag), reach, strict=True):
        limit = np.maximum(most, abs(center))
        parts.append(np.array([center, np.maximum(center - half, -limit), np.minimum(center + half, limit)]))
    # A run on a pilot of its own has another mean, and then its interval is moved out to cover both.
    own = means.real[:, range(size), range(size)]
    least = np.minimum(
        low, np.maximum(low + own - mean, np.where(np.arange(count) < windows, 0, -np.inf)[:, None])
    )
    parts[0][:, :, range(size), range(size)] = (
        own,
        np.minimum(least, own),
        np.maximum(high, high + own - mean),
    )
    return [
        MatrixInterval(real=_elements(parts[0][:, each]), imag=_elements(parts[1][:, each]))
        for each in range(count)
    ]


def _fill_unsampled(structure: Structure, reach: Array, halves: Array) -> None:
    """A part that is zero within its noise was not run. It gets what such a run gives for like orbitals.

    One that is exactly zero in the data is taken for zero by symmetry.
    """
    for row, column in combinations(range(structure.data.size), 2):
        for imaginary, part in enumerate(reach):
            if structure.signals[row, column, bool(imaginary)] and not part[:, row, column].any():
                part[:, row, column] = part[:, column, row] = np.sqrt(halves[:, row] * halves[:, column] / 2)


def _elements(figures: Array) -> Elements:
    return Elements(mean=figures[0], low=figures[1], high=figures[2])
