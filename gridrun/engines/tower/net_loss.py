"""The year's net loss as a risk measure sees it: first after the layers on each claim, then the stop-losses.

The loss before the stop-losses is a `YearlyLoss`. It comes from lattices, from the gross tables, or from a
list of the possible years (`listing.staircase.Staircase`).
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from gridrun.contracts.stop_loss import StopLoss
from gridrun.engines.tower import gross_tables
from gridrun.engines.tower.ceded import mean_relief
from gridrun.engines.tower.distribution.distorted import distorted_integral
from gridrun.engines.tower.distribution.net_distribution import NetDistribution
from gridrun.engines.tower.net_portfolio import NetPortfolio
from gridrun.model.lines import Lines
from gridrun.model.losses import Amount
from gridrun.model.portfolio import Portfolio
from gridrun.model.pricing.prices import FIXED, Price

# A tail's mean is a small difference from the whole mean. So that gets this share of the usual tolerance.
_TIGHTER_FOR_A_TAIL = 0.01

# Cells that differ only in what is asked of the distribution come one after another.
_distribution = lru_cache(maxsize=4)(NetDistribution)


class Precision(NamedTuple):
    """How finely a programme is worked out."""

    level: int  # of the net loss's lattice; each is four times as fine as the one before
    chance: float  # numbers of claims less likely than this are negligible
    tolerance: float  # relative, of each layer's amounts


class YearlyLoss(Protocol):
    """The distribution of the year's loss X after the layers on each claim."""

    def quantile(self, epsilon: float) -> tuple[float, float]:
        """Return the least x with P(X > x) <= epsilon, and its error."""

    def integral(self, low: float, high: float, price: Price = FIXED) -> tuple[float, float]:
        """Return the integral of h(S(x)) from low to high, and its error.

        With no distortion h, that is the mean of the part of X between the two amounts.
        """

    def survival(self, x: float, *, inclusive: bool = False) -> float:
        """Return P(X > x), or P(X >= x) if `inclusive`."""


@dataclass(frozen=True)
class FromGrossTables:
    """The `YearlyLoss` of a portfolio without layers on each claim."""

    portfolio: Portfolio | Lines

    def quantile(self, epsilon: float) -> tuple[float, float]:
        return gross_tables.quantile(self.portfolio, epsilon)

    def integral(self, low: float, high: float, price: Price = FIXED) -> tuple[float, float]:
        return gross_tables.integral(self.portfolio, low, high, price)

    def survival(self, x: float, *, inclusive: bool = False) -> float:
        return gross_tables.survival(self.portfolio, x, inclusive=inclusive) if x < math.inf else 0.0


@dataclass(frozen=True)
class OnLattices:
    """The `YearlyLoss` of a portfolio under its layers, read off lattices of one level."""

    portfolio: NetPortfolio
    precision: Precision

    @cached_property
    def distribution(self) -> NetDistribution:
        return _distribution(self.portfolio, self.precision.chance)

    def quantile(self, epsilon: float) -> tuple[float, float]:
        return self.distribution.quantile(epsilon, self.precision.level)

    def integral(self, low: float, high: float, price: Price = FIXED) -> tuple[float, float]:
        """Return the integral of h(S). With no distortion it is E min(X, high) - E min(X, low)."""
        level = self.precision.level
        if price.distorts:
            return distorted_integral(self.distribution.windows, low, high, price, level)
        up_to_low, low_error = self.distribution.limited_mean(low, level)
        if high == math.inf:
            up_to_high, high_error = self._mean()
        else:
            up_to_high, high_error = self.distribution.limited_mean(high, level)
        return max(up_to_high - up_to_low, 0.0), high_error + low_error

    def survival(self, x: float, *, inclusive: bool = False) -> float:
        return self.distribution.survival(x, self.precision.level, inclusive=inclusive)

    def _mean(self) -> tuple[float, float]:
        """Return E X and its error. For a pool it is the mean gross loss less each band's mean relief."""
        pools, tolerance = self.portfolio.pools, self.precision.tolerance * _TIGHTER_FOR_A_TAIL
        reliefs = [mean_relief(pool.portfolio, band, tolerance) for pool in pools for band in pool.bands]
        relief, error = np.sum([(0.0, 0.0), *reliefs], axis=0)
        gross = sum(pool.portfolio.frequency.mean * pool.portfolio.severity.mean for pool in pools)
        of_tables = sum(float(table.chances @ table.amounts) for table in self.portfolio.net_of_tables)
        return gross - relief + of_tables, error


@dataclass(frozen=True)
class ProgrammeNetLoss:
    """The net loss N = k g(X), for the kept share k and the loss X before the stop-losses.

    With each stop-loss's share w, retention r and limit l, they leave

        g(x) = x - sum of w min(max(x - r, 0), l).

    That function never falls, so it maps the quantiles of X to those of N.
    """

    before_stop_losses: YearlyLoss
    stop_losses: tuple[StopLoss, ...]  # by rising retention
    kept_share: float  # what the quota share leaves
    mean: float
    premium_error: float  # the most by which the reinstatement premiums of any one year are off

    def quantile(self, epsilon: np.ndarray) -> np.ndarray:
        """Return the quantile of N that has the tail probability epsilon."""
        x, _ = self.before_stop_losses.quantile(float(epsilon))
        recovery = sum(
            layer.share * min(max(x - layer.retention, 0), layer.limit) for layer in self.stop_losses
        )
        return np.array(self.kept_share * (x - recovery))

    def quantile_error(self, epsilon: np.ndarray) -> float:
        """Return the error of that quantile, less the share of a stop-loss that surely holds it."""
        x, error = self.before_stop_losses.quantile(float(epsilon))
        ceded_share = sum(
            layer.share for layer in self.stop_losses if layer.retention < x - error and x + error < layer.top
        )
        return self.kept_share * error * (1 - ceded_share)

    def excess_over_quantile(self, epsilon: np.ndarray) -> Amount:
        """Return E max(N - q, 0) and its error, for the quantile q of N.

        It is k times the integral of g'(x) S(x), from the quantile of X on. The slope g' is 1 - w inside a
        stop-loss, and 1 elsewhere.
        """
        x, _ = self.before_stop_losses.quantile(float(epsilon))
        ends, slopes = [x], [1.0]
        for layer in self.stop_losses:
            ends += [max(layer.retention, x), max(layer.top, x)]
            slopes += [1 - layer.share, 1.0]
        value_and_error = np.zeros(2)
        for low, high, slope in zip(ends, [*ends[1:], math.inf], slopes, strict=True):
            if low < high and slope:
                value_and_error += slope * np.array(self.before_stop_losses.integral(low, high))
        return Amount(*(self.kept_share * value_and_error))
