"""Each format gives back the numbers that went in."""

import io
import json

import h5py
import numpy as np
import pytest

from avspec import Result, SpecError
from avspec.output import render
from avspec.output.findings import typical_resolution
from avspec.schema.result import Band
from tests.output.self_energies import NARROW, exact


def test_json(result, tmp_path):
    result.save(tmp_path / "r.JSON")
    assert Result.load(tmp_path / "r.JSON") == result
    assert [path.name for path in tmp_path.iterdir()] == ["r.JSON"]


def read_dat(result):
    """The header as one line, and the columns by their names."""
    text = render(result, "dat").decode()
    *header, names = [line[1:].strip() for line in text.splitlines() if line.startswith("#")]
    return " ".join(header), dict(zip(names.split(), np.loadtxt(io.StringIO(text)).T, strict=True))


def test_dat_appends_new_columns_to_those_that_scripts_read_by_place(result, peaked, first_release):
    sigma, green = "sigma_real sigma_imag", "green_real green_imag"
    band = "band_from band_to band_mean band_low band_high"
    sigma_band = "sigma_real_low sigma_real_high sigma_imag_low sigma_imag_high"
    for each, rest, name, column in (
        (result, f"{green} {band}", "green_imag", result.derived.green_imag),
        (peaked, f"{sigma} {band} {sigma_band} maxent", "maxent", peaked.maxent.spectrum),
        (first_release, f"{sigma} {green}", "sigma_imag", first_release.self_energy.imag),
    ):
        header, columns = read_dat(each)
        assert " ".join(columns) == f"omega spectrum mc_error width default_model {rest}"
        for key, values in {"omega": each.omega, "spectrum": each.spectrum, name: column}.items():
            np.testing.assert_array_equal(columns[key], values)
        assert "convention: spectrum = " in header and f"verdict: {each.verdict.level}" in header
        assert ("The error bar is the band" in header) == (each is not first_release)


def test_the_bands_of_dat_hold_the_true_self_energy_averaged_over_each_rows_box(peaked):
    columns = read_dat(peaked)[1]
    boxes = np.linspace(columns["band_from"], columns["band_to"], 200)
    true = exact(NARROW, boxes + 0j).mean(axis=0)
    for name, values in (("band", -true.imag / np.pi), ("sigma_real", true.real), ("sigma_imag", true.imag)):
        low, high = columns[f"{name}_low"], columns[f"{name}_high"]
        assert np.mean((low <= values) & (values <= high)) > 0.9, name
        assert np.median(high - low) < 0.3 * np.ptp(values), name
    # The boxes' averages are fixed to ±21%, and their means far better.
    assert columns["band_mean"] == pytest.approx(-true.imag / np.pi, abs=0.05)


def test_dat_has_no_band_below_the_half_axis(peaked):
    half = Band(
        **{key: np.array(values)[peaked.band.omega >= 0] for key, values in peaked.band.to_dict().items()}
    )
    columns = read_dat(peaked.model_copy(update={"band": half, "self_energy": None}))[1]
    np.testing.assert_array_equal(np.isnan(columns["band_low"]), peaked.omega < half.omega[0])


def test_the_header_of_dat_lists_the_findings(peaked, disputed):
    header, (peak, ripple) = read_dat(disputed)[0], disputed.peaks
    for words in (
        f"resolution: {typical_resolution(disputed.band.to_dict()):.4g},",
        f"peak at {peak.position:.8g}: established, delta chi2 {peak.delta_chi2:.3g};",
        f"peak at {ripple.position:.8g}: not established; position's 95% interval {ripple.position_low:.8g}",
        f"95% interval {peak.weight.low:.8g} to {peak.weight.high:.8g}",
        f"maxent: alpha {disputed.maxent.alpha:.6g}, chi2 {disputed.maxent.chi2:.6g}",
        "leaves the band: -1.5 to -1, 0.25 to 0.5",
    ):
        assert words in header
    assert "leaves the band: nowhere" in read_dat(peaked)[0]


def test_hdf5_has_the_band_the_peaks_and_maxent(disputed):
    with h5py.File(io.BytesIO(render(disputed, "h5"))) as root:
        np.testing.assert_array_equal(root["band/from"], disputed.band.from_)
        np.testing.assert_array_equal(root["self_energy/band/real_low"], disputed.self_energy.band.real_low)
        np.testing.assert_array_equal(root["maxent/spectrum"], disputed.maxent.spectrum)
        assert root["maxent/outside_band"][()].tolist() == [[-1.5, -1.0], [0.25, 0.5]]
        assert [peak["established"][()] for peak in root["peaks"].values()] == [True, False]
        assert root["peaks/0/established"].dtype == bool
        assert root["peaks/1/weight/low"][()] == disputed.peaks[1].weight.low
        assert root["draws/content"].asstr()[()] == disputed.draws.content


def test_empty_findings_keep_their_form_in_hdf5(peaked):
    with h5py.File(io.BytesIO(render(peaked.model_copy(update={"peaks": []}), "h5"))) as root:
        assert list(root["peaks"].values()) == [] and root["maxent/outside_band"].shape == (0, 2)


def test_hdf5_mirrors_the_json(result):
    with h5py.File(io.BytesIO(render(result, "h5"))) as root:
        assert root.keys() == result.to_dict().keys()
        np.testing.assert_array_equal(root["spectrum"], result.spectrum)
        assert root["windows/1/from"][()] == 0 and root["windows/1/low"][()] == result.windows[1].low
        assert root["verdict/level"].asstr()[()] == result.verdict.level
        assert root["provenance/chain_seeds"][()].tolist() == result.provenance.chain_seeds
        assert json.loads(root["provenance/spec/metadata"][()]) == {"a/b": [1, None]}


@pytest.mark.parametrize(
    ("name", "cause"),
    [("r.txt", "must end in"), ("absent/r.json", "does not exist"), ("taken.json", "directory")],
)
def test_a_bad_path(result, name, cause, tmp_path):
    (tmp_path / "taken.json").mkdir()
    with pytest.raises(SpecError, match=cause):
        result.save(tmp_path / name)


def test_an_unknown_format(result):
    with pytest.raises(SpecError, match="json, dat"):
        render(result, "xml")
