"""The exact law of a year's amount when claims take only a few sizes, by listing the counts of each."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from gridrun.engines.tower.bounds import likely_counts, range_of_sum
from gridrun.model.frequency import Frequency
from gridrun.model.pricing.prices import FIXED, Price

_MOST_SIZES = 12  # with more, the years are too many for all but the rarest claims
_MOST_YEARS = 10**6  # about a tenth of a second; the lattice takes over from here
_UNLIKELY_YEARS = 10  # of all the years that could be listed, at most this many for each that is
_NEGLIGIBLE = 1e-20  # the chance of a year that is left out, given a claim; no distortion makes it show
SAME_AMOUNT = 1e-12  # relative: the same claims, added in another order


@dataclass(frozen=True, eq=False)
class Staircase:
    amounts: np.ndarray  # rising
    reached: np.ndarray  # the chance of each or more, and then 0

    def quantile(self, epsilon: float) -> tuple[float, float]:
        return float(self.amounts[np.argmax(self.reached[1:] <= epsilon)]), 0.0

    def integral(self, low: float, high: float, price: Price = FIXED) -> tuple[float, float]:
        widths = np.diff(np.clip(self.amounts, low, high), prepend=low)
        return float(widths @ price(self.reached[:-1])), 0.0

    def survival(self, x: float, *, inclusive: bool = False) -> float:
        beside = x * (1 - SAME_AMOUNT if inclusive else 1 + SAME_AMOUNT)
        return float(self.reached[np.searchsorted(self.amounts, beside, "left" if inclusive else "right")])


def listed(
    frequency: Frequency, parts: np.ndarray, shares: np.ndarray, of_totals: Callable[[np.ndarray], np.ndarray]
) -> Staircase | None:
    """Of a function of the year's totals of each row of `parts`, which has a column for each claim size.

    None if there are too many years to list.
    """
    counted = parts.any(axis=0) & (shares > 0)
    if len(np.unique(parts[:, counted].sum(axis=0))) > _MOST_SIZES:
        return None
    parts, size = np.unique(parts[:, counted], axis=1, return_inverse=True)
    shares = np.bincount(size.ravel(), shares[counted])
    frequency = frequency._replace(mean=frequency.mean * float(shares.sum()))
    least = _NEGLIGIBLE * min(frequency.mean or 1, 1)
    if range_of_sum(frequency, np.ones(1), np.ones(1), least)[1] > _MOST_YEARS:
        return None
    left, logs = likely_counts(frequency, least)
    if (
        math.comb(int(left[-1]) + len(shares), len(shares)) > _UNLIKELY_YEARS * _MOST_YEARS
        and len(shares) > 1
    ):
        return None
    totals, log_factorial = np.zeros((len(parts), len(left))), special.gammaln(np.arange(left[-1] + 1) + 1)
    # Of the claims that are left in each year, a binomial number have the next size, and all the last.
    for index, part in enumerate(parts.T[:-1]):
        if left.sum() + len(left) > _MOST_YEARS:
            return None
        share = shares[index] / shares[index:].sum()
        year = np.repeat(np.arange(len(left)), left + 1)
        count = np.arange(len(year)) - (np.cumsum(left + 1) - left - 1)[year]
        logs, left = (logs + log_factorial[left])[year], left[year] - count
        logs += (
            count * math.log(share) + left * math.log1p(-share) - log_factorial[count] - log_factorial[left]
        )
        likely = logs > math.log(least)
        totals, left, logs = (
            totals[:, year[likely]] + np.outer(part, count[likely]),
            left[likely],
            logs[likely],
        )
    amounts = of_totals(totals + np.outer(parts[:, -1], left) if len(shares) else totals)
    order = np.argsort(amounts)
    reached = np.append(np.cumsum(np.exp(logs[order[::-1]]))[::-1], 0)
    return Staircase(amounts[order], reached / reached[0])
