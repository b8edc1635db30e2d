"""`lint-imports` checks the folders. It does not see a circle through a folder's own __init__.py."""

import re
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import grimp

import gridrun


def test_no_modules_import_each_other_in_a_circle_even_inside_functions():
    graph = grimp.build_graph("gridrun", exclude_type_checking_imports=True, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    order = list(TopologicalSorter(imports).static_order())  # raises CycleError, which names the circle
    assert order.index("gridrun.solving") < order.index("gridrun.api")


def test_no_two_classes_share_a_name():
    sources = (path.read_text(encoding="utf-8") for path in Path(gridrun.__file__).parent.rglob("*.py"))
    names = Counter(name for text in sources for name in re.findall(r"^class ([A-Z]\w*)", text, re.MULTILINE))
    assert names["Sweep"] == 1
    assert [name for name, count in names.items() if count > 1] == []
