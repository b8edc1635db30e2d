"""The search over the whole of the bounds where the objective is smooth, as it is on claim rates.

It is the fast path beside `global_start`. Its climbs are cheaper, so it can afford more of them from a
coarser grid. `SmoothStart.best` lists the steps, which are those under "The search for terms" in the manual's
page "Method".
"""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from gridrun.optimise.terms.bounds import Bounds, OfTerms, Terms, moved, terms_at
from gridrun.optimise.terms.evolution import Population, evolved
from gridrun.optimise.terms.peaks import (
    FIRST_TOLERANCE,
    LAST_TOLERANCE,
    OfPoint,
    Peak,
    TriedPoints,
    contenders,
    is_close_under,
    on_the_cube,
    onto_the_bounds,
    starts_on_a_grid,
)
from gridrun.optimise.terms.profiles import POSITIONS
from gridrun.optimise.terms.simplex import climb
from gridrun.optimise.terms.slopes import Ascent, is_on_a_kink
from gridrun.optimise.terms.walls import Allows

# By the number of terms: the grid's points along each, and the most of its peaks that are climbed.
_GRIDS = {1: (49, 4), 2: (7, 4), 3: (5, 6), 4: (4, 8)}
_POPULATIONS = {3: Population(15, 2e-6, 900), 4: Population(20, 2e-6, 1400)}
_SHORT_MOVE = 0.01  # in the unit cube: the first move of a climb that starts near its peak
_SIMPLEX_RUNS = 6
_MOST_ROUNDS = 4
_CONFIRMED = 2e-5  # relative: a fifth of the shortfall that a search may have


class SmoothStart:
    """The search for the greatest value of a function of a few bounded terms.

    `rough` is the function, quickly computed. `precise_near` gives a more exact version near some terms.
    """

    def __init__(
        self,
        bounds: Sequence[Bounds],
        rough: OfTerms,
        precise_near: Callable[[Terms], OfTerms],
        allows: Allows,
    ) -> None:
        self._bounds, self._precise_near, self._allows = bounds, precise_near, allows
        self._side, self._most_peaks = _GRIDS[len(bounds)]
        self._spacing = 1 / (self._side - 1)
        self._rough = TriedPoints(bounds, rough)

    def best(
        self, profiled: Sequence[int], careful_near: Callable[[Terms], OfTerms] | None = None
    ) -> np.ndarray | None:
        """Return the best point, or None if no terms on the grid are allowed.

        The terms at the places `profiled` are each tried from bound to bound. Last, the best point is checked
        by `careful_near`, whose version of the function is exact there, and errs on the low side nearby.
        """
        starts = starts_on_a_grid(self._rough, len(self._bounds), self._side, self._most_peaks)
        if not starts:
            return None
        if len(self._bounds) in _POPULATIONS:
            finalists = self._finalists_of_many_terms(starts)
        else:
            finalists = self._finalists_of_few_terms(starts)
        precise = on_the_cube(self._bounds, cache(self._precise_near(terms_at(self._bounds, finalists[0]))))
        best = max((self._summit(precise, point) for point in finalists), key=lambda peak: peak.value)
        for _ in range(_MOST_ROUNDS):
            best = onto_the_bounds(precise, best, self._spacing / 2)
            if (rival := self._better_in_a_profile(best.point, profiled)) is None:
                break
            found = self._summit(precise, self._rough_peak(rival, _SHORT_MOVE).point)
            if not found.value > best.value:
                break
            best = found
        return self._confirmed(best, careful_near).point if careful_near else best.point

    def _confirmed(self, best: Peak, careful_near: Callable[[Terms], OfTerms]) -> Peak:
        """Return the peak. If it owes some of its height to an error of its trial, the climb goes on."""
        careful = on_the_cube(self._bounds, cache(careful_near(terms_at(self._bounds, best.point))))
        if not careful(best.point) < best.value - _CONFIRMED * abs(best.value):
            return best
        is_inside = (best.point > 0) & (best.point < 1)
        return climb(careful, best.point, _SHORT_MOVE, _CONFIRMED / 10, runs=2, free=is_inside)

    def _finalists_of_few_terms(self, starts: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Return the points of the highest peaks that are reached from these starts, the best first."""
        peaks: list[Peak] = []
        for start in starts:
            peaks.append(self._rough_peak(start, self._spacing / 2, known=peaks))
        return contenders(peaks, self._spacing / 2)

    def _finalists_of_many_terms(self, starts: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Return the same where a kink is a ridge along which the simplex, too, would stop short.

        If any climb ends on one, the heights of the peaks cannot be trusted, and an evolution decides.
        """
        peaks: list[Peak] = []
        first_move, has_kinks = self._spacing / 2, False
        for start in starts:
            ascent = Ascent(self._bounds, self._rough, self._allows, start, first_move)
            peak = ascent.peak(known=peaks, stops_on_a_kink=True)
            if not any(is_close_under(peak, other, first_move) for other in peaks):
                has_kinks = has_kinks or is_on_a_kink(self._rough, peak)
            peaks.append(peak)
        if not has_kinks:
            return contenders(peaks, first_move)
        return [evolved(self._bounds, self._rough, self._allows, _POPULATIONS[len(self._bounds)]).point]

    def _rough_peak(self, start: np.ndarray, first_move: float, known: Sequence[Peak] = ()) -> Peak:
        """Return the peak that a climb reaches. Slopes mislead on a kink, so there the simplex takes over."""
        peak = Ascent(self._bounds, self._rough, self._allows, start, first_move).peak(known)
        if any(is_close_under(peak, other, first_move) for other in known):
            return peak
        if is_on_a_kink(self._rough, peak):
            return climb(self._rough, peak.point, first_move / 2, FIRST_TOLERANCE, known=known)
        return peak

    def _summit(self, precise: OfPoint, point: np.ndarray) -> Peak:
        """Return the peak of the precise objective, near a point at which a rough climb has ended."""
        peak = Peak(precise(point), point)
        if peak.value != self._rough(point):
            peak = Ascent(self._bounds, precise, self._allows, point, _SHORT_MOVE).peak()
        if not is_on_a_kink(precise, peak):
            return peak
        # A ridge that runs into a bound is followed best along the bound, with one term fewer.
        is_near = np.abs(peak.point - 0.5) > 0.5 - _SHORT_MOVE
        on_bounds = np.where(is_near, peak.point.round(), peak.point)
        for start in (on_bounds, peak.point):
            if precise(start) > -np.inf:
                is_inside = (start > 0) & (start < 1)
                found = climb(precise, start, _SHORT_MOVE, LAST_TOLERANCE, runs=_SIMPLEX_RUNS, free=is_inside)
                if found.value >= peak.value:
                    return found
        return peak

    def _better_in_a_profile(self, best: np.ndarray, profiled: Sequence[int]) -> np.ndarray | None:
        """Return the best point with one term moved, if that beats `best`.

        The profiles that are reported have these very points, so looking at them costs nothing.
        """
        points = [moved(best, axis, position) for axis in profiled for position in POSITIONS[::-1]]
        rival, value = max(points, key=self._rough), self._rough(best)
        return rival if self._rough(rival) > value + 5 * LAST_TOLERANCE * abs(value) else None
