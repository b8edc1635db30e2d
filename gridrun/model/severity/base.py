"""What the loss distribution needs from a claim size, and the quadrature that supplies it."""

import math
from abc import ABC, abstractmethod
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr

# Panel edges at these survival levels follow the density however narrow it is.
_EDGE_LEVELS = ndtr(-np.arange(-8.0, 14.0))


class Severity(ABC):
    """The size Y > 0 of one claim. Instances are immutable and hashable."""

    @abstractmethod
    def sf(self, y: Any) -> np.ndarray:
        """P(Y > y), for y >= 0."""

    @abstractmethod
    def isf(self, p: Any) -> np.ndarray:
        """The smallest y with P(Y > y) <= p."""

    @abstractmethod
    def moment(self, order: int) -> float:
        """E Y^order, which may be infinite."""

    @abstractmethod
    def nodes(self, upper: float, width: float = math.inf, order: int = 12) -> tuple[np.ndarray, np.ndarray]:
        """Points and weights for E[f(Y); Y <= upper], where f is smooth between multiples of `width`."""

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        return self.isf(1 - rng.random(size))

    @cached_property
    def mean(self) -> float:
        return self.moment(1)

    @cached_property
    def sd(self) -> float:
        return math.sqrt(max(self.moment(2) - self.mean**2, 0))

    @property
    def observed(self) -> bool:
        """Whether it is made of data, so that the year's loss can be a staircase."""
        return False

    @property
    def atomic(self) -> bool:
        """Whether `nodes` lists all the sizes that it can take."""
        return False

    @property
    def rough(self) -> bool:
        """Whether it has atoms, or a density that jumps away from zero."""
        return self.observed or self.smallest > 0 or self.largest < math.inf

    @property
    def smallest(self) -> float:
        return 0.0

    @property
    def largest(self) -> float:
        return math.inf

    @property
    def tail_index(self) -> float:
        """The order from which moments are infinite."""
        return math.inf

    @property
    def span(self) -> float:
        """A length of which every jump of the distribution or its density is a multiple; 0 if none."""
        return self.smallest


class Continuous(Severity):
    """A severity with a density."""

    @abstractmethod
    def logpdf(self, y: Any) -> np.ndarray:
        """The log density, inside the support."""

    def moment_above(self, order: int, threshold: float) -> float:
        """E[Y^order; Y > threshold]. A family with a power tail must give it in closed form."""
        upper = float(self.isf(1e-280))
        edges = self._edges(upper, math.inf, np.geomspace(1e-280, 1, 250))
        y, weight = self._gauss(np.append(threshold, edges[edges > threshold]), 12)
        with np.errstate(divide="ignore"):
            return float(np.exp(np.log(weight) + order * np.log(y)).sum())

    def nodes(self, upper: float, width: float = math.inf, order: int = 12) -> tuple[np.ndarray, np.ndarray]:
        upper = min(upper, self._end)
        if upper <= self.smallest:
            return np.empty(0), np.empty(0)
        edges = self._edges(upper, width, None)
        # A low order serves the many short panels; the long ones near the origin always get a high one.
        split = int(np.searchsorted(edges, min(self.smallest + 64 * width, upper)))
        near, far = self._gauss(edges[: split + 1], 12), self._gauss(edges[split:], order)
        return np.append(near[0], far[0]), np.append(near[1], far[1])

    @cached_property
    def _end(self) -> float:
        with np.errstate(over="ignore"):
            return float(self.isf(1e-100))

    @cached_property
    def _shape_edges(self) -> np.ndarray:
        return self.isf(_EDGE_LEVELS)

    def _edges(self, upper: float, width: float, levels: np.ndarray | None) -> np.ndarray:
        # Halving towards zero copes with a singular density there and with a power tail alike.
        lowest = max(
            self.smallest, min(upper, float(self._shape_edges[10])) * 2.0**-52, upper * 1e-250, 1e-300
        )
        parts = [
            lowest * 2.0 ** np.arange(math.ceil(math.log2(upper) - math.log2(lowest))),
            self._shape_edges if levels is None else self.isf(levels),
            np.arange(0, upper, width) if width < upper else [],
            [upper],
        ]
        edges = np.unique(np.concatenate(parts))
        return edges[(edges >= lowest) & (edges <= upper)]

    def _gauss(self, edges: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
        points, weights = _legendre(order)
        half = np.diff(edges)[:, None] / 2
        y = edges[:-1, None] + half * (points + 1)
        return y.ravel(), np.exp(self.logpdf(y) + np.log(half * weights)).ravel()


@cache
def _legendre(order: int) -> tuple[np.ndarray, np.ndarray]:
    return np.polynomial.legendre.leggauss(order)
