"""The linear relaxation: the best programme if any mixture of each tower's stacks could be bought.

Limits on VaR are left out. The solver only proposes prices for the cuts. The bound that follows from those
prices is worked out here, so it holds whatever the solver's tolerances are.
"""

import numpy as np
from scipy.optimize import linprog

from gridrun.optimise.design.amounts import Linear, YearlyCVaR
from gridrun.optimise.design.problem import Knowledge

_MOST_ROUNDS = 80
_CLOSE_ENOUGH = 5e-5  # of an amount's size
_NEW_STACKS = 6  # of each tower, in each round
_PENALTY = 1e3  # for exceeding a limit by its whole size, in sizes of the goal. So there is always a solution
_STEPS_A_ROUND = 5_000_000


def relax(known: Knowledge) -> None:
    """Add the relaxation's cuts, prices and bound to what is known.

    It starts from few stacks and few cuts. Each round adds the stacks that are cheapest at the last prices
    (column generation), and the cuts that the last mixture breaks (Kelley's cutting planes).
    """
    relaxation = _Relaxation(known)
    if not relaxation.rows:
        return
    for _ in range(_MOST_ROUNDS):
        known.steps += _STEPS_A_ROUND
        known.count_judgement()
        if not relaxation.solve():
            break
        has_new_stacks, has_new_cuts = relaxation.add_stacks(), relaxation.add_cuts()
        if not (has_new_stacks or has_new_cuts):
            break
    relaxation.hand_over()


class _Relaxation:
    """The variables are the weights of the stacks in use, and one excess for each convex amount.

    For a limit, that is the excess over it, at a penalty. For the goal's risk, it is the excess over the
    floor.
    """

    def __init__(self, known: Knowledge) -> None:
        self.known, self.problem = known, known.problem
        problem, goal = self.problem, known.goal
        self.stacks = problem.menu.stacks
        self.amounts = [*(limit.amount for limit in problem.limits), goal.risk]  # the goal's comes last
        self.sizes = np.array([*problem.sizes, problem.goal_size / (goal.price or 1)])
        self.penalties = np.array([*[_PENALTY] * len(problem.limits), 1.0])
        self.in_use = [[0] for _ in self.stacks]
        self.rows: list[tuple[int, Linear]] = []  # the place of an amount, and a cut on its excess
        for place, amount in enumerate(self.amounts):
            if isinstance(amount, Linear):
                self._add_row(place, amount)
            elif isinstance(amount, YearlyCVaR):
                self._add_row(place, amount.cut(()))
        self.shares = np.zeros(len(problem.menu.candidates))
        self.excesses = np.zeros(len(self.amounts))
        self.prices = np.zeros(0)  # of the rows, in units of the goal

    def _add_row(self, place: int, under_the_amount: Linear) -> None:
        self.rows.append((place, self._excess(place, under_the_amount)))

    def _excess(self, place: int, under_the_amount: Linear) -> Linear:
        if place == len(self.problem.limits):
            return under_the_amount.less(self.known.goal.floor)
        return self.known.excess(place, under_the_amount)

    def solve(self) -> bool:
        """Find the best mixture of the stacks in use, and the prices of the rows. Say whether it worked."""
        columns = [stacks.only(used) for stacks, used in zip(self.stacks, self.in_use, strict=True)]
        places = np.array([place for place, _ in self.rows])
        slopes = np.array([self.known.goal.cost.slopes, *(row.slopes for _, row in self.rows)])
        slopes /= np.append(self.problem.goal_size, self.sizes[places])[:, None]
        of_stacks = np.concatenate([each.sums(slopes.T) for each in columns]).T
        tower = np.repeat(np.arange(len(columns)), [each.size for each in columns])
        count = len(self.amounts)
        solved = linprog(
            np.append(of_stacks[0], self.penalties),
            A_ub=np.hstack([of_stacks[1:], -np.eye(count)[places]]),
            b_ub=-np.array([row.constant for _, row in self.rows]) / self.sizes[places],
            A_eq=np.hstack([np.eye(len(columns))[:, tower], np.zeros((len(columns), count))]),
            b_eq=np.ones(len(columns)),
            method="highs-ds",
        )
        if not solved.success:
            return False
        self.prices = np.maximum(-solved.ineqlin.marginals, 0) * self.problem.goal_size / self.sizes[places]
        self.excesses = solved.x[-count:] * self.sizes
        with_none = np.zeros(len(self.shares) + 1)
        for place, each in enumerate(columns):
            np.add.at(with_none, each.layers, solved.x[:-count][tower == place, None])
        self.shares = with_none[:-1]
        return True

    def _priced(self, start: Linear, places: range) -> Linear:
        """Return the start plus the rows of the amounts at these places, each at its price."""
        for (place, row), price in zip(self.rows, self.prices, strict=False):  # new rows have no price yet
            if price and place in places:
                start = start.plus(row, price)
        return start

    def add_stacks(self) -> bool:
        slopes = self._priced(self.known.goal.cost, range(len(self.amounts))).slopes
        is_any_new = False
        for stacks, used in zip(self.stacks, self.in_use, strict=True):
            costs = stacks.sums(slopes)
            cheaper = np.flatnonzero(costs < costs[used].min() - _CLOSE_ENOUGH * self.problem.goal_size)
            used += cheaper[np.argsort(costs[cheaper], kind="stable")[:_NEW_STACKS]].tolist()
            is_any_new |= bool(len(cheaper))
        return is_any_new

    def add_cuts(self) -> bool:
        count = len(self.rows)
        for place, amount in enumerate(self.amounts):
            if isinstance(amount, YearlyCVaR):
                row = self._excess(place, amount.cut_at(self.shares))
                unforeseen = row.constant + row.slopes @ self.shares - self.excesses[place]
                if unforeseen > _CLOSE_ENOUGH * self.sizes[place]:
                    self.rows.append((place, row))
        return len(self.rows) > count

    def hand_over(self) -> None:
        known, limits = self.known, len(self.problem.limits)
        places = np.array([place for place, _ in self.rows[: len(self.prices)]], int)
        if (of_risk := self.prices[places == limits].sum()) > known.goal.price:
            self.prices[places == limits] *= known.goal.price / of_risk  # any more would be no bound
        totals = np.bincount(places, self.prices, limits + 1).astype(float)
        known.limit_prices, known.risk_price = totals[:-1], float(totals[-1])
        at_the_floor = known.minorants[0]
        known.minorants.append(self._priced(at_the_floor, range(limits + 1)))
        if totals[:-1].any():  # if no mixture meets the limits, this cut alone shows it
            together = self._priced(at_the_floor.times(0), range(limits))
            known.cuts.append(together.times(1 / float(totals[:-1] @ self.sizes[:-1])))
        for (place, row), price in zip(self.rows, self.prices, strict=False):
            if price and place == limits:
                known.minorants.append(at_the_floor.plus(row, known.goal.price))
            elif price and isinstance(self.amounts[place], YearlyCVaR):
                known.cuts.append(row.times(1 / self.sizes[place]))
