"""What a matrix adds to the columns of text and to their header."""

from collections.abc import Iterator
from itertools import combinations_with_replacement, product

import numpy as np

from avspec.base.arrays import Array
from avspec.output.matrix.layout import distinct_blocks
from avspec.output.matrix.text import about_blocks, elements_of, interval_of
from avspec.schema.result import MatrixResult, ResultDocument

_PARTS = ("real", "imag")
_BAND = ("from", "to", "mean", "low", "high")


def matrix_columns(result: ResultDocument, matrix: MatrixResult) -> dict[str, Array]:
    """Zeros too, so that the places of the columns follow from d alone, whatever blocks the data show."""
    orbitals = range(len(matrix.orbitals))
    columns = {
        f"{part}_{a}_{b}": getattr(matrix, part)[:, a, b]
        for a, b in combinations_with_replacement(orbitals, 2)
        for part in _PARTS[: 1 + (a != b)]
    }
    for a, orbital in enumerate(matrix.orbitals):
        band = orbital.band.to_dict() if orbital.band else None
        columns |= {
            f"band_{key}_{a}_{a}": np.interp(result.omega, band["omega"], band[key], np.nan, np.nan)
            if band
            else np.full(result.omega.size, np.nan)
            for key in _BAND
        }
    if sigma := result.self_energy and result.self_energy.matrix:
        # Σ(ω) is not Hermitian, so both triangles are needed.
        columns |= {
            f"sigma_{part}_{a}_{b}": getattr(sigma, part)[:, a, b]
            for a, b, part in product(orbitals, orbitals, _PARTS)
        }
    return columns


def about_columns(matrix: MatrixResult) -> list[str]:
    blocks = about_blocks(matrix.model_dump(exclude={"trace"})).replace("×", "x").replace("ω", "w")
    return [
        f"matrix: {blocks}",
        "All that names no element is of the TRACE, here and in the columns. The columns real_a_b and "
        "imag_a_b are the parts of the element [a,b] of the spectrum, for a <= b; [b,a] is its conjugate. "
        "band_*_a_a is the band of a diagonal element. For a matrix Sigma, Im Sigma in the convention "
        "stands for (Sigma - Sigma^dagger) / 2i.",
    ]


def about_elements(result: ResultDocument, matrix: MatrixResult) -> Iterator[str]:
    """Equal blocks are given once."""
    elements = elements_of(distinct_blocks(matrix.model_dump(exclude={"trace"})))
    quantities = [
        *((f"window {each.from_:.8g} to {each.to:.8g}", each.matrix) for each in result.windows),
        *((f"moment {each.order}", each.matrix) for each in result.moments),
    ]
    for name, intervals in ((name, each.to_dict()) for name, each in quantities if each):
        for element in elements:
            mean, low, high = interval_of(intervals, element).values()
            yield f"{element.name()}, {name}: {mean:.8g}, 95% interval {low:.8g} to {high:.8g}"
    for element in (each for each in elements if each.row == each.column):
        for peak in (each for each in matrix.orbitals[element.row].peaks if each.established):
            yield (
                f"{element.name()}, established peak at {peak.position:.8g}: 95% interval "
                f"{peak.position_low:.8g} to {peak.position_high:.8g}"
            )
    if sigma := result.self_energy and result.self_energy.matrix:
        constant = sigma.constant_real + 1j * sigma.constant_imag
        for a, b in zip(*np.nonzero(np.triu(constant)), strict=True):
            yield f"constant[{a},{b}]: {constant[a, b]:.10g}, sd {sigma.constant_sd[a, b]:.3g}"
