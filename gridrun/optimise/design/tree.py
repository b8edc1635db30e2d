"""The stacks of one tower, halved again and again into sets of stacks that are alike."""

import numpy as np

from gridrun.optimise.design.menu import Stacks

_RANK_BITS = 24  # for the rank by cost among the stacks with one bottom and one top
_POINT_BITS = 12


class StackTree:
    """A binary tree whose leaves are the stacks. Node 0 is the root, and a node is a run of `stacks`.

    The first split sets the empty stack apart. The next ones halve the bottoms and the tops in turn. Stacks
    that cover the same range differ only in where it is divided, and are halved by their cost.
    """

    def __init__(self, stacks: Stacks, cost_by_candidate: np.ndarray) -> None:
        keys = _keys(stacks, stacks.sums(cost_by_candidate))
        order = np.argsort(keys)
        self.stacks, keys = stacks.only(order), keys[order]
        starts, ends, self._levels = [np.array([0])], [np.array([stacks.size])], []
        count = 1
        while (is_split := ends[-1] - starts[-1] > 1).any():
            start, end = starts[-1][is_split], ends[-1][is_split]
            # The run is split at the highest bit in which its keys differ.
            bit = np.frexp((keys[start] ^ keys[end - 1]).astype(float))[1].astype(np.int64) - 1
            middle = np.searchsorted(keys, keys[end - 1] >> bit << bit)
            self._levels.append(count - len(is_split) + np.flatnonzero(is_split))
            starts.append(np.column_stack([start, middle]).ravel())
            ends.append(np.column_stack([middle, end]).ravel())
            count += 2 * len(start)
        self.start, self.end = np.concatenate(starts), np.concatenate(ends)
        self.is_leaf = self.end - self.start == 1
        self.first_child = np.zeros(count, np.int32)  # the second follows it
        self.first_child[~self.is_leaf] = np.arange(1, count, 2)

    @property
    def size(self) -> int:
        return len(self.start)

    def least(self, by_stack: np.ndarray) -> np.ndarray:
        """Return for each node the least of an amount, or of a row of amounts, over its stacks."""
        least = by_stack[self.start]
        for parents in reversed(self._levels):
            first = self.first_child[parents]
            least[parents] = np.minimum(least[first], least[first + 1])
        return least

    def most(self, by_stack: np.ndarray) -> np.ndarray:
        return -self.least(-by_stack)


def _keys(stacks: Stacks, costs: np.ndarray) -> np.ndarray:
    """Return a whole number for each stack, whose bits from the highest down are the way to its leaf."""
    bottom, top = (np.unique(ends, return_inverse=True)[1] for ends in (stacks.bottom, -stacks.top))
    place = (stacks.layers[:, 0] < 0).astype(np.int64)
    for bit in reversed(range(_POINT_BITS)):
        place = 4 * place + 2 * (bottom >> bit & 1) + (top >> bit & 1)
    order = np.lexsort((costs, place))
    rank = np.empty_like(place)
    rank[order] = np.arange(len(order)) - np.searchsorted(place[order], place[order])
    return place << _RANK_BITS | rank
