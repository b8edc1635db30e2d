"""The loglogistic family, with P(Y > y) = 1 / (1 + (y / scale)^shape).

The formulas use the score z = shape log(y / scale) of a claim, which has the standard logistic distribution,
and the function sinc(x) = sin(π x) / (π x).
"""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import special

from gridrun.model.severity.family import SCALE, Family, positive
from gridrun.model.severity.secant import secant_root

_PURE_POWER = 40  # from this score up the tail is a Pareto's to rounding, and further out sf underflows


def _sinc(x: float) -> float:
    """NumPy's takes thirty times as long on one number."""
    return math.sin(math.pi * x) / (math.pi * x) if x else 1.0


@dataclass(frozen=True)
class Loglogistic(Family):
    """`shape` and `scale` are γ and θ in Klugman, Panjer and Willmot's Loss Models, as in R's actuar.

    It is SciPy's `fisk(shape, scale=scale)`. The scale is the median.
    """

    shape: float
    scale: float

    name = "loglogistic"
    title = "loglogistic"
    description = "the logarithm of a claim is logistic (Fisk): a body like the lognormal's, and a power tail"
    survival_function = "1 / (1 + (y / scale)^shape)"
    parameters = (positive("shape", "the tail index: moments from this order up are infinite"), SCALE)
    stacks = True

    @classmethod
    def from_moments(cls, mean: float, sd: float) -> Self:
        """Return the member with this mean and sd, by a root search for p = 1 / shape.

        Since sinc(2 p) = sinc(p) cos(π p), the formula of `moment` gives sinc(p) = (1 + cv^2) cos(π p), where
        cv is the sd over the mean. The guess p = cv / (2 sqrt(1 + cv^2)) is too low by under a tenth.
        """

        def mismatch(power: float) -> float:
            # The cosine is written as a sine, which is exactly 0 at p = 1/2.
            return _sinc(power) - (1 + (sd / mean) ** 2) * math.sin(math.pi * (0.5 - power))

        guess = sd / (2 * math.hypot(mean, sd))
        power = secant_root(mismatch, guess, min(1.1 * guess, 0.5))
        return cls(1 / power, mean * _sinc(power))

    def _score(self, y: Any) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return self.shape * np.log(y / self.scale)

    def logpdf(self, y: Any) -> np.ndarray:
        """Return log(shape / y) - |z| - 2 log(1 + exp(-|z|)), for the score z of y."""
        logs = np.log(y / self.scale)
        falling = np.abs(logs) * -self.shape
        return falling - 2 * np.log1p(np.exp(falling)) - logs + math.log(self.shape / self.scale)

    def logsf(self, y: Any) -> np.ndarray:
        return special.log_expit(-self._score(y))

    def sf(self, y: Any) -> np.ndarray:
        return special.expit(-self._score(y))

    def isf(self, p: Any) -> np.ndarray:
        with np.errstate(over="ignore"):
            return self.scale * np.exp(-special.logit(p) / self.shape)

    def moment(self, order: int) -> float:
        """Return E Y^k = scale^k / sinc(k / shape)."""
        if order >= self.shape:
            return math.inf
        return self.scale**order / _sinc(order / self.shape)

    def moment_above(self, order: int, threshold: float) -> float:
        """Return E[Y^k; Y > threshold] = E Y^k I(1 - k / shape, 1 + k / shape; P(Y > threshold)).

        I is the regularised incomplete beta function.
        """
        if order >= self.shape:
            return math.inf
        power, chance_above = order / self.shape, float(self.sf(threshold))
        if self._score(threshold) > _PURE_POWER:
            return chance_above * threshold**order / (1 - power)
        return self.moment(order) * float(special.betainc(1 - power, 1 + power, chance_above))

    @property
    def tail_index(self) -> float:
        return self.shape
