"""The greatest value of a function of a few bounded terms, which may have kinks, flats and several peaks."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

PROFILE_POINTS = 25
# By the number of terms: the points tried first, and the most peaks among them that are climbed.
_POINTS = {1: 48, 2: 11, 3: 7, 4: 6}
_PEAKS = {1: 4, 2: 4, 3: 6, 4: 8}
_FROM_ZERO = 100  # a range from zero is even in the logarithm down to this fraction of its top
_CONTENDS = 0.01  # a peak within this share of the best may still win on a closer look
_ROUGH, _SHARP = 3e-5, 3e-7  # relative gains at which a first climb stops, and at which the last does
_RESTARTS = 6  # a simplex can collapse on a kink, so it starts again for as long as that gains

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
        peaks = [self._climb(self._rough, start, spacing / 2, _ROUGH, 1) for start in self._starts()]
        if not peaks:
            return None
        peaks.sort(key=lambda peak: -peak[0])
        height, place = peaks[0]
        sharp = cache(self._sharpen(self.terms(place)))
        contenders: list[np.ndarray] = []
        for other, where in peaks:
            if other >= height - _CONTENDS * abs(height) and all(
                np.abs(where - each).max() > spacing for each in contenders
            ):
                contenders.append(where)
        height, place = max(
            (self._climb(sharp, start, spacing / 8, _SHARP, _RESTARTS) for start in contenders[:3]),
            key=lambda peak: peak[0],
        )
        # A simplex only nears a bound, and crawls along a stretch that is almost flat.
        for axis in range(len(place)):
            for end in (0.0, 1.0):
                trial = self._moved(place, axis, end)
                if sharp(self.terms(trial)) > height - _SHARP * abs(height) * (
                    abs(place[axis] - end) < spacing
                ):
                    height, place = sharp(self.terms(trial)), trial
        return place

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
                    found = brentq(excess, inside, u, xtol=1e-4)
                    return found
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
        self, objective: Objective, place: np.ndarray, size: float, gain: float, runs: int
    ) -> tuple[float, np.ndarray]:
        """Nelder and Mead's simplex, mirrored at the bounds so that it cannot stick to one."""
        from scipy.optimize import minimize  # slow to import

        def mirrored(point: np.ndarray) -> np.ndarray:
            return 1 - np.abs(np.mod(point, 2) - 1)

        def depth(point: np.ndarray) -> float:
            return min(-objective(self.terms(mirrored(point))), np.finfo(float).max / 8)

        height = objective(self.terms(place))
        for run in range(runs):
            inward = np.where(place > 0.5, -size, size) * (-1) ** run
            options = {
                "initial_simplex": np.vstack([place, place + np.diag(inward)]),
                "xatol": size / 4,
                "fatol": gain * abs(height),
                "maxfev": 150 * len(place),
            }
            found = minimize(depth, place, method="Nelder-Mead", options=options)
            before, height, place = height, -float(found.fun), mirrored(found.x)
            if not height - before > 10 * gain * abs(height):
                break
        return height, place
