"""Spectral matrices that are positive semidefinite by construction, and their fit.

A(ω) = R ramp(H)^POWER R†, where H(ω) is a Gaussian process of Hermitian matrices and the function acts on its
eigenvalues. The process prefers no basis. R(ω) is the root of an envelope.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg

from avspec.base.arrays import Array, Complex
from avspec.models.evaluation import KNEE, POWER
from avspec.models.minimiser import DAMPING_DOWN, DAMPING_OFFSET, DAMPING_UP, MOST_BENDS, MOST_TRIALS
from avspec.models.textures import Waves

# Eigenvalues closer than this count as one, and their divided difference is the slope.
_DEGENERATE = 1e-7
# More modes would follow little but noise, and the work grows with their number.
_MOST_MODES = 40
# Of the Matérn process, which is then twice differentiable.
_ORDER = 2.5
# Of the leading patterns of a block: unlike shares, so that the next parts what one leaves equal.
_MIXTURE = (1.0, 0.4, 0.15)


class MatrixProblem(NamedTuple):
    """χ² = Σ_c |kernels[c] @ Tr(basis[c] · weights) − data[c]|²."""

    basis: Complex
    kernels: Array
    data: Array

    def residuals(self, weights: Complex) -> Array:
        parts = (self.basis.conj().reshape(len(self.basis), -1) @ weights.reshape(len(weights), -1).T).real
        return np.asarray((self.kernels @ parts[:, :, None])[:, :, 0] - self.data)


class MatrixModel(NamedTuple):
    """H = mean + Σ x[m, c] modes[m] basis[c], where x is standard normal a priori."""

    roots: Complex
    mean: Array
    modes: Array


def process(along: Array, length: float, amplitude: float) -> Array:
    return amplitude * Waves(along, along[0], along[-1], _MOST_MODES).matern(length, _ORDER)


class MatrixFit(NamedTuple):
    x: Array
    weights: Complex
    """One matrix for each cell."""
    cost: float
    """−2 ln(evidence), in Laplace's approximation."""


class _Point:
    """A model at one x."""

    def __init__(self, problem: MatrixProblem, model: MatrixModel, x: Array) -> None:
        self.x, self._problem, self._model = x, problem, model
        size = problem.basis.shape[-1]
        hermitian = np.tensordot(model.modes.T @ x.reshape(len(model.modes), -1), problem.basis, 1)
        self._levels, self._vectors = np.linalg.eigh(hermitian + model.mean[:, None, None] * np.eye(size))
        self._bent = np.hypot(self._levels, KNEE)
        self._heights, self._turned = ((self._levels + self._bent) / 2) ** POWER, model.roots @ self._vectors
        self.weights = (self._turned * self._heights[:, None]) @ self._turned.conj().swapaxes(1, 2)
        self.residual = problem.residuals(self.weights).ravel()
        self.cost = float(self.residual @ self.residual + x @ x)

    def jacobian(self, seen_modes: Array) -> Array:
        """By the formula of Daleckii and Krein. `seen_modes` is [component, datum and mode, cell]."""
        basis, (cells, size) = self._problem.basis, self._levels.shape
        gaps, rises = (each[:, :, None] - each[:, None] for each in (self._levels, self._heights))
        slopes = np.broadcast_to((POWER * self._heights / self._bent)[:, None], gaps.shape)
        divided = np.divide(rises, gaps, out=slopes.copy(), where=abs(gaps) > _DEGENERATE)

        def in_the_frame(frame: Complex) -> Complex:
            pairs = frame.conj()[:, :, None, :, None] * frame[:, None, :, None, :]
            return np.asarray(basis.reshape(len(basis), -1) @ pairs.reshape(cells, size**2, -1))

        outer = in_the_frame(self._turned) * divided.reshape(cells, 1, -1)
        response = (outer.conj() @ in_the_frame(self._vectors).swapaxes(1, 2)).real
        return np.asarray(seen_modes @ np.ascontiguousarray(response.swapaxes(0, 1))).reshape(
            len(self.residual), -1
        )


def fit_matrix(
    problem: MatrixProblem, model: MatrixModel, x: Array | None, iterations: int, precision: float
) -> MatrixFit:
    """As `minimiser.minimise`, but with a library's Cholesky factors, since here the data are hundreds."""
    count, _, cells = problem.kernels.shape
    seen_modes = (problem.kernels[:, :, None] * model.modes).reshape(count, -1, cells)
    at = _Point(problem, model, np.zeros(len(model.modes) * count) if x is None else x)
    jacobian, damping = at.jacobian(seen_modes), 1.0
    gram = jacobian @ jacobian.T
    for _ in range(iterations):
        for trial in range(MOST_TRIALS):
            step = _stepper(jacobian, gram, 1 + damping)
            moved = at.x + step(at.residual, at.x)
            expected = at.residual + jacobian @ (moved - at.x)
            if not trial and (at.cost - expected @ expected - moved @ moved) * (1 + damping) < precision:
                best = at
                break
            best = _Point(problem, model, moved)
            for _ in range(MOST_BENDS):
                bent = _Point(problem, model, best.x + step(best.residual - expected, 0 * at.x))
                if not bent.cost < best.cost - precision:
                    break
                best = bent
            if best.cost < at.cost:
                break
            damping = DAMPING_UP * damping + DAMPING_OFFSET
        if not best.cost < at.cost:
            break
        at, jacobian, damping = best, best.jacobian(seen_modes), damping / DAMPING_DOWN
        gram = jacobian @ jacobian.T
    return MatrixFit(at.x, at.weights, at.cost + float(np.linalg.slogdet(gram + np.eye(len(gram)))[1]))


def _stepper(jacobian: Array, gram: Array, stiffness: float) -> Callable[[Array, Array], Array]:
    """Gives the d that minimises |residual + J d|² + 2 pull·d + stiffness |d|²."""
    factors = linalg.cho_factor(gram + stiffness * np.eye(len(gram)), check_finite=False)

    def step(residual: Array, pull: Array) -> Array:
        along = linalg.cho_solve(factors, residual - jacobian @ pull / stiffness, check_finite=False)
        return np.asarray(-pull / stiffness - along @ jacobian)

    return step


def common_axes(weights: Complex) -> Complex:
    """Columns: a basis in which these matrices are nearly diagonal, whatever basis they are given in.

    It is that of a mixture of the leading patterns in their running sum, so that no two levels coincide.
    """
    size = weights.shape[-1]
    summed = weights.cumsum(axis=0) * np.sqrt(np.einsum("wii->w", weights).real)[:, None, None]
    traceless = (summed - np.einsum("wii->w", summed)[:, None, None] * np.eye(size) / size).reshape(
        len(weights), -1
    )
    patterns = np.linalg.eigh((traceless.conj() @ traceless.T).real)[1][:, ::-1][:, : len(_MIXTURE)]
    patterns *= np.sign(patterns[abs(patterns).argmax(axis=0), range(len(_MIXTURE))])
    return np.asarray(np.linalg.eigh((patterns @ _MIXTURE @ traceless).reshape(size, size))[1])
