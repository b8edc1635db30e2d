"""Quantiles, tail means and distorted chances of an amount that is known for each listed year."""

from functools import cached_property

import numpy as np

from gridrun.model.losses import Amount
from gridrun.model.pricing.prices import Price
from gridrun.model.years import Atoms

_TAIL_IN_YEARS = 3  # so many times the years that a tail would hold, if all were equally likely, are sorted


class YearlyAmount:
    """An amount with one value for each year, such as the net loss. It serves as a `NetLoss`."""

    def __init__(self, amounts: np.ndarray, chances: np.ndarray) -> None:
        self.amounts, self.chances = amounts, chances
        self._distinct, self._at_least = np.empty(0), np.zeros(1)  # of the worst years, as far as sorted

    @cached_property
    def mean(self) -> float:
        return float(self.chances @ self.amounts)

    def chance_above(self, amount: float) -> float:
        return float(self.chances @ (self.amounts > amount))

    def quantile(self, level: np.ndarray | float) -> np.ndarray:
        """Return the smallest amount q with P(X > q) <= level."""
        if np.isnan(self.mean):
            return np.full(np.shape(level), np.nan)
        if not self._at_least[0] > np.max(level):
            self._sort_worst(float(np.max(level)))
        # `_at_least[i + 1]` is the chance of more than `_distinct[i]`, and falls with i.
        return self._distinct[np.searchsorted(-self._at_least[1:], -np.asarray(level))]

    def excess_over_quantile(self, level: np.ndarray) -> Amount:
        """Return E max(X - q, 0), for the quantile q at that level."""
        excess = self.chances @ np.maximum(self.amounts - self.quantile(level), 0)
        return Amount(np.asarray(excess), np.zeros(()))

    def _sort_worst(self, level: float) -> None:
        """Sort the worst years, with a chance of more than `level` in all. Most need no sorting."""
        spared = int(len(self.amounts) * (1 - _TAIL_IN_YEARS * level)) - 1
        worst: np.ndarray | slice = slice(None)
        if spared > 0:
            is_worst = self.amounts >= np.partition(self.amounts, spared)[spared]
            if self.chances @ is_worst > 1.5 * level:
                worst = is_worst
        self._distinct, self._at_least = Atoms(self.amounts[worst], self.chances[worst]).tail_probabilities()


def distorted_chances(totals: np.ndarray, chances: np.ndarray, price: Price) -> np.ndarray:
    """Return the weights under which the mean of any rising function of the `totals` is its distorted mean.

    With the years in falling order of their totals, and S_i the chance of the first i, year i has the weight
    h(S_i) - h(S_(i-1)). Years with a total of 0 get none, since no cash flow arises in them.
    """
    with_loss = np.flatnonzero(totals > 0)
    order = with_loss[np.argsort(-totals[with_loss], kind="stable")]
    weights = np.zeros(len(totals))
    weights[order] = np.diff(price(np.minimum(np.cumsum(chances[order]), 1)), prepend=0)
    return weights
