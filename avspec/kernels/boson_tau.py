"""K = (ω/π) (e^(−ωτ) + e^(−ω(β−τ))) / (1 − e^(−βω)).

The paper misprints e^(−ω(β−τ)) as e^(+ωτ); only this form transforms into its other two kernels.
"""

from typing import Any

import numpy as np

from avspec.base.arrays import Array
from avspec.kernels.axes import ThermalTimes
from avspec.kernels.kernel import SUSCEPTIBILITY, Kernel
from avspec.kernels.special import bose


def _function(tau: Array, omega: Array, beta: float) -> Any:
    return (np.exp(-omega * tau) + np.exp(-omega * (beta - tau))) * bose(beta * omega) / (np.pi * beta)


KERNEL = Kernel(
    name="boson_tau",
    title="Bosonic, χ(τ)",
    formula="chi(tau) = int_0^inf dw f(w) (w/pi) cosh(w (beta/2 - tau)) / sinh(beta w/2)",
    statistics="boson",
    axis=ThermalTimes(),
    whole_axis=False,
    quantity=SUSCEPTIBILITY,
    function=_function,
    mirrors_time=True,
    without_symmetry="boson_tau_full",
)
