"""A layer on each claim, and the terms that act on the year's total to it."""

import math
from dataclasses import dataclass
from typing import ClassVar

from gridrun.contracts.contract import EACH_CLAIM, CashFlows
from gridrun.contracts.layer import Layer
from gridrun.contracts.piecewise import NOTHING, PiecewiseLinear
from gridrun.contracts.points import CorridorTerm
from gridrun.contracts.reinstatements import REINSTATEMENTS, read_reinstatements
from gridrun.contracts.terms import Role, amount, declared, fraction, in_stage
from gridrun.errors import InputError
from gridrun.text.numbers import money

_CORRIDOR = CorridorTerm(
    "corridor",
    None,
    "corridor",
    low=0,
    bounds="[)",
    units="money",
    role=Role.CASH_FLOWS,
    meaning="The insurer keeps the part between these two amounts of the year's loss to the layer, after the "
    "aggregate deductible. The other terms act on the rest.",
    if_absent="none",
    slip="(?:loss )?corridor",
    example="corridor 60 to 120",
    sentence="with a corridor from {} to {}",
    is_searchable=True,
)


@dataclass(frozen=True, repr=False)
class ExcessOfLoss(Layer):
    """A layer on each claim. `ExcessOfLoss(60, 40)` is 60 xs 40: it pays the part between 40 and 100.

    Its further terms are keywords, with the names that they have under ``[layers.NAME]`` in a sweep file.
    Amounts may be written as "2.5m", and shares as "80%".

    Examples
    --------
    >>> layer = gridrun.ExcessOfLoss(60, 40, reinstatements="1@100%")
    >>> round(float(gridrun.solve(severity="pareto", layers={"working": layer})["ratio"]), 2)
    18.32
    """

    noun: ClassVar[str] = "layer on each claim"
    basis: ClassVar[str] = EACH_CLAIM

    stage: int = in_stage(2)
    reinstatements: str = declared(REINSTATEMENTS)
    aggregate_deductible: float = amount(
        "aggregate deductible",
        0,
        role=Role.CASH_FLOWS,
        meaning="The insurer keeps this much of the year's loss to the layer.",
        slip="aad|(?:annual )?aggregate[ _]deductible",
        example="AAD 10",
        sentence="after an aggregate deductible of {}",
        is_searchable=True,
    )
    aggregate_limit: float | None = amount(
        "aggregate limit",
        bounds="(]",
        role=Role.CASH_FLOWS,
        meaning="The most that the layer pays in a year. Cover is reinstated, and paid for, only up to this "
        "less one limit.",
        if_absent="none",
        slip="aal|(?:annual )?aggregate[ _]limit|in the (?:annual )?aggregate|in all",
        example="AAL 120",
        sentence="at most {} in a year",
        is_searchable=True,
    )

    corridor: tuple[float, float] | None = declared(_CORRIDOR)
    swing_factor: float | None = fraction(
        "swing factor",
        high=100,
        bounds="(]",
        role=Role.ADJUSTMENT,
        meaning="The year's premium is this times the year's recovery, held between the swing minimum and "
        "maximum. It replaces the model's price.",
        if_absent="a fixed premium",
        slip="swing(?:[ _]factor|[ -]rated(?: at)?)?(?![ _]m)",
        example="swing 125%",
        sentence="swing-rated at {} of its recovery",
        is_quote=True,
    )
    swing_minimum: float | None = amount(
        "least swing premium",
        role=Role.ADJUSTMENT,
        meaning="The least that a swing-rated layer costs in a year.",
        if_absent="0",
        slip="swing[ _]min(?:imum)?",
        example="swing minimum 2",
        sentence="for a premium of at least {}",
    )
    swing_maximum: float | None = amount(
        "greatest swing premium",
        bounds="[]",
        role=Role.ADJUSTMENT,
        meaning="The most that a swing-rated layer costs in a year.",
        if_absent="none",
        slip="swing[ _]max(?:imum)?",
        example="swing maximum 9",
        sentence="for a premium of at most {}",
    )

    def check(self) -> None:
        super().check()
        rates, further = read_reinstatements(self.reinstatements)
        if self.limit == math.inf and (rates or further):
            raise InputError(
                "an unlimited layer has no limit to reinstate. Give a limit, or no reinstatements."
            )
        self._check_swing(has_paid_reinstatements=any(rates) or bool(further))

    def _check_swing(self, *, has_paid_reinstatements: bool) -> None:
        if self.swing_factor is None:
            if self.swing_minimum is not None or self.swing_maximum is not None:
                raise InputError("swing_minimum and swing_maximum bound a swing rate. Give its swing_factor.")
            return
        least, most = self._swing_bounds
        if least > most:
            raise InputError(f"its swing_minimum, {money(least)}, is above its swing_maximum, {money(most)}.")
        if has_paid_reinstatements:
            raise InputError(
                "a swing rate leaves no fixed premium for its paid reinstatements to be a share of. Make the "
                "reinstatements free, or leave out the swing_factor."
            )

    @property
    def _swing_bounds(self) -> tuple[float, float]:
        return self.swing_minimum or 0.0, math.inf if self.swing_maximum is None else self.swing_maximum

    @property
    def quote(self) -> float | None:
        """A swing-rated layer starts the year at its minimum premium."""
        return super().quote if self.swing_factor is None else self._swing_bounds[0]

    def cash_flows(self) -> CashFlows:
        """Return the layer's cash flows, as functions of the year's total T to it.

        The insurer first keeps the aggregate deductible d, and then the corridor from c to c' of the rest.
        That leaves

            t = max(T - d, 0) - clip(T - d - c, 0, c' - c)

        With the limit l, the aggregate limit a, and k reinstatements at the rates c_1, ..., c_k, the recovery
        and the further premiums are

            R = min(t, (k + 1) l, a)
            Q = sum over j of c_j clip(min(t, a - l) / l - (j - 1), 0, 1)

        So each reinstatement is paid pro rata to the amount that it restores. Under a swing rate f, the
        year's premium is clip(f R, minimum, maximum). See "The account" in the manual's page on programmes.
        """
        if not self.limit:
            return CashFlows(NOTHING)
        if self.corridor is None:
            recovery, further_premiums = self._recovery_and_further_premiums(self.aggregate_deductible)
        else:
            after_deductible = PiecewiseLinear.without_band(0.0, self.aggregate_deductible)
            left = PiecewiseLinear.without_band(*self.corridor).after(after_deductible)
            recovery, further_premiums = (
                flow.after(left) for flow in self._recovery_and_further_premiums(0.0)
            )
        if self.swing_factor is None:
            return CashFlows(recovery, further_premiums)
        at_least, at_most = (bound / self.swing_factor for bound in self._swing_bounds)
        swing = PiecewiseLinear.merged([0.0, at_least, at_most], [0.0, self.swing_factor, 0.0])
        return CashFlows(recovery, further_premiums, adjustment=swing.after(recovery))

    def _recovery_and_further_premiums(self, start: float) -> tuple[PiecewiseLinear, PiecewiseLinear]:
        """Return R and Q as functions of a total of which the insurer keeps the part under `start`."""
        rates, further = read_reinstatements(self.reinstatements)
        used_up_at = start + (len(rates) + 1) * self.limit if further is None else math.inf
        recovery = PiecewiseLinear.merged([0.0, start, used_up_at], [0.0, 1.0, 0.0])

        # Reinstatement j restores the j-th limit that claims use. After the counted ones come any further.
        limits_used_at = [start + count * self.limit for count in range(1, len(rates) + 1)]
        slopes = [rate / self.limit for rate in (*rates, further or 0.0)]
        further_premiums = PiecewiseLinear.merged([0.0, start, *limits_used_at], [0.0, *slopes])

        if self.aggregate_limit is not None and self.aggregate_limit < math.inf:
            recovery = recovery.flat_from(start + self.aggregate_limit)
            further_premiums = further_premiums.flat_from(start + max(self.aggregate_limit - self.limit, 0))
        return recovery, further_premiums
