"""The distribution of one amount over the simulated years, held in bounded memory.

Each year is counted in one of many narrow bins, and then stands at the mean of its bin. That keeps the mean
of the sample, and moves a quantile by less than a bin.
"""

from typing import NamedTuple

import numpy as np

_FINE_BINS = 16  # of the whole sample, in each coarse bin. A section is rough enough for the coarse ones.
_TAIL_EDGES = np.expm1(np.arange(1, 1024) / 128)  # under 1% apart, out to 3,000 times the pilot's range


class Binned(NamedTuple):
    """A sample in which each year stands at the mean of its bin."""

    amounts: np.ndarray  # rising
    at_least: np.ndarray  # the share of years from each amount up, and then 0

    @classmethod
    def of(cls, counts: np.ndarray, sums: np.ndarray) -> "Binned":
        """Return the sample whose bins hold these numbers of years, with these sums of amounts."""
        sums, counts = sums[counts > 0], counts[counts > 0]
        means = np.maximum.accumulate(sums / counts)  # rounding must not put two of them out of order
        from_here_up = np.cumsum(counts[::-1])[::-1]  # summed from the top, to keep the small chances
        return cls(means, np.append(from_here_up / from_here_up[0], 0))

    def quantile(self, epsilon: float) -> float:
        """Return the least amount that at most the share epsilon of the years pass."""
        return float(self.amounts[np.argmax(self.at_least[1:] <= epsilon)])

    def chance_above(self, amount: float) -> float:
        return float(self.at_least[np.searchsorted(self.amounts, amount, "right")])

    def mean_of(self, values: np.ndarray) -> float:
        """Return the mean over the years of a function that has these values at the amounts."""
        return float(values @ -np.diff(self.at_least))

    @property
    def mean(self) -> float:
        return self.mean_of(self.amounts)


class Tally:
    """The counts and the sums of one amount in bins, for the whole sample and for each section.

    The years of the `pilot` sample are the edges of the coarse bins, which so have about equal chances. Past
    them the edges grow geometrically. `typical` is an amount of the right order, in case the pilot is all
    zero.
    """

    def __init__(self, pilot: np.ndarray, typical: float) -> None:
        coarse = np.unique(np.append(pilot, [0, typical]))
        pilot_range = coarse[-1] - np.median(pilot) + typical
        coarse = np.append(coarse, coarse[-1] + pilot_range * _TAIL_EDGES)
        fine_places = np.arange(_FINE_BINS * len(coarse)) / _FINE_BINS
        self._edges = np.interp(fine_places, np.arange(len(coarse)), coarse)
        self._bin_count = len(self._edges) + 1
        # Each has a row of counts and a row of sums.
        self._whole = np.zeros((2, self._bin_count))
        self._open_section = np.zeros((2, self._bin_count))
        self._sections: list[Binned] = []

    def add(self, amounts: np.ndarray, weights: np.ndarray) -> None:
        """Count some years of the section that is being drawn."""
        counted = self._counted(amounts, weights)
        self._open_section += counted
        self._whole += counted

    def add_apart(self, for_whole: np.ndarray, for_section: np.ndarray, weights: np.ndarray) -> None:
        """Count some years that have one amount at the whole sample's prices, and one at their section's."""
        if np.array_equal(for_whole, for_section):
            self.add(for_whole, weights)
        else:
            self._whole += self._counted(for_whole, weights)
            self._open_section += self._counted(for_section, weights)

    def _counted(self, amounts: np.ndarray, weights: np.ndarray) -> np.ndarray:
        bins = np.searchsorted(self._edges, amounts)
        return np.array([np.bincount(bins, each, self._bin_count) for each in (weights, weights * amounts)])

    def end_section(self) -> None:
        """Store the section in coarse bins."""
        # The first bin stays apart, since it holds the years whose amount is zero.
        coarse_starts = np.append(0, np.arange(1, len(self._edges), _FINE_BINS))
        self._sections.append(Binned.of(*np.add.reduceat(self._open_section, coarse_starts, axis=1)))
        self._open_section[:] = 0

    def samples(self) -> list[Binned]:
        """Return the whole sample, and then each section."""
        return [Binned.of(*self._whole), *self._sections]
