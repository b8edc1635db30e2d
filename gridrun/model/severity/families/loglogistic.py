"""The loglogistic family."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import special

from gridrun.model.severity.family import SCALE, Family, positive

_PURE_POWER = 40  # from this score up the tail is a Pareto's to rounding, and further out sf underflows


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

    @classmethod
    def from_moments(cls, mean: float, sd: float) -> Self:
        from scipy.optimize import brentq  # slow to import, and only needed here

        def excess(power: float) -> float:
            # With power = 1 / shape, E Y^k is scale^k / sinc(k power), and sinc(2 p) is sinc(p) cos(π p).
            return float(np.sinc(power)) - (1 + (sd / mean) ** 2) * math.sin(math.pi * (0.5 - power))

        power = brentq(excess, 0, 0.5, xtol=1e-300, rtol=1e-15)  # to the last digit
        return cls(1 / power, mean * float(np.sinc(power)))

    def _score(self, y: Any) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return self.shape * np.log(y / self.scale)

    def logpdf(self, y: Any) -> np.ndarray:
        distance = np.abs(self._score(y))
        return np.log(self.shape / y) - distance - 2 * np.log1p(np.exp(-distance))

    def logsf(self, y: Any) -> np.ndarray:
        return special.log_expit(-self._score(y))

    def sf(self, y: Any) -> np.ndarray:
        return special.expit(-self._score(y))

    def isf(self, p: Any) -> np.ndarray:
        with np.errstate(over="ignore"):
            return self.scale * np.exp(-special.logit(p) / self.shape)

    def moment(self, order: int) -> float:
        return self.scale**order / float(np.sinc(order / self.shape)) if order < self.shape else math.inf

    def moment_above(self, order: int, threshold: float) -> float:
        if order >= self.shape:
            return math.inf
        power, share = order / self.shape, float(self.sf(threshold))
        if self._score(threshold) > _PURE_POWER:
            return share * threshold**order / (1 - power)
        return self.moment(order) * float(special.betainc(1 - power, 1 + power, share))

    @property
    def tail_index(self) -> float:
        return self.shape
