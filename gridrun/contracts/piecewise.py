"""Continuous, piecewise linear functions of an amount. Nearly every term of a contract is one."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from functools import lru_cache, reduce
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np


class PiecewiseLinear(NamedTuple):
    """The function that is 0 at 0, and has the slope `slopes[i]` from `knots[i]` on. The first knot is 0."""

    knots: tuple[float, ...]
    slopes: tuple[float, ...]

    @classmethod
    def merged(cls, knots: Sequence[float], slopes: Sequence[float]) -> "PiecewiseLinear":
        """Return the function without its pieces of no width, and without knots at which nothing changes."""
        pieces: list[tuple[float, float]] = []
        for knot, end, slope in zip(knots, [*knots[1:], math.inf], slopes, strict=True):
            if knot < end and not (pieces and pieces[-1][1] == slope):
                pieces.append((knot, slope))
        return cls(*zip(*pieces, strict=True))

    @classmethod
    def through(cls, knots: Sequence[float], values: Sequence[float]) -> "PiecewiseLinear":
        """Return the change since 0 of the function that joins these points, and is flat after the last."""
        points = pairwise(zip(knots, values, strict=True))
        slopes = [(then - first) / (end - start) for (start, first), (end, then) in points]
        return cls.merged(knots, [*slopes, 0.0])

    @classmethod
    def without_band(cls, start: float, end: float) -> "PiecewiseLinear":
        """Return t -> t - clip(t - start, 0, end - start): an amount less its part between these two."""
        return cls.merged([0.0, start, end], [1.0, 0.0, 1.0])

    @property
    def pieces(self) -> list[tuple[float, float, float]]:
        """The start, the end and the slope of each piece."""
        return list(zip(self.knots, (*self.knots[1:], math.inf), self.slopes, strict=True))

    @property
    def heights(self) -> np.ndarray:
        """The function's value at each knot."""
        return _heights(self)

    @property
    def is_linear(self) -> bool:
        return len(self.knots) == 1

    def __call__(self, x: np.ndarray | float) -> np.ndarray:
        if isinstance(x, float) and 0 <= x < math.inf:  # one number needs none of NumPy's machinery
            piece = bisect_right(self.knots, x) - 1
            return self.heights[piece] + self.slopes[piece] * (x - self.knots[piece])
        # Piece by piece, since there are few. Looking up each amount's piece takes several times as long.
        x = np.asarray(x)
        rises = [slope * (x.clip(start, end) - start) for start, end, slope in self.pieces if slope]
        return reduce(np.add, rises) if rises else np.zeros(np.shape(x))

    def slope_from(self, x: float) -> float:
        """Return the slope just to the right of x."""
        return next(slope for _, end, slope in self.pieces if x < end)

    def reaches(self, height: float) -> float:
        """Return the amount at which the function passes this height, or its last knot if it never does."""
        heights = self.heights
        piece = int(np.searchsorted(heights, height, "right")) - 1
        slope = self.slopes[piece]
        return self.knots[piece] + (float(height - heights[piece]) / slope if slope else 0.0)

    def flat_from(self, x: float) -> "PiecewiseLinear":
        """Return t -> f(min(t, x)), which stops changing at x."""
        before = [(knot, slope) for knot, slope in zip(self.knots, self.slopes, strict=True) if knot < x]
        return self.merged(*zip(*before, (x, 0.0), strict=True))

    def after(self, inner: "PiecewiseLinear") -> "PiecewiseLinear":
        """Return t -> f(inner(t)), for a function `inner` that never falls."""
        knots = sorted({*inner.knots, *map(inner.reaches, self.knots)})
        # The slopes are read inside each piece, where no rounding of a knot can pick the wrong one.
        inside = [(start + end) / 2 for start, end in pairwise(knots)] + [2 * knots[-1] + 1]
        return self.merged(knots, [inner.slope_from(t) * self.slope_from(float(inner(t))) for t in inside])

    def stretched(self, factor: float) -> "PiecewiseLinear":
        """Return t -> factor f(t / factor), which is the same function in a smaller unit."""
        if self.is_linear:
            return self
        return self.merged([knot * factor for knot in self.knots], self.slopes)

    @property
    def starts_at(self) -> float:
        """The amount up to which the function is 0. It is infinite if the function is 0 everywhere."""
        return next((start for start, _, slope in self.pieces if slope), math.inf)

    @property
    def ends_at(self) -> float:
        """The amount from which the function is constant. It is infinite if the function goes on changing."""
        return math.inf if self.slopes[-1] else self.knots[-1]


IDENTITY = PiecewiseLinear((0.0,), (1.0,))
NOTHING = PiecewiseLinear((0.0,), (0.0,))


@lru_cache(maxsize=64)
def _heights(function: PiecewiseLinear) -> np.ndarray:
    rises = ((end - start) * slope for start, end, slope in function.pieces[:-1])
    return np.array([0.0, *accumulate(rises)])
