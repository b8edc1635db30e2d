"""A layer's recoveries and premiums, from the year's total loss T to it."""

import math
from functools import lru_cache

import numpy as np

from gridrun.contracts.layer import Layer
from gridrun.contracts.piecewise import PiecewiseLinear
from gridrun.engines.tower.kept import totals_in_band
from gridrun.engines.tower.layer_total import LayerTotal, by_pieces, layer_total
from gridrun.engines.tower.retained import Band
from gridrun.engines.tower.staircase import Staircase
from gridrun.model.account import Cession, multiple_of
from gridrun.model.lines import Lines
from gridrun.model.portfolio import Portfolio
from gridrun.model.pricing.prices import FIXED, Price
from gridrun.model.years import Years


def cession(lines: Lines, layer: Layer, price: Price, tolerance: float) -> Cession:
    total = _total(lines, layer.retention, layer.limit, tolerance)
    if total.is_unreached:
        return Cession(layer.initial_premium(0.0, 0.0))
    recovered, paid = layer.cash_flows()
    means = total.means((recovered, paid), FIXED)
    priced = total.means((recovered, paid), price) if layer.quote is None and price.distorts else means
    # Extrapolation can leave a remote amount a little below nothing.
    means, priced = ([(max(value, 0.0), error) for value, error in each] for each in (means, priced))
    (recovery, recovery_error), (limits, limits_error) = means
    premium, error = layer.initial_premium(priced[0][0], priced[1][0]), 0.0
    if layer.quote is None:
        error = (1 + (layer.loading or 0)) * priced[0][1] + multiple_of(premium, priced[1][1])
    paid_error = multiple_of(error, limits) + multiple_of(premium, limits_error)
    return Cession(premium, recovery, multiple_of(premium, limits), error, recovery_error, paid_error)


def most_limits_paid(lines: Lines, layer: Layer, tolerance: float) -> float:
    """In any year that is not negligible."""
    paid = layer.cash_flows().further_premiums
    return float(paid(_total(lines, layer.retention, layer.limit, tolerance).range[1]))


def mean_relief(portfolio: Portfolio, band: Band, tolerance: float) -> tuple[float, float]:
    """By how much a band lowers the mean loss, and the error."""
    total = layer_total(portfolio, band.start, band.width, tolerance)
    relief = PiecewiseLinear(band.kept.knots, tuple(1 - slope for slope in band.kept.slopes))
    return (0.0, 0.0) if total.is_unreached else total.means((relief,), FIXED)[0]


def chances(lines: Lines, layer: Layer, tolerance: float) -> tuple[float, float]:
    """That something is recovered in a year, and that the whole cover is."""
    total = _total(lines, layer.retention, layer.limit, tolerance)
    if total.is_unreached:
        return 0.0, 0.0
    recovery = layer.cash_flows().recovery
    return total.survival(recovery.starts_at), total.survival(recovery.ends_at, inclusive=True)


class _InTable:
    """T in each year of a table."""

    def __init__(self, years: Years, retention: float, limit: float) -> None:
        self._staircase = Staircase(*years.by_year(totals_in_band(years, retention, limit)).in_order())
        self.range = 0.0, float(self._staircase.amounts[-1])
        self.is_unreached, self.survival = not self.range[1], self._staircase.survival

    def means(self, ramps: tuple[PiecewiseLinear, ...], price: Price) -> list[tuple[float, float]]:
        return [by_pieces(ramp, price, self._staircase.integral) for ramp in ramps]


class _Together:
    """The sum of independent totals. It serves only a layer without yearly terms, at a plain price."""

    def __init__(self, totals: list[LayerTotal | _InTable]) -> None:
        self._totals = [total for total in totals if not total.is_unreached]
        self.range, self.is_unreached = (0.0, sum(each.range[1] for each in self._totals)), not self._totals

    def means(self, ramps: tuple[PiecewiseLinear, ...], price: Price) -> list[tuple[float, float]]:
        assert not price.distorts
        assert all(len(ramp.knots) == 1 for ramp in ramps)
        return list(map(tuple, np.sum([each.means(ramps, price) for each in self._totals], axis=0).tolist()))

    def survival(self, x: float, *, inclusive: bool = False) -> float:
        return 0.0 if x == math.inf else 1 - math.prod(1 - each.survival(0.0) for each in self._totals)


def _total(
    lines: Lines, retention: float, limit: float, tolerance: float
) -> LayerTotal | _InTable | _Together:
    totals: list[LayerTotal | _InTable] = [_in_table(years, retention, limit) for years in lines.tables]
    if lines.pooled:
        totals.append(layer_total(lines.pooled, retention, limit, tolerance))
    return totals[0] if len(totals) == 1 else _Together(totals)


_in_table = lru_cache(maxsize=8)(_InTable)
