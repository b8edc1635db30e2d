"""The steps that both searches over the whole of the bounds take: where to climb from, and where to end."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from gridrun.optimise.terms.bounds import Bounds, OfTerms, moved, terms_at

FIRST_TOLERANCE, LAST_TOLERANCE = 3e-5, 1e-6  # relative gains at which the first and the last climbs stop
_FLAT = 1e-7  # relative: neighbours on the grid that differ by less are equal
_CONTENDS = 0.01  # a peak within this share of the best may still win on a finer lattice
_MOST_CONTENDERS = 3

OfPoint = Callable[[np.ndarray], float]  # an objective on the unit cube


class Peak(NamedTuple):
    value: float
    point: np.ndarray


def is_close_under(reached: Peak, known: Peak, distance: float) -> bool:
    """Return whether a climb that has come so far is only on its way to a peak that is known."""
    return reached.value < known.value and np.abs(reached.point - known.point).max() < distance


def on_the_cube(bounds: Sequence[Bounds], objective: OfTerms) -> OfPoint:
    return lambda point: float(objective(terms_at(bounds, point)))


class TriedPoints:
    """An objective on the unit cube that keeps its values, so that no point is tried twice."""

    def __init__(self, bounds: Sequence[Bounds], objective: OfTerms) -> None:
        self._objective = on_the_cube(bounds, objective)
        self._values: dict[tuple[float, ...], float] = {}
        self.allowed_count = 0

    def __call__(self, point: np.ndarray) -> float:
        if (key := tuple(point.tolist())) not in self._values:
            self._values[key] = self._objective(point)
            self.allowed_count += self._values[key] > -math.inf
        return self._values[key]

    def best_first(self) -> Iterator[np.ndarray]:
        """Yield the allowed points that have been tried."""
        in_order = sorted(self._values, key=self._values.__getitem__, reverse=True)
        return map(np.array, in_order[: self.allowed_count])


def starts_on_a_grid(objective: OfPoint, count: int, side: int, most_peaks: int) -> list[np.ndarray]:
    """Return a grid's best points among those that no neighbour beats, and its best points of all.

    The grid has `side` points along each of `count` terms.
    """
    positions = np.linspace(0, 1, side)
    grid = np.stack(np.meshgrid(*[positions] * count, indexing="ij"), axis=-1)
    # From the first term's highest value down, as `Search.roughly_from_grid` needs.
    values = np.apply_along_axis(objective, -1, grid[::-1])[::-1]
    is_peak = beats_its_neighbours(values)
    best_first = np.argsort(-values, axis=None, kind="stable").tolist()
    allowed = [index for index in best_first if values.flat[index] > -math.inf]
    peaks = allowed[:1] + [index for index in allowed if is_peak.flat[index]]
    chosen = dict.fromkeys(peaks[: most_peaks + 1] + allowed[: count - 1])
    return [grid.reshape(-1, count)[index] for index in chosen]


def beats_its_neighbours(values: np.ndarray) -> np.ndarray:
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


def contenders(peaks: Sequence[Peak], distance: float) -> list[np.ndarray]:
    """Return the points of the highest peak, and of those apart from it that are nearly as high."""
    peaks = sorted(peaks, key=lambda peak: -peak.value)
    least = peaks[0].value - _CONTENDS * abs(peaks[0].value)
    return first_that_lie_apart([peak.point for peak in peaks if peak.value >= least], distance)


def first_that_lie_apart(points: Iterable[np.ndarray], distance: float) -> list[np.ndarray]:
    """Return the first few of the points that are `lying_apart`."""
    return list(islice(lying_apart(points, distance), _MOST_CONTENDERS))


def lying_apart(points: Iterable[np.ndarray], distance: float) -> Iterator[np.ndarray]:
    """Yield the points, without any that lies within `distance` of one that was yielded before it."""
    taken: list[np.ndarray] = []
    for point in points:
        if not taken or np.abs(point - taken).max(axis=1).min() > distance:
            taken.append(point)
            yield point


def onto_the_bounds(objective: OfPoint, best: Peak, near: float) -> Peak:
    """Return the peak with each term moved to a bound that is better, or is `near` and as good.

    A simplex only nears a bound, and any climb crawls along a stretch that is almost flat.
    """
    for axis in range(len(best.point)):
        for bound in (0.0, 1.0):
            is_near = abs(best.point[axis] - bound) < near
            allowance = LAST_TOLERANCE * abs(best.value) if is_near else 0.0
            trial = moved(best.point, axis, bound)
            if objective(trial) > best.value - allowance:
                best = Peak(objective(trial), trial)
    return best
