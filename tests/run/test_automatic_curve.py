"""The curve is drawn towards its pilot, and the result says what that pilot is made of."""

import numpy as np
import pytest
from scipy import signal

import avspec
from avspec.run import samples, sizing
from avspec.schema.formats import result_in_format
from benchmarks.cases import make_case
from tests.problems import synthetic

CASE = make_case("semicircle", "matsubara", 1e-3)


@pytest.fixture(scope="module")
def result():
    return avspec.solve(CASE.spec)


def test_the_curve_is_as_good_as_its_pilot_and_has_no_ripples(result):
    assert CASE.error(result.omega, result.spectrum) < CASE.error(result.omega, result.default_model) + 0.005
    assert len(signal.find_peaks(result.spectrum, prominence=0.02 * result.spectrum.max())[0]) == 1
    assert result.chi2.of_average < result.chi2.mean


def test_the_windows_are_centred_on_the_curve(result):
    below = np.append(0, np.cumsum(result.spectrum * result.widths))
    edges = result.omega[0] - result.widths[0] / 2 + np.append(0, result.widths.cumsum())
    for window in result.windows:
        assert np.ptp(np.interp([window.from_, window.to], edges, below)) == pytest.approx(
            window.mean, abs=1e-3
        )


def test_the_families_are_named_in_the_result_and_its_note(result):
    (best, share), *_ = result.families.items()
    assert best in ("band", "mixture") and share == max(result.families.values())
    assert any(f"{best} {share:.0%}" in note.message for note in result.notes)


def test_a_grid_of_ones_own_has_no_families():
    spec = synthetic(grid={"density": "gaussian", "width": 2, "points": 32}, sampling={"steps": 8})
    assert avspec.solve(spec).families is None


@pytest.fixture(scope="module")
def first():
    return avspec.solve(make_case("quasiparticle", "tau", 1e-9).spec | {"sampling": {"seed": 1, "steps": 8}})


@pytest.mark.parametrize("version", [1, 2])
def test_the_resolved_spec_gives_the_same_curve_through_either_format(first, version):
    assert first.provenance.spec.error_floor and first.provenance.spec.pilot.shares is not None
    written = result_in_format(first.to_dict(), version)
    assert written["format_version"] == version
    again = avspec.solve(written["provenance"]["spec"])
    assert again.spectrum.tolist() == first.spectrum.tolist() and again.families == first.families


def test_whoever_sets_the_points_gets_that_average_as_it_is(result):
    spec = result.provenance.spec.to_dict()
    spec["grid"]["points"], spec["sampling"]["steps"] = 200, 8
    own = avspec.solve(spec)
    assert result.provenance.spec.pilot.pull and own.provenance.spec.pilot.pull is None
    assert own.families == result.families


@pytest.mark.parametrize("total", [1.2, 1e50])
def test_a_pilot_that_does_not_fit_has_no_pull(result, total):
    spec = result.provenance.spec.to_dict()
    spec["pilot"]["total"], spec["sampling"]["steps"] = total, 8
    other = avspec.solve(spec)
    assert other.provenance.spec.pilot.pull is None and other.moments[0].mean == pytest.approx(1, abs=0.02)


def test_shares_of_another_table_are_refused(result):
    spec = result.provenance.spec.to_dict()
    spec["pilot"]["shares"] = [1, 1]
    with pytest.raises(avspec.SpecError, match="leave out the key"):
        avspec.solve(spec)


def test_constraints_hold_exactly_under_the_pull():
    constraints = [{"moment": 0, "value": 1}, {"moment": 1, "value": 0.3}]
    held = avspec.solve(CASE.spec | {"constraints": constraints})
    assert held.provenance.spec.pilot.pull
    assert [moment.mean for moment in held.moments[:2]] == pytest.approx([1, 0.3], abs=1e-9)


def test_intervals_from_a_finer_grid_are_widened_to_the_calibrated_ones(result, monkeypatch):
    monkeypatch.setattr(sizing, "fewest_points", lambda spec, likelihood, points: points)

    def ratio():
        fine = avspec.solve(CASE.spec)
        assert fine.provenance.spec.interval_points == 512
        return np.mean([fine.windows[n].sd / result.windows[n].sd for n in (2, 3, 4)])

    assert ratio() == pytest.approx(1, abs=0.2)
    monkeypatch.setattr(samples, "_AS_CALIBRATED", np.inf)
    assert ratio() < 0.7
