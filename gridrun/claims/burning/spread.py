"""The totals at which a year may end, while some of its claims are open or not yet reported.

The known claims end independently, each at one of its outcomes. Those not yet reported are Poisson in number.
With the weights w and the parts x of the outcomes, the total has the characteristic function

    φ(t) = (product over the known claims of their sums of w e^(itx)) exp(sum of w (e^(itx) - 1)),

where the last sum is over the unreported claims. An FFT inverts that on a lattice. Each part is shared
between the two nearest points, so the mean is exact.
"""

import math
from typing import NamedTuple

import numpy as np

from gridrun.claims.development.outcomes import UNREPORTED

_POINTS = 2**14
_SDS, _LARGEST_PARTS = 10, 4  # the lattice reaches so many of each beyond the mean
# Beyond so many open claims, the deviations of the least uncertain ones from their means are taken as a
# Poisson sum. That keeps the first three moments of the total, and takes one FFT for all of them.
_MOST_ONE_BY_ONE = 100
_SELDOM = 0.01  # a pooled claim with about this chance of a part, or less, is taken as a Poisson claim itself
_ROUNDING = 1e-12


class PossibleTotals(NamedTuple):
    totals: np.ndarray
    chances: np.ndarray


def possible_totals(claim: np.ndarray, parts: np.ndarray, weights: np.ndarray) -> PossibleTotals:
    """Return the distribution of the total. The arrays have an element for each outcome of the year.

    `claim` is a number for each known claim, or UNREPORTED. What a claim's weights lack of 1 is the chance
    that its part is 0.
    """
    mean, is_late = float(weights @ parts), claim == UNREPORTED
    late_parts, late_weights = parts[is_late], weights[is_late]
    claim, parts, weights = _with_misses(claim[~is_late], parts[~is_late], weights[~is_late])
    means = np.bincount(claim, weights * parts)
    variances = np.bincount(claim, weights * (parts - means[claim]) ** 2)
    sd = math.sqrt(variances.sum() + late_weights @ late_parts**2)
    if sd <= _ROUNDING * mean:
        return PossibleTotals(np.array([mean]), np.ones(1))

    most_uncertain = np.argsort(-variances, kind="stable")[:_MOST_ONE_BY_ONE]
    one_by_one = most_uncertain[variances[most_uncertain] > (_ROUNDING * mean) ** 2]
    is_pooled = ~np.isin(claim, one_by_one)
    largest = max(parts[variances[claim] > 0].max(initial=0), late_parts.max(initial=0))
    # The largest part is a whole number of steps, since it is often the limit, which many claims reach.
    reach = _SDS * sd + _LARGEST_PARTS * largest
    step = 2 * reach / _POINTS
    if largest > step:
        step = largest / math.floor(largest / step)

    centres = np.where(means**2 < _SELDOM * variances, 0, means)[claim[is_pooled]]
    jumps = np.append(late_parts, parts[is_pooled] - centres) / step
    rates = np.append(late_weights, weights[is_pooled])
    transform = np.exp(_transform(jumps, rates) - rates.sum())
    for each in one_by_one.tolist():
        transform *= _transform(parts[claim == each] / step, weights[claim == each])

    # The FFT gives the chances modulo the lattice's length, and they are read off around the mean.
    of_the_pooled = float(weights[is_pooled] @ centres)
    points = round((mean - of_the_pooled) / step) + np.arange(-_POINTS // 2, _POINTS // 2)
    chances = np.fft.irfft(transform)[points % _POINTS]
    is_possible = chances > _ROUNDING / 100
    totals, chances = of_the_pooled + step * points[is_possible], chances[is_possible]
    return PossibleTotals(totals.clip(0), chances / chances.sum())


def _with_misses(
    claim: np.ndarray, parts: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the claims numbered from 0, each with a further outcome in which its part is 0."""
    numbers, claim = np.unique(claim, return_inverse=True)
    missing = 1 - np.bincount(claim, weights, len(numbers))
    may_miss = np.flatnonzero(missing > _ROUNDING)
    return (
        np.append(claim, may_miss),
        np.append(parts, np.zeros(len(may_miss))),
        np.append(weights, missing[may_miss]),
    )


def _transform(steps: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the Fourier transform of the weights, each shared between the points around its `steps`."""
    below = np.floor(steps).astype(int)
    above = weights * (steps - below)
    points = np.append(below, below + 1) % _POINTS
    return np.fft.rfft(np.bincount(points, np.append(weights - above, above), _POINTS))
