"""Which indices of an array are those of the matrix."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from avspec.base import limits
from avspec.base.errors import SpecError
from avspec.readers.matrix.elements import check_orbitals

# With fewer, an index would as likely count spins, or the two parts of a complex number.
FEWEST_POINTS = 3


def _places(shape: tuple[int, ...]) -> list[int]:
    """Where two neighbouring indices of one length start, with room for the points in another."""
    if len(shape) not in (3, 4):
        return []
    return [
        place
        for place in range(len(shape) - 1)
        if shape[place] == shape[place + 1] and max(shape[:place] + shape[place + 2 :]) >= FEWEST_POINTS
    ]


def _is_paired(array: NDArray[Any]) -> bool:
    return not np.iscomplexobj(array) and array.shape[-1:] == (2,) and bool(_places(array.shape[:-1]))


def matrices_last(array: NDArray[Any], path: str, option: str) -> tuple[NDArray[Any], str]:
    """The array with the two indices of the matrix last, and in words how it was read."""
    shape = array.shape
    if array.ndim > 3 and array.squeeze().ndim >= 3:
        array = array.squeeze()
    if paired := _is_paired(array):
        array = array[..., 0] + 1j * array[..., 1]
    places = _places(array.shape)
    if not places:
        raise SpecError(
            option,
            f"{path!r} has shape {shape}, but --matrix needs points × d × d or d × d × points, with one more "
            "index for bins; save it so",
        )
    if len(places) > 1:
        # As many bins as points look like a large matrix with hardly any points.
        sizes = {place: array.shape[place] for place in places}
        places = [place for place in places if sizes[place] < max(array.shape)] or places
        places = [place for place in places if sizes[place] <= limits.MAX_ORBITALS] or places[:1]
    check_orbitals(array.shape[places[0]], repr(path))
    if len(places) > 1:
        raise SpecError(
            option,
            f"the shape {shape} of {path!r} does not tell which indices are those of the matrix; leave out "
            "one point or bin, or save one spin at a time",
        )
    indices = [":"] * array.ndim + ["Re or Im"] * paired
    indices[places[0] : places[0] + 2] = "a", "b"
    words = f"Element [a, b] is entry [{', '.join(indices)}] of {path}."
    return np.moveaxis(array, (places[0], places[0] + 1), (-2, -1)), words
