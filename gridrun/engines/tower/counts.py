"""The probabilities of claim counts.

A count is Poisson, with its rate multiplied by a Gamma factor of mean 1 and variance v. That makes it
negative binomial. `Frequency.mixing` is v, which is 0 without a common factor.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from gridrun.engines.tower.bounds import range_of_sum
from gridrun.model.frequency import Frequency


def greatest_count(frequency: Frequency, negligible: float) -> float:
    """Return a number of claims that is passed with at most a negligible chance."""
    _, greatest = range_of_sum(frequency, np.ones(1), np.ones(1), negligible)
    return greatest


@lru_cache(maxsize=16)
def likely_counts(frequency: Frequency, negligible: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the consecutive numbers of claims that are not negligible, and the logarithms of their chances.

    With the mean c, the chance of k claims is exp(-c) c^k / k!. With a common factor it is

        (c^k / k!) (1 + v) (1 + 2 v) ... (1 + (k - 1) v) / (1 + v c)^(k + 1 / v).
    """
    mean, variance = frequency.mean, frequency.factor_variance
    if mean == 0:
        return np.zeros(1, np.intp), np.zeros(1)
    low, high = range_of_sum(frequency, np.ones(1), np.ones(1), negligible)
    counts = np.arange(int(low), int(high) + 1)
    log_chances = counts * math.log(mean) - special.gammaln(counts + 1) - mean
    if variance:
        log_products = np.append(0, np.cumsum(np.log1p(variance * np.arange(counts[-1]))))[counts]
        log_chances += mean + log_products - (counts + 1 / variance) * math.log1p(variance * mean)
    likely = log_chances > math.log(negligible)
    return counts[likely], log_chances[likely]


def chances_from_zero(frequency: Frequency, negligible: float) -> np.ndarray:
    """Return the chances of 0, 1, 2, ... claims, up to the last that is not negligible, or at least to 1.

    Each is the one before times c (1 + v k) / ((1 + v c) (k + 1)). The mean c must be under some hundreds.
    """
    mean, variance = frequency.mean, frequency.factor_variance
    chance = math.exp(-math.log1p(variance * mean) / variance if variance else -mean)
    chances: list[float] = []
    ratio, k = mean / (1 + variance * mean), 0
    while chance > negligible or k <= max(mean, 1):
        chances.append(chance)
        chance, k = chance * ratio * (1 + variance * k) / (k + 1), k + 1
    return np.array(chances)


def given_other_claims(frequency: Frequency, other_count: int, other_rate: float) -> Frequency:
    """Return the frequency in a year with so many other claims, which come at a rate under the same factor.

    A Gamma factor of shape a = 1 / v and mean 1 then has the shape a + count, and the mean
    (a + count) / (a + rate).
    """
    growth = 1 + frequency.factor_variance * other_count
    mean = frequency.mean * growth / (1 + frequency.factor_variance * other_rate)
    return Frequency(mean, frequency.cv / math.sqrt(growth))


def log_binomial_coefficient(m: np.ndarray | int, n: np.ndarray | int) -> np.ndarray:
    """Return the logarithm of (m + n)! / (m! n!)."""
    return special.gammaln(m + n + 1) - special.gammaln(m + 1) - special.gammaln(n + 1)
