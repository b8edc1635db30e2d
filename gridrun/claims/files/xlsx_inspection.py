"""A look through an xlsx file's XML for what calamine would choke on or pass over.

calamine allocates the whole rectangle that a sheet spans and a copy of each shared text, aborting the
process if it cannot. It also gives an error value, or a formula with no saved value, as an empty cell.
"""

import posixpath
import re
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from xml.etree import ElementTree

import numpy as np

from gridrun.claims.files.number_formats import currency_of_format
from gridrun.claims.files.raw_table import BLOCK_BYTES, MAX_CELLS, check_bytes, refuse_size
from gridrun.errors import InputError

UNCALCULATED = "the formula in cell {0} was never calculated"
_FILLED = rb"""["'][^>/]*>(?!</)"""  # the rest of a cell's tag, unless the cell is empty
_OUTSIDE_A_TO_Z = re.compile(rb"""r=["'](?:[A-Z]{2}|[A-Z](?:\d{8}|[2-9]\d{6}))""")
_WIDE_COLUMN = re.compile(rb"""r=["']([A-Z]{2,})\d+""" + _FILLED)
_LAST_CELL = re.compile(rb""".*r=["'][A-Z]+(\d+)""" + _FILLED, re.DOTALL)
_CELL = rb"""<(?:\w+:)?c (?=[^>]*\br=["']([A-Z]+)(\d+))"""
_ERROR = re.compile(_CELL + rb"""[^>]*\bt=["']e["'][^>/]*>.*?v>(#[^<]*)""", re.DOTALL)
# A formula of its own, or one shared with a cell above, which leaves the tag empty.
_FORMULA = rb"""[^>/]*>\s*<(?:\w+:)?f\b[^>]*?(?:/>|>([^<]*)</(?:\w+:)?f>)\s*"""
_NO_VALUE = rb"""(?:<(?:\w+:)?v\s*/>|<(?:\w+:)?v>\s*</(?:\w+:)?v>)\s*"""
_END = rb"""</(?:\w+:)?c>"""
_UNSAVED = (
    re.compile(_CELL + _FORMULA + _END),
    re.compile(_CELL + rb"""(?![^>]*\bt=["']str)""" + _FORMULA + _NO_VALUE + _END),  # text can be empty
)
_ZERO = re.compile(_CELL + _FORMULA + rb"<v>0</v>")
_ANY_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_ROW_NUMBER = re.compile(rb"""row [^>]*?\br=["'](\d+)[^>/]*>\s*<(?:\w+:)?c(?![^>]*\br=)[ >]""")
_STYLED = (
    _CELL
    + rb"""(?=[^>]*\bs=["'][1-9])(?![^>]*\bt=["'][^n])[^>/]*>(?:<f[^>]*/>|<f.*?</f>)?\s*<v>([-+.\deE]+)<"""
)
_STYLED_NUMBER = re.compile(_CELL + rb"""(?=[^>]*\bs=["'](\d+))(?![^>]*\bt=["'][^n])[^>/]*>""")
# Excel's own formats for the local currency. A file need not list them if that is the dollar.
_BUILT_IN_CURRENCY = dict.fromkeys(("5", "6", "7", "8", "42", "44"), "$")
DAY_ZERO_1904 = date(1904, 1, 1)
_LARGEST_INDEX = 20_000_000  # bytes of the parts that list the sheets, which are parsed whole
_SHARED = re.compile(rb"""t=["']s["'][^>/]*>\s*<(?:\w+:)?v>(\d+)""")
_HIDDEN_ROW = re.compile(rb"""<(?:\w+:)?row [^>]*hidden=["'](?:1|true)""")


@dataclass
class SheetNotes:
    unreadable: dict[int, dict[int, str]] = field(default_factory=dict)  # row number: column index: text
    hidden_rows: int = 0
    merged: dict[tuple[int, int], int] = field(default_factory=dict)  # where calamine does not report them
    # By column index, the rows whose numbers are shown in each currency.
    currencies: dict[int, dict[str, list[int]]] = field(default_factory=dict)

    def show_in(self, currency: str, column: int, rows: Iterable[int]) -> None:
        self.currencies.setdefault(column, {}).setdefault(currency, []).extend(rows)


class XlsxInspection:
    """Raises InputError for what is too large, and zipfile's or ElementTree's errors for what is damaged."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._members = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
        if "xl/workbook.xml" not in self._members:
            raise InputError(
                "It is a zip archive but no xlsx or ods workbook. Unpack it, or save it as xlsx or CSV."
            )
        links = {link.get("Id"): link for link in self._tree("xl/_rels/workbook.xml.rels")}
        index = self._tree("xl/workbook.xml")
        self._sheets: dict[str, str] = {}
        self.shown: dict[str, bool] = {}  # the worksheets, and whether each is visible
        for sheet in index.iterfind("{*}sheets/{*}sheet"):
            for link in (links[value] for key, value in sheet.items() if key.endswith("}id")):
                if link.get("Type", "").endswith("/worksheet"):
                    name, target = sheet.get("name", ""), posixpath.join("/xl", link.get("Target", ""))
                    self._sheets[name] = posixpath.normpath(target)[1:].lower()
                    self.shown[name] = sheet.get("state", "visible") == "visible"
        # Programs that cannot calculate save 0 for each formula, and ask the spreadsheet to do it.
        self._awaits_calculation = index.find("{*}calcPr[@fullCalcOnLoad='1']") is not None
        settings = index.find("{*}workbookPr")
        is_1904 = settings is not None and settings.get("date1904") in ("1", "true")
        self.day_zero = DAY_ZERO_1904 if is_1904 else None
        self._currencies = self._currencies_by_style()
        lengths = [np.zeros(0, np.int32)]
        if "xl/sharedstrings.xml" in self._members:
            if (
                sum(piece.count(b"</si>") for piece in self._pieces("xl/sharedstrings.xml", b"<si>"))
                > MAX_CELLS
            ):
                refuse_size("has too many texts", f"{MAX_CELLS:,}")
            for piece in self._pieces("xl/sharedstrings.xml", b"<si>"):
                lengths.append(np.fromiter(map(len, piece.split(b"<si>")[1:]), np.int32))
        self._text_lengths = np.concatenate([*lengths, np.zeros(1, np.int32)])

    def _currencies_by_style(self) -> dict[bytes, str]:
        """For each style whose number format shows a currency, that currency."""
        member = self._members.get("xl/styles.xml")
        if member is None or self._archive.getinfo(member).file_size > _LARGEST_INDEX:
            return {}
        styles = self._tree("xl/styles.xml")
        codes = _BUILT_IN_CURRENCY | {
            each.get("numFmtId", ""): each.get("formatCode", "")
            for each in styles.iterfind("{*}numFmts/{*}numFmt")
        }
        return {
            b"%d" % number: currency
            for number, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
            if (currency := currency_of_format(codes.get(style.get("numFmtId", ""), "")))
        }

    def _tree(self, member: str) -> ElementTree.Element:
        if self._archive.getinfo(self._members[member]).file_size > _LARGEST_INDEX:
            refuse_size("has too long a list of sheets and names", f"{_LARGEST_INDEX / 1e6:.0f} MB")
        return ElementTree.fromstring(self._archive.read(self._members[member]))

    def _pieces(self, member: str, tag: bytes) -> Iterator[bytes]:
        """A member's XML in pieces that each start at `tag`, where there is one."""
        rest = b""
        with self._archive.open(self._members[member]) as stream:
            while block := stream.read(BLOCK_BYTES):
                cut = block.rfind(tag)
                piece, rest = (rest + block, b"") if cut < 0 else (rest + block[:cut], block[cut:])
                yield piece
        yield rest

    def sheet(self, name: str) -> SheetNotes:
        notes, widest, height, cells, text = SheetNotes(), "Z", 0, 0, 0
        zeros: list[tuple[bytes, bytes, bytes]] | None = [] if self._awaits_calculation else None
        # Only long shared texts are worth the time that it takes to add up their copies.
        has_long_text, may_hide = self._text_lengths.max() > 200, False
        for piece in self._pieces(self._sheets[name], b"<row "):
            may_hide = may_hide or b">#" in piece or b"<f" in piece or b":f>" in piece
            cells += piece.count(b"c>")  # a cell need not say where it stands
            if cells > MAX_CELLS:
                refuse_size("has too many cells", f"{MAX_CELLS:,}")
            if _OUTSIDE_A_TO_Z.search(piece):
                widest = max([widest, *map(bytes.decode, set(_WIDE_COLUMN.findall(piece)))], key=column_index)
            if last := _LAST_CELL.match(piece):
                height = max(height, int(last[1]))
            if b"<c>" in piece or b"<c t=" in piece or b"<c s=" in piece:
                height = max([height, *map(int, _ROW_NUMBER.findall(piece))])
            if height * (column_index(widest) + 1) > MAX_CELLS:
                raise InputError(
                    f"Its cells reach {f'column {widest} and ' if widest != 'Z' else ''}row {height:,}, and "
                    f"the limit is a rectangle of {MAX_CELLS:,} cells. Delete any stray cell far from the "
                    "table (Ctrl+End leads there), or save the columns of amounts and dates alone."
                )
            if has_long_text:
                used = np.array(_SHARED.findall(piece), dtype=bytes).astype(int)
                text += int(self._text_lengths.take(used, mode="clip").sum())
                check_bytes(text, "has text that unpacks to over")
            if b"hidden=" in piece:
                notes.hidden_rows += len(_HIDDEN_ROW.findall(piece))
        # Only now that the sheet is known to be within the limits are its cells listed.
        for piece in self._pieces(self._sheets[name], b"<row ") if may_hide else ():
            _mark(notes, _ERROR.findall(piece) if b">#" in piece else [], "{1}")
            if formulas := len(_ANY_FORMULA.findall(piece)):
                for unsaved in _UNSAVED:
                    _mark(notes, unsaved.findall(piece), UNCALCULATED)
                if zeros is not None:
                    found = _ZERO.findall(piece)
                    zeros = zeros + found if len(found) == formulas else None
        _mark(notes, zeros or [], UNCALCULATED)
        if len(set(self._currencies.values())) > 1:
            self._note_currencies(name, notes)
        return notes

    def _note_currencies(self, name: str, notes: SheetNotes) -> None:
        for piece in self._pieces(self._sheets[name], b"<row "):
            for column, row, style in _STYLED_NUMBER.findall(piece):
                if style in self._currencies:
                    notes.show_in(self._currencies[style], column_index(column.decode()), [int(row)])

    def largest_formatted(self, name: str, row: int) -> str | None:
        """The cell of a row that has the largest number under a format of its own."""
        pattern = re.compile(_STYLED.replace(rb"(\d+))", rb"""(%d)["'])""" % row, 1))
        found = [
            cell for piece in self._pieces(self._sheets[name], b"<row ") for cell in pattern.findall(piece)
        ]
        return f"{max(found, key=lambda cell: abs(float(cell[2])))[0].decode()}{row}" if found else None


def _mark(notes: SheetNotes, cells: list[tuple[bytes, bytes, bytes]], form: str) -> None:
    for column, row, shown in cells:
        text = form.format((column + row).decode(), shown.decode(errors="replace"))
        notes.unreadable.setdefault(int(row), {})[column_index(column.decode())] = text


def column_letters(index: int) -> str:
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(65 + index % 26)


def column_index(letters: str) -> int:
    """0 for A, 26 for AA."""
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1
