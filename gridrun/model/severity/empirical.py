"""Observed claims as a severity: a future claim is one of them, drawn at random."""

import hashlib
import math
from functools import cached_property
from typing import Any

import numpy as np

from gridrun.model.severity.base import LOW_ORDER, ORDER, Severity

_ROUNDING = 1e-13  # relative: what a few operations leave on an amount that was typed in decimals
_MOST_MULTIPLES = 1e8  # no lattice has so many points, so a shorter span is of no use


class Empirical(Severity):
    """Each of the given claims, equally likely or in proportion to `weights`. Claims of zero are allowed."""

    def __init__(self, claims: Any, weights: np.ndarray | None = None) -> None:
        # The distinct sizes in rising order, and the number of claims or the total weight of each.
        self.values, self.counts = np.unique(np.asarray(claims, dtype=float), return_counts=True)
        if weights is not None:
            self.counts = np.bincount(np.searchsorted(self.values, claims), weights)
        from_here_up = np.cumsum(self.counts[::-1])[::-1]  # summed from the top, to keep the small chances
        total = from_here_up[0]
        self._chances = self.counts / total
        self._chance_from_here_up = np.append(from_here_up / total, 0.0)
        self._digest = hashlib.sha256(self.values.tobytes() + self.counts.tobytes()).hexdigest()

    def __repr__(self) -> str:
        return f"Empirical({self._digest})"

    def __hash__(self) -> int:
        return hash(self._digest)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Empirical) and self._digest == other._digest

    def sf(self, y: Any) -> np.ndarray:
        return self._chance_from_here_up[np.searchsorted(self.values, y, side="right")]

    def isf(self, p: Any) -> np.ndarray:
        chance_above = self._chance_from_here_up[1:]
        return self.values[np.searchsorted(-chance_above, -np.asarray(p))]  # negated, so that they rise

    def moment(self, order: int) -> float:
        return float((self._chances * self.values**order).sum())

    def nodes(
        self, upper: float, width: float = math.inf, order: int = ORDER
    ) -> tuple[np.ndarray, np.ndarray]:
        count = np.searchsorted(self.values, upper, side="right")
        return self.values[:count], self._chances[:count]

    def nodes_between(
        self, lower: float, upper: float, cuts: np.ndarray, order: int = LOW_ORDER
    ) -> tuple[np.ndarray, np.ndarray]:
        first, stop = np.searchsorted(self.values, [lower, upper], side="right")
        return self.values[first:stop], self._chances[first:stop]

    @property
    def observed(self) -> bool:
        return True

    @property
    def atomic(self) -> bool:
        return True

    @property
    def smallest(self) -> float:
        """The smallest claim above zero, if there is one."""
        if self.values[0] == 0 and len(self.values) > 1:
            return float(self.values[1])
        return float(self.values[0])

    @property
    def largest(self) -> float:
        return float(self.values[-1])

    @cached_property
    def span(self) -> float:
        return common_span(self.values[self.values > 0])


def common_span(values: np.ndarray) -> float:
    """Return the greatest length of which all values are multiples, up to rounding, or 0 if it is very short.

    It starts as the smallest value. While some value is no multiple of it, it is divided by the least whole
    number that makes that value one.
    """
    smallest = span = float(values.min())
    while span > values.max() / _MOST_MULTIPLES:
        multiples = values / span
        not_whole = np.abs(multiples - np.rint(multiples)) > _ROUNDING * multiples
        if not not_whole.any():
            return span
        denominator = _denominator(float(multiples[not_whole][0]))
        if denominator is None:
            return 0.0
        span = smallest / (round(smallest / span) * denominator)  # from `smallest`, lest rounding build up
    return 0.0


def _denominator(number: float) -> int | None:
    """Return the least whole q for which q times the number is whole, up to rounding, or None if q is huge.

    This is Euclid's algorithm: it tries the denominators of the number's continued fraction in turn.
    """
    remainder = number
    previous, denominator = 0, 1
    while abs(number * denominator - round(number * denominator)) > _ROUNDING * number * denominator:
        remainder = 1 / (remainder - math.floor(remainder))
        previous, denominator = denominator, math.floor(remainder) * denominator + previous
        if denominator > _MOST_MULTIPLES:
            return None
    return denominator
