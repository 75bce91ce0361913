import numpy as np
import pytest
from scipy import optimize, special

from avspec.kernels import kernel_named
from avspec.models.evaluation import derivatives, evaluate
from avspec.models.minimiser import minimise
from avspec.models.model import Factor, Kind, Normal, Part, Texture, make_model
from avspec.models.motion import STILL
from avspec.models.race import Entrant, probabilities, race
from avspec.models.textures import Waves

EDGES = np.linspace(-4, 4, 161)
OMEGA, WIDTHS = (EDGES[1:] + EDGES[:-1]) / 2, np.diff(EDGES)
TEXTURE = Texture(np.ones(160), 0.2 * Waves(OMEGA, -4, 4, 12).matern(1.5, 2.5))
BAND = Part(
    Normal(0, 0.3),
    WIDTHS,
    [
        Factor(Kind.ONSET, Normal(-2, 0.2), Normal(-2, 0.5), Normal(0.5, 0.3)),
        Factor(Kind.END, Normal(2.5, 0.2), Normal(-2, 0.5), Normal(0.5, 0.3)),
    ],
)
PEAKS = [
    Part(
        Normal(-2, 0.3), WIDTHS, [Factor(Kind.BELL, Normal(0.4, 0.1), Normal(-1, 0.3), mirrored=True)], False
    ),
    Part(-2.0, WIDTHS, [Factor(Kind.POWER, Normal(1, 0.1), Normal(-1, 0.3), Normal(-2, 0.2), True)]),
]
MODEL = make_model(EDGES, [BAND, *PEAKS], TEXTURE)


def weights(model, x):
    return evaluate(model, np.array(x, float)).weights


def drawn(model, noise, seed=0):
    """Whitened kernel and data of a spectrum from the model's prior, and its x."""
    random = np.random.default_rng(seed)
    kernel = kernel_named("fermion_tau").matrix(10, np.linspace(0, 10, 21), OMEGA) / noise
    x = random.standard_normal(model.size)
    return kernel, kernel @ weights(model, x) + random.standard_normal(len(kernel)), x


def bell(place, log_width=-0.5):
    return make_model(EDGES, [Part(0.0, WIDTHS, [Factor(Kind.BELL, place, log_width)])])


@pytest.mark.parametrize(
    ("factor", "shape"),
    [
        (Factor(Kind.BELL, 1.0, 0.0), np.exp(-((OMEGA - 1) ** 2) / 2)),
        (Factor(Kind.BELL, 1.0, 0.0, mirrored=True), np.exp(-(OMEGA**2) / 2) * np.cosh(OMEGA)),
        (Factor(Kind.POWER, 1.0, 0.0, -2.0), 1 / (1 + (OMEGA - 1) ** 2)),
        (Factor(Kind.ONSET, 1.0, 0.0, 0.5), special.expit(OMEGA - 1) * (1 + (OMEGA - 1) ** 2) ** 0.25),
        (Factor(Kind.END, 1.0, 0.0), special.expit(1 - OMEGA)),
    ],
)
def test_a_part_has_its_factors_shape_and_its_own_weight(factor, shape):
    found = weights(make_model(EDGES, [Part(np.log(3), WIDTHS, [factor])]), [])
    np.testing.assert_allclose(found, 3 * shape / shape.sum(), rtol=0.01)


def test_the_texture_to_the_power_0_6_follows_the_process_and_vanishes_where_that_is_negative():
    model = make_model(np.arange(5.0), [Part(np.log(4), np.ones(4))], Texture(np.ones(4), np.eye(4)))
    found = weights(model, [-6, -2, 0, 4])
    assert found**0.6 == pytest.approx([0, 0, 1, 5], abs=2e-4) and found.min() > 0


@pytest.mark.parametrize(("order", "at_one_length"), [(1.5, 0.4834), (2.5, 0.5240)])
def test_the_modes_have_the_matern_covariance_away_from_the_ends(order, at_one_length):
    modes = Waves(np.array([0.0, 1.0]), -8, 8).matern(1, order)
    assert modes[:, 0] @ modes == pytest.approx([1, at_one_length], abs=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_derivatives_match_finite_differences(seed):
    x = 1.5 * np.random.default_rng(seed).standard_normal(MODEL.size)
    steps = [(weights(MODEL, x + step) - weights(MODEL, x - step)) / 2e-6 for step in 1e-6 * np.eye(len(x))]
    np.testing.assert_allclose(derivatives(MODEL, evaluate(MODEL, x)), steps, atol=1e-8)


def test_the_minimum_is_that_of_a_librarys_minimiser():
    kernel, data, truth = drawn(MODEL, 1e-3)
    x, found, chi2, *_ = minimise(MODEL, STILL, kernel, data, np.zeros(MODEL.size), 200, 1e-6)
    library = optimize.least_squares(lambda x: np.append(kernel @ weights(MODEL, x) - data, x), truth)
    assert chi2 + x @ x == pytest.approx(2 * library.cost, abs=0.01)
    assert chi2 == pytest.approx(np.sum((kernel @ found - data) ** 2))


def test_the_cost_is_that_of_the_evidence_by_quadrature():
    model = bell(Normal(0.5, 1))
    kernel, data, _ = drawn(model, 0.02)
    places = np.linspace(-5, 5, 4001)
    costs = np.array([np.sum((kernel @ weights(model, [x]) - data) ** 2) + x**2 for x in places])
    evidence = np.trapezoid(np.exp(-costs / 2), places) / np.sqrt(2 * np.pi)
    assert minimise(model, STILL, kernel, data, np.zeros(1), 50, 1e-4)[3] == pytest.approx(
        -2 * np.log(evidence), abs=0.05
    )


@pytest.mark.parametrize("noise", [1e-3, 1e-6, 1e-8])
def test_the_race_reaches_the_truths_chi2_at_any_precision(noise):
    kernel, data, x = drawn(MODEL, noise)
    (fit,) = race({"own": [Entrant(MODEL, 0)], "wrong": [Entrant(bell(Normal(0, 1)), -20)]}, kernel, data)
    chi2 = np.sum((kernel @ fit.weights - data) ** 2)
    assert fit.family == "own" and chi2 < np.sum((kernel @ weights(MODEL, x) - data) ** 2) + x @ x


def test_equal_models_share_by_their_handicaps():
    model = bell(Normal(0.5, 1))
    fits = race(
        {"first": [Entrant(model, 0)], "second": [Entrant(model, 2 * np.log(3))]}, *drawn(model, 1e-3)[:2]
    )
    assert probabilities(fits) == pytest.approx([0.75, 0.25])
