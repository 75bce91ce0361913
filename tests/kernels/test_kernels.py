import re
from pathlib import Path

import mpmath
import numpy as np
import pytest
from scipy import special

import avspec
from avspec.kernels import BUILT_IN, kernel_named

BETA = 7.0


@pytest.mark.parametrize("statistics", ["fermion", "boson"])
def test_the_three_forms_agree_by_quadrature(statistics):
    omega = np.array([0, 1e-9, 0.3, 4.0] + [-0.3, -4.0] * (statistics == "fermion"))
    x, weights = np.polynomial.legendre.leggauss(200)
    tau, weights = BETA * (x + 1) / 2, weights * BETA / 2
    in_time = kernel_named(f"{statistics}_tau").matrix(BETA, tau, omega)
    frequencies = (2 * np.arange(-2, 8) + (statistics == "fermion")) * np.pi / BETA
    orders = np.arange(12.0)
    bases = {
        "matsubara": (frequencies, np.exp(1j * frequencies[:, None] * tau)),
        "legendre": (orders, np.sqrt(2 * orders + 1)[:, None] * special.eval_legendre(orders[:, None], x)),
    }
    for form, (axis, basis) in bases.items():
        wanted = basis * weights @ in_time
        if (statistics, form) == ("boson", "matsubara"):
            # At ω = 0 exactly the static susceptibility alone remains.
            assert wanted[axis == 0, 0] == pytest.approx(2 / np.pi)
        np.testing.assert_allclose(
            kernel_named(f"{statistics}_{form}").matrix(BETA, axis, omega), wanted, atol=1e-11
        )


def test_the_kernels_on_the_whole_axis_agree_by_quadrature():
    omega = np.array([0, 1e-9, -1e-9, 0.3, -0.3, 4.0, -4.0])
    x, weights = np.polynomial.legendre.leggauss(200)
    tau, frequencies = BETA * (x + 1) / 2, 2 * np.arange(-3, 8) * np.pi / BETA
    transform = np.exp(1j * frequencies[:, None] * tau) * weights * BETA / 2
    found = kernel_named("boson_matsubara_full").matrix(BETA, frequencies, omega)
    wanted = transform @ kernel_named("boson_tau_full").matrix(BETA, tau, omega)
    np.testing.assert_allclose(found, wanted, atol=1e-11)
    assert not found[frequencies == 0].imag.any()


@pytest.mark.parametrize(
    ("name", "axis", "width"),
    [
        ("boson_tau", np.linspace(0, BETA, 9), None),
        ("boson_tau", np.linspace(0, BETA, 9), BETA / 8),
        ("boson_matsubara", 2 * np.arange(9) * np.pi / BETA, None),
    ],
)
def test_an_even_spectrum_gives_the_data_of_the_symmetric_kernel(name, axis, width):
    omega, half = np.array([0, 1e-9, 0.3, 4.0, 1e6 / BETA]), kernel_named(name)
    full = kernel_named(half.without_symmetry)
    both = full.matrix(BETA, axis, omega, width) + full.matrix(BETA, axis, -omega, width)
    np.testing.assert_allclose(both, half.matrix(BETA, axis, omega, width), rtol=1e-13)


def exact(name, y, omega):
    """The textbook formulas, which overflow and cancel in floating point."""
    beta, y, omega = mpmath.mpf(BETA), mpmath.mpf(y), mpmath.mpf(omega) or mpmath.mpf("1e-30")
    x = beta * omega / 2
    if name.endswith("legendre"):
        parity = mpmath.sign(x) ** y
        bessel = (
            mpmath.sqrt((2 * y + 1) * mpmath.pi / (2 * abs(x))) * mpmath.besseli(y + 0.5, abs(x)) * parity
        )
        if name == "fermion_legendre":
            return (-1) ** (y + 1) * beta / 2 * bessel / mpmath.cosh(x)
        return (y % 2 == 0) * 2 * x / mpmath.pi * bessel / mpmath.sinh(x)
    return {
        "fermion_tau": lambda: -mpmath.exp(-omega * y) / (1 + mpmath.exp(-2 * x)),
        "boson_tau": lambda: omega / mpmath.pi * mpmath.cosh(x - omega * y) / mpmath.sinh(x),
        "fermion_matsubara": lambda: 1 / (1j * y - omega),
        "boson_matsubara": lambda: 2 / mpmath.pi * omega**2 / (y**2 + omega**2),
        "boson_tau_full": lambda: omega / mpmath.pi * mpmath.exp(-omega * y) / (1 - mpmath.exp(-2 * x)),
        "boson_matsubara_full": lambda: omega / mpmath.pi / (omega - 1j * y),
        "zero_temperature": lambda: mpmath.exp(-omega * y),
    }[name]()


@pytest.mark.parametrize("name", BUILT_IN)
def test_kernels_match_mpmath_at_zero_and_at_huge_frequencies(name):
    omega = np.array([0, 1e-12, 1, 1e3, 1e6, 1e10]) / BETA
    omega = np.append(omega, -omega) if kernel_named(name).whole_axis else omega
    axis = np.array([0, 1e-6, 2, BETA - 1e-6, BETA])
    if name.endswith("legendre"):
        axis = np.array([0.0, 1, 2, 7, 40])
    elif "matsubara" in name:
        axis = (np.array([0, 2, 2000]) + name.startswith("fermion")) * np.pi / BETA
    with mpmath.workdps(80):
        wanted = np.array([[complex(exact(name, y, w)) for w in omega] for y in axis])
    np.testing.assert_allclose(kernel_named(name).matrix(BETA, axis, omega), wanted, rtol=1e-9, atol=1e-25)


def test_a_rounded_matsubara_axis_gives_the_exact_kernel():
    axis, omega = np.array([1, 3, 5]) * np.pi / BETA, np.array([0.5])
    rounded = kernel_named("fermion_matsubara").matrix(BETA, axis.round(4), omega)
    np.testing.assert_allclose(rounded, 1 / (1j * axis[:, None] - omega), rtol=1e-14)


@pytest.mark.parametrize("name", BUILT_IN)
def test_what_a_kernel_says_of_itself_is_true_of_its_numbers(name):
    kernel = kernel_named(name)
    axis = {"tau": np.array([1.0, BETA - 1]), "legendre": np.arange(2.0)}.get(kernel.domain)
    axis = (np.array([2, 4]) + kernel.fermionic) * np.pi / BETA if axis is None else axis
    matrix = kernel.matrix(BETA, axis, np.array([0.4]))
    assert kernel.name == name and kernel.axis.fault(axis, BETA) is None
    assert kernel.axis.fault(-axis - 0.3, BETA)
    assert np.iscomplexobj(matrix) == kernel.is_complex
    assert np.allclose(*matrix) == kernel.mirrors_time
    assert ((matrix.imag if kernel.is_complex else matrix)[0] < 0) == kernel.fermionic


def test_nothing_outside_the_kernels_picks_their_names_apart():
    root = Path(avspec.__file__).parents[1]
    words = r"\W*(fermion|boson|matsubara|legendre|tau|zero_temperature|custom)"
    pattern = re.compile(rf"(starts|ends)[wW]ith\({words}|kernel\W* [=!]= {words}")
    files = [path for part in ("avspec", "api", "cli", "service") for path in (root / part).rglob("*.py")]
    assert len(files) > 100 and [path.name for path in files if pattern.search(path.read_text())] == []
