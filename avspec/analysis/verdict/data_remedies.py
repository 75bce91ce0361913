"""What to do about the data, by their kernel and by where their errors came from."""

from avspec.analysis.verdict.evidence import Evidence
from avspec.kernels import kernel_named
from avspec.schema.spec_keys import SelfEnergy

# A scale that falls short of the misfit by less than this changes the intervals by under 5%.
_MATCHED = 1.1
# In steps of τ. A mesh that leaves out only its end point, or holds cells, has no earlier times to give.
_AT_THE_END = 1.5


def larger_errors(evidence: Evidence) -> str:
    spec, misfit = evidence.spec, evidence.survey.misfit
    if spec.errors_estimated:
        cure = "They were estimated from the data, so give the real ones with --errors or --covariance."
    elif spec.data.bins is not None:
        cure = "Drop bins from before the run had equilibrated, and merge correlated ones with --rebin."
    elif spec.data.covariance is not None:
        cure = "Compute the covariance from more and longer bins, or give the bins themselves."
    else:
        cure = "Check for autocorrelation between bins; give larger errors with --errors."
    if _MATCHED * spec.variance_scale > misfit:
        return f"{cure} The intervals already allow for this."
    return f"{cure} Failing that, --variance-scale {misfit:.2g} widens the intervals to match."


def smaller_errors(evidence: Evidence) -> str:
    data = evidence.spec.data
    if data.bins is not None:
        return "If successive bins cancel each other's noise, merge them with --rebin."
    if data.covariance is not None:
        return "The covariance must be that of the mean: divide that of single bins by their number."
    return "Give the real errors, the covariance or the bins; failing that, give --errors estimate."


def constant(evidence: Evidence) -> str:
    """Matsubara data cannot tell a constant from weight far away. Empty where none can be the cause."""
    spec, kernel = evidence.spec, kernel_named(evidence.spec.kernel)
    if isinstance(spec.self_energy, SelfEnergy) and spec.self_energy.constant is not None:
        return f" If Σ∞ is not {spec.self_energy.constant:.6g}, give --constant find."
    if spec.self_energy or kernel.domain != "matsubara":
        return ""
    if kernel.takes_self_energy:
        return " If the data hold a constant, as a self-energy does, give --self-energy."
    return " If the data level off at a constant, subtract it from them."


def farther_sight(evidence: Evidence) -> str:
    """The data that would show weight at higher frequencies."""
    spec, kernel = evidence.spec, kernel_named(evidence.spec.kernel)
    uncut = ", or widen --cut." if evidence.noted("cut") else "."
    if kernel.domain == "matsubara":
        return f"Give higher frequencies{uncut}"
    if kernel.domain == "legendre":
        return f"Give higher orders{uncut}"
    axis = spec.data.axis
    if kernel.domain == "tau":
        near = _AT_THE_END * (axis.max() - axis.min()) / max(axis.size - 1, 1)
        both_ends = kernel.spans_beta and kernel.whole_axis and not spec.symmetric
        if axis.min() > near or (both_ends and axis.max() < (spec.beta or 0) - near):
            return f"Give times nearer to 0{' and β' * both_ends}{uncut}"
        return "Measure more accurately, or in finer steps of τ."
    return "Measure more accurately."


def more_data(evidence: Evidence) -> str:
    if evidence.likelihood.points < len(evidence.likelihood.values):
        return "Give more bins, since the covariance leaves no more directions than these."
    flags = [flag for code, flag in (("thinned", "--thin"), ("cut", "--cut")) if evidence.noted(code)]
    return f"Keep more points with {' and '.join(flags)}." if flags else "Give more points."


def thin_flag(evidence: Evidence, numbers: float) -> str:
    """The flag that leaves so many numbers, of which a complex point has two."""
    parts = len(evidence.likelihood.values) // evidence.spec.data.axis.size
    return f"--thin {int(numbers / parts)}"
