"""Which parameters move an output: Sobol indices, elasticities and swings."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from gridrun.analysis.drivers import sampled
from gridrun.analysis.drivers.moving import indices_along
from gridrun.analysis.drivers.variance import NotFiniteError, decompose
from gridrun.analysis.results import base_cell, grid, workers
from gridrun.analysis.results.conditions import Where
from gridrun.analysis.results.holes import refusal
from gridrun.analysis.results.rows_together import is_sampled, paired_dimensions
from gridrun.declarations import Output
from gridrun.errors import InputError
from gridrun.sweep.definition.paired import CASE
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
_OF_MOVING = {
    "rank_correlation": "Spearman's correlation with the output's mean in each case or scenario",
    "along": "the axis along which this parameter moves, unless it is an axis itself",
}


def analyse(results: xr.Dataset, of: str, base: Where, declared: Output | None) -> xr.Dataset:
    """The indices of one output. Its declaration, if it has one, says why a cell may have no number."""
    dims = varying(grid.numeric_output(results, of))
    if not dims:
        raise InputError(f"{show(of)} has one cell, so nothing varies. Give a parameter several values.")
    if is_sampled(results[of]):
        return _of_samples(results, of, base, declared)
    cell = base_cell.middle(results, dims) | base_cell.chosen(results, dims, base)
    grid.warn_of_unreliable(results)
    try:
        found = with_moving_parameters(indices(results[of], cell), results[of], cell)
    except NotFiniteError:
        raise InputError(refusal(results, of, declared)) from None
    if not found.attrs["variance"]:
        grid.warn([f"{show(of)} is {show(found.attrs['mean'])} in every cell, so every index is 0."])
    return found


def _of_samples(results: xr.Dataset, of: str, base: Where, declared: Output | None) -> xr.Dataset:
    if base:
        raise InputError(
            "Sampled results have no base cell. Leave it out, or choose among the axes with where."
        )
    found = sampled.sampled_indices(results[of])
    grid.warn_of_unreliable(results)
    grid.warn(sampled.doubts(results, found, declared))
    return found


def with_moving_parameters(found: xr.Dataset, values: xr.DataArray, cell: base_cell.Cell) -> xr.Dataset:
    """Return the indices of the axes, followed by those of the parameters along cases and scenarios."""
    values = values.squeeze()
    along = {dim: indices_along(values, dim, cell, found, indices) for dim in paired_dimensions(values)}
    parts = {"": found} | {dim: part for dim, part in along.items() if part is not None}
    if len(parts) == 1:
        return found
    if values.dims == (CASE,):
        del parts[""]  # the one axis explains everything
    names = np.concatenate([part["parameter"].values for part in parts.values()])
    rows = [
        part.reindex(other=names).assign(along=xr.full_like(part["parameter"], dim))
        for dim, part in parts.items()
    ]
    joined = xr.concat(rows, "parameter", data_vars="all").assign_attrs(found.attrs)
    joined["second_order"] = joined["second_order"].fillna(joined["second_order"].values.T)
    for name in joined.data_vars:
        joined[name].attrs["long_name"] = (_LONG_NAMES | _OF_MOVING)[str(name)]
    return joined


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
