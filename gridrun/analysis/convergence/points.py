"""The usable points of many curves. Arrays have a row for each size and a column for each curve."""

from functools import cached_property

import numpy as np


class Points:
    """Curves on log axes. A row of -1 stands for no point.

    Most curves are usable over one range of sizes, and then a point's neighbours need no looking up.
    """

    def __init__(self, x: np.ndarray, values: np.ndarray, usable: np.ndarray) -> None:
        self.x, self.usable, self.all_usable = x, usable, bool(usable.all())
        self.y = np.log(values if self.all_usable else np.where(usable, values, 1.0))
        self._numbers = np.arange(1, len(x) + 1, dtype=_row_type(usable))[:, None]
        self.last = (usable * self._numbers).max(0) - 1
        self.first = len(x) - np.maximum((usable * self._numbers[::-1]).max(0), 1)
        self._has_gaps = bool((count(usable) <= self.last - self.first).any())

    def up_to(self, rows: np.ndarray) -> np.ndarray:
        """Each curve's last point in this row or an earlier one, for rows up to its last."""
        found = at_rows(self._latest, np.maximum(rows, 0)) if self._has_gaps else rows
        return np.where(rows < self.first, -1, found)

    def from_row(self, rows: np.ndarray) -> np.ndarray:
        """Each curve's first point in this row or a later one."""
        return at_rows(self._earliest, rows) if self._has_gaps else np.maximum(rows, self.first)

    def before(self, rows: np.ndarray, distance: float) -> np.ndarray:
        """Each curve's last point that lies at least this far before the row."""
        earlier = np.searchsorted(self.x, self.x - distance, side="right") - 1
        return self.up_to(np.append(earlier, -1).astype(rows.dtype).take(rows))

    def following(self, array: np.ndarray) -> np.ndarray:
        """For each row but the last, the array at the next point, where `begin_steps`."""
        return np.take_along_axis(array, self._earliest[1:], 0) if self._has_gaps else array[1:]

    @property
    def begin_steps(self) -> np.ndarray:
        """For each row but the last, whether it has a point that another follows."""
        return self.usable[:-1] & (self._numbers[:-1] <= self.last)

    @cached_property
    def _latest(self) -> np.ndarray:
        return np.maximum.accumulate(self.usable * self._numbers) - 1

    @cached_property
    def _earliest(self) -> np.ndarray:
        from_end = np.maximum.accumulate(self.usable[::-1] * self._numbers)[::-1]
        return len(self.x) - np.maximum(from_end, 1)


def at_rows(array: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """One value of each curve."""
    return array.take(rows.astype(np.intp) * len(rows) + np.arange(len(rows)))


def count(holds: np.ndarray) -> np.ndarray:
    return holds.view(np.int8).sum(0, dtype=_row_type(holds))


def _row_type(array: np.ndarray) -> np.dtype:
    """The smallest integers that hold any row, since the time goes with the bytes."""
    return np.min_scalar_type(-len(array) - 2)
