"""A table with the axis and then the d² elements, row by row."""

import math
import re
from typing import Any

import numpy as np

from avspec.base.errors import SpecError
from avspec.readers.formats.brackets import MARK
from avspec.readers.infer.blocks import check_errors
from avspec.readers.infer.names import domain_of
from avspec.readers.matrix.elements import check_orbitals
from avspec.readers.series import KEY_OF_ROLE, Findings, Matrices, Table

_EXAMPLES = "such as axis,re,err or axis,re,im,err_re,err_im"
# The indices stand within so many characters of the end of a name.
_LONGEST_NAME = 40


def from_table(table: Table, stated: str | None, findings: Findings) -> Matrices:
    """`stated` has the roles of the axis and of the first element's columns."""
    if table.header.removed_constants or table.covariance is not None:
        raise SpecError("matrix", "needs a file of whole matrices, and this one has single functions")
    count = table.numbers.shape[1] - 1
    roles = _stated_roles(stated) if stated else _usual_roles(table)
    size = math.isqrt(count // len(roles))
    if size < 2 or count != len(roles) * size**2:
        raise SpecError(
            "columns" if stated else "matrix",
            f"needs the axis and then all d² elements of a matrix, but {count} columns follow the first; "
            f"give --columns with the roles for one element, {_EXAMPLES}, or leave out --matrix",
        )
    check_orbitals(size, "the file")
    _check_names(table.names[1:], size, len(roles))
    axis = table.numbers[:, 0]
    if np.unique(axis).size < max(axis.size, 2):
        raise SpecError(
            "file", "needs two or more rows, each with its own point of the axis in front; mend it"
        )
    check_errors(table, [1 + each for each in range(count) if "err" in roles[each % len(roles)]], "file")
    entries = table.numbers[:, 1:].reshape(axis.size, size, size, len(roles))
    parts: dict[str, Any] = {
        KEY_OF_ROLE[role]: entries[..., i] for i, role in enumerate(roles) if role != "-"
    }
    if "imag" in parts:
        parts["values"] = parts["values"] + 1j * parts.pop("imag")
    findings.columns = ",".join(["axis", *roles])
    remark = (
        f"The columns after the axis were read row by row, as the elements [0, 0], [0, 1], …, each with "
        f"{','.join(roles)}. If they run column by column, the result is the transpose."
    )
    return Matrices("1", axis, header=table.header, remark=remark, **parts)


def _check_names(names: tuple[str, ...], size: int, each: int) -> None:
    """Names such as `ReG_01` must not tell of another order. They may count from 0 or from 1."""
    if late := [name for name in names if domain_of(name)]:
        raise SpecError(
            "file", f"the axis {late[0][:_LONGEST_NAME]!r} must be the first column; move it there"
        )
    found = [re.search(r"(?<!\d)(\d)\D{0,2}(\d)\D{0,9}$", name[-_LONGEST_NAME:]) for name in names]
    places = np.array([(int(match[1]), int(match[2])) for match in found if match])
    if len(places) != each * size**2 or np.ptp(places) != size - 1:
        return
    wrong = (places - places.min() != np.repeat(list(np.ndindex(size, size)), each, axis=0)).any(axis=1)
    if wrong.any():
        raise SpecError(
            "file",
            f"column {wrong.argmax() + 2} is named {names[wrong.argmax()][:_LONGEST_NAME]!r}, but a matrix "
            "is read row by row, with the columns of each element side by side; write them in that order",
        )


def _stated_roles(stated: str) -> list[str]:
    first, *roles = stated.replace(",", " ").lower().split() or [""]
    keys = [KEY_OF_ROLE.get(role) for role in roles if role != "-"]
    needs = {"imag_errors": {"imag", "errors"}}
    complete = {"values"}.union(*(needs.get(key or "", ()) for key in keys)) <= set(keys)
    if first != "axis" or None in keys or len(set(keys)) < len(keys) or not complete:
        raise SpecError(
            "columns", f"with --matrix, names the axis and then the columns of one element, {_EXAMPLES}"
        )
    return roles


def _usual_roles(table: Table) -> list[str]:
    """No number is both d² and 2d²."""
    if MARK in table.names:
        raise SpecError(
            "columns",
            f"is required for a matrix with errors in brackets; give the roles for one element, {_EXAMPLES}",
        )
    count = table.numbers.shape[1] - 1
    return ["re"] if math.isqrt(count) ** 2 == count and not table.paired else ["re", "im"]
