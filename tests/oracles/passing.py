"""The chance that a sum of capped claims passes an amount, claim count by claim count.

The claims that reach the cap are counted exactly. The others are rounded to a lattice that has what is
left of the amount midway between two points, so no atom is ever near a point that is read.
"""

import numpy as np
from scipy import fft, stats

SAME = 1e-11  # relative: amounts that differ only by rounding
RARE = 1e-12
DAMPING = 20


def chances_of_counts(rate, cv):
    counts = stats.nbinom(cv**-2, 1 / (1 + rate * cv**2)) if cv else stats.poisson(rate)
    return counts.pmf(np.arange(int(counts.isf(RARE)) + 2))


def staying_below(sf, cap, room, weights, points):
    """The sum over n of weights[n] P(n claims are under the cap, and add up to at most `room`)."""
    edges = np.append(0, (np.arange(points + 1) + 0.5) * room / (points + 0.5))
    size = fft.next_fast_len(4 * points, real=True)
    damping = np.exp(-DAMPING / size * np.arange(points + 1))
    one = fft.rfft(-np.diff(sf(np.minimum(edges, cap))) * damping, size)
    return float((fft.irfft(np.polyval(weights[::-1], one), size)[: points + 1] / damping).sum())


def passing(sf, cap, amounts, chances, inclusive, points):
    """P(k claims add up to more than amounts[k]), where there are k with the chance chances[k].

    A claim is the lesser of `cap` and an amount with the continuous survival function `sf`.
    """
    counts, staying = np.arange(len(chances)), 0.0
    amounts = np.broadcast_to(amounts, counts.shape)
    for amount in np.unique(amounts[amounts >= 0]):
        for full in range(min(int(amount / cap * (1 + SAME)), counts[-1]) + 1):
            others = counts[: len(counts) - full]
            weights = (chances * (amounts == amount))[full:] * stats.binom.pmf(full, others + full, sf(cap))
            room = amount - full * cap
            if room <= SAME * amount:
                staying += weights[0] * (not inclusive)
            elif weights.sum() > RARE:
                weights = weights[: np.flatnonzero(weights > RARE / 1000)[-1] + 1]
                staying += staying_below(
                    sf, cap, room, weights / (1 - sf(cap)) ** others[: len(weights)], points
                )
    return 1 - staying


def with_error(*arguments):
    """The chance on a fine lattice, and its change from a coarser one."""
    coarse, fine = (passing(*arguments, points) for points in (1500, 6000))
    return fine, abs(fine - coarse)
