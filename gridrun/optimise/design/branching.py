"""Branch and bound: sets of programmes are split until each is ruled out, or is one programme to judge."""

import math
from collections.abc import Sequence

import numpy as np

from gridrun.optimise.design.amounts import Linear, YearlyVaR
from gridrun.optimise.design.linear_bounds import LinearBounds
from gridrun.optimise.design.menu import Chosen, Stacks
from gridrun.optimise.design.problem import Knowledge
from gridrun.optimise.design.tree import StackTree
from gridrun.optimise.design.yearly_bounds import YearlyBounds
from gridrun.progress import report_progress

_AT_ONCE = 512  # boxes
_AT_ONCE_IN_A_DIVE = 16
_MOST_OPEN = 3_000_000  # boxes, for the sake of memory
_STEPS_A_CALL = 100_000
_STEPS_A_TREE = 1_000_000


class Branching:
    """A search through all programmes that take one of the given stacks from each tower.

    A box is a row with one node of each tower's tree. The open boxes hold every programme that may yet beat
    the best, and `_bounds` has for each a goal that none of its programmes gets under.
    """

    def __init__(self, known: Knowledge, stacks: Sequence[Stacks]) -> None:
        self.known, problem, goal = known, known.problem, known.goal
        self._boxes, self._bounds = np.zeros((0, len(stacks)), np.int32), np.zeros(0)
        stacks = promising(known, stacks)
        if not all(each.size for each in stacks):
            return
        self._trees = trees = [StackTree(each, goal.cost.slopes) for each in stacks]
        known.steps += _STEPS_A_TREE * len(trees)
        self._cuts, self._minorants = LinearBounds(trees, known.cuts), LinearBounds(trees, known.minorants)
        self._var_limits = [
            (YearlyBounds(trees, amount, 0.0, problem.ceiling(place)), problem.ceiling(place))
            for place, (amount, _) in enumerate(problem.limits)
            if isinstance(amount, YearlyVaR)
        ]
        self._var_goal = None
        if isinstance(goal.risk, YearlyVaR):
            self._var_goal = YearlyBounds(trees, goal.risk, goal.cost.slopes / goal.price, -math.inf)
        self._highest_bottoms = [tree.most(tree.stacks.bottom) for tree in trees]
        self._lowest_tops = [tree.least(tree.stacks.top) for tree in trees]
        self._spreads = self._find_spreads()
        self._boxes, self._bounds, _ = self._surviving(np.zeros((1, len(trees)), np.int32))

    @property
    def is_complete(self) -> bool:
        return not np.any(self._bounds < self.known.to_beat)

    @property
    def bound(self) -> float:
        """A goal that none of these programmes gets under, if it meets the limits."""
        return min(float(self._bounds.min(initial=math.inf)), self.known.to_beat)

    def run(self, steps: float) -> None:
        """Go on for about so many steps, or to the end. The boxes with the lowest bounds come first."""
        known = self.known
        last = known.steps + steps
        while not self.is_complete and known.steps < last and len(self._boxes) < _MOST_OPEN:
            count = min(max(_AT_ONCE // 4, len(self._bounds) // 4), len(self._bounds), 64 * _AT_ONCE)
            is_open = self._bounds < known.to_beat
            is_next = is_open & (self._bounds <= np.partition(self._bounds, count - 1)[count - 1])
            places = np.flatnonzero(is_next)
            places = places[np.argsort(self._bounds[places], kind="stable")][:count]
            known.steps += 20 * len(self._bounds)
            halves = []
            for first in range(0, len(places), _AT_ONCE):
                if first and known.steps >= last:
                    break
                some = places[first : first + _AT_ONCE]
                is_open[some] = False
                halves.append(self._split(self._boxes[some]))
            self._boxes = np.concatenate([self._boxes[is_open], *(each[0] for each in halves)])
            self._bounds = np.concatenate([self._bounds[is_open], *(each[1] for each in halves)])
            report_progress("The design is still comparing programmes.")

    def dive(self, steps: float) -> None:
        """Look for any better programme: depth first, and first where the limits leave the most room."""
        known = self.known
        last, best, waiting = known.steps + steps, known.best, [self._boxes]
        while waiting and known.steps < last and known.best == best:
            boxes = waiting.pop()
            if len(boxes) > _AT_ONCE_IN_A_DIVE:
                waiting.append(boxes[_AT_ONCE_IN_A_DIVE:])
            if len(boxes):
                halves, _, excess = self._split(boxes[:_AT_ONCE_IN_A_DIVE])
                waiting.append(halves[np.argsort(excess, kind="stable")])

    def _split(self, boxes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Judge the boxes that are one programme. Halve the others, and return the halves that survive."""
        spreads = np.column_stack([each[nodes] for each, nodes in zip(self._spreads, boxes.T, strict=True)])
        is_single = spreads.max(axis=1) < 0
        self._judge(boxes[is_single])
        halves, widest = np.repeat(boxes[~is_single], 2, axis=0), np.repeat(spreads[~is_single].argmax(1), 2)
        for tower, tree in enumerate(self._trees):
            rows = np.flatnonzero(widest == tower)
            halves[rows, tower] = tree.first_child[halves[rows, tower]] + rows % 2
        return self._surviving(halves)

    def _judge(self, singles: np.ndarray) -> None:
        """What is learnt from one programme may rule out the next ones unseen."""
        while len(singles):
            singles = self._within_linear_bounds(singles)[0]
            if len(singles):
                best = self.known.best
                self.known.judge(self._programme(singles[0]))
                singles = singles[1:]
                if self._var_goal and self.known.best != best:
                    singles = self._surviving(singles)[0]

    def _programme(self, single: np.ndarray) -> Chosen:
        stacks = zip(self._trees, single, strict=True)
        return tuple(layer for tree, node in stacks for layer in tree.stacks.candidates(tree.start[node]))

    def _within_linear_bounds(self, boxes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        known = self.known
        known.steps += _STEPS_A_CALL + self._cuts.catch_up() + self._minorants.catch_up()
        known.steps += boxes.size * (50 + self._minorants.count + self._cuts.count)
        bounds = self._minorants.greatest(boxes)
        boxes, bounds = boxes[bounds < known.to_beat], bounds[bounds < known.to_beat]
        excess = self._cuts.greatest(boxes)
        survives = excess <= 0
        for one, other in known.problem.menu.rivals:
            survives &= ~(self._starts_under(boxes, one, other) & self._starts_under(boxes, other, one))
        return boxes[survives], bounds[survives], excess[survives]

    def _starts_under(self, boxes: np.ndarray, one: int, other: int) -> np.ndarray:
        """Whether, all through each box, one tower starts under the top of the other."""
        return self._highest_bottoms[one][boxes[:, one]] < self._lowest_tops[other][boxes[:, other]]

    def _surviving(self, boxes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the boxes that are not ruled out, their bounds, and their least excess over the limits."""
        known = self.known
        boxes, bounds, excess = self._within_linear_bounds(boxes)
        tests = list(self._var_limits)
        if self._var_goal and known.best is not None:
            tests.append((self._var_goal, (known.to_beat - known.goal.cost.constant) / known.goal.price))
        for yearly, ceiling in tests:
            before = yearly.steps
            excess = np.maximum(excess, yearly.excess_chance(boxes, ceiling))
            known.steps += yearly.steps - before
            boxes, bounds, excess = boxes[excess <= 0], bounds[excess <= 0], excess[excess <= 0]
        return boxes, bounds, excess

    def _find_spreads(self) -> list[np.ndarray]:
        """Return how much the stacks of each node differ, in cost and in what is limited; -1 for a leaf."""
        amounts = self.known.problem.amounts
        slopes = np.column_stack(
            [(each if isinstance(each, Linear) else each.cut(())).slopes for each in amounts]
            + [self.known.goal.cost.slopes]
        )
        by_stack = [tree.stacks.sums(slopes) for tree in self._trees]
        ranges = [
            tree.most(each) - tree.least(each) for tree, each in zip(self._trees, by_stack, strict=True)
        ]
        whole = sum(each[0] for each in ranges)
        weights = np.append(np.ones(len(amounts)), max(len(amounts), 1)) / np.where(whole > 0, whole, 1)
        return [
            np.where(tree.is_leaf, -1, each @ weights) for tree, each in zip(self._trees, ranges, strict=True)
        ]


def promising(known: Knowledge, stacks: Sequence[Stacks]) -> list[Stacks]:
    """Return the stacks that the first linear bounds do not rule out, whatever the other towers hold."""
    stacks = list(stacks)
    tests = [(cut, math.ulp(0)) for cut in known.cuts[:16]] + [
        (each, known.to_beat) for each in known.minorants[:16]
    ]
    for function, ceiling in tests:
        sums = [each.sums(function.slopes) for each in stacks]
        known.steps += 20 * sum(each.layers.size for each in stacks)
        if not all(map(len, sums)):
            break
        least = function.constant + sum(each.min() for each in sums)
        stacks = [
            each.only(least + own - own.min() < ceiling) for each, own in zip(stacks, sums, strict=True)
        ]
    return stacks
