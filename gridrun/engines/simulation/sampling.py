"""The size and the seed of a simulation, and the random numbers that follow from them.

The years are drawn in independent sections. Most results come as a list of samples: first the whole sample,
and then each section by itself. The spread of the sections' answers gives the standard error.
"""

from typing import NamedTuple

import numpy as np

from gridrun.model.lines import Lines

MOST_CLAIM_BY_CLAIM = 1000  # claims a year. A million such years take about a minute
SECTIONS = 32
WHOLE = 0  # the place of the whole sample in a list of samples; section i is at 1 + i
BATCH = 2**19  # years or claims drawn at once: a few megabytes
_MOST_PILOT_YEARS = 2**13
_PILOT_STREAM, _CLAIMS_STREAM, _MARKET_STREAM, _LISTING_STREAM = range(4)


class Sampling(NamedTuple):
    """A number of years to simulate, and their seed."""

    years: int
    seed: int

    @property
    def pilot_years(self) -> int:
        """The size of a small first sample, which serves only to place the bins of a `Tally`."""
        return min(_MOST_PILOT_YEARS, self.years // 8)

    def years_in(self, section: int) -> int:
        """Return the size of a section. The sizes differ by at most one, and add up to `years`."""
        return (self.years + section) // SECTIONS

    def pilot_generator(self) -> np.random.Generator:
        return np.random.default_rng([self.seed, _PILOT_STREAM, 0])

    def claims_generator(self, section: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, _CLAIMS_STREAM, section])

    def market_generator(self, section: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, _MARKET_STREAM, section])

    def listing_generator(self, stream: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, _LISTING_STREAM, stream])


def has_too_many_claims(lines: Lines) -> bool:
    """Return whether a programme's years have too many claims to draw each of them."""
    return lines.pooled is not None and lines.pooled.frequency.mean > MOST_CLAIM_BY_CLAIM
