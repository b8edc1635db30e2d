"""The part of a claim that lies in a layer."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from gridrun.model.severity.base import LOW_ORDER, ORDER, Severity
from gridrun.model.severity.empirical import common_span

NO_CUTS = np.empty(0)


@dataclass(frozen=True)
class InLayer(Severity):
    """min(limit, Y - retention), for the claims Y of `base` that pass the retention."""

    base: Severity
    retention: float
    limit: float

    @cached_property
    def reached(self) -> float:
        """The share of all claims that pass the retention."""
        return float(self.base.sf(self.retention))

    def sf(self, y: Any) -> np.ndarray:
        return np.where(y < self.limit, self.base.sf(y + self.retention) / self.reached, 0.0)

    def isf(self, p: Any) -> np.ndarray:
        return np.clip(self.base.isf(p * self.reached) - self.retention, 0, self.limit)

    def moment(self, order: int) -> float:
        if order >= self.tail_index:
            return math.inf
        if order == 1 and self.tail_index < math.inf:  # quadrature cannot follow a power tail to its end
            return (self.base.mean - InLayer(self.base, 0.0, self.retention).total) / self.reached
        y, weight = self.all_nodes
        return float(weight @ y**order)

    @cached_property
    def all_nodes(self) -> tuple[np.ndarray, np.ndarray]:
        return self.nodes_between(0.0, math.inf, NO_CUTS)

    @property
    def total(self) -> float:
        """The mean over all claims of `base`."""
        return self.mean * self.reached if self.limit and self.reached else 0.0

    def nodes(
        self, upper: float, width: float = math.inf, order: int = ORDER
    ) -> tuple[np.ndarray, np.ndarray]:
        end = min(upper, self.largest)
        return self.nodes_between(0.0, upper, np.arange(0, end, width) if width < end else NO_CUTS, order)

    def nodes_between(
        self, lower: float, upper: float, cuts: np.ndarray, order: int = LOW_ORDER
    ) -> tuple[np.ndarray, np.ndarray]:
        start = self.retention
        y, weight = self.base.nodes_between(
            start + lower, start + min(upper, self.limit), start + cuts, order
        )
        y, weight = np.minimum(y - start, self.limit), weight / self.reached
        if not lower < self.limit <= upper or self.limit == math.inf:
            return y, weight
        return np.append(y, self.limit), np.append(weight, self.base.sf(start + self.limit) / self.reached)

    @property
    def observed(self) -> bool:
        return self.base.observed

    @property
    def atomic(self) -> bool:
        return self.base.atomic

    @property
    def smallest(self) -> float:
        return float(np.clip(self.base.smallest - self.retention, 0, self.limit))

    @property
    def largest(self) -> float:
        return min(self.base.largest - self.retention, self.limit)

    @property
    def rough_up_to(self) -> float:
        return self.base.rough_up_to if self.largest == math.inf else self.largest

    @property
    def tail_index(self) -> float:
        return self.base.tail_index if self.limit == math.inf else math.inf

    @cached_property
    def span(self) -> float:
        if self.atomic:
            y = self.all_nodes[0]
            return common_span(y[y > 0])
        return self.largest if self.largest < math.inf and not self.observed else 0.0


in_layer = lru_cache(maxsize=256)(InLayer)  # so that its quadrature is shared
