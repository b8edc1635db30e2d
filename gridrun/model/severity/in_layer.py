"""The part of a claim that lies in a layer, as a severity of its own.

The claims that pass a retention come at their own share of the claim rate. So the year's total to a layer is
again a compound loss, with this severity. See "Layers on each claim" in the manual's page "Method".
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from gridrun.model.severity.base import LOW_ORDER, ORDER, Derived, Severity
from gridrun.model.severity.empirical import common_span

NO_CUTS = np.empty(0)


@dataclass(frozen=True)
class InLayer(Derived):
    """The amount min(Y - retention, limit), given that the claim Y of `base` exceeds the retention."""

    base: Severity
    retention: float
    limit: float

    @cached_property
    def reached(self) -> float:
        """The share P(Y > retention) of all claims that reach the layer."""
        return float(self.base.sf(self.retention))

    def sf(self, y: Any) -> np.ndarray:
        return np.where(y < self.limit, self.base.sf(y + self.retention) / self.reached, 0.0)

    def isf(self, p: Any) -> np.ndarray:
        return np.clip(self.base.isf(p * self.reached) - self.retention, 0, self.limit)

    def moment(self, order: int) -> float:
        if order >= self.tail_index:
            return math.inf
        if order == 1 and self.tail_index < math.inf:
            # Quadrature cannot follow a power tail to its end, so take E Y - E min(Y, retention).
            below_retention = InLayer(self.base, 0.0, self.retention).total
            return (self.base.mean - below_retention) / self.reached
        y, weight = self.all_nodes
        return float(weight @ y**order)

    @cached_property
    def all_nodes(self) -> tuple[np.ndarray, np.ndarray]:
        """The sizes and weights of a quadrature rule for the whole layer."""
        return self.nodes_between(0.0, math.inf, NO_CUTS)

    @property
    def total(self) -> float:
        """The mean amount in the layer over all claims of `base`, counting those that miss it as 0."""
        return self.mean * self.reached if self.limit and self.reached else 0.0

    def nodes(
        self, upper: float, width: float = math.inf, order: int = ORDER
    ) -> tuple[np.ndarray, np.ndarray]:
        end = min(upper, self.largest)
        cuts = np.arange(0, end, width) if width < end else NO_CUTS
        return self.nodes_between(0.0, upper, cuts, order)

    def nodes_between(
        self, lower: float, upper: float, cuts: np.ndarray, order: int = LOW_ORDER
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the base's rule, moved down by the retention, with an atom for a layer that is filled."""
        retention, limit = self.retention, self.limit
        y, weight = self.base.nodes_between(
            retention + lower, retention + min(upper, limit), retention + cuts, order
        )
        y = np.minimum(y - retention, limit)
        weight = weight / self.reached
        if lower < limit <= upper and limit < math.inf:
            return np.append(y, limit), np.append(weight, self.base.sf(retention + limit) / self.reached)
        return y, weight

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
            y, _ = self.all_nodes
            return common_span(y[y > 0])
        if self.observed or self.largest == math.inf:
            return 0.0
        return self.largest


in_layer = lru_cache(maxsize=256)(InLayer)  # as InLayer, but equal layers share their quadrature
