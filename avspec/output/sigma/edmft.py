"""eDMFT's `Sig.out`: ω, then Re Σ − s_oo and Im Σ of each block, under the lines `s_oo` and `Edc`."""

import io

import numpy as np

from avspec.base.errors import SpecError
from avspec.base.wording import listing
from avspec.output.sigma.structure import Matrices, Remark, Structure
from avspec.output.sigma.tabulated import Sigma


def arrange(structure: Structure) -> tuple[Matrices, list[Remark]]:
    if structure.orbitals:
        raise SpecError(
            "write-for",
            "eDMFT places the elements of a matrix by the Sigind table of case.indmfl, which avspec does not "
            "know. Leave out --matrix to write the diagonal, or write the matrix for dcore or triqs",
        )
    remarks, blocks = [], structure.blocks
    if not _in_place(structure):
        # Numbers with a gap mean that later columns would move up, to orbitals that are not theirs.
        gap = all(name.isdecimal() for name in blocks) and len(blocks) > 1 and blocks[0] != "0"
        message = f"The pairs of columns are the blocks {listing(blocks, len(blocks))}."
        remarks.append(Remark("caution" if gap else "ok", message))
    if _header(structure) is None or structure.layout.edc is None:
        message = (
            "The double counting is not known. Before eDMFT reads the file, replace its second line by the "
            "Edc line of your sig.inp."
        )
        remarks.append(Remark("ok", message))
    return {name: [name] for name in blocks}, remarks


def render(sigma: Sigma) -> bytes:
    blocks, stated = sigma.structure.blocks, _header(sigma.structure)
    s_oo = stated or [sigma.constants[name] for name in blocks]
    edc = sigma.structure.layout.edc if stated else None
    # eDMFT runs these two lines as Python. A made-up Edc would shift its bands in silence.
    header = [f"s_oo= {s_oo}", f"Edc= {edc or None}", *sigma.comments()]
    columns = [sigma.omega]
    for name, constant in zip(blocks, s_oo, strict=False):
        columns += [sigma.values[name].real - constant, sigma.values[name].imag]
    text = io.StringIO()
    np.savetxt(text, np.column_stack(columns), fmt="% .16e", header="\n".join(header))
    return text.getvalue().encode("ascii", "backslashreplace")


def _header(structure: Structure) -> list[float] | None:
    """The input's own s_oo, if the blocks are its columns. It may go on, for orbitals that have no column."""
    s_oo = structure.layout.s_oo or []
    return s_oo if _in_place(structure) and len(s_oo) >= len(structure.blocks) else None


def _in_place(structure: Structure) -> bool:
    return all(name == str(column) for column, name in enumerate(structure.blocks, 1))
