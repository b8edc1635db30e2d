"""The manual is true: its examples run, its generated sections are current, and its site builds."""

import doctest
import inspect
import os
import re
import subprocess
import sys
import tomllib

import click
import pytest

import gridrun
from gridrun.cli import main
from scripts.manual import api
from scripts.manual.pages import PAGES, ROOT, SECTION, SECTIONS, regenerated

BLOCK = re.compile(r"(<!-- not run -->\n)?^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
QUOTED_OUTPUT = re.compile(r"<!-- output -->\n```text\n(.*?)^```", re.MULTILINE | re.DOTALL)
NUMBER = re.compile(r"(?<![\w.])\d+(?:,\d{3})*(?:\.\d+)?(?:e[+-]\d+)?")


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


def numbers_in(text):
    return [float(number.replace(",", "")) for number in NUMBER.findall(text)]


@pytest.mark.skipif(os.name == "nt", reason="the examples are for a POSIX shell")
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_examples_run(page, python, tmp_path):
    path = os.pathsep.join([python.path, os.environ["PATH"]])
    printed = ""
    for language, code in examples(page):
        command = ["bash", "-euc", code] if language == "sh" else [*python.command, "-c", code]
        done = subprocess.run(
            command, cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        printed += done.stdout + done.stderr
    assert "Traceback" not in printed

    # Of the output that a page quotes, only the numbers are held, so that messages can be reworded.
    found = numbers_in(printed)
    for quoted in numbers_in("".join(QUOTED_OUTPUT.findall(text_of(page)))):
        assert pytest.approx(quoted, rel=1e-3) in found, printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_that_are_not_run_are_well_formed(page):
    context = click.Context(main)
    for skipped, language, code in BLOCK.findall(text_of(page)):
        if skipped and language == "sh":
            for name, arguments in re.findall(r"^gridrun (\w+)(.*)", code.replace("\\\n", ""), re.MULTILINE):
                known = {flag for option in main.get_command(context, name).params for flag in option.opts}
                assert set(re.findall(r" (--?[a-zA-Z][\w-]*)", arguments)) <= known
    for code in re.findall(r"^```toml\n(.*?)^```", text_of(page), re.MULTILINE | re.DOTALL):
        assert tomllib.loads(code)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", text_of(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_generated_sections_are_current(page):
    assert regenerated(page) == text_of(page), "Run: python3 scripts/dev.py manual"


def test_each_generated_section_stands_once():
    assert sorted(name for page in PAGES for name in SECTION.findall(text_of(page))) == sorted(SECTIONS)


def test_the_architecture_names_files_that_exist():
    paths = re.findall(r"`(\w+/[\w/.]*)`", text_of(ROOT / "docs" / "architecture.md"))
    missing = {path for path in paths if not ((ROOT / path).exists() or (ROOT / "gridrun" / path).exists())}
    assert paths
    assert missing <= {"site/"}  # it is built


def test_every_public_name_is_documented():
    reference = text_of(ROOT / "docs" / "api.md")
    for name in gridrun.__all__:
        assert f"`{name}`" in reference
        assert getattr(gridrun, name).__doc__


@pytest.mark.parametrize("name", api.public())
def test_docstring_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    docstring = inspect.getdoc(api.public()[name])
    examples = doctest.DocTestParser().get_doctest(docstring, {"gridrun": gridrun}, name, None, 0)
    complaints = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    outcome = runner.run(examples, out=complaints.append)
    assert outcome.attempted, f"The docstring of {name} needs an example."
    assert "\nExamples\n--------\n" in docstring, "The API reference shows only the section Examples."
    assert not outcome.failed, "".join(complaints)


def build_site(root, site):
    """In a process of its own, since Sphinx takes over logging and docutils."""
    code = "import sys, pathlib, scripts.manual.site as site\n"
    code += "sys.exit(not site.build(*map(pathlib.Path, sys.argv[1:])))"
    return subprocess.run([sys.executable, "-c", code, root, site], cwd=ROOT, capture_output=True, text=True)


def test_the_site_builds_with_formulas_and_search_and_fetches_nothing(tmp_path):
    done = build_site(ROOT, tmp_path)
    assert done.returncode == 0, done.stderr
    assert "<mfrac>" in text_of(tmp_path / "docs" / "concepts.html")
    assert '"retent"' in text_of(tmp_path / "searchindex.js")  # the stem of "retention"
    front_page = text_of(tmp_path / "index.html")
    assert 'href="docs/concepts.html"' in front_page
    assert re.findall('"caption-text">([^<]*)', front_page) == ["Tutorial", "How-to", "Reference", "Method"]
    for page in tmp_path.rglob("*.html"):
        assert not re.findall(r'<(?:script|link|img)[^>]*(?:src|href)="(?:https?:)?//', text_of(page))


def test_a_broken_link_or_formula_fails_the_build(tmp_path):
    (tmp_path / "README.md").write_text("# Title\n\n[gone](docs/gone.md) and $\\nosuchcommand x$\n")
    done = build_site(tmp_path, tmp_path / "site")
    assert done.returncode == 1
    assert "docs/gone" in done.stderr
    assert "cannot typeset" in done.stderr


@pytest.mark.parametrize("path", sorted(ROOT.glob("experiments/*.toml")), ids=lambda path: path.stem)
def test_bundled_experiments_are_valid(path):
    assert "regime" in gridrun.Sweep.from_file(path).dataset()
