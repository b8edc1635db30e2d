"""Workbooks (xlsx, xls and ods), read by calamine."""

import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import IO
from xml.etree import ElementTree
from xml.parsers.expat import ExpatError

import python_calamine as calamine

from gridrun.claims.files.number_formats import currencies_in_xls
from gridrun.claims.files.ods_inspection import OdsInspection
from gridrun.claims.files.raw_table import RawTable, Row, check_bytes
from gridrun.claims.files.xlsx_inspection import DAY_ZERO_1904, SheetNotes, XlsxInspection
from gridrun.declarations import Caution
from gridrun.errors import InputError
from gridrun.text.labels import listed, quoted
from gridrun.text.numbers import counted

# In an xls file: the record Date1904, switched on, and the start of the record that follows it.
_XLS_1904 = bytes.fromhex("2200 0200 0100 0e00 0200")


class Workbook:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        with _damage_refused():
            # An xls file needs no inspection: its sheets cannot exceed the limits.
            self._inspection = _inspect(zipfile.ZipFile(file)) if file.read(2) == b"PK" else None
            if isinstance(
                self._inspection, XlsxInspection
            ):  # calamine would load all text before any sheet is checked
                shown = self._inspection.shown
            else:
                sheets = [s for s in self._book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
                shown = {sheet.name: sheet.visible == calamine.SheetVisibleEnum.Visible for sheet in sheets}
        self.names = list(shown)
        self.visible = [name for name in shown if shown[name]]

    @cached_property
    def _book(self) -> calamine.CalamineWorkbook:
        self._file.seek(0)
        return calamine.CalamineWorkbook.from_filelike(self._file)

    def open(self, name: str) -> RawTable:
        with _damage_refused():
            notes = self._inspection.sheet(name) if self._inspection else SheetNotes()
            # calamine cannot report the merged cells of an ods file, so there the notes have them.
            is_ods = isinstance(self._inspection, OdsInspection)
            sheet = self._book.get_sheet_by_name(name, load_merged_cells=not is_ods)
            ranges = () if is_ods else sheet.merged_cell_ranges
        merged = notes.merged | {
            (top + 1, left): bottom + 1 for (top, left), (bottom, _) in ranges if bottom > top
        }

        def rows(_: Collection[int] | None) -> Iterator[Row]:
            number = 0
            if sheet.start is not None:
                # calamine gives the empty rows above a table, but not the empty columns to its left.
                margin: list[object] = [""] * sheet.start[1]
                try:
                    for number, cells in enumerate(sheet.iter_rows(), 1):
                        row = margin + list(cells) if margin else cells
                        unreadable = notes.unreadable.get(number)
                        yield number, _patched(row, unreadable) if unreadable else row
                except BaseException as error:  # Rust's panic is no Exception, and cannot be imported
                    if not isinstance(error, OverflowError) and type(error).__name__ != "PanicException":
                        raise
                    raise self._out_of_range(name, number + 1) from None
            for later in sorted(row for row in notes.unreadable if row > number):
                yield later, _patched([], notes.unreadable[later])

        hidden = (
            f"The sheet has {counted(notes.hidden_rows, 'hidden or filtered row')}, read like the others."
        )
        remarks = [hidden] if notes.hidden_rows else []
        table = RawTable(rows, remarks=remarks, merged=merged, currencies=notes.currencies)
        if self._inspection:
            table.day_zero = self._inspection.day_zero
        else:
            self._inspect_xls(table)
        return table

    def _inspect_xls(self, table: RawTable) -> None:
        self._file.seek(0)
        data = self._file.read()
        table.day_zero = DAY_ZERO_1904 if _XLS_1904 in data else None
        if len(currencies := currencies_in_xls(data)) > 1:
            table.remarks.append(
                Caution(
                    f"The workbook has cells formatted in {listed([quoted(each) for each in currencies])}, "
                    "but all amounts are taken to be in one currency. Save it as xlsx to have their own "
                    "cells checked."
                )
            )

    def _out_of_range(self, name: str, row: int) -> InputError:
        cell = (
            self._inspection.largest_formatted(name, row)
            if isinstance(self._inspection, XlsxInspection)
            else None
        )
        return InputError(
            f"{f'Cell {cell}' if cell else 'A cell'} in row {row} is formatted as a duration or a date, but "
            "its number is too large for one. Format it as a number, or delete it."
        )


def _inspect(archive: zipfile.ZipFile) -> XlsxInspection | OdsInspection:
    check_bytes(sum(member.file_size for member in archive.infolist()), "unpacks to")
    return OdsInspection(archive) if "content.xml" in archive.namelist() else XlsxInspection(archive)


def _patched(cells: Collection[object], texts: dict[int, str]) -> list[object]:
    padded = [*cells, *[""] * (max(texts) + 1 - len(cells))]
    return [texts.get(column, cell) for column, cell in enumerate(padded)]


@contextmanager
def _damage_refused() -> Iterator[None]:
    try:
        yield
    except calamine.PasswordError:
        raise InputError("It is protected by a password. Save a copy without one.") from None
    except (
        calamine.CalamineError,
        zipfile.BadZipFile,
        zlib.error,
        ElementTree.ParseError,
        ExpatError,
        KeyError,
        EOFError,
        OSError,
        RuntimeError,  # zipfile's answer to an encrypted archive
    ) as error:
        raise InputError(
            f"It cannot be read as a workbook ({str(error)!r}). Open it and save it again, as xlsx or CSV."
        ) from None
