"""Runs with the bosonic kernels on the whole axis, and the verdict on data that need them."""

from types import SimpleNamespace

import numpy as np
import pytest

import avspec
from avspec.analysis.verdict import symmetry
from avspec.data.problem import finest
from avspec.kernels import kernel_named
from avspec.models.constant import find_constant
from benchmarks.spectra import bell
from tests.problems import GRID, OMEGA, TWO_PEAKS, codes, synthetic, true_weight, with_data

LOPSIDED = 0.85 * bell(OMEGA, 2, 0.5) + 0.15 * bell(OMEGA, -1.5, 0.4)
LOPSIDED /= LOPSIDED.sum()
BETA, WINDOWS = 20.0, [(-5, 0), (0, 2), (2, 5)]
AXES = {"boson_tau_full": np.linspace(0, BETA, 81), "boson_matsubara_full": 2 * np.pi / BETA * np.arange(40)}


def with_constant(kernel, constant):
    spec = synthetic(kernel, BETA, AXES[kernel], LOPSIDED, noise=1e-4)
    level = 1 if kernel_named(kernel).spans_beta else BETA * (AXES[kernel] == 0)
    return with_data(spec, values=spec["data"]["values"] + constant * level)


@pytest.mark.parametrize("kernel", AXES)
def test_a_lopsided_spectrum_comes_back_beside_its_constant(kernel):
    keys = {"constant": 0.25, "windows": WINDOWS, "derived": ["green"]}
    result = avspec.solve(with_constant(kernel, 0.25) | keys, workers=1)
    assert result.verdict.level == "ok"
    for edges, window in zip(WINDOWS, result.windows, strict=True):
        assert window.low - 1e-3 < true_weight(LOPSIDED, *edges) < window.high + 1e-3
    assert [peak.position for peak in result.peaks if peak.established] == pytest.approx([-1.5, 2], abs=0.3)
    assert np.interp(0, result.omega, result.derived.green_real) == pytest.approx(1 / np.pi, rel=0.01)


def test_the_constant_is_found():
    value, sd = find_constant(avspec.Spec(**with_constant("boson_matsubara_full", 0.25)))
    assert abs(value - 0.25) < 3 * sd < 0.01


def test_half_of_the_times_leave_half_of_the_axis_open():
    weights = bell(OMEGA, 4, 0.2) + bell(OMEGA, -4, 0.2)
    spec = synthetic(
        "boson_tau_full", BETA, np.linspace(0, BETA / 2, 81), weights / weights.sum(), noise=1e-4
    )
    quick = {"grid": GRID | {"center": 4, "width": 0.3}, "ladder": [], "sampling": {"seed": 1, "steps": 64}}
    assert "weight_not_fixed" in codes(avspec.solve(spec | quick, workers=1))


def objections(spec):
    return list(symmetry.check(SimpleNamespace(stated=finest(avspec.Spec(**spec)))))


@pytest.mark.parametrize(("share", "level"), [(1, "unreliable"), (0.03, "caution"), (0, None)])
def test_the_symmetric_kernel_objects_as_far_as_the_data_are_lopsided(share, level):
    spec = synthetic("boson_tau_full", weights=share * LOPSIDED + (1 - share) * TWO_PEAKS)
    notes = objections(spec | {"kernel": "boson_tau"})
    assert [note.level for note in notes] == [level] * bool(level)
    assert all("--kernel boson_tau_full" in note.message for note in notes)


def test_errors_that_are_too_small_are_no_asymmetry():
    assert not objections(with_data(synthetic("boson_tau_full"), errors=1e-4) | {"kernel": "boson_tau"})


def test_odd_legendre_orders_are_an_asymmetry():
    spec = synthetic("boson_legendre", axis=np.arange(30), weights=TWO_PEAKS[1000:], omega=OMEGA[1000:])
    assert not objections(spec)
    [note] = objections(with_data(spec, values=spec["data"]["values"] + 0.05 * (np.arange(30) == 1)))
    assert "boson_tau_full" in note.message
