"""Severities made from others: above a threshold, under a cap, or with a tail attached."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gridrun.model.severity.base import LOW_ORDER, ORDER, Continuous, Derived, NodesAndPanels, Severity
from gridrun.model.severity.empirical import Empirical, common_span

_LEAST_LEVEL = 1e-305  # keeps a tail probability from underflowing to 0, where the claim would be infinite
_FINEST_SPAN = 1e-3  # of a cap: a shorter span would take too fine a lattice for a mere kink


@dataclass(frozen=True)
class Truncated(Continuous):
    """The claims of `base` that exceed `threshold`, at their full size.

    With S the tail probability of `base`, P(Y > y) = S(y) / S(threshold) from the threshold up.
    """

    base: Continuous
    threshold: float

    @cached_property
    def _share_above(self) -> float:
        return float(self.base.sf(self.threshold))

    def logpdf(self, y: Any) -> np.ndarray:
        return self.base.logpdf(y) - math.log(self._share_above)

    def sf(self, y: Any) -> np.ndarray:
        return self.base.sf(np.maximum(y, self.threshold)) / self._share_above

    def isf(self, p: Any) -> np.ndarray:
        level_in_base = np.maximum(p * self._share_above, _LEAST_LEVEL)
        return np.maximum(self.base.isf(level_in_base), self.threshold)

    def moment(self, order: int) -> float:
        return self.base.moment_above(order, self.threshold) / self._share_above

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
class Capped(Derived):
    """The claim min(Y, cap) under a policy limit. The claim Y of `base` may have an infinite mean.

    Its quadrature rules are those of `base` up to the cap, and an atom there with the probability P(Y > cap).
    """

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
        return self._with_atom_at_cap(y, weight)

    def nodes_and_intervals(self, upper: float, width: float) -> NodesAndPanels:
        below = self.base.nodes_and_intervals(min(upper, self.cap), width)
        if upper < self.cap:
            return below
        y, weight = self._with_atom_at_cap(below.y, below.weight)
        return below._replace(y=y, weight=weight)

    def nodes_between(
        self, lower: float, upper: float, cuts: np.ndarray, order: int = LOW_ORDER
    ) -> tuple[np.ndarray, np.ndarray]:
        y, weight = self.base.nodes_between(lower, min(upper, self.cap), cuts, order)
        if not lower < self.cap <= upper:
            return y, weight
        return self._with_atom_at_cap(y, weight)

    def _with_atom_at_cap(self, y: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.append(y, self.cap), np.append(weight, self.base.sf(self.cap))

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        return np.minimum(self.base.sample(rng, size), self.cap)

    @property
    def smallest(self) -> float:
        return min(self.base.smallest, self.cap)

    @property
    def largest(self) -> float:
        return min(self.base.largest, self.cap)

    @cached_property
    def span(self) -> float:
        """The span that the cap shares with the base, or else the cap alone.

        The cap is a jump of the distribution itself, so it matters more than the base's jumps of density.
        """
        shared = common_span(np.array([self.base.span, self.cap])) if self.base.span else 0.0
        return shared if self.observed or shared > self.cap * _FINEST_SPAN else self.cap


@dataclass(frozen=True)
class Spliced(Severity):
    """Observed claims up to a splicing point, and a fitted tail from there up.

    With w the `tail_share`, P(Y > y) = (1 - w) P(body > y) + w P(tail > y).
    """

    body: Empirical
    tail: Continuous
    tail_share: float

    def sf(self, y: Any) -> np.ndarray:
        return (1 - self.tail_share) * self.body.sf(y) + self.tail_share * self.tail.sf(y)

    def isf(self, p: Any) -> np.ndarray:
        in_body = self.body.isf(np.maximum(p - self.tail_share, 0) / (1 - self.tail_share))
        in_tail = self.tail.isf(np.minimum(p / self.tail_share, 1))
        return np.where(p < self.tail_share, in_tail, in_body)

    def moment(self, order: int) -> float:
        return (1 - self.tail_share) * self.body.moment(order) + self.tail_share * self.tail.moment(order)

    def nodes(
        self, upper: float, width: float = math.inf, order: int = ORDER
    ) -> tuple[np.ndarray, np.ndarray]:
        return self._joined(self.body.nodes(upper), self.tail.nodes(upper, width, order))

    def nodes_and_intervals(self, upper: float, width: float) -> NodesAndPanels:
        tail = self.tail.nodes_and_intervals(upper, width)
        y, weight = self._joined(self.body.nodes(upper), (tail.y, tail.weight))
        return NodesAndPanels(y, weight, tail.first, self.tail_share * tail.even)

    def nodes_between(
        self, lower: float, upper: float, cuts: np.ndarray, order: int = LOW_ORDER
    ) -> tuple[np.ndarray, np.ndarray]:
        body = self.body.nodes_between(lower, upper, cuts, order)
        tail = self.tail.nodes_between(lower, upper, cuts, order)
        return self._joined(body, tail)

    def _joined(
        self, body: tuple[np.ndarray, np.ndarray], tail: tuple[np.ndarray, np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the quadrature rules of the body and the tail as one, each weighted by its share."""
        body_y, body_weight = body
        tail_y, tail_weight = tail
        weight = np.append((1 - self.tail_share) * body_weight, self.tail_share * tail_weight)
        return np.append(body_y, tail_y), weight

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
