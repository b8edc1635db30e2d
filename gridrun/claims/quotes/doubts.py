"""What a sheet holds beside its quotes, and that may change them: other columns, notes and repeated rows."""

import re
from collections.abc import Sequence
from itertools import combinations

from gridrun.claims.quotes.columns import ASIDE
from gridrun.claims.quotes.entries import Entry, is_a_note, text_in
from gridrun.claims.quotes.grids import text_of
from gridrun.claims.quotes.headings import IS_UNPRICED_TERM, PRICES
from gridrun.claims.quotes.keys import setting
from gridrun.claims.quotes.layout import Block
from gridrun.claims.quotes.notation import is_a_cover, says_no_quote
from gridrun.claims.quotes.remarks import Remarks
from gridrun.claims.quotes.terms import ignoring
from gridrun.errors import InputError
from gridrun.text.labels import listed, quoted

_OF_TERMS = re.compile(
    r"(?i)\b(?:aa[dl]|aggregate|reinst\w*|quota[ -]?share|qs|net of(?! brok)|inur\w*|no[ -]claims?"
    r"|nc[bd]|swing|profit comm\w*|corridor|franchise|multi[ -]?year|[23][ -]years?|sub-?limit"
    r"|drop[ -]?down|exclu\w*|stop[ -]?loss)\b|\d ?@ ?\d"
)


def check_columns(block: Block, entries: Sequence[Entry], remarks: Remarks) -> None:
    """Say which columns are not read. Refuse one that holds a term, or that parts the rows into years."""
    if owners := dict.fromkeys(quoted(c.owner) for c in block.having(*PRICES, "price") if c.owner):
        remarks.add(f"The headings {listed(list(owners))} are taken to name reinsurers.")
    for column in block.having("", ASIDE, "year"):
        cells = {entry.place: entry.cells[column.index] for entry in entries}
        stated = {place: text_of(cell) for place, cell in cells.items() if not says_no_quote(cell)}
        name = quoted(column.heading) if column.heading else f"{column.index + 1}, which has no heading,"
        if column.role == "year" and len(years := sorted(set(stated.values()))) > 1:
            pick = setting("pick", f'"{column.heading}={years[-1]}"')
            raise InputError(f"Column {name} has quotes of {listed(years)}. Choose one, as with {pick}.")
        terms = [place for place, text in stated.items() if not re.fullmatch(r"0(?:[.,]0*)? ?%?", text)]
        if not column.role and terms and IS_UNPRICED_TERM(column.heading):
            raise InputError(
                f"{_sentence(terms[0])}: column {name} holds a term that changes what the layer costs or "
                "pays, and that a quote cannot have. Leave the row out with skip_rows, or the term with "
                f"{ignoring(column)}."
            )
        if column.role == ASIDE and stated:
            remarks.add(f"Column {name} is not used.")
        elif not column.role and stated:
            remarks.warn(
                f"Column {name} is not understood, and is left out. If it changes the terms of a quote, the "
                f"results are wrong. Say what it holds, as with {ignoring(column)}."
            )


def check_notes(block: Block, entries: Sequence[Entry], remarks: Remarks) -> None:
    """Warn of words in titles, notes and comments that seem to state a term."""
    grid = block.grid
    rows = [number for number in (*block.titles, *block.rows) if is_a_note(grid.rows[number])]
    notes = [(grid.place(number), text_in(grid.rows[number])) for number in rows]
    notes += [
        (entry.place, entry.text(role)) for entry in entries for role in ("notes", "structure", "status")
    ]
    places: dict[str, list[str]] = {}
    for place, text in notes:
        if _OF_TERMS.search(text) or (is_a_cover(text) and len(text.split()) > 5):
            places.setdefault(text, []).append(place)
    for text, (first, *_) in places.items():
        remarks.warn(
            f"The words {quoted(text)} in {first} may state a term, but terms are read only from the cover "
            "and from columns of their own."
        )


def check_rivals(rivals: Sequence[tuple[Entry, str]], remarks: Remarks) -> None:
    """Refuse different prices for one layer, within one structure. Each row comes with its reinsurer."""
    for (one, reinsurer), (other, _) in combinations(rivals[:20], 2):
        both = f"{_sentence(one.place)} and {other.place}"
        for column in one.block.having("", ASIDE) if one.block is other.block else ():
            mine, theirs = (text_of(entry.cells[column.index]) for entry in (one, other))
            if mine != theirs and (reinsurer or not column.role):
                role = setting("columns", f'{{{quoted(column.heading)} = "reinsurer"}}')
                raise InputError(
                    f"{both} give two premiums for one layer, and differ in column {quoted(column.heading)}. "
                    f'Choose with pick = "{column.heading}={theirs}", or say what it holds, as with {role}.'
                )
        if reinsurer:
            raise InputError(
                f"{both} give two premiums for one layer, both from {quoted(reinsurer)}. Remove the one "
                f"that no longer holds, or leave it out with {setting('skip_rows', f'[{one.number}]')}."
            )
    for entry, _ in rivals:
        remarks.warn("One layer has several prices in {}. They are taken to be rival quotes.", entry.place)


def _sentence(place: str) -> str:
    return place[0].upper() + place[1:]
