"""Runs of lattice cells on which a survival function is flat or straight, so that one panel serves each."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

_LONGEST = 1024  # cells; longer runs would save few panels, and their limited means would be less sharp
_FEWEST = 64  # runs to a lattice, so that part of it can be replaced by a finer one


class Runs(NamedTuple):
    """Each run's line has the mean of its cells, so it keeps the integral."""

    first: np.ndarray
    length: np.ndarray
    mean: np.ndarray
    drop: np.ndarray  # of the line, from end to end
    miss: np.ndarray  # a bound on its distance from the values, at the cells' centres


def runs_of(
    survival: np.ndarray, noise: np.ndarray, tolerance_at: Callable[[np.ndarray], np.ndarray]
) -> Runs:
    """The longest that are flat within `noise`, or whose line moves no level past a tolerance in cells.

    Runs of 4, 8, 16, ... cells are each made from two halves. Cells that are in none stand alone.
    """
    at_ends = tolerance_at(np.arange(0, len(survival) + _LONGEST, _LONGEST))
    tolerance = np.minimum(at_ends[:-1], at_ends[1:])
    left, right = _halves(survival)
    mean, drop, miss = (left + right) / 2, 2 * (left - right), np.zeros(len(left))
    noise, count, levels = _halves(noise)[0], 2, []
    while count < _LONGEST and len(mean) > _FEWEST:
        left, right = _halves(mean)
        half_drop, count = left - right, 2 * count
        # The joint line meets that of each half in its middle, and parts from it towards its ends.
        misses = (
            own_miss + np.abs(own_drop - half_drop) / 2
            for own_miss, own_drop in zip(_halves(miss), _halves(drop), strict=True)
        )
        miss, noise = np.maximum(*misses), np.minimum(*_halves(noise))
        mean, drop = (left + right) / 2, 2 * half_drop
        flat = miss + np.abs(half_drop) <= noise
        straight = miss < np.repeat(tolerance / count, _LONGEST // count)[: len(drop)] * drop
        levels.append((count, mean, drop, miss, flat, flat | straight))

    parts, taken = [], np.zeros(0, bool)
    for count, mean, drop, miss, flat, fits in reversed(levels):
        taken = _spread(taken, 2, len(fits))
        new = np.flatnonzero(fits & ~taken)
        sloping = new[~flat[new]]
        fits[sloping] = _stays_within(
            survival, sloping * count, count, mean[sloping], drop[sloping], miss[sloping]
        )
        new = new[fits[new]]
        taken |= fits
        levelled = np.where(flat[new], drop[new], 0)
        misses_now = miss[new] + np.abs(levelled) / 2
        parts.append((new * count, np.full(len(new), count), mean[new], drop[new] - levelled, misses_now))
    alone = np.flatnonzero(~_spread(taken, 4, len(survival)))
    parts.append((alone, np.ones_like(alone), survival[alone], np.zeros(len(alone)), np.zeros(len(alone))))
    fields = [np.concatenate(field) for field in zip(*parts, strict=True)]
    order = np.argsort(fields[0], kind="stable")
    return Runs(*(field[order] for field in fields))


def _stays_within(
    survival: np.ndarray, first: np.ndarray, count: int, mean: np.ndarray, drop: np.ndarray, miss: np.ndarray
) -> np.ndarray:
    """Whether the levels at a line's ends are reached nearby. Past a flat stretch they would be far away."""
    near = (miss * count / drop).astype(np.intp) + 1
    before, after = (survival.take(cell, mode="clip") for cell in (first - near, first + count - 1 + near))
    return (mean + drop / 2 <= before) & (mean - drop / 2 >= after)


def _halves(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return values[:-1:2], values[1::2]


def _spread(taken: np.ndarray, times: int, length: int) -> np.ndarray:
    """From runs to their parts. Those left over at the end are in no longer run."""
    return np.append(np.repeat(taken, times), np.zeros(length - times * len(taken), bool))
