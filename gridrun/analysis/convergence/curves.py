"""Curves from cases or scenarios along which the size itself moves."""

import numpy as np
import xarray as xr

from gridrun.analysis.convergence.power_law import FEWEST_POINTS
from gridrun.analysis.results import grid
from gridrun.analysis.results.rows_together import moving
from gridrun.errors import InputError
from gridrun.sweep.definition.columns import row_codes
from gridrun.sweep.definition.paired import SAMPLE
from gridrun.text.labels import listed

HAS_SIZE = "has size"  # whether a curve has a row at a size. No output can have this name
_MOST_POINTS = 50_000_000  # of all curves, each of which gets every size that any has


def home_of(values: xr.DataArray, size: str) -> str | None:
    """Return the dimension of cases or scenarios along which a size moves, if there is one."""
    return next(
        (dim for dim in grid.names(values.dims) if dim != SAMPLE and size in moving(values, dim)), None
    )


def with_size_as_axis(results: xr.Dataset, dim: str, size: str) -> xr.Dataset:
    """Return the results with a curve for each set of rows that differ in the size alone.

    Each curve keeps the name of its first row. If there is no such curve, all rows together make one.
    """
    others = [name for name in moving(results, dim) if name != size]
    sizes, point = np.unique(results[size].values, return_inverse=True)
    curve = row_codes([results[name].values for name in others]) if others else np.zeros(len(point), int)
    counts = np.bincount(np.unique(curve * len(sizes) + point) // len(sizes))
    if counts.max() < FEWEST_POINTS and len(counts) > 1:
        return _as_one_curve(results, dim, size, others)
    if len(counts) * len(sizes) > _MOST_POINTS:
        raise InputError(
            f"The {dim}s make {len(counts):,} curves over {len(sizes):,} values of {size}. "
            "That is too many: choose some with --where."
        )
    rows = np.full((len(counts), len(sizes)), -1)
    rows[curve, point] = np.arange(len(curve))
    first = np.unique(curve, return_index=True)[1]

    def arranged(values: xr.Variable) -> xr.Variable:
        if dim not in values.dims:
            return values
        taken = values.isel({dim: rows.clip(0).ravel()}).transpose(dim, ...)
        shaped = taken.data.reshape(rows.shape + taken.shape[1:])
        found = xr.Variable((dim, size, *taken.dims[1:]), shaped, values.attrs)
        if rows.min() >= 0 or values.dtype.kind != "f":
            return found
        return found.where(xr.Variable((dim, size), rows >= 0))

    labels = results.drop_vars([*results.data_vars, size]).isel({dim: first})
    variables = {name: arranged(results.variables[name]) for name in results.data_vars}
    variables[HAS_SIZE] = xr.Variable((dim, size), rows >= 0)
    return labels.assign_coords({size: (size, sizes, results[size].attrs)}).assign(variables)


def _as_one_curve(results: xr.Dataset, dim: str, size: str, others: list[str]) -> xr.Dataset:
    varied = [name for name in others if len(np.unique(results[name].values)) > 1]
    if len(np.unique(results[size].values)) < results.sizes[dim]:
        raise InputError(
            f"No {FEWEST_POINTS} {dim}s differ in {size} alone: {listed(varied)} differ too. Add such "
            f"{dim}s, or make {size} an axis."
        )
    grid.warn(
        [
            f"Besides {size}, the {dim}s differ in {listed(varied)}. They are fitted as one curve, so the "
            "slope includes that effect, and has no theory."
        ]
    )
    beside = [name for name in results.coords if name != size and dim in results[name].dims]
    return results.swap_dims({dim: size}).drop_vars(beside)
