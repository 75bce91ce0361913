"""Whether the data fix the total weight.

A flat prior pushes it up as far as the data let it, and a narrow grid hides that they do.
"""

from collections.abc import Iterator

import numpy as np

from avspec.analysis.verdict.data_remedies import farther_sight
from avspec.analysis.verdict.evidence import Evidence
from avspec.base.arrays import Array
from avspec.base.fitting import TWO_SIGMA, least_chi2, reduce_rows
from avspec.kernels import kernel_named
from avspec.schema.document import Note

# A total that is known to this share is fixed by the data, whatever a fit by a few peaks needs.
_LOOSE = 0.01
# The total over what the data need. Sharp peaks fit with somewhat less; at twice, the prior has half the say.
_INFLATED, _MOSTLY_PRIOR = 1.15, 2
# A fit by a few peaks can fall a percent short of a true sum rule, so only more than this is missed weight.
_SPARE = 0.015
# The share of the weight that must not go unnoticed, since it would move the moments beyond their intervals.
_UNNOTICED = 0.05
# In standard deviations of the spectrum: where that weight is tried, clear of where the rest may move.
_TRIED_AT, _FREE_WITHIN = 8, 6
# A tenth of a standard deviation apart, which the data of a far weight cannot resolve.
_FREE_POINTS = 121
# Holds the rest of the weight to a thousandth, far tighter than the share that is tried.
_STIFFNESS = 1000


def check(evidence: Evidence) -> Iterator[Note]:
    posterior, needed = evidence.posterior, evidence.survey.least_weight
    if evidence.sum_rule is not None:
        yield from _unseen_weight(evidence, evidence.sum_rule)
        return
    total = posterior.expand.sum(axis=0)
    weight, spread = total @ posterior.center, posterior.spread(total[None])[0]
    if evidence.spec.pilot and evidence.spec.pilot.pull:
        # The result has been drawn from this centre towards the pilot's total.
        weight = evidence.main.spectrum @ posterior.grid.widths
    remedy = f"{farther_sight(evidence)} If you know the total, give --sum-rule."
    if spread > _LOOSE * weight and weight > _INFLATED * needed:
        yield Note(
            code="weight_not_fixed",
            level="caution" if weight < _MOSTLY_PRIOR * needed else "unreliable",
            message=f"The total weight is {weight:.3g}, but the data need only {needed:.3g}: the rest comes "
            f"from the prior, where the data are blind. {remedy}{_narrower(evidence)}",
        )
    elif (far := _blind_spot(evidence)) is not None:
        yield Note(
            code="weight_not_fixed",
            level="caution",
            message=f"The data would not notice {_UNNOTICED:.0%} more weight at ω = {far:.3g}, so the total "
            f"weight and the moments are lower bounds. {remedy}",
        )


def _narrower(evidence: Evidence) -> str:
    grid = evidence.spec.grid
    if grid is None or grid.width is None:
        return ""
    return f" If you know that there is none so far out, give a --width below {grid.width:.3g}."


def _unseen_weight(evidence: Evidence, total: float) -> Iterator[Note]:
    spare = 1 - evidence.survey.least_weight / max(total, 1e-300)
    if spare > _SPARE and _blind_spot(evidence):
        yield Note(
            code="weight_not_fixed",
            level="caution",
            message=f"The data do not need {spare:.1%} of the weight that the sum rule demands. It may lie "
            f"at higher frequencies than the result puts it. {farther_sight(evidence)}",
        )


def _blind_spot(evidence: Evidence) -> float | None:
    """A frequency well outside the spectrum at which more weight would still fit."""
    if evidence.spec.custom_kernel is not None:
        return None
    likelihood, peaks = evidence.likelihood, evidence.survey.compact
    spread = max(peaks.spread(peaks.mean), likelihood.resolution)
    omega = np.union1d(
        peaks.mean + spread * np.linspace(-_FREE_WITHIN, _FREE_WITHIN, _FREE_POINTS), peaks.omega
    )
    places = peaks.mean + spread * np.array([_TRIED_AT, -_TRIED_AT])
    if kernel_named(evidence.spec.kernel).spans_beta and abs(peaks.mean) > _FREE_WITHIN * spread / 2:
        # Times that stop short of 0 or β are blind to one half of the axis, however narrow the rest is.
        places = np.append(places, -peaks.mean)
    places = places[likelihood.whole_axis | (places > 0)]
    columns = likelihood.kernel(np.append(places, omega[likelihood.whole_axis | (omega >= 0)]))
    columns, data, _ = reduce_rows(columns, likelihood.data)
    kernel = columns[:, len(places) :]

    # The rest of the spectrum may rearrange itself, but a stiff row keeps it from giving up weight.
    stiffness = _STIFFNESS * np.sqrt(evidence.unit) / peaks.total
    kernel = np.vstack([kernel, np.full(kernel.shape[1], stiffness)])

    def misfit(data: Array) -> float:
        return least_chi2(kernel, np.append(data, stiffness * peaks.total))

    allowed = misfit(data) + TWO_SIGMA * evidence.unit
    for place, column in zip(places, columns.T, strict=False):
        if misfit(data - _UNNOTICED * peaks.total * column) < allowed:
            return float(place)
    return None
