"""The Gamma family, with the density y^(shape - 1) exp(-y / scale) / (Γ(shape) scale^shape)."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import special

from gridrun.model.severity.family import SCALE, Family, positive
from gridrun.model.severity.likelihood import Boundary, Edge, Estimate, Sample, maximise, peak

_STIRLING_FROM = 30  # from this shape up, four terms of Stirling's series are exact to rounding
_ROUNDED_SHAPES = 64  # a shape rounded to six bits is within 2% of the true one
_UNDERFLOW = 1e-290  # a smaller tail probability is taken from its asymptotic form
_ENDS_OF_B = (-30, 200)  # in `estimate`: far past any real claims, yet short of overflow
# Beyond these shapes, sd over mean is above 30 or below 0.0003.
_LEAST_SHAPE = Edge(math.log(1e-3), "shape is 0")
_GREATEST_SHAPE = Edge(math.log(1e7), "shape is infinite")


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
    stacks = True

    @classmethod
    def from_moments(cls, mean: float, sd: float) -> Self:
        """Return the member with mean = shape scale and sd^2 = shape scale^2."""
        return cls((mean / sd) ** 2, sd * (sd / mean))

    def logpdf(self, y: Any) -> np.ndarray:
        """Return a (log z - z + 1) - log z + c - log(E Y), where a is the shape and z = y / E Y.

        The constant is c = a log a - a - log Γ(a). Written in this way around the mean, the density keeps its
        digits however large the shape is.
        """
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

    def _rough_isf(self, p: np.ndarray) -> np.ndarray:
        """Return the quantiles of the member with the same mean and a rounded shape, which a stack shares."""
        mantissa, exponent = np.frexp(self.shape)
        rounded = np.ldexp(np.round(mantissa * _ROUNDED_SHAPES) / _ROUNDED_SHAPES, exponent)
        shapes, which = np.unique(np.ravel(rounded), return_inverse=True)
        quantiles = special.gammainccinv(shapes[:, None], p)[which.reshape(np.shape(rounded)[:1])]
        return self.scale * (self.shape / rounded) * quantiles

    def moment(self, order: int) -> float:
        """Return E Y^k = scale^k shape (shape + 1) ... (shape + k - 1)."""
        return math.prod([(self.shape + k) * self.scale for k in range(order)])

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        return rng.gamma(self.shape, self.scale, size)

    @classmethod
    def estimate(cls, sample: Sample) -> Estimate:
        """Return the maximum of the likelihood.

        Claims x are measured in units of the mean of the uncensored ones. The coordinates are a = log(shape)
        and b = log(shape scale), the logarithm of the member's mean. With the rate 1 / scale = exp(a - b),
        the mean log density of the uncensored claims is

            shape log(rate) - log Γ(shape) + (shape - 1) mean(log x) - rate.

        Without censoring and truncation, the best b is 0 for every a.
        """
        unit = float(sample.exact.mean())
        mean_log = float(np.log(sample.exact / unit).mean())

        def log_likelihood(a: float, b: float) -> float:
            shape, rate = math.exp(a), math.exp(a - b)
            density = shape * (a - b) - math.lgamma(shape) + (shape - 1) * mean_log - rate - math.log(unit)
            return sample.uncensored * density + sample.tail_terms(lambda y: _log_sf(shape, rate * y / unit))

        def best_b(a: float) -> float:
            if sample.is_complete:
                return 0.0
            return peak(lambda b: log_likelihood(a, b), min(a, 0), *_ENDS_OF_B)

        def parameters(a: float, b: float) -> dict[str, float]:
            return {"shape": math.exp(a), "scale": unit * math.exp(b - a)}

        start = -math.log(float((sample.exact / unit).var()))  # the shape that matches the variance
        a, b = maximise(log_likelihood, best_b, start, _LEAST_SHAPE, _GREATEST_SHAPE)
        if b in _ENDS_OF_B:
            raise Boundary("scale is 0" if b < 0 else "scale is infinite")
        return Estimate((a, b), log_likelihood, parameters)


def _log_sf(shape: float, x: np.ndarray) -> np.ndarray:
    """Return log P(Y > x) at scale 1, also where that probability underflows.

    So far out it is x^shape exp(-x) / (Γ(shape) (x + 1 - shape)), to leading order.
    """
    chance = special.gammaincc(shape, x)
    logs = np.log(np.maximum(chance, _UNDERFLOW))
    underflows = chance <= _UNDERFLOW
    far = x[underflows]
    logs[underflows] = shape * np.log(far) - far - math.lgamma(shape) - np.log(far + 1 - shape)
    return logs
