"""The errors that the user gives for a matrix."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from avspec.base.errors import SpecError
from avspec.kernels.axes import AXIS_TOLERANCE
from avspec.readers import second_files
from avspec.readers.arrays import array_table, is_beta, key_of
from avspec.readers.codes import read_table
from avspec.readers.formats.archives import open_archive
from avspec.readers.formats.source import Source
from avspec.readers.matrix import elements
from avspec.readers.matrix.shapes import matrices_last
from avspec.readers.series import Findings, Matrices, Table
from avspec.readers.settings import Percent, Settings

# The axis and an error for each part. More columns are those of single elements.
_WIDEST_SHARED = 3


def with_second_files(
    block: Matrices, settings: Settings, second: dict[str, Table], findings: Findings
) -> Matrices:
    """These go by the rows of the data file, so they come before any row is moved or dropped."""
    for name in ("covariance", "covariance-order"):
        if settings.given(name):
            raise SpecError(name, "is not taken for matrices; give --errors, or the bins")
    if "signs" in second:
        series = second_files.with_signs(elements.diagonal_mean(block), second["signs"])
        block = replace(block, signs=series.signs)
    if "errors" not in settings.files:
        return block
    content = _content(settings.files["errors"])
    if isinstance(content, Table) and _is_shared(content, block):
        series = second_files.with_errors(elements.diagonal_mean(block), content, findings)
        return with_errors(block, series.arrays(elements.ERROR_KEYS))
    _note_replaced(block, "the second file", findings)
    errors = _from_table(content, block) if isinstance(content, Table) else content
    if errors.shape != block.values.shape:
        raise SpecError(
            "errors",
            f"holds matrices of shape {errors.shape}, but the data have {block.values.shape}; give one error "
            "for each element and point, or one a point",
        )
    return with_errors(block, parts_of(errors, "errors"))


def parts_of(errors: NDArray[Any], option: str) -> dict[str, Any]:
    """A complex array holds the errors of the two parts, unless it is real in all but its type."""
    if (negative := np.minimum(errors.real, errors.imag) < 0).any():
        where = np.argwhere(negative)[0].tolist()
        raise SpecError(option, f"the error at {where} is negative; errors are standard deviations")
    return {"errors": errors.real} | ({"imag_errors": errors.imag} if errors.imag.any() else {})


def with_errors(block: Matrices, errors: dict[str, Any]) -> Matrices:
    """In place of any that it has."""
    spread = {key: elements.for_all_elements(each, block.values.shape) for key, each in errors.items()}
    return replace(block, errors=spread.get("errors"), imag_errors=spread.get("imag_errors"))


def with_stated_errors(block: Matrices, stated: Percent | float | str, findings: Findings) -> Matrices:
    """With none, if they are to be estimated."""
    if isinstance(stated, str):
        _note_replaced(block, "an estimate", findings)
        return with_errors(block, {})
    if not isinstance(stated, Percent):
        _note_replaced(block, f"{stated:g}", findings)
        return with_errors(block, {"errors": stated})
    _note_replaced(block, f"{stated.share:.3g} √|G_aa G_bb|", findings)
    # An off-diagonal element passes through zero, and its noise does not.
    size = abs(block.values)
    scale = np.maximum(elements.geometric_means(elements.on_diagonal(size)), size)
    return with_errors(block, {"errors": stated.share * scale})


def _note_replaced(block: Matrices, by: str, findings: Findings) -> None:
    """By the scalar step, which also refuses errors for bins."""
    second_files.with_stated_errors(elements.diagonal_mean(block), block.axis, by, findings)


def _content(source: Source) -> Table | NDArray[Any]:
    with open_archive(source, "errors") as archive:
        if archive is None:
            return read_table(source.text("errors"), "errors", Findings())
        paths = [path for path in archive.loaders if not is_beta(path)]
        paths = [path for path in paths if key_of(path) == "errors"] or paths
        if len(paths) != 1:
            raise SpecError("errors", f"{source.name} must hold one array, or one named 'errors'")
        array = archive.numbers(paths[0])
        if array.squeeze().ndim < 3:
            return array_table(archive, paths[0])
        return matrices_last(array, paths[0], "errors")[0]


def _is_shared(table: Table, block: Matrices) -> bool:
    return table.numbers.shape[1] <= _WIDEST_SHARED or table.numbers.shape == (1, block.axis.size)


def _from_table(table: Table, block: Matrices) -> NDArray[Any]:
    """In the layout of a text of the data: the axis, and one column or two for each element."""
    (rows, width), size = table.numbers.shape, elements.orbitals(block)
    if rows != block.axis.size or width - 1 not in (size**2, 2 * size**2):
        raise SpecError(
            "errors",
            f"has {rows} × {width} numbers; give {block.axis.size} rows, each with the axis and then one "
            f"error for all elements, or one or two for each of the {size**2}",
        )
    slack = AXIS_TOLERANCE * abs(block.axis).max()
    if block.has_axis and not np.allclose(table.numbers[:, 0], block.axis, rtol=0, atol=slack):
        raise SpecError("errors", "does not start with the data's axis; give the same one")
    entries = table.numbers[:, 1:].reshape(rows, size, size, -1)
    return entries[..., 0] if entries.shape[-1] == 1 else entries[..., 0] + 1j * entries[..., 1]
