"""Sobol indices of a full grid, exactly, from one pass over its blocks.

For a set u of axes, V(u) is the variance of the means over all other axes. Every index is a sum of such
variances, and each needs only the sums over the other axes, squared and added up once they are complete.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import xarray as xr

from gridrun.analysis import grid

Axes = frozenset[str]

OPEN_SUMS = 50_000_000  # unfinished sums held at a time: 400 MB. Past that the grid is read again.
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
    cuts = grid.cut(values, dims, grid.BLOCK_VALUES / 2)
    origin = None
    mean_squares: dict[Axes, float] = {}
    for order, sets in _passes(cuts, wanted):
        sums = _Sums(values.sizes, cuts, sets)  # type: ignore[arg-type]
        for block, data in _read_ahead(values, {dim: cuts[dim] for dim in order}):
            # Centring on a typical value keeps the squares from swamping the variance.
            with np.errstate(all="ignore"):
                origin = float(data.mean(dtype=float)) if origin is None else origin
                sums.add(block, np.subtract(data, origin, dtype=float, order="C"))
        mean_squares |= sums.mean_squares
        mean = (origin or 0.0) + sums.total / values.size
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


def _read_ahead(
    values: xr.DataArray, cuts: dict[str, list[slice]]
) -> Iterator[tuple[grid.Block, np.ndarray]]:
    """Each block, while the next is being read."""
    blocks = list(grid.blocks(cuts))

    def read(block: grid.Block) -> np.ndarray:
        return values.variable.isel(block).values

    with ThreadPoolExecutor(1) as reader:
        ahead = reader.submit(read, blocks[0])
        for place, block in enumerate(blocks, start=1):
            data = ahead.result()
            if place < len(blocks):
                ahead = reader.submit(read, blocks[place])
            yield block, data


class _Sums:
    """For each set of axes, the mean square of the means over the other axes."""

    def __init__(self, sizes: Mapping[str, int], cuts: Mapping[str, Sequence[slice]], sets: list[Axes]):
        self.dims = list(sizes)
        self.cells = math.prod(sizes.values())
        self.sets = sorted(sets, key=len, reverse=True)
        self.terms = {u: math.prod(sizes[dim] for dim in sizes if dim not in u) for u in sets}
        self.parts = {u: math.prod(len(cuts[dim]) for dim in sizes if dim not in u) for u in sets}
        self.open: dict[tuple[Axes, tuple[int, ...]], tuple[np.ndarray, int]] = {}
        self.mean_squares = dict.fromkeys(sets, 0.0)
        self.total = 0.0

    def add(self, block: grid.Block, data: np.ndarray) -> None:
        known = {frozenset(self.dims): data}
        for u in self.sets:
            sums = self._summed(known, u)
            key = (u, tuple(block[dim].start for dim in self.dims if dim in u))
            earlier, parts = self.open.pop(key, (None, 0))
            sums = sums if earlier is None else earlier + sums
            if parts + 1 < self.parts[u]:
                self.open[key] = (sums, parts + 1)
            else:
                flat = sums.ravel()
                self.mean_squares[u] += float(np.einsum("i,i", flat, flat)) / self.terms[u] / self.cells
        self.total += self._summed(known, frozenset()).item()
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
    else:
        sums = np.ones(length) @ data.reshape(before, length, after)
    return sums.reshape(*data.shape[:axis], 1, *data.shape[axis + 1 :])
