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
from gridrun.optimise.terms.evolution import Population, evolved
from gridrun.optimise.terms.peaks import (
    FIRST_TOLERANCE,
    LAST_TOLERANCE,
    Peak,
    TriedPoints,
    contenders,
    first_that_lie_apart,
    on_the_cube,
    onto_the_bounds,
    starts_on_a_grid,
)
from gridrun.optimise.terms.simplex import climb
from gridrun.optimise.terms.subdivision import subdivided
from gridrun.optimise.terms.walls import Allows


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
_POPULATION = Population(30, 1e-5, 1500)  # for a jagged objective of more than two terms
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
        self._rough = TriedPoints(bounds, rough)
        self._precise_near = precise_near

    def best(self) -> np.ndarray | None:
        """Return the best point, or None if no terms on the grid are allowed."""
        peaks = self._first_peaks()
        if not peaks:
            return None
        peaks = [self._along_the_bounds(point) for point in contenders(peaks, self._spacing)]
        peaks.sort(key=lambda peak: -peak.value)
        precise = on_the_cube(self._bounds, cache(self._precise_near(terms_at(self._bounds, peaks[0].point))))
        finalists = []
        for peak in peaks:
            inside = (peak.point > 0) & (peak.point < 1)
            size = self._spacing / 16
            finalists.append(climb(precise, peak.point, size, LAST_TOLERANCE, runs=_RUNS, free=inside))
        return onto_the_bounds(precise, max(finalists, key=lambda peak: peak.value), self._spacing).point

    def best_of_jagged(self, smooth_best: np.ndarray, allows: Allows, effort: float = 1.0) -> np.ndarray:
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
            climb(self._rough, start, _APART / 3, LAST_TOLERANCE, runs=_RUNS)
            for start in first_that_lie_apart(best_first, _APART)
        ]
        if count > 2:  # the boxes stay wide with so many terms
            population = _POPULATION._replace(most_trials=int(_POPULATION.most_trials * effort))
            peaks.append(evolved(self._bounds, self._rough, allows, population))
        precise = on_the_cube(self._bounds, self._precise_near(terms_at(self._bounds, smooth_best)))
        found = max(peaks, key=lambda peak: peak.value).point if peaks else smooth_best
        before, after = precise(smooth_best), precise(found)
        # On a flat stretch the earlier point stands, since it has been moved to any bound that is as good.
        return found if after > before + LAST_TOLERANCE * abs(before) else smooth_best

    def _first_peaks(self) -> list[Peak]:
        """Return the peaks that quick climbs reach from the grid."""
        peaks: list[Peak] = []
        for start in starts_on_a_grid(
            self._rough, len(self._bounds), self._budget.grid_side, self._budget.climbs
        ):
            higher = [peak for peak in peaks if peak.value > self._rough(start)]
            peaks.append(climb(self._rough, start, self._spacing / 2, FIRST_TOLERANCE, known=higher))
        return peaks

    def _along_the_bounds(self, point: np.ndarray) -> Peak:
        """Return the peak after each term that lies near a bound has been tried on that bound.

        A ridge that runs into a bound is followed best along the bound, with one term fewer.
        """
        count, tolerance = len(point), FIRST_TOLERANCE / 10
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
            if trial.value >= best.value - LAST_TOLERANCE * abs(best.value):
                best, free = trial, others
        return best
