"""The exact engine for programmes: what it can take, and its outcome."""

import math

import numpy as np

from gridrun.contracts.excess_of_loss import ExcessOfLoss
from gridrun.contracts.programme import Programme
from gridrun.contracts.quota_share import QuotaShare
from gridrun.contracts.stop_loss import StopLoss
from gridrun.contracts.terms import Role
from gridrun.engines.interface import Capability, Known, Outcome
from gridrun.engines.tower.account import judge
from gridrun.engines.tower.programme import chances_of_layers, net_and_ceded
from gridrun.engines.tower.tower import LatticeTooFine
from gridrun.model.account import UNKNOWN_CESSION, Insurer

# It works with whatever cash flows a layer on each claim states, and asks any layer for its initial premium.
_OF_A_LAYER = ("retention", "limit", "share", "lines")
CAPABILITY = Capability(
    "the exact method",
    {
        QuotaShare: Known(["share"]),
        ExcessOfLoss: Known(_OF_A_LAYER, [Role.CASH_FLOWS, Role.PRICE]),
        StopLoss: Known(_OF_A_LAYER, [Role.PRICE]),
    },
)


def exact_outcome(programme: Programme, insurer: Insurer) -> Outcome:
    try:
        account, net, cessions, precision, scaled_error = judge(programme, insurer)
    except LatticeTooFine:
        unknown = [UNKNOWN_CESSION] * len(programme.layers)
        account = insurer.account([UNKNOWN_CESSION], kept_share=math.nan, mean_net=math.nan, risk=math.nan)
        return Outcome(
            account, math.nan, unknown, lambda: [(math.nan,) * 2] * len(unknown), lambda _: math.nan, math.nan
        )

    def net_quantile(epsilon: float) -> float:
        rough = net
        if precision.level > 1:
            rough, _ = net_and_ceded(programme, insurer.portfolio, insurer.price, precision._replace(level=1))
        return float(rough.quantile(np.array(epsilon)))

    def chances() -> list[tuple[float, float]]:
        return chances_of_layers(programme, insurer.portfolio, net, precision)

    return Outcome(account, net.mean, cessions, chances, net_quantile, scaled_error)
