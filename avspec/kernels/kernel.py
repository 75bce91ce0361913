"""What the rest of the library may ask of a kernel."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from avspec.base.arrays import Array
from avspec.kernels.axes import Axis, Domain

Statistics = Literal["fermion", "boson"]


class Quantity(NamedTuple):
    """What the spectrum f stands for."""

    symbol: str
    """In ASCII, for the header of a file."""
    label: str
    function: str
    """The letter of the function that is continued."""
    derived: tuple[str, ...]
    """The real-frequency functions that follow from it."""


SPECTRAL_FUNCTION = Quantity("A(w)", "A(ω)", "G", ("green",))
SUSCEPTIBILITY = Quantity(
    "f(w) = chi''(w) / w", "χ″(ω) / ω", "χ", ("green", "susceptibility", "structure_factor")
)


@dataclass(frozen=True)
class Kernel:
    name: str
    title: str
    formula: str
    """In ASCII, for the header of a file."""
    statistics: Statistics | None
    """None where there is no temperature."""
    axis: Axis
    whole_axis: bool
    """Whether the spectrum lives on all ω, rather than on ω ≥ 0."""
    quantity: Quantity
    function: Callable[[Array, Array, float], NDArray[Any]] | None
    """K(y, ω, β), broadcasting. None where the spec brings the matrix."""
    is_complex: bool = False
    mirrors_time: bool = False
    """Whether every spectrum gives the same data at τ and at β − τ."""
    without_symmetry: str | None = None
    """The kernel for the same kind of data if their spectrum is not even in ω."""

    @property
    def domain(self) -> Domain | None:
        return self.axis.domain

    @property
    def fermionic(self) -> bool:
        return self.statistics == "fermion"

    @property
    def even(self) -> bool:
        """Whether the half axis stands for a spectrum with f(−ω) = f(ω)."""
        return self.statistics is not None and not self.whole_axis

    @property
    def spans_beta(self) -> bool:
        """Whether the data are a function of 0 ≤ τ ≤ β."""
        return self.domain == "tau" and self.statistics is not None

    @property
    def takes_self_energy(self) -> bool:
        """Σ∞ is a constant on Matsubara frequencies, but a δ function in τ."""
        return self.fermionic and self.domain == "matsubara"

    def matrix(
        self, beta: float | None, axis: Array, omega: Array, width: float | None = None
    ) -> NDArray[Any]:
        """K with one row for each y of `axis` and one column for each ω.

        With a `width`, it is averaged over a cell about each τ, as far as that lies within 0 ≤ τ ≤ β.
        """
        assert self.function is not None
        if width:
            # Every kernel in τ obeys K″ = ω² K, so the ends of a cell give its average, without overflow.
            start, end = (np.clip(axis + half, 0, beta) for half in (-width / 2, width / 2))
            x = np.maximum(np.outer(end - start, abs(omega)) / 2, 1e-300)
            return np.asarray(
                (self.matrix(beta, start, omega) + self.matrix(beta, end, omega)) * np.tanh(x) / (2 * x)
            )
        return self.function(self.axis.exact(axis, beta or 0.0)[:, None], omega[None, :], beta or 0.0)
