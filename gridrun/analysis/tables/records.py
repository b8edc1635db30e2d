"""Rows as the text of an aligned table, of CSV or of JSON, written as they come."""

import csv
import json
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any, TextIO

from gridrun.text.labels import csv_text, printable
from gridrun.text.numbers import show

Rows = Iterable[Sequence[Any]]

_PAGE_ROWS = 2000  # held at a time. The column widths of a table that is not folded come from its first page
_MOST_FOR_KEYS = 0.7  # the share of a panel's width that its repeated columns may take
_ROW_NUMBER = "#"
_GAP = "  "


def write_csv(columns: Sequence[str], rows: Rows, stream: TextIO) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    for row in chain([columns], rows):
        writer.writerow(csv_text(value) if isinstance(value, str) else value for value in row)


def write_json(columns: Sequence[str], rows: Rows, stream: TextIO) -> None:
    """A list of records in strict JSON, which has no NaN and no infinity."""
    encode = json.JSONEncoder(allow_nan=False).encode
    separator = "\n"
    stream.write("[")
    for row in rows:
        stream.write(separator + encode(dict(zip(columns, map(json_value, row), strict=True))))
        separator = ",\n"
    stream.write("\n]\n")


def json_value(value: Any) -> Any:
    if not isinstance(value, float) or math.isfinite(value):
        return value
    return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"


def write_table(
    columns: Sequence[str], rows: Rows, stream: TextIO, *, width: float = math.inf, keys: int = 0
) -> None:
    """Write aligned columns, a page of rows at a time.

    A table wider than `width` is folded into panels. Each panel repeats the first `keys` columns, which say
    what a row is about. If those would leave too little room, each panel has the rows' numbers instead.
    """
    rows = iter(rows)
    page = _Page.of(columns, list(islice(rows, _PAGE_ROWS)))
    if page.width_of(range(len(columns))) <= width:
        every_column = range(len(columns))
        page.write(every_column, stream)
        stream.writelines(page.line([show(value) for value in row], every_column) for row in rows)
        return
    rows_written = 0
    while True:
        _write_folded(page, stream, width, keys, first_number=rows_written + 1)
        rows_written += len(page.rows)
        page = _Page.of(columns, list(islice(rows, _PAGE_ROWS)))
        if not page.rows:
            return
        stream.write("\n")


@dataclass(frozen=True)
class _Page:
    """Some rows of a table as text, with the width that each column needs."""

    header: list[str]
    rows: list[list[str]]
    widths: list[int]
    is_text: list[bool]  # text is aligned to the left, and numbers to the right

    @classmethod
    def of(cls, columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> "_Page":
        header = [printable(name) for name in columns]
        shown = [[show(value) for value in row] for row in rows]
        widths = [max(map(_width, column)) for column in zip(header, *shown, strict=True)]
        is_text = [any(isinstance(row[column], str) for row in rows) for column in range(len(columns))]
        return cls(header, shown, widths, is_text)

    def numbered(self, first_number: int) -> "_Page":
        """Return the page with a column of row numbers in front."""
        rows = [[str(number), *row] for number, row in enumerate(self.rows, first_number)]
        width = max(len(_ROW_NUMBER), len(rows[-1][0]))
        return _Page([_ROW_NUMBER, *self.header], rows, [width, *self.widths], [False, *self.is_text])

    def width_of(self, panel: Iterable[int]) -> int:
        return sum(self.widths[column] + len(_GAP) for column in panel) - len(_GAP)

    def line(self, cells: Sequence[str], panel: Iterable[int]) -> str:
        padded = []
        for column in panel:
            padding = " " * (self.widths[column] - _width(cells[column]))
            padded.append(cells[column] + padding if self.is_text[column] else padding + cells[column])
        return _GAP.join(padded).rstrip() + "\n"

    def write(self, panel: Sequence[int], stream: TextIO) -> None:
        rule = ["-" * width for width in self.widths]
        stream.writelines(self.line(cells, panel) for cells in [self.header, rule, *self.rows])


def _write_folded(page: _Page, stream: TextIO, width: float, keys: int, first_number: int) -> None:
    if page.width_of(range(keys)) >= _MOST_FOR_KEYS * width:
        page, keys = (page.numbered(first_number), 1) if page.rows else (page, 0)
    for number, panel in enumerate(_panels(page, width, keys)):
        if number:
            stream.write("\n")
        page.write(panel, stream)


def _panels(page: _Page, width: float, keys: int) -> Iterator[list[int]]:
    """Yield the columns of each panel: the keys, and as many others as fit."""
    panel = list(range(keys))
    for column in range(keys, len(page.header)):
        if len(panel) > keys and page.width_of([*panel, column]) > width:
            yield panel
            panel = list(range(keys))
        panel.append(column)
    yield panel


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len  # slow to import, and seldom needed

    return cell_len(text)
