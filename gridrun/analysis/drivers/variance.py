"""Sobol indices of a full grid, exactly, from one pass over its blocks.

For a set u of axes, V(u) is the variance of the means over all other axes. Every index is a sum of such
variances, and each needs only the sums over the other axes, squared and added up once they are complete.
"""

import math
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from gridrun.analysis.results import grid

Axes = frozenset[str]
Partial = dict[Axes, np.ndarray]  # one block's sums over the axes outside each set

OPEN_SUMS = 50_000_000  # unfinished sums held at a time: 400 MB. Past that the grid is read again.
_THREADS = min(8, 1 + (os.cpu_count() or 1))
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
    origin = float(values.variable[tuple(size // 2 for size in values.shape)].values)
    mean_squares: dict[Axes, float] = {}
    with threadpool_limits(1, "blas"), np.errstate(all="ignore"):
        for order, sets in _passes(cuts, wanted):
            sums = _Sums(values, origin, cuts, sets)
            for block, partial in _in_threads(sums.of_block, grid.blocks({dim: cuts[dim] for dim in order})):
                sums.add(block, partial)
            mean_squares |= sums.mean_squares
    mean = origin + sums.total / values.size
    closed = {u: square - mean_squares[frozenset()] for u, square in mean_squares.items()}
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


def _passes(cuts: Mapping[str, Sequence[slice]], wanted: set[Axes]) -> Iterator[tuple[list[str], list[Axes]]]:
    """Orders in which to visit the blocks, each with the sets whose unfinished sums then fit in memory."""
    sizes = {dim: parts[-1].stop for dim, parts in cuts.items()}

    def open_sums(u: Axes, order: list[str]) -> int:
        # Sums stay open for as long as the outermost dimension that they run over is being visited.
        waiting = [place for place, dim in enumerate(order) if dim not in u and len(cuts[dim]) > 1]
        if not waiting:
            return 0
        outer = order[: waiting[0]]
        return math.prod(max(p.stop - p.start for p in cuts[d]) if d in outer else sizes[d] for d in u)

    order = sorted(cuts, key=lambda dim: -sizes[dim])
    left = sorted(wanted, key=sorted)
    while left:
        left.sort(key=lambda u: open_sums(u, order))
        held = np.cumsum([open_sums(u, order) for u in left])
        count = max(1, int(np.searchsorted(held, OPEN_SUMS, side="right")))
        yield order, left[:count]
        left = left[count:]
        order = sorted(order, key=lambda dim: not left or dim not in left[0])


def _in_threads(
    work: Callable[[grid.Block], Partial], blocks: Iterable[grid.Block]
) -> Iterator[tuple[grid.Block, Partial]]:
    """The work on each block, in order, and never more than a few blocks ahead."""
    with ThreadPoolExecutor(_THREADS) as threads:
        ahead: deque[tuple[grid.Block, Future[Partial]]] = deque()
        for block in blocks:
            ahead.append((block, threads.submit(work, block)))
            if len(ahead) > _THREADS:
                first, future = ahead.popleft()
                yield first, future.result()
        yield from ((block, future.result()) for block, future in ahead)


class _Sums:
    """For each set of axes, the mean square of the means over the other axes."""

    def __init__(
        self, values: xr.DataArray, origin: float, cuts: Mapping[str, Sequence[slice]], sets: list[Axes]
    ):
        self.cells, self.origin, self.dims = values.size, origin, grid.names(values.dims)
        self.sets = sorted(sets, key=len, reverse=True)
        self.terms = {u: math.prod(values.sizes[dim] for dim in self.dims if dim not in u) for u in sets}
        self.parts = {u: math.prod(len(cuts[dim]) for dim in self.dims if dim not in u) for u in sets}
        self.open: dict[tuple[Axes, tuple[int, ...]], tuple[np.ndarray, int]] = {}
        self.mean_squares = dict.fromkeys(sets, 0.0)
        self.total = 0.0
        self.read = grid.block_reader(values, cuts)

    def of_block(self, block: grid.Block) -> Partial:
        """Read a block, and sum it in every way that is needed."""
        data = self.read(block)
        with np.errstate(all="ignore"):
            known = {frozenset(self.dims): np.subtract(data, self.origin, dtype=float, order="C")}
            return {u: self._summed(known, u) for u in (*self.sets, frozenset())}

    def add(self, block: grid.Block, partial: Partial) -> None:
        self.total += partial[frozenset()].item()
        for u in self.sets:
            key = (u, tuple(block[dim].start for dim in self.dims if dim in u))
            sums, parts = self.open.pop(key, (partial[u], 0))
            if parts:  # The first part may be another set's too, so it is not added to in place.
                sums = np.add(sums, partial[u], out=sums if parts > 1 else None)
            if parts + 1 < self.parts[u]:
                self.open[key] = (sums, parts + 1)
            else:
                self.mean_squares[u] += float(np.vdot(sums, sums)) / self.terms[u] / self.cells
        if not math.isfinite(self.total + sum(self.mean_squares.values())):
            raise NotFiniteError

    def _summed(self, known: dict[Axes, np.ndarray], u: Axes) -> np.ndarray:
        """The block's sums over the axes outside u, from the smallest array of sums that it can start at."""
        have = min((v for v in known if u <= v), key=lambda v: known[v].size)
        while have != u:
            data = known[have]
            axis = max((self.dims.index(dim) for dim in have - u), key=lambda axis: data.shape[axis])
            have = have - {self.dims[axis]}
            known[have] = _sum(data, axis)
        return known[u]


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
