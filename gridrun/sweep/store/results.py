"""Reading a store as an xarray Dataset, so that missing or damaged cells never pass for results."""

import os
import warnings
from collections.abc import Mapping
from typing import Any

import xarray as xr
from dask.local import get_sync

from gridrun.errors import GridrunWarning, IncompleteStoreError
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


def read_dataset(store: Store, *, with_dask: bool = True) -> xr.Dataset:
    """The results of a complete store.

    Without dask, a small store is read before dask.array and distributed could even be imported.
    """
    reader = _reader(store)
    if problem := _unfinished(store, reader):
        raise IncompleteStoreError(f"{problem} Run its sweep again to finish it.")
    return _dataset(store, reader, with_dask=with_dask)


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


def _dataset(store: Store, reader: Reader, *, with_dask: bool) -> xr.Dataset:
    source: Any = reader  # xarray's annotations admit no zarr store
    results = xr.open_zarr(source, zarr_format=3, chunks={} if with_dask else None)
    coordinates = {}
    for name, coordinate in results.coords.variables.items():
        # With dask's default scheduler, the labels would wait for any current cluster.
        values = (coordinate.compute(scheduler=get_sync) if coordinate.chunks else coordinate).values
        values = values.astype(object) if values.dtype.kind in "TU" else values
        coordinates[name] = (coordinate.dims, values, coordinate.attrs)
    outputs = [name for name in store.record["outputs"] if name in results]
    variables = {name: results[name].variable for name in (*outputs, *results.data_vars)}
    return xr.Dataset(variables, coordinates, results.attrs)
