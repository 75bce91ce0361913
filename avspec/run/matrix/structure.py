"""Which orbitals the data couple, which blocks are equal, and which are real."""

from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.sparse import csgraph

from avspec.base import limits
from avspec.base.arrays import Complex
from avspec.base.errors import SpecError
from avspec.data.likelihood import Likelihood
from avspec.data.problem import Problem, finest
from avspec.data.projection import Component, MatrixData, components, embedded
from avspec.data.survey import trial_frequencies
from avspec.run.matrix.signals import Signal, signal_of
from avspec.schema.spec import Spec

# The chance that noise alone couples two orbitals of a matrix, or tells two equal blocks apart.
_BY_CHANCE = 1e-3
# Equal data are averaged only if their errors, and their misfits, are within this factor of each other.
_AS_GOOD = 2


@dataclass(frozen=True)
class Block:
    """Coupled orbitals. Where several sets of them have the same data, those are averaged."""

    copies: list[tuple[list[int], bool]]
    """The orbitals of each, and whether its matrix is the transpose, as in a Kramers pair."""
    real: bool
    empty: bool
    """Whether the data show no spectrum at all, as for the Σ of an uncorrelated orbital."""

    @property
    def orbitals(self) -> list[int]:
        return self.copies[0][0]

    def embedded(self, matrix: Complex, size: int) -> Complex:
        return embedded(matrix, self.copies, size)


def element(row: int, column: int) -> str:
    return f"element [{row}, {column}]"


def posed(spec: Spec, name: str) -> Problem:
    try:
        return finest(spec)
    except SpecError as error:
        raise SpecError(error.field, f"{name}: {error.message}") from None


class Structure:
    def __init__(self, data: MatrixData) -> None:
        self.data, size = data, data.size
        self.trace = posed(data.measured(np.eye(size, dtype=complex)), "the trace")
        _, likelihood, found = self.trace
        self._omega = trial_frequencies(self.trace.spec, likelihood)
        self._omega = self._omega[
            abs(self._omega) <= 2 * abs(found.compact.omega).max() + likelihood.resolution
        ]
        self.signals = {each[:3]: self.signal(each.matrix) for each in components(size)}
        """By row, column and whether the part is imaginary."""
        coupled = np.zeros((size, size), bool)
        for (row, column, _), signal in self.signals.items():
            coupled[row, column] |= self._stands_out([signal])
        self.blocks: list[Block] = []
        count, labels = csgraph.connected_components(coupled, directed=False)
        for orbitals in (np.flatnonzero(labels == label).tolist() for label in range(count)):
            self._add(orbitals, empty=len(orbitals) == 1 and not coupled[orbitals[0], orbitals[0]])
        if all(block.empty for block in self.blocks):
            raise SpecError(
                "data.values", "are within their errors of zero in every element; check the errors"
            )

    def scalar(self, block: Block, matrix: Complex) -> Spec:
        """The data of Tr(matrix · G) in a block."""
        return self.data.measured(block.embedded(matrix, self.data.size) / len(block.copies))

    def likelihood(self, spec: Spec) -> Likelihood:
        """With any floor on the errors that the trace needs."""
        return Likelihood(spec.model_copy(update={"error_floor": self.trace.spec.error_floor}))

    def signal(self, matrix: Complex) -> Signal | None:
        """Of Tr(matrix · G). None if that is exactly zero."""
        if (spec := self.data.scalar(matrix)) is None:
            return None
        try:
            likelihood = self.likelihood(spec)
        except SpecError as error:
            # Data that are a mere constant leave nothing once that is taken out.
            if error.field != "data.values":
                raise
            return None
        return signal_of(spec, likelihood, self._omega, self.trace.survey.compact.total)

    @property
    def reach(self) -> float:
        """Beyond this frequency the trace has no weight."""
        return float(abs(self._omega).max())

    def alike(self, first: Complex, second: Complex) -> bool:
        """Whether the data of Tr(first · G) and Tr(second · G) are equal within their errors, and as good."""
        if self._stands_out([self.signal(first - second)]):
            return False
        one, other = self.signal(first), self.signal(second)
        if not (one and other):
            return True
        return all(
            max(pair) <= _AS_GOOD * min(pair)
            for pair in ((one.error, other.error), (one.misfit, other.misfit))
        )

    def _stands_out(self, signals: list[Signal | None]) -> bool:
        given = [each for each in signals if each]
        limit = special.chdtri(sum(each.directions for each in given), _BY_CHANCE / self.data.size**2)
        return bool(given and sum(each.chi2 for each in given) > limit)

    def _add(self, orbitals: list[int], empty: bool) -> None:
        size, parts = self.data.size, components(len(orbitals))
        if len(orbitals) > limits.MAX_COUPLED_ORBITALS:
            raise SpecError(
                "data.values",
                f"couple {len(orbitals)} orbitals, and a block may have at most "
                f"{limits.MAX_COUPLED_ORBITALS}. Rotate to a basis in which the matrix falls into blocks, "
                "or take fewer orbitals",
            )
        imaginary = [
            self.signals[orbitals[each.row], orbitals[each.column], True] for each in parts if each.imaginary
        ]
        real = not self._stands_out(imaginary)

        def differs(earlier: Block, transposed: bool, part: Component) -> bool:
            first, second = (
                Block([copy], real, empty) for copy in (earlier.copies[0], (orbitals, transposed))
            )
            return not self.alike(first.embedded(part.matrix, size), second.embedded(part.matrix, size))

        for earlier in (
            each for each in self.blocks if (len(each.orbitals), each.empty) == (len(orbitals), empty)
        ):
            for transposed in (False,) if real else (False, True):
                if not any(differs(earlier, transposed, part) for part in parts):
                    earlier.copies.append((orbitals, transposed))
                    return
        self.blocks.append(Block([(orbitals, False)], real, empty))
