"""Observed claims as a severity."""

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
        self.values, self.counts = np.unique(np.asarray(claims, dtype=float), return_counts=True)
        if weights is not None:
            self.counts = np.bincount(np.searchsorted(self.values, claims), weights)
        from_top = np.cumsum(self.counts[::-1])[::-1]  # so that rounding spares the small chances
        self._weights = self.counts / from_top[0]
        self._above = np.append(from_top / from_top[0], 0.0)
        self._digest = hashlib.sha256(self.values.tobytes() + self.counts.tobytes()).hexdigest()

    def __repr__(self) -> str:
        return f"Empirical({self._digest})"

    def __hash__(self) -> int:
        return hash(self._digest)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Empirical) and self._digest == other._digest

    def sf(self, y: Any) -> np.ndarray:
        return self._above[np.searchsorted(self.values, y, side="right")]

    def isf(self, p: Any) -> np.ndarray:
        return self.values[np.searchsorted(-self._above[1:], -np.asarray(p))]

    def moment(self, order: int) -> float:
        return float((self._weights * self.values**order).sum())

    def nodes(
        self, upper: float, width: float = math.inf, order: int = ORDER
    ) -> tuple[np.ndarray, np.ndarray]:
        count = np.searchsorted(self.values, upper, side="right")
        return self.values[:count], self._weights[:count]

    def nodes_between(
        self, lower: float, upper: float, cuts: np.ndarray, order: int = LOW_ORDER
    ) -> tuple[np.ndarray, np.ndarray]:
        chosen = slice(*np.searchsorted(self.values, [lower, upper], side="right"))
        return self.values[chosen], self._weights[chosen]

    @property
    def observed(self) -> bool:
        return True

    @property
    def atomic(self) -> bool:
        return True

    @property
    def smallest(self) -> float:
        """The smallest claim above zero."""
        return float(self.values[min(int(self.values[0] == 0), len(self.values) - 1)])

    @property
    def largest(self) -> float:
        return float(self.values[-1])

    @cached_property
    def span(self) -> float:
        return common_span(self.values[self.values > 0])


def common_span(values: np.ndarray) -> float:
    """The greatest length of which all values are multiples, up to rounding; 0 if it is very short."""
    unit = span = float(values.min())
    while span > values.max() / _MOST_MULTIPLES:
        multiples = values / span
        off = np.abs(multiples - np.rint(multiples)) > _ROUNDING * multiples
        if not off.any():
            return span
        # Euclid's algorithm, as the continued fraction of the first value that does not fit.
        target = rest = float(multiples[off][0])
        previous, denominator = 0, 1
        while abs(target * denominator - round(target * denominator)) > _ROUNDING * target * denominator:
            rest = 1 / (rest - math.floor(rest))
            previous, denominator = denominator, math.floor(rest) * denominator + previous
            if denominator > _MOST_MULTIPLES:
                return 0.0
        span = unit / (round(unit / span) * denominator)
    return 0.0
