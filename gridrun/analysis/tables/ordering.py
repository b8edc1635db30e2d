"""The rows of a table in order, however many there are, in bounded memory."""

import math
import pickle
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import IO

import numpy as np
import pandas as pd

from gridrun.analysis.results import grid
from gridrun.analysis.tables.rows import Table
from gridrun.errors import RunError

Order = Mapping[str, bool]  # column -> ascending. NaN comes last, and ties keep the order of the grid.


def ordered_rows(table: Table, order: Order, limit: int | None) -> Iterator[pd.DataFrame]:
    """Frames that are not empty. Without an order, more rows than fit in memory come block by block."""
    room = max(1, grid.BLOCK_VALUES // (len(table.columns) + 1))
    frames: Iterable[pd.DataFrame]
    if limit is not None and limit <= room < table.size:
        frames = [table.fetch(_best_cells(table, order, limit))]
    else:
        scanned = (table.scan(block, table.columns) for block in table.blocks(table.columns))
        frames = (_sorted(run, order) for run in _gathered(scanned, room))
        if order and table.size > room:
            frames = _merged(frames, order, room, page=max(1, room * room // table.size))
    left = table.size if limit is None else limit
    for frame in frames:
        if len(frame):
            yield frame.iloc[:left]
        left -= len(frame)
        if left <= 0:
            break


def _sorted(frame: pd.DataFrame, order: Order) -> pd.DataFrame:
    frame = frame.sort_index(kind="stable")
    return frame.sort_values(list(order), ascending=list(order.values()), kind="stable") if order else frame


def _gathered(frames: Iterable[pd.DataFrame], rows: int) -> Iterator[pd.DataFrame]:
    """The frames joined until each has at least this many rows."""
    waiting: list[pd.DataFrame] = []
    for frame in frames:
        waiting += [frame] if len(frame) else []
        if sum(map(len, waiting)) >= rows:
            joined, waiting = pd.concat(waiting), []
            yield joined
    if waiting:
        yield pd.concat(waiting)


def _best_cells(table: Table, order: Order, limit: int) -> np.ndarray:
    """The first cells in this order, from the variables that decide it and no others."""
    best = table.empty(list(order))
    for block in table.blocks(list(order) or table.columns):
        if not order and len(best) == limit and table.first_cell(block) > best.index[-1]:
            break
        frame = _contenders(table.scan(block, list(order)), order, limit)
        best = _sorted(pd.concat([best, frame]), order).iloc[:limit]
    return best.index.to_numpy()


def _contenders(frame: pd.DataFrame, order: Order, limit: int) -> pd.DataFrame:
    """Drop the rows that the first key alone rules out, which is much quicker than sorting them."""
    if not order:
        return frame.iloc[:limit]
    name, ascending = next(iter(order.items()))
    if len(frame) <= limit or frame[name].dtype.kind != "f":
        return frame
    key = frame[name].to_numpy() if ascending else -frame[name].to_numpy()
    last = np.partition(key, limit - 1)[limit - 1]
    return frame if math.isnan(last) else frame[key <= last]


@contextmanager
def _spill_file() -> Iterator[IO[bytes]]:
    try:
        with tempfile.TemporaryFile() as spill:
            yield spill
    except OSError as error:
        raise RunError(
            f"Sorting so many rows through {tempfile.gettempdir()} failed: {error}. Give --limit or fewer "
            "--vars, or point TMPDIR at a folder with room for the rows."
        ) from error


def _merged(runs: Iterable[pd.DataFrame], order: Order, room: int, page: int) -> Iterator[pd.DataFrame]:
    """Merge sorted runs through a temporary file.

    Pages are read back in the order of their first rows. Whatever comes before the first row of the last
    page read is then final, and at most one page of each run stays in memory.
    """
    with _spill_file() as spill:
        heads, offsets = [], {}
        for run in runs:
            heads.append(run.take(np.arange(0, len(run), page)))  # a slice would keep the whole run alive
            for start in range(0, len(run), page):
                offsets[run.index[start]] = spill.tell()
                pickle.dump(run.iloc[start : start + page], spill, pickle.HIGHEST_PROTOCOL)
        if not heads:
            return
        first_rows = _sorted(pd.concat(heads), order).index
        step = max(1, room // page)
        pool: list[pd.DataFrame] = []
        for start in range(0, len(first_rows), step):
            pages = first_rows[start : start + step]
            for cell in pages:
                spill.seek(offsets[cell])
                pool.append(pickle.load(spill))
            rows = _sorted(pd.concat(pool), order)
            final = rows.index.get_loc(pages[-1])
            yield rows.iloc[:final]
            pool = [rows.iloc[final:]]
        yield pool[0]
