"""Cutting a grid of cells into boxes, without broadcasting the arrays that lie on it."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

Box = tuple[np.ndarray, ...]  # the indices to take on each axis


def bounding_box(mask: np.ndarray) -> Box:
    if mask.all():
        return tuple(np.arange(length) for length in mask.shape)
    axes = range(mask.ndim)
    return tuple(np.flatnonzero(mask.any(axis=tuple(a for a in axes if a != axis))) for axis in axes)


def split(box: Box, shape: tuple[int, ...], most: int) -> Iterator[Box]:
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
        yield from split((*box[:axis], indices, *box[axis + 1 :]), shape, most)


def index_of(box: Box, shape: tuple[int, ...]) -> tuple[Any, ...]:
    box = tuple(
        indices if length > 1 else np.zeros(1, int) for indices, length in zip(box, shape, strict=True)
    )
    if all(indices[-1] - indices[0] + 1 == len(indices) for indices in box):
        return tuple(slice(indices[0], indices[-1] + 1) for indices in box)
    return np.ix_(*box)


def take(array: np.ndarray, box: Box) -> np.ndarray:
    return array[index_of(box, array.shape)]
