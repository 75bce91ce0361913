"""K = (1/π) ω / (ω − iωn) on the whole axis. K(ω) + K(−ω) is the kernel `boson_matsubara`."""

from typing import Any

import numpy as np

from avspec.base.arrays import Array
from avspec.kernels.axes import Frequencies
from avspec.kernels.kernel import SUSCEPTIBILITY, Kernel


def _function(frequency: Array, omega: Array, beta: float) -> Any:
    # At ωn = 0 the kernel is exactly 1/π for every ω, and so is its limit at ω = 0.
    size = np.hypot(frequency, omega)
    cosine = np.divide(omega, size, out=np.ones(size.shape), where=size > 0)
    sine = np.divide(frequency, size, out=np.zeros(size.shape), where=size > 0)
    return cosine * (cosine + 1j * sine) / np.pi


KERNEL = Kernel(
    name="boson_matsubara_full",
    title="Bosonic, complex χ(iωₙ)",
    formula="chi(iwn) = (1/pi) int dw f(w) w / (w - iwn)",
    statistics="boson",
    axis=Frequencies(odd=False),
    whole_axis=True,
    quantity=SUSCEPTIBILITY,
    function=_function,
    is_complex=True,
)
