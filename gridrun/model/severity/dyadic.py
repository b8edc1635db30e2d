"""Sums of polynomials that live on dyadic panels, whose widths are powers of 2. `betas` builds on this.

The panel `index` of a `level` runs from index / 2^level to (index + 1) / 2^level. So its halves are the
panels 2 index and 2 index + 1 of the next level. A polynomial is given by its values at the NODES of its
panel, which lie along the first axis.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

DEGREE = 8  # high enough that a smooth density needs few panels
# Lobatto's points. They include the ends, so a function that only falls or rises cannot hide between them.
# From NumPy 2.5, roots have a complex type even if all are real.
NODES = (np.concatenate([[-1], legendre.Legendre.basis(DEGREE).deriv().roots().real, [1]]) + 1) / 2
# This turns values at the NODES into Legendre coefficients, of which the first is the mean over the panel.
TO_LEGENDRE = np.linalg.inv(legendre.legvander(2 * NODES - 1, DEGREE))
# These turn them into the values at the NODES of the lower and of the upper half of the panel.
_TO_HALVES = [legendre.legvander(NODES + side - 1, DEGREE) @ TO_LEGENDRE for side in (0, 1)]
_MOST_BATCHES = 32  # of one level that wait to be added up, which bounds the memory
_LONG_RUN = 6  # columns of one panel in a row. Such runs are quicker to add up first


class OnPanels(NamedTuple):
    """Numbers on some panels of one level. `values` has a column for each entry of `panels`."""

    panels: np.ndarray
    values: np.ndarray


_NO_PANELS = OnPanels(np.empty(0, np.int64), np.empty((DEGREE + 1, 0)))


class Sums:
    """A running total of columns of numbers, for each panel of each level."""

    def __init__(self) -> None:
        self._batches: dict[int, list[OnPanels]] = defaultdict(list)

    def add(self, level: int, panels: np.ndarray, values: np.ndarray) -> None:
        """Add each column of `values` to its panel of that level. A panel may occur many times."""
        if not len(panels):
            return
        self._batches[level].append(_summed(OnPanels(panels, values)))
        if len(self._batches[level]) > _MOST_BATCHES:
            self._batches[level] = [_summed(_joined(self._batches[level]))]

    def by_level(self) -> dict[int, OnPanels]:
        """Return the totals so far, from the coarsest level to the finest."""
        return {level: _summed(_joined(batches)) for level, batches in sorted(self._batches.items())}


def _joined(batches: list[OnPanels]) -> OnPanels:
    """Return the batches side by side, without adding anything up."""
    if len(batches) == 1:
        return batches[0]
    return OnPanels(
        np.hstack([each.panels for each in batches]), np.hstack([each.values for each in batches])
    )


def _summed(batch: OnPanels) -> OnPanels:
    """Return each panel once, in rising order, with the sum of its columns."""
    panels, values = batch
    starts = np.flatnonzero(np.append(True, panels[1:] != panels[:-1]))
    if _LONG_RUN * len(starts) <= len(panels):
        panels, values = panels[starts], np.add.reduceat(values, starts, axis=1)
    span = int(np.ptp(panels)) + 1
    if span > 4 * len(panels):  # too sparse to count on all the panels between, so sort them
        distinct, place = np.unique(panels, return_inverse=True)
        return OnPanels(distinct, np.array([np.bincount(place, row) for row in values]))
    place = panels - panels.min()
    used = np.flatnonzero(np.bincount(place, minlength=span))
    return OnPanels(used + panels.min(), np.array([np.bincount(place, row)[used] for row in values]))


# The work in hand on one level: some rows of a table, and a panel on which each has yet to be added.
Pairs = tuple[np.ndarray, np.ndarray]


def halve(
    starts: dict[int, Pairs],
    highest_t: np.ndarray,
    add: Callable[[int, np.ndarray, np.ndarray], np.ndarray],
    finest: int,
) -> None:
    """Offer the pairs to `add`, level by level. The panel of a pair that it does not take is halved.

    `starts` has the pairs that join on each level. A row needs no panel from its `highest_t` up.
    """
    none = row, panel = np.empty(0, np.intp), np.empty(0, np.int64)
    for level in range(min(starts), finest + 1):
        new_rows, new_panels = starts.get(level, none)
        row = np.concatenate([row, row, new_rows])
        panel = np.concatenate([2 * panel, 2 * panel + 1, new_panels])
        in_range = np.flatnonzero(panel * 2.0**-level < highest_t[row])
        row, panel = row[in_range], panel[in_range]
        if len(row):
            to_halve = np.flatnonzero(~add(level, row, panel))
            row, panel = row[to_halve], panel[to_halve]


def ranges(starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return the ranges of `counts[k]` whole numbers from `starts[k]` up, one after the other."""
    place_in_range = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    return np.repeat(starts, counts) + place_in_range


def flattened(sums: Sums, coarsest: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the sum of all levels on panels that do not overlap: their edges, and the values on each.

    The levels are gone through from coarse to fine. A panel hands its polynomial down to its two halves if
    it has finer panels inside, or if its level is below `coarsest`. A gap becomes a panel with the value 0.
    """
    by_level = sums.by_level()
    levels = range(min(*by_level, coarsest), max(*by_level, coarsest) + 1)
    with_finer_inside = {levels[-1]: _NO_PANELS.panels}
    for level in reversed(levels[1:]):
        in_use = np.append(with_finer_inside[level], by_level.get(level, _NO_PANELS).panels)
        with_finer_inside[level - 1] = np.unique(in_use // 2)

    lefts, rights, final_values = [], [], []
    handed_down = _NO_PANELS
    for level in levels:
        on_level = _joined([handed_down, by_level.get(level, _NO_PANELS)])
        panels, values = _summed(on_level) if len(on_level.panels) else on_level
        halved = np.isin(panels, with_finer_inside[level]) | (level < coarsest)
        lefts.append(panels[~halved] * 2.0**-level)
        rights.append((panels[~halved] + 1) * 2.0**-level)
        final_values.append(values[:, ~halved])
        handed_down = OnPanels(
            np.append(2 * panels[halved], 2 * panels[halved] + 1),
            np.hstack([matrix_product(to_half, values[:, halved]) for to_half in _TO_HALVES]),
        )

    edges = np.unique(np.concatenate(lefts + rights))
    values = np.zeros((DEGREE + 1, len(edges) - 1))
    values[:, np.searchsorted(edges, np.concatenate(lefts))] = np.hstack(final_values)
    return edges, values


def matrix_product(matrix: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return `matrix @ values`, rounded alike whatever the number of threads."""
    return np.einsum("ij,jk->ik", matrix, values)
