"""K = (ω/π) e^(−ωτ) / (1 − e^(−βω)) on the whole axis. K(ω) + K(−ω) is the kernel `boson_tau`."""

from typing import Any

import numpy as np

from avspec.base.arrays import Array
from avspec.kernels.axes import ThermalTimes
from avspec.kernels.kernel import SUSCEPTIBILITY, Kernel
from avspec.kernels.special import bose


def _function(tau: Array, omega: Array, beta: float) -> Any:
    # K(τ, −ω) = K(β − τ, ω), which keeps every exponent negative.
    size, time = abs(omega), np.where(omega < 0, beta - tau, tau)
    return np.exp(-size * time) * bose(beta * size) / (np.pi * beta)


KERNEL = Kernel(
    name="boson_tau_full",
    title="Bosonic, χ(τ) ≠ χ(β − τ)",
    formula="chi(tau) = int dw f(w) (w/pi) exp(-w tau) / (1 - exp(-beta w))",
    statistics="boson",
    axis=ThermalTimes(),
    whole_axis=True,
    quantity=SUSCEPTIBILITY,
    function=_function,
)
