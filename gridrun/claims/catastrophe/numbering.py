"""Numbering the distinct values and rows of long columns, with little time and memory."""

from collections.abc import Iterable

import numpy as np


def numbered(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct values in order, and each value's place among them."""
    low, high = int(values.min()), int(values.max())
    if high - low > 8 * len(values):  # too sparse for a list of all the numbers between
        distinct, place = np.unique(values, return_inverse=True)
        return distinct, place.astype(np.int32)
    present = np.zeros(high - low + 1, bool)
    present[values - low] = True
    return np.flatnonzero(present) + low, np.cumsum(present, dtype=np.int32)[values - low] - 1


def combined(places: Iterable[np.ndarray]) -> np.ndarray:
    """One number from 0 up for each combination that occurs in several columns of such numbers."""
    together, *others = places
    for other in others:
        together = numbered(together.astype(np.int64) * (int(other.max()) + 1) + other)[1]
    return together


def first_alike(columns: Iterable[np.ndarray]) -> np.ndarray | None:
    """For each row the position of the first that agrees with it in all columns; None if no two agree."""
    columns = list(columns)
    # Sorting one mixed number is several times quicker than sorting by all, and mostly settles it.
    mixed = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        mixed *= 0x1E3779B97F4A7C15  # any large odd number
        mixed += column
    mixed.sort()
    if (mixed[1:] != mixed[:-1]).all():
        return None
    del mixed
    order = np.lexsort(columns).astype(np.int32)
    starts = np.zeros(len(order), bool)
    for column in columns:
        column = column[order]
        starts[1:] |= column[1:] != column[:-1]
    starts[0] = True
    first = np.empty_like(order)
    first[order] = order[starts][np.cumsum(starts, dtype=np.int32) - 1]
    return None if starts.all() else first
