"""A whole matrix Σ(ω) on any mesh, from its result."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator, make_interp_spline

from avspec.analysis.derived import principal_value
from avspec.base.arrays import Array, Complex
from avspec.base.errors import SpecError
from avspec.data.likelihood import Likelihood
from avspec.data.projection import MatrixData, components, embedded
from avspec.output.matrix.layout import Copy, DistinctBlock, distinct_blocks
from avspec.output.sigma.block import Block, OnMesh
from avspec.output.sigma.matrix_matching import MatrixTarget
from avspec.output.sigma.meshes import trapezoid_edges
from avspec.physics.conventions import spectrum_unit
from avspec.schema.result import ResultDocument

# Of the curve's height. Below it, or beyond its mesh, the orbitals share the weight as in the total.
_FAINT = 1e-9
# The total weight is held to no less than this share, as that of a single function is.
_TOTAL_ERROR = 1e-5


class _Coupled(NamedTuple):
    """One set of coupled orbitals and its copies, which stay equal."""

    block: DistinctBlock
    target: MatrixTarget
    weights: Complex


@dataclass(frozen=True)
class MatrixBlock:
    """The whole spectrum on the trace's fine mesh, matched to the data of each element."""

    constant: Complex
    pi_t: float
    omega: Array
    parts: list[_Coupled]
    numbers: int
    """How many the data of those parts have."""
    moved: float
    """By how much matching has changed the curve, as a whole or as the first Matsubara frequency sees it."""

    @classmethod
    def of(cls, result: ResultDocument) -> "MatrixBlock":
        matrix, sigma = result.matrix, result.self_energy.matrix if result.self_energy else None
        if matrix is None or sigma is None:
            raise SpecError("result", "is not whole; run its spec again")
        provenance = result.provenance.model_copy(update={"spec": matrix.trace})
        trace = Block.of(result.model_copy(update={"provenance": provenance}))
        omega, constant = trace.omega, sigma.constant_real + 1j * sigma.constant_imag
        curve = trace.weights[:, None, None] * _shapes(result, matrix.real + 1j * matrix.imag, omega)
        data, parts, numbers = MatrixData(result.provenance.spec), [], 0
        for block in distinct_blocks(matrix.model_dump(exclude={"trace"})):
            own = curve[:, block.orbitals][:, :, block.orbitals]
            own = own.real if block.real else own
            target = _target(result, data, block, constant, own.sum(axis=0))
            parts.append(_Coupled(block, target, target.matched(omega, own)[0]))
            numbers += 2 * result.provenance.spec.data.axis.size * len(target.basis)
        whole = sum(_embedded(part.block, part.weights, len(constant)) for part in parts)
        change = abs(np.linalg.eigvalsh(whole - curve)).sum(axis=1)
        views = (np.ones(omega.size), 1 / (omega**2 + trace.pi_t**2))
        moved = max(trace.moved, *(float(change @ view / (trace.weights @ view)) for view in views))
        return cls(constant, trace.pi_t, omega, parts, numbers, moved)

    def on(self, mesh: Array) -> OnMesh:
        """Σ = Σ∞ + P∫A/(ω − ω′) − iπA, with A averaged over each cell of the trapezoid rule."""
        own, edges = trapezoid_edges(self.omega), trapezoid_edges(mesh)
        beyond = 1 - np.diff(np.clip(own, mesh[0], mesh[-1])) / np.diff(own)
        outside = beyond > 0
        # On a coarser mesh, matching would bend the spectrum to make up for the trapezoid rule.
        fine = bool((np.diff(edges) <= np.hypot(mesh, self.pi_t)).all())
        values = np.tile(self.constant, (mesh.size, 1, 1))
        traces, distance = np.zeros(self.omega.size), 0.0
        for block, target, weights in self.parts:
            cells = [_rebinned(weights, own, edges), (beyond[:, None, None] * weights)[outside]]
            matched, excess = target.matched(
                np.append(mesh, self.omega[outside]), np.concatenate(cells), fine
            )
            heights = np.einsum("cab,wba->cw", target.basis, weights).real / np.diff(own)
            transforms = np.array([principal_value(self.omega, height, mesh) for height in heights])
            size, spectrum = len(self.constant), matched[: mesh.size] / np.diff(edges)[:, None, None]
            values += _embedded(block, np.tensordot(transforms.T, target.basis, 1), size)
            values -= 1j * np.pi * _embedded(block, spectrum, size)
            traces += (1 + len(block.copies)) * _trace(weights)
            distance += excess
        return OnMesh(values, float(beyond @ traces / traces.sum()), distance)


def _trace(matrices: Complex) -> Array:
    return np.asarray(np.einsum("waa->w", matrices).real)


def _embedded(block: DistinctBlock, matrices: Complex, size: int) -> Complex:
    return embedded(matrices, (Copy(block.orbitals, False), *block.copies), size)


def _shapes(result: ResultDocument, curve: Complex, omega: Array) -> Complex:
    """A / Tr A at other frequencies. Linear interpolation keeps it positive."""
    total = np.tensordot(result.widths, curve, 1)
    shapes = make_interp_spline(result.omega, curve, k=1)(omega)
    shapes[(omega < result.omega[0]) | (omega > result.omega[-1])] = 0
    shapes += _FAINT * _trace(curve).max() * total / total.trace().real
    return np.asarray(shapes / _trace(shapes)[:, None, None])


def _rebinned(weights: Complex, own: Array, edges: Array) -> Complex:
    """The trace is spread smoothly within each cell of `own`, and the cell's matrix goes with it."""
    knots = np.union1d(own, edges.clip(own[0], own[-1]))
    traces = _trace(weights)
    pieces = np.maximum(np.diff(PchipInterpolator(own, np.append(0, traces.cumsum()))(knots)), 0)
    sources, cells = (np.searchsorted(each, knots[:-1], side="right") - 1 for each in (own, edges))
    kept = (cells >= 0) & (cells < edges.size - 1) & (traces[sources] > 0)
    sources, rebinned = sources[kept], np.zeros((edges.size - 1, *weights.shape[1:]), weights.dtype)
    np.add.at(rebinned, cells[kept], weights[sources] * (pieces[kept] / traces[sources])[:, None, None])
    return rebinned


def _target(
    result: ResultDocument, data: MatrixData, block: DistinctBlock, constant: Complex, total: Complex
) -> MatrixTarget:
    """The data of a block, averaged over its copies, with errors that are raised as the trace's were."""
    assert result.matrix is not None
    trace, unit = result.matrix.trace, spectrum_unit(result.provenance.spec)
    basis = np.array([each.matrix for each in components(len(block.orbitals), block.real)])
    error = _TOTAL_ERROR * float(total.trace().real)
    for moment in (each for each in result.moments if each.order == 0 and each.matrix):
        assert moment.matrix is not None
        whole = unit * (moment.matrix.real.mean + 1j * moment.matrix.imag.mean)
        total, error = whole[np.ix_(block.orbitals, block.orbitals)], max(error, unit * moment.sd)
    values, errors = [], []
    for own, matrix in zip(basis, _embedded(block, basis, data.size) / (1 + len(block.copies)), strict=True):
        plain = {"self_energy": False, "constraints": [], "error_floor": trace.error_floor}
        likelihood = Likelihood(data.measured(matrix).model_copy(update=plain))
        measured = likelihood.values - np.vdot(matrix, constant).real * likelihood.is_real
        values.append(np.append(measured, np.vdot(own, total).real))
        errors.append(np.append(likelihood.whitening.errors * np.sqrt(trace.variance_scale), error))
    axis = result.provenance.spec.data.axis
    return MatrixTarget.of(
        basis.real if block.real else basis, axis, np.transpose(values), np.transpose(errors)
    )
