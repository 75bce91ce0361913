"""Windows for a user who gave none."""

from itertools import pairwise

import numpy as np

from avspec.data.posterior import Posterior
from avspec.schema.onset import OnsetFit

# Data seldom fix more weights than this to a tenth each, and the table stays short.
_MOST_WINDOWS = 8
# Shares of the weight. The far tails are left out, or they would stretch the outer windows.
_COVERED = (0.002, 0.998)
# The narrowest window spans at least this many round steps, so rounding moves an edge by a sixth at most.
_LEAST_STEPS = 3
# Relative error. A weight known to a tenth is worth quoting; a stricter bound would leave few windows.
_FIXED = 0.1
# Of its position, so that no δ peak lies on the end of a window.
_BEYOND_AN_ONSET = 0.02


def choose_windows(posterior: Posterior, fit: OnsetFit | None = None) -> list[tuple[float, float]]:
    """As many windows of about equal weight as the data fix to within a tenth each, with round edges.

    With an onset they share out the continuum, and none ends within its interval.
    """
    grid, weights = posterior.grid, posterior.expand @ posterior.center
    onsets = []
    for position in [each.position for each in fit.found.beginnings] if fit else ():
        margin = _BEYOND_AN_ONSET * abs(position.mean) + 1e-9 * np.ptp(grid.omega) * (grid.omega[0] < 0)
        onsets.append((position.low - margin, position.high + margin))
    if fit and not (in_a_peak := fit.in_a_peak(grid.omega)).all():
        weights = weights * ~in_a_peak
    below = np.append(0, weights.cumsum())
    for count in range(_MOST_WINDOWS, 0, -1):
        z = np.interp(np.linspace(*_COVERED, count + 1) * below[-1], below, np.linspace(0, 1, len(below)))
        edges = grid.density.quantile(z)
        for low, high in onsets:
            edges[0], edges[-1] = min(edges[0], low), max(edges[-1], high)
        step = 10 ** np.floor(np.log10(np.diff(edges).min() / _LEAST_STEPS))
        steps = np.concatenate(
            [np.floor(edges[:1] / step), np.round(edges[1:-1] / step), np.ceil(edges[-1:] / step)]
        )
        inner = [edge for edge in steps[1:-1] * step if not any(low < edge < high for low, high in onsets)]
        windows = list(
            pairwise(float(f"{edge:.15g}") + 0.0 for edge in [steps[0] * step, *inner, steps[-1] * step])
        )
        rows = np.array([grid.shares(*window) for window in windows]) @ posterior.expand
        if (posterior.spread(rows) <= _FIXED * rows @ posterior.center).all():
            break
    return windows
