"""The Burr family (type XII), with P(Y > y) = (1 + (y / scale)^shape2)^-shape1.

The formulas use the score z = shape2 log(y / scale) of a claim, in which P(Y > y) = (1 + exp(z))^-shape1.
B is the beta function.
"""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import special

from gridrun.model.severity.family import SCALE, Family, positive

_PURE_POWER = 40  # from this score up the tail is a Pareto's to rounding, and further out exp overflows
# Its likelihood can have several peaks. So a fit starts from the loglogistic, and on either side of it.
_FIRST_SHAPES = (1.0, 0.25, 4.0)


@dataclass(frozen=True)
class Burr(Family):
    """`shape1`, `shape2` and `scale` are as in R's actuar: α, γ and θ in Klugman, Panjer and Willmot.

    It is SciPy's `burr12(shape2, shape1, scale=scale)`. With shape1 = 1 it is the loglogistic, with
    shape2 = 1 the Pareto, and as shape1 grows it tends to the Weibull.
    """

    shape1: float
    shape2: float
    scale: float

    name = "burr"
    title = "Burr"
    description = "Burr XII (Singh-Maddala): a flexible body, and a power tail of index shape1 times shape2"
    survival_function = "(1 + (y / scale)^shape2)^-shape1"
    parameters = (
        positive("shape1", "the outer power: the smaller it is, the heavier the tail"),
        positive("shape2", "the inner power, which shapes the small claims too"),
        SCALE,
    )
    built_in = False  # two moments leave one of its three parameters free
    by_moments = ("mean", "sd", "shape1")

    @classmethod
    def from_moments(cls, mean: float, sd: float, shape1: float) -> Self:
        """Return the member with this mean, sd and shape1, by a root search for power = 1 / shape2.

        The scale drops out of (E Y)^2 / E Y^2 = 1 / (1 + (sd / mean)^2), with the moments as in `moment`.
        """
        from scipy.optimize import brentq  # slow to import, and only needed here

        def log_moment(power: float) -> float:
            """Return log E Y^k at scale 1, where power = k / shape2."""
            return math.log(shape1) + special.betaln(1 + power, shape1 - power) if power else 0.0

        def mismatch(power: float) -> float:
            # E Y^2 is the divisor, since it is infinite at the far end of the search.
            return math.exp(2 * log_moment(power) - log_moment(2 * power)) - 1 / (1 + (sd / mean) ** 2)

        power = brentq(mismatch, 0, shape1 / 2, xtol=1e-300, rtol=1e-15, maxiter=2000)  # to the last digit
        return cls(shape1, 1 / power, mean * math.exp(-log_moment(power)))

    @classmethod
    def first_guesses(cls, claims: np.ndarray) -> list[Family]:
        """Return a member for each of `_FIRST_SHAPES`, with the mean and the sd of the claims' logarithms.

        With psi the digamma function, the score has the mean psi(1) - psi(shape1) and the variance
        psi'(1) + psi'(shape1).
        """
        logs = np.log(claims)
        log_mean, log_sd = float(logs.mean()), float(logs.std())
        guesses: list[Family] = []
        for shape1 in _FIRST_SHAPES:
            shape2 = math.sqrt(special.polygamma(1, [1, shape1]).sum()) / log_sd
            shift = (special.digamma(shape1) - special.digamma(1)) / shape2
            guesses.append(cls(shape1, shape2, math.exp(log_mean + shift)))
        return guesses

    def _score(self, y: Any) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return self.shape2 * np.log(y / self.scale)

    def logpdf(self, y: Any) -> np.ndarray:
        """Return log(shape1 shape2 / y) + z - (shape1 + 1) log(1 + exp(z)), for the score z of y."""
        score = self._score(y)
        # Each side of the scale is taken by itself, so that a large shape2 does not cancel away the digits.
        linear = np.minimum(score, 0) - self.shape1 * np.maximum(score, 0)
        return np.log(self.tail_index / y) + linear - (self.shape1 + 1) * np.log1p(np.exp(-np.abs(score)))

    def logsf(self, y: Any) -> np.ndarray:
        return self.shape1 * special.log_expit(-self._score(y))

    def sf(self, y: Any) -> np.ndarray:
        return np.exp(self.logsf(y))

    def isf(self, p: Any) -> np.ndarray:
        """Return the claim with the score log(exp(H) - 1), where H = -log(p) / shape1."""
        with np.errstate(over="ignore", divide="ignore"):
            hazard = np.abs(np.log(p)) / self.shape1
            return self.scale * np.exp((hazard + np.log(-np.expm1(-hazard))) / self.shape2)

    def moment(self, order: int) -> float:
        """Return E Y^k = scale^k shape1 B(1 + k / shape2, shape1 - k / shape2)."""
        power = order / self.shape2
        if order >= self.tail_index:
            return math.inf
        return self.scale**order * self.shape1 * float(special.beta(1 + power, self.shape1 - power))

    def moment_above(self, order: int, threshold: float) -> float:
        """Return E[Y^k; Y > threshold] = E Y^k I(shape1 - k / shape2, 1 + k / shape2; 1 / (1 + exp(z))).

        I is the regularised incomplete beta function, and z is the score of the threshold.
        """
        if order >= self.tail_index:
            return math.inf
        power, score = order / self.shape2, float(self._score(threshold))
        if score > _PURE_POWER:
            return float(self.sf(threshold)) * threshold**order / (1 - order / self.tail_index)
        # Of the two forms of I, take the one whose argument is not rounded towards 1.
        if score > 0:
            share = special.betainc(self.shape1 - power, 1 + power, special.expit(-score))
        else:
            share = special.betaincc(1 + power, self.shape1 - power, special.expit(score))
        return self.moment(order) * float(share)

    @property
    def tail_index(self) -> float:
        return self.shape1 * self.shape2
