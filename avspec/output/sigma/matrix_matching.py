"""Keeping a matrix spectrum true to its Matsubara data, as `matching` does for a single function.

Each weight W becomes R W R, with R = 1/(1 − X) for a Hermitian X(ω) that is a sum of the kernel's rows. That
keeps it positive, prefers no basis, and is the change of least Bures distance.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from avspec.base.arrays import Array, Complex, Indices

# Σ(iωn) is smooth in log n, so the averages over this many groups stand for all frequencies, and this many
# members for each group.
_GROUPS, _MEMBERS = 80, 16
# In errors. A direction in which doubling all weights would move the data by less is left alone.
_UNSEEN = 1.0
# The size of X that costs as much as missing the data by one error. More would begin to fit noise.
_LARGEST_CHANGE = 0.1
# The hold of the data on the weights is tightened by this factor at a time.
_TIGHTENING = 30
# Newton's method starts near its goal each time. It stops when a step gains less χ² than this.
_NEWTON_STEPS, _HALVINGS, _CONVERGED = 20, 30, 0.1
# Bounds the memory that the curvature takes.
_ENTRIES_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class MatrixTarget:
    """Re and Im of Tr(B (Σ − Σ∞)), and the total weight, for each B of an orthonormal Hermitian basis."""

    basis: Complex
    frequencies: Array
    averaging: Array
    """From the rows of the frequencies and of the total to those of the groups, in units of their errors."""
    data: Array
    """Groups × components."""
    scales: Array
    """Each component's errors, as a multiple of those in `averaging`."""

    @classmethod
    def of(cls, basis: Complex, frequencies: Array, values: Array, errors: Array) -> "MatrixTarget":
        """`values` and `errors` are rows × components: real parts, imaginary parts, and the total."""
        typical = np.exp(np.log(errors).mean(axis=1))
        scales = np.exp(np.log(errors / typical[:, None]).mean(axis=0))
        groups = _groups(frequencies)
        kept, size = np.concatenate(groups), frequencies.size
        rows = np.concatenate([kept, size + kept, [2 * size]])
        sizes = [*(len(group) for group in groups)] * 2 + [1]
        members = np.repeat(np.eye(len(sizes)), sizes, axis=1) / typical[rows] ** 2
        averaging = members / np.sqrt(members.sum(axis=1, keepdims=True))
        return cls(basis, frequencies[kept], averaging, averaging @ values[rows], scales)

    def matched(self, omega: Array, weights: Complex, change: bool = True) -> tuple[Complex, float]:
        """Weights that fit the data as the truth would, as far as a small change can, and the χ² too much."""
        kernel, total = self._kernel(omega), float(np.einsum("waa->", weights).real)
        shares = weights / total
        root = np.sqrt(np.maximum(np.einsum("waa->w", shares).real, 0))
        left, sizes, _ = np.linalg.svd(total * kernel * root, full_matrices=False)
        seen = sizes >= min(_UNSEEN * self.scales.min(), sizes[0])
        left, sizes = left[:, seen] / sizes[seen], sizes[seen, None] / self.scales
        dual = _Dual(total * left.T @ kernel, self.basis, shares, left.T @ self.data)

        def excess(trial: Complex) -> float:
            return float(np.sum((sizes * dual.shortfall(trial)) ** 2) - sizes.size)

        best, multipliers, allowed = shares, np.zeros(sizes.shape), 1 / sizes.max()
        while change and excess(best) > 0 and allowed < _LARGEST_CHANGE:
            allowed = min(allowed * np.sqrt(_TIGHTENING), _LARGEST_CHANGE)
            multipliers = dual.minimum(multipliers, (allowed * sizes) ** -2.0, _CONVERGED * allowed**2)
            best = min(best, dual.changed(multipliers)[1], key=excess)
        return total * best, max(excess(best), 0)

    def _kernel(self, omega: Array) -> Array:
        parts = np.array_split(omega, 1 + omega.size * self.frequencies.size // _ENTRIES_AT_ONCE)
        rows = (1 / (1j * self.frequencies[:, None] - part) for part in parts)
        return np.hstack([self.averaging @ np.vstack([z.real, z.imag, np.ones(z.shape[1])]) for z in rows])


def _groups(frequencies: Array) -> Sequence[Indices]:
    order = np.argsort(abs(frequencies))
    starts = np.unique(np.geomspace(1, order.size + 1, _GROUPS + 1)[:-1].astype(int) - 1)
    groups = (group[:: -(-len(group) // _MEMBERS)] for group in np.split(order, starts[1:]))
    # Im Σ is odd, so frequencies of opposite sign would cancel.
    sides = (group[(frequencies[group] < 0) == below] for group in groups for below in (False, True))
    return [side for side in sides if side.size]


@dataclass(frozen=True)
class _Dual:
    """The convex dual of: squared Bures distance + ½ Σ shortfall² / slack."""

    functions: Array
    """Of ω, orthonormal under the trace of `shares`."""
    basis: Complex
    shares: Complex
    goal: Array

    def shortfall(self, shares: Complex) -> Array:
        return np.asarray(self.goal - self.functions @ np.einsum("cab,wba->wc", self.basis, shares).real)

    def changed(self, multipliers: Array) -> tuple[Complex, Complex]:
        """R, and R W R."""
        factors = np.linalg.inv(self._inverse_factors(multipliers))
        return factors, factors @ self.shares @ factors

    def minimum(self, point: Array, slack: Array, enough: float) -> Array:
        now = self._value(point, slack)
        for _ in range(_NEWTON_STEPS):
            factors, shares = self.changed(point)
            slope = (slack * point - self.shortfall(shares)).ravel()
            curvature = self._curvature(factors, shares) + np.diag(slack.ravel())
            step = -np.linalg.solve(curvature, slope).reshape(point.shape)
            trials = (point + step / 2**halving for halving in range(_HALVINGS))
            values = ((trial, self._value(trial, slack)) for trial in trials)
            before, (point, now) = now, next((each for each in values if each[1] < now), (point, now))
            if before - now <= enough:
                break
        return point

    def _inverse_factors(self, multipliers: Array) -> Complex:
        return np.eye(self.basis.shape[1]) - np.tensordot(self.functions.T @ multipliers, self.basis, 1)

    def _value(self, multipliers: Array, slack: Array) -> float:
        inverse = self._inverse_factors(multipliers)
        try:
            np.linalg.cholesky(inverse)
        except np.linalg.LinAlgError:
            return np.inf
        # R − 1 − X, written as X R X so that nothing cancels.
        x = np.eye(inverse.shape[1]) - inverse
        distance = np.einsum("wab,wba->", x @ np.linalg.solve(inverse, x), self.shares).real
        return float(distance + np.sum(multipliers * (slack * multipliers / 2 - self.shortfall(self.shares))))

    def _curvature(self, factors: Complex, shares: Complex) -> Array:
        """Σ over ω of f_k f_l · 2 Re Tr(B_c R B_d W), with the indices (k, c) and (l, d)."""
        functions, components = len(self.functions), len(self.basis)
        total = np.zeros((functions**2, components**2))
        pieces = 1 + len(shares) * components * self.basis[0].size // _ENTRIES_AT_ONCE
        for part in np.array_split(np.arange(len(shares)), pieces):
            first = np.tensordot(factors[part], self.basis, (1, 2)).transpose(0, 2, 3, 1)
            second = np.tensordot(shares[part], self.basis, (1, 2)).transpose(0, 1, 3, 2)
            traces = first.reshape(len(part), components, -1) @ second.reshape(len(part), -1, components)
            pairs = self.functions[:, None, part] * self.functions[:, part]
            total += pairs.reshape(-1, len(part)) @ (2 * traces.real).reshape(len(part), -1)
        ordered = total.reshape(functions, functions, components, components).transpose(0, 2, 1, 3)
        return ordered.reshape(functions * components, -1)
