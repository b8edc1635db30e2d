"""A mixture of sums of two listed amounts, which is read without ever listing the sums."""

import math
from collections.abc import Sequence

import numpy as np

from gridrun.engines.tower.chance import Chance
from gridrun.model.years import Atoms

_SAME = 1e-11  # of the ceiling: amounts that only rounding tells apart
_BRACKETS = (1e-9, 1e-7, 1e-6, 4e-6)  # relative: how far below a quantile to look for a sure lower bound


class Paired:
    """The law of N up to a ceiling. With the chance w of each term, N is the sum of its independent A and B:

        P(N <= x) = sum over the terms, and over the values a of A, of w P(A = a) P(B <= x - a).

    What is not listed counts as above the ceiling. `left_out` bounds the chance for which that is untrue.
    """

    def __init__(self, terms: Sequence[tuple[float, Atoms, Atoms]], ceiling: float, left_out: float) -> None:
        self.ceiling, self.left_out = ceiling, left_out
        # All the laws of B stand in one rising array, each moved on by three ceilings, so that one search
        # serves all terms. Each opens with an amount below zero that has no chance.
        starts: dict[int, float] = {}
        of_a, of_b = [np.empty((3, 0))], [np.empty((3, 0))]
        for chance, *laws in terms:
            a, b = sorted(laws, key=lambda law: len(law.amounts))
            if id(b) not in starts:
                starts[id(b)] = 3 * ceiling * len(starts)
                amounts, chances = (each[b.amounts <= ceiling] for each in b)
                amounts, chances = np.append(-1.5 * ceiling, amounts), np.append(0, chances)
                of_b.append(
                    np.array([starts[id(b)] + amounts, chances.cumsum(), (chances * amounts).cumsum()])
                )
            # By falling amount, so that the searches go one way through memory.
            amounts, chances = (each[a.amounts <= ceiling][::-1] for each in a)
            of_a.append(np.array([amounts, starts[id(b)] - amounts, chance * chances]))
        self._amounts, self._offsets, self._weights = np.hstack(of_a)
        self._keys, self._below, self._partial_means = np.hstack(of_b)

    def _places(self, x: float, offsets: np.ndarray) -> np.ndarray:
        return np.searchsorted(self._keys, x + offsets, "right") - 1

    def _above(self, x: float) -> float:
        return 1 - float((self._weights * self._below[self._places(x, self._offsets)]).sum())

    def survival(self, x: float, *, inclusive: bool = False) -> Chance:
        """Return P(N > x), or P(N >= x)."""
        return Chance(self._above(x + (-_SAME if inclusive else _SAME) * self.ceiling), self.left_out)

    def limited_mean(self, x: float) -> tuple[float, float]:
        """Return E min(N, x) = x - E max(x - N, 0), and its error."""
        places = self._places(x, self._offsets)
        short = (x - self._amounts) * self._below[places] - self._partial_means[places]
        return x - float((self._weights * short).sum()), self.left_out * x

    def quantile(self, epsilon: float) -> tuple[float, float]:
        """Return the least x with P(N > x) <= epsilon, by bisection, and its error. Both may be infinite."""
        low, high = -_SAME * self.ceiling, self.ceiling
        if self._above(high) > epsilon:
            return math.inf, math.inf
        offsets, weights, settled = self._offsets, self._weights, 0.0
        at_low, at_high = self._places(low, offsets), self._places(high, offsets)
        while high - low > _SAME * self.ceiling / 8:
            middle = (low + high) / 2
            places = self._places(middle, offsets)
            if 1 - settled - (weights * self._below[places]).sum() > epsilon:
                low, at_low = middle, places
            else:
                high, at_high = middle, places
            # A value of A that makes no sum between the two ends need not be looked up again.
            is_open = at_low < at_high
            settled += float((weights[~is_open] * self._below[at_low[~is_open]]).sum())
            offsets, weights, at_low, at_high = (
                each[is_open] for each in (offsets, weights, at_low, at_high)
            )
        # The years that were left out can only make the quantile lower.
        sure = (share for share in _BRACKETS if self._above(high * (1 - share)) - self.left_out > epsilon)
        return max(high, 0.0), high * next(sure, math.inf)
