"""The two ways to develop an experience, by given factors and as observed, and what to say of each."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gridrun.claims.development.experience import Experience
from gridrun.claims.development.given import at_ages, developed_by, scaled_to, with_entries
from gridrun.claims.development.histories import Histories
from gridrun.claims.development.observed import YearsOfLoss, developed_as_observed
from gridrun.claims.development.outcomes import Outcomes, with_unreported
from gridrun.claims.development.soundness import check_maturity, selection_warnings
from gridrun.claims.development.timeline import Timeline
from gridrun.claims.development.triangles import triangle_of
from gridrun.claims.yearly.claim_rate import ClaimRate
from gridrun.declarations import Caution

GIVEN_FACTORS = "--development 1=1.8,2=1.3,3=1.1 and --reported 1=0.6,2=0.9"


def by_given_factors(
    plain: Experience,
    tables: Mapping[str, Mapping[int, float]],
    histories: Histories | None,
    floor: float,
    limit: float,
) -> Experience:
    """Return the experience developed by the `tables`. Any `histories` give the spread, if no table does."""
    factors, spreads = np.ones(len(plain.years)), np.zeros(len(plain.years))
    remarks = []
    if "development" in tables:
        factors = at_ages("development", tables["development"], plain.ages, 1)
        remarks.append(
            f"Claims are developed by the given factors: {factors[-1]:.4g} for the last year. From "
            f"the age {max(tables['development']) + 1} on, they stand as they are."
        )
    if "development_spread" in tables:
        spreads = at_ages("development_spread", tables["development_spread"], plain.ages, 0)
        remarks += ["Around its factor, each open claim is spread lognormally."] if spreads.any() else []
    elif histories:
        remarks.append(
            "A year's open claims get its factor together. They spread around it as the file's valuations "
            f"show, up to the age {histories.ages[-1]:g}. For just the factor on each claim, give "
            "--development-spread 1=0."
        )
    elif (factors != 1).any():
        remarks.append(
            Caution(
                "All open claims of a year get one factor. Real ones also spread as they develop, so high "
                "layers come out too low. Give the sd of a claim's factor over its mean, by age, as in "
                "--development-spread 1=0.5,2=0.4,3=0.3. If there is no spread, give 1=0."
            )
        )
    if "reported" in tables:
        remarks.append(
            "Each year's claims are divided by the share that is reported, which is "
            f"{plain.shares_known[-1]:.4g} for the last year. Unreported claims are taken to be like the "
            "known ones of their year. If they are larger, the result is too low."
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
        known = plain.known.take(drawn)
        if histories is None:
            outcomes = developed_by(known, factors, spreads)
        else:
            limits = limit * plain.index
            years = YearsOfLoss(plain.index, _floors(plain, floor), plain.exposures, limits, elapsed=0)
            outcomes = scaled_to(factors, known, developed_as_observed(known, histories.take(drawn), years))
        outcomes = with_entries(outcomes, known, factors, floor * plain.index)
        return with_unreported(outcomes, plain.shares_known)

    return replace(plain, thresholds=thresholds, develop=develop, remarks=tuple(remarks))


def as_observed(
    plain: Experience, histories: Histories, floor: float, keys: Mapping[str, Any], timeline: Timeline
) -> Experience:
    remarks = [
        "Claims are developed as the file's own valuations show: each open claim changes as those of its "
        f"size did in older years, up to the age {histories.ages[-1]:g}.",
        *check_maturity(histories, GIVEN_FACTORS),
        *selection_warnings(histories, floor),
    ]
    floors = _floors(plain, floor)
    years = YearsOfLoss(
        index=plain.index,
        floors=floors,
        volumes=_volumes(plain, histories, floors[0]),
        limits=keys.get("limit", math.inf) * plain.index,
        elapsed=(timeline.valued - timeline.anchor) / 12,
    )

    def develop(drawn: np.ndarray) -> Outcomes:
        outcomes = developed_as_observed(plain.known.take(drawn), histories.take(drawn), years)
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
    return replace(plain, shares_known=shares, histories=histories, develop=develop, remarks=tuple(remarks))


def _floors(plain: Experience, floor: float) -> np.ndarray:
    return np.maximum.accumulate((floor * plain.index)[::-1])[::-1]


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
