"""A matrix from the form to the job's page, and back."""

import numpy as np
import pytest

from tests.output import matrices
from tests.web.steps import await_preview, expect, plot, submit, traces

pytestmark = pytest.mark.slow


def test_a_matrix_is_shown_by_its_elements_and_its_trace_is_named(page, client, tmp_path):
    (tmp_path / "sigma.json").write_text(matrices.spec().model_dump_json(exclude_none=True))
    page.set_input_files("#file", tmp_path / "sigma.json")
    await_preview(page)
    expect(page.locator("#field-matrix")).to_be_visible()
    expect(page.locator("#reading")).to_contain_text("2 × 2 matrix")
    expect(page.locator("#data .ytitle")).to_have_text("Mean of the diagonal")
    job = submit(page)
    result = client.result(client.wait(job))

    expect(page.locator("#spectrum .ytitle")).to_contain_text("Trace of")
    expect(page.locator("#of-trace")).to_be_visible()
    drawn = {each["name"]: each for each in page.locator("#elements .plot").evaluate("({data}) => data")}
    assert drawn["Im A[1,0]"]["y"] == result.matrix.imag[:, 1, 0].tolist()
    np.testing.assert_allclose(
        drawn["Re A[0,1], windows"]["y"][0], result.windows[0].matrix.real.low[0, 1] / 3
    )
    expect(page.locator("#element-weights tbody tr")).to_have_count(4)

    page.select_option("#element", "[1,1]")
    page.select_option("#element-quantity select", "sigma")
    expect(page.locator("#elements .annotation")).to_have_text(["Σ[1,1]"])
    assert traces(page, "elements")["Re Σ"]["y"] == result.self_energy.matrix.real[:, 1, 1].tolist()

    page.click("#again")
    expect(page.locator("#reading")).to_contain_text("2 × 2 matrix")
    await_preview(page)
    expect(page.locator("form .error:not(:empty)")).to_have_count(0)

    page.goto(f"/compare?job={job}")
    assert plot(page, "overlay")["layout"]["yaxis"]["title"]["text"].startswith("Trace of")
