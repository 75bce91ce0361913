"""Whether the data and their errors are sound, whatever the grid."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from avspec.analysis.verdict import data_remedies as remedies
from avspec.analysis.verdict.evidence import Evidence
from avspec.data.likelihood import Likelihood
from avspec.data.misfit import (
    HOPELESS_MISFIT,
    SIGNIFICANT,
    covariance_inflation,
    invertible,
    overestimated,
    underestimated,
)
from avspec.data.survey import Survey
from avspec.kernels import kernel_named
from avspec.schema.document import Level, Note

# Fewer independent data fix little more than the first moments, and leave no freedom to check the errors.
_FEW_DATA = 6
# With this many bins a point, the inverse covariance is overstated by a fifth.
_BINS_A_POINT = 6
# With a floor that makes up less of the noise than this, the residuals still show the real errors.
_FLOORED = 0.1
# Below this, the correlation of neighbouring residuals narrows the intervals by less than a quarter.
_CORRELATED = 0.25
# Errors are hardly ever ten times too small by mistake, so a larger misfit is systematic.
_SYSTEMATIC_MISFIT = 100
# Beyond twice the last frequency, weight looks like a constant to the data.
_BEYOND_REACH = 2


def check(evidence: Evidence) -> Iterator[Note]:
    spec, (_, likelihood, found) = evidence.spec, evidence.stated
    evidence = replace(evidence, likelihood=likelihood, survey=found)
    # Under a floor, the residuals are partly those of the arithmetic, which are small and smooth.
    testable = not spec.errors_estimated and (
        likelihood.whitening.floored < _FLOORED * likelihood.points or underestimated(likelihood, found)
    )
    in_frequency = kernel_named(spec.kernel).domain == "matsubara"
    correlation = _residual_correlation(likelihood, found)
    smooth = testable and correlation > max(_CORRELATED, SIGNIFICANT / np.sqrt(likelihood.points))
    summary = f"The best non-negative fit has χ² = {found.best.chi2:.3g} for {likelihood.points} data"
    tail = " If the high-frequency tail drifts, drop it with --cut." if in_frequency else ""
    level: Level = (
        "unreliable" if found.misfit > HOPELESS_MISFIT * covariance_inflation(likelihood) else "caution"
    )
    factor = np.sqrt(found.misfit)
    if not underestimated(likelihood, found):
        if testable and overestimated(likelihood, found):
            yield Note(
                code="errors_too_large",
                level="caution",
                message=f"{summary}, so the errors look too large: the data scatter "
                f"{1 / max(factor, 1e-9):.2g} times less. Detail is lost; if their noise is correlated, the "
                f"intervals may still be too narrow. {remedies.smaller_errors(evidence)}",
            )
    elif level == "unreliable" and (
        smooth or found.misfit > _SYSTEMATIC_MISFIT or likelihood.whitening.rotation is not None
    ):
        assumed = ", whether the spectrum is really symmetric" * spec.symmetric
        off_diagonal = (
            " An off-diagonal element needs its whole matrix, with --matrix."
            * kernel_named(spec.kernel).fermionic
        )
        errors = "the estimated errors" if spec.errors_estimated else "the errors"
        yield Note(
            code="no_fit",
            level=level,
            message=f"No non-negative spectrum fits the data. {summary}. Check the kernel, β, the "
            f"sign{assumed} and systematic errors such as a Trotter step; or {errors} are {factor:.2g} "
            f"times too small.{remedies.constant(evidence)}{tail}{off_diagonal}",
        )
        return
    else:
        yield Note(
            code="errors_too_small",
            level=level,
            message=f"{summary}, so the errors look {factor:.2g} times too small. "
            f"{remedies.larger_errors(evidence)}{tail}",
        )
    if smooth and likelihood.whitening.rotation is None:
        # So many of a series whose correlation decays exponentially are as good as independent.
        independent = max(likelihood.points * (1 - correlation) / (1 + correlation), 2 * _FEW_DATA)
        yield Note(
            code="correlated_residuals",
            level="caution",
            message=f"Neighbouring residuals are correlated ({correlation:.2f}), but only errors were "
            "given, so the intervals are too narrow. Give --covariance or the bins, or keep fewer points "
            f"with {remedies.thin_flag(evidence, independent)}.{tail}",
        )
    yield from _few_bins(evidence)
    if likelihood.freedom < _FEW_DATA:
        yield Note(
            code="few_data",
            level="caution",
            message=f"With only {likelihood.freedom} independent data, the shape of the spectrum is mostly "
            f"the default model's, and the errors cannot be checked. {remedies.more_data(evidence)}",
        )
    farthest = abs(found.compact.omega).max()
    if in_frequency and farthest > _BEYOND_REACH * found.reach:
        yield Note(
            code="beyond_reach",
            level="caution",
            message=f"The data need weight at |ω| = {farthest:.3g}, far beyond their last frequency. "
            f"{remedies.farther_sight(evidence)}{remedies.constant(evidence)}",
        )


def _few_bins(evidence: Evidence) -> Iterator[Note]:
    likelihood, rows = evidence.likelihood, evidence.spec.data.bins
    bins, size = likelihood.bins, len(likelihood.values)
    if bins is not None and rows is not None and bins < _BINS_A_POINT * likelihood.freedom:
        # The user counts bins as they were before any merging.
        remedy = f"Measure {_BINS_A_POINT * size * (len(rows) // bins)} bins or more"
        if bins // _BINS_A_POINT >= _FEW_DATA:
            remedy += f", or keep fewer points with {remedies.thin_flag(evidence, bins // _BINS_A_POINT)}"
        yield Note(
            code="few_bins",
            level="caution" if invertible(likelihood) else "unreliable",
            message=f"{bins} bins are few for the covariance of {size} points, so some directions seem more "
            f"accurate than they are. {remedy}.",
        )


def _residual_correlation(likelihood: Likelihood, found: Survey) -> float:
    """Between the best fit's residuals at neighbouring points of the axis."""
    implied = likelihood.implied(found.best.omega, found.best.weights)
    residuals = ((likelihood.values - implied) / likelihood.whitening.errors)[
        np.lexsort((likelihood.axis, likelihood.is_real))
    ]
    return float(residuals[1:] @ residuals[:-1] / (residuals @ residuals + 1e-300))
