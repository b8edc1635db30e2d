"""The market that the quotes make in one cell, and what it says of each of them."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from gridrun.contracts.layer import Layer
from gridrun.contracts.programme import Programme
from gridrun.engines.quoted.curve import Curve
from gridrun.engines.quoted.market import QuotedMarket
from gridrun.model.account import Insurer
from gridrun.model.lines import Lines
from gridrun.model.pricing.quote import Quote

_market = lru_cache(maxsize=16)(QuotedMarket)  # cells that share their claims come one after another


def market_of(quotes: tuple[Quote, ...], insurer: Insurer, values: Mapping[str, Any]) -> QuotedMarket:
    usual = Curve(values["gamma_re"], values["hazard_power"])
    return _market(quotes, Lines.of(insurer.portfolio), insurer.incomes, insurer.minimum_rate_on_line, usual)


def outputs_of(market: QuotedMarket, programme: Programme | None) -> dict[str, Any]:
    """Return the outputs on the quotes. The `programme` is None unless they price one."""
    return _of_quotes(market) | _of_programme(market, programme or Programme())


@lru_cache(maxsize=16)
def _of_quotes(market: QuotedMarket) -> dict[str, Any]:
    quotes = market.quotes
    curves = [market.curve(each.lines) for each in quotes]
    premium, recovery, further, limit, on_curve = np.transpose(
        [
            (each.premium, each.recovery, each.cost.further_premiums, each.layer.limit, each.price_on(curve))
            for each, curve in zip(quotes, curves, strict=True)
        ]
    )
    limit = np.where(limit < math.inf, limit, math.nan)
    with np.errstate(divide="ignore"):
        implied_loading = premium * (1 + further) / recovery - 1
    return {
        "quote_premium": premium,
        "quote_rate_on_line": premium / limit,
        "quote_recovery": recovery,
        "quote_loss_on_line": recovery / limit,
        "quote_implied_loading": implied_loading,
        "quote_curve_premium": on_curve,
        "quote_over_curve": premium / np.where(on_curve < math.inf, on_curve, math.nan) - 1,
        "quote_is_fitted": np.array([each.is_fitted for each in quotes], float),
        "curve_loading": np.array([curve.loading for curve in curves]),
        "curve_hazard_power": np.array([curve.hazard_power for curve in curves]),
        "overall_loading": market.overall_curve.loading,
        "overall_hazard_power": market.overall_curve.hazard_power,
    }


def _of_programme(market: QuotedMarket, programme: Programme) -> dict[str, Any]:
    taken = dict.fromkeys((each.quote.label for each in market.quotes), 0.0)
    on_curve, covers = [], set()
    for layer in (layer for layer in programme.layers if layer.quote is None and not layer.is_empty):
        kept_share = market.kept_share_under(layer, programme)
        if quote := market.quote_for(layer, kept_share):
            taken[quote.quote.label] = layer.share
        else:
            layer = market.in_money(layer, kept_share or programme.kept_share or 1.0)
            covers.add((market.places(layer.lines), layer.retention, layer.limit))
            on_curve.append((_beyond_quotes(market, layer, kept_share or 1.0), layer.retention, layer.limit))
    factor, retention, limit = max(on_curve, default=(1.0, math.nan, math.nan))
    return {
        "quote_share_taken": np.array(list(taken.values())),
        "quote_has_other_terms": np.array(
            [(each.lines, each.layer.retention, each.layer.limit) in covers for each in market.quotes], float
        ),
        "beyond_quotes": factor,
        "farthest_retention": retention,
        "farthest_limit": limit,
    }


def _beyond_quotes(market: QuotedMarket, layer: Layer, kept_share: float) -> float:
    """Return the factor by which a layer starts below the quoted ones or ends above them, in gross claims.

    Those are the quotes on its own lines, or else all that are of its kind.
    """
    of_its_kind = [each for each in market.quotes if each.layer.basis == layer.basis]
    own = [each for each in of_its_kind if each.lines == market.places(layer.lines)] or of_its_kind
    lowest = min((each.layer.retention / each.kept_share for each in own), default=math.inf)
    highest = max((each.layer.top / each.kept_share for each in own), default=0.0)

    def excess(greater: float, less: float) -> float:
        return 1.0 if greater <= less else greater / less if less else math.inf

    return max(excess(lowest, layer.retention / kept_share), excess(layer.top / kept_share, highest))
