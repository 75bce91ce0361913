"""Whether bosonic data have the symmetry that their kernel assumes."""

from collections.abc import Iterator

import numpy as np

from avspec.analysis.verdict.evidence import Evidence
from avspec.data.asymmetry import describe, odd_part
from avspec.data.misfit import HOPELESS_MISFIT, covariance_inflation, underestimated
from avspec.data.problem import pose
from avspec.kernels import kernel_named
from avspec.schema.document import Note

# The other half of the axis lowers χ² by a few units by fitting noise, and hardly ever by this many.
_GAIN = 30
# Of β. Times that stop sooner have too few mirror images to show an asymmetry.
_LEAST_SPAN = 0.75


def check(evidence: Evidence) -> Iterator[Note]:
    """Estimated errors have absorbed any asymmetry, so the reader looks for it before it estimates them."""
    spec, likelihood, found = evidence.stated
    kernel = kernel_named(spec.kernel)
    if not kernel.even or kernel.domain == "matsubara" or spec.errors_estimated or spec.beta is None:
        return
    hopeless = found.misfit > HOPELESS_MISFIT * covariance_inflation(likelihood)
    # Errors that are merely too small make the two halves differ too, but no better kernel mends that.
    unit, mended = 1.0, False
    if kernel.without_symmetry and underestimated(likelihood, found):
        full = pose(spec.model_copy(update={"kernel": kernel.without_symmetry})).survey
        unit = max(full.misfit, unit)
        gain = (found.best.chi2 - full.best.chi2) / (unit * covariance_inflation(likelihood))
        mended = gain > _GAIN and float(np.ptp(likelihood.axis)) > _LEAST_SPAN * spec.beta
    elif not kernel.without_symmetry:
        residuals = likelihood.values - likelihood.implied(found.best.omega, found.best.weights)
        unit = max(float(np.median((residuals / likelihood.whitening.errors) ** 2)), unit)
    errors = likelihood.whitening.errors
    noise = np.sqrt(unit) * errors
    if size := odd_part(kernel, spec.beta, likelihood.axis, likelihood.values, noise, likelihood.bins):
        message = describe(kernel, size)
    elif mended:
        unless = ", unless their noise is correlated" * (likelihood.whitening.rotation is None)
        message = (
            f"χ² falls from {found.best.chi2:.3g} to {full.best.chi2:.3g} if χ(τ) may differ from χ(β − τ), "
            f"so the data are not symmetric{unless}. If β and the times are right, give --kernel "
            f"{kernel.without_symmetry}."
        )
    else:
        return
    yield Note(code="asymmetric_data", level="unreliable" if hopeless else "caution", message=message)
