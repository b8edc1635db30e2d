"""The amounts of a quote sheet, brought to the unit of the claims."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from gridrun.claims.files.number_formats import currency_in
from gridrun.claims.quotes.columns import SheetColumn
from gridrun.claims.quotes.entries import Entry, is_a_note, text_in
from gridrun.claims.quotes.grids import Cell
from gridrun.claims.quotes.headings import Unit, unit_in
from gridrun.claims.quotes.layout import Block
from gridrun.claims.quotes.notation import Notation
from gridrun.claims.quotes.remarks import Remarks
from gridrun.errors import InputError
from gridrun.text.amounts import WrittenNumber
from gridrun.text.labels import quoted
from gridrun.text.numbers import money

# In a title, a letter such as M or K names a unit only beside a currency.
_SAYS_A_UNIT = re.compile(r"(?i)000|thousand|million|billion|\bmio\b|\btsd\b")


@dataclass
class Money:
    """Reads amounts, and sees that all of them are in one currency."""

    notation: Notation
    keys: Mapping[str, Any]
    remarks: Remarks
    currency: str = ""
    _first_named_in: str = ""
    _units: dict[int, Unit] = field(default_factory=dict)  # that the titles and notes give, by block

    def of_cell(self, entry: Entry, column: SheetColumn, cell: Cell, most: float = 0.0) -> float:
        """Return the amount in a cell. See `of_number` for `most`."""
        written = self.notation.number(cell)
        if written.is_percentage:
            raise InputError(
                f"{quoted(cell)} in column {quoted(column.heading)} is a percentage, and no amount."
            )
        return self.of_number(entry, column, written, most)

    def of_number(
        self, entry: Entry, column: SheetColumn, written: WrittenNumber, most: float = 0.0
    ) -> float:
        """Return an amount in the unit of the claims.

        An amount with no unit of its own takes that of the row's cover, unless it would then exceed `most`.
        """
        of_sheet = self._unit_of(entry.block)
        shown = entry.block.grid.currencies.get((entry.number, column.index), "")
        own = written.currency or shown or currency_in(entry.text("currency").upper())
        self._note_currency(own or column.unit.currency or of_sheet.currency, entry.place)
        per_unit = 1 / self.keys.get("claims_unit", 1.0)
        if written.is_abbreviated or written.value in (0, math.inf):
            return _rounded(written.value * per_unit)
        scale = column.unit.scale or of_sheet.scale or self.keys.get("unit")
        of_cover = [each.unit.scale for each in entry.block.having("cover", "limit", "retention")]
        if not scale and any(of_cover):
            scale = max(filter(None, of_cover))
            if most and written.value * scale * per_unit > most:
                scale = 1.0
        scale = scale or 1.0
        in_claims = f", and those of the claims in {money(1 / per_unit)}s" if per_unit != 1 else ""
        if scale != 1 or in_claims:
            whose = (
                f"in column {quoted(column.heading)}"
                if any(of_cover) or column.unit.scale
                else "of the sheet"
            )
            self.remarks.add(f"The amounts {whose} are taken to be in {money(scale)}s{in_claims}.")
        return _rounded(written.value * scale * per_unit)

    def _unit_of(self, block: Block) -> Unit:
        if id(block) not in self._units:
            texts = (text_in(cells) for cells in block.grid.rows.values() if is_a_note(cells))
            units = [(unit_in(text)[0], text) for text in texts if not block.grid.is_turned]
            scales = {u.scale for u, text in units if u.scale and (u.currency or _SAYS_A_UNIT.search(text))}
            if len(scales) > 1:
                raise InputError("the sheet's titles and notes name several units. Put them in the headings.")
            currencies = {unit.currency for unit, _ in units} - {""}
            self._units[id(block)] = Unit(
                min(scales, default=None), min(currencies) if len(currencies) == 1 else ""
            )
        return self._units[id(block)]

    def _note_currency(self, currency: str, place: str) -> None:
        if currency and self.currency and currency != self.currency:
            raise InputError(
                f"it has an amount in {currency}, but {self._first_named_in} has one in {self.currency}, and "
                "nothing is converted. Give all amounts in the currency of the claims."
            )
        if currency and not self.currency:
            self.currency, self._first_named_in = currency, place


def _rounded(amount: float) -> float:
    """Return the amount without the rounding error of its scaling, so that 1.1m is 1,100,000."""
    return float(f"{amount:.15g}")
