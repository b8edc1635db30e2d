"""From the keys of an entry to its experience, with what the user must be told of the development."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gridrun.claims.development.experience import Experience
from gridrun.claims.development.given import age_table, at_ages, developed_by
from gridrun.claims.development.histories import Histories, histories_of
from gridrun.claims.development.methods import GIVEN_FACTORS, as_observed, by_given_factors
from gridrun.claims.development.outcomes import KnownClaims
from gridrun.claims.development.timeline import Timeline
from gridrun.claims.fitting.reporting import reporting_of
from gridrun.claims.keys import BY_AGE, NO_COLUMN, is_developed, observes_development, option
from gridrun.claims.phrases import listed_rows
from gridrun.claims.reading import Claims
from gridrun.claims.yearly.claim_rate import NoClaims
from gridrun.claims.yearly.on_level import Level
from gridrun.errors import InputError
from gridrun.text.labels import quoted
from gridrun.text.numbers import amount, counted


def check_keys(read: Claims, keys: Mapping[str, Any]) -> None:
    """Refuse keys of development that contradict each other or the file."""
    if "development_spread" in keys and (observes_development(keys) or "development" not in keys):
        raise InputError("development_spread goes only with given factors. Remove it, or give them.")
    if observes_development(keys) and not read.valuations:
        raise InputError(
            f'development = "observed" needs several valuations of each claim, and {quoted(read.name)} shows '
            "one. It takes a row for each claim and valuation, with --id-column and --valuation-column if "
            f"their headings are not recognised, or a column for each valuation. Or give factors, as in "
            f"{GIVEN_FACTORS}."
        )


def without_future(read: Claims, timeline: Timeline) -> tuple[Claims, list[str]]:
    """Return the claims as they were last valued, where a table has zeros for later valuations."""
    if timeline.times is None or not read.valuations or (is_past := timeline.times <= timeline.valued).all():
        return read, []
    past = read.valuations.take(is_past)
    latest = past.take(past.is_latest)
    amounts, is_closed = read.amounts.copy(), read.unsettled.is_closed.copy()
    amounts[latest.claim], is_closed[latest.claim] = latest.amounts.clip(0), latest.is_closed
    remark = f"Without the zeros after the last valuation, the sum is {amount(amounts.sum())}."
    return replace(read, amounts=amounts, unsettled=replace(read.unsettled, is_closed=is_closed)), [remark]


def peaks(read: Claims) -> np.ndarray:
    """Return each claim's highest valuation, which is what brought it into a file with a threshold."""
    highest = read.amounts.copy()
    if read.valuations:
        np.maximum.at(highest, read.valuations.claim, read.valuations.amounts)
    return highest


def experience_of(
    read: Claims,
    chosen: np.ndarray,
    keys: Mapping[str, Any],
    folder: Path,
    timeline: Timeline,
    level: Level | None,
) -> Experience:
    """Return the experience of the `chosen` claims. Without keys of development, they end as they stand."""
    plain, floor = _as_they_stand(read, chosen, keys, timeline, level)
    tables = {
        name: age_table(name, keys, folder) for name in BY_AGE if keys.get(name, "observed") != "observed"
    }
    record = {name: {str(age): number for age, number in table.items()} for name, table in tables.items()}
    plain = replace(plain, record={**plain.record, **record})
    if "reported" in tables:
        plain = replace(plain, shares_known=at_ages("reported", tables["reported"], plain.ages, 1))
    histories = None
    if read.valuations and is_developed(keys):
        claims = claims_in_the_period(chosen, timeline)
        histories = histories_of(
            read.valuations, timeline, claims, plain.known.year, keys.get("threshold", 0)
        )
        plain = _without_those_that_left(plain, histories)
    if observes_development(keys):
        assert histories
        experience = as_observed(plain, histories, floor, keys, timeline)
    else:
        needs_spread = "development" in keys and "development_spread" not in keys
        of_the_spread = histories if needs_spread and histories and histories.shows_changes else None
        experience = by_given_factors(plain, tables, of_the_spread, floor, keys.get("limit", math.inf))
    remarks = [*plain.remarks, *experience.remarks]
    if "development" in keys and (closed := np.count_nonzero(plain.known.is_closed)):
        remarks.append(
            f"By column {read.unsettled.column}, {closed:,} of the {counted(len(plain.rows), 'claim')} are "
            f"closed, and are not developed. To develop all, give {option('status_column', NO_COLUMN)}."
        )
    if "development" in keys and read.unsettled.only_paid:
        remarks.append("The amounts are those paid, so it is the payments that are developed.")
    return replace(experience, remarks=tuple(remarks))


def _without_those_that_left(plain: Experience, histories: Histories) -> Experience:
    """Return the experience with 0 for each claim that has fallen under the threshold since its last row."""
    if not (left := np.count_nonzero(histories.has_left)):
        return plain
    known = replace(plain.known, amounts=np.where(histories.has_left, 0, plain.known.amounts))
    remark = (
        f"No valuation lies under {amount(histories.hides_below)}, so {counted(left, 'claim')} with no row "
        "at the last valuation are taken to have fallen under it."
    )
    return replace(plain, known=known, remarks=(*plain.remarks, remark))


def claims_in_the_period(chosen: np.ndarray, timeline: Timeline) -> np.ndarray:
    calendar = timeline.calendar
    is_in_a_year = np.isin(calendar.years_of(calendar.dates), timeline.years)
    return np.flatnonzero(chosen & calendar.period.holds(calendar.dates) & is_in_a_year)


def _as_they_stand(
    read: Claims, chosen: np.ndarray, keys: Mapping[str, Any], timeline: Timeline, level: Level | None
) -> tuple[Experience, float]:
    """Return the experience without development, and the amount from which the file has all claims."""
    calendar, years, threshold = timeline.calendar, timeline.years, keys.get("threshold", 0.0)
    highest = peaks(read)
    if (undated := chosen & (highest >= threshold) & np.isnan(calendar.dates.times)).any():
        rows = np.unique(read.rows[undated])
        raise InputError(
            f"No date of loss can be read in {listed_rows(rows)}, so the claim has no age. Write dates as "
            f"2024-12-31, or leave such rows out, as in {option('skip_rows', rows[:20].tolist())}."
        )
    if not len(claims := claims_in_the_period(chosen, timeline)):
        raise NoClaims(f"No claim falls in {calendar.period}. Give another --period.")
    year = calendar.years_of(calendar.dates)[claims].astype(int) - years[0]
    factors = level.factors if level and level.factors else dict.fromkeys(years.tolist(), 1.0)
    index = np.array([factors[each] for each in years.tolist()])
    exposures = level.exposures() if level else calendar.shares()
    reporting = reporting_of(threshold, factors, {y: s for y, s in calendar.shares().items() if exposures[y]})

    limits = np.full(len(claims), keys.get("limit", math.inf))
    if read.limits.amounts is not None:
        limits = np.fmin(limits, read.limits.amounts[claims])
    known = KnownClaims(
        year,
        np.minimum(read.amounts[claims], limits) * index[year],
        limits * index[year],
        read.unsettled.is_closed[claims],
    )
    # Claims under the threshold can be followed as they grow, if every year has them.
    smallest = np.full(len(years), np.inf)
    np.minimum.at(smallest, year, np.where(highest[claims] > 0, highest[claims], np.inf))
    floor = min(threshold, float(smallest[np.isfinite(smallest)].max(initial=0)))

    remarks = list(timeline.remarks)
    if outside := np.count_nonzero(chosen) - len(claims):
        remarks.append(
            f"The years {calendar.period} are developed, which leaves out {counted(outside, 'claim')}. For "
            "others, give --period."
        )
    experience = Experience(
        calendar=calendar,
        years=years,
        ages=timeline.ages(timeline.valued),
        index=index,
        exposures=np.array(list(exposures.values())),
        thresholds=np.array([reporting.by_year[each] for each in years.tolist()]),
        shares_known=np.ones(len(years)),
        ids=None if read.ids is None else [read.ids[i] for i in claims.tolist()],
        rows=read.rows[claims],
        reported=read.amounts[claims],
        known=known,
        histories=None,
        develop=lambda drawn: developed_by(known.take(drawn), np.ones(len(years)), np.zeros(len(years))),
        record={},
        remarks=tuple(remarks),
    )
    return experience, floor
