"""The entry point of the exact engine: which contracts it can take, and the outcome of a programme."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial

from gridrun.contracts.excess_of_loss import ExcessOfLoss
from gridrun.contracts.programme import Programme
from gridrun.contracts.quota_share import QuotaShare
from gridrun.contracts.stop_loss import StopLoss
from gridrun.contracts.terms import Role
from gridrun.engines.interface import Capability, Known, Outcome
from gridrun.engines.tower.account import judge
from gridrun.engines.tower.budget import LatticeTooFine
from gridrun.engines.tower.net_loss import ProgrammeLoss
from gridrun.engines.tower.obstacles import obstacle_to as obstacle_to
from gridrun.engines.tower.obstacles import obstacle_to_underwriting_loss as obstacle_to_underwriting_loss
from gridrun.engines.tower.programme import PricedProgramme
from gridrun.engines.tower.smooth import TooRough
from gridrun.model.account import UNKNOWN_CESSION, Insurer

# The engine works with whatever cash flows a layer on each claim states, and asks any layer for its initial
# premium. So it knows the terms with those roles without naming them. A quota share's are all named, since
# `obstacles` must tell from them, before any premium is known, on what its cash flows depend.
_TERMS_OF_A_LAYER = ("retention", "limit", "share", "lines", "stage", "tariff")
_TERMS_OF_A_COMMISSION = ("commission", "sliding_commission", "profit_commission", "reinsurer_expenses")
CAPABILITY = Capability(
    "the exact method",
    {
        QuotaShare: Known(("share", "lines", "stage", "loss_ratio_cap", "corridor", *_TERMS_OF_A_COMMISSION)),
        ExcessOfLoss: Known(_TERMS_OF_A_LAYER, [Role.CASH_FLOWS, Role.PRICE, Role.ADJUSTMENT]),
        StopLoss: Known((*_TERMS_OF_A_LAYER, "of_premium"), [Role.PRICE]),
    },
)

_LEVEL_FOR_FIGURES = 1  # a curve of quantiles needs no finer lattice than this


def exact_outcome(programme: Programme, insurer: Insurer) -> Outcome:
    """Return what comes of a programme from `insurer.priced`, to which there is no obstacle.

    All amounts are NaN if even the coarsest lattice is too dear. The underwriting loss's quantiles and chance
    are NaN if there is an obstacle to those.
    """
    try:
        judged = judge(programme, insurer)
    except LatticeTooFine:
        return _unknown_outcome(programme, insurer)

    @cache
    def on_a_lattice() -> PricedProgramme:
        if judged.precision.level <= _LEVEL_FOR_FIGURES and not judged.precision.by_series:
            return judged.priced
        precision = judged.precision._replace(level=_LEVEL_FOR_FIGURES, by_series=False)
        return PricedProgramme(programme, insurer, precision)

    def quantile(loss_of: Callable[[PricedProgramme], ProgrammeLoss], tail: float) -> float:
        if judged.precision.by_series:
            with suppress(TooRough):
                return loss_of(judged.priced).quantile_for_a_figure(tail)
        return loss_of(on_a_lattice()).quantile_for_a_figure(tail)

    @cache
    def has_underwriting_loss() -> bool:
        return not obstacle_to_underwriting_loss(programme, insurer)

    def underwriting_quantile(tail: float) -> float:
        return quantile(lambda priced: priced.underwriting, tail) if has_underwriting_loss() else math.nan

    def chance_of_loss() -> float:
        if not has_underwriting_loss():
            return math.nan
        if judged.precision.by_series:
            with suppress(TooRough):
                return judged.priced.underwriting.chance_above_zero()
        return on_a_lattice().underwriting.chance_above_zero()

    return Outcome(
        account=judged.account,
        mean_net=judged.priced.mean_net,
        cessions=judged.priced.cessions,
        chances=judged.priced.chances,
        net_quantile=partial(quantile, lambda priced: priced.net),
        scaled_error=judged.scaled_error,
        quota_shares=judged.priced.quota_shares,
        underwriting_quantile=underwriting_quantile,
        chance_of_loss=chance_of_loss,
    )


def _unknown_outcome(programme: Programme, insurer: Insurer) -> Outcome:
    return Outcome(
        account=insurer.account([UNKNOWN_CESSION], kept_share=math.nan, mean_net=math.nan, risk=math.nan),
        mean_net=math.nan,
        cessions=[UNKNOWN_CESSION for _ in programme.layers],
        chances=lambda: [(math.nan, math.nan) for _ in programme.layers],
        net_quantile=lambda epsilon: math.nan,
        scaled_error=math.nan,
        quota_shares=[UNKNOWN_CESSION for _ in programme.of_kind(QuotaShare)],
    )
