"""The simulation's own arithmetic on a layer's terms.

It reads the terms, and on purpose does not use the cash flows that a contract states. So the simulation and
the exact method check each other. A term that is added here must also be listed in `programme.CAPABILITY`.

`totals` holds the amount T that a layer acts on in each year. For a layer on each claim that is the sum of
the claims' parts in it, and for a stop-loss it is the year's loss. See "The cash flows of a layer" in the
manual's page "Method".
"""

import math

import numpy as np

from gridrun.contracts.excess_of_loss import ExcessOfLoss
from gridrun.contracts.layer import Layer
from gridrun.contracts.reinstatements import read_reinstatements
from gridrun.engines.simulation.tally import Binned
from gridrun.model.account import Cession
from gridrun.model.pricing.prices import Price

ROUNDING = 1e-14  # relative: what rounding leaves of a claim that is on a retention, or wholly in layers
_ON_A_TERM = 1e-9  # relative: a total this close to a term is on it, but for the rounding of running sums


def covers(layer: Layer, line: int) -> bool:
    """Return whether the layer covers the line at this place."""
    return layer.lines is None or line in layer.lines


def part_in_layer(layer: Layer, claims: np.ndarray) -> np.ndarray:
    """Return min(max(claim - retention, 0), limit) for each claim."""
    excess = claims - layer.retention
    return np.where(excess > ROUNDING * layer.retention, np.minimum(excess, layer.limit), 0)


def _start_and_cover(layer: Layer) -> tuple[float, float]:
    """Return the total from which the layer pays, and the most that it pays in a year."""
    if not isinstance(layer, ExcessOfLoss):
        return layer.retention, layer.limit
    rates, unlimited_rate = read_reinstatements(layer.reinstatements)
    all_limits = (1 + len(rates)) * layer.limit if unlimited_rate is None else math.inf
    return layer.aggregate_deductible, min(all_limits, layer.aggregate_limit or math.inf)


def is_unbounded(layer: Layer) -> bool:
    """Return whether one loss can make the layer pay any amount."""
    _, cover = _start_and_cover(layer)
    return layer.limit == cover == math.inf


def recovery(layer: Layer, totals: np.ndarray) -> np.ndarray:
    """Return what the whole layer pays in each year: R = min(max(T - start, 0), cover)."""
    start, cover = _start_and_cover(layer)
    return np.clip(totals - start, 0, cover)


def further_premiums(layer: Layer, totals: np.ndarray) -> np.ndarray:
    """Return each year's reinstatement premium Q, as a multiple of the initial premium.

    A year uses u = (T - aggregate deductible) / limit limits. The j-th reinstatement is used to the extent
    clip(u - (j - 1), 0, 1), and costs its rate times that.
    """
    premiums = np.zeros_like(totals)
    if not (isinstance(layer, ExcessOfLoss) and 0 < layer.limit < math.inf):
        return premiums
    rates, unlimited_rate = read_reinstatements(layer.reinstatements)
    limits_used = (totals - layer.aggregate_deductible) / layer.limit
    if layer.aggregate_limit is not None:  # the year's last limit is not reinstated
        limits_used = np.minimum(limits_used, layer.aggregate_limit / layer.limit - 1)
    for earlier, rate in enumerate(rates):
        premiums += rate * np.clip(limits_used - earlier, 0, 1)
    return premiums + (unlimited_rate or 0) * np.maximum(limits_used - len(rates), 0)


def net_loss(layer: Layer, totals: np.ndarray, placed_premium: float) -> np.ndarray:
    """Return what the insurer bears of each year's total: T - share R + placed premium x Q."""
    unrecovered = totals - layer.share * recovery(layer, totals)
    if layer.limit == math.inf:  # nothing is reinstated, and the premium may be infinite
        return unrecovered
    return unrecovered + placed_premium * further_premiums(layer, totals)


def years_hit_and_used_up(layer: Layer, totals: np.ndarray) -> np.ndarray:
    """Return the number of years in which the layer pays, and the number in which its cover is used up."""
    if not layer.limit > 0:
        return np.zeros(2)
    start, cover = _start_and_cover(layer)
    hit, used_up = totals > start * (1 + _ON_A_TERM), totals >= (start + cover) * (1 - _ON_A_TERM)
    return np.array([np.count_nonzero(hit), np.count_nonzero(used_up)])


def cession(layer: Layer, totals: Binned, price: Price, has_no_distorted_mean: bool) -> Cession:
    """Return the mean cash flows of the layer's placed share, on a sample of its totals.

    Unless it is quoted, the initial premium is (1 + loading) E* R / (1 + E* Q), where E* is the mean under
    the price's distortion. `has_no_distorted_mean` says that E* of a claim is infinite, which no sample can
    show.
    """
    if not (layer.limit and layer.share):
        return Cession()
    recoveries, further = recovery(layer, totals.amounts), further_premiums(layer, totals.amounts)
    if layer.rate_on_line is not None:
        premium = layer.rate_on_line * layer.limit
    elif layer.premium is not None:
        premium = layer.premium
    elif is_unbounded(layer) and has_no_distorted_mean:
        premium = math.inf
    else:
        distorted = Binned(totals.amounts, price(totals.at_least))
        premium = (
            (1 + (layer.loading or 0)) * distorted.mean_of(recoveries) / (1 + distorted.mean_of(further))
        )
    mean_further = totals.mean_of(further)
    whole_layer = Cession(
        premium=premium,
        recovery=totals.mean_of(recoveries),
        reinstatement_premium=premium * mean_further if mean_further else 0.0,
    )
    return whole_layer.times(layer.share)
