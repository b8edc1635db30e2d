"""Rules for single modules and classes. `lint-imports` checks only how the folders import each other."""

import importlib
import re
from collections import Counter
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import grimp
import pytest

import gridrun


def imports_of(package):
    """Return the modules that each module imports, also inside functions and under TYPE_CHECKING."""
    graph = grimp.build_graph(package, exclude_type_checking_imports=False, cache_dir=None)
    return {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}


def circle_in(imports):
    """Return the modules on one circle of imports, which is an empty set if there is none."""
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        return set(error.args[1])
    return set()


def test_no_modules_import_each_other_in_a_circle():
    assert circle_in(imports_of("gridrun")) == set()


@pytest.mark.parametrize(
    ("way_back", "circle"),
    [
        ("", set()),
        ("from circular import first", {"circular.first", "circular.second"}),
        ("def later():\n    from .first import NAME", {"circular.first", "circular.second"}),
        (
            "from typing import TYPE_CHECKING\nif TYPE_CHECKING:\n    import circular.first",
            {"circular.first", "circular.second"},
        ),
        ("from circular import NAME", {"circular", "circular.first", "circular.second"}),
    ],
    ids=["none", "at the top", "in a function", "for type checking", "through __init__"],
)
def test_a_circle_is_found_wherever_it_hides(tmp_path, monkeypatch, way_back, circle):
    package = tmp_path / "circular"
    package.mkdir()
    (package / "__init__.py").write_text("from circular.first import NAME")
    (package / "first.py").write_text("import circular.second\nNAME = 1")
    (package / "second.py").write_text(way_back)
    monkeypatch.syspath_prepend(tmp_path)
    assert circle_in(imports_of("circular")) == circle


def test_no_two_classes_share_a_name():
    sources = (path.read_text(encoding="utf-8") for path in Path(gridrun.__file__).parent.rglob("*.py"))
    names = Counter(name for text in sources for name in re.findall(r"^class ([A-Z]\w*)", text, re.MULTILINE))
    assert names["Sweep"] == 1
    assert [name for name, count in names.items() if count > 1] == []


@pytest.mark.parametrize(
    "script", sorted(path.stem for path in Path(__file__).parents[1].glob("scripts/*accuracy.py"))
)
def test_a_scan_finds_what_it_imports_from_the_tests(script):
    assert importlib.import_module(f"scripts.{script}").__doc__
