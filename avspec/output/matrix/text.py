"""A matrix in words and numbers, from a result's JSON form."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from avspec.output.matrix.layout import DistinctBlock, Element, distinct_blocks

# The largest element of a printed matrix shows this many digits.
_DIGITS = 4
# Beyond these powers of ten, a fixed decimal point makes long numbers.
_FIXED_POINT = range(-3, 6)
# What a terminal of 80 columns has beside a label.
_LINE = 68


def _named(orbitals: Sequence[int]) -> str:
    return f"({', '.join(map(str, orbitals))})"


def about_blocks(matrix: Mapping[str, Any]) -> str:
    """Which orbitals the data couple, and which blocks are equal, real or empty."""
    size, blocks = len(matrix["orbitals"]), distinct_blocks(matrix)
    names = [
        _named(block.orbitals)
        + "".join(f" = {_named(copy.orbitals)}{' transposed' * copy.transposed}" for copy in block.copies)
        for block in blocks
    ]
    sentences = [f"{size} × {size}, with orbitals counted from 0."]
    if len(matrix["blocks"]) == 1:
        sentences.append("The data couple them all." * (size > 1))
    else:
        sentences.append(f"The blocks are {'; '.join(names)}. Between them the data show no spectrum.")
    if any(block.copies for block in blocks):
        sentences.append("Blocks that are equal within their errors were averaged.")
    shown = {each for block in blocks for a in block.orbitals for each in (a, *block.equals(a))}
    if empty := sorted(set(range(size)) - shown):
        sentences.append(f"There is none in {_named(empty)}.")
    if all(block.real for block in blocks):
        sentences.append("A(ω) is real.")
    return " ".join(filter(None, sentences))


def about_fit(matrix: Mapping[str, Any]) -> str:
    chi2, row, column = max((x, -a, -b) for a, line in enumerate(matrix["chi2"]) for b, x in enumerate(line))
    return f"Of the elements, [{-row},{-column}] fits worst, with χ² = {chi2:.3g} for each number."


def interval_of(intervals: Mapping[str, Any], element: Element) -> dict[str, float]:
    """The mean, low and high of one element, from the `matrix` of a window or a moment."""
    return {key: intervals[element.part][key][element.row][element.column] for key in ("mean", "low", "high")}


def elements_of(blocks: Sequence[DistinctBlock]) -> list[Element]:
    return [element for block in blocks for element in block.elements()]


def matrix_lines(real: Sequence[Sequence[float]], imag: Sequence[Sequence[float]]) -> list[str]:
    """Aligned rows, each under its orbital's number. Orbitals that no printed digit couples stand apart."""
    size = len(real)
    largest = max(abs(value) for part in (real, imag) for row in part for value in row)
    power = math.floor(math.log10(largest)) if largest else 0
    places = _DIGITS - 1 - power
    style = f".{max(places, 0)}f" if power in _FIXED_POINT else f".{_DIGITS - 1}e"
    values = [
        [complex(round(real[a][b], places) + 0.0, round(imag[a][b], places)) for b in range(size)]
        for a in range(size)
    ]
    groups: list[set[int]] = []
    for a in range(size):
        linked = {a, *(b for b in range(size) if values[a][b])}
        joined = linked.union(*(group for group in groups if group & linked))
        groups = [*(group for group in groups if not group & linked), joined]

    def cell(value: complex) -> str:
        return f"{value.real:{style}}" + (f"{value.imag:+{style}}i" if value.imag else "")

    if len(groups) == size > 1:
        return textwrap.wrap(f"diagonal: {', '.join(cell(values[a][a]) for a in range(size))}", _LINE)
    width = max(len(cell(value)) for row in values for value in row)
    lines = []
    for group in sorted(map(sorted, groups)):
        for a in group:
            cells = "  ".join(cell(values[a][b]).rjust(width) for b in group)
            columns = f"  in columns {_named(group)}" if a == group[0] and 1 < len(group) < size else ""
            lines.append(f"{a:>{len(str(size - 1))}}: {cells}{columns}")
    return lines
