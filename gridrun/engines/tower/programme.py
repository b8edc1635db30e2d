"""The steps from a programme to its cessions and its net loss.

The contracts act in this order: a quota share, then the layers on each claim, then the stop-losses on what is
left of the year. The layers on each claim are priced first, because their reinstatement premiums are part of
the net loss.

A quota share only changes the unit of money: claims that are k times as large under given layers are the same
claims under layers 1 / k times as large. So the layers are scaled, and all the work is on the gross claims.
"""

import math
from functools import lru_cache

from gridrun.contracts.excess_of_loss import ExcessOfLoss
from gridrun.contracts.layer import Layer
from gridrun.contracts.programme import Programme
from gridrun.contracts.stop_loss import StopLoss
from gridrun.engines.tower import ceded
from gridrun.engines.tower.cover import covered_lines
from gridrun.engines.tower.listing.few_sizes import staircase_of
from gridrun.engines.tower.net_loss import (
    FromGrossTables,
    OnLattices,
    Precision,
    ProgrammeNetLoss,
    YearlyLoss,
)
from gridrun.engines.tower.net_portfolio import CoveredBand, NetPortfolio
from gridrun.engines.tower.pool import Band
from gridrun.model.account import Cession
from gridrun.model.lines import Lines
from gridrun.model.portfolio import Portfolio
from gridrun.model.pricing.prices import FIXED, Price

# Cells that differ only in what is asked of the distribution come one after another.
_staircase = lru_cache(maxsize=4)(staircase_of)


def net_and_ceded(
    programme: Programme, portfolio: Portfolio | Lines, price: Price, precision: Precision
) -> tuple[ProgrammeNetLoss, list[Cession]]:
    """Return the net loss, with reinstatement premiums, and the cession of each layer's placed share."""
    lines, kept_share = Lines.of(portfolio), programme.kept_share
    layers = [layer.scaled(1 / kept_share) for layer in programme.layers]
    bought = [layer for layer in layers if not layer.is_empty]
    tower: list[Layer] = [layer for layer in bought if isinstance(layer, ExcessOfLoss)]
    stop_losses = [layer for layer in bought if isinstance(layer, StopLoss)]
    stop_losses.sort(key=lambda layer: layer.retention)

    # Price the layers on each claim. Until the last line, a cession is that of the whole layer.
    places = dict(zip(tower, covered_lines(lines, tower, price), strict=True))
    cessions = {
        layer: ceded.cession(lines.only(places[layer]), layer, price, precision.tolerance) for layer in tower
    }
    mean_net = portfolio.frequency.mean * portfolio.severity.mean - sum(
        layer.share * (cession.recovery - cession.reinstatement_premium)
        for layer, cession in cessions.items()
    )
    # A year's net loss has the initial premium in it as often as it is paid again, and so also its error.
    premium_error = sum(
        layer.share
        * cession.premium_error
        * ceded.most_further_premiums(lines.only(places[layer]), layer, precision.tolerance)
        for layer, cession in cessions.items()
        if cession.reinstatement_premium
    )

    # Find the distribution of what those layers leave.
    covers = [CoveredBand(_band_of(layer, cessions[layer].premium), places[layer]) for layer in tower]
    net_portfolio = NetPortfolio.of(lines, covers)
    loss: YearlyLoss
    if staircase := _staircase(net_portfolio):
        loss = staircase
    elif tower or _suits_a_lattice(lines.as_one_portfolio, price, stop_losses):
        loss = OnLattices(net_portfolio, precision)
    else:
        loss = FromGrossTables(lines.gross)

    # Price the stop-losses on that.
    for layer in stop_losses:
        cessions[layer] = _stop_loss_cession(loss, layer, price)
        mean_net -= layer.share * cessions[layer].recovery

    net = ProgrammeNetLoss(
        loss, tuple(stop_losses), kept_share, kept_share * mean_net, kept_share * premium_error
    )
    return net, [cessions.get(layer, Cession()).times(kept_share * layer.share) for layer in layers]


def chances_of_layers(
    programme: Programme, portfolio: Portfolio | Lines, net: ProgrammeNetLoss, precision: Precision
) -> list[tuple[float, float]]:
    """Return for each layer the chance that it pays in a year, and the chance that its cover is used up."""
    lines = Lines.of(portfolio)

    def chances_of(layer: Layer) -> tuple[float, float]:
        if not layer.limit:
            return 0.0, 0.0
        if isinstance(layer, StopLoss):
            loss = net.before_stop_losses
            return loss.survival(layer.retention), loss.survival(layer.top, inclusive=True)
        (places,) = covered_lines(lines, [layer], FIXED)
        return ceded.chances(lines.only(places), layer, precision.tolerance)

    return [chances_of(layer.scaled(1 / net.kept_share)) for layer in programme.layers]


def _band_of(layer: Layer, premium: float) -> Band:
    """Return the layer's band of claim sizes. `premium` is the initial premium of the whole layer."""
    return Band(layer.retention, layer.limit, layer.cash_flows().net_loss(layer.share, premium))


def _suits_a_lattice(portfolio: Portfolio, price: Price, stop_losses: list[StopLoss]) -> bool:
    """Return whether a programme without layers on each claim is better judged on a lattice than on tables.

    The tables take seconds to price a stop-loss on claims with atoms or jumps. But only they can follow a
    distorted power tail to its end.
    """
    if not stop_losses:
        return False
    severity = portfolio.severity
    tables_are_slow = severity.observed or (price.distorts and severity.rough)
    needs_whole_tail = price.distorts and stop_losses[-1].top == math.inf and severity.tail_index < math.inf
    return tables_are_slow and not needs_whole_tail


def _stop_loss_cession(loss: YearlyLoss, layer: StopLoss, price: Price) -> Cession:
    """Return the premium and the mean recovery of a whole stop-loss.

    The mean recovery is the integral of the loss's survival function S from the retention to the top. Unless
    it is quoted, the premium is 1 + loading times the same integral of h(S), for the price's distortion h.
    """
    recovery, recovery_error = loss.integral(layer.retention, layer.top)
    priced, priced_error = loss.integral(layer.retention, layer.top, price if layer.quote is None else FIXED)
    return Cession(
        premium=layer.initial_premium(priced, 0.0),
        recovery=recovery,
        premium_error=(1 + (layer.loading or 0)) * priced_error,
        recovery_error=recovery_error,
    )
