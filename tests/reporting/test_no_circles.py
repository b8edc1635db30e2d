from graphlib import TopologicalSorter

import grimp


def test_no_modules_of_the_page_import_each_other_in_a_circle_even_for_types():
    graph = grimp.build_graph("gridrun", exclude_type_checking_imports=False, cache_dir=None)
    own = {name for name in graph.modules if name.startswith(("gridrun.reporting", "gridrun.presentation"))}
    imports = {module: graph.find_modules_directly_imported_by(module) & own for module in own}
    order = list(TopologicalSorter(imports).static_order())  # raises CycleError, which names the circle
    assert order.index("gridrun.presentation.cases") < order.index("gridrun.presentation.survey")
    studies = [name for name in graph.modules if name.startswith("gridrun.studies")]
    imported = {each for study in studies for each in graph.find_modules_directly_imported_by(study)}
    assert [name for name in imported if name.startswith("gridrun.reporting")] == []
