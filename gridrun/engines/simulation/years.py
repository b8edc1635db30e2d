"""Simulated years of claims. Only some totals of each year are held, and never all of its claims."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridrun.engines.simulation.cuts import ClaimPart, Cuts
from gridrun.engines.simulation.pooling.book import Book, SomeYears
from gridrun.engines.simulation.pooling.kept import section_of
from gridrun.engines.simulation.sampling import BATCH, Sampling
from gridrun.model.lines import Line, Lines
from gridrun.model.years import side_by_side

Totals = dict[ClaimPart, np.ndarray]  # each year's total of each part


class DrawnYears(NamedTuple):
    """Some simulated years."""

    totals: Totals
    weights: np.ndarray  # in proportion to the years' chances


class YearlyTotals(ABC):
    """Draws years in batches."""

    def __init__(self, lines: Lines, cuts: Cuts) -> None:
        self._lines, self._cuts = lines, cuts
        self.parts = list(
            {part: 0 for line in range(len(lines.members)) for part in cuts.shares_of_small(line)}
        )
        self._totals_of_tables = [self._totals_of_table(places) for places in lines.shared]

    def pilot(self, sampling: Sampling) -> DrawnYears:
        """Return the pilot sample, which is one batch."""
        return next(self.draw(sampling.pilot_years, sampling.pilot_generator()))

    def section(self, sampling: Sampling, section: int) -> Iterator[DrawnYears]:
        """Yield the batches of one section. They are the same each time."""
        return self.draw(sampling.years_in(section), sampling.claims_generator(section))

    @abstractmethod
    def draw(self, years: int, rng: np.random.Generator) -> Iterator[DrawnYears]:
        """Yield so many years, in batches. Their weights add up to `years`."""

    def _no_claims(self, years: int) -> Totals:
        return {part: np.zeros(years) for part in self.parts}

    def _totals_of_table(self, places: Iterable[int]) -> Totals:
        """Return the totals of each year of a table. After its last year comes one without a loss."""
        table, totals = side_by_side(self._lines.tables_at(places)), Totals()
        for place, events in zip(places, table.lines, strict=True):
            for part, amounts in self._cuts.parts(events.losses, place).items():
                totals[part] = totals.get(part, 0.0) + np.bincount(
                    events.year, amounts, len(table.chances) + 1
                )
        return totals

    def _add_table_years(self, totals: Totals, table: int, drawn: np.ndarray) -> None:
        for part, amounts in self._totals_of_tables[table].items():
            totals[part] += amounts[drawn]


class ClaimByClaim(YearlyTotals):
    """Equally likely years, in which every claim is drawn."""

    def draw(self, years: int, rng: np.random.Generator) -> Iterator[DrawnYears]:
        lines = self._lines
        table_from = {places[0]: table for table, places in enumerate(lines.shared)}
        for done in range(0, years, BATCH):
            factors = lines.factor.sample_rates(rng, min(BATCH, years - done))  # on all claim rates
            totals = self._no_claims(len(factors))
            for place, line in enumerate(lines.members):
                if isinstance(line, Line):
                    self._add_claims(totals, place, line, rng.poisson(factors * line.claims_a_year), rng)
                elif (table := table_from.get(place)) is not None:  # a table's years are drawn whole
                    chance_so_far = np.cumsum(lines.tables[table].chances)
                    drawn = np.searchsorted(chance_so_far, rng.random(len(factors)), "right")
                    self._add_table_years(totals, table, drawn)
            yield DrawnYears(totals, np.broadcast_to(1.0, len(factors)))

    def _add_claims(
        self, totals: Totals, place: int, line: Line, counts: np.ndarray, rng: np.random.Generator
    ) -> None:
        """Draw so many claims for each year, and add their parts to the totals.

        The claims of all years stand in one row, which is drawn in batches. A year may straddle batches. Its
        total in a batch is the difference of a running sum between its first and its last claim there.
        """
        year_starts = np.append(0, np.cumsum(counts))
        all_claims = year_starts[-1]
        for start in range(0, all_claims, BATCH):
            size = min(BATCH, all_claims - start)
            claims = line.severity.sample(rng, size)
            first_year = np.searchsorted(year_starts, start, "right") - 1
            stop_year = np.searchsorted(year_starts, start + size)
            ends = np.clip(year_starts[first_year : stop_year + 1] - start, 0, size)
            for part, amounts in self._cuts.parts(claims, place).items():
                running_sum = np.append(0, np.cumsum(amounts))
                totals[part][first_year:stop_year] += np.diff(running_sum[ends])


class SmallClaimsPooled(YearlyTotals):
    """Years that are weighted toward the bad ones, in which the claims under every layer are one total."""

    @cached_property
    def _above(self) -> list[float]:
        return [self._cuts.largest_small(place) for place in range(len(self._lines.members))]

    def section(self, sampling: Sampling, section: int) -> Iterator[DrawnYears]:
        drawn = section_of(self._lines, self._above, sampling, section)
        return (self._batch(some, sampling.years_in(section)) for some in drawn)

    def draw(self, years: int, rng: np.random.Generator) -> Iterator[DrawnYears]:
        return (self._batch(some, years) for some in Book(self._lines, self._above).draw(years, rng))

    def _batch(self, some: SomeYears, years_in_all: int) -> DrawnYears:
        count = len(some.chances)
        totals, small = self._no_claims(count), np.zeros((len(self._above), count))
        for table, drawn in enumerate(some.table_years):
            self._add_table_years(totals, table, drawn)
        for line, year, losses, is_pooled in some.claims:
            is_large = (losses > self._above[line]) & (not is_pooled)
            small[line] += np.bincount(year, losses * ~is_large, count)
            if len(large := np.flatnonzero(is_large)):
                for part, amounts in self._cuts.parts(losses[large], line).items():
                    totals[part] += np.bincount(year[large], amounts, count)
        for line, amounts in enumerate(small):
            for part, share in self._cuts.shares_of_small(line).items():
                totals[part] += share * amounts
        return DrawnYears(totals, years_in_all * some.chances)
