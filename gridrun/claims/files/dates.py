"""Dates and years as people write them."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

import numpy as np

ORDERS = ("dmy", "mdy", "ymd")
_TIME = re.compile(r"(?:T|,?\s+(?:at |kl\.? ?)?)\d\d?(?::\d\d|\.\d\d\.\d\d).*")
_MONTHS = [
    re.compile(rf"\b(?:{starts})")
    for starts in (
        *("jan|ene|gen", "feb|fev", "mar|mrz|maer|mrt", "apr|avr|abr", "ma[yijg]|mei", "jun|juin|giu"),
        *("jul|juil|lug", "aug|aou|ago", "sep|set", "o[ckut]t", "nov", "de[czs]|dic"),
    )
]
_YEARS = range(1850, 2150)
_UNREAD = (0, 0)
_NO_DAY = 0


def is_date(cell: Any) -> bool:
    """Whether a cell is a date beyond doubt, as a bare number never is."""
    if not isinstance(cell, str):
        return isinstance(cell, date)
    text = _TIME.sub("", cell).strip()
    if len(text) > 32 or not re.search(r"\d([-/.]) ?\d\d?\1 ?\d|[^\W\d]{3}.*\d", text):
        return False
    return any(_read(text, order)[1] != _NO_DAY for order in ORDERS)


def read_dates(cells: Sequence[Any], orders: Sequence[str]) -> dict[str, np.ndarray]:
    """(year, day of the year) of each cell, 0 if unknown, under each order that reads the most cells."""
    codes: dict[str, int] = {}
    days = (_TIME.sub("", text) if ":" in text else text for text in map(str, cells))
    code = np.array([codes.setdefault(text, len(codes)) for text in days])
    readings = {order: np.array([_read(text, order) for text in codes])[code] for order in orders}
    read = {order: np.count_nonzero(dates[:, 0]) for order, dates in readings.items()}
    best = {order: readings[order] for order in orders if read[order] == max(read.values())}
    # Days mistaken for two-digit years are spread over a century.
    compact = {order: dates for order, dates in best.items() if _span(dates[:, 0]) < 70}
    return compact or best


def _span(years: np.ndarray) -> int:
    return int(np.ptp(years[years > 0])) if years.any() else 0


def _read(text: str, order: str) -> tuple[int, int]:
    text = unicodedata.normalize("NFKD", _TIME.sub("", text)).encode("ascii", "replace").decode()
    text = re.sub(r"(?<=[a-zA-Z])\?", "", text).strip(" '?").lower()
    try:
        year, day = _read_plain(text, order)
    except (ValueError, OverflowError):
        return _UNREAD
    return (year, day) if year in _YEARS else _UNREAD


def _read_plain(text: str, order: str) -> tuple[int, int]:
    if grouped := re.fullmatch(r"([12])[,. ']?(\d{3})(?:[.,]0+)?", text):
        return int(grouped[1] + grouped[2]), _NO_DAY
    if (number := re.fullmatch(r"(\d\d|\d{5,})(?:[.,](\d+))?", text)) and len(number[2] or "") != 4:
        return _read_number(number[1], order)
    numbers = re.findall(r"\d+", text)
    month = next((i for i, name in enumerate(_MONTHS, 1) if name.search(re.sub(r"\d", " ", text))), None)
    if month and len(numbers) == 2:
        year_first = len(numbers[0]) == 4 or (order == "ymd" and int(numbers[0]) > 31)
        year, day = numbers if year_first else reversed(numbers)
        return _day(year, month, day)
    if len(numbers) == 3:
        if len(numbers[0]) == 4:
            order = "ymd"
        return _day(*(numbers[order.index(part)] for part in "ymd"))
    # A month, a quarter or an underwriting year: 2020-03, Mar-20, 2020 Q1, 2020/21.
    years = [n for n in numbers if len(n) == 4] or (numbers if month else [])
    return (_year(years[0]), _NO_DAY) if years and len(numbers) <= 2 else _UNREAD


def _read_number(digits: str, order: str) -> tuple[int, int]:
    if len(digits) == 2:
        return _year(digits), _NO_DAY
    if len(digits) == 6 and int(digits[:4]) in _YEARS and 1 <= int(digits[4:]) <= 12:
        return int(digits[:4]), _NO_DAY
    if len(digits) in (6, 8):
        rest, parts = digits, {}
        for part in order:
            size = len(digits) - 4 if part == "y" else 2
            parts[part], rest = rest[:size], rest[size:]
        return _day(parts["y"], parts["m"], parts["d"])
    if len(digits) == 5:  # a spreadsheet's count of days
        day = date(1899, 12, 30) + timedelta(int(digits))
    else:  # seconds or milliseconds since 1970
        day = date(1970, 1, 1) + timedelta(seconds=int(digits) // (1000 if len(digits) > 10 else 1))
    return day.year, day.timetuple().tm_yday


def _day(year: str, month: str | int, day: str) -> tuple[int, int]:
    return _year(year), date(_year(year), int(month), int(day)).timetuple().tm_yday


def _year(digits: str) -> int:
    """Two digits are the latest such year that is not in the future."""
    this_year = date.today().year
    return int(digits) if len(digits) > 2 else this_year - (this_year - int(digits)) % 100
