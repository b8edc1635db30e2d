"""Claims a year and their overdispersion, from the dates in a claims file."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtrc

from gridrun.claims.files.dates import ORDERS, read_dates
from gridrun.claims.keys import DATES, option
from gridrun.claims.model import Model
from gridrun.claims.reading import Claims
from gridrun.claims.wording import listed_rows, quoted
from gridrun.errors import InputError
from gridrun.wording import counted


@dataclass(frozen=True)
class Frequency:
    counts: dict[int, int]  # by year, for the years that the file covers in full
    claims_a_year: float
    dispersion: float  # variance over mean: 1 for Poisson counts, NaN for a single year
    frequency_cv: float  # of the common factor that would explain that variance
    remarks: tuple[str, ...]
    period: str


def observed_frequency(
    read: Claims, model: Model, keys: Mapping[str, Any]
) -> tuple[Frequency | None, list[str]]:
    if len(read.date_columns) != 1:
        found = " or ".join(
            quoted(name) if isinstance(name, str) else str(name) for name in read.date_columns
        )
        which = found or "a column of dates or years"
        return None, [f"For the claims a year, name {which} with --date-column."]
    used = np.flatnonzero(model.uses(read.amounts))
    try:
        frequency = count_by_year(
            [read.dates[i] for i in used.tolist()], read.rows[used], keys.get("date_order")
        )
    except InputError as error:
        if keys.keys() & DATES.keys():
            raise
        return None, [f"The claims a year are not given. {error}"]
    return frequency, [f"Dates are from column {quoted(read.date_columns[0])}.", *frequency.remarks]


def count_by_year(cells: Sequence[Any], rows: np.ndarray, order: str | None) -> Frequency:
    """Raises InputError if the dates cannot be read, or if the order of their parts changes the counts."""
    readings = read_dates(cells, [order] if order else ORDERS)
    first = next(iter(readings.values()))
    if 10 * np.count_nonzero(unread := first[:, 0] == 0) > len(cells):
        where = int(unread.argmax())
        raise InputError(
            f"{np.count_nonzero(unread):,} of {len(cells):,} claims have no date that can be read"
            f"{f' in the order {order}' if order else ''}, as in row {rows[where]}: {quoted(cells[where])}. "
            "Write dates as 2024-12-31, or name another column with --date-column NAME."
        )
    results = {name: _frequency(dates[:, 0], dates[:, 1], rows) for name, dates in readings.items()}
    if len({tuple(result.counts.items()) for result in results.values()}) > 1:
        where = int(np.any([(dates != first).any(axis=1) for dates in readings.values()], axis=0).argmax())
        choices = " or ".join(option("date_order", name).split(" (")[0] for name in results)
        raise InputError(
            f"The date in row {rows[where]}, {quoted(cells[where])}, is ambiguous. Give {choices}."
        )
    return next(iter(results.values()))


def _frequency(years: np.ndarray, days: np.ndarray, rows: np.ndarray) -> Frequency:
    dated = years > 0
    years, days = years[dated], days[dated]
    counts = dict(enumerate(np.bincount(years - years.min()).tolist(), int(years.min())))
    caveats = []
    partial = [
        year for year, side in ((min(counts), -1), (max(counts), 1)) if _is_partial(years, side * days, year)
    ]
    if len(partial) < len(counts):
        caveats += [
            f"The file covers only part of {y}, so its {counts.pop(y):,} claims do not count here."
            for y in partial
        ]
    if len(counts) == 1:
        caveats.append(
            "That holds only if the file covers the whole year, and one year shows no overdispersion."
        )
    if empty := [year for year, count in counts.items() if not count]:
        caveats.append(
            f"No claim falls in {counted(len(empty), 'year')}, the first being {empty[0]}; each counts as 0."
        )
    if not dated.all():
        caveats.append(
            f"Claims without a readable date are spread over all years: {listed_rows(rows[~dated])}."
        )

    yearly = np.array(list(counts.values()), dtype=float)
    mean = float(yearly.mean()) * (len(dated) / len(years))
    span = f"{min(counts)} to {max(counts)}" if len(counts) > 1 else str(min(counts))
    remarks = [f"Claims a year: {mean:.6g} ({span}). That is J * mu."]
    dispersion = cv = math.nan
    if len(counts) > 1:
        dispersion = float(yearly.var(ddof=1) / yearly.mean())
        cv = math.sqrt(max(dispersion - 1, 0) / yearly.mean())
        chance = chdtrc(len(counts) - 1, dispersion * (len(counts) - 1))
        remarks.append(
            f"Overdispersion (variance over mean, 1 for Poisson counts): {dispersion:.4g}, p = {chance:.2g}. "
            f"That is frequency_cv = {cv:.3g}."
        )
        if (
            len(counts) > 4
            and chance < 0.05
            and (trend := np.corrcoef(list(counts), yearly)[0, 1] ** 2) > 0.5
        ):
            remarks.append(
                f"A trend explains {trend:.0%} of that variance: adjust for growth and inflation first."
            )
    return Frequency(counts, mean, dispersion, cv, (*remarks, *caveats), span)


def _is_partial(years: np.ndarray, days: np.ndarray, year: int) -> bool:
    """Whether a year's claims stop over a month early, in a season when the other years have many."""
    if not days.all():
        return False
    own, others = days[years == year], days[years != year]
    later = np.count_nonzero(others > own.max() + 31)
    # At the other years' pace, the chance that all of this year's claims come so early.
    return bool(later and (1 - later / len(others)) ** len(own) < 1e-3)
