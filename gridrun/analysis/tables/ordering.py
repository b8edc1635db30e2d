"""The rows of a table in order, however many there are, in bounded memory."""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from gridrun.analysis.results import grid, workers
from gridrun.analysis.tables.merging import merged
from gridrun.analysis.tables.rows import ResultTable, Rows
from gridrun.analysis.tables.sorting import Order, integer_key, sorted_rows

_FRAME_ROWS = 2**18  # labelled at a time: their columns stay in the cache until they are written


def ordered_rows(table: ResultTable, order: Order, limit: int | None) -> Iterator[pd.DataFrame]:
    """Frames that are not empty. Without an order, more rows than fit in memory come block by block."""
    room = max(1, grid.BLOCK_VALUES // (len(table.columns) + 1))
    sort = partial(sorted_rows, table, order)
    parts: Iterable[Rows]
    if limit is not None and limit <= room < table.size:
        parts = [table.fetch(_best_cells(table, order, limit))]
    elif order and table.size > room:
        runs = workers.in_threads(sort, _gathered(table.scan(table.columns), room))
        parts = merged(runs, sort, room, table.size)
    else:
        parts = map(sort, _gathered(table.scan(table.columns), room))
    left = table.size if limit is None else limit
    for rows in parts:
        for start in range(0, min(len(rows), left), _FRAME_ROWS):
            yield table.frame(rows[start : min(start + _FRAME_ROWS, left)])
        left -= len(rows)
        if left <= 0:
            break


def _gathered(parts: Iterable[Rows], least: int) -> Iterator[Rows]:
    """The parts joined until each has at least this many rows."""
    waiting: list[Rows] = []
    for rows in parts:
        waiting += [rows] if len(rows) else []
        if sum(map(len, waiting)) >= least:
            joined, waiting = Rows.joined(waiting), []
            yield joined
    if waiting:
        yield Rows.joined(waiting)


def _best_cells(table: ResultTable, order: Order, limit: int) -> np.ndarray:
    """The first cells in this order, from the variables that decide it and no others."""
    best, first = table.empty(list(order)), partial(_first_rows, table, order, limit)
    found = table.scan(list(order), first)
    for block in table.blocks(list(order)):
        if not order and len(best) == limit and table.first_cell(block) > best.cells[-1]:
            break
        best = first(Rows.joined([best, next(found)]))
    return best.cells


def first_of_all(table: ResultTable, limit: int) -> pd.DataFrame:
    """The first rows of the grid, from a scan of every block, as the table's digest needs."""
    first = partial(_first_rows, table, {}, limit)
    return table.frame(first(Rows.joined(list(table.scan(table.columns, first)))))


def _first_rows(table: ResultTable, order: Order, limit: int, rows: Rows) -> Rows:
    if len(rows) > limit:
        # Dropping the rows that the first key alone rules out is much quicker than sorting them.
        key = next(map(integer_key, table.values(rows, list(order)), order.values()), rows.cells)
        rows = rows[np.flatnonzero(key <= np.partition(key, limit - 1)[limit - 1])]
    return sorted_rows(table, order, rows)[np.arange(min(limit, len(rows)))]
