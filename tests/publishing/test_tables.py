"""Tables in LaTeX and Markdown: their numbers are the results', and text stays text."""

import html
import re
import shutil
import string
import subprocess

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from markdown_it import MarkdownIt

import gridrun
from gridrun.cli import main
from gridrun.errors import InputError

LABELS = [r"\input{x}", "[a] R&D_50% #1", "*b* `c` _d_ ~~e~~", "$x^2$ a|b", "<b>&amp;", "[x](y) --z", r"a\|b"]
Y = np.outer(1 / np.array([1, 10, 100, 1000]), [1.125, 2])
TOTALS = [Y.var(axis=axis).mean() / Y.var() for axis in (0, 1)]  # Sobol indices, by their definition


def cells_of(markdown):
    page = MarkdownIt("commonmark").enable(["table", "strikethrough"]).render(markdown)
    assert set(re.findall(r"<(\w+)", page)) <= {"table", "thead", "tbody", "tr", "th", "td"}
    rows = re.findall("<tr>(.*?)</tr>", page, re.DOTALL)
    return [list(map(html.unescape, re.findall("<t[hd][^>]*>(.*?)</t[hd]>", row))) for row in rows]


def test_markdown_shows_any_text_as_it_stands():
    rng, letters = np.random.default_rng(3), list(string.punctuation + "ab1é")
    labels = [*LABELS, *("".join(rng.choice(letters, 8)) for _ in range(300))]
    assert cells_of(gridrun.table(pd.DataFrame({"a_|": labels}), "markdown")) == [
        [x] for x in ["a_|", *labels]
    ]


def test_numbers_keep_their_digits_and_text_its_signs_in_latex():
    numbers = [12.5, -0.0123456, 1.5e-9, np.inf, np.nan, 123456.7, 99.99]
    rows = gridrun.table(pd.DataFrame({"x": numbers, "label": LABELS}), digits=3).splitlines()[4:-2]
    found = [[cell.strip() for cell in row.removesuffix(r"\\").split(" & ")] for row in rows]
    shown = ["$12.5$", "$-0.0123$", r"$1.50 \times 10^{-9}$", r"$\infty$", "--", "$123457$", "$100$"]
    assert [row[0] for row in found] == shown
    assert [row[1] for row in found[:2]] == [r"\textbackslash{}input\{x\}", r"{[}a{]} R\&D\_50\% \#1"]


@pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs LaTeX")
def test_latex_prints_text_as_it_stands(tmp_path):
    body = gridrun.table(pd.DataFrame({"label": LABELS}))
    preamble = r"\documentclass{article}\usepackage[T1]{fontenc}\usepackage{booktabs}\pagestyle{empty}"
    (tmp_path / "t.tex").write_text(rf"{preamble}\begin{{document}}{body}\end{{document}}")
    subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], cwd=tmp_path, check=True, capture_output=True)
    text = subprocess.check_output(["pdftotext", "-layout", "t.pdf", "-"], cwd=tmp_path, text=True)
    assert "".join(text.split()) == "".join(" ".join(["label", *LABELS]).split())


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    def power_law(J, a):
        return {"y": a / J}

    path = tmp_path_factory.mktemp("tables") / "s.zarr"
    gridrun.Sweep({"J": [1, 10, 100, 1000], "a": [1.125, 2]}, study=power_law).run(path, quiet=True)
    return path


@pytest.mark.parametrize(
    ("command", "options", "column", "expected"),
    [
        ("query", {"where": "J=10"}, "y", [0.1125, 0.2]),
        ("rates", {}, "slope", [-1, -1]),
        ("sensitivity", {}, "total", TOTALS),
        ("break-even", {"of": "y", "at": 1.5, "along": "a", "where": "J=1"}, "a", [1.5]),
    ],
)
def test_each_analysis_gives_its_table(store, tmp_path, command, options, column, expected):
    def printed(*more):
        flags = [f"--{name}={value}" for name, value in options.items()]
        return CliRunner().invoke(main, [command, str(store), *flags, *more], catch_exceptions=False).stdout

    printed("-o", str(tmp_path / "t.md"))
    printed("-o", str(tmp_path / "t.tex"))
    assert (tmp_path / "t.tex").read_text("utf-8") == printed("--format", "latex")
    in_python = gridrun.table(getattr(gridrun, command.replace("-", "_"))(store, **options), "markdown")
    for markdown in (in_python, printed("--format", "markdown"), (tmp_path / "t.md").read_text("utf-8")):
        header, *rows = cells_of(markdown)
        assert [float(row[header.index(column)]) for row in rows] == pytest.approx(expected, rel=1e-5)


def test_a_space_that_does_not_break_stays_a_space():
    assert "J~=~1" in gridrun.table(pd.DataFrame({"label": ["J\xa0=\xa01"]}))


def test_digits_leave_the_axes_alone(store):
    assert cells_of(gridrun.table(gridrun.rates(store), "markdown", digits=1))[1][0] == "1.125"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"format": "tex"}, "latex"),
        ({"digits": 0}, "digits"),
        ({"digits": {"z": 2}}, "'z'"),
        ({"variables": "z"}, "'z'"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(InputError, match=cause):
        gridrun.table(pd.DataFrame({"x": [1.0]}), **options)
