"""The inverse Gaussian family."""

import math
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from scipy import special

from gridrun.model.severity.family import Family, positive

# Two values of erfcx that lie closer, as a share of their arguments, would lose over two digits in their
# difference. Over so short a stretch, three Gauss points integrate its slope to rounding.
_CLOSE = 0.01
_POINTS, _WEIGHTS = 0.5 + math.sqrt(0.15) * np.array([-1, 0, 1]), np.array([5, 8, 5]) / 18
_EXTREME = 1e200  # times the mean, or so small a share of it: sf is 0 or 1 there, and squares stay finite
_SETTLED = 1e-9  # Newton's method squares its error, so after a step this short none is left
_MOST_STEPS = 60  # sd over mean of 1e4 takes about 25


@dataclass(frozen=True)
class InverseGaussian(Family):
    """`mean` and `shape` are Tweedie's μ and λ, as in R's actuar and statmod: the variance is mean³ / shape.

    It is SciPy's `invgauss(mean / shape, scale=shape)`.
    """

    mean: float = field()  # or the inherited property would pass for a default
    shape: float

    name = "inverse_gaussian"
    title = "inverse Gaussian"
    description = "more skewed than a Gamma with the same moments (Wald), yet with an exponential tail"
    survival_function = "Φ(r (1 - y / mean)) - exp(2 shape / mean) Φ(-r (1 + y / mean)), r = √(shape / y)"
    parameters = (
        positive("mean", "the mean claim, before any threshold or cap", "money"),
        positive("shape", "lambda: the variance is mean^3 / shape", "money"),
    )

    @classmethod
    def from_moments(cls, mean: float, sd: float) -> Self:
        return cls(mean, mean * (mean / sd) ** 2)

    def logpdf(self, y: Any) -> np.ndarray:
        x, ratio = y / self.mean, self.shape / self.mean
        with np.errstate(over="ignore"):
            return (np.log(self.shape / y / (2 * math.pi)) - ratio * (x - 1) * ((x - 1) / x)) / 2 - np.log(y)

    def logsf(self, y: Any) -> np.ndarray:
        # With erfcx the two terms of sf share the factor exp(-u²) / 2, and nothing overflows.
        x = np.clip(np.ravel(y) / self.mean, 1 / _EXTREME, _EXTREME)
        root = np.sqrt(self.shape / self.mean / (2 * x))
        u, gap = root * (x - 1), 2 * root
        near, far = special.erfcx(np.abs(u)), special.erfcx(u + gap)
        difference, close = near - far, gap < _CLOSE * np.maximum(u, 1)
        t = u[close, None] + gap[close, None] * _POINTS
        difference[close] = gap[close] * ((2 / math.sqrt(math.pi) - 2 * t * special.erfcx(t)) @ _WEIGHTS)
        with np.errstate(divide="ignore", invalid="ignore"):  # each form is used only on its own side
            above = np.log(np.maximum(difference, 0) / 2) - u**2
            below = np.log1p(-np.exp(-(u**2)) * (near + far) / 2)
        return np.where((u > 0) | close, above, below).reshape(np.shape(y))

    def sf(self, y: Any) -> np.ndarray:
        return np.exp(self.logsf(y))

    def _at_score(self, score: np.ndarray) -> np.ndarray:
        """The claim y at which √(shape / y) (y / mean - 1) is this score."""
        return self.mean * np.exp(2 * np.arcsinh(score / (2 * math.sqrt(self.shape / self.mean))))

    def isf(self, p: Any) -> np.ndarray:
        # The first term of sf alone gives a claim that is too large. As log sf is concave in log y,
        # Newton's method descends from there without overshooting.
        levels = np.ravel(p)
        y = self._at_score(-special.ndtri(levels))
        moving = np.flatnonzero((levels > 0) & (levels < 1))
        for _ in range(_MOST_STEPS):
            at = y[moving]
            log_sf = self.logsf(at)
            step = (log_sf - np.log(levels[moving])) * np.exp(log_sf - self.logpdf(at)) / at
            y[moving] = at * np.exp(step)
            if not (moving := moving[np.abs(step) > _SETTLED]).size:
                break
        return y.reshape(np.shape(p))

    def moment(self, order: int) -> float:
        half = self.mean / (2 * self.shape)
        terms = (math.comb(order - 1, k) * math.perm(order - 1 + k, k) * half**k for k in range(1, order))
        return self.mean**order * (1 + sum(terms))

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        # Michael, Schucany and Haas's method. NumPy's `wald` subtracts, and loses the small claims' digits.
        small = self._at_score(-np.abs(rng.standard_normal(size)))
        keep = rng.random(size) * (self.mean + small) <= self.mean
        return np.where(keep, small, self.mean * (self.mean / small))
