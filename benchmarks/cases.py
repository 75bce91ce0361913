"""Noisy data from spectra with known answers."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from avspec.kernels import kernel_named
from benchmarks import hamiltonians, spectra

STEP = 0.004


@dataclass(frozen=True)
class Case:
    name: str
    spec: dict
    omega: np.ndarray
    truth: np.ndarray

    @property
    def step(self):
        return self.omega[1] - self.omega[0]

    def error(self, omega, spectrum):
        """∫|A − true|, where ∫true = 1."""
        below = 0 if self.omega[0] < 0 else spectrum[0]
        return abs(np.interp(self.omega, omega, spectrum, below, 0) - self.truth).sum() * self.step

    def below(self, omega):
        return np.interp(omega, self.omega + self.step / 2, self.truth.cumsum() * self.step, 0)

    def weight(self, start, end):
        return self.below(end) - self.below(start)

    def quantile(self, share):
        return np.interp(share, self.truth.cumsum() * self.step, self.omega + self.step / 2)


def frequencies(fermionic):
    return np.arange(-15 * fermionic + STEP / 2, 15, STEP)


def make_case(shape, axis_kind, noise, seed=0):
    """The seed draws the noise, and the parameters of a spectrum that has any."""
    fermionic = shape in spectra.FERMIONS | hamiltonians.FERMIONS | spectra.DRAWN
    omega = frequencies(fermionic)
    if shape in spectra.FERMIONS | spectra.BOSONS:
        beta, function = (spectra.FERMIONS | spectra.BOSONS)[shape]
        truth = function(omega)
    else:
        random = np.random.default_rng([seed, *shape.encode()])
        beta = int(random.choice([10, 15, 20, 30, 40]))
        truth = np.maximum(
            (hamiltonians.FERMIONS | hamiltonians.BOSONS | spectra.DRAWN)[shape](omega, random), 0
        )
    return noisy_case(shape, omega, truth, beta, axis_kind, noise, seed)


def noisy_case(shape, omega, truth, beta, axis_kind, noise, seed):
    """Of fermions if `omega` reaches below zero."""
    truth, fermionic = truth / (truth.sum() * STEP), bool(omega[0] < 0)
    kernel = f"{'fermion' if fermionic else 'boson'}_{axis_kind}"
    count = max(60, 4 * beta)
    if axis_kind == "tau":
        axis = np.linspace(0, beta if fermionic else beta / 2, 2 * count + 1)
    else:
        axis = (2 * np.arange(count) + fermionic) * np.pi / beta
    exact = kernel_named(kernel).matrix(beta, axis, omega) @ truth * STEP
    name = f"{shape}-{axis_kind}-{noise:.0e}"
    scatter = noise * np.random.default_rng([seed, *name.encode()]).standard_normal((2, len(axis)))
    data = {"axis": axis, "values": exact.real + scatter[0], "errors": noise}
    if np.iscomplexobj(exact):
        data["imag"] = exact.imag + scatter[1]
    edges = [-5, -2.5, -1.2, -0.4, 0.4, 1.2, 2.5, 5] if fermionic else [0, 0.4, 1.2, 2.2, 3.5, 6]
    windows = np.column_stack([edges[:-1], edges[1:]]).tolist()
    spec = {"kernel": kernel, "beta": beta, "data": data, "windows": windows, "sampling": {"seed": seed}}
    return Case(name, spec, omega, truth)


def all_cases(seed=0):
    shapes = spectra.FERMIONS | spectra.BOSONS
    return [make_case(*each, seed) for each in product(shapes, ("tau", "matsubara"), (1e-3, 1e-5))]


def drawn_cases(shapes, seed=0):
    """Each at three levels of noise, and with other parameters at each."""
    levels = (("tau", 1e-3), ("matsubara", 1e-4), ("tau", 1e-5))
    return [make_case(shape, *level, 3 * seed + n) for shape in shapes for n, level in enumerate(levels)]


def precise_case(shape, axis_kind, relative, seed=0):
    """With this relative error on each real number, so that some have many more digits. It may be 0."""
    case = make_case(shape, axis_kind, 0, seed)
    data, random = dict(case.spec["data"]), np.random.default_rng([seed, *case.name.encode()])
    for values, errors in (("values", "errors"), ("imag", "imag_errors")):
        if values in data:
            data[errors] = relative * abs(data[values])
            data[values] = data[values] + data[errors] * random.standard_normal(len(data["axis"]))
    return replace(case, name=f"{shape}-{axis_kind}-relative-{relative:g}", spec=case.spec | {"data": data})
