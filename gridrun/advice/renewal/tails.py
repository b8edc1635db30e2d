"""Which family of claim sizes to trust with remote layers.

Several families often fit the claims alike, and yet differ a hundredfold beyond the largest. The one with the
lowest AIC is often the lightest, and a design would lean on that. So each fit gets a weight, from the claims
and from the quotes, and the one at the upper quartile of those weights is taken. That is the best choice if
to understate a layer's loss is three times as bad as to overstate it (Gneiting, "Quantiles as optimal point
forecasts", 2011).
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridrun.advice.severity import Candidate, assumed_cap, further_splices, with_power_tail
from gridrun.advice.sources import Source
from gridrun.claims.fitting.severity_model import SeverityModel
from gridrun.contracts.excess_of_loss import ExcessOfLoss
from gridrun.model.pricing.quote import Quote
from gridrun.model.severity.base import Severity
from gridrun.model.severity.modified import Capped
from gridrun.text.labels import listed

_QUARTILE = 0.75
_SPLICED_BEHIND = 4  # in AIC. A spliced fit has none of its own, and its tail has two further parameters
_USUAL_POWER = 0.8  # a remote layer's rate on line is about its loss on line to this power
_DOUBT = 0.8  # the standard deviation of the log of a loss on line that is inferred so
_WORKING = 0.2  # a dearer layer is hit so often that the claims say more of it than its price does
_OVER_THE_MINIMUM = 1.25  # a rate on line within this factor of the minimum says nothing of the loss


class MarketView(NamedTuple):
    """A quoted layer on gross claims, as evidence of their tail."""

    retention: float
    top: float
    rate_on_line: float


def with_sound_tail(source: Source, quotes: Iterable[Quote], minimum_rate_on_line: float) -> Source:
    """Return the line with the family for remote layers. `quotes` are those on this line alone."""
    history = source.history
    if history is None or history.family_is_given:
        return source
    if further := further_fits(history.model, history.claims, history.fits):
        history = history.with_fits([*history.fits, *further], "")
    if len(history.fits) == 1:
        return source
    view = market_view(quotes, minimum_rate_on_line)
    rates = [line.claims_a_year for line in history.lines]
    fits = for_remote_layers(history.fits, rates, history.largest, view)
    chosen = history.with_fits(fits, _on_the_choice(fits, history.fit, view))
    on_the_file = [warning for warning in source.warnings if warning not in history.warnings]
    line = source.with_claims(chosen.line)
    return replace(source, line=line, history=chosen, warnings=[*on_the_file, *chosen.warnings])


def further_fits(model: SeverityModel, claims: np.ndarray, fits: Sequence[Candidate]) -> list[Candidate]:
    """Return the splices that only remote layers call for: with shorter tails, and with plain Pareto ones."""
    shorter = further_splices(model, claims)
    return [*shorter, *filter(None, (with_power_tail(fit, claims) for fit in (*fits, *shorter)))]


def market_view(quotes: Iterable[Quote], minimum_rate_on_line: float) -> MarketView | None:
    """Return the cheapest quote for the highest layer whose price tells of its loss, if there is one.

    One quote stands for all, since the layers of a tower are priced from one view of the tail.
    """
    views = []
    for quote in quotes:
        layer, kept = quote.layer, 1 - quote.quota_share
        if not isinstance(layer, ExcessOfLoss) or layer.aggregate_deductible or layer.corridor:
            continue
        rate_on_line = layer.rate_on_line or (layer.premium or 0) / layer.limit
        if _OVER_THE_MINIMUM * minimum_rate_on_line < rate_on_line <= _WORKING:
            views.append(MarketView(layer.retention / kept, layer.top / kept, rate_on_line))
    return max(views, key=lambda view: (view.retention, view.top, -view.rate_on_line), default=None)


def for_remote_layers(
    fits: Sequence[Candidate], claims_a_year: Sequence[float], largest: float, view: MarketView | None
) -> list[Candidate]:
    """Return the fits with the one to use first. `claims_a_year` has the claim rate that goes with each.

    A fit's weight is in proportion to exp(-(AIC + z^2) / 2), where z is its distance from the market's view.
    The z^2 is added to its penalty, so that the resamples draw families by the same weights.
    """
    least_aic = min((fit.penalised_aic for fit in fits if fit.aic < math.inf), default=0.0)
    weighed = [
        fit._replace(
            aic=fit.aic if fit.aic < math.inf else least_aic + _SPLICED_BEHIND,
            aic_penalty=fit.aic_penalty + (_distance(fit.severity, rate, view) ** 2 if view else 0),
        )
        for fit, rate in zip(fits, claims_a_year, strict=True)
    ]
    remote_losses = [
        rate * _loss_between(fit.severity, largest / 2, assumed_cap(largest))
        for fit, rate in zip(fits, claims_a_year, strict=True)
    ]
    from_the_lightest = np.argsort(remote_losses, kind="stable")
    aics = np.array([weighed[place].penalised_aic for place in from_the_lightest])
    weight_so_far = np.cumsum(np.exp((aics.min() - aics) / 2))
    chosen = from_the_lightest[np.searchsorted(weight_so_far, _QUARTILE * weight_so_far[-1])]
    return [weighed.pop(chosen), *weighed]


def _distance(severity: Severity, claims_a_year: float, view: MarketView) -> float:
    """Return by how many standard deviations the fit's loss on line misses what the quote suggests."""
    loss = claims_a_year * _loss_between(severity, view.retention, view.top)
    loss_on_line = max(loss / (view.top - view.retention), np.finfo(float).eps)
    return (math.log(loss_on_line) - math.log(view.rate_on_line) / _USUAL_POWER) / _DOUBT


def _loss_between(severity: Severity, bottom: float, top: float) -> float:
    return Capped(severity, top).mean - (Capped(severity, bottom).mean if bottom else 0.0)


def _on_the_choice(fits: Sequence[Candidate], first_by_aic: Candidate, view: MarketView | None) -> str:
    evidence = "the claims and the quotes" if view else "the claims"
    names = listed(list(dict.fromkeys(fit.name for fit in fits)))
    sentence = (
        f"The largest claims allow several fits ({names}). Remote layers need a prudent tail, so "
        f"they are weighed by {evidence}, and {fits[0].name} is taken. The heavier fits have at most a "
        "quarter of the weight."
    )
    if fits[0].name == first_by_aic.name:
        return sentence
    return f"{sentence} The closest fit to the claims alone is --family {first_by_aic.name}."
