"""What the engines need to know of a claim size Y, and the quadrature that supplies it for a density.

The engines take means E f(Y) of smooth functions, such as the transform E exp(-sY). A severity serves them
all with a quadrature rule: sizes y_i and weights w_i, for which E f(Y) is the sum of w_i f(y_i). For observed
claims those are the claims themselves. For a density they are Gauss points on panels that follow its shape.
See "The distribution" in the manual's page "Method".

The names `sf`, `isf` and `logpdf` are SciPy's, for the tail probability, its inverse and the log density.
"""

import math
from abc import ABC, abstractmethod
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from gridrun.model.polynomials import ROUNDING

# The number of Gauss points on a panel.
ORDER = 12  # exact to rounding for a power of y on a panel from y to 2 y
LOW_ORDER = 3  # for a panel on which the density hardly changes
_NEAR_PANELS = 64  # further out, a panel is under 2% of its distance from the start, so a low order will do
_SHORT = 32  # on a panel this many times shorter than the density's own, the density hardly changes

# Panel edges at these tail probabilities follow the density however narrow it is. They are one normal score
# apart, from the last level that differs from 1 down to 6e-39.
_EDGE_LEVELS = ndtr(-np.arange(-8.0, 14.0))
BODY_EDGE = 10  # the index of the edge that 2% of claims exceed: far from zero even if most are minute
_RARE_EDGE = 18  # the index of the edge that 8e-24 of claims exceed
CHANCES_BELOW = 1 - _EDGE_LEVELS[:BODY_EDGE]
_NEVER = 1e-100  # claims rarer than this show in no year's loss, so the panels end there
_LEVELS = np.append(_EDGE_LEVELS, _NEVER)
_LAST_LEVEL = 1e-280  # for moments, which rare claims dominate in a long tail: as far as floats safely go
_TAIL_PANELS = 250  # down to that level: about one for each factor of 10

# The ends of the range of sizes in a quadrature.
LEAST_SIZE, _GREATEST_SIZE = 1e-300, 1e300  # as far as floats safely go
LOST_IN_THE_MEAN = 2.0**-62  # claims that add up to less than this share of a large one may be left out
ALWAYS_INCLUDED = 2.0**-12  # but never those down to this share of the start of the even panels
_POOLED = 2.0**-32  # claims under this share of the largest in a range may be pooled on one point
SLIVER = 1e-6  # a last panel under this share of the others joins the one before, lest it round to nothing

_NARROW = 0.6  # sd over mean; the sums of claims from a wider density show no ripple


class NodesAndPanels(NamedTuple):
    """A quadrature rule in two parts: single points, and a run of even panels, which all have one width."""

    y: np.ndarray  # the sizes of the single points
    weight: np.ndarray
    first: int  # the run starts at this multiple of the width
    even: np.ndarray  # the weights of the Gauss points in the run, with a row for each panel


class Severity(ABC):
    """The distribution of the size Y of one claim. Instances are immutable and hashable."""

    @abstractmethod
    def sf(self, y: Any) -> np.ndarray:
        """Return the tail probability P(Y > y), for y >= 0."""

    @abstractmethod
    def isf(self, p: Any) -> np.ndarray:
        """Return the smallest size y with P(Y > y) <= p."""

    @abstractmethod
    def moment(self, order: int) -> float:
        """Return E Y^order, which may be infinite."""

    @abstractmethod
    def nodes(
        self, upper: float, width: float = math.inf, order: int = ORDER
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the sizes and weights of a quadrature rule for E[f(Y); Y <= upper].

        f must be smooth between multiples of `width`. A panel on which the density hardly changes gets
        `order` Gauss points.
        """

    @abstractmethod
    def nodes_between(
        self, lower: float, upper: float, cuts: np.ndarray, order: int = LOW_ORDER
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the sizes and weights of a quadrature rule for E[f(Y); lower < Y <= upper].

        f must be smooth between the sizes in `cuts`. `order` is as in `nodes`.
        """

    def nodes_and_intervals(self, upper: float, width: float) -> NodesAndPanels:
        """Return the rule of `nodes` for a function with f(0) = 0, with any run of even panels set apart.

        The Gauss points lie alike in each even panel, so a transform can sum over them by FFT. The run never
        starts at zero, and holds no atom. By default there is none.
        """
        y, weight = self.nodes(upper, width)
        return NodesAndPanels(y, weight, first=0, even=np.empty((0, ORDER)))

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        """Draw `size` claims, by default by inverting the tail probability."""
        return self.isf(1 - rng.random(size))

    @cached_property
    def mean(self) -> float:
        return self.moment(1)

    @cached_property
    def sd(self) -> float:
        return math.sqrt(max(self.moment(2) - self.mean**2, 0))

    @property
    def chance_above_zero(self) -> float:
        """The probability P(Y > 0) that a claim costs anything."""
        return float(self.sf(0.0))

    @property
    def smallest(self) -> float:
        """The size at which the claims above zero start."""
        return 0.0

    @property
    def largest(self) -> float:
        """The size that no claim exceeds."""
        return math.inf

    @property
    def tail_index(self) -> float:
        """The order from which moments are infinite."""
        return math.inf

    @property
    def stacks(self) -> bool:
        """Whether it is a dataclass whose `sf` and `isf` also work with columns for its fields."""
        return False

    # The rest tells the engines how far the distribution of a year's loss may be from smooth.

    @property
    def observed(self) -> bool:
        """Whether it is made of data, so that the distribution of a year's loss can be a staircase."""
        return False

    @property
    def atomic(self) -> bool:
        """Whether it consists of atoms alone, so that `nodes` lists all the sizes that it can take."""
        return False

    @property
    def has_atoms(self) -> bool:
        """Whether some single size may have a probability of its own, as an observed claim or a cap has."""
        return self.observed or self.largest < math.inf

    @property
    def rough(self) -> bool:
        """Whether it has atoms, or a density that jumps away from zero."""
        return self.has_atoms or self.smallest > 0

    @property
    def rough_up_to(self) -> float:
        """The size above which claims have a density so wide that it smooths their year's loss."""
        return self.largest

    @cached_property
    def clusters(self) -> tuple[float, ...]:
        """The sizes at which claims crowd: a cap, and the median of a narrow density or of one with a jump.

        The density of a year's loss may ripple at the multiples of these.
        """
        sizes = []
        if self.largest < math.inf:
            sizes.append(self.largest)
        if self.sd < _NARROW * self.mean or self.smallest > 0:
            sizes.append(float(self.isf(0.5 * self.sf(0.0))))
        return tuple(sizes)

    @property
    def span(self) -> float:
        """A length such that the distribution and its density jump only at its multiples, or 0 if none is."""
        return self.smallest


class Derived(Severity):
    """A severity whose claims are those of `base`, each changed or left out by a rule on its size."""

    base: Severity

    @property
    def observed(self) -> bool:
        return self.base.observed

    @property
    def atomic(self) -> bool:
        return self.base.atomic


class Continuous(Severity):
    """A severity with a density, from which it makes its quadrature rules.

    The density's own panels have two sets of edges. Quantiles follow a narrow peak. Sizes that double from
    next to zero follow a power tail, and also a density that is infinite at zero.
    """

    @abstractmethod
    def logpdf(self, y: Any) -> np.ndarray:
        """Return the logarithm of the density, for sizes y that a claim can take."""

    @property
    def chance_above_zero(self) -> float:
        return 1.0

    @property
    def rarest_that_counts(self) -> float:
        """The size above which claims are too rare to show in the bulk of any portfolio's loss."""
        return float(self.landmarks[_RARE_EDGE])

    def moment_above(self, order: int, threshold: float) -> float:
        """Return E[Y^order; Y > threshold] by quadrature. A family with a power tail must give a formula."""
        upper = min(float(self.isf(_LAST_LEVEL)), _GREATEST_SIZE)
        edges = self._edges(upper, levels=np.geomspace(_LAST_LEVEL, 1, _TAIL_PANELS))
        y, weight = self._gauss(np.append(threshold, edges[edges > threshold]), ORDER)
        with np.errstate(divide="ignore"):  # in logarithms, since y^order alone may overflow
            return float(np.exp(np.log(weight) + order * np.log(y)).sum())

    def nodes(
        self, upper: float, width: float = math.inf, order: int = ORDER
    ) -> tuple[np.ndarray, np.ndarray]:
        upper = min(upper, self._last_edge)
        if upper <= self.smallest:
            return np.empty(0), np.empty(0)
        edges = self._edges(upper, width)
        if order == ORDER:
            return self._gauss(edges, order)
        # A low order serves the many panels far out. The density changes more on those near its start.
        first_far = int(np.searchsorted(edges, min(self.smallest + _NEAR_PANELS * width, upper)))
        near_y, near_weight = self._gauss(edges[: first_far + 1], ORDER)
        far_y, far_weight = self._gauss(edges[first_far:], order)
        return np.append(near_y, far_y), np.append(near_weight, far_weight)

    def nodes_and_intervals(self, upper: float, width: float) -> NodesAndPanels:
        upper = min(upper, self._last_edge)
        first, stop = self._run_of_even_panels(upper, width)
        if stop <= first:
            return super().nodes_and_intervals(upper, width)
        # The density's own panels come first, then the run, and then one more panel up to `upper`.
        own_edges = self._edges(first * width, width)
        least = min(self._least_that_counts(upper), own_edges[-1] * ALWAYS_INCLUDED)
        own_edges = own_edges[own_edges.searchsorted(least) :]
        edges = np.concatenate([own_edges, width * np.arange(first + 1, stop + 1), [upper]])
        y, weight = self._gauss(edges, ORDER)
        run_start, run_stop = ORDER * (len(own_edges) - 1), len(y) - ORDER
        return NodesAndPanels(
            y=np.concatenate([y[:run_start], y[run_stop:]]),
            weight=np.concatenate([weight[:run_start], weight[run_stop:]]),
            first=first,
            even=weight[run_start:run_stop].reshape(-1, ORDER),
        )

    def _run_of_even_panels(self, upper: float, width: float) -> tuple[int, int]:
        """Return the multiples of `width` at which the even panels start and stop.

        They start where the gaps between the density's quantiles have all become wider than they are.
        """
        quantiles = self._quantile_edges
        ends_of_narrow_gaps = quantiles[1:][quantiles[:-1] + width > quantiles[1:]]
        wide_from = ends_of_narrow_gaps[-1] if len(ends_of_narrow_gaps) else 0
        start = min(max(self.smallest + width, wide_from), upper)
        return math.ceil(start / width), math.ceil(upper / width - SLIVER) - 1

    def _least_that_counts(self, upper: float) -> float:
        """Return an edge y below which claims are lost in the rounding of the mean up to `upper`.

        They add at most y P(Y <= y) to that mean, so they may be too small or else too rare.
        """
        quantiles = self._quantile_edges
        negligible = min(quantiles[BODY_EDGE], upper) * LOST_IN_THE_MEAN
        count = np.searchsorted(quantiles[:BODY_EDGE] * CHANCES_BELOW, negligible)
        return float(quantiles[count - 1]) if count else 0.0

    def nodes_between(
        self, lower: float, upper: float, cuts: np.ndarray, order: int = LOW_ORDER
    ) -> tuple[np.ndarray, np.ndarray]:
        upper = min(upper, self._last_edge)
        lowest = max(lower, self.smallest)
        if upper <= lowest:
            return np.empty(0), np.empty(0)
        own_edges, short_widths = self._own_edges, self._own_short_widths
        if own_edges[0] > max(lowest, upper * _POOLED):
            # In a very heavy tail the body's edge is so far out that the usual panels start too late.
            own_edges = self._edges(upper)
            short_widths = _short_widths(own_edges)

        # A density that is infinite at zero has weight below any panel. That is pooled on one point.
        start = lowest if self.smallest else max(lower, min(float(own_edges[0]), upper / 2))
        pooled = self.sf(np.array([lower])) - self.sf(start) if start > lowest else np.empty(0)
        sizes, weights = [np.full(len(pooled), start / 2)], [pooled]

        inner = np.concatenate([own_edges, cuts])
        edges = np.concatenate([[start], np.sort(inner[(inner > start) & (inner < upper)]), [upper]])
        left, width = edges[:-1], edges[1:] - edges[:-1]
        is_short = width < short_widths.take(np.searchsorted(own_edges, left, "right"))
        for chosen, count in ((is_short, order), (~is_short, ORDER)):
            half_width = width[chosen] / 2
            if len(half_width):
                gauss_points, gauss_weights = gauss_rule(count)
                sizes.append((left[chosen] + (gauss_points[:, None] + 1) * half_width).ravel())
                weights.append((gauss_weights[:, None] * half_width).ravel())
        y, weight = np.concatenate(sizes), np.concatenate(weights)
        weight[len(pooled) :] *= np.exp(self.logpdf(y[len(pooled) :]))
        return y, weight

    @cached_property
    def landmarks(self) -> np.ndarray:
        """The sizes that are exceeded with about the probabilities `_LEVELS`."""
        # Under a cap the tail may be so heavy that its rarest levels lie beyond every float.
        with np.errstate(over="ignore"):
            return np.minimum(self._rough_isf(_LEVELS), _GREATEST_SIZE)

    def _rough_isf(self, p: np.ndarray) -> np.ndarray:
        """Return `isf` well enough to place panels. A family whose `isf` is dear may take a shorter way."""
        return self.isf(p)

    @property
    def _quantile_edges(self) -> np.ndarray:
        return self.landmarks[:-1]

    @property
    def _last_edge(self) -> float:
        return float(self.landmarks[-1])

    @cached_property
    def _own_edges(self) -> np.ndarray:
        """The edges of the density's own panels, over its whole range."""
        return self._edges(self._last_edge)

    @cached_property
    def _own_short_widths(self) -> np.ndarray:
        return _short_widths(self._own_edges)

    def _edges(self, upper: float, width: float = math.inf, levels: np.ndarray | None = None) -> np.ndarray:
        """Return the rising edges of the panels up to `upper`: the density's own, and multiples of `width`.

        `levels` are the tail probabilities of the quantiles among them, if those are not the usual ones.
        """
        # The doubling starts where claims are lost in the rounding of a large one, or where floats run out.
        large = min(upper, float(self._quantile_edges[BODY_EDGE]))
        lowest = max(self.smallest, large * ROUNDING, LEAST_SIZE)
        doublings = max(math.ceil(math.log2(upper) - math.log2(lowest)), 0)
        doubling_sizes = np.ldexp(lowest, np.arange(doublings, dtype=np.intc))
        quantiles = self._quantile_edges if levels is None else self.isf(levels)
        multiples = np.arange(0, upper, width) if width < upper else np.empty(0)
        edges = np.concatenate([doubling_sizes, quantiles, multiples, [upper, math.inf]])
        edges.sort()
        # One edge past `upper` is taken along, so that each can be compared with the next to drop repeats.
        edges = edges[edges.searchsorted(lowest) : edges.searchsorted(upper, "right") + 1]
        return edges[:-1][edges[:-1] < edges[1:]]

    def _gauss(self, edges: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
        """Return `order` Gauss points for each panel, and their weights times the density."""
        points, weights = gauss_rule(order)
        half_width = (edges[1:] - edges[:-1])[:, None] / 2
        y = (edges[:-1, None] + half_width * (points + 1)).ravel()
        # Far out a density can underflow where its panel's chance does not, so logarithms are added.
        return y, (np.exp(self.logpdf(y).reshape(-1, order) + np.log(half_width)) * weights).ravel()


def _short_widths(own_edges: np.ndarray) -> np.ndarray:
    """Return the widths over which the density hardly changes. Entry k holds after the first k edges."""
    return np.pad(np.diff(own_edges), 1, mode="edge") / _SHORT


@cache
def gauss_rule(order: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the points and weights of the Gauss-Legendre rule on the interval from -1 to 1."""
    return np.polynomial.legendre.leggauss(order)
