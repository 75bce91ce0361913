import numpy as np
import pytest
from scipy import integrate

from avspec.base.fitting import fixed_directions
from avspec.base.threads import one_blas_thread
from avspec.data.likelihood import Likelihood
from avspec.data.survey import survey
from avspec.models import pilot
from avspec.models.families import FAMILIES, smooth
from avspec.models.race import Fit, race
from avspec.models.setting import make_setting
from avspec.models.sharpening import sharpened
from avspec.schema.spec import parse_spec
from benchmarks.cases import make_case
from benchmarks.spectra import bell
from tests.problems import OMEGA, TWO_PEAKS, matsubara, synthetic, with_data

SEED = 0
POINTS = 512


@pytest.fixture(scope="module", autouse=True)
def one_thread():
    with one_blas_thread():
        yield


@pytest.fixture(scope="module")
def plain():
    return table(synthetic())


@pytest.fixture
def unsharpened(monkeypatch):
    monkeypatch.setattr(
        pilot, "sharpened", lambda spec, likelihood, found, omega, density, _: (omega, density)
    )


def given(spec):
    spec = parse_spec(spec)
    likelihood = Likelihood(spec)
    return spec, likelihood, survey(spec, likelihood)


def table(spec):
    problem = given(spec)
    return pilot.fit_pilot(*problem).table(*problem, POINTS)


def setting_of(spec):
    return make_setting(*given(spec), 300)


def share(omega, density, start, end):
    below = integrate.cumulative_trapezoid(density, omega, initial=0)
    return np.ptp(np.interp([start, end], omega, below)) / below[-1]


@pytest.mark.parametrize(
    ("shape", "axis", "most_error"),
    [("semicircle", "tau", 0.04), ("satellite", "matsubara", 0.05), ("oscillator", "tau", 0.2)],
)
def test_the_pilot_is_close_to_known_spectra(shape, axis, most_error):
    case = make_case(shape, axis, 1e-5, SEED)
    omega, density = table(case.spec)
    assert (np.diff(omega) > 0).all() and density.min() > 0
    assert case.error(omega, density / np.trapezoid(density, omega)) < most_error


def test_the_pilot_fits_the_data_about_as_well_as_the_truth(plain):
    omega, density = plain
    likelihood = Likelihood(parse_spec(synthetic()))
    implied = np.trapezoid(likelihood.kernel(omega) * density, omega)
    truth = likelihood.kernel(OMEGA) @ TWO_PEAKS
    # A fit follows the noise in each direction that the data fix, and that distance is χ²-distributed.
    count = fixed_directions(likelihood.kernel(OMEGA), TWO_PEAKS)
    implied *= implied @ likelihood.data / (implied @ implied)
    assert np.sum((implied - truth) ** 2) < count + 5 * np.sqrt(2 * count)


def test_the_pilot_of_a_symmetric_spectrum_is_even_though_the_noise_is_not():
    omega, density = table(synthetic(symmetric=True))
    np.testing.assert_allclose(omega, -omega[::-1], atol=1e-9)
    np.testing.assert_allclose(density, density[::-1], atol=1e-6 * density.max())


def test_the_pilot_is_zero_just_where_a_constraint_empties_a_range():
    omega, density = table(synthetic(constraints=[{"omega": [4, 99], "factor": [1, 1], "value": 0}]))
    assert ((density == 0) == (omega >= 4)).all() and (omega > 4).any()


@pytest.mark.parametrize(("unit", "factor"), [(1000, 1), (1 / 27.211, 3e-7)])
def test_the_pilot_rescales_with_the_unit_of_energy_and_ignores_that_of_the_data(plain, unit, factor):
    spec = synthetic()
    data = {"axis": spec["data"]["axis"] / unit, "values": spec["data"]["values"] * factor}
    omega, density = table(with_data(spec, **data, errors=1e-3 * factor) | {"beta": 10 / unit})
    np.testing.assert_allclose(omega / unit, plain[0], atol=1e-4)
    np.testing.assert_allclose(density * unit, plain[1], atol=1e-4)


def test_the_pilot_keeps_out_of_frequencies_that_the_data_cannot_see(plain):
    spec = synthetic(axis=np.linspace(1, 9, 65))
    ends = table(spec)[0][[0, -1]]
    sight = np.linalg.norm(Likelihood(parse_spec(spec)).kernel(ends), axis=0)
    assert 30 < sight.min() <= sight.max() < 60 and abs(ends).max() < 5 < 9 < plain[0][-1]


def test_a_family_is_added_by_one_entry(monkeypatch):
    def favoured(setting, outline):
        return (entrant._replace(handicap=-100) for entrant in FAMILIES["peak"](setting, outline))

    monkeypatch.setitem(FAMILIES, "new", favoured)
    assert pilot.fit_pilot(*given(synthetic())).families["new"] == 1


def test_fits_are_weighted_by_their_evidence_above_a_faint_background(monkeypatch, unsharpened):
    problem = given(synthetic())
    cells = [np.eye(256)[abs(pilot.fit_pilot(*problem).setting.omega - place).argmin()] for place in (-2, 2)]
    costs, real = {"band": 5000, "gap": 5000 + 2 * np.log(3)}, pilot.race
    fits = [Fit(name, None, None, None, own, costs[name]) for name, own in zip(costs, cells, strict=True)]
    monkeypatch.setattr(
        pilot, "race", lambda families, *data: fits if "gap" in families else real(families, *data)
    )
    omega, density = table(synthetic())
    shares = [share(omega, density, middle - 0.15, middle + 0.15) for middle in (-2, 2)]
    assert shares == pytest.approx([0.75, 0.25], abs=2e-3)
    assert 1 - sum(shares) == pytest.approx(1e-3, rel=0.2) and density.min() > 0
    assert list(pilot.fit_pilot(*problem).families.items())[:2] == [("band", 0.75), ("gap", 0.25)]


def test_the_cells_cover_the_spectrum_and_are_finest_about_it_and_about_zero():
    setting = setting_of(synthetic(weights=bell(OMEGA, 2, 0.8) * 0.01, noise=1e-5))
    assert (setting.middle, setting.spread) == pytest.approx((2, 0.8), abs=0.02) and not setting.even
    assert setting.edges[0] < 2 - 5.8 * 0.8 and setting.edges[-1] > 2 + 5.8 * 0.8
    zero, middle, tail = np.interp([0, 2, 6], setting.omega, np.diff(setting.edges))
    assert 0 < zero < middle < tail / 2


def test_the_cells_reach_beyond_a_faint_satellite():
    setting = setting_of(synthetic(weights=[0.995, 0.005], omega=[0.5, 12], noise=1e-6))
    assert setting.middle + 6 * setting.spread < 12 < setting.edges[-1] - setting.spread


def test_a_single_level_gets_a_spread_from_the_temperature():
    assert setting_of(synthetic(weights=[1], omega=[0], noise=1e-7)).spread == pytest.approx(0.03)


def test_the_settings_data_are_fitted_by_weights_that_sum_to_one():
    setting = setting_of(synthetic(weights=40 * TWO_PEAKS, noise=0.04))
    weights = np.diff(np.interp(setting.edges, OMEGA + 0.005, TWO_PEAKS.cumsum()))
    assert np.linalg.norm(setting.kernel @ weights - setting.data) < 0.01 * np.linalg.norm(setting.data)


def test_smooth_fits_on_the_half_axis_start_flat_at_zero():
    setting = setting_of(make_case("drude-and-band", "matsubara", 1e-3, SEED).spec)
    fits = race({"smooth": smooth.entrants(setting)}, setting.kernel, setting.data)
    assert setting.even and setting.edges[0] == 0
    # On cells at ½, 1½ and 2½ widths, a parabola's second rise is twice its first, and a kink's is equal.
    rises = np.diff(np.array([fit.weights / setting.widths for fit in fits])[:, :3])
    assert np.median(rises[:, 1] / rises[:, 0]) > 1.8


def test_sharp_levels_are_sharpened_beyond_any_smooth_fit(request):
    spec = synthetic("fermion_matsubara", 10, matsubara(10, 40), [0.3, 0.7], [-2, 1], 1e-6)
    sharp = table(spec)
    request.getfixturevalue("unsharpened")
    assert [share(*sharp, level - 0.03, level + 0.03) for level in (-2, 1)] == pytest.approx(
        [0.3, 0.7], abs=0.02
    )
    assert share(*table(spec), -2.03, -1.97) < 0.25


def test_a_density_that_suits_the_data_is_not_sharpened():
    omega, density = OMEGA[::10], TWO_PEAKS[::10] / 0.01 + 1e-6
    np.testing.assert_array_equal(sharpened(*given(synthetic()), omega, density, POINTS), (omega, density))


def test_sharpening_draws_a_flat_density_to_a_level_but_keeps_its_weight_and_empties_no_range():
    spec = synthetic(weights=[1], omega=[1.234], noise=1e-5)
    omega, density = sharpened(*given(spec), np.linspace(-4, 4, 101), np.full(101, 1 / 8), POINTS)
    assert share(omega, density, 1.134, 1.334) > 0.95 and density.min() > 0
    assert np.trapezoid(density, omega) == pytest.approx(1, abs=0.01)
