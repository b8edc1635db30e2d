"""Signs that a file does not cover all of the period that its dates span."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.special import pdtr

from gridrun.claims.cells.dates import DAY, YEAR, Dates
from gridrun.claims.keys import option
from gridrun.claims.yearly.period import Period
from gridrun.declarations import Caution
from gridrun.text.labels import listed
from gridrun.text.numbers import significant

_CHANCE = 1e-3  # of a count as low, if the file were complete
_SHORTEST_GAP = 3  # months. A shorter pause can be a holiday or a late report
_DUE_IN_GAP = 12  # claims. A long file has many stretches, so this asks for a chance of under 1e-5


def coverage_warning(
    dates: Dates, period: Period, name: str, exposure: Callable[[Period], float] = lambda part: part.years
) -> str:
    """What looks incomplete in the column `name` and the option that settles it, or ""."""
    subject = f"By {name}, the file"
    times = dates.times[period.holds(dates)]
    keep = f"If the period is right, give {_setting(period)}."
    if (core := _without_thin_ends(times, period, exposure)) != period:
        outside = np.count_nonzero((times < core.start) | (times >= core.end))
        return Caution(
            f"{subject} has only {outside:,} of its {len(times):,} claims outside {core}, which lowers the "
            f"rate. If the file is incomplete there, give {_setting(core)}. {keep}"
        )
    gaps = _gaps(np.unique(times) if dates.unit == DAY else times, period, max(1, int(dates.unit)))
    if gaps := [gap for gap in gaps if exposure(gap)]:
        covered = significant(period.years - sum(gap.years for gap in gaps), 4)
        return Caution(
            f"{subject} has no claim in {listed([str(gap) for gap in gaps])}, which lowers the rate. "
            "If that time is missing from the file, give the years that it covers: "
            f"{option('period', covered)}. {keep}"
        )
    return ""


def _setting(period: Period) -> str:
    return option("period", "..".join(period.ends()))


def _without_thin_ends(times: np.ndarray, period: Period, exposure: Callable[[Period], float]) -> Period:
    """Without first and last years that have far fewer claims than is usual next to them."""
    edges = np.append(np.arange(period.start, period.end - YEAR / 2, YEAR), period.end)
    if len(edges) < 3:
        return period
    counts = np.histogram(times, edges)[0]
    lengths = np.array([exposure(Period(*ends)) for ends in pairwise(edges.tolist())])
    # The pace of the year that the typical claim falls in, which strays and empty years do not move.
    paces = counts / np.where(lengths > 0, lengths, np.inf)
    usual = np.sort(paces)[np.searchsorted(np.cumsum(counts[np.argsort(paces)]), len(times) / 2)]

    def is_thin(year: int, inward: int) -> bool:
        # Against the next year with claims too, so that steady growth brings no warning.
        beside = next((pace for pace in paces[year::inward][1:] if pace), 0)
        due = lengths[year] * (usual if paces[year + inward] == 0 else min(usual, beside))
        # In a large file a small dip is significant too, so the year must also lack 40% of its claims.
        return bool(counts[year] < 0.6 * due and pdtr(counts[year], due) < _CHANCE)

    first, last = 0, len(counts) - 1
    while first < last and (is_thin(first, 1) or (first and not counts[first])):
        first += 1
    while first < last and (is_thin(last, -1) or (last < len(counts) - 1 and not counts[last])):
        last -= 1
    return Period(float(edges[first]), float(edges[last + 1]))


def _gaps(times: np.ndarray, period: Period, unit: int) -> list[Period]:
    """Runs of empty months in a season when the other years have many claims."""
    start = math.floor(period.start)
    counts = np.bincount(((times - start) // unit).astype(int).clip(0))
    steps = YEAR // unit
    season = np.arange(len(counts)) % steps
    others = np.maximum(np.bincount(season) - 1, 1)
    due = (np.bincount(season, counts) / others)[season]
    filled = np.flatnonzero(counts)

    def due_in(first: int, end: int) -> float:
        # A growing business had fewer claims in its early years, so go by the year on either side.
        near = np.r_[max(first - steps, 0) : first, end : min(end + steps, len(counts))]
        return float(due[first:end].sum() * min(1, counts[near].sum() / due[near].sum()))

    return [
        Period(start + unit * (before + 1), start + unit * after)
        for before, after in zip(filled[:-1].tolist(), filled[1:].tolist(), strict=True)
        if unit * (after - before - 1) >= _SHORTEST_GAP and due_in(before + 1, after) >= _DUE_IN_GAP
    ]
