"""Blocks that are read whole, with --matrix."""

import io
import json

import numpy as np
import pytest
from scipy.special import spherical_in

from avspec.readers import inspect
from avspec.schema.file_layout import file_layout
from tests.readers import test_w2dynamics as w2dynamics
from tests.readers.samples import BETA, FERMI, POLES, TAU, levels, read, read_all, refusal, source, text
from tests.readers.solvers import BOTH, note
from tests.readers.test_solver_texts import dcore, pairs
from tests.readers.test_triqs import archive, block_gf, gf

# Complex and not symmetric, so that a transpose or a conjugate shows. The residues add up to the unit matrix.
VECTORS = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3, 2)) @ [1, 1j])[0]
RESIDUES = np.einsum("ap,bp->pab", VECTORS, VECTORS.conj())
SIGMA = np.array([[1, 0.2j, 0], [-0.2j, 2, 0.1], [0, 0.1, 3]])
WHOLE = {"matrix": True, "errors": 1e-4}
IN_TAU = {"matrix": True, "kernel": "fermion_tau", "beta": BETA}
IN_FREQUENCY = {"matrix": True, "kernel": "fermion_matsubara", "beta": BETA}


def green_iw(frequency=FERMI):
    return np.tensordot(1 / (1j * frequency[:, None] - POLES), RESIDUES, 1)


def green_tau(tau=TAU):
    return -np.tensordot(np.exp(-np.outer(tau, POLES)) / (1 + np.exp(-BETA * POLES)), RESIDUES, 1)


def green_legendre():
    order, x = np.arange(40)[:, None], BETA * POLES / 2
    kernel = -BETA * np.sqrt(2 * order + 1) * spherical_in(order, -x) / (2 * np.cosh(x))
    return np.tensordot(kernel, RESIDUES, 1)


def noise(shape, seed=1):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j]


def npy(array):
    np.save(stream := io.BytesIO(), array)
    return stream.getvalue()


def npz(**arrays):
    np.savez(stream := io.BytesIO(), **arrays)
    return stream.getvalue()


def assert_holds(spec, expected, axis):
    data = spec.data
    real, imag = (data.values, data.imag) if data.bins is None else (data.bins, data.imag_bins)
    np.testing.assert_allclose(real if imag is None else real + 1j * imag, expected, atol=1e-13)
    np.testing.assert_allclose(data.axis, axis)


def document(**data):
    values = green_iw()
    data = {"axis": FERMI, "values": values.real, "imag": values.imag} | data
    lists = {key: np.asarray(each).tolist() for key, each in data.items()}
    return json.dumps({"kernel": "fermion_matsubara", "beta": BETA, "data": lists})


def test_a_spec_passes_through_the_options():
    errors = 1e-4 * (1 + np.arange(360.0).reshape(40, 3, 3))
    content = document(errors=errors)
    assert_holds(read(content, seed=3), green_iw(), FERMI)
    spec = read(content, cut=FERMI[9], matrix=True)
    assert_holds(spec, green_iw()[:10], FERMI[:10])
    assert spec.data.errors == pytest.approx(errors[:10])
    assert read(content, thin=12, errors=1e-3).data.errors == pytest.approx(np.full(12, 1e-3))
    assert read(document(), errors="estimate").errors_estimated
    assert read(content, {"errors": npy(2 * errors)}).data.errors == pytest.approx(2 * errors)
    assert refusal(content, {"covariance": text(np.eye(80))}).field == "covariance"
    found = inspect(source(content), {}, {})
    assert (found.orbitals, found.points, found.problem) == (3, 40, None)
    assert refusal(document(values=FERMI, imag=FERMI, errors=1), matrix=True).field == "matrix"


def test_triqs_blocks_are_folded_and_keep_their_places():
    hartree = np.broadcast_to(SIGMA[:2, :2], (80, 2, 2))
    values = SIGMA + green_iw(BOTH)
    content = archive(Sigma_iw=block_gf(up=gf(values), eg=gf(hartree), down=gf(2 * values)))
    up, down = read_all(content, block="all", **WHOLE)
    assert_holds(up, SIGMA + green_iw(), FERMI)
    assert down.self_energy is True and down.metadata["block"] == "down"
    assert "off_diagonal" not in levels(up)
    layout = file_layout(up.metadata)
    assert (layout.count, list(layout.matrices.items())) == (2, [("up", 3), ("eg", 2), ("down", 3)])
    assert layout.static_matrices["eg"].imag == SIGMA[:2, :2].imag.tolist()
    assert "--block up" in refusal(content, block="up:0", **WHOLE).message
    assert "--matrix" in note(read(content, block="up:0", errors=1e-4), "off_diagonal")
    for name in ("up", "up:0:1", "up:0,1", "up_01"):
        assert "--matrix --block up" in refusal(content, block=name).message


def test_negative_frequencies_alone_are_the_adjoint():
    assert_holds(read(npz(wn=-FERMI, G=green_iw(-FERMI)), **WHOLE), green_iw(), FERMI)
    assert_holds(read(npy(green_iw(-FERMI)), sign="conjugate", **WHOLE | IN_FREQUENCY), green_iw(), FERMI)
    assert_holds(read(npy(green_iw(BOTH)), **WHOLE | IN_FREQUENCY), green_iw(), FERMI)


def test_halves_that_disagree_name_the_element():
    values = green_iw(BOTH)
    values[:40, 2, 1] *= -1
    assert "element [1, 2]" in refusal(archive(G=gf(values)), **WHOLE).message


def test_times_stay_complex_and_all_elements_follow_the_sign():
    spec = read(archive(G=gf(-green_tau(), "MeshImTime")), **WHOLE)
    assert_holds(spec, green_tau(), TAU)
    assert "imaginary_part_dropped" not in levels(spec)
    assert read(archive(G=gf(green_tau().real + 0j, "MeshImTime")), **WHOLE).data.imag is None


def test_w2dynamics_has_a_matrix_for_each_spin_unless_they_are_joined():
    full = np.einsum("nbc,st->bsctn", SIGMA + green_iw(BOTH), np.diag([1, 2]))
    errors = np.einsum("bc,st,n->bsctn", 1 + np.arange(9).reshape(3, 3), np.eye(2), np.full(80, 1e-3))

    def content():
        return w2dynamics.run({"dmft-001": [{"siw-full/value": full, "siw-full/error": errors}]})

    spec = read(content(), matrix=True, block="down")
    assert_holds(spec, 2 * (SIGMA + green_iw()), FERMI)
    assert spec.data.errors[0] == pytest.approx(errors[:, 1, :, 1, 0] / np.sqrt(2))
    full[0, 0, 2, 1], full[2, 1, 0, 0] = 0.1j, -0.1j
    spec = read(content(), **WHOLE)
    assert spec.metadata["block"] == "up+down" and spec.data.imag[:, 0, 5] == pytest.approx(0.1)
    assert spec.data.imag[:, ::2, ::2] == pytest.approx((SIGMA + green_iw()).imag)
    diagonal_only = w2dynamics.run({"dmft-001": [w2dynamics.impurity()]})
    assert refusal(diagonal_only, matrix=True, dataset="giw").field == "matrix"


def test_dcore():
    specs = read_all(dcore(0.1), block="all", **WHOLE)
    sizes = {spec.metadata["block"]: spec.data.orbitals for spec in specs}
    assert (
        sizes == file_layout(specs[0].metadata).matrices == {"0/up": 2, "0/down": 2, "1/up": 1, "1/down": 1}
    )
    assert specs[0].data.imag[:, 0, 1] == pytest.approx(0.1 * specs[0].data.imag[:, 0, 0])
    assert refusal(dcore(), {"errors": dcore()}, matrix=True, block="0/up").field == "errors"


@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize("first", [False, True])
@pytest.mark.parametrize("paired", [False, True])
def test_arrays_with_the_matrix_first_or_last(size, first, paired):
    expected = green_iw()[:, :size, :size]
    array = expected.transpose(1, 2, 0) if first else expected
    array = np.stack([array.real, array.imag], axis=-1) if paired else array
    assert_holds(read(npy(array), **WHOLE | IN_FREQUENCY), expected, FERMI)
    assert "--matrix" in refusal(npy(array), kernel="fermion_matsubara", beta=BETA).message


def test_named_arrays():
    errors = abs(noise((40, 3, 3)).real) + 1j * abs(noise((40, 3, 3)).imag)
    spec = read(npz(iw=1j * FERMI, G=green_iw().transpose(1, 2, 0), err=errors), matrix=True)
    assert_holds(spec, green_iw(), FERMI)
    assert spec.data.errors + 1j * spec.data.imag_errors == pytest.approx(errors)
    sparse = FERMI[[0, 1, 2, 5, 9, 30]]
    assert_holds(
        read(npz(wn=sparse, mine=green_iw(sparse)), dataset="mine", **WHOLE), green_iw(sparse), sparse
    )
    assert "--matrix" in refusal(npz(wn=FERMI, G=green_iw())).message


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (1, 0, 2, 3), (2, 3, 0, 1), (2, 3, 1, 0), (0, 2, 3, 1)])
@pytest.mark.parametrize("count", [20, 41])
def test_bins_in_any_order(order, count):
    bins = green_tau() + 1e-3 * noise((count, 41, 3, 3))
    content = npy(bins.transpose(order))
    assert_holds(read(content, bins=True, **IN_TAU), bins, TAU)
    assert refusal(content, **IN_TAU).field == "bins"
    assert refusal(content, bins=True, errors=1e-4, **IN_TAU).field == "errors"


def test_text_columns_row_by_row():
    columns = green_iw().reshape(40, 9).T
    assert_holds(read(text(FERMI, *pairs(*columns)), **WHOLE), green_iw(), FERMI)
    real = green_tau().real
    with_errors = text(TAU, *pairs(*(real + 1e-4j).reshape(41, 9).T))
    assert "--columns axis,re,err" in refusal(with_errors, **IN_TAU).message
    spec = read(with_errors, columns="axis,re,err", **IN_TAU)
    assert_holds(spec, real, TAU)
    assert spec.data.errors == pytest.approx(1e-4)
    assert refusal(text(FERMI, *pairs(*columns[:3])), **WHOLE).field == "matrix"


def test_names_of_columns_in_another_order_are_not_passed_over():
    def content(*places):
        names = " ".join(f"{part}G_{place}" for place in places for part in ("Re", "Im"))
        return text(FERMI, *pairs(*green_iw()[:, :2, :2].reshape(40, 4).T), header=f"# wn {names}")

    assert_holds(read(content(11, 12, 21, 22), **WHOLE), green_iw()[:, :2, :2], FERMI)
    assert "'ReG_21'" in refusal(content(11, 21, 12, 22), **WHOLE).message


def test_errors_by_option():
    content, each = npy(green_iw()), abs(noise((40, 3, 3)))
    share = read(content, errors="1%", **IN_FREQUENCY).data.errors
    assert share[-1] == pytest.approx(np.full((3, 3), 0.01 / FERMI[-1]), rel=0.01)
    for file in (npy(each), npy(each.transpose(1, 2, 0)), text(FERMI, *each.reshape(40, 9).T)):
        assert read(content, {"errors": file}, **IN_FREQUENCY).data.errors == pytest.approx(each)
    shared = read(content, {"errors": text(each[:, 0, 0])}, **IN_FREQUENCY)
    assert shared.data.errors == pytest.approx(each[:, 0, 0])
    for wrong in (-each, each[:, :2, :2], each[1:]):
        assert refusal(content, {"errors": npy(wrong)}, **IN_FREQUENCY).field == "errors"


# In frequency, the diagonal's estimate also allows for smooth errors of a few times the scatter.
@pytest.mark.parametrize(
    ("exact", "options", "most"), [(green_iw(), IN_FREQUENCY, 6), (green_tau(), IN_TAU, 2)]
)
def test_estimated_errors_follow_each_element(exact, options, most):
    sizes = 1e-4 * np.array([[1, 10, 0.5], [10, 1, 1], [0.5, 1, 1]])
    values = np.pad(exact + sizes * noise(exact.shape), [(0, 0), (0, 1), (0, 1)])
    spec = read(npy(values), **options)
    assert spec.errors_estimated and levels(spec)["errors_estimated"] == "caution"
    # Some thirty degrees of freedom give an error to 15%, and the larger of two estimates is taken.
    ratio = np.median(spec.data.errors[:, :3, :3], axis=0) / sizes
    assert ratio.min() > 0.6 and ratio.max() < most and ratio[0, 1] < 1.5
    assert not spec.data.errors[:, 3].any()


def test_a_self_energy_beyond_its_own_errors_gets_larger_ones():
    content = npz(wn=FERMI, siw=SIGMA + green_iw() + 1e-3 * noise((40, 3, 3)), err=1e-5)
    spec = read(content, matrix=True, **{"self-energy": True})
    assert "errors_extended" in levels(spec)
    assert np.median(spec.data.imag_errors, axis=0).min() > 6e-4


def test_what_is_beyond_the_limits_or_unclear_is_refused():
    assert "28 orbitals" in refusal(npy(np.ones((40, 29, 29))), **IN_TAU).message
    assert "does not tell" in refusal(npy(np.ones((5, 5, 5))), **IN_TAU).message
    assert "fermionic" in refusal(npy(green_tau()), **IN_TAU | {"kernel": "boson_tau"}).message
    assert "imaginary part" in refusal(npy(green_iw().real), **IN_FREQUENCY).message


@pytest.mark.parametrize(("row", "column"), list(np.ndindex(3, 3)))
def test_an_off_diagonal_element_alone_points_to_the_flag(row, column):
    long = (2 * np.arange(200) + 1) * np.pi / BETA
    for content, kernel in (
        (text(TAU, green_tau()[:, row, column].real), "fermion_tau"),
        (text(np.arange(40), green_legendre()[:, row, column].real), "fermion_legendre"),
        (text(long, *pairs(green_iw(long)[:, row, column])), "fermion_matsubara"),
    ):
        found = inspect(source(content), {"kernel": kernel, "beta": str(BETA), "errors": "1e-5"}, {})
        told = [found.problem] if found.problem else found.notes
        assert any("--matrix" in each.message for each in told) == (row != column)
