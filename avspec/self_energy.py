"""Σ(z) = Σ∞ + ∫ f(ω) / (z − ω) dω: its constant, its real part and the quasiparticle weight."""

import numpy as np

from avspec.derived import principal_value
from avspec.document import Array, Note
from avspec.likelihood import Likelihood
from avspec.result import Interval, SelfEnergyResult
from avspec.spec import Spec
from avspec.statistics import interval


def _unit(spec: Spec) -> float:
    return 1 / (2 * np.pi) if spec.normalization == "2pi" else 1.0


def functionals(spec: Spec, likelihood: Likelihood, omega: Array) -> list[Array]:
    """The rows whose products with the weights give the constant, less its offset, and Re Σ'(0).

    On the axis itself the slope is as noisy as single weights are. So it is taken at iπT/2 and iπT, where the
    data know it, and extrapolated linearly.
    """

    def slope(height: float) -> Array:
        return (height**2 - omega**2) / (height**2 + omega**2) ** 2

    lowest = np.pi * likelihood.resolution
    return [likelihood.constant(omega)[1], _unit(spec) * (2 * slope(lowest / 2) - slope(lowest))]


def continued(
    spec: Spec, likelihood: Likelihood, curve: tuple[Array, Array], whole: tuple[Array, Array], samples: Array
) -> tuple[SelfEnergyResult, list[Note]]:
    """Σ(ω) on the curve's frequencies, from the whole spectrum and samples of the two `functionals`."""
    omega, spectrum = curve
    constant = likelihood.constant(omega[:1])[0] + float(samples[0].mean())
    weight, notes = None, []
    if np.quantile(samples[1], 0.999) < 1:
        weight = Interval(**interval(1 / (1 - samples[1][samples[1] < 1])))
    if weight is None or weight.high > 1.2:
        message = "Re Σ may rise through ω = 0, as in an insulator or a bad metal, so Z is not defined."
        weight, notes = None, [Note(code="no_quasiparticle", message=message)]
    result = SelfEnergyResult(
        constant=constant,
        constant_sd=float(np.sqrt(samples[0].var() + spec.variance_scale * likelihood.constant_error**2)),
        real=constant + _unit(spec) * principal_value(*whole, omega),
        imag=-np.pi * _unit(spec) * spectrum,
        quasiparticle_weight=weight,
    )
    return result, notes
