"""From a file to a figure, in a browser."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from tests.service.harness import PATIENCE, numbers, quick_spec, write_green_function
from tests.web.steps import MARKUP, QUICK, await_preview, download, expect, fill, plot, submit, traces

pytestmark = pytest.mark.slow


def write_matsubara(path: Path, levels=(0.5,)) -> Path:
    """Columns ωn, then Re G and Im G of each level, at β = 10 and without errors."""
    frequencies = (2 * np.arange(40) + 1) * np.pi / 10
    greens = [1 / (1j * frequencies - level) for level in levels]
    np.savetxt(path, np.column_stack([frequencies, *(part for g in greens for part in (g.real, g.imag))]))
    return path


def test_a_dropped_file_is_shown_as_read_then_run_and_downloaded(page, client, tmp_path):
    file = write_matsubara(tmp_path / "g.dat")
    drop = """text => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([text], "g.dat"));
        document.querySelector("#drop").dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
    }"""
    page.evaluate(drop, file.read_text())
    expect(page.locator("#field-kernel")).to_have_value("fermion_matsubara")
    expect(page.locator("#field-beta")).to_have_value("10")
    expect(page.locator("#field-columns")).to_have_value("axis,re,im")
    estimated = page.get_by_role("listitem").filter(has_text="were estimated from the scatter")
    expect(estimated).to_be_visible()
    expect(page.locator("#field-steps")).to_be_hidden()
    assert [trace["y"] for trace in plot(page, "data")["data"]] == np.loadtxt(file).T[1:].tolist()

    fill(page, errors="1e-2", windows="-3:0,0:3", **QUICK)
    assert plot(page, "model")["data"][0]["name"].endswith("(best)")
    expect(estimated).to_have_count(0)
    result = client.result(client.wait(submit(page)))

    expect(page.locator("h1")).to_have_text("g.dat")
    expect(page.locator("#verdict-title")).to_contain_text(result.verdict.level, ignore_case=True)
    for reason in result.verdict.reasons:
        expect(page.locator("#verdict")).to_contain_text(reason.message)
    expect(page.locator("#provenance")).to_contain_text(result.provenance.data_sha256)
    assert plot(page, "residuals")["data"][1]["y"] == result.fit.imag_residuals.tolist()
    assert len(plot(page, "ladder")["data"]) == len(result.ladder)
    assert plot(page, "chi")["data"][-1]["x"][0] == pytest.approx(result.chi2.nnls**0.5)

    # The two kinds of error never share an axis.
    main, noise = traces(page, "spectrum"), traces(page, "noise")["Monte Carlo error"]
    intervals = main["Windows, 95%"]
    assert main["Average spectrum"]["y"] == result.spectrum.tolist()
    assert noise["y"][: result.omega.size] == (result.spectrum + result.mc_error).tolist()
    assert set(intervals["y"]) - {None} == {end for each in result.windows for end in (each.low, each.high)}
    assert not {"Monte Carlo error", "Default model", "MaxEnt"} & set(main)

    def saved(name: str) -> Path:
        return download(page, page.get_by_role("button", name=name))

    assert json.loads(saved("JSON").read_text())["spectrum"] == result.spectrum.tolist()
    assert saved("PDF figure").read_bytes().startswith(b"%PDF")
    assert "A(ω)" in ElementTree.parse(saved("Save as SVG: Spectrum")).getroot().itertext()


def test_a_bad_file_or_setting_is_explained_beside_its_field_and_nothing_typed_is_lost(page, tmp_path):
    page.set_input_files("#file", {"name": "<b>.dat", "mimeType": "text/plain", "buffer": b"\x1f\x8b\x08"})
    expect(page.locator("#file-error")).to_contain_text("<b>.dat is compressed with gzip; unpack it")
    fill(page, name="kept", beta="5", kernel="fermion_tau", points="1")

    page.get_by_role("button", name="Paste numbers").click()
    page.fill("#pasted", write_green_function(tmp_path / "g.dat").read_text())
    expect(page.locator("#field-points-error")).to_contain_text("2")
    expect(page.locator("#file-error")).to_be_empty()
    page.get_by_text("Advanced settings").click()
    page.click("#run")
    expect(page.locator("#field-points")).to_be_focused()
    expect(page.locator("#field-points")).to_have_attribute("aria-invalid", "true")

    fill(page, points="32", beta="five")
    expect(page.locator("#field-beta-error")).to_contain_text("β must be a number")
    expect(page.locator("#data")).to_be_visible()
    for name, value in {"name": "kept", "beta": "five", "kernel": "fermion_tau", "points": "32"}.items():
        expect(page.locator(f"#field-{name}")).to_have_value(value)


def test_the_blocks_of_a_file_are_offered(page, tmp_path):
    file = write_matsubara(tmp_path / "two.dat", levels=(0.5, -1.0))
    page.set_input_files("#file", file)
    fill(page, errors="1e-3")
    expect(page.locator("#field-block-error")).to_contain_text("2 blocks")
    page.locator("[data-field=block] .offers button").last.click()
    expect(page.locator("#reading")).to_contain_text("block 2 of 2")
    await_preview(page)
    assert plot(page, "data")["data"][0]["y"] == np.loadtxt(file)[:, 3].tolist()


def test_the_commands_shown_do_what_the_form_does(page, client, server, token, tmp_path):
    name = f'@it\'s {MARKUP}; $(echo x) `echo y` "z"'
    file = write_matsubara(tmp_path / "-my g;v=1,'2'.dat")
    np.savetxt(errors := tmp_path / "estimate", np.full(40, 1e-2))
    page.set_input_files("#file", file)
    page.set_input_files("[data-field=errors] [type=file]", errors)
    fill(page, name=name, seed="5", windows="-2:0", **QUICK)
    await_preview(page)
    command, curl = (page.text_content(selector) for selector in ("#command", "#curl"))
    expected = client.result(client.wait(submit(page)))

    def shell(line: str) -> str:
        search_path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        variables = server.environment | {"AVSPEC_TOKEN": token, "PATH": search_path, "no_proxy": "*"}
        return subprocess.check_output(["sh", "-c", line], cwd=tmp_path, env=variables, timeout=PATIENCE)

    shell(command.replace("spectrum.pdf", "r.json"))
    local = type(expected).load(tmp_path / "r.json")
    for result in (local, client.result(client.wait(json.loads(shell(curl))["id"]))):
        assert result.provenance.spec.name == name
        assert numbers(result) == numbers(expected)


def test_an_example_is_watched_and_cancelled_with_the_keyboard(page, client):
    page.focus("#example")
    page.keyboard.press("ArrowDown")
    fill(page, grid="gaussian", width="2.4", points="64", steps="1000000000")
    page.keyboard.press("Enter")
    first = plot(page, "so-far")["data"][0]["y"]
    expect(page.locator("#stage")).to_contain_text(re.compile(r"\d+%"))
    area = page.locator("#so-far .plot").element_handle()
    page.wait_for_function("([area, old]) => area.data[0].y[0] !== old", arg=[area, first[0]])
    page.get_by_role("button", name="Cancel the job").press("Enter")
    expect(page.locator("#outcome")).to_contain_text("cancelled")
    expect(page.locator("#live")).to_be_hidden()
    assert client.status(page.url.rpartition("/")[2])["state"] == "cancelled"


def test_running_again_changes_only_what_was_changed(page, client):
    labels = {"name": MARKUP, "tags": ["a", "b,c"], "metadata": {"U": 4.5}, "windows": [[0, 1], [1, 2.5]]}
    first = client.wait(client.submit(quick_spec(steps=20, seed=2**62 + 1, **labels), private=True))
    page.goto(f"/jobs/{first['id']}")
    expect(page.locator("h1")).to_have_text(MARKUP)
    page.get_by_role("link", name="Run again with changes").click()
    expect(page.locator("#field-points")).to_have_value("32")
    fill(page, points="24", windows="")
    second = client.wait(submit(page))

    old, new = (page_spec(page, job["id"]) for job in (first, second))
    assert new.pop("grid") == old.pop("grid") | {"points": 24}
    assert old.pop("windows") == labels["windows"]
    assert new == old
    assert second["private"]


def test_maxent_and_its_model_are_offered_and_kept_for_another_run(page, client, tmp_path):
    omega = np.linspace(-6, 6, 25)
    np.savetxt(model := tmp_path / "model.dat", np.column_stack([omega, np.exp(-(omega**2))]))
    page.set_input_files("#file", write_green_function(tmp_path / "g.dat"))
    fill(page, kernel="fermion_tau", beta="5", **QUICK | {"steps": "20"})
    page.set_input_files("[data-field=maxent-model] [type=file]", model)
    expect(page.locator("#command")).to_contain_text("--maxent-model model.dat")
    first = submit(page)

    page.get_by_role("link", name="Run again with changes").click()
    expect(page.get_by_label("MaxEnt", exact=True)).to_be_checked()
    expect(page.get_by_role("button", name=f"Remove {first}.model.dat")).to_be_visible()
    result = client.result(client.wait(submit(page)))
    assert result.provenance.spec.maxent.to_dict() == {
        "omega": omega.tolist(),
        "values": np.exp(-(omega**2)).tolist(),
    }


def test_a_kernel_that_comes_with_the_spec_is_neither_offered_nor_fitted(page):
    omega, axis = np.linspace(0, 4, 12), np.linspace(0, 3, 8)
    matrix = np.exp(-np.outer(axis, omega))
    spec = {
        "kernel": "custom",
        "custom_kernel": {"omega": omega.tolist(), "widths": [0.4] * 12, "matrix": matrix.tolist()},
        "data": {"axis": axis.tolist(), "values": matrix.mean(axis=1).tolist(), "errors": 1e-3},
    }
    page.set_input_files(
        "#file", {"name": "k.json", "mimeType": "text/plain", "buffer": json.dumps(spec).encode()}
    )
    plot(page, "data")
    await_preview(page)
    assert set(page.locator("#form .error").all_text_contents()) == {""}
    expect(page.locator("#field-kernel")).to_be_hidden()
    expect(page.locator("#model")).to_be_hidden()


def page_spec(page, job_id: str) -> dict:
    page.goto(f"/jobs/{job_id}")
    return json.loads(download(page, page.get_by_role("button", name="Download the spec")).read_text())
