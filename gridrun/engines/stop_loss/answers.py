"""The bookkeeping of `refinement`: the best answer so far in each cell, and which cells need a better one."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gridrun.engines.stop_loss.tiles import Box, index_of
from gridrun.engines.stop_loss.tolerances import REFINED

UNKNOWN_ERROR = 1e30  # stands for a scaled error that is NaN or infinite, and fits in a float32


class Answer(NamedTuple):
    """Outputs that share one error test, and so are taken from the same table.

    Each value is an array on the cells. An output with one more dimension is a list of such arrays.
    """

    values: Mapping[str, Any]
    scaled_error: np.ndarray  # the error estimate divided by its tolerance


class BestAnswers:
    """The best answers so far in each cell of a grid.

    The arrays in `values` have the grid's own axes. All masks and boxes have them in the working order
    `axis_order`. An output that one tile has answered in full is a read-only view of that answer, so that
    what cells share is not written out before it is needed.
    """

    def __init__(self, grid: tuple[int, ...], axis_order: tuple[int, ...]) -> None:
        self.grid = grid
        self.axis_order = axis_order
        self.values: dict[str, np.ndarray] = {}
        self.pending = np.ones([grid[axis] for axis in axis_order], bool)  # the cells that want a finer table
        self._answered = np.zeros_like(self.pending)
        self._scaled_errors: list[np.ndarray] = []  # one array for each of a cell's answers

    def inaccurate(self) -> np.ndarray:
        """Return which cells have an answer that misses its tolerance."""
        inaccurate = np.zeros_like(self.pending)
        if self.pending.any():
            for scaled_error in self._scaled_errors:
                inaccurate |= scaled_error > 1
        return inaccurate

    def record(self, tile: Box, wanted: np.ndarray, answers: Sequence[Answer], aim: np.ndarray) -> None:
        """Take in the answers from one more table, for the cells of the tile in the mask `wanted`.

        An answer whose scaled error is at most `aim` is final. Any other gives way to a new one that is no
        worse. A cell stays pending until all of its answers are final.
        """
        index = index_of(tile, self.pending.shape)
        answered = self._answered[index]
        takes_all = wanted.all() and not answered.any()  # the usual case, which needs no masks
        if not self._scaled_errors:
            self._scaled_errors = [np.zeros(self.pending.shape, np.float32) for _ in answers]
        pending = self.pending[index] & ~wanted
        for answer, scaled_errors in zip(answers, self._scaled_errors, strict=True):
            if takes_all and np.max(answer.scaled_error) < REFINED:  # then its error is never asked for again
                self._write(answer, index, None)
                continue
            error = np.fmin(answer.scaled_error, UNKNOWN_ERROR).astype(np.float32)
            replaced = None
            if not takes_all:
                earlier_error = scaled_errors[index]
                replaced = wanted & (~answered | ((earlier_error > aim) & (error <= earlier_error)))
                error = np.where(replaced, error, earlier_error)
            scaled_errors[index] = error
            if error.max() > REFINED:  # no aim is lower than this
                pending |= wanted & (error > aim)
            if replaced is None or replaced.any():
                self._write(answer, index, replaced)
        self._answered[index] = answered | wanted
        self.pending[index] = pending

    def _write(self, answer: Answer, index: tuple[Any, ...], replaced: np.ndarray | None) -> None:
        """Store the values of an answer in the cells `replaced`, or in all of the tile if that is None."""
        is_whole_grid = replaced is None and self.pending[index].shape == self.pending.shape
        for name, value in answer.values.items():
            if is_whole_grid and not isinstance(value, list):
                spread = np.broadcast_to(value, self.pending.shape)
                self.values[name] = spread.transpose(np.argsort(self.axis_order))
                continue
            for stored, new in self._destinations(name, value):
                stored[index] = new if replaced is None else np.where(replaced, new, stored[index])

    def _destinations(self, name: str, value: Any) -> list[tuple[np.ndarray, np.ndarray]]:
        """Pair each array of an output with the view, in the working order, into which it is written."""
        if isinstance(value, list):
            if name not in self.values:
                self.values[name] = np.empty((*self.grid, len(value)))
            stored = self.values[name]
            return [(stored[..., k].transpose(self.axis_order), part) for k, part in enumerate(value)]
        if name not in self.values:
            self.values[name] = np.empty(self.grid, value.dtype)
        elif not self.values[name].flags.writeable:
            self.values[name] = self.values[name].copy()
        return [(self.values[name].transpose(self.axis_order), value)]
