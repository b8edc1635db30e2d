"""What every format is read into, and the limits on its size."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple, NoReturn

from gridrun.errors import InputError

# These limits keep a file within the memory of a laptop.
MAX_ROWS = 10_000_000
MAX_BYTES = 1_000_000_000  # on disk, and again once unpacked
MAX_CELLS = 60_000_000  # in the rectangle that a sheet spans
BLOCK_BYTES = 1 << 22  # read at a time while a limit is checked
HEAD_ROWS = 300  # the layout is worked out from this many filled rows

# The number that an editor or a spreadsheet shows, and the cells: text, numbers or dates, "" if empty.
Row = tuple[int, Sequence[Any]]


class RawRows(NamedTuple):
    """Some rows in succession, to be read in one of two ways."""

    first: int  # the first row's number
    rows: Callable[[], Iterator[Row]]
    # From each wanted column's type (float, int or str), the table's width and any known decimal mark, an
    # Arrow array for each. None unless every row is regular, and every cell is of its type or missing.
    arrays: Callable[[Mapping[int, type], int, str | None], dict[int, Any] | None]


@dataclass
class RawTable:
    # All rows in order. Given some columns, a format may leave the other cells empty.
    rows: Callable[[Collection[int] | None], Iterator[Row]]
    names: Sequence[str] | None = None  # if the format itself names the columns
    delimiter: str | None = None  # of a text file
    remarks: list[str] = field(default_factory=list)  # complete once all rows have been read
    # Cells merged down a column: (first row's number, column index) to the last row's number.
    merged: dict[tuple[int, int], int] = field(default_factory=dict)
    # The same rows again, if the format has a fast way to read whole columns.
    batches: Callable[[Collection[int]], Iterator[RawRows]] | None = None
    # The currencies that only the cells' formats show: by column index, the rows of each.
    currencies: Mapping[int, Mapping[str, Sequence[int]]] = field(default_factory=dict)
    day_zero: date | None = None  # from which a workbook counts its days, if not as usual


class TooLarge(InputError):
    """The file is past a limit. The `cause` is the message without its remedy."""

    cause = ""


def is_filled(cell: Any) -> bool:
    return not isinstance(cell, str) or bool(cell.strip())


def has_content(cells: Sequence[Any]) -> bool:
    # Counting comes first, since one stray cell can leave a million empty rows above it.
    return cells.count("") < len(cells) and any(map(is_filled, cells))


def refuse_size(found: str, limit: str) -> NoReturn:
    cause = f"It {found}, and the limit is {limit}."
    error = TooLarge(f"{cause} Save only the columns of amounts and dates, or a random sample of the claims.")
    error.cause = cause
    raise error


def check_bytes(size: int, verb: str, most: int | None = None) -> None:
    if size > (most := most or MAX_BYTES):
        refuse_size(f"{verb} {size / 1e6:,.0f} MB", f"{most / 1e6:,.0f} MB")


def check_rows(count: int, verb: str = "has") -> None:
    if count > MAX_ROWS + HEAD_ROWS:  # a title and a header do not count
        refuse_size(f"{verb} {count:,} rows", f"{MAX_ROWS:,}")
