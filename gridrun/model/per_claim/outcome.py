"""What comes of a programme in one cell, in the same form whether it was computed or simulated."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gridrun.model.evaluate import Account
from gridrun.model.per_claim.account import Insurer, judge
from gridrun.model.per_claim.ceded import Cession
from gridrun.model.per_claim.programme import Programme
from gridrun.model.per_claim.tower import LatticeTooFine


class Outcome(NamedTuple):
    """The functions cost more work, so they are called only for the outputs that are wanted."""

    account: Account
    mean_net: float
    cessions: list[Cession]  # of each layer's placed share
    chances: Callable[[], list[tuple[float, float]]]  # that each layer pays in a year, and that it is used up
    net_quantile: Callable[[float], float]  # by tail probability; as exact as a figure needs
    scaled_error: float = 0.0  # the error estimate over the tolerance; NaN if nothing could be computed
    ratio_se: float = 0.0  # of a simulation


def exact_outcome(programme: Programme, insurer: Insurer) -> Outcome:
    try:
        account, net, cessions, precision, scaled_error = judge(programme, insurer)
    except LatticeTooFine:
        unknown = [Cession(*[math.nan] * len(Cession._fields))] * len(programme.layers)
        account = Account(*np.full(len(Account._fields), np.nan))
        return Outcome(
            account, math.nan, unknown, lambda: [(math.nan,) * 2] * len(unknown), lambda _: math.nan, math.nan
        )

    def net_quantile(epsilon: float) -> float:
        rough = net
        if precision.level > 1:
            rough, _ = programme.apply(insurer.portfolio, insurer.price, precision._replace(level=1))
        return float(rough.quantile(np.array(epsilon)))

    def chances() -> list[tuple[float, float]]:
        return programme.chances(insurer.portfolio, net, precision)

    return Outcome(account, net.mean, cessions, chances, net_quantile, scaled_error)
