"""What every format is read into, and the limits on its size."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NoReturn

from gridrun.errors import InputError

# These limits keep a file within the memory of a laptop.
MAX_ROWS = 10_000_000
MAX_BYTES = 1_000_000_000  # on disk, and again once unpacked
MAX_CELLS = 60_000_000  # in the rectangle that a sheet spans
BLOCK_BYTES = 1 << 22  # read at a time while a limit is checked
HEAD_ROWS = 300  # the layout is worked out from this many filled rows

# The number that an editor or a spreadsheet shows, and the cells: text, numbers or dates, "" if empty.
Row = tuple[int, Sequence[Any]]


@dataclass
class RawTable:
    # All rows in order. Given some columns, a format may leave the other cells empty.
    rows: Callable[[Collection[int] | None], Iterator[Row]]
    names: Sequence[str] | None = None  # if the format itself names the columns
    delimiter: str | None = None  # of a text file
    remarks: list[str] = field(default_factory=list)  # complete once all rows have been read
    # Cells merged down a column: (first row's number, column index) to the last row's number.
    merged: dict[tuple[int, int], int] = field(default_factory=dict)


def is_filled(cell: Any) -> bool:
    return not isinstance(cell, str) or bool(cell.strip())


def has_content(cells: Sequence[Any]) -> bool:
    # Counting comes first, since one stray cell can leave a million empty rows above it.
    return cells.count("") < len(cells) and any(map(is_filled, cells))


def refuse_size(found: str, limit: str) -> NoReturn:
    raise InputError(
        f"It {found}, and the limit is {limit}. Save only the columns of amounts and dates, "
        "or a random sample of the claims."
    )


def check_bytes(size: int, verb: str) -> None:
    if size > MAX_BYTES:
        refuse_size(f"{verb} {size / 1e6:,.0f} MB", f"{MAX_BYTES / 1e6:,.0f} MB")


def check_rows(count: int, verb: str = "has") -> None:
    if count > MAX_ROWS + HEAD_ROWS:  # a title and a header do not count
        refuse_size(f"{verb} {count:,} rows", f"{MAX_ROWS:,}")
