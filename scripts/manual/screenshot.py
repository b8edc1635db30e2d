"""The top of the page that the README's first example writes, as Chromium shows it."""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import gridrun
from scripts.manual.pages import ROOT

WIDTH = 1000
FILES = [ROOT / "experiments" / f"renewal_{name}.csv" for name in ("claims", "storms")]
ASKED = {
    "line_column": "Line",
    "quotes": ROOT / "experiments" / "renewal_quotes.csv",
    "premium": "250m",
    "expenses": "32%",
    "rest": "100m",
    "appetite": "1-in-100 underwriting loss TVaR under 60m",
    "budget": "14m",
}


def save(destination: Path) -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        file = Path(folder) / "advice.html"
        gridrun.advise(*FILES, **ASKED, page=file, quiet=True)
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.set_viewport_size({"width": WIDTH, "height": WIDTH})
        page.goto(file.as_uri())
        figure = page.locator("#decision").bounding_box()
        assert figure
        height = figure["y"] + figure["height"] + 10
        page.screenshot(
            path=destination, full_page=True, clip={"x": 0, "y": 0, "width": WIDTH, "height": height}
        )
