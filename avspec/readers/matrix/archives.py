"""Matrices among the arrays of an archive: one array by itself, or several with telling names."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from avspec.base.errors import SpecError
from avspec.readers.arrays import array_table, beta_near, key_of
from avspec.readers.formats.archives import Archive
from avspec.readers.infer.names import domain_of
from avspec.readers.infer.orientation import rows_are_bins
from avspec.readers.matrix import elements, errors
from avspec.readers.matrix.shapes import FEWEST_POINTS, matrices_last
from avspec.readers.series import Findings, Header, Matrices, Series, Table
from avspec.readers.settings import Settings


def read_arrays(
    archive: Archive, path: str, bundle: dict[str, str] | None, settings: Settings, findings: Findings
) -> Table | list[Series]:
    """`bundle` has the paths by key, if `path` is a group of arrays."""
    paths = bundle or _with_neighbours(archive, path)
    real, imag = ("bins", "imag_bins") if "bins" in paths else ("values", "imag")
    if "covariance" in paths and real == "values" and not settings.given("errors"):
        raise SpecError("errors", "is required, since the file's covariance is not taken for a matrix")
    if real not in paths:
        raise SpecError("matrix", "needs the real parts too; save the matrices as one complex array")
    array = archive.numbers(paths[real])
    if not bundle and array.squeeze().ndim == 2:
        return array_table(archive, path)
    values, remark = matrices_last(array, paths[real], "file")
    if imag in paths:
        other = archive.numbers(paths[imag])
        if other.shape != array.shape or np.iscomplexobj(other) or np.iscomplexobj(values):
            raise SpecError("dataset", f"{paths[imag]!r} and {paths[real]!r} must be real and of one shape")
        values = values + 1j * matrices_last(other, paths[imag], "file")[0]
    axis, signs = (_line(archive, paths[key]) if key in paths else None for key in ("axis", "signs"))
    if values.ndim == 4:
        if not (real == "bins" or signs is not None or settings["bins"] or settings.given("signs")):
            raise SpecError(
                "bins",
                f"{paths[real]!r} of shape {array.shape} has an index besides the points and the matrix; "
                "give --bins if it counts bins, or else save one spin or momentum",
            )
        values = values if _bins_come_first(values, axis, signs, findings) else values.swapaxes(0, 1)
        remark += f" It holds {len(values)} bins of {values.shape[1]} points."
    elif real == "bins" or signs is not None or settings["bins"]:
        raise SpecError("bins", f"need one more index than {paths[real]!r} has; leave them out, or save it")
    size = values.shape[-3]
    if axis is not None and axis.size != size:
        raise SpecError(
            "dataset", f"{paths['axis']!r} has {axis.size} points, but {paths[real]!r} has {size}; mend one"
        )
    header = Header(beta_near(archive, path), domain=domain_of(paths.get("axis", "").rpartition("/")[2]))
    points = np.arange(float(size)) if axis is None else axis
    block = Matrices("1", points, values, header, axis is not None, signs=signs, remark=remark)
    used = {key: paths[key] for key in ("axis", real, imag, "signs") if key in paths}
    if not elements.is_binned(block):
        stated = {key: paths[key] for key in elements.ERROR_KEYS if key in paths}
        block, used = _with_errors(block, archive, stated), used | stated
    if len(used) > 1:
        named = ", ".join(f"{each} as {key}" for key, each in used.items())
        findings.note("arrays", f"The arrays were read by their names: {named}.")
    return [replace(elements.diagonal_mean(block), whole=block)]


def _with_neighbours(archive: Archive, path: str) -> dict[str, str]:
    """An array whose own name says nothing still belongs to the one axis beside it."""
    group = path.rpartition("/")[0]
    axes = [
        other
        for other in archive.loaders
        if other != path and other.rpartition("/")[0] == group and key_of(other) == "axis"
    ]
    key = "bins" if key_of(path) == "bins" and archive.format != "npy" else "values"
    if len(axes) == 1 and (line := archive.raw(axes[0]).squeeze()).ndim == 1:
        shape = archive.raw(path).squeeze().shape
        return {key: path} | ({"axis": axes[0]} if line.size in shape else {})
    return {key: path}


def _line(archive: Archive, path: str) -> NDArray[Any]:
    line = archive.numbers(path).squeeze()
    if np.iscomplexobj(line) and not (line.real.any() and line.imag.any()):
        line = line.real + line.imag
    if line.ndim != 1 or np.iscomplexobj(line):
        raise SpecError("dataset", f"{path!r} must be one row of real numbers; mend it")
    return line


def _bins_come_first(
    values: NDArray[Any], axis: NDArray[Any] | None, signs: NDArray[Any] | None, findings: Findings
) -> bool:
    """By the length of the axis or of the signs, or else by the numbers."""
    fitting = [
        first
        for first, (count, size) in ((True, values.shape[:2]), (False, values.shape[1::-1]))
        if size >= FEWEST_POINTS
        and (axis is None or axis.size == size)
        and (signs is None or signs.size == count)
    ]
    if len(fitting) < 2:
        return fitting != [False]
    first = rows_are_bins(elements.on_diagonal(values).sum(axis=-1))
    if first is None:
        message = "The bins were taken to come before the points, which the numbers do not confirm."
        findings.note("bins_unalike", f"{message} If they come after, save them first.", "caution")
    return first is not False


def _with_errors(block: Matrices, archive: Archive, paths: dict[str, str]) -> Matrices:
    found: dict[str, Any] = {}
    for key, path in paths.items():
        array = archive.numbers(path)
        array = matrices_last(array, path, "file")[0] if array.squeeze().ndim > 2 else array.squeeze()
        if array.shape not in ((), block.axis.shape, block.values.shape):
            raise SpecError(
                "dataset",
                f"{path!r} has shape {array.shape}; it must hold one error, one a point, or one for each "
                "element and point",
            )
        parts = errors.parts_of(array, "file")
        found |= parts if key == "errors" else {key: parts["errors"]}
    return errors.with_errors(block, found)
