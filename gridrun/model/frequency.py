"""The number of claims in a year."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special


class Frequency(NamedTuple):
    """Poisson, with its rate multiplied by a common factor: a Gamma variable of mean 1 and sd `cv`.

    The fields are numbers for one portfolio, and columns for many.
    """

    mean: Any
    cv: Any = 0.0

    @property
    def mixing(self) -> Any:
        """The variance of the common factor."""
        return self.cv**2

    def log_transform(self, claim_transform_less_one: Any) -> np.ndarray:
        """log E exp(-sX) for the year's loss X, from E exp(-sY) - 1 for one claim Y."""
        poisson = self.mean * claim_transform_less_one
        mixed = self.cv > 0
        if mixed is False or not np.any(mixed):
            return poisson
        mixing = np.where(mixed, self.mixing, 1)
        return np.where(mixed, -special.log1p(-mixing * poisson) / mixing, poisson)

    def sample_rates(self, rng: np.random.Generator, years: int) -> np.ndarray:
        """Each year's mean, given its common factor."""
        return self.mean * (rng.gamma(self.cv**-2, self.mixing, years) if self.cv else np.ones(years))
