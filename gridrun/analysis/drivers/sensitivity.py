"""Which parameters move an output: Sobol indices, elasticities and swings."""

import numpy as np
import xarray as xr

from gridrun.analysis.drivers.variance import NotFiniteError, decompose
from gridrun.analysis.results import base_cell, grid
from gridrun.analysis.results.conditions import Where, subgrid
from gridrun.analysis.results.holes import refusal
from gridrun.analysis.results.text import show
from gridrun.errors import InputError

# The output that says most about each study, and what stands in where it was not stored.
_HEADLINES = {
    "frontier": ("adjusted_surplus", "surplus", "risk"),
    "treaty": ("ratio", "excess_ratio"),
    "estimation_error": ("attachment", "ratio"),
    "psi": ("var_gross",),
}
_LONG_NAMES = {
    "first_order": "share of the variance due to this parameter alone",
    "total": "share of the variance due to this parameter, interactions included",
    "elasticity": "per cent change of the output for 1% more of this parameter, at the base cell",
    "base": "value at the base cell",
    "swing": "high less low",
    "low": "lowest output when only this parameter leaves the base cell",
    "high": "highest output when only this parameter leaves the base cell",
    "low_at": "value that gives the low",
    "high_at": "value that gives the high",
    "second_order": "share of the variance due to the interaction of the pair",
}


def sensitivity(
    results: grid.Results, *, of: str | None = None, where: Where = None, base: Where = None
) -> xr.Dataset:
    """Exact Sobol indices of an output over the whole grid, and its swings around one cell.

    Parameters
    ----------
    results
        A DataArray such as ``results["ratio"]``, a Dataset, or the path or URL of a store.
    of
        The output of a Dataset to analyse. The study's main output by default.
    where
        Conditions on the axes, as in `query`.
    base
        The cell for elasticities and swings, such as ``{"J": 1e4}``. An axis that is not named is at its
        middle value, or its first label.

    Returns
    -------
    xarray.Dataset
        `first_order`, `total`, `elasticity`, `swing` and more on the dimension `parameter`, and
        `second_order` on `parameter` and `other`. Every grid point has the same weight.

    Raises
    ------
    InputError
        If a cell is NaN or infinite. The message gives their count and cause, and a `where` without them.
    """
    results = subgrid(grid.as_dataset(results), where)
    of = of or headline(results) or "ratio"
    dims = varying(grid.numeric_output(results, of))
    if not dims:
        raise InputError(f"{show(of)} has one cell, so nothing varies. Give a parameter several values.")
    cell = base_cell.middle(results, dims) | base_cell.chosen(results, dims, base)
    grid.warn_of_doubts(results)
    try:
        found = indices(results[of], cell)
    except NotFiniteError:
        raise InputError(refusal(results, of)) from None
    if not found.attrs["variance"]:
        grid.warn([f"{show(of)} is {show(found.attrs['mean'])} in every cell, so every index is 0."])
    return found


def headline(results: xr.Dataset) -> str | None:
    """The output to analyse when none is named."""
    outputs = grid.numeric_outputs(results)
    preferred = _HEADLINES.get(results.attrs.get("study", ""), ("ratio",))
    return next((name for name in (*preferred, *outputs) if name in outputs), None)


def varying(values: xr.DataArray) -> list[str]:
    return [dim for dim in grid.names(values.dims) if values.sizes[dim] > 1]


def indices(values: xr.DataArray, cell: base_cell.Cell) -> xr.Dataset:
    values = values.squeeze()
    cell = {dim: cell[dim] for dim in grid.names(values.dims)}
    parts = decompose(values)
    columns = {"first_order": parts.first_order, "total": parts.total, **base_cell.swings(values, cell)}
    parameters = np.array(values.dims, object)
    found = xr.Dataset(
        {name: ("parameter", column) for name, column in columns.items()},
        coords={"parameter": parameters, "other": parameters},
        attrs={
            "of": values.name,
            "cells": values.size,
            "mean": parts.mean,
            "variance": parts.variance,
            "base_value": float(values.isel(cell).values),
        },
    ).assign(second_order=(("parameter", "other"), parts.second_order))
    for name, long_name in _LONG_NAMES.items():
        found[name].attrs["long_name"] = long_name
    return found
