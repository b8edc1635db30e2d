"""The parametric families of claim size."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import special

from gridrun.model.severity.base import Continuous


@dataclass(frozen=True)
class Gamma(Continuous):
    shape: float
    scale: float

    @classmethod
    def from_moments(cls, mean: float, sd: float) -> Self:
        return cls((mean / sd) ** 2, sd * (sd / mean))

    def logpdf(self, y: Any) -> np.ndarray:
        # Written around the mean, so that a large shape does not cancel away the digits.
        a, z = self.shape, y / (self.shape * self.scale)
        if a < 30:
            constant = a * math.log(a) - a - math.lgamma(a)
        else:
            stirling = 1 / (12 * a) - 1 / (360 * a**3) + 1 / (1260 * a**5) - 1 / (1680 * a**7)
            constant = math.log(a / (2 * math.pi)) / 2 - stirling
        return a * (np.log(z) - (z - 1)) + constant - np.log(y)

    def sf(self, y: Any) -> np.ndarray:
        return special.gammaincc(self.shape, y / self.scale)

    def isf(self, p: Any) -> np.ndarray:
        return self.scale * special.gammainccinv(self.shape, p)

    def moment(self, order: int) -> float:
        return math.prod((self.shape + k) * self.scale for k in range(order))

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        return rng.gamma(self.shape, self.scale, size)


@dataclass(frozen=True)
class Lognormal(Continuous):
    log_mean: float
    log_sd: float

    @classmethod
    def from_moments(cls, mean: float, sd: float) -> Self:
        variance = math.log1p((sd / mean) ** 2)
        return cls(math.log(mean) - variance / 2, math.sqrt(variance))

    def _score(self, y: Any) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return (np.log(y) - self.log_mean) / self.log_sd

    def logpdf(self, y: Any) -> np.ndarray:
        return -(self._score(y) ** 2) / 2 - np.log(y * (self.log_sd * math.sqrt(2 * math.pi)))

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


@dataclass(frozen=True)
class Weibull(Continuous):
    shape: float
    scale: float

    @classmethod
    def from_moments(cls, mean: float, sd: float) -> Self:
        from scipy.optimize import brentq  # slow to import, and only needed here

        def excess(shape: float) -> float:
            return math.lgamma(1 + 2 / shape) - 2 * math.lgamma(1 + 1 / shape) - math.log1p((sd / mean) ** 2)

        shape = brentq(excess, 0.02, 1e5, xtol=1e-300, rtol=1e-15)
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


@dataclass(frozen=True)
class GeneralisedPareto(Continuous):
    """`threshold` plus an excess with survival function (1 + xi y / scale)^(-1 / xi)."""

    xi: float
    scale: float
    threshold: float = 0.0

    def _hazard(self, y: Any) -> np.ndarray:
        z = np.maximum(y - self.threshold, 0) / self.scale
        with np.errstate(divide="ignore"):
            return np.log1p(np.maximum(self.xi * z, -1)) / self.xi if self.xi else z

    def logpdf(self, y: Any) -> np.ndarray:
        return -(1 + self.xi) * self._hazard(y) - math.log(self.scale)

    def sf(self, y: Any) -> np.ndarray:
        return np.exp(-self._hazard(y))

    def isf(self, p: Any) -> np.ndarray:
        with np.errstate(over="ignore", divide="ignore"):
            hazard = np.abs(np.log(p))
            return self.threshold + self.scale * (np.expm1(self.xi * hazard) / self.xi if self.xi else hazard)

    def moment(self, order: int) -> float:
        if order * self.xi >= 1:
            return math.inf
        return sum(
            math.comb(order, k)
            * self.threshold ** (order - k)
            * math.prod(j * self.scale / (1 - j * self.xi) for j in range(1, k + 1))
            for k in range(order + 1)
        )

    def moment_above(self, order: int, threshold: float) -> float:
        start = max(threshold, self.threshold)
        excess = GeneralisedPareto(self.xi, self.scale + self.xi * (start - self.threshold), start)
        return float(self.sf(start)) * excess.moment(order)

    @property
    def smallest(self) -> float:
        return self.threshold

    @property
    def largest(self) -> float:
        return self.threshold - self.scale / self.xi if self.xi < 0 else math.inf

    @property
    def tail_index(self) -> float:
        return 1 / self.xi if self.xi > 0 else math.inf


def pareto(shape: float, scale: float) -> GeneralisedPareto:
    """The paper's Pareto, which starts at zero (Lomax): survival function (1 + y / scale)^-shape."""
    return GeneralisedPareto(1 / shape, scale / shape)


def pareto_from_moments(mean: float, sd: float) -> GeneralisedPareto:
    """It exists only for sd > mean."""
    xi = (1 - (mean / sd) ** 2) / 2
    return GeneralisedPareto(xi, mean * (1 - xi))


def threshold_pareto(shape: float, threshold: float) -> GeneralisedPareto:
    """The Pareto that starts at a threshold: survival function (threshold / y)^shape."""
    return GeneralisedPareto(1 / shape, threshold / shape, threshold)


FROM_MOMENTS = {
    "gamma": Gamma.from_moments,
    "lognormal": Lognormal.from_moments,
    "pareto": pareto_from_moments,
    "weibull": Weibull.from_moments,
}
