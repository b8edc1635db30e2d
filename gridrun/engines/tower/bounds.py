"""Chernoff's bounds on a sum of claims, which say how long a lattice must be and which counts matter.

For any r > 0, Markov's inequality on exp(r X) and exp(-r X) gives

    P(X >= x) <= E exp(r X) exp(-r x)    and    P(X <= x) <= E exp(-r X) exp(r x).

Each bound is set equal to the chance that may be neglected, and solved. The best r of a fixed list is taken.
A claim's distribution is given as a quadrature rule, by `amounts` and `weights`.
"""

import math

import numpy as np

from gridrun.model.frequency import Frequency

# The values of r to try, as a column, in units of one over a claim. They serve for 1e-9 to 1e12 claims.
_EXPONENTS = 2.0 ** np.arange(-26, 6, 0.75)[:, None]
_LEAST_EXPONENT = 1e-6  # under it, one claim's transform is too close to 1 for its logarithm


def range_of_sum(
    frequency: Frequency, amounts: np.ndarray, weights: np.ndarray, negligible: float
) -> tuple[float, float]:
    """Return two totals that a compound sum X undershoots, and passes, with at most a negligible chance p.

    They are the greatest (log p - log E exp(-r X)) / r, and the least (log E exp(r X) - log p) / r. The
    weights may leave out the claims whose amount is zero.
    """
    if not weights @ amounts > 0:
        return 0.0, 0.0
    log_negligible = math.log(negligible)
    low = 0.0
    with np.errstate(invalid="ignore", divide="ignore"):  # a common factor has no moment past some r
        if frequency.mean * weights.sum() > -log_negligible:  # or else a year without claims is likely enough
            r = _EXPONENTS * weights.sum() / (weights @ amounts)
            log_moments = frequency.log_transform(np.expm1(-r * amounts) @ weights)
            low = float(((log_negligible - log_moments) / r[:, 0]).max())
        r = _EXPONENTS / amounts.max()
        log_moments = frequency.log_transform(np.expm1(r * amounts) @ weights)
        highs = (log_moments - log_negligible) / r[:, 0]
    return max(low, 0.0), float(np.fmin.reduce(highs))


def claims_to_pass(total: float, amounts: np.ndarray, weights: np.ndarray, negligible: float) -> int:
    """Return a number n of claims Y whose sum stays below the total with at most a negligible chance p.

    It is the least (r total - log p) / -log E exp(-r Y), rounded up.
    """
    r = _EXPONENTS[_EXPONENTS > _LEAST_EXPONENT, None] / (weights @ amounts)
    decay_per_claim = -np.log(np.exp(-r * amounts) @ weights / weights.sum())
    return math.ceil(((r[:, 0] * total - math.log(negligible)) / decay_per_claim).min())
