"""Simulated years of claims. Only some totals of each year are held, and never all of its claims."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from gridrun.engines.simulation.sampling import BATCH, Sampling
from gridrun.model.lines import Line, Lines
from gridrun.model.years import Years

# Takes some claims and the place of their line, and returns a part of each claim.
Part = Callable[[np.ndarray, int], np.ndarray]


class YearlyTotals:
    """Draws years in batches. A batch has a column for each year, and a row for the total of each part."""

    def __init__(self, lines: Lines, parts: Sequence[Part]) -> None:
        self._lines, self._parts = lines, parts
        self._totals_of_tables = {
            place: self._totals_of_table(line, place)
            for place, line in enumerate(lines.members)
            if isinstance(line, Years)
        }

    def pilot(self, sampling: Sampling) -> np.ndarray:
        """Return the pilot sample, which is one batch."""
        return next(self.draw(sampling.pilot_years, sampling.pilot_generator()))

    def section(self, sampling: Sampling, section: int) -> Iterator[np.ndarray]:
        """Yield the batches of one section. They are the same each time."""
        return self.draw(sampling.years_in(section), sampling.claims_generator(section))

    def draw(self, years: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """Yield so many years, in batches."""
        for done in range(0, years, BATCH):
            factors = self._lines.factor.sample_rates(rng, min(BATCH, years - done))  # on all claim rates
            totals = np.zeros((len(self._parts), len(factors)))
            for place, line in enumerate(self._lines.members):
                if isinstance(line, Years):  # a table's years are drawn whole
                    drawn = np.searchsorted(np.cumsum(line.chances), rng.random(len(factors)), "right")
                    totals += self._totals_of_tables[place][:, drawn]
                else:
                    self._add_claims(totals, place, line, rng.poisson(factors * line.claims_a_year), rng)
            yield totals

    def _totals_of_table(self, table: Years, place: int) -> np.ndarray:
        """Return the totals of each year of a table. After its last year comes one without a loss."""
        years = len(table.chances) + 1
        return np.array([np.bincount(table.year, part(table.losses, place), years) for part in self._parts])

    def _add_claims(
        self, totals: np.ndarray, place: int, line: Line, counts: np.ndarray, rng: np.random.Generator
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
            cuts = np.clip(year_starts[first_year : stop_year + 1] - start, 0, size)
            for total, part in zip(totals, self._parts, strict=True):
                running_sum = np.append(0, np.cumsum(part(claims, place)))
                total[first_year:stop_year] += np.diff(running_sum[cuts])
