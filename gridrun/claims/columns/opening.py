"""From an open file of any format to the one table in it that is meant."""

from collections.abc import Callable, Mapping
from typing import IO, Any

from gridrun.claims.columns.layout import Layout, NoAmounts, folded
from gridrun.claims.files.delimited import open_delimited
from gridrun.claims.files.raw_table import RawTable
from gridrun.claims.keys import option
from gridrun.claims.phrases import MOST_LISTED
from gridrun.errors import InputError, suggest
from gridrun.text.labels import quoted


def open_table(
    file: IO[bytes], kind: str, keys: Mapping[str, Any], most_bytes: int | None = None
) -> RawTable:
    if "sheet" in keys:
        raise InputError(
            f"It is not a workbook, so it has no sheet {quoted(keys['sheet'])}. Remove that option."
        )
    if kind == "compressed":
        raise InputError("It is compressed. Unpack it first.")
    if kind == "parquet":
        from gridrun.claims.files.parquet import open_parquet  # Arrow is slow to import

        if "header_row" in keys:
            raise InputError("A Parquet file names its own columns. Remove header_row.")
        return open_parquet(file, most_bytes)
    return open_delimited(file, keys)


def choose_sheet(
    file: IO[bytes], keys: Mapping[str, Any], what: str, layout_of: Callable[[RawTable], Layout]
) -> tuple[str, RawTable, Layout]:
    """The sheet that was asked for, or else the only one on which `layout_of` does not raise NoAmounts."""
    from gridrun.claims.files.workbook import Workbook

    book = Workbook(file)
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
            chosen = name, table, layout_of(table)
        except InputError as error:
            failures[name] = error
        if not isinstance(failures.get(name), NoAmounts):
            found.append(name)
    if len(found) > 1:
        raise InputError(
            f"The {what} could be on the sheet {' or '.join(map(quoted, found))}. "
            f"Choose one, such as {option('sheet', found[0])}."
        )
    if not found or found[0] in failures:
        causes = [f"Sheet {quoted(name)}: {failures[name]}" for name in found or names[:MOST_LISTED]]
        if hidden := [name for name in book.names if name not in names and wanted is None and not found]:
            causes.append(f"A hidden sheet is read only if named: {option('sheet', hidden[0])}.")
        raise InputError(" ".join(causes) or "It has no worksheet.")
    return chosen
