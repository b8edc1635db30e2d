"""Rows that give a figure for their year, such as its exposure, whether they are claims or not."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridrun.claims.rows.lines import LineLabels
from gridrun.errors import InputError

EVERY_NUMBER = {"totals": "keep", "text": "drop"}  # a year's figure may well equal the sum of two others
_SAME = 1e-6  # relative: single precision


@dataclass(frozen=True)
class Dated:
    """Numbers, each beside a date or a year as it was written."""

    source: str  # in words
    values: np.ndarray
    dates: Sequence[Any]
    rows: np.ndarray
    lines: LineLabels | None = None

    def by_year(self, name: str, years: np.ndarray, line: object) -> dict[int, float]:
        """One number for each year: the line's own, if the lines differ. `years` may be NaN."""
        try:
            return self._agreed(name, years, ~np.isnan(years))
        except InputError:
            if self.lines is None or line is None:
                raise
            return self._agreed(name, years, ~np.isnan(years) & self.lines.rows_of(line))

    def _agreed(self, name: str, years: np.ndarray, taken: np.ndarray) -> dict[int, float]:
        values, rows = self.values[taken], self.rows[taken]
        if (negative := values < 0).any():
            raise InputError(
                f"The {name} in {self.source} is negative in row {rows[negative][0]}. Correct it."
            )
        distinct, first, place = np.unique(years[taken].astype(int), return_index=True, return_inverse=True)
        if (differs := np.abs(values - values[first][place]) > _SAME * values).any():
            other = int(differs.argmax())
            one = first[place[other]]
            raise InputError(
                f"The {name} in {self.source} varies within {distinct[place[other]]}: {values[one]:.10g} in "
                f"row {rows[one]}, and {values[other]:.10g} in row {rows[other]}. It must be one number for "
                "the whole portfolio in each year. If it goes by line, give --line-column; if by policy "
                "year, name those years with --date-column, or their first and last month with --period."
            )
        return dict(zip(distinct.tolist(), values[first].tolist(), strict=True))
