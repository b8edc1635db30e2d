"""The best programme for each objective, and the nearest one if none meets the limits."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gridrun.optimise.design.amounts import SECTIONS, Limited, Linear, YearlyCVaR, YearlyRelief, YearlyVaR
from gridrun.optimise.design.menu import Chosen, Menu
from gridrun.optimise.design.problem import AmountLimit, Goal, Problem
from gridrun.optimise.design.search import EFFORT, Found, Rivals, best_programme, rival_programmes

_MOST_ROUNDS = 20  # of Dinkelbach's method, which needs three or four
_FOR_A_TIE = 1e-6  # the weight of the cost when only an amount is minimised

Ceilings = Sequence[float]  # the most that each limited amount may be. An infinite one is no limit


class Achievement(NamedTuple):
    """What one programme achieves."""

    values: tuple[float, ...]  # of the limited amounts
    profit: float  # expected, before the cost of capital
    risk: float  # its VaR or CVaR. A negative one counts as 0

    def price_of_risk(self, capital_price: float | None) -> float:
        """Return what a rival to this programme is charged for a unit of risk.

        With no `capital_price` the least ratio is sought, which is the most profit for each unit of risk.
        Risk then costs what this programme earns on it, which is infinite if it has none.
        """
        if capital_price is not None:
            return capital_price
        return 0.0 if self.profit <= 0 else self.profit / self.risk if self.risk > 0 else math.inf

    def lead_over(self, other: "Achievement", capital_price: float | None) -> float:
        """Return by how much money this programme is better than the other. It is negative if it is worse."""
        price, less_risk = other.price_of_risk(capital_price), max(other.risk, 0) - max(self.risk, 0)
        if price == math.inf:
            return -math.inf if less_risk < 0 else self.profit - other.profit
        return self.profit - other.profit + (price * less_risk if price else 0.0)

    @property
    def row(self) -> np.ndarray:
        """The values, the profit and the risk, in one array."""
        return np.array([*self.values, self.profit, self.risk])

    @classmethod
    def of_row(cls, row: np.ndarray) -> "Achievement":
        *values, profit, risk = row.tolist()
        return cls(tuple(values), profit, risk)


class Bar(NamedTuple):
    """What a rival must at least match: profit - price_of_risk × max(risk, free_risk)."""

    profit: float
    risk: float
    free_risk: float  # so much risk costs nothing
    price_of_risk: float  # if it is infinite, a rival may have no more risk than that

    def is_matched_by(self, rival: Achievement) -> bool:
        if self.price_of_risk == math.inf:
            return rival.risk <= self.free_risk and rival.profit >= self.profit
        more_risk = max(rival.risk, self.free_risk) - max(self.risk, self.free_risk)
        return rival.profit - self.profit >= (self.price_of_risk * more_risk if self.price_of_risk else 0)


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
    def rivals(self, ceilings: Ceilings, bar: Bar | None, most: int, start: Chosen) -> Rivals:
        """Return the programmes that stay under the ceilings and match any bar, or the best `most` of them.

        `start` is a programme near which they are likely to lie.
        """

    @abstractmethod
    def least_of(self, place: int, ceilings: Ceilings) -> Found:
        """Return the programme with the least of one amount, of those that stay under the other ceilings."""

    @abstractmethod
    def sampling_errors(self, chosen: Chosen) -> np.ndarray:
        """Return for each number of a verdict's `row` its errors by section, if the years are a sample."""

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
    # If the prices and the mean recoveries come from a sample too, they err about as the mean of this does.
    sampled_relief: YearlyRelief | None = None
    _least_amounts: dict[tuple[int, tuple[float, ...]], Found] = field(default_factory=dict, init=False)

    @property
    def budgets(self) -> Collection[int]:
        return [place for place, amount in enumerate(self.limited) if isinstance(amount, Linear)]

    @property
    def _cost(self) -> Linear:
        return Linear(-self.profit.slopes)

    def verdict(self, chosen: Chosen) -> Achievement:
        values = tuple(amount.of(chosen) for amount in self.limited)
        return Achievement(values, self.profit.of(chosen), self.capital.of(chosen))

    def sampling_errors(self, chosen: Chosen) -> np.ndarray:
        of_means = self.sampled_relief.sampling_errors(chosen) if self.sampled_relief else np.zeros(SECTIONS)
        # Where risk has no price, its error does not matter.
        amounts = [*self.limited, self.profit, self.profit if self.capital_price == 0 else self.capital]
        tails = {each for each in amounts if not isinstance(each, Linear)}  # the capital is often limited too
        of_tails = {each: each.sampling_errors(chosen) for each in tails}
        return np.array([of_means if isinstance(each, Linear) else of_tails[each] for each in amounts])

    def best(self, ceilings: Ceilings, excluded: Collection[Chosen] = ()) -> Found:
        limits, price = self._limits(ceilings), self.capital_price
        if price is None:
            return self._least_ratio(limits, excluded)
        return self._least(Goal(self._cost, self.capital if price else None, price), limits, excluded)

    def rivals(self, ceilings: Ceilings, bar: Bar | None, most: int, start: Chosen) -> Rivals:
        limits, goal = self._limits(ceilings), Goal(self._cost)
        at_most = math.inf if bar is None else self.profit.constant - bar.profit
        if bar and bar.price_of_risk == math.inf:
            limits.append(AmountLimit(self.capital, bar.free_risk))
        elif bar and bar.price_of_risk:
            goal = Goal(self._cost, self.capital, bar.price_of_risk, bar.free_risk)
            at_most += bar.price_of_risk * max(bar.risk, bar.free_risk)
        return rival_programmes(Problem(self.menu, goal, limits), at_most, most, self.effort, start)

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
