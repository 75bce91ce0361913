"""What a user does on the pages, and what a test reads off them."""

from pathlib import Path
from typing import Any

import pytest

expect = pytest.importorskip("playwright.sync_api").expect

MARKUP = "<script>alert(1)</script><b>&amp;"
QUICK = {"grid": "gaussian", "points": "32", "steps": "100"}


def fill(page, **fields: str) -> None:
    """Type into the form's fields, unfolding the advanced ones if need be."""
    for name, value in fields.items():
        control = page.locator(f"#field-{name}")
        expect(page.locator("#settings")).to_be_visible()
        if not control.is_visible():
            page.get_by_text("Advanced settings").click()
        control.select_option(value) if name == "kernel" else control.fill(value)


def await_preview(page) -> None:
    expect(page.locator("#preview")).to_have_attribute("aria-busy", "false")


def submit(page) -> str:
    """The id of the new job or scan."""
    page.click("#run")
    page.wait_for_selector("#about .badge")
    return page.url.rpartition("/")[2]


def plot(page, figure: str) -> dict[str, Any]:
    """The traces and the layout of a figure, once it is drawn."""
    expect(page.locator(f"#{figure} .xtitle")).to_be_visible()
    return page.locator(f"#{figure} .plot").evaluate("({data, layout}) => ({data, layout})")


def traces(page, figure: str) -> dict[str, Any]:
    return {trace.get("name"): trace for trace in plot(page, figure)["data"]}


def drag(page, start: float, end: float) -> None:
    """Across the spectrum, between these shares of its width."""
    panel = page.locator("#spectrum .nsewdrag").first
    panel.scroll_into_view_if_needed()
    box = panel.bounding_box()
    page.mouse.move(box["x"] + start * box["width"], box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + end * box["width"], box["y"] + box["height"] / 2, steps=3)
    page.mouse.up()


def download(page, button) -> Path:
    with page.expect_download() as started:
        button.click()
    return started.value.path()
