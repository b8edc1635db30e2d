"""The ceded side of a layer on each claim: its premium, its mean recovery, and its chances.

All are functions of the year's total T to the layer. The contract states the recovery R(T), and the number
Q(T) of further initial premiums that its reinstatements cost.
"""

import math
from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np

from gridrun.contracts.layer import Layer
from gridrun.contracts.piecewise import IDENTITY, PiecewiseLinear
from gridrun.engines.tower import gross_tables
from gridrun.engines.tower.layer_total import LayerTotal, layer_total, mean_by_pieces
from gridrun.engines.tower.listing.staircase import Staircase
from gridrun.engines.tower.net_portfolio import totals_in_band
from gridrun.engines.tower.pool import Band
from gridrun.engines.tower.slices import plus
from gridrun.engines.tower.whole_total import MANY_CLAIMS
from gridrun.model.account import Cession, multiple_of
from gridrun.model.lines import Lines
from gridrun.model.portfolio import Portfolio
from gridrun.model.pricing.prices import FIXED, Price
from gridrun.model.years import Years

_FEW_PREMIUMS = 3  # a bound this low is not worth improving on


def cession(lines: Lines, layer: Layer, price: Price, tolerance: float) -> Cession:
    """Return the mean cash flows of the whole layer on these lines, and their errors.

    Unless it is quoted, the initial premium is P = (1 + loading) E* R / (1 + E* Q), where E* is the mean
    under the price's distortion. The mean recovery is E R, and the mean reinstatement premium is P E Q. See
    "The premium of a layer" in the manual's page "Method". A swing rate adds its mean adjustment to P.
    """
    total = _total_to(layer, lines, tolerance)
    if total.is_unreached:
        return Cession(premium=layer.initial_premium(0.0, 0.0, cost=0.0))
    cash_flows = layer.cash_flows()

    def means_under(price: Price) -> list[tuple[float, float]]:
        means = total.means((cash_flows.recovery, cash_flows.further_premiums), price)
        # Extrapolation can leave a remote amount a little below zero.
        return [(max(value, 0.0), error) for value, error in means]

    means = means_under(FIXED)
    priced_means = means_under(price) if layer.quote is None and price.distorts else means
    (recovery, recovery_error), (further, further_error) = means
    (priced_recovery, priced_recovery_error), (priced_further, priced_further_error) = priced_means

    cost = recovery / (1 + further)
    premium = layer.initial_premium(priced_recovery, priced_further, cost=cost)
    premium_error = 0.0
    if layer.quote is None:
        premium_error = (1 + (layer.loading or 0)) * priced_recovery_error
        premium_error += multiple_of(premium, priced_further_error)
        if layer.tariff and layer.tariff.is_never_below_cost:
            premium_error = max(premium_error, recovery_error + cost * further_error)
    adjustment, adjustment_error = 0.0, 0.0
    if cash_flows.is_adjusted:
        ((adjustment, adjustment_error),) = total.means((cash_flows.adjustment,), FIXED)
    return Cession(
        premium=premium + max(adjustment, 0.0),
        recovery=recovery,
        reinstatement_premium=multiple_of(premium, further),
        premium_error=premium_error + adjustment_error,
        recovery_error=recovery_error,
        reinstatement_error=multiple_of(premium_error, further) + multiple_of(premium, further_error),
    )


def most_further_premiums(lines: Lines, layer: Layer, tolerance: float) -> float:
    """Return a bound on Q(T) in any year that is not negligible."""
    further_premiums = layer.cash_flows().further_premiums
    if not further_premiums.slopes[-1] and (most := float(further_premiums.heights[-1])) <= _FEW_PREMIUMS:
        return most
    _, greatest_total = _total_to(layer, lines, tolerance).range
    return float(further_premiums(greatest_total))


def mean_relief(portfolio: Portfolio, band: Band, tolerance: float) -> tuple[float, float]:
    """Return E[T - net(T)], by which a band lowers the mean loss, and its error."""
    total = layer_total(portfolio, band.start, band.width, tolerance)
    if total.is_unreached:
        return 0.0, 0.0
    relief = PiecewiseLinear(band.net.knots, tuple(1 - slope for slope in band.net.slopes))
    if band.is_on_total and portfolio.frequency.mean > MANY_CLAIMS:
        # Piece by piece, the errors are shares of the total's spread, which is small beside its mean.
        bounded = plus(relief, -relief.slopes[-1], IDENTITY)
        mean, error = mean_by_pieces(bounded, FIXED, partial(gross_tables.integral, portfolio))
        return mean + relief.slopes[-1] * portfolio.frequency.mean * portfolio.severity.mean, error
    (mean_and_error,) = total.means((relief,), FIXED)
    return mean_and_error


def chances(lines: Lines, layer: Layer, tolerance: float) -> tuple[float, float]:
    """Return the chance that something is recovered in a year, and the chance that the whole cover is."""
    total = _total_to(layer, lines, tolerance)
    if total.is_unreached:
        return 0.0, 0.0
    recovery = layer.cash_flows().recovery
    return total.survival(recovery.starts_at), total.survival(recovery.ends_at, inclusive=True)


class _TotalInTable:
    """The total T in the years of a year loss table. It answers the same questions as a `LayerTotal`."""

    def __init__(self, years: Years, retention: float, limit: float) -> None:
        totals = years.by_year(totals_in_band(years, retention, limit))
        self._staircase = Staircase(*totals.tail_probabilities())
        greatest = float(self._staircase.amounts[-1])
        self.range = 0.0, greatest
        self.is_unreached = greatest == 0

    def means(self, functions: Sequence[PiecewiseLinear], price: Price) -> list[tuple[float, float]]:
        return [mean_by_pieces(function, price, self._staircase.integral) for function in functions]

    def survival(self, x: float, *, inclusive: bool = False) -> float:
        return self._staircase.survival(x, inclusive=inclusive)


class _SumOfTotals:
    """The sum of independent totals, for a layer that covers a year loss table together with another line.

    `obstacles` lets such a layer through only without yearly terms and at an undistorted price. Its cash
    flows are then linear in T, so that their means add up.
    """

    def __init__(self, totals: list[LayerTotal | _TotalInTable]) -> None:
        self._totals = [total for total in totals if not total.is_unreached]
        self.range = 0.0, sum(total.range[1] for total in self._totals)
        self.is_unreached = not self._totals

    def means(self, functions: tuple[PiecewiseLinear, ...], price: Price) -> list[tuple[float, float]]:
        assert not price.distorts
        assert all(function.is_linear for function in functions)
        sums = np.sum([total.means(functions, price) for total in self._totals], axis=0)
        return [(value, error) for value, error in sums.tolist()]

    def survival(self, x: float, *, inclusive: bool = False) -> float:
        """Return P(T > x). Without yearly terms x is 0 or infinite, where the cover starts and ends."""
        if x == math.inf:
            return 0.0
        return 1 - math.prod(1 - total.survival(0.0) for total in self._totals)


_total_in_table = lru_cache(maxsize=8)(_TotalInTable)


def _total_to(layer: Layer, lines: Lines, tolerance: float) -> LayerTotal | _TotalInTable | _SumOfTotals:
    """Return the year's total T to the layer from these lines."""
    totals: list[LayerTotal | _TotalInTable] = [
        _total_in_table(years, layer.retention, layer.limit) for years in lines.tables
    ]
    if lines.pooled:
        totals.append(layer_total(lines.pooled, layer.retention, layer.limit, tolerance))
    return totals[0] if len(totals) == 1 else _SumOfTotals(totals)
