"""The climb along the slopes of a smooth objective, by a quasi-Newton method.

It is SciPy's SLSQP: Kraft (1988), A software package for sequential quadratic programming. It learns the
curvature from the slopes that it meets, and stops exactly on a bound or a wall. So it takes about a third of
the trials that the simplex does.
"""

import contextlib
import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from gridrun.optimise.terms.bounds import Bounds, moved, terms_at
from gridrun.optimise.terms.peaks import OfPoint, Peak, is_close_under
from gridrun.optimise.terms.walls import Allows, Wall, wall_between

# Of a position, for a slope. The error of a lattice would swamp the change over a much shorter one.
STEP = 5e-4
_TOLERANCE = 5e-7  # relative: the gain at which a run stops
_KINK = 3e-6  # relative: beside a smooth peak, a step changes the objective by less
_ROUNDING = 1e-9  # of a position
_MOST_RUNS, _MOST_MOVES = 6, 40  # the latter in each run


class _EndOfRun(Exception):
    """Ends a run from within, since the method has no such rule of its own."""


class Ascent:
    """One climb. `first_move` is the length in the unit cube of the first move of each run."""

    def __init__(
        self,
        bounds: Sequence[Bounds],
        objective: OfPoint,
        allows: Allows,
        start: np.ndarray,
        first_move: float,
    ) -> None:
        self._bounds, self._objective, self._allows, self._first_move = bounds, objective, allows, first_move
        self._best = Peak(objective(start), start)
        self._walls: list[Wall] = []

    def peak(self, known: Sequence[Peak] = (), *, stops_on_a_kink: bool = False) -> Peak:
        """Return the peak that is reached. A climb that comes close under a `known` one is given up.

        A run can stop early in a valley that is almost flat. So another follows, which has forgotten the
        curvature, for as long as that gains. A run also begins again when it has found a wall. Along a
        kink such runs only crawl, so a caller with a better way to follow one `stops_on_a_kink`.
        """
        for _ in range(_MOST_RUNS):
            before, walls = self._best.value, len(self._walls)
            with contextlib.suppress(_EndOfRun):
                self._run(known)
            if len(self._walls) > walls:
                continue
            has_gained = self._best.value - before > 10 * self._least_gain
            if not has_gained or (stops_on_a_kink and is_on_a_kink(self._objective, self._best)):
                break
        return self._best

    @property
    def _least_gain(self) -> float:
        return _TOLERANCE * abs(self._best.value)

    def _run(self, known: Sequence[Peak]) -> None:
        from scipy.optimize import minimize  # slow to import

        def slopes_at(point: np.ndarray) -> np.ndarray:
            if any(is_close_under(self._best, peak, self._first_move) for peak in known):
                raise _EndOfRun
            return _slopes(self._objective, self._within_reach(point))

        start = self._best.point
        steepest = np.abs(self._open_part(slopes_at(start), start)).max()
        if not steepest > self._least_gain:
            return
        scale = self._first_move / steepest  # since the method's first move is the slope itself
        far_worse = self._best.value - abs(self._best.value) - steepest  # stands in for -inf
        minimize(
            lambda point: -scale * max(self._trial(self._within_reach(point)), far_worse),
            start,
            jac=lambda point: -scale * slopes_at(point),
            method="SLSQP",
            constraints=self._constraints(len(start)),
            options={"ftol": scale * self._least_gain, "maxiter": _MOST_MOVES},
        )

    def _open_part(self, slopes: np.ndarray, point: np.ndarray) -> np.ndarray:
        """Return the slopes without their parts that only press against a bound or a wall."""
        is_free = ~(((point == 0) & (slopes < 0)) | ((point == 1) & (slopes > 0)))
        slopes = slopes * is_free
        for wall in self._walls:
            inward = _slopes(wall.room, point) * is_free
            if wall.room(point) < STEP and slopes @ inward < 0:
                slopes = slopes - (slopes @ inward) / (inward @ inward) * inward
        return slopes

    def _within_reach(self, point: np.ndarray) -> np.ndarray:
        """Return the point within the cube and the walls. The method may miss a bound by rounding."""
        point = np.where(np.abs(point - 0.5) > 0.5 - _ROUNDING, point > 0.5, point)
        for wall in self._walls:
            point = wall.held_back(point)
        return point

    def _trial(self, point: np.ndarray) -> float:
        """Return the objective at a point that the method has chosen, and learn from it."""
        value, before = self._objective(point), self._best
        if value > before.value:
            self._best = Peak(value, point)
        elif value == -math.inf and not self._allows(terms_at(self._bounds, point)):
            wall = wall_between(self._bounds, self._allows, before.point, point)
            if wall.signs.any() and not any(np.array_equal(wall.signs, old.signs) for old in self._walls):
                self._walls.append(wall)
                raise _EndOfRun
        # The slopes tell nothing of moves that are shorter than their own step.
        if 0 < np.abs(point - before.point).max() < STEP and not value > before.value + self._least_gain:
            raise _EndOfRun
        return value

    def _constraints(self, count: int) -> list[dict[str, Any]]:
        """Return the faces of the cube and the walls, each as an amount that must not be negative.

        The method has bounds of its own, but some versions of it warn whenever rounding passes one.
        """
        of_the_faces = np.vstack([np.eye(count), -np.eye(count)])
        faces = {
            "type": "ineq",
            "fun": lambda point: np.append(point, 1 - point),
            "jac": lambda _: of_the_faces,
        }
        walls = [
            {"type": "ineq", "fun": wall.room, "jac": partial(_slopes, wall.room)} for wall in self._walls
        ]
        return [faces, *walls]


def is_on_a_kink(objective: OfPoint, peak: Peak) -> bool:
    """Return whether the slope along some term breaks there: f(u + h) + f(u - h) - 2 f(u) is not small."""
    for axis, position in enumerate(peak.point.tolist()):
        if STEP <= position <= 1 - STEP:
            sides = sum(objective(moved(peak.point, axis, position + step)) for step in (STEP, -STEP))
            if _KINK * abs(peak.value) < abs(sides - 2 * peak.value) < np.inf:
                return True
    return False


def _slopes(function: OfPoint, point: np.ndarray) -> np.ndarray:
    """Return the slope along each term, from a step forward, or else from a step back."""
    here, slopes = function(point), np.zeros(len(point))
    for axis, position in enumerate(point.tolist()):
        for step in (STEP, -STEP):
            if 0 <= position + step <= 1:
                slope = (function(moved(point, axis, position + step)) - here) / step
                if math.isfinite(slope):
                    slopes[axis] = slope
                    break
    return slopes
