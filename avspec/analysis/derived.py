"""Real-frequency functions that follow from a spectrum. `docs/conventions.md` has the formulas."""

import numpy as np

from avspec.base.arrays import Array
from avspec.kernels import kernel_named
from avspec.physics.conventions import spectrum_unit
from avspec.schema.onset import Onset
from avspec.schema.result import Derived
from avspec.schema.spec import Spec

# That is 2 MB: little memory for any mesh, and enough work that the loop costs nothing.
_ENTRIES_AT_ONCE = 250_000


def principal_value(omega: Array, spectrum: Array, at: Array) -> Array:
    """Of ∫ spectrum(ω') / (ω − ω') dω' at ω = `at`, where `omega` increases.

    It is exact for the polygon through the points that falls to zero one step beyond either end.
    Two integrations by parts turn the integral into Σ_j (change of slope at ω_j) (ω − ω_j) ln|ω − ω_j|.
    """
    nodes = np.concatenate([[2 * omega[0] - omega[1]], omega, [2 * omega[-1] - omega[-2]]])
    columns = spectrum.reshape(len(omega), -1)
    slopes = np.diff(np.pad(columns, ((1, 1), (0, 0))), axis=0) / np.diff(nodes)[:, None]
    kinks = np.diff(slopes, axis=0, prepend=0.0, append=0.0)
    transform = np.empty((at.size, kinks.shape[1]), kinks.dtype)
    rows = max(1, _ENTRIES_AT_ONCE // nodes.size)
    for start in range(0, at.size, rows):
        distance = at[start : start + rows, None] - nodes
        transform[start : start + rows] = distance * np.log(np.maximum(abs(distance), 1e-300)) @ kinks
    return transform.reshape(at.size, *spectrum.shape[1:])


def _poles(places: Array, at: Array) -> Array:
    """1 / (ω − place), whose principal value on the pole itself is zero."""
    distance = at[:, None] - places
    return np.asarray(
        np.divide(1, distance, out=np.zeros(distance.shape), where=abs(distance) > 1e-12 * abs(places))
    )


def derive(
    spec: Spec,
    omega: Array,
    spectrum: Array,
    whole: tuple[Array, Array] | None = None,
    onset: Onset | None = None,
) -> Derived | None:
    """What `spec.derived` asks for, from a spectrum in the spec's own normalization.

    A real part needs all of the spectrum: where `omega` covers less, `whole` has its ω and values. It is
    the only part that can show the δ peaks of an `onset`.
    """
    nodes, values = whole or (omega, spectrum)
    if not spec.derived:
        return None
    kernel = kernel_named(spec.kernel)
    ends = onset.beginnings if onset else []
    places, weights = np.reshape(
        [(each.position.mean, each.weight.mean) for each in ends if each.weight], (-1, 2)
    ).T
    if kernel.statistics != "boson":
        unit = spectrum_unit(spec)
        return Derived(
            green_real=unit * (principal_value(nodes, values, omega) + _poles(places, omega) @ weights),
            green_imag=-np.pi * unit * spectrum,
        )

    assert spec.beta is not None
    wanted: dict[str, Array] = {}
    susceptibility = omega * spectrum
    if "green" in spec.derived:
        # χ(ω) = ∫ χ''(ω') / (ω' − ω − i0) dω'/π runs over the whole axis.
        if kernel.even:
            nodes, first = np.unique(np.concatenate([nodes, -nodes]), return_index=True)
            values = np.concatenate([values, values])[first]
            places, weights = np.append(places, -places), np.tile(weights, 2)
        real = (
            -(principal_value(nodes, nodes * values, omega) + _poles(places, omega) @ (places * weights))
            / np.pi
        )
        wanted |= {"green_real": real, "green_imag": susceptibility}
    if "susceptibility" in spec.derived:
        wanted["susceptibility"] = susceptibility
    if "structure_factor" in spec.derived:
        # x / (1 − e^(−x)), in a form that is finite at x = 0 and overflows for neither sign.
        x = np.maximum(abs(spec.beta * omega), 1e-300)
        bose = x / -np.expm1(-x) * np.exp(np.minimum(spec.beta * omega, 0))
        wanted["structure_factor"] = spectrum * bose / (np.pi * spec.beta)
    return Derived(**wanted)
