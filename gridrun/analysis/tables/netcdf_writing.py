"""A query as a NetCDF file. xarray writes the coordinates, and the values follow block by block."""

import io
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import dask.config
import h5netcdf
import h5py
import numpy as np
import xarray as xr

from gridrun.analysis.results import grid, workers
from gridrun.analysis.results.netcdf_reading import ROW, WORDS
from gridrun.analysis.tables.query import Query

_ROWS_A_CHUNK = 4096  # 32 kB of numbers, so that a short table makes a small file


class _Disk(io.RawIOBase):
    """A file whose writes seem never to fail, since HDF5 crashes the interpreter after one that does.

    From the first failure on they are kept in memory, so that HDF5 can close the file in good order.
    """

    def __init__(self, file: io.FileIO) -> None:
        self._file = file
        self._failure: OSError | None = None
        self._unwritten: list[tuple[int, bytes]] = []

    def check(self) -> None:
        if self._failure:
            raise self._failure

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._file.seek(offset, whence)

    def write(self, data: Any) -> int:
        start, data = self.tell(), memoryview(data).cast("B")
        done = 0
        try:
            while not self._failure and done < len(data):
                done += self._file.write(data[done:])
        except OSError as error:
            self._failure = error.with_traceback(None)
        if self._failure:
            self._unwritten.append((start, bytes(data)))
        self.seek(start + len(data))
        return len(data)

    def readinto(self, buffer: Any) -> int:
        start, size = self.tell(), len(buffer)
        data = bytearray(self._file.read(size).ljust(size, b"\0"))
        for at, piece in self._unwritten:
            low, high = max(at, start), min(at + len(piece), start + size)
            if low < high:
                data[low - start : high - start] = piece[low - at : high - at]
        memoryview(buffer).cast("B")[:] = data
        self.seek(start + size)
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            self._file.truncate(size)
        except OSError as error:
            self._failure = self._failure or error.with_traceback(None)
        return size or 0


def write_netcdf(query: Query, path: Path) -> None:
    """A full grid keeps its shape. Rows picked by their results, sorted or cut lie along `row`."""
    if query.table.conditions or query.order or query.limit or not query.table.size:
        _write_rows(query, path)
    else:
        grid.warn_of_unreliable(query.table.results)
        _write_grid(query.selection, path)


@contextmanager
def _started_with(small: xr.Dataset, path: Path) -> Iterator[tuple[h5netcdf.File, _Disk]]:
    start = io.BytesIO()
    with dask.config.set(scheduler="synchronous"):  # or xarray asks a current cluster for a lock on memory
        small.drop_encoding().to_netcdf(start, engine="h5netcdf")
    path.write_bytes(start.getvalue())
    with io.FileIO(path, "r+") as raw:
        disk = _Disk(raw)
        with h5netcdf.File(disk, "r+") as file:
            yield file, disk
        disk.check()


def _write_grid(results: xr.Dataset, path: Path) -> None:
    numbers = [name for name in grid.names(results.data_vars) if results[name].dtype.kind in "fiu"]
    alike = defaultdict(list)  # read together, since lazy outputs share their work
    with _started_with(workers.load(results.drop_vars(numbers)), path) as (file, disk):
        for name in numbers:
            values = results[name]
            dims = tuple(grid.names(values.dims))
            blank = values.dtype.type(np.nan) if values.dtype.kind == "f" else None
            variable = file.create_variable(name, dims, values.dtype, fillvalue=blank)
            beside = " ".join(other for other in grid.names(values.coords) if other not in dims)
            variable.attrs.update(values.attrs | ({"coordinates": beside} if beside else {}))
            alike[dims].append(name)
        for dims, names in alike.items():
            part = results[names]
            blocks = list(grid.blocks(grid.cut(part, dims, grid.BLOCK_VALUES / len(names))))
            for block, loaded in zip(
                blocks, workers.each(partial(grid.read, part, names), blocks, part), strict=True
            ):
                for name in names:
                    file[name][tuple(block.values())] = loaded[name].values
                    disk.check()


def _write_rows(query: Query, path: Path) -> None:
    results = query.table.results
    with _started_with(xr.Dataset(attrs=query.selection.attrs), path) as (file, disk):
        file.dimensions[ROW] = None
        for name in query.columns:
            source = results[name]
            is_number = source.dtype.kind in "fiu" and grid.is_numeric(source)
            dtype = source.dtype if is_number else h5py.string_dtype()
            variable = file.create_variable(name, (ROW,), dtype, chunks=(_ROWS_A_CHUNK,))
            variable.attrs.update(
                {key: source.attrs[key] for key in ("long_name", "units") if key in source.attrs}
            )
            if words := grid.flags(source):
                variable.attrs[WORDS] = " ".join(words.values())
        start = 0
        for frame in query.frames():
            file.resize_dimension(ROW, start + len(frame))
            for name, column in frame.items() if len(frame) else ():
                is_number = column.dtype.kind in "fiu"
                file[name][start:] = column.to_numpy() if is_number else column.astype(str).to_numpy(object)
                disk.check()
            start += len(frame)
