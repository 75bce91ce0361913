"""The error band, and the peaks that the data establish."""

import numpy as np
import pytest

import avspec
from avspec.analysis.curve import Curve
from avspec.analysis.establishing import ESTABLISHING, losses
from avspec.analysis.maxima import maxima
from avspec.data.problem import pose
from avspec.schema.spec import parse_spec
from benchmarks.spectra import bell
from tests.problems import (
    GRID,
    INSULATOR,
    OMEGA,
    TWO_PEAKS,
    insulator_spec,
    synthetic,
    true_weight,
    with_data,
)

BOX = (abs(OMEGA) < 2) / 400


def established(result):
    return [peak for peak in result.peaks if peak.established]


def curve_of(heights):
    return Curve(OMEGA, np.full(len(OMEGA), 0.01), heights, np.zeros(len(OMEGA)))


def kept(weights, heights, noise):
    """The maxima of a curve that data from these weights establish."""
    problem, curve = pose(parse_spec(synthetic(weights=weights, noise=noise))), curve_of(heights)
    lost = losses(problem, curve, 1.0, maxima(curve))
    return sorted(OMEGA[top] for top, loss in lost.items() if loss is None or loss > ESTABLISHING)


def test_the_band_holds_the_truth_and_is_the_weight_of_its_boxes(insulator):
    band = insulator.band
    widths = band.to - band.from_
    true = true_weight(INSULATOR, band.from_, band.to) / widths
    assert ((band.low <= true) & (true <= band.high)).mean() > 0.9
    assert band.omega[0] <= insulator.omega[0] and insulator.omega[-1] <= band.omega[-1]
    top = band.mean.argmax()
    window = insulator.weight(band.from_[top], band.to[top])
    assert widths[top] * np.array([band.low[top], band.mean[top], band.high[top]]) == pytest.approx(
        [window.low, window.mean, window.high]
    )
    assert (window.high - window.low) / window.mean == pytest.approx(0.4, abs=0.06)


def test_in_a_gap_and_beyond_the_edges_the_band_reaches_zero_and_is_not_empty(insulator):
    band = insulator.band
    empty = (abs(band.omega) < 0.3) | (abs(band.omega) > 4)
    assert empty.sum() > 5 and not band.low[empty].any()
    assert 0 < band.high[empty].min() < band.high[empty].max() < 0.15 * band.mean.max()


def test_better_data_resolve_more(insulator):
    widths = [
        np.interp(-1.5, band.omega, band.to - band.from_)
        for band in (insulator.band, avspec.solve(insulator_spec(noise=2e-3)).band)
    ]
    assert widths[1] > 1.15 * widths[0]


def test_peaks_have_their_places_and_weights(insulator):
    lower, upper = established(insulator)
    assert lower.position_low < -2 < lower.position_high < 0 < upper.position_low < 1.8 < upper.position_high
    assert lower.weight.to == upper.weight.from_ and lower.weight.mean == pytest.approx(0.4, abs=1e-3)
    assert min(lower.delta_chi2, upper.delta_chi2) > 1000


def test_an_explicit_grid_and_a_narrow_mesh_get_the_whole_band_and_all_peaks():
    result = avspec.solve(synthetic(grid=GRID, mesh=np.linspace(-0.5, 0.5, 11)))
    assert [peak.position for peak in established(result)] == pytest.approx([-1.5, 1.5], abs=0.3)
    assert result.band.omega[0] < -3 and (result.band.to - result.band.from_).min() > 0.1


def test_ripples_on_a_flat_band_are_not_established_however_good_the_data():
    rippled = BOX * (1 + 0.3 * np.cos(5 * OMEGA) + 0.01 * OMEGA)
    assert len(maxima(curve_of(rippled))) > 2
    assert [len(kept(BOX, rippled, noise)) for noise in (1e-3, 1e-6)] == [1, 1]


def test_the_same_two_peaks_are_established_only_by_good_data():
    close = (bell(OMEGA, 0.8, 0.25) + bell(OMEGA, 2, 0.25)) / 501.3
    assert kept(close, close, 1e-6) == pytest.approx([0.8, 2], abs=0.02)
    assert len(kept(close, close, 3e-3)) == 1


def test_a_tall_spike_does_not_take_the_credit_of_the_hill_that_it_stands_on():
    spiked = TWO_PEAKS + 1e-4 * bell(OMEGA, 0.5, 0.02)
    assert spiked.argmax() > 1040 > spiked.argmax() - 20
    assert kept(TWO_PEAKS, spiked, 1e-4) == pytest.approx([-1.5, 1.5], abs=0.02)


def test_a_ripple_is_not_established_by_faint_weight_elsewhere():
    with_satellite = BOX + 0.003 * (np.arange(len(OMEGA)) == 1900)
    assert len(kept(with_satellite, BOX * (1 + 0.2 * np.cos(2 * OMEGA + 3)) * (1 + 0.01 * OMEGA), 1e-6)) == 1


def test_a_single_delta_peak_does_not_split():
    weights, heights = (
        1.0 * (np.arange(len(OMEGA)) == 1070),
        bell(OMEGA, 0.65, 0.03) + 0.9 * bell(OMEGA, 0.76, 0.03),
    )
    assert len(kept(weights, heights, 1e-7)) == 1


def test_a_symmetric_pair_is_tested_against_one_peak_at_zero():
    pair = avspec.solve(synthetic(symmetric=True, grid=GRID))
    assert [peak.position for peak in established(pair)] == pytest.approx([-1.5, 1.5], abs=0.3)
    problem, curve = pose(parse_spec(synthetic(weights=BOX, symmetric=True))), curve_of(TWO_PEAKS)
    half = Curve._make(column[OMEGA > 0] for column in curve)
    (loss,) = losses(problem, half, 1.0, maxima(half)).values()
    assert loss < ESTABLISHING


def test_an_unreliable_result_establishes_nothing():
    result = avspec.solve(with_data(synthetic(grid=GRID, sampling={"seed": 1, "steps": 40}), errors=1e-5))
    assert result.verdict.level == "unreliable" and result.peaks and not established(result)
