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
from gridrun.claims.development.observed import YearsOfLoss, developed_as_observed
from gridrun.claims.development.outcomes import KnownClaims, Outcomes, with_unreported
from gridrun.claims.development.soundness import check_maturity, selection_warnings
from gridrun.claims.development.timeline import Timeline
from gridrun.claims.development.triangles import triangle_of
from gridrun.claims.fitting.reporting import reporting_of
from gridrun.claims.keys import BY_AGE, NO_COLUMN, observes_development, option
from gridrun.claims.phrases import listed_rows
from gridrun.claims.reading import Claims
from gridrun.claims.yearly.claim_rate import ClaimRate, NoClaims
from gridrun.claims.yearly.on_level import Level
from gridrun.errors import InputError
from gridrun.text.labels import quoted
from gridrun.text.numbers import amount, counted

_GIVEN_FACTORS = "--development 1=1.8,2=1.3,3=1.1 and --reported 1=0.6,2=0.9"


def check_keys(read: Claims, keys: Mapping[str, Any]) -> None:
    """Refuse keys of development that contradict each other or the file."""
    if "development_spread" in keys and (observes_development(keys) or "development" not in keys):
        raise InputError("development_spread goes only with given factors. Remove it, or give them.")
    if observes_development(keys) and not read.valuations:
        raise InputError(
            f'development = "observed" needs several valuations of each claim, and {quoted(read.name)} shows '
            "one. It takes a row for each claim and valuation, with --id-column and --valuation-column if "
            f"their headings are not recognised, or a column for each valuation. Or give factors, as in "
            f"{_GIVEN_FACTORS}."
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
    if observes_development(keys):
        claims = claims_in_the_period(chosen, timeline)
        assert read.valuations
        histories = histories_of(
            read.valuations, timeline, claims, plain.known.year, keys.get("threshold", 0)
        )
        experience = _observed(plain, histories, floor, keys, timeline)
    else:
        experience = _given(plain, tables, floor)
    remarks = [*plain.remarks, *experience.remarks]
    if "development" in keys and (closed := np.count_nonzero(plain.known.is_closed)):
        remarks.append(
            f"By column {read.unsettled.column}, {closed:,} of the {counted(len(plain.rows), 'claim')} are "
            f"closed, and are not developed. To develop all, give {option('status_column', NO_COLUMN)}."
        )
    if "development" in keys and read.unsettled.only_paid:
        remarks.append("The amounts are those paid, so it is the payments that are developed.")
    return replace(experience, remarks=tuple(remarks))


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


def _given(plain: Experience, tables: Mapping[str, Mapping[int, float]], floor: float) -> Experience:
    factors, spreads = np.ones(len(plain.years)), np.zeros(len(plain.years))
    remarks = []
    if "development" in tables:
        factors = at_ages("development", tables["development"], plain.ages, 1)
        remarks.append(
            f"Claims are developed by the given factors, which is {factors[-1]:.4g} for the last year. From "
            f"the age {max(tables['development']) + 1} on, they stand as they are."
        )
    if "development_spread" in tables:
        spreads = at_ages("development_spread", tables["development_spread"], plain.ages, 0)
        remarks.append("Around its factor, each open claim is spread lognormally.")
    elif (factors != 1).any():
        remarks.append(
            "All open claims of a year get one factor. Real ones also spread as they develop, which adds to "
            "high layers: give --development-spread."
        )
    if "reported" in tables:
        remarks.append(
            "Each year's claims are divided by the share that is reported, which is "
            f"{plain.shares_known[-1]:.4g} for the last year. Unreported claims are taken to be like the "
            "known ones of their year."
        )
    else:
        remarks.append("Nothing is added for claims that are not yet reported: give --reported.")
    if "development" not in tables:
        remarks.append("Open claims are taken at their stated amounts: give --development.")
    # A factor moves the file's threshold as inflation does. Closed claims keep it from falling.
    thresholds = np.maximum(plain.thresholds, floor * plain.index * np.maximum(factors, 1))
    if (thresholds > plain.thresholds).any():
        remarks.append(
            "The factors move the threshold as they move the claims. The sizes and the rate allow for the "
            "claims that have yet to grow past it, so the share reported must not."
        )

    def develop(drawn: np.ndarray) -> Outcomes:
        return with_unreported(developed_by(plain.known.take(drawn), factors, spreads), plain.shares_known)

    return replace(plain, thresholds=thresholds, develop=develop, remarks=tuple(remarks))


def _observed(
    plain: Experience, histories: Histories, floor: float, keys: Mapping[str, Any], timeline: Timeline
) -> Experience:
    remarks = [
        "Claims are developed as the file's own valuations show: each open claim changes as those of its "
        f"size did in older years, up to the age {histories.ages[-1]:g}.",
        *check_maturity(histories, _GIVEN_FACTORS),
        *selection_warnings(histories, floor),
    ]
    known = replace(plain.known, amounts=np.where(histories.has_left, 0, plain.known.amounts))
    if left := np.count_nonzero(histories.has_left):
        remarks.append(
            f"No valuation lies under {amount(histories.hides_below)}, so {counted(left, 'claim')} with no "
            "row at the last valuation are taken to have fallen under it."
        )
    floors = np.maximum.accumulate((floor * plain.index)[::-1])[::-1]
    years = YearsOfLoss(
        index=plain.index,
        floors=floors,
        volumes=_volumes(plain, histories, floors[0]),
        limits=keys.get("limit", math.inf) * plain.index,
        elapsed=(timeline.valued - timeline.anchor) / 12,
    )

    def develop(drawn: np.ndarray) -> Outcomes:
        outcomes = developed_as_observed(known.take(drawn), histories.take(drawn), years)
        if "reported" in keys:
            return with_unreported(outcomes.take(outcomes.is_known), plain.shares_known)
        return outcomes

    shares = plain.shares_known
    if "reported" in keys:
        remarks.append(
            "The given shares reported take the place of the claims that entered older years late. So they "
            "must also allow for claims that grow past any threshold."
        )
    else:
        shares = _shares_known(
            histories, histories.amounts >= max(keys.get("threshold", 0), 1e-300), years.elapsed
        )
    return replace(
        plain, known=known, shares_known=shares, histories=histories, develop=develop, remarks=tuple(remarks)
    )


def _shares_known(histories: Histories, is_counted: np.ndarray, elapsed: float = 0) -> np.ndarray:
    """Return the share of each year's final number of claims that the chain ladder expects by now."""
    by_age = 1 / triangle_of(histories, is_counted).to_final.clip(1e-9)
    return np.interp(histories.last + elapsed, np.arange(len(by_age)), by_age)


def _volumes(plain: Experience, histories: Histories, floor: float) -> np.ndarray:
    """Return each year's exposure, moved towards what its own number of claims suggests.

    Let a year have n claims where its exposure and age make m due, and let c be the coefficient of variation
    of the years' claim rates. Its volume is its exposure times (1 + c^2 n) / (1 + c^2 m), which is the mean
    of a Gamma claim rate given a Poisson count. So it is the exposure if the counts vary only by chance.
    """
    is_counted = histories.amounts * plain.index[histories.year, None] >= max(floor, 1e-300)
    counts = triangle_of(histories, is_counted).latest
    due = plain.exposures * _shares_known(histories, is_counted)
    due *= counts.sum() / due.sum()
    variance = np.nan_to_num(ClaimRate(0, "", dict(enumerate(counts)), expected=tuple(due)).frequency_cv) ** 2
    return plain.exposures * (1 + variance * counts) / (1 + variance * due)
