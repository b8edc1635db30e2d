"""Chernoff's bounds on a sum of claims, which say how long a lattice must be and which counts matter."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from gridrun.model.frequency import Frequency

_RATES = 2.0 ** np.arange(-26, 6, 0.75)[:, None]  # per size of claim: the best for 1e-9 to 1e12 claims
_LEAST_RATE = 1e-6  # under it a transform is too close to 1 for its logarithm


def range_of_sum(
    frequency: Frequency, amounts: np.ndarray, weights: np.ndarray, chance: float
) -> tuple[float, float]:
    """Totals that are undershot and passed with at most this chance. The weights may leave out zeros."""
    if not weights @ amounts > 0:
        return 0.0, 0.0
    log_chance = math.log(chance)
    falling, rising = _RATES * weights.sum() / (weights @ amounts), _RATES / amounts.max()
    with np.errstate(invalid="ignore", divide="ignore"):  # a common factor has no moment past some rate
        lows = np.zeros(1)
        if frequency.mean * weights.sum() > -log_chance:  # otherwise a year without claims is likely enough
            lows = (log_chance - frequency.log_transform(np.expm1(-falling * amounts) @ weights)) / falling[
                :, 0
            ]
        highs = (frequency.log_transform(np.expm1(rising * amounts) @ weights) - log_chance) / rising[:, 0]
    return max(float(lows.max()), 0.0), float(np.fmin.reduce(highs))


def claims_to_pass(total: float, amounts: np.ndarray, weights: np.ndarray, chance: float) -> int:
    """So many claims stay below the total with at most this chance."""
    rate = _RATES[_RATES > _LEAST_RATE, None] / (weights @ amounts)
    decay = -np.log(np.exp(-rate * amounts) @ weights / weights.sum())
    return math.ceil(((rate[:, 0] * total - math.log(chance)) / decay).min())


def given_count(frequency: Frequency, count: int, rate: float) -> Frequency:
    """Return the frequency given `count` other claims, which come at `rate` under the same factor.

    A Gamma factor of shape a and mean 1 then has the shape a + count and the mean (a + count) / (a + rate).
    """
    growth = 1 + frequency.mixing * count
    return Frequency(
        frequency.mean * growth / (1 + frequency.mixing * rate), frequency.cv / math.sqrt(growth)
    )


@lru_cache(maxsize=16)
def likely_counts(frequency: Frequency, chance: float) -> tuple[np.ndarray, np.ndarray]:
    """The numbers of claims that are more likely than `chance`, and the logarithms of their probabilities."""
    mean, mixing = frequency.mean, frequency.mixing
    if mean == 0:
        return np.zeros(1, np.intp), np.zeros(1)
    low, high = range_of_sum(frequency, np.ones(1), np.ones(1), chance)
    counts = np.arange(int(low), int(high) + 1)
    logs = counts * math.log(mean) - special.gammaln(counts + 1) - mean
    if mixing:
        rising = np.append(0, np.cumsum(np.log1p(mixing * np.arange(counts[-1]))))[counts]
        logs += mean + rising - (counts + 1 / mixing) * math.log1p(mixing * mean)
    chosen = logs > math.log(chance)
    return counts[chosen], logs[chosen]
