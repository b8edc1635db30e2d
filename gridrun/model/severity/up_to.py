"""The claims that do not exceed an amount, as a severity of their own."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gridrun.model.severity.base import LOW_ORDER, ORDER, Derived, NodesAndPanels, Severity


@dataclass(frozen=True)
class UpTo(Derived):
    """The claim Y of `base`, given that it is at most `top`. Unlike a cap, this drops the larger claims.

    With S the tail probability of `base`, P(Y > y) = (S(y) - S(top)) / (1 - S(top)) up to the top.
    """

    base: Severity
    top: float

    @cached_property
    def _dropped(self) -> float:
        return float(self.base.sf(self.top))

    @property
    def share(self) -> float:
        """The share of the claims of `base` that are left."""
        return 1 - self._dropped

    def sf(self, y: Any) -> np.ndarray:
        return np.maximum(self.base.sf(np.minimum(y, self.top)) - self._dropped, 0) / self.share

    def isf(self, p: Any) -> np.ndarray:
        return np.minimum(self.base.isf(np.minimum(self._dropped + self.share * np.asarray(p), 1)), self.top)

    def moment(self, order: int) -> float:
        y, weight = self.nodes(self.top)
        return float(weight @ y**order)

    def nodes(
        self, upper: float, width: float = math.inf, order: int = ORDER
    ) -> tuple[np.ndarray, np.ndarray]:
        y, weight = self.base.nodes(min(upper, self.top), width, order)
        return y, weight / self.share

    def nodes_and_intervals(self, upper: float, width: float) -> NodesAndPanels:
        rule = self.base.nodes_and_intervals(min(upper, self.top), width)
        return rule._replace(weight=rule.weight / self.share, even=rule.even / self.share)

    def nodes_between(
        self, lower: float, upper: float, cuts: np.ndarray, order: int = LOW_ORDER
    ) -> tuple[np.ndarray, np.ndarray]:
        y, weight = self.base.nodes_between(lower, min(upper, self.top), cuts, order)
        return y, weight / self.share

    @property
    def smallest(self) -> float:
        return self.base.smallest

    @property
    def largest(self) -> float:
        return min(self.base.largest, self.top)

    @property
    def span(self) -> float:
        return self.base.span
