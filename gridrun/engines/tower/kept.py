"""What the insurer keeps of all its lines: of each group under the same layers, and of each year table."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridrun.engines.tower.retained import Band, Retained
from gridrun.engines.tower.staircase import SAME_AMOUNT, Staircase
from gridrun.model.frequency import Frequency
from gridrun.model.years import Atoms, Years, added_up


def totals_in_band(years: Years, start: float, width: float) -> np.ndarray:
    """Of each year. An event on the retention stays there, however a quota share rounds the two."""
    reaching = slice(np.searchsorted(years.losses, start * (1 + SAME_AMOUNT), "right"), None)
    return np.bincount(
        years.year[reaching], np.minimum(years.losses[reaching] - start, width), len(years.chances)
    )


class RetainedYears(NamedTuple):
    years: Years
    bands: tuple[Band, ...]

    def atoms(self) -> Atoms:
        outside, kept = self.years.totals.copy(), 0.0
        for band in self.bands:
            totals = totals_in_band(self.years, band.start, band.width)
            outside -= totals
            kept = kept + band.kept(totals)
        return self.years.by_year(np.where(outside > SAME_AMOUNT * self.years.totals, outside, 0) + kept)


@dataclass(frozen=True)
class Kept:
    """The parts are independent but for the common factor. The tables are wholly so."""

    parts: tuple[Retained, ...]
    tables: tuple[RetainedYears, ...] = ()

    @cached_property
    def years(self) -> list[Atoms]:
        return [table.atoms() for table in self.tables]

    @cached_property
    def frequency(self) -> Frequency:
        """Of the claims of all parts."""
        each = [part.portfolio.frequency for part in self.parts]
        return Frequency(math.fsum(frequency.mean for frequency in each), each[0].cv if each else 0.0)

    def staircase(self) -> Staircase | None:
        """The exact law of the net loss, if it takes few enough values."""
        if len(self.parts) == 1 and not self.tables:
            return self.parts[0].staircase()
        if len(self.parts) > 1 and self.frequency.cv:
            return None
        listed = []
        for part in self.parts:
            if (own := part.staircase()) is None:
                return None
            listed.append(Atoms(own.amounts, -np.diff(own.reached)))
        total = added_up([*listed, *self.years])
        return None if total is None else Staircase(*total.in_order())
