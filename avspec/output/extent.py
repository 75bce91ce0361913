"""The range of ω that a figure shows, in files and on the web pages alike."""

import numpy as np

from avspec.analysis.curve import typical_height
from avspec.base.arrays import Array

# Lower than this share of the bulk's height, a curve cannot be told from the axis.
_VISIBLE_HEIGHT = 0.01
# The share of the weight that may be cut off at either end: more where it is too low to be seen.
_CUT_IF_VISIBLE, _CUT_IF_NOT = 0.001, 0.01
# Room at either end, as a share of the range, so that the curve is seen to fall.
_MARGIN = 0.12
# A spectrum on ω ≥ 0 that starts within this many margins of zero is shown from zero.
_NEAR_ZERO = 3


def frequency_range(omega: Array, spectrum: Array, widths: Array | None = None) -> tuple[float, float]:
    """Where the spectrum shows: a grid's far tails hold some weight, but at no visible height."""
    widths = np.gradient(omega) if widths is None else widths
    weights = spectrum * widths
    if not weights.sum() > 0:
        return float(omega[0]), float(omega[-1])
    share = np.cumsum(weights) / weights.sum()
    visible = np.flatnonzero(spectrum >= _VISIBLE_HEIGHT * typical_height(weights, widths))
    first = np.clip(visible[0], *np.searchsorted(share, [_CUT_IF_VISIBLE, _CUT_IF_NOT]))
    last = np.clip(visible[-1], *np.searchsorted(share, [1 - _CUT_IF_NOT, 1 - _CUT_IF_VISIBLE]))
    low, high = omega[max(first - 1, 0)], omega[min(last + 1, omega.size - 1)]
    margin = _MARGIN * (high - low)
    start = 0.0 if 0 <= omega[0] < _NEAR_ZERO * margin else max(low - margin, omega[0])
    return float(start), float(min(high + margin, omega[-1]))
