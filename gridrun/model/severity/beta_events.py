"""The formulas for events whose loss Y has a beta distribution from zero to the event's exposure.

An event's damage ratio x = Y / exposure has the density x^(a - 1) (1 - x)^(b - 1) / B(a, b), where B is the
beta function. Sizes are given on the logarithmic scale t = log2 y, on which `betas` lays its panels.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from gridrun.model import polynomials
from gridrun.model.severity.dyadic import NODES

LN2 = math.log(2)
# Stirling's series has these coefficients of 1 / x, 1 / x^3 and so on. From this x up it is right to 2e-14.
_STIRLING_SERIES, _SERIES_FROM = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188), 10


class BetaEvents(NamedTuple):
    """Many events, with one entry for each in every array."""

    rate: np.ndarray  # how often the event occurs in a year
    a: np.ndarray
    b: np.ndarray
    t_of_mean: np.ndarray
    t_of_exposure: np.ndarray
    log_density_at_mean: np.ndarray  # of t

    @classmethod
    def from_moments(
        cls, rates: np.ndarray, means: np.ndarray, sds: np.ndarray, exposures: np.ndarray
    ) -> Self:
        """Return the events with these means and sds.

        With n = `sum_of_shapes`, the shapes are a = n mean / exposure and b = n - a. At the mean, the density
        of log Y is x^a (1 - x)^(b - 1) / B(a, b) with x = a / n. Stirling's formula makes that
        sqrt(a n / (2 pi b)) times its remainders, which keeps the digits however narrow the event is.
        """
        n = sum_of_shapes(means, sds, exposures)
        a = n * means / exposures
        b = n * (exposures - means) / exposures
        log_density = np.log(a * n / (2 * np.pi * b)) / 2
        log_density = log_density + _stirling_remainder(n) - _stirling_remainder(a) - _stirling_remainder(b)
        return cls(rates, a, b, np.log2(means), np.log2(exposures), log_density + math.log(LN2))

    def take(self, which: np.ndarray | tuple[slice, int]) -> "BetaEvents":
        """Return the events that a mask or a list of indices picks."""
        return BetaEvents(*(values[which] for values in self))

    def density_on_panels(self, left: np.ndarray, width: float) -> np.ndarray:
        """Return the density of t at the NODES of each event's panel, which starts at t = left.

        With the mean m, the exposure E and d = log(y / m), its logarithm exceeds that at the mean by

            a d + (b - 1) log(1 - (exp(d) - 1) / (E / m - 1)).

        Most of the time goes here, so the steps work in place.
        """
        d = NODES[:, None] * (width * LN2) + (left - self.t_of_mean) * LN2
        log_density = np.expm1(d)
        log_density /= -np.expm1((self.t_of_exposure - self.t_of_mean) * LN2)
        np.maximum(log_density, np.nextafter(-1, 0), out=log_density)  # at and beyond the exposure
        np.log1p(log_density, out=log_density)
        log_density *= self.b - 1
        d *= self.a
        log_density += d
        log_density += self.log_density_at_mean
        return np.exp(log_density, out=log_density)

    def undamaged_share(self, t: np.ndarray) -> np.ndarray:
        """Return 1 - x for the loss 2^t, without losing digits next to the exposure."""
        return -np.expm1((t - self.t_of_exposure) * LN2)

    def bound_on_chance_above(self, t: np.ndarray, undamaged: np.ndarray) -> np.ndarray:
        """Return an upper bound on the chance of a loss above 2^t, whose `undamaged_share` is `undamaged`.

        Taking x^(a - 1) at its greatest from there up gives (1 - x)^b max(1, x^(a - 1)) / (b B(a, b)).
        """
        log_bound = self.b * np.log(undamaged) - np.log(self.b) - self._log_beta()
        log_bound += np.minimum(self.a - 1, 0) * (t - self.t_of_exposure) * LN2
        return np.exp(np.minimum(log_bound, 0))

    def _log_beta(self) -> np.ndarray:
        """Return log B(a, b), which follows from the density at the mean far quicker than from SciPy."""
        n = self.a + self.b
        log_numerator = self.a * np.log(self.a / n) + (self.b - 1) * np.log(self.b / n)
        return log_numerator + math.log(LN2) - self.log_density_at_mean

    def rate_and_cost_between(self, undamaged: np.ndarray) -> np.ndarray:
        """Return the yearly rate of each event's losses in a range, and their expected yearly cost, as rows.

        The two rows of `undamaged` are 1 - x at the lower and at the upper end of the range. 1 - x has the
        beta distribution with the shapes b and a. So its chance and its mean over the range are differences
        of the incomplete beta function.
        """
        a, b = self.a, self.b
        above_lower, above_upper = special.betainc(b, a, undamaged)
        rate = self.rate * (above_lower - above_upper)
        above_lower, above_upper = special.betainc(b + 1, a, undamaged)
        rate_times_undamaged = self.rate * (above_lower - above_upper) * b / (a + b)
        return np.array([rate, (rate - rate_times_undamaged) * np.exp2(self.t_of_exposure)])

    def rate_and_cost_below(self, t: np.ndarray) -> np.ndarray:
        """Return the yearly rate of each event's losses below 2^t, and their expected yearly cost, as rows.

        2^t must be so small that the density is nearly the power y^(a - 1) there. Their mean is then
        2^t a / (a + 1). Their chance is the density of log y times (1 - x) (1 + x (a + b) / (a + 1)) / a,
        by the first two terms of the incomplete beta function's hypergeometric series.
        """
        a, b, x = self.a, self.b, np.exp2(t - self.t_of_exposure)
        d = (t - self.t_of_mean) * LN2
        undamaged_over_that_at_mean = np.log1p(np.expm1(d) * -a / b)
        density = np.exp(self.log_density_at_mean + a * d + (b - 1) * undamaged_over_that_at_mean) / LN2
        rate = self.rate * density * (1 - x) * (1 + x * (a + b) / (a + 1)) / a
        return np.array([rate, rate * np.exp2(t) * self.a / (self.a + 1)])


def sum_of_shapes(means: np.ndarray, sds: np.ndarray, exposures: np.ndarray) -> np.ndarray:
    """Return a + b, from the beta distribution's variance sd^2 = mean (exposure - mean) / (a + b + 1)."""
    return means * (exposures - means) / sds**2 - 1


def likely_range(
    events: BetaEvents, means: np.ndarray, sds: np.ndarray, exposures: np.ndarray, chance: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the sizes below and above which each event's loss lies with at most this chance.

    This is Bernstein's bound for the beta distribution (Skorski, 2023). With L = -log(chance), the loss is
    within sd sqrt(2 L) of its mean, and on its skewed side within 2 L |c| / 3 more, where

        c = 2 (b - a) exposure / ((a + b) (a + b + 2)).

    The lower size may be negative.
    """
    n, log_rarity = sum_of_shapes(means, sds, exposures), -math.log(chance)
    c = 2 * (events.b - events.a) / (n * (n + 2)) * exposures
    distance = sds * math.sqrt(2 * log_rarity)
    lower = means - distance + 2 / 3 * log_rarity * np.minimum(c, 0)
    upper = means + distance + 2 / 3 * log_rarity * np.maximum(c, 0)
    return lower, np.minimum(upper, exposures)


def _stirling_remainder(x: np.ndarray) -> np.ndarray:
    """Return log Gamma(x) less Stirling's approximation (x - 1/2) log x - x + log(2 pi) / 2."""
    inverse = 1 / np.maximum(x, _SERIES_FROM)
    remainder = inverse * polynomials.value(_STIRLING_SERIES, inverse**2)
    is_small = x < _SERIES_FROM
    small = x[is_small]
    stirling = (small - 0.5) * np.log(small) - small + math.log(2 * math.pi) / 2
    remainder[is_small] = special.gammaln(small) - stirling
    return remainder
