"""The axes of results along which parameters move together, and reading all their rows at once."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from gridrun.analysis.results import grid, workers
from gridrun.analysis.results.lazy_fields import lazy_fields
from gridrun.sweep.definition.paired import CASE, MOVING, SAMPLE, SCENARIO

# From values with a row for each sample or case, and a column for each combination of the other axes, to
# arrays by name that have a row for each such combination.
Reduction = Callable[[np.ndarray], Mapping[str, np.ndarray]]

_COPIES = 8  # of its values, that a reduction holds at once
_SLAB_BLOCKS = 3  # whole chunks of all rows may take so many blocks. Past that they are read more than once


def moving(results: xr.Dataset | xr.DataArray, dim: str) -> list[str]:
    """Return the parameters that move along a dimension. An ordinary axis has none."""
    if dim not in results.dims or dim not in results.coords:
        return []
    beside = [name for name in grid.names(results.coords) if name != dim and results[name].dims == (dim,)]
    if MOVING in results[dim].attrs:
        return [name for name in results[dim].attrs[MOVING].split() if name in beside]
    return beside if dim == SCENARIO else []


def paired_dimensions(results: xr.Dataset | xr.DataArray) -> list[str]:
    """Return those with several rows: samples first, then cases, then scenarios."""
    return [dim for dim in (SAMPLE, CASE, SCENARIO) if moving(results, dim) and results.sizes[dim] > 1]


def is_sampled(results: xr.Dataset | xr.DataArray) -> bool:
    return SAMPLE in paired_dimensions(results) and "design" in results[SAMPLE].attrs


def reduced(values: xr.DataArray, dim: str, reduction: Reduction, *, answers: int = 1) -> dict[str, Any]:
    """Return what `reduction` makes of the rows, with the other dimensions of `values` in front.

    Each task reads the rows of some combinations and reduces them where they lie. The arrays are lazy if
    so many `answers` of this size would not fit in one block.
    """
    others, rows = [each for each in grid.names(values.dims) if each != dim], values.sizes[dim]
    blank = reduction(np.full((rows, 1), np.nan))
    figures = sum(array.size for array in blank.values())
    room = grid.BLOCK_VALUES / max(rows, figures)
    cuts = grid.cut(values, others, room / _COPIES, at_most=_SLAB_BLOCKS * room)
    variable, step = values.variable.transpose(dim, ...), max(1, int(room / _COPIES))

    def of_block(block: grid.Block) -> dict[str, np.ndarray]:
        slab = workers.load(variable.isel(block)).values
        shape, slab = slab.shape[1:], slab.reshape(rows, -1)
        parts = [reduction(slab[:, at : at + step].astype(float)) for at in range(0, slab.shape[1], step)]
        return {
            name: np.concatenate([part[name] for part in parts]).reshape(shape + each.shape[1:])
            for name, each in parts[0].items()
        }

    if others and answers * figures * math.prod(variable.shape[1:]) > grid.BLOCK_VALUES:
        return lazy_fields(of_block, cuts, {name: each[0, ...] for name, each in blank.items()}, values)
    whole = {name: np.empty(variable.shape[1:] + each.shape[1:], each.dtype) for name, each in blank.items()}
    blocks = list(grid.blocks(cuts))
    for block, found in zip(blocks, workers.each(of_block, blocks, values), strict=True):
        for name, array in found.items():
            whole[name][tuple(block.values())] = array
    return whole


def as_results(
    variables: Mapping[str, tuple[Sequence[str], Any, dict[str, str]]],
    source: xr.Dataset | xr.DataArray,
    own: Mapping[str, Any],
) -> xr.Dataset:
    """Return a Dataset with the `own` coordinates, and those of the source that still have their dimensions.

    Where a parameter has the name of a variable, such as "mean", the variable gets "output_" in front.
    """
    dims = {dim for each, _, _ in variables.values() for dim in each} - own.keys()
    kept = {
        name: coordinate
        for name, coordinate in source.coords.variables.items()
        if set(coordinate.dims) <= dims and (coordinate.ndim or name not in (*variables, *own))
    }
    named = {f"output_{name}" if name in kept else name: each for name, each in variables.items()}
    return xr.Dataset(named, {**kept, **own}, {"inner_dimensions": "[]"})
