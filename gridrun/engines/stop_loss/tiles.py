"""Cutting a grid of cells into boxes, without broadcasting the arrays that lie on it.

An array on the grid has length 1 on each axis that does not move it, and a part of it keeps that length.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

Box = tuple[np.ndarray, ...]  # the rising indices to take on each axis


def bounding_box(mask: np.ndarray) -> Box:
    """Return the smallest box that holds all the cells of the mask."""
    if mask.all():
        return tuple(np.arange(length) for length in mask.shape)
    box = []
    for axis in range(mask.ndim):
        other_axes = tuple(other for other in range(mask.ndim) if other != axis)
        box.append(np.flatnonzero(mask.any(axis=other_axes)))
    return tuple(box)


def split(box: Box, shape: tuple[int, ...], most: int) -> Iterator[Box]:
    """Yield boxes that cover `box`, each with at most `most` entries of an array of this shape."""
    lengths = [len(indices) if length > 1 else 1 for indices, length in zip(box, shape, strict=True)]
    size = math.prod(lengths)
    if size <= most:
        yield box
        return
    longest = int(np.argmax(lengths))
    parts = min(math.ceil(size / most), lengths[longest])
    has_several_axes = lengths[longest] < size
    if has_several_axes and parts >= 4:
        parts = 2  # halving the longest axis keeps boxes squarish, which shares the most work between cells
    for indices in np.array_split(box[longest], parts):
        yield from split((*box[:longest], indices, *box[longest + 1 :]), shape, most)


def index_of(box: Box, shape: tuple[int, ...]) -> tuple[Any, ...]:
    """Return the NumPy index of the box in an array of this shape. It is slices, if they can say it."""
    box = tuple(
        indices if length > 1 else np.zeros(1, int) for indices, length in zip(box, shape, strict=True)
    )
    has_no_gaps = all(indices[-1] - indices[0] + 1 == len(indices) for indices in box)
    if has_no_gaps:
        return tuple(slice(indices[0], indices[-1] + 1) for indices in box)
    return np.ix_(*box)


def take(array: np.ndarray, box: Box) -> np.ndarray:
    """Return the part of the array that lies in the box."""
    return array[index_of(box, array.shape)]
