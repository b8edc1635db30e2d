"""Parquet files, read by Arrow one wanted column at a time."""

from collections.abc import Collection, Iterable, Iterator
from itertools import repeat
from typing import IO, Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from gridrun.claims.files.raw_table import HEAD_ROWS, RawTable, Row, check_bytes, check_rows
from gridrun.errors import InputError

_LONGEST_TEXT = 100  # characters kept of a cell: more than any amount or date, and it bounds the memory


def open_parquet(source: IO[bytes]) -> RawTable:
    try:
        metadata = pq.read_metadata(source)
        check_rows(metadata.num_rows)
        check_bytes(
            sum(metadata.row_group(i).total_byte_size for i in range(metadata.num_row_groups)), "unpacks to"
        )
        schema = metadata.schema.to_arrow_schema()
        # Text stays in its dictionary: one long string, repeated, is small on disk and huge in memory.
        file = pq.ParquetFile(source, read_dictionary=list(range(metadata.num_columns)))
    except (pa.ArrowException, OSError) as error:
        raise _damaged(error) from None
    names = [
        f.name for f in schema if not (pa.types.is_nested(f.type) or f.name.startswith("__index_level_"))
    ]

    def rows(columns: Collection[int] | None) -> Iterator[Row]:
        wanted = [name for i, name in enumerate(names) if columns is None or i in columns]
        number = 1
        try:
            for batch in file.iter_batches(HEAD_ROWS if columns is None else 100_000, columns=wanted):
                read = {
                    name: _cells(array) for name, array in zip(batch.schema.names, batch.columns, strict=True)
                }
                cells = zip(*(read.get(name, repeat("")) for name in names), strict=False)
                yield from enumerate(cells, number)
                number += batch.num_rows
        except (pa.ArrowException, OSError) as error:
            raise _damaged(error) from None

    if len(set(names)) < len(names) or not names:
        raise InputError(
            "Its columns do not each have a name of their own and a single value. Save it again."
        )
    return RawTable(rows, names=names)


def _damaged(error: Exception) -> InputError:
    return InputError(f"It cannot be read as Parquet ({str(error).strip()!r}). Save it again.")


def _cells(array: pa.Array) -> Iterable[Any]:
    kind = array.type
    if pa.types.is_dictionary(kind):
        values = [*_cells(array.dictionary), ""]
        return [values[i] for i in array.indices.cast(pa.int64()).fill_null(len(values) - 1).to_pylist()]
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        array = array.cast(pa.date32(), safe=False)
    elif pa.types.is_floating(kind) or pa.types.is_decimal(kind) or pa.types.is_integer(kind):
        if not (pa.types.is_float64(kind) or pa.types.is_integer(kind)):
            array = array.cast(pa.string())  # the decimals that were meant, not their binary neighbours
        numbers = array.cast(pa.float64(), safe=False).to_pylist()
        return ["" if number is None else number for number in numbers] if array.null_count else numbers
    try:
        return pc.utf8_slice_codeunits(array.cast(pa.string()), 0, _LONGEST_TEXT).fill_null("").to_pylist()
    except pa.ArrowException:
        return [f"a value of type {kind}"] * len(array)
