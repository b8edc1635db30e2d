"""One cell of the grid, and what happens when one axis at a time moves away from it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from gridrun.analysis.results import grid
from gridrun.analysis.results.conditions import Where, parse
from gridrun.analysis.results.rows_together import moving
from gridrun.errors import InputError
from gridrun.text.labels import listed
from gridrun.text.numbers import show

Cell = dict[str, int]  # a place on each axis


def middle(results: xr.Dataset, dims: list[str]) -> Cell:
    """The middle value of each numeric axis, and the first label of any other."""
    return {dim: (results.sizes[dim] - 1) // 2 if has_scale(results, dim) else 0 for dim in dims}


def has_scale(results: xr.Dataset | xr.DataArray, dim: str) -> bool:
    """Whether an axis's values are quantities, and no words, switches or numbers of cases."""
    return grid.is_numeric(results[dim]) and results[dim].dtype.kind != "b" and not moving(results, dim)


def chosen(results: xr.Dataset, dims: list[str], base: Where) -> Cell:
    """The places that the user named. Parameters of cases or scenarios name the first row that has them."""
    cell: Cell = {}
    homes = {name: dim for dim in dims for name in (*moving(results, dim), dim)}
    rows: dict[str, np.ndarray] = {}
    for condition in parse(results, base):
        is_fixed = (
            condition.name in results.coords
            and condition.name not in homes
            and results[condition.name].size == 1
        )
        if (
            not (is_fixed or condition.name in homes)
            or condition.operator != "="
            or len(condition.values) != 1
        ):
            raise InputError(
                f"The base cell cannot be set by this condition on {condition.name}. "
                f"Give AXIS=VALUE with one value, for any of the axes {listed(dims, 20)}."
            )
        if not is_fixed:
            dim, holds = homes[condition.name], condition.holds(results[condition.name].values)
            rows[dim] = holds & rows.get(dim, True) if moving(results, dim) else holds
            if not rows[dim].any():
                raise InputError(f"No {dim} has that {condition.name} with the base cell's other values.")
            cell[dim] = int(rows[dim].argmax())
    return cell


def through(data: Any, cell: Mapping[str, int], *free: str | None) -> Any:
    """The slice through a cell along the free dimensions."""
    return data.isel({dim: at for dim, at in cell.items() if dim not in free}, missing_dims="ignore")


def swings(values: xr.DataArray, cell: Cell) -> dict[str, list[Any]]:
    """For each axis, the elasticity at the cell and the extremes along the line through it."""
    rows = []
    for dim, place in cell.items():
        axis, line = values[dim].values, grid.read_line(through(values, cell, dim)).astype(float)
        low, high = int(line.argmin()), int(line.argmax())
        rows.append(
            {
                "elasticity": elasticity(axis, line, place) if has_scale(values, dim) else np.nan,
                "base": show(axis[place], 12),
                "swing": line[high] - line[low],
                "low": line[low],
                "high": line[high],
                "low_at": show(axis[low], 12),
                "high_at": show(axis[high], 12),
            }
        )
    return {name: [row[name] for row in rows] for name in rows[0]}


def elasticity(x: np.ndarray, y: np.ndarray, place: int) -> float:
    """d log y / d log x from the neighbouring points: exact for a power law, else of second order."""
    order = np.argsort(x)
    order = order[np.isfinite(x[order])]
    if place not in order or len(order) < 2:
        return np.nan
    rank = int(np.flatnonzero(order == place)[0])
    start = max(0, min(rank - 1, len(x) - 3))
    near, here = order[start : start + 3], rank - start
    x, y = x[near].astype(float), y[near]
    if y[here] == 0:
        return np.nan
    if (x * x[here] > 0).all() and (y * y[here] > 0).all():
        return float(np.gradient(np.log(abs(y)), np.log(abs(x)), edge_order=len(x) - 1)[here])  # type: ignore[call-overload]
    return float(np.gradient(y, x, edge_order=len(x) - 1)[here] * x[here] / y[here]) + 0.0  # type: ignore[call-overload]
