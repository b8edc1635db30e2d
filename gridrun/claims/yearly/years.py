"""The years by which claims are indexed, and how much of each the file covers."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gridrun.claims.cells.dates import DAY, YEAR, Dates
from gridrun.claims.keys import option
from gridrun.claims.reading import Claims
from gridrun.claims.yearly.bands import year_bands
from gridrun.claims.yearly.claim_rate import count_by_year
from gridrun.claims.yearly.period import Period, given_period
from gridrun.errors import InputError
from gridrun.text.labels import quoted

_SAME_LENGTH = 0.1  # years: a given length may be rounded


@dataclass(frozen=True)
class Calendar:
    dates: Dates  # of all claims
    order: str  # of day, month and year, in which they were read
    period: Period
    start: float = 0.0  # months from 1 January to the start of a year, which is named after that start

    def years_of(self, dates: Dates) -> np.ndarray:
        """NaN for a date that could not be read."""
        return (dates.times + DAY / 2 - (0 if dates.is_yearly else self.start)) // YEAR

    def shares(self, period: Period | None = None) -> dict[int, float]:
        """For each year that the period touches, the share of it that is covered."""
        period = period or self.period
        start, end = (period.start - self.start) / YEAR, (period.end - self.start) / YEAR
        shares = {y: min(end, y + 1) - max(start, y) for y in range(int(start), int(end) + 1)}
        return {year: share for year, share in shares.items() if share > DAY / YEAR / 2}

    def by_policy_year(self) -> "Calendar":
        """With years that start when the period does."""
        return replace(self, start=self.period.start % YEAR)

    def named(self, year: int) -> str:
        return f"{year}/{(year + 1) % 100:02}" if self.start else str(year)


def calendar_of(read: Claims, keys: Mapping[str, Any], asked: str) -> Calendar:
    """By calendar year, unless the file's own years are evidently not. `asked` is the key that needs it."""
    if len(read.date_columns) != 1:
        found = " or ".join(map(quoted, read.date_columns))
        raise InputError(
            f"{asked} needs the year of each claim, and {quoted(read.name)} has "
            f"{f'dates in column {found}' if found else 'no column of dates that is recognised'}. Name the "
            f"column with {option('date_column', read.date_columns[0] if found else 'NAME')}."
        )
    if bands := year_bands(read.dates):
        raise InputError(
            f"{asked} needs the year of each claim, and column {quoted(read.date_columns[0])} has bands of "
            f"years, such as {quoted(bands.example)}. Give each claim its own year, or remove {asked}."
        )
    given = given_period(keys["period"], keys.get("date_order")) if "period" in keys else None
    counted = count_by_year(
        read.dates,
        read.rows,
        keys.get("date_order"),
        given=given if isinstance(given, Period) else None,
        name=f"column {quoted(read.date_columns[0])}",
        readings=read.readings,
    )
    assert counted.span is not None
    calendar = Calendar(read.readings[counted.order], counted.order, counted.span)
    if isinstance(given, float) and abs(given - calendar.period.years) > _SAME_LENGTH:
        raise InputError(
            f"period = {given:g} does not say which years the file covers, and {asked} needs to know. Give "
            f"its ends, such as {option('period', '..'.join(calendar.period.ends()))}. For a year that is "
            "missing from the file, give an exposure of 0."
        )
    # From July 2019 to June 2023, claims of 2019 to 2022 are dated by their policy year.
    if calendar.dates.is_yearly and np.nanmax(calendar.years_of(calendar.dates)) < max(calendar.shares()):
        return calendar.by_policy_year()
    return calendar
