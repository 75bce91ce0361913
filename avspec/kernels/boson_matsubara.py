"""K = (2/π) ω² / (ωn² + ω²)."""

from typing import Any

import numpy as np

from avspec.base.arrays import Array
from avspec.kernels.axes import Frequencies
from avspec.kernels.kernel import SUSCEPTIBILITY, Kernel


def _function(frequency: Array, omega: Array, beta: float) -> Any:
    # At ωn = 0 the kernel is 2/π for every ω, and so is its limit at ω = 0.
    size = np.hypot(frequency, omega)
    return 2 / np.pi * np.divide(omega, size, out=np.ones(size.shape), where=size > 0) ** 2


KERNEL = Kernel(
    name="boson_matsubara",
    title="Bosonic, χ(iωₙ)",
    formula="chi(iwn) = (2/pi) int_0^inf dw f(w) w^2 / (wn^2 + w^2)",
    statistics="boson",
    axis=Frequencies(odd=False),
    whole_axis=False,
    quantity=SUSCEPTIBILITY,
    function=_function,
    without_symmetry="boson_matsubara_full",
)
