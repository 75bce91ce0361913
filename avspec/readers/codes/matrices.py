"""What the DMFT solvers' functions share: matrices of orbitals, and the stored moments of a self-energy."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from avspec.base import limits
from avspec.base.arrays import Array
from avspec.base.wording import listing
from avspec.readers.series import Findings, Header, Matrices, Series

# The lowest frequencies carry the signal; further out, the noise of a self-energy would drown it.
_JUDGED_FREQUENCIES = 32
# Noise has a root mean square of one by its own measure, and exceeds this rarely even in a few points.
_ABOVE_NOISE = 2.5
# Of the diagonal. What is smaller is rounding, even in a file with six digits.
_ROUNDING = 1e-5
# In scatters of the tail, whose median is known far better than that.
_CONTRADICTS = 3


def diagonal_blocks(group: str, axis: Array, header: Header, matrix: NDArray[Any]) -> list[Series]:
    """One series for each diagonal element of points × orbitals × orbitals, which they all refer to."""
    diagonal = matrix.diagonal(axis1=1, axis2=2).T
    whole = Matrices(group, axis, matrix, header) if matrix.shape[1] == matrix.shape[2] else None
    return [
        Series(block_name(group, a, len(diagonal)), axis, header, values=own.real, imag=own.imag, whole=whole)
        for a, own in enumerate(diagonal)
    ]


def block_name(group: str, orbital: int, orbitals: int) -> str:
    return group if orbitals == 1 else f"{group}:{orbital}"


def off_diagonal_size(axis: Array, header: Header, matrix: NDArray[Any]) -> float:
    """The largest off-diagonal element that is more than noise, or zero."""
    matsubara = header.domain == "matsubara"
    order = np.argsort(abs(axis), kind="stable")
    if matsubara:
        order = order[axis[order] >= 0][:_JUDGED_FREQUENCIES]
    if order.size < 2 or matrix[0].size == 1:
        return 0.0
    points = matrix[order]
    others = points[:, np.eye(points.shape[1], points.shape[2]) == 0]
    # Legendre coefficients alternate in sign, but only noise is left in the later ones.
    noise = others[len(others) // 2 :] if header.domain == "legendre" else np.diff(others, axis=0) / 2**0.5
    mean_square, noise_square = ((abs(part) ** 2).mean(axis=0) for part in (others, noise))
    size = float(abs(others[:, mean_square > _ABOVE_NOISE**2 * noise_square]).max(initial=0))
    return size if size > _ROUNDING * abs(points).max() else 0.0


def note_off_diagonal(sizes: dict[str, float], findings: Findings) -> None:
    """`sizes` has the largest off-diagonal element of each group."""
    if groups := [group for group, size in sizes.items() if size]:
        findings.note(
            "off_diagonal",
            f"The off-diagonal elements of {listing(groups, 6)} reach {max(sizes.values()):.2g}, which is "
            "more than noise. They are left out; --matrix continues a block with them.",
        )


def with_moments(block: Series, constant: float, weight: float | None, findings: Findings) -> Series:
    """With Σ∞ and the weight, unless Σ has since been shifted, as by mixing or a double counting."""
    assert block.values is not None and block.imag is not None
    if weight is not None and not 0 < weight < limits.MAX_MAGNITUDE:
        weight = None
    tail = abs(block.axis) >= np.median(abs(block.axis))
    real, level = block.values[tail], np.median(block.values[tail])
    # Far out, Re Σ − Σ∞ falls as 1/ωn² and so stays below |Im Σ|.
    allowed = np.median(abs(block.imag[tail])) + _CONTRADICTS * np.median(abs(real - level))
    if not abs(level - constant) <= allowed + _ROUNDING * abs(level):
        findings.note(
            "moments_disagree",
            f"The file gives Σ∞ = {constant:.6g} for block {block.name}, but its Re Σ levels off at "
            f"{level:.6g}, so that block's stored moments were not used. If they are right, give --constant.",
            "caution",
        )
        return block
    return replace(block, header=replace(block.header, constant=constant, weight=weight))


def formula_start(frequencies: Array, follows: NDArray[np.bool_], fewest: int) -> float | None:
    """The first of the rising frequencies from which all, and at least `fewest`, follow a formula."""
    start = int(np.flatnonzero(~follows).max(initial=-1)) + 1
    return float(frequencies[start]) if 0 < start <= len(follows) - fewest else None
