"""A layer's recoveries and premiums, from the year's total loss T to it."""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gridrun.model.lines import Lines
from gridrun.model.per_claim.kept import totals_in_band
from gridrun.model.per_claim.layer_total import LayerTotal, by_pieces, layer_total
from gridrun.model.per_claim.retained import Band
from gridrun.model.per_claim.staircase import Staircase
from gridrun.model.portfolio import Portfolio
from gridrun.model.pricing.prices import FIXED, Price
from gridrun.model.treaties.layer import Layer, Ramp
from gridrun.model.years import Years


class Cession(NamedTuple):
    """A layer's expected year, and the error estimates."""

    premium: float = 0.0
    recovery: float = 0.0
    reinstatement_premium: float = 0.0
    premium_error: float = 0.0
    recovery_error: float = 0.0
    reinstatement_error: float = 0.0

    def times(self, factor: float) -> "Cession":
        return Cession(*(_times(amount, factor) for amount in self))

    @property
    def margin(self) -> float:
        return self.premium + self.reinstatement_premium - self.recovery


def summed(cessions: Iterable[Cession]) -> Cession:
    return Cession(*map(sum, zip(Cession(), *cessions, strict=True)))


def initial_premium(layer: Layer, recovery: float, limits_paid: float) -> float:
    """From the distorted means. With the reinstatement premiums it makes up the price of the recoveries."""
    if layer.rate_on_line is not None:
        return layer.rate_on_line * layer.limit
    return (1 + layer.loading) * recovery / (1 + limits_paid)


def cession(lines: Lines, layer: Layer, price: Price, tolerance: float) -> Cession:
    total = _total(lines, layer.retention, layer.limit, tolerance)
    if total.is_unreached:
        return Cession(initial_premium(layer, 0.0, 0.0))
    knots, *slopes = layer.yearly_terms()
    recovered, paid = (Ramp.merged(knots, each) for each in slopes)
    means = total.means((recovered, paid), FIXED)
    priced = total.means((recovered, paid), price) if layer.rate_on_line is None and price.distorts else means
    # Extrapolation can leave a remote amount a little below nothing.
    means, priced = ([(max(value, 0.0), error) for value, error in each] for each in (means, priced))
    (recovery, recovery_error), (limits, limits_error) = means
    premium, error = initial_premium(layer, priced[0][0], priced[1][0]), 0.0
    if layer.rate_on_line is None:
        error = (1 + layer.loading) * priced[0][1] + _times(premium, priced[1][1])
    paid_error = _times(error, limits) + _times(premium, limits_error)
    return Cession(premium, recovery, _times(premium, limits), error, recovery_error, paid_error)


def most_limits_paid(lines: Lines, layer: Layer, tolerance: float) -> float:
    """In any year that is not negligible."""
    knots, _, paid = layer.yearly_terms()
    return float(Ramp.merged(knots, paid)(_total(lines, layer.retention, layer.limit, tolerance).range[1]))


def mean_relief(portfolio: Portfolio, band: Band, tolerance: float) -> tuple[float, float]:
    """By how much a band lowers the mean loss, and the error."""
    total = layer_total(portfolio, band.start, band.width, tolerance)
    relief = Ramp(band.kept.knots, tuple(1 - slope for slope in band.kept.slopes))
    return (0.0, 0.0) if total.is_unreached else total.means((relief,), FIXED)[0]


def chances(lines: Lines, layer: Layer, tolerance: float) -> tuple[float, float]:
    """That something is recovered in a year, and that the whole cover is."""
    total = _total(lines, layer.retention, layer.limit, tolerance)
    if total.is_unreached:
        return 0.0, 0.0
    return total.survival(layer.aggregate_deductible), total.survival(layer.used_up_at, inclusive=True)


def _times(premium: float, factor: float) -> float:
    """An infinite premium is never paid again."""
    return premium * factor if factor else 0.0


class _InTable:
    """T in each year of a table."""

    def __init__(self, years: Years, retention: float, limit: float) -> None:
        self._staircase = Staircase(*years.by_year(totals_in_band(years, retention, limit)).in_order())
        self.range = 0.0, float(self._staircase.amounts[-1])
        self.is_unreached, self.survival = not self.range[1], self._staircase.survival

    def means(self, ramps: tuple[Ramp, ...], price: Price) -> list[tuple[float, float]]:
        return [by_pieces(ramp, price, self._staircase.integral) for ramp in ramps]


class _Together:
    """The sum of independent totals. It serves only a layer without yearly terms, at a plain price."""

    def __init__(self, totals: list[LayerTotal | _InTable]) -> None:
        self._totals = [total for total in totals if not total.is_unreached]
        self.range, self.is_unreached = (0.0, sum(each.range[1] for each in self._totals)), not self._totals

    def means(self, ramps: tuple[Ramp, ...], price: Price) -> list[tuple[float, float]]:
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
