"""A spec whose data are matrices, under the options."""

from collections.abc import Container
from typing import Any

from avspec.base.errors import SpecError
from avspec.readers.matrix import elements, errors
from avspec.readers.matrix.finishing import finish, show
from avspec.readers.series import Findings, Matrices, Table
from avspec.readers.settings import Settings
from avspec.schema.document import without_notes
from avspec.schema.spec import Spec, parse_spec
from avspec.schema.spec_keys import Data


def holds_matrices(content: object) -> bool:
    """Of a file's content, before anything in it has been checked."""
    data = content.get("data") if isinstance(content, dict) else None
    keys = ("values", "imag", "bins", "imag_bins")
    return isinstance(data, dict) and any(_depth(data.get(key)) > 2 for key in keys)


def _depth(entry: object) -> int:
    depth = 0
    while isinstance(entry, list) and entry:
        entry, depth = entry[0], depth + 1
    return depth


def matrix_spec(
    spec: dict[str, Any],
    changes: list[str],
    notes_on_errors: Container[str],
    settings: Settings,
    second: dict[str, Table],
    findings: Findings,
) -> Spec:
    """`spec` has the options' keys already, and `changes` are the options that change its data."""
    if not holds_matrices(spec):
        raise SpecError("matrix", "needs data of shape points × d × d, unlike this spec's; leave it out")
    if changes and not spec["data"].keys() & {"errors", "imag_errors", "covariance", "bins"}:
        spec["data"]["errors"] = 0.0
    parsed = parse_spec(spec)
    findings.kernel, findings.beta, findings.notes = parsed.kernel, parsed.beta, list(parsed.notes)
    block = _block(parsed.data)
    show(block, findings)
    if not changes:
        return parsed
    if settings.given("errors"):
        findings.notes = without_notes(findings.notes, notes_on_errors)
        spec.pop("errors_estimated", None)
    spec |= {"beta": parsed.beta, "data": {"rebin": parsed.data.rebin}}
    block = errors.with_second_files(block, settings, second, findings)
    return finish(block, spec, settings, findings, extend=False)


def _block(data: Data) -> Matrices:
    real, imag = (data.values, data.imag) if data.bins is None else (data.bins, data.imag_bins)
    assert real is not None
    block = Matrices("1", data.axis, real if imag is None else real + 1j * imag, signs=data.signs)
    stated = {key: each for key in elements.ERROR_KEYS if (each := getattr(data, key)) is not None}
    return errors.with_errors(block, stated)
