"""Runs of lattice cells on which the survival function is flat or straight, so that one panel serves each.

A fine lattice has a million cells, and a panel for each would make tables large and slow to search. Here the
cells are cut into blocks of 4, 8, 16, ... cells, and a line is fitted to every block. The runs are the
longest blocks whose lines are good enough. See "Observed claims" in the manual's Method.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

_SHORTEST = 4  # cells in a block
_LONGEST = 1024  # longer runs would save few panels, and their limited means would be less accurate
_FEWEST_BLOCKS = 64  # blocks stop growing at so few, so that part of a lattice can be replaced by a finer one


class Runs(NamedTuple):
    """On each run a line stands for S. It has the mean of the run's cells, so it keeps the integral."""

    first: np.ndarray  # the index of the run's first cell
    length: np.ndarray  # in cells
    mean: np.ndarray
    drop: np.ndarray  # of the line, from end to end
    misfit: np.ndarray  # a bound on the line's distance from S, at the centres of the cells

    @property
    def last_cell(self) -> np.ndarray:
        return self.first + self.length - 1


class _Blocks(NamedTuple):
    """The blocks of one length follow each other from the first cell. Each has a line, as in `Runs`."""

    length: int
    mean: np.ndarray
    drop: np.ndarray
    misfit: np.ndarray
    flat: np.ndarray  # whether S is constant on the block, within the noise
    fits: np.ndarray  # whether it is flat, or else straight enough


def runs_of(
    survival: np.ndarray, noise: np.ndarray, allowed_shift_at: Callable[[np.ndarray], np.ndarray]
) -> Runs:
    """Return runs that cover all cells, in order. A cell in no block that fits is a run by itself.

    `survival` and `noise` are S and its error on each cell. `allowed_shift_at` gives, for indices of cells,
    how many cells a line may move a quantile there.
    """
    groups = []
    covered = np.zeros(0, bool)  # whether each block is a run, or lies in a longer one
    for blocks in reversed(_blocks_of_each_length(survival, noise, allowed_shift_at)):
        covered = _for_parts(covered, parts_each=2, count=len(blocks.fits))
        chosen = _blocks_to_use(survival, blocks, covered)
        covered[chosen] = True
        groups.append(_as_runs(blocks, chosen))

    single = np.flatnonzero(~_for_parts(covered, parts_each=_SHORTEST, count=len(survival)))
    zeros = np.zeros(len(single))
    groups.append(Runs(single, np.ones_like(single), survival[single], drop=zeros, misfit=zeros))
    runs = Runs(*(np.concatenate(field) for field in zip(*groups, strict=True)))
    order = np.argsort(runs.first, kind="stable")
    return Runs(*(field[order] for field in runs))


def _blocks_of_each_length(
    survival: np.ndarray, noise: np.ndarray, allowed_shift_at: Callable[[np.ndarray], np.ndarray]
) -> list[_Blocks]:
    """Return the blocks of 4, 8, 16, ... cells, each length made from the one before.

    If a block's halves have the means a and b, its line passes through those at the halves' centres. It
    has the mean (a + b) / 2, and drops by a - b over each half. Where a half's own line drops by d, the two
    lines part by at most |d - (a - b)| / 2, and that is added to the half's misfit. A line moves a quantile
    by its misfit over its slope.
    """
    at_ends = allowed_shift_at(np.arange(0, len(survival) + _LONGEST, _LONGEST))
    allowed_shift = np.minimum(at_ends[:-1], at_ends[1:])  # for each block of the greatest length

    # Start with pairs of cells, which a line fits exactly.
    length = 2
    left_mean, right_mean = _halves(survival)
    mean = (left_mean + right_mean) / 2
    drop = 2 * (left_mean - right_mean)
    misfit = np.zeros(len(mean))
    noise, _ = _halves(noise)

    result = []
    while length < _LONGEST and len(mean) > _FEWEST_BLOCKS:
        length *= 2
        left_mean, right_mean = _halves(mean)
        left_drop, right_drop = _halves(drop)
        left_misfit, right_misfit = _halves(misfit)
        half_drop = left_mean - right_mean
        misfit = np.maximum(
            left_misfit + np.abs(left_drop - half_drop) / 2, right_misfit + np.abs(right_drop - half_drop) / 2
        )
        noise = np.minimum(*_halves(noise))
        mean = (left_mean + right_mean) / 2
        drop = 2 * half_drop
        flat = misfit + np.abs(half_drop) <= noise
        allowed_share = np.repeat(allowed_shift / length, _LONGEST // length)[: len(drop)]  # of the block
        straight = misfit < allowed_share * drop
        result.append(_Blocks(length, mean, drop, misfit, flat, fits=flat | straight))
    return result


def _blocks_to_use(survival: np.ndarray, blocks: _Blocks, covered: np.ndarray) -> np.ndarray:
    """Return the indices of the blocks that become runs: those that fit and lie in no longer run.

    A sloping line may overshoot at its ends, and claim a level that S reaches only outside the block. That
    is harmless if S reaches it nearby. Past a flat part of S it would be far away, so that block is refused.
    """
    candidates = np.flatnonzero(blocks.fits & ~covered)
    usable = blocks.flat[candidates]
    sloping = candidates[~usable]
    mean, drop, misfit = blocks.mean[sloping], blocks.drop[sloping], blocks.misfit[sloping]
    first_cell = sloping * blocks.length
    nearby = (misfit * blocks.length / drop).astype(np.intp) + 1  # the line's own shift, in cells
    survival_before = survival.take(first_cell - nearby, mode="clip")
    survival_after = survival.take(first_cell + blocks.length - 1 + nearby, mode="clip")
    usable[~usable] = (mean + drop / 2 <= survival_before) & (mean - drop / 2 >= survival_after)
    return candidates[usable]


def _as_runs(blocks: _Blocks, chosen: np.ndarray) -> Runs:
    """Return the chosen blocks as runs. A flat block's drop is mere noise, so it becomes misfit."""
    drop = blocks.drop[chosen]
    spurious_drop = np.where(blocks.flat[chosen], drop, 0)
    return Runs(
        first=chosen * blocks.length,
        length=np.full(len(chosen), blocks.length),
        mean=blocks.mean[chosen],
        drop=drop - spurious_drop,
        misfit=blocks.misfit[chosen] + np.abs(spurious_drop) / 2,
    )


def _halves(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the first and the second of each pair of neighbours. An odd one at the end is left out."""
    return values[:-1:2], values[1::2]


def _for_parts(covered: np.ndarray, parts_each: int, count: int) -> np.ndarray:
    """Return for `count` parts whether their block is covered. Parts left over at the end are in no block."""
    left_over = count - parts_each * len(covered)
    return np.append(np.repeat(covered, parts_each), np.zeros(left_over, bool))
