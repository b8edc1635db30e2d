"""The rows of a table that hold quotes, with the cells that they leave to the rows above."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from gridrun.claims.quotes.columns import SheetColumn, folded
from gridrun.claims.quotes.grids import Cell, text_of
from gridrun.claims.quotes.headings import OF_THE_COVER, PRICES
from gridrun.claims.quotes.keys import setting
from gridrun.claims.quotes.layout import Block
from gridrun.claims.quotes.notation import is_a_cover, is_a_number, says_no_quote
from gridrun.claims.quotes.remarks import Remarks
from gridrun.errors import InputError, suggest
from gridrun.text.labels import quoted

YEARLY_TERMS = ("reinstatements", "reinstatement_rate", "aggregate_deductible", "aggregate_limit", "corridor")
_OF_THE_LAYER = (*OF_THE_COVER, *YEARLY_TERMS, "quota_share", "kind", "label", "subject_premium", "currency")
_LEFT_BLANK = ("lines", "programme", "structure", "reinsurer", "year")  # written once for a group of rows
_NAMES = (*_LEFT_BLANK, "label", "cover", "retention", "limit", "")
_DITTO = re.compile(r"(?i)[\"”″〃]|''|′′|-?\"-?|ditto|dito|do\.|idem|(?:same )?as above|same")
_TOTAL = re.compile(
    r"(?i)(?:(?:grand|sub|programme)[ -]?)?(?:total|sum|summe|gesamt|average)s?\b.*|.* (?:sub)?total:?"
)
_QUOTA_SHARE = re.compile(
    r"(?i)(?:\d+ ?% )?(?:quota[ -]?share|qs|surplus(?: treaty)?|proportional)(?: \d+ ?%)?"
)


@dataclass(frozen=True)
class Entry:
    """One row that has a layer, and prices for it."""

    block: Block
    number: int
    cells: Sequence[Cell]
    section: str  # the text that stands alone in a row above it

    @property
    def place(self) -> str:
        return self.block.grid.place(self.number)

    def filled(self, *roles: str) -> list[tuple[SheetColumn, Cell]]:
        """Return the cells of the columns with these roles, but for the blank ones."""
        cells = ((column, self.cells[column.index]) for column in self.block.having(*roles))
        return [(column, cell) for column, cell in cells if cell != ""]

    def text(self, role: str) -> str:
        """Return the words in the columns with this role."""
        return " ".join(dict.fromkeys(text_of(cell) for _, cell in self.filled(role)))


def entries_of(block: Block, keys: Mapping[str, Any], remarks: Remarks) -> Iterator[Entry]:
    """Yield the rows of quotes. Titles, notes and totals are passed over, and anything else is refused."""
    grid, picks = block.grid, _picks(block, keys.get("pick", ()))
    above: Entry | None = None
    section = _section_before(block)
    for number in block.rows:
        if number in keys.get("skip_rows", ()):
            continue
        entry = Entry(block, number, grid.rows[number], section)
        if is_a_note(entry.cells):
            above, section = None, text_in(entry.cells)
        elif _is_a_total(entry):
            remarks.add("Totals are left out: {}.", entry.place)
        elif any(_QUOTA_SHARE.fullmatch(text_of(cell)) for _, cell in entry.filled("kind", "cover", "label")):
            remarks.warn(
                "Only layers are priced from quotes, so the quota share in {} is left out.", entry.place
            )
        else:
            above = entry = _completed(entry, above, remarks)
            if all(folded(text_of(entry.cells[index])) in values for index, values in picks.items()):
                yield entry


def is_a_note(cells: Sequence[Cell]) -> bool:
    """Return whether a row is a title, a note or the name of a section: words, and no figure by itself."""
    filled = [cell for cell in cells if cell != ""]
    if any(map(is_a_number, filled)):
        return len(filled) == 2 and text_of(filled[0]).endswith(":")
    return len(set(filled)) == 1 or (
        len(filled) <= 2 and not any(map(is_a_cover, filled)) and _all_speak(filled)
    )


def _all_speak(cells: Sequence[Cell]) -> bool:
    return not any(map(says_no_quote, cells))


def text_in(cells: Sequence[Cell]) -> str:
    return " ".join(dict.fromkeys(text_of(cell) for cell in cells if cell != ""))


def _section_before(block: Block) -> str:
    """Return the note just above the table's headings, which may name it."""
    rows = block.grid.rows
    before = [number for number in rows if number < min(block.rows, default=0)][-3:-1]
    notes = [rows[number] for number in before if len(set(rows[number]) - {""}) == 1]
    return text_in(notes[-1]) if notes else ""


def _is_a_total(entry: Entry) -> bool:
    """A total says so, or has figures and names nothing: no line, no reinsurer and no retention."""
    if any(_TOTAL.fullmatch(text_of(cell)) for _, cell in entry.filled(*_NAMES)):
        return True
    if _TOTAL.fullmatch(text_of(next(cell for cell in entry.cells if cell != ""))):
        return True
    return not entry.filled(*_LEFT_BLANK, *YEARLY_TERMS, "label", "cover", "retention", "quota_share")


def _completed(entry: Entry, above: Entry | None, remarks: Remarks) -> Entry:
    """Return the entry with the cells that it leaves to the row above."""
    if above is None:
        return entry
    block, cells = entry.block, list(entry.cells)
    inherited = {column.role for column in block.columns if _DITTO.fullmatch(text_of(cells[column.index]))}
    cells = [above.cells[i] if _DITTO.fullmatch(text_of(cell)) else cell for i, cell in enumerate(cells)]
    roles: tuple[str, ...] = _LEFT_BLANK
    names_no_line = bool(block.having("lines")) and not entry.filled("lines")
    if not entry.filled(*OF_THE_COVER) and entry.text("lines") in ("", above.text("lines")):
        roles += _OF_THE_LAYER  # another price for the same layer
    elif names_no_line and not entry.filled("reinstatements", "reinstatement_rate"):
        roles += ("reinstatements", "reinstatement_rate")
    for column in block.having(*roles):
        if cells[column.index] == "" and above.cells[column.index] != "":
            cells[column.index] = above.cells[column.index]
            inherited.add(column.role)
    if entry.filled(*PRICES, "price"):
        for column in block.having(*inherited):
            heading = quoted(column.heading).replace("{", "{{").replace("}", "}}")
            remarks.add(f"Column {heading} is taken from the row above in {{}}.", entry.place)
    return Entry(block, entry.number, cells, entry.section)


def _picks(block: Block, picks: Sequence[str]) -> dict[int, set[str]]:
    """Return for each column that the key `pick` names the values to be read."""
    by_heading = {folded(column.heading): column.index for column in block.columns}
    wanted: dict[int, set[str]] = {}
    for heading, _, value in (pick.partition("=") for pick in picks):
        if folded(heading) not in by_heading:
            headings = [column.heading for column in block.columns]
            raise InputError(
                f"{setting('pick', repr(heading))} names no column. {suggest(heading, headings)}"
            )
        wanted.setdefault(by_heading[folded(heading)], set()).add(folded(value))
    return wanted
