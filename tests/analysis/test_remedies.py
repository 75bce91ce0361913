"""Each reason that a run can find is provoked, and is gone once the user has done what its message says."""

import ast

import numpy as np
import pytest
from scipy.signal import lfilter

from avspec.models.families import FAMILIES
from avspec.run import averages
from benchmarks.spectra import bell
from tests.analysis.test_verdict_page import LIBRARY, warning_codes
from tests.problems import OMEGA, TWO_PEAKS, codes, matsubara, synthetic, with_data
from tests.readers import test_triqs as triqs
from tests.readers.samples import text
from tests.readers.test_remedies import REMEDIES as OF_READERS
from tests.remedies import Remedy, job

WITHOUT_A_CASE = {
    "later_keys": "its remedy is to install a later version",
    "off_diagonal_alone": "its remedy is to give other data: the whole matrix",
    **dict.fromkeys(("not_hermitian", "not_positive", "element_misfit"), "its remedy is to mend the data"),
    **dict.fromkeys(("onset_disfavoured", "onset_at_zero"), "tests/run/test_onsets.py follows them"),
}

SHORT = {"seed": 1, "steps": 64, "chains": 16}
BELL = {"grid": "gaussian", "width": 1.8, "points": 32}
NO_GRID = dict.fromkeys(BELL)
GRID_WORDS = r"--points|--width|grid\.points|interval_points|leave (it|the grid) out|(Widen|narrow) the grid"


def automatic(spec, **options):
    return job(spec, **SHORT | options)


def on_bell(spec, **options):
    return automatic(spec, **BELL | options)


GOOD, ROUGH = synthetic(), synthetic(noise=1e-2)
TAU, EXACT = GOOD["data"]["axis"], synthetic(noise=0)["data"]["values"]
NOISE = np.random.default_rng(4).standard_normal((2000, 84))
SIGNS = np.random.default_rng(5).uniform(0.3, 0.7, 200)


def binned(noise, every=1, **data):
    bins = (EXACT + 1e-2 * noise[:, :81])[:, ::every]
    return GOOD | {"data": {"axis": TAU[::every], "bins": bins} | data}


def with_covariance(covariance, spec=GOOD):
    return with_data(spec, errors=None, covariance=covariance)


def in_frequency(count=20, constant=0.0, far=0.0, kernel="fermion_matsubara", **keys):
    """Two peaks, a constant, and `far` weight at ω = 15."""
    peaks = {"weights": np.append(TWO_PEAKS, far), "omega": np.append(OMEGA, 15)}
    axis = matsubara(10, count) - np.pi / 10 * kernel.startswith("boson")
    spec = synthetic(kernel, axis=axis, **peaks | keys)
    return with_data(spec, values=spec["data"]["values"] + constant)


def of_poles(noise, axis=None, poles=(-1.3, 0.2, 2)):
    return synthetic(weights=np.array([0.3, 0.45, 0.25]), omega=poles, noise=noise, axis=axis)


def total(expected, within=0.03):
    return lambda result: result.moments[0].mean == pytest.approx(expected, rel=within)


def table(width):
    return text(omega := np.linspace(-width, width, 41), bell(omega, 0, 1.8))


IN_FREQUENCY = synthetic("fermion_matsubara", axis=matsubara(10, 20))
DRIFTING = with_data(
    IN_FREQUENCY, imag=IN_FREQUENCY["data"]["imag"] + 0.01 * np.maximum(np.arange(20) - 14, 0)
)
LOPSIDED = synthetic(weights=np.roll(TWO_PEAKS, 30))
SMOOTHED = with_data(GOOD, values=EXACT + 1e-3 * np.convolve(NOISE[0], np.ones(4) / 2, "valid"))
RUNNING = 1e-6 * np.maximum(1 - abs(np.subtract.outer(range(81), range(81))) / 4, 0)
TIGHT, LOOSE = on_bell(with_data(GOOD, errors=6e-4)), on_bell(with_data(GOOD, errors=5e-3))
# Each bin three times, and each followed by one with nearly the opposite noise.
REPEATED = np.repeat(NOISE[:400], 3, axis=0)
OPPOSED = np.stack([NOISE[:600], 0.2 * NOISE[600:1200] - NOISE[:600]], axis=1).reshape(1200, -1)
SLOW = lfilter([1], [1, -0.5], NOISE, axis=0)
FEW_BINS, FROM_40 = on_bell(binned(NOISE[:120])), on_bell(with_covariance(np.cov(1e-3 * NOISE[:40, :81].T)))
SIGNED = binned(NOISE[:200], 8, signs=SIGNS)
WITH_FAR_PEAK = text(WIDE := np.arange(-6, 17, 0.05), bell(WIDE, 0, 1.8) + bell(WIDE, 15, 0.2))
BOSONIC = {"kernel": "boson_matsubara", "weights": 2 * TWO_PEAKS[1000:], "omega": OMEGA[1000:]}

OF_DATA = [
    Remedy("no_fit", on_bell(LOPSIDED, symmetric=True), "really symmetric", {"symmetric": None}),
    Remedy(
        "no_fit",
        on_bell(text(TAU, LOPSIDED["data"]["values"]), kernel="boson_tau", beta=10, errors=1e-3),
        "Check the kernel",
        {"kernel": "fermion_tau"},
    ),
    Remedy(
        "asymmetric_data",
        on_bell(synthetic("boson_tau_full", weights=np.roll(TWO_PEAKS, 30)) | {"kernel": "boson_tau"}),
        "give --kernel boson_tau_full",
    ),
    Remedy("no_fit", on_bell(in_frequency(constant=1.0)), "give --self-energy"),
    Remedy(
        "no_fit", on_bell(in_frequency(constant=1.0), constant=0), "--constant find", never="--self-energy"
    ),
    Remedy("no_fit", on_bell(DRIFTING), "drop it with --cut", {"cut": 9.2}),
    Remedy("errors_too_small", TIGHT, "larger errors with --errors", {"errors": 1e-3}),
    Remedy(
        "errors_too_small", on_bell(binned(REPEATED, 2, rebin=1)), "--rebin", {"rebin": 3}, never="--errors"
    ),
    Remedy(
        "errors_too_small",
        on_bell(with_covariance(4e-7 * np.eye(81))),
        "give the bins",
        {"content": binned(NOISE[:600])},
        never="--errors",
    ),
    Remedy(
        "errors_too_small",
        on_bell(TIGHT.content | {"errors_estimated": True}),
        "estimated from the data, so give the real ones with --errors",
        {"errors": 1e-3},
        never="autocorrelation",
    ),
    Remedy("errors_too_large", LOOSE, "Give the real errors", {"errors": 1e-3}),
    Remedy("errors_too_large", LOOSE, "--errors estimate"),
    Remedy(
        "errors_too_large",
        on_bell(with_covariance(1e-4 * np.eye(81))),
        "divide that of single bins",
        {"content": with_covariance(1e-6 * np.eye(81))},
    ),
    Remedy("errors_too_large", on_bell(binned(OPPOSED, 2)), "--rebin", {"rebin": 2}, never="Give the real"),
    Remedy("correlated_residuals", on_bell(SMOOTHED), r"--thin \d+"),
    Remedy(
        "correlated_residuals", on_bell(SMOOTHED), "--covariance", {"files": {"covariance": text(RUNNING)}}
    ),
    Remedy("few_bins", FEW_BINS, r"--thin \d+"),
    Remedy(
        "few_bins", FEW_BINS, r"Measure (\d+) bins", lambda said: {"content": binned(NOISE[: int(said[1])])}
    ),
    Remedy(
        "few_bins",
        on_bell(binned(NOISE[:200], 4), rebin=8),
        r"Measure (\d+) bins",
        lambda said: {"content": binned(NOISE[: int(said[1])], 4)},
        never="--thin",
    ),
    Remedy(
        "null_directions", on_bell(binned(NOISE[:30], 2)), "more bins", {"content": binned(NOISE[:300], 2)}
    ),
    Remedy(
        "null_directions",
        FROM_40,
        r"(\d+)% of the points with --thin",
        lambda said: {"thin": 81 * int(said[1]) // 100},
    ),
    Remedy("few_data", on_bell(synthetic(axis=[0, 2, 5, 10])), "Give more points", {"content": GOOD}),
    Remedy("few_data", on_bell(GOOD, thin=4), "more points with --thin", {"thin": 20}),
    Remedy("bins_autocorrelated", on_bell(binned(SLOW, 8)), r"--rebin \d+"),
    Remedy("bins_autocorrelated", on_bell(binned(SLOW, 8), rebin=1), "raise --rebin", {"rebin": 25}),
    Remedy(
        "bins_carry_sign",
        on_bell(with_data(SIGNED, bins=SIGNED["data"]["bins"] * SIGNS[:, None])),
        "Give ⟨sG⟩/⟨s⟩",
        {"content": SIGNED},
    ),
    Remedy("beyond_reach", on_bell(in_frequency(constant=0.02)), "give --self-energy"),
    Remedy(
        "beyond_reach",
        on_bell(in_frequency(constant=0.52), constant=0.5),
        "--constant find",
        never="--self-energy",
    ),
    Remedy(
        "beyond_reach",
        on_bell(in_frequency(constant=0.1, **BOSONIC)),
        "subtract it",
        {"content": in_frequency(**BOSONIC)},
        never="--self-energy",
    ),
    Remedy(
        "beyond_reach",
        automatic(in_frequency(8, far=1, noise=1e-6), files={"grid": WITH_FAR_PEAK}, self_energy=True),
        "Give higher frequencies",
        {"content": in_frequency(40, far=1, noise=1e-4)},
        total(2),
        never="--self-energy|--constant",
    ),
]

LATE = synthetic(axis=np.linspace(1, 9, 33))
LATER = on_bell(synthetic(axis=np.linspace(2, 8, 37)), grid="uniform", width=3)
COARSE = on_bell(ROUGH, grid="uniform", width=5, points=4)
NARROW = on_bell(ROUGH, grid="uniform", width=1.2)
TAILED = on_bell(synthetic(noise=1e-4), grid="lorentzian", width=1.5, points=256)
SIGMA = in_frequency(constant=1.0)["data"]
MISSTATED = triqs.archive(
    Sigma_iw=triqs.block_gf(
        up=triqs.gf(triqs.one(SIGMA["values"] + 1j * SIGMA["imag"]), positive_freq_only=1)
    ),
    Sigma_moments={"up": triqs.one(np.array([1, 0.93 + 0j]))},
)
OF_GRIDS = [
    Remedy("constraints_disagree", on_bell(MISSTATED, errors=1e-3), "--constant find", never="leave it out"),
    Remedy("grid_too_coarse", COARSE, "Raise --points above 4", {"points": 24}),
    Remedy("grid_too_coarse", COARSE, "leave out --grid and --width and --points", NO_GRID),
    Remedy(
        "grid_too_coarse",
        on_bell(synthetic(noise=1e-5, interval_points=8), points=64),
        "Raise interval_points",
        {"content": synthetic(noise=1e-5, interval_points=48)},
    ),
    Remedy("grid_cut_off", NARROW, r"--width above 1\.2", {"width": 3.5}),
    Remedy("grid_cut_off", NARROW, "leave out --grid and --width and --points", NO_GRID),
    Remedy(
        "grid_cut_off",
        automatic(ROUGH, files={"grid": table(1.2)}, points=32),
        "Widen the table",
        {"files": {"grid": table(4)}},
        never="--width",
    ),
    Remedy("default_model_disagrees", TAILED, r"--points \d+"),
    Remedy("default_model_disagrees", TAILED, "--grid closer", {"grid": "gaussian", "points": 64}),
    Remedy("constraints_disagree", on_bell(GOOD, sum_rule=1.05), "correct --sum-rule", {"sum_rule": 1}),
    Remedy("constraints_disagree", on_bell(GOOD, sum_rule=1.05), "leave it out", {"sum_rule": None}),
    Remedy("weight_not_fixed", automatic(LATE), "nearer to 0 and β", {"content": ROUGH}, never=GRID_WORDS),
    Remedy("weight_not_fixed", automatic(ROUGH, cut="1:9"), "widen --cut", {"cut": None}, never=GRID_WORDS),
    Remedy(
        "weight_not_fixed",
        automatic(synthetic(noise=0.1), sum_rule=1),
        "Measure more accurately",
        {"content": synthetic(noise=3e-3)},
        never="--sum-rule|nearer",
    ),
    Remedy(
        "variance_reduced",
        on_bell(GOOD, variance_scale=0.5),
        "Leave out --variance-scale",
        {"variance_scale": None},
    ),
    Remedy("weight_outside_mesh", on_bell(GOOD, mesh="0:5:20"), "Widen the mesh", {"mesh": "-5:5:40"}),
]

UNTIMED = on_bell(GOOD, steps=None)
OF_RUNS = [
    Remedy("not_converged", on_bell(GOOD, steps=8), "Raise --steps", {"steps": 400}),
    Remedy(
        "not_converged", automatic(ROUGH, steps=8), "leave it out", {"steps": None}, never="interval_points"
    ),
    Remedy("not_converged", UNTIMED.but(max_seconds=1e-9), "Raise --max-seconds", {"max_seconds": 1e4}),
    Remedy(
        "not_converged",
        on_bell(GOOD, steps=400, max_seconds=1e-9),
        "Raise --max-seconds",
        {"max_seconds": 1e4},
        never="--steps",
    ),
    Remedy(
        "not_converged",
        on_bell(GOOD, steps=400, method="components"),
        "--method components",
        {"method": None},
    ),
    Remedy(
        "not_converged",
        on_bell(ROUGH | {"measure": {"points": 12}}, steps=200),
        "use a grid of that size",
        {"content": ROUGH, "points": 12},
    ),
]

# Data of many digits from sharp peaks, on which smooth pilots fail, slowly, if no floor helps them.
STRAYED = automatic(of_poles(1e-7, np.linspace(1, 9, 37)), steps=32)
AROUND_POLES = text(FINE := np.arange(-2, 3, 1e-3), sum(bell(FINE, pole, 2e-3) for pole in (-1.3, 0.2, 2)))
COLD = synthetic(weights=np.array([0.2, 0.3, 0.3, 0.2]), omega=[-4, -0.05, 0.1, 3], noise=1e-6, beta=100.0)
OF_PILOTS = [
    Remedy("grid_too_coarse", STRAYED, "give --sum-rule", {"sum_rule": 1}, never=GRID_WORDS),
    Remedy("grid_too_coarse", STRAYED, "as a file to --grid", {"files": {"grid": AROUND_POLES}}),
    Remedy(
        "default_model_disagrees",
        automatic(COLD, steps=32),
        r'"measure": {"points": (\d+)}',
        lambda said: {"content": COLD | {"measure": {"points": int(said[1])}}},
        never=GRID_WORDS,
    ),
]

QUICK = [*OF_DATA, *OF_GRIDS, *OF_RUNS]


def reason(result, code):
    assert code in codes(result)
    return " ".join(each.message for each in result.verdict.reasons if each.code == code)


@pytest.mark.parametrize(
    "remedy", [*QUICK, *(pytest.param(each, marks=pytest.mark.slow) for each in OF_PILOTS)], ids=str
)
def test_the_reason_is_gone_and_the_answer_sound(remedy, monkeypatch):
    if any(remedy is each for each in OF_PILOTS):
        monkeypatch.setattr("avspec.models.pilot.FAMILIES", {"smooth": FAMILIES["smooth"]})
        monkeypatch.setattr("avspec.run.automatic._precisions", lambda stated: [stated])
    after = remedy.followed(reason(remedy.job.result, remedy.code)).result
    assert remedy.code not in codes(after)
    assert {each.code for each in after.verdict.reasons if each.level == "unreliable"} <= {"not_converged"}
    assert (remedy.right or total(1))(after)


@pytest.mark.parametrize(
    "remedy",
    [
        Remedy("weight_not_fixed", LATER, "give --sum-rule", {"sum_rule": 1}),
        Remedy("weight_not_fixed", LATER, "--width below 3", {"width": 2.2}),
        Remedy("weight_not_fixed", automatic(LATER.content), "--sum-rule", {"sum_rule": 1}, never=GRID_WORDS),
    ],
    ids=str,
)
def test_where_the_data_stay_blind_the_weight_comes_closer(remedy):
    before = remedy.job.result
    after = remedy.followed(reason(before, remedy.code)).result
    assert abs(after.moments[0].mean - 1) < abs(before.moments[0].mean - 1) / 2


def test_the_proposed_scale_gives_the_intervals_of_the_true_errors():
    remedy = Remedy("errors_too_small", TIGHT, r"--variance-scale [\d.]+")
    after = remedy.followed(reason(TIGHT.result, remedy.code)).result
    assert after.moments[0].sd == pytest.approx(on_bell(GOOD).result.moments[0].sd, rel=0.25)
    assert "--variance-scale" not in reason(after, remedy.code)


def test_a_run_that_gave_up_goes_on_with_a_time(monkeypatch):
    monkeypatch.setitem(averages._PATIENCE, "main", 0)
    remedy = Remedy("not_converged", UNTIMED.but(), "give --max-seconds", {"max_seconds": 1e4})
    assert codes(remedy.followed(reason(remedy.job.result, remedy.code)).result) == set()


def test_a_hopeless_run_is_not_told_to_take_more_time():
    said = reason(NARROW.but(GOOD, steps=None, max_seconds=1e-9).result, "not_converged")
    assert "Mend the fit first" in said and "--max-seconds" not in said


def test_intervals_whose_chains_were_cut_short(monkeypatch):
    monkeypatch.setitem(averages._PATIENCE, "intervals", 0)
    stated = UNTIMED.but(GOOD | {"interval_points": 96})
    remedy = Remedy("not_converged", stated, "Leave out interval_points", {"content": GOOD})
    assert codes(remedy.followed(reason(stated.result, remedy.code)).result) == set()

    chosen = automatic(GOOD, steps=None)
    remedy = Remedy("not_converged", chosen, "another --seed", {"seed": 2}, never=GRID_WORDS)
    other = remedy.followed(reason(chosen.result, remedy.code)).result
    assert other.moments[0].sd == pytest.approx(chosen.result.moments[0].sd, rel=0.3)


def test_every_code_that_can_warn_has_a_case():
    found = {code for path in LIBRARY.rglob("*.py") for code in warning_codes(ast.parse(path.read_text()))}
    assert found - {remedy.code for remedy in (*QUICK, *OF_READERS)} == WITHOUT_A_CASE.keys()
