"""The terms that are searched, and the scale on which each is searched.

A term's *position* runs from 0 at its lower bound to 1 at its upper. The positions of all the terms make a
*point* of the unit cube, so that one step size suits amounts and shares alike.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

_FROM_ZERO = 100  # a range from zero is even in the logarithm down to its upper bound divided by this

Terms = tuple[float, ...]  # a value for each term that is searched, such as (retention, limit)
OfTerms = Callable[[Terms], float]  # an objective, which is -inf for terms that are not allowed


class Bounds(NamedTuple):
    """The least and the greatest value of one term."""

    low: float
    high: float
    is_share: bool = False

    def at(self, position: float) -> float:
        """Return the term's value at a position u from 0 to 1.

        A share is spaced evenly: low + u (high - low). An amount is spaced by its logarithm:
        (low + s) ((high + s) / (low + s))^u - s. The shift s is 0, unless the lower bound is itself 0.
        """
        if position <= 0:
            return self.low
        if position >= 1:
            return self.high
        if self.is_share:
            return self.low + position * (self.high - self.low)
        shift = 0 if self.low else self.high / _FROM_ZERO
        return (self.low + shift) * ((self.high + shift) / (self.low + shift)) ** position - shift

    def position_of(self, value: float) -> float:
        """Return the position from 0 to 1 at which the term has this value, or comes nearest to it."""
        if not self.low < value < self.high:
            return float(value > self.low)
        if self.is_share:
            return (value - self.low) / (self.high - self.low)
        shift = 0 if self.low else self.high / _FROM_ZERO
        return math.log((value + shift) / (self.low + shift), (self.high + shift) / (self.low + shift))


def terms_at(bounds: Sequence[Bounds], point: np.ndarray) -> Terms:
    """Return the terms for which a point of the unit cube stands."""
    return tuple(each.at(position) for each, position in zip(bounds, point.tolist(), strict=True))


def point_of(bounds: Sequence[Bounds], terms: Iterable[float]) -> np.ndarray:
    """Return the point of the unit cube that stands for these terms, or for the nearest within the bounds."""
    return np.array([each.position_of(term) for each, term in zip(bounds, terms, strict=True)])


def moved(point: np.ndarray, axis: int, position: float) -> np.ndarray:
    """Return a copy of the point, with one term at another position."""
    return np.where(np.arange(len(point)) == axis, position, point)
