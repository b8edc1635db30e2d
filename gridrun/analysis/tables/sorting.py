"""Sorting rows that fit in memory.

NumPy sorts plain integers several times as fast as it finds their order. So the leading bits of a key are
packed above each row's number, and those words are sorted. Only rows that then tie go on to further bits.
"""

from collections.abc import Iterable, Mapping
from itertools import chain

import numpy as np
import pandas as pd

from gridrun.analysis.tables.rows import Column, ResultTable, Rows

Order = Mapping[str, bool]  # column -> ascending. NaN comes last, and ties keep the order of the grid.

_LARGEST = np.iinfo(np.int64).max


def sorted_rows(table: ResultTable, order: Order, rows: Rows) -> Rows:
    if len(rows) < 2 or (not order and (rows.cells[1:] > rows.cells[:-1]).all()):
        return rows
    keys = map(integer_key, table.values(rows, list(order)), order.values())
    return rows[_permutation(chain(keys, [rows.cells]), len(rows))]


def integer_key(column: Column, ascending: bool) -> np.ndarray:
    """Integers that ascend in the wanted order, and are equal where the values are."""
    if isinstance(column, pd.Categorical):
        key, missing = column.codes.astype(np.int64), column.codes < 0
    elif column.dtype.kind == "f" and column.dtype.itemsize <= 8:
        key, missing = np.add(column, 0.0, dtype=float).view(np.int64), np.isnan(column)  # -0.0 becomes 0.0
        np.bitwise_xor(key, _LARGEST, out=key, where=key < 0)  # their bits count the other way
    elif np.can_cast(column.dtype, np.int64):
        key, missing = column.astype(np.int64), np.False_
    else:
        key = pd.factorize(column, sort=True)[0].astype(np.int64)
        missing = key < 0
    if not ascending:
        np.invert(key, out=key)
    np.copyto(key, _LARGEST, where=missing)
    return key


def _permutation(keys: Iterable[np.ndarray], size: int) -> np.ndarray | slice:
    """As `np.lexsort` with the keys reversed."""
    order: np.ndarray | None = None  # None while no row has moved
    tied: np.ndarray | None = None  # the places that are still to settle; None for all
    groups = np.broadcast_to(np.uint64(0), size)  # of those places
    for key in keys:
        key = key if tied is None else key[tied if order is None else order[tied]]
        digits = np.subtract(key, key.min(), dtype=np.int64).view(np.uint64)
        bits = int(digits.max()).bit_length()
        while bits:
            same = np.True_ if tied is None else groups[1:] == groups[:-1]
            if (same & (digits[1:] < digits[:-1])).any():
                moves, same, bits = _sort_leading(groups, digits, bits)
                if tied is None:
                    order = moves
                else:
                    order = np.arange(size) if order is None else order
                    order[tied] = order[tied[moves]]
            else:  # in order already, as the cells of equal values usually are
                moves, same, bits = None, same & (digits[1:] == digits[:-1]), 0
            follows = np.concatenate([[False], same, [False]])
            still = np.flatnonzero(follows[:-1] | follows[1:])
            if not len(still):
                return slice(None) if order is None else order
            tied = still if tied is None else tied[still]
            opens = np.flatnonzero(~follows[still])
            groups = np.arange(len(opens), dtype=np.uint64).repeat(np.diff(opens, append=len(still)))
            if bits and moves is not None:
                digits = digits[moves[still]] & ((1 << bits) - 1)
    raise AssertionError("The last key tells all rows apart.")


def _sort_leading(groups: np.ndarray, digits: np.ndarray, bits: int) -> tuple[np.ndarray, np.ndarray, int]:
    """The order by group and leading bits, whether each row then equals the one before, and the bits left."""
    row_bits = (len(digits) - 1).bit_length()
    width = min(bits, 64 - row_bits - int(groups[-1]).bit_length())
    words = digits >> (bits - width)
    if groups[-1]:
        words |= groups << width
    words <<= row_bits
    rows = np.arange(len(words), dtype=np.uint64)
    words |= rows
    words.sort()  # no two are equal, so the quickest kind is stable too
    np.bitwise_and(words, (1 << row_bits) - 1, out=rows)
    words >>= row_bits
    return rows.view(np.int64), words[1:] == words[:-1], bits - width
