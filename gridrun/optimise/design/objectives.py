"""The best programme for each objective, and the nearest one if none meets the limits."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

from gridrun.optimise.design.amounts import Linear, YearlyCVaR, YearlyVaR
from gridrun.optimise.design.menu import Chosen, Menu
from gridrun.optimise.design.problem import Goal, Limit, Problem
from gridrun.optimise.design.search import EFFORT, Found, best_programme

_MOST_ROUNDS = 20  # of Dinkelbach's method, which needs three or four
_FOR_A_TIE = 1e-6  # the weight of the cost when only an amount is minimised


class Aim(NamedTuple):
    """What the insurer seeks. Its expected profit is `profit` less the `cost` of a programme."""

    cost: Linear
    profit: float
    capital: YearlyVaR | YearlyCVaR  # the risk is this, or 0 if this is negative
    # What a unit of risk costs, for the greatest profit less that. None seeks the most profit for each unit of
    # risk, which gives the least ratio at any cost of capital.
    capital_price: float | None


class Designer(NamedTuple):
    """Searches on one menu, each with the same effort."""

    menu: Menu
    aim: Aim
    effort: float = EFFORT

    def best(self, limits: Sequence[Limit], excluded: Collection[Chosen] = ()) -> Found:
        """Return the best programme that meets the limits and is not excluded."""
        cost, _, capital, price = self.aim
        if price is None:
            return self._least_ratio(limits, excluded)
        return self._least(Goal(cost, capital, price) if price else Goal(cost), limits, excluded)

    def _least(
        self, goal: Goal, limits: Sequence[Limit], excluded: Collection[Chosen], start: Chosen | None = None
    ) -> Found:
        finite = [limit for limit in limits if limit.at_most < math.inf]
        return best_programme(Problem(self.menu, goal, finite, excluded), self.effort, start)

    def _least_ratio(self, limits: Sequence[Limit], excluded: Collection[Chosen]) -> Found:
        """Return the programme with the most profit for each unit of risk, or the most profit if none has any.

        Let r be the profit over the risk of some programme. Another has a better quotient exactly if its cost
        plus r times its risk is lower. So that is minimised, with a new r each time, until nothing changes. See
        Dinkelbach (1967), On nonlinear fractional programming.
        """
        cost, profit, capital, _ = self.aim
        found = self._least(Goal(cost), limits, excluded)
        for _ in range(_MOST_ROUNDS):
            last = found.chosen
            if last is None or cost.of(last) >= profit:
                return found
            if capital.of(last) <= 0:  # no ratio is under 0, so the cheapest programme without risk is best
                return self._least(Goal(cost), [*limits, Limit(capital, 0.0)], excluded, last)
            goal = Goal(cost, capital, (profit - cost.of(last)) / capital.of(last))
            found = self._least(goal, limits, excluded, last)
            assert found.chosen is not None
            if found.chosen == last or cost.of(found.chosen) >= profit:
                return found._replace(chosen=last)
        return found._replace(gap=math.nan)

    def least_of(self, place: int, limits: Sequence[Limit], kept: Collection[int]) -> Found:
        """Return the programme with the least amount of one limit, among those that meet the `kept` limits."""
        amount, cost = limits[place].amount, self.aim.cost.times(_FOR_A_TIE)
        goal = Goal(cost.plus(amount)) if isinstance(amount, Linear) else Goal(cost, amount, 1.0, -math.inf)
        return self._least(goal, [limits[other] for other in kept], ())

    def nearest(self, limits: Sequence[Limit]) -> Chosen:
        """Return the programme that comes nearest to limits that cannot all be met.

        The limits are taken in turn, budgets first, and each is kept if it can be met with those kept before.
        The first that cannot is then brought as low as the kept ones allow.
        """
        in_turn = sorted(range(len(limits)), key=lambda place: not isinstance(limits[place].amount, Linear))
        kept: list[int] = []
        within: Chosen = ()
        for place in in_turn:
            if len(kept) < len(limits) - 1:  # it is known that all together fail
                chosen = self._least(
                    Goal(self.aim.cost), [limits[each] for each in (*kept, place)], ()
                ).chosen
                if chosen is not None:
                    kept, within = [*kept, place], chosen
        failing = next(place for place in in_turn if place not in kept)
        chosen = self.least_of(failing, limits, kept).chosen
        return within if chosen is None else chosen
