"""Questions to a finished result."""

import base64
import json
import math
import zlib

import numpy as np
import pytest
from scipy import special

import avspec
from tests.problems import GRID, INSULATOR, OMEGA, insulator_spec, reference, synthetic, true_weight

# Of an interval's width. With 400 draws an end has a Monte Carlo error of 3.4% of that, and this is four.
MOVED = 0.14


def assert_alike(late, early):
    slack = MOVED * (early.high - early.low)
    assert late.mean == pytest.approx(early.mean, abs=slack / 10)
    assert [late.low, late.high] == pytest.approx([early.low, early.high], abs=slack)


def true_quantile(share):
    return np.interp(share, INSULATOR.cumsum(), OMEGA + 0.005)


@pytest.fixture(scope="module")
def explicit():
    return avspec.solve(synthetic(grid=GRID, windows=[[-1, 0]]))


def test_a_saved_result_answers_as_the_run_would_have(insulator, tmp_path):
    windows = [[-2.2, -1.9], [-0.2, 0.1], [0.5, 1.7], [2.5, 6], [-30, -20]]
    insulator.save(tmp_path / "r.json")
    saved, again = avspec.Result.load(tmp_path / "r.json"), avspec.solve(insulator_spec(windows=windows))
    for early in again.windows:
        assert_alike(saved.weight(early.from_, early.to), early)
    assert saved.weight(1, 2) == insulator.windows[3]
    assert len(json.dumps(saved["draws"])) < 100_000


@pytest.mark.parametrize("name", ["optical-gaussian-1024", "measure-gaussian-on-exponential", "constraints"])
def test_explicit_grids_answer_for_their_own_prior_down_to_a_few_cells(name):
    windows = [[0, 0.3], [0.5, 0.56], [1, 2], [2, 5]]
    result = avspec.solve(reference(name) | {"windows": windows, "sampling": {"seed": 2}, "ladder": []})
    assert len(result.draws.content) < 100_000
    for early in result.windows:
        assert_alike(result.weight(early.from_, early.to + 1e-9), early)
    assert_alike(result.integral(lambda omega: omega**2), result.moments[2])


def test_sums_that_the_data_fix_keep_their_small_errors(insulator):
    for moment in insulator.moments:
        assert_alike(insulator.integral(lambda omega, order=moment.order: omega**order), moment)
    # The occupation is −G(β), so it is known as well as that datum is.
    occupation = insulator.integral(lambda omega: special.expit(-10 * omega))
    assert occupation.sd < 1e-5 and occupation.mean == pytest.approx(
        special.expit(-10 * OMEGA) @ INSULATOR, abs=4e-5
    )


def test_an_integral_takes_tables_steps_and_functions_of_one_number(insulator):
    window = insulator.weight(1.2, 1.9)
    for c in (lambda omega: (omega > 1.2) & (omega < 1.9), lambda omega: 1 if 1.2 < omega < 1.9 else 0):
        assert_alike(insulator.integral(c), window)
    with pytest.warns(UserWarning, match="zero outside its table"):
        assert_alike(insulator.integral(([1.2, 1.9], [1, 1])), window)
    assert insulator.integral(math.cos) == insulator.integral(np.cos)


def test_a_c_between_the_points_of_the_grid_is_not_answered_with_zero(insulator):
    center = insulator.ladder[-1].omega[100:102].mean()
    narrow = insulator.integral(([center - 1e-3, center, center + 1e-3], [0, 1, 0]))
    assert narrow.mean == pytest.approx(
        1e-3 * np.interp(center, insulator.omega, insulator.spectrum), rel=0.2
    )
    beyond = insulator.integral(([20, 21, 22], [0, 2, 0]))
    assert beyond.mean == 0 and 1 < beyond.high / insulator.weight(20, 22).high <= 2


def test_a_function_and_its_complement_allow_for_faint_weight_as_a_window_does(insulator):
    window, total = insulator.weight(8, 12), insulator.moments[0]
    inside, outside = (insulator.integral(lambda omega, n=n: (abs(omega - 10) < 2) == n) for n in (1, 0))
    assert inside.low == 0 and inside.high == pytest.approx(window.high, rel=0.1)
    assert outside.low == pytest.approx(total.low - window.high, abs=0.2 * window.high)


def test_a_peak_between_the_edges_is_no_gap():
    weights = 0.992 * INSULATOR + 0.008 * (abs(OMEGA) < 0.03) / 6
    result = avspec.solve(synthetic(beta=40.0, weights=weights, noise=1e-5))
    with pytest.warns(UserWarning, match="established peak lies between the edges"):
        assert not result.gap().established


def test_bounds_on_a_precise_total_hold_it():
    bounds = avspec.solve(synthetic(noise=1e-6, grid=GRID, sampling={"seed": 1, "steps": 20})).bounds(-9, 9)
    assert 1 - 1e-3 < bounds.least < 1 < bounds.most < 1 + 1e-4


def test_a_kernel_that_fixes_hundreds_of_sums_still_keeps_hundreds_of_draws():
    omega = np.linspace(-1, 1, 200)
    custom = {"omega": omega, "widths": np.full(200, 2 / 199), "matrix": np.eye(200)}
    data = {
        "axis": omega,
        "values": 0.005 + 1e-4 * np.random.default_rng(1).standard_normal(200),
        "errors": 1e-4,
    }
    sampling = {"seed": 1, "steps": 20, "chains": 16}
    result = avspec.solve({"kernel": "custom", "custom_kernel": custom, "data": data, "sampling": sampling})
    bounds, window = result.bounds(0, 0.2), result.weight(0, 0.2)
    assert result.draws.count > 200 and bounds.least < window.mean < bounds.most


@pytest.mark.parametrize("share", [0.005, 0.2, 0.7, 0.99])
def test_quantiles_hold_the_truth_and_agree_with_the_weights(insulator, share):
    found = insulator.quantile(share)
    assert found.low < true_quantile(share) < found.high < found.low + 2
    assert insulator.weight(-np.inf, found.mean).mean == pytest.approx(share, abs=1e-4)


def test_a_gap_is_established_in_an_insulator_and_not_in_a_metal(insulator, explicit):
    gap, below = insulator.gap(), true_weight(INSULATOR, -10, 0)
    lower, upper = true_quantile(below - 0.01), true_quantile(below + 0.01)
    assert (
        gap.established and gap.lower.low < lower < gap.lower.high and gap.upper.low < upper < gap.upper.high
    )
    assert 0.5 < gap.width.low < upper - lower < gap.width.high
    assert gap.width.mean == pytest.approx(gap.upper.mean - gap.lower.mean)
    assert not explicit.gap().established and not insulator.gap(around=2).established
    beyond = insulator.gap(around=40)
    assert not beyond.established and beyond.upper is None and beyond.width is None and beyond.lower.mean < 4


def test_on_the_half_axis_a_gap_starts_at_zero():
    omega = OMEGA[OMEGA > 0]
    weights = np.sqrt(np.maximum((omega - 1) * (3 - omega), 0))
    result = avspec.solve(synthetic("boson_tau", omega=omega, weights=weights / weights.sum(), noise=1e-5))
    gap = result.gap()
    assert gap.established and gap.lower is None and 0.6 < gap.width.low < 1.066 < gap.width.high
    nothing, bounds = result.weight(-3, -1), result.bounds(-3, -1)
    assert (nothing.high, bounds.least, bounds.most) == (0, 0, 0)


def test_ranges_off_the_mesh_get_their_limits(insulator, explicit):
    far, everything = insulator.weight(50, 60), insulator.weight(-np.inf, np.inf)
    assert far.mean == far.low == 0 < far.high < 1e-3
    assert everything.mean == pytest.approx(insulator.moments[0].mean)
    with pytest.warns(UserWarning, match="less than half a point"):
        assert explicit.weight(50, 60).high < 1e-12


def test_bounds_hold_the_truth_and_the_interval(insulator):
    for window in insulator.windows:
        bounds = insulator.bounds(window.from_, window.to)
        assert bounds.least <= min(true_weight(INSULATOR, window.from_, window.to), window.low)
        assert max(true_weight(INSULATOR, window.from_, window.to), window.high) <= bounds.most < 0.7
    assert insulator.bounds(-0.3, 0.3).most < 0.01 and insulator.bounds(-5, 0).least > 0.39


def test_bounds_are_those_of_an_exactly_solvable_case():
    """Two weights, each measured by itself, so χ² is a circle about the data."""
    custom = {"omega": [0, 1], "widths": [1, 1], "matrix": [[1, 0], [0, 1]]}
    data = {"axis": [0, 1], "values": [0.4, 0.02], "errors": 0.01}
    result = avspec.solve(
        {"kernel": "custom", "custom_kernel": custom, "data": data, "sampling": {"seed": 1}}
    )
    radius = 0.01 * np.sqrt(-2 * np.log(0.05))
    first, second, both = result.bounds(-0.5, 0.5), result.bounds(0.5, 1.5), result.bounds(-1, 2)
    assert [first.least, first.most] == pytest.approx([0.4 - radius, 0.4 + radius], rel=1e-3)
    assert [second.least, second.most] == pytest.approx([0, 0.02 + radius], rel=1e-3)
    assert both.most == pytest.approx(0.42 + np.sqrt(2) * radius, rel=1e-3)


def test_weight_that_the_data_cannot_see_has_no_upper_bound():
    spec = synthetic(axis=np.linspace(0.5, 9.5, 37), grid=GRID, sampling={"seed": 1, "steps": 20})
    with pytest.warns(UserWarning):
        assert avspec.solve(spec).bounds(20, np.inf).most is None


@pytest.mark.parametrize(
    ("question", "arguments", "complaint"),
    [
        ("weight", (2, 1), "must run upwards, not from 2 to 1"),
        ("weight", (math.nan, 1), "windows.0.0"),
        ("bounds", ("a", 1), "windows.0.0"),
        ("quantile", (50,), "must be a share from 0.0001 to 0.9999"),
        ("gap", (0, 0), "must be a share"),
        ("integral", (3,), "must be a function"),
        ("integral", (([1, 0], [1, 1]),), "increasing"),
        ("integral", (([0, 1, 2], [1, 1]),), "3 frequencies but 2 values"),
        ("integral", (np.log,), "NaN, infinite"),
        ("integral", (lambda omega: 1 / (1j - omega),), "Re c and Im c"),
    ],
)
def test_a_bad_question_is_refused_with_its_cause(explicit, question, arguments, complaint):
    with pytest.raises(avspec.SpecError, match=complaint):
        getattr(explicit, question)(*arguments)


def _flipped(text):
    return text[:999] + ("A" if text[999] != "A" else "B") + text[1000:]


@pytest.mark.parametrize(
    "damage",
    [
        lambda d: d["draws"].update(content=d["draws"]["content"][:-40]),
        lambda d: d["draws"].update(content=_flipped(d["draws"]["content"])),
        lambda d: d["draws"].update(content="né"),
        lambda d: d["draws"].update(content=base64.b64encode(zlib.compress(bytes(10**7))).decode()),
        lambda d: d["draws"].update(count=d["draws"]["count"] - 2),
        lambda d: d["draws"].update(points=16),
        lambda d: d.update(ladder=[]),
        lambda d: d["provenance"]["spec"]["grid"].update(density="fitted"),
        lambda d: d["provenance"]["spec"]["grid"].update(width=3),
        lambda d: d["provenance"]["spec"].pop("grid"),
    ],
)
def test_a_damaged_result_gives_no_number(explicit, damage):
    document = explicit.to_dict()
    damage(document)
    with pytest.raises(avspec.SpecError, match=r"damaged or was edited.*avspec run"):
        avspec.Result.model_validate(document).weight(0, 1)
