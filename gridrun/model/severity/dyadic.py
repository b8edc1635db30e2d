"""Sums of polynomials that each live on a panel of its own size.

The panel `index` of a `level` runs from index / 2^level to (index + 1) / 2^level. A polynomial is given by
its values at the NODES, along the first axis.
"""

from collections import defaultdict

import numpy as np
from numpy.polynomial import legendre

DEGREE = 8  # high enough that a smooth density needs few panels
# Lobatto's points. They include the ends, so a function that only falls or rises cannot hide between them.
# From NumPy 2.5, roots have a complex type even if all are real.
NODES = (np.concatenate([[-1], legendre.Legendre.basis(DEGREE).deriv().roots().real, [1]]) + 1) / 2
TO_LEGENDRE = np.linalg.inv(legendre.legvander(2 * NODES - 1, DEGREE))
_HALVES = [legendre.legvander(NODES + side - 1, DEGREE) @ TO_LEGENDRE for side in (0, 1)]
_MOST_PIECES = 32  # that wait to be added up


class Sums:
    """Columns of numbers, added up by level and index."""

    def __init__(self) -> None:
        self._pieces: dict[int, list[tuple[np.ndarray, np.ndarray]]] = defaultdict(list)

    def add(self, level: int, index: np.ndarray, values: np.ndarray) -> None:
        if len(index):
            self._pieces[level].append(_added([(index, values)]))
            if len(self._pieces[level]) > _MOST_PIECES:
                self._pieces[level] = [_added(self._pieces[level])]

    def by_level(self) -> dict[int, tuple[np.ndarray, np.ndarray]]:
        return {level: _added(pieces) for level, pieces in sorted(self._pieces.items())}


def _added(pieces: list[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    index, values = pieces[0] if len(pieces) == 1 else map(np.hstack, zip(*pieces, strict=True))
    if (span := int(np.ptp(index)) + 1) > 4 * len(index):  # too sparse for a list of all between
        distinct, place = np.unique(index, return_inverse=True)
        return distinct, np.array([np.bincount(place, row) for row in values])
    place = index - index.min()
    used = np.flatnonzero(np.bincount(place, minlength=span))
    return used + index.min(), np.array([np.bincount(place, row)[used] for row in values])


def flattened(sums: Sums, coarsest: int) -> tuple[np.ndarray, np.ndarray]:
    """The sum of all levels, on panels that do not overlap: their edges, and its values on each."""
    own = sums.by_level()
    levels = range(min(*own, coarsest), max(*own, coarsest) + 1)
    nothing = np.empty(0, np.int64), np.empty((DEGREE + 1, 0))
    halved = {levels[-1]: nothing[0]}  # the panels that have finer ones inside
    for level in reversed(levels[1:]):
        halved[level - 1] = np.unique(np.append(halved[level], own.get(level, nothing)[0]) >> 1)
    inherited, left, right, kept = nothing, [], [], []
    for level in levels:
        index, values = (np.hstack(pair) for pair in zip(inherited, own.get(level, nothing), strict=True))
        if len(index):
            index, values = _added([(index, values)])
        split = np.isin(index, halved[level]) | (level < coarsest)
        left.append(index[~split] * 2.0**-level)
        right.append((index[~split] + 1) * 2.0**-level)
        kept.append(values[:, ~split])
        halves = [times(matrix, values[:, split]) for matrix in _HALVES]
        inherited = np.append(2 * index[split], 2 * index[split] + 1), np.hstack(halves)
    edges = np.unique(np.concatenate(left + right))
    values = np.zeros((DEGREE + 1, len(edges) - 1))
    values[:, np.searchsorted(edges, np.concatenate(left))] = np.hstack(kept)
    return edges, values


def times(matrix: np.ndarray, values: np.ndarray) -> np.ndarray:
    """A matrix product that rounds alike whatever the number of threads."""
    return np.einsum("ij,jk->ik", matrix, values)
