"""Runs with an onset. An interval is allowed to miss by half its width, which other seeds would also pass."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import avspec
from avspec.base.pool import ThreadPool
from avspec.kernels import kernel_named
from avspec.run import engine
from avspec.schema.spec import parse_spec
from benchmarks.onset_cases import onset_case
from benchmarks.spectra import semicircle
from tests.problems import OMEGA, codes, matsubara, numbers, synthetic
from tests.remedies import job

EDGE = onset_case("spinons", noise=1e-6)
PEAK = onset_case("pole-and-band", "boson_tau")
PEAK = replace(PEAK, spec=PEAK.spec | {"derived": ["green"], "constraints": [{"moment": 0, "value": 1}]})
CASES = {
    "edge": EDGE,
    "peak": PEAK,
    "edges": onset_case("luttinger", "fermion_tau", 1e-4),
    "peaks": onset_case("pole-and-band", "fermion_tau"),
}
BAND = semicircle(OMEGA, 0, 3) / semicircle(OMEGA, 0, 3).sum()


@cache
def watched(name):
    reports = []
    return avspec.solve(CASES[name].spec, progress=reports.append), reports


def solved(name):
    return watched(name)[0]


def near(interval, value):
    slack = (interval.high - interval.low) / 2
    return (
        interval.low <= interval.mean <= interval.high
        and interval.low - slack <= value <= interval.high + slack
    )


def width(interval):
    return interval.high - interval.low


def notes(result):
    return {note.code: note.message for note in [*result.notes, *result.verdict.reasons]}


@pytest.mark.parametrize(
    ("name", "widest"), [("edge", 0.1), ("peak", 0.03), ("edges", 0.35), ("peaks", 0.02)]
)
def test_the_onset_is_found_with_its_exponent_or_weight(name, widest):
    case, result = CASES[name], solved(name)
    onset = result.onset
    assert near(onset.position, case.position) and 0 < width(onset.position) < widest * case.position
    assert near(onset.weight, case.weight) if case.weight else near(onset.exponent, case.exponent)
    assert result.verdict.level == "ok" and onset.evidence[case.kind] == 0
    if case.opposite:
        assert near(onset.opposite.position, case.opposite) and near(onset.gap, case.position - case.opposite)


@pytest.mark.parametrize("name", CASES)
def test_the_curve_is_the_continuum_on_cells_that_touch_and_all_else_counts_the_peaks(name):
    case, result = CASES[name], solved(name)
    edges = result.omega[0] - result.widths[0] / 2 + np.append(0, result.widths.cumsum())
    assert ((edges[:-1] < result.omega) & (result.omega < edges[1:])).all()
    for each in result.onset.beginnings:
        assert abs(edges - each.position.mean).min() < 1e-9
        assert not result.spectrum[
            (result.omega / each.position.mean > 0) & (result.omega / each.position.mean < 1)
        ].any()
    apart = sum(each.weight.mean for each in result.onset.beginnings if each.weight)
    assert result.spectrum @ result.widths + apart == pytest.approx(result.moments[0].mean, abs=2e-3)
    assert near(result.moments[1], case.omega @ case.weights)
    assert all(near(window, case.between(window.from_, window.to)) for window in result.windows)


@pytest.mark.parametrize("name", ["edge", "peak"])
def test_questions_know_the_gap_and_the_doubt_about_its_end(name):
    case, result = CASES[name], solved(name)
    position = result.onset.position
    assert result.weight(0, position.low - width(position)).high == 0
    halfway = result.weight(0, position.mean + width(position) / 20)
    assert halfway.low == 0 and halfway.high > max(0.9 * case.weight, 0.03)
    step = result.integral(lambda omega: 1.0 * (omega < 1.3 * position.high))
    assert near(step, case.between(0, 1.3 * position.high))
    edge = result.gap().upper
    assert edge.low <= position.low and position.high <= edge.high < 1.1 * position.high
    (own,) = [peak for peak in result.peaks if peak.onset]
    assert (own.onset, own.position, own.position_low) == (case.kind, position.mean, position.low)


def test_the_band_is_that_of_the_continuum():
    band = solved("peak").band
    assert not band.high[band.to <= 0.9 * PEAK.position].any()
    truth = [
        PEAK.between(max(start, PEAK.position + 1e-9), end) / (end - start)
        for start, end in zip(band.from_, band.to, strict=True)
    ]
    assert np.mean((band.low - 1e-3 <= truth) & (truth <= band.high + 1e-3)) > 0.9 and band.high.max() < 1


def test_the_real_part_has_the_pole():
    result = solved("peak")
    exact = 2 / np.pi * PEAK.weights @ (PEAK.omega**2 / (PEAK.omega**2 - result.omega[:3, None] ** 2)).T
    assert result.derived.green_real[:3] == pytest.approx(exact, rel=5e-3)


def test_a_result_is_saved_whole_and_its_spec_and_checkpoints_give_the_same_numbers(tmp_path):
    result, reports = watched("peak")
    result.save(tmp_path / "r.json")
    loaded = avspec.Result.load(tmp_path / "r.json")
    assert loaded == result and loaded.weight(0.9, 1) == result.weight(0.9, 1)
    resumed = engine.run(
        parse_spec(PEAK.spec), ThreadPool(1), checkpoint=reports[len(reports) // 2].checkpoint()
    )
    assert numbers(avspec.solve(loaded.provenance.spec)) == numbers(resumed) == numbers(result)
    assert max(report.spectrum.max() for report in reports) < 100


@pytest.mark.parametrize(
    ("flags", "narrowing"), [({"onset_exponent": -0.5}, 0.7), ({"monotonic": True}, 0.85)]
)
def test_knowledge_narrows_the_interval(flags, narrowing):
    result = job(EDGE.spec, **flags).result
    assert near(result.onset.position, EDGE.position) and result.verdict.level == "ok"
    assert width(result.onset.position) < narrowing * width(solved("edge").onset.position)
    if "monotonic" in flags:
        assert (np.diff(result.spectrum[result.omega > result.onset.position.mean]) <= 0).all()
    else:
        assert dict(result.onset.exponent) == {"mean": -0.5, "sd": 0, "low": -0.5, "high": -0.5}


def test_a_known_position_gives_the_exponent_and_a_wrong_one_is_refuted():
    stated = job(solved("edge").provenance.spec.to_dict(), onset_position=EDGE.position)
    onset = stated.result.onset
    assert onset.position.low == onset.position.high == EDGE.position and near(onset.exponent, -0.5)
    assert width(onset.exponent) < 0.8 * width(solved("edge").onset.exponent)
    wrong = stated.but(onset_position=1.1 * EDGE.position).result
    assert (
        wrong.verdict.level == "unreliable" and "Check --onset-position" in notes(wrong)["onset_disfavoured"]
    )


def test_the_wrong_kind_is_told_the_right_one():
    result = avspec.solve(CASES["peaks"].spec | {"onset": "edge"})
    assert "Give --onset peak" in notes(result)["onset_disfavoured"]
    assert (
        "onset_rival" not in notes(solved("peaks"))
        and "δ peak instead" in notes(solved("edge"))["onset_rival"]
    )


def test_a_metal_is_told_that_it_has_no_gap():
    metal = job(synthetic(weights=BAND, noise=1e-4), onset="edge")
    assert codes(metal.result) >= {"onset_at_zero", "onset_disfavoured"}
    assert "Leave out --onset" in notes(metal.result)["onset_disfavoured"]
    plain = metal.but(onset=None).result
    assert (
        plain.verdict.level == "ok" and "onset_favoured" not in notes(plain) and plain.weight(0, 0.3).low > 0
    )


def test_a_plain_run_names_the_flag_and_lets_the_gap_be_empty():
    result = avspec.solve(EDGE.spec | {"onset": None, "windows": [[0, EDGE.position]]})
    assert "--onset edge" in notes(result)["onset_favoured"] and result.verdict.level == "ok"
    assert result.onset is None and result.windows[0].mean > 0.01
    assert result.windows[0].low == result.weight(-1, 0.99 * EDGE.position).low == 0
    assert result.weight(0, 1.2 * EDGE.position).low > 0.2


@pytest.mark.parametrize(
    ("keys", "place", "weight"),
    [({}, -0.2, 0.4), ({"symmetric": True}, 0.0, 0.4), ({}, 0.0, 1.0)],
    ids=["off the Fermi level", "symmetric", "a free level"],
)
def test_a_quasiparticle_pole_on_a_background(keys, place, weight):
    spectrum = {"omega": np.append(OMEGA, place), "weights": np.append((1 - weight) * BAND, weight)}
    data = {"kernel": "fermion_matsubara", "axis": matsubara(10, 20), "noise": 1e-4}
    result = avspec.solve(synthetic(onset="peak", **spectrum | data | keys))
    onset = result.onset
    assert near(onset.position, place) and near(onset.weight, weight) and width(onset.weight) < 0.2
    assert not onset.gapped and onset.opposite is None and result.verdict.level == "ok"


def test_a_symmetric_gap_has_half_of_the_weight_at_each_end():
    spec = synthetic(
        omega=np.append(PEAK.omega, -PEAK.omega), weights=np.tile(PEAK.weights, 2) / 2, noise=1e-5
    )
    result = avspec.solve(spec | {"onset": "peak", "symmetric": True})
    onset = result.onset
    assert near(onset.weight, PEAK.weight / 2) and onset.opposite.position.mean == -onset.position.mean
    assert near(result.weight(-1.2, 0), PEAK.between(0, 1.2) / 2) and near(onset.gap, 2 * PEAK.position)


def test_late_times_of_a_lattice_correlator_give_its_ground_state():
    times = np.arange(12.0, 33)
    exact = kernel_named("boson_tau").matrix(64, times, np.array([0.4, 1.1])) @ [0.36, 0.2]
    values = exact * (1 + 2e-3 * np.random.default_rng(0).standard_normal(len(times)))
    data = {"axis": times, "values": values, "errors": 2e-3 * exact}
    result = avspec.solve({"kernel": "boson_tau", "beta": 64, "data": data, "onset": "peak"})
    assert near(result.onset.position, 0.4) and width(result.onset.position) < 0.004
    assert near(result.onset.weight, 0.36) and not codes(result) & {"onset_disfavoured", "onset_at_zero"}


def band(start, end, weight):
    """Frequencies and weights of a half ellipse."""
    omega = start + (end - start) * (np.arange(2000) + 0.5) / 2000
    weights = np.sqrt((omega - start) * (end - omega))
    return np.array([omega, weight * weights / weights.sum()])


def of_fermions(*parts, **keys):
    omega, weights = np.hstack(parts)
    return avspec.solve(synthetic(beta=30, omega=omega, weights=weights, **{"noise": 1e-5} | keys))


def test_a_weak_pole_at_a_gap_is_not_traded_for_one_within_the_continuum():
    onset = of_fermions([[1], [0.05]], band(1.5, 4, 0.95), onset="peak").onset
    assert onset.gapped and near(onset.position, 1) and near(onset.weight, 0.05)


def test_a_faint_band_across_the_gap_leaves_the_edge_alone():
    result = of_fermions(band(0.3, 3, 1), band(-3, -2, 5e-4), onset="edge")
    assert near(result.onset.position, 0.3) and width(result.onset.position) < 0.1
    assert result.onset.opposite.downwards and "onset_disfavoured" not in codes(result)


def test_an_edge_at_zero_is_that_of_the_side_with_the_weight():
    result = of_fermions(band(-3, 0, 1), onset={"kind": "edge", "position": 0}, noise=1e-4)
    assert result.onset.downwards and near(result.onset.exponent, 0.5) and result.verdict.level == "ok"


def test_a_flat_continuum_counts_as_monotonic():
    omega = band(1, 3, 1)[0]
    box = synthetic("zero_temperature", None, np.linspace(0, 8, 41), np.full(2000, 1 / 2000), omega, 1e-5)
    result = avspec.solve(box | {"onset": {"kind": "edge", "monotonic": True}})
    assert near(result.onset.position, 1) and width(result.onset.position) < 0.02 and not codes(result)


def test_a_saved_edge_can_be_run_again_as_a_peak():
    stated = job(EDGE.spec | {"onset": {"kind": "edge", "exponent": -0.5, "monotonic": True}}, onset="peak")
    assert stated.spec.onset.to_dict() == {"kind": "peak", "monotonic": True}


@pytest.mark.parametrize("changes", [None, {"edges": [[0] * 26]}, {"width": 1000}, {"positions": [[1]]}])
def test_a_result_whose_fit_was_damaged_gives_no_answer(changes, tmp_path):
    document = solved("peak").to_dict()
    pilot = document["provenance"]["spec"]["pilot"]
    pilot["onset"] = changes and pilot["onset"] | changes
    (tmp_path / "r.json").write_text(json.dumps(document))
    with pytest.raises(avspec.SpecError, match="damaged"):
        avspec.Result.load(tmp_path / "r.json").weight(0, 1)


CUSTOM = {"omega": [1, 2], "widths": [1, 1], "matrix": np.ones((40, 2))}
FERMIONS = synthetic("fermion_matsubara", axis=matsubara(10, 8))
MOMENTS = [{"moment": 0, "value": 1}, {"moment": 1, "value": 1.4}]


@pytest.mark.parametrize(
    ("spec", "field", "cause"),
    [
        (EDGE.spec | {"onset": "cliff"}, "onset.kind", "'edge' or 'peak'"),
        (EDGE.spec | {"grid": {"points": 64}}, "grid", "must begin where"),
        (EDGE.spec | {"grid": {}}, "grid", "must begin where"),
        (EDGE.spec | {"measure": {"points": 64}}, "measure", "must begin where"),
        (EDGE.spec | {"kernel": "custom", "custom_kernel": CUSTOM}, "onset", "fixed grid"),
        (FERMIONS | {"onset": "peak", "self_energy": True}, "onset", "self-energy"),
        (EDGE.spec | {"onset": {"kind": "peak", "exponent": 0}}, "onset.exponent", "belongs to an edge"),
        (EDGE.spec | {"onset": {"kind": "edge", "exponent": -1}}, "onset.exponent", "diverges"),
        (
            EDGE.spec | {"onset": {"kind": "edge", "exponent": 1, "monotonic": True}},
            "onset.exponent",
            "rises",
        ),
        (EDGE.spec | {"onset": {"kind": "edge", "position": -1}}, "onset.position", "negative"),
        (PEAK.spec | {"onset": {"kind": "peak", "position": 0}}, "onset.position", "--constant"),
        (
            EDGE.spec | {"onset": {"kind": "edge", "position": 2}, "constraints": MOMENTS},
            "onset.position",
            "constraints.1",
        ),
        (
            EDGE.spec
            | {
                "onset": {"kind": "edge", "position": 1},
                "constraints": [{"omega": [0, 2], "factor": [1, 1], "value": 0}],
            },
            "onset.position",
            "leaves no weight",
        ),
    ],
)
def test_an_onset_that_makes_no_sense_is_refused_before_any_sampling(spec, field, cause):
    with pytest.raises(avspec.SpecError, match=cause) as refusal:
        engine.check(parse_spec(spec))
    assert refusal.value.field == field
