"""What a job's page says of band and peaks, and what it answers. All ask one job, another member's."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from avspec.output.findings import about_maxent, about_peaks
from tests.problems import GRID, synthetic
from tests.web.steps import drag, expect, plot, traces

pytestmark = pytest.mark.slow

FIRST_RELEASE = Path(__file__).parents[1] / "releases/520199e/result.json"
PHONE = {"viewport": {"width": 360, "height": 700}, "is_mobile": True, "has_touch": True}


@pytest.fixture(scope="module")
def owner(server):
    return server.client(server.add_user())


@pytest.fixture(scope="module")
def job(owner) -> str:
    spec = synthetic(noise=1e-4, grid=GRID, ladder=[], maxent=True, sampling={"seed": 1, "steps": 400})
    return owner.wait(owner.submit(spec))["id"]


def visit(page, job: str) -> None:
    page.goto(f"/jobs/{job}")
    plot(page, "chi")


def ask(page, kind: str, **fields: str) -> None:
    page.get_by_label("Question").select_option(kind)
    for name, text in fields.items():
        page.fill(f"#ask-{name.rstrip('_')}", text)
    page.get_by_role("button", name="Ask", exact=True).press("Enter")


def assert_shown(page, subject: str, interval: dict) -> None:
    """To two digits of its error."""
    line = page.locator("#answers p").filter(has_text=subject)
    shown = re.search(r"(\S+) \(95%: (\S+) to (\S+)\)", line.inner_text().replace("−", "-")).groups()
    expected = [interval[key] for key in ("mean", "low", "high")]
    assert list(map(float, shown)) == pytest.approx(expected, abs=0.051 * interval["sd"])


def marked(page) -> list[tuple[float, float]]:
    shapes = plot(page, "spectrum")["layout"]["shapes"]
    return [(shape["x0"], shape["x1"]) for shape in shapes if shape.get("name") == "asked"]


def test_the_figure_leads_with_band_resolution_peaks_and_maxent(page, owner, job):
    result = owner.result(job).to_dict()
    band, peaks = result["band"], result["peaks"]
    real = [peak["position"] for peak in peaks if peak["established"]]
    assert len(real) == 2
    words = about_peaks(peaks, result["verdict"]["level"]), about_maxent(result["maxent"])
    peaks.append(peaks[-1] | {"position": 3.0, "height": 0.01, "established": False})
    result["maxent"]["outside_band"] = [[0.25, 0.5]]
    page.route(f"**/{job}/result", lambda route: route.fulfill(json=result))
    visit(page, job)

    drawn = traces(page, "spectrum")
    assert drawn["95% band"]["y"] == band["high"] + band["low"][::-1]
    assert drawn["MaxEnt"]["y"] == result["maxent"]["spectrum"]
    assert drawn["Established peak"]["x"] == real
    assert drawn["Not established"]["x"][-1] == 3
    assert drawn["Established peak"]["marker"]["symbol"] != drawn["Not established"]["marker"]["symbol"]
    for offset, end in enumerate(("from", "to")):
        assert drawn["Resolution"]["x"][offset::3] == pytest.approx(np.interp(real, band["omega"], band[end]))
    assert traces(page, "noise")["Default model"]["y"] == result["default_model"]
    expect(page.locator("#about-peaks")).to_have_text(words[0])
    expect(page.locator("#about-maxent")).to_have_text(words[1])
    expect(page.locator("#peaks td:nth-child(3)")).to_have_text(
        ["▼ yes" if peak["established"] else "○ no" for peak in peaks]
    )
    expect(page.locator("#first-release")).to_be_hidden()


def test_dragging_asks_for_the_weight_and_only_the_last_answer_counts(page, owner, job):
    visit(page, job)
    held = []
    page.route("**/ask?*", lambda route: held.append(route), times=1)
    page.fill("#spectrum [data-from]", "-2")
    page.fill("#spectrum [data-to]", "2")
    page.keyboard.press("Enter")
    with page.expect_request("**/ask?*"):
        drag(page, 0.1, 0.2)
    # So soon that it could pass for a double click; backwards, and out over the edge.
    drag(page, 0.5, -0.03)
    expect(page.locator("#spectrum .annotation")).to_contain_text("95%")
    ((start, end),) = marked(page)
    assert (start, end) == pytest.approx((-2, 0), abs=0.01)

    held[0].fulfill(json=owner.ask(job, windows=[(-1.6, -1.2)]))
    page.evaluate("fetch('/healthz').then(answer => answer.text())")
    assert_shown(page, "Weight from −2 to", owner.ask(job, windows=[(start, end)])["windows"][0])
    assert marked(page) == [(start, end)]
    assert plot(page, "spectrum")["layout"]["xaxis"]["range"] == [-2, 2]


def test_the_form_asks_every_kind_of_question_and_explains_refusals(page, owner, job):
    visit(page, job)
    factor = {"omega": [-1, 0, 2], "factor": [1, 0, 4]}
    expected = owner.ask(
        job, windows=[(-1e100, 0)], bounds=True, quantiles=[0.25], gaps=[{"share": 0.02}], integrals=[factor]
    )
    page.get_by_label("Also bounds without a prior").press("Space")
    ask(page, "weight", to="0")
    assert_shown(page, "Weight from −∞ to 0", expected["windows"][0])
    expect(page.locator("#answers")).to_contain_text(f"Bounds: {expected['bounds'][0]['least']:.4g} to")
    ask(page, "quantile", shares="25%")
    assert_shown(page, "25% of the weight", expected["quantiles"][0])
    ask(page, "gap", share="0.02")
    assert_shown(page, "Width", expected["gaps"][0]["width"])
    ask(page, "integral", rows="# omega c\n2, 4\n−1\t1\n\n0 0D0")
    assert_shown(page, "Integral", expected["integrals"][0])

    for kind, fields, message in [
        ("weight", {"from_": "2", "to": "1"}, "The range must run upwards, not from 2 to 1"),
        ("weight", {"from_": "<b>"}, "The range must be a number, not '<b>'"),
        ("weight", {"from_": "0,5"}, "The range must have one number at each end"),
        ("quantile", {"shares": "50"}, "The share must be a share from"),
        ("gap", {"share": "2"}, "The share at an edge must be"),
        ("integral", {"rows": "0 1\n1"}, "row 2 is '1'"),
        ("integral", {"rows": "0,5 1,5\n1 2"}, "row 1 is '0,5 1,5'"),
        ("integral", {"rows": "0 1\n0 2"}, "The column of ω needs two or more increasing"),
    ]:
        ask(page, kind, **fields)
        expect(page.locator("#ask-error")).to_contain_text(message)
        expect(page.locator("#question [aria-invalid=true]")).to_be_visible()
        expect(page.locator("#answers")).to_be_empty()

    (note,) = owner.ask(job, windows=[(30, 40)])["notes"]
    ask(page, "weight", from_="30", to="40")
    expect(page.locator("#answers")).to_contain_text(note["message"])
    expect(page.locator("#ask-error")).to_be_empty()


@pytest.mark.parametrize("device", [PHONE])
def test_a_finger_scrolls_the_page_or_chooses_a_range(page, job):
    visit(page, job)
    screen, panel = page.context.new_cdp_session(page), page.locator("#spectrum .nsewdrag").first

    def swipe(right: int, down: int) -> None:
        box = panel.bounding_box()
        for step, kind in enumerate(["touchStart", *["touchMove"] * 5]):
            point = {"x": box["x"] + 60 + right * step / 5, "y": box["y"] + 60 + down * step / 5}
            screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [point]})
        screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    panel.scroll_into_view_if_needed()
    swipe(100, 5)
    expect(page.locator("#answers")).to_contain_text("Weight from")
    chosen, before = marked(page), page.evaluate("scrollY")
    swipe(10, -150)
    page.wait_for_function("before => scrollY > before + 50", arg=before)
    assert marked(page) == chosen
    expect(page.locator(".sweep")).to_have_count(0)


def test_a_result_of_the_first_release_shows_and_says_how_to_get_answers(page, job):
    page.route(f"**/{job}/result", lambda route: route.fulfill(path=FIRST_RELEASE))
    visit(page, job)
    drawn = traces(page, "spectrum")
    assert drawn["Average spectrum"]["y"] == json.loads(FIRST_RELEASE.read_text())["spectrum"]
    assert "95% band" not in drawn
    expect(page.locator("#first-release")).to_be_visible()
    for part in ("#band-key", "#peaks", "#ask", "#drag"):
        expect(page.locator(part)).to_be_hidden()
    drag(page, 0.25, 0.5)
    expect(page.locator("#spectrum [data-reset]")).to_be_visible()
