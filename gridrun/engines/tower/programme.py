"""A programme: a quota share, then layers on each claim, then stop-losses on what is left of the year."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from gridrun.contracts.excess_of_loss import ExcessOfLoss
from gridrun.contracts.layer import Layer
from gridrun.contracts.programme import Programme
from gridrun.contracts.stop_loss import StopLoss
from gridrun.engines.tower import tabulated
from gridrun.engines.tower.ceded import (
    cession,
    chances,
    mean_relief,
    most_limits_paid,
)
from gridrun.engines.tower.cover import covered
from gridrun.engines.tower.kept import Kept, RetainedYears
from gridrun.engines.tower.net import NetDistribution
from gridrun.engines.tower.retained import Band, Retained
from gridrun.model.account import Cession
from gridrun.model.lines import Lines
from gridrun.model.losses import Amount
from gridrun.model.portfolio import Portfolio
from gridrun.model.pricing.prices import FIXED, Price
from gridrun.model.years import Years

_FOR_A_TAIL = (
    0.01  # a tail's mean is a small difference from the whole mean, so that needs this much less error
)


class Precision(NamedTuple):
    level: int  # of the net loss's lattice
    chance: float  # numbers of claims less likely than this are left out
    tolerance: float  # relative, of each layer's amounts


class YearlyLoss(Protocol):
    """The loss after the layers on each claim. Each answer comes with its error."""

    def quantile(self, epsilon: float) -> tuple[float, float]: ...

    def integral(self, low: float, high: float, price: Price = FIXED) -> tuple[float, float]:
        """Of h(S), from low to high."""

    def survival(self, x: float, *, inclusive: bool = False) -> float: ...


@dataclass(frozen=True)
class _Gross:
    portfolio: Portfolio | Lines

    def quantile(self, epsilon: float) -> tuple[float, float]:
        return tabulated.quantile(self.portfolio, epsilon)

    def integral(self, low: float, high: float, price: Price = FIXED) -> tuple[float, float]:
        return tabulated.integral(self.portfolio, low, high, price)

    def survival(self, x: float, *, inclusive: bool = False) -> float:
        return tabulated.survival(self.portfolio, x, inclusive=inclusive) if x < math.inf else 0.0


@dataclass(frozen=True)
class _UnderTower:
    kept: Kept
    precision: Precision

    @cached_property
    def distribution(self) -> NetDistribution:
        return _distribution(self.kept, self.precision.chance)

    @property
    def level(self) -> int:
        return self.precision.level

    def quantile(self, epsilon: float) -> tuple[float, float]:
        return self.distribution.quantile(epsilon, self.level)

    def integral(self, low: float, high: float, price: Price = FIXED) -> tuple[float, float]:
        if price.distorts:
            return self.distribution.distorted_integral(low, high, price, self.level)
        start, start_error = self.distribution.limited_mean(low, self.level)
        end, error = self._mean() if high == math.inf else self.distribution.limited_mean(high, self.level)
        return max(end - start, 0.0), error + start_error

    def _mean(self) -> tuple[float, float]:
        parts, tolerance = self.kept.parts, self.precision.tolerance * _FOR_A_TAIL
        reliefs = (mean_relief(part.portfolio, band, tolerance) for part in parts for band in part.bands)
        relief, error = np.sum([(0.0, 0.0), *reliefs], axis=0)
        gross = sum(part.portfolio.frequency.mean * part.portfolio.severity.mean for part in parts)
        return gross - relief + sum(float(each.chances @ each.amounts) for each in self.kept.years), error

    def survival(self, x: float, *, inclusive: bool = False) -> float:
        return self.distribution.survival(x, self.level, inclusive=inclusive)


@dataclass(frozen=True)
class Net:
    """`scale` times what the stop-losses leave of a loss. They leave a rising function of it."""

    before: YearlyLoss
    stop_losses: tuple[StopLoss, ...]
    scale: float
    mean: float
    error: float  # of the reinstatement premiums in any one year

    def quantile(self, level: np.ndarray) -> np.ndarray:
        x, _ = self.before.quantile(float(level))
        return np.array(
            self.scale
            * (x - sum(each.share * min(max(x - each.retention, 0), each.limit) for each in self.stop_losses))
        )

    def quantile_error(self, level: np.ndarray) -> float:
        x, error = self.before.quantile(float(level))
        inside = (
            each.share for each in self.stop_losses if each.retention < x - error and x + error < each.top
        )
        return self.scale * error * (1 - sum(inside))

    def excess_over_quantile(self, level: np.ndarray) -> Amount:
        x, _ = self.before.quantile(float(level))
        ends = [
            x,
            *(max(end, x) for each in self.stop_losses for end in (each.retention, each.top)),
            math.inf,
        ]
        kept = [1.0, *(share for each in self.stop_losses for share in (1 - each.share, 1.0))]
        parts = [
            share * np.array(self.before.integral(low, high))
            for low, high, share in zip(ends, ends[1:], kept, strict=False)
            if low < high and share
        ]
        return Amount(*self.scale * sum(parts, np.zeros(2)))


def net_and_ceded(
    programme: Programme, portfolio: Portfolio | Lines, price: Price, precision: Precision
) -> tuple[Net, list[Cession]]:
    """The net loss, which has reinstatement premiums in it, and a year of each layer's placed share."""
    # Smaller claims under given layers are the same claims under larger ones, in another unit of money.
    scale = programme.kept_share
    layers = [layer.scaled(1 / scale) for layer in programme.layers]
    lines, bought = Lines.of(portfolio), [layer for layer in layers if not layer.is_empty]
    tower: list[Layer] = [layer for layer in bought if isinstance(layer, ExcessOfLoss)]
    places = dict(zip(tower, covered(lines, tower, price), strict=True))
    cessions: dict[Layer, Cession] = {
        layer: cession(lines.only(places[layer]), layer, price, precision.tolerance) for layer in tower
    }
    mean = portfolio.frequency.mean * portfolio.severity.mean
    mean -= sum(
        layer.share * (year.recovery - year.reinstatement_premium) for layer, year in cessions.items()
    )
    kept = _kept(
        lines,
        [
            (
                Band(
                    each.retention, each.limit, each.cash_flows().net_loss(each.share, cessions[each].premium)
                ),
                places[each],
            )
            for each in tower
        ],
    )
    stop_losses = sorted(
        (layer for layer in bought if isinstance(layer, StopLoss)),
        key=lambda each: each.retention,
    )
    before: YearlyLoss = _staircase(kept) or (
        _UnderTower(kept, precision)
        if tower or _suits_a_lattice(lines.outline, price, stop_losses)
        else _Gross(lines.gross)
    )
    error = sum(
        layer.share
        * year.premium_error
        * most_limits_paid(lines.only(places[layer]), layer, precision.tolerance)
        for layer, year in cessions.items()
        if year.reinstatement_premium
    )
    for layer in stop_losses:
        cessions[layer] = _stop_loss_cession(before, layer, price)
        mean -= layer.share * cessions[layer].recovery
    net = Net(before, tuple(stop_losses), scale, scale * mean, scale * error)
    return net, [cessions.get(layer, Cession()).times(scale * layer.share) for layer in layers]


def chances_of_layers(
    programme: Programme, portfolio: Portfolio | Lines, net: Net, precision: Precision
) -> list[tuple[float, float]]:
    """For each layer: that something is recovered in a year, and that its whole cover is."""
    lines, layers = Lines.of(portfolio), [each.scaled(1 / net.scale) for each in programme.layers]
    return [
        (0.0, 0.0)
        if not layer.limit
        else (net.before.survival(layer.retention), net.before.survival(layer.top, inclusive=True))
        if isinstance(layer, StopLoss)
        else chances(lines.only(*covered(lines, [layer], FIXED)), layer, precision.tolerance)
        for layer in layers
    ]


def _kept(lines: Lines, tower: list[tuple[Band, tuple[int, ...]]]) -> Kept:
    """`tower` has each band with the lines that it covers. Lines under the same layers are pooled."""
    groups: dict[tuple[tuple[Band, tuple[int, ...]], ...], list[int]] = {}
    tables = []
    for place, member in enumerate(lines.members):
        own = tuple(sorted(each for each in tower if place in each[1]))
        if isinstance(member, Years):
            tables.append(RetainedYears(member, tuple(band for band, _ in own)))
        else:
            groups.setdefault(own, []).append(place)
    parts = (
        Retained(lines.only(group).outline, tuple(band for band, _ in own)) for own, group in groups.items()
    )
    return Kept(tuple(parts), tuple(tables))


def _suits_a_lattice(portfolio: Portfolio, price: Price, stop_losses: list[StopLoss]) -> bool:
    """The tables take seconds on claims with atoms or jumps, but only they distort a whole power tail."""
    severity = portfolio.severity
    if not (stop_losses and (severity.observed or (price.distorts and severity.rough))):
        return False
    return stop_losses[-1].top < math.inf or severity.tail_index == math.inf or not price.distorts


def _stop_loss_cession(loss: YearlyLoss, layer: StopLoss, price: Price) -> Cession:
    recovery, error = loss.integral(layer.retention, layer.top)
    priced, priced_error = loss.integral(
        layer.retention, layer.top, FIXED if layer.quote is not None else price
    )
    return Cession(
        layer.initial_premium(priced, 0.0), recovery, 0.0, (1 + (layer.loading or 0)) * priced_error, error
    )


# Cells that differ only in what is asked of the distribution come one after another.
_distribution = lru_cache(maxsize=4)(NetDistribution)
_staircase = lru_cache(maxsize=4)(Kept.staircase)
