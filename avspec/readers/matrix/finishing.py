"""The last steps for a matrix from a data file or a spec: its points, its errors, and the spec."""

from dataclasses import replace
from typing import Any

import numpy as np

from avspec.base import limits
from avspec.base.errors import SpecError
from avspec.kernels import kernel_named
from avspec.readers.infer.tidy import select_points
from avspec.readers.matrix import elements, errors, estimate
from avspec.readers.series import Findings, Matrices, Series
from avspec.readers.settings import Settings
from avspec.schema.spec import Spec, parse_spec


def show(block: Matrices, findings: Findings) -> None:
    """For `inspect`."""
    findings.series, findings.orbitals = elements.diagonal_mean(block), elements.orbitals(block)


def finish(
    block: Matrices, spec: dict[str, Any], settings: Settings, findings: Findings, extend: bool = True
) -> Spec:
    """`extend` allows for more than the data's own errors on a self-energy."""
    counted = Series(block.name, block.axis, values=np.arange(float(block.axis.size)))
    kept = select_points(counted, kernel_named(spec["kernel"]), settings, findings).values
    assert kept is not None
    block = elements.take(block, kept.astype(np.intp))
    _check_size(block)
    if settings["errors"] is not None:
        block = errors.with_stated_errors(block, settings["errors"], findings)

    def assemble(block: Matrices) -> Spec:
        show(block, findings)
        data = spec.get("data", {}) | elements.as_data(block)
        return parse_spec(spec | {"data": data, "notes": findings.notes})

    if elements.is_binned(block):
        return assemble(block)
    if not elements.sigma(block).any():
        parsed = assemble(errors.with_errors(block, {"errors": 1.0}))
        _check_order(block)
        block = estimate.estimated(replace(block, errors=None, imag_errors=None), parsed, findings)
    else:
        parsed = assemble(block)
        own_errors = extend and not (settings.given("errors") or settings.given("variance-scale"))
        if not (parsed.self_energy and own_errors and (larger := estimate.extended(block, parsed, findings))):
            return parsed
        block = larger
    spec["errors_estimated"] = True
    return assemble(block)


def _check_order(block: Matrices) -> None:
    """A data file has been sorted by now, and a spec is taken as it is."""
    if block.axis[0] < 0 or (np.diff(block.axis) <= 0).any():
        raise SpecError(
            "errors",
            "can be estimated only on a rising axis without negative frequencies; give a number, or sort and "
            "fold the spec's data",
        )


def _check_size(block: Matrices) -> None:
    size = elements.orbitals(block)
    most = min(limits.MAX_POINTS, limits.MAX_MATRIX_NUMBERS // size**2)
    if block.axis.size > most:
        raise SpecError(
            "file",
            f"has {block.axis.size:,} points, and a {size} × {size} matrix may have {most:,}; keep fewer "
            "with --cut or --thin",
        )
