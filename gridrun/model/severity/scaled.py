"""A fixed share of a claim, as a quota share leaves it."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from gridrun.model.severity.base import LOW_ORDER, ORDER, Derived, NodesAndPanels, Severity
from gridrun.model.severity.empirical import Empirical


@dataclass(frozen=True)
class Scaled(Derived):
    """The claim k Y, for the claim Y of `base` and the `factor` k, which is above zero."""

    base: Severity
    factor: float

    def _unscaled(self, size: Any) -> Any:
        """Return the greatest float y whose product with k is at most the size.

        Plain division may fall one float short of an atom, such as a cap, and so count it on the wrong side.
        """
        y = np.asarray(size, float) / self.factor
        with np.errstate(over="ignore"):
            above = np.nextafter(y, math.inf)
        y = np.where(above * self.factor <= size, above, y)
        return np.where(y * self.factor > size, np.nextafter(y, 0), y)[()]

    def sf(self, y: Any) -> np.ndarray:
        return self.base.sf(self._unscaled(y))

    def isf(self, p: Any) -> np.ndarray:
        return self.factor * self.base.isf(p)

    def moment(self, order: int) -> float:
        return self.factor**order * self.base.moment(order)

    def nodes(
        self, upper: float, width: float = math.inf, order: int = ORDER
    ) -> tuple[np.ndarray, np.ndarray]:
        y, weight = self.base.nodes(self._unscaled(upper), width / self.factor, order)
        return self.factor * y, weight

    def nodes_and_intervals(self, upper: float, width: float) -> NodesAndPanels:
        rule = self.base.nodes_and_intervals(self._unscaled(upper), width / self.factor)
        return rule._replace(y=self.factor * rule.y)

    def nodes_between(
        self, lower: float, upper: float, cuts: np.ndarray, order: int = LOW_ORDER
    ) -> tuple[np.ndarray, np.ndarray]:
        lower, upper = self._unscaled(lower), self._unscaled(upper)
        y, weight = self.base.nodes_between(lower, upper, cuts / self.factor, order)
        return self.factor * y, weight

    @property
    def smallest(self) -> float:
        return self.factor * self.base.smallest

    @property
    def largest(self) -> float:
        return self.factor * self.base.largest

    @property
    def tail_index(self) -> float:
        return self.base.tail_index

    @property
    def has_atoms(self) -> bool:
        return self.base.has_atoms

    @property
    def rough(self) -> bool:
        return self.base.rough

    @property
    def rough_up_to(self) -> float:
        return self.factor * self.base.rough_up_to

    @cached_property
    def clusters(self) -> tuple[float, ...]:
        return tuple(self.factor * size for size in self.base.clusters)

    @property
    def span(self) -> float:
        return self.factor * self.base.span


@lru_cache(maxsize=256)  # so that what a severity has worked out is shared
def scaled(severity: Severity, factor: float) -> Severity:
    """Return the severity of claims that are `factor` times as large."""
    if isinstance(severity, Empirical):
        return Empirical(factor * severity.values, severity.counts)
    return Scaled(severity, factor)
