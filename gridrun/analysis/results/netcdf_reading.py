"""Results from a NetCDF file, as `query` writes them."""

import json
from pathlib import Path

import dask.config
import numpy as np
import pandas as pd
import xarray as xr

from gridrun.errors import InputError
from gridrun.sweep.definition.labels import moving_parameters

ROW = "row"
WORDS = "possible_values"  # the attribute of a column of regimes, which may not hold each of them
_CHUNK = "32MiB"  # half of a block that an analysis reads


def open_netcdf(path: Path) -> xr.Dataset:
    try:
        results = xr.open_dataset(path, engine="h5netcdf", decode_times=False, decode_timedelta=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{str(path)!r} cannot be read as a NetCDF-4 file: {error}. "
            "Write it again with `gridrun query STORE -o FILE.nc`."
        ) from None
    if is_table(results):
        results = _with_keys(results)
    with dask.config.set({"array.chunk-size": _CHUNK}):
        numbers = {
            name: values.variable.chunk("auto")
            for name, values in results.data_vars.items()
            if values.size and values.ndim and values.dtype.kind in "fiu"
        }
    return results.assign(numbers)


def is_table(results: xr.Dataset) -> bool:
    """Whether these are rows picked from a grid, and no longer a grid."""
    return (
        list(results.dims) == [ROW]
        and "sweep" in results.attrs
        and ROW not in json.loads(results.attrs["sweep"]).get("axes", ())
    )


def _with_keys(table: xr.Dataset) -> xr.Dataset:
    """Parameters as coordinates and regimes as flags, as a store has them."""
    sweep = json.loads(table.attrs["sweep"])
    # A number that was looked up for each label of an axis is recorded with that label.
    followers = {
        name
        for axis in sweep.get("axes", ())
        for record in sweep.get("definitions", {}).get(axis, {}).values()
        for name in record
    }
    keys = {
        *sweep.get("axes", ()),
        *(name for name in followers if name in table.data_vars and name not in sweep.get("outputs", ())),
        *(name for names in moving_parameters(sweep).values() for name in names),
        *(name for axis in sweep.get("paired", {}).values() for name in axis.get("labels", ())),
        *json.loads(table.attrs.get("inner_dimensions", "[]")),
    }
    table = table.set_coords([name for name in table.data_vars if name in keys])
    fixed = {name: value for name, value in sweep.get("parameters", {}).items() if name not in keys}
    table = table.assign_coords(
        {name: np.inf if value == "inf" else value for name, value in fixed.items() if name not in table}
    )
    if "regime" in table.data_vars and table["regime"].dtype.kind in "OUT":
        found, attributes = table["regime"].values, dict(table["regime"].attrs)
        words = attributes.pop(WORDS, "").split() or list(pd.unique(found))
        codes = pd.Index(words).get_indexer(found)
        flags = {"flag_values": list(range(len(words))), "flag_meanings": " ".join(words)}
        table["regime"] = (ROW, codes.astype(np.int8), attributes | flags)
    return table
