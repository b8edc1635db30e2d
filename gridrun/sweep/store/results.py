"""Reading a store as an xarray Dataset, so that missing or damaged cells never pass for results."""

import os
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from dask.local import get_sync

from gridrun.errors import GridrunWarning, IncompleteStoreError
from gridrun.sweep.definition import labels
from gridrun.sweep.definition.columns import ROWS_AT_A_TIME, pieces, shared_words
from gridrun.sweep.definition.spec import Spec
from gridrun.sweep.store.address import locate
from gridrun.sweep.store.older_markers import warn_if_mixed
from gridrun.sweep.store.state import OWN_GROUP, Store, open_store
from gridrun.sweep.store.zarr_reader import Reader, Snapshot
from gridrun.text.regimes import unmarked


def open_results(
    store: str | os.PathLike[str],
    *,
    allow_incomplete: bool = False,
    storage_options: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Open a result store lazily, with its own chunks.

    Parameters
    ----------
    store
        A path, or a URL such as ``s3://bucket/results.zarr``.
    allow_incomplete
        Open a store with cells still to compute, with a warning. Those cells are NaN, and their
        ``regime`` is ``pending`` or ``failed``.
    storage_options
        For the file system of a URL, as in fsspec.

    Returns
    -------
    xarray.Dataset
        One variable for each output, and one dimension for each axis of the sweep.

    Raises
    ------
    IncompleteStoreError
        If the store is incomplete; and later, when a chunk is read that is missing, damaged, or
        no longer the one that the store had when it was opened.

    Examples
    --------
    >>> _ = gridrun.Sweep({"J": [1e3, 1e4], "gamma_re": [0.2, 0.3]}).run("results.zarr", quiet=True)
    >>> results = gridrun.open_results("results.zarr")
    >>> round(float(results["ratio"].sel(J=1e3, gamma_re=0.2)), 3)
    12.456
    """
    found = open_store(locate(store, storage_options), copies=True)
    reader = _reader(found, every_marker=allow_incomplete)
    if problem := _unfinished(found, reader):
        if not allow_incomplete:
            raise IncompleteStoreError(
                f"{problem} Run its sweep again to finish it; `gridrun status` says more."
            )
        warnings.warn(f"{problem} The other cells are NaN.", GridrunWarning, stacklevel=2)
    if (inaccurate := found.attributes.get("inaccurate_cells")) and "regime" not in found.record["outputs"]:
        warnings.warn(unmarked(inaccurate), GridrunWarning, stacklevel=2)
    warn_if_mixed(found, stacklevel=2)
    return _dataset(found, reader, with_dask=True)


def read_dataset(store: Store, *, with_dask: bool = True, made_by: Spec | None = None) -> xr.Dataset:
    """The results of a complete store.

    Without dask, a small store is read before dask.array and distributed could even be imported.
    Results share a long table of cases or samples with the sweep that they are `made_by`. They take its
    fixed parameters too, since reading those one by one would be a tenth of a short run.
    """
    reader = _reader(store)
    if problem := _unfinished(store, reader):
        raise IncompleteStoreError(f"{problem} Run its sweep again to finish it.")
    known = _known_coordinates(store, made_by) if made_by else {}
    return _dataset(store, reader, with_dask=with_dask, known=known)


def read_coordinates(store: Store) -> xr.Coordinates:
    return _dataset(store, _reader(store), with_dask=False).coords


def _reader(store: Store, *, every_marker: bool = False) -> Reader:
    """A copy saved by xarray has no markers or checksums."""
    return (
        Reader(store.files)
        if store.files.read(OWN_GROUP) is None
        else Snapshot(store, every_marker=every_marker)
    )


def _unfinished(store: Store, reader: Reader) -> str | None:
    problem = f"The store {store.files.name} is incomplete"
    if not isinstance(reader, Snapshot):
        return None if store.complete else f"{problem}."
    if store.complete and reader.done.all():
        return None
    done, failed = int(reader.done.sum()), len(reader.failed)
    return f"{problem}: {done:,} of {len(store.blocks):,} blocks are done, and {failed:,} failed."


def _known_coordinates(store: Store, spec: Spec) -> dict[str, Any]:
    """Return the fixed parameters, and the columns of long tables in a form that cannot be changed."""
    long = [(name,) for name, axis in spec.grid.paired.items() if len(axis.names) > ROWS_AT_A_TIME]
    is_of_this_version = store.record["method_version"] == spec.study.version  # or a value may be renamed
    found = {}
    for name, (dims, values, described) in labels.coordinates(spec).items():
        if not dims and is_of_this_version and name in store.arrays:
            found[name] = _variable((), np.array(values), store.arrays[name]["attributes"])
        elif dims in long:
            view: Any = np.asarray(values).view()
            view.flags.writeable = False
            if dims == (name,) and values.dtype.kind == "i" and _counts_up(view):
                found[name] = xr.Variable(dims, pd.RangeIndex(len(values)), described)
            else:
                found[name] = _variable(dims, view, described)
    return found


def _variable(dims: Any, values: np.ndarray, attributes: Mapping[str, Any]) -> xr.Variable:
    """Without `fastpath`, xarray would make a string of its own for each row."""
    return xr.Variable(dims, values, attributes, fastpath=True)


def _counts_up(numbers: np.ndarray) -> bool:
    return numbers[0] == 0 and numbers[-1] == len(numbers) - 1 and bool((numbers[1:] > numbers[:-1]).all())


def _here(variable: xr.Variable) -> np.ndarray:
    """With dask's default scheduler, the labels would wait for any current cluster."""
    return (variable if variable.chunks is None else variable.compute(scheduler=get_sync)).values


def _values_of(coordinate: xr.Variable) -> np.ndarray:
    """Read a coordinate one chunk at a time, so that it is never in memory twice."""
    is_text = coordinate.dtype.kind in "TUO"
    if not coordinate.chunks or not coordinate.ndim:
        values = _here(coordinate)
        return shared_words(values) if is_text else values
    values = np.empty(coordinate.shape, object if is_text else coordinate.dtype)
    for piece in pieces(len(values), coordinate.chunks[0][0]):
        part = _here(coordinate[piece])
        values[piece] = shared_words(part) if is_text else part
    return values


def _dataset(
    store: Store, reader: Reader, *, with_dask: bool, known: Mapping[str, Any] | None = None
) -> xr.Dataset:
    source: Any = reader  # xarray's annotations admit no zarr store
    coordinates = dict(known or {})
    results = xr.open_zarr(
        source, zarr_format=3, chunks={} if with_dask else None, drop_variables=[*coordinates]
    )
    for name, coordinate in results.coords.variables.items():
        coordinates[str(name)] = _variable(coordinate.dims, _values_of(coordinate), coordinate.attrs)
    outputs = [name for name in store.record["outputs"] if name in results]
    variables = {name: results[name].variable for name in (*outputs, *results.data_vars)}
    return xr.Dataset(variables, dict(sorted(coordinates.items())), results.attrs)
