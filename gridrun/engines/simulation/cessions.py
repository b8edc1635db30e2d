"""A contract's premium and its mean cash flows, from a sample of its yearly totals."""

import math

import numpy as np

from gridrun.contracts.layer import Layer
from gridrun.contracts.quota_share import QuotaShare
from gridrun.engines.simulation import terms
from gridrun.engines.simulation.far_tail import FarTail
from gridrun.engines.simulation.tally import Binned
from gridrun.model.account import Cession
from gridrun.model.pricing.prices import Price


def of_layer(layer: Layer, totals: Binned, price: Price, far_tail: FarTail) -> Cession:
    """Return the mean cash flows of the layer's placed share."""
    if layer.is_empty:
        return Cession()
    mean_further = totals.mean_of(terms.further_premiums(layer, totals.amounts))
    mean_recovery = totals.mean_of(terms.recovery(layer, totals.amounts))
    if terms.is_swing_rated(layer):
        premium = totals.mean_of(terms.swing_premium(layer, totals.amounts))
    elif layer.rate_on_line is not None:
        premium = layer.rate_on_line * layer.limit
    elif layer.premium is not None:
        premium = layer.premium
    else:
        premium = _model_premium(layer, totals, price, far_tail)
        if layer.tariff is not None and layer.tariff.is_never_below_cost:
            premium = max(premium, mean_recovery / (1 + mean_further))
        if layer.tariff is not None and layer.limit < math.inf:
            premium = max(premium, layer.tariff.minimum_rate_on_line * layer.limit)
    whole_layer = Cession(
        premium=premium,
        recovery=mean_recovery,
        reinstatement_premium=premium * mean_further if mean_further else 0.0,
    )
    return whole_layer.times(layer.share)


def _model_premium(layer: Layer, totals: Binned, price: Price, far_tail: FarTail) -> float:
    """Return (1 + loading) E* R / (1 + E* Q), where E* is the mean under the price's distortion h.

    E* R is the sum of h(S) dR over the sample's amounts, where S is the chance of each or more.
    """
    recoveries, further = terms.recovery(layer, totals.amounts), terms.further_premiums(layer, totals.amounts)
    distorted = Binned(totals.amounts, price(totals.at_least))
    recovery = distorted.mean_of(recoveries)
    if far_tail.cost:
        is_far = totals.at_least[:-1] <= far_tail.chance
        in_the_sample = float(np.diff(recoveries, prepend=0)[is_far] @ distorted.at_least[:-1][is_far])
        recovery += max(far_tail.cost - in_the_sample, 0)
    return (1 + (layer.loading or 0)) * recovery / (1 + distorted.mean_of(further))


def of_quota_share(treaty: QuotaShare, totals: Binned, shortfall: float) -> Cession:
    """Return the mean cash flows of a quota share.

    `shortfall` is its part in what the sample's mean gross loss lacks of the true one. A treaty without terms
    on its loss ratio gets that added, which makes its mean exact if it sees gross losses.
    """
    recovery = totals.mean_of(terms.borne_by_reinsurer(treaty, totals.amounts))
    if not (terms.gives_back(treaty) or terms.has_moving_commission(treaty)):
        recovery = max(recovery + shortfall, 0)
    commission = terms.commission(treaty, totals.amounts)
    return Cession(
        premium=treaty.ceded_premium,
        recovery=recovery,
        commission=totals.mean_of(commission) if isinstance(commission, np.ndarray) else commission,
    )
