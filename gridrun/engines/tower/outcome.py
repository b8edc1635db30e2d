"""The entry point of the exact engine: which contracts it can take, and the outcome of a programme."""

import math

import numpy as np

from gridrun.contracts.excess_of_loss import ExcessOfLoss
from gridrun.contracts.programme import Programme
from gridrun.contracts.quota_share import QuotaShare
from gridrun.contracts.stop_loss import StopLoss
from gridrun.contracts.terms import Role
from gridrun.engines.interface import Capability, Known, Outcome
from gridrun.engines.tower.account import judge
from gridrun.engines.tower.budget import LatticeTooFine
from gridrun.engines.tower.programme import chances_of_layers, net_and_ceded
from gridrun.model.account import UNKNOWN_CESSION, Insurer

# The engine works with whatever cash flows a layer on each claim states, and asks any layer for its initial
# premium. So it knows the terms with those roles without naming them.
_TERMS_OF_A_LAYER = ("retention", "limit", "share", "lines")
CAPABILITY = Capability(
    "the exact method",
    {
        QuotaShare: Known(["share"]),
        ExcessOfLoss: Known(_TERMS_OF_A_LAYER, [Role.CASH_FLOWS, Role.PRICE]),
        StopLoss: Known(_TERMS_OF_A_LAYER, [Role.PRICE]),
    },
)

_LEVEL_FOR_FIGURES = 1  # a curve of quantiles needs no finer lattice than this


def exact_outcome(programme: Programme, insurer: Insurer) -> Outcome:
    """Return what comes of the programme. All amounts are NaN if even the coarsest lattice is too dear."""
    try:
        judged = judge(programme, insurer)
    except LatticeTooFine:
        return _unknown_outcome(programme, insurer)

    def net_quantile(epsilon: float) -> float:
        net = judged.net
        if judged.precision.level > _LEVEL_FOR_FIGURES:
            coarser = judged.precision._replace(level=_LEVEL_FOR_FIGURES)
            net, _ = net_and_ceded(programme, insurer.portfolio, insurer.price, coarser)
        return float(net.quantile(np.array(epsilon)))

    def chances() -> list[tuple[float, float]]:
        return chances_of_layers(programme, insurer.portfolio, judged.net, judged.precision)

    return Outcome(
        judged.account, judged.net.mean, judged.cessions, chances, net_quantile, judged.scaled_error
    )


def _unknown_outcome(programme: Programme, insurer: Insurer) -> Outcome:
    return Outcome(
        account=insurer.account([UNKNOWN_CESSION], kept_share=math.nan, mean_net=math.nan, risk=math.nan),
        mean_net=math.nan,
        cessions=[UNKNOWN_CESSION for _ in programme.layers],
        chances=lambda: [(math.nan, math.nan) for _ in programme.layers],
        net_quantile=lambda epsilon: math.nan,
        scaled_error=math.nan,
    )
