"""Dates, months, quarters and years as people write them."""

import calendar
import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np

ORDERS = ("dmy", "mdy", "ymd")
YEARS = range(1850, 2150)  # wider than any history of claims, yet few amounts fall in it
_LONGEST = 32  # characters: room for a date with its month and weekday in words
# Lengths in months. A day is that of the longest month, so that no two days overlap.
DAY, MONTH, QUARTER, HALF_YEAR, YEAR = 1 / 31, 1, 3, 6, 12
_TIME = re.compile(r"(?:T|,?\s+(?:at |kl\.? ?)?)\d\d?(?::\d\d|\.\d\d\.\d\d).*")
_MONTHS = [
    re.compile(rf"\b(?:{starts})")
    for starts in (
        *("jan|ene|gen", "feb|fev", "mar|mrz|maer|mrt", "apr|avr|abr", "ma[yijg]|mei", "jun|juin|giu"),
        *("jul|juil|lug", "aug|aou|ago", "sep|set", "o[ckut]t", "nov", "de[czs]|dic"),
    )
]
_PARTS_OF_A_YEAR = {QUARTER: r"(?:q|qtr|quarter|quartal|kv?|kvartal|t|trim\w*)", HALF_YEAR: r"(?:h|hj|hy|s)"}
_TWO_YEARS = re.compile(r"\D*(\d{4}|\d\d) ?[-/] ?(\d{4}|\d\d)")
_Span = tuple[float, float]  # a start and a length, in months
_UNREAD = (math.nan, math.nan)


@dataclass(frozen=True)
class Dates:
    # Where each day, month, quarter or year starts, in months from the year 0; NaN if unread.
    times: np.ndarray
    unit: float  # which of those they are

    @property
    def is_yearly(self) -> bool:
        return self.unit == YEAR

    def after(self, time: float) -> float:
        """Where the day, month, quarter or year that starts at `time` ends."""
        return _day_span(day_of(time) + timedelta(1))[0] if self.unit == DAY else time + self.unit


def day_of(time: float) -> date:
    year, month = divmod(int(time), YEAR)
    # The millionth keeps rounding from giving the day before.
    return date(year, month + 1, 1 + int(time % 1 * calendar.monthrange(year, month + 1)[1] + 1e-6))


def is_date(cell: Any) -> bool:
    """Whether a cell is clearly a date, as a bare number never is."""
    if not isinstance(cell, str):
        return isinstance(cell, date)
    text = _TIME.sub("", cell).strip()
    if len(text) > _LONGEST or not re.search(r"\d([-/.]) ?\d\d?\1 ?\d|[^\W\d]{3}.*\d", text):
        return False
    return any(_read(text, order)[1] == DAY for order in ORDERS)


def is_time(cell: Any) -> bool:
    """Whether a cell could be a date, a month, a quarter or a year of four digits."""
    text = str(cell).strip()
    return 4 <= len(text) <= _LONGEST and any(not math.isnan(_read(text, order)[0]) for order in ORDERS)


def is_month_or_quarter(cell: Any) -> bool:
    """Clearly so, as a bare number never is."""
    if not isinstance(cell, str) or len(cell) > _LONGEST or re.fullmatch(r"[\d.,\s]*", cell):
        return False
    is_code = re.search(r"[^\W\d]", cell) and not (_month_in(_plain(cell)) or _part_of_year(_plain(cell)))
    return not is_code and _read(cell, "ymd")[1] in (MONTH, QUARTER)


def read_dates(cells: Sequence[Any], order: str | None, *, as_written: bool = False) -> dict[str, Dates]:
    """The dates under the given order of day, month and year, or under each that reads the most cells.

    Unless `as_written`, dates that all mark the start or the end of a month, quarter or year stand for it.
    """
    codes: dict[str, int] = {}
    text_codes = {
        cell: codes.setdefault(_TIME.sub("", text) if ":" in (text := str(cell)) else text, len(codes))
        for cell in dict.fromkeys(cells)
    }
    code = np.fromiter(map(text_codes.__getitem__, cells), int, len(cells))
    texts = list(codes) if as_written else _as_years(list(codes))
    spans = {each: np.array([_read(text, each) for text in texts]) for each in ([order] if order else ORDERS)}
    read = {each: np.count_nonzero(~np.isnan(span[code, 0])) for each, span in spans.items()}
    best = {each: _dates(spans[each], code, as_written) for each in spans if read[each] == max(read.values())}
    # Days mistaken for two-digit years are spread over a century.
    best = {each: dates for each, dates in best.items() if _range(dates.times) < 70 * YEAR} or best
    # The firsts of the months, read the other way round, are the first twelve days of each January.
    return {each: dates for each, dates in best.items() if dates.unit > DAY and not as_written} or best


def ranks(cells: Sequence[Any], order: str | None) -> np.ndarray | None:
    """Numbers that sort as the cells' dates or numbers do; None if any is unread or the order is open."""
    try:
        numbers = np.array(cells, dtype=float)
        if np.isfinite(numbers).all() and numbers.max() < 1e5:  # longer ones can be dates such as 31122024
            return numbers
    except (TypeError, ValueError):
        numbers = None
    readings = [dates.times for dates in read_dates(cells, order, as_written=True).values()]
    if np.isnan(readings[0]).any():
        return numbers if numbers is not None and np.isfinite(numbers).all() else None
    ranked = [np.unique(times, return_inverse=True)[1] for times in readings]
    return ranked[0] if all(np.array_equal(ranked[0], other) for other in ranked) else None


def with_season(years: Sequence[Any], seasons: Sequence[Any], *, quarters: bool) -> list[Any] | None:
    """A column of years and one of months or quarters as one; None if they are not just that."""
    year = {cell: _read(str(cell), "ymd") for cell in set(years)}
    if any(unit != YEAR for _, unit in year.values()):
        return None
    number = {}
    for cell in set(seasons):
        digits = re.fullmatch(r"\D*(\d\d?)(?:\.0)?\D*", str(cell))
        number[cell] = int(digits[1]) if digits else _month_in(_plain(str(cell))) or 0
    if not all(1 <= each <= (4 if quarters else 12) for each in number.values()):
        return None
    form = "{:.0f} Q{}" if quarters else "{:.0f}-{:02} "  # the space keeps 2011-12 from being a year
    joined = {(y, s): form.format(year[y][0] / YEAR, number[s]) for y in year for s in number}
    return [joined[pair] for pair in zip(years, seasons, strict=True)]


def _as_years(texts: list[str]) -> list[str]:
    """2019/20 and its kind as their first year, if the whole column agrees that they are no months."""
    found = [_TWO_YEARS.fullmatch(text) for text in texts]
    pairs = [match for match in found if match]
    if pairs and all((int(match[2]) - int(match[1])) % 100 == 1 for match in pairs):
        return [match[1] if match else text for match, text in zip(found, texts, strict=True)]
    return texts


def _dates(spans: np.ndarray, code: np.ndarray, as_written: bool) -> Dates:
    times, units = spans.T
    if np.isnan(times).all():
        return Dates(times[code], YEAR)
    # The finest unit that all but a twentieth of the cells have. The others count as unread.
    unit = float(np.nanquantile(units[code], 0.95, method="higher"))
    times = np.where(units <= unit, times, np.nan)
    known = np.unique(times[~np.isnan(times)])
    if unit == DAY and not as_written and len(known) > 1:
        days = [day_of(time) for time in known.tolist()]
        if len({day.day for day in days}) == 1 or all((day + timedelta(1)).day == 1 for day in days):
            unit = MONTH
    if unit == MONTH and not as_written and len(known) > 1:
        # Each unit is taken only if the dates leave none of them out: a few sparse months are no quarters.
        steps = set(np.diff(np.floor(known)).tolist())
        unit = next((u for u in (YEAR, QUARTER) if min(steps) == u and all(s % u == 0 for s in steps)), MONTH)
    return Dates((times if unit == DAY else times // unit * unit)[code], unit)


def _range(times: np.ndarray) -> float:
    return 0.0 if np.isnan(times).all() else float(np.nanmax(times) - np.nanmin(times))


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKD", _TIME.sub("", text)).encode("ascii", "replace").decode()
    return re.sub(r"(?<=[a-zA-Z])\?", "", text).strip(" '?").lower()


def _read(text: str, order: str) -> _Span:
    try:
        start, length = _read_plain(_plain(text), order)
        return (start, length) if int(start // YEAR) in YEARS else _UNREAD
    except (ValueError, OverflowError):
        return _UNREAD


def _month_in(text: str) -> int | None:
    words = re.sub(r"[\d_]", " ", text)
    return next((i for i, name in enumerate(_MONTHS, 1) if name.search(words)), None)


def _part_of_year(text: str) -> _Span | None:
    """2020Q1, Q1-20, 1Q20, 1. Quartal 2020, 2020 H2."""
    year, gap = r"(?:fy ?)?(?P<year>\d{4}|\d\d)", r"[-/.' _]*"
    for length, word in _PARTS_OF_A_YEAR.items():
        before, after = rf"{word}{gap}(?P<part>[1-4])", rf"(?P<part>[1-4])(?:st|nd|rd|th|er|e)?{gap}{word}"
        for form in (year + gap + before, before + gap + year, after + gap + year, year + gap + after):
            if (match := re.fullmatch(form, text)) and length * int(match["part"]) <= YEAR:
                return YEAR * _year(match["year"]) + length * (int(match["part"]) - 1), length
    return None


def _read_plain(text: str, order: str) -> _Span:
    if grouped := re.fullmatch(r"([12])[,. ']?(\d{3})(?:[.,]0+)?", text):
        return YEAR * int(grouped[1] + grouped[2]), YEAR
    if days := day_number(text):
        return _read_number(str(days), order)
    if (number := re.fullmatch(r"(\d\d|\d{5,})(?:[.,](\d+))?", text)) and len(number[2] or "") != 4:
        return _read_number(number[1], order)
    numbers = re.findall(r"\d+", text)
    has_words = re.search("[a-z]", text)
    if has_words and (part := _part_of_year(text)):
        return part
    if has_words and (week := re.fullmatch(r"(\d{4})[- ]?w(\d\d?)", text)):
        return _day_span(date.fromisocalendar(int(week[1]), int(week[2]), 4))
    month = _month_in(text) if has_words else None
    if month and len(numbers) == 2:
        year_first = len(numbers[0]) == 4 or (order == "ymd" and int(numbers[0]) > 31)
        year, day = numbers if year_first else reversed(numbers)
        return _day(year, month, day)
    if len(numbers) == 3:
        if len(numbers[0]) == 4:
            order = "ymd"
        return _day(*(numbers[order.index(part)] for part in "ymd"))
    # A month or an underwriting year: 2020-03, Mar-20, FY20, 2020/21.
    years = [n for n in numbers if len(n) == 4] or (numbers if month or re.match(r"[afpu]w?y", text) else [])
    if not years or len(numbers) > 2:
        return _UNREAD
    others = [n for n in numbers if len(n) <= 2 and n != years[0]]
    if not month and others and 1 <= int(others[0]) <= 12 and not re.fullmatch(r"\d{4}[.,]\d", text):
        month = int(others[0])
    return (YEAR * _year(years[0]) + month - 1, MONTH) if month else (YEAR * _year(years[0]), YEAR)


def day_number(cell: Any) -> int | None:
    """A spreadsheet's count of days, of five digits: 42372, 42372.5, or 42,372 under a number format."""
    found = re.fullmatch(r"([1-9]\d)[,.\s']?(\d{3})(?:[.,]\d+)?", str(cell).strip())
    return int(found[1] + found[2]) if found else None


def _read_number(digits: str, order: str) -> _Span:
    if len(digits) == 2:
        return YEAR * _year(digits), YEAR
    if len(digits) == 6 and int(digits[:4]) in YEARS and 1 <= int(digits[4:]) <= 12:
        return YEAR * int(digits[:4]) + int(digits[4:]) - 1, MONTH
    if len(digits) in (6, 8):
        rest, parts = digits, {}
        for part in order:
            size = len(digits) - 4 if part == "y" else 2
            parts[part], rest = rest[:size], rest[size:]
        return _day(parts["y"], parts["m"], parts["d"])
    # As a count of days, 20201 to 20304 would be a few weeks of 1955.
    if re.fullmatch(r"(199|20[0-4])\d[1-4]", digits):
        return YEAR * int(digits[:4]) + QUARTER * (int(digits[4]) - 1), QUARTER
    if len(digits) == 5:  # a spreadsheet's count of days
        return _day_span(date(1899, 12, 30) + timedelta(int(digits)))
    seconds = int(digits) // (1000 if len(digits) > 10 else 1)  # or milliseconds, since 1970
    return _day_span(date(1970, 1, 1) + timedelta(seconds=seconds))


def _day(year: str, month: str | int, day: str) -> _Span:
    return _day_span(date(_year(year), int(month), int(day)))


def _day_span(day: date) -> _Span:
    return YEAR * day.year + day.month - 1 + (day.day - 1) / calendar.monthrange(day.year, day.month)[1], DAY


def _year(digits: str) -> int:
    """Two digits are the latest such year that is not in the future."""
    this_year = date.today().year
    return int(digits) if len(digits) > 2 else this_year - (this_year - int(digits)) % 100
