"""Reading a claims file: one column of amounts, and an account of every row."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gridrun.claims.files.column import read_column
from gridrun.claims.files.delimited import open_delimited
from gridrun.claims.files.layout import Layout, NoAmounts, find_layout, folded
from gridrun.claims.files.table import MAX_BYTES, Table, check_bytes
from gridrun.claims.keys import option
from gridrun.claims.wording import amount, quoted
from gridrun.errors import InputError, suggest
from gridrun.wording import counted

_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # xlsx; xls, or xlsx with a password
_COMPRESSED = (b"\x1f\x8b", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"BZh9", b"7z\xbc\xaf")


@dataclass(frozen=True)
class Claims:
    name: str
    sha256: str
    amounts: np.ndarray  # in the file's order
    rows: np.ndarray
    remarks: tuple[str, ...]
    date_columns: tuple[str | int, ...]  # the candidates, each as date_column would name it
    dates: list[Any]  # the cells of the one candidate, if there is just one


def read_claims(path: Path, keys: Mapping[str, Any], *, with_dates: bool = False) -> Claims:
    """Read by the checked keys of an entry. The format is told by the content, not by the file's name."""
    place = quoted(path.name)
    try:
        data = _contents(path)
        if data.startswith(_WORKBOOK):
            sheet, table, layout = _choose_sheet(data, keys)
            place += f", sheet {quoted(sheet)}"
        else:
            table = _open(data, keys)
            layout = find_layout(table, keys)
        index = layout.amount_column(keys.get("column"))
        dates = []
        if with_dates:
            wanted = keys.get("date_column")
            dates = layout.date_columns(index) if wanted is None else [layout.find("date_column", wanted)]
        column = read_column(table, layout, index, dates[0] if len(dates) == 1 else None, keys)
    except InputError as error:
        raise InputError(f"Cannot read claims from {place}. {error}") from None
    remarks = (
        f"Read {counted(len(column.amounts), 'claim')} with sum {amount(column.amounts.sum())} from {place}, "
        f"column {layout.label(index)}.",
        f"Left out: {'; '.join(column.left_out)}." if column.left_out else "No row was left out.",
        *([] if any(layout.names) else ["No row is taken as a header."]),
        *column.remarks,
        *table.remarks,
    )
    names = tuple(layout.names[i] or i + 1 for i in dates)
    return Claims(
        path.name, hashlib.sha256(data).hexdigest(), column.amounts, column.rows, remarks, names, column.dates
    )


def _contents(path: Path) -> bytes:
    try:
        check_bytes(path.stat().st_size, "has")
        with path.open("rb") as file:
            # A pipe has no size to go by.
            data = file.read() if path.is_file() else file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        alike = [
            other.name for other in path.parent.glob("*") if other.stem.lower()[:4] == path.stem.lower()[:4]
        ]
        remedy = suggest(path.name, alike) if alike else "A path in a sweep file is relative to that file."
        raise InputError(f"There is no file {str(path)!r}. {remedy}") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{cause}: {str(path)!r}. Give the path of a file that you can read.") from None
    check_bytes(len(data), "has over")
    return data


def _open(data: bytes, keys: Mapping[str, Any]) -> Table:
    if "sheet" in keys:
        raise InputError(
            f"It is not a workbook, so it has no sheet {quoted(keys['sheet'])}. Remove that option."
        )
    if data.startswith(_COMPRESSED):
        raise InputError("It is compressed. Unpack it first.")
    if data.startswith(b"PAR1"):
        from gridrun.claims.files.parquet import open_parquet  # Arrow is slow to import

        if "header_row" in keys:
            raise InputError("A Parquet file names its own columns. Remove header_row.")
        return open_parquet(data)
    return open_delimited(data, keys)


def _choose_sheet(data: bytes, keys: Mapping[str, Any]) -> tuple[str, Table, Layout]:
    """The sheet that was asked for, or else the only one that has the column."""
    from gridrun.claims.files.workbook import Workbook

    book = Workbook(data)
    names = book.visible or book.names
    if (wanted := keys.get("sheet")) is not None:
        names = [name for name in book.names if name == str(wanted)]
        names = names or [name for name in book.names if folded(name) == folded(wanted)]
        if not names and str(wanted).isdecimal() and int(wanted) > 0:
            names = book.visible[int(wanted) - 1 : int(wanted)]
        if not names:
            raise InputError(f"It has no sheet {quoted(wanted)}. {suggest(wanted, book.names)}")
    found: list[str] = []
    failures: dict[str, InputError] = {}
    for name in names:
        try:
            table = book.open(name)
            layout = find_layout(table, keys)
            layout.amount_column(keys.get("column"))
            chosen = name, table, layout
        except InputError as error:
            failures[name] = error
        if not isinstance(failures.get(name), NoAmounts):
            found.append(name)
    if len(found) > 1:
        raise InputError(
            f"The claims could be on the sheet {' or '.join(map(quoted, found))}. "
            f"Choose one, such as {option('sheet', found[0])}."
        )
    if not found or found[0] in failures:
        causes = [f"Sheet {quoted(name)}: {failures[name]}" for name in found or names[:5]]
        if hidden := [name for name in book.names if name not in names and wanted is None and not found]:
            causes.append(f"A hidden sheet is read only if named: {option('sheet', hidden[0])}.")
        raise InputError(" ".join(causes) or "It has no worksheet.")
    return chosen
