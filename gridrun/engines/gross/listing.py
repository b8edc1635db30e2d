"""The exact survival function of a loss whose claims take only a few sizes, by listing every sum.

See "Atoms and kinks" in the manual's Method.
"""

import math

import numpy as np

from gridrun.engines.gross.panels import Panels, staircase_of
from gridrun.model.portfolio import Portfolio

_MOST_SIZES = 16  # with more, the sums are too many unless claims are very rare
_MOST_SUMS = 2_000_000  # about a second and 100 MB; the lattice takes over from here
_NEGLIGIBLE_CHANCE = 1e-19  # a count or a sum that is no likelier is left out
_ERROR = 1e-14  # of S, from what is left out and from rounding
_SAME_SUM = 1e-13  # sums that differ by this share are of the same claims, added in another order


def list_sums(portfolio: Portfolio) -> Panels | None:
    """Return the staircase of the year's loss X, or None if its values cannot be listed.

    Let the claim count be Poisson with mean n, and let a claim have the size y_j with chance p_j. Then
    X is the sum of y_j N_j, where the N_j are independent Poisson counts with means n p_j. The sizes are
    added one at a time. A common factor makes the counts dependent, so it is left to the lattice.
    """
    if not portfolio.severity.atomic or portfolio.frequency.cv:
        return None
    sizes, shares = portfolio.severity.nodes(math.inf)
    if len(sizes) > _MOST_SIZES:
        return None

    sums, chances = np.zeros(1), np.ones(1)
    for size, share in zip(sizes, shares, strict=True):
        if size * share == 0:
            continue
        counts, count_chances = _poisson(portfolio.frequency.mean * share)
        if len(sums) * len(counts) > _MOST_SUMS:
            return None
        sums = np.add.outer(size * counts, sums).ravel()
        chances = np.outer(count_chances, chances).ravel()
        sums, chances = _merged(sums, chances)
    chance_of_reaching = np.append(np.cumsum(chances[::-1])[::-1], 0) / chances.sum()
    return staircase_of(sums, chance_of_reaching, _ERROR)


def _merged(sums: np.ndarray, chances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct sums in rising order, with their chances. Negligible ones are left out."""
    likely = np.flatnonzero(chances > _NEGLIGIBLE_CHANCE)
    order = likely[np.argsort(sums[likely], kind="stable")]
    rising = sums[order]
    first_of_each = np.flatnonzero(np.diff(rising, prepend=-np.inf) > _SAME_SUM * rising)
    return rising[first_of_each], np.add.reduceat(chances[order], first_of_each)


def _poisson(mean: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the counts whose Poisson chance is not negligible, and those chances.

    They come from P(k) / P(k - 1) = mean / k, scaled to add up to 1. That keeps its digits for a large mean.
    """
    ten_sds = 10 * math.sqrt(mean)
    counts = np.arange(max(int(mean - ten_sds), 0), int(mean + ten_sds) + 30)  # 30 more for a small mean
    log_chances = np.append(0, np.cumsum(np.log(mean / counts[1:])))
    chances = np.exp(log_chances - log_chances.max())
    chances /= chances.sum()
    likely = chances > _NEGLIGIBLE_CHANCE
    return counts[likely], chances[likely]
