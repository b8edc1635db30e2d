"""Simulated years as a list of their large claims, on which many programmes can then be settled."""

import math
from collections.abc import Sequence

import numpy as np

from gridrun.contracts.claim_years import ClaimYears, LineClaims
from gridrun.engines.simulation.pooling.book import Book, SomeYears
from gridrun.engines.simulation.pooling.strata import EVENLY, TOWARD_THE_TAIL
from gridrun.engines.simulation.sampling import Sampling
from gridrun.errors import InputError
from gridrun.model.lines import Lines
from gridrun.model.years import Years, side_by_side
from gridrun.text.numbers import money

MOST_CLAIMS = 2**23  # that are listed: 100 MB, and three times as much while they are sorted


def draw_years(
    lines: Lines, sampling: Sampling, above: Sequence[float], *, toward_tail: bool = True, stream: int = 0
) -> ClaimYears:
    """Return `sampling.years` simulated years. Their chances add up to 1, and every mean is unbiased.

    Parameters
    ----------
    above
        For each line, the size that a claim must pass to be listed. All others are in its total `small`.
    toward_tail
        Whether bad years are drawn more often, each with a smaller chance. Otherwise the chances are equal.
    stream
        Another number gives independent years for the same seed. None of them are the years on which
        `simulated_outcome` judges a programme.
    """
    listed = claims_listed_a_year(lines, above) * sampling.years
    if listed > MOST_CLAIMS:
        raise InputError(
            f"{sampling.years:,} simulated years would hold {listed:,.0f} claims that can reach a layer, "
            f"from {money(min(above))} up. That is too many. Simulate fewer years, or raise the retentions."
        )
    book = Book(lines, above, TOWARD_THE_TAIL if toward_tail else EVENLY)
    chances, by_line = [], [_Listing(sampling.years, size) for size in above]
    done = 0
    for some in book.draw(sampling.years, sampling.listing_generator(stream)):
        _list(some, lines, by_line, done)
        chances.append(some.chances)
        done += len(some.chances)
    return ClaimYears(np.concatenate(chances), tuple(listing.claims() for listing in by_line))


def claims_listed_a_year(lines: Lines, above: Sequence[float]) -> float:
    """Return the mean number of claims in a year that pass `above[line]`."""
    count = 0.0
    for line, size in zip(lines.members, above, strict=True):
        if isinstance(line, Years):
            count += float(line.chances[line.year[line.losses > size]].sum())
        elif size < math.inf:
            count += lines.factor.mean * line.claims_a_year * float(line.severity.sf(np.array(size)))
    return count


class _Listing:
    """The claims of one line so far."""

    def __init__(self, years: int, above: float) -> None:
        self.above, self.small = above, np.zeros(years)
        self._years, self._losses = [np.empty(0, np.int32)], [np.empty(0)]

    def add(self, year: np.ndarray, losses: np.ndarray) -> None:
        self._years.append(year.astype(np.int32))
        self._losses.append(losses)

    def claims(self) -> LineClaims:
        return LineClaims.in_order(np.concatenate(self._years), np.concatenate(self._losses), self.small)


def _list(some: SomeYears, lines: Lines, by_line: Sequence[_Listing], first: int) -> None:
    """Add these years to each line's listing, from the year `first` on."""
    count = len(some.chances)
    for places, drawn in zip(lines.shared, some.table_years, strict=True):
        table = side_by_side(lines.tables_at(places))
        for place, events in zip(places, table.lines, strict=True):
            listing = by_line[place]
            is_large = events.losses > listing.above
            listing.small[first : first + count] = table.by_year(events.year, events.losses * ~is_large)[
                drawn
            ]
            year, event = _events_of(drawn, events.year[is_large])
            listing.add(first + year, events.losses[is_large][event])
    for place, year, losses, is_pooled in some.claims:
        listing = by_line[place]
        is_large = (losses > listing.above) & (not is_pooled)
        listing.small[first : first + count] += np.bincount(year, losses * ~is_large, count)
        listing.add(first + year[is_large], losses[is_large])


def _events_of(drawn: np.ndarray, year_of_event: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return every pair of a place in `drawn` and an event of the table's year that stands there."""
    by_year = np.argsort(year_of_event, kind="stable")
    starts, stops = (np.searchsorted(year_of_event[by_year], drawn, side) for side in ("left", "right"))
    counts = stops - starts
    place = np.repeat(np.arange(len(drawn)), counts)
    within_year = np.arange(len(place)) - (np.cumsum(counts) - counts)[place]
    return place, by_year[starts[place] + within_year]
