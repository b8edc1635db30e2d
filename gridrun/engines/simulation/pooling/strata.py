"""The uniform numbers that drive each simulated year, spread evenly and crowded toward the bad years.

A *driver* is a number that can make a year bad by being small: the rank of a line's largest claim, that of
a table's year, or that of the common factor. With d independent drivers whose least is M,

    V = 1 - (1 - M)^d

is uniform. Each driver is the least in one year out of d, and the others are then uniform between M and 1.
The n years of one driver have V in the strata from ((i - 1) / n)^k to (i / n)^k, and each has the chance of
its stratum over d. So the chances add up to 1, and every mean over the years is unbiased.
"""

import math
from collections.abc import Sequence
from functools import cache
from itertools import count, islice
from typing import NamedTuple

import numpy as np

TOWARD_THE_TAIL = 4  # the power k. A Pareto claim then adds a bounded amount to a mean, down to the shape 4/3
EVENLY = 1
_FAR_OUT = 1e-5  # a chance from which on a power tail is taken to be pure
_FEWEST_TO_EVEN = 1000  # years
_LEAST, _GREATEST = 1e-300, 1 - 2.0**-53


class Driven(NamedTuple):
    """Some years, with a column for each."""

    chances: np.ndarray
    uniforms: np.ndarray  # a row for each driver, and then for each further number


def stratified(
    years: int, tail_indices: Sequence[float], further: int, power: int, rng: np.random.Generator
) -> Driven:
    """Return so many years, with the drivers and with `further` uniform numbers.

    `tail_indices` has an entry for each driver, which is finite for the largest claim of a power tail.

    All but the least driver follow a Kronecker sequence, frac(shift + i x an irrational step). Each year's
    numbers are then independent and uniform, but those of all the years leave no gaps.
    """
    drivers, rows = len(tail_indices), 1 + len(tail_indices) + further
    stratum, least = np.divmod(np.arange(years), drivers)
    points = rng.random((rows, drivers))[:, least] + _irrational_steps(rows)[:, None] * stratum
    points -= np.floor(points)
    place, uniforms = points[0], points[1:]
    if years < drivers:  # too few for each driver to have a stratum
        return Driven(np.full(years, 1 / years), np.clip(uniforms, _LEAST, _GREATEST))

    strata = (years - least + drivers - 1) // drivers
    low, high = (stratum / strata) ** power, ((stratum + 1) / strata) ** power
    for driver, tail_index in enumerate(tail_indices):  # the first years are the drivers' last strata
        if high[driver] < _FAR_OUT and 1 < tail_index < math.inf:
            place[driver] = _place_of_the_mean(tail_index)
    v = np.minimum(low + place * (high - low), _GREATEST)
    smallest = -np.expm1(np.log1p(-v) / drivers)
    uniforms[:drivers] = smallest + (1 - smallest) * uniforms[:drivers]
    uniforms[least, np.arange(years)] = smallest
    return Driven((high - low) / drivers, np.clip(uniforms, _LEAST, _GREATEST))


def evened(uniforms: np.ndarray, chances: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return the numbers in the same order, but moved so that each year has a stretch as long as its chance.

    Each year of a table is then drawn with its own chance, to within that of one simulated year. The numbers
    move so little that their independence of the others suffers only to the order of 1 / years.
    """
    if len(uniforms) < _FEWEST_TO_EVEN:
        return uniforms
    order, moved = np.argsort(uniforms), np.empty_like(uniforms)
    moved[order] = np.cumsum(chances[order]) - rng.random() * chances[order]
    return moved


def rarest_well_sampled(years: int) -> float:
    """Return a chance beyond which so many years, weighted toward the tail, still have about a hundred."""
    return min(max((100 / years) ** TOWARD_THE_TAIL, 1e-9), 1e-3)


def _place_of_the_mean(tail_index: float) -> float:
    """Return the place u in the last stratum at which a claim has the mean size of that stratum's claims.

    In a power tail with the index a, the claim at the place u is u^(-1/a) times the least one. Their mean is
    a / (a - 1) times it. A random place would leave the sample's mean with an infinite variance if a < 2.
    """
    return (1 - 1 / tail_index) ** tail_index


@cache
def _irrational_steps(number: int) -> np.ndarray:
    """Return the fractional parts of the roots of the first primes. No whole multiples of them cancel."""
    primes = (n for n in count(2) if all(n % divisor for divisor in range(2, math.isqrt(n) + 1)))
    return np.sqrt(list(islice(primes, number))) % 1
