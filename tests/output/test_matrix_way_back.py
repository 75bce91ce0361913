"""A matrix Σ(ω) as the file that another code reads."""

import numpy as np
import pytest

from avspec import SpecError
from avspec.output.sigma.writing import plan, write
from tests.output import matrices
from tests.output.self_energies import FREQUENCIES, read_back
from tests.output.test_way_back import warnings_of, with_spec


@pytest.fixture(scope="module")
def matrix():
    return matrices.solved()


def spectrum_of(sigma):
    return 1j * (sigma - sigma.conj().swapaxes(1, 2)) / (2 * np.pi)


def chi2_of(omega, sigma, constant):
    """For each number, by the trapezoid rule and with nothing from the result but Σ∞."""
    kernel = 1 / (1j * FREQUENCIES[:, None] - omega)
    back = constant + np.trapezoid(kernel[..., None, None] * spectrum_of(sigma), omega, axis=1)
    return np.mean(abs(back - matrices.measured()) ** 2) / (2 * matrices.ERROR**2)


@pytest.mark.parametrize(("code", "name"), [("triqs", "ud"), ("dcore", "data0")])
def test_what_is_written_is_causal_and_gives_every_element_back(matrix, code, name):
    content, remarks = write([matrix], code)
    omega, written = read_back(code, content)
    assert list(written) == [name]
    sigma, own = written[name], matrix.self_energy.matrix
    # Three standard deviations for 384 numbers.
    assert chi2_of(omega, sigma, own.constant_real + 1j * own.constant_imag) < 1.22
    assert np.linalg.eigvalsh(spectrum_of(sigma)).min() > -1e-12
    for index in (0, abs(omega).argmin(), -1):
        np.testing.assert_allclose(sigma[index], matrices.sigma(omega[index]), atol=0.06)
    assert "input back" not in warnings_of(remarks)


def test_a_curve_that_misses_the_data_is_mended_and_a_large_change_is_told(matrix):
    turn = np.array([[np.cos(0.15), np.sin(0.15)], [-np.sin(0.15), np.cos(0.15)]])
    turned = {part: turn @ getattr(matrix.matrix, part) @ turn.T for part in ("real", "imag")}
    wrong = matrix.model_copy(update={"matrix": matrix.matrix.model_copy(update=turned)})
    content, remarks = write([wrong], "triqs")
    omega, written = read_back("triqs", content)
    own = matrix.self_energy.matrix
    assert chi2_of(omega, written["ud"], own.constant_real + 1j * own.constant_imag) < 1.5
    assert "had to be changed" in warnings_of(remarks)


def test_matrices_keep_their_places_beside_constant_ones(matrix):
    constant = {"real": [[7.0]], "imag": [[0.0]]}
    sizes = {"up_0": 1, "up_1": 2}
    layout = {"count": 1, "matrices": sizes, "static_matrices": {"up_0": constant}}
    result = with_spec(matrix, metadata={"block": "up_1", "file_layout": layout}, mesh=np.linspace(-2, 2, 9))
    content, remarks = write([result], "dcore")
    sigma = read_back("dcore", content)[1]["data1"]
    assert (sigma[:, 0] == [7, 0, 0]).all()
    assert sigma[:, 1, 2].all()
    assert "outside the mesh" in warnings_of(remarks)
    assert "does not give the input back" in warnings_of(remarks)


def test_edmft_is_refused_before_the_run():
    with pytest.raises(SpecError, match=r"Sigind.*Leave out --matrix"):
        plan([matrices.spec()], "edmft")
