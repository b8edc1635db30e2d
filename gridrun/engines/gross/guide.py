"""A guide table, which finds a panel without a search where a neighbour of the right one will do."""

import numpy as np

from gridrun.engines.gross.table import LossTable

_INTERVALS = 2048  # into which a key's range is cut; they are about as fine as the panels that matter


class Guide:
    """For evenly spaced values of a key, a guide holds the panel whose left end has the nearest key.

    `key` has a value for each panel of the table, and never falls along a row. The values go from zero to
    each row's `highest`.
    """

    def __init__(self, table: LossTable, key: np.ndarray, highest: np.ndarray) -> None:
        self._entries_a_unit = _INTERVALS / highest
        entries = np.arange(_INTERVALS + 1.0)
        nearest = []
        for row, entries_a_unit in enumerate(self._entries_a_unit):
            panels = table.panels_of(row)
            key_of_row = key[panels][:-1]  # without the marker at infinity
            place = np.interp(entries / entries_a_unit, key_of_row, np.arange(float(len(key_of_row))))
            nearest.append(place.round() + panels.start)
        self._panels = np.concatenate(nearest).astype(np.intp)

    def nearest(self, row: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Return a panel of the row whose key is about the value. A NaN is treated as zero."""
        # This runs many times for every cell of a sweep, so it rounds and clips in place.
        place = values * self._entries_a_unit[row]
        place += 0.5
        np.fmax(place, 0, out=place)
        np.fmin(place, _INTERVALS, out=place)
        entry = place.astype(np.intp)
        entry += row * (_INTERVALS + 1)
        return self._panels.take(entry, mode="clip")  # quicker than checking what is in range already
