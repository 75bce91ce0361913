"""Grid densities ρ(ω), and the grids ω_n = x(z_n) that they map out from evenly spaced z."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import NamedTuple, Protocol

import numpy as np

from avspec.base.arrays import Array
from avspec.base.errors import SpecError
from avspec.schema.spec import Spec
from avspec.schema.spec_keys import GridSpec

# The outer cells end this far inside 0 < z < 1, so that they leave out any zeros at the ends of a table.
_INSIDE = 1e-12
# In lengths of a point's own cell. Where the density is smooth the ratio is near 1, so only dips are bounded.
_MOST_WIDTH = 4


class Density(Protocol):
    """A normalised density on the frequency axis."""

    def pdf(self, omega: Array) -> Array:
        """ρ(ω) = 1 / x'(z)."""

    def cdf(self, omega: Array) -> Array:
        """z(ω)."""

    def quantile(self, z: Array) -> Array:
        """x(z)."""


class _Shape(NamedTuple):
    """A density of width one on x ≥ 0."""

    pdf: Callable[[Array], Array]
    cdf: Callable[[Array], Array]
    quantile: Callable[[Array], Array]


def _special() -> ModuleType:
    """It takes longer to load than a question to a result takes to answer, and only one bell needs it."""
    return import_module("scipy.special")


SHAPES = {
    "uniform": _Shape(lambda x: np.where(x <= 1, 1.0, 0.0), lambda x: np.minimum(x, 1), lambda z: z),
    "gaussian": _Shape(
        lambda x: np.sqrt(2 / np.pi) * np.exp(-(x**2) / 2),
        lambda x: _special().erf(x / np.sqrt(2)),
        lambda z: np.sqrt(2) * _special().erfinv(z),
    ),
    "exponential": _Shape(lambda x: np.exp(-x), lambda x: -np.expm1(-x), lambda z: -np.log1p(-z)),
    "lorentzian": _Shape(
        lambda x: 2 / np.pi / (1 + x**2), lambda x: 2 / np.pi * np.arctan(x), lambda z: np.tan(np.pi / 2 * z)
    ),
}


@dataclass(frozen=True)
class Bell:
    """One of the paper's densities, even about `center`. On the half axis, what lies below 0 is cut off."""

    name: str
    width: float
    center: float
    whole_axis: bool

    def _uncut_cdf(self, omega: Array) -> Array:
        x = (omega - self.center) / self.width
        return (1 + np.sign(x) * SHAPES[self.name].cdf(abs(x))) / 2

    @property
    def _cut(self) -> float:
        return 0.0 if self.whole_axis else float(self._uncut_cdf(np.zeros(1))[0])

    def pdf(self, omega: Array) -> Array:
        value = SHAPES[self.name].pdf(abs(omega - self.center) / self.width) / (2 * self.width)
        return value * (self.whole_axis | (omega >= 0)) / (1 - self._cut)

    def cdf(self, omega: Array) -> Array:
        return np.maximum(self._uncut_cdf(omega) - self._cut, 0) / (1 - self._cut)

    def quantile(self, z: Array) -> Array:
        signed = 2 * z * (1 - self._cut) + (2 * self._cut - 1)
        return self.center + self.width * np.sign(signed) * SHAPES[self.name].quantile(abs(signed))


class Table:
    """A density that is linear between tabulated points and zero outside them."""

    def __init__(self, omega: Array, values: Array) -> None:
        values = values / values.max()
        areas = np.diff(omega) * (values[1:] + values[:-1]) / 2
        self._omega, self._values = omega, values / areas.sum()
        self._slopes = np.diff(self._values) / np.diff(omega)
        self._below = np.append(0, areas.cumsum()) / areas.sum()

    def pdf(self, omega: Array) -> Array:
        return np.asarray(np.interp(omega, self._omega, self._values, 0, 0))

    def cdf(self, omega: Array) -> Array:
        omega = np.clip(omega, self._omega[0], self._omega[-1])
        cell = np.searchsorted(self._omega[1:-1], omega)
        offset = omega - self._omega[cell]
        return np.asarray(self._below[cell] + offset * (self._values[cell] + self._slopes[cell] * offset / 2))

    def quantile(self, z: Array) -> Array:
        cell = np.searchsorted(self._below[1:-1], z)
        rest, left = z - self._below[cell], self._values[cell]
        # The root of the quadratic in the form that survives a flat cell.
        right = np.sqrt(np.maximum(left**2 + 2 * self._slopes[cell] * rest, 0))
        offset = 2 * rest / np.maximum(left + right, 1e-300)
        return np.asarray(np.minimum(self._omega[cell] + offset, self._omega[cell + 1]))


@dataclass(frozen=True)
class Grid:
    """Points, their widths, and the density that placed them."""

    omega: Array
    widths: Array
    density: Density

    def shares(self, start: float, end: float) -> Array:
        """The part of each cell that lies in a window, in proportion to z."""
        size = len(self.omega)
        low, high = self.density.cdf(np.array([start, end])) * size
        return np.asarray(np.clip(high - np.arange(size), 0, 1) - np.clip(low - np.arange(size), 0, 1))


def make_density(spec: GridSpec, whole_axis: bool, symmetric: bool = False, field: str = "grid") -> Density:
    """The density of a grid whose choices have all been made."""
    if spec.omega is None or spec.values is None:
        assert spec.density is not None and spec.width is not None
        return Bell(spec.density, spec.width, spec.center or 0.0, whole_axis)
    omega, values = spec.omega, spec.values
    if symmetric:
        omega = np.union1d(omega, -omega)
        values = np.interp(omega, spec.omega, spec.values, 0, 0)
        values = values + values[::-1]
    elif not whole_axis and omega[0] < 0:
        omega = np.append(0, omega[omega > 0])
        values = np.interp(omega, spec.omega, spec.values)
    if len(omega) < 2 or not values.any():
        raise SpecError(f"{field}.values", "are zero on ω ≥ 0, where this kernel's spectrum lives")
    return Table(omega, values)


def make_grid(density: Density, points: int) -> Grid:
    """ω_n = x(z_n) and w_n = x'(z_n)/N at z_n = (n − ½)/N."""
    z = (np.arange(points) + 0.5) / points
    omega = density.quantile(z)
    if not (np.diff(omega) > 0).all():
        raise SpecError("grid.width", "is too small beside the center to tell the points apart; widen it")
    height = density.pdf(omega)
    if isinstance(density, Table):
        # A point can fall on a zero of a table, where x'(z) is infinite, so widths are bounded.
        cells = np.diff(density.quantile(np.linspace(_INSIDE, 1 - _INSIDE, points + 1)))
        height = np.maximum(height, 1 / (_MOST_WIDTH * points * cells))
    return Grid(omega, 1 / (points * height), density)


class _Cells:
    """The density of a user's own points: an equal share for each, spread evenly over its cell."""

    def __init__(self, omega: Array, widths: Array) -> None:
        inner = omega[:-1] + np.diff(omega) * widths[:-1] / (widths[:-1] + widths[1:])
        self._edges = np.concatenate([omega[:1] - widths[0] / 2, inner, omega[-1:] + widths[-1] / 2])
        self._z = np.linspace(0, 1, len(self._edges))

    def pdf(self, omega: Array) -> Array:
        heights = np.pad(np.diff(self._z) / np.diff(self._edges), 1)
        return np.asarray(heights[np.searchsorted(self._edges, omega)])

    def cdf(self, omega: Array) -> Array:
        return np.asarray(np.interp(omega, self._edges, self._z))

    def quantile(self, z: Array) -> Array:
        return np.asarray(np.interp(z, self._z, self._edges))


def grid_of(spec: Spec, whole_axis: bool, points: int | None = None) -> Grid:
    """The grid of a spec whose choices are made, or the same density with another number of points."""
    if (custom := spec.custom_kernel) is not None:
        return Grid(custom.omega, custom.widths, _Cells(custom.omega, custom.widths))
    assert spec.grid is not None and spec.grid.points is not None
    return make_grid(make_density(spec.grid, whole_axis, spec.symmetric), points or spec.grid.points)
