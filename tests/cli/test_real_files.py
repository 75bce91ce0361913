"""Files that other people's programs wrote, each through one `avspec run`. They are not ours to ship."""

import json
from pathlib import Path

import numpy as np
import pytest

from avspec import Result
from avspec_cli.main import main

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not DATA.is_dir(), reason=f"other programs' files are not shipped; none in {DATA}"),
]


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(DATA)

    def call(line):
        assert main(["run", *line.split(), "--seed", "1", "-o", str(tmp_path / "r.json")]) == 0
        return Result.load(tmp_path / "r.json")

    return call


def weight(result):
    return result.spectrum @ result.widths


def reasons(result):
    return {reason.code for reason in result.verdict.reasons}


def test_srvo3(run):
    result = run("srvo3/srvo3_G_tau.dat --beta 37.5 --windows -10:-1,-1:0,0:1,1:10")
    assert weight(result) == pytest.approx(1, abs=0.01)
    assert [each.mean for each in result.windows] == pytest.approx([0.062, 0.120, 0.408, 0.413], abs=0.03)
    assert "errors_too_large" in reasons(result)


def test_hubbard_in_time_and_frequency(run):
    windows = "--windows -10:-1,-1:1,1:10"
    both = run(f"hubbard-u2/G_tau --beta 2 {windows}"), run(f"hubbard-u2/Gomegain {windows}")
    assert [weight(each) for each in both] == pytest.approx([1, 1], abs=0.01)
    for first, second in zip(both[0].windows, both[1].windows, strict=True):
        assert first.low < second.high and second.low < first.high


def test_alf(run):
    assert weight(run("alf-honeycomb/g_R0 --kernel fermion_tau")) == pytest.approx(2, abs=0.01)
    hopeless = run("alf-honeycomb/g_R0_nonsymm_trotter --kernel fermion_tau")
    assert hopeless.verdict.level == "unreliable" and "no_fit" in reasons(hopeless)


def test_iqist(run):
    assert weight(run("iqist-hubbard/solver.grn.dat")) == pytest.approx(1, abs=0.03)


def test_edmft_self_energy(run):
    result = run("edmft-sigma/Sig.out_U_2.4m --self-energy")
    assert result.self_energy.constant == pytest.approx(1.2, abs=0.005)
    assert weight(result) == pytest.approx(1.44, abs=0.05)
    assert result.self_energy.imag.max() <= 0 and "errors_estimated" in reasons(result)


def test_sr2ruo4_self_energy(run, capsys):
    assert main(["inspect", "sr2ruo4-sigma/Sr2RuO4_b37.h5", "--json"]) == 0
    assert len(json.loads(capsys.readouterr().out)["blocks"]) == 6
    result = run("sr2ruo4-sigma/Sr2RuO4_b37.h5 --block up_0 --self-energy")
    assert result.self_energy.constant == pytest.approx(5.01, abs=0.01)
    assert weight(result) == pytest.approx(1.9, abs=0.1)


def test_omegamaxent_boson(run):
    result = run("omegamaxent-boson/data.dat --errors omegamaxent-boson/error.dat")
    omega, true = np.loadtxt("omegamaxent-boson/true_spectrum.dat").T
    assert weight(result) == pytest.approx(np.pi / 2, abs=0.01)
    assert abs(np.interp(omega, result.omega, result.spectrum, right=0) - true).sum() / true.sum() <= 0.06


@pytest.mark.parametrize("cut", ["5:59", "12:52"])
def test_lattice_ground_state(run, cut):
    result = run(
        f"lattice-etas/etas.data --bins --kernel boson_tau --beta 64 --dtau 1 --cut {cut} --onset peak"
    )
    assert result.onset.position.mean == pytest.approx(0.4162, abs=0.001)
    assert result.onset.weight.mean == pytest.approx(0.360, abs=0.003)
    assert "onset_disfavoured" not in reasons(result) and result.peaks[0].established


def test_smoqy_bins(run):
    result = run("smoqy-bins/bins.txt --bins")
    assert weight(result) == pytest.approx(1, abs=0.01) and "few_bins" in reasons(result)


def test_legendre(run):
    result = run("legendre/Gl.dat --kernel fermion_legendre --beta 2 --errors 1e-5")
    assert weight(result) == pytest.approx(1, abs=0.01)


def test_zero_temperature(run):
    result = run("zero-temperature/input.h5 --kernel zero_temperature --errors 1e-3")
    assert weight(result) == pytest.approx(0.5, abs=0.01)


def test_equal_orbitals_agree_though_their_filtered_tails_do_not(run):
    results = [run(f"dcore/sigma.dat --block 0/up:{orbital}") for orbital in range(3)]
    totals = [result.moments[0] for result in results]
    assert max(total.low for total in totals) < min(total.high for total in totals)
    assert all(result.verdict.level == "caution" and "tail_cut" in reasons(result) for result in results)


@pytest.mark.parametrize(
    ("line", "total", "constant"),
    [
        ("edmft-orbitals/Sig.average --block 1", (21, 1.2), (25.484, 0.001)),
        ("comctqmc/self-energy.dat --self-energy", (33.54, 0.7), (-1, 0.01)),
        (
            "w2dynamics/DMFT_STEP4.hdf5 --self-energy --block up --constant find",
            (16.667, 0.1),
            (3.9423, 0.002),
        ),
        ("triqs3/single_site_bethe.ref.h5 --dataset Sigma_iw --block down", (1.56, 0.2), (1.25, 0.1)),
    ],
)
def test_self_energies_give_their_moments(run, line, total, constant):
    result = run(line)
    assert weight(result) == pytest.approx(total[0], abs=total[1])
    assert result.self_energy.constant == pytest.approx(constant[0], abs=constant[1])
    assert result.verdict.level != "unreliable"


def test_a_density_correlator_loses_its_constant(run):
    result = run("triqs3/dynamical_U.ref.h5 --dataset nn_tau --block up_up")
    density = result.provenance.spec.data.values[0]
    assert result.constant.mean == pytest.approx(density**2, abs=0.015) and result.verdict.level == "caution"


def test_estimated_errors_do_not_excuse_a_trotter_error(run):
    result = run("alf-honeycomb/g_R0_nonsymm_trotter --kernel fermion_tau --errors estimate")
    assert result.verdict.level == "unreliable"
