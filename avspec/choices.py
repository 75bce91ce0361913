"""Makes the choices that a spec leaves open, and writes each one into the spec."""

from typing import Any

import numpy as np

from avspec.data_checks import covariance_inflation, underestimated
from avspec.default_model import DensityFitter
from avspec.document import Array, Note
from avspec.errors import SpecError
from avspec.grids import SHAPES, Grid, custom_grid, make_density, make_grid
from avspec.likelihood import Likelihood
from avspec.pilot import pilot
from avspec.posterior import Posterior
from avspec.sampler.lanes import LANES
from avspec.spec import GridSpec, MeasureSpec, Spec
from avspec.survey import Survey

_PLAIN_POINTS = 128
_MESH_POINTS = 801


def choose(spec: Spec, likelihood: Likelihood, found: Survey) -> Spec:
    """The spec with everything chosen but its windows, which need the posterior."""
    spec = _with_chains(spec.with_seed())
    if spec.custom_kernel is None:
        if spec.grid is None:
            spec = _automatic(spec, likelihood, found)
        spec = _with_grid(spec, likelihood, found)
    if spec.measure is not None:
        spec = spec.model_copy(update={"measure": _whole_measure(spec, spec.measure)})
    return spec


def grid_of(spec: Spec, likelihood: Likelihood, points: int | None = None) -> Grid:
    """The grid of a spec whose choices are made, or the same density with another number of points."""
    if spec.custom_kernel is not None:
        return custom_grid(spec.custom_kernel.omega, spec.custom_kernel.widths)
    assert spec.grid is not None and spec.grid.points is not None
    return make_grid(
        make_density(spec.grid, likelihood.whole_axis, spec.symmetric), points or spec.grid.points
    )


def _noted(spec: Spec, code: str, message: str, **changes: Any) -> Spec:
    notes = [note for note in spec.notes if note.code != code][:99]
    return spec.model_copy(update=changes | {"notes": [*notes, Note(code=code, message=message)]})


def _with_chains(spec: Spec) -> Spec:
    asked = spec.sampling.chains or (64 if spec.sampling.method == "auto" else 32)
    sampling = spec.sampling.model_copy(update={"chains": -(-asked // LANES) * LANES})
    if asked % LANES == 0:
        return spec.model_copy(update={"sampling": sampling})
    message = f"Chains run in groups of {LANES}, so there are {sampling.chains} rather than {asked}."
    return _noted(spec, "chains_rounded", message, sampling=sampling)


def _automatic(spec: Spec, likelihood: Likelihood, found: Survey) -> Spec:
    """The curve comes from a fine grid, the intervals from a coarse one, both with the pilot's density."""
    scale = found.misfit if underestimated(likelihood, found) else covariance_inflation(likelihood)
    if spec.variance_scale == 1 and scale > 1.1:
        message = f"The errors were taken as {np.sqrt(scale):.3g} times those given, so as not to fit noise."
        spec = _noted(spec, "errors_scaled", message, variance_scale=scale)
    # Under a flat prior, N weights raise the total by N σ²/W, which must stay within its error σ.
    signal = np.linalg.norm(likelihood.data) / np.sqrt(spec.variance_scale)
    points = int(2 ** np.clip(np.floor(np.log2(signal)), 5, 9))
    spec = _with_pilot(spec.model_copy(update={"grid": GridSpec(points=points)}), likelihood, found)
    intervals = spec.interval_points or max(points // 4, 32)
    wanted = {
        "smoothing": points / 256,
        "interval_points": intervals,
        "ladder": sorted({max(points // 8, 16), points // 2}),
        "mesh": _mesh(spec, likelihood),
    }
    return spec.model_copy(update={key: value for key, value in wanted.items() if getattr(spec, key) is None})


def _with_pilot(spec: Spec, likelihood: Likelihood, found: Survey) -> Spec:
    assert spec.grid is not None
    omega, values = pilot(spec, likelihood, found)
    message = (
        "The default model was drawn from these same data: it is a smooth fit to them. The curve therefore "
        "shows one smooth spectrum that fits; only the intervals say what the data establish."
    )
    grid = GridSpec(density="tabulated", omega=omega, values=values, points=spec.grid.points)
    return _noted(spec, "default_model_from_data", message, grid=grid)


def _mesh(spec: Spec, likelihood: Likelihood) -> Array:
    """Covers the pilot's table, and is densest where the weight is."""
    assert spec.grid is not None and spec.grid.omega is not None
    omega = spec.grid.omega
    height = np.sqrt(make_density(spec.grid, likelihood.whole_axis, spec.symmetric).pdf(omega))
    spacing = make_density(GridSpec(omega=omega, values=height + 0.02 * height.max()), likelihood.whole_axis)
    return spacing.quantile(np.linspace(0, 1, _MESH_POINTS))


def _with_grid(spec: Spec, likelihood: Likelihood, found: Survey) -> Spec:
    """Complete an explicit grid. A density with a width is centred on zero, as in the paper."""
    assert spec.grid is not None
    grid = spec.grid
    if grid.density == "tabulated" and grid.omega is None:
        spec = _with_pilot(spec, likelihood, found)
    elif grid.omega is None and (grid.width is None or grid.density not in SHAPES):
        fitter = DensityFitter(spec, likelihood, found)
        names = [grid.density] if grid.density in SHAPES else SHAPES
        best = min((fitter.fit(name, grid.width, grid.center) for name in names), key=lambda fit: fit.misfit)
        message = (
            f"The default model was fitted to these same data: {best.density}, of width {best.width:.4g}."
        )
        chosen = {"density": best.density, "width": best.width, "center": best.center}
        spec = _noted(spec, "default_model_from_data", message, grid=grid.model_copy(update=chosen))
    assert spec.grid is not None
    points = grid.points or _PLAIN_POINTS
    grid = spec.grid.model_copy(update={"points": points, "density": spec.grid.density or "tabulated"})
    ladder = [points // 4] * (points >= 64) + [4 * points] * (points < 64)
    return spec.model_copy(update={"grid": grid, "ladder": ladder if spec.ladder is None else spec.ladder})


def _whole_measure(spec: Spec, measure: MeasureSpec) -> MeasureSpec:
    """What the measure leaves out is the grid's."""
    grid = spec.grid or GridSpec()
    if measure.omega is not None or (measure.density, measure.width, measure.center) == (None, None, None):
        return measure.model_copy(update={"points": measure.points or grid.points})
    filled = {key: getattr(grid, key) for key in ("density", "width", "center", "points")}
    measure = measure.model_copy(
        update={key: value for key, value in filled.items() if getattr(measure, key) is None}
    )
    if measure.density not in SHAPES or measure.width is None:
        raise SpecError("measure", "needs both density and width, since the grid has none to lend")
    return measure


def choose_windows(grid: Grid, posterior: Posterior) -> list[tuple[float, float]]:
    """As many windows of about equal weight, up to eight, as the data fix to a tenth each."""
    below = np.append(0, (posterior.expand @ posterior.center).cumsum())
    for count in range(8, 0, -1):
        z = np.interp(np.linspace(0.002, 0.998, count + 1) * below[-1], below, np.linspace(0, 1, len(below)))
        edges = grid.density.quantile(z)
        step = 10 ** np.floor(np.log10(np.diff(edges).min() / 3))
        edges = np.concatenate(
            [np.floor(edges[:1] / step), np.round(edges[1:-1] / step), np.ceil(edges[-1:] / step)]
        )
        windows = [
            (float(f"{a * step + 0:.12g}"), float(f"{b * step + 0:.12g}"))
            for a, b in zip(edges, edges[1:], strict=False)
        ]
        rows = np.array([grid.shares(*window) for window in windows]) @ posterior.expand
        if (posterior.spread(rows) <= 0.1 * rows @ posterior.center).all():
            break
    return windows
