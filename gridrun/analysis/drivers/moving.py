"""The indices and swings of the parameters that move together along cases or scenarios."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from gridrun.analysis.drivers import estimators
from gridrun.analysis.results import base_cell, grid, workers
from gridrun.analysis.results.base_cell import Cell
from gridrun.analysis.results.rows_together import moving
from gridrun.sweep.definition.columns import row_codes


def varied_along(values: xr.DataArray, dim: str) -> dict[str, np.ndarray]:
    """Return the columns of the parameters that take several values along a dimension."""
    columns = {name: values[name].values for name in moving(values, dim)}
    return {
        name: column.astype(str) if column.dtype == object else column
        for name, column in columns.items()
        if (column != column[0]).any()
    }


def indices_along(
    values: xr.DataArray, dim: str, cell: Cell, whole: xr.Dataset, exact: Callable[..., xr.Dataset]
) -> xr.Dataset | None:
    """Return rows for those parameters, like those of `whole`, which `exact` made for the axes."""
    if not (columns := varied_along(values, dim)):
        return None
    levels = {name: np.unique(column, return_inverse=True) for name, column in columns.items()}
    shape = tuple(len(distinct) for distinct, _ in levels.values())
    means = _means_along(values, dim)
    correlations = estimators.rank_correlations(list(columns.values()), means)[:, 0]
    names = np.array(list(columns), object)
    if math.prod(shape) == len(means) == row_codes(list(columns.values())).max() + 1:
        on_axes = {name: int(codes[cell[dim]]) for name, (_, codes) in levels.items()}
        found = exact(_as_grid(values, dim, levels), cell | on_axes).sel(parameter=names)
    else:
        of_axis = float(whole["first_order"].sel(parameter=dim))
        line = grid.read_line(base_cell.through(values, cell, dim)).astype(float)
        rows = [
            {"first_order": of_axis * _explained(column, means), "total": np.nan}
            | _swing(name, columns, line, cell[dim])
            for name, column in columns.items()
        ]
        found = xr.Dataset({key: ("parameter", [row[key] for row in rows]) for key in rows[0]})
        found["second_order"] = (("parameter", "other"), np.full((len(names), len(names)), np.nan))
        found = found.assign_coords(parameter=names, other=names)
    return found.assign(rank_correlation=("parameter", correlations))


def _means_along(values: xr.DataArray, dim: str) -> np.ndarray:
    """Return each row's mean over the other axes, as one column."""
    others = [each for each in grid.names(values.dims) if each != dim]
    blocks = list(grid.blocks(grid.cut(values, grid.names(values.dims), grid.BLOCK_VALUES / workers.THREADS)))

    def summed(block: grid.Block) -> np.ndarray:
        return workers.load(values.variable.isel(block)).astype(float).sum(others).values

    sums = np.zeros(values.sizes[dim])
    for block, part in zip(blocks, workers.each(summed, blocks, values), strict=True):
        sums[block[dim]] += part
    return sums[:, None] * len(sums) / values.size


def _as_grid(values: xr.DataArray, dim: str, levels: dict[str, Any]) -> xr.DataArray:
    """Return rows that hold every combination once, with an axis for each parameter."""
    order = np.lexsort([codes for _, codes in reversed(levels.values())])
    rows = values.variable.isel({dim: order}).transpose(..., dim)
    axes = {name: values[name].values for name in rows.dims[:-1]}
    axes |= {
        name: found.astype(object) if found.dtype.kind == "U" else found
        for name, (found, _) in levels.items()
    }
    return xr.DataArray(
        rows.data.reshape(tuple(map(len, axes.values()))), list(axes.items()), name=values.name
    )


def _explained(column: np.ndarray, means: np.ndarray) -> float:
    """Return the share of the variance of the rows that is due to one parameter.

    With few different values it is exact, from the mean at each. With many it is estimated as for samples.
    """
    codes = row_codes([column])
    if codes.max() <= math.sqrt(len(codes)) and codes.max() + 1 < len(codes):
        return float(np.mean(estimators.group_means(codes, estimators.standardised(means)) ** 2))
    return float(estimators.first_order_index(column, means).value[0])


def _swing(name: str, columns: dict[str, np.ndarray], line: np.ndarray, base: int) -> dict[str, Any]:
    """Return the swing over the rows that differ from the base row in this parameter alone, if any do."""
    alike = np.flatnonzero(np.all([each == each[base] for key, each in columns.items() if key != name], 0))
    rows = np.concatenate([[base], alike])  # the base row first, so that it stands for its value
    points, first = np.unique(columns[name][rows], return_index=True)
    through_base = xr.DataArray(line[rows[first]], [(name, points)])
    found = {
        key: each[0] for key, each in base_cell.swings(through_base, {name: int(first.argmin())}).items()
    }
    nothing = dict.fromkeys(("swing", "low", "high"), np.nan) | {"low_at": "", "high_at": ""}
    return found if len(points) > 1 else found | nothing
