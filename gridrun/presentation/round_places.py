"""Which values of a long axis to show, if there is room for only some: those that a reader looks for."""

import heapq
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

_DIGITS = 6  # a value that needs more is not round, and a float32 has no more
_NOISE = 1e-12  # relative: steps of 0.1 lead to 0.30000000000000004


def round_places(values: np.ndarray, count: int, pinned: Iterable[int] = ()) -> np.ndarray:
    """Return `count` places on an axis, or all if it has no more. Numbers come in rising order.

    The ends come first, then the `pinned` places in their order, then the values that are round at the
    scale of the remaining room. What room is left goes to the widest gaps.
    """
    is_numeric = values.dtype.kind in "fiu"
    order = np.argsort(values, kind="stable") if is_numeric else np.arange(len(values))
    if len(values) <= count:
        return order
    rank_of = np.argsort(order)
    roundness = _roundness(values[order]) if is_numeric else np.zeros(len(values))
    roundest = np.argsort(-roundness, kind="stable")[:count]
    landmarks = roundest[roundness[roundest] >= (len(values) - 1) / max(count - 1, 1)]
    wanted = dict.fromkeys([0, len(values) - 1, *rank_of[list(pinned)].tolist(), *landmarks.tolist()])
    return order[_with_gaps_filled(sorted(list(wanted)[:count]), count, roundness)]


def _roundness(rising: np.ndarray) -> np.ndarray:
    """Return, for each value, how many steps of the axis lie between it and the next one that is as round.

    A value's unit is the largest of ..., 0.05, 0.1, 0.5, 1, ... that divides it. Its roundness is that unit
    over the axis's step there. So 0.3 is rounder than 0.25, and on a logarithmic axis 10 is as round as 100.
    """
    noise = max(_NOISE, 2 * float(np.finfo(rising.dtype).eps)) if rising.dtype.kind == "f" else 0
    rising = rising.astype(float)
    with np.errstate(all="ignore"):  # zero, infinite and repeated values are dealt with at the end
        step, units = np.gradient(rising), np.zeros(len(rising))
        leading = 10 ** np.floor(np.log10(abs(rising) * (1 + noise)))
        for digits in range(_DIGITS):
            for factor in (1, 0.5):
                unit = factor * leading / 10**digits
                divides = abs(rising - unit * np.round(rising / unit)) <= max(noise, _NOISE) * abs(rising)
                units = np.where(divides, np.maximum(units, unit), units)
        roundness = np.nan_to_num(np.round(units / step, 3), posinf=0)
        return np.where(abs(rising) < _NOISE * np.nan_to_num(step, posinf=0), np.inf, roundness)


def _with_gaps_filled(kept: list[int], count: int, roundness: np.ndarray) -> list[int]:
    """Split the widest gap at the roundest value of its middle half, until `count` ranks are kept."""
    gaps = [(low - high, low, high) for low, high in pairwise(kept)]
    heapq.heapify(gaps)
    while len(kept) < count:
        _, low, high = heapq.heappop(gaps)
        margin = max(1, (high - low) // 4)
        middle = np.arange(low + margin, high - margin + 1)
        middle = middle[np.argsort(abs(2 * middle - low - high), kind="stable")]
        # A unit under one step is an accident of the digits.
        rank = int(middle[np.maximum(roundness[middle], 1).argmax()])
        kept = [*kept, rank]
        heapq.heappush(gaps, (low - rank, low, rank))
        heapq.heappush(gaps, (rank - high, rank, high))
    return sorted(kept)
