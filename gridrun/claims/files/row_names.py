"""Tables as R's write.table saves them: each row starts with its name, and the header has no field for it."""

import csv
import re
from collections.abc import Sequence
from itertools import pairwise

from gridrun.claims.cells.amounts import is_amount
from gridrun.claims.cells.dates import is_date
from gridrun.claims.keys import option
from gridrun.errors import InputError
from gridrun.text.labels import quoted

_FEWEST_ROWS = 3  # for row numbers to be no chance
_FEWEST_IN_ORDER = 8  # for rising numbers to be none
_SPLIT_AMOUNT = re.compile(r"\D*\d{1,3},\d{3}(\.\d+)?|\D*\d+,\d\d?")


def split(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def hidden_delimiter(lines: list[str]) -> str | None:
    """A space or a comma that parts columns, although lines such as "1 615" could each be one amount."""
    if len(lines) <= _FEWEST_ROWS or any(mark in line for line in lines[-2:] for mark in ";\t|"):
        return None
    for delimiter, name in ((" ", "space"), (",", "comma")):
        table = [split(line.strip(), delimiter) for line in lines]
        width = len(table[-1])
        start = len(table) - next(
            (i for i, row in enumerate(reversed(table)) if len(row) != width), len(table)
        )
        start += not any(map(is_amount, table[start]))  # a header as wide as the rows
        rows, header = table[start:], lines[start - 1] if start else ""
        # A title and a header take five lines at most.
        if width < 2 or len(rows) < max(_FEWEST_ROWS, len(lines) - 5) or is_amount(header):
            continue
        if delimiter == " " and ("," in header or any(", " in line for line in lines[start:])):
            continue
        if not all(any(map(is_amount, row[1:])) or "NA" in row for row in rows):
            continue
        names = [row[0] for row in rows]
        if _count_up(names):
            return delimiter
        whole = sum(map(is_amount, lines[start:]))
        is_short = bool(start) and len(table[start - 1]) == width - 1 and len(set(names)) == len(names)
        # If over four in five lines read as one amount, the space groups thousands.
        if delimiter == " " and 5 * whole <= 4 * len(rows) and (is_short or len(table[start - 1]) == width):
            return delimiter
        if is_short and whole == len(rows) >= _FEWEST_IN_ORDER and _rise(names):
            raise InputError(
                f"Its first amount, {quoted(lines[start])}, can be one number, or a row's name and a number. "
                f"For one number give {option('delimiter', 'none')}; for two columns, "
                f"{option('delimiter', name)}."
            )
    return None


def _rise(names: list[str]) -> bool:
    """As the row numbers of a selection do."""
    return all(map(str.isdecimal, names)) and all(int(a) < int(b) for a, b in pairwise(names))


def _count_up(names: list[str]) -> bool:
    """Whether they are the numbers from 0 or 1 up: in order, or so many that any order will do."""
    # No row number has ten digits.
    if not all(name.isdecimal() and len(name) < 10 for name in names):
        return False
    numbers = [int(name) for name in names]
    numbers = sorted(numbers) if len(numbers) >= _FEWEST_IN_ORDER else numbers
    return numbers[0] <= 1 and all(b - a == 1 for a, b in pairwise(numbers))


def has_row_names(header: Sequence[str], rows: Sequence[Sequence[str]], delimiter: str) -> bool:
    if any(len(row) != len(header) + 1 for row in rows) or not any(row[-1].strip() for row in rows):
        return False
    names = [row[0].strip() for row in rows]
    if len(set(names)) < len(names) or len(rows) < 2:
        return False
    if any(is_date(name) or (is_amount(name) and not name.isdecimal()) for name in names):
        return False
    # An unquoted comma in every amount also gives every row one more cell.
    return delimiter != "," or not all(
        any(_SPLIT_AMOUNT.fullmatch(f"{a},{b}") for a, b in pairwise(row[1:])) for row in rows
    )
