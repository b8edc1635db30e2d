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

    def answer(question: Callable[[PricedProgramme], float]) -> float:
        """The series answer if they served for the account and can, and otherwise a lattice does."""
        if judged.precision.by_series:
            with suppress(TooRough):
                return question(judged.priced)
        return question(on_a_lattice())

    @cache
    def has_underwriting_loss() -> bool:
        return not obstacle_to_underwriting_loss(programme, insurer)

    def of_underwriting(question: Callable[[ProgrammeLoss], float]) -> float:
        return answer(lambda priced: question(priced.underwriting)) if has_underwriting_loss() else math.nan

    return Outcome(
        account=judged.account,
        mean_net=judged.priced.mean_net,
        cessions=judged.priced.cessions,
        chances=judged.priced.chances,
        net_quantile=lambda tail: answer(lambda priced: priced.net.quantile_for_a_figure(tail)),
        scaled_error=judged.scaled_error,
        quota_shares=judged.priced.quota_shares,
        underwriting_quantile=lambda tail: of_underwriting(lambda loss: loss.quantile_for_a_figure(tail)),
        chance_of_loss=partial(of_underwriting, ProgrammeLoss.chance_above_zero),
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
