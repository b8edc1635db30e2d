"""`lint-imports` checks the folders. It does not see a circle through a folder's own __init__.py."""

from graphlib import TopologicalSorter

import grimp


def test_no_modules_import_each_other_in_a_circle_even_inside_functions():
    graph = grimp.build_graph("gridrun", exclude_type_checking_imports=True, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    order = list(TopologicalSorter(imports).static_order())  # raises CycleError, which names the circle
    assert order.index("gridrun.solving") < order.index("gridrun.api")
