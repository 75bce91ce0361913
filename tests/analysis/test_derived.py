"""Kramers-Kronig against closed forms. A polygon misses a smooth curve by about h² f''/8."""

import numpy as np
import pytest
from scipy.special import dawsn

from avspec import Spec
from avspec.analysis.derived import derive, principal_value
from avspec.kernels import kernel_named

DATA = {"axis": [0, 1], "values": [1, 1], "errors": 1}


def test_hilbert_of_a_gaussian_on_a_grid_with_far_tails():
    omega = np.tan(np.pi * ((np.arange(1000) + 0.5) / 1000 - 0.5))
    np.testing.assert_allclose(
        principal_value(omega, np.exp(-(omega**2)), omega), 2 * np.sqrt(np.pi) * dawsn(omega), atol=5e-5
    )


@pytest.mark.parametrize(("normalization", "factor"), [("1", 1), ("2pi", 2 * np.pi)])
def test_green_function_of_a_semicircle_on_part_of_its_band(normalization, factor):
    omega = np.linspace(-1, 1, 2001)
    spectrum = factor * 2 / np.pi * np.sqrt(1 - omega**2)
    spec = Spec(kernel="fermion_tau", beta=1, data=DATA, derived=["green"], normalization=normalization)
    part = slice(900, 1500, 50)
    green = derive(spec, omega[part], spectrum[part], whole=(omega, spectrum))
    np.testing.assert_allclose(green.green_real, 2 * omega[part], atol=1e-4)
    np.testing.assert_allclose(green.green_imag, -2 * np.sqrt(1 - omega[part] ** 2))


def test_bosonic_functions():
    omega, beta = np.linspace(0, 8, 1601), 3.0
    spectrum = np.exp(-(omega**2))
    wanted = ["green", "susceptibility", "structure_factor"]
    found = derive(Spec(kernel="boson_tau", beta=beta, data=DATA, derived=wanted), omega, spectrum)
    np.testing.assert_allclose(found.green_real, (1 - 2 * omega * dawsn(omega)) / np.sqrt(np.pi), atol=5e-5)
    np.testing.assert_array_equal(found.susceptibility, omega * spectrum)
    structure = omega[1:] * spectrum[1:] / (np.pi * (1 - np.exp(-beta * omega[1:])))
    np.testing.assert_allclose(found.structure_factor, [1 / (np.pi * beta), *structure])


def test_bosonic_functions_on_the_whole_axis():
    omega, beta = np.linspace(-7, 9, 3201), 3.0
    spectrum, wanted = np.exp(-((omega - 1) ** 2)), ["green", "structure_factor"]
    found = derive(Spec(kernel="boson_tau_full", beta=beta, data=DATA, derived=wanted), omega, spectrum)
    real = (1 - 2 * omega * dawsn(omega - 1)) / np.sqrt(np.pi)
    np.testing.assert_allclose(found.green_real, real, atol=5e-5)
    chi = kernel_named("boson_tau_full").matrix(beta, np.array([2.0]), omega) @ spectrum
    assert found.structure_factor @ np.exp(-2 * omega) == pytest.approx(chi[0])


def test_nothing_is_derived_unasked():
    assert derive(Spec(kernel="boson_tau", beta=1, data=DATA), np.arange(3.0), np.ones(3)) is None
