"""Parquet files, read by Arrow one wanted column at a time."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from itertools import chain, repeat
from typing import IO, Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from gridrun.claims.files.raw_table import (
    BLOCK_BYTES,
    HEAD_ROWS,
    RawRows,
    RawTable,
    Row,
    check_bytes,
    check_rows,
)
from gridrun.errors import InputError

_LONGEST_TEXT = 100  # characters kept of a cell: more than any amount or date, and it bounds the memory


def open_parquet(source: IO[bytes], most_bytes: int | None = None) -> RawTable:
    with _damage_refused():
        metadata = pq.read_metadata(source)
        check_rows(metadata.num_rows)
        unpacked = sum(metadata.row_group(i).total_byte_size for i in range(metadata.num_row_groups))
        check_bytes(unpacked, "unpacks to", most_bytes)
        schema = metadata.schema.to_arrow_schema()
        # Text stays in its dictionary: one long string, repeated, is small on disk and huge in memory.
        file = pq.ParquetFile(
            source,
            read_dictionary=list(range(metadata.num_columns)),
            buffer_size=BLOCK_BYTES,
            pre_buffer=False,
        )
    names = [
        f.name for f in schema if not (pa.types.is_nested(f.type) or f.name.startswith("__index_level_"))
    ]

    periods = {f.name: frequency for f in schema if (frequency := _period_frequency(f))}

    def batches(columns: Collection[int] | None) -> Iterator[RawRows]:
        wanted = [name for i, name in enumerate(names) if columns is None or i in columns]
        number = 1
        with _damage_refused():
            for batch in file.iter_batches(HEAD_ROWS if columns is None else 100_000, columns=wanted):
                batch = _with_periods_as_text(batch, periods)
                yield RawRows(number, partial(_rows, batch, names, number), partial(_arrays, batch, names))
                number += batch.num_rows

    def rows(columns: Collection[int] | None) -> Iterator[Row]:
        return chain.from_iterable(batch.rows() for batch in batches(columns))

    if len(set(names)) < len(names) or not names:
        raise InputError(
            "Its columns do not each have a name of their own and a single value. Save it again."
        )
    return RawTable(rows, names=names, batches=batches)


@contextmanager
def _damage_refused() -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"It cannot be read as Parquet ({str(error).strip()!r}). Save it again.") from None


def _period_frequency(field: pa.Field) -> str:
    """Of a column of pandas periods, such as "Y-DEC"; "" for any other column."""
    # Arrow knows the type only once pandas has told it, and until then passes on its description.
    if getattr(field.type, "extension_name", "") == "pandas.period":
        return str(field.type.freq)
    described = field.metadata or {}
    if described.get(b"ARROW:extension:name") != b"pandas.period":
        return ""
    found = re.search(rb'"freq": *"([\w-]+)"', described.get(b"ARROW:extension:metadata", b""))
    return found[1].decode() if found else "unknown"


def _with_periods_as_text(batch: pa.RecordBatch, periods: Mapping[str, str]) -> pa.RecordBatch:
    """pandas stores a period as the number of them since 1970, so that the year 2016 is 46."""
    if not periods:
        return batch
    arrays = dict(zip(batch.schema.names, batch.columns, strict=True))
    for name in periods.keys() & arrays.keys():
        array = arrays[name]
        counts = (array.storage if isinstance(array, pa.ExtensionArray) else array).to_pylist()
        texts = {count: _period_text(count, periods[name]) for count in set(counts) - {None}}
        arrays[name] = pa.array(map(texts.get, counts), pa.string())
    return pa.RecordBatch.from_pydict(arrays)


def _period_text(count: int, frequency: str) -> str:
    """A year as its number, and any shorter period as its first day."""
    import pandas as pd

    if frequency.split("-")[0] in ("Y", "A"):
        return str(1970 + count)
    try:
        day = pd.Period(ordinal=count, freq=frequency).asfreq("D", "start")
    except (ValueError, OverflowError):
        return f"a period of frequency {frequency}"
    return str(day)


def _rows(batch: pa.RecordBatch, names: list[str], first: int) -> Iterator[Row]:
    with _damage_refused():
        read = {name: _cells(array) for name, array in zip(batch.schema.names, batch.columns, strict=True)}
    return enumerate(zip(*(read.get(name, repeat("")) for name in names), strict=False), first)


def _arrays(
    batch: pa.RecordBatch, names: list[str], types: Mapping[int, type], *_: Any
) -> dict[int, Any] | None:
    arrays = {i: batch.column(names[i]) for i in types}
    for i, array in arrays.items():
        if types[i] is float:
            if not _is_number(array.type):
                return None
            arrays[i] = _floats(array)
        elif not pa.types.is_integer(array.type):
            arrays[i] = pa.array(map(str, _cells(array)), pa.string())
    return arrays


def _is_number(kind: pa.DataType) -> bool:
    return pa.types.is_floating(kind) or pa.types.is_decimal(kind) or pa.types.is_integer(kind)


def _floats(array: pa.Array) -> pa.Array:
    if not (pa.types.is_float64(array.type) or pa.types.is_integer(array.type)):
        array = array.cast(pa.string())  # the decimals that were meant, not their binary neighbours
    return array.cast(pa.float64(), safe=False)


def _cells(array: pa.Array) -> Iterable[Any]:
    kind = array.type
    if pa.types.is_dictionary(kind):
        values = [*_cells(array.dictionary), ""]
        return [values[i] for i in array.indices.cast(pa.int64()).fill_null(len(values) - 1).to_pylist()]
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        array = array.cast(pa.date32(), safe=False)
    elif _is_number(kind):
        numbers = _floats(array).to_pylist()
        if not array.null_count:
            return numbers
        return ["" if number is None else number for number in numbers]
    try:
        return pc.utf8_slice_codeunits(array.cast(pa.string()), 0, _LONGEST_TEXT).fill_null("").to_pylist()
    except pa.ArrowException:
        return [f"a value of type {kind}"] * len(array)
