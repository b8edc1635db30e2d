"""Which parameters move an output: Sobol indices, elasticities and swings."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from gridrun.analysis.drivers.variance import NotFiniteError, decompose
from gridrun.analysis.results import base_cell, grid, workers
from gridrun.analysis.results.conditions import Where
from gridrun.analysis.results.holes import refusal
from gridrun.declarations import Output
from gridrun.errors import InputError
from gridrun.text.numbers import show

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


def analyse(results: xr.Dataset, of: str, base: Where, declared: Output | None) -> xr.Dataset:
    """The indices of one output. Its declaration, if it has one, says why a cell may have no number."""
    dims = varying(grid.numeric_output(results, of))
    if not dims:
        raise InputError(f"{show(of)} has one cell, so nothing varies. Give a parameter several values.")
    cell = base_cell.middle(results, dims) | base_cell.chosen(results, dims, base)
    grid.warn_of_unreliable(results)
    try:
        found = indices(results[of], cell)
    except NotFiniteError:
        raise InputError(refusal(results, of, declared)) from None
    if not found.attrs["variance"]:
        grid.warn([f"{show(of)} is {show(found.attrs['mean'])} in every cell, so every index is 0."])
    return found


def main_output(results: xr.Dataset, preferred: Sequence[str]) -> str | None:
    """The output to analyse when none is named."""
    outputs = grid.numeric_outputs(results)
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
            "base_value": float(workers.load(values.variable.isel(cell)).values),
        },
    ).assign(second_order=(("parameter", "other"), parts.second_order))
    for name, long_name in _LONG_NAMES.items():
        found[name].attrs["long_name"] = long_name
    return found
