"""A study is one module, and the rest of the package knows it only by what it declares."""

import ast
import html
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import gridrun
from gridrun import studies
from gridrun.cli import main
from gridrun.declarations import REPLICATE, UNRELIABLE
from gridrun.studies.glossary import by_study

PACKAGE = Path(gridrun.__file__).parent


@pytest.fixture
def toy(monkeypatch):
    """As if its module lay among the studies. The command solve reads them when it is imported."""
    monkeypatch.setattr(studies, "__path__", [*studies.__path__, str(Path(__file__).parent / "toy")])
    sys.modules.pop("gridrun.cli.solve", None)
    yield
    for name in ("gridrun.cli.solve", "gridrun.studies.deductible"):
        sys.modules.pop(name, None)


def solve(*flags):
    return CliRunner().invoke(main, ["solve", *flags]).output


def test_a_new_study_is_solved_by_its_own_flags(toy):
    assert solve("--deductible", "1") == "The insurer pays 0.368 on average.\n"
    [row] = json.loads(solve("--entry", "a", "--entry", "b", "--format", "json"))
    assert row == {"deductible": 0, "a_weight": 1, "b_weight": 1, "paid": 1, "regime": "usual"}
    assert (
        "deductible with --entry, design with --tower, programme with --layer, treaty with --attachment"
        in " ".join(solve("--help").split())
    )
    assert "'ratio' takes no --entry" in solve("--study", "ratio", "--entry", "a")
    assert float(gridrun.solve(study="deductible", deductible=2)["paid"]) == pytest.approx(np.exp(-2))
    with pytest.raises(
        gridrun.InputError, match=r"ratio, frontier, psi, treaty, estimation_error.*deductible"
    ):
        gridrun.solve(study="?")


def test_a_new_study_is_swept_and_reported_in_its_own_words(toy, tmp_path):
    parameters = {"deductible": [0, 0.5, 1], "a_weight": [1, 2]}
    gridrun.Sweep(parameters, study="deductible", severities={"a": {}}).run(tmp_path / "toy.zarr", quiet=True)
    assert list(gridrun.query(tmp_path / "toy.zarr", where="a_weight=1")["regime"]) == [
        "usual",
        "usual",
        "rare",
    ]
    assert gridrun.sensitivity(tmp_path / "toy.zarr").attrs["of"] == "paid"
    page = html.unescape(gridrun.report(tmp_path / "toy.zarr", tmp_path / "toy.html").read_text("utf-8"))
    for words in (
        "<h1>What a deductible saves</h1>",
        "In the base case, the cheque is 0.607.",
        "the average cheque runs from 0.3679 to 1.",
        "In 2 cases most claims stay with the customer",
        "<h3>The shrinking cheque</h3>",
        "<td>Customer's share</td>",
        "<td>Weight of a</td>",
        "<th>Cheque</th>",
    ):
        assert words in page
    assert "Bølviken" not in page
    [legend] = gridrun.figures(tmp_path / "toy.zarr")["map"].legends
    assert [text.get_text() for text in legend.texts] == ["usual", "seldom paid"]


def test_every_declaration_has_its_words():
    for glossary in by_study().values():
        for entry in (*glossary.parameters, *glossary.outputs, *glossary.terms):
            assert entry.meaning[:1].isupper(), entry.name
            assert entry.meaning.endswith("."), entry.name
        assert len({regime.colour for regime in glossary.regimes}) == len(glossary.regimes) >= 8


@pytest.mark.parametrize("package", ["analysis", "presentation", "reporting", "sweep", "cli"])
def test_the_general_packages_name_no_study_nor_anything_of_one(package):
    names = set()
    for study in studies.all_studies():
        glossary = by_study()[study.name]
        names |= {each.name for each in (study, *glossary.parameters, *glossary.outputs, *glossary.regimes)}
        names |= {choice for parameter in glossary.parameters for choice in parameter.choices}
        names |= set(study.make({}, Path()).inner)
    # What any study may have, and words that also have an everyday meaning.
    names -= {"regime", REPLICATE, *UNRELIABLE, "x", "point", "fixed", "auto", "seed", "lognormal", "design"}
    names -= {"premium", "tower"}  # options of `advise` and of `solve` are named so too
    modules = tuple(f"gridrun.studies.{study.name}" for study in studies.all_studies())
    found = set()
    for path in (PACKAGE / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Constant) and node.value in names:
                found.add((path.name, node.value))
            elif isinstance(node, ast.Import | ast.ImportFrom):
                imported = (f"{getattr(node, 'module', '')}.{each.name}".lstrip(".") for each in node.names)
                found |= {(path.name, name) for name in imported if name.startswith(modules)}
    assert found == set()


@pytest.mark.slow
def test_solve_loads_nothing_heavy_for_a_study():
    program = (
        "import sys; from gridrun.cli import main; main(['solve'], standalone_mode=False); "
        "heavy = {'matplotlib', 'xarray', 'pandas', 'dask', 'gridrun.claims.entries'}; "
        "sys.exit(' '.join(heavy & set(sys.modules)) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")
