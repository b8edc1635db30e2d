"""What the loss distribution needs from a claim size, and the quadrature that supplies it."""

import math
from abc import ABC, abstractmethod
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

# Panel edges at these survival levels follow the density however narrow it is. They are one normal score
# apart, from the last level that differs from 1 down to 6e-39.
_EDGE_LEVELS = ndtr(-np.arange(-8.0, 14.0))
_IN_THE_BODY = 10  # the edge that 2% of claims exceed: far from zero even if most claims are minute
_TOO_RARE = 18  # the edge that 8e-24 of claims exceed
_CHANCES_BELOW = 1 - _EDGE_LEVELS[:_IN_THE_BODY]
_LOST = 2.0**-12  # claims down to this share of a panel are never left out
ORDER = 12  # of the Gauss rule: exact to rounding for a power of y on a panel from y to 2 y
LOW_ORDER = 3  # for a panel on which the density hardly changes
_NEAR_PANELS = 64  # further out, a panel is under 2% of its distance from the start, so a low order will do
_NARROW = 0.6  # sd over mean; a wider density damps its first harmonic before it can show
_LEAST_SIZE, _GREATEST_SIZE = 1e-300, 1e300  # of a claim in a quadrature: as far as floats safely go
_ROUNDING = 2.0**-52  # a claim under this share of another is lost in their sum
_NEGLIGIBLE = 2.0**-32  # claims under this share of the largest in a range may be pooled on one point
_SLIVER = 1e-6  # a last panel under this share of the others joins the one before, lest it round to nothing
_NEVER = 1e-100  # claims rarer than this show in no year's loss
_LEVELS = np.append(_EDGE_LEVELS, _NEVER)
_LAST_LEVEL = 1e-280  # for moments, which rare claims dominate in a long tail: as far as floats safely go
_TAIL_PANELS = 250  # down to that level: about one for each factor of 10


class NodesAndPanels(NamedTuple):
    y: np.ndarray
    weight: np.ndarray
    first: int  # the number of the first even panel
    even: np.ndarray  # the weights of the Gauss points, with a row for each even panel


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
    def nodes(
        self, upper: float, width: float = math.inf, order: int = ORDER
    ) -> tuple[np.ndarray, np.ndarray]:
        """Points and weights for E[f(Y); Y <= upper], where f is smooth between multiples of `width`."""

    @abstractmethod
    def nodes_between(
        self, lower: float, upper: float, cuts: np.ndarray, order: int = LOW_ORDER
    ) -> tuple[np.ndarray, np.ndarray]:
        """Points and weights for E[f(Y); lower < Y <= upper], where f is smooth between the `cuts`."""

    def nodes_and_panels(self, upper: float, width: float) -> NodesAndPanels:
        """As `nodes` where f(0) = 0. A run of whole panels between multiples of `width` may be given apart.

        Their points lie alike in each, which saves most of the work on them. The run never starts at zero,
        and holds no atom.
        """
        return NodesAndPanels(*self.nodes(upper, width), 0, np.empty((0, ORDER)))

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        return self.isf(1 - rng.random(size))

    @cached_property
    def mean(self) -> float:
        return self.moment(1)

    @cached_property
    def sd(self) -> float:
        return math.sqrt(max(self.moment(2) - self.mean**2, 0))

    @property
    def chance_above_zero(self) -> float:
        return float(self.sf(0.0))

    @property
    def observed(self) -> bool:
        """Whether it is made of data, so that the year's loss can be a staircase."""
        return False

    @property
    def atomic(self) -> bool:
        """Whether `nodes` lists all the sizes that it can take."""
        return False

    @property
    def has_atoms(self) -> bool:
        return self.observed or self.largest < math.inf

    @property
    def rough(self) -> bool:
        """Whether it has atoms, or a density that jumps away from zero."""
        return self.has_atoms or self.smallest > 0

    @property
    def rough_up_to(self) -> float:
        """Any larger claim has a density so wide that it smooths the rest of its year's loss."""
        return self.largest

    @cached_property
    def clusters(self) -> tuple[float, ...]:
        """Where claims crowd, so that their sums may ripple: at a cap, and in a narrow density's middle."""
        is_narrow = self.sd < _NARROW * self.mean or self.smallest > 0
        cap = [self.largest] if self.largest < math.inf else []
        return *cap, *([float(self.isf(0.5 * self.sf(0.0)))] if is_narrow else [])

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

    @property
    def chance_above_zero(self) -> float:
        return 1.0

    def moment_above(self, order: int, threshold: float) -> float:
        """E[Y^order; Y > threshold]. A family with a power tail must give it in closed form."""
        upper = min(float(self.isf(_LAST_LEVEL)), _GREATEST_SIZE)
        edges = self._edges(upper, math.inf, np.geomspace(_LAST_LEVEL, 1, _TAIL_PANELS))
        y, weight = self._gauss(np.append(threshold, edges[edges > threshold]), ORDER)
        with np.errstate(divide="ignore"):
            return float(np.exp(np.log(weight) + order * np.log(y)).sum())

    def nodes(
        self, upper: float, width: float = math.inf, order: int = ORDER
    ) -> tuple[np.ndarray, np.ndarray]:
        upper = min(upper, self._end)
        if upper <= self.smallest:
            return np.empty(0), np.empty(0)
        edges = self._edges(upper, width, None)
        if order == ORDER:
            return self._gauss(edges, order)
        # A low order serves the many short panels; the long ones near the origin always get a high one.
        split = int(np.searchsorted(edges, min(self.smallest + _NEAR_PANELS * width, upper)))
        near, far = self._gauss(edges[: split + 1], ORDER), self._gauss(edges[split:], order)
        return np.append(near[0], far[0]), np.append(near[1], far[1])

    def nodes_and_panels(self, upper: float, width: float) -> NodesAndPanels:
        upper, shape = min(upper, self._end), self._shape_edges
        # Even panels begin where the density's own are all wider.
        narrow = shape[1:][shape[:-1] + width > shape[1:]]
        start = min(max(self.smallest + width, narrow[-1] if len(narrow) else 0), upper)
        first, stop = math.ceil(start / width), math.ceil(upper / width - _SLIVER) - 1
        if stop <= first:
            return super().nodes_and_panels(upper, width)
        near = self._edges(first * width, width, None)
        near = near[near.searchsorted(min(self._least_that_counts(upper), near[-1] * _LOST)) :]
        y, weight = self._gauss(
            np.concatenate([near, width * np.arange(first + 1, stop + 1), [upper]]), ORDER
        )
        before = ORDER * (len(near) - 1)
        y, odd = (np.concatenate([each[:before], each[-ORDER:]]) for each in (y, weight))
        return NodesAndPanels(y, odd, first, weight[before:-ORDER].reshape(-1, ORDER))

    def nodes_between(
        self, lower: float, upper: float, cuts: np.ndarray, order: int = LOW_ORDER
    ) -> tuple[np.ndarray, np.ndarray]:
        upper = min(upper, self._end)
        if upper <= max(lower, self.smallest):
            return np.empty(0), np.empty(0)
        own, short_widths = self._own_edges, self._short_widths
        if own[0] > max(lower, self.smallest, upper * _NEGLIGIBLE):
            # In a very heavy tail the body's edge is so far out that the usual panels start too late.
            own = self._edges(upper, math.inf, None)
            short_widths = _short_widths_between(own)
        # A density that is infinite at zero has weight below any panel. That goes on one point.
        start = max(lower, self.smallest or min(float(own[0]), upper / 2))
        rest = (
            self.sf(np.array([lower])) - self.sf(start) if start > max(lower, self.smallest) else np.empty(0)
        )
        inner = np.concatenate([own, cuts])
        edges = np.concatenate([[start], np.sort(inner[(inner > start) & (inner < upper)]), [upper]])
        left, width = edges[:-1], edges[1:] - edges[:-1]
        # `order` points do for a panel on which the density hardly changes.
        short = width < short_widths.take(np.searchsorted(own, left, "right"))
        y, weight = [np.full(len(rest), start / 2)], [rest]
        for chosen, count in ((short, order), (~short, ORDER)):
            if len(half := width[chosen] / 2):
                points, weights = gauss_rule(count)
                y.append((left[chosen] + (points[:, None] + 1) * half).ravel())
                weight.append((weights[:, None] * half).ravel())
        sizes, weights = np.concatenate(y), np.concatenate(weight)
        weights[len(rest) :] *= np.exp(self.logpdf(sizes[len(rest) :]))
        return sizes, weights

    @property
    def rarest_that_counts(self) -> float:
        """Larger claims are too rare to show in the bulk of any portfolio's loss."""
        return float(self._quantiles[_TOO_RARE])

    def _least_that_counts(self, upper: float) -> float:
        """Smaller claims are lost in the rounding of the mean up to `upper`: too small, or else too rare."""
        shape = self._shape_edges
        lost = min(shape[_IN_THE_BODY], upper) * 2.0**-62
        below = np.searchsorted(shape[:_IN_THE_BODY] * _CHANCES_BELOW, lost)
        return float(shape[below - 1]) if below else 0.0

    @cached_property
    def _short_widths(self) -> np.ndarray:
        return _short_widths_between(self._own_edges)

    @cached_property
    def _own_edges(self) -> np.ndarray:
        return self._edges(self._end, math.inf, None)

    @property
    def _end(self) -> float:
        return float(self._quantiles[-1])

    @property
    def _shape_edges(self) -> np.ndarray:
        return self._quantiles[:-1]

    @cached_property
    def _quantiles(self) -> np.ndarray:
        # Under a cap the tail may be so heavy that its rarest levels lie beyond every float.
        with np.errstate(over="ignore"):
            return np.minimum(self.isf(_LEVELS), _GREATEST_SIZE)

    def _edges(self, upper: float, width: float, levels: np.ndarray | None) -> np.ndarray:
        # Halving towards zero copes with a singular density there and with a power tail alike. It ends
        # where claims are lost in the rounding of a large one, or where floats run out.
        large = min(upper, float(self._shape_edges[_IN_THE_BODY]))
        lowest = max(self.smallest, large * _ROUNDING, _LEAST_SIZE)
        doublings = max(math.ceil(math.log2(upper) - math.log2(lowest)), 0)
        parts = [
            np.ldexp(lowest, np.arange(doublings, dtype=np.intc)),
            self._shape_edges if levels is None else self.isf(levels),
            np.arange(0, upper, width) if width < upper else [],
            [upper, math.inf],
        ]
        edges = np.concatenate(parts)
        edges.sort()
        edges = edges[edges.searchsorted(lowest) : edges.searchsorted(upper, "right") + 1]
        return edges[:-1][edges[:-1] < edges[1:]]

    def _gauss(self, edges: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
        points, weights = gauss_rule(order)
        half = (edges[1:] - edges[:-1])[:, None] / 2
        y = (edges[:-1, None] + half * (points + 1)).ravel()
        # Far out a density can underflow where its panel's chance does not.
        return y, (np.exp(self.logpdf(y).reshape(-1, order) + np.log(half)) * weights).ravel()


def _short_widths_between(edges: np.ndarray) -> np.ndarray:
    """Widths over which the density hardly changes, by the number of edges up to a place."""
    return np.pad(np.diff(edges), 1, mode="edge") / 32


@cache
def gauss_rule(order: int) -> tuple[np.ndarray, np.ndarray]:
    return np.polynomial.legendre.leggauss(order)
