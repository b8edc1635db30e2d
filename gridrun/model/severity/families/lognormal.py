"""The lognormal family."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import special

from gridrun.declarations import Parameter
from gridrun.model.severity.family import Family, positive
from gridrun.model.severity.likelihood import TO_PARETO, Estimate, Sample, maximise, peak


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

    @classmethod
    def from_moments(cls, mean: float, sd: float) -> Self:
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
        with np.errstate(over="ignore"):
            return float(np.exp(order * self.log_mean + (order * self.log_sd) ** 2 / 2))

    def moment_above(self, order: int, threshold: float) -> float:
        return self.moment(order) * float(special.ndtr(order * self.log_sd - self._score(threshold)))

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        return rng.lognormal(self.log_mean, self.log_sd, size)

    @classmethod
    def estimate(cls, sample: Sample) -> Estimate:
        """The standardised log claims have sd exp(a) and mean b exp(2a)."""
        logs = np.log(sample.exact)
        centre, spread = float(logs.mean()), float(logs.std())

        def likelihood(a: float, b: float) -> float:
            sd, mean = math.exp(a), b * math.exp(2 * a)
            density = -(1 + mean**2) / (2 * sd**2) - a - centre - math.log(spread * math.sqrt(2 * math.pi))
            beyond = sample.beyond(lambda y: special.log_ndtr((mean - (np.log(y) - centre) / spread) / sd))
            return sample.uncensored * density + beyond

        def best_b(a: float) -> float:
            return 0.0 if sample.is_complete else peak(lambda b: likelihood(a, b), 0, -1e4, 1e4)

        def named(a: float, b: float) -> dict[str, float]:
            return {"log_mean": centre + spread * b * math.exp(2 * a), "log_sd": spread * math.exp(a)}

        # At 20 times the spread of the log claims, what lies above a threshold is a Pareto in all but name.
        low, high = (-5, "log_sd is 0"), (math.log(20), f"log_sd is infinite, {TO_PARETO}")
        point = (0.0, 0.0) if sample.is_complete else maximise(likelihood, best_b, 0, low, high)
        return Estimate(point, likelihood, named)
