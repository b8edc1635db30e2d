"""Excel workbooks, read by calamine."""

import io
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from xml.etree import ElementTree

import python_calamine as calamine

from gridrun.claims.files.table import Row, Table
from gridrun.claims.files.xlsx_survey import SheetSurvey, Survey
from gridrun.errors import InputError
from gridrun.wording import counted


class Workbook:
    def __init__(self, data: bytes) -> None:
        with _damage_refused():
            # An xls file needs no survey: its sheets cannot exceed the limits.
            self._survey = Survey(zipfile.ZipFile(io.BytesIO(data))) if data.startswith(b"PK") else None
            self._book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [s for s in self._book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
        self.names = [sheet.name for sheet in sheets]
        self.visible = [sheet.name for sheet in sheets if sheet.visible == calamine.SheetVisibleEnum.Visible]

    def open(self, name: str) -> Table:
        with _damage_refused():
            survey = self._survey.sheet(name) if self._survey else SheetSurvey()
            sheet = self._book.get_sheet_by_name(name)

        def rows(_: Collection[int] | None) -> Iterator[Row]:
            number = 0
            if sheet.start is not None:
                # calamine gives the empty rows above a table, but not the empty columns to its left.
                margin: list[object] = [""] * sheet.start[1]
                for number, cells in enumerate(sheet.iter_rows(), 1):
                    row = margin + list(cells) if margin else cells
                    yield (
                        number,
                        _patched(row, survey.unreadable[number]) if number in survey.unreadable else row,
                    )
            for later in sorted(row for row in survey.unreadable if row > number):
                yield later, _patched([], survey.unreadable[later])

        hidden = (
            f"The sheet has {counted(survey.hidden_rows, 'hidden or filtered row')}, read like the others."
        )
        return Table(rows, remarks=[hidden] if survey.hidden_rows else [])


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
        KeyError,
        EOFError,
        OSError,
        RuntimeError,  # zipfile's answer to an encrypted archive
    ) as error:
        raise InputError(
            f"It cannot be read as a workbook ({str(error)!r}). Open it and save it again, as xlsx or CSV."
        ) from None
