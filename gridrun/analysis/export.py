"""The rows of a query as a file, written as they come."""

import io
import json
import math
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any, TextIO

import pandas as pd

from gridrun.analysis import grid
from gridrun.analysis.files import check_destination, replacing
from gridrun.analysis.query import Query
from gridrun.analysis.records import write_csv, write_json
from gridrun.analysis.text import csv_text, show
from gridrun.errors import InputError

XLSX_ROWS = 1_048_575  # a sheet's, less the header
_BATCH = 20_000  # rows turned into Python objects or text at a time


def export(query: Query, destination: str | os.PathLike[str], *, overwrite: bool) -> None:
    writer = _WRITERS.get(Path(destination).suffix.lower())
    if writer is None:
        raise InputError(f"The output {str(destination)!r} has no known ending. Use {', '.join(_WRITERS)}.")
    with replacing(check_destination(destination, overwrite=overwrite)) as draft:
        writer(query, draft)


def plain_rows(frames: Iterable[pd.DataFrame]) -> Iterator[Sequence[Any]]:
    for batch in _batches(frames):
        yield from zip(*(column.tolist() for _, column in batch.items()), strict=True)


def stream_csv(columns: Sequence[str], frames: Iterable[pd.DataFrame], stream: TextIO) -> None:
    """CSV through Arrow, which formats numbers several times as fast as Python."""
    import pyarrow
    import pyarrow.csv

    write_csv(columns, [], stream)
    for batch in _batches(frames):
        words = {
            name: column.astype("category") for name, column in batch.select_dtypes(exclude="number").items()
        }
        safe = {name: column.map(lambda word: csv_text(str(word))) for name, column in words.items()}
        plain = not any(
            set(word) & {",", '"'} for column in safe.values() for word in column.dropna().unique()
        )
        options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none" if plain else "needed")
        arrays = [pyarrow.array(safe.get(name, batch[name]), from_pandas=name in safe) for name in columns]
        text = io.BytesIO()
        pyarrow.csv.write_csv(pyarrow.table(arrays, names=columns), text, options)
        stream.write(text.getvalue().decode())


def _batches(frames: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    return (frame.iloc[start : start + _BATCH] for frame in frames for start in range(0, len(frame), _BATCH))


def _csv(query: Query, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as stream:
        stream_csv(query.columns, query.frames(), stream)


def _json(query: Query, path: Path) -> None:
    with path.open("w", encoding="utf-8") as stream:
        write_json(query.columns, plain_rows(query.frames()), stream)


def _fixed(query: Query) -> dict[str, Any]:
    """The parameters that are the same in every row."""
    return {str(name): value.item() for name, value in query.table.results.coords.items() if not value.ndim}


def _xlsx(query: Query, path: Path) -> None:
    import xlsxwriter

    frames, rows = [], 0
    sure = not query.table.conditions and min(query.table.size, query.limit or math.inf) > XLSX_ROWS
    for frame in () if sure else query.frames():
        frames.append(frame)
        if (rows := rows + len(frame)) > XLSX_ROWS:
            break
    if sure or rows > XLSX_ROWS:
        raise InputError(
            f"The result has more rows than the {XLSX_ROWS:,} of a worksheet. "
            "Narrow it with --where or --limit, or write .parquet or .csv."
        )
    sheets = {
        "results": (query.columns, plain_rows(frames)),
        "fixed parameters": (["parameter", "value"], iter(_fixed(query).items())),
    }
    packed = io.BytesIO()  # so that a full disk is an OSError of ours to report
    with (
        tempfile.TemporaryDirectory() as scratch,
        xlsxwriter.Workbook(packed, {"constant_memory": True, "tmpdir": scratch}) as book,
    ):
        bold = book.add_format({"bold": True})
        for title, (columns, body) in sheets.items():
            sheet = book.add_worksheet(title)
            sheet.freeze_panes(1, 0)
            for place, name in enumerate(columns):
                sheet.set_column(place, place, max(13, len(name) + 2))
                sheet.write_string(0, place, show(name), bold)
            for number, row in enumerate(body, start=1):
                for place, value in enumerate(row):
                    if isinstance(value, int | float) and math.isfinite(value):
                        sheet.write_number(number, place, value)
                    elif value == value:  # NaN stays blank
                        sheet.write_string(number, place, show(value))
    path.write_bytes(packed.getbuffer())


def _parquet(query: Query, path: Path) -> None:
    import pyarrow
    import pyarrow.parquet

    tables = (pyarrow.Table.from_pandas(frame, preserve_index=False) for frame in query.frames())
    first = next(tables)
    about = {b"gridrun": json.dumps({"fixed_parameters": _fixed(query)}, default=str)}
    schema = first.schema.with_metadata(first.schema.metadata | about)
    repeating = [
        name for name in query.columns if name in query.keys or not grid.is_numeric(query.table.results[name])
    ]
    with pyarrow.parquet.ParquetWriter(path, schema, use_dictionary=repeating) as writer:
        for table in chain([first], tables):
            writer.write_table(table)


def _netcdf(query: Query, path: Path) -> None:
    """A full grid keeps its shape. Rows picked by their results, sorted or cut lie along `row`."""
    if query.table.conditions or query.order or query.limit or not query.table.size:
        _netcdf_rows(query, path)
        return
    grid.warn_of_doubts(query.table.results)
    # A file on this machine cannot be written by the workers of a cluster.
    query.selection.drop_encoding().to_netcdf(path, engine="h5netcdf", compute=False).compute(
        scheduler="threads"
    )


def _netcdf_rows(query: Query, path: Path) -> None:
    import h5netcdf
    import h5py

    with h5netcdf.File(path, "w") as file:
        file.dimensions["row"] = None
        file.attrs.update(query.selection.attrs)
        for name in query.columns:
            source = query.table.results[name]
            dtype = (
                source.dtype
                if source.dtype.kind in "fiu" and grid.is_numeric(source)
                else h5py.string_dtype()
            )
            variable = file.create_variable(name, ("row",), dtype, chunks=(4096,))
            variable.attrs.update(
                {key: source.attrs[key] for key in ("long_name", "units") if key in source.attrs}
            )
        start = 0
        for batch in _batches(query.frames()):
            file.resize_dimension("row", start + len(batch))
            for name, column in batch.items():
                is_number = column.dtype.kind in "fiu"
                file[name][start:] = column.to_numpy() if is_number else column.astype(str).to_numpy(object)
            start += len(batch)


_WRITERS: dict[str, Callable[[Query, Path], None]] = {
    ".csv": _csv,
    ".json": _json,
    ".xlsx": _xlsx,
    ".parquet": _parquet,
    ".nc": _netcdf,
}
