"""Headless Chromium against the shared server. A script error or a breach of the policy fails a test."""

import shutil
from collections.abc import Iterator

import pytest

from tests.service.harness import PATIENCE

# Chromium heeds only the last --disable-features, so Playwright's own list has to be repeated.
PLAYWRIGHT_DISABLES = (
    "AimEnabled,AvoidCorsURLLoaderRestartOnRedirect,AvoidUnnecessaryBeforeUnloadCheckSync,"
    "DestroyProfileOnBrowserClose,HttpsFirstBalancedModeAutoEnable,HttpsUpgrades,LensOverlay,MediaRouter,"
    "NetworkTimeServiceQuerying,OptimizationHints,PaintHolding,PreconnectToSearch,"
    "SuppressFullscreenFromUnfocusedView,ThirdPartyStoragePartitioning"
)
# The address bar's popups are pages of their own, which take over a second to load in each new window.
ADDRESS_BAR = (
    "InitialWebUI,PreloadTopChromeWebUI,WebUIOmniboxAimPopup,WebUIOmniboxFullPopup,WebUIOmniboxPopup,"
    "WebUIReloadButton"
)
FLAGS = ["--disable-background-networking", f"--disable-features={PLAYWRIGHT_DISABLES},{ADDRESS_BAR}"]


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if program is None:
        pytest.skip("Chromium is not installed (Debian: apt-get install chromium)")
    playwright.expect.set_options(timeout=250 * PATIENCE)
    with playwright.sync_playwright() as driver:
        launched = driver.chromium.launch(executable_path=program, args=FLAGS)
        yield launched
        launched.close()


@pytest.fixture
def token(server) -> str:
    """A new member's."""
    return server.add_user()


@pytest.fixture
def client(server, token) -> Iterator:
    """That member's. What the test leaves running is cancelled."""
    connected = server.client(token)
    yield connected
    owner = server.http(token).get("/api/v1/me").json()["name"]
    for job in connected.list(owner=owner, state=["queued", "running"]):
        server.http(token).post(f"/api/v1/jobs/{job['id']}/cancel")


@pytest.fixture
def device() -> dict:
    """A laptop, unless a test gives this parameter."""
    return {"viewport": {"width": 1280, "height": 900}}


@pytest.fixture
def visitor(browser, server, device) -> Iterator:
    """A page that is not logged in."""
    context = browser.new_context(base_url=server.url, **device)
    context.set_default_timeout(250 * PATIENCE)
    faults = []

    def on_console(message) -> None:
        # Chromium logs each refusal of the API as well, and those the pages handle.
        refusal = (
            message.text.startswith("Failed to load resource") and "/static/" not in message.location["url"]
        )
        if message.type == "error" and not refusal:
            faults.append(message.text)

    def on_request(request) -> None:
        if not request.url.removeprefix("blob:").startswith((server.url, "data:")):
            faults.append(f"fetched {request.url}")

    context.on("console", on_console)
    context.on("request", on_request)
    context.on("weberror", lambda error: faults.append(str(error.error)))
    yield context.new_page()
    context.close()
    assert faults == []


@pytest.fixture
def page(visitor, token):
    """The member's page, at the form for a new job."""
    visitor.goto(f"/login#token={token}")
    visitor.wait_for_selector("#example option:nth-child(2)", state="attached")
    return visitor
