"""Self-energies through the running service: the files for other codes, and what a scan keeps."""

import io

import h5py
import numpy as np
import pytest

import avspec
from avspec.output.sigma import CODES
from tests.output.self_energies import (
    NARROW,
    QUICK,
    QUICK_FLAGS,
    WIDE,
    assert_reproduces,
    columns,
    diagonals,
    measured,
    read_back,
)
from tests.service.harness import endless_spec, quick_spec


@pytest.fixture(scope="module")
def two(tmp_path_factory):
    path = tmp_path_factory.mktemp("sigma") / "sig.inp"
    path.write_text(columns(measured(NARROW), measured(WIDE)))
    return path


@pytest.fixture(scope="module")
def client(server):
    return server.client()


@pytest.fixture(scope="module")
def scan(client, two):
    return client.wait(client.scan(files=[two], block="all", self_energy=True, **QUICK))


@pytest.fixture(scope="module")
def spec(two):
    return avspec.read(two, block="1", self_energy=True, **QUICK).to_dict() | {"metadata": {}, "notes": []}


@pytest.mark.parametrize("code", CODES)
def test_a_scan_and_a_job_download_as_a_codes_file(client, scan, code):
    jobs = [row["job"] for row in client.table(scan)]
    omega, matrices = read_back(code, client.download(scan, code))
    for job, sigma in zip(jobs, diagonals(matrices)[:2], strict=True):
        assert_reproduces(client.result(job), omega, sigma)
    omega, matrices = read_back(code, client.download(jobs[1], code))
    assert_reproduces(client.result(jobs[1]), omega, diagonals(matrices)[0])
    assert b"Only block 2" in client.download(jobs[1], code, show="remarks")


def test_a_scan_keeps_sigma_and_z_after_its_other_columns(client, spec):
    longer = quick_spec(steps=20, mesh=np.linspace(0, 5, 300).tolist())
    scan = client.wait(client.scan(datasets=[spec | {"metadata": {"file_layout": {}}}, longer]))
    row, other = client.table(scan)
    sigma = client.result(row["job"]).self_energy
    ends = ("", "_sd", "_low", "_high")
    added = [name + end for name in ("sigma_constant", "quasiparticle_weight") for end in ends]
    assert (
        list(row)[list(row).index("error") :][:9] == ["error", *added] and "metadata.file_layout" not in row
    )
    reach = 1.96 * sigma.constant_sd
    expected = [sigma.constant, sigma.constant_sd, sigma.constant - reach, sigma.constant + reach]
    assert [row[key] for key in added] == [*expected, *sigma.quasiparticle_weight.to_dict().values()]
    assert [other[key] for key in added] == [None] * 8
    with h5py.File(io.BytesIO(client.download(scan, "h5"))) as file:
        assert list(file)[list(file).index("provenance") :][:3] == ["provenance", "sigma_real", "sigma_imag"]
        for key, curve in (("sigma_real", sigma.real), ("sigma_imag", sigma.imag)):
            assert file[key].shape == file["omega"].shape == (2, 300)
            assert np.array_equal(file[key][0, :128], curve) and np.isnan(file[key][1]).all()


def test_a_scan_that_is_not_one_whole_self_energy_is_refused(client, spec):
    def refusal(scan):
        with pytest.raises((avspec.SpecError, avspec.ServiceError)) as caught:
            client.download(scan, "edmft")
        return str(caught.value)

    up, down = ({"metadata": {"block": name}} for name in ("up", "down"))
    varied = client.wait(client.scan(spec, vary={"sampling.seed": [1, 2]}))
    assert "several for block 1" in refusal(varied)
    failed = client.wait(client.scan(spec, datasets=[up, down | {"beta": -1}]))
    assert "block down has failed" in refusal(failed)
    endless = client.scan(endless_spec(), datasets=[up])
    assert "block up has not ended" in refusal(endless)
    assert "block up was cancelled" in refusal(client.cancel(endless))
    plain = client.wait(client.submit(quick_spec(steps=20)))
    assert "--self-energy" in refusal(plain)
    with pytest.raises(avspec.SpecError, match="show: applies to"):
        client.download(plain, "h5", show="remarks")


def test_the_commands_write_the_file(server, two, tmp_path):
    sent = server.run("submit", two, *QUICK_FLAGS, "--write-for", "dcore", "-o", tmp_path / "a")
    scan_id = sent.stdout.split()[0]
    assert sent.returncode == 0 and scan_id.startswith("scan-"), sent.stderr
    assert read_back("dcore", (tmp_path / "a").read_bytes())[1]["data1"].shape[1:] == (2, 2)
    assert "name no spin" in sent.stderr
    again = server.run("result", scan_id, "--write-for", "edmft", "-o", tmp_path / "b", "--strict")
    assert again.returncode == 3 and "not_converged" in again.stderr
    assert server.run("result", scan_id, "--strict").returncode == 3
    scanned = server.run("scan", two, *QUICK_FLAGS, "--write-for", "edmft", "-o", tmp_path / "c")
    assert scanned.returncode == 0 and (tmp_path / "c").read_bytes() == (tmp_path / "b").read_bytes()


def test_one_block_stays_a_job_and_repeats_are_refused_before_submitting(server, two, tmp_path):
    (tmp_path / "one").write_text(columns(measured(NARROW)))
    flags = [*QUICK_FLAGS, "--write-for", "triqs", "-o", tmp_path / "out"]
    sent = server.run("submit", tmp_path / "one", *flags)
    assert sent.returncode == 0 and not sent.stdout.startswith("scan-")
    assert list(read_back("triqs", (tmp_path / "out").read_bytes())[1]) == ["1"]
    for words in ((two, two), (two, "--vary", "grid.points=32,64")):
        refused = server.run("scan", *words, *flags)
        assert (refused.returncode, refused.stdout) == (2, "") and "vary nothing" in refused.stderr
