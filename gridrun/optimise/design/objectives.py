"""The best programme for each objective, and the nearest one if none meets the limits."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from gridrun.optimise.design.amounts import Limited, Linear, YearlyCVaR, YearlyVaR
from gridrun.optimise.design.menu import Chosen, Menu
from gridrun.optimise.design.problem import AmountLimit, Goal, Problem
from gridrun.optimise.design.search import EFFORT, Found, best_programme

_MOST_ROUNDS = 20  # of Dinkelbach's method, which needs three or four
_FOR_A_TIE = 1e-6  # the weight of the cost when only an amount is minimised

Ceilings = Sequence[float]  # the most that each limited amount may be. An infinite one is no limit


class Achievement(NamedTuple):
    """What one programme achieves."""

    values: tuple[float, ...]  # of the limited amounts
    profit: float  # expected, before the cost of capital
    risk: float

    def lead_over(self, other: "Achievement", capital_price: float | None) -> float:
        """Return by how much money this programme is better than the other. It is negative if it is worse.

        With no `capital_price` the least ratio is sought, which is the most profit for each unit of risk.
        Risk then costs what the other programme earns on it.
        """
        if capital_price is None and other.profit > 0 and not other.risk:
            return -math.inf if self.risk else self.profit - other.profit
        if capital_price is None:
            capital_price = other.profit / other.risk if other.profit > 0 else 0.0
        saved = capital_price * (other.risk - self.risk) if capital_price else 0.0
        return self.profit - other.profit + saved


class Chooser(ABC):
    """Something that chooses among the programmes of a menu, under limits on some amounts."""

    menu: Menu
    capital_price: float | None  # what a unit of risk costs. None seeks the least ratio

    @property
    @abstractmethod
    def budgets(self) -> Collection[int]:
        """The places of the amounts that are premiums."""

    @abstractmethod
    def verdict(self, chosen: Chosen) -> Achievement: ...

    @abstractmethod
    def best(self, ceilings: Ceilings, excluded: Collection[Chosen] = ()) -> Found:
        """Return the best programme that stays under the ceilings, and is not excluded."""

    @abstractmethod
    def least_of(self, place: int, ceilings: Ceilings) -> Found:
        """Return the programme with the least of one amount, of those that stay under the other ceilings."""

    @abstractmethod
    def standard_errors(self, chosen: Chosen) -> Achievement:
        """Return about the standard errors of a verdict, if the years are a sample. Means have none."""

    def any_under(self, ceilings: Ceilings) -> Chosen | None:
        return self.best(ceilings).chosen

    def nearest(self, ceilings: Ceilings) -> Chosen:
        """Return the programme that comes nearest to limits that cannot all be met.

        The limits are taken in turn, budgets first, and each is kept if it can be met with those kept before.
        The first that cannot is then brought as low as the kept ones allow.
        """
        in_turn = [place for place, ceiling in enumerate(ceilings) if ceiling < math.inf]
        in_turn.sort(key=lambda place: place not in self.budgets)
        kept, failing = [math.inf] * len(ceilings), list[int]()
        within: Chosen = ()
        for place in in_turn:
            with_it = [*kept[:place], ceilings[place], *kept[place + 1 :]]
            chosen = None if with_it == list(ceilings) else self.any_under(with_it)
            if chosen is None:
                failing.append(place)
            else:
                kept, within = with_it, chosen
        chosen = self.least_of(failing[0], kept).chosen
        return within if chosen is None else chosen


@dataclass(eq=False)
class Designer(Chooser):
    """Chooses by branch and bound, where each candidate's effects add to those of the others."""

    menu: Menu
    limited: Sequence[Limited]
    profit: Linear
    capital: YearlyVaR | YearlyCVaR  # the risk is this, or 0 if this is negative
    capital_price: float | None
    effort: float = EFFORT
    _least_amounts: dict[tuple[int, tuple[float, ...]], Found] = field(default_factory=dict, init=False)

    @property
    def budgets(self) -> Collection[int]:
        return [place for place, amount in enumerate(self.limited) if isinstance(amount, Linear)]

    @property
    def _cost(self) -> Linear:
        return Linear(-self.profit.slopes)

    def verdict(self, chosen: Chosen) -> Achievement:
        values = tuple(amount.of(chosen) for amount in self.limited)
        return Achievement(values, self.profit.of(chosen), max(self.capital.of(chosen), 0))

    def standard_errors(self, chosen: Chosen) -> Achievement:
        errors = (0.0 if isinstance(each, Linear) else each.standard_error(chosen) for each in self.limited)
        return Achievement(tuple(errors), 0.0, self.capital.standard_error(chosen))

    def best(self, ceilings: Ceilings, excluded: Collection[Chosen] = ()) -> Found:
        limits, price = self._limits(ceilings), self.capital_price
        if price is None:
            return self._least_ratio(limits, excluded)
        return self._least(Goal(self._cost, self.capital if price else None, price), limits, excluded)

    def any_under(self, ceilings: Ceilings) -> Chosen | None:
        return self._least(Goal(self._cost), self._limits(ceilings)).chosen

    def least_of(self, place: int, ceilings: Ceilings) -> Found:
        amount, cost = self.limited[place], self._cost.times(_FOR_A_TIE)
        goal = Goal(cost.plus(amount)) if isinstance(amount, Linear) else Goal(cost, amount, 1.0, -math.inf)
        others = (*ceilings[:place], math.inf, *ceilings[place + 1 :])
        if (place, others) not in self._least_amounts:
            self._least_amounts[place, others] = self._least(goal, self._limits(others))
        return self._least_amounts[place, others]

    def _limits(self, ceilings: Ceilings) -> list[AmountLimit]:
        return [AmountLimit(*each) for each in zip(self.limited, ceilings, strict=True) if each[1] < math.inf]

    def _least(
        self,
        goal: Goal,
        limits: list[AmountLimit],
        excluded: Collection[Chosen] = (),
        start: Chosen | None = None,
    ) -> Found:
        return best_programme(Problem(self.menu, goal, limits, excluded), self.effort, start)

    def _least_ratio(self, limits: list[AmountLimit], excluded: Collection[Chosen]) -> Found:
        """Return the programme with the most profit for each unit of risk, or else with the least loss.

        Let r be the profit over the risk of some programme. Another has a better quotient exactly if its cost
        plus r times its risk is lower. So that is minimised, with a new r each time, until nothing changes.
        See Dinkelbach (1967), On nonlinear fractional programming.
        """
        cost, profit, capital = self._cost, self.profit, self.capital
        found = self._least(Goal(cost), limits, excluded)
        for _ in range(_MOST_ROUNDS):
            last = found.chosen
            if last is None or profit.of(last) <= 0:
                return found
            if capital.of(last) <= 0:  # no ratio is under 0, so the cheapest programme without risk is best
                return self._least(Goal(cost), [*limits, AmountLimit(capital, 0.0)], excluded, last)
            found = self._least(
                Goal(cost, capital, profit.of(last) / capital.of(last)), limits, excluded, last
            )
            assert found.chosen is not None
            if found.chosen == last or profit.of(found.chosen) <= 0:
                return found._replace(chosen=last)
        return found._replace(gap=math.nan)
