import numpy as np
import pytest
from scipy import integrate

from avspec.data.problem import pose
from avspec.models.evaluation import derivatives, evaluate
from avspec.models.model import Factor, Kind, Normal, Part, make_model
from avspec.models.motion import placed
from avspec.models.onsets.gaps import beyond_a_gap, offsets
from avspec.models.onsets.layout import Span
from avspec.models.onsets.marginal import marginal
from avspec.models.onsets.sight import Sight
from avspec.models.race import Entrant, race
from avspec.schema.onset import OnsetSpec
from avspec.schema.spec import parse_spec
from benchmarks.onset_cases import onset_case

OFFSETS = offsets(100)


def sight_of(case):
    problem = pose(parse_spec(case.spec))
    return problem, Sight(problem, 20)


@pytest.fixture(scope="module")
def insulator():
    case = onset_case("luttinger", "fermion_tau")
    return case, *sight_of(case)


@pytest.mark.parametrize("exponent", [-0.9, -0.5, 0, 1.5])
def test_an_edge_gives_each_cell_its_integral_however_singular(exponent):
    model = make_model(OFFSETS, [Part(0.0, np.diff(OFFSETS), [Factor(Kind.EDGE, 0.0, 0.0, Normal(0, 1))])])
    x = np.log([1 + exponent])
    exact = np.diff(OFFSETS ** (1 + exponent))
    np.testing.assert_allclose(evaluate(model, x).weights, exact / exact.sum(), rtol=1e-9)
    slope = (evaluate(model, x + 1e-6).weights - evaluate(model, x - 1e-6).weights) / 2e-6
    np.testing.assert_allclose(derivatives(model, evaluate(model, x))[0], slope, atol=1e-8)


def test_the_interpolated_kernel_gives_the_likelihoods_own_differences_of_chi2(insulator):
    case, problem, sight = insulator
    moved = case.omega * (1 + 3e-5)
    exact = [
        np.sum((problem.likelihood.kernel(omega) @ case.weights - problem.likelihood.data) ** 2)
        for omega in (case.omega, moved)
    ]
    found = [sight.chi2(omega, case.weights / sight.total) for omega in (case.omega, moved)]
    assert abs(np.diff(exact)) > 3 and np.diff(found) == pytest.approx(np.diff(exact), abs=0.01)


@pytest.mark.parametrize("monotonic", [None, True])
def test_moving_cells_have_the_right_slopes_and_weights(insulator, monotonic):
    _, _, sight = insulator
    layout = beyond_a_gap(sight, sight.sides(), OnsetSpec(kind="peak", monotonic=monotonic))
    model, _, motion = entrant = layout.entrants[0]
    x = 0.3 * np.random.default_rng(0).standard_normal(entrant.size)
    step = np.append(np.zeros(model.size), [1e-6, 1e-6])
    ahead, behind = (placed(motion, model.omega, sight.kernel, x + each, False) for each in (step, -step))
    slopes = placed(motion, model.omega, sight.kernel, x, True)
    np.testing.assert_allclose(slopes, (ahead - behind) / 2e-6, atol=1e-6 * abs(slopes).max())

    weights = evaluate(model, x).weights
    peaks, stretches = layout.split(weights)
    positions = motion.positions[:, 0] * np.exp(motion.positions[:, 2] * x[-2:])
    chi2 = np.sum((placed(motion, model.omega, sight.kernel, x, False) @ weights - sight.data) ** 2)
    omega = model.omega + positions[motion.anchors]
    assert sight.chi2(omega, np.concatenate([peaks, *stretches])) == pytest.approx(chi2, rel=1e-9)
    if monotonic:
        assert all((np.diff(each / np.diff(offsets(len(each)))) <= 1e-12).all() for each in stretches)


def test_positivity_bounds_each_edge_from_outside(insulator):
    case, _, sight = insulator
    upper, lower = sight.sides()
    assert (upper.direction, lower.direction) == (1, -1)
    assert 0.97 < upper.limit / case.position < 1.4 and 0.97 < -lower.limit / case.opposite < 1.4
    assert upper.weight * sight.total == pytest.approx(0.65, abs=0.01)


def test_the_marginal_is_that_of_quadrature():
    """A lone δ peak of unknown weight has two parameters, and noisy data make their posterior skewed."""
    _, sight = sight_of(onset_case("lone-pole", noise=0.1))
    model = make_model(np.array([-1e-9, 1e-9]), [Part(Normal(0, 1), np.ones(1))])
    motion = sight.motion(np.array([[1.0, 0, 0.5]]), np.zeros(1, int), np.zeros(1))
    fits = race({"own": [Entrant(model, 0, motion)]}, sight.kernel, sight.data)
    found = marginal(sight, fits, 0, Span(0, 4))

    places, logs = np.linspace(0.01, 4, 400), np.linspace(-1, 1, 81)
    costs = np.array([[sight.chi2(np.array([at]), np.exp([x])) + x**2 for x in logs] for at in places])
    below = integrate.cumulative_trapezoid(np.exp((costs.min() - costs) / 2).sum(axis=1), places, initial=0)
    shares = [0.025, 0.5, 0.975]
    exact = np.interp(shares, below / below[-1], places)
    assert [found.quantile(share) for share in shares] == pytest.approx(exact, abs=0.03 * np.ptp(exact))
