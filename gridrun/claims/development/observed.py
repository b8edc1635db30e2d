"""Development as the file's own valuations show it. The method is derived in the manual's page "Development".

Each year is carried to the oldest age, one year at a time. Its known claims change as claims of their size
did in older years. It also gains the claims that entered them at that age, in proportion to its volume.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridrun.claims.development.histories import Histories
from gridrun.claims.development.outcomes import (
    SLICES,
    UNREPORTED,
    KnownClaims,
    Outcomes,
    joined,
    outcomes_of,
    rounded,
)
from gridrun.claims.development.steps import Ladder, changes, entries

_OPEN, _CLOSED = 0, 1
_FELL_TO = 0.8  # of the threshold: where a claim is put that left the file. It is not modelled from then on
_PAST_LIMIT = (
    1.2  # a claim that reached its limit would have gone further, so that those like it reach theirs
)
_BAND = 1.5  # the two bands of sizes that show how the claims thin out above a threshold are so wide
_NEGLIGIBLE = 1e-7  # claims


@dataclass(frozen=True)
class YearsOfLoss:
    """Each array has an element for each year."""

    index: np.ndarray  # the factor on its amounts
    floors: (
        np.ndarray
    )  # the indexed amount from which the file has all its claims. None exceeds an earlier one
    volumes: np.ndarray  # in proportion to its expected number of claims
    limits: np.ndarray  # the indexed policy limit of all its claims, or infinity
    elapsed: float  # the share of a year by which the last valuation is past the last yearly one


class _OlderYears(NamedTuple):
    """What the older years show between one age and the next."""

    changes: np.ndarray
    entries: np.ndarray  # of each of those years
    first: np.ndarray  # the lowest rung of each
    volumes: np.ndarray


def developed_as_observed(known: KnownClaims, histories: Histories, years: YearsOfLoss) -> Outcomes:
    amounts = _past_limits(histories.amounts * years.index[histories.year, None], known.limits[:, None])
    latest = _past_limits(known.amounts, known.limits)
    floors = years.floors[known.year]
    is_seen = (amounts >= floors[:, None]) & (amounts > 0)
    changing = np.flatnonzero(known.can_change & (known.amounts >= floors))
    if not is_seen.any():
        return outcomes_of(known, changing, np.ones((len(changing), len(SLICES) - 1)))
    smallest = years.floors[-1] or max(amounts[is_seen].min(), np.median(amounts[is_seen]) / 1e4)
    ladder = Ladder.spanning(smallest, max(amounts.max(), latest.max()))
    first = ladder.first_above(years.floors)
    thinning = _thinning(amounts, floors, histories) * ladder.step

    # For each year, a row for each rung that a known claim is on, and a last one for the unreported claims.
    rungs = ladder.nearest(latest[changing], first[known.year[changing]])
    states = []
    for year in range(len(first)):
        held, numbers = np.unique(rungs[known.year[changing] == year], return_counts=True)
        state = np.zeros((len(held) + 1, 2, len(ladder.sizes)))
        state[np.arange(len(held)), _OPEN, held] = 1
        states.append((held, np.append(numbers, 1), state))

    for age in range(int(histories.last.min()), int(histories.last.max())):
        step = _step(age, ladder, amounts, is_seen, known, histories, years)
        for year in np.flatnonzero(histories.last <= age).tolist():
            _, numbers, state = states[year]
            entering = _entering(step, first[year], years.volumes[year], numbers @ state[:, _OPEN], thinning)
            remaining = 1 - years.elapsed if age == histories.last[year] else 1.0
            # A claim that has fallen under the floor stays there. If it comes back, it is among the entries.
            moving = remaining * state[:, _OPEN, first[year] :]
            state[:, _OPEN, first[year] :] -= moving
            state += np.tensordot(moving, step.changes[first[year] :], 1)
            state[-1] += remaining * entering

    factors, unreported = np.ones((len(changing), len(SLICES) - 1)), []
    for year, (held, _, state) in enumerate(states):
        finals, own = state.sum(axis=1), known.year[changing] == year
        factors[own] = rounded(_slices(finals[:-1], ladder.sizes) / ladder.sizes[held, None])[
            np.searchsorted(held, rungs[own])
        ]
        unreported.append(
            _unreported(year, ladder.sizes[first[year] :], finals[-1, first[year] :], years.limits[year])
        )
    factors *= (latest[changing] / known.amounts[changing])[:, None]
    return joined([outcomes_of(known, changing, factors), *unreported])


def _past_limits(amounts: np.ndarray, limits: np.ndarray) -> np.ndarray:
    return np.where(amounts >= limits, _PAST_LIMIT * limits, amounts)


def _step(
    age: int,
    ladder: Ladder,
    amounts: np.ndarray,
    is_seen: np.ndarray,
    known: KnownClaims,
    histories: Histories,
    years: YearsOfLoss,
) -> _OlderYears:
    shows_both = histories.is_valued[:, age] & histories.is_valued[:, age + 1]
    claims = np.flatnonzero(shows_both[known.year])
    year = known.year[claims]
    before, after = amounts[claims, age], amounts[claims, age + 1]
    closes = histories.is_closed[claims, age + 1]
    after = np.where(after > 0, after, _FELL_TO * histories.hides_below * years.index[year])

    was_open = is_seen[claims, age] & ~histories.is_closed[claims, age]
    enters = is_seen[claims, age + 1] & ~is_seen[claims, age]
    first = ladder.first_above(years.floors)
    return _OlderYears(
        changes(ladder, before[was_open], after[was_open], closes[was_open]),
        entries(ladder, after[enters], closes[enters], year[enters], first)[shows_both],
        first[shows_both],
        years.volumes[shows_both],
    )


def _entering(
    step: _OlderYears, first: int, volume: float, standing: np.ndarray, thinning: float
) -> np.ndarray:
    """Return the claims that enter a year in this step, by status and rung.

    `first` is the year's lowest rung, and `standing` its open claims on each. The number on a rung is the
    older years' number there, times the year's volume over theirs. Two things follow if inflation has put
    their floors higher than this year's.

    Some of their entries came from between the two floors. This year's claims of that size are known, and
    grow by themselves. So that growth is taken off, lest it count twice. A number can then be negative.

    No older year shows the rungs just above this year's floor. They get what the older years had just above
    their own floors, times exp(thinning) for each rung of the distance.
    """
    count = len(standing)
    covers = (np.arange(count) >= step.first[:, None]) * step.volumes[:, None]
    exposed = covers.sum(axis=0)
    numbers = volume * step.entries.sum(axis=0)
    if (highest := step.first.max()) > first:
        grown = np.cumsum(standing[first:highest, None, None] * step.changes[first:highest], axis=0)
        higher = step.first > first
        numbers -= (grown[step.first[higher] - first - 1] * covers[higher, None]).sum(axis=0)
    numbers = np.divide(numbers, exposed, out=np.zeros_like(numbers), where=exposed > 0)
    if (gap := step.first.min() - first) > 0 and step.volumes.any():
        near_floors = [
            own[:, start : start + gap] for own, start in zip(step.entries, step.first, strict=True)
        ]
        as_dense = step.volumes @ np.exp(-thinning * (step.first - first))
        for own in near_floors:
            numbers[:, first : first + own.shape[1]] += own * volume / as_dense
    return numbers


def _thinning(amounts: np.ndarray, floors: np.ndarray, histories: Histories) -> float:
    """Return the a for which the claims just above the floors are as dense as size^-a, in the logarithm."""
    if not floors.all():
        return 0.0
    sizes = (amounts / floors[:, None])[histories.is_valued[histories.year]]
    lower, upper = np.histogram(sizes, [1, _BAND, _BAND**2])[0]
    return float(np.clip(math.log((lower + 1) / (upper + 1), _BAND), -1, 3))


def _slices(chances: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Return the mean size in each of the SLICES, for each row of chances on the sizes."""
    if not len(chances):
        return np.empty((0, len(SLICES) - 1))
    up_to, mean_up_to = np.cumsum(chances, axis=1), np.cumsum(chances * sizes, axis=1)
    cuts = SLICES[1:-1]
    rung = (up_to[:, None, :] < cuts[:, None]).sum(axis=2)
    past_the_cut = np.take_along_axis(up_to, rung, 1) - cuts
    partial_means = np.take_along_axis(mean_up_to, rung, 1) - past_the_cut * sizes[rung]
    return np.diff(partial_means, prepend=0, append=mean_up_to[:, -1:]).clip(0) / np.diff(SLICES)


def _unreported(year: int, sizes: np.ndarray, numbers: np.ndarray, limit: float) -> Outcomes:
    """Return the numbers as outcomes. A negative one is set against its neighbours on both sides."""
    from_here_up = np.cumsum(numbers[::-1])[::-1]
    falling = (np.minimum.accumulate(from_here_up) + np.maximum.accumulate(from_here_up[::-1])[::-1]) / 2
    numbers = -np.diff(falling.clip(0), append=0)
    kept = numbers > _NEGLIGIBLE
    amounts, count = np.minimum(rounded(sizes[kept]), limit), int(kept.sum())
    weights = np.round(numbers[kept], 7)
    return Outcomes(np.full(count, UNREPORTED), np.full(count, year), amounts, weights, amounts >= limit)
