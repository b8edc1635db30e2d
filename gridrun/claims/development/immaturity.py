"""Signs that the last years of a file are immature, where no development was asked for.

Earlier valuations show it best, and dates of report next best. Without either, there is only the number and
the size of the last years' claims to go by.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import chdtrc, ndtri, stdtr, xlogy

from gridrun.claims.cells.dates import read_dates
from gridrun.claims.development.developing import claims_in_the_period
from gridrun.claims.development.histories import histories_of
from gridrun.claims.development.timeline import timeline_of
from gridrun.claims.development.triangles import Triangle, drift, growth, triangle_of
from gridrun.claims.keys import option
from gridrun.claims.reading import Claims
from gridrun.claims.yearly.on_level import Level
from gridrun.claims.yearly.years import Calendar, calendar_of
from gridrun.declarations import Caution
from gridrun.errors import InputError
from gridrun.text.numbers import counted, in_prose, percent, short

_WORTH_A_WORD = 0.03  # of the expected loss
_NO_CHANCE = 2.6  # a score, which a mature file passes about once in 200
_WITH_OPEN_CLAIMS = 1.65  # the score that is enough if much of the last year is still open
_FEWEST_YEARS, _MOST_YEARS = 3, 12  # to compare. Older ones say little about today's business
_DELAYS = np.geomspace(0.25, 3, 12)  # mean times to report, in years, that are tried
_SETTLING = 2.0  # years in which a shortfall of the sizes is taken to fall by a factor of e
_LARGE = 0.75  # the share of the claims that lie under what is called large


@dataclass(frozen=True)
class Immaturity:
    warning: Caution
    shares_known: Mapping[int, float]  # of each year's claims


def immaturity_of(
    read: Claims, chosen: np.ndarray, keys: Mapping[str, Any], folder: Path, level: Level | None
) -> Immaturity | None:
    """Return what the `chosen` claims show, or None if they look mature or have no usable dates."""
    try:
        calendar = level.calendar if level else calendar_of(read, keys, "development")
    except InputError:
        return None
    if read.valuations:
        try:
            return _by_valuations(read, chosen, keys, folder, calendar)
        except InputError:  # they cannot be put in a triangle, which matters only if that is asked for
            pass
    used = chosen & (read.amounts >= keys.get("threshold", 0)) & (read.amounts > 0)
    used &= calendar.period.holds(calendar.dates)
    return _by_reports(read, used, calendar) or _by_last_years(read, used, keys, calendar, level)


def _by_valuations(
    read: Claims, chosen: np.ndarray, keys: Mapping[str, Any], folder: Path, calendar: Calendar
) -> Immaturity | None:
    """Return the chain ladder's verdict on the years of the period."""
    timeline = timeline_of(read, keys, folder, by_triangle=True)
    claims, years, threshold = (
        claims_in_the_period(chosen, timeline),
        timeline.years,
        keys.get("threshold", 0),
    )
    if not (read.valuations and len(claims)):
        return None
    year = timeline.calendar.years_of(calendar.dates)[claims].astype(int) - years[0]
    histories = histories_of(read.valuations, timeline, claims, year, threshold)
    amounts = np.where(histories.amounts >= threshold, histories.amounts, 0)
    counts_in_the_rate = np.isin(years, list(calendar.shares()))

    def share_so_far(values: np.ndarray) -> float:
        triangle = triangle_of(histories, values)
        final = triangle.finals[counts_in_the_rate].sum()
        return float(triangle.latest[counts_in_the_rate].sum() / final) if final else 1.0

    share, is_claim = share_so_far(amounts), (amounts > 0).astype(float)
    scores = np.array([growth(histories, amounts, slice(None))[1], drift(histories, threshold)])
    amounts_are_off = abs(share - 1) >= _WORTH_A_WORD and (scores * np.sign(1 - share)).max() >= _NO_CHANCE
    # Late claims may make up for reserves that fall. The total is then right, but not the rate or the sizes.
    shares = 1 / triangle_of(histories, is_claim).to_final.clip(1e-9)[histories.last]
    are_too_few = (1 - shares[counts_in_the_rate]).clip(0).mean() >= _WORTH_A_WORD and growth(
        histories, is_claim, slice(1)
    )[1] >= _NO_CHANCE
    if not (amounts_are_off or are_too_few):
        return None
    late = f"Only {percent(shares[-1])} of the last year's claims are known yet. " if are_too_few else ""
    large = float(np.quantile(amounts.max(axis=1)[amounts.any(axis=1)], _LARGE))
    warning = Caution(
        f"The last years are immature. By the file's earlier valuations, the claims as they stand are about "
        f"{_off(share)}, and their parts above {short(large, 2)} about "
        f"{_off(share_so_far((amounts - large).clip(0)))}. So is the expected loss. {late}To develop the "
        f"claims, give {option('development', 'observed')}."
    )
    return Immaturity(warning, dict(zip(years.tolist(), shares.tolist(), strict=True)))


def _off(share: float) -> str:
    return f"{percent(abs(share - 1))} too {'low' if share < 1 else 'high'}"


def _by_reports(read: Claims, used: np.ndarray, calendar: Calendar) -> Immaturity | None:
    """Return the verdict of the chain ladder on the number of claims by year of loss and year of report."""
    if not read.report_dates:
        return None
    [dates] = read_dates(read.report_dates, calendar.order).values()
    losses, reports = calendar.years_of(calendar.dates), calendar.years_of(dates)
    years = np.array(list(calendar.shares()))[-_MOST_YEARS:]
    if not (used := used & (reports >= losses) & np.isin(losses, years)).any():
        return None
    last = (max(reports[used].max(), years[-1]) - years).astype(int).clip(max=_MOST_YEARS)
    counts = np.zeros((len(years), last.max() + 1))
    delays = (reports - losses)[used].astype(int).clip(max=last.max())
    np.add.at(counts, (losses[used].astype(int) - years[0], delays), 1)
    triangle = Triangle(
        np.where(np.arange(last.max() + 1) <= last[:, None], counts.cumsum(axis=1), np.nan), last
    )
    shares = dict(zip(years.tolist(), (1 / triangle.to_final[last]).tolist(), strict=True))
    share = float(np.mean([shares.get(year, 1) for year in calendar.shares()]))
    if share > 1 - _WORTH_A_WORD:
        return None
    by_age = ",".join(f"{age}={1 / f:.2f}" for age, f in enumerate(triangle.to_final, 1) if f > 1.005)
    warning = Caution(
        f"The last years are immature. By the dates of report, only {percent(shares[years[-1]])} of the "
        f"claims of {calendar.named(years[-1])} are known yet, and the expected loss is about {_off(share)}. "
        f"To add the others, give --reported {by_age}. Open claims may also grow: give their factors with "
        "--development."
    )
    return Immaturity(warning, shares)


def _by_last_years(
    read: Claims, used: np.ndarray, keys: Mapping[str, Any], calendar: Calendar, level: Level | None
) -> Immaturity | None:
    """Return the verdict on whether the last years' claims are too few or too small for chance."""
    exposures = level.exposures() if level else calendar.shares()
    years = np.array([year for year, exposure in exposures.items() if exposure][-_MOST_YEARS:])
    of_claims = calendar.years_of(calendar.dates)
    if len(years) < _FEWEST_YEARS or not (used := used & np.isin(of_claims, years)).any():
        return None
    place, amounts, ages = np.searchsorted(years, of_claims[used]), read.amounts[used], years[-1] + 1 - years
    index = np.array([level.factors[year] if level and level.factors else 1.0 for year in years.tolist()])
    is_counted = amounts * index[place] >= keys.get("threshold", 0) * index.max()  # as in any year
    counts = np.bincount(place[is_counted], minlength=len(years))
    volumes = np.array([exposures[year] for year in years.tolist()])

    shares, count_score = _too_few(counts, volumes, ages)
    sizes, size_score = _too_small(np.log(amounts), place, ages)
    is_open = read.unsettled.is_open[used][place == place.max()].mean() > 1 / 3
    score = max(count_score, (count_score + size_score) / math.sqrt(2), size_score - 0.5)
    shares, sizes = (
        each if sign > 1 else np.ones(len(years))
        for each, sign in ((shares, count_score), (sizes, size_score))
    )
    share = 1 - float(volumes @ (1 - shares * sizes)) / sum(exposures.values())
    if score < (_WITH_OPEN_CLAIMS if is_open else _NO_CHANCE) or share > 1 - _WORTH_A_WORD:
        return None

    signs = []
    if shares[-1] < 1:
        due = counts.sum() / (volumes @ shares) * volumes[-1]
        signs.append(
            f"has {counted(counts[-1], 'claim')} where the older years suggest {in_prose(round(due))}"
        )
    if sizes[-1] < 1:
        signs.append(f"has claims that are about {percent(1 - sizes[-1])} smaller than usual")
    shrunk = " If it is the business that has shrunk, give --exposure." if shares[-1] < 1 else ""
    warning = Caution(
        f"The last years look immature: {calendar.named(years[-1])} {', and '.join(signs)}. If claims are "
        f"yet to be reported or to grow, the expected loss is about {_off(share)}, and more so in high "
        "layers. Give --reported and --development by age, or a file with earlier valuations and "
        "--development observed, or end --period "
        f"earlier.{'' if level and 'exposure' in level.tables else shrunk}"
    )
    return Immaturity(warning, dict(zip(years.tolist(), shares.tolist(), strict=True)))


def _too_few(counts: np.ndarray, volumes: np.ndarray, ages: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the share of each year's claims that seems to be known, and a score against all being known.

    With losses spread over the year and exponential delays of mean d, the share known at the age a is
    1 - d (exp(1 / d) - 1) exp(-a / d). The d with the least Poisson deviance is taken. A steady fall that
    fits clearly better is no sign of immaturity.
    """
    if not counts.any():
        return np.ones(len(ages)), 0.0
    delays = _DELAYS[:, None]
    shares = 1 - delays * np.expm1(1 / delays) * np.exp(-ages / delays)

    def deviances(relative: np.ndarray) -> np.ndarray:
        due = volumes * relative * counts.sum() / (relative @ volumes)[:, None]
        return 2 * xlogy(counts, counts / due).sum(axis=1)

    left, [flat] = deviances(shares), deviances(np.ones((1, len(ages))))
    steady = deviances(np.exp(np.linspace(0.01, 0.3, 30)[:, None] * ages)).min()
    return shares[left.argmin()], _score(flat, left.min(), steady, len(ages) - 2)


def _too_small(logs: np.ndarray, place: np.ndarray, ages: np.ndarray) -> tuple[np.ndarray, float]:
    """Return each year's sizes over those of a mature year, and a score against their being the same.

    The years' mean logarithms are fitted by least squares with a shortfall that falls off with the age.
    """
    counts = np.bincount(place, minlength=len(ages))
    means = np.bincount(place, logs, len(ages)) / counts.clip(1)
    variance = np.var(logs - means[place]) * len(logs) / max(len(logs) - np.count_nonzero(counts), 1)
    if np.count_nonzero(counts) < _FEWEST_YEARS or variance < 1e-12:
        return np.ones(len(ages)), 0.0
    deviations = means - logs.mean()
    flat = float(counts @ deviations**2 / variance)

    def fitted(shape: np.ndarray) -> tuple[float, float]:
        shape = shape - np.average(shape, weights=counts)
        slope = min(float(counts @ (shape * deviations) / (counts @ shape**2)), 0)
        return slope, float(counts @ (deviations - slope * shape) ** 2 / variance)

    youth = np.exp((1 - ages) / _SETTLING)
    (slope, left), (_, steady) = fitted(youth), fitted(-ages)
    return np.exp(slope * youth), _score(flat, left, steady, int(np.count_nonzero(counts)) - 2)


def _score(flat: float, left: float, steady: float, freedom: int) -> float:
    """Return a standard normal score from the deviances of a level, of immaturity and of a steady trend.

    If the years differ by more than chance even so, the gain is set against that, by Student's t.
    """
    dispersion = max(left / freedom, 1)
    if left >= flat or left > steady + 2 * dispersion:
        return 0.0
    score = math.sqrt((flat - left) / dispersion)
    return -float(ndtri(stdtr(freedom, -score))) if chdtrc(freedom, left) < 0.2 else score
