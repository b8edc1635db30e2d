"""The manual is true: its examples run, its links lead somewhere, and its tables are current."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import gridrun

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"(<!-- not run -->\n)?^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def text_of(page):
    return page.read_text(encoding="utf-8")


def examples(page):
    """The page's runs of shell or Python code. Python blocks that follow each other share their names."""
    runs = []
    for skipped, language, code in BLOCK.findall(text_of(page)):
        if skipped:
            continue
        if runs and runs[-1][0] == language:
            runs[-1][1] += code
        else:
            runs.append([language, code])
    return runs


@pytest.mark.skipif(os.name == "nt", reason="the examples are for a POSIX shell")
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_examples_run(page, tmp_path):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for language, code in examples(page):
        command = ["bash", "-euc", code] if language == "sh" else [sys.executable, "-c", code]
        done = subprocess.run(
            command, cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        assert "Traceback" not in done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", text_of(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_parameter_tables_are_current():
    script = runpy.run_path(str(ROOT / "scripts" / "document_parameters.py"))
    assert script["page"]() == text_of(script["PAGE"])


def test_every_public_name_is_documented():
    listing = text_of(ROOT / "docs" / "architecture.md")
    assert [
        name for name in gridrun.__all__ if f"`{name}`" not in listing or not getattr(gridrun, name).__doc__
    ] == []


@pytest.mark.parametrize("path", sorted(ROOT.glob("experiments/*.toml")), ids=lambda path: path.stem)
def test_bundled_experiments_are_valid(path):
    assert "regime" in gridrun.Sweep.from_file(path).dataset()
