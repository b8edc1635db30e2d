"""Chromium, and pages opened in it."""

import os
import shutil

import pytest

OFFLINE = "--disable-gpu --disable-quic --no-first-run --disable-background-networking"
BOKEHS_OWN = (
    "Model 'DocumentConfig' was already registered with this resolver"  # BokehJS 4 says it on loading
)


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    names = ("chromium", "chromium-browser", "google-chrome")
    executable = os.environ.get("GRIDRUN_CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    if not executable:
        pytest.skip("needs Chromium on PATH, or its path in GRIDRUN_CHROMIUM")
    flags = [*OFFLINE.split(), "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=flags)


@pytest.fixture
def opened(browser):
    """Opens a page offline. In the end it must have fetched nothing, and complained of nothing."""
    contexts, requests, complaints = [], [], []

    def open_page(path, **options):
        contexts.append(browser.new_context(offline=True, **options))
        page = contexts[-1].new_page()
        page.on("request", lambda request: request.url == path.as_uri() or requests.append(request.url))
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda complaint: complaints.append(str(complaint)))
        page.goto(path.as_uri())
        if options.get("java_script_enabled", True):
            page.wait_for_selector("html.live")
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert [url for url in requests if not url.startswith("data:")] == []
    assert [each for each in complaints if each != BOKEHS_OWN] == []
