"""A table with the axis and then the d² elements, row by row."""

import math
from typing import Any

import numpy as np

from avspec.base.errors import SpecError
from avspec.readers.formats.brackets import MARK
from avspec.readers.infer.blocks import check_errors
from avspec.readers.matrix.elements import check_orbitals
from avspec.readers.series import KEY_OF_ROLE, Findings, Matrices, Table

_EXAMPLES = "such as axis,re,err or axis,re,im,err_re,err_im"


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
