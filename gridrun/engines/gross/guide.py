"""A look-up that finds a panel without a search, where a neighbour of the right one will do."""

import numpy as np

from gridrun.engines.gross.table import LossTable

_STEPS = 2048  # about as fine as the panels that matter


class Guide:
    """For even steps of a key that rises along each row, up to `highest`: the nearest start of a panel."""

    def __init__(self, table: LossTable, key: np.ndarray, highest: np.ndarray) -> None:
        self._per_unit, steps = _STEPS / highest, np.arange(_STEPS + 1.0)
        panels = [
            np.interp(steps / per_unit, key[run][:-1], np.arange(run.stop - run.start - 1.0)).round()
            + run.start
            for run, per_unit in zip(table.runs(), self._per_unit, strict=True)
        ]
        self._panels = np.concatenate(panels).astype(np.intp)

    def nearest(self, row: np.ndarray, values: np.ndarray) -> np.ndarray:
        place = values * self._per_unit[row]
        place += 0.5
        step = np.fmin(np.fmax(place, 0, out=place), _STEPS, out=place).astype(np.intp)
        step += row * (_STEPS + 1)
        return self._panels.take(step, mode="clip")  # quicker than checking what is in range already
