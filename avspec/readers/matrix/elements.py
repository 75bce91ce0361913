"""What is done to all elements of a block alike, and the scalar functions that it holds."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from avspec.base import limits
from avspec.base.arrays import Array, Indices
from avspec.base.errors import SpecError
from avspec.readers.series import Matrices, Series

ERROR_KEYS = ("errors", "imag_errors")


def orbitals(block: Matrices) -> int:
    return int(block.values.shape[-1])


def is_binned(block: Matrices) -> bool:
    return block.values.ndim == 4


def mean(block: Matrices) -> NDArray[Any]:
    """Roughly averaged, if it comes in bins."""
    return np.asarray(block.values.mean(axis=0)) if is_binned(block) else block.values


def sigma(block: Matrices) -> Array:
    """A rough error of each element at each point, zero where none is known."""
    if is_binned(block):
        return np.asarray(block.values.std(axis=0) / np.sqrt(len(block.values)))
    return np.asarray(np.max([np.zeros(block.values.shape), *stated_errors(block).values()], axis=0))


def stated_errors(block: Matrices) -> dict[str, Any]:
    return {key: errors for key in ERROR_KEYS if (errors := getattr(block, key)) is not None}


def on_diagonal(array: NDArray[Any]) -> NDArray[Any]:
    return array.diagonal(axis1=-2, axis2=-1)


def geometric_means(diagonal: Array) -> Array:
    """√(x_a x_b) from points × d, the scale of element [a, b] in a positive matrix."""
    return np.asarray(np.sqrt(diagonal[:, :, None] * diagonal[:, None, :]))


def diagonal_mean(block: Matrices, among: Indices | None = None) -> Series:
    """Over the orbitals that are not zero throughout, so that it has the weight of one of them."""
    diagonal = on_diagonal(block.values)
    if among is None:
        used = diagonal.reshape(-1, orbitals(block)).any(axis=0)
        among = np.flatnonzero(used | ~used.any())
    average = diagonal[..., among].mean(axis=-1)
    real, imag = ("bins", "imag_bins") if is_binned(block) else ("values", "imag")
    arrays = {real: average.real, imag: average.imag if np.iscomplexobj(average) else None}
    # The orbitals may be copies of each other, so their errors are not taken to average out.
    arrays |= {key: on_diagonal(each)[:, among].mean(axis=-1) for key, each in stated_errors(block).items()}
    return Series(block.name, block.axis, block.header, block.has_axis, signs=block.signs, **arrays)


def take(block: Matrices, points: Indices) -> Matrices:
    """Only these points, in this order."""
    if np.array_equal(points, np.arange(block.axis.size)):
        return block
    errors = {key: each[points] for key, each in stated_errors(block).items()}
    return replace(block, axis=block.axis[points], values=block.values[..., points, :, :], **errors)


def adjoint(block: Matrices, where: NDArray[np.bool_]) -> Matrices:
    """With G† in place of G at these points."""
    arrays = {"values": block.values} | stated_errors(block)
    turned: dict[str, Any] = {
        key: np.where(where[:, None, None], each.swapaxes(-1, -2).conj(), each)
        for key, each in arrays.items()
    }
    return replace(block, **turned)


def as_data(block: Matrices) -> dict[str, Any]:
    """Under the keys of a spec's `data`. Errors that all elements share are given once."""
    real, imag = ("bins", "imag_bins") if is_binned(block) else ("values", "imag")
    data = {"axis": block.axis, real: block.values.real, "signs": block.signs}
    for key, each in stated_errors(block).items():
        data[key] = each[:, 0, 0] if (each == each[:, :1, :1]).all() else each
    if np.iscomplexobj(block.values):
        data[imag] = block.values.imag
    else:
        data.pop("imag_errors", None)
    return data


def for_all_elements(errors: Array | float, shape: tuple[int, ...]) -> Array:
    """From one number, one a point, or one for each element already."""
    array = np.asarray(errors, dtype=float)
    return np.broadcast_to(array[:, None, None] if array.ndim == 1 else array, shape)


def check_orbitals(size: int, subject: str) -> None:
    if size > limits.MAX_ORBITALS:
        raise SpecError(
            "matrix",
            f"takes up to {limits.MAX_ORBITALS} orbitals, and {subject} has {size}; save the blocks into "
            "which it falls one by one",
        )
