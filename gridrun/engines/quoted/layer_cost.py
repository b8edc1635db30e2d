"""What a layer costs without a loading, under every hazard power.

With the year's total T to the layer, the recovery R(T) and the further premiums Q(T), that is

    P(p) = E_h R / (1 + E_h Q),    where E_h f is the integral of f'(t) P(T > t)^p over t > 0.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from gridrun.contracts.contract import THE_YEAR
from gridrun.contracts.layer import Layer
from gridrun.contracts.piecewise import PiecewiseLinear
from gridrun.engines.quoted.curve import LogPrice
from gridrun.engines.quoted.mixed_total import MixedTotal
from gridrun.engines.tower import gross_tables
from gridrun.engines.tower.layer_total import layer_total, mean_by_pieces
from gridrun.engines.tower.listing.staircase import Staircase
from gridrun.engines.tower.net_portfolio import totals_in_band
from gridrun.model.lines import Line, Lines
from gridrun.model.portfolio import Portfolio
from gridrun.model.pricing.prices import FIXED, Price, ProportionalHazard
from gridrun.model.severity.in_layer import in_layer
from gridrun.model.years import Years, added_up

_TOLERANCE = 1e-6  # relative, of each mean: a tenth of what a premium is held to
_UNREACHED = 1e-60  # the share of claims under which nothing is left of a severity's tail

Means = Callable[[Price], Sequence[float]]  # the means of R and of Q under a distortion


class LayerCost(NamedTuple):
    """The means of the whole layer, and its price."""

    recovery: float
    further_premiums: float
    price: LogPrice | None  # None if no claim reaches the layer, or if its recovery is infinite


def layer_cost(lines: Lines, layer: Layer) -> LayerCost:
    """Return the cost of a layer on the gross claims of all these lines."""
    flows = layer.cash_flows()
    functions = flows.recovery, flows.further_premiums
    retention, limit = layer.retention, layer.limit
    if layer.basis == THE_YEAR:  # it takes all of each claim, and pays a part of their total
        paid = PiecewiseLinear.merged([0.0, retention, layer.top], [0.0, 1.0, 0.0])
        functions, retention, limit = (paid, flows.further_premiums), 0.0, math.inf
    return _layer_cost(lines.tables, lines.pooled, retention, limit, functions)


@lru_cache(maxsize=1024)  # cells that share these lines share the work, whatever their other lines are
def _layer_cost(
    tables: tuple[Years, ...],
    pooled: Portfolio | None,
    retention: float,
    limit: float,
    functions: tuple[PiecewiseLinear, ...],
) -> LayerCost:
    means = _means(tables, pooled, retention, limit, functions)
    recovery, further = means(FIXED)
    # A tail that falls as x^-a has a finite distorted mean only if a p > 1.
    is_unlimited = limit == functions[0].ends_at == math.inf
    least_power = 1 / pooled.severity.tail_index if pooled is not None and is_unlimited else 0.0
    if not (0 < recovery < math.inf and least_power < 1):
        return LayerCost(max(recovery, 0.0), max(further, 0.0), None)

    @lru_cache(maxsize=256)
    def log_price(power: float) -> float:
        if power <= least_power:
            return math.inf
        priced, priced_further = means(ProportionalHazard(power)) if power < 1 else (recovery, further)
        return math.log(max(priced, recovery)) - math.log1p(priced_further)

    price = LogPrice(log_price, least_power) if least_power else LogPrice.tabulated(log_price)
    return LayerCost(recovery, max(further, 0.0), price)


def _means(
    tables: tuple[Years, ...],
    pooled: Portfolio | None,
    retention: float,
    limit: float,
    functions: tuple[PiecewiseLinear, ...],
) -> Means:
    """Return the quickest exact way to the means of these functions of T."""

    def by_pieces(integral: Callable[[float, float, Price], tuple[float, float]]) -> Means:
        return lambda price: [mean_by_pieces(function, price, integral)[0] for function in functions]

    is_of_the_year = retention == 0 and limit == math.inf
    limit = min(limit, max(function.ends_at for function in functions))  # more of one claim changes nothing
    in_tables = [(table, totals_in_band(table, retention, limit)) for table in tables]
    in_tables = [(table, totals) for table, totals in in_tables if totals.any()]
    atoms = [table.by_year(totals) for table, totals in in_tables]
    if pooled is not None and in_layer(pooled.severity, retention, limit).reached < _UNREACHED:
        pooled = None
    if pooled is None:
        if not atoms:
            return lambda _: (0.0, 0.0)
        if (listed := added_up(atoms)) is not None:
            return by_pieces(Staircase(*listed.tail_probabilities()).integral)
    elif is_of_the_year or (atoms and limit == math.inf):
        loss = _as_gross_loss(in_tables, pooled, retention)
        return by_pieces(partial(gross_tables.integral, loss))
    elif not atoms:
        total = layer_total(pooled, retention, limit, _TOLERANCE)
        return lambda price: [mean for mean, _ in total.means(functions, price)]
    return by_pieces(MixedTotal(atoms, pooled, retention, limit).integral)


def _as_gross_loss(
    in_tables: Sequence[tuple[Years, np.ndarray]], pooled: Portfolio, retention: float
) -> Portfolio | Lines:
    """Return a portfolio whose gross loss is the year's total above the retention."""
    claims = in_layer(pooled.severity, retention, math.inf)
    line = Line(claims, claims.reached) if retention else Line(pooled.severity, 1.0)
    tables = (Years(np.arange(len(totals)), totals, table.chances) for table, totals in in_tables)
    return Lines((line, *tables), pooled.frequency).gross
