"""A share of every loss, for the same share of the premium, and the terms that act on its loss ratio."""

import math
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, ClassVar, Self

import numpy as np

from gridrun.contracts.contract import EACH_CLAIM, CashFlows, Contract, require
from gridrun.contracts.piecewise import IDENTITY, PiecewiseLinear
from gridrun.contracts.points import CorridorTerm, SlideTerm
from gridrun.contracts.terms import Role, declared, fraction
from gridrun.declarations import share_hint
from gridrun.errors import InputError
from gridrun.text.numbers import money

_ROUNDING = 1e-14  # a profit this small is none


def _percentage_hint(number: float) -> str:
    return f'For {number:g}%, give {number / 100:g} or "{number:g}%".' if number > 0 else ""


# A larger number than 10 is a percentage without its sign.
_A_LOSS_RATIO: dict[str, Any] = {"low": 0, "high": 10, "bounds": "[]", "hint": _percentage_hint}
_OF_CEDED_PREMIUM: dict[str, Any] = {"high": 1, "bounds": "[]", "hint": share_hint, "role": Role.ADJUSTMENT}

_CORRIDOR = CorridorTerm(
    "corridor",
    None,
    "corridor",
    **_A_LOSS_RATIO,
    role=Role.CASH_FLOWS,
    meaning="The insurer takes back the part of the treaty's loss ratio between these two, after any cap.",
    if_absent="none",
    slip="(?:loss(?: ratio)? )?corridor",
    example="corridor 72% to 78%",
    sentence="with a corridor from {} to {}",
    is_searchable=True,
)
_SLIDE = SlideTerm(
    "sliding_commission",
    None,
    "sliding commission",
    **_A_LOSS_RATIO,
    role=Role.ADJUSTMENT,
    meaning="Points of [loss ratio, commission]. The commission is straight between them and flat beyond, in "
    "the loss ratio that the reinsurer bears.",
    if_absent="a flat commission",
    slip="sliding(?:[ _]scale)?(?:[ _]commission)?|slide|commission sliding",
    example="sliding commission 36% at 50% to 22% at 70%",
    sentence="with a commission that slides with the loss ratio, from {}",
)


@dataclass(frozen=True, repr=False)
class QuotaShare(Contract):
    """A treaty that cedes `share` of every loss and of the premium, and returns a commission.

    Its further terms are keywords, with the names that they have under ``[quota_shares.NAME]`` in a sweep
    file. Shares may be written as "30%".

    Examples
    --------
    >>> contracts = {"first": gridrun.QuotaShare("30%"), "working": gridrun.ExcessOfLoss(60, 40)}
    >>> float(gridrun.solve(layers=contracts)["quota_share"])
    0.3
    """

    noun: ClassVar[str] = "quota share"
    basis: ClassVar[str] = EACH_CLAIM

    share: float = fraction(
        "ceded share",
        positional=True,
        high=1,
        bounds="[]",
        hint=share_hint,
        role=Role.COVER,
        meaning="The share that is ceded of each loss, and of the subject premium.",
        is_searchable=True,
    )
    loss_ratio_cap: float | None = fraction(
        "cap on the loss ratio",
        **_A_LOSS_RATIO,
        role=Role.CASH_FLOWS,
        meaning="The reinsurer bears at most this many times the ceded premium in a year.",
        if_absent="none",
        slip="(?:loss[ _]ratio[ _]|lr )?cap(?:ped at)?",
        example="cap 150%",
        sentence="capped at a loss ratio of {}",
        is_searchable=True,
    )
    corridor: tuple[float, float] | None = declared(_CORRIDOR)
    sliding_commission: tuple[tuple[float, float], ...] | None = declared(_SLIDE)
    commission: float | None = fraction(
        "commission",
        **_OF_CEDED_PREMIUM,
        meaning="The share of the ceded premium that the reinsurer pays back.",
        if_absent="`expense_ratio`",
        slip="(?:flat |ceding |fixed )?(?<!profit )(?<!sliding )commission",
        example="commission 28%",
        sentence="with a commission of {}",
    )
    profit_commission: float | None = fraction(
        "profit commission",
        **_OF_CEDED_PREMIUM,
        meaning="The share that is paid back of what the reinsurer has left of the year's ceded premium, "
        "after losses, commission and its own expenses.",
        if_absent="0",
        slip="profit[ _]commission|pc",
        example="profit commission 20%",
        sentence="with a profit commission of {}",
    )
    reinsurer_expenses: float | None = fraction(
        "reinsurer's expenses",
        **_OF_CEDED_PREMIUM,
        meaning="The share of the ceded premium that the reinsurer keeps before any profit commission.",
        if_absent="0",
        slip="(?:reinsurer(?:'?s'?)?[ _]|management )expenses",
        example="reinsurer's expenses 5%",
        sentence="after the reinsurer's expenses of {}",
    )
    ceded_premium: float = field(default=math.nan, init=False, compare=False)  # `in_money` sets it

    def check(self) -> None:
        require(self, "share", "QuotaShare(0.3)")
        super().check()
        if self.share == 1 and self.lines is None:
            raise InputError("a share of 100% of all lines leaves no business. Give less, or name its lines.")
        if self.commission is not None and self.sliding_commission is not None:
            raise InputError("commission and sliding_commission both set its commission. Leave out one.")

    @property
    def terms_in_use(self) -> list[str]:
        return [name for name in super().terms_in_use if name != "ceded_premium"]

    def part(self, losses: np.ndarray) -> np.ndarray:
        return self.share * losses

    @property
    def is_empty(self) -> bool:
        return not self.share > 0

    @property
    def ceded_share_of_premium(self) -> float:
        return self.share

    @property
    def needs_subject_premium(self) -> bool:
        return not self.is_empty

    @property
    def gives_back(self) -> bool:
        """Whether a cap or a corridor can return some of the year's ceded loss to the insurer."""
        return self._borne_ratio() != IDENTITY

    def in_money(self, subject_premium: float, expense_ratio: float = 0.0) -> Self:
        if self.is_empty:
            return self.with_terms(ceded_premium=0.0)
        if subject_premium < 0:
            raise InputError(
                f"the earlier layers cost {money(-subject_premium)} more than the premium income of its "
                "lines, so there is no premium to cede. Check that both are in the unit of the claims."
            )
        if math.isnan(subject_premium) and self.gives_back:
            raise InputError("its cap and corridor are shares of the premium, so give premium_income.")
        has_own = self.commission is not None or self.sliding_commission is not None
        commission = self.commission if has_own else expense_ratio
        return self.with_terms(ceded_premium=self.share * subject_premium, commission=commission)

    def scaled(self, factor: float) -> Self:
        return self.with_terms(ceded_premium=self.ceded_premium * factor)

    def initial_premium(self, recovery: float, further_premiums: float, *, cost: float = math.nan) -> float:
        return self.ceded_premium

    def cash_flows(self) -> CashFlows:
        """Return the recovery and the commission, as functions of the year's ceded loss T.

        With the ceded premium C, the loss ratio is r = T / C. The reinsurer bears

            r' = min(r, cap) - clip(min(r, cap) - a, 0, b - a)

        for a corridor from a to b, so the recovery is C r'. With the flat or sliding commission c(r'), the
        profit commission p and the reinsurer's expenses x, the whole commission is

            C (c(r') + p max(1 - c(r') - x - r', 0))

        The treaty must be `in_money`, which gives it C.
        """
        premium, borne = self.ceded_premium, self._borne_ratio()
        if math.isnan(premium):
            assert not self.gives_back, "in_money refuses that"
            return CashFlows(commission_without_loss=math.nan)
        ratios, commissions = self._commission_points()
        return CashFlows(
            recovery=borne.stretched(premium),
            commission=PiecewiseLinear.through(ratios, commissions).after(borne).stretched(premium),
            commission_without_loss=premium * commissions[0],
        )

    def _borne_ratio(self) -> PiecewiseLinear:
        """Return r' as a function of r."""
        borne = IDENTITY if self.corridor is None else PiecewiseLinear.without_band(*self.corridor)
        return borne if self.loss_ratio_cap is None else borne.flat_from(self.loss_ratio_cap)

    def _commission_points(self) -> tuple[list[float], list[float]]:
        """Return the values of r' at which the whole commission bends, from 0 up, and its values there."""
        slide = np.array(self.sliding_commission or [(0.0, self.commission or 0.0)]).T

        def profit(ratio: float) -> float:
            return 1 - float(np.interp(ratio, *slide)) - (self.reinsurer_expenses or 0) - ratio

        # No profit is left at a loss ratio of 1. It bends at the slide's points, and where it reaches 0.
        bends = sorted({0.0, 1.0, *slide[0].tolist()})
        break_evens = [
            start + (end - start) * profit(start) / (profit(start) - profit(end))
            for start, end in pairwise(bends)
            if min(profit(start), profit(end)) < -_ROUNDING and max(profit(start), profit(end)) > _ROUNDING
        ]
        ratios = sorted({*bends, *break_evens})
        share_of_profit = self.profit_commission or 0
        return ratios, [float(np.interp(r, *slide)) + share_of_profit * max(profit(r), 0) for r in ratios]
