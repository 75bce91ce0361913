"""Which elements of a matrix are worth showing, and where. It takes the `matrix` of a result's JSON form."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, Literal, NamedTuple

Part = Literal["real", "imag"]

# Of the largest element. Curves that differ by less came from one fit.
_ROUNDING = 1e-10
# Small blocks stand side by side in a grid up to this width.
_COLUMNS = 4


class Element(NamedTuple):
    """One real function of ω."""

    row: int
    column: int
    part: Part

    def name(self, symbol: str = "A") -> str:
        prefix = "" if self.row == self.column else {"real": "Re ", "imag": "Im "}[self.part]
        return f"{prefix}{symbol}[{self.row},{self.column}]"


class Copy(NamedTuple):
    orbitals: list[int]
    transposed: bool


class DistinctBlock(NamedTuple):
    """Coupled orbitals, with the other blocks that have the same spectrum."""

    orbitals: list[int]
    real: bool
    copies: list[Copy]

    def elements(self) -> list[Element]:
        """Those that are not zero: real parts on and above the diagonal, and imaginary parts below it."""
        pairs = product(self.orbitals, repeat=2)
        return [Element(a, b, "real" if a <= b else "imag") for a, b in pairs if a <= b or not self.real]

    def equals(self, orbital: int) -> list[int]:
        """The other orbitals that have this one's diagonal element."""
        return [copy.orbitals[self.orbitals.index(orbital)] for copy in self.copies]


class Panel(NamedTuple):
    element: Element
    down: int
    across: int
    title: str


def distinct_blocks(matrix: Mapping[str, Any]) -> list[DistinctBlock]:
    """Without those that have no spectrum."""
    found: list[DistinctBlock] = []
    curves: list[list[complex]] = []
    for orbitals in matrix["blocks"]:
        own = [
            complex(real[a][b], imag[a][b])
            for real, imag in zip(matrix["real"], matrix["imag"], strict=True)
            for a, b in product(orbitals, repeat=2)
        ]
        if not (slack := _ROUNDING * max(map(abs, own))):
            continue
        turned = [value.conjugate() for value in own]
        for block, curve in zip(found, curves, strict=True):
            if (same := _agree(curve, own, slack)) or _agree(curve, turned, slack):
                block.copies.append(Copy(orbitals, transposed=not same))
                break
        else:
            found.append(DistinctBlock(orbitals, _agree(own, turned, slack), []))
            curves.append(own)
    return found


def _agree(first: Sequence[complex], second: Sequence[complex], slack: float) -> bool:
    return len(first) == len(second) and all(abs(a - b) <= slack for a, b in zip(first, second, strict=True))


def panels(blocks: Sequence[DistinctBlock]) -> list[Panel]:
    """Each block is a square of the grid. The largest come first, each in the first place with room."""
    width = max([_COLUMNS, *(len(block.orbitals) for block in blocks)])
    taken: set[tuple[int, int]] = set()
    placed = []
    for block in sorted(blocks, key=lambda block: -len(block.orbitals)):
        size = len(block.orbitals)
        corners = product(range(len(taken) + 1), range(width - size + 1))
        squares = (set(product(range(i, i + size), range(j, j + size))) for i, j in corners)
        square = next(square for square in squares if not square & taken)
        taken |= square
        top, left = min(square)
        for element in block.elements():
            down, across = (block.orbitals.index(orbital) for orbital in (element.row, element.column))
            equals = block.equals(element.row) if down == across else []
            names = [element.name(), *(f"[{orbital},{orbital}]" for orbital in equals)]
            title = " = ".join(names if len(names) <= _COLUMNS else [*names[:2], "…", names[-1]])
            placed.append(Panel(element, top + down, left + across, title))
    return placed
