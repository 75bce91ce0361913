"""The steps from a file's content to the specs of its matrices, in order."""

from dataclasses import replace
from typing import Any

from avspec.base.errors import SpecError
from avspec.base.wording import listing
from avspec.kernels.kernel import Kernel
from avspec.readers import second_files
from avspec.readers.infer import cells, constants, static
from avspec.readers.infer.blocks import choose_blocks
from avspec.readers.infer.kernel import settle_axis, settle_kernel
from avspec.readers.matrix import columns, elements, errors, tidy
from avspec.readers.matrix.finishing import finish, show
from avspec.readers.series import Findings, Matrices, Series, Table
from avspec.readers.settings import Settings, override
from avspec.schema import file_layout
from avspec.schema.document import without_notes
from avspec.schema.file_layout import ConstantMatrix, FileLayout
from avspec.schema.spec import Spec

# What a producer says of its diagonal elements one by one.
_NOTES_ON_THE_DIAGONAL = ("off_diagonal", "moments_disagree")
# Leaves half of the room in the metadata, at 25 bytes for each part of an element.
_MOST_STATIC_ELEMENTS = 600


def matrix_specs(
    content: Table | list[Series],
    models: dict[str, Any],
    settings: Settings,
    second: dict[str, Table],
    findings: Findings,
) -> list[Spec]:
    """`models` has the keys that second files set."""
    blocks = _blocks_of(content, settings, findings)
    findings.notes = without_notes(findings.notes, _NOTES_ON_THE_DIAGONAL)
    running, layout = _without_static(blocks, settings["block"], findings)
    wanted = settings["block"]
    if isinstance(content, list) and wanted not in blocks:
        for each in content:
            if each.name == wanted and each.whole:
                message = f"{wanted} is one element; with --matrix, give --block {each.whole.name}"
                raise SpecError("block", message)
    chosen = choose_blocks([elements.diagonal_mean(block) for block in running], wanted, findings)
    for series in chosen:
        elements.check_orbitals(elements.orbitals(blocks[series.name]), f"block {series.name}")
    shared, specs = findings.notes, []
    for series in chosen:
        findings.notes, findings.sign = list(shared), 1
        if len(running) > 1:
            findings.note("block", f"This is block {series.name} of {len(running)} in the file.")
        specs.append(_from_block(blocks[series.name], layout, models, settings, second, findings))
    return specs


def _blocks_of(content: Table | list[Series], settings: Settings, findings: Findings) -> dict[str, Matrices]:
    if isinstance(content, Table):
        if settings["bins"]:
            raise SpecError("bins", "of matrices are not read from a table; save bins × points × d × d")
        blocks = [columns.from_table(content, settings["columns"], findings)]
    else:
        blocks = [each.whole for each in content if each.whole]
        if len(blocks) < len(content):
            raise SpecError(
                "matrix",
                f"needs whole matrices, and this {findings.format} file has only single elements of this "
                "function; leave it out, or save the block as an array of points × d × d",
            )
    return {block.name: block for block in blocks}


def _without_static(
    blocks: dict[str, Matrices], wanted: str | None, findings: Findings
) -> tuple[list[Matrices], FileLayout]:
    """Solvers fill the place of a block that they do not treat with zeros, or with its Hartree term."""
    level = {
        name: block.values.reshape(-1, *block.values.shape[-2:])[0]
        for name, block in blocks.items()
        if not block.values.any() or (block.header.self_energy and (block.values == block.values[0]).all())
    }
    running = [block for name, block in blocks.items() if name not in level]
    if not running:
        raise SpecError("file", "the matrix is zero or constant throughout; give a measured one")
    if wanted in level:
        raise SpecError("block", f"{wanted} is constant; choose among {listing([b.name for b in running])}")
    if level:
        message = f"Block {listing(list(level))} is zero or constant throughout, and is not run."
        findings.note("zero_blocks", message)
    if len(blocks) > file_layout.MAX_BLOCKS or sum(m.size for m in level.values()) > _MOST_STATIC_ELEMENTS:
        return running, FileLayout(count=len(running))
    return running, FileLayout(
        count=len(running),
        matrices={name: elements.orbitals(block) for name, block in blocks.items()},
        static_matrices={
            name: ConstantMatrix(real=each.real.tolist(), imag=each.imag.tolist())
            for name, each in level.items()
        },
    )


def _from_block(
    block: Matrices,
    layout: FileLayout,
    models: dict[str, Any],
    settings: Settings,
    second: dict[str, Table],
    findings: Findings,
) -> Spec:
    show(block, findings)
    if block.axis.size < 2:
        raise SpecError("file", f"block {block.name} has one point; give two or more")
    size = elements.orbitals(block)
    findings.note("matrix", f"The data were read as {size} × {size} matrices. {block.remark}".strip())
    if "axis" in second:
        moved = second_files.with_axis(elements.diagonal_mean(block), second["axis"])
        block = replace(block, axis=moved.axis, has_axis=True, header=moved.header)
    block = errors.with_second_files(block, settings, second, findings)
    kernel = settle_kernel(elements.diagonal_mean(block), settings, findings)
    findings.kernel = kernel.name
    if not kernel.fermionic:
        raise SpecError("matrix", f"needs a fermionic kernel, unlike {kernel.name}; leave it out")
    block = tidy.with_both_halves(tidy.with_needed_parts(block, kernel, bool(findings.columns)), kernel)
    series, beta, width = settle_axis(_diagonal(block, kernel), kernel, settings, findings)
    findings.beta = beta
    block = tidy.in_order(replace(block, axis=series.axis), kernel, findings)
    block = tidy.with_sign(block, _diagonal(block, kernel), kernel, settings["sign"], findings)
    series = _diagonal(block, kernel)
    if beta and kernel.spans_beta and not (width or settings.given("axis")):
        series, width = cells.recognised(series, kernel, beta, findings) or (series, None)
        block = replace(block, axis=series.axis)
    settled = {"kernel": kernel.name, "beta": beta, "cell_width": width}
    spec: dict[str, Any] = dict(settled)
    if kernel.takes_self_energy and block.header.self_energy:
        spec["self_energy"] = True
    override(spec, settings)
    spec |= settled | models
    labels = {"block": block.name} if layout.count != 1 else {}
    if kernel.takes_self_energy:
        labels = static.labels(block.name, layout, may_be_self_energy=True)
        constants.check_tail(series, spec, findings)
    spec["metadata"] = labels | spec.get("metadata", {})
    return finish(block, spec, settings, findings)


def _diagonal(block: Matrices, kernel: Kernel) -> Series:
    series = elements.diagonal_mean(block)
    return series if kernel.is_complex else replace(series, imag=None, imag_errors=None, imag_bins=None)
