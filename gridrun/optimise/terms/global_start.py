"""The search from a grid over the whole of the bounds. It takes no starting terms, and so depends on none.

The objective may have kinks, flat stretches and several peaks. `GlobalStart.best` lists the steps, which are
those under "The search for terms" in the manual's page "Method".
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from gridrun.optimise.terms.bounds import Bounds, OfTerms, Terms, moved, terms_at
from gridrun.optimise.terms.simplex import OfPoint, Peak, climb
from gridrun.optimise.terms.subdivision import subdivided


class _Budget(NamedTuple):
    """How much work a search gets."""

    grid_side: int  # points along each term
    climbs: int  # the most peaks of that grid that are climbed
    jagged_side: int  # the same as `grid_side`, for a jagged objective
    jagged_trials: int  # further trials after that grid
    jagged_tolerance: float  # the relative gain that is no longer worth them


_BUDGETS = {  # by the number of terms
    1: _Budget(48, 4, 150, 600, 3e-5),
    2: _Budget(11, 4, 25, 3000, 5e-4),
    3: _Budget(7, 6, 9, 4000, 1e-3),
    4: _Budget(6, 8, 6, 4000, 1e-3),
}
_FLAT = 1e-7  # relative: neighbours on the grid that differ by less are equal
_CONTENDS = 0.01  # a peak within this share of the best may still win on a finer lattice
_MOST_CONTENDERS = 3
_FIRST_TOLERANCE, _LAST_TOLERANCE = 3e-5, 1e-6  # relative gains at which the first and the last climbs stop
_RUNS = 6  # of the simplex in a careful climb
_APART = 0.01  # in the unit cube: trials of a jagged objective that lie closer belong to one peak


class GlobalStart:
    """The search for the greatest value of a function of a few bounded terms.

    `rough` is the function, quickly computed. `precise_near` gives a more exact version near some terms.
    """

    def __init__(
        self, bounds: Sequence[Bounds], rough: OfTerms, precise_near: Callable[[Terms], OfTerms]
    ) -> None:
        self._bounds = bounds
        self._budget = _BUDGETS[len(bounds)]
        self._spacing = 1 / (self._budget.grid_side - 1)
        self._rough = self._on_the_cube(cache(rough))
        self._precise_near = precise_near

    def best(self) -> np.ndarray | None:
        """Return the best point, or None if no terms on the grid are allowed."""
        peaks = self._first_peaks()
        if not peaks:
            return None
        contenders = [self._along_the_bounds(point) for point in self._contenders(peaks)]
        contenders.sort(key=lambda peak: -peak.value)
        precise = self._on_the_cube(cache(self._precise_near(terms_at(self._bounds, contenders[0].point))))
        finalists = []
        for peak in contenders:
            inside = (peak.point > 0) & (peak.point < 1)
            size = self._spacing / 16
            finalists.append(climb(precise, peak.point, size, _LAST_TOLERANCE, runs=_RUNS, free=inside))
        return self._onto_the_bounds(precise, max(finalists, key=lambda peak: peak.value))

    def best_of_jagged(self, smooth_best: np.ndarray, effort: float = 1.0) -> np.ndarray:
        """Return the best point of an objective with many small peaks. It is no worse than `smooth_best`.

        `effort` is the share of the usual trials that is spent.
        """
        count, budget = len(self._bounds), self._budget
        tried = subdivided(
            lambda point: self._rough(np.array(point)),
            count,
            side=math.ceil(budget.jagged_side * effort ** (1 / count)),
            trials=int(budget.jagged_trials * effort),
            tolerance=budget.jagged_tolerance,
        )
        best_first = [np.array(point) for point in sorted(tried, key=tried.__getitem__, reverse=True)]
        peaks = [
            climb(self._rough, start, _APART / 3, _LAST_TOLERANCE, runs=_RUNS)
            for start in _first_that_lie_apart(best_first, _APART)
        ]
        precise = self._on_the_cube(self._precise_near(terms_at(self._bounds, smooth_best)))
        found = max(peaks, key=lambda peak: peak.value).point if peaks else smooth_best
        before, after = precise(smooth_best), precise(found)
        # On a flat stretch the earlier point stands, since it has been moved to any bound that is as good.
        return found if after > before + _LAST_TOLERANCE * abs(before) else smooth_best

    def _on_the_cube(self, objective: OfTerms) -> OfPoint:
        return lambda point: objective(terms_at(self._bounds, point))

    def _first_peaks(self) -> list[Peak]:
        """Return the peaks that quick climbs reach from the grid, with the highest first."""
        peaks: list[Peak] = []
        for start in self._starts():
            higher = [peak for peak in peaks if peak.value > self._rough(start)]
            peaks.append(climb(self._rough, start, self._spacing / 2, _FIRST_TOLERANCE, known=higher))
        return sorted(peaks, key=lambda peak: -peak.value)

    def _starts(self) -> list[np.ndarray]:
        """Return the grid's best points among those that no neighbour beats, and its best points of all."""
        count = len(self._bounds)
        positions = np.linspace(0, 1, self._budget.grid_side)
        grid = np.stack(np.meshgrid(*[positions] * count, indexing="ij"), axis=-1)
        values = np.apply_along_axis(self._rough, -1, grid)
        is_peak = _beats_its_neighbours(values)
        best_first = np.argsort(-values, axis=None, kind="stable").tolist()
        allowed = [index for index in best_first if values.flat[index] > -math.inf]
        peaks = allowed[:1] + [index for index in allowed if is_peak.flat[index]]
        chosen = dict.fromkeys(peaks[: self._budget.climbs + 1] + allowed[: count - 1])
        return [grid.reshape(-1, count)[index] for index in chosen]

    def _contenders(self, peaks: Sequence[Peak]) -> list[np.ndarray]:
        """Return the points of the distinct peaks that are nearly as high as the first."""
        least = peaks[0].value - _CONTENDS * abs(peaks[0].value)
        return _first_that_lie_apart([peak.point for peak in peaks if peak.value >= least], self._spacing)

    def _along_the_bounds(self, point: np.ndarray) -> Peak:
        """Return the peak after each term that lies near a bound has been tried on that bound.

        A ridge that runs into a bound is followed best along the bound, with one term fewer.
        """
        count, tolerance = len(point), _FIRST_TOLERANCE / 10
        best = Peak(self._rough(point), point)
        if count > 2:
            best = climb(self._rough, point, self._spacing / 4, tolerance, runs=_RUNS)
        free = np.ones(count, bool)
        for axis in range(count):
            bound = round(best.point[axis])
            if abs(best.point[axis] - bound) >= self._spacing / 2:
                continue
            start = moved(best.point, axis, bound)
            if self._rough(start) == -math.inf:
                continue
            others = free & (np.arange(count) != axis)
            trial = climb(self._rough, start, self._spacing / 8, tolerance, free=others)
            if trial.value >= best.value - _LAST_TOLERANCE * abs(best.value):
                best, free = trial, others
        return best

    def _onto_the_bounds(self, objective: OfPoint, best: Peak) -> np.ndarray:
        """Return the point with each term moved to a bound that is better, or is near and as good.

        A simplex only nears a bound, and crawls along a stretch that is almost flat.
        """
        for axis in range(len(best.point)):
            for bound in (0.0, 1.0):
                is_near = abs(best.point[axis] - bound) < self._spacing
                allowance = _LAST_TOLERANCE * abs(best.value) if is_near else 0.0
                trial = moved(best.point, axis, bound)
                if objective(trial) > best.value - allowance:
                    best = Peak(objective(trial), trial)
        return best.point


def _beats_its_neighbours(values: np.ndarray) -> np.ndarray:
    """Return which allowed points of a grid are beaten by no neighbour along any axis.

    A point must lie strictly above the one before it, so that a flat stretch counts once.
    """
    is_peak = values > -math.inf
    rounding = _FLAT * np.abs(np.where(is_peak, values, 0))
    padded = np.pad(values, 1, constant_values=-math.inf)
    unpadded = (slice(1, -1),) * values.ndim
    for axis in range(values.ndim):
        before, after = np.roll(padded, 1, axis)[unpadded], np.roll(padded, -1, axis)[unpadded]
        is_peak &= (values > before + rounding) & (values >= after - rounding)
    return is_peak


def _first_that_lie_apart(points: Sequence[np.ndarray], distance: float) -> list[np.ndarray]:
    """Return the first few points, without any that lies within `distance` of one taken before it."""
    taken: list[np.ndarray] = []
    for point in points:
        if all(np.abs(point - other).max() > distance for other in taken):
            taken.append(point)
        if len(taken) == _MOST_CONTENDERS:
            break
    return taken
