"""Solving many cells, each at the least effort that meets its tolerance.

A cell's answer comes from the first table that passes that cell's own error test, so it does not depend
on which other cells are solved with it.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gridrun.reinsurance.book import Book
from gridrun.reinsurance.contract import Setting
from gridrun.reinsurance.distribution.tabulate import Effort, tabulate
from gridrun.reinsurance.loss import Loss
from gridrun.reinsurance.prices import Distortion
from gridrun.reinsurance.simulation import Sampling, simulate

# Refine until the estimated error is this share of the tolerance. A lattice's estimate is close to a bound,
# and its next level is dear.
_AIM, _AIM_ON_A_LATTICE = 0.1, 0.5
_CELLS_A_TILE = 2**18  # temporaries stay in cache, and NumPy's calls are long enough to share the GIL
_CASES_A_BOOK = {
    Effort.CENTRE: 128,
    Effort.WIDE: 32,
    Effort.LADDER: 8,
    Effort.TAIL: 8,
    Effort.FINE: 1,
    Effort.FINEST: 1,
}

Box = tuple[np.ndarray, ...]  # the indices to take on each axis


class Case(NamedTuple):
    """All that must be known before a table can be built."""

    loss: Loss
    distortion: Distortion | None = None
    cvar: bool = False
    sampling: Sampling | None = None


class Part(NamedTuple):
    """Values that stand or fall together. A list is a value with one more, last, dimension."""

    values: Mapping[str, Any]
    doubt: np.ndarray  # estimated error over tolerance


# (setting, the cells' numbers by name) -> the same parts for every call
Evaluate = Callable[[Setting, Mapping[str, np.ndarray]], Sequence[Part]]


def solve_cells(
    cases: Sequence[Case], case: np.ndarray, numbers: Mapping[str, np.ndarray], evaluate: Evaluate
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The values on all cells, and which cells stay inaccurate.

    `case` indexes `cases`. It broadcasts with `numbers`, which include gamma, gamma_re and epsilon.
    """
    shape = np.broadcast_shapes(case.shape, *(array.shape for array in numbers.values()))
    grid = shape or (1,)
    # NumPy is quick along the last axis only, so work with the short ones in front.
    order = tuple(np.argsort(np.minimum(grid, 64), kind="stable").tolist())

    def turned(array: np.ndarray) -> np.ndarray:
        return array.reshape((1,) * (len(grid) - array.ndim) + array.shape).transpose(order)

    case, numbers = turned(case), {name: turned(array) for name, array in numbers.items()}
    results = _Results(grid, order)
    kinds = [(c.distortion is not None, c.cvar, c.sampling is not None) for c in cases]
    for kind in dict.fromkeys(kinds):
        for effort in [None] if kind[2] else Effort:
            suits = np.array(
                [k == kind and _worth_trying(c, effort) for c, k in zip(cases, kinds, strict=True)]
            )
            active = results.pending & suits[case]
            if effort == Effort.FINEST:  # it takes seconds, so it is only for cells that would be flagged
                active &= results.doubtful()
            if not active.any():
                continue
            for box in _split(
                _bounding_box(active), case.shape, 1 if effort is None else _CASES_A_BOOK[effort]
            ):
                _solve_box(cases, case, numbers, evaluate, effort, box, active, results)
            if not results.pending.any():
                break
    values = {name: array.reshape(shape + array.shape[len(grid) :]) for name, array in results.values.items()}
    return values, results.doubtful().transpose(np.argsort(order)).reshape(shape)


def _worth_trying(case: Case, effort: Effort | None) -> bool:
    if effort in (Effort.FINE, Effort.FINEST):
        return case.loss.severity.rough
    if effort is None or case.distortion is None:
        return True
    # A distortion's price is summed from zero, where one window cannot follow a loss with few claims,
    # and under CVaR a price with no finite slope puts the top of the layer in the far tail.
    if case.cvar and case.distortion.slope_at_zero == math.inf:
        return effort >= Effort.TAIL
    return effort >= Effort.LADDER or (case.loss.claims > 25 and (effort == Effort.WIDE or not case.cvar))


def _solve_box(
    cases: Sequence[Case],
    case: np.ndarray,
    numbers: Mapping[str, np.ndarray],
    evaluate: Evaluate,
    effort: Effort | None,
    box: Box,
    active: np.ndarray,
    results: "_Results",
) -> None:
    shared_axes = tuple(axis for axis, length in enumerate(case.shape) if length == 1)
    needed = np.unique(_take(case, box)[_take(active, box).any(axis=shared_axes, keepdims=True)])
    if not len(needed):
        return
    chosen = [cases[index] for index in needed]
    book = _book(chosen, effort)
    aim = np.array([_AIM_ON_A_LATTICE if case.loss.severity.rough else _AIM for case in chosen])
    # The iteration for a distorted price holds many more arrays at once.
    for tile in _split(box, active.shape, _CELLS_A_TILE // (4 if book.distortions else 1)):
        wanted = _take(active, tile)
        if not wanted.any():
            continue
        # A cell that is not wanted borrows another's row, and its answer is dropped.
        row = np.minimum(np.searchsorted(needed, _take(case, tile)), len(needed) - 1)
        cells = {name: _take(array, tile) for name, array in numbers.items()}
        setting = Setting(book, row, cells["gamma"], cells["gamma_re"], cells["epsilon"], chosen[0].cvar)
        parts = evaluate(setting, cells)
        if effort is None:  # sampling error is reported, not refined
            parts = [part._replace(doubt=np.zeros(())) for part in parts]
        results.record(tile, wanted, parts, aim[row])


def _book(cases: Sequence[Case], effort: Effort | None) -> Book:
    if effort is None:
        ((loss, distortion, _, sampling),) = cases
        assert sampling is not None
        return simulate(loss, distortion, sampling)
    table = tabulate([case.loss for case in cases], effort)
    return Book(table, [case.distortion for case in cases if case.distortion])


def _bounding_box(mask: np.ndarray) -> Box:
    if mask.all():
        return tuple(np.arange(length) for length in mask.shape)
    axes = range(mask.ndim)
    return tuple(np.flatnonzero(mask.any(axis=tuple(a for a in axes if a != axis))) for axis in axes)


def _split(box: Box, shape: tuple[int, ...], most: int) -> Iterator[Box]:
    """Boxes that cover `box`, each with at most `most` entries of an array of this shape."""
    lengths = [len(indices) if length > 1 else 1 for indices, length in zip(box, shape, strict=True)]
    size = math.prod(lengths)
    if size <= most:
        yield box
        return
    axis = int(np.argmax(lengths))
    count = min(math.ceil(size / most), lengths[axis])
    # Halving the longest axis keeps boxes squarish, which shares the most work between cells.
    for indices in np.array_split(box[axis], count if lengths[axis] == size or count < 4 else 2):
        yield from _split((*box[:axis], indices, *box[axis + 1 :]), shape, most)


def _index(box: Box, shape: tuple[int, ...]) -> tuple[Any, ...]:
    box = tuple(
        indices if length > 1 else np.zeros(1, int) for indices, length in zip(box, shape, strict=True)
    )
    if all(indices[-1] - indices[0] + 1 == len(indices) for indices in box):
        return tuple(slice(indices[0], indices[-1] + 1) for indices in box)
    return np.ix_(*box)


def _take(array: np.ndarray, box: Box) -> np.ndarray:
    return array[_index(box, array.shape)]


class _Results:
    """The best answer so far in each cell. Arrays lie as the grid does, and are written turned."""

    def __init__(self, grid: tuple[int, ...], order: tuple[int, ...]) -> None:
        self.grid, self.order = grid, order
        self.values: dict[str, np.ndarray] = {}
        self.pending = np.ones([grid[axis] for axis in order], bool)
        self._seen = np.zeros_like(self.pending)
        self._doubts: list[np.ndarray] = []

    def doubtful(self) -> np.ndarray:
        result = np.zeros_like(self.pending)
        if self.pending.any():
            for doubt in self._doubts:
                result |= doubt > 1
        return result

    def record(self, tile: Box, wanted: np.ndarray, parts: Sequence[Part], aim: np.ndarray) -> None:
        index = _index(tile, self.pending.shape)
        seen = self._seen[index]
        fresh = wanted.all() and not seen.any()
        self._doubts = self._doubts or [np.zeros(self.pending.shape, np.float32) for _ in parts]
        pending = self.pending[index] & ~wanted
        for part, doubts in zip(parts, self._doubts, strict=True):
            doubt = np.fmin(part.doubt, 1e30).astype(np.float32)  # an unknown error is a large one
            better = None
            if not fresh:
                before = doubts[index]
                better = wanted & (~seen | (before > aim) & (doubt <= before))
                doubt = np.where(better, doubt, before)
            doubts[index] = doubt
            if doubt.max() > _AIM:
                pending |= wanted & (doubt > aim)
            for name, value in part.values.items():
                for target, layer in self._targets(name, value):
                    target[index] = layer if better is None else np.where(better, layer, target[index])
        self._seen[index] = seen | wanted
        self.pending[index] = pending

    def _targets(self, name: str, value: Any) -> list[tuple[np.ndarray, np.ndarray]]:
        layered = isinstance(value, list)
        if name not in self.values:
            shape, dtype = ((*self.grid, len(value)), float) if layered else (self.grid, value.dtype)
            self.values[name] = np.empty(shape, dtype)
        array = self.values[name]
        if not layered:
            return [(array.transpose(self.order), value)]
        return [(array[..., k].transpose(self.order), layer) for k, layer in enumerate(value)]
