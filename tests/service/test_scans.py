"""Scans through the running service."""

import csv
import io
import json

import h5py
import numpy as np
import pytest

import avspec
from avspec.batch.plan import ScanPlan, members
from avspec.batch.plots import plot_scan
from avspec.batch.table import Table
from avspec.output.findings import typical_resolution
from avspec_service import submission
from tests.service.harness import endless_spec, numbers, quick_spec, until, write_green_function

FLAGS = {"kernel": "fermion_tau", "beta": 5, "grid": "gaussian", "width": 1.5, "points": 40, "steps": 100}


def test_fields_are_crossed_with_data_sets_and_returned_as_table_and_hdf5(stack):
    client, shared = stack.client(stack.add_user()), quick_spec(steps=40)
    doubled = {"data": {"values": [2 * value for value in shared["data"]["values"]]}, "name": "=1+1"}
    vary = {"grid.points": [16, 24], "variance_scale": [1, 4]}
    (before,) = stack.sql("SELECT count(*) FROM datasets")[0]
    scan = client.wait(client.scan(shared, datasets=[{"metadata": {"a/b": -1}}, doubled], vary=vary, key="k"))
    assert (scan["state"], scan["total"], scan["fraction"]) == ("succeeded", 8, 1)
    assert stack.sql("SELECT count(*) FROM datasets")[0][0] == before + 2
    assert client.scan(shared, datasets=[{"metadata": {"a/b": -1}}, doubled], vary=vary, key="k") == scan

    rows = client.table(scan)
    expected = [(index, points, scale) for index in (0, 1) for points in (16, 24) for scale in (1, 4)]
    assert [(row["dataset"], row["points"], row["variance_scale"]) for row in rows] == expected
    second = client.result(rows[1]["job"])
    alone = avspec.solve(shared | {"grid": shared["grid"] | {"points": 16}, "variance_scale": 4})
    assert numbers(second) == numbers(alone)
    assert (rows[1]["chi2_mean"], rows[1]["window_0_mean"]) == (second.chi2.mean, second.windows[0].mean)

    sheet = list(csv.DictReader(io.StringIO(client.download(scan, "csv").decode())))
    assert [float(row["chi2_mean"]) for row in sheet] == [row["chi2_mean"] for row in rows]
    assert (sheet[0]["metadata.a/b"], sheet[4]["name"]) == ("-1", "'=1+1")
    with h5py.File(io.BytesIO(client.download(scan, "h5"))) as file:
        assert file["spectrum"].shape == (8, 24)
        assert np.array_equal(file["spectrum"][1], [*second.spectrum, *[np.nan] * 8], equal_nan=True)
        assert np.array_equal(file["band_low"][1, : second.band.low.size], second.band.low)
        assert file["table/resolution"][1] == typical_resolution(second.band.to_dict())
        assert file["table/grid.points"][:].tolist() == [row["points"] for row in rows]
        assert json.loads(file["provenance"][1])["chain_seeds"] == second.provenance.chain_seeds
    assert client.download(scan, "png").startswith(b"\x89PNG")
    page = stack.http().get(f"/api/v1/scans/{scan['id']}/spectra", params={"offset": 1, "limit": 1}).json()
    assert (page["spectra"][0]["spectrum"], page["next_offset"]) == (second.spectrum.tolist(), 2)


def test_bad_members_fail_alone_and_retry_takes_those_that_can_run(stack):
    client = stack.client()
    impossible = {"constraints": [{"moment": 0, "value": -1}]}
    scan = client.wait(
        client.scan(quick_spec(steps=20), datasets=[{"beta": -1, "metadata": {"k": 0.5}}, impossible, {}])
    )
    assert (scan["state"], scan["counts"]["failed"], scan["counts"]["succeeded"]) == ("failed", 2, 1)
    invalid, refused, fine = client.table(scan)
    assert (invalid["error"][:4], refused["error"][:11], fine["error"]) == ("beta", "constraints", None)
    assert invalid["metadata.k"] == 0.5
    client.wait(client.retry(scan))
    assert [job["attempts"] for job in client.list(scan=scan["id"], sort="created")] == [0, 2, 1]
    for format in ("h5", "png"):
        assert client.download(scan, format)


@pytest.mark.parametrize(
    ("plan", "field"),
    [
        ({"vary": {"grid.pionts": [1]}}, "vary.grid.pionts"),
        ({"vary": {"grid.points": [0, 1]}}, "grid.points"),
        ({"vary": {"grid.points": range(300), "sampling.seed": range(300)}}, "vary"),
    ],
)
def test_a_scan_in_which_nothing_can_run_is_refused(server, plan, field):
    with pytest.raises(avspec.SpecError) as refusal:
        server.client().scan(quick_spec(), **plan)
    assert refusal.value.field == field


def test_cancelling_a_scan_keeps_its_results(stack):
    client = stack.client()
    scan = client.scan(endless_spec(), vary={"sampling.steps": [20, 10**9, 10**9]})
    try:
        until(lambda: client.status(scan)["counts"]["succeeded"], "the first member")
    finally:
        assert client.cancel(scan)["state"] == "cancelled"
    assert [row["state"] for row in client.table(scan)] == ["succeeded", "cancelled", "cancelled"]


def test_a_series_of_files_gives_a_map_whose_ridge_follows_the_band(server, tmp_path):
    client, centres = server.client(), np.linspace(-1, 1, 8)
    files = [write_green_function(tmp_path / f"k{index}.dat", centre) for index, centre in enumerate(centres)]
    scan = client.wait(client.scan(files=files, name="band", seed=1, **FLAGS))
    table = Table.model_validate_json(client.download(scan))
    assert (scan["name"], [row["name"] for row in table.rows]) == ("band", [file.name for file in files])

    figure = plot_scan(table, lambda ids: [client.result(job).to_dict() for job in ids])
    (mesh,) = figure.axes[0].collections
    edges, image = np.asarray(mesh.get_coordinates())[:, 0, 1], mesh.get_array().filled()
    # A tenth of the peak's width: the data fix its centre much better than its shape.
    assert np.allclose((edges[1:] + edges[:-1]) / 2 @ image / image.sum(axis=0), centres, atol=0.05)
    with pytest.raises(avspec.SpecError, match="such are"):
        client.download(scan, "png", plot="map", x="beta")


def test_a_scan_can_vary_a_part_of_the_data():
    plan = ScanPlan(spec=quick_spec(), vary={"data.errors": [0.1, 0.2], "metadata.try": ["a"]})
    found = [(float(spec.data.errors), spec.metadata["try"]) for _, spec in members(plan)]
    assert found == [(0.1, "a"), (0.2, "a")]


def test_members_that_share_bins_are_each_checked_and_keep_them():
    bins = np.random.default_rng(1).normal(-0.5, 0.01, (20, 3))
    spec = {"kernel": "fermion_tau", "data": {"axis": [0, 1, 2], "bins": bins}}
    first, too_short, last = (member for _, member in members(ScanPlan(spec=spec, vary={"beta": [2, 1, 3]})))
    assert (too_short.error.field, last.beta) == ("data.axis", 3)
    assert last.data is first.data


def test_a_scan_that_would_multiply_beyond_the_memory_is_refused(monkeypatch):
    monkeypatch.setattr(submission, "MAX_BATCH_BYTES", 100_000)
    batch, spec = submission.Batch(1), avspec.Spec(**quick_spec(mesh=np.linspace(0, 9, 4000)))
    batch.add(spec, {})
    with pytest.raises(avspec.SpecError, match="split the scan"):
        batch.add(spec, {})
