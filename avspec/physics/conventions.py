"""What the spectrum of each kernel means, in the words that files and figures carry."""

import math
from dataclasses import dataclass

from avspec.kernels import kernel_named
from avspec.schema.spec import Spec


@dataclass(frozen=True)
class Convention:
    """`formula` is plain ASCII, for the header of a file; the others label figures."""

    formula: str
    spectrum: str
    axis: str
    function: str


def spectrum_unit(spec: Spec) -> float:
    """The factor that takes a spectrum in the spec's normalization to one that integrates to 1."""
    return 1 / (2 * math.pi) if spec.normalization == "2pi" else 1.0


def weight_of_constant(spec: Spec) -> float:
    """A bosonic χ(τ) = 1 is a δ peak of this weight at ω = 0. The half axis holds half of the peak."""
    assert spec.beta is not None
    return math.pi * spec.beta / (2 if kernel_named(spec.kernel).even else 1)


def convention(spec: Spec) -> Convention:
    kernel = kernel_named(spec.kernel)
    formula, symbol, label = kernel.formula, kernel.quantity.symbol, kernel.quantity.label
    if spec.self_energy:
        formula = formula.replace("G(iwn)", "Sigma(iwn) - constant")
        symbol, label = "A(w) = -Im Sigma(w) / pi", "−Im Σ(ω) / π"
    if spec.normalization == "2pi":
        formula, symbol = (
            formula.replace("dw", "dw/(2 pi)"),
            symbol.replace("-Im Sigma(w) / pi", "-2 Im Sigma(w)"),
        )
        label = "−2 Im Σ(ω)" if spec.self_energy else "A(ω), normalised to 2π"
    return Convention(
        f"spectrum = {symbol}, where {formula}", label, kernel.axis.symbol, kernel.quantity.function
    )
