"""Exact sums of independent amounts that each take a finite number of values."""

import numpy as np

from gridrun.model.years import Atoms

NOTHING = Atoms(np.zeros(1), np.ones(1))  # the sum of no claims
SAME_SUM = 1e-13  # relative: the same claims, added in another order
_ON_A_GRID = 1e-7  # in units: how far rounding may take a sum of rounded claims from a multiple
_PRODUCTS_A_PAIR = 200  # a convolution makes this many products in the time that listing one pair takes
_MOST_AT_ONCE = 3e6  # pairs, which take about 200 MB


class TooManySums(Exception):
    """Listing them would take too long."""


class Adder:
    """Lists sums, within a limit on the work. Sums that are less likely than `negligible` are left out.

    `left_out` is a bound on their total chance so far. If the claims are rounded, `unit` is what to.
    """

    def __init__(self, most_pairs: float, negligible: float, unit: float = 0.0) -> None:
        self.pairs_left, self.negligible, self.unit, self.left_out = most_pairs, negligible, unit, 0.0

    def spend(self, pairs: float) -> None:
        self.pairs_left -= pairs
        if self.pairs_left < 0 or pairs > _MOST_AT_ONCE:
            raise TooManySums

    def cost(self, first: Atoms, second: Atoms) -> float:
        """Return the most work that their sum can take, in pairs."""
        return min(len(first.amounts) * len(second.amounts), self._cost_on_grid(first, second))

    def add(self, first: Atoms, second: Atoms, ceiling: float, chance: float) -> Atoms:
        """Return the law of the sum, up to the ceiling. The amounts of all three are distinct and rising.

        The sum matters only in an event that has this `chance`.
        """
        pairs = len(first.amounts) * len(second.amounts)
        if not pairs:
            return Atoms(np.empty(0), np.empty(0))
        least = self.negligible / chance
        if (cost := self._cost_on_grid(first, second)) < pairs:
            self.spend(cost)
            amounts, chances = self._convolved(first, second)
            likely = chances > least
            self.left_out += chance * float(chances[~likely].sum())
            chosen = likely & (amounts <= ceiling)
            return Atoms(amounts[chosen], chances[chosen])
        if len(first.amounts) > len(second.amounts):
            first, second = second, first
        under_ceiling = np.searchsorted(second.amounts, ceiling - first.amounts, "right")
        likeliest = np.argsort(-second.chances)
        likely_enough = np.searchsorted(-second.chances[likeliest], -least / first.chances)
        # The partners of each amount come first in one order or the other. Take the one that leaves fewer.
        by_chance = likely_enough.sum() < under_ceiling.sum()
        partners = likely_enough if by_chance else under_ceiling
        self.spend(int(partners.sum()))
        own = np.repeat(np.arange(len(partners)), partners)
        other = np.arange(len(own)) - (np.cumsum(partners) - partners)[own]
        other = likeliest[other] if by_chance else other
        amounts = first.amounts[own] + second.amounts[other]
        chances = first.chances[own] * second.chances[other]
        chosen = (amounts <= ceiling) & (chances > least)
        wanted = first.chances @ np.append(0, np.cumsum(second.chances))[under_ceiling]
        self.left_out += chance * max(float(wanted - chances[chosen].sum()), 0)
        return merged(amounts[chosen], chances[chosen])

    def _cost_on_grid(self, first: Atoms, second: Atoms) -> float:
        """Infinite unless each has its amounts a whole number of units apart."""
        if not (self.unit and len(first.amounts) and len(second.amounts)):
            return np.inf
        points = []
        for amounts, _ in (first, second):
            places = (amounts - amounts[0]) / self.unit
            if np.abs(places - np.rint(places)).max() > _ON_A_GRID:
                return np.inf
            points.append(float(places[-1]) + 1)
        return points[0] * points[1] / _PRODUCTS_A_PAIR + sum(points) / 4

    def _convolved(self, first: Atoms, second: Atoms) -> Atoms:
        one, other = (
            np.bincount(np.rint((amounts - amounts[0]) / self.unit).astype(np.intp), chances)
            for amounts, chances in (first, second)
        )
        chances = np.convolve(one, other)
        return Atoms(first.amounts[0] + second.amounts[0] + self.unit * np.arange(len(chances)), chances)


def merged(amounts: np.ndarray, chances: np.ndarray) -> Atoms:
    """Return the same law with its amounts rising, and those that differ only by rounding as one."""
    if not len(amounts):
        return Atoms(amounts, chances)
    order = np.argsort(amounts)
    amounts = amounts[order]
    first = np.flatnonzero(np.diff(amounts, prepend=-np.inf) > SAME_SUM * amounts)
    return Atoms(amounts[first], np.add.reduceat(chances[order], first))
