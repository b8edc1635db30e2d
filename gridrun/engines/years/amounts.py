"""Quantiles, tail means and distorted chances of an amount that is known for each listed year."""

import math
from functools import cached_property, lru_cache

import numpy as np

from gridrun.model.losses import Amount
from gridrun.model.pricing.prices import Price
from gridrun.model.years import Atoms

# A sample of one year in so many tells where a quantile lies. It is a prime, so as to follow no pattern.
_STRIDE = 17
# The sample may be off by this factor in a tail probability, and then by so many of its years.
_FACTOR_IN_DOUBT, _YEARS_IN_DOUBT = 1.5, 5


class YearlyAmount:
    """An amount with one value for each year, such as the net loss. It serves as a `NetLoss`."""

    def __init__(self, amounts: np.ndarray, chances: np.ndarray) -> None:
        self.amounts, self.chances = amounts, chances
        self._distinct, self._at_least = np.empty(0), np.zeros(1)  # of the years that are sorted so far

    @cached_property
    def mean(self) -> float:
        return float(self.chances @ self.amounts)

    def chance_above(self, amount: float) -> float:
        return float(self.chances @ (self.amounts > amount))

    def quantile(self, level: np.ndarray | float) -> np.ndarray:
        """Return the smallest amount q with P(X > q) <= level."""
        if np.isnan(self.mean):
            return np.full(np.shape(level), np.nan)
        level = np.asarray(level)
        least, most = float(level.min()), float(level.max())
        if not self._has_sorted(least, most):
            self._sort_between(*self._likely_amounts(least, most))
        if not self._has_sorted(least, most):  # the sample has misled
            self._sort_between(-math.inf, math.inf)
        # `_at_least[i + 1]` is the chance of more than `_distinct[i]`, and falls with i.
        return self._distinct[np.searchsorted(-self._at_least[1:], -level)]

    def excess_over_quantile(self, level: np.ndarray) -> Amount:
        """Return E max(X - q, 0), for the quantile q at that level."""
        excess = self.chances @ np.maximum(self.amounts - self.quantile(level), 0)
        return Amount(np.asarray(excess), np.zeros(()))

    def _has_sorted(self, least: float, most: float) -> bool:
        """Return whether the quantiles from the level `least` to `most` are among the sorted years."""
        return bool(self._at_least[-1] <= least and most < self._at_least[0])

    def _likely_amounts(self, least: float, most: float) -> tuple[float, float]:
        """Return two amounts between which those quantiles should lie. The other years need no sorting."""
        amounts, chances = self.amounts[::_STRIDE], self.chances[::_STRIDE]
        worst_first = np.argsort(-amounts)
        tail = _STRIDE * np.cumsum(chances[worst_first])
        first, last = np.searchsorted(tail, [least / _FACTOR_IN_DOUBT, most * _FACTOR_IN_DOUBT]).tolist()
        first, last = first - _YEARS_IN_DOUBT, last + _YEARS_IN_DOUBT
        low = amounts[worst_first[last]] if last < len(amounts) else -math.inf
        high = amounts[worst_first[first]] if first >= 0 else math.inf
        return low, high

    def _sort_between(self, low: float, high: float) -> None:
        years = np.flatnonzero(self.amounts >= low)
        worst = Atoms(self.amounts[years], self.chances[years])
        between = np.flatnonzero(worst.amounts <= high)
        self._distinct, at_least = Atoms(worst.amounts[between], worst.chances[between]).tail_probabilities()
        self._at_least = at_least + worst.chance_above(high)


def distorted(totals: np.ndarray, chances: np.ndarray, price: Price) -> Atoms:
    """Return the `totals` with the weights under which the mean of any rising function is its distorted mean.

    With the years in falling order of their totals, and S_i the chance of the first i, year i has the weight
    h(S_i) - h(S_(i-1)). Years with a total of 0 are left out, since no cash flow arises in them.
    """
    if not len(totals):
        return Atoms(totals, chances)
    # A table's last year may stand for all of those without a loss, and so have another chance.
    listed = chances if totals[-1] > 0 else chances[:-1]
    if (listed == chances[0]).all():
        rising = np.sort(totals)
        falling = rising[rising.searchsorted(0, "right") :][::-1].copy()
        return Atoms(falling, _weights_by_rank(float(chances[0]), len(chances), price)[: len(falling)])
    with_loss = np.flatnonzero(totals > 0)
    order = with_loss[np.argsort(-totals[with_loss])]  # equal totals have equal cash flows, in any order
    return Atoms(totals[order], _weights(chances[order], price))


@lru_cache(maxsize=4)
def _weights_by_rank(chance: float, years: int, price: Price) -> np.ndarray:
    """Among equally likely years a weight depends only on the rank. So all trials of a search share them."""
    return _weights(np.full(years, chance), price)


def _weights(chances: np.ndarray, price: Price) -> np.ndarray:
    return np.diff(price(np.minimum(np.cumsum(chances), 1)), prepend=0)
