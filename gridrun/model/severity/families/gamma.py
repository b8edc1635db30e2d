"""The Gamma family."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import special

from gridrun.model.severity.family import SCALE, Family, positive
from gridrun.model.severity.likelihood import Boundary, Estimate, Sample, maximise, peak

_STIRLING_FROM = 30  # from this shape up, four terms of Stirling's series are exact to rounding
_UNDERFLOW = 1e-290  # a smaller survival probability is taken from its asymptotic form
_ENDS_OF_B = (-30, 200)  # far past any real claims, yet short of overflow


@dataclass(frozen=True)
class Gamma(Family):
    shape: float
    scale: float

    name = "gamma"
    title = "Gamma"
    description = "a light tail, which falls exponentially; shape 1 is the exponential distribution"
    survival_function = "Γ(shape, y / scale) / Γ(shape)"
    parameters = (positive("shape", "the larger it is, the less the claims vary"), SCALE)
    position = 1

    @classmethod
    def from_moments(cls, mean: float, sd: float) -> Self:
        return cls((mean / sd) ** 2, sd * (sd / mean))

    def logpdf(self, y: Any) -> np.ndarray:
        # Written around the mean, so that a large shape does not cancel away the digits.
        a, z = self.shape, y / (self.shape * self.scale)
        if a < _STIRLING_FROM:
            constant = a * math.log(a) - a - math.lgamma(a)
        else:
            stirling = 1 / (12 * a) - 1 / (360 * a**3) + 1 / (1260 * a**5) - 1 / (1680 * a**7)
            constant = math.log(a / (2 * math.pi)) / 2 - stirling
        log_z = np.log(z)
        return a * (log_z - (z - 1)) - log_z + (constant - math.log(a * self.scale))

    def sf(self, y: Any) -> np.ndarray:
        return special.gammaincc(self.shape, y / self.scale)

    def isf(self, p: Any) -> np.ndarray:
        return self.scale * special.gammainccinv(self.shape, p)

    def moment(self, order: int) -> float:
        return math.prod((self.shape + k) * self.scale for k in range(order))

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        return rng.gamma(self.shape, self.scale, size)

    @classmethod
    def estimate(cls, sample: Sample) -> Estimate:
        """a = log shape, b = log of the mean before truncation over that of the uncensored claims."""
        unit, count = float(sample.exact.mean()), sample.uncensored
        mean_log = float(np.log(sample.exact / unit).mean())

        def likelihood(a: float, b: float) -> float:
            shape, rate = math.exp(a), math.exp(a - b)

            def log_sf(y: np.ndarray) -> np.ndarray:
                x = rate * y / unit
                share = special.gammaincc(shape, x)
                logs, far = np.log(np.maximum(share, _UNDERFLOW)), x[share <= _UNDERFLOW]
                logs[share <= _UNDERFLOW] = (
                    shape * np.log(far) - far - math.lgamma(shape) - np.log(far + 1 - shape)
                )
                return logs

            density = shape * (a - b) - math.lgamma(shape) + (shape - 1) * mean_log - rate - math.log(unit)
            return count * density + sample.beyond(log_sf)

        def best_b(a: float) -> float:
            return 0.0 if sample.is_complete else peak(lambda b: likelihood(a, b), min(a, 0), *_ENDS_OF_B)

        start = -math.log(float((sample.exact / unit).var()))
        # Beyond these shapes, sd over mean is above 30 or below 0.0003.
        low, high = (math.log(1e-3), "shape is 0"), (math.log(1e7), "shape is infinite")
        point = maximise(likelihood, best_b, start, low, high)
        if point[1] in _ENDS_OF_B:
            raise Boundary("scale is 0" if point[1] < 0 else "scale is infinite")
        return Estimate(
            point, likelihood, lambda a, b: {"shape": math.exp(a), "scale": unit * math.exp(b - a)}
        )
