"""The rows of a risk profile as numbers. Totals, notes and rows that were not picked are left out."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from gridrun.claims.columns.totals import labelled_totals
from gridrun.claims.keys import option
from gridrun.claims.profiles import cells
from gridrun.claims.profiles.columns import ProfileColumn, ProfileTable
from gridrun.claims.quotes.columns import folded, has_figures
from gridrun.claims.quotes.grids import Cell, text_of
from gridrun.claims.quotes.headings import Unit, unit_in
from gridrun.claims.quotes.notation import Notation, is_a_number
from gridrun.claims.quotes.remarks import Remarks
from gridrun.errors import InputError, about
from gridrun.text.labels import quoted
from gridrun.text.numbers import money

_BOUNDS = ("band", "from", "to")
_AMOUNTS = ("sum_insured", "average", "premium", "average_premium")
_FIGURES = ("risks", *_AMOUNTS)
_SAYS_A_UNIT = re.compile(r"(?i)000|thousand|million|billion|\bmio\b|\btsd\b")
_ROUNDED_TOTAL = 0.005  # relative: how far a total may be from the sum of rounded figures


@dataclass
class ProfileRow:
    number: int
    cells: Sequence[Cell]
    section: str  # the last heading of a section above it
    low: float | None = None
    high: float | None = None
    figures: dict[str, float] = field(default_factory=dict)  # by role. A blank cell has none

    @property
    def place(self) -> str:
        return f"row {self.number}"

    @property
    def bounds(self) -> tuple[float, float]:
        return self.low or 0.0, math.inf if self.high is None else self.high


class RowReader:
    """Reads the rows of one table, in its notation and its units."""

    def __init__(
        self, table: ProfileTable, keys: Mapping[str, Any], remarks: Remarks, unit_of_bands: float | None
    ) -> None:
        """Any `unit_of_bands` takes the place of the whole sheet's, for bands whose heading has none."""
        self._table, self._keys, self._remarks = table, keys, remarks
        self._unit_of_bands = unit_of_bands
        for role in _FIGURES:  # rival columns are no fault of any one row
            table.the(role)
        used = [column.index for column in table.columns if column.role]
        written = (table.grid.rows[row][index] for row in table.rows for index in used)
        self.notation = Notation.of(written, table.grid.delimiter, keys.get("decimal"))
        self._of_sheet = self._unit_in_notes()
        self.currencies = {column.unit.currency for column in table.having(*_BOUNDS, *_AMOUNTS)}
        self.currencies |= {self._of_sheet.currency, *table.grid.currencies.values()}

    def rows(self) -> list[ProfileRow]:
        """Return the bands. A row of totals is checked against those above it."""
        bands: list[ProfileRow] = []
        section, picks = "", self._picks()
        for number in self._table.rows:
            row = ProfileRow(number, self._table.grid.rows[number], section)
            if number in self._keys.get("skip_rows", ()):
                continue
            if self._is_a_note(row):
                texts = [text_of(cell) for cell in row.cells if cell != ""]
                section = texts[0] if len(texts) == 1 else section
            elif all(folded(text_of(row.cells[index])) in wanted for index, wanted in picks.items()):
                with about(row.place):
                    self._read(row, bands)
        return bands

    def _is_a_note(self, row: ProfileRow) -> bool:
        figures = [row.cells[column.index] for column in self._table.having(*_FIGURES)]
        bounds = [row.cells[column.index] for column in self._table.having(*_BOUNDS)]
        return not (has_figures([*figures, *bounds]) or any(map(cells.ends_of, bounds)))

    def _picks(self) -> dict[int, set[str]]:
        wanted: dict[int, set[str]] = {}
        for heading, _, value in (pick.partition("=") for pick in self._keys.get("pick", ())):
            wanted.setdefault(self._table.named(heading).index, set()).add(folded(value))
        return wanted

    def _read(self, row: ProfileRow, bands: list[ProfileRow]) -> None:
        is_total = bool(labelled_totals(row.cells))
        for role in _FIGURES:
            column = self._table.the(role)
            cell = row.cells[column.index] if column else ""
            # The mean of an empty band is often a spreadsheet's #DIV/0!.
            may_be_text = is_total or role.startswith("average")
            if column and not cells.is_nothing(cell) and (is_a_number(cell) or not may_be_text):
                with about(f"column {quoted(column.heading)}"):
                    row.figures[role] = self._amount(cell, column)
        if not is_total and self._is_in_words(row) and self._adds_up(row, bands):  # such as "All bands"
            is_total = True
        if not is_total:
            self._read_bounds(row)
            is_total = row.low is None and row.high in (None, math.inf) and self._adds_up(row, bands)
        if not is_total:
            bands.append(row)
            return
        self._remarks.add("The totals in {} are left out.", row.place)
        if "premium" in row.figures and bands and not self._adds_up(row, bands) and "pick" not in self._keys:
            self._remarks.warn(
                "The total premium in {} is not that of the bands above it. Check that none is missing.",
                row.place,
            )

    def _is_in_words(self, row: ProfileRow) -> bool:
        """Return whether the row has words without any digit where its band belongs."""
        text = "".join(text_of(row.cells[column.index]) for column in self._table.having(*_BOUNDS))
        return bool(text) and not any(map(str.isdigit, text))

    def _adds_up(self, row: ProfileRow, bands: Sequence[ProfileRow]) -> bool:
        """Return whether the row's figures are the sums of the last two or more bands."""
        roles: list[str] = [role for role in ("risks", "premium") if role in row.figures]
        least = 2 if not labelled_totals(row.cells) else 1

        def is_sum_of(last: Sequence[ProfileRow], role: str) -> bool:
            total = sum(band.figures.get(role, 0) for band in last)
            return math.isclose(total, row.figures[role], rel_tol=_ROUNDED_TOTAL)

        # Without bounds to lack, only the sum of all rows above is taken for a total.
        is_plain_list = least == 2 and not self._table.having(*_BOUNDS)
        starts = range(len(bands) - least + 1)[: 1 if is_plain_list else None]
        if is_plain_list and "sum_insured" in row.figures and "risks" not in row.figures:
            roles.append("sum_insured")
        return bool(roles) and any(all(is_sum_of(bands[start:], role) for role in roles) for start in starts)

    def _read_bounds(self, row: ProfileRow) -> None:
        ends = self._table.having("from", "to")
        for column in filter(None, map(self._table.the, ("from", "to") if ends else ("band",))):
            cell = row.cells[column.index]
            if bounds := cells.bounds_in(cell, self.notation, self._scale(column)):
                row.low = row.low if bounds[0] is None else bounds[0]
                row.high = bounds[1]
            elif column.role == "to" and cells.says_no_top(cell):
                row.high = row.high or math.inf
            elif is_a_number(cell):
                setattr(row, "low" if column.role == "from" else "high", self._amount(cell, column))
            elif column.role == "from" and cells.ends_of(f"{cell} 1") == (
                "1",
                "",
            ):  # "over", before the amount
                row.low, row.high = self._amount_beside(row), math.inf
                return
            elif not (cells.is_nothing(cell) or cells.ends_of(f"{cell} 1")):
                raise InputError(
                    f'{quoted(text_of(cell))} is no band. Write it as in "1m - 2.5m", "up to 1m" or "over '
                    f'25m", or leave the row out: {option("skip_rows", [row.number])}.'
                )

    def _amount_beside(self, row: ProfileRow) -> float | None:
        column = self._table.the("to")
        return self._amount(row.cells[column.index], column) if column else None

    def _amount(self, cell: Cell, column: ProfileColumn) -> float:
        number = cells.number_in(cell, self.notation)
        self.currencies.add(number.currency)
        return cells.scaled(number, 1.0 if column.role == "risks" else self._scale(column))

    def _scale(self, column: ProfileColumn) -> float:
        of_bands = self._unit_of_bands if column.role in _BOUNDS else None
        scale = column.unit.scale or of_bands or self._of_sheet.scale or self._keys.get("profile_unit", 1.0)
        if scale != 1:
            self._remarks.add(f"Amounts are taken to be in {money(scale)}s in {{}}.", quoted(column.heading))
        return float(scale)

    def _unit_in_notes(self) -> Unit:
        """Return the unit that a title or a footnote gives for the whole sheet."""
        rows, titles = self._table.grid.rows, self._table.titles
        apart = (row for number, row in rows.items() if number in titles or len(row) - row.count("") == 1)
        notes = [cell for row in apart for cell in row if isinstance(cell, str) and not cells.ends_of(cell)]
        units = [(unit_in(note)[0], note) for note in notes if note]
        scales = {u.scale for u, note in units if u.scale and (u.currency or _SAYS_A_UNIT.search(note))}
        if len(scales) > 1:
            raise InputError("its titles and notes name several units. Put them in the headings.")
        return Unit(min(scales, default=None), max((unit.currency for unit, _ in units), default=""))
