"""Where the terms stop being allowed, as when one layer grows into the next.

The best terms often lie just there, with one layer stacked on the other. A climb that knows the wall can
follow it.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gridrun.optimise.terms.bounds import Bounds, Terms, moved, terms_at

_HALVINGS = 30  # of the way from allowed terms to others, which place the wall to 1e-9 of it
_NUDGE = 1e-6  # of the largest term: a move that surely crosses the wall from there
_CLEARANCE = 1e-8  # of the largest term, so that rounding cannot put terms on the wrong side
_MOST_WALLS = 12  # more would be pieces of one that is not straight, and each takes time to find

Allows = Callable[[Terms], bool]


class Wall(NamedTuple):
    """The terms x are allowed while sum_i s_i x_i <= `most`. Each sign s_i is 1, -1 or 0.

    For two layers that is: retention + limit - the upper layer's retention <= 0.
    """

    bounds: Sequence[Bounds]
    signs: np.ndarray
    most: float

    def excess(self, point: np.ndarray) -> float:
        """Return by how much the terms at a point pass the wall."""
        return float(self.signs @ terms_at(self.bounds, point)) - self.most

    def room(self, point: np.ndarray) -> float:
        """Return the distance to the wall as a share of the terms in question. It is negative beyond it."""
        return -self.excess(point) / (float(np.abs(self.signs) @ terms_at(self.bounds, point)) or 1.0)

    def held_back(self, point: np.ndarray) -> np.ndarray:
        """Return the point, or one on the wall if it lies beyond. The largest term gives way first."""
        terms = terms_at(self.bounds, point)
        for axis in np.argsort(terms)[::-1].tolist():
            if self.signs[axis] and (excess := self.excess(point)) > 0:
                position = self.bounds[axis].position_of(terms[axis] - self.signs[axis] * excess)
                point = moved(point, axis, position)
                if 0 < position < 1:
                    break
        return point


def wall_between(bounds: Sequence[Bounds], allows: Allows, inside: np.ndarray, outside: np.ndarray) -> Wall:
    """Return the wall between a point that is allowed and one that is not."""
    for _ in range(_HALVINGS):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if allows(terms_at(bounds, middle)) else (inside, middle)
    terms = np.array(terms_at(bounds, inside))

    def stops(move: np.ndarray) -> bool:
        return not allows(tuple(np.maximum(terms + move, 0).tolist()))

    nudges = _NUDGE * terms.max() * np.eye(len(terms))
    signs = np.array([stops(nudge) - stops(-nudge) for nudge in nudges])
    return Wall(bounds, signs, float(signs @ terms - _CLEARANCE * np.abs(signs * terms).max()))


class Walls:
    """The walls that moves from many places have met. Each holds only for the points on its allowed side."""

    def __init__(self, bounds: Sequence[Bounds], allows: Allows) -> None:
        self._bounds, self._allows = bounds, allows
        self._known: list[Wall] = []

    def end_of_move(self, start: np.ndarray, aim: np.ndarray) -> np.ndarray:
        """Return `aim` if it is allowed, or else a point near it on the wall that faces `start`."""
        if self._is_allowed(aim) or not self._is_allowed(start):
            return aim
        for wall in self._known:
            if wall.room(start) > -_NUDGE and wall.room(aim) < 0:
                return wall.held_back(aim)
        if len(self._known) == _MOST_WALLS:
            return aim
        self._known.append(wall_between(self._bounds, self._allows, start, aim))
        return self._known[-1].held_back(aim)

    def _is_allowed(self, point: np.ndarray) -> bool:
        return self._allows(terms_at(self._bounds, point))
