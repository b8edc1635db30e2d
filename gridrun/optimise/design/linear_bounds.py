"""The least that linear functions can be over sets of programmes."""

from collections.abc import Sequence

import numpy as np

from gridrun.optimise.design.amounts import Linear
from gridrun.optimise.design.tree import StackTree

_MOST_NUMBERS = 12_000_000  # in the tables of one list of functions: about 100 MB
_FEWEST_KEPT, _MOST_KEPT = 16, 256
_AT_ONCE = 16  # functions


class LinearBounds:
    """Bounds from a growing list of linear functions. If there are too many, it keeps the first and the last.

    A *box* is a set of programmes: one node of each tower's tree. The towers add up, so the least of a linear
    function over a box is the sum of its least values over those nodes, and those are tabulated.
    """

    def __init__(self, trees: Sequence[StackTree], functions: list[Linear]) -> None:
        self._trees, self._functions = trees, functions
        self._room = int(np.clip(_MOST_NUMBERS // sum(tree.size for tree in trees), _FEWEST_KEPT, _MOST_KEPT))
        self._tables = [np.empty((tree.size, _FEWEST_KEPT)) for tree in trees]
        self._seen = 0

    @property
    def count(self) -> int:
        return min(self._seen, self._room)

    def catch_up(self) -> int:
        """Tabulate the functions that are new on the list, and return the steps that this took."""
        for_good = self._room // 2
        in_column = {
            place if place < for_good else for_good + (place - for_good) % (self._room - for_good): function
            for place, function in enumerate(self._functions[self._seen :], self._seen)
        }
        self._seen = len(self._functions)
        if (width := self._tables[0].shape[1]) < self.count:
            more = min(max(self.count, 2 * width), self._room) - width
            for tower, table in enumerate(self._tables):
                self._tables[tower] = np.pad(table, ((0, 0), (0, more)))
        for first in range(0, len(in_column), _AT_ONCE):
            columns = list(in_column)[first : first + _AT_ONCE]
            slopes = np.array([in_column[column].slopes for column in columns]).T
            for tree, table in zip(self._trees, self._tables, strict=True):
                table[:, columns] = tree.least(tree.stacks.sums(slopes))
            self._tables[0][:, columns] += [in_column[column].constant for column in columns]
        return 30 * len(in_column) * sum(tree.size for tree in self._trees)

    def greatest(self, boxes: np.ndarray) -> np.ndarray:
        """Return for each box the greatest, over the functions, of a function's least value in the box."""
        total = self._tables[0][boxes[:, 0], : self.count]
        for table, nodes in zip(self._tables[1:], boxes.T[1:], strict=True):
            total += table[nodes, : self.count]
        return total.max(axis=1, initial=-np.inf)
