"""The number of claims in a year: Poisson, or negative binomial if a common factor moves the claim rate."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special


class Frequency(NamedTuple):
    """A Poisson claim count, whose rate is multiplied by a common factor: a Gamma variable of mean 1.

    The fields are numbers for one portfolio, and columns for many.
    """

    mean: Any  # the expected number of claims in a year
    cv: Any = 0.0  # the sd of the common factor; at 0 the count is plain Poisson

    @property
    def factor_variance(self) -> Any:
        """The variance of the common factor."""
        return self.cv**2

    def log_transform(self, claim_transform_less_one: Any) -> np.ndarray:
        """Return log E exp(-sX) for the year's loss X, given z = E exp(-sY) - 1 for one claim Y.

        This is the logarithm of the claim count's generating function at 1 + z. With the mean count n it is
        n z for a Poisson count, and -log(1 - v n z) / v under a common factor of variance v. The caller
        passes z and not 1 + z, since the digits of a small z would be lost in that sum.
        """
        poisson = self.mean * claim_transform_less_one
        has_factor = self.cv > 0
        if has_factor is False or not np.any(has_factor):  # the first test spares a plain number NumPy's cost
            return poisson
        variance = np.where(has_factor, self.factor_variance, 1)
        return np.where(has_factor, -special.log1p(-variance * poisson) / variance, poisson)

    def sample_rates(self, rng: np.random.Generator, years: int) -> np.ndarray:
        """Draw the common factor of each year, and return that year's Poisson rate."""
        factors = rng.gamma(self.cv**-2, self.factor_variance, years) if self.cv else np.ones(years)
        return self.mean * factors
