"""Each claim's amount at each age, from the valuations in its file."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gridrun.claims.development.timeline import NEAR, Timeline, anniversaries
from gridrun.claims.fitting.reporting import evident_threshold
from gridrun.claims.rows.valuations import Valuations

_MOSTLY = 0.7  # of the large old claims: if so many are still listed, settled claims stay in the file


@dataclass(frozen=True)
class Histories:
    """The columns stand for the ages, a year apart, from the first valuation in the year of loss."""

    # A row for each claim:
    year: np.ndarray  # the place of its year of loss among the years
    amounts: np.ndarray  # in the file's money; 0 while the claim is not in the file
    is_closed: np.ndarray  # for good: it is closed, and its amount does not change again
    has_left: np.ndarray  # one flag a claim: it has fallen under the threshold, and is no longer listed
    # A row for each year:
    is_valued: np.ndarray  # whether the file shows the year at that age
    last: np.ndarray  # the column of its last yearly valuation

    ages: np.ndarray  # of the columns, in years
    hides_below: float  # the amount under which the file shows no valuation, or 0 if it shows all

    @property
    def shows_changes(self) -> bool:
        """Whether some claim has changed between two valuations a year apart."""
        has_both = (self.is_valued[:, :-1] & self.is_valued[:, 1:])[self.year]
        before, after = self.amounts[:, :-1], self.amounts[:, 1:]
        return bool((has_both & (before > 0) & (after != before)).any())

    def take(self, claims: np.ndarray) -> Self:
        of_claims = ("year", "amounts", "is_closed", "has_left")
        return replace(self, **{name: getattr(self, name)[claims] for name in of_claims})


def histories_of(
    valuations: Valuations, timeline: Timeline, claims: np.ndarray, year: np.ndarray, threshold: float
) -> Histories:
    """Return the histories of the file's claims at the places `claims`, whose years have the places `year`.

    A claim without a row at a valuation keeps its amount. The exception is a file that lists claims only
    while they are above a threshold.
    """
    assert timeline.times is not None
    ages = timeline.ages(timeline.anchor)
    last = np.ceil(ages - NEAR / 12).astype(int) - 1
    width = int(last.max()) + 1
    dates = anniversaries(timeline.times, timeline.anchor)
    years_back = last[:, None] - np.arange(width)
    is_valued = (years_back >= 0) & np.isin(years_back, np.flatnonzero(np.isfinite(dates)))

    places = np.full(valuations.claim.max() + 1, -1)
    places[claims] = np.arange(len(claims))
    kept = (places[valuations.claim] >= 0) & (timeline.times <= timeline.valued)
    own, times = valuations.take(kept), timeline.times[kept]
    claim = places[own.claim]

    # A row counts from the first yearly valuation that is not before it. One more column takes later rows.
    cutoffs = np.where(np.isnan(dates), timeline.anchor - 12 * np.arange(len(dates)), dates)[::-1]
    column = last[year[claim]] - (len(cutoffs) - 1 - np.searchsorted(cutoffs, times))
    source = np.full((len(claims), width + 1), -1, dtype=np.int32)  # the valuation that holds in each cell
    np.maximum.at(source, (claim, column.clip(0)), np.arange(len(claim), dtype=np.int32))
    is_listed = source >= 0
    source = np.maximum.accumulate(source, axis=1)
    amounts = np.append(own.amounts.clip(0), 0)[source]
    is_closed = np.append(own.is_closed, False)[source]
    stays = is_closed & (amounts == amounts[:, -1:])
    is_closed = np.logical_and.accumulate(stays[:, ::-1], axis=1)[:, ::-1]

    latest = last + (timeline.valued > timeline.anchor)
    # Where no claim of a year has a row, the file has stopped showing that year.
    is_shown = np.zeros((len(last), width + 1), dtype=bool)
    np.logical_or.at(is_shown, year, is_listed)
    hides_below = _hides_below(own.amounts, amounts, is_listed, is_shown, year, threshold)
    if hides_below:
        for age in range(1, width + 1):
            is_missing = ~is_listed[:, age] & ~is_closed[:, age]
            amounts[is_missing, age] = np.where(is_shown[year, age], 0, amounts[:, age - 1])[is_missing]
    has_left = (amounts[np.arange(len(claims)), latest[year]] == 0) & bool(hides_below)
    first_age = ages[0] - last[0]
    return Histories(
        year,
        amounts[:, :-1],
        is_closed[:, :-1],
        has_left,
        is_valued,
        last,
        first_age + np.arange(width),
        hides_below,
    )


def _hides_below(
    written: np.ndarray,
    amounts: np.ndarray,
    is_listed: np.ndarray,
    is_shown: np.ndarray,
    year: np.ndarray,
    threshold: float,
) -> float:
    """Return the threshold if a missing row means that the claim is under it, and otherwise 0.

    That is so if no valuation lies under the threshold, while the large claims of the older years are still
    listed. Otherwise rows are missing because claims are settled, or have not changed.
    """
    written = written[written > 0]
    start = evident_threshold(written) or threshold
    if not start or written.min(initial=start) < start:
        return 0.0
    peaks = amounts.max(axis=1)
    is_old = year <= np.median(year)
    large = np.flatnonzero(is_old & (peaks >= np.median(peaks[is_old])))
    last_shown = is_shown.shape[1] - 1 - is_shown[:, ::-1].argmax(axis=1)
    return start if is_listed[large, last_shown[year[large]]].mean() > _MOSTLY else 0.0
