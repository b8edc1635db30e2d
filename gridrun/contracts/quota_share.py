"""A share of every claim, for the same share of the premium."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from gridrun.contracts.contract import EACH_CLAIM, Contract, require
from gridrun.contracts.terms import Role, fraction
from gridrun.declarations import share_hint


@dataclass(frozen=True, repr=False)
class QuotaShare(Contract):
    """A treaty that cedes `share` of every claim and of the premium, before any layer.

    Examples
    --------
    >>> contracts = {"first": gridrun.QuotaShare("30%"), "working": gridrun.ExcessOfLoss(60, 40)}
    >>> float(gridrun.solve(layers=contracts)["quota_share"])
    0.3
    """

    noun: ClassVar[str] = "quota share"
    stage: ClassVar[int] = 1
    basis: ClassVar[str] = EACH_CLAIM

    share: float = fraction(
        "share of every claim that is ceded first, on the insurer's own terms",
        positional=True,
        high=1,
        hint=share_hint,
        role=Role.COVER,
        meaning="The share of all claims and premiums that is ceded before the layers, which apply to "
        "the rest.",
    )

    def check(self) -> None:
        require(self, "share", "QuotaShare(0.3)")

    def part(self, losses: np.ndarray) -> np.ndarray:
        return self.share * losses

    @property
    def ceded_share_of_premium(self) -> float:
        return self.share

    def initial_premium(self, recovery: float, further_premiums: float, subject_premium: float) -> float:
        return self.share * subject_premium

    def overlaps(self, other: Contract) -> bool:
        return isinstance(other, QuotaShare)
