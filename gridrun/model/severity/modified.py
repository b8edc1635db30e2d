"""Severities made from others: above a threshold, under a cap, or with a tail attached."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gridrun.model.severity.base import LOW_ORDER, ORDER, Continuous, NodesAndPanels, Severity
from gridrun.model.severity.empirical import Empirical, common_span


@dataclass(frozen=True)
class Truncated(Continuous):
    """The claims of `base` that exceed `threshold`, at their full size."""

    base: Continuous
    threshold: float

    @cached_property
    def _share(self) -> float:
        return float(self.base.sf(self.threshold))

    def logpdf(self, y: Any) -> np.ndarray:
        return self.base.logpdf(y) - math.log(self._share)

    def sf(self, y: Any) -> np.ndarray:
        return self.base.sf(np.maximum(y, self.threshold)) / self._share

    def isf(self, p: Any) -> np.ndarray:
        # The floor keeps the level from underflowing to 0, where the claim would be infinite.
        return np.maximum(self.base.isf(np.maximum(p * self._share, 1e-305)), self.threshold)

    def moment(self, order: int) -> float:
        return self.base.moment_above(order, self.threshold) / self._share

    @property
    def smallest(self) -> float:
        return max(self.threshold, self.base.smallest)

    @property
    def largest(self) -> float:
        return self.base.largest

    @property
    def tail_index(self) -> float:
        return self.base.tail_index


@dataclass(frozen=True)
class Capped(Severity):
    """min(Y, cap): a policy limit. `base` may have an infinite mean."""

    base: Severity
    cap: float

    def sf(self, y: Any) -> np.ndarray:
        return np.where(y < self.cap, self.base.sf(y), 0.0)

    def isf(self, p: Any) -> np.ndarray:
        return np.minimum(self.base.isf(p), self.cap)

    def moment(self, order: int) -> float:
        y, weight = self.nodes(self.cap)
        return float((weight * y**order).sum())

    def nodes(
        self, upper: float, width: float = math.inf, order: int = ORDER
    ) -> tuple[np.ndarray, np.ndarray]:
        y, weight = self.base.nodes(min(upper, self.cap), width, order)
        if upper < self.cap:
            return y, weight
        return np.append(y, self.cap), np.append(weight, self.base.sf(self.cap))

    def nodes_and_panels(self, upper: float, width: float) -> NodesAndPanels:
        below = self.base.nodes_and_panels(min(upper, self.cap), width)
        if upper < self.cap:
            return below
        return below._replace(
            y=np.append(below.y, self.cap), weight=np.append(below.weight, self.base.sf(self.cap))
        )

    def nodes_between(
        self, lower: float, upper: float, cuts: np.ndarray, order: int = LOW_ORDER
    ) -> tuple[np.ndarray, np.ndarray]:
        y, weight = self.base.nodes_between(lower, min(upper, self.cap), cuts, order)
        if not lower < self.cap <= upper:
            return y, weight
        return np.append(y, self.cap), np.append(weight, self.base.sf(self.cap))

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        return np.minimum(self.base.sample(rng, size), self.cap)

    @property
    def observed(self) -> bool:
        return self.base.observed

    @property
    def atomic(self) -> bool:
        return self.base.atomic

    @property
    def smallest(self) -> float:
        return min(self.base.smallest, self.cap)

    @property
    def largest(self) -> float:
        return min(self.base.largest, self.cap)

    @cached_property
    def span(self) -> float:
        # The cap is a jump of the distribution itself, so it comes before the base's jumps of density.
        shared = common_span(np.array([self.base.span, self.cap])) if self.base.span else 0.0
        # A span under a thousandth of the cap would take too fine a lattice for a mere kink.
        return shared if self.observed or shared > self.cap * 1e-3 else self.cap


@dataclass(frozen=True)
class Spliced(Severity):
    """Observed claims up to where `tail` starts, and `tail` with probability `tail_share`."""

    body: Empirical
    tail: Continuous
    tail_share: float

    def sf(self, y: Any) -> np.ndarray:
        return (1 - self.tail_share) * self.body.sf(y) + self.tail_share * self.tail.sf(y)

    def isf(self, p: Any) -> np.ndarray:
        body = self.body.isf(np.maximum(p - self.tail_share, 0) / (1 - self.tail_share))
        return np.where(p < self.tail_share, self.tail.isf(np.minimum(p / self.tail_share, 1)), body)

    def moment(self, order: int) -> float:
        return (1 - self.tail_share) * self.body.moment(order) + self.tail_share * self.tail.moment(order)

    def nodes(
        self, upper: float, width: float = math.inf, order: int = ORDER
    ) -> tuple[np.ndarray, np.ndarray]:
        body, tail = self.body.nodes(upper), self.tail.nodes(upper, width, order)
        weight = np.append((1 - self.tail_share) * body[1], self.tail_share * tail[1])
        return np.append(body[0], tail[0]), weight

    def nodes_and_panels(self, upper: float, width: float) -> NodesAndPanels:
        body, tail = self.body.nodes(upper), self.tail.nodes_and_panels(upper, width)
        weight = np.append((1 - self.tail_share) * body[1], self.tail_share * tail.weight)
        return NodesAndPanels(np.append(body[0], tail.y), weight, tail.first, self.tail_share * tail.even)

    def nodes_between(
        self, lower: float, upper: float, cuts: np.ndarray, order: int = LOW_ORDER
    ) -> tuple[np.ndarray, np.ndarray]:
        body, tail = (part.nodes_between(lower, upper, cuts, order) for part in (self.body, self.tail))
        weight = np.append((1 - self.tail_share) * body[1], self.tail_share * tail[1])
        return np.append(body[0], tail[0]), weight

    @property
    def observed(self) -> bool:
        return True

    @property
    def smallest(self) -> float:
        return self.body.smallest

    @property
    def largest(self) -> float:
        return self.tail.largest

    @property
    def tail_index(self) -> float:
        return self.tail.tail_index

    @property
    def rough_up_to(self) -> float:
        return min(2 * self.tail.smallest, self.largest)  # a tail may crowd just above its start

    @property
    def span(self) -> float:
        return self.body.span
