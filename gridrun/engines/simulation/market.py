"""The market price by simulation, after Appendix B of Bølviken and Wang.

A market factor M(Z) = exp(omega (Z - 1)) loads each year's recovery. Z is Gamma with mean 1, and a Clayton
copula ties it to the rank U of the year's loss. With W(u) = E[M(Z) | U = u], the price is a distortion:

    h(s) = the integral of W from 1 - s to 1, over that from 0 to 1.

Here W is estimated by the mean of M in bins of U. U is drawn directly, so no claims are needed. See "The
simulated market price" in the manual's page "Method".
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from gridrun.engines.simulation.sampling import BATCH, SECTIONS, Sampling
from gridrun.model.pricing.prices import Market, Price

_BINS = 256  # thousands of years in each at the default sample size, so that noise stays small
_JUST_UNDER_ONE = 1 - 2.0**-53


def simulated_prices(price: Price, sampling: Sampling) -> list[Price]:
    """Return the price for the whole sample, and then for each section. Only a market's is simulated."""
    if isinstance(price, Market):
        return _simulated_market(price, sampling)
    return [price] * (1 + SECTIONS)


@dataclass(frozen=True, eq=False)
class _SampledPrice(Price):
    """A distortion that is linear between its values at evenly spaced s."""

    values: np.ndarray

    def __call__(self, s: np.ndarray) -> np.ndarray:
        return np.interp(s, np.linspace(0, 1, len(self.values)), self.values)

    @property
    def slope_at_zero(self) -> float:
        return float(self.values[1]) * (len(self.values) - 1)


@lru_cache(maxsize=64)
def _simulated_market(market: Market, sampling: Sampling) -> list[Price]:
    counts, sums = np.zeros((2, SECTIONS, _BINS))
    for section in range(SECTIONS):
        rng, years = sampling.market_generator(section), sampling.years_in(section)
        for done in range(0, years, BATCH):
            ranks, factors = _draw(market, min(BATCH, years - done), rng)
            bins = ((1 - ranks) * _BINS).astype(np.intp)  # from the worst years down
            counts[section] += np.bincount(bins, minlength=_BINS)
            sums[section] += np.bincount(bins, factors, minlength=_BINS)
    return [_distortion(counts.sum(axis=0), sums.sum(axis=0)), *map(_distortion, counts, sums)]


def _draw(market: Market, years: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return the loss's rank U and the market factor M(Z), for so many years.

    With a second uniform Y, the rank of Z under Clayton's copula is

        V = (1 + U^-theta (Y^(-theta / (1 + theta)) - 1))^(-1 / theta).

    It is worked out in logarithms, since the powers can overflow.
    """
    shape, theta = market.market_sd**-2, market.theta
    u, y = 1 - rng.random((2, years))
    with np.errstate(divide="ignore"):
        log_second_term = np.log(np.expm1(-theta / (1 + theta) * np.log(y))) - theta * np.log(u)
    v = np.minimum(np.exp(-np.logaddexp(0, log_second_term) / theta), _JUST_UNDER_ONE)
    z = special.gammaincinv(shape, v) / shape
    return u, np.exp(market.omega * (z - 1))


def _distortion(counts: np.ndarray, sums: np.ndarray) -> Price:
    """Return h, from the number of years in each bin and the sum of their market factors."""
    from scipy.optimize import isotonic_regression  # slow to import

    # W never falls as the loss grows. Holding the estimate to that keeps noise from adding layers.
    seen = counts > 0
    w = isotonic_regression(sums[seen] / counts[seen], weights=counts[seen], increasing=False).x
    integral = np.append(0, np.cumsum(np.interp(np.arange(_BINS), np.flatnonzero(seen), w)))
    return _SampledPrice(integral / integral[-1])
