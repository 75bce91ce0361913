"""Whether bosonic data need the kernel on the whole axis, by their errors or else by their scatter."""

import numpy as np

from avspec.base.arrays import Array
from avspec.data.asymmetry import describe, is_complex, odd_part
from avspec.data.bins import FEWEST_BINS
from avspec.kernels import kernel_named
from avspec.kernels.kernel import Kernel
from avspec.readers.infer.noise import roughness
from avspec.readers.series import Findings, Series

# Unknown noise may be a random walk, which shows its steps between so many points and strays some times
# further. A histogram's noise is largest in so many points at either end.
_FOR_A_WALK, _OF_A_WALK, _AT_AN_END = 50, 5, 30
# Of the data's range. Smooth noise of this size does not show in their scatter, nor in a plot.
_UNSEEN = 5e-4
# The scatter of Im χ is that of so many of the lowest frequencies; a tail may be noisier or quieter.
_LOWEST = 32
# Where no errors back it, the scatter of so few points may be too small by this factor.
_UNCERTAIN = 2


def imaginary_part_matters(series: Series) -> bool:
    """Of χ(iωn), on an axis that may still be an index, in any order and of either sign."""
    axis = series.axis if (series.axis > 0).any() else -series.axis
    points, first = np.unique(axis, return_index=True)
    series = series.take(first[points > 0])
    real, imag = series.means()
    if real is None or imag is None or not imag.any():
        return False
    sigma, bins = _errors(series)
    scatter = roughness(imag[None, :_LOWEST])
    least = scatter if sigma.any() else max(_UNCERTAIN * scatter, _UNSEEN * abs(real).max())
    return is_complex(real, imag, np.maximum(sigma, least), bins)


def asymmetry(series: Series, kernel: Kernel, beta: float) -> float:
    """`odd_part` of a sorted series in τ or in Legendre orders."""
    values, (sigma, bins) = series.means()[0], _errors(series)
    if values is None or not kernel.even or kernel.domain == "matsubara":
        return 0.0
    if kernel.domain == "legendre":
        # Only noise is left in the later coefficients.
        scatter = unknown = float(abs(values[values.size // 2 :]).mean())
    elif series.header.has_constant and not sigma.any():
        # A density is Hermitian, so its correlator is symmetric, however smooth the noise of a short run.
        return 0.0
    else:
        scatter = roughness(values[None])
        walk = _OF_A_WALK * roughness(values[None, :: max(values.size // _FOR_A_WALK, 1)])
        unknown = max(walk, roughness(values[None, :_AT_AN_END]), roughness(values[None, -_AT_AN_END:]))
    least = scatter if sigma.any() else max(scatter, unknown, _UNSEEN * float(np.ptp(values)))
    if sigma.any():
        sigma = np.where(sigma > 0, sigma, sigma.max())
    return odd_part(kernel, beta, series.axis, values, np.maximum(sigma, least), bins)


def on_whole_axis(kernel: Kernel, reason: str, findings: Findings) -> Kernel:
    """In place of a symmetric kernel that the user did not ask for."""
    assert kernel.without_symmetry is not None
    findings.kernel = kernel.without_symmetry
    findings.notes = [n for n in findings.notes if n.code not in ("kernel_from_file", "kernel_from_data")]
    findings.note(
        "kernel_from_data",
        f"The kernel was taken to be {kernel.without_symmetry}, since the data are bosonic and {reason}. The "
        f"spectrum then lives on the whole axis; --kernel {kernel.name} would force it to be even.",
    )
    return kernel_named(kernel.without_symmetry)


def note_asymmetry(series: Series, kernel: Kernel, beta: float, findings: Findings) -> None:
    """For data whose errors are about to be estimated, after which it would no longer show."""
    if size := asymmetry(series, kernel, beta):
        findings.note("asymmetric_data", describe(kernel, size), "caution")


def _errors(series: Series) -> tuple[Array, int | None]:
    """And the number of bins behind them. Bins are merged into few, which ends any autocorrelation."""
    parts = [part for part in (series.bins, series.imag_bins) if part is not None]
    if not parts:
        return series.sigma(), None
    count = min(len(parts[0]), FEWEST_BINS)
    merged = np.array([[run.mean(axis=0) for run in np.array_split(part, count)] for part in parts])
    return np.asarray(merged.std(axis=1).max(axis=0) / np.sqrt(max(count - 1, 1))), count
