"""The Weibull family, with P(Y > y) = exp(-H(y)) for the cumulative hazard H(y) = (y / scale)^shape."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import special

from gridrun.model.severity.family import SCALE, Family, positive
from gridrun.model.severity.likelihood import TO_PARETO, Edge, Estimate, Sample, maximise
from gridrun.model.severity.secant import secant_root

_LEAST_SHAPE = 0.02  # sd over mean is then 3e14, beyond all that is accepted
_MOST_LOG_HAZARD, _MOST_LOG_SCALE = 600, 700  # in a fit: they keep exponentials from overflow


@dataclass(frozen=True)
class Weibull(Family):
    shape: float
    scale: float

    name = "weibull"
    title = "Weibull"
    description = "a tail heavier than the exponential if shape is below 1; every moment is finite"
    survival_function = "exp(-(y / scale)^shape)"
    parameters = (positive("shape", "the smaller it is, the heavier the tail"), SCALE)
    position = 3

    @classmethod
    def from_moments(cls, mean: float, sd: float) -> Self:
        """Return the member with this mean and sd, by a root search for the shape.

        The scale drops out of E Y^2 / (E Y)^2 = 1 + (sd / mean)^2, with the moments as in `moment`.
        Its logarithm tends to (π / shape)^2 / 6 for a large shape, and to log(4) / shape for a small one.
        Adding the two values of 1 / shape gives a guess that is too low by less than a fifth.
        """
        target = math.log1p((sd / mean) ** 2)

        def mismatch(shape: float) -> float:
            return math.lgamma(1 + 2 / shape) - 2 * math.lgamma(1 + 1 / shape) - target

        guess = 1 / (math.sqrt(6 * target) / math.pi + target / math.log(4))
        shape = secant_root(mismatch, guess, 1.1 * guess)
        return cls(shape, mean / math.gamma(1 + 1 / shape))

    @property
    def stacks(self) -> bool:
        # NumPy has its own way to these powers of an array, which may round differently.
        return self.shape not in (0.5, 1, 2)

    def _hazard(self, y: Any) -> np.ndarray:
        with np.errstate(over="ignore"):
            return np.power(y / self.scale, self.shape)

    def logpdf(self, y: Any) -> np.ndarray:
        logs = np.log(y / self.scale)
        with np.errstate(over="ignore"):
            return (self.shape - 1) * logs - np.exp(self.shape * logs) + math.log(self.shape / self.scale)

    def sf(self, y: Any) -> np.ndarray:
        return np.exp(-self._hazard(y))

    def isf(self, p: Any) -> np.ndarray:
        with np.errstate(over="ignore", divide="ignore"):
            return self.scale * np.abs(np.log(p)) ** (1 / self.shape)

    def moment(self, order: int) -> float:
        """Return E Y^k = scale^k Γ(1 + k / shape)."""
        return self.scale**order * float(special.gamma(1 + order / self.shape))

    @classmethod
    def estimate(cls, sample: Sample) -> Estimate:
        """Return the maximum of the likelihood.

        Let u be a claim's logarithm, less the mean of that over the n uncensored claims. With the coordinates
        a = log(shape) and b, the hazard rate of u is exp(b + shape u). So the cumulative hazard is
        H = exp(b) exp(shape u) / shape, and the log likelihood is

            n (b - that mean) - exp(b) T(a).

        Here exp(b) T(a) is the total of H over all claims, less that at their thresholds. For each a, the
        best b is log(n / T(a)).
        """
        logs = np.log(sample.exact)
        centre, count = float(logs.mean()), sample.uncensored
        logs -= centre

        def total_hazard(a: float) -> float:
            """Return T(a). Since log S = -H, limits and thresholds count in it as they do in `tail_terms`."""
            shape = math.exp(a)
            of_tail_terms = sample.tail_terms(lambda y: np.exp(shape * (np.log(y) - centre)))
            return (float(np.exp(shape * logs).sum()) + of_tail_terms) / shape

        def log_likelihood(a: float, b: float) -> float:
            return count * (b - centre) - math.exp(b) * total_hazard(a)

        def best_b(a: float) -> float:
            return math.log(count / total_hazard(a))

        def parameters(a: float, b: float) -> dict[str, float]:
            log_scale = centre + (a - b) / math.exp(a)
            return {"shape": math.exp(a), "scale": math.exp(min(log_scale, _MOST_LOG_SCALE))}

        greatest_u = float(np.append(np.log(sample.limits) - centre, logs.max()).max())
        low = Edge(math.log(_LEAST_SHAPE), f"shape is 0, {TO_PARETO}")
        high = Edge(math.log(_MOST_LOG_HAZARD / greatest_u), "shape is infinite")
        start = math.log(1.28 / float(logs.std()))  # the log of a claim has sd π / √6 / shape
        return Estimate(maximise(log_likelihood, best_b, start, low, high), log_likelihood, parameters)
