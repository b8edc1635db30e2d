"""Exact sums of independent amounts that each take a finite number of values.

Work is measured in pairs: listing the sum of two amounts with a and b values takes a x b of them.
"""

import math
from collections.abc import Iterable

import numpy as np

from gridrun.model.years import Atoms

ZERO = Atoms(np.zeros(1), np.ones(1))  # the sum of no claims
_SAME_SUM = 1e-13  # relative: the same claims, added in another order
_ON_A_GRID = 1e-7  # in units: how far rounding may take a sum of rounded claims from a multiple
_PRODUCTS_A_PAIR = 200  # a convolution makes this many products in the time that listing one pair takes
_MOST_AT_ONCE = 3e6  # pairs, which take about 200 MB


class TooManySums(Exception):
    """Listing the sums would take too long."""


class Adder:
    """Lists sums, and raises `TooManySums` once that has taken `most_pairs` of work.

    Sums that are less likely than `negligible` are left out, and `left_out` bounds their total chance so far.
    If the claims are rounded, `unit` is what they are rounded to.
    """

    def __init__(self, most_pairs: float, negligible: float, unit: float = 0.0) -> None:
        self._pairs_left, self._negligible, self._unit = most_pairs, negligible, unit
        self.left_out = 0.0

    def add(self, first: Atoms, second: Atoms, ceiling: float, chance: float) -> Atoms:
        """Return the distribution of the sum, up to the ceiling. All three have distinct, rising amounts.

        The sum matters only in an event that has this `chance`, so more of it is negligible if that is small.
        """
        pairs = len(first.amounts) * len(second.amounts)
        if not pairs:
            return Atoms(np.empty(0), np.empty(0))
        least_chance = self._negligible / chance
        cost_on_grid = self._cost_on_grid(first, second)
        if cost_on_grid < pairs:
            self.spend(cost_on_grid)
            total, left_out = self._add_on_grid(first, second, ceiling, least_chance)
        else:
            total, left_out = self._add_by_pairs(first, second, ceiling, least_chance)
        self.left_out += chance * left_out
        return total

    def _add_on_grid(
        self, first: Atoms, second: Atoms, ceiling: float, least_chance: float
    ) -> tuple[Atoms, float]:
        """Return the sum of rounded amounts, by convolving their chances, and the chance that is left out."""

        def on_grid(atoms: Atoms) -> np.ndarray:
            return np.bincount(np.rint(self._in_units(atoms)).astype(np.intp), atoms.chances)

        chances = np.convolve(on_grid(first), on_grid(second))
        amounts = first.amounts[0] + second.amounts[0] + self._unit * np.arange(len(chances))
        likely = chances > least_chance
        chosen = likely & (amounts <= ceiling)
        return Atoms(amounts[chosen], chances[chosen]), float(chances[~likely].sum())

    def _add_by_pairs(
        self, first: Atoms, second: Atoms, ceiling: float, least_chance: float
    ) -> tuple[Atoms, float]:
        """Return the sum, by going through the pairs of values that matter, and the chance that is left out.

        A pair matters if it is under the ceiling and likely enough. For each value of the first amount, its
        partners under the ceiling lead the second amount's list by size, and its likely ones lead the list by
        chance. The order that gives fewer pairs is used, and the other condition is checked afterwards.
        """
        if len(first.amounts) > len(second.amounts):
            first, second = second, first
        partners_under_ceiling = np.searchsorted(second.amounts, ceiling - first.amounts, "right")
        by_chance = np.argsort(-second.chances)
        likely_partners = np.searchsorted(-second.chances[by_chance], -least_chance / first.chances)
        if likely_partners.sum() < partners_under_ceiling.sum():
            self.spend(int(likely_partners.sum()))
            in_first, rank = runs(likely_partners)
            in_second = by_chance[rank]
        else:
            self.spend(int(partners_under_ceiling.sum()))
            in_first, in_second = runs(partners_under_ceiling)
        amounts = first.amounts[in_first] + second.amounts[in_second]
        chances = first.chances[in_first] * second.chances[in_second]
        chosen = (amounts <= ceiling) & (chances > least_chance)
        under_ceiling = first.chances @ np.append(0, np.cumsum(second.chances))[partners_under_ceiling]
        left_out = max(float(under_ceiling - chances[chosen].sum()), 0)
        return merged(amounts[chosen], chances[chosen]), left_out

    def _in_units(self, atoms: Atoms) -> np.ndarray:
        """Return each amount's distance from the least, in the unit that the claims are rounded to."""
        return (atoms.amounts - atoms.amounts[0]) / self._unit

    # The work

    def spend(self, pairs: float) -> None:
        """Count this much work against the limit."""
        self._pairs_left -= pairs
        if self._pairs_left < 0 or pairs > _MOST_AT_ONCE:
            raise TooManySums

    def cost(self, first: Atoms, second: Atoms) -> float:
        """Return the most work that the sum of these two can take."""
        return min(len(first.amounts) * len(second.amounts), self._cost_on_grid(first, second))

    def _cost_on_grid(self, first: Atoms, second: Atoms) -> float:
        """Return the work of a convolution. It is infinite unless the amounts lie whole units apart."""
        if not (self._unit and len(first.amounts) and len(second.amounts)):
            return np.inf
        lengths = []
        for atoms in (first, second):
            places = self._in_units(atoms)
            if np.abs(places - np.rint(places)).max() > _ON_A_GRID:
                return np.inf
            lengths.append(float(places[-1]) + 1)
        return math.prod(lengths) / _PRODUCTS_A_PAIR + sum(lengths) / 4


def merged(amounts: np.ndarray, chances: np.ndarray) -> Atoms:
    """Return the same distribution with its amounts rising, and those that differ only by rounding as one."""
    if not len(amounts):
        return Atoms(amounts, chances)
    order = np.argsort(amounts)
    amounts = amounts[order]
    firsts = np.flatnonzero(np.diff(amounts, prepend=-np.inf) > _SAME_SUM * amounts)
    return Atoms(amounts[firsts], np.add.reduceat(chances[order], firsts))


def concatenated(lists: Iterable[Atoms]) -> Atoms:
    """Return the amounts and the chances of one or more lists, end to end."""
    amounts, chances = zip(*lists, strict=True)
    return Atoms(np.concatenate(amounts), np.concatenate(chances))


def runs(lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return all pairs (i, j) with j < lengths[i], as two arrays. [2, 1] gives [0, 0, 1] and [0, 1, 0]."""
    i = np.repeat(np.arange(len(lengths)), lengths)
    return i, np.arange(len(i)) - (np.cumsum(lengths) - lengths)[i]
