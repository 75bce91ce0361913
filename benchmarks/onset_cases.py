"""Noisy data from spectra that begin sharply, with parameters drawn at random."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from avspec.kernels import kernel_named
from benchmarks.spectra import bell

# Distances from the onset: cells that are fine enough for the weight of a singularity, and for a cut-off.
OFFSETS = 14 * np.linspace(0, 1, 6001) ** 4
U = (OFFSETS[1:] + OFFSETS[:-1]) / 2


def _power(exponent, rest):
    return np.diff(OFFSETS ** (1 + exponent)) * rest


def _spinons(start, r):
    """Müller's ansatz for the Heisenberg chain."""
    return -0.5, _power(-0.5, (r.uniform(0.8, 2.5) > U) / np.sqrt(U + 2 * start))


def _logarithmic(start, r):
    """The same with the root of a logarithm, as the exact two-spinon part has it, and a four-spinon tail."""
    width = r.uniform(1, 2.2)
    pair = np.sqrt(np.log(np.e + width / U) * np.clip(1 - U / width, 0, 1) / (U + 2 * start))
    return None, _power(-0.5, pair + 0.02 * U * np.exp(-2 * U))


def _luttinger(start, r):
    exponent = r.uniform(-0.75, -0.1)
    return exponent, _power(exponent, (U + 2 * start) ** exponent * np.exp(-((U / r.uniform(1.5, 3)) ** 2)))


def _square_lattice(start, r):
    """A step, and a logarithmic peak in the middle of the band."""
    x = 2 * U / r.uniform(1.5, 4) - 1
    return 0.0, _power(0, (x < 1) * special.ellipk(np.clip(1 - x**2, 0, 1 - 1e-4)))


def _band(start, r):
    return 0.5, _power(0.5, np.sqrt(np.clip(r.uniform(1.5, 4) - U, 0, None)) * (1 + r.uniform(0, 1) * U))


def _two_humps(start, r):
    exponent = r.uniform(-0.3, 0.8)
    rest = np.exp(-U / r.uniform(0.3, 0.7)) + r.uniform(0.05, 0.2) * bell(U, r.uniform(1.5, 3), 0.4)
    return exponent, _power(exponent, rest)


def _slow_tail(start, r):
    exponent = r.uniform(0, 1.2)
    return exponent, _power(exponent, (1 + (U / r.uniform(0.5, 1.2)) ** 2) ** -2.2)


def _shifted(continuum, low, high):
    def shifted(start, r):
        below = np.append(0, continuum(start, r)[1].cumsum())
        return None, np.diff(np.interp(OFFSETS - r.uniform(low, high) * start, OFFSETS, below))

    return shifted


def _levels(start, r):
    """Excited states of a finite lattice, ever closer together."""
    places = r.uniform(0.6, 1.2) * np.arange(1, 9) ** 0.7
    return None, _power(0, sum(r.uniform(0.3, 1) * np.exp(-at / 2) * bell(U, at, 0.01) for at in places))


EDGES = {
    "spinons": _spinons,
    "logarithmic": _logarithmic,
    "luttinger": _luttinger,
    "square-lattice": _square_lattice,
    "band": _band,
    "two-humps": _two_humps,
    "slow-tail": _slow_tail,
}
PEAKS = {
    "pole-and-band": _band,
    "pole-and-tail": _slow_tail,
    "pole-and-slope": lambda start, r: (None, _power(0, np.exp(-U / r.uniform(0.5, 1.5)))),
    "bound-pair": _shifted(_square_lattice, 0.3, 1),
    "bound-spinons": _shifted(_spinons, 0.5, 1),
    "levels": _levels,
    "strong-pole": _shifted(_slow_tail, 0, 1),
    "weak-pole": _shifted(_band, 0.5, 1.2),
    "lone-pole": _band,
}
# The range of the δ peak's weight.
_POLES = {"strong-pole": (0.93, 0.995), "weak-pole": (0.02, 0.08), "lone-pole": (1, 1)}
# Spectra that do not begin sharply.
SMOOTH = {
    "gaussian": lambda start, r: (None, _power(0, bell(U, r.uniform(1.2, 2), r.uniform(0.3, 0.6)))),
    "two-gaussians": lambda start, r: (None, _power(0, bell(U, 1, r.uniform(0.2, 0.3)) + bell(U, 2.8, 0.7))),
    "damped": lambda start, r: (
        None,
        _power(0, 1 / ((U**2 - r.uniform(1, 3)) ** 2 + 0.2 * U**2) / (1 + U**2)),
    ),
    "gapless": lambda start, r: (None, _power(1, np.exp(-U / r.uniform(0.4, 0.8)))),
}


@dataclass(frozen=True)
class OnsetCase:
    name: str
    spec: dict
    kind: str | None
    position: float
    exponent: float | None
    weight: float
    """Of the δ peak at `position`."""
    opposite: float | None
    omega: np.ndarray
    weights: np.ndarray
    """With the δ peaks."""

    def between(self, start, end):
        return self.weights[(start <= self.omega) & (self.omega <= end)].sum()


def onset_case(shape, kernel="zero_temperature", noise=1e-5, seed=0):
    """Fermions get a gap with unlike sides. The noise is correlated in τ, as that of QMC is."""
    r = np.random.default_rng([seed, *f"{shape} {kernel} {noise}".encode()])
    kind = "edge" if shape in EDGES else "peak" if shape in PEAKS else None
    two_sided, sides = kernel_named(kernel).whole_axis, []
    for direction, share in ((1, 0.65), (-1, 0.35)) if two_sided else ((1, 1.0),):
        start, pole = (
            r.uniform(0.4, 1.4) * bool(kind),
            r.uniform(*_POLES.get(shape, (0.25, 0.8))) * (kind == "peak"),
        )
        exponent, cells = (EDGES | PEAKS | SMOOTH)[shape](start, r)
        weights = share * np.append(pole, (1 - pole) * cells / cells.sum())
        sides.append((direction * (start + np.append(0, U)), weights, exponent))
    omega, weights = (np.concatenate([side[part] for side in sides]) for part in (0, 1))
    reach = 8 / max(abs(omega[0]), 0.6)
    spec = {"kernel": kernel, "sampling": {"seed": seed}} | ({"onset": kind} if kind else {})
    if kernel == "zero_temperature":
        axis = reach * np.linspace(0, 1, 40) ** 1.5
    else:
        spec["beta"] = float(round(2.5 * reach))
        axis = np.linspace(0, spec["beta"] / (2 - two_sided), 41 + 40 * two_sided)
    exact = kernel_named(kernel).matrix(spec.get("beta"), axis, omega) @ weights
    covariance = (noise * abs(exact).max()) ** 2 * 0.6 ** abs(np.subtract.outer(*[np.arange(len(axis))] * 2))
    values = exact + np.linalg.cholesky(covariance) @ r.standard_normal(len(axis))
    spec["data"] = {"axis": axis, "values": values, "covariance": covariance}
    opposite = sides[1][0][0] if two_sided else None
    exponent = sides[0][2] if kind == "edge" else None
    name = f"{shape}-{kernel}-{noise:.0e}"
    return OnsetCase(name, spec, kind, omega[0], exponent, weights[0], opposite, omega, weights)
