"""The tables in a quote sheet, found by their heading rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from gridrun.claims.quotes.columns import SheetColumn, columns_under, folded, has_figures
from gridrun.claims.quotes.grids import SheetCells
from gridrun.claims.quotes.headings import OF_THE_COVER, PRICES, role_of
from gridrun.claims.quotes.notation import is_a_cover


@dataclass(frozen=True)
class Block:
    """One table of a sheet. A sheet may have several, each under headings of its own."""

    grid: SheetCells
    columns: tuple[SheetColumn, ...]
    rows: tuple[int, ...]  # the numbers of all rows under the headings
    titles: tuple[int, ...]  # those of the rows above the first table

    def having(self, *roles: str) -> list[SheetColumn]:
        return [column for column in self.columns if column.role in roles]


def blocks_of(grid: SheetCells, given: Mapping[str, str]) -> list[Block]:
    """Return the tables of quotes in a sheet. `given` has the roles that the user gave to some headings."""
    given = {folded(heading): role for heading, role in given.items()}
    return _blocks(grid, given) or _blocks(grid.turned(), given)


def _blocks(grid: SheetCells, given: Mapping[str, str]) -> list[Block]:
    numbers = list(grid.rows)
    spans: list[tuple[int, int]] = []  # the places of the first and the last heading row of each table
    for place in range(len(numbers)):
        if not (spans and place <= spans[-1][1]) and _is_heading_row(grid, numbers, place, given):
            spans.append(_heading_rows(grid, numbers, place))
    blocks: list[Block] = []
    for (first, last), (end, _) in pairwise([*spans, (len(numbers), 0)]):
        rows = tuple(numbers[last + 1 : end])
        upper = grid.rows[numbers[first]] if first < last else None
        columns = columns_under(upper, grid.rows[numbers[last]], [grid.rows[row] for row in rows], given)
        blocks.append(Block(grid, columns, rows, () if blocks else tuple(numbers[:first])))
    has_quotes = any(block.having(*PRICES, "price") and block.having(*OF_THE_COVER) for block in blocks)
    return blocks if has_quotes else []


def _is_heading_row(grid: SheetCells, numbers: Sequence[int], place: int, given: Mapping[str, str]) -> bool:
    cells = grid.rows[numbers[place]]
    words = [(index, cell) for index, cell in enumerate(cells) if isinstance(cell, str) and cell]
    if len(words) < 2 or has_figures(cells):
        return False
    below = [grid.rows[number] for number in numbers[place + 1 : place + 5]]
    for index, cell in words:
        role = given.get(folded(cell)) or role_of(cell)
        if role in OF_THE_COVER:
            return True
        if role in ("label", "structure", "programme") and any(is_a_cover(row[index]) for row in below):
            return True
    return False


def _heading_rows(grid: SheetCells, numbers: Sequence[int], place: int) -> tuple[int, int]:
    """Return the places of the first and last heading row. A second one groups columns, or gives units."""

    def is_part(other: int) -> bool:
        if not (0 <= other < len(numbers) and abs(numbers[other] - numbers[place]) == 1):
            return False
        cells = grid.rows[numbers[other]]
        # A title or the name of a section starts at the left, and stands alone.
        leftmost = next(index for index, cell in enumerate(grid.rows[numbers[place]]) if cell != "")
        return not has_figures(cells) and any(cell != "" for cell in cells[leftmost + 2 :])

    if is_part(place + 1):
        return place, place + 1
    return (place - 1, place) if is_part(place - 1) else (place, place)
