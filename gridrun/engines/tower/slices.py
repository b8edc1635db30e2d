"""What treaties on a year's total X leave of it, as slices of X of which a share is ceded."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from gridrun.contracts.piecewise import PiecewiseLinear


class Slice(NamedTuple):
    """The insurer is spared `share` times min(max(X - retention, 0), limit).

    The share is negative where a rising loss also costs commission.
    """

    retention: float
    limit: float
    share: float

    @property
    def top(self) -> float:
        return self.retention + self.limit

    def stretched(self, factor: float) -> "Slice":
        return Slice(factor * self.retention, factor * self.limit, self.share)


Slices = tuple[Slice, ...]  # by rising retention, and without overlap


def left_by(slices: Iterable[Slice]) -> PiecewiseLinear:
    """Return g, for which g(X) is what these slices leave of X."""
    knots, slopes = [0.0], [1.0]
    for each in slices:
        knots[-1] = min(knots[-1], each.retention)  # slices that meet may overlap by a rounding error
        knots += [each.retention, each.top]
        slopes += [1 - each.share, 1.0]
    return PiecewiseLinear.merged(knots, slopes)


def slices_of(left: PiecewiseLinear) -> Slices:
    """Return the slices that leave g(X) of X, for the function g."""
    return tuple(Slice(start, end - start, 1 - slope) for start, end, slope in left.pieces if slope != 1)


def plus(function: PiecewiseLinear, factor: float, other: PiecewiseLinear) -> PiecewiseLinear:
    """Return the function plus `factor` times the other."""
    if not any(other.slopes):
        return function
    knots = sorted({*function.knots, *other.knots})
    slopes = [function.slope_from(knot) + factor * other.slope_from(knot) for knot in knots]
    return PiecewiseLinear.merged(knots, slopes)


def last_at_most(function: PiecewiseLinear, height: float) -> float:
    """Return the greatest x at which a function that never falls is at most this height, which is >= 0."""
    is_never_passed = not function.slopes[-1] and function.heights[-1] <= height
    return math.inf if is_never_passed or height == math.inf else function.reaches(height)


def first_at_least(function: PiecewiseLinear, height: float) -> float:
    """Return the least x at which a function that never falls is at least this height, which is > 0."""
    for (start, end, slope), at_start in zip(function.pieces, function.heights.tolist(), strict=True):
        if slope and (x := start + (height - at_start) / slope) <= end:
            return max(x, start)
    return math.inf
