"""Reading a store as an xarray Dataset, so that missing or damaged cells never pass for results."""

import os
import warnings
from collections.abc import Mapping
from typing import Any

import xarray as xr
from zarr.storage import FsspecStore, LocalStore, WrapperStore

from gridrun.errors import GridrunWarning, IncompleteStoreError
from gridrun.sweep.chunks import checksum, is_intact
from gridrun.sweep.files import LocalFiles, locate
from gridrun.sweep.store import DONE, FAILED, OWN_GROUP, Store, open_store, read_seal
from gridrun.wording import unmarked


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

    Raises
    ------
    IncompleteStoreError
        If the store is incomplete; and later, when a missing or damaged chunk is read.
    """
    found = open_store(locate(store, storage_options), copies=True)
    if not found.complete:
        done = set(found.listed(DONE))
        failed = len(set(found.listed(FAILED)) - done)
        progress = f"{len(done):,} of {len(found.blocks):,} blocks are done, and {failed:,} failed"
        problem = f"The store {found.files.name} is incomplete: {progress}."
        if not allow_incomplete:
            raise IncompleteStoreError(
                f"{problem} Run its sweep again to finish it; `gridrun status` says more."
            )
        warnings.warn(f"{problem} The other cells are NaN.", GridrunWarning, stacklevel=2)
    if (inaccurate := found.attributes.get("inaccurate_cells")) and "regime" not in found.record["outputs"]:
        warnings.warn(unmarked(inaccurate), GridrunWarning, stacklevel=2)
    return read_dataset(found)


def read_dataset(store: Store, *, with_dask: bool = True) -> xr.Dataset:
    """Without dask, a small store is read before dask.array and distributed could even be imported."""
    files = store.files
    source: Any
    if isinstance(files, LocalFiles):
        source = LocalStore(files.address, read_only=True)
    else:
        source = FsspecStore.from_url(files.address, storage_options=dict(files.options), read_only=True)
    if files.read(OWN_GROUP) is not None:  # a copy saved by xarray has no checksums
        seal = read_seal(files)
        if seal is None:
            raise IncompleteStoreError(
                f"The store {files.name} is incomplete. Run its sweep again to fill it."
            )
        source = _Checked(source, files.name, seal.checksums, store.record["outputs"], store.complete)
    results = xr.open_zarr(source, zarr_format=3, chunks={} if with_dask else None)
    coordinates = {}
    for name, coordinate in results.coords.items():
        values = coordinate.values
        values = values.astype(object) if values.dtype.kind in "TU" else values
        coordinates[name] = (coordinate.dims, values, coordinate.attrs)
    outputs = [name for name in store.record["outputs"] if name in results]
    variables = {name: results[name].variable for name in (*outputs, *results.data_vars)}
    return xr.Dataset(variables, coordinates, results.attrs)


class _Checked(WrapperStore):
    """Left to itself, zarr reads a missing chunk as NaN."""

    def __init__(
        self, store: Any, name: str, sealed: Mapping[str, int | None], outputs: list[str], complete: bool
    ) -> None:
        super().__init__(store)
        self._name, self._sealed, self._outputs, self._complete = name, sealed, outputs, complete

    def _with_store(self, store: Any) -> "_Checked":
        return _Checked(store, self._name, self._sealed, self._outputs, self._complete)

    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
        return self._checked(key, await super().get(key, prototype, byte_range))

    @property
    def _supports_sync_io(self) -> bool:
        return False  # so that newer versions of zarr read through `get` too

    def _checked(self, key: str, buffer: Any) -> Any:
        variable, _, file = key.partition("/")
        if not file.startswith("c"):
            return buffer
        if key in self._sealed:
            sound = buffer is not None and checksum(buffer.to_bytes()) == self._sealed[key]
        elif variable in self._outputs:
            sound = not self._complete if buffer is None else is_intact(buffer.as_numpy_array())
        else:
            sound = True
        if not sound:
            raise IncompleteStoreError(
                f"The chunk {key} of {self._name} is {'missing' if buffer is None else 'damaged'}. "
                f"Run `gridrun status {self._name} --verify`, and then the sweep again to repair it."
            )
        return buffer
