"""What each column of a quote sheet holds, from its heading and its cells."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from gridrun.claims.cells.headings import LINE
from gridrun.claims.quotes.grids import Cell, text_of
from gridrun.claims.quotes.headings import (
    IGNORED,
    IS_ASIDE,
    IS_UNPRICED_TERM,
    PRICES,
    Unit,
    owner_in,
    price_and_owner,
    role_of,
    unit_in,
)
from gridrun.claims.quotes.notation import is_a_cover, is_a_number, says_no_quote

ASIDE = "aside"  # the role of a column that is known to say nothing of the quote
_OF_A_PRICE = (*PRICES, "price")
_OF_A_REINSURER = (*_OF_A_PRICE, "deposit", "share")  # the roles of which each reinsurer may have a column
_YEAR = re.compile(r"(?:19|20)\d\d(?:[/-]\d\d(?:\d\d)?)?")


@dataclass(frozen=True)
class SheetColumn:
    index: int
    heading: str
    role: str  # one of ROLES, ASIDE, or "" if it is not understood
    unit: Unit
    owner: str = ""  # the reinsurer, in a sheet with columns for each


def folded(name: object) -> str:
    return " ".join(str(name).casefold().split())


def has_figures(cells: Sequence[Cell]) -> bool:
    """Return whether a row has an amount or a cover. A heading may be a year, or a unit such as "000"."""
    texts = (text_of(cell) for cell in cells if is_a_number(cell) or is_a_cover(cell))
    return any(not _YEAR.fullmatch(text) and unit_in(text)[1] for text in texts)


def columns_under(
    upper: Sequence[Cell] | None,
    lower: Sequence[Cell],
    body: Sequence[Sequence[Cell]],
    given: Mapping[str, str],
) -> tuple[SheetColumn, ...]:
    """Return the columns that hold anything, under one or two rows of headings."""
    columns, group = [], ""
    table_rows = [row for row in body if has_figures(row)]
    for index, name in enumerate(map(text_of, lower)):
        # A heading that is merged across columns stands in the first of them.
        group = (text_of(upper[index]) if upper else "") or (group if name else "")
        cells = [row[index] for row in table_rows if row[index] != ""]
        column = _by_content(_by_name(index, "" if group == name else group, name, given), cells, given)
        if cells:
            columns.append(column)
    columns = _with_one_cover(_with_owners_settled(_with_prices_found(columns, table_rows)))
    return tuple(column for column in columns if column.role != IGNORED)


def _by_name(index: int, group: str, name: str, given: Mapping[str, str]) -> SheetColumn:
    heading = f"{group} {name}".strip()
    column = SheetColumn(index, heading, "", unit_in(heading)[0])
    if role := given.get(folded(heading)) or given.get(folded(name)):
        return replace(column, role=role, owner=heading if list(given.values()).count(role) > 1 else "")
    if role := role_of(heading):
        return replace(
            column, role=role, owner=_owner_in_brackets(heading) if role in _OF_A_REINSURER else ""
        )
    if IS_ASIDE(name) or IS_ASIDE(group) or IS_ASIDE(re.sub(r"[()\[\]]", " ", heading)):
        return replace(column, role=ASIDE)
    if group and (role := role_of(name)):
        return replace(column, role=role, owner=owner_in(group) if role in _OF_A_REINSURER else "")
    role, owner = ("", "") if IS_UNPRICED_TERM(heading) else price_and_owner(heading)
    return replace(column, role=role, owner=owner if role else "")


def _owner_in_brackets(heading: str) -> str:
    within = re.search(r"[(\[](.*)", heading)
    owner = owner_in(within[1]) if within else ""
    return "" if role_of(owner) or re.search(r"(?i)\b(?:of|on|share|limit|line)\b", owner) else owner


def _by_content(column: SheetColumn, cells: Sequence[Cell], given: Mapping[str, str]) -> SheetColumn:
    """Return the column with the role that its cells show, where a heading such as "Layer" has several."""
    if not cells or folded(column.heading) in given:
        return column
    answers = [cell for cell in cells if not says_no_quote(cell)]
    are_numbers = 2 * sum(map(is_a_number, answers)) > len(answers)
    are_words = bool(answers) and not any(re.search(r"\d", text_of(cell)) for cell in answers)
    are_percentages = are_numbers and all("%" in text_of(cell) for cell in answers if is_a_number(cell))
    are_covers = 2 * sum(map(is_a_cover, cells)) > len(cells)
    role = column.role
    if all(folded(cell) in ("xs", "x/s", "excess of") for cell in cells):
        role = IGNORED  # it stands between the limit and the retention
    elif role in ("", "label", "structure", "programme", "limit") and are_covers:
        role = "cover"
    elif role == "cover" and not any(map(is_a_cover, cells)):
        role = "limit" if are_numbers else "programme"
    elif role in ("lines", "label") and are_percentages:
        role = "share" if role == "lines" else "price"
    elif role in ("price", "share") and are_words:
        role = "lines" if LINE(column.heading) else ""
    elif role == "reinstatement_rate" and any(re.search(r"\d ?(?:@|at )", text_of(cell)) for cell in cells):
        role = "reinstatements"
    return replace(column, role=role)


def _with_prices_found(columns: list[SheetColumn], rows: Sequence[Sequence[Cell]]) -> list[SheetColumn]:
    """Return the columns once it is known which of them hold the prices that are asked now."""

    def holds_prices(column: SheetColumn) -> bool:
        cells = [row[column.index] for row in rows if not says_no_quote(row[column.index])]
        return bool(column.heading) and 2 * sum(map(is_a_number, cells)) >= len(cells)

    # Of "ROL 2025" and "ROL 2026", the first is the expiring one.
    years = {c.owner for c in columns if c.role in _OF_A_REINSURER and _YEAR.fullmatch(c.owner)}
    columns = [
        replace(c, role=c.role if c.owner == max(years) else ASIDE, owner="") if c.owner in years else c
        for c in columns
    ]
    if any(column.role in _OF_A_PRICE for column in columns):
        return [replace(c, role=ASIDE) if c.role == "deposit" else c for c in columns]
    if any(column.role == "deposit" for column in columns):
        return [replace(c, role="premium") if c.role == "deposit" else c for c in columns]
    # Then the columns of figures without a known name are each a reinsurer's.
    unknown = [c for c in columns if not (c.role or IS_UNPRICED_TERM(c.heading)) and holds_prices(c)]
    prices = unknown or [c for c in columns if folded(c.heading) == "quote" and holds_prices(c)]
    return [replace(c, role="price", owner=owner_in(c.heading)) if c in prices else c for c in columns]


def _with_owners_settled(columns: list[SheetColumn]) -> list[SheetColumn]:
    """Return the columns, once what stands beside a price's own word is known to be a reinsurer's name.

    Beside a plain "ROL", a "Net ROL" is some other figure. Beside a column of reinsurers, so is any.
    """
    owners = {column.owner for column in columns if column.role in _OF_A_PRICE}
    if len(owners) == 1 and any(column.role == "reinsurer" for column in columns):
        return [replace(column, owner="") for column in columns]
    if "" in owners:
        columns = [replace(c, role="") if c.role in _OF_A_PRICE and c.owner else c for c in columns]
        owners = {""}
    return [replace(c, role="") if c.role == "share" and c.owner not in {"", *owners} else c for c in columns]


def _with_one_cover(columns: list[SheetColumn]) -> list[SheetColumn]:
    """Return the columns with any "Layer" as a label, if others state the cover too."""
    covers = [column for column in columns if column.role == "cover"]
    spare = covers if any(column.role == "retention" for column in columns) else covers[:-1]
    return [replace(c, role="label") if c in spare and role_of(c.heading) == "label" else c for c in columns]
