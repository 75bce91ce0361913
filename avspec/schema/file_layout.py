"""What a self-energy's file holds besides its spectra, and what the way back to its code needs."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field, ValidationError

from avspec.base.errors import SpecError
from avspec.schema.document import Growing

KEY = "file_layout"
"""In the `metadata` of each block's spec."""
# Eighteen whole f shells. A block takes up to a second to write, and a server answers within one request.
MAX_BLOCKS = 252


class ConstantMatrix(Growing):
    real: list[list[float]]
    imag: list[list[float]]


class FileLayout(Growing):
    count: int | None = None
    """Of the blocks that have a spectrum."""
    order: list[str] = Field(default_factory=list)
    """All blocks as the file has them, if some are static."""
    static: dict[str, float] = Field(default_factory=dict)
    """The blocks that have no spectrum to find and are not run, with the constant that stands for each."""
    s_oo: list[float] | None = None
    edc: list[float] | None = None
    matrices: dict[str, int] = Field(default_factory=dict)
    """With --matrix: every block as the file has them, with its d. `metadata.block` is one of these names,
    such as `up` or `0/up`, `count` counts whole blocks, and `order` and `static` are empty."""
    static_matrices: dict[str, ConstantMatrix] = Field(default_factory=dict)
    """Those of `matrices` that are zero or constant throughout, and are not run."""


def file_layout(metadata: Mapping[str, Any]) -> FileLayout:
    try:
        return FileLayout.model_validate(metadata.get(KEY, {}))
    except ValidationError:
        raise SpecError(f"metadata.{KEY}", "is not what the reader wrote; read the data file again") from None
