"""From weights on a grid to the curve that is returned: smoothed along z, and on any mesh."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from avspec.base.arrays import Array
from avspec.physics.grids import Density, Grid, Table

# Smoothed weights are shared out this finely before they go on a mesh, so that no steps show.
_PARTS = 8
# In standard deviations. Less than a millionth of a Gaussian lies beyond.
_BLUR_REACH = 5
# Of the largest weight of the guide. It keeps the divisor well above the rounding error of the FFT.
_FFT_ROUNDING = 1e-13
# In cells. It damps the steps from cell to cell by more than 10,000, and widens a peak by less than a cell.
_STEP_BLUR = 0.7
# The mesh may leave out a millionth of the weight at each end. The last thousandth is probed geometrically.
_LEFT_OUT, _TAIL = 1e-6, 1e-3
# Probes of each tail, 27% apart in z, and of the bulk, several for each point of an automatic mesh.
_TAIL_PROBES, _BULK_PROBES = 30, 4000
# Of the mean height. It spreads a sixth of the points evenly, so that gaps and tails are drawn too.
_EVEN_HEIGHT = 0.2


class Curve(NamedTuple):
    omega: Array
    widths: Array
    spectrum: Array
    mc_error: Array


def typical_height(weights: Array, widths: Array) -> float:
    """That of the bulk of the weight, which one sharp peak does not set: a quarter of the weight is lower."""
    order = np.argsort(weights / widths)
    return float((weights / widths)[order][np.searchsorted(weights[order].cumsum(), weights.sum() / 4)])


def _blur(weights: Array, cells: float) -> Array:
    """Convolve columns with a Gaussian of this many cells, mirrored at the ends so that no weight is lost."""
    if not cells:
        return weights
    size, reach = len(weights), int(_BLUR_REACH * cells) + 1
    offsets = np.arange(-reach, reach + 1)
    bell = np.bincount(
        offsets % (2 * size), np.exp(-0.5 * np.minimum(abs(offsets) / cells, 40) ** 2), 2 * size
    )
    transform = np.fft.rfft(np.concatenate([weights, weights[::-1]]), axis=0) * np.fft.rfft(bell)[:, None]
    return np.asarray(np.maximum(np.fft.irfft(transform, axis=0)[:size] / bell.sum(), 0))


def smooth(weights: Array, guide: Array, cells: float) -> Array:
    """Smooth each column's ratio to a noise-free guide, keeping the column's sum.

    Smoothing the weights themselves would wash out the sharp edges that the data demand.
    """
    if not cells:
        return weights
    blurred = _blur(np.column_stack([guide, weights]), cells)
    shaped = guide[:, None] * blurred[:, 1:] / np.maximum(blurred[:, :1], _FFT_ROUNDING * guide.max())
    return np.asarray(shaped * weights.sum(axis=0) / shaped.sum(axis=0))


def mesh_edges(mesh: Array, whole_axis: bool) -> Array:
    """Cells reach halfway to their neighbours, and as far beyond the ends; on the half axis, not below 0."""
    inner = (mesh[1:] + mesh[:-1]) / 2
    first = 2 * mesh[0] - inner[0]
    return np.concatenate(
        [[first if whole_axis or mesh[0] < 0 else max(first, 0)], inner, [2 * mesh[-1] - inner[-1]]]
    )


def on_mesh(grid: Grid, weights: Array, smoothed: bool, edges: Array) -> Array:
    """The weight between each pair of edges. Within a grid cell it follows the grid density."""
    fine = _blur(np.repeat(weights / _PARTS, _PARTS, axis=0), _STEP_BLUR * _PARTS * smoothed)
    places = grid.density.cdf(edges) * len(fine)
    whole = np.minimum(places.astype(int), len(fine) - 1)
    below = (fine.cumsum(axis=0) - fine)[whole] + (places - whole)[:, None] * fine[whole]
    return np.asarray(np.maximum(np.diff(below, axis=0), 0))


def on_mesh_without(
    grid: Grid, weights: Array, smoothed: bool, edges: Array, left_out: Sequence[tuple[float, float]]
) -> Array:
    """As `on_mesh`, without the weight in some ranges."""
    rest = on_mesh(grid, weights, smoothed, edges)
    for start, end in left_out:
        rest -= on_mesh(grid, weights, smoothed, edges.clip(start, end))
    return np.asarray(np.where(rest > _FFT_ROUNDING * weights.sum(axis=0), rest, 0) if left_out else rest)


def covering_mesh(density: Density, points: int) -> Array:
    """Frequencies over all of a density's weight, closest where there is most of it."""
    ends = np.geomspace(_LEFT_OUT, _TAIL, _TAIL_PROBES)
    ends = np.append(0, ends) if isinstance(density, Table) else ends
    omega = np.unique(
        density.quantile(np.concatenate([ends, np.linspace(_TAIL, 1 - _TAIL, _BULK_PROBES), 1 - ends]))
    )
    height = np.sqrt(density.pdf(omega))
    return Table(omega, height + _EVEN_HEIGHT * np.trapezoid(height, omega) / np.ptp(omega)).quantile(
        np.linspace(0, 1, points)
    )
