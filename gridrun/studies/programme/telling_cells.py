"""A few cells that stand for a whole grid, so that it can be checked without being built.

A rule on a treaty's terms bounds one number, or the difference of two. So if any cell breaks it, one does at
an end of each axis. Wordings and stages have no order, so each of their values is taken.
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import combinations, product
from typing import Any

import numpy as np

from gridrun.declarations import Inputs
from gridrun.studies.common.compute import cases_of
from gridrun.studies.programme.cell import Cell
from gridrun.studies.programme.structure import Structure
from gridrun.studies.severities import Severities

_SHORT_AXIS = 64  # points. If several parameters move along no more than these, every point is taken
MOST_CELLS = 64  # whole cells, each of which takes about a millisecond to set up


def telling_values(inputs: Inputs, names: Collection[str], most: int) -> Iterator[dict[str, Any]]:
    """Yield the values of all parameters in the cells that tell about the named ones.

    If they have more than `most` combinations, a fixed sample is taken, in which every telling point stands.
    """
    arrays = {name: inputs[name] for name in names if name in inputs}
    points = [_telling_points(arrays, axis) for axis in range(inputs["beta"].ndim)]
    places: Any = product(*points)
    if math.prod(map(len, points)) > most:
        shuffler = np.random.default_rng(0)
        places = zip(*(shuffler.permutation(np.resize(each, most)) for each in points), strict=True)
    for place in places:
        yield {
            name: array[
                tuple(min(at, length - 1) for at, length in zip(place, array.shape, strict=True))
            ].item()
            for name, array in inputs.items()
        }


def telling_cells(
    severities: Severities, structure: Structure, inputs: Inputs, most: int = MOST_CELLS
) -> Iterator[Cell]:
    """Yield the cells that tell which programmes a grid has, and on which portfolios."""
    without_bearing = {"beta", "epsilon", "risk_measure", "objective", "risk_price", "simulations", "seed"}
    for values in telling_values(inputs, inputs.keys() - without_bearing, most):
        (case,), _ = cases_of(severities, {name: np.array(value) for name, value in values.items()})
        yield Cell(structure, case, values)


def where(inputs: Inputs, values: Mapping[str, Any], names: Sequence[str]) -> str:
    """Return a sentence that says in which cell something was found, or "" if those parameters are fixed."""
    varying = [name for name in names if name in inputs and inputs[name].size > 1]
    shown = (f"{name} = {values[name]!r}".removesuffix(".0") for name in varying)
    return f" That is so at {' with '.join(shown)}." if varying else ""


def _telling_points(arrays: dict[str, np.ndarray], axis: int) -> list[int]:
    columns = {
        name: np.moveaxis(array, axis, 0).reshape(array.shape[axis], -1)[:, 0]
        for name, array in arrays.items()
        if array.shape[axis] > 1
    }
    if len(columns) > 1 and len(next(iter(columns.values()))) <= _SHORT_AXIS:
        return list(range(len(next(iter(columns.values())))))
    points, numbers = set[int](), []
    for name, column in columns.items():
        if column.dtype.kind != "f" or name.endswith("_stage"):
            points.update(np.unique(column, return_index=True)[1].tolist())
        else:
            numbers.append(np.minimum(column, np.finfo(float).max / 2))
    for each in (*numbers, *(one - other for one, other in combinations(numbers, 2))):
        points.update((int(each.argmin()), int(each.argmax())))
    return sorted(points) or [0]
