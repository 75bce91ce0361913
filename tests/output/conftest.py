"""Short real runs for the writers and the plots."""

import pytest

import avspec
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
