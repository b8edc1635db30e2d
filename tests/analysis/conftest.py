import functools
import os
import shutil
from pathlib import Path

import pytest

import gridrun

EXPERIMENTS = Path(__file__).parents[2] / "experiments"
OFFLINE = "--disable-gpu --disable-quic --no-first-run --disable-background-networking"


@pytest.fixture(scope="session")
def experiment(tmp_path_factory):
    """The store of a bundled experiment, computed once."""

    @functools.cache
    def store(name):
        path = tmp_path_factory.mktemp("experiments") / f"{name}.zarr"
        gridrun.Sweep.from_file(EXPERIMENTS / f"{name}.toml").run(path, quiet=True)
        return path

    return store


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
