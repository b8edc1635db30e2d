"""What no sample can show: the price of unlimited cover for claims that are too rare to be drawn.

So far out, a year's loss is that of one claim. See "Unlimited cover" in the manual's page "Simulation".
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridrun.contracts.excess_of_loss import ExcessOfLoss
from gridrun.contracts.layer import Layer
from gridrun.contracts.programme import Programme
from gridrun.contracts.quota_share import QuotaShare
from gridrun.engines.simulation import terms
from gridrun.model.account import Insurer
from gridrun.model.lines import Line, Lines
from gridrun.model.pricing.prices import Price

_SIZES = 40_000  # at which the far tail is integrated, evenly in their logarithm
_GREATEST_SIZE = 1e280


class FarTail(NamedTuple):
    """The distorted mean of all that a layer pays beyond the amount that has this `chance`."""

    chance: float = 0.0
    cost: float = 0.0


def shares_of_a_huge_claim(programme: Programme, line: int) -> dict[str, float]:
    """Return the share of ever larger claims of a line that is in the loss which each contract sees."""
    shares: dict[str, float] = {}
    of_claim = of_year = 1.0  # what a cap gives back is in the year, and not in the claim
    for stage in programme.stages:
        own = {name: each for name, each in stage.items() if terms.covers(each, line)}
        shares |= {
            name: of_claim if isinstance(each, ExcessOfLoss) else of_year for name, each in own.items()
        }
        for name, each in own.items():
            if isinstance(each, QuotaShare):
                of_claim *= 1 - each.share
                of_year *= 1 - each.share if each.loss_ratio_cap is None else 1
            elif isinstance(each, Layer) and terms.is_unbounded(each):
                of_claim *= 1 - each.share
                of_year -= each.share * shares[name]
    return shares


def has_infinite_price(programme: Programme, insurer: Insurer) -> bool:
    """Return whether the model prices any layer that is bought at infinity."""
    lines = Lines.of(insurer.portfolio)
    for name, layer in programme.by_name.items():
        if isinstance(layer, Layer) and layer.quote is None and layer.share and terms.is_unbounded(layer):
            shares = [
                shares_of_a_huge_claim(programme, line).get(name, 0) for line in range(len(lines.members))
            ]
            if far_tail(lines, shares, insurer.price_of(layer), chance=0).cost == math.inf:
                return True
    return False


def far_tail(lines: Lines, shares: Sequence[float], price: Price, chance: float) -> FarTail:
    """Return the far tail of an unlimited layer that takes these shares of each line's huge claims.

    Its cost is the integral of h(S(x)) from about where S is `chance`. With the claim rates n_i and the
    shares s_i, S(x) is the sum of n_i P(s_i Y_i > x). With a `chance` of 0, only an infinite cost is told.
    """
    seen = [
        (line, share)
        for line, share in zip(lines.members, shares, strict=True)
        if share > 0 and isinstance(line, Line) and line.claims_a_year > 0
    ]
    # If S falls as x^-a, and the distortion as s^b, the distorted mean is finite only if a b > 1.
    if any(line.severity.tail_index * price.power_at_zero <= 1 for line, _ in seen):
        return FarTail(0.0, math.inf)
    if not (seen and chance and price.distorts):
        return FarTail()
    sizes = np.geomspace(min(share * line.severity.mean for line, share in seen), _GREATEST_SIZE, _SIZES)
    with np.errstate(over="ignore", under="ignore", divide="ignore", invalid="ignore"):
        rates = (line.claims_a_year * np.nan_to_num(line.severity.sf(sizes / share)) for line, share in seen)
        chances = lines.factor.mean * sum(rates, np.zeros(_SIZES))
    is_far = (chances <= chance) & (chances > 0)
    if not is_far.any():
        return FarTail()
    heights = sizes[is_far] * price(chances[is_far])
    cost = float((heights[1:] + heights[:-1]).sum()) / 2 * math.log(sizes[1] / sizes[0])
    return FarTail(float(chances[is_far][0]), cost)
