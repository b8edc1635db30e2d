"""The heading rows of a quote sheet, and what each column under them holds."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from gridrun.claims.quotes.grids import Cell, Grid, text_of
from gridrun.claims.quotes.headings import (
    IGNORED,
    IS_ASIDE,
    PRICES,
    Unit,
    owner_in,
    price_and_owner,
    role_of,
    unit_in,
)
from gridrun.claims.quotes.notation import is_a_cover, is_a_number, says_no_quote

ASIDE = "aside"  # the role of a column that is known to say nothing of the quote
OF_A_REINSURER = (*PRICES, "price", "deposit", "share")  # the roles of which each reinsurer may have a column
_OF_THE_COVER = ("cover", "retention", "limit", "top")
_YEAR = re.compile(r"(?:19|20)\d\d(?:[/-]\d\d(?:\d\d)?)?")


@dataclass(frozen=True)
class Column:
    index: int
    heading: str
    role: str  # one of ROLES, ASIDE, or "" if it is not understood
    unit: Unit
    owner: str = ""  # the reinsurer, in a sheet with columns for each


@dataclass(frozen=True)
class Block:
    """One table of a sheet. A sheet may have several, each under headings of its own."""

    grid: Grid
    columns: tuple[Column, ...]
    rows: tuple[int, ...]  # the numbers of all rows under the headings
    titles: tuple[int, ...]  # those of the rows above the first table

    def having(self, *roles: str) -> list[Column]:
        return [column for column in self.columns if column.role in roles]


def folded(name: object) -> str:
    return " ".join(str(name).casefold().split())


def blocks_of(grid: Grid, given: Mapping[str, str]) -> list[Block]:
    """Return the tables of quotes in a sheet. `given` has the roles that the user gave to some headings."""
    given = {folded(heading): role for heading, role in given.items()}
    return _blocks(grid, given) or _blocks(grid.turned(), given)


def _blocks(grid: Grid, given: Mapping[str, str]) -> list[Block]:
    numbers = list(grid.rows)
    spans: list[tuple[int, int]] = []  # the places of the first and the last heading row of each table
    for place in range(len(numbers)):
        if not (spans and place <= spans[-1][1]) and _is_heading_row(grid, numbers, place, given):
            spans.append(_heading_rows(grid, numbers, place))
    blocks = []
    for (first, last), (end, _) in pairwise([*spans, (len(numbers), 0)]):
        rows = tuple(numbers[last + 1 : end])
        upper = grid.rows[numbers[first]] if first < last else None
        columns = _columns(upper, grid.rows[numbers[last]], [grid.rows[row] for row in rows], given)
        blocks.append(Block(grid, columns, rows, () if blocks else tuple(numbers[:first])))
    has_quotes = any(block.having(*PRICES, "price") and block.having(*_OF_THE_COVER) for block in blocks)
    return blocks if has_quotes else []


def _is_heading_row(grid: Grid, numbers: Sequence[int], place: int, given: Mapping[str, str]) -> bool:
    cells = grid.rows[numbers[place]]
    words = [(index, cell) for index, cell in enumerate(cells) if isinstance(cell, str) and cell]
    if len(words) < 2 or _has_figures(cells):
        return False
    below = [grid.rows[number] for number in numbers[place + 1 : place + 5]]
    for index, cell in words:
        role = given.get(folded(cell)) or role_of(cell)
        if role in _OF_THE_COVER:
            return True
        if role in ("label", "structure", "programme") and any(is_a_cover(row[index]) for row in below):
            return True
    return False


def _has_figures(cells: Sequence[Cell]) -> bool:
    """Return whether a row has an amount or a cover. A heading may be a year, or a unit such as "000"."""
    texts = (text_of(cell) for cell in cells if is_a_number(cell) or is_a_cover(cell))
    return any(not _YEAR.fullmatch(text) and unit_in(text)[1] for text in texts)


def _heading_rows(grid: Grid, numbers: Sequence[int], place: int) -> tuple[int, int]:
    """Return the places of the first and last heading row. A second one groups columns, or gives units."""

    def is_part(other: int) -> bool:
        if not (0 <= other < len(numbers) and abs(numbers[other] - numbers[place]) == 1):
            return False
        cells = grid.rows[numbers[other]]
        # A title or the name of a section starts at the left, and stands alone.
        leftmost = next(index for index, cell in enumerate(grid.rows[numbers[place]]) if cell != "")
        return not _has_figures(cells) and any(cell != "" for cell in cells[leftmost + 2 :])

    if is_part(place + 1):
        return place, place + 1
    return (place - 1, place) if is_part(place - 1) else (place, place)


def _columns(
    upper: Sequence[Cell] | None,
    lower: Sequence[Cell],
    body: Sequence[Sequence[Cell]],
    given: Mapping[str, str],
) -> tuple[Column, ...]:
    columns, group = [], ""
    table_rows = [row for row in body if _has_figures(row)]
    for index, name in enumerate(map(text_of, lower)):
        # A heading that is merged across columns stands in the first of them.
        group = (text_of(upper[index]) if upper else "") or (group if name else "")
        cells = [row[index] for row in table_rows if row[index] != ""]
        column = _by_content(_by_name(index, "" if group == name else group, name, given), cells, given)
        if cells:
            columns.append(column)
    return tuple(_with_prices_settled(columns, table_rows, given))


def _by_name(index: int, group: str, name: str, given: Mapping[str, str]) -> Column:
    heading = f"{group} {name}".strip()
    column = Column(index, heading, "", unit_in(heading)[0])
    if role := given.get(folded(heading)) or given.get(folded(name)):
        return replace(column, role=role, owner=heading if list(given.values()).count(role) > 1 else "")
    if role := role_of(heading):
        return replace(column, role=role, owner=_owner_in_brackets(heading) if role in OF_A_REINSURER else "")
    if IS_ASIDE(name) or IS_ASIDE(group) or IS_ASIDE(re.sub(r"[()\[\]]", " ", heading)):
        return replace(column, role=ASIDE)
    if group and (role := role_of(name)):
        return replace(column, role=role, owner=owner_in(group) if role in OF_A_REINSURER else "")
    role, owner = price_and_owner(heading)
    return replace(column, role=role, owner=owner if role else "")


def _owner_in_brackets(heading: str) -> str:
    within = re.search(r"[(\[](.*)", heading)
    owner = owner_in(within[1]) if within else ""
    return "" if role_of(owner) or re.search(r"(?i)\b(?:of|on|share|limit|line)\b", owner) else owner


def _by_content(column: Column, cells: Sequence[Cell], given: Mapping[str, str]) -> Column:
    """Return the column with the role that its cells show, where a heading such as "Layer" has several."""
    if not cells or folded(column.heading) in given:
        return column
    answers = [cell for cell in cells if not says_no_quote(cell)]
    are_numbers = 2 * sum(map(is_a_number, answers)) > len(answers)
    are_percentages = are_numbers and all("%" in text_of(cell) for cell in answers if is_a_number(cell))
    role = column.role
    if role in ("", "label", "structure", "programme", "limit") and 2 * sum(map(is_a_cover, cells)) > len(
        cells
    ):
        role = "cover"
    elif role == "cover" and not any(map(is_a_cover, cells)):
        role = "limit" if are_numbers else "programme"
    elif role == "lines" and are_percentages:
        role = "share"
    elif role == "label" and are_percentages:
        role = "price"
    elif role == "price" and answers and not any(map(is_a_number, answers)):
        role = ""
    elif role == "reinstatement_rate" and any(re.search(r"\d ?(?:@|at )", text_of(cell)) for cell in cells):
        role = "reinstatements"
    return replace(column, role=role)


def _with_prices_settled(
    columns: list[Column], rows: Sequence[Sequence[Cell]], given: Mapping[str, str]
) -> list[Column]:
    """Return the columns once it is known which of them hold the prices that are asked now."""

    def holds_prices(column: Column) -> bool:
        cells = [row[column.index] for row in rows if not says_no_quote(row[column.index])]
        return bool(column.heading) and 2 * sum(map(is_a_number, cells)) >= len(cells)

    # Of "ROL 2025" and "ROL 2026", the first is the expiring one.
    years = {c.owner for c in columns if c.role in OF_A_REINSURER and _YEAR.fullmatch(c.owner)}
    columns = [
        replace(c, role=c.role if c.owner == max(years) else ASIDE, owner="") if c.owner in years else c
        for c in columns
    ]
    if not any(column.role in (*PRICES, "price") for column in columns):
        if any(column.role == "deposit" for column in columns):
            return [replace(c, role="premium") if c.role == "deposit" else c for c in columns]
        # Then the columns of figures without a known name are each a reinsurer's.
        columns = [
            replace(c, role="price", owner=owner_in(c.heading))
            if (not c.role or folded(c.heading) == "quote") and holds_prices(c)
            else c
            for c in columns
        ]
    covers = [column for column in columns if column.role == "cover"]
    spare = covers[:-1] if not any(c.role == "retention" for c in columns) else covers
    columns = [
        replace(c, role="label") if c in spare and role_of(c.heading) == "label" else c for c in columns
    ]
    return [replace(c, role=ASIDE) if c.role == "deposit" else c for c in columns if c.role != IGNORED]
