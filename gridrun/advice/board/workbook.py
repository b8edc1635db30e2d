"""The advice as a workbook: a sheet for each subject, with amounts as numbers and words as text."""

import io
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gridrun.advice.board.layout import BoardTable, Kind
from gridrun.advice.board.past_years import remarks_on, tables_for_tracing
from gridrun.advice.board.tables import board_tables
from gridrun.advice.renewal.result import Renewal
from gridrun.analysis.tables.files import replacing
from gridrun.text.labels import printable
from gridrun.version import __version__

SHEETS = {
    "options": "Options",
    "treaties": "Treaties",
    "by_line": "By line",
    "accounts": "Account",
    "frontier": "Frontier",
    "quotes": "Quotes",
    "burning_cost": "Burning cost",
    "both_views": "Claims and profile",
    "stresses": "Other assumptions",
    "assumptions": "Assumptions",
}
_WIDTH_OF_NUMBERS, _WIDEST_TEXT, _WIDTH_OF_PROSE = 16, 60, 120  # in characters
_LARGE = 1000  # from here up, an amount is shown without decimals


def write_workbook(renewal: Renewal, destination: Path) -> None:
    import xlsxwriter  # only a workbook needs it

    # Packed in memory, so that a full disk is an error of the write below.
    with xlsxwriter.Workbook(packed := io.BytesIO(), {"in_memory": True}) as book:
        book.set_properties({"title": "Advice on the renewal", "comments": f"Made by gridrun {__version__}"})
        writer = _SheetWriter(book)
        warnings = [f"Warning: {each}" for each in renewal.warnings]
        writer.prose("Advice", renewal.headline, [*renewal.summary, *warnings])
        for subject, tables in board_tables(renewal)._asdict().items():
            if tables:
                writer.tables(SHEETS[subject], tables)
        for name, table in tables_for_tracing(renewal.burning_costs).items():
            writer.tables(name, [table])
        notes = [*renewal.notes, *remarks_on(renewal.burning_costs)]
        writer.prose("Files", f"Read from {', '.join(renewal.files)}", notes)
    with replacing(destination) as draft:
        draft.write_bytes(packed.getvalue())


class _SheetWriter:
    """Text is always written as such, so that a name that starts with = is never a formula."""

    def __init__(self, book: Any) -> None:
        self._book, self._formats = book, dict[str, Any]()

    def _format(self, **properties: Any) -> Any:
        if (key := repr(properties)) not in self._formats:
            self._formats[key] = self._book.add_format({"valign": "top", **properties})
        return self._formats[key]

    def _sheet(self, name: str) -> Any:
        sheet = self._book.add_worksheet(name)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        return sheet

    def prose(self, name: str, first: str, paragraphs: Sequence[str]) -> None:
        sheet = self._sheet(name)
        sheet.set_column(0, 0, _WIDTH_OF_PROSE)
        for row, text in enumerate([first, *paragraphs]):
            sheet.write_string(row, 0, printable(text), self._format(text_wrap=True, bold=not row))

    def tables(self, name: str, tables: Sequence[BoardTable]) -> None:
        sheet, top, widths = self._sheet(name), 0, dict[int, int]()
        for table in tables:
            sheet.write_string(top, 0, printable(table.title), self._format(bold=True, font_size=12))
            for column, heading in enumerate(table.headings):
                is_text = heading.kind is Kind.TEXT
                style = self._format(
                    bold=True, text_wrap=True, bottom=1, align="left" if is_text else "right"
                )
                sheet.write_string(top + 1, column, printable(heading.text), style)
                cells = [row[column] for row in table.rows]
                self._column(sheet, top + 2, column, heading.kind, cells, table.ends_in_total)
                longest = max(len(str(cell)) for cell in cells) + 2 if is_text else 0
                widths[column] = max(widths.get(column, _WIDTH_OF_NUMBERS), min(longest, _WIDEST_TEXT))
            top += len(table.rows) + 2
            sheet.write_string(top, 0, printable(table.note), self._format(italic=True))
            top += 2
        for column, width in widths.items():
            sheet.set_column(column, column, width)

    def _column(
        self, sheet: Any, top: int, column: int, kind: Kind, cells: Sequence[str | float], ends_in_total: bool
    ) -> None:
        is_large = any(not isinstance(cell, str) and _LARGE <= abs(cell) < math.inf for cell in cells)
        digits = "0.00%" if kind is Kind.SHARE else "#,##0" if is_large else "#,##0.00"
        digits = "0" if kind is Kind.LABEL else digits
        for row, cell in enumerate(cells):
            weight = {"bold": True, "top": 1} if ends_in_total and row == len(cells) - 1 else {}
            if isinstance(cell, str):
                sheet.write_string(top + row, column, printable(cell), self._format(text_wrap=True, **weight))
            elif math.isfinite(cell):
                sheet.write_number(top + row, column, cell, self._format(num_format=digits, **weight))
            elif not math.isnan(cell):
                sheet.write_string(top + row, column, "infinite", self._format(align="right", **weight))
