"""The automatic mode: the curve from a fine grid and the intervals from a coarser one, on a pilot's density.

A default model that has seen the data makes the intervals of a large N too narrow, while a small N makes
the curve too peaked. `docs/accuracy.md` measures the compromise.
"""

from contextlib import suppress
from typing import Any

import numpy as np

from avspec.curve import covering_mesh
from avspec.data_checks import covariance_inflation, underestimated
from avspec.document import Note
from avspec.errors import SpecError
from avspec.grids import make_density
from avspec.likelihood import Likelihood
from avspec.pilot import pilot
from avspec.posterior import make_posterior
from avspec.spec import GridSpec, MeasureSpec, Spec
from avspec.survey import Survey
import os
P = lambda k, d: float(os.environ.get(k, d))

_MESH_POINTS = 801
# Points that only add resolution have a prior shape of at least this; smaller ones mix too slowly.
_LEAST_SHAPE = P("LS", 0.2)


def noted(spec: Spec, code: str, message: str, **changes: Any) -> Spec:
    """The spec with a choice made, and a note that tells the user."""
    notes = [note for note in spec.notes if note.code != code][:99]
    return spec.model_copy(update=changes | {"notes": [*notes, Note(code=code, message=message)]})


def with_pilot(spec: Spec, likelihood: Likelihood, found: Survey, points: int) -> Spec:
    omega, values = pilot(spec, likelihood, found, points)
    message = (
        "The default model was drawn from these same data: it is a smooth fit to them. The curve therefore "
        "shows one smooth spectrum that fits; only the intervals say what the data establish."
    )
    grid = GridSpec(density="tabulated", omega=omega, values=values, points=points)
    return noted(spec, "default_model_from_data", message, grid=grid)


def automatic(spec: Spec, likelihood: Likelihood, found: Survey) -> Spec:
    scale = found.misfit if underestimated(likelihood, found) else covariance_inflation(likelihood)
    if spec.variance_scale == 1 and scale > 1.1:
        message = f"The errors were taken as {np.sqrt(scale):.3g} times those given, so as not to fit noise."
        spec = noted(spec, "errors_scaled", message, variance_scale=scale)
    # Under a flat prior, N weights raise the total W by N σ²/W, which must stay well within its error σ.
    signal = np.linalg.norm(likelihood.data) / np.sqrt(spec.variance_scale)
    points = int(2 ** np.clip(np.floor(np.log2(signal)), 5, 9))
    spec, intervals = _resolving(with_pilot(spec, likelihood, found, points), likelihood, found, points)
    assert spec.grid is not None
    wanted = {
        "smoothing": points / P("SM", 256),
        "interval_points": intervals,
        "ladder": sorted({max(points // 4, 16), points // 2}),
        "mesh": covering_mesh(make_density(spec.grid, likelihood.whole_axis, spec.symmetric), _MESH_POINTS),
    }
    return spec.model_copy(update={key: value for key, value in wanted.items() if getattr(spec, key) is None})


def _resolving(spec: Spec, likelihood: Likelihood, found: Survey, points: int) -> tuple[Spec, int]:
    """The coarsest grid for the intervals that still fits the data, with extra points if need be."""
    versions = [spec] if spec.measure else [spec, *(_with_extra_points(spec, likelihood, s) for s in (0.1, 0.3))]
    tried = []
    for intervals in sorted({min(max(points // share, 32), points) for share in (4, 2, 1)}):
        for version in versions:
            with suppress(SpecError):
                posterior = make_posterior(version, likelihood, intervals)
                excess = (posterior.chi2(posterior.center) - found.best.chi2) / spec.variance_scale
                if excess <= P("EX", 1) * posterior.fixed_directions + 5:
                    return version, intervals
                tried.append((excess, version, intervals))
    if not tried:
        return spec, points
    least = min(excess for excess, _, _ in tried)
    return next((version, intervals) for excess, version, intervals in tried if excess <= least + 5)


def _with_extra_points(spec: Spec, likelihood: Likelihood, share: float) -> Spec:
    """Add points where there is little weight but the data are keen: in a gap, at low ω, in a long tail.

    They go where they lessen the error of quadrature most. A measure keeps the default model what it was.
    """
    grid = spec.grid
    assert grid is not None and grid.omega is not None and grid.values is not None and grid.points is not None
    omega, model = grid.omega, grid.values / np.trapezoid(grid.values, grid.omega)
    sight = np.linalg.norm(likelihood.kernel(omega), axis=0)
    need = np.cbrt(model * sight / sight.max() / ((omega / likelihood.resolution) ** 2 + np.pi**2))
    need /= np.trapezoid(need, omega)
    factor = next(f for f in np.geomspace(0.05, 2, 80) if np.trapezoid(np.maximum(model, f * need), omega) > 1 + share or f > 1.9)
    density = np.maximum(model, factor * need)
    model = np.maximum(model, _LEAST_SHAPE * density)
    size = int(np.ceil(grid.points * np.trapezoid(model, omega) / np.trapezoid(density, omega)))
    measure = MeasureSpec(density="tabulated", omega=omega, values=model, points=size)
    return spec.model_copy(update={"grid": grid.model_copy(update={"values": density}), "measure": measure})
