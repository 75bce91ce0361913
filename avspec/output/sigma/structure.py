"""From the names of blocks to the matrices that they came from. This needs specs, not results."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from avspec.base.errors import SpecError
from avspec.base.wording import listing
from avspec.schema.document import Level
from avspec.schema.file_layout import MAX_BLOCKS, FileLayout, file_layout
from avspec.schema.spec import Spec

# A β that was read off printed frequencies is no more exact than this.
_SAME_BETA = 1e-3

Matrices = dict[str, list[str]]
"""The blocks along the diagonal of each matrix."""


class Remark(NamedTuple):
    """What the user of the file should know. The levels are those of a verdict."""

    level: Level
    message: str


@dataclass(frozen=True)
class Structure:
    names: list[str]
    """Of the specs, in their order."""
    matrices: Matrices
    """In the file's order, with the static blocks."""
    layout: FileLayout
    remarks: list[Remark]
    orbitals: dict[str, int]
    """The d of each block that is a whole matrix."""

    def size(self, diagonal: Sequence[str]) -> int:
        return sum(self.orbitals.get(name, 1) for name in diagonal)

    @property
    def blocks(self) -> list[str]:
        return [name for diagonal in self.matrices.values() for name in diagonal]


def check_names(names: Sequence[str]) -> None:
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise SpecError(
            "write-for",
            f"needs one result for each block, and there are several for block {listing(repeated)}. Take "
            "the blocks of one file and vary nothing, or give each data set its own metadata.block",
        )
    if not 0 < len(names) <= MAX_BLOCKS:
        raise SpecError("write-for", f"takes 1 to {MAX_BLOCKS} blocks, not {len(names)}")


def structure_of(specs: Sequence[Spec]) -> Structure:
    """A spec that names no block is called by its place, from 1."""
    names = [str(spec.metadata.get("block", place)) for place, spec in enumerate(specs, 1)]
    check_names(names)
    _check_physics(specs, names)
    layout, remarks = file_layout(specs[0].metadata), []
    orbitals = {name: size for name, spec in zip(names, specs, strict=True) if (size := spec.data.orbitals)}
    if (total := layout.count) and len(names) < total:
        if len(names) > 1:
            raise SpecError(
                "write-for", f"the file has {total} blocks, but only {listing(names)} are here; give them all"
            )
        message = f"Only block {listing(names)} of the file's {total} is written. --block all takes them all."
        alone = layout.model_copy(update={"static": {}, "static_matrices": {}})
        return Structure(names, {names[0]: names}, alone, [Remark("caution", message)], orbitals)
    static = [*layout.static, *layout.static_matrices]
    orbitals |= {name: len(constant.real) for name, constant in layout.static_matrices.items()}
    blocks, order = [*names, *static], layout.order or list(layout.matrices)
    check_names(blocks)
    if set(blocks) == set(order):
        blocks.sort(key=order.index)
    elif all(name.isdecimal() for name in blocks):
        blocks.sort(key=numeric_order)
    if static:
        message = f"Block {listing(static)} has no spectrum, and is written as a constant."
        remarks.append(Remark("ok", message))
    return Structure(names, _matrices(blocks), layout, remarks, orbitals)


def numeric_order(digits: str) -> tuple[int, str]:
    return len(digits), digits


def _check_physics(specs: Sequence[Spec], names: list[str]) -> None:
    for name, spec in zip(names, specs, strict=True):
        if not spec.self_energy:
            raise SpecError(
                "write-for",
                f"block {name[:40]} was not continued as a self-energy; run it with --self-energy",
            )
        if not math.isclose(spec.beta or 0, specs[0].beta or 0, rel_tol=_SAME_BETA):
            raise SpecError(
                "write-for", f"blocks {listing([names[0], name])} differ in β; take the blocks of one run"
            )


def _matrices(blocks: list[str]) -> Matrices:
    """`GROUP:0`, `GROUP:1`, … make a matrix. The numeric labels of plain columns need not count so."""
    groups: Matrices = {}
    for name in blocks:
        match = re.fullmatch(r"(.+):\d+", name)
        groups.setdefault(match[1] if match else name, []).append(name)
    matrices: Matrices = {}
    for group, members in groups.items():
        diagonal = [f"{group}:{index}" for index in range(len(members))]
        if set(members) == set(diagonal):
            matrices[group] = diagonal
        elif members == [group] or re.fullmatch(r"[\d:.+-]+", group):
            matrices |= {name: [name] for name in members}
        else:
            absent = [name for name in diagonal if name not in members]
            raise SpecError("write-for", f"block {listing(absent)} is missing; give the whole diagonal")
    if sum(map(len, matrices.values())) < len(blocks):
        raise SpecError("write-for", "a block has the name of a matrix; give it another metadata.block")
    return matrices
