"""The year's loss as a risk measure sees it: after the layers on each claim, and after treaties on the total.

The loss before the latter is a `YearlyLoss`. It comes from lattices, from the gross tables, or from a
list of the possible years (`listing.staircase.Staircase`).
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from gridrun.engines.tower import gross_tables
from gridrun.engines.tower.ceded import mean_relief
from gridrun.engines.tower.distribution.distorted import distorted_integral
from gridrun.engines.tower.distribution.listings import FIRST_LISTED_LEVEL
from gridrun.engines.tower.distribution.net_distribution import NetDistribution
from gridrun.engines.tower.net_portfolio import NetPortfolio
from gridrun.engines.tower.slices import Slices, last_at_most, left_by
from gridrun.engines.tower.smooth import TooRough
from gridrun.engines.tower.smooth.distribution import SmoothDistribution
from gridrun.model.lines import Lines
from gridrun.model.losses import Amount
from gridrun.model.portfolio import Portfolio
from gridrun.model.pricing.prices import FIXED, Price

# A tail's mean is a small difference from the whole mean. So that gets this share of the usual tolerance.
_TIGHTER_FOR_A_TAIL = 0.01
_LOOSE = 1e-6  # relative: an error of a CVaR that is worth a second attempt

# Cells that differ only in what is asked of the distribution come one after another.
_distribution = lru_cache(maxsize=4)(NetDistribution)
_smooth_distribution = lru_cache(maxsize=4)(SmoothDistribution)


class Precision(NamedTuple):
    """How finely a programme is worked out."""

    level: int  # of the net loss's lattice; each is four times as fine as the one before
    chance: float  # numbers of claims less likely than this are negligible
    tolerance: float  # relative, of each layer's amounts
    by_series: bool = False  # whether the net loss is first sought by the fast path in `smooth`


class YearlyLoss(Protocol):
    """The distribution of the year's loss X after the layers on each claim."""

    def quantile(self, epsilon: float) -> tuple[float, float]:
        """Return the least x with P(X > x) <= epsilon, and its error."""

    def quantile_for_a_figure(self, epsilon: float) -> float:
        """Return that x, but only as exact as a figure needs."""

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

    def quantile_for_a_figure(self, epsilon: float) -> float:
        x, _ = gross_tables.quantile(self.portfolio, epsilon, for_a_figure=True)
        return x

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

    def quantile_for_a_figure(self, epsilon: float) -> float:
        x, _ = self.quantile(epsilon)
        return x

    def integral(self, low: float, high: float, price: Price = FIXED) -> tuple[float, float]:
        """Return the integral of h(S). With no distortion it is E min(X, high) - E min(X, low)."""
        level = self.precision.level
        if price.distorts:
            return distorted_integral(self.distribution.windows, low, high, price, level)
        up_to_low, low_error = self._limited_mean(low)
        up_to_high, high_error = self._mean() if high == math.inf else self._limited_mean(high)
        return max(up_to_high - up_to_low, 0.0), high_error + low_error

    def survival(self, x: float, *, inclusive: bool = False) -> float:
        return self.distribution.survival(x, self.precision.level, inclusive=inclusive)

    def _limited_mean(self, x: float) -> tuple[float, float]:
        return self.distribution.limited_mean(x, self.precision.level)

    def _mean(self) -> tuple[float, float]:
        """Return E X and its error. For a pool it is the mean gross loss less each band's mean relief."""
        pools, tolerance = self.portfolio.pools, self.precision.tolerance * _TIGHTER_FOR_A_TAIL
        reliefs = [mean_relief(pool.portfolio, band, tolerance) for pool in pools for band in pool.bands]
        relief, error = np.sum([(0.0, 0.0), *reliefs], axis=0)
        gross = sum(pool.portfolio.frequency.mean * pool.portfolio.severity.mean for pool in pools)
        of_tables = sum(float(table.chances @ table.amounts) for table in self.portfolio.net_of_tables)
        return gross - relief + of_tables, error


class FromSeries(OnLattices):
    """The same by the fast path, whose errors need no second opinion. It raises `TooRough` where it fails."""

    @cached_property
    def _smooth(self) -> SmoothDistribution:
        return _smooth_distribution(self.portfolio, self.precision.chance, self.precision.tolerance)

    def quantile(self, epsilon: float) -> tuple[float, float]:
        return self._smooth.quantile(epsilon)

    def quantile_for_a_figure(self, epsilon: float) -> float:
        return self._smooth.quantile_for_a_figure(epsilon)

    def integral(self, low: float, high: float, price: Price = FIXED) -> tuple[float, float]:
        if price.distorts:
            raise TooRough
        return super().integral(low, high)

    def survival(self, x: float, *, inclusive: bool = False) -> float:
        """A chance is asked for after the account is settled. So where the series fails, lattices answer.

        No comparison of lattices has shown which level will do, so they start at a fine one.
        """
        with suppress(TooRough):
            if (chance := self._smooth.survival(x)).is_refined:
                return chance
        return self.distribution.survival(x, FIRST_LISTED_LEVEL - 1, inclusive=inclusive)

    def _limited_mean(self, x: float) -> tuple[float, float]:
        return self._smooth.limited_mean(x)


@dataclass(frozen=True)
class ProgrammeLoss:
    """The net or the underwriting loss L = k g(X) + c, for the loss X before the treaties on its total.

    The unit k is the share that quota shares of all lines leave, and c is L in a year without claims. With
    each slice's share w, retention r and limit l,

        g(x) = x - sum of w min(max(x - r, 0), l).

    That function never falls, so it maps the quantiles of X to those of L.
    """

    total: YearlyLoss
    slices: Slices
    unit: float
    constant: float
    premium_error: float  # the most by which the premiums in the loss of any one year are off

    def quantile(self, epsilon: np.ndarray) -> np.ndarray:
        """Return the quantile of L that has the tail probability epsilon."""
        x, _ = self.total.quantile(float(epsilon))
        return np.array(self._at(x))

    def quantile_for_a_figure(self, epsilon: float) -> float:
        """Return the same, but only as exact as a figure needs."""
        return self._at(self.total.quantile_for_a_figure(epsilon))

    def _at(self, x: float) -> float:
        spared = sum(each.share * min(max(x - each.retention, 0), each.limit) for each in self.slices)
        return self.unit * (x - spared) + self.constant

    def quantile_error(self, epsilon: np.ndarray) -> float:
        """Return the error of that quantile: that of X's, times the greatest slope that g may have there."""
        x, error = self.total.quantile(float(epsilon))
        low, high = x - error, x + error
        holding = [each.share for each in self.slices if each.retention < low and high < each.top]
        touched = [each.share for each in self.slices if each.retention <= high and low <= each.top]
        return self.unit * error * (1 - min(holding or [0, *touched]))

    def curable_quantile_error(self, epsilon: np.ndarray) -> float:
        """Return the part of that error that a finer lattice may cure."""
        total, error = self.total, self.quantile_error(epsilon)
        if not (isinstance(total, OnLattices) and 0 < error < math.inf):
            return error
        lasting = total.distribution.lasting_quantile_error(float(epsilon), total.precision.level)
        return error * (1 - lasting / total.quantile(float(epsilon))[1])

    def excess_over_quantile(self, epsilon: np.ndarray) -> Amount:
        """Return E max(L - q, 0) and its error, for the quantile q of L.

        It is k times the integral of g'(x) S(x), from the quantile of X on. The slope g' is 1 - w inside a
        slice, and 1 elsewhere.
        """
        x, _ = self.total.quantile(float(epsilon))
        ends, slopes = [x], [1.0]
        for each in self.slices:
            ends += [max(each.retention, x), max(each.top, x)]
            slopes += [1 - each.share, 1.0]
        value_and_error = np.zeros(2)
        for low, high, slope in zip(ends, [*ends[1:], math.inf], slopes, strict=True):
            if low < high and slope:
                value_and_error += slope * self._in_tail(low, high, x, float(epsilon))
        return Amount(*(self.unit * value_and_error))

    def _in_tail(self, low: float, high: float, quantile: float, epsilon: float) -> np.ndarray:
        """Return the integral of S from low to high, and its error.

        A table has only a loose bound on what lies past its end. That is then better found as the whole tail
        less its nearer part.
        """
        value, error = self.total.integral(low, high)
        if high == math.inf and low > quantile and error > _LOOSE * quantile * epsilon:
            whole, whole_error = self.total.integral(quantile, high)
            nearer, nearer_error = self.total.integral(quantile, low)
            if whole_error + nearer_error < error:
                value, error = max(whole - nearer, 0.0), whole_error + nearer_error
        return np.array([value, error])

    def chance_above_zero(self) -> float:
        """Return P(L > 0)."""
        if self.constant > 0:
            return 1.0
        return self.total.survival(last_at_most(left_by(self.slices), -self.constant / self.unit))
