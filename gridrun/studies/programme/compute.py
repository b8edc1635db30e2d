"""A block of programmes: cell by cell, in an order that lets them share their distributions."""

from collections.abc import Iterator, Sequence

import numpy as np

from gridrun.declarations import INACCURATE, Inputs
from gridrun.studies.common.compute import cases_of
from gridrun.studies.programme.cell import Cell, is_as_good
from gridrun.studies.programme.costs import costly_parameters
from gridrun.studies.programme.gross import gross_outputs
from gridrun.studies.programme.outputs import KINDS
from gridrun.studies.programme.structure import Structure
from gridrun.studies.programme.two_views import recoveries_by_view
from gridrun.studies.severities import Severities

Results = dict[str, np.ndarray]

_WITHOUT_ONE = ("ratio_without_layer", "ratio_without_treaty")


def compute(severities: Severities, structure: Structure, inputs: Inputs, wanted: Sequence[str]) -> Results:
    shape = np.broadcast_shapes(*(array.shape for array in inputs.values()))
    results: Results = {}
    for index, cell in each_cell(severities, structure, inputs):
        values = cell.outputs(wanted)
        if structure.has_two_views:
            programme = cell.programme(tuple(values[f"best_{name}"] for name in structure.searched))
            values |= recoveries_by_view(severities, cell, programme, wanted)
        for name, value in values.items():
            if name not in results:
                results[name] = np.empty(shape + np.shape(value))
            results[name][index] = value
    return with_comparisons(severities, inputs, wanted, results)


def each_cell(
    severities: Severities, structure: Structure, inputs: Inputs
) -> Iterator[tuple[tuple[int, ...], Cell]]:
    """Yield each cell of a block with its index."""
    shape = np.broadcast_shapes(*(array.shape for array in inputs.values()))
    cases, case = cases_of(severities, inputs)
    case, columns = np.broadcast_to(case, shape), {n: np.broadcast_to(a, shape) for n, a in inputs.items()}
    for index in _in_sharing_order(costly_parameters(severities, structure), inputs, shape):
        values = {name: each[index].item() for name, each in columns.items()}
        yield index, Cell(structure, cases[case[index]], values)


def with_comparisons(
    severities: Severities, inputs: Inputs, wanted: Sequence[str], of_cells: Results
) -> Results:
    """Return the cells' results, with the wanted outputs that compare them with the gross loss."""
    # Without its only treaty, a programme is no cover.
    alone = [name for name in _WITHOUT_ONE if name in wanted and name not in of_cells]
    gross, inaccurate = gross_outputs(severities, inputs, [*wanted, *(["ratio_no_cover"] if alone else [])])
    results = of_cells | gross
    for name in alone:
        results[name] = gross["ratio_no_cover"][..., None]
    results["regime"] = np.where(inaccurate, KINDS.flags.index(INACCURATE), results["regime"])
    if "excess_ratio" in wanted:
        with np.errstate(invalid="ignore"):
            results["excess_ratio"] = results["ratio"] - gross["optimal_ratio"]
    if "no_cover_is_best" in wanted and "no_cover_is_best" not in results:
        # The parameter quota_share only scales the whole account.
        adjusted = gross["surplus_no_cover"] - inputs["risk_price"] * gross["risk_no_cover"]
        results["no_cover_is_best"] = is_as_good(
            gross["ratio_no_cover"], results["kept_share"] * adjusted, results, inputs["objective"]
        )
    return results


def _in_sharing_order(
    names: Sequence[str], inputs: Inputs, shape: tuple[int, ...]
) -> Iterator[tuple[int, ...]]:
    """The model keeps its last few distributions, so the axes that do not change them run fastest."""
    costly = [inputs[name].shape for name in names if name in inputs]
    order = np.argsort(np.array(np.broadcast_shapes(*costly)) == 1, kind="stable")
    back = np.argsort(order).tolist()
    for turned in np.ndindex(*(shape[axis] for axis in order)):
        yield tuple(turned[place] for place in back)
