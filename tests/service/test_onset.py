"""An onset through the running service: a scan by the command, and one of its jobs."""

import csv
import json

import pytest

import avspec
from benchmarks.onset_cases import onset_case


@pytest.fixture(scope="module")
def scanned(server, tmp_path_factory):
    """The table's rows, the scan's id and its default figure."""
    folder = tmp_path_factory.mktemp("onset")
    spec = avspec.Spec(**onset_case("pole-and-band").spec).to_dict() | {"onset": "edge"}
    (folder / "spec.json").write_text(json.dumps(spec))
    outputs = ("-o", folder / "table.csv", "-o", folder / "scan.png")
    done = server.run("scan", folder / "spec.json", "--vary", "onset=edge,peak", "--steps", 40, *outputs)
    assert done.returncode == 0, done.stderr
    rows = list(csv.DictReader((folder / "table.csv").read_text().splitlines()))
    return rows, done.stdout.split()[0], (folder / "scan.png").read_bytes()


def test_a_scan_has_the_onsets_in_its_table_and_draws_them(server, scanned):
    (edge, peak), scan, figure = scanned
    client = server.client()
    onset = client.result(peak["job"]).onset
    assert (edge["onset_kind"], edge["onset_weight"], peak["onset_exponent"]) == ("edge", "", "")
    assert float(peak["onset_position_low"]) == onset.position.low
    assert float(peak["onset_weight_high"]) == onset.weight.high
    assert figure == client.download(scan, "png", plot="dispersion")
    curve = server.http().get(f"/api/v1/scans/{scan}/spectra").json()["spectra"][1]
    assert curve["onset"]["weight"] == onset.weight.to_dict() and curve["range"][0] < onset.position.low


def test_a_jobs_summary_leads_with_its_onset(server, scanned):
    job = scanned[0][1]["job"]
    assert server.run("result", job).stdout.splitlines()[1].startswith("Onset       A δ peak at ω = 0.9")
    # A client that names no format gets the onset too, without which the curve would mislead.
    assert server.http().get(f"/api/v1/jobs/{job}/result").json()["onset"]["kind"] == "peak"
