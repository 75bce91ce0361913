"""MaxEnt beside the average, if it was asked for."""

import numpy as np

from avspec.analysis.band import outside
from avspec.analysis.curve import Curve, mesh_edges
from avspec.data.problem import Problem
from avspec.models.maxent import maxent
from avspec.schema.document import Note
from avspec.schema.result import Band, MaxEnt
from avspec.schema.spec import Spec
from avspec.schema.spec_keys import MaxEntModel

# The recipe leaves χ² at one to three for each datum. Beyond this, its default or its kink has failed.
_POOR_FIT = 5
# Of its weight. Less than this outside the result's frequencies is a tail that nobody misses.
_NOTED_LOSS = 0.01


def beside(spec: Spec, stated: Problem, curve: Curve, band: Band) -> tuple[MaxEnt | None, list[Note]]:
    """It takes the data as they are `stated`, since a floor on the errors is chosen for the pilot's grids."""
    if not spec.maxent:
        return None, []
    model = spec.maxent if isinstance(spec.maxent, MaxEntModel) else None
    edges, weights, alpha, chi2, words = maxent(stated, model)
    cells = mesh_edges(curve.omega, stated.likelihood.whole_axis)
    if spec.custom_kernel and spec.mesh is None:
        spectrum = weights / curve.widths
    else:
        # Linear between the middles of MaxEnt's cells, so that a finer mesh shows no steps.
        middles = np.concatenate([edges[:1], (edges[1:] + edges[:-1]) / 2, edges[-1:]])
        spectrum = np.interp(curve.omega, middles, np.pad(weights / np.diff(edges), 1, "edge"), 0, 0)
    notes = []
    if chi2 > _POOR_FIT * max(stated.survey.best.chi2, stated.likelihood.freedom):
        message = (
            f"MaxEnt fits the data poorly, with χ² = {chi2:.3g} for {stated.likelihood.points} numbers. Its "
            "default model may be too narrow, and for very accurate data the kink gives too large an α."
        )
        notes.append(Note(code="maxent_misfit", message=message))
    inside = np.diff(np.interp(cells[[0, -1]], edges, np.append(0, weights.cumsum())))[0] / weights.sum()
    if 1 - inside > _NOTED_LOSS:
        message = f"{1 - inside:.1%} of MaxEnt's weight lies outside the result's ω. A wider mesh shows it."
        notes.append(Note(code="maxent_outside_mesh", message=message))
    ranges = outside(band, edges, weights)
    return MaxEnt(spectrum=spectrum, alpha=alpha, chi2=chi2, model=words, outside_band=ranges), notes
