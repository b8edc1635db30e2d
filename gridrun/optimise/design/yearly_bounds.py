"""Ruling out sets of programmes under a limit on VaR, which has no linear bound."""

from collections import OrderedDict
from collections.abc import Sequence

import numpy as np

from gridrun.optimise.design.amounts import CHANCE_ROUNDING, YearlyVaR
from gridrun.optimise.design.tree import StackTree

# The years are held in single precision, which is twice as fast. This share of their amounts covers its
# rounding.
_ROUNDING = 4e-6
_WHOLE_NUMBERS = 2**24  # single precision adds whole numbers exactly up to here, in any order
_REMEMBERED_NUMBERS = 25_000_000  # 100 MB
_NUMBERS_AT_ONCE = 200_000  # so many stay in a processor's cache
_FEW_STACKS = 8


class YearlyBounds:
    """Tells which boxes cannot hold a programme with VaR(L(x)) + sum of further_j x_j <= a ceiling.

    Give each year the least loss that any programme of the box gives it. If even then the years above the
    ceiling have a greater chance than the tail, every programme of the box breaks the limit. Leaving out a
    year only makes that test more lenient, so the years that cannot matter are left out.
    """

    def __init__(
        self, trees: Sequence[StackTree], risk: YearlyVaR, further: np.ndarray | float, ceiling: float
    ) -> None:
        self._trees, loss = trees, risk.loss
        fixed = loss.fixed + further
        most_fixed = sum(tree.stacks.sums(fixed).max() for tree in trees)
        least_relief, most_relief = loss.relief.extremes
        worst = loss.base - least_relief
        years = np.flatnonzero((worst >= risk.least_quantile) & (worst + most_fixed > ceiling))
        self.years = len(years)
        self.steps = 0

        change = np.zeros((len(fixed) + 1, len(years)), np.float32)  # the last row is for "no layer"
        in_use = np.unique(np.concatenate([tree.stacks.layers.ravel() for tree in trees]))
        for place in in_use[in_use >= 0]:
            change[place] = fixed[place] - loss.relief.of_candidate(place)[years]
        self._change = change
        sizes = np.abs(loss.base) + most_relief - least_relief
        sizes += sum(tree.stacks.sums(np.abs(fixed)).max() for tree in trees)
        self._base = (loss.base - _ROUNDING * sizes)[years]

        # The chances become whole numbers of a unit, rounded down. Equal chances lose nothing by that.
        chances = risk.chances[years]
        greatest = chances.max(initial=0) or 1.0
        unit = greatest / max(_WHOLE_NUMBERS // max(chances.sum() / greatest, 1), 1)
        self._weights = np.floor(chances / unit * CHANCE_ROUNDING).astype(np.float32)
        self._tail = np.float64(risk.tail / unit * CHANCE_ROUNDING**3)
        self._remembered: OrderedDict[tuple[int, int], np.ndarray] = OrderedDict()

    def _least_change(self, tower: int, node: int) -> np.ndarray:
        """Return for each year the least change of the loss, over the stacks of a node."""
        remembered, key = self._remembered, (tower, node)
        if key in remembered:
            remembered.move_to_end(key)
            return remembered[key]
        tree = self._trees[tower]
        layers = tree.stacks.layers[tree.start[node] : tree.end[node]]
        if len(layers) > _FEW_STACKS:
            first = int(tree.first_child[node])
            least = np.minimum(self._least_change(tower, first), self._least_change(tower, first + 1))
        else:
            least = self._change[layers].sum(axis=1).min(axis=0)
            self.steps += 20_000 + layers.size * self.years
        if len(remembered) * self.years > _REMEMBERED_NUMBERS:
            remembered.popitem(last=False)
        remembered[key] = least
        return least

    def excess_chance(self, boxes: np.ndarray, ceiling: float) -> np.ndarray:
        """Return for each box the least chance of a year above the ceiling, over the tail, less 1."""
        room = (ceiling + _ROUNDING * abs(ceiling) - self._base).astype(np.float32)
        chances, at_once = np.empty(len(boxes)), max(_NUMBERS_AT_ONCE // max(self.years, 1), 1)
        order = np.lexsort(boxes.T[::-1])  # boxes that share nodes come together
        for first in range(0, len(boxes), at_once):
            places = order[first : first + at_once]
            change = np.zeros((len(places), self.years), np.float32)
            for tower, nodes in enumerate(boxes[places].T.tolist()):
                change += np.array([self._least_change(tower, node) for node in nodes])
            chances[places] = (change > room).astype(np.float32) @ self._weights
        self.steps += boxes.size * (500 + self.years)
        return chances / self._tail - 1
