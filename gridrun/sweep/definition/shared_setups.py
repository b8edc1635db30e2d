"""Rows of a paired axis that need the same set-up, such as the same distribution of the loss.

A study shares a set-up along the axes on which its costly parameters stay the same. So a block's rows are
arranged in two dimensions for it: one row of the rectangle for each set-up, with the cases that have it.
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from gridrun.sweep.definition.columns import Column

_PADDING = 1.125  # a rectangle's longest group of rows over its shortest, at most
_REPEATS = 1.25  # smaller blocks may take this many times the set-ups that the largest would
_MOST_EXCESS = 30  # times its usual set-ups, that a block may take to spare others their repetition


def repeated_setups(codes: np.ndarray, few_rows: int, many_rows: int) -> int:
    """Return how many set-ups a block of `few_rows` repeats on average, that one of `many_rows` would not."""
    first = codes[:many_rows]
    blocks = np.split(first, range(few_rows, len(first), few_rows))
    in_all = sum(np.count_nonzero(np.bincount(block)) for block in blocks)
    return int(in_all - (int(first.max()) + 1)) // len(blocks)


def rectangles(codes: np.ndarray, most_rows: int, *, may_pad: bool) -> Iterator[np.ndarray]:
    """Yield the rows' numbers as matrices, each line of which has one code. A short line repeats its end.

    A matrix has about `most_rows` of them at most, unless it is one line.
    """
    counts = np.bincount(codes)
    order = np.argsort(codes, kind="stable")  # quick for codes of one or two bytes
    starts = np.cumsum(counts) - counts
    left = np.flatnonzero(counts)
    left = left[np.argsort(counts[left], kind="stable")]
    while len(left):
        most = counts[left[0]] * (_PADDING if may_pad else 1)
        groups, left = np.split(left, [np.searchsorted(counts[left], most, side="right")])
        pieces = math.ceil(len(groups) / max(1, most_rows // counts[groups[-1]]))
        # In the order of their codes, so that the next block has the same set-ups together.
        for some in np.array_split(np.sort(groups), pieces):
            lengths = counts[some, None]
            yield order[starts[some, None] + np.minimum(np.arange(lengths.max()), lengths - 1)]


def in_rising_order(
    rows: np.ndarray, mesh: Mapping[str, Column], axis: int, costly: Collection[str]
) -> np.ndarray:
    """Sort each line roughly by the first number that moves along it. That speeds look-ups in a table."""
    for name, values in mesh.items():
        if (
            name not in costly
            and values.dtype.kind == "f"
            and math.prod(values.shape) == values.shape[axis] > 1
        ):
            # With the row in place of a number's last bits, a plain sort does for the slower argsort.
            last_bits = 2 ** values.shape[axis].bit_length() - 1
            keys = np.ravel(values).astype(float, copy=False)[rows].view(np.int64) & ~last_bits | rows
            return np.sort(keys, axis=1) & last_bits
    return rows


def arranged(
    mesh: Mapping[str, Column], axis: int, rows: np.ndarray, costly: Collection[str]
) -> dict[str, Column]:
    """Return the mesh with two dimensions, those of `rows`, in place of one axis."""
    return {
        name: values.reshape((*values.shape[:axis], 1, *values.shape[axis:]))
        if values.shape[axis] == 1
        else values.take(rows[:, :1] if name in costly else rows, axis)
        for name, values in mesh.items()
    }


@dataclass(frozen=True, eq=False)
class InOwnRows(Mapping[str, np.ndarray]):
    """A block's results by output, put back into their own rows from the rectangles that gave them.

    An output is put together each time that it is asked for. So a block that is written one output at a time
    is never in memory twice, and each output is compressed while it is still in the cache.
    """

    shape: tuple[int, ...]  # of the block
    axis: int
    parts: Sequence[tuple[np.ndarray, Mapping[str, np.ndarray]]]  # each rectangle's rows and results

    def __iter__(self) -> Iterator[str]:
        return iter(self.parts[0][1])

    def __len__(self) -> int:
        return len(self.parts[0][1])

    def __getitem__(self, name: str) -> np.ndarray:
        first, axis = self.parts[0][1][name], self.axis
        whole = np.empty(self.shape + first.shape[len(self.shape) + 1 :], first.dtype)
        # This is whole[:, ..., rows] = values, but several times quicker if a row's values are one item.
        item = np.dtype((np.void, whole.itemsize * math.prod(whole.shape[axis + 1 :])))
        starts = np.arange(0, math.prod(whole.shape[: axis + 1]), whole.shape[axis])
        for rows, results in self.parts:
            places = starts[:, None, None] + rows if len(starts) > 1 else rows
            whole.reshape(-1).view(item).put(places, results[name].ravel().view(item))
        return whole


def rows_a_block(codes: np.ndarray, most_rows: int, most_setups: int) -> tuple[int, int]:
    """Return how many rows a block takes, and the set-ups in them, judged by the first block.

    The codes count up as new set-ups occur. A block passes `most_setups` only where smaller ones would
    repeat much of their work, as when a few thousand distributions are shuffled over a million rows.
    """
    setups = np.maximum.accumulate(codes[:most_rows], dtype=np.intp) + 1
    setups = setups[: np.searchsorted(setups, _MOST_EXCESS * most_setups, side="right")]
    rows = int(np.searchsorted(setups, most_setups, side="right"))
    while setups[rows - 1] / rows > _REPEATS * setups[-1] / len(setups):
        rows = 2 * rows if 4 * rows <= len(setups) else len(setups)
    return rows, int(setups[rows - 1])
