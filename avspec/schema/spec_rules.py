"""The rules that tie a spec's fields to each other. All of them are cheap: none factorises a matrix."""

from collections.abc import Iterable

import numpy as np

from avspec.base import limits
from avspec.base.arrays import Array
from avspec.base.errors import SpecError
from avspec.kernels import kernel_named
from avspec.schema.onset_rules import check_onset
from avspec.schema.spec_keys import Data, GridSpec, MaxEntModel, SpecKeys


def check_consistency(spec: SpecKeys) -> None:
    """Raise a `SpecError` for the first rule that the spec breaks."""
    _check_data(spec.data)
    if spec.data.orbitals:
        _check_matrix(spec, spec.data.orbitals)
    _check_kernel(spec)
    for name, grid in (("grid", spec.grid), ("measure", spec.measure)):
        if grid is not None:
            _check_grid(spec, name, grid)
    _check_requests(spec)
    check_onset(spec)


def require(condition: object, field: str, message: str) -> None:
    if not condition:
        raise SpecError(field, message)


def _check_increasing(field: str, omega: Array) -> None:
    require(omega.size <= limits.MAX_POINTS, field, f"has over {limits.MAX_POINTS} points; thin it")
    require(abs(omega).max() <= limits.MAX_MAGNITUDE, field, "is too large in magnitude; change the unit")
    require(omega.size > 1 and (np.diff(omega) > 0).all(), field, "needs two or more increasing frequencies")


def check_table(field: str, omega: Array, values: Array) -> None:
    require(omega.shape == values.shape, field, f"has {omega.size} frequencies but {values.size} values")
    _check_increasing(f"{field}.omega", omega)
    require(abs(values).max() <= limits.MAX_MAGNITUDE, field, "holds numbers beyond 1e100; rescale them")


def check_windows(field: str, windows: Iterable[tuple[float, float]]) -> None:
    for index, (start, end) in enumerate(windows):
        require(start < end, f"{field}.{index}", f"must run upwards, not from {start:g} to {end:g}")


def _check_data(data: Data) -> None:
    size = data.axis.size
    require(size <= limits.MAX_POINTS, "data.axis", f"has over {limits.MAX_POINTS} points; cut or thin it")
    for key, array in data:
        if not isinstance(array, np.ndarray):
            continue
        field = f"data.{key}"
        require(abs(array).max() <= limits.MAX_MAGNITUDE, field, "holds numbers beyond 1e100; rescale them")
        scalar = array.ndim <= 2 or data.orbitals
        require(scalar, field, "holds matrices, but the values do not; give one error a point")
        if array.ndim and key not in ("covariance", "signs"):
            found = array.shape[-3 if array.ndim > 2 else -1]
            require(found == size, field, f"has {found} points but data.axis has {size}; give one a point")
    if data.bins is not None:
        _check_bins(data, data.bins)
    else:
        _check_means(data)


def _check_matrix(spec: SpecKeys, size: int) -> None:
    for key, array in spec.data:
        if (
            not isinstance(array, np.ndarray)
            or key in ("axis", "signs")
            or ("errors" in key and array.ndim < 2)
        ):
            continue
        field = f"data.{key}"
        require(key != "covariance", field, "is not taken for matrices; give errors, or the bins")
        square = array.ndim > 2 and array.shape[-2:] == (size, size)
        require(
            square,
            field,
            f"has the shape {array.shape}, but must hold a {size} × {size} matrix for each point",
        )
        message = (
            f"has {size} orbitals, and at most {limits.MAX_ORBITALS} are taken; give its blocks one by one"
        )
        require(size <= limits.MAX_ORBITALS, field, message)
        few = "bins" in key or array.size <= limits.MAX_MATRIX_NUMBERS
        require(
            few,
            field,
            f"has over {limits.MAX_MATRIX_NUMBERS} numbers; keep fewer points with --cut or --thin",
        )
    require(
        kernel_named(spec.kernel).fermionic,
        "kernel",
        "must be fermionic for matrices; give the diagonal elements one by one",
    )
    given = spec.data.values is not None or spec.data.bins is not None
    require(given, "data.values", "is required for matrices")
    for key in ("grid", "measure", "ladder", "interval_points", "smoothing", "symmetric"):
        require(not getattr(spec, key), key, "applies to single functions, not to matrices; leave it out")


def _check_bins(data: Data, bins: Array) -> None:
    for key in ("values", "imag", "errors", "imag_errors", "covariance"):
        require(getattr(data, key) is None, f"data.{key}", "follows from data.bins; give only one of the two")
    count, parts = len(bins), 1 if data.imag_bins is None else 2
    require(
        count >= 2 * (data.rebin or 1),
        "data.bins",
        "needs at least two bins (after any rebinning); "
        + ("lower --rebin" if count > 1 else "measure more"),
    )
    require(
        bins.size * parts <= limits.MAX_BIN_NUMBERS and data.axis.size * parts <= limits.MAX_COVARIANCE_ROWS,
        "data.bins",
        f"exceeds {limits.MAX_BIN_NUMBERS} numbers or {limits.MAX_COVARIANCE_ROWS} a bin; keep fewer "
        "points with --thin, or write fewer and longer bins",
    )
    for key, array in (("imag_bins", data.imag_bins), ("signs", data.signs)):
        require(
            array is None or len(array) == count, f"data.{key}", f"needs one entry for each of {count} bins"
        )
    require(data.signs is None or data.signs.sum() != 0, "data.signs", "average to zero; measure for longer")


def _check_means(data: Data) -> None:
    for key in ("imag_bins", "signs", "rebin"):
        require(getattr(data, key) is None, f"data.{key}", "goes with data.bins; give those or leave it out")
    parts = (data.values is not None) + (data.imag is not None)
    require(parts, "data.values", "is required, unless data.bins is given")
    require(data.imag is not None or data.imag_errors is None, "data.imag_errors", "needs data.imag")
    if data.covariance is None:
        require(
            data.errors is not None or (data.values is None and data.imag_errors is not None),
            "data.errors",
            "is required: give one error, one a point, data.covariance or data.bins",
        )
        for key, errors in (("errors", data.errors), ("imag_errors", data.imag_errors)):
            if errors is not None and (errors < 0).any():
                raise SpecError(
                    f"data.{key}", f"entry {errors.argmin()} is negative; give standard deviations"
                )
        return
    rows = parts * data.axis.size
    field = "data.covariance"
    require(data.errors is None and data.imag_errors is None, field, "replaces the errors; give only one")
    require(rows <= limits.MAX_COVARIANCE_ROWS, field, f"has over {limits.MAX_COVARIANCE_ROWS} rows; thin it")
    require(
        data.covariance.shape == (rows, rows),
        field,
        f"must be {rows} × {rows} (real parts first, then any imaginary), not {data.covariance.shape}",
    )


def _check_kernel(spec: SpecKeys) -> None:
    kernel, data, custom = kernel_named(spec.kernel), spec.data, spec.custom_kernel
    name, fermionic = kernel.name, kernel.fermionic
    if kernel.statistics:
        require(spec.beta is not None, "beta", f"is required for {name}: give the inverse temperature")
    elif kernel.function:
        require(spec.beta is None, "beta", "has no meaning at zero temperature; leave it out")
    has_imag = data.imag is not None or data.imag_bins is not None
    if kernel.is_complex:
        require(has_imag, "data.imag", f"is required for {name} (data.imag_bins with bins)")
        require(
            spec.symmetric or data.values is not None or data.bins is not None,
            "data.values",
            "is required" + ", unless the spectrum is `symmetric`" * fermionic,
        )
    elif not data.orbitals:
        other = f", or if it is more than noise use {kernel.without_symmetry}" * (
            kernel.domain == "matsubara"
        )
        require(not has_imag, "data.imag", f"{name} is real; leave the imaginary part out{other}")
    require(fermionic or not spec.symmetric, "symmetric", "applies to fermionic kernels only; leave it out")
    require(
        fermionic or spec.normalization == "1",
        "normalization",
        "applies to fermionic kernels only; leave it out",
    )
    require(
        not spec.self_energy or kernel.takes_self_energy,
        "self_energy",
        "needs kernel fermion_matsubara; leave it out for any other",
    )
    require(
        (kernel.function is None) == (custom is not None), "custom_kernel", 'goes with "kernel": "custom"'
    )
    require(
        spec.cell_width is None or kernel.domain == "tau", "cell_width", "applies to data in τ; leave it out"
    )
    require(
        spec.constant is None or kernel.statistics == "boson",
        "constant",
        "applies to bosonic kernels and, as self_energy.constant, to fermion_matsubara; leave it out",
    )
    require(spec.constant is not None or spec.constant_sd is None, "constant_sd", "needs a constant")
    if fault := kernel.axis.fault(data.axis, spec.beta or 0.0):
        raise SpecError("data.axis", fault)
    if custom is None:
        return
    _check_increasing("custom_kernel.omega", custom.omega)
    shape = (data.axis.size, custom.omega.size)
    require(
        shape[1] <= limits.MAX_GRID_POINTS and custom.matrix.size <= limits.MAX_KERNEL_ENTRIES,
        "custom_kernel.matrix",
        f"exceeds {limits.MAX_GRID_POINTS} columns or {limits.MAX_KERNEL_ENTRIES} entries; use a coarser "
        "grid",
    )
    require(custom.matrix.shape == shape, "custom_kernel.matrix", f"must be {shape}: data points × omega")
    require(abs(custom.matrix).max() <= limits.MAX_MAGNITUDE, "custom_kernel.matrix", "is beyond 1e100")
    require(
        custom.widths.shape == custom.omega.shape and (custom.widths > 0).all(),
        "custom_kernel.widths",
        "needs one positive width for each omega",
    )
    for key in ("grid", "ladder", "interval_points"):
        require(not getattr(spec, key), key, "cannot be set: a custom kernel brings its own grid")


def _check_grid(spec: SpecKeys, name: str, grid: GridSpec) -> None:
    if grid.omega is None and grid.values is None:
        require(
            name == "grid" or grid.density not in ("tabulated", "fitted"),
            "measure.density",
            "cannot be chosen from the data; give its table, or leave it out to use the grid's density",
        )
    else:
        require(grid.density in (None, "tabulated"), f"{name}.density", "must be tabulated to take a table")
        if grid.omega is None or grid.values is None or grid.omega.shape != grid.values.shape:
            raise SpecError(f"{name}.values", "a tabulated density needs one value for each omega")
        _check_increasing(f"{name}.omega", grid.omega)
        require(grid.values.min() >= 0 < grid.values.max(), f"{name}.values", "must be ≥ 0 and not all zero")
    if grid.density == "tabulated" or grid.omega is not None:
        require(
            grid.width is None and not grid.center,
            f"{name}.width",
            "a table has no width or center; leave them out",
        )
    require(
        not (spec.symmetric and grid.center),
        f"{name}.center",
        "must be 0 for a symmetric spectrum; leave it out",
    )
    half_axis = not kernel_named(spec.kernel).whole_axis
    require(not half_axis or (grid.center or 0) >= 0, f"{name}.center", f"{spec.kernel} lives on ω ≥ 0")


def _check_requests(spec: SpecKeys) -> None:
    for index, constraint in enumerate(spec.constraints):
        field, omega, factor = f"constraints.{index}", constraint.omega, constraint.factor
        if constraint.moment is not None:
            require(omega is None and factor is None, field, "give either moment, or omega and factor")
        elif omega is None or factor is None or omega.shape != factor.shape:
            raise SpecError(field, "needs a moment, or omega and factor of the same length")
        else:
            _check_increasing(f"{field}.omega", omega)
    check_windows("windows", spec.windows or ())
    if isinstance(model := spec.maxent, MaxEntModel):
        check_table("maxent", model.omega, model.values)
        require(model.values.min() >= 0 < model.values.max(), "maxent.values", "must be ≥ 0 and not all zero")
        visible = kernel_named(spec.kernel).whole_axis or model.values[model.omega > 0].any()
        require(visible, "maxent.values", "are zero on ω > 0, where this kernel's spectrum lives")
    if spec.mesh is not None:
        require(spec.mesh.size <= limits.MAX_MESH_POINTS, "mesh", f"has over {limits.MAX_MESH_POINTS} points")
        _check_increasing("mesh", spec.mesh)
    for wanted in spec.derived:
        fits = wanted in kernel_named(spec.kernel).quantity.derived
        require(fits, "derived", f"{wanted} is not defined for the kernel {spec.kernel}; leave it out")
    own = spec.custom_kernel.omega.size if spec.custom_kernel else spec.grid and spec.grid.points
    points = max(own or limits.MAX_AUTOMATIC_POINTS, spec.interval_points or 0, *(spec.ladder or [0]))
    require(
        points * (spec.sampling.chains or 1) <= limits.MAX_CHAIN_WEIGHTS,
        "sampling.chains",
        f"times the grid points exceeds {limits.MAX_CHAIN_WEIGHTS}, which needs too much memory; lower "
        "either",
    )
