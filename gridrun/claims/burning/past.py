"""One line's past claims by year, at each step from as they were reported to next year's exposure."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from gridrun.claims.cells.dates import DAY, day_of
from gridrun.claims.development.outcomes import Outcomes
from gridrun.claims.reading import Claims
from gridrun.claims.runs.as_reported import LossRun
from gridrun.claims.runs.developed import DevelopedRun
from gridrun.claims.yearly.period import Period, given_period
from gridrun.claims.yearly.years import Calendar, calendar_of
from gridrun.errors import InputError

STEPS = REPORTED, INDEXED, DEVELOPED, AT_EXPOSURE = "reported", "indexed", "developed", "at_exposure"
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class PastClaims:
    """Claims without dates are all of one "year", which is as long as their period."""

    read: Claims
    calendar: Calendar | None
    cap: float  # the largest claim that next year can bring

    # An element for each year, in order.
    years: np.ndarray
    covered: np.ndarray  # the share of it that the file covers; 0 if it had no exposure
    index: np.ndarray  # the factor on its amounts
    exposures: np.ndarray  # the share covered, times its volume over next year's
    thresholds: np.ndarray  # the amount, indexed and developed, from which the file has all its claims

    # An element for each claim of those years.
    places: np.ndarray  # among the file's claims
    year: np.ndarray  # its place among the years
    reported: np.ndarray  # at most its policy limit

    final: Outcomes | None  # None if the claims are not developed
    left_out: np.ndarray  # the places of the line's other claims, which have no date or are of other years

    def label(self, year: int) -> str:
        return self.calendar.named(year) if self.calendar else "all years"

    def ids(self, claims: np.ndarray) -> list[Any]:
        """Return them as the file shows them. A workbook holds the number 17 as 17.0."""
        ids = self.read.ids
        cells = (None if ids is None else ids[place] for place in self.places[claims].tolist())
        return [f"{cell:.0f}" if isinstance(cell, float) and cell.is_integer() else cell for cell in cells]

    def dates(self, claims: np.ndarray) -> list[str]:
        """Return days as 2024-12-31, and months, quarters or years as the file has them."""
        places = self.places[claims].tolist()
        if self.calendar is None:
            return [""] * len(places)
        if self.calendar.dates.unit == DAY:
            return [str(day_of(self.calendar.dates.times[place])) for place in places]
        return [str(self.read.dates[place]).removesuffix(".0") for place in places]

    @cached_property
    def steps(self) -> dict[str, Outcomes]:
        """The claims at each step, in order of size. Exposure changes their weights and not their amounts."""
        count = len(self.places)
        reported = Outcomes(np.arange(count), self.year, self.reported, np.ones(count), np.zeros(count, bool))
        indexed = replace(reported, amounts=self.reported * self.index[self.year])
        reported, indexed, developed = (
            each.take(np.argsort(each.amounts, kind="stable"))
            for each in (reported, indexed, self.final or indexed)
        )
        factors = np.divide(1, self.exposures, out=np.zeros(len(self.years)), where=self.exposures > 0)
        at_exposure = replace(
            developed,
            amounts=np.minimum(developed.amounts, self.cap),
            weights=developed.weights * factors[developed.year],
        )
        return dict(zip(STEPS, (reported, indexed, developed, at_exposure), strict=True))

    def is_complete_from(self, amount: float) -> bool:
        return bool((self.thresholds[self.covered > 0] <= amount * (1 + _ROUNDING)).all())

    def loss_a_year(self, retention: float, limit: float) -> float:
        """Return a layer's loss at next year's exposure, as the mean of the years weighted by exposure."""
        claims = self.steps[AT_EXPOSURE]
        parts = claims.weights * np.clip(claims.amounts - retention, 0, limit)
        return float(parts @ self.exposures[claims.year] / self.exposures.sum())


def past_claims(run: LossRun, cap: float = math.inf) -> PastClaims | None:
    """Return None if neither dates nor a period tell how long the claims took to come."""
    if isinstance(run, DevelopedRun):
        return _developed(run, cap)
    try:
        calendar = run.level.calendar if run.level else calendar_of(run.read, run.keys, "A burning cost")
    except InputError:
        return _without_dates(run, cap) if "period" in run.keys else None
    if not (run.level or calendar.period.years % 1 or calendar.dates.is_yearly):
        calendar = calendar.by_policy_year()  # whole years from July are a treaty's years
    return _as_they_stand(run, calendar, cap)


def _as_they_stand(run: LossRun, calendar: Calendar, cap: float) -> PastClaims:
    shares, level = calendar.shares(), run.level
    years, of_claims = np.array(list(shares)), calendar.years_of(calendar.dates)
    is_inside = calendar.period.holds(calendar.dates) & np.isin(of_claims, years)
    places = np.flatnonzero(run.chosen & is_inside)
    index = np.array([level.factors[year] if level and level.factors else 1.0 for year in shares])
    exposures = np.array(list((level.exposures() if level else shares).values()))
    return PastClaims(
        read=run.read,
        calendar=calendar,
        cap=cap,
        years=years,
        covered=np.where(exposures > 0, list(shares.values()), 0),
        index=index,
        exposures=exposures,
        thresholds=run.keys.get("threshold", 0) * index,
        places=places,
        year=of_claims[places].astype(int) - years[0],
        reported=_within_limits(run, places),
        final=None,
        left_out=np.flatnonzero(run.chosen & ~is_inside),
    )


def _developed(run: DevelopedRun, cap: float) -> PastClaims:
    experience = run.experience
    plain = _as_they_stand(run, experience.calendar, cap)
    # A claim that has fallen under the file's threshold is no longer listed, and its last row is out of date.
    reported = np.where(experience.known.amounts > 0, plain.reported, 0)
    return replace(plain, thresholds=experience.thresholds, reported=reported, final=experience.outcomes)


def _without_dates(run: LossRun, cap: float) -> PastClaims:
    period = given_period(run.keys["period"], run.keys.get("date_order"))
    length, places = period.years if isinstance(period, Period) else period, np.flatnonzero(run.chosen)
    return PastClaims(
        read=run.read,
        calendar=None,
        cap=cap,
        years=np.zeros(1, int),
        covered=np.array([length]),
        index=np.ones(1),
        exposures=np.array([length]),
        thresholds=np.array([run.keys.get("threshold", 0.0)]),
        places=places,
        year=np.zeros(len(places), int),
        reported=_within_limits(run, places),
        final=None,
        left_out=np.empty(0, int),
    )


def _within_limits(run: LossRun, places: np.ndarray) -> np.ndarray:
    amounts = np.minimum(run.read.amounts[places], run.keys.get("limit", math.inf))
    own_limits = run.read.limits.amounts
    return amounts if own_limits is None else np.fmin(amounts, own_limits[places])
