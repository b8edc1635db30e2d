"""What brings each year of a loss run to the money and the volume of one year."""

import calendar as months
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gridrun.claims.keys import BY_YEAR, LEVEL, option
from gridrun.claims.phrases import listed_rows
from gridrun.claims.reading import Claims
from gridrun.claims.yearly.by_year import ValuesByYear, year_table
from gridrun.claims.yearly.claim_rate import NoClaims
from gridrun.claims.yearly.period import Period
from gridrun.claims.yearly.years import Calendar, calendar_of
from gridrun.declarations import Caution
from gridrun.errors import InputError
from gridrun.text.labels import listed
from gridrun.text.numbers import percent, share_in_words, significant

_LEAP = 1.25  # prices that rise by a quarter in a year are more likely yearly rates, taken for an index
_CREEP = 0.01  # a year: the cost of claims seldom rises by less
_STRAY = 10  # years without a claim, beyond which a date is more likely a slip or a placeholder
_SHRUNK = 0.8  # of the year before: the exposure of a year in progress is probably that earned so far


@dataclass(frozen=True)
class Level:
    calendar: Calendar
    to_year: int
    factors: Mapping[int, float]  # on each year's amounts; empty if they stand as they are
    volumes: Mapping[int, float]  # of each year of the period, over that of `to_year`
    tables: Mapping[str, ValuesByYear]
    remarks: tuple[str, ...]

    def exposures(self, period: Period | None = None) -> dict[int, float]:
        """How much of each year the file covers, in years at the volume of `to_year`."""
        return {year: share * self.volumes[year] for year, share in self.calendar.shares(period).items()}

    @property
    def words(self) -> str:
        adjusted = ["money"] if self.factors else []
        if "exposure" in self.tables:
            adjusted.append("volume")
        return f"at the {listed(adjusted)} of {self.calendar.named(self.to_year)}"

    @property
    def record(self) -> dict[str, Any]:
        """For the store. A table counts by its values, wherever they came from."""
        named = self.calendar.named
        tables = {name: {named(y): v for y, v in sorted(t.values.items())} for name, t in self.tables.items()}
        return {**tables, "to_year": self.to_year}


def level_of(
    read: Claims, chosen: np.ndarray, keys: Mapping[str, Any], folder: Path, calendar: Calendar | None = None
) -> Level | None:
    """For the `chosen` claims of a file; None if no key asks for any. By default the dates give the years."""
    if not (asked := [name for name in LEVEL if name in keys and name != "to_year"]):
        if "to_year" in keys:
            raise InputError("to_year has no effect without inflation, an index or an exposure. Give one.")
        return None
    calendar, tables = _tables(read, calendar or calendar_of(read, keys, asked[0]), keys, folder)
    covered, years = calendar.shares(), calendar.years_of(calendar.dates)[chosen]
    # Inflation carries an index on, so that then its end is no bound.
    ends = [max(t.values) for name, t in tables.items() if name == "exposure" or "inflation" not in keys]
    to_year = keys.get("to_year", min(ends, default=max([*covered, *_years_in(tables.get("index"))])))
    remarks = []

    factors: dict[int, float] = {}
    if "inflation" in keys or "index" in tables:
        needed = sorted({*covered, *np.unique(years[~np.isnan(years)]).astype(int).tolist(), to_year})
        prices, by = _prices(needed, tables.get("index"), keys.get("inflation"), calendar)
        # The digits beyond these differ between processors, and would stop a run from resuming on another.
        factors = {year: significant(prices[to_year] / prices[year], 12) for year in needed}
        shown = {y: factor for y, factor in factors.items() if y in covered or y in years}
        remarks.append(
            f"Amounts are brought to the money of {calendar.named(to_year)} by {by}: "
            f"{_range(shown, calendar)}. The results, and any cap or tail_from, are in that money. "
            "Thresholds and limits are in each year's own."
        )
        remarks += _index_warnings(tables["index"], needed) if "index" in tables else []
        remarks += _stray_warnings(years, read.rows[chosen], covered, factors)

    volumes = dict.fromkeys(covered, 1.0)
    if exposure := tables.get("exposure"):
        _require("exposure", exposure, sorted({*covered, to_year}), calendar)
        with_claims = np.unique(years[calendar.period.holds(calendar.dates)[chosen]]).astype(int).tolist()
        _refuse_zero("exposure", exposure, [year for year in with_claims if year in covered], calendar)
        if not (exposure.values[to_year] and any(exposure.values[year] for year in covered)):
            when = calendar.period if exposure.values[to_year] else calendar.named(to_year)
            raise NoClaims(f"The exposure in {exposure.source} is 0 for {when}, so no claim is expected.")
        volumes = {year: exposure.values[year] / exposure.values[to_year] for year in covered}
        remarks += _volume_remarks(exposure, volumes, to_year, calendar, "period" in keys)
    else:
        remarks.append(
            "No exposure is given, so the volume of business is taken to be the same in all years."
        )
    if not factors:
        remarks.append("No inflation or index is given, so the amounts stand as they are.")
    if calendar.start:
        remarks.append(f"Each year starts in {months.month_name[int(calendar.start) + 1]}.")
    if "to_year" not in keys:
        remarks.append(
            f"{calendar.named(to_year)} is the last year of the {'table' if tables else 'period'}. For "
            f"another, give {option('to_year', to_year + 1)}."
        )
    return Level(calendar, to_year, factors, volumes, tables, tuple(remarks))


def _years_in(table: ValuesByYear | None) -> Iterable[int]:
    return table.values if table else ()


def _tables(
    read: Claims, calendar: Calendar, keys: Mapping[str, Any], folder: Path
) -> tuple[Calendar, dict[str, ValuesByYear]]:
    """The index and the exposure, and the years that they go by."""
    tables = {name: year_table(name, keys, folder) for name in BY_YEAR if name in keys}
    if straddling := [name for name, table in tables.items() if table.straddles]:
        calendar = calendar.by_policy_year()
        if not calendar.start and not calendar.dates.is_yearly:
            raise InputError(
                f"The {straddling[0]} goes by years such as 2019/20, and the dates do not show in which "
                "month they start. Give the first and last month, as in "
                f"{option('period', '2019-07..2024-06')}."
            )
    try:
        return calendar, _with_columns(tables, read, calendar, keys)
    except InputError as error:
        try:  # a column that varies within calendar years may go by the period's own
            return calendar.by_policy_year(), _with_columns(tables, read, calendar.by_policy_year(), keys)
        except InputError:
            raise error from None


def _with_columns(
    tables: Mapping[str, ValuesByYear], read: Claims, calendar: Calendar, keys: Mapping[str, Any]
) -> dict[str, ValuesByYear]:
    """A column of the claims file has no row for next year, so a typed table may add to it."""
    merged = dict(tables)
    for name, column in read.by_year.items():
        years = calendar.years_of(read.dates_beside(name, calendar.order))
        values = column.by_year(name, years, keys.get("line"))
        typed = tables[name].values if name in tables else {}
        if differing := [year for year in typed if year in values and values[year] != typed[year]]:
            year = differing[0]
            raise InputError(
                f"The {name} of {calendar.named(year)} is {values[year]:.10g} in {column.source}, but "
                f"{typed[year]:.10g} in the given table. Give only the years that the column lacks."
            )
        merged[name] = ValuesByYear(column.source + (" and the given table" if typed else ""), values | typed)
    for name, table in merged.items():
        if not table.values:
            raise InputError(f"The {name} in {table.source} has no number for these claims. Give it by year.")
    return merged


def _prices(
    years: list[int], index: ValuesByYear | None, inflation: float | None, calendar: Calendar
) -> tuple[dict[int, float], str]:
    """The level of prices in each year, and in words where it comes from."""
    rate = f"inflation of {share_in_words(inflation or 0)} a year"
    known = index.values if index else {years[0]: 1.0}
    last = max(known)
    if index:
        indexed = [year for year in years if year <= last or inflation is None]
        _require("index", index, indexed, calendar)
        _refuse_zero("index", index, [*indexed, last], calendar)
        if inflation is None:
            return known, f"the index in {index.source}"
        if years[-1] <= last:
            raise InputError(
                f"inflation has no effect: it carries the index on after {calendar.named(last)}, and no "
                "later year is needed. Remove it, or give a later year, such as "
                f"{option('to_year', last + 1)}."
            )
        rate = f"the index in {index.source}, and after {calendar.named(last)} by {rate}"
    later = {year: known[last] * (1 + (inflation or 0)) ** (year - last) for year in years if year > last}
    return known | later, rate


def _require(name: str, table: ValuesByYear, years: list[int], calendar: Calendar) -> None:
    if not (missing := [year for year in years if year not in table.values]):
        return
    lacking = listed([calendar.named(year) for year in missing])
    remedy = f"Add {'it' if len(missing) == 1 else 'them'}"
    if table.source.startswith("column"):
        remedy += f" beside the column, as in --{name} {missing[0]}=NUMBER"
    if name == "index" and missing[-1] > max(table.values):
        remedy += ", or carry the index on with --inflation"
    if name == "exposure":
        remedy += ", or give other years with --period or --to-year"
    if calendar.by_policy_year() != calendar:
        first = calendar.by_policy_year().named(min(calendar.shares()))
        remedy += f". If its years are those of the period, write them as {first}"
    raise InputError(
        f"The {name} in {table.source} has no number for {lacking}; the file covers {calendar.period}. "
        f"{remedy}."
    )


def _refuse_zero(name: str, table: ValuesByYear, years: list[int], calendar: Calendar) -> None:
    if zeros := [year for year in years if not table.values[year]]:
        raise InputError(
            f"The {name} in {table.source} is 0 for {calendar.named(zeros[0])}, which is needed. Correct it."
        )


def _range(factors: Mapping[int, float], calendar: Calendar) -> str:
    low, high = (pick(factors, key=factors.__getitem__) for pick in (min, max))
    if factors[low] == factors[high]:
        return f"a factor of {factors[low]:.4g} in every year"
    ends = (f"{factors[year]:.4g} ({calendar.named(year)})" for year in (low, high))
    return f"factors from {' to '.join(ends)}"


def _index_warnings(index: ValuesByYear, years: list[int]) -> list[str]:
    if chained := _chained(index.values):
        typed = ",".join(f"{year}={level:.6g}" for year, level in chained.items())
        return [
            Caution(
                f"The index in {index.source} looks like each year's factor on the year before, but is "
                "taken as the level of prices. If it holds such factors, give their running product: "
                f"--index {typed}. If it holds levels, scale them so that the first is 1000."
            )
        ]
    years = [year for year in years if year in index.values]
    levels = np.array([index.values[year] for year in years])
    steps = (levels[1:] / levels[:-1]) ** (1 / np.diff(years))
    # Prices seldom fall, while yearly rates do so in every other year.
    if not steps.size or (steps.prod() >= 1 and np.mean(steps < 1) < 1 / 3 and steps.max() < _LEAP):
        return []
    return [
        Caution(
            f"The index in {index.source} does not rise steadily: it changes by {percent(steps.min() - 1)} "
            f"to {percent(steps.max() - 1)} a year. It is taken as the level of prices. If it holds yearly "
            "rates, or factors to multiply the claims by, turn them into levels."
        )
    ]


def _chained(index: Mapping[int, float]) -> dict[int, float]:
    """The levels that follow if an index seems to hold yearly factors, such as 1.02 or 102; else empty."""
    years = sorted(index)
    values = np.array([index[year] for year in years])
    base = 1 if values.max() < 10 else 100
    factors = values / base
    if len(years) < 2 or not ((factors > 0.9) & (factors < _LEAP)).all() or factors.mean() < 1 + _CREEP:
        return {}
    growth = (values[-1] / values[0]) ** (1 / (years[-1] - years[0])) - 1
    stalls = growth < _CREEP and bool((np.diff(values) <= 0).any())
    # Levels near 1 have a base year, at just 1. Published ones near 100 often have theirs outside the table.
    if not (stalls or (base == 1 and (1 not in values or growth < _CREEP))):
        return {}
    return dict(zip(years, (1000 * np.cumprod(factors) / factors[0]).tolist(), strict=True))


def _stray_warnings(
    years: np.ndarray, rows: np.ndarray, covered: Iterable[int], factors: Mapping[int, float]
) -> list[str]:
    """A claim outside the period still counts for its size, and 1 January 1900 makes that enormous."""
    known = np.union1d(years[~np.isnan(years)], list(covered))
    runs = np.split(known, np.flatnonzero(np.diff(known) > _STRAY) + 1)
    run = next(run for run in runs if min(covered) in run)
    if not (stray := (years < run[0]) | (years > run[-1])).any():
        return []
    year, rows = int(years[stray].min()), np.unique(rows[stray])
    return [
        Caution(
            f"The date in {listed_rows(rows)} is far from the period, and {year} brings a factor of "
            f"{factors[year]:.4g}. If it is wrong, correct it, or give "
            f"{option('skip_rows', rows[:20].tolist())}."
        )
    ]


def _volume_remarks(
    exposure: ValuesByYear, volumes: Mapping[int, float], to_year: int, calendar: Calendar, period_given: bool
) -> list[str]:
    factors = {year: 1 / volume for year, volume in volumes.items() if volume}
    remarks = [
        f"Claim counts are brought to the volume of {calendar.named(to_year)} by the exposure in "
        f"{exposure.source}: {_range(factors, calendar)}. An exposure in money must be free of inflation and "
        "of changes in rates."
    ]
    shares = calendar.shares()
    remarks += [
        f"The period covers {percent(share)} of {calendar.named(year)}, so that share of its exposure counts."
        for year, share in shares.items()
        if round(share, 9) < 1
    ]
    if not period_given and min(exposure.values) < min(shares):
        remarks.append(
            f"The exposure before {calendar.named(min(shares))} does not count. If the file covers earlier "
            "years, without a claim, say so with --period."
        )
    partial = {year for year, share in shares.items() if round(share, 9) < 1}
    if to_year not in shares:
        partial.add(to_year)
    for year in sorted(partial):
        beside = [exposure.values[y] for y in (year - 1, year + 1) if y in exposure.values]
        if beside and exposure.values[year] < _SHRUNK * min(beside):
            remarks.append(
                Caution(
                    f"The exposure of {calendar.named(year)} is only "
                    f"{percent(exposure.values[year] / min(beside))} of that of the year next to it. It is "
                    "taken as the figure for a whole year. If it is for a part, scale it up."
                )
            )
    return remarks
