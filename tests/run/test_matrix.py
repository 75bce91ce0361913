"""Matrix data: the curve, the intervals, the structure that is found, and what is refused."""

import numpy as np
import pytest
from scipy import linalg

import avspec
from avspec.base.pool import ThreadPool
from avspec.data.projection import MatrixData, components
from avspec.kernels import kernel_named
from avspec.models.matrix import MatrixModel, MatrixProblem, _Point
from avspec.run import dispatch
from avspec.run.matrix.directions import directions
from avspec.run.matrix.fitting import fit_block
from avspec.run.matrix.structure import Structure
from avspec.schema.spec import parse_spec
from benchmarks.matrices import OMEGA, f_shell, hermitian, impurity, lines, matrix_case
from benchmarks.spectra import bell
from tests.problems import numbers, with_data

PAIR, REAL_PAIR = (lines(2, np.random.default_rng(3), real) for real in (False, True))
SHORT = {"sampling": {"seed": 1, "steps": 20}}


def structure_of(spec):
    return Structure(MatrixData(parse_spec(spec)))


def blocks_of(spec):
    return [block.copies for block in structure_of(spec).blocks]


def reasons(spec):
    return {reason.code: reason for reason in avspec.solve(spec | SHORT).verdict.reasons}


def scaled_off_the_diagonal(weights, factor):
    return weights * np.where(np.eye(weights.shape[-1]), 1, factor)


@pytest.fixture(scope="module")
def case():
    return matrix_case(PAIR)


@pytest.fixture(scope="module")
def result(case):
    return avspec.solve(case.spec, workers=2)


def test_the_curve_is_a_positive_hermitian_matrix_close_to_the_truth(case, result):
    matrices = result.matrix.real + 1j * result.matrix.imag
    np.testing.assert_allclose(matrices, matrices.conj().swapaxes(1, 2), atol=1e-12)
    assert np.linalg.eigvalsh(matrices).min() > -1e-10
    np.testing.assert_allclose(np.einsum("wii->w", matrices).real, result.spectrum)
    error, off_the_diagonal = case.errors(result)
    assert error < 0.15 and off_the_diagonal < 0.3 and result.verdict.level == "ok"


def test_every_element_has_intervals_that_hold_the_truth(case, result):
    assert case.held(result).mean() > 0.9
    for part in (result.windows[2].matrix.real, result.windows[2].matrix.imag):
        assert 0.005 < part.high[0, 1] - part.low[0, 1] < 0.08
    total = result.moments[0].matrix
    assert total.real.mean + 1j * total.imag.mean == pytest.approx(PAIR.sum(axis=0), abs=5e-3)
    assert all(orbital.band and orbital.peaks for orbital in result.matrix.orbitals)


def test_a_saved_result_loads_whole_and_answers_for_its_trace(result, tmp_path):
    result.save(tmp_path / "r.json")
    saved = avspec.Result.load(tmp_path / "r.json")
    assert saved == result and saved.provenance.spec.data.orbitals == 2
    with pytest.warns(UserWarning, match="of the trace"):
        assert saved.weight(-1, 1).mean == pytest.approx(
            PAIR[abs(OMEGA) < 1].sum(axis=0).trace().real, abs=0.05
        )
    with pytest.warns(UserWarning, match="of the trace"):
        assert saved.integral(np.ones_like).mean == pytest.approx(2, abs=0.01)


def test_rotating_the_data_rotates_the_curve(case):
    turn = linalg.expm(2j * hermitian(2, np.random.default_rng(1), False))
    green = turn @ (case.spec["data"]["values"] + 1j * case.spec["data"]["imag"]) @ turn.conj().T
    curves = []
    for spec in (case.spec, with_data(case.spec, values=green.real, imag=green.imag)):
        structure = structure_of(spec)
        curves.append(fit_block(structure, structure.blocks[0], ThreadPool(1), lambda: None).weights)
    assert abs(turn @ curves[0] @ turn.conj().T - curves[1]).sum() < 0.01


def test_the_numbers_depend_neither_on_the_ranks_nor_on_an_interruption():
    spec, saved = parse_spec(matrix_case(REAL_PAIR, "fermion_tau", 1e-3).spec | SHORT), {}

    def keep(progress):
        saved[progress.stage] = progress.checkpoint()

    whole = numbers(dispatch.run(spec, ThreadPool(1), keep))
    assert numbers(dispatch.run(spec, ThreadPool(2), None, saved["elements"])) == whole
    assert numbers(dispatch.run(spec, ThreadPool(2), None, saved["sampling"])) == whole
    with pytest.raises(avspec.SpecError, match="belongs to another spec"):
        dispatch.run(spec.model_copy(update={"beta": 10.001}), ThreadPool(1), None, saved["done"])


def test_the_jacobian_is_that_of_the_residuals():
    random = np.random.default_rng(0)
    basis = np.array([part.matrix for part in components(3)])
    problem = MatrixProblem(basis, random.standard_normal((9, 2, 5)), np.zeros((9, 2)))
    roots = np.array([linalg.expm(hermitian(3, random, False)) for _ in range(5)])
    model = MatrixModel(roots, np.full(5, 0.3), random.standard_normal((4, 5)))
    seen = (problem.kernels[:, :, None] * model.modes).reshape(9, -1, 5)
    for x in (np.zeros(36), random.standard_normal(36)):
        step = 1e-6 * random.standard_normal(36)
        change = _Point(problem, model, x + step).residual - _Point(problem, model, x - step).residual
        np.testing.assert_allclose(
            _Point(problem, model, x).jacobian(seen) @ step, change / 2, rtol=1e-5, atol=1e-11
        )


def test_blocks_and_kramers_partners_are_found_in_any_order():
    order = np.random.default_rng(0).permutation(14)
    weights = f_shell(np.random.default_rng(2))
    assert blocks_of(matrix_case(weights).spec) == [
        [([0, 1], False), ([7, 8], True)],
        [([2, 3], False), ([9, 10], True)],
        [([4, 5], False), ([11, 12], True)],
        [([6], False), ([13], False)],
    ]
    shuffled = blocks_of(matrix_case(weights[:, order][:, :, order]).spec)
    found = {frozenset(order[members]) for copies in shuffled for members, _ in copies}
    assert found == {
        frozenset(each) for each in ([0, 1], [2, 3], [4, 5], [6], [7, 8], [9, 10], [11, 12], [13])
    }


def test_equal_elements_share_their_runs():
    even, odd = (bell(OMEGA, center, 0.7)[:, None, None] / 175 for center in (-1, 1))
    structure = structure_of(matrix_case(even * np.ones((3, 3)) / 3 + odd * (np.eye(3) - 1 / 3)).spec)
    runs = directions(structure, [fit_block(structure, structure.blocks[0], ThreadPool(1), lambda: None)])
    assert (len(runs), len(set(runs.values()))) == (9, 3)


def test_a_weak_coupling_counts_only_where_the_data_show_it():
    weak = scaled_off_the_diagonal(REAL_PAIR, 3e-3)
    assert [len(blocks_of(matrix_case(weak, noise=noise).spec)) for noise in (1e-2, 1e-5)] == [2, 1]
    assert structure_of(matrix_case(REAL_PAIR).spec).blocks[0].real


def in_bins(spec, count, seed):
    values = spec["data"]["values"]
    bins = values + 1e-2 * np.random.default_rng(seed).standard_normal((count, *values.shape))
    return with_data(spec, values=None, errors=None, bins=bins)


def test_about_as_many_bins_as_points_neither_couple_nor_part_equal_orbitals():
    spec = matrix_case(REAL_PAIR[:, :1, :1] * np.eye(2), "fermion_tau", 0.0).spec
    for seed in range(4):
        assert [len(copies) for copies in blocks_of(in_bins(spec, 100, seed))] in ([2], [1, 1])
    assert len(blocks_of(in_bins(matrix_case(REAL_PAIR, "fermion_tau", 0.0).spec, 100, 0))[0][0][0]) == 2


def test_a_weak_orbital_keeps_its_own_small_errors():
    scales = np.diag([1, 2e-4])
    exact = matrix_case(REAL_PAIR * scales, "fermion_tau", 0.0).spec
    errors = np.broadcast_to(1e-3 * np.maximum(scales, 2e-4), exact["data"]["values"].shape)
    noisy = exact["data"]["values"] + errors * np.random.default_rng(0).standard_normal(errors.shape)
    assert not any(
        block.empty for block in structure_of(with_data(exact, values=noisy, errors=errors)).blocks
    )


def test_a_static_element_may_come_in_bins():
    data = matrix_case(REAL_PAIR * np.eye(2), noise=0.0).spec["data"]
    noise = 1e-3 * np.eye(2) * np.random.default_rng(0).standard_normal((2, 400, *data["values"].shape))
    bins = {
        "axis": data["axis"],
        "bins": data["values"] + 0.25 + noise[0],
        "imag_bins": data["imag"] + noise[1],
    }
    assert len(blocks_of({"kernel": "fermion_matsubara", "beta": 10, "data": bins, "self_energy": True})) == 2


def test_a_missing_or_conjugated_triangle_shows_on_matsubara_frequencies(case):
    green = case.spec["data"]["values"] + 1j * case.spec["data"]["imag"]
    slips = (np.triu(green), np.triu(green) + np.triu(green, 1).conj().swapaxes(1, 2))
    specs = [with_data(case.spec, values=each.real, imag=each.imag) for each in (green, *slips)]
    assert [MatrixData(parse_spec(spec)).lopsided(0, 1) for spec in specs] == [False, True, True]


def test_copies_of_an_element_count_once():
    spec = matrix_case(REAL_PAIR, "fermion_tau", 1e-3).spec
    copied = np.triu(spec["data"]["values"]) + np.triu(spec["data"]["values"], 1).swapaxes(1, 2)
    off = components(2)[1].matrix
    errors = [
        MatrixData(parse_spec(each)).scalar(off).data.errors
        for each in (spec, with_data(spec, values=copied))
    ]
    assert errors[0] == pytest.approx(1e-3) and errors[1] == pytest.approx(np.sqrt(2) * 1e-3)


def test_a_self_energy_has_its_constant_and_its_real_part_and_an_empty_orbital_stays_empty():
    constant = np.array([[2, 0.3 - 0.2j, 0.1], [0.3 + 0.2j, -1, 0], [0.1, 0, 0.5]])
    spec = matrix_case(np.pad(PAIR, ((0, 0), (0, 1), (0, 1)))).spec | {"self_energy": True} | SHORT
    data = spec["data"]
    result = avspec.solve(
        with_data(spec, values=data["values"] + constant.real, imag=data["imag"] + constant.imag)
    )
    sigma = result.self_energy.matrix
    assert (abs(sigma.constant_real + 1j * sigma.constant_imag - constant) < 5 * sigma.constant_sd).all()
    assert sigma.constant_sd.max() < 1e-3 and result.matrix.blocks == [[0, 1], [2]]
    assert not result.matrix.real[:, 2].any() and result.matrix.orbitals[2].band is None
    assert 0 < result.windows[2].matrix.real.high[2, 2] < 0.01
    far = abs(result.omega - 6).argmin()
    true = constant[:2, :2] + np.tensordot(1 / (result.omega[far] + 0.05j - OMEGA), PAIR, 1)
    assert sigma.real[far, :2, :2] + 1j * sigma.imag[far, :2, :2] == pytest.approx(true, abs=0.02)


@pytest.mark.slow
def test_complex_bins_of_legendre_coefficients():
    case = matrix_case(PAIR, "fermion_legendre", 0.0)
    data, random = case.spec["data"], np.random.default_rng(5)
    parts = [data[key] + 1e-2 * random.standard_normal((800, *data[key].shape)) for key in ("values", "imag")]
    result = avspec.solve(
        case.spec | {"data": {"axis": data["axis"], "bins": parts[0], "imag_bins": parts[1]}}
    )
    assert (
        case.held(result).mean() > 0.9
        and case.errors(result)[0] < 0.25
        and result.verdict.level != "unreliable"
    )


def test_negative_frequencies_are_the_adjoint():
    axis = (2 * np.arange(-30, 30) + 1) * np.pi / 10
    green = np.tensordot(kernel_named("fermion_matsubara").matrix(10.0, axis, OMEGA), PAIR, 1)
    green += 1e-4 * np.random.default_rng(1).standard_normal((*green.shape, 2)) @ [1, 1j]
    spec = with_data(matrix_case(PAIR).spec, axis=axis, values=green.real, imag=green.imag)
    assert {signal.misfit for signal in structure_of(spec).signals.values()} == {1}
    green[:30] = green[:30].swapaxes(1, 2)
    assert structure_of(with_data(spec, values=green.real, imag=green.imag)).signals[0, 1, True].misfit > 100


def test_data_that_are_not_hermitian_are_named():
    spec = matrix_case(REAL_PAIR, "fermion_tau", 1e-3).spec
    reason = reasons(with_data(spec, values=spec["data"]["values"] * [[1, 1], [-1, 1]]))["not_hermitian"]
    assert reason.level == "unreliable" and "element [0, 1]" in reason.message


def test_data_that_no_positive_matrix_fits_are_named():
    weights = np.array([linalg.block_diag(1e-3, each) for each in scaled_off_the_diagonal(REAL_PAIR, 6)])
    reason = reasons(matrix_case(weights, "fermion_tau", 1e-4).spec)["not_positive"]
    assert reason.level == "unreliable" and "fits element [1, 2]:" in reason.message


@pytest.mark.parametrize(
    ("weights", "changes", "complaint"),
    [
        (REAL_PAIR * [[3, 0], [0, -1]], {}, r"element \[1, 1\]: no positive spectrum"),
        (impurity(11, np.random.default_rng(1)), {}, "couple 11 orbitals, and a block may have at most 10"),
        (np.tile(np.eye(29) / 2000, (2000, 1, 1)), {}, "at most 28"),
        (REAL_PAIR, {"grid": {"points": 64}}, "not to matrices"),
        (REAL_PAIR, {"symmetric": True}, "not to matrices"),
        (REAL_PAIR, {"kernel": "boson_tau"}, "must be fermionic"),
        (REAL_PAIR[:, :1], {}, "must hold a 2 × 2 matrix"),
    ],
)
def test_what_cannot_run_is_refused_with_the_reason(weights, changes, complaint):
    spec = matrix_case(weights, "fermion_tau", 1e-3).spec | changes
    with pytest.raises(avspec.SpecError, match=complaint):
        dispatch.check(parse_spec(spec))
