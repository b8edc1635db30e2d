"""The year's total of a line's small claims, drawn from its compound Poisson distribution.

Given the common factor g, the total has g times the usual claim rate. Totals at the factors a and b add up to
one at a + b. So g is cut into a few round numbers, like the digits of a float, and each has a table of its
own distribution. What is left of g has under one claim on average, and those are drawn one by one.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gridrun.engines.simulation.pooling.inverse import claim_at_level
from gridrun.engines.simulation.pooling.ranked import depths, uniforms_at
from gridrun.model.severity.base import Severity

_DIGITS = 3  # binary digits of the factor that one table takes: there are four tables from g to 2 g
_STEPS_A_CLAIM = 64  # of the lattice, in the root mean square of a claim. It adds under 1e-4 to the variance
_MOST_POINTS = 2**17
_CUTS = 2048  # even pieces of the range of claims, for the quadrature
_SDS, _LARGEST_CLAIMS = 9, 10  # a lattice reaches so far above the mean. The chance of more is under 1e-12


class _Table(NamedTuple):
    """The distribution of a total on the points `first` + i `step`."""

    first: float
    step: float
    chance_up_to: np.ndarray

    def at(self, uniforms: np.ndarray) -> np.ndarray:
        return self.first + self.step * np.searchsorted(self.chance_up_to, uniforms)


class SmallTotal:
    """The total of the claims from the `depth` on, of a line with `rate` claims a year in all."""

    def __init__(self, severity: Severity, rate: float, depth: float) -> None:
        self._severity, self._rate, self._depth = severity, rate, depth
        self._largest = largest = float(severity.isf(np.array(depth / rate)))
        sizes, chances = severity.nodes_between(0.0, largest, np.linspace(0, largest, _CUTS + 1))
        # Claims of just the largest size may lie on both sides of the depth. The listed ones are taken off.
        listed = depth / rate - float(severity.sf(np.array(largest)))
        self._sizes, self._rates = np.append(sizes, largest), rate * np.append(chances, -listed)
        self._mean, self._variance = (float(self._rates @ self._sizes**order) for order in (1, 2))
        self._tables: dict[float, _Table] = {}

    def draw(self, key: np.uint64, first: np.ndarray, factors: np.ndarray) -> np.ndarray:
        """Return each year's total. The uniform numbers `first` decide the greater part of it."""
        count, rate = len(factors), self._rate - self._depth
        totals, rest = np.zeros(count), factors.copy()
        if not (self._largest > 0 and self._variance > 0):
            return totals
        digit = 0
        while len(years := np.flatnonzero(rest * rate >= 1)):
            mantissa, exponent = np.frexp(rest[years])
            leading = np.ldexp(np.floor(mantissa * 2**_DIGITS), exponent - _DIGITS)
            # The claims that are drawn one by one take the stream's positive positions.
            uniforms = uniforms_at(key, years - digit * count) if digit else first[years]
            totals[years] += self._from_tables(leading, uniforms)
            rest[years] -= leading
            digit += 1
        for years, below in depths(key, uniforms_at(key, np.arange(count)), rest, rate):
            levels = np.minimum((self._depth + below) / self._rate, 1)
            totals += np.bincount(years, claim_at_level(self._severity)(levels), count)
        return totals

    def _from_tables(self, factors: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
        totals, order = np.empty(len(factors)), np.argsort(factors)
        for alike in np.split(order, np.flatnonzero(np.diff(factors[order])) + 1):
            factor = float(factors[alike[0]])
            if factor not in self._tables:
                self._tables[factor] = self._tabulate(factor)
            totals[alike] = self._tables[factor].at(uniforms[alike])
        return totals

    def _tabulate(self, factor: float) -> _Table:
        """Return the distribution of the total at this factor, by the FFT.

        Each claim is shared between the two points beside it, which keeps its mean. With their rates m_j,
        the total's transform is exp(sum of m_j (z^j - 1)). The sharing adds a little variance, so the points
        are then drawn toward the mean until the variance is exact too.
        """
        from scipy import fft  # slow to import

        mean, sd = factor * self._mean, math.sqrt(factor * self._variance)
        low, high = max(mean - _SDS * sd, 0), mean + _SDS * sd + _LARGEST_CLAIMS * self._largest
        step = self._step((high - low) / _MOST_POINTS)
        places = self._sizes / step
        below = np.floor(places)
        upper_share = places - below
        variance = sd**2 + factor * step**2 * float(self._rates @ (upper_share * (1 - upper_share)))
        widening = _SDS * (math.sqrt(variance) - sd)
        first = math.floor(max(low - widening, 0) / step)
        points = fft.next_fast_len(math.ceil((high + widening) / step) - first + 2, real=True)

        rates = np.bincount(below.astype(np.intp), self._rates * (1 - upper_share), points)
        rates += np.bincount(below.astype(np.intp) + 1, self._rates * upper_share, points)
        rates[0] = 0
        transform = fft.rfft(factor * rates)
        # The FFT gives the total modulo the lattice's length, so it is turned to start at the first point.
        chances = np.roll(fft.irfft(np.exp(transform - transform[0]), points), -first)
        chance_up_to = np.maximum.accumulate(np.cumsum(chances))
        shrink = sd / math.sqrt(variance)
        return _Table(mean + shrink * (first * step - mean), shrink * step, chance_up_to / chance_up_to[-1])

    def _step(self, least: float) -> float:
        """Return the lattice's step. Claims that are all multiples of a long enough one stay as they are."""
        typical = math.sqrt(self._variance / (self._rate - self._depth))
        step = max(typical / _STEPS_A_CLAIM, least)
        span = self._severity.span if self._severity.atomic else 0.0
        return max(step, span)


@lru_cache(maxsize=8)  # so that the cells of a sweep share its tables
def small_total(severity: Severity, rate: float, depth: float) -> SmallTotal:
    return SmallTotal(severity, rate, depth)
