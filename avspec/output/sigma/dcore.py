"""DCore's `sigma_w.npz`: `omega`, and `data0`, `data1`, … for each shell's up and down, or for its one `ud`.

`dcore_spectrum` takes each as the whole Σ, so the Hartree–Fock term stays in.
"""

import io
import re
import zipfile
from typing import Any

import numpy as np

from avspec.base.errors import SpecError
from avspec.base.wording import listing
from avspec.output.sigma.structure import Matrices, Remark, Structure, numeric_order
from avspec.output.sigma.tabulated import Sigma

# As `0/up` of DCore, `ineq-001/up` of w2dynamics, and `up` or `up_2` of TRIQS.
_NAME = re.compile(r"(?:(?P<shell>.*)/)?(?P<spin>up|down|dn|ud)(?:[_-]?(?P<part>\d+))?", re.IGNORECASE)
_LONGEST_ZIP_COMMENT = 65_535


def arrange(structure: Structure) -> tuple[Matrices, list[Remark]]:
    matches = [match for name in structure.matrices if (match := _NAME.fullmatch(name))]
    remarks = []
    if not matches:
        diagonals = [structure.blocks, structure.blocks]
        message = "The blocks name no spin, so they are written as the orbitals of one shell, for both spins."
        if structure.orbitals:
            message += " If the matrix holds both spins, set its metadata.block to ud."
        remarks.append(Remark("caution" if structure.size(structure.blocks) > 1 else "ok", message))
    elif len(matches) < len(structure.matrices):
        others = [name for name in structure.matrices if not _NAME.fullmatch(name)]
        raise SpecError(
            "write-for", f"block {listing(others)} names no spin; set its metadata.block, as in 0/up:0"
        )
    else:
        diagonals, shells = [], _shells(structure.matrices, matches)
        for spins in shells:
            if ("ud" in spins) != ("ud" in shells[0]) or ("ud" in spins and len(spins) > 1):
                raise SpecError("write-for", "DCore takes ud blocks or up and down; do not mix them")
            first = next(iter(spins.values()))
            if any(structure.size(blocks) != structure.size(first) for blocks in spins.values()):
                raise SpecError(
                    "write-for", "up and down differ in their number of orbitals; give all blocks"
                )
            if "ud" not in spins and len(spins) == 1:
                remarks.append(Remark("caution", f"Block {listing(first)} is written for both spins."))
            diagonals += [first] if "ud" in spins else [spins.get("up", first), spins.get("down", first)]
    matrices = {f"data{index}": blocks for index, blocks in enumerate(diagonals)}
    places = "; ".join(f"{key} has {listing(blocks)}" for key, blocks in matrices.items())
    return matrices, [*remarks, Remark("ok", f"On the diagonals, {places}.")]


def _shells(matrices: Matrices, matches: list[re.Match[str]]) -> list[Matrices]:
    """The diagonal of each spin of each shell. Numbered parts of one spin are joined in their order."""
    shells: dict[str, Matrices] = {match["shell"] or "": {} for match in matches}
    for match in sorted(matches, key=lambda match: numeric_order(match["part"] or "")):
        spin = match["spin"].lower().replace("dn", "down")
        shells[match["shell"] or ""].setdefault(spin, []).extend(matrices[match[0]])
    numbered = all(name.isdecimal() for name in shells)
    return [shells[name] for name in (sorted(shells, key=numeric_order) if numbered else shells)]


def render(sigma: Sigma) -> bytes:
    buffer = io.BytesIO()
    arrays: dict[str, Any] = {"omega": sigma.omega, **sigma.arrays()}
    np.savez_compressed(buffer, **arrays)
    with zipfile.ZipFile(buffer, "a") as archive:
        archive.comment = "\n".join(sigma.comments()).encode()[:_LONGEST_ZIP_COMMENT]
    return buffer.getvalue()
