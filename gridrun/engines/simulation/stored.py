"""Simulated years that are gone through several times, and by the cells of a sweep that cut claims alike."""

from collections.abc import Iterable
from functools import cached_property, lru_cache

import numpy as np

from gridrun.engines.simulation.cuts import ClaimPart, Cuts
from gridrun.engines.simulation.sampling import SECTIONS, Sampling
from gridrun.engines.simulation.years import ClaimByClaim, DrawnYears, SmallClaimsPooled
from gridrun.model.lines import Lines

MOST_STORED_TOTALS = 2**24  # up to 128 MB of years are stored for the later passes; more are drawn again


class StoredYears:
    """The simulated years, with each claim cut into its parts. They are the same on each pass."""

    def __init__(self, lines: Lines, cuts: Cuts, sampling: Sampling, is_pooled: bool) -> None:
        self.cuts, self._lines, self._sampling = cuts, lines, sampling
        self._totals = (SmallClaimsPooled if is_pooled else ClaimByClaim)(lines, cuts)
        size = sampling.years * (len(self._totals.parts) + is_pooled)
        self._sections_to_store = SECTIONS * MOST_STORED_TOTALS // size
        self._stored: dict[int, list[DrawnYears]] = {}
        self.pilot = self._totals.pilot(sampling)

    def batches(self, section: int) -> Iterable[DrawnYears]:
        if section not in self._stored:
            batches = self._totals.section(self._sampling, section)
            if section >= self._sections_to_store:
                return batches
            self._stored[section] = list(batches)
        return self._stored[section]

    @cached_property
    def shortfalls(self) -> np.ndarray:
        """How far each group's mean gross loss lies under the true one, with a row for each sample."""
        true_means = np.bincount(self.cuts.group_of_line, self._lines.means)
        sums = np.zeros((SECTIONS, len(true_means)))
        for section in range(SECTIONS):
            for totals, weights in self.batches(section):
                sums[section] += [weights @ totals[ClaimPart(group)] for group in range(len(true_means))]
        sizes = [self._sampling.years, *map(self._sampling.years_in, range(SECTIONS))]
        return true_means - np.vstack([sums.sum(axis=0), sums]) / np.array(sizes)[:, None]


@lru_cache(maxsize=1)
def stored_years(lines: Lines, cuts: Cuts, sampling: Sampling, is_pooled: bool) -> StoredYears:
    return StoredYears(lines, cuts, sampling, is_pooled)
