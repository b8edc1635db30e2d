"""The lognormal family: the score (log Y - log_mean) / log_sd of a claim is standard normal."""

import math
import sys
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import special

from gridrun.declarations import Parameter
from gridrun.model.severity.family import Family, positive
from gridrun.model.severity.likelihood import TO_PARETO, Edge, Estimate, Sample, maximise, peak

# These bound log_sd, as a multiple of the sd of the log claims. At 20 times that, what lies above a threshold
# is a Pareto in all but name.
_LEAST_SD = Edge(-5, "log_sd is 0")
_GREATEST_SD = Edge(math.log(20), f"log_sd is infinite, {TO_PARETO}")
_LOG_OF_GREATEST_FLOAT = math.log(sys.float_info.max)


@dataclass(frozen=True)
class Lognormal(Family):
    log_mean: float
    log_sd: float

    name = "lognormal"
    title = "lognormal"
    description = "the logarithm of a claim is normal: a heavy tail, though every moment is finite"
    survival_function = "1 - Φ((ln y - log_mean) / log_sd)"
    parameters = (
        # Its exponential overflows from 710.
        Parameter("log_mean", None, "the mean of a claim's logarithm", low=-600, high=600, bounds="[]"),
        positive("log_sd", "the sd of a claim's logarithm"),
    )
    position = 2
    stacks = True

    @classmethod
    def from_moments(cls, mean: float, sd: float) -> Self:
        """Return the member with this mean and sd. It has log_sd^2 = log(1 + (sd / mean)^2)."""
        variance = math.log1p((sd / mean) ** 2)
        return cls(math.log(mean) - variance / 2, math.sqrt(variance))

    def _score(self, y: Any) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return (np.log(y) - self.log_mean) / self.log_sd

    def logpdf(self, y: Any) -> np.ndarray:
        logs = np.log(y)
        constant = math.log(self.log_sd * math.sqrt(2 * math.pi))
        return -(((logs - self.log_mean) / self.log_sd) ** 2) / 2 - logs - constant

    def sf(self, y: Any) -> np.ndarray:
        return special.ndtr(-self._score(y))

    def isf(self, p: Any) -> np.ndarray:
        return np.exp(self.log_mean - self.log_sd * special.ndtri(p))

    def moment(self, order: int) -> float:
        """Return E Y^k = exp(k log_mean + (k log_sd)^2 / 2)."""
        exponent = order * self.log_mean + (order * self.log_sd) ** 2 / 2
        return math.inf if exponent > _LOG_OF_GREATEST_FLOAT else float(np.exp(exponent))

    def moment_above(self, order: int, threshold: float) -> float:
        """Return E[Y^k; Y > threshold] = E Y^k Φ(k log_sd - z), where z is the score of the threshold."""
        return self.moment(order) * float(special.ndtr(order * self.log_sd - self._score(threshold)))

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        return rng.lognormal(self.log_mean, self.log_sd, size)

    @classmethod
    def estimate(cls, sample: Sample) -> Estimate:
        """Return the maximum of the likelihood.

        The logarithms of the uncensored claims are standardised to mean 0 and sd 1. On that scale, the member
        with the coordinates (a, b) has the sd exp(a) and the mean b exp(2 a). Then b stays finite as the
        member tends to a Pareto. The mean log density of those standardised claims is

            -(1 + mean^2) / (2 sd^2) - log(sd) - log(2 π) / 2.

        Without censoring and truncation, the peak is at (0, 0).
        """
        logs = np.log(sample.exact)
        centre, spread = float(logs.mean()), float(logs.std())

        def log_likelihood(a: float, b: float) -> float:
            sd, mean = math.exp(a), b * math.exp(2 * a)

            def log_sf(y: np.ndarray) -> np.ndarray:
                return special.log_ndtr((mean - (np.log(y) - centre) / spread) / sd)

            # `centre` and `spread` turn the density of the standardised logarithms into that of the claims.
            density = -(1 + mean**2) / (2 * sd**2) - a - centre - math.log(spread * math.sqrt(2 * math.pi))
            return sample.uncensored * density + sample.tail_terms(log_sf)

        def best_b(a: float) -> float:
            return peak(lambda b: log_likelihood(a, b), 0, -1e4, 1e4)

        def parameters(a: float, b: float) -> dict[str, float]:
            return {"log_mean": centre + spread * b * math.exp(2 * a), "log_sd": spread * math.exp(a)}

        if sample.is_complete:
            return Estimate((0.0, 0.0), log_likelihood, parameters)
        return Estimate(
            maximise(log_likelihood, best_b, 0, _LEAST_SD, _GREATEST_SD), log_likelihood, parameters
        )
