"""What every family of pilots is given: cells that cover the spectrum, and the data to fit on them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from avspec.base.arrays import Array
from avspec.data.likelihood import Likelihood
from avspec.data.reduction import reduced_problem
from avspec.data.survey import Survey
from avspec.schema.spec import Spec

# In units of T. The data cannot tell a narrower spectrum from a single level.
_LEAST_SPREAD = 0.3
# In standard deviations of the spectrum: the cells cover its tails, and go on beyond the outermost peak.
_TAILS, _BEYOND_PEAKS = 6, 2
# Where the data see the whole weight with less than this χ, a flat prior would add 3% of it at each point.
_LEAST_SIGHT = 30
# Even so, data that are weak everywhere keep the range in which they have a tenth of their best sight.
_SIGHT_RANGE = 10
# The sight is smooth in ω, so this many probes place the ends well enough.
_PROBES = 200
# Twice as many cells crowd about the spectrum's middle as about ω = 0, within twice its width or twice T.
_MIDDLE_SHARE, _CROWDED_WITHIN = 2, 2
# Points on which that crowding is tabulated; several for each cell.
_FINE = 2000
# The envelope is a Gaussian this many times as wide as the spectrum, so that it shapes only the tails.
_ENVELOPE_WIDTH = 2
# From this many standard deviations on it falls exponentially, so that satellites stay possible, to e^−25.
_ENVELOPE_KNEE, _ENVELOPE_DEPTH = 5, 25


class Crowd(NamedTuple):
    """A share of the cells, which are finest within `scale` of `place`."""

    place: float
    scale: float
    share: float


@dataclass(frozen=True)
class Setting:
    """The weights of the cells sum to about one."""

    edges: Array
    omega: Array
    middle: float
    spread: float
    """The spectrum's mean and standard deviation."""
    temperature: float
    even: bool
    """Whether the cells start at ω = 0, about which the spectrum is even."""
    distance: Array
    """Of each cell from the middle, in standard deviations."""
    envelope: Array
    """Broad weights that keep a fit from straying where the data are blind."""
    kernel: Array
    data: Array

    @property
    def widths(self) -> Array:
        return np.diff(self.edges)


def make_setting(
    spec: Spec, likelihood: Likelihood, found: Survey, cells: int, crowds: Sequence[Crowd] = ()
) -> Setting:
    """A symmetric spectrum gets cells on its positive half alone."""
    peaks, temperature = found.compact, likelihood.resolution
    if spec.symmetric:
        peaks = peaks.folded()
    middle = peaks.mean
    spread = max(peaks.spread(middle), _LEAST_SPREAD * temperature)
    crowds = [
        Crowd(middle, _CROWDED_WITHIN * spread, _MIDDLE_SHARE),
        Crowd(0, _CROWDED_WITHIN * temperature, 1),
        *crowds,
    ]
    edges = _edges(*_range(spec, likelihood, found, middle, spread), crowds, cells)
    omega = (edges[1:] + edges[:-1]) / 2
    # On the half axis a spectrum is even in ω, so the distance must have no kink at zero.
    even = bool(edges[0] == 0)
    rounded = np.hypot(np.append(omega, middle), spread / 2) if even else np.append(omega, middle)
    distance = (rounded[:-1] - rounded[-1]) / spread
    depth = distance**2 / (2 * _ENVELOPE_WIDTH**2) / np.hypot(1, distance / _ENVELOPE_KNEE)
    envelope = np.diff(edges) / spread * np.exp(-np.minimum(depth, _ENVELOPE_DEPTH))
    kernel, data = reduced_problem(spec, likelihood, omega, peaks.total)
    return Setting(edges, omega, middle, spread, temperature, even, distance, envelope, kernel, data)


def _range(
    spec: Spec, likelihood: Likelihood, found: Survey, middle: float, spread: float
) -> tuple[float, float]:
    """Where there may be weight."""
    needed = abs(found.compact.omega) if spec.symmetric else found.compact.omega
    low = min(middle - _TAILS * spread, needed.min() - _BEYOND_PEAKS * spread)
    high = max(middle + _TAILS * spread, needed.max() + _BEYOND_PEAKS * spread)
    low = low if likelihood.whole_axis and not spec.symmetric else max(low, 0)
    # Without the earliest times, the data are blind to high frequencies, where a flat prior would run wild.
    probe = np.linspace(low, high, _PROBES)
    sight = np.linalg.norm(likelihood.kernel(probe), axis=0) * found.compact.total
    visible = np.append(probe[seen(sight / np.sqrt(spec.variance_scale))], needed)
    return (visible.min(), visible.max()) if np.ptp(visible) > 0 else (low, high)


def seen(sight: Array) -> NDArray[np.bool_]:
    """Where the data would notice weight, given by how many errors the whole weight there changes them."""
    return np.asarray(sight > min(_LEAST_SIGHT, sight.max() / _SIGHT_RANGE))


def _edges(low: float, high: float, crowds: Sequence[Crowd], cells: int) -> Array:
    fine = np.linspace(low, high, 2)
    for origin, scale, _ in crowds:
        first, last = np.arcsinh((np.array([low, high]) - origin) / scale)
        fine = np.union1d(fine, origin + scale * np.sinh(np.linspace(first, last, _FINE)[1:-1]))
    place = np.zeros(len(fine))
    for origin, scale, share in crowds:
        stretched = np.arcsinh((fine - origin) / scale)
        place += share * (stretched - stretched[0]) / np.ptp(stretched)
    return np.interp(np.linspace(0, place[-1], cells + 1), place, fine)
