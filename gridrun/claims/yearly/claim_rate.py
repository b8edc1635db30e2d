"""Claims a year and their overdispersion, from the dates in a claims file or from a given period."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.special import chdtrc

from gridrun.claims.cells.dates import DAY, YEAR, Dates, read_dates
from gridrun.claims.keys import NO_COLUMN, option
from gridrun.claims.phrases import listed_rows
from gridrun.claims.reading import Claims
from gridrun.claims.yearly.bands import Bands, year_bands
from gridrun.claims.yearly.coverage import coverage_warning
from gridrun.claims.yearly.period import Period, given_period, shown_period
from gridrun.errors import InputError
from gridrun.text.labels import quoted
from gridrun.text.numbers import counted, in_prose, percent

_SHORTEST = 1 / 12  # years. Less than a month of dates is a date of export or a sample, and gives no rate
_MOST_UNDATED = 0.1  # of the claims. If more have no date, the column is probably not one of dates
_FEWEST_FOR_TREND = 5  # years. A line through fewer often explains half their variance by chance
_SIGNIFICANT = 0.05  # the customary level


class NoClaims(InputError):
    """There is no claim to model or to count. One line of several is then left out."""


@dataclass(frozen=True)
class ClaimRate:
    claims_a_year: float
    period: str
    counts: dict[int, int] = field(default_factory=dict)  # in each whole year, by the year in which it starts
    caveats: tuple[str, ...] = ()
    span: Period | None = None  # if the dates were used
    order: str = ""  # of day, month and year, in which they were read
    expected: tuple[float, ...] = ()  # in proportion to the claims due in each whole year, if those differ
    is_immature: bool = False  # whether `expected` allows for last years that look so, and are not developed

    def _yearly(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The years in which claims were due, with their counts and the claims due."""
        due = np.array(self.expected or [1.0] * len(self.counts))
        counted = due > 1e-12 * due.sum()  # a smaller share is lost in rounding beside the other years
        years, counts = np.array([[*self.counts], [*self.counts.values()]], dtype=float)[:, counted]
        return years, counts, due[counted] * counts.sum() / (due.sum() or 1)

    def with_shares_known(self, shares: Mapping[int, float]) -> "ClaimRate":
        """Return the same rate, where only these shares of some years' claims are due in the file by now."""
        due = self.expected or [1.0] * len(self.counts)
        expected = tuple(each * shares.get(year, 1) for year, each in zip(self.counts, due, strict=True))
        return replace(self, expected=expected, is_immature=True)

    @property
    def dispersion(self) -> float:
        """Variance over mean: 1 for Poisson counts, NaN for a single year."""
        _, counts, due = self._yearly()
        if len(counts) < 2 or not counts.any():
            return math.nan
        if not self.expected:
            return float(counts.var(ddof=1) / counts.mean())
        return float(((counts - due) ** 2 / due).sum() / (len(counts) - 1))

    @property
    def frequency_cv(self) -> float:
        """Of the common factor that would explain that variance."""
        if math.isnan(self.dispersion):
            return math.nan
        _, counts, due = self._yearly()
        # With equal years, the last factor is the mean count.
        return math.sqrt(
            max(self.dispersion - 1, 0) * (len(due) - 1) / (counts.sum() - due @ due / counts.sum())
        )

    @property
    def headline(self) -> str:
        return f"Claims a year: {self.claims_a_year:.6g} ({self.period})."

    @property
    def remarks(self) -> tuple[str, ...]:
        if math.isnan(self.dispersion):
            return self.headline, *self.caveats
        when, counts, due = self._yearly()
        years = len(when)
        chance = chdtrc(years - 1, self.dispersion * (years - 1))
        if self.is_immature:  # their falling counts are no common factor, and the shares known are rough
            return self.headline, *self.caveats
        spread = [
            f"Overdispersion (variance over mean, 1 for Poisson counts): {self.dispersion:.4g}, "
            f"p = {chance:.2g}. That is frequency_cv = {self.frequency_cv:.3g}."
        ]
        if years >= _FEWEST_FOR_TREND and chance < _SIGNIFICANT:
            trend = np.corrcoef(when, counts / due)[0, 1] ** 2
            if trend > 0.5:  # most of it
                remedy = (
                    "the exposure and the inflation do not account for it"
                    if self.expected
                    else "adjust for growth and inflation first, with --exposure and --inflation"
                )
                spread.append(f"A trend explains {percent(trend)} of that variance: {remedy}.")
        return self.headline, *spread, *self.caveats


def observed_rate(
    read: Claims, used: np.ndarray, keys: Mapping[str, Any], *, required: bool = False
) -> tuple[ClaimRate | None, str]:
    """The rate of the `used` claims, if the file gives one, and a remark on its source."""
    given = given_period(keys["period"], keys.get("date_order")) if "period" in keys else None
    if isinstance(given, float):
        return ClaimRate(int(used.sum()) / given, f"{_years(given)}, as given"), ""
    if len(read.date_columns) == 1:
        name = f"column {quoted(read.date_columns[0])}"
        try:
            if bands := year_bands(read.dates):
                return _rate_in_bands(bands, used, given, name), f"Dates are from {name}."
            observed = count_by_year(
                read.dates, read.rows, keys.get("date_order"), used, given, name, read.readings
            )
        except InputError as error:
            is_empty_line = isinstance(error, NoClaims) and "line" in keys
            if required or is_empty_line or keys.keys() & {"date_column", "date_order", "period"}:
                raise
            return None, f"The claims a year are not given. {error}"
        return observed, f"Dates are from {name}."
    if given:
        rate = int(used.sum()) / given.years
        return ClaimRate(rate, f"{given}, as given"), "Every claim is taken to fall in the given period."
    found = " or ".join(quoted(name) if isinstance(name, str) else str(name) for name in read.date_columns)
    return None, (
        f"For the claims a year, name {found or 'a column of dates or years'} with --date-column, or give "
        "the years that the file covers with --period."
    )


def _rate_in_bands(bands: Bands, used: np.ndarray, given: Period | None, name: str) -> ClaimRate:
    """Bands of years give the rate, but no count for any one year."""
    subject = f"The dates in {name} are bands of years, such as {quoted(bands.example)}"
    if np.isnan(bands.first).all() or not (given or bands.are_seamless):
        raise InputError(
            f"{subject}, which are open at one end, overlap, leave a gap or miss some claims. Give the "
            "number of years that they cover with --period."
        )
    period = given or bands.period
    start, end = YEAR * bands.first, YEAR * (bands.last + 1)
    outside = (end <= period.start) | (start >= period.end)
    if (~outside & ((start < period.start) | (end > period.end))).any():
        raise InputError(f"{subject}, and {period} cuts through one. Give whole bands, or a number of years.")
    if not (count := np.count_nonzero(used & ~outside)):
        raise NoClaims(f"By {name}, no modelled claim falls in {period}. Give another --period.")
    caveat = f"{subject}. Each is taken to include its first and its last year."
    return ClaimRate(int(count) / period.years, f"{period}{', as given' if given else ''}", caveats=(caveat,))


def count_by_year(
    cells: Sequence[Any],
    rows: np.ndarray,
    order: str | None,
    used: np.ndarray | None = None,
    given: Period | None = None,
    name: str = "the column",
    readings: Mapping[str, Dates] | None = None,
) -> ClaimRate:
    """All claims show the period, and the `used` ones count. Raises InputError for unclear dates."""
    readings = readings or read_dates(cells, order)
    first = next(iter(readings.values())).times
    if np.count_nonzero(unread := np.isnan(first)) > _MOST_UNDATED * len(cells):
        where = int(unread.argmax())
        raise InputError(
            f"{np.count_nonzero(unread):,} of {len(cells):,} claims have no date that can be read in {name}"
            f"{f' in the order {order}' if order else ''}, as in row {rows[where]}: {quoted(cells[where])}. "
            f"Write dates as 2024-12-31, name another column with --date-column NAME (or {NO_COLUMN}), or "
            "give the number of years with --period."
        )
    used = np.ones(len(cells), dtype=bool) if used is None else used
    results: dict[str, ClaimRate] = {}
    for each, dates in readings.items():
        is_same = results and np.array_equal(dates.times, first, equal_nan=True)
        results[each] = (
            next(iter(results.values())) if is_same else _claim_rate(dates, rows, used, given, name)
        )
    if len({(result.claims_a_year, *result.counts.values()) for result in results.values()}) > 1:
        differs = [np.nan_to_num(dates.times) != np.nan_to_num(first) for dates in readings.values()]
        where = int(np.any(differs, axis=0).argmax())
        choices = " or ".join(option("date_order", each).split(" (")[0] for each in results)
        raise InputError(
            f"The date in row {rows[where]}, {quoted(cells[where])}, is ambiguous in {name}. Give {choices}."
        )
    return replace(next(iter(results.values())), order=next(iter(results)))


def _claim_rate(
    dates: Dates, rows: np.ndarray, used: np.ndarray, given: Period | None, name: str
) -> ClaimRate:
    period = given or shown_period(dates)
    dated, inside = ~np.isnan(dates.times), period.holds(dates)
    if not given and period.years < _SHORTEST:
        raise InputError(f"The dates in {name} span only {period}. Give the time covered with --period.")
    if not (used & inside).any():
        raise NoClaims(f"By {name}, no modelled claim falls in {period}. Give another --period.")
    year = ((dates.times[used & inside] + DAY / 2 - period.start) // YEAR).astype(int).clip(0)
    whole = int(period.years + 1e-9)  # rounding must not lose a year
    yearly = np.bincount(year, minlength=whole)[:whole].tolist()
    if dates.unit == YEAR and not period.is_calendar:
        yearly = []  # such dates do not tell in which of the period's years a claim falls
    rate = np.count_nonzero(used & inside) / period.years * (used.sum() / np.count_nonzero(used & dated))
    observed = ClaimRate(float(rate), str(period), dict(enumerate(yearly, int(period.start // YEAR))))

    caveats = []
    if given:
        if outside := np.count_nonzero(used & dated & ~inside):
            caveats.append(
                f"The rate leaves out {counted(outside, 'claim')} outside it; their sizes still count."
            )
    else:
        if warning := coverage_warning(dates, period, name):
            caveats.append(warning)
        elif period.years <= 1 or not period.is_calendar:
            caveats.append(
                f"That is the period that the dates in {name} suggest. If the file covers another, give it, "
                f"as in {option('period', '..'.join(period.ends()))}."
            )
        for partial in np.unique(dates.times[dated & ~inside] // YEAR).astype(int).tolist():
            left = counted(np.count_nonzero(used & (dates.times // YEAR == partial)), "claim")
            caveats.append(f"The file covers only part of {partial}, so the rate leaves out its {left}.")
    if empty := [year for year, count in observed.counts.items() if not count]:
        caveats.append(
            f"No claim falls in {counted(len(empty), 'year')}, the first being {empty[0]}; each counts as 0."
        )
    if (undated := used & ~dated).any():
        caveats.append(
            f"Claims without a readable date are spread over all years: {listed_rows(rows[undated])}."
        )
    words = str(period)
    if not period.is_calendar:
        words += f", {_years(period.years)}"
    if given:
        words += ", as given"
    return replace(observed, period=words, caveats=tuple(caveats), span=period)


def _years(length: float) -> str:
    return "1 year" if length == 1 else f"{in_prose(length)} years"
