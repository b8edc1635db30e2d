"""Sobol indices of a full grid, exactly, from one pass over its blocks.

For a set u of axes, V(u) is the variance of the means over all other axes. Every index is a sum of such
variances, and each needs only the sums over the other axes, squared and added up once they are complete.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import combinations
from typing import NamedTuple

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from gridrun.analysis.drivers.passes import Axes, Cuts, passes, readings
from gridrun.analysis.results import grid, workers

_THREADS = 8  # more would wait for Python's lock
_ROUNDING = 1e-13  # a standard deviation this small beside the mean is no variation


class NotFiniteError(ValueError):
    """The grid has NaN or infinite cells."""


@dataclass(frozen=True)
class Decomposition:
    mean: float
    variance: float
    first_order: np.ndarray
    total: np.ndarray
    second_order: np.ndarray  # symmetric, with NaN on the diagonal


def decompose(values: xr.DataArray) -> Decomposition:
    """The indices of each dimension, with every cell weighted equally. All are 0 if nothing varies."""
    dims = grid.names(values.dims)
    everything = frozenset(dims)
    pairs = [frozenset(pair) for pair in combinations(dims, 2)]
    singles = [frozenset([dim]) for dim in dims]
    wanted = {frozenset(), everything, *singles, *pairs, *(everything - single for single in singles)}
    cuts = grid.cut(values, dims, grid.BLOCK_VALUES / 8)
    # Centring on a value from the grid keeps the squares from swamping the variance.
    origin = float(workers.load(values.variable[tuple(size // 2 for size in values.shape)]).values)
    blocks, sums = _Blocks(values, origin, cuts), _Sums(cuts)
    with threadpool_limits(1, "blas"), np.errstate(all="ignore"):
        for ordered, sets in passes(cuts, wanted):
            (_on_cluster if workers.is_remote(values) else _here)(blocks, ordered, sets, sums)
    # In order of size, so that it does not matter which was finished first.
    totals = {u: sum(sorted(finished)) for u, finished in sums.finished.items()}
    if not math.isfinite(sum(totals.values())):
        raise NotFiniteError
    offset = totals.pop(frozenset()) / values.size
    mean, closed = origin + offset, {frozenset[str](): 0.0}
    for u, squares in totals.items():
        terms = math.prod(values.sizes[dim] for dim in everything - u)
        closed[u] = squares / terms / values.size - offset**2
    variance = closed[everything] if closed[everything] > (_ROUNDING * mean) ** 2 else 0.0

    def shares(parts: Sequence[float]) -> np.ndarray:
        found = np.array(parts) / variance if variance else np.zeros(len(parts))
        return np.where(found < _ROUNDING, 0.0, np.minimum(found, 1.0))

    second = np.full((len(dims), len(dims)), np.nan)
    upper = np.triu_indices(len(dims), 1)
    second[upper] = second.T[upper] = shares(
        [closed[p] - sum(closed[frozenset([d])] for d in p) for p in pairs]
    )
    return Decomposition(
        mean=mean,
        variance=variance,
        first_order=shares([closed[single] for single in singles]),
        total=shares([closed[everything] - closed[everything - single] for single in singles]),
        second_order=second,
    )


class _Part(NamedTuple):
    """The sums of some blocks over the axes outside a set."""

    axes: Axes
    start: dict[str, int]  # of the first block
    sums: np.ndarray
    blocks: int = 1


class _Sums:
    """Adds up parts. Of a complete one only the sum of its squares is kept, or for no axes the sum itself."""

    def __init__(self, cuts: Cuts) -> None:
        self._counts = {dim: len(parts) for dim, parts in cuts.items()}
        self.open: dict[tuple[Axes, tuple[int, ...]], _Part] = {}
        self.finished: dict[Axes, list[float]] = defaultdict(list)

    def add(self, parts: Iterable[_Part]) -> None:
        for part in parts:
            u, key = part.axes, tuple(part.start[dim] for dim in self._counts if dim in part.axes)
            if so_far := self.open.pop((u, key), None):
                # A single block's sums may be another set's too, so they are not added to in place.
                sums = np.add(so_far.sums, part.sums, out=so_far.sums if so_far.blocks > 1 else None)
                part = so_far._replace(sums=sums, blocks=so_far.blocks + part.blocks)
            if part.blocks < math.prod(count for dim, count in self._counts.items() if dim not in u):
                self.open[u, key] = part
            else:
                self.finished[u].append(float(np.vdot(part.sums, part.sums)) if u else part.sums.item())

    def take_over(self, other: "_Sums") -> None:
        for u, finished in other.finished.items():
            if not math.isfinite(sum(finished)):
                raise NotFiniteError
            self.finished[u] += finished
        self.add(other.open.values())


@dataclass
class _Blocks:
    values: xr.DataArray
    origin: float
    cuts: Cuts

    @cached_property
    def _read(self) -> Callable[[grid.Block], np.ndarray]:
        return grid.block_reader(self.values, self.cuts)

    def summed(
        self, kept: list[Axes], sent: list[Axes], run: Iterable[grid.Block]
    ) -> tuple[_Sums, list[_Part]]:
        """A task: read some blocks, and sum each in every way that is needed."""
        sums, apart = _Sums(self.cuts), []
        with np.errstate(all="ignore"):
            for block in run:
                centred = np.subtract(self._read(block), self.origin, dtype=float, order="C")
                known, start = (
                    {frozenset(self.cuts): centred},
                    {dim: part.start for dim, part in block.items()},
                )
                sums.add(_Part(u, start, self._over_others(known, u)) for u in kept)
                apart += [_Part(u, start, self._over_others(known, u)) for u in sent]
        return sums, apart

    def _over_others(self, known: dict[Axes, np.ndarray], u: Axes) -> np.ndarray:
        """The longest axes are summed first, whatever other sets are wanted."""
        if u not in known:
            lengths = dict(zip(self.cuts, known[frozenset(self.cuts)].shape, strict=True))
            last = min((dim for dim in lengths if dim not in u), key=lengths.__getitem__)
            known[u] = _sum(self._over_others(known, u | {last}), list(lengths).index(last))
        return known[u]


def _here(blocks: _Blocks, ordered: Cuts, sets: list[Axes], sums: _Sums) -> None:
    runs = ([block] for block in grid.blocks(ordered))
    for found, _ in workers.in_threads(partial(blocks.summed, sets, []), runs, _THREADS):
        sums.take_over(found)


def _on_cluster(blocks: _Blocks, ordered: Cuts, sets: list[Axes], sums: _Sums) -> None:
    """The blocks are added in the same order as `_here`. The bits differ only where tasks share a sum."""
    for runs, kept, sent in readings(ordered, sets):
        parts = []
        for found, apart in workers.each(partial(blocks.summed, kept, sent), runs, blocks.values):
            sums.take_over(found)
            parts += apart
        sums.add(sorted(parts, key=lambda part: tuple(part.start.values())))


def _sum(data: np.ndarray, axis: int) -> np.ndarray:
    """`data.sum(axis, keepdims=True)`, but not slow where the axis and those after it are short."""
    before, length, after = math.prod(data.shape[:axis]), data.shape[axis], math.prod(data.shape[axis + 1 :])
    if length == 1:
        return data
    if length * after <= 64:
        sums = data.reshape(before, -1) @ np.tile(np.eye(after), (length, 1))
    elif length < 8:
        sums = data.sum(axis)
    else:
        sums = np.ones(length) @ data.reshape(before, length, after)
    return sums.reshape(*data.shape[:axis], 1, *data.shape[axis + 1 :])
