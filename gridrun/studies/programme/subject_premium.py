"""The premium that is subject to one contract of a cell's programme."""

import math
from collections.abc import Iterable, Sequence
from itertools import groupby

from gridrun.contracts.contract import Contract
from gridrun.contracts.quota_share import QuotaShare
from gridrun.contracts.stages import SubjectPremiums
from gridrun.model.account import Insurer


def subject_premium_of(
    contract: Contract, among: Iterable[Contract], insurer: Insurer, paid: Sequence[float] | None = None
) -> float:
    """Return the subject premium of a contract that needs one.

    `paid` has the premium of each contract that it is `among`. Without that, the answer is NaN wherever it
    depends on the price of earlier layers.
    """
    contracts = list(among)
    earlier = [
        (each, premium)
        for each, premium in zip(contracts, paid or [math.nan] * len(contracts), strict=True)
        if each.stage < contract.stage and not each.is_empty
    ]
    sharing = [each for each in (contract, *(each for each, _ in earlier)) if isinstance(each, QuotaShare)]

    def counts(each: Contract) -> bool:
        """A layer's premium matters only if a later quota share takes a part of it."""
        later = (other for other in sharing if other.stage > each.stage)
        return isinstance(each, QuotaShare) or any(
            each.shares_lines_with(other) and each.shares_lines_with(contract) for other in later
        )

    premiums = SubjectPremiums(insurer.incomes)
    counted = sorted((pair for pair in earlier if counts(pair[0])), key=lambda pair: pair[0].stage)
    for _, of_stage in groupby(counted, key=lambda pair: pair[0].stage):
        premiums.end_stage(of_stage)
    return premiums.of(contract)
