"""A layer on each claim, and the terms that act on the year's total to it."""

import math
from dataclasses import dataclass
from typing import ClassVar

from gridrun.contracts.contract import EACH_CLAIM, CashFlows
from gridrun.contracts.layer import Layer
from gridrun.contracts.piecewise import NOTHING, PiecewiseLinear
from gridrun.contracts.reinstatements import REINSTATEMENTS, read_reinstatements
from gridrun.contracts.terms import Role, amount, declared
from gridrun.errors import InputError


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
    stage: ClassVar[int] = 2
    basis: ClassVar[str] = EACH_CLAIM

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

    def check(self) -> None:
        super().check()
        rates, further = read_reinstatements(self.reinstatements)
        if self.limit == math.inf and (rates or further):
            raise InputError(
                "an unlimited layer has no limit to reinstate. Give a limit, or no reinstatements."
            )

    def cash_flows(self) -> CashFlows:
        """Return the recovery R and the further premiums Q, as functions of the year's total T to the layer.

        With the limit l, the aggregate deductible d, the aggregate limit a, and k reinstatements at the
        rates c_1, ..., c_k:

            R = min(max(T - d, 0), (k + 1) l, a)
            Q = sum over j of c_j clip(min(T - d, a - l) / l - (j - 1), 0, 1)

        So each reinstatement is paid pro rata to the amount that it restores. See "The account" in the
        manual's page on programmes.
        """
        if not self.limit:
            return CashFlows(NOTHING)
        rates, further = read_reinstatements(self.reinstatements)
        start = self.aggregate_deductible
        used_up_at = start + (len(rates) + 1) * self.limit if further is None else math.inf
        recovery = PiecewiseLinear.merged([0.0, start, used_up_at], [0.0, 1.0, 0.0])

        # Reinstatement j restores the j-th limit that claims use. After the counted ones come any further.
        limits_used_at = [start + count * self.limit for count in range(1, len(rates) + 1)]
        slopes = [rate / self.limit for rate in (*rates, further or 0.0)]
        further_premiums = PiecewiseLinear.merged([0.0, start, *limits_used_at], [0.0, *slopes])

        if self.aggregate_limit is not None and self.aggregate_limit < math.inf:
            recovery = recovery.flat_from(start + self.aggregate_limit)
            further_premiums = further_premiums.flat_from(start + max(self.aggregate_limit - self.limit, 0))
        return CashFlows(recovery, further_premiums)
