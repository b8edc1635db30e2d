"""A look through an ods file's XML for what calamine would choke on or pass over.

calamine loads every sheet at once, and writes out each repeated row, cell and space. It reports no merged
cells, and gives an error value, or a formula with no saved value, as an empty cell.
"""

import zipfile
from datetime import date
from typing import NoReturn
from xml.parsers import expat

from gridrun.claims.files.number_formats import currency_in
from gridrun.claims.files.raw_table import BLOCK_BYTES, MAX_CELLS, check_bytes, check_rows, refuse_size
from gridrun.claims.files.xlsx_inspection import DAY_ZERO_1904, UNCALCULATED, SheetNotes, column_letters
from gridrun.errors import InputError

# calamine goes by these prefixes, not by their namespaces.
_CELLS = ("table:table-cell", "table:covered-table-cell")
_VALUES = frozenset(f"office:{kind}value" for kind in ("", "string-", "date-", "time-", "boolean-"))
_MOST_UNREADABLE = 1_000_000  # cells; each is listed, and one repeated cell can stand for any number
_WIDEST_WITH_CURRENCY = 200  # columns; one repeated cell can stand for a whole sheet
_LONGEST_TAG = 4 * BLOCK_BYTES  # the parser holds a tag whole


class OdsInspection:
    """Raises InputError for what is too large, and zipfile's or expat's errors for what is damaged."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._sheets: dict[str, SheetNotes] = {}
        self._sheet = SheetNotes()
        self._cells_before = self._text = self._unreadable = 0  # in all sheets
        self._height = self._width = 0  # of the filled part of this sheet
        self._row = self._column = 0  # the last of those that the current tag stands for, from 1
        self._rows = self._columns = 1  # how many it stands for
        self._is_hidden = False
        self._awaits_currency = False  # whether the current cell is a number, whose text may show one
        self.day_zero: date | None = None
        _count_tags(archive)
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.CharacterDataHandler = self._start, self._characters
        parser.EntityDeclHandler = _refuse_entities
        with archive.open("content.xml") as stream:
            while block := stream.read(BLOCK_BYTES):
                parser.Parse(block)
                if stream.tell() - parser.CurrentByteIndex > _LONGEST_TAG:
                    refuse_size("has a cell that is too long", f"{_LONGEST_TAG / 1e6:.0f} MB")
            parser.Parse(b"", True)

    def sheet(self, name: str) -> SheetNotes:
        return self._sheets[name]

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in _CELLS:
            self._columns = _times(attributes, "table:number-columns-repeated")
            self._column += self._columns
            self._awaits_currency = False
            if (
                "office:value-type" in attributes
                or "table:formula" in attributes
                or _VALUES & attributes.keys()
            ):
                self._filled_cell(attributes)
        elif tag == "table:table-row":
            self._rows = _times(attributes, "table:number-rows-repeated")
            self._row, self._column = self._row + self._rows, 0
            self._is_hidden = attributes.get("table:visibility", "visible") != "visible"
        elif tag == "text:s":
            self._add_text(_times(attributes, "text:c"))
        elif tag == "office:annotation":
            self._awaits_currency = False
        elif tag == "table:null-date" and attributes.get("table:date-value", "").startswith("1904"):
            self.day_zero = DAY_ZERO_1904
        elif tag == "table:table":
            self._sheet = self._sheets[attributes.get("table:name", "")] = SheetNotes()
            self._cells_before += self._height * self._width
            self._height = self._width = self._row = 0

    def _filled_cell(self, attributes: dict[str, str]) -> None:
        if self._row > self._height or self._column > self._width:
            self._height, self._width = self._row, max(self._width, self._column)
            check_rows(self._height, "has at least")
            if self._cells_before + self._height * self._width > MAX_CELLS:
                refuse_size(
                    f"has cells out to column {self._width:,} and row {self._height:,}",
                    f"{MAX_CELLS:,} cells in the rectangles that its sheets span",
                )
        if self._is_hidden:
            self._sheet.hidden_rows += self._rows
            self._is_hidden = False
        if "table:number-rows-spanned" in attributes:
            last = self._row + _times(attributes, "table:number-rows-spanned") - 1
            self._sheet.merged[self._row, self._column - 1] = last
        if "office:currency" in attributes:
            self._show_in(attributes["office:currency"].upper())
        else:
            self._awaits_currency = attributes.get("office:value-type") in ("float", "currency")
        if "office:string-value" in attributes:
            self._add_text(len(attributes["office:string-value"]))
        if attributes.get("calcext:value-type") == "error":
            self._mark("an error value in cell {0}")
        elif "table:formula" in attributes:
            self._add_text(len(attributes["table:formula"]))
            if attributes.get("office:value-type") != "string" and not _VALUES & attributes.keys():
                self._mark(UNCALCULATED)

    def _mark(self, form: str) -> None:
        self._unreadable += self._rows * self._columns
        if self._unreadable > _MOST_UNREADABLE:
            refuse_size("has too many errors and formulas without a value", f"{_MOST_UNREADABLE:,}")
        for row in range(self._row - self._rows + 1, self._row + 1):
            for column in range(self._column - self._columns, self._column):
                self._sheet.unreadable.setdefault(row, {})[column] = form.format(
                    f"{column_letters(column)}{row}"
                )

    def _show_in(self, currency: str) -> None:
        self._awaits_currency = False
        for column in range(self._column - self._columns, min(self._column, _WIDEST_WITH_CURRENCY)):
            self._sheet.show_in(currency, column, range(self._row - self._rows + 1, self._row + 1))

    def _characters(self, text: str) -> None:
        if self._awaits_currency:
            sign = text.strip("0123456789.,-() \n")
            currency = currency_in(sign[:40]) if sign else None
            if currency:
                self._show_in(currency)
        if len(text) > 20 and not text.isspace():  # shorter ones take no more room than their cells
            self._add_text(len(text))

    def _add_text(self, length: int) -> None:
        self._text += length * self._rows * self._columns
        check_bytes(self._text, "has text that unpacks to over")


def _count_tags(archive: zipfile.ZipFile) -> None:
    """Refuse too many rows by a count that is much quicker than parsing them."""
    rows = 0
    with archive.open("content.xml") as stream:
        while block := stream.read(BLOCK_BYTES):
            rows += block.count(b"<table:table-row")
            check_rows(rows, "has at least")


def _times(attributes: dict[str, str], name: str) -> int:
    if (text := attributes.get(name)) is None:
        return 1
    # A count of more digits does not fit in 64 bits.
    if not text.isdecimal() or len(text) > 18:
        raise InputError(f"It is damaged: {name} is {text[:20]!r}. Open it and save it again.")
    return int(text)


def _refuse_entities(*_: object) -> NoReturn:
    raise InputError("It declares XML entities, which no spreadsheet does. Open it and save it again.")
