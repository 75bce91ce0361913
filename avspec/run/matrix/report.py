"""From the fits and the scalar runs to the result of a matrix."""

from collections.abc import Mapping

import numpy as np

from avspec.analysis.curve import mesh_edges
from avspec.analysis.derived import principal_value
from avspec.analysis.verdict import ranked
from avspec.base.arrays import Array, Complex
from avspec.base.errors import SpecError
from avspec.base.wording import listing
from avspec.data.projection import components
from avspec.physics.conventions import spectrum_unit
from avspec.run.matrix.directions import Direction, Outcome
from avspec.run.matrix.elements import element_intervals
from avspec.run.matrix.fitting import BlockCurve
from avspec.run.matrix.structure import Structure
from avspec.run.matrix.verdict import element_misfits, matrix_reasons
from avspec.schema.document import Note, without_notes
from avspec.schema.result import (
    MatrixResult,
    Orbital,
    Peak,
    ResultDocument,
    SelfEnergyMatrix,
    SelfEnergyResult,
)
from avspec.schema.spec import Spec


def matrix_result(
    spec: Spec,
    structure: Structure,
    curves: list[BlockCurve],
    outcomes: Mapping[Direction, Outcome],
    trace: ResultDocument,
) -> ResultDocument:
    """The trace's result, with the matrix added, and with the matrix's own trace as its curve."""
    size, scalar = structure.data.size, trace.provenance.spec

    def whole(parts: list[Complex]) -> Complex:
        return np.asarray(
            sum(block.embedded(part, size) for block, part in zip(structure.blocks, parts, strict=True))
        )

    edges = mesh_edges(trace.omega, True)
    matrices = whole([curve.between(edges) for curve in curves]) / trace.widths[:, None, None]
    intervals = element_intervals(
        structure, whole([curve.functionals(scalar) for curve in curves]), outcomes, scalar.moments
    )
    windows, moments = (
        [each.model_copy(update={"matrix": intervals.pop(0)}) for each in figures]
        for figures in (trace.windows, trace.moments)
    )
    orbitals = [Orbital(peaks=[])] * size
    for (index, row, _, phase), outcome in outcomes.items():
        for members, _ in structure.blocks[index].copies * (not phase):
            orbitals[members[row]] = outcome.orbital or orbitals[members[row]]
    sigma = trace.self_energy
    if sigma:
        dynamic = whole(
            [principal_value(curve.setting.omega, curve.heights, trace.omega) for curve in curves]
        )
        sigma = _self_energy(
            structure, curves, sigma, spectrum_unit(spec) * (dynamic - 1j * np.pi * matrices)
        )
    warnings = [note for note in spec.notes if note.level != "ok"]
    verdict = ranked([*warnings, *matrix_reasons(structure, curves, outcomes, trace.verdict.reasons)])
    if verdict.level == "unreliable":
        orbitals = [each.model_copy(update={"peaks": _doubted(each.peaks)}) for each in orbitals]
    matrix = MatrixResult(
        real=matrices.real,
        imag=matrices.imag,
        blocks=sorted(members for block in structure.blocks for members, _ in block.copies),
        orbitals=orbitals,
        chi2=element_misfits(structure, curves),
        trace=scalar,
    )
    of_the_trace = [note for note in without_notes(trace.notes, ["no_quasiparticle"]) if note.level == "ok"]
    changes = {
        "spectrum": np.einsum("wii->w", matrices).real,
        "windows": windows,
        "moments": moments,
        "matrix": matrix,
        "self_energy": sigma,
        "verdict": verdict,
        "peaks": _doubted(trace.peaks or []) if verdict.level == "unreliable" else trace.peaks,
        "notes": [*spec.notes, _about_the_blocks(structure), *of_the_trace],
        "provenance": trace.provenance.model_copy(update={"spec": spec, "data_sha256": spec.data.sha256()}),
    }
    return trace.model_copy(update=changes)


def _doubted(peaks: list[Peak]) -> list[Peak]:
    return [peak.model_copy(update={"established": False}) for peak in peaks]


def _self_energy(
    structure: Structure, curves: list[BlockCurve], trace: SelfEnergyResult, dynamic: Complex
) -> SelfEnergyResult:
    """Each component of Σ∞ is what its own data leave once the curve's part is taken out."""
    size = structure.data.size
    omega = np.concatenate([curve.setting.omega for curve in curves])
    weights = np.concatenate(
        [block.embedded(curve.weights, size) for block, curve in zip(structure.blocks, curves, strict=True)]
    )
    constant, variances = np.zeros((size, size), complex), np.zeros((size, size))
    for part in components(size):
        if spec := structure.data.scalar(part.matrix):
            mean, sd = _constant(structure, spec, omega, np.einsum("ba,wab->w", part.matrix, weights).real)
            constant += mean * part.matrix
            # The curve's tails are uncertain too, as the trace's run has measured for all orbitals together.
            variances += max(sd**2, trace.constant_sd**2 / size) * abs(part.matrix) ** 2
    sigma = constant + dynamic
    matrix = SelfEnergyMatrix(
        real=sigma.real,
        imag=sigma.imag,
        constant_real=constant.real,
        constant_imag=constant.imag,
        constant_sd=np.sqrt(variances),
    )
    summed = np.einsum("wii->w", sigma)
    changes = {"real": summed.real, "imag": summed.imag, "constant": float(constant.trace().real)}
    return trace.model_copy(update=changes | {"matrix": matrix, "quasiparticle_weight": None})


def _constant(structure: Structure, spec: Spec, omega: Array, weights: Array) -> tuple[float, float]:
    try:
        likelihood = structure.likelihood(spec)
    except SpecError:
        # Nothing but the constant is there.
        values = spec.data.values if spec.data.bins is None else spec.data.bins
        assert values is not None
        return float(values.mean()), 0.0
    offset, row = likelihood.constant(omega)
    return offset + float(row @ weights), likelihood.constant_error


def _about_the_blocks(structure: Structure) -> Note:
    names = [
        " = ".join(f"({' '.join(map(str, members))})" for members, _ in block.copies)
        for block in structure.blocks
    ]
    message = f"The data couple the orbitals {listing(names, 28)}, counted from 0."
    if len(names) > 1 or "=" in names[0]:
        message += " Between these blocks they are zero within their errors, and so is the curve."
    message += " Blocks joined by = are equal within their errors, and were averaged." * any(
        "=" in name for name in names
    )
    empty = [str(members[0]) for block in structure.blocks if block.empty for members, _ in block.copies]
    message += f" The data show no spectrum in orbital {listing(empty, 28)}." * bool(empty)
    return Note(code="matrix_blocks", message=message)
