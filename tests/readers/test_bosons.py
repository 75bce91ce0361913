"""Bosonic data without symmetry: how they are read, and that symmetric ones are left alone."""

import numpy as np
import pytest
from scipy.signal import lfilter

from avspec import Spec, SpecError
from avspec.data.likelihood import Likelihood
from avspec.kernels import kernel_named
from benchmarks.spectra import bell
from tests.readers.samples import BETA, BOSE, ERR_IM, ERR_RE, TAU, assert_data, levels, read, refusal, text
from tests.readers.test_triqs import archive, gf, one

OMEGA = np.linspace(-5, 5, 201)
RIGHT = bell(OMEGA, 1.5, 0.4) / bell(OMEGA, 1.5, 0.4).sum()
EVEN, NOISE = (RIGHT + RIGHT[::-1]) / 2, np.random.default_rng(3).normal(size=(400, 101))


def in_time(weights, tau=TAU):
    return kernel_named("boson_tau_full").matrix(BETA, tau, OMEGA) @ weights


def in_frequency(weights):
    return kernel_named("boson_matsubara_full").matrix(BETA, BOSE, OMEGA) @ weights


def alf(values, tau=TAU):
    """A file that says that it is bosonic."""
    return text(tau, values, 1e-4 + 0 * tau, header=f"{tau.size} 500 10.0 1 PH")


def said(spec, code):
    return next(note.message for note in spec.notes if note.code == code)


@pytest.mark.parametrize("kernel", [{}, {"kernel": "boson_matsubara_full"}])
@pytest.mark.parametrize("weights", [RIGHT, RIGHT[::-1], 0.9 * EVEN + 0.1 * RIGHT], ids=["+", "−", "weak"])
def test_an_imaginary_part_of_either_sign_is_not_taken_for_errors(weights, kernel):
    chi, err_im = in_frequency(weights), ERR_IM * (BOSE > 0)
    parts = {"axis": BOSE, "values": chi.real, "imag": chi.imag}
    for columns in ((chi.imag, ERR_RE, err_im), (ERR_RE, chi.imag, err_im)):
        spec = read(text(BOSE, chi.real, *columns), **kernel)
        assert spec.kernel == "boson_matsubara_full" and set(levels(spec).values()) == {"ok"}
        assert_data(spec, **parts, errors=ERR_RE, imag_errors=err_im)
    assert_data(read(text(BOSE, chi.real, chi.imag), errors=1e-4, **kernel), **parts, errors=1e-4)


def test_negative_frequencies_fold_and_the_real_part_tells_the_sign():
    chi = in_frequency(RIGHT)
    both = -np.append(chi[:0:-1].conj(), chi)
    spec = read(text(np.append(-BOSE[:0:-1], BOSE), both.real, both.imag), errors=1e-4)
    assert_data(spec, axis=BOSE, values=chi.real, imag=chi.imag, errors=1e-4)
    assert "imaginary part is more than noise" in said(spec, "kernel_from_data")


def test_a_symmetric_kernel_with_complex_data_names_the_other():
    chi = in_frequency(0.99 * EVEN + 0.01 * RIGHT)[:10]
    spec = read(text(BOSE[:10], chi.real, chi.imag, ERR_RE[:10]), kernel="boson_matsubara")
    assert levels(spec)["imaginary_part_dropped"] == "caution"
    assert "--kernel boson_matsubara_full" in said(spec, "imaginary_part_dropped")
    with pytest.raises(SpecError, match="boson_matsubara_full"):
        Spec(**spec.to_dict() | {"data": spec.data.to_dict() | {"imag": chi.imag}})


def test_rounding_in_the_imaginary_part_at_zero_is_no_misfit():
    chi = in_frequency(RIGHT)
    bins = np.hstack([chi.real, chi.imag]) + 1e-3 * NOISE[:, :80]
    bins[:, 40] = 1e-9 + 1e-11 * NOISE[:, 40]
    spec = read(text(bins), bins=True, kernel="boson_matsubara_full", beta=BETA)
    likelihood = Likelihood(spec)
    assert likelihood.freedom == 79 and not likelihood.notes
    assert np.sum((likelihood.kernel(OMEGA) @ RIGHT - likelihood.data) ** 2) < 150


@pytest.mark.parametrize("tau", [TAU, BETA * np.linspace(0, 1, 41) ** 1.5], ids=["even", "uneven"])
def test_a_bosonic_file_gets_the_kernel_that_its_data_need(tau):
    spec = read(alf(in_time(0.9 * EVEN + 0.1 * RIGHT, tau), tau))
    assert spec.kernel == "boson_tau_full" and "χ(β − τ)" in said(spec, "kernel_from_data")
    for noise in lfilter([0.44], [1, -0.9], NOISE[:20])[:, 60:]:
        assert read(alf(in_time(EVEN, tau) + 1e-4 * noise, tau)).kernel == "boson_tau"


def test_the_user_may_ask_for_either_kernel():
    assert read(alf(in_time(RIGHT)), kernel="boson_tau").kernel == "boson_tau"
    assert "kernel_overridden" not in levels(read(alf(in_time(EVEN)), kernel="boson_tau_full"))


def test_estimated_errors_do_not_hide_an_asymmetry():
    options = {"kernel": "boson_tau", "beta": BETA}
    spec = read(text(TAU, in_time(0.9 * EVEN + 0.1 * RIGHT) + 1e-4 * NOISE[0, :41]), **options)
    assert "--kernel boson_tau_full" in said(spec, "asymmetric_data")
    assert "asymmetric_data" not in levels(read(text(TAU, in_time(EVEN) + 1e-4 * NOISE[0, :41]), **options))


def test_without_symmetry_the_ends_do_not_settle_an_index():
    options = {"kernel": "boson_tau_full", "beta": BETA, "errors": 1e-4}
    assert levels(read(text(np.arange(41), in_time(RIGHT)), **options))["axis_assumed"] == "caution"
    assert refusal(text(np.arange(10), in_time(RIGHT, np.arange(10.0))), **options).field == "axis"


@pytest.mark.parametrize(("weights", "suffix"), [(RIGHT, "_full"), (EVEN, "")])
def test_triqs_functions_get_the_kernel_that_they_need(weights, suffix):
    chi = in_frequency(weights)
    both = gf(one(-np.append(chi[:0:-1].conj(), chi)), statistic="B")
    spec = read(archive(chi=both), errors=1e-4)
    assert spec.kernel == f"boson_matsubara{suffix}"
    np.testing.assert_allclose(spec.data.values, chi.real)
    timed = gf(one(in_time(weights) + 0j), "MeshImTime", "B")
    assert read(archive(chi=timed), errors=1e-4).kernel == f"boson_tau{suffix}"
