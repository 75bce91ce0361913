"""Small problems that several tests share."""

import json
from pathlib import Path

import numpy as np

from avspec.kernels import kernel_named
from benchmarks.spectra import bell, semicircle

REFERENCE = Path(__file__).parent / "reference"
OMEGA = np.arange(-9.995, 10, 0.01)
TWO_PEAKS = bell(OMEGA, -1.5, 0.6) + bell(OMEGA, 1.5, 0.6)
TWO_PEAKS /= TWO_PEAKS.sum()
INSULATOR = 0.4 * semicircle(OMEGA, -2, 1.2) + 0.6 * semicircle(OMEGA, 1.8, 1)
INSULATOR *= (INSULATOR > 1e-6) / INSULATOR.sum()
GRID = {"density": "gaussian", "width": 1.8, "points": 64}


def reference(name, part="spec"):
    return json.loads((REFERENCE / f"{name}.{part}.json").read_text())


def synthetic(kernel="fermion_tau", beta=10.0, axis=None, weights=TWO_PEAKS, omega=OMEGA, noise=1e-3, **keys):
    """A spec with noisy data from the given weights."""
    axis = np.linspace(0, beta, 81) if axis is None else np.asarray(axis, float)
    exact = kernel_named(kernel).matrix(beta, axis, np.asarray(omega, float)) @ weights
    scatter = noise * np.random.default_rng(7).standard_normal((2, len(axis)))
    data = {"axis": axis, "values": exact.real + scatter[0], "errors": noise}
    if np.iscomplexobj(exact):
        data["imag"] = exact.imag + scatter[1]
    return {"kernel": kernel, "beta": beta, "data": data, "sampling": {"seed": 1}} | keys


def insulator_spec(noise=1e-5, **keys):
    return synthetic(weights=INSULATOR, noise=noise, **keys)


def true_weight(weights, start, end):
    first, last = np.interp([start, end], OMEGA + 0.005, weights.cumsum())
    return last - first


def with_data(spec, **changes):
    return spec | {
        "data": {key: value for key, value in (spec["data"] | changes).items() if value is not None}
    }


def matsubara(beta, count):
    return (2 * np.arange(count) + 1) * np.pi / beta


def codes(result):
    return {reason.code for reason in result.verdict.reasons}


def numbers(result):
    """All of a result but where and when it ran."""
    document = result.to_dict()
    for key in ("hosts", "ranks", "started", "finished", "seconds"):
        del document["provenance"][key]
    document["notes"] = [note for note in document["notes"] if note["code"] != "idle_ranks"]
    return document
