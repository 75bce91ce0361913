"""Each of ALF's channels, with data from ALF's own kernel for it."""

import numpy as np
import pytest

from avspec.kernels import kernel_named
from avspec.readers.codes import read_table
from avspec.readers.series import Findings
from tests.readers.samples import BETA, ERRORS, TAU, read, refusal, text

OMEGA = 0.7
ONE_SIDED = np.exp(-TAU * OMEGA) / (np.pi * (1 + np.exp(-BETA * OMEGA)))
BOTH_SIDES = ONE_SIDED + ONE_SIDED[::-1]


def g_dat(channel, values):
    size = values.size
    return text(TAU[:size], values, ERRORS[:size], header=f"{size} 500 1.0E+001 1 {channel}")


@pytest.mark.parametrize(
    ("channel", "values", "weights"),
    [
        ("P", ONE_SIDED, {OMEGA: 1 / np.pi}),
        ("P_PH", BOTH_SIDES[:21], {OMEGA: 1 / np.pi, -OMEGA: 1 / np.pi}),
        ("PH", BOTH_SIDES[:21], {OMEGA: np.tanh(BETA * OMEGA / 2) / OMEGA}),
        ("ph_c", BOTH_SIDES, {OMEGA: np.tanh(BETA * OMEGA / 2) / OMEGA}),
        ("PP", ONE_SIDED, {OMEGA: np.tanh(BETA * OMEGA / 2) / OMEGA}),
        ("T0", np.exp(-TAU * OMEGA) / np.pi, {OMEGA: 1 / np.pi}),
    ],
)
def test_a_peak_of_weight_one_in_alf_is_this_spectrum(channel, values, weights):
    spec = read(g_dat(channel, values))
    kernel = kernel_named(spec.kernel).function
    expected = sum(w * kernel(spec.data.axis, np.array(omega), spec.beta) for omega, w in weights.items())
    np.testing.assert_allclose(spec.data.values, expected)
    assert read_table(g_dat(channel, values), "file", Findings()).header.symmetric == (len(weights) == 2)


def test_an_unknown_channel_is_refused_though_its_ends_add_up_to_one():
    values = np.pi * ONE_SIDED
    assert "remove the word and give --kernel" in refusal(g_dat("XY", values)).message
    assert read(g_dat("", values), kernel="fermion_tau").beta == BETA
