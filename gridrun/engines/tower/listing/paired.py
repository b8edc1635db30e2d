"""A mixture of sums of two listed amounts, which is read without ever listing the sums."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridrun.engines.tower.chance import Chance
from gridrun.model.years import Atoms

_ROUNDING = 1e-11  # of the ceiling: only rounding tells apart amounts that are this close
_MARGINS = (1e-9, 1e-7, 1e-6, 4e-6)  # relative: how far below a quantile to look for a sure lower bound


class Pair(NamedTuple):
    """With this chance, the net loss is the sum of two independent amounts."""

    chance: float
    first: Atoms
    second: Atoms


class PairedSums:
    """The distribution of N up to a ceiling. With the chance w of each pair, N is the sum of its A and B:

        P(N <= x) = sum over the pairs, and over the values a of A, of w P(A = a) P(B <= x - a).

    What is not listed counts as above the ceiling. `left_out` bounds the chance for which that is untrue.

    A is the shorter list of a pair. All the lists B stand in one rising array of keys, each moved on by three
    ceilings from the last. So one search finds P(B <= x - a) for every a of every pair.
    """

    def __init__(self, pairs: Sequence[Pair], ceiling: float, left_out: float) -> None:
        self._ceiling, self._left_out = ceiling, left_out
        shifts: dict[int, float] = {}  # of each B's keys, by its identity, since pairs may share one
        columns_of_a, columns_of_b = [np.empty((3, 0))], [np.empty((3, 0))]
        for pair in pairs:
            a, b = sorted((pair.first, pair.second), key=lambda atoms: len(atoms.amounts))
            if id(b) not in shifts:
                shifts[id(b)] = 3 * ceiling * len(shifts)
                columns_of_b.append(self._columns_of_b(b, shifts[id(b)]))
            columns_of_a.append(self._columns_of_a(a, shifts[id(b)], pair.chance))
        self._a, self._offsets, self._weights = np.hstack(columns_of_a)
        self._keys, self._at_most, self._partial_means = np.hstack(columns_of_b)

    def _columns_of_a(self, a: Atoms, shift: float, chance: float) -> np.ndarray:
        """Return three rows: each value a, what to add to x for the key of x - a, and w P(A = a)."""
        listed = a.amounts <= self._ceiling
        # By falling amount, so that the searches go one way through memory.
        amounts, chances = a.amounts[listed][::-1], a.chances[listed][::-1]
        return np.array([amounts, shift - amounts, chance * chances])

    def _columns_of_b(self, b: Atoms, shift: float) -> np.ndarray:
        """Return three rows: the key of each value b, P(B <= b), and E[B; B <= b]."""
        listed = b.amounts <= self._ceiling
        # The list opens with an amount that has no chance, which a search for any x - a below zero finds.
        amounts = np.append(-1.5 * self._ceiling, b.amounts[listed])
        chances = np.append(0, b.chances[listed])
        return np.array([shift + amounts, chances.cumsum(), (chances * amounts).cumsum()])

    def _places(self, x: float, offsets: np.ndarray) -> np.ndarray:
        """Return for each value a the place of the greatest b with a + b <= x."""
        return np.searchsorted(self._keys, x + offsets, "right") - 1

    def _above(self, x: float) -> float:
        return 1 - float((self._weights * self._at_most[self._places(x, self._offsets)]).sum())

    def survival(self, x: float, *, inclusive: bool = False) -> Chance:
        """Return P(N > x), or P(N >= x) if `inclusive`."""
        rounding = _ROUNDING * self._ceiling
        return Chance(self._above(x - rounding if inclusive else x + rounding), self._left_out)

    def limited_mean(self, x: float) -> tuple[float, float]:
        """Return E min(N, x) = x - E max(x - N, 0), and its error."""
        places = self._places(x, self._offsets)
        shortfalls = (x - self._a) * self._at_most[places] - self._partial_means[places]
        return x - float((self._weights * shortfalls).sum()), self._left_out * x

    def quantile(self, epsilon: float) -> tuple[float, float]:
        """Return the least x with P(N > x) <= epsilon, and its error. Either may be infinite."""
        if self._above(self._ceiling) > epsilon:
            return math.inf, math.inf
        x = self._bisect(epsilon)
        # The years that were left out can only make the quantile lower. Find how much lower at most.
        for margin in _MARGINS:
            if self._above(x * (1 - margin)) - self._left_out > epsilon:
                return max(x, 0.0), x * margin
        return max(x, 0.0), x * math.inf

    def _bisect(self, epsilon: float) -> float:
        """Return the quantile of what is listed, by bisection.

        A value a that makes no sum between the two ends of the bracket adds the same to P(N <= x) for every x
        in it. That is put aside as settled, so each round has fewer values to look up.
        """
        low, high = -_ROUNDING * self._ceiling, self._ceiling
        offsets, weights, settled = self._offsets, self._weights, 0.0
        at_low, at_high = self._places(low, offsets), self._places(high, offsets)
        while high - low > _ROUNDING * self._ceiling / 8:
            middle = (low + high) / 2
            at_middle = self._places(middle, offsets)
            if 1 - settled - (weights * self._at_most[at_middle]).sum() > epsilon:
                low, at_low = middle, at_middle
            else:
                high, at_high = middle, at_middle
            is_open = at_low < at_high
            settled += float((weights[~is_open] * self._at_most[at_low[~is_open]]).sum())
            offsets, weights = offsets[is_open], weights[is_open]
            at_low, at_high = at_low[is_open], at_high[is_open]
        return high
