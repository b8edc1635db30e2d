"""A block of programmes: cell by cell, in an order that lets them share their distributions."""

from collections.abc import Iterator, Sequence

import numpy as np

from gridrun.declarations import INACCURATE, Inputs
from gridrun.engines.tower.account import TOLERANCE
from gridrun.studies.common.compute import cases_of
from gridrun.studies.programme.cell import Cell
from gridrun.studies.programme.costs import costly_parameters
from gridrun.studies.programme.gross import gross_outputs
from gridrun.studies.programme.outputs import KINDS
from gridrun.studies.programme.structure import Structure
from gridrun.studies.severities import Severities


def compute(
    severities: Severities, structure: Structure, inputs: Inputs, wanted: Sequence[str]
) -> dict[str, np.ndarray]:
    shape = np.broadcast_shapes(*(array.shape for array in inputs.values()))
    cases, case = cases_of(severities, inputs)
    case, columns = np.broadcast_to(case, shape), {n: np.broadcast_to(a, shape) for n, a in inputs.items()}
    results: dict[str, np.ndarray] = {}
    for index in _in_sharing_order(costly_parameters(severities, structure), inputs, shape):
        cell = Cell(
            structure, cases[case[index]], {name: each[index].item() for name, each in columns.items()}
        )
        for name, value in cell.outputs(wanted).items():
            if name not in results:
                results[name] = np.empty(shape + np.shape(value))
            results[name][index] = value

    # Without its only layer, a programme is no cover.
    is_alone = "ratio_without_layer" in wanted and len(structure.layers) == 1
    gross, inaccurate = gross_outputs(
        severities, inputs, [*wanted, *(["ratio_no_cover"] if is_alone else [])]
    )
    results |= gross
    results["regime"] = np.where(inaccurate, KINDS.flags.index(INACCURATE), results["regime"])
    if is_alone:
        results["ratio_without_layer"] = gross["ratio_no_cover"][..., None]
    if "excess_ratio" in wanted:
        with np.errstate(invalid="ignore"):
            results["excess_ratio"] = results["ratio"] - gross["optimal_ratio"]
    if "no_cover_is_best" in wanted:
        results["no_cover_is_best"] = _no_cover_is_best(inputs, results)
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


def _no_cover_is_best(inputs: Inputs, results: dict[str, np.ndarray]) -> np.ndarray:
    """A gain within the tolerance is none."""
    ratio = results["ratio_no_cover"]
    adjusted = results["kept_share"] * (
        results["surplus_no_cover"] - inputs["risk_price"] * results["risk_no_cover"]
    )
    return np.where(
        inputs["objective"] == "ratio",
        (ratio < np.inf) & (ratio <= results["ratio"] * (1 + TOLERANCE)),
        adjusted + TOLERANCE * np.abs(adjusted) >= results["adjusted_surplus"],
    )
