"""When a file's claims were valued, and which years of loss that leaves to develop.

Time is counted in months, as in `yearly.period`. A valuation's time is the end of its day, month or year.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gridrun.claims.cells.dates import DAY, YEAR, day_of, read_dates
from gridrun.claims.columns.layout import cell_text
from gridrun.claims.keys import BY_YEAR, option
from gridrun.claims.phrases import listed_rows
from gridrun.claims.reading import Claims
from gridrun.claims.yearly.by_year import year_table
from gridrun.claims.yearly.period import Period
from gridrun.claims.yearly.years import Calendar, calendar_of
from gridrun.errors import InputError
from gridrun.text.labels import quoted

NEAR = 1.5  # months by which a valuation may miss its anniversary
_OLDEST = 80  # years. An older claim has a placeholder for its date
_AGE = re.compile(r"[^\W\d]*[ _]?(\d{1,3}(?:\.\d+)?) ?[^\W\d]*")
_STRAY = 30  # times fewer rows than the valuation before it has
_QUIET_END = 4  # months: the last losses of a year that is just over are often not yet reported


@dataclass(frozen=True)
class Timeline:
    calendar: Calendar  # its period has the years that are developed
    valued: float  # the time of the last valuation
    # The last valuation of a yearly series. It is earlier than `valued` if that is out of step with the rest.
    anchor: float
    times: np.ndarray | None  # of each of the file's valuations, if claims have several
    remarks: tuple[str, ...]

    @property
    def years(self) -> np.ndarray:
        return np.array(list(self.calendar.shares()))

    def ages(self, time: float) -> np.ndarray:
        """Return the age of each year of loss at that time, in years from its start."""
        return np.round(time - self.calendar.start - YEAR * self.years) / YEAR


def timeline_of(read: Claims, keys: Mapping[str, Any], folder: Path, *, by_triangle: bool) -> Timeline:
    """A triangle can carry a year that is half over to its end, where given factors need a whole one."""
    calendar = _calendar(read, keys, folder)
    losses = calendar.dates.times
    valued, times, on_the_date = _valued(read, keys, calendar)
    anchor = _anchor(times[times <= valued]) if by_triangle and times is not None else valued

    def year_end(time: float) -> float:
        return calendar.start + YEAR * math.ceil((time - calendar.start) / YEAR - 1e-9)

    period, last_loss = calendar.period, float(np.nanmax(losses))
    # Few claims of the last months are known yet, so the dates cannot show where the period ends.
    is_given = isinstance(keys.get("period"), str)
    end = period.end if is_given or valued > last_loss + YEAR + NEAR else year_end(last_loss + DAY)
    if end > valued - NEAR:
        end = year_end(end)
    youngest = YEAR / 2 if by_triangle else YEAR
    end = min(end, year_end(anchor + NEAR - youngest))
    if end <= period.start:
        raise InputError(
            f"The claims are valued at {_date(valued)}, when no year of {period} is old enough to develop. "
            "Give a longer period."
        )
    period = Period(period.start, end)
    if (valued - period.start) / YEAR > _OLDEST:
        raise InputError(
            f"The date of loss in row {read.rows[np.nanargmin(losses)]} is over {_OLDEST} years before the "
            "last valuation. Correct it, or give the years to develop with --period."
        )
    if (
        isinstance(length := keys.get("period"), float)
        and length < _OLDEST
        and abs(length - period.years) > 0.1
    ):
        raise InputError(
            f"period = {length:g} does not say which years the file covers, and development needs to know. "
            f"Give its ends, such as {option('period', '..'.join(period.ends()))}."
        )
    remarks = [on_the_date]
    if end > valued + NEAR:
        remarks.append("The last year is not over, so its unreported claims include those yet to occur.")
    return Timeline(replace(calendar, period=period), valued, anchor, times, tuple(remarks))


def _calendar(read: Claims, keys: Mapping[str, Any], folder: Path) -> Calendar:
    """Years start when the period does, unless a table goes by calendar years."""
    period = keys.get("period")
    is_length = isinstance(period, float) and period < _OLDEST
    calendar = calendar_of(
        read, {k: v for k, v in keys.items() if k != "period" or not is_length}, "development"
    )
    tables = [year_table(name, keys, folder) for name in BY_YEAR if name in keys]
    if any(table.straddles for table in tables):
        return calendar.by_policy_year()
    if tables or read.by_year or calendar.period.years % 1 or calendar.dates.is_yearly:
        return calendar
    return calendar.by_policy_year()


def _valued(
    read: Claims, keys: Mapping[str, Any], calendar: Calendar
) -> tuple[float, np.ndarray | None, str]:
    """Return the time of the last valuation, the times of all, and a sentence on where they come from."""
    given = _times([keys["valuation_date"]], None)[0] if "valuation_date" in keys else None
    if given is not None and math.isnan(given):
        raise InputError(f'valuation_date = {keys["valuation_date"]!r} is no date. Write it as "2025-06-30".')
    if read.valuations:
        times, how = _valuation_times(read, keys, calendar)
        # A table may be filled up with zeros where its valuations are still to come.
        valued = float(times[read.valuations.amounts != 0].max(initial=times.min()))
        _refuse_stray(times, valued, read.valuations.rows)
        if given is not None and abs(given - valued) > NEAR:
            raise InputError(f"The file's last valuation is at {_date(valued)}. Remove valuation_date.")
        return valued, times, f"{how}The last valuation is at {_date(valued)}."
    last_loss = float(np.nanmax(calendar.dates.times))
    in_file = _times(read.valued_at, keys.get("date_order")) if read.valued_at else np.empty(0)
    if given is not None or not np.isnan(in_file).all():
        valued = float(np.nanmax(in_file) if given is None else given)
        _refuse_early(calendar.dates.times >= valued, read.rows, _date(valued))
        return valued, None, f"The claims are valued at {_date(valued)}."
    valued = calendar.start + YEAR * ((last_loss - calendar.start) // YEAR + 1)
    if not calendar.dates.is_yearly and last_loss < valued - _QUIET_END and calendar.period.end < valued:
        valued = math.floor(last_loss / 3 + 1) * 3  # the end of its quarter
    remedy = option("valuation_date", _date(valued + YEAR))
    return (
        valued,
        None,
        f"The claims are taken as valued at {_date(valued)}. If not, give it, as in {remedy}.",
    )


def _valuation_times(read: Claims, keys: Mapping[str, Any], calendar: Calendar) -> tuple[np.ndarray, str]:
    valuations = read.valuations
    assert valuations
    losses, how = calendar.dates.times[valuations.claim], ""
    if (ages := _ages(valuations.written, valuations.column)) is not None:
        starts = calendar.start + YEAR * calendar.years_of(calendar.dates)[valuations.claim]
        times = np.nan_to_num(starts, nan=calendar.period.start) + ages[valuations.when]
        first = cell_text(valuations.written[int(ages.argmin())])
        how = f"The age {first} is taken as {ages.min():g} months from the start of the year of loss. "
    else:
        times = _times(valuations.written, keys.get("date_order"))[valuations.when]
        if calendar.dates.is_yearly and all(cell_text(cell).isdecimal() for cell in valuations.written):
            times = times + calendar.start
    if (unread := np.isnan(times)).any():
        first_row = int(unread.argmax())
        raise InputError(
            f"Row {valuations.rows[first_row]} has {quoted(valuations.written[valuations.when[first_row]])} "
            f"in column {quoted(valuations.column)}, which is neither a date nor an age. Correct it."
        )
    if (is_early := (times <= losses + DAY / 2) & (valuations.amounts != 0)).any():
        _refuse_early(
            is_early, valuations.rows, quoted(valuations.written[valuations.when[is_early.argmax()]])
        )
    return times, how


def _refuse_stray(times: np.ndarray, valued: float, rows: np.ndarray) -> None:
    """A mistyped last valuation would make every year seem older than it is."""
    is_last = (times > valued - NEAR) & (times <= valued)
    before = times[times <= valued - NEAR].max(initial=-math.inf)
    if _STRAY * np.count_nonzero(is_last) < np.count_nonzero(times == before):
        named = list(dict.fromkeys(rows[is_last].tolist()))
        raise InputError(
            f"The last valuation, at {_date(valued)}, stands only in {listed_rows(named)}, while the other "
            f"claims end at {_date(before)}. Correct it, or give {option('skip_rows', named[:20])}."
        )


def _refuse_early(is_early: np.ndarray, rows: np.ndarray, valuation: str) -> None:
    if is_early.any():
        named = list(dict.fromkeys(rows[is_early].tolist()))
        raise InputError(
            f"A valuation comes before its loss in {listed_rows(named)}: the first is {valuation}. Correct "
            f"the dates, or leave such rows out, as in {option('skip_rows', named[:20])}."
        )


def _times(cells: Sequence[Any], order: str | None) -> np.ndarray:
    """Return the end of each day, month, quarter or year. It is NaN for a cell that is none of them."""
    dates = next(iter(read_dates(cells, order, as_written=True).values()))
    return np.array([time if math.isnan(time) else dates.after(time) for time in dates.times.tolist()])


def _ages(cells: Sequence[Any], heading: str) -> np.ndarray | None:
    """Return the cells as months since the start of the year of loss, or None if they are no ages."""
    found = [_AGE.fullmatch(cell_text(cell)) for cell in cells]
    if not all(found):
        return None
    numbers = np.array([float(match[1]) for match in found if match])
    step = float(np.diff(np.unique(numbers)).min(initial=max(numbers.max(), 1)))
    if re.search("month|monat|mois|mth", heading.lower()) or step >= 3:
        months = 1
    elif numbers.min() > 4:  # years of two digits
        return None
    else:
        months = 3 if re.search("quart|qtr", heading.lower()) else YEAR
    return months * (numbers + (step if numbers.min() == 0 else 0))


def anniversaries(times: np.ndarray, anchor: float) -> np.ndarray:
    """Return the valuation nearest to the anchor and to each year before it, or NaN where none is near."""
    distinct = np.unique(times)
    wanted = anchor - YEAR * np.arange(int((anchor + NEAR - distinct[0]) // YEAR) + 1)
    nearest = distinct[np.abs(distinct - wanted[:, None]).argmin(axis=1)]
    return np.where(np.abs(nearest - wanted) <= NEAR, nearest, np.nan)


def _anchor(times: np.ndarray) -> float:
    """Return the last valuation that has about as many anniversaries among the others as any has."""
    distinct = np.unique(times)
    candidates = distinct[distinct > distinct[-1] - YEAR][::-1]
    counts = np.array([np.isfinite(anniversaries(distinct, each)).sum() for each in candidates])
    return float(candidates[np.argmax(counts >= 0.75 * counts.max())])


def _date(time: float) -> str:
    """Return the day that ends at this time."""
    return str(day_of(time - DAY / 2))
