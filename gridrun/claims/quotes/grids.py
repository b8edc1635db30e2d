"""A quote sheet as plain cells, whether it came as a file, a DataFrame or a list of rows."""

import math
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from numbers import Real
from pathlib import Path
from typing import IO, Any, NamedTuple

from gridrun.claims.columns.opening import open_table
from gridrun.claims.files.raw_table import RawTable
from gridrun.claims.files.source import format_of, opened
from gridrun.claims.quotes.keys import ALL_SHEETS
from gridrun.errors import InputError, suggest
from gridrun.text.labels import brief, quoted

MOST_ROWS = 5_000  # far more than any broker sends. A longer table is some other file
_MOST_COLUMNS = 300
_MOST_BYTES = 50_000_000
_DELIMITERS = ("semicolon", "tab", "comma", "bar")

Cell = str | float  # text without stray spaces, or a number that the format itself holds as one


class SheetCells(NamedTuple):
    """The filled rows of one sheet by number, all of one width. A merged cell is in each of its rows."""

    rows: dict[int, list[Cell]]
    name: str = ""  # of a workbook's sheet
    delimiter: str | None = None
    currencies: Mapping[tuple[int, int], str] = {}  # those that only a format shows, by row and column
    remarks: Sequence[str] = ()
    is_turned: bool = False  # whether these rows are the sheet's columns

    def place(self, number: int) -> str:
        """Return where a row stands, for a message."""
        own = f"column {number}" if self.is_turned else f"row {number}"
        return f"{own} of the sheet {quoted(self.name)}" if self.name else own

    def turned(self) -> "SheetCells":
        """Return the grid with its columns as rows, for a sheet that has a column for each layer."""
        columns = enumerate(map(list, zip(*self.rows.values(), strict=True)), 1)
        index_of = {number: index for index, number in enumerate(self.rows)}
        return self._replace(
            rows={number: cells for number, cells in columns if any(cell != "" for cell in cells)},
            currencies={
                (column + 1, index_of[row]): currency
                for (row, column), currency in self.currencies.items()
                if row in index_of
            },
            is_turned=True,
        )


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{Decimal(f'{cell:.15g}'):f}"


def grids_of_file(
    path: Path, keys: Mapping[str, Any], has_quotes: Callable[[SheetCells], bool]
) -> list[SheetCells]:
    """Return the sheets of a file. A text file is parted at the delimiter under which it `has_quotes`."""
    with opened(path, _MOST_BYTES) as file:
        kind = format_of(file)
        if kind == "workbook":
            return _sheets(file, keys.get("sheet"))
        if kind != "text":
            return [_grid_of_table(open_table(file, kind, keys, _MOST_BYTES))]
        tried: list[SheetCells] = []
        refusals: list[InputError] = []
        for delimiter in _DELIMITERS:
            file.seek(0)
            try:
                tried.append(_grid_of_table(open_table(file, kind, {**keys, "delimiter": delimiter})))
            except InputError as refusal:
                refusals.append(refusal)
    # A title may hold any of the marks, but only the right one parts most of the rows.
    tried.sort(key=lambda grid: -sum(len(row) - row.count("") > 1 for row in grid.rows.values()))
    if found := next(filter(has_quotes, tried), None):
        return [found]
    if refusals:
        raise refusals[0]
    return tried[:1]


def grid_in_memory(source: Any) -> SheetCells:
    """Return the cells of a DataFrame, of a list of dicts, or of rows that start with the headings.

    The first quote of a DataFrame or of dicts is row 1.
    """
    if hasattr(source, "to_pandas"):
        source = source.to_pandas()
    if hasattr(source, "itertuples"):
        frame = source.reset_index() if any(source.index.names) else source
        names = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in frame.columns]
        names = ["" if str(name).startswith("Unnamed: ") else name for name in names]
        cells = frame.astype(object).where(frame.notna(), "")
        return _grid(enumerate([names, *cells.itertuples(index=False)]))
    if isinstance(source, list | tuple) and source:
        if all(isinstance(row, Mapping) for row in source):
            names = list(dict.fromkeys(name for row in source for name in row))
            return _grid(enumerate([names, *([row.get(name) for name in names] for row in source)]))
        if all(isinstance(row, list | tuple) for row in source):
            return _grid(enumerate(source, 1))
    raise InputError(f"file = {brief(source)} will not do. Give a path, a DataFrame or a list of rows.")


def _sheets(file: IO[bytes], wanted: str | int | None) -> list[SheetCells]:
    from gridrun.claims.files.workbook import Workbook  # only a workbook waits for calamine

    book = Workbook(file)
    names = book.visible or book.names
    if wanted is not None:
        named = [name for name in book.names if name.strip().casefold() == str(wanted).strip().casefold()]
        numbered = names[int(wanted) - 1 : int(wanted)] if str(wanted).isdecimal() else []
        names = named or numbered or (names if wanted == ALL_SHEETS else [])
        if not names:
            raise InputError(f"It has no sheet {quoted(wanted)}. {suggest(wanted, book.names)}")
    grids = []
    for name in names:
        try:
            grids.append(_grid_of_table(book.open(name))._replace(name=name))
        except _TooLong:  # such as the claims, on another sheet of the same workbook
            if len(names) == 1:
                raise
            grids.append(SheetCells({}, name))
    return grids


class _TooLong(InputError):
    """A table with too many rows to be a quote sheet."""


def _grid_of_table(table: RawTable) -> SheetCells:
    grid = _grid(table.rows(None), table.names)
    for (first, column), last in table.merged.items():
        if first in grid.rows and column < len(grid.rows[first]):
            for number in grid.rows.keys() & range(first + 1, min(last, first + MOST_ROWS) + 1):
                grid.rows[number][column] = grid.rows[first][column]
    currencies = {
        (int(row), column): currency
        for column, shown in table.currencies.items()
        for currency, rows in shown.items()
        for row in rows
    }
    return grid._replace(delimiter=table.delimiter, currencies=currencies, remarks=tuple(table.remarks))


def _grid(rows: Iterable[tuple[int, Sequence[Any]]], names: Sequence[str] | None = None) -> SheetCells:
    filled: dict[int, list[Cell]] = {0: list(map(_cell, names))} if names else {}
    for number, written in rows:
        cells = list(map(_cell, written[:_MOST_COLUMNS]))
        if any(cell != "" for cell in cells):
            filled[number] = cells
        if len(filled) > MOST_ROWS:
            raise _TooLong(f"It has over {MOST_ROWS:,} rows, which is too many for a quote sheet.")
    width = max(map(len, filled.values()), default=0)
    return SheetCells({number: cells + [""] * (width - len(cells)) for number, cells in filled.items()})


def _cell(value: Any) -> Cell:
    if value is None:
        return ""
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        return "" if math.isnan(value) else "unlimited" if value == math.inf else float(value)
    if isinstance(value, list | tuple):
        return "+".join(map(str, value))
    text = value.isoformat() if isinstance(value, date) else unicodedata.normalize("NFKC", str(value))
    return " ".join("".join(c for c in text if unicodedata.category(c) != "Cf").split())
