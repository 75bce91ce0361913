"""Short real runs for the writers and the plots."""

from pathlib import Path

import pytest

import avspec
from tests.output import self_energies
from tests.readers.samples import ERR_RE, ERRORS, FERMI, GIW, TAU, G

SHORT = {"grid": {"density": "lorentzian", "width": 1, "points": 48}, "sampling": {"seed": 1, "steps": 20}}


@pytest.fixture(scope="session")
def result():
    data = {"axis": TAU, "values": G, "errors": 30 * ERRORS}
    labels = {"name": "$\\bad{ 日本\nsecond line$", "tags": ["a"], "metadata": {"a/b": [1, None]}}
    requests = {"windows": [[-3, 0], [0, 1e6]], "ladder": [32], "derived": ["green"]}
    return avspec.solve(
        {"kernel": "fermion_tau", "beta": 10, "data": data} | SHORT | labels | requests, workers=1
    )


@pytest.fixture(scope="session")
def sigma_result():
    data = {"axis": FERMI, "values": GIW.real + 2, "imag": GIW.imag, "errors": 30 * ERR_RE}
    spec = {"kernel": "fermion_matsubara", "beta": 10, "data": data, "self_energy": True, "windows": []}
    return avspec.solve(spec | SHORT, workers=1)


@pytest.fixture(scope="session")
def peaked():
    """The self-energy `NARROW`, with two established peaks, all bands and MaxEnt."""
    sigma = self_energies.measured(self_energies.NARROW)
    data = {
        "axis": self_energies.FREQUENCIES,
        "values": sigma.real,
        "imag": sigma.imag,
        "errors": self_energies.ERROR,
    }
    spec = {"kernel": "fermion_matsubara", "beta": self_energies.BETA, "data": data, "self_energy": True}
    return avspec.solve(spec | {"maxent": True, "ladder": [], "sampling": {"seed": 1}}, workers=1)


@pytest.fixture(scope="session")
def disputed(peaked):
    """The same as if its second peak were a ripple, and MaxEnt left the band twice."""
    peaks = [peaked.peaks[0], peaked.peaks[1].model_copy(update={"established": False, "delta_chi2": None})]
    maxent = peaked.maxent.model_copy(update={"outside_band": [(-1.5, -1.0), (0.25, 0.5)]})
    return peaked.model_copy(update={"peaks": peaks, "maxent": maxent})


@pytest.fixture(scope="session")
def first_release():
    """A self-energy without band, peaks or MaxEnt."""
    return avspec.Result.load(Path(__file__).parents[1] / "releases/520199e/result.json")
