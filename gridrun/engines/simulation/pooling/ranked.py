"""The claims of each year, from the largest down.

A claim's *depth* is the mean number of larger claims in a year. With the claim rate n, the claim at the depth
r is isf(r / n). The depths of a year's claims are a Poisson process, whose rate is the year's common factor
g. So the j-th largest claim has the depth (E_1 + ... + E_j) / g, for standard exponential E_i. This is the
series of LePage, Woodroofe and Zinn (1981), Convergence to a stable distribution via order statistics.

The E_i depend on no assumption, and not on how many are drawn. That gives the common random numbers.
"""

from collections.abc import Iterator

import numpy as np

_AT_ONCE = 2**16  # claims, which then stay in the processor's cache
# The constants of SplitMix64 (Steele, Lea and Flood, 2014), with the mixing function of Java's version.
_STRIDE = np.uint64(0x9E3779B97F4A7C15)
_MIXERS = ((30, np.uint64(0xBF58476D1CE4E5B9)), (27, np.uint64(0x94D049BB133111EB)))


def uniforms_at(key: np.uint64, positions: np.ndarray) -> np.ndarray:
    """Return the uniform numbers at these positions of the stream `key`. None is 0 or 1.

    NumPy's generators must be read in order. This one can skip the years that need no more claims.
    """
    bits = positions.astype(np.uint64) * _STRIDE + key
    for shift, multiplier in _MIXERS:
        bits ^= bits >> np.uint64(shift)
        bits *= multiplier
    bits ^= bits >> np.uint64(31)
    return ((bits >> np.uint64(12)).view(np.int64) + 0.5) * 2.0**-52


def depths(
    key: np.uint64, first: np.ndarray, factors: np.ndarray, deepest: float
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the year and the depth of every claim above the depth `deepest`, some claims at a time.

    `first` holds the uniform number that gives each year's largest claim, which is large if it is small.
    """
    count, ends = len(first), factors * deepest
    sums = -np.log1p(-first)
    years = np.flatnonzero(sums < ends)
    sums, rank = sums[years], 1
    yield years, sums / factors[years]
    while len(years):
        own_ends = ends[years]
        ranks = max(min(_AT_ONCE // len(years), int(np.mean(own_ends - sums))), 1)
        table = -np.log(uniforms_at(key, np.arange(rank, rank + ranks)[:, None] * count + years))
        table[0] += sums
        if ranks > 1:
            table = np.cumsum(table, axis=0)
        is_claim = table < own_ends
        found = np.flatnonzero(is_claim)
        of_claims = np.tile(years, ranks)[found]
        yield of_claims, table.ravel()[found] / factors[of_claims]
        going_on = np.flatnonzero(is_claim[-1])
        years, sums, rank = years[going_on], table[-1][going_on], rank + ranks
