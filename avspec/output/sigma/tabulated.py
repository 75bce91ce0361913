"""What each code's module is given to write."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from avspec.base.arrays import Array
from avspec.base.errors import SpecError
from avspec.output.sigma.structure import Matrices, Remark, Structure

# That is 400 MB, nearly all of it the zeros off the diagonals.
_MAX_ENTRIES = 25_000_000

Complex = NDArray[np.complex128]


@dataclass(frozen=True)
class Sigma:
    omega: Array
    values: dict[str, Complex]
    """Σ(ω) of each block, Σ∞ included: one number for each frequency, or one matrix."""
    constants: dict[str, float]
    """Of the blocks that are single functions."""
    structure: Structure
    matrices: Matrices
    """As the code's `arrange` gave them."""
    remarks: list[Remark]

    def arrays(self) -> dict[str, Complex]:
        """Each matrix as frequencies × d × d."""
        sizes = {name: self.structure.size(blocks) for name, blocks in self.matrices.items()}
        if self.omega.size * sum(size**2 for size in sizes.values()) > _MAX_ENTRIES:
            raise SpecError(
                "write-for", f"would write over {_MAX_ENTRIES:,} numbers; give a --mesh of fewer points"
            )
        arrays = {}
        for name, blocks in self.matrices.items():
            array = arrays[name] = np.zeros((self.omega.size, sizes[name], sizes[name]), np.complex128)
            for index, block in enumerate(blocks):
                start, size = self.structure.size(blocks[:index]), self.structure.size([block])
                array[:, start : start + size, start : start + size] = self.values[block].reshape(
                    -1, size, size
                )
        return arrays

    def comments(self) -> list[str]:
        """The remarks, one line each, so that they stay with the file."""
        return [" ".join(f"avspec, {level}: {message}".split()) for level, message in self.remarks]
