"""The Weibull family."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import special

from gridrun.model.severity.family import SCALE, Family, positive
from gridrun.model.severity.likelihood import TO_PARETO, Estimate, Sample, maximise

_LEAST_SHAPE, _MOST_SHAPE = 0.02, 1e5  # sd over mean is then 3e14 and 1e-5, beyond all that is accepted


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
        from scipy.optimize import brentq  # slow to import, and only needed here

        def excess(shape: float) -> float:
            return math.lgamma(1 + 2 / shape) - 2 * math.lgamma(1 + 1 / shape) - math.log1p((sd / mean) ** 2)

        shape = brentq(excess, _LEAST_SHAPE, _MOST_SHAPE, xtol=1e-300, rtol=1e-15)
        return cls(shape, mean / math.gamma(1 + 1 / shape))

    def _hazard(self, y: Any) -> np.ndarray:
        with np.errstate(over="ignore"):
            return np.power(y / self.scale, self.shape)

    def logpdf(self, y: Any) -> np.ndarray:
        return np.log(self.shape / y) + self.shape * np.log(y / self.scale) - self._hazard(y)

    def sf(self, y: Any) -> np.ndarray:
        return np.exp(-self._hazard(y))

    def isf(self, p: Any) -> np.ndarray:
        with np.errstate(over="ignore", divide="ignore"):
            return self.scale * np.abs(np.log(p)) ** (1 / self.shape)

    def moment(self, order: int) -> float:
        return self.scale**order * float(special.gamma(1 + order / self.shape))

    @classmethod
    def estimate(cls, sample: Sample) -> Estimate:
        """The hazard rate of the centred log claim u is exp(b + u exp(a))."""
        logs = np.log(sample.exact)
        centre, count = float(logs.mean()), sample.uncensored
        logs -= centre

        def exposure(a: float) -> float:
            shape = math.exp(a)
            beyond = sample.beyond(lambda y: np.exp(shape * (np.log(y) - centre)))
            return (float(np.exp(shape * logs).sum()) + beyond) / shape

        def likelihood(a: float, b: float) -> float:
            return count * (b - centre) - math.exp(b) * exposure(a)

        def named(a: float, b: float) -> dict[str, float]:
            return {"shape": math.exp(a), "scale": math.exp(min(centre + (a - b) / math.exp(a), 700))}

        # The 600 here and the 700 above keep exponentials from overflow.
        top = float(np.append(np.log(sample.limits) - centre, logs.max()).max())
        low, high = (
            (math.log(_LEAST_SHAPE), f"shape is 0, {TO_PARETO}"),
            (math.log(600 / top), "shape is infinite"),
        )
        start = math.log(1.28 / float(logs.std()))  # the log of a claim has sd π / √6 / shape
        point = maximise(likelihood, lambda a: math.log(count / exposure(a)), start, low, high)
        return Estimate(point, likelihood, named)
