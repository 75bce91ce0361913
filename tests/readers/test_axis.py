"""What the numbers settle is worked out and reported; what they do not is asked for."""

import numpy as np
import pytest

from tests.readers.samples import (
    BETA,
    BOSE,
    CHI,
    ERR_RE,
    ERRORS,
    FERMI,
    FERMION_TAU,
    GIW,
    TAU,
    G,
    assert_data,
    chi_tau,
    green_iw,
    green_tau,
    levels,
    read,
    refusal,
    text,
)

MATSUBARA = text(FERMI, GIW.real, GIW.imag, ERR_RE)
TIMES = text(TAU, G, ERRORS)
AS_WRITTEN = {"axis": FERMI, "values": GIW.real, "imag": GIW.imag, "errors": ERR_RE}


def on(frequency, axis_format="%.15g"):
    green = green_iw(frequency)
    return text(frequency, green.real, green.imag, fmt=[axis_format, "%.15g", "%.15g"])


@pytest.mark.parametrize("axis_format", ["%.15g", "%.6g", "%.4f", "%.3f"])
@pytest.mark.parametrize("beta", [0.37, 10.0, 38.6817, 200.0])
def test_beta_from_an_axis_with_few_digits(beta, axis_format):
    frequency = (2 * np.arange(1500) + 1) * np.pi / beta
    spec = read(on(frequency, axis_format), errors=1e-4)
    assert spec.beta == pytest.approx(beta, rel=2e-5)
    np.testing.assert_allclose(spec.data.axis * spec.beta, frequency * beta, rtol=1e-12)


@pytest.mark.parametrize("index", [[0, 1, 2, 3, 5, 9, 20, 70, 400], [2, 3, 4, 5, 6], [0, 2, 5, 11, 40]])
def test_beta_from_an_axis_with_gaps(index):
    assert read(on((2 * np.array(index) + 1) * np.pi / BETA), errors=1e-4).beta == BETA


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (MATSUBARA, {"beta": 12}),
        (MATSUBARA, {"beta": 3 * BETA, "kernel": "fermion_matsubara"}),
        (MATSUBARA, {"beta": 3 * BETA}),
        ("# beta = 20\n" + MATSUBARA, {}),
        (text(BOSE, CHI, ERR_RE), {"beta": 2 * BETA, "kernel": "boson_matsubara"}),
        (text(TAU / 3, G, ERRORS), {"beta": 3, "kernel": "fermion_tau"}),
        (text(8 * TAU, G, ERRORS), {"beta": 3, "kernel": "fermion_tau"}),
        (TIMES, {"beta": 20, "kernel": "fermion_tau"}),
        (text(TAU, chi_tau(), ERRORS), {"beta": 20, "kernel": "boson_tau"}),
        ("# beta = 20\n" + TIMES, {"beta": 30, "kernel": "fermion_tau"}),
    ],
)
def test_a_beta_that_contradicts_the_file(content, options):
    assert refusal(content, **options).field == "beta"


def test_an_axis_that_is_no_set_of_frequencies():
    for axis in ([1e-300, 0.5], [0.3, 0.4, 1.17]):
        assert refusal(text(axis, np.ones(len(axis))), kernel="boson_matsubara", errors=1).field == "beta"


def test_statistics_that_contradict_the_frequencies():
    assert refusal(text(FERMI, CHI, ERR_RE), kernel="boson_matsubara").field == "kernel"


def test_the_end_of_tau_is_only_suggested_as_beta():
    assert "--beta 10" in refusal(TIMES, kernel="fermion_tau").message


@pytest.mark.parametrize(
    "header", ["# beta=10", "BETA: 1.0D+01", "# U = 4, β = 10, t = 1", "# T=0.1", "beta 10"]
)
def test_beta_from_a_header(header):
    assert read(f"{header}\n{TIMES}").beta == BETA


@pytest.mark.parametrize("header", ["# tau/beta = 10", "# T = 300", "# beta*t = 10", "# beta=10 and beta=20"])
def test_headers_that_do_not_give_beta(header):
    assert refusal(f"{header}\n{TIMES}").field == "beta"


def test_a_symmetric_positive_curve_does_not_settle_the_kernel():
    assert refusal(text(TAU, chi_tau() / chi_tau()[0] / 2, ERRORS), beta=BETA).field == "kernel"


@pytest.mark.parametrize("axis", [TAU / BETA, np.arange(41), np.arange(1, 42)])
def test_other_spellings_of_tau(axis):
    spec = read(text(axis, -G, ERRORS), **FERMION_TAU)
    assert_data(spec, axis=TAU, values=G, errors=ERRORS)
    assert set(levels(spec).values()) == {"ok"}


def test_an_index_that_may_stop_before_beta():
    content = text(np.arange(40), G[:40], ERRORS[:40])
    assert levels(read(content, **FERMION_TAU))["axis_assumed"] == "caution"
    assert_data(read(content, dtau=0.25, **FERMION_TAU), axis=TAU[:40], values=G[:40], errors=ERRORS[:40])
    bosonic = read(text(np.arange(40), chi_tau()[:40], ERRORS[:40]), kernel="boson_tau", beta=BETA)
    np.testing.assert_allclose(bosonic.data.axis, TAU[:40])


def test_whole_times_that_stop_short_could_be_an_index():
    tau = np.arange(6.0)
    content = text(tau, green_tau(tau), ERRORS[:6])
    assert refusal(content, **FERMION_TAU).field == "axis"
    np.testing.assert_array_equal(read(content, axis="value", **FERMION_TAU).data.axis, tau)


def test_an_index_whose_data_never_turn_up_may_stop_anywhere():
    content = text(np.arange(41), -np.exp(-np.arange(41) / 2), ERRORS)
    assert levels(read(content, **FERMION_TAU))["axis_assumed"] == "caution"


def test_times_up_to_one_could_be_a_fraction():
    tau = np.linspace(0, 1, 11)
    assert refusal(text(tau, green_tau(tau), ERRORS[:11]), **FERMION_TAU).field == "axis"


@pytest.mark.parametrize("axis", [np.arange(40), 2 * np.arange(40) + 1, np.arange(1, 41)])
def test_an_index_of_frequencies(axis):
    content = text(axis, GIW.real, GIW.imag, ERR_RE)
    assert_data(read(content, kernel="fermion_matsubara", beta=BETA), **AS_WRITTEN)
    assert refusal(content, kernel="fermion_matsubara").field == "beta"


@pytest.mark.parametrize("signs", [[-1, 1], [-1]])
def test_negative_frequencies(signs):
    spec = read(on(np.sort(np.outer(signs, FERMI).ravel())), errors=1e-4)
    assert_data(spec, **AS_WRITTEN | {"errors": 1e-4})
    assert "negative_frequencies" in levels(spec)


def test_halves_that_are_not_conjugate():
    content = text(-FERMI, GIW.real, GIW.imag, ERR_RE) + MATSUBARA
    assert "conjugate" in refusal(content).message


def test_unsorted_and_repeated_rows():
    rows = np.random.default_rng(1).permutation([*range(41), 3, 3, 17])
    spec = read(text(TAU[rows], G[rows], ERRORS[rows]), **FERMION_TAU)
    assert_data(spec, axis=TAU, values=G, errors=ERRORS)
    assert {"rows_sorted", "rows_repeated"} <= levels(spec).keys()
    assert_data(read(TIMES * 2, **FERMION_TAU), axis=TAU, values=G, errors=ERRORS)
    assert "twice" in refusal(TIMES + "2.5 -0.9 1e-4\n", **FERMION_TAU).message


def test_a_positive_imaginary_part_is_flipped_with_a_caution():
    spec = read(text(FERMI, -GIW.real, -GIW.imag, ERR_RE))
    assert_data(spec, **AS_WRITTEN)
    assert levels(spec)["sign_flipped"] == "caution"


def test_cut_and_thin():
    np.testing.assert_allclose(read(MATSUBARA, cut=f"{FERMI[9]:g}").data.axis, FERMI[:10])
    thinned = read(MATSUBARA, thin=12).data.axis
    assert thinned.size == 12
    np.testing.assert_allclose(thinned[[*range(7), -1]], FERMI[[*range(7), -1]])
    assert_data(read(TIMES, thin=11, **FERMION_TAU), axis=TAU[::4], values=G[::4], errors=ERRORS[::4])
    assert refusal(MATSUBARA, cut=0.1).field == "cut"


@pytest.mark.parametrize(("sign", "written"), [("1", GIW), ("-1", -GIW), ("conjugate", GIW.conj())])
def test_a_stated_sign_is_applied_without_a_caution(sign, written):
    spec = read(text(FERMI, written.real, written.imag, ERR_RE), sign=sign)
    assert_data(spec, **AS_WRITTEN)
    assert "caution" not in levels(spec).values()
