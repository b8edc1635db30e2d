"""The greatest value of a function of a few bounded terms, which may have kinks, flats and several peaks."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from gridrun.optimise.terms import PROFILE_POINTS
from gridrun.optimise.terms.subdivision import subdivided

# By the number of terms: the points tried first, and the most peaks among them that are climbed.
_POINTS = {1: 48, 2: 11, 3: 7, 4: 6}
_PEAKS = {1: 4, 2: 4, 3: 6, 4: 8}
_FROM_ZERO = 100  # a range from zero is even in the logarithm down to this fraction of its top
_CONTENDS = 0.01  # a peak within this share of the best may still win on a closer look
_ROUGH, _SHARP = 3e-5, 1e-6  # relative gains at which a first climb stops, and at which the last does
_RESTARTS = 6  # a simplex can collapse on a kink, so it starts again for as long as that gains
# For a jagged objective, by the number of terms: the points a side of the first grid, the further trials, and
# the relative gain that is no longer worth them.
_SUBDIVISION = {1: (150, 600, 3e-5), 2: (25, 3000, 5e-4), 3: (9, 4000, 1e-3), 4: (6, 4000, 1e-3)}
_SUMMITS = 3  # of the best trials, so many that lie apart are climbed
_APART = 0.01  # in the unit cube

Terms = tuple[float, ...]
Objective = Callable[[Terms], float]  # -inf for terms that are not allowed


class Bounds(NamedTuple):
    low: float
    high: float
    is_share: bool = False  # amounts are searched by their order of size, and shares evenly

    def at(self, u: float) -> float:
        """From 0 at the lower bound to 1 at the upper."""
        if not 0 < u < 1 or self.is_share:
            return self.low if u <= 0 else self.high if u >= 1 else self.low + u * (self.high - self.low)
        shift = 0 if self.low else self.high / _FROM_ZERO
        return (self.low + shift) * ((self.high + shift) / (self.low + shift)) ** u - shift


class _Peak(NamedTuple):
    height: float
    place: np.ndarray


class Search:
    """In the unit cube. `rough` is quick; `sharpen` gives a more exact objective near some terms."""

    def __init__(
        self, bounds: Sequence[Bounds], rough: Objective, sharpen: Callable[[Terms], Objective]
    ) -> None:
        self.bounds, self._rough, self._sharpen = bounds, cache(rough), sharpen

    def terms(self, place: np.ndarray) -> Terms:
        return tuple(bounds.at(u) for bounds, u in zip(self.bounds, place.tolist(), strict=True))

    def best(self) -> np.ndarray | None:
        """None if no terms were found that are allowed. It takes no starting terms, so depends on none."""
        spacing = 1 / (_POINTS[len(self.bounds)] - 1)
        peaks: list[_Peak] = []
        for start in self._starts():
            known = [peak for peak in peaks if peak.height > self._rough(self.terms(start))]
            peaks.append(self._climb(self._rough, start, spacing / 2, _ROUGH, known=known))
        if not peaks:
            return None
        peaks.sort(key=lambda peak: -peak.height)
        contenders: list[np.ndarray] = []
        for height, place in peaks:
            if height >= peaks[0].height - _CONTENDS * abs(peaks[0].height) and all(
                np.abs(place - each).max() > spacing for each in contenders
            ):
                contenders.append(place)
        settled = sorted((self._settle(place, spacing) for place in contenders[:3]), key=lambda p: -p.height)
        sharp = cache(self._sharpen(self.terms(settled[0].place)))
        polished = (
            self._climb(sharp, place, spacing / 16, _SHARP, runs=_RESTARTS, free=(place > 0) & (place < 1))
            for _, place in settled
        )
        height, place = max(polished, key=lambda peak: peak.height)
        # A simplex only nears a bound, and crawls along a stretch that is almost flat.
        for axis in range(len(place)):
            for end in (0.0, 1.0):
                trial = self._moved(place, axis, end)
                if sharp(self.terms(trial)) > height - _SHARP * abs(height) * (
                    abs(place[axis] - end) < spacing
                ):
                    height, place = sharp(self.terms(trial)), trial
        return place

    def best_of_jagged(self, start: np.ndarray, effort: float = 1.0) -> np.ndarray:
        """Return the best place of an objective with many small peaks. It is no worse than `start`.

        `effort` is the share of the usual trials that is spent.
        """
        side, trials, tolerance = _SUBDIVISION[len(start)]
        side = math.ceil(side * effort ** (1 / len(start)))
        tried = subdivided(
            lambda place: self._rough(self.terms(np.array(place))),
            len(start),
            side,
            int(trials * effort),
            tolerance,
        )
        summits: list[np.ndarray] = []
        for place in map(np.array, sorted(tried, key=tried.__getitem__, reverse=True)):
            if all(np.abs(place - summit).max() > _APART for summit in summits):
                summits.append(place)
            if len(summits) == _SUMMITS:
                break
        peaks = [self._climb(self._rough, summit, _APART / 3, _SHARP, runs=_RESTARTS) for summit in summits]
        sharp = self._sharpen(self.terms(start))
        found = max(peaks, key=lambda peak: peak.height).place if peaks else start
        before, after = sharp(self.terms(start)), sharp(self.terms(found))
        # On a flat stretch the start is kept, since it has been moved to any bound that is as good.
        return found if after > before + _SHARP * abs(before) else start

    def _settle(self, place: np.ndarray, spacing: float) -> _Peak:
        """A ridge that runs into a bound is followed best along that bound, with one term fewer."""
        peak, free = _Peak(self._rough(self.terms(place)), place), np.ones(len(place), bool)
        if len(place) > 2:
            peak = self._climb(self._rough, place, spacing / 4, _ROUGH / 10, runs=_RESTARTS)
        for axis in range(len(place)):
            if abs(peak.place[axis] - (end := round(peak.place[axis]))) < spacing / 2:
                rest = free & (np.arange(len(place)) != axis)
                start = self._moved(peak.place, axis, end)
                if self._rough(self.terms(start)) > -math.inf:
                    trial = self._climb(self._rough, start, spacing / 8, _ROUGH / 10, free=rest)
                    if trial.height >= peak.height - _SHARP * abs(peak.height):
                        peak, free = trial, rest
        return peak

    def profile(self, place: np.ndarray, axis: int) -> tuple[list[float], list[float]]:
        """One term from bound to bound and the objective there, with the others as at `place`."""
        line = [self.terms(self._moved(place, axis, u)) for u in np.linspace(0, 1, PROFILE_POINTS).tolist()]
        return [terms[axis] for terms in line], [self._rough(terms) for terms in line]

    def range_above(self, place: np.ndarray, axis: int, least: float) -> tuple[float, float]:
        """How far one term can move each way before the objective falls under `least`."""
        from scipy.optimize import brentq  # slow to import

        def excess(u: float) -> float:
            return max(self._rough(self.terms(self._moved(place, axis, u))) - least, -abs(least))

        def end(steps: np.ndarray) -> float:
            inside = float(place[axis])
            for u in steps.tolist() if excess(inside) > 0 else ():
                if excess(u) < 0:
                    return brentq(excess, inside, u, xtol=5e-4)
                inside = u
            return inside

        line = np.linspace(0, 1, PROFILE_POINTS)
        low, high = end(line[line < place[axis]][::-1]), end(line[line > place[axis]])
        return self.bounds[axis].at(low), self.bounds[axis].at(high)

    @staticmethod
    def _moved(place: np.ndarray, axis: int, u: float) -> np.ndarray:
        return np.where(np.arange(len(place)) == axis, u, place)

    def _starts(self) -> list[np.ndarray]:
        """The best points of a grid that no neighbour beats, and then the best of the rest."""
        count = len(self.bounds)
        places = np.stack(np.meshgrid(*[np.linspace(0, 1, _POINTS[count])] * count, indexing="ij"), axis=-1)
        heights = np.apply_along_axis(lambda place: self._rough(self.terms(place)), -1, places)
        is_peak, padded = heights > -math.inf, np.pad(heights, 1, constant_values=-math.inf)
        for axis in range(count):
            before, after = (np.roll(padded, shift, axis)[(slice(1, -1),) * count] for shift in (1, -1))
            # Strictly on one side, so that a flat stretch counts once.
            is_peak &= (heights > before + 1e-7 * np.abs(np.where(is_peak, heights, 0))) & (
                heights >= after - 1e-7 * np.abs(np.where(is_peak, heights, 0))
            )
        order = [
            i for i in np.argsort(-heights, axis=None, kind="stable").tolist() if heights.flat[i] > -math.inf
        ]
        chosen = dict.fromkeys(
            [*order[:1], *(i for i in order if is_peak.flat[i])][: _PEAKS[count] + 1] + order[: count - 1]
        )
        return [places.reshape(-1, count)[i] for i in chosen]

    def _climb(
        self,
        objective: Objective,
        place: np.ndarray,
        size: float,
        gain: float,
        *,
        runs: int = 1,
        free: np.ndarray | bool = True,
        known: Sequence[_Peak] = (),
    ) -> _Peak:
        """Nelder and Mead's simplex in the free terms, mirrored at the bounds so that it cannot stick to one.

        It gives up on coming close under a known peak.
        """
        from scipy.optimize import OptimizeResult, minimize  # slow to import

        axes = np.flatnonzero(np.broadcast_to(free, place.shape))

        def placed(point: np.ndarray) -> np.ndarray:
            whole = place.copy()
            whole[axes] = 1 - np.abs(np.mod(point, 2) - 1)
            return whole

        def depth(point: np.ndarray) -> float:
            return min(-objective(self.terms(placed(point))), np.finfo(float).max / 8)

        def give_up(intermediate_result: OptimizeResult) -> None:
            here, height = placed(intermediate_result.x), -intermediate_result.fun
            if any(height < peak.height and np.abs(here - peak.place).max() < size / 2 for peak in known):
                raise StopIteration

        height = objective(self.terms(place))
        for run in range(runs if len(axes) else 0):
            start = place[axes]
            inward = np.where(start > 0.5, -size, size) * (-1) ** run
            options = {
                "initial_simplex": np.vstack([start, start + np.diag(inward)]),
                "xatol": size / 2,
                "fatol": gain * abs(height),
                "maxfev": 150 * len(axes),
            }
            found = minimize(depth, start, method="Nelder-Mead", options=options, callback=give_up)
            before, height, place = height, -float(found.fun), placed(found.x)
            if not height - before > 10 * gain * abs(height):
                break
        return _Peak(height, place)
