"""The best layer, over all or near a given one, and the round layer that is nearly as good.

Under Value at Risk the layer's top must reach a certain claim, whatever the retention. So the local search
moves the retention and the top, and not the limit.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from gridrun.advice.basis import Basis, Cover
from gridrun.advice.round_numbers import FINENESSES, around
from gridrun.errors import InputError
from gridrun.optimise.terms.best_terms import best_terms
from gridrun.optimise.terms.search import Bounds

WORTH_BUYING = 0.001  # a smaller gain is no reason for a treaty
SLIGHT = 0.01  # and one under this is as good as none, as for the ranges of a search
# The ratio is almost flat in the limit. So a top twice as high must gain this share of the ratio, or else of
# the layer's whole gain if that is less.
_TOLL, _TOLL_OF_GAIN = 0.001, 0.1
# Of the ratio, for each fineness of round numbers. If its layers lose more, amounts take the next.
_ROUNDING_COSTS = (0.003, 0.02, math.inf)
_QUICK_STEPS = (1 / 2, 1 / 8)  # in doublings: the terms come out within about 5%
_FINE_STEPS = (1, 1 / 4, 1 / 16, 1 / 64)
_SCANNED = (0.75, 0.4, 0.15, 0.05, 0.01)  # retentions over the top, in a scan
_NO_CHANGE = 1e-7  # in the score: rounding
_NO_RISK = 1e-9  # of the gross margin; a risk under it counts as that, so that more profit is still better
_NO_PROFIT = -100.0  # under the score of any layer that leaves a profit


class Searched(NamedTuple):
    cover: Cover  # in round numbers
    retentions: tuple[float, float]  # that are within 1% of the best


def searched(basis: Basis) -> Searched:
    """By the study's own search, which covers the whole of the bounds."""
    best = best_terms(
        lambda terms: basis.programme(Cover(*terms)), [Bounds(*basis.bounds)] * 2, basis.insurer, None
    )
    if best is None:
        raise InputError(
            "Every layer is hit too often for the exact method under these reinstatements. Leave them out."
        )
    chooser = Chooser(basis)
    return Searched(
        chooser.rounded(chooser.best_near(Cover(*best.terms), _FINE_STEPS, scan=True)), best.ranges[0]
    )


class Chooser:
    def __init__(self, basis: Basis) -> None:
        self.basis = basis
        self._heights: dict[Cover | None, float] = {}
        self._toll = 0.0

    def height(self, cover: Cover | None) -> float:
        """The logarithm of profit over risk. The terms that are best for it are so at any cost of capital."""
        if cover not in self._heights:
            account, height = self.basis.account(cover), -math.inf
            if account is not None and not math.isnan(profit := float(account.profit)):
                margin = float(account.gross_margin)
                risk = max(float(account.risk), _NO_RISK * margin)
                height = math.log(profit / risk) if profit > 0 else _NO_PROFIT + profit / margin
            self._heights[cover] = height
        return self._heights[cover]

    def lift(self, cover: Cover) -> float:
        """About the gain, before the cost of capital."""
        return self.height(cover) - self.height(None)

    def best_near(self, start: Cover, steps: Sequence[float] = _QUICK_STEPS, *, scan: bool = False) -> Cover:
        """It also looks further away if asked to `scan`, or if the start leads to no gain."""
        low, high = self.basis.bounds
        start = self._within(start.retention, start.top) or Cover(low, high - low)
        self._set_toll(start)
        best = self._climb(start, steps) if self.lift(start) > WORTH_BUYING else start
        if scan or not self.lift(best) > WORTH_BUYING:
            # A claim at half the tail probability is about the least top that lowers the VaR much.
            tops = self.basis.exceeded(self.basis.values["epsilon"] / 2), high
            scanned = (self._within(share * top, top) for top in tops for share in _SCANNED)
            start = max(filter(None, scanned), key=self.height, default=start)
            self._set_toll(max(start, best, key=self.height))
            start = self._climb(start, steps) if self.lift(start) > 0 else start
            best = max(best, start, key=self._score)
        return best

    def rounded(self, cover: Cover) -> Cover:
        for leading, cost in zip(FINENESSES, _ROUNDING_COSTS, strict=True):
            best = max(
                (
                    Cover(retention, limit)
                    for retention in around(cover.retention, leading)
                    if retention < cover.top
                    for limit in around(cover.top - retention, leading)
                ),
                key=self._score,
            )
            if self._score(best) >= self._score(cover) - min(cost, max(self.lift(cover), WORTH_BUYING) / 5):
                break
        return best

    def _set_toll(self, cover: Cover) -> None:
        self._toll = min(_TOLL, _TOLL_OF_GAIN * max(self.lift(cover), WORTH_BUYING))

    def _score(self, cover: Cover) -> float:
        return self.height(cover) - self._toll * math.log2(cover.top)

    def _within(self, retention: float, top: float) -> Cover | None:
        low, high = self.basis.bounds
        # Twelve digits, so that a step back finds the layer that it came from.
        retention, top = (float(f"{min(max(each, low), high):.12g}") for each in (retention, top))
        return Cover(retention, top - retention) if top > retention else None

    def _climb(self, best: Cover, steps: Sequence[float]) -> Cover:
        """A compass search: it goes on in each direction for as long as that gains."""
        for step in steps:
            before = None
            while best != before:
                before = best
                for up_retention, up_top in ((step, 0), (-step, 0), (0, step), (0, -step)):
                    while (
                        trial := self._within(best.retention * 2**up_retention, best.top * 2**up_top)
                    ) and self._score(trial) > self._score(best) + _NO_CHANGE:
                        best = trial
        return best
