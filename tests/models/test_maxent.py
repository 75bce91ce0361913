"""MaxEnt beside the average."""

import numpy as np
import pytest

import avspec
from avspec.data.problem import pose
from avspec.models.maxent import maxent
from avspec.schema.spec import parse_spec
from benchmarks.spectra import bell
from tests.problems import GRID, OMEGA, TWO_PEAKS, numbers, synthetic

SHORT = {"grid": GRID, "sampling": {"seed": 1, "steps": 100}, "ladder": []}


def test_it_is_the_maximum_of_entropy_and_fit_at_its_alpha():
    """There, α ln(f/m) = −Kᵀ(Kf − g), with a flat m."""
    problem = pose(parse_spec(synthetic(weights=3 * TWO_PEAKS, noise=3e-4)))
    edges, weights, alpha, chi2, _ = maxent(problem, None)
    omega, heights = (edges[1:] + edges[:-1]) / 2, weights / np.diff(edges)
    kernel = problem.likelihood.kernel(omega)
    residual = kernel @ weights - problem.likelihood.data
    seen = heights > 1e-3 * heights.max()
    assert np.ptp((np.log(heights) + residual @ kernel / alpha)[seen]) < 0.01
    assert chi2 == pytest.approx(residual @ residual) and problem.survey.best.chi2 < chi2 < 2 * 81
    assert abs(np.interp(OMEGA, omega, heights, 0, 0) * 0.01 / 3 - TWO_PEAKS).sum() < 0.15


def test_it_shares_nothing_with_the_grid_and_changes_no_other_number():
    mesh = np.linspace(-6, 6, 121)
    plain, both = (avspec.solve(synthetic(mesh=mesh, maxent=wanted, **SHORT)) for wanted in (False, True))
    automatic = avspec.solve(synthetic(mesh=mesh, maxent=True))
    np.testing.assert_array_equal(automatic.maxent.spectrum, both.maxent.spectrum)
    document = numbers(both)
    del document["maxent"], document["provenance"]["spec"]["maxent"]
    assert document == numbers(plain)


def test_the_users_default_counts_and_its_departures_from_the_band_are_named():
    true, spiked = (
        {"omega": OMEGA, "values": TWO_PEAKS + height * bell(OMEGA, 1.5, 0.05)} for height in (0, 0.1)
    )
    good, bad = (avspec.solve(synthetic(maxent=model, **SHORT)) for model in (true, spiked))
    assert abs(good.maxent.spectrum - np.interp(good.omega, OMEGA, 100 * TWO_PEAKS)) @ good.widths < 0.03
    assert not any(start < 2 and end > 1 for start, end in good.maxent.outside_band)
    assert any(start < 1.5 < end for start, end in bad.maxent.outside_band)


def test_a_default_that_cannot_fit_is_noted():
    result = avspec.solve(synthetic(maxent={"omega": [-1, 1], "values": [1, 1]}, **SHORT))
    assert "maxent_misfit" in {note.code for note in result.notes}


def test_it_keeps_a_sum_rule_and_symmetry():
    spec = synthetic(symmetric=True, constraints=[{"moment": 0, "value": 1.001}])
    weights = maxent(pose(parse_spec(spec)), None).weights
    assert weights.sum() == pytest.approx(1.001, abs=1e-5) and weights == pytest.approx(weights[::-1])


@pytest.mark.parametrize(
    ("model", "field"),
    [
        ({"omega": [0, 1], "values": [1, -1]}, "maxent.values"),
        ({"omega": [0, 1, 2], "values": [1, 1]}, "maxent"),
        ({"omega": [1, 0], "values": [1, 1]}, "maxent.omega"),
        ({"omega": [0, 1]}, "maxent.values"),
        ("flat", "maxent"),
    ],
)
def test_a_bad_default_is_refused_before_the_run(model, field):
    with pytest.raises(avspec.SpecError) as refused:
        parse_spec(synthetic(maxent=model))
    assert refused.value.field == field
