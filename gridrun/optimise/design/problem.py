"""What is sought, and what a search knows so far: its best programme, and the linear bounds it has learnt."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridrun.optimise.design.amounts import Limited, Linear, YearlyCVaR, YearlyVaR, size_of
from gridrun.optimise.design.menu import Chosen, Menu

# These are shares of an amount's size.
_ROUNDING = 1e-11  # by so much a programme may exceed a limit, or must beat another
_CUT_SLACK = 1e-9  # a cut rules out only what exceeds a limit by more, since it adds up in another order
_FOR_A_TIE = 1e-9  # what a layer is charged, so that a tie goes to the simpler programme

_STEPS_A_YEAR = 25  # to judge a programme. A step is about one operation on one number of an array
_STEPS_A_CALL = 200_000


class AmountLimit(NamedTuple):
    """A constraint: this amount must not exceed that number."""

    amount: Limited
    at_most: float


class Goal(NamedTuple):
    """What is minimised: cost(x) + price × max(risk(x), floor)."""

    cost: Linear
    risk: YearlyVaR | YearlyCVaR | None = None
    price: float = 0.0
    floor: float = 0.0

    def of(self, chosen: Chosen) -> float:
        return self.cost.of(chosen) + (self.price * max(self.risk.of(chosen), self.floor) if self.risk else 0)


@dataclass(frozen=True, eq=False)
class Problem:
    """The least goal over the programmes of a menu that meet all limits."""

    menu: Menu
    goal: Goal
    limits: Sequence[AmountLimit]
    excluded: Collection[Chosen] = ()

    @cached_property
    def sizes(self) -> list[float]:
        return [size_of(limit.amount, self.menu) for limit in self.limits]

    @cached_property
    def goal_size(self) -> float:
        cost, risk, price, _ = self.goal
        return size_of(cost, self.menu) + (price * size_of(risk, self.menu) if risk else 0)

    @cached_property
    def amounts(self) -> list[Limited]:
        return [*(limit.amount for limit in self.limits), *([self.goal.risk] if self.goal.risk else [])]

    @property
    def is_convex(self) -> bool:
        return not any(isinstance(amount, YearlyVaR) for amount in self.amounts)

    def ceiling(self, place: int) -> float:
        """Return a limit's number, with the allowance for rounding."""
        return self.limits[place].at_most + _ROUNDING * self.sizes[place]

    def broken_by(self, chosen: Chosen) -> list[int]:
        """Return the places of the limits that a programme exceeds."""
        return [
            place for place, each in enumerate(self.limits) if each.amount.of(chosen) > self.ceiling(place)
        ]


class Knowledge:
    """The state of one search.

    Every programme that meets the limits has each of the `cuts` at or under 0, and a goal at or above each of
    the `minorants`. Both lists only grow.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        menu, (cost, risk, price, floor) = problem.menu, problem.goal
        tie_break = Linear(_FOR_A_TIE * problem.goal_size * menu.complexity)
        self.goal = Goal(cost.plus(tie_break), risk, price, max(floor, risk.least) if risk else 0.0)
        self.most_tie_break = sum(stacks.sums(tie_break.slopes).max() for stacks in menu.stacks)
        self.best: Chosen | None = None
        self.to_beat = math.inf  # a programme is better than the best only if its goal lies under this
        self.steps = 0
        self.cuts: list[Linear] = []
        self.minorants = [self.goal.cost.less(-price * self.goal.floor)]
        # What a unit of each limit is worth, and of the goal's risk, once the relaxation has found it.
        self.limit_prices, self.risk_price = np.zeros(len(problem.limits)), 0.0
        for place, (amount, _) in enumerate(problem.limits):
            if isinstance(amount, Linear):
                self.add_cut(place, amount)

    def add_cut(self, place: int, under_the_amount: Linear) -> None:
        self.cuts.append(self.excess(place, under_the_amount).times(1 / self.problem.sizes[place]))

    def excess(self, place: int, under_the_amount: Linear) -> Linear:
        """Return a linear function that is not positive wherever the limit at this place holds."""
        slack = _CUT_SLACK * self.problem.sizes[place]
        return under_the_amount.less(self.problem.limits[place].at_most + slack)

    def count_judgement(self) -> None:
        years = sum(len(each.chances) for each in self.problem.amounts if not isinstance(each, Linear))
        self.steps += _STEPS_A_CALL + _STEPS_A_YEAR * years

    def judge(self, chosen: Chosen) -> None:
        """Keep a programme if it is the best so far. Otherwise learn the cuts that rule it out."""
        problem = self.problem
        if chosen in problem.excluded or problem.menu.overlaps(chosen):
            return
        self.count_judgement()
        broken = problem.broken_by(chosen)
        if not broken and (value := self.goal.of(chosen)) < self.to_beat:
            self._keep(chosen, value)
            return
        convex = [place for place in broken if isinstance(problem.limits[place].amount, YearlyCVaR)]
        for place in convex:
            self.add_cut(place, _tangent(problem.limits[place].amount, chosen))
        if not broken and isinstance(self.goal.risk, YearlyCVaR):
            self.minorants.append(self.goal.cost.plus(self.goal.risk.cut(chosen), self.goal.price))
        if convex or isinstance(self.goal.risk, YearlyCVaR):
            self.count_judgement()
            self.minorants.append(self._lagrangian_at(chosen))

    def _keep(self, chosen: Chosen, value: float) -> None:
        self.best, self.to_beat = chosen, value - _ROUNDING * self.problem.goal_size

    def _lagrangian_at(self, chosen: Chosen) -> Linear:
        """Return the tangent, at this programme, to the goal plus each limit's price times its excess.

        Where the limits hold no excess is positive, so the tangent lies under the goal at any prices >= 0.
        """
        cost, risk, price, floor = self.goal
        tangent = cost.less(-(price - self.risk_price) * floor)
        if risk and self.risk_price:
            tangent = tangent.plus(risk.cut(chosen), self.risk_price)
        for place in np.flatnonzero(self.limit_prices).tolist():
            excess = self.excess(place, _tangent(self.problem.limits[place].amount, chosen))
            tangent = tangent.plus(excess, self.limit_prices[place])
        return tangent


class Ranking(Knowledge):
    """The state of a search for all programmes whose goal is at most `bar`, or the best `length`."""

    def __init__(self, problem: Problem, bar: float, length: int) -> None:
        super().__init__(problem)
        self.to_beat, self._length = bar + 2 * self.most_tie_break, length
        self.goals: dict[Chosen, float] = {}

    def _keep(self, chosen: Chosen, value: float) -> None:
        self.goals[chosen] = value
        if self.best is None or value < self.goals[self.best]:
            self.best = chosen
        if len(self.goals) > self._length:
            worst = max(reversed(self.goals), key=self.goals.__getitem__)
            self.to_beat = self.goals.pop(worst) - _ROUNDING * self.problem.goal_size


def _tangent(convex: Limited, chosen: Chosen) -> Linear:
    return convex if isinstance(convex, Linear) else convex.cut(chosen)
