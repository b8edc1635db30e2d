"""The stretch of time that a claims file covers: as the user gives it, or as its dates show it.

Time is counted in months from January of the year 0, with days as fractions of their month.
"""

import calendar
import math
import re
from dataclasses import dataclass

import numpy as np

from gridrun.claims.cells.dates import DAY, YEAR, YEARS, Dates, day_of, read_dates
from gridrun.errors import InputError

# A stretch without claims is outside the file if this many were due in it: by chance, under 1 in 1,000.
_TOO_MANY_MISSING = 7
# Calendar years give way sooner to a shorter run of years, such as July to June, that holds every claim.
_ENOUGH_FOR_SHORTER = 4
_HOLIDAYS = 1 / 3  # of a month: so long a pause at either end means nothing
_NEIGHBOURS = 3  # years that set the pace for a first or last year, few because portfolios grow
# Whole calendar years are free of seasons. They are used alone if they are this share of the time.
_MOSTLY_WHOLE = 0.75
_BETWEEN = r"\s*\.\.+\s*|\s+(?:to|-)\s+|\s*[–—]\s*|(?<=\d{4})[-/:,](?=\d{4})|(?<=-\d\d)[/:,](?=\d{4})"


@dataclass(frozen=True)
class Period:
    start: float
    end: float  # the first moment after it

    @property
    def years(self) -> float:
        return (self.end - self.start) / YEAR

    @property
    def is_calendar(self) -> bool:
        return self.start % YEAR == 0 == self.end % YEAR

    def ends(self) -> tuple[str, str]:
        """Its first and last year, month or day, as `period` takes them."""
        if self.is_calendar:
            length = len("2024")
        elif self.start % 1 == 0 and self.end % 1 == 0:  # whole months
            length = len("2024-12")
        else:
            length = len("2024-12-31")
        return str(day_of(self.start))[:length], str(day_of(self.end - DAY / 2))[:length]

    def __str__(self) -> str:
        first, last = self.ends()
        if len(first) == len("2024-12"):
            first, last = (f"{calendar.month_name[int(end[5:])]} {end[:4]}" for end in (first, last))
        return first if first == last else f"{first} to {last}"

    def holds(self, dates: Dates) -> np.ndarray:
        return (dates.times + dates.unit > self.start + DAY / 2) & (dates.times < self.end - DAY / 2)


def given_period(value: str | float, order: str | None = None) -> Period | float:
    """A period from its first and last year, month or day, or else its length in years."""
    text = str(value).strip()
    if re.fullmatch(r"[\d.]+\s*(?:years?)?", text) and ".." not in text and text.count(".") < 2:
        number = float(text.rstrip("years ").rstrip(".") or 0)
        if number.is_integer() and int(number) in YEARS:
            return Period(YEAR * number, YEAR * (number + 1))
        if number > 0:
            return number
    elif len(parts := re.split(_BETWEEN, text)) == 2:
        ends = [_one_date(part, order) for part in parts]
        if ends[0] and ends[1] and ends[0][0] < ends[1][1]:
            return Period(ends[0][0], ends[1][1])
    raise InputError(
        f"period = {value!r} will not do. Give its first and last year, month or day, such as 2015..2024 or "
        "2019-07-01..2023-06-30, or else a number of years."
    )


def _one_date(text: str, order: str | None) -> tuple[float, float] | None:
    readings = read_dates([text], order, as_written=True).values()
    spans = {(float(dates.times[0]), dates.after(float(dates.times[0]))) for dates in readings}
    return spans.pop() if len(spans) == 1 and not math.isnan(min(spans)[0]) else None


def shown_period(dates: Dates) -> Period:
    """Whole years, from January or another month, if the dates allow it; else the time that they span."""
    times = np.sort(dates.times[~np.isnan(dates.times)])
    if dates.unit == DAY:
        times = np.unique(times)  # one storm brings many claims, and one piece of evidence
    span = Period(float(times[0]), dates.after(float(times[-1])))
    if dates.unit == YEAR:
        return Period(span.start // YEAR * YEAR, span.start // YEAR * YEAR + round(span.years) * YEAR)

    def missing(period: Period) -> tuple[float, float]:
        return _due(times, span, period.start, span.start), _due(times, span, span.end, period.end)

    years = Period(span.start // YEAR * YEAR, math.ceil(span.end / YEAR) * YEAR)
    length = YEAR * math.ceil(span.years - 1e-9)  # rounding must not add a year
    starts = range(math.ceil(span.end - length), math.floor(span.start) + 1)
    # Of equally likely years, those that start with a quarter are the usual ones.
    shifted = min(
        (Period(start, start + length) for start in starts),
        key=lambda period: (sum(missing(period)) + (period.start % 3 > 0), -period.start),
        default=None,
    )
    early, late = missing(years)
    if (
        shifted
        and shifted.years < years.years
        and max(missing(shifted)) < _TOO_MANY_MISSING
        and early + late - sum(missing(shifted)) >= _ENOUGH_FOR_SHORTER
    ):
        return shifted
    if max(early, late) < _TOO_MANY_MISSING:
        return years

    start = years.start if early < _TOO_MANY_MISSING else span.start
    end = years.end if late < _TOO_MANY_MISSING else span.end
    whole = Period(math.ceil(start / YEAR) * YEAR, end // YEAR * YEAR)
    if whole.years >= _MOSTLY_WHOLE * span.years:
        return whole
    months = Period(math.floor(span.start), math.ceil(span.end))
    return months if max(missing(months)) < _TOO_MANY_MISSING else span


def _due(times: np.ndarray, span: Period, start: float, end: float) -> float:
    """The claims to expect in a stretch beside the span, going by the same season of the nearest years."""
    if end - start <= _HOLIDAYS:
        return 0.0
    step = YEAR if start < span.start else -YEAR
    seen = covered = 0.0
    for shift in range(step, step * (_NEIGHBOURS + 1), step):
        low, high = max(start + shift, span.start), min(end + shift, span.end)
        if high > low:
            seen += float(np.diff(np.searchsorted(times, [low - DAY / 2, high - DAY / 2]))[0])
            covered += high - low
    if covered < (end - start) / 2:  # no other year shows that season
        seen, covered = len(times) - 1, span.end - span.start
    return seen * (end - start) / covered
