"""The simulation's own arithmetic on the terms of layers and quota shares.

It reads the terms, and on purpose does not use the cash flows that a contract states. So the simulation and
the exact methods check each other. A term that is added here must also be listed in `programme.CAPABILITY`.

`totals` holds the amount T that a contract acts on in each year. For a layer on each claim that is the sum of
the claims' parts in it. For a stop-loss it is the year's loss, and for a quota share its share of that. The
contracts are `in_money`. See "The cash flows of a layer" in the manual's page "Method".
"""

import math

import numpy as np

from gridrun.contracts.contract import Contract
from gridrun.contracts.excess_of_loss import ExcessOfLoss
from gridrun.contracts.layer import Layer
from gridrun.contracts.quota_share import QuotaShare
from gridrun.contracts.reinstatements import read_reinstatements

ROUNDING = 1e-14  # relative: what rounding leaves of a claim that is on a retention, or wholly in layers
_ON_A_TERM = 1e-9  # relative: a total this close to a term is on it, but for the rounding of running sums


def covers(contract: Contract, line: int) -> bool:
    """Return whether the contract covers the line at this place."""
    return contract.lines is None or line in contract.lines


def part_in_layer(retention: float, limit: float, claims: np.ndarray) -> np.ndarray:
    """Return min(max(claim - retention, 0), limit) for each claim."""
    excess = claims - retention
    return np.where(excess > ROUNDING * retention, np.minimum(excess, limit), 0)


def _start_and_cover(layer: Layer) -> tuple[float, float]:
    """Return the total that the insurer keeps first, and the most that the layer pays in a year."""
    if not isinstance(layer, ExcessOfLoss):
        return layer.retention, layer.limit
    rates, unlimited_rate = read_reinstatements(layer.reinstatements)
    all_limits = (1 + len(rates)) * layer.limit if unlimited_rate is None else math.inf
    return layer.aggregate_deductible, min(all_limits, layer.aggregate_limit or math.inf)


def _corridor(layer: Layer) -> tuple[float, float]:
    return (layer.corridor if isinstance(layer, ExcessOfLoss) else None) or (0.0, 0.0)


def _outside(amounts: np.ndarray, low: float, high: float) -> np.ndarray:
    """Return the amounts without their parts between `low` and `high`."""
    return np.minimum(amounts, low) + np.maximum(amounts - high, 0) if high > low else amounts


def is_unbounded(layer: Layer) -> bool:
    """Return whether one loss can make the layer pay any amount."""
    _, cover = _start_and_cover(layer)
    return layer.limit == cover == math.inf


def recovery(layer: Layer, totals: np.ndarray) -> np.ndarray:
    """Return what the whole layer pays in each year: T less the start and the corridor, up to the cover."""
    start, cover = _start_and_cover(layer)
    return np.minimum(_outside(np.maximum(totals - start, 0), *_corridor(layer)), cover)


def has_paid_reinstatements(contract: Contract) -> bool:
    if not (isinstance(contract, ExcessOfLoss) and 0 < contract.limit < math.inf):
        return False
    rates, unlimited_rate = read_reinstatements(contract.reinstatements)
    return any(rates) or bool(unlimited_rate)


def further_premiums(layer: Layer, totals: np.ndarray) -> np.ndarray:
    """Return each year's reinstatement premium Q, as a multiple of the initial premium.

    A year uses u = recovery / limit limits. The j-th reinstatement is used to the extent
    clip(u - (j - 1), 0, 1), and costs its rate times that.
    """
    premiums = np.zeros_like(totals)
    if not (isinstance(layer, ExcessOfLoss) and has_paid_reinstatements(layer)):
        return premiums
    rates, unlimited_rate = read_reinstatements(layer.reinstatements)
    limits_used = recovery(layer, totals) / layer.limit
    if layer.aggregate_limit is not None:  # the year's last limit is not reinstated
        limits_used = np.minimum(limits_used, layer.aggregate_limit / layer.limit - 1)
    for earlier, rate in enumerate(rates):
        premiums += rate * np.clip(limits_used - earlier, 0, 1)
    return premiums + (unlimited_rate or 0) * np.maximum(limits_used - len(rates), 0)


def is_swing_rated(contract: Contract) -> bool:
    return isinstance(contract, ExcessOfLoss) and contract.swing_factor is not None


def swing_premium(layer: Layer, totals: np.ndarray) -> np.ndarray:
    """Return each year's premium for the whole of a swing-rated layer."""
    assert isinstance(layer, ExcessOfLoss)
    assert layer.swing_factor is not None
    return np.clip(
        layer.swing_factor * recovery(layer, totals), layer.swing_minimum or 0, layer.swing_maximum
    )


def net_loss(layer: Layer, totals: np.ndarray, placed_premium: float) -> np.ndarray:
    """Return what the insurer bears of each year's total: T - share R + placed premium x Q."""
    unrecovered = totals - layer.share * recovery(layer, totals)
    if not has_paid_reinstatements(layer):  # the premium may then be infinite
        return unrecovered
    return unrecovered + placed_premium * further_premiums(layer, totals)


def is_hit_and_used_up(layer: Layer, totals: np.ndarray) -> np.ndarray:
    """Return a row for whether the layer pays in each year, and one for whether its cover is used up."""
    if not layer.limit > 0:
        return np.zeros((2, len(totals)), bool)
    (start, cover), (low, high) = _start_and_cover(layer), _corridor(layer)
    pays_from = start if low else start + high
    used_up_at = start + cover if cover <= low else start + cover + high - low
    return np.array([totals > pays_from * (1 + _ON_A_TERM), totals >= used_up_at * (1 - _ON_A_TERM)])


def gives_back(treaty: QuotaShare) -> bool:
    return treaty.loss_ratio_cap is not None or treaty.corridor is not None


def has_moving_commission(contract: Contract) -> bool:
    return isinstance(contract, QuotaShare) and bool(
        contract.sliding_commission or contract.profit_commission
    )


def borne_by_reinsurer(treaty: QuotaShare, totals: np.ndarray) -> np.ndarray:
    """Return each year's ceded loss, cut to the cap and then without the corridor."""
    premium, (low, high) = treaty.ceded_premium, treaty.corridor or (0.0, 0.0)
    if treaty.loss_ratio_cap is not None:
        totals = np.minimum(totals, treaty.loss_ratio_cap * premium)
    return _outside(totals, low * premium, high * premium)


def commission(treaty: QuotaShare, totals: np.ndarray) -> np.ndarray | float:
    """Return each year's commission, C (c + p max(1 - c - x - r, 0)).

    C is the ceded premium, and r the loss ratio that the reinsurer bears. The rate c is flat or slides with
    r. The profit commission is p, and the reinsurer's expenses are x.
    """
    rate: np.ndarray | float = treaty.commission or 0.0
    if treaty.ceded_premium and has_moving_commission(treaty):
        ratio = borne_by_reinsurer(treaty, totals) / treaty.ceded_premium
        if treaty.sliding_commission:
            rate = np.interp(ratio, *np.transpose(treaty.sliding_commission))
        profit = np.maximum(1 - rate - (treaty.reinsurer_expenses or 0) - ratio, 0)
        rate = rate + (treaty.profit_commission or 0) * profit
    return treaty.ceded_premium * rate
