"""The rows of a query as a file, written as they come."""

import io
import json
import math
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd

from gridrun.analysis.results import grid, workers
from gridrun.analysis.tables.files import check_destination, replacing
from gridrun.analysis.tables.query import Query
from gridrun.analysis.tables.records import write_csv, write_json
from gridrun.analysis.tables.typesetting import MARKUPS, typeset
from gridrun.errors import InputError, RunError
from gridrun.text.labels import csv_text
from gridrun.text.numbers import show

XLSX_ROWS = 1_048_575  # a sheet's, less the header
_BATCH = 20_000  # rows turned into Python objects or text at a time
_SAMPLE = 1024  # rows that show whether a column repeats itself


def export_destination(destination: str | os.PathLike[str], *, overwrite: bool) -> Path:
    if Path(destination).suffix.lower() not in _WRITERS:
        raise InputError(f"The output {str(destination)!r} has no known ending. Use {', '.join(_WRITERS)}.")
    return check_destination(destination, overwrite=overwrite)


def export(query: Query, path: Path) -> None:
    with replacing(path) as draft:
        _WRITERS[path.suffix.lower()](query, draft)


def plain_rows(frames: Iterable[pd.DataFrame]) -> Iterator[Sequence[Any]]:
    for batch in _batches(frames):
        yield from zip(*(column.tolist() for _, column in batch.items()), strict=True)


def stream_csv(columns: Sequence[str], frames: Iterable[pd.DataFrame], stream: TextIO) -> None:
    write_csv(columns, [], stream)
    for text in workers.in_threads(_csv_lines, (batch[list(columns)] for batch in _batches(frames))):
        # Unbuffered, Python drops the rest of a write that fills the disk. Only the next one fails.
        stream.writelines((text, "\n"))


def _csv_lines(batch: pd.DataFrame) -> str:
    """CSV through Arrow, which formats numbers several times as fast as Python."""
    import pyarrow
    import pyarrow.csv

    words = {
        name: column.astype("category") for name, column in batch.select_dtypes(exclude="number").items()
    }
    safe = {name: column.map(lambda word: csv_text(str(word))) for name, column in words.items()}
    plain = not any(set(word) & {",", '"'} for column in safe.values() for word in column.dropna().unique())
    numbers = _formatted_once if plain else pyarrow.array  # as text they would get quotes too
    arrays = [
        pyarrow.array(safe[name], from_pandas=True) if name in safe else numbers(column.to_numpy())
        for name, column in batch.items()
    ]
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none" if plain else "needed")
    text = pyarrow.BufferOutputStream()
    pyarrow.csv.write_csv(pyarrow.table(arrays, names=list(batch)), text, options)
    return str(memoryview(text.getvalue())[:-1], "utf-8")


def _formatted_once(numbers: np.ndarray) -> Any:
    """Numbers that repeat, as those of an axis do, as text. Formatting one takes as long as ten look-ups."""
    import pyarrow

    if numbers.dtype != float or 2 * len(pd.unique(numbers[:_SAMPLE])) > _SAMPLE:
        return pyarrow.array(numbers)
    codes, bits = pd.factorize(numbers.view(np.int64))  # by bits, which keeps NaN and the sign of zero
    return pyarrow.array(bits.view(float)).cast(pyarrow.string()).take(codes)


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
    from xlsxwriter.exceptions import FileCreateError

    if query.has_more_rows_than(XLSX_ROWS):
        raise InputError(
            f"The result has more rows than the {XLSX_ROWS:,} of a worksheet. "
            "Narrow it with --where or --limit, or write .parquet or .csv."
        )
    try:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            packed = _workbook(query, scratch)
    except (OSError, FileCreateError) as error:
        raise RunError(
            f"Building the workbook in {tempfile.gettempdir()} failed: {error}. Point TMPDIR at a folder "
            "with room for it, or write .parquet or .csv."
        ) from None
    path.write_bytes(packed.getvalue())


def _workbook(query: Query, scratch: str) -> io.BytesIO:
    """Packed in memory, so that a full disk under the destination is an OSError of ours to report."""
    import xlsxwriter

    sheets = {
        "results": (query.columns, plain_rows(query.frames())),
        "fixed parameters": (["parameter", "value"], iter(_fixed(query).items())),
    }
    packed = io.BytesIO()
    book = xlsxwriter.Workbook(packed, {"constant_memory": True, "tmpdir": scratch})
    try:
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
        book.close()
    finally:
        # After a failure XlsxWriter leaves its temporary files open, with text that cannot be flushed.
        for sheet in book.worksheets():
            for stream in (sheet.fh, sheet.row_data_fh):
                with suppress(OSError):
                    stream.close()
    return packed


def _parquet(query: Query, path: Path) -> None:
    import pyarrow
    import pyarrow.parquet

    converted = partial(pyarrow.Table.from_pandas, preserve_index=False, nthreads=1)
    tables = workers.in_threads(converted, query.frames())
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
    from gridrun.analysis.tables.netcdf_writing import write_netcdf

    write_netcdf(query, path)


def _typeset(markup: str, query: Query, path: Path) -> None:
    path.write_text(typeset(query.columns, plain_rows(query.frames()), markup), encoding="utf-8")


_WRITERS: dict[str, Callable[[Query, Path], None]] = {
    ".csv": _csv,
    ".json": _json,
    ".xlsx": _xlsx,
    ".parquet": _parquet,
    ".nc": _netcdf,
    **{markup.ending: partial(_typeset, name) for name, markup in MARKUPS.items()},
}
