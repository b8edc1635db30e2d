"""How claims change from one age to the next, as the years that have reached both ages show it.

Amounts lie on a ladder of sizes, each a few per cent above the one before. The lowest rung is 0.
"""

import math
from dataclasses import dataclass

import numpy as np

_FINEST, _MOST_RUNGS = 0.04, 300  # the least step in the logarithm of the size, unless it takes more rungs
_BELOW, _ABOVE = 3, 15  # the ladder reaches so many times beyond the claims
_NEIGHBOURS = 16  # claims of like size, whose changes a claim may repeat
# A rise is scaled to the claim's size, but by no more than this. A token reserve of 1 that became 50,000
# says nothing of a claim of 1,000.
_MOST_SCALED = 4
_FARTHEST = 10  # times a claim's size: the trend of the factors with the size is carried no further
_DOUBT = 2  # in that trend: as if so many more claims, each a factor of e from the middle, had shown none


@dataclass(frozen=True)
class Ladder:
    sizes: np.ndarray
    step: float  # in the logarithm

    @classmethod
    def spanning(cls, smallest: float, largest: float) -> "Ladder":
        """Return one on which `smallest` lies midway between two rungs."""
        step = max(_FINEST, math.log(largest / smallest * _BELOW * _ABOVE) / _MOST_RUNGS)
        below, above = (math.ceil(math.log(ratio) / step) for ratio in (_BELOW, largest / smallest * _ABOVE))
        return cls(np.append(0, smallest * np.exp(step * (np.arange(-below, above) + 0.5))), step)

    def first_above(self, floors: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.sizes, floors, side="right")

    def nearest(self, amounts: np.ndarray, first: np.ndarray | int) -> np.ndarray:
        """Return the rung of each amount, but none below `first`."""
        rungs = np.searchsorted(self.sizes * math.exp(self.step / 2), amounts)
        return rungs.clip(first, len(self.sizes) - 1)

    def split(self, amounts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the rung below each amount, and the share that the next must get to keep the mean."""
        below = (np.searchsorted(self.sizes, amounts, side="right") - 1).clip(0, len(self.sizes) - 2)
        return below, ((amounts - self.sizes[below]) / np.diff(self.sizes)[below]).clip(0, 1)


def changes(ladder: Ladder, before: np.ndarray, after: np.ndarray, closes: np.ndarray) -> np.ndarray:
    """Return the probabilities with which an open claim moves from each rung to each other in a year.

    The arguments describe the open claims of older years at this age. A claim on a rung changes in the same
    proportion as one of them, drawn from those nearest to it in size. So the changes keep their spread, and
    may depend on the size in any way. The largest claims have only smaller neighbours, and are often those
    that were overestimated. So each neighbour's factor is moved along the trend of the factors with the size.

    The result has the axes: rung before, whether the claim is closed after, and rung after.
    """
    count = len(ladder.sizes)
    if not len(before):
        return np.stack([np.eye(count), np.zeros((count, count))], axis=1)
    order = np.argsort(before, kind="stable")
    before, after, closes = before[order], after[order], closes[order]

    # Each rung takes the claims that are on it, and enough on both sides to make up the number.
    on_rung = ladder.nearest(before, 1)
    first, stop = (np.searchsorted(on_rung, np.arange(count), side=side) for side in ("left", "right"))
    taken = np.maximum(stop - first, min(_NEIGHBOURS, len(before)))
    first = ((first + stop - taken + np.arange(count) % 2) // 2).clip(0, len(before) - taken)
    # Claims of one size, such as a standard reserve, are taken all or not at all.
    stop = np.searchsorted(before, before[first + taken - 1], side="right")
    first = np.searchsorted(before, before[first])
    taken = stop - first
    rung = np.repeat(np.arange(count), taken)
    like = np.arange(len(rung)) + np.repeat(stop - np.cumsum(taken), taken)

    size, ratios = ladder.sizes[rung], (after / before)[like]
    by_size = (size / before[like]).clip(1 / _FARTHEST, _FARTHEST) ** _slope(before, after)
    change = np.where(ratios == 1, 0, ratios * by_size - 1)
    below, share = ladder.split(
        size + change * np.where(change > 0, np.minimum(size, _MOST_SCALED * before[like]), size)
    )
    cell = (2 * rung + closes[like]) * count + below
    chances = np.bincount(
        np.append(cell, cell + 1), np.append(1 - share, share) / np.tile(taken[rung], 2), 2 * count * count
    )
    return chances.reshape(count, 2, count)


def _slope(before: np.ndarray, after: np.ndarray) -> float:
    """Return the power of the size by which the factors of the larger claims vary. `before` is in order.

    It is the least-squares slope in the logarithms, drawn towards 0 where few claims have changed.
    """
    changed = np.flatnonzero((after != before) & (after > 0))
    larger = changed[-max(len(changed) // 2, 2 * _NEIGHBOURS) :]
    if len(larger) < 4:
        return 0.0
    logs, log_factors = np.log(before[larger]), np.log(after[larger] / before[larger])
    logs -= logs.mean()
    return float(np.clip(logs @ log_factors / (logs @ logs + _DOUBT), -1, 0.5))


def entries(
    ladder: Ladder, amounts: np.ndarray, is_closed: np.ndarray, year: np.ndarray, first: np.ndarray
) -> np.ndarray:
    """Return the number of the claims on each rung, where `first` is each year's lowest.

    The result has the axes: year, whether the claim is closed, and rung.
    """
    count = len(ladder.sizes)
    below, share = ladder.split(np.maximum(amounts, ladder.sizes[first[year]]))
    cell = (2 * year + is_closed) * count + below
    numbers = np.bincount(np.append(cell, cell + 1), np.append(1 - share, share), 2 * count * len(first))
    return numbers.reshape(len(first), 2, count)
