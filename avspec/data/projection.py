"""Matrix data as scalar ones. For a Hermitian W, Tr(W G) has the spectrum Tr(W A), with the same kernel."""

from collections.abc import Iterable
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from avspec.base.arrays import Array, Complex, Indices
from avspec.kernels import kernel_named
from avspec.schema.spec import Spec
from avspec.schema.spec_keys import Data, SelfEnergy

# In errors. Two series that agree so closely everywhere are copies, as a solver's symmetrisation leaves them.
_SAME_NOISE = 0.02
# Of the largest datum. A series that stays below this is zero but for rounding.
_ROUNDING = 1e-13


class Component(NamedTuple):
    """One of the d² real degrees of freedom of a Hermitian matrix: Tr(matrix · A)."""

    row: int
    column: int
    imaginary: bool
    matrix: Complex


def components(size: int, real: bool = False) -> list[Component]:
    """An orthonormal basis of the Hermitian matrices, or of the real ones among them."""
    found = []
    for row, column in combinations_with_replacement(range(size), 2):
        for phase in (1,) if real or row == column else (1, 1j):
            matrix = np.zeros((size, size), complex)
            matrix[row, column], matrix[column, row] = phase, np.conj(phase)
            found.append(Component(row, column, phase != 1, matrix / np.linalg.norm(matrix)))
    return found


def embedded(matrix: Complex, copies: Iterable[tuple[list[int], bool]], size: int) -> Complex:
    """A Hermitian matrix, or a stack of them, in the place of each copy: its orbitals, and if transposed."""
    whole = np.zeros((*matrix.shape[:-2], size, size), complex)
    for orbitals, transposed in copies:
        whole[..., np.array(orbitals)[:, None], orbitals] = matrix.conj() if transposed else matrix
    return whole


class MatrixData:
    """The real and the imaginary part of each element make 2d² real series."""

    def __init__(self, spec: Spec) -> None:
        data = spec.data
        assert data.orbitals is not None
        self.spec, self.size, self._binned = spec, data.orbitals, data.bins is not None
        real, imag = (data.bins, data.imag_bins) if self._binned else (data.values, data.imag)
        assert real is not None
        self._series = self._flat(real, np.zeros(real.shape) if imag is None else imag)
        sizes = abs(self._series).reshape(-1, 2 * self.size**2).max(axis=0)
        self._series = self._series * (sizes > _ROUNDING * sizes.max())
        self._least = _ROUNDING * sizes.max()
        if self._binned:
            self._errors = self._series.std(axis=0) / np.sqrt(len(real))
        else:
            given = (data.errors, data.errors if data.imag_errors is None else data.imag_errors)
            shaped = (np.reshape(each, (-1, 1, 1)) if np.ndim(each) < 2 else each for each in given)  # type: ignore[arg-type]
            self._errors = self._flat(*(np.broadcast_to(each, real.shape) for each in shaped))  # type: ignore[arg-type]

    def scalar(self, matrix: Complex) -> Spec | None:
        """The spec of Tr(matrix · G), with the labels left out. None if that is zero throughout."""
        spec, trace = self.spec, float(matrix.trace().real)
        parts = self._factors(matrix)[: 1 + kernel_named(spec.kernel).is_complex]
        values = [self._series @ factors for factors in parts]
        # Copies that cancel leave rounding, and so do the bins of an element that does not vary.
        least = _SAME_NOISE * self._plain_errors(parts[0]) * self._binned + self._least
        if all((abs(each) <= least).all() for each in values):
            return None
        if self._binned and all((each.std(axis=0) <= least).all() for each in values):
            return self._of_means([each.mean(axis=0) for each in values], parts, trace)
        if not self._binned:
            return self._of_means(values, parts, trace)
        keys: dict[str, Any] = dict(zip(("bins", "imag_bins"), values, strict=False))
        return self._with(
            Data(axis=spec.data.axis, signs=spec.data.signs, rebin=spec.data.rebin, **keys), trace
        )

    def measured(self, matrix: Complex) -> Spec:
        """As `scalar`, but data that are zero stand as measured."""
        if spec := self.scalar(matrix):
            return spec
        parts = self._factors(matrix)[: 1 + kernel_named(self.spec.kernel).is_complex]
        # No fit takes data that are exactly zero.
        values = _SAME_NOISE**2 * self._errors_of(parts[0]) * np.resize([1, -1], len(self._errors))
        return self._of_means([values] * len(parts), parts, float(matrix.trace().real))

    def lopsided(self, row: int, column: int) -> bool:
        """Whether just one of an element and its mirror image is zero throughout, or they are conjugates."""
        one, other = (
            self._series[..., index] + 1j * self._series[..., self.size**2 + index]
            for index in (row * self.size + column, column * self.size + row)
        )
        least = _SAME_NOISE * self._errors[:, self.size**2 + row * self.size + column] + self._least
        conjugates = (abs(one - other.conj()) <= least).all() and np.ptp(one.real) + np.ptp(
            one.imag
        ) > least.max()
        return bool(one.any() != other.any() or conjugates)

    def _of_means(self, values: list[Array], parts: list[Array], trace: float) -> Spec:
        keys: dict[str, Any] = dict(zip(("values", "imag"), values, strict=False))
        keys |= dict(zip(("errors", "imag_errors"), map(self._errors_of, parts), strict=False))
        return self._with(Data(axis=self.spec.data.axis, **keys), trace)

    def _with(self, data: Data, trace: float) -> Spec:
        """A constraint or a constant holds for each diagonal element, and is zero off the diagonal."""
        spec, sigma = self.spec, self.spec.self_energy
        if isinstance(sigma, SelfEnergy) and sigma.constant is not None:
            sigma = SelfEnergy(constant=sigma.constant * trace)
        constraints = [each.model_copy(update={"value": each.value * trace}) for each in spec.constraints]
        keys = {"data": data, "constraints": constraints, "self_energy": sigma, "notes": [], "metadata": {}}
        return spec.model_copy(update=keys | {"chosen": None, "pilot": None})

    def _factors(self, matrix: Complex) -> list[Array]:
        """Of the series, for the real and for the imaginary part of Tr(matrix · G)."""
        turned = matrix.T
        return [self._flat(turned.real, -turned.imag), self._flat(turned.imag, turned.real)]

    def _errors_of(self, factors: Array) -> Array:
        """Copies add up as they are, and other series in quadrature.

        Where that leaves no error, the series count as independent, or else have the errors of the diagonal.
        """
        plain = self._plain_errors(factors)
        if plain.max() <= self._least * self._binned:
            return np.asarray(self._errors[:, : self.size**2 : self.size + 1].mean(axis=1))
        if self._binned:
            return plain
        originals, signs = self._copies
        used = np.flatnonzero(factors * signs)
        groups = originals[used, None] == np.unique(originals[used])
        errors = np.linalg.norm((self._errors[:, used] * (factors * signs)[used]) @ groups, axis=1)
        return np.asarray(errors) if errors.max() > _SAME_NOISE * plain.max() else plain

    def _plain_errors(self, factors: Array) -> Array:
        used = np.flatnonzero(factors)
        return np.asarray(np.linalg.norm(self._errors[:, used] * factors[used], axis=1))

    @cached_property
    def _copies(self) -> tuple[Indices, Array]:
        """Which series each is a copy of, and with which sign. A zero has no noise, and the sign 0."""
        series, count = self._series, self._series.shape[1]
        originals, signs = np.arange(count), np.asarray(series.any(axis=0), float)
        sizes, slack = abs(series).mean(axis=0), _SAME_NOISE * self._errors + self._least
        for index in np.flatnonzero(signs):
            alike: NDArray[np.bool_] = abs(sizes - sizes[index]) <= slack[:, index].mean()
            for other in np.flatnonzero((alike & (originals == np.arange(count)) & (signs != 0))[:index]):
                for sign in (1, -1):
                    if (abs(series[:, index] - sign * series[:, other]) <= slack[:, index]).all():
                        originals[index], signs[index] = other, sign
        return originals, signs

    @staticmethod
    def _flat(real: Array, imag: Array) -> Array:
        return np.concatenate([part.reshape(*part.shape[:-2], -1) for part in (real, imag)], axis=-1)
