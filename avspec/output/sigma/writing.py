"""From the results of all blocks to the file, with what its user should know."""

from collections.abc import Iterator, Sequence
from importlib import import_module
from typing import NamedTuple, get_args

import numpy as np

from avspec.base.arrays import Array
from avspec.base.errors import SpecError
from avspec.base.threads import one_blas_thread
from avspec.base.wording import listing
from avspec.output.sigma import CODES
from avspec.output.sigma.block import Block, OnMesh
from avspec.output.sigma.matrix_block import MatrixBlock
from avspec.output.sigma.meshes import graded_mesh, is_uniform, uniform_mesh
from avspec.output.sigma.structure import Matrices, Remark, Structure, structure_of
from avspec.output.sigma.tabulated import Sigma
from avspec.schema import chosen
from avspec.schema.document import Level
from avspec.schema.result import ResultDocument
from avspec.schema.spec import Spec

# The share of the weight outside the mesh from which a result's own notes tell of it too.
_NOTED_LOSS = 1e-3
# χ² may exceed the fit's by this much, or by this share of it, before the file counts as missing the data.
_MISFIT, _MISFIT_SHARE = 10, 0.25
# Matching changes the curve of a fine grid by a few percent at most. Beyond this, the two look different.
_NOTED_MOVE = 0.1
# A Lorentzian grid of so many points, and at most this width in πT, has eight cells for each πT near ω = 0
# and still reaches the Hubbard bands. More points alone may be spent on a wider grid.
_FINER_POINTS, _FINER_WIDTH = 512, 20
# What the reader's and the run's notes mean for the file.
_CONSEQUENCES = {
    "off_diagonal": "The input has off-diagonal elements. They are not continued, and this file has zeros. "
    "--matrix continues them.",
    "constant_unknown": "The input has no real part, so Re Sigma lacks its constant. --constant gives it.",
    "zero_columns": "Columns of zeros were read as errors, and are not in this file. If they are empty "
    "orbitals, give --columns.",
    "sign_flipped": "The input's sign was changed, and this file keeps the changed sign.",
}


class Written(NamedTuple):
    content: bytes
    remarks: list[Remark]
    """The worst first."""


def plan(specs: Sequence[Spec], code: str) -> tuple[Structure, Matrices, list[Remark]]:
    """Where each block goes. It raises what can be known before the runs."""
    if code not in CODES:
        raise SpecError("write-for", f"must be one of {', '.join(CODES)}, not {code[:40]!r}")
    structure = structure_of(specs)
    matrices, remarks = import_module(f"{__package__}.{code}").arrange(structure)
    return structure, matrices, [*structure.remarks, *remarks]


@one_blas_thread()
def write(results: Sequence[ResultDocument], code: str) -> Written:
    specs = [result.provenance.spec for result in results]
    structure, matrices, remarks = plan(specs, code)
    blocks: dict[str, Block | MatrixBlock] = {
        name: MatrixBlock.of(result) if result.matrix else Block.of(result)
        for name, result in zip(structure.names, results, strict=True)
    }
    mesh, said = _mesh(specs, list(blocks.values()), code)
    curves = {name: block.on(mesh) for name, block in blocks.items()}
    remarks = [
        *_of_results(dict(zip(structure.names, results, strict=True))),
        *(remark for name in blocks for remark in _of_curve(name, blocks[name], curves[name])),
        *said,
        *remarks,
    ]
    remarks.sort(key=lambda remark: -get_args(Level).index(remark.level))
    static = structure.layout.static
    values = {name: np.full(mesh.size, constant, np.complex128) for name, constant in static.items()}
    for name, constant in structure.layout.static_matrices.items():
        values[name] = np.tile(np.array(constant.real) + 1j * np.array(constant.imag), (mesh.size, 1, 1))
    values |= {name: curve.values for name, curve in curves.items()}
    constants = static | {name: block.constant for name, block in blocks.items() if isinstance(block, Block)}
    sigma = Sigma(mesh, values, constants, structure, matrices, remarks)
    return Written(import_module(f"{__package__}.{code}").render(sigma), remarks)


def _mesh(specs: Sequence[Spec], blocks: list[Block | MatrixBlock], code: str) -> tuple[Array, list[Remark]]:
    own = [spec.mesh for spec in specs if spec.mesh is not None and not _was_chosen(spec)]
    uniform, remarks = CODES[code].uniform, []
    if own and all(np.array_equal(each, own[0]) for each in own) and (not uniform or is_uniform(own[0])):
        mesh = own[0]
    else:
        # The next code finds its spectrum on this mesh, so it needs both sides even if Im Σ lives on one.
        reach = max(abs(block.omega).max() for block in blocks)
        mesh = (uniform_mesh if uniform else graded_mesh)(reach, blocks[0].pi_t)
        if own:
            needed = "one even mesh" if uniform else "one mesh"
            remarks.append(Remark("caution", f"The mesh that you gave is not used: the file needs {needed}."))
    return mesh, [
        *remarks,
        Remark("ok", f"The mesh has {mesh.size} points, from {mesh[0]:.6g} to {mesh[-1]:.6g}."),
    ]


def _was_chosen(spec: Spec) -> bool:
    return spec.chosen is not None and "mesh" in chosen.untouched(dict(spec), spec.chosen)


def _of_results(results: dict[str, ResultDocument]) -> Iterator[Remark]:
    alike: dict[tuple[Level, str], list[str]] = {}
    for name, result in results.items():
        if (level := result.verdict.level) != "ok":
            codes = dict.fromkeys(reason.code for reason in result.verdict.reasons if reason.level == level)
            alike.setdefault((level, ", ".join(codes)), []).append(name)
    for (level, reasons), names in alike.items():
        advice = " Do not use this file until that is mended." * (level == "unreliable")
        yield Remark(
            level, f"Block {listing(names, len(names))} has the verdict {level} ({reasons}).{advice}"
        )
    for code, message in _CONSEQUENCES.items():
        if names := [name for name, result in results.items() if any(n.code == code for n in result.notes)]:
            yield Remark("caution", f"Block {listing(names)}: {message}")


def _of_curve(name: str, block: Block | MatrixBlock, curve: OnMesh) -> Iterator[Remark]:
    if curve.lost > _NOTED_LOSS:
        yield Remark(
            "caution",
            f"Block {name} has {curve.lost:.1%} of its weight outside the mesh. Re Sigma counts it, but the "
            "file's Im Sigma will not give the input back. Widen --mesh, or leave it out.",
        )
    yield from (
        _of_function(name, block, curve) if isinstance(block, Block) else _of_matrix(name, block, curve)
    )


def _of_matrix(name: str, block: MatrixBlock, curve: OnMesh) -> Iterator[Remark]:
    advice = (
        f"Leave out --mesh, or give one that holds all the weight in steps below pi T = {block.pi_t:.3g}. "
        "Failing that, give larger --errors."
    )
    if curve.distance > max(_MISFIT, _MISFIT_SHARE * block.numbers):
        yield Remark(
            "caution",
            f"Block {name} does not give the input back on this mesh: chi-squared is too large by about "
            f"{curve.distance:.3g}, for {block.numbers} numbers. {advice}",
        )
    if block.moved > _NOTED_MOVE:
        yield Remark(
            "caution",
            f"Block {name} had to be changed by {block.moved:.0%} from its result's curve, as a whole or "
            f"near zero frequency, to give the input back. {advice}",
        )


def _of_function(name: str, block: Block, curve: OnMesh) -> Iterator[Remark]:
    typical = np.average(abs(block.omega), weights=block.weights)
    coarse_grid = (
        "Its grid is too coarse for such small errors: give larger --errors, or --grid lorentzian "
        f"--width {min(_FINER_WIDTH * block.pi_t, typical):.2g} --points {_FINER_POINTS}."
    )
    allowed = max(_MISFIT, _MISFIT_SHARE * block.target.chi2)
    if curve.distance > allowed:
        on_its_own = float(np.sum(block.target.shortfall(block.omega, block.weights) ** 2))
        advice = (
            coarse_grid
            if on_its_own > allowed
            else f"Give a --mesh with steps below pi T = {block.pi_t:.3g}."
        )
        yield Remark(
            "caution",
            f"Block {name} does not give the input back on this mesh: chi-squared rises by about "
            f"{curve.distance:.3g}, from {block.target.chi2:.3g}. {advice}",
        )
    if block.moved > _NOTED_MOVE:
        yield Remark(
            "caution",
            f"Block {name} had to be changed by {block.moved:.0%} from its result's curve, as a whole or "
            f"near zero frequency, to give the input back. {coarse_grid}",
        )
