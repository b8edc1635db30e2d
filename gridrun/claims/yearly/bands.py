"""Claims that are dated only by a band of years, such as 2016-2018."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridrun.claims.cells.dates import YEAR
from gridrun.claims.yearly.period import Period

# Any word may stand between two whole years. Before two digits it could be a month, as in "2016 Jan 20".
_BETWEEN = r"[-–—/_]|\.\.+|to|bis|à|a|til|tot|t/m|~|[^\W\d]{1,8}(?=\s*(?:19|20)\d\d)"
_BAND = re.compile(
    rf"\D{{0,24}}?((?:19|20)\d\d)(?:\.0|\s*({_BETWEEN})\s*(\d{{4}}|\d\d)(?:(?<=\d{{4}})\D{{1,24}})?)?"
)
# A band that is open at one end, or a decade.
_OPEN = re.compile(
    r"(?:[<>≤≥]=?|-|pre|post|before|after|since|until|up to|vor|bis|ab|avant)[ -]?(?:19|20)\d\d"
    r"|(?:19|20)\d\d ?(?:\+|-|'?s|ff\.?|onwards?|(?:and|or|&) (?:prior|earlier|before|later|after))",
    re.IGNORECASE,
)
_LONGEST = 25  # years


@dataclass(frozen=True)
class Bands:
    """For each claim the first and the last year of its band, or NaN if its cell is no band or year."""

    first: np.ndarray
    last: np.ndarray
    example: str

    @property
    def period(self) -> Period:
        return Period(YEAR * float(np.nanmin(self.first)), YEAR * float(np.nanmax(self.last) + 1))

    @property
    def are_seamless(self) -> bool:
        """Whether every claim has a band, and each band starts in the year after the one before it ends."""
        if np.isnan(self.first).any():
            return False
        first, last = np.unique([self.first, self.last], axis=1)
        return bool((first[1:] == last[:-1] + 1).all())


def year_bands(cells: Sequence[Any]) -> Bands | None:
    """None for dates, for months such as 2010-12, and for policy years such as 2016/17."""
    distinct = list(dict.fromkeys(cells))
    if open_ended := next((cell for cell in distinct[:1000] if _OPEN.fullmatch(str(cell).strip())), None):
        unknown = np.full(len(cells), np.nan)
        return Bands(unknown, unknown, str(open_ended))
    matches = {cell: match for cell in distinct[:1000] if (match := _BAND.fullmatch(str(cell).strip()))}
    spans = {cell: _years(match) for cell, match in matches.items()}
    if 2 * len(spans) < len(distinct) or not all(
        0 <= last - first < _LONGEST for first, last in spans.values()
    ):
        return None
    wide = [cell for cell, (first, last) in spans.items() if last > first]
    endings = [matches[cell][3] for cell in wide]
    if not wide or all(len(ending) == 2 and int(ending) <= 12 for ending in endings):
        return None
    if all(spans[cell][1] == spans[cell][0] + 1 for cell in wide):
        # Policy years start in each year, and bands of two years in every other one.
        steps = set(np.diff(sorted({spans[cell][0] for cell in wide})).tolist())
        if steps != {2} or len(wide) < len(spans) or any(matches[cell][2] == "/" for cell in wide):
            return None
    first, last = np.array([spans.get(cell, (np.nan, np.nan)) for cell in cells], dtype=float).T
    return Bands(first, last, str(wide[0]))


def _years(match: re.Match[str]) -> tuple[int, int]:
    first, ending = int(match[1]), match[3] or match[1]
    return first, int(ending) if len(ending) == 4 else first + (int(ending) - first) % 100
