"""The inverse Gaussian family. With r = √(shape / y) and Φ the standard normal distribution function,

    P(Y > y) = Φ(r (1 - y / mean)) - exp(2 shape / mean) Φ(-r (1 + y / mean)).

The score of a claim is r (y / mean - 1), so the first term is the normal tail probability of the score.
"""

import math
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from scipy import special

from gridrun.model.severity.family import Family, positive

# Two values of erfcx that lie closer, as a share of their arguments, would lose over two digits in their
# difference. Over so short a stretch, three Gauss points integrate its slope to rounding.
_CLOSE = 0.01
_GAUSS_POINTS = 0.5 + math.sqrt(0.15) * np.array([-1, 0, 1])  # on the interval from 0 to 1
_GAUSS_WEIGHTS = np.array([5, 8, 5]) / 18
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
    stacks = True

    @classmethod
    def from_moments(cls, mean: float, sd: float) -> Self:
        return cls(mean, mean * (mean / sd) ** 2)

    def logpdf(self, y: Any) -> np.ndarray:
        """Return the logarithm of the density √(shape / (2 π y^3)) exp(-z^2 / 2), for the score z of y."""
        x, ratio = y / self.mean, self.shape / self.mean
        with np.errstate(over="ignore"):
            return (np.log(self.shape / y / (2 * math.pi)) - ratio * (x - 1) * ((x - 1) / x)) / 2 - np.log(y)

    def logsf(self, y: Any) -> np.ndarray:
        """Return log P(Y > y), in a form that neither overflows nor cancels.

        Let u = r (y / mean - 1) / √2 and v = r (y / mean + 1) / √2. With erfcx(t) = exp(t^2) erfc(t), the two
        terms of the module's formula share one factor:

            P(Y > y)  = exp(-u^2) (erfcx(u) - erfcx(v)) / 2,     which is used above the mean,
            P(Y <= y) = exp(-u^2) (erfcx(-u) + erfcx(v)) / 2,    which is used below it.

        Where u and v are close, the difference is taken as the integral of 2 / √π - 2 t erfcx(t).
        """
        x = np.clip(np.atleast_1d(y) / self.mean, 1 / _EXTREME, _EXTREME)
        root = np.sqrt(self.shape / self.mean / (2 * x))  # r / √2
        u = root * (x - 1)
        gap = 2 * root  # v - u
        at_u, at_v = special.erfcx(np.abs(u)), special.erfcx(u + gap)
        difference = at_u - at_v

        close = gap < _CLOSE * np.maximum(u, 1)
        t = u[close, None] + gap[close, None] * _GAUSS_POINTS
        minus_slope = 2 / math.sqrt(math.pi) - 2 * t * special.erfcx(t)
        difference[close] = gap[close] * (minus_slope * _GAUSS_WEIGHTS).sum(axis=1)

        with np.errstate(divide="ignore", invalid="ignore"):  # each form is used only on its own side
            above = np.log(np.maximum(difference, 0) / 2) - u**2
            below = np.log1p(-np.exp(-(u**2)) * (at_u + at_v) / 2)
        return np.where((u > 0) | close, above, below).reshape(np.shape(y))

    def sf(self, y: Any) -> np.ndarray:
        return np.exp(self.logsf(y))

    def _at_score(self, score: np.ndarray) -> np.ndarray:
        """Return the claim y with this score, which is 2 √(shape / mean) sinh(log(y / mean) / 2)."""
        return self.mean * np.exp(2 * np.arcsinh(score / (2 * np.sqrt(self.shape / self.mean))))

    def isf(self, p: Any) -> np.ndarray:
        """Return the claim that is exceeded with probability p, by Newton's method for log sf in log y.

        It starts from the first term of sf alone, which gives a claim that is too large. As log sf is concave
        in log y, the steps descend from there without overshooting.
        """
        start = self._at_score(-special.ndtri(p))
        columns = np.broadcast_arrays(start, p, self.mean, self.shape)  # those of a stack differ by row
        y, levels, means, shapes = (column.flatten() for column in columns)
        unsettled = np.flatnonzero((levels > 0) & (levels < 1))
        for _ in range(_MOST_STEPS):
            current = y[unsettled]
            own = InverseGaussian(means[unsettled], shapes[unsettled])  # type: ignore[arg-type]
            log_sf = own.logsf(current)
            step = (log_sf - np.log(levels[unsettled])) * np.exp(log_sf - own.logpdf(current)) / current
            y[unsettled] = current * np.exp(step)
            unsettled = unsettled[np.abs(step) > _SETTLED]
            if not unsettled.size:
                break
        return y.reshape(np.shape(start))

    def moment(self, order: int) -> float:
        """Return E Y^n = mean^n times the sum over k < n of (n - 1 + k)! / (k! (n - 1 - k)!) c^k.

        Here c = mean / (2 shape).
        """
        c = self.mean / (2 * self.shape)
        terms = (math.comb(order - 1, k) * math.perm(order - 1 + k, k) * c**k for k in range(1, order))
        return self.mean**order * (1 + sum(terms))

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        """Draw claims by Michael, Schucany and Haas's method.

        The square of a claim's score is that of a standard normal. Two claims have that square: a small one
        y, and mean^2 / y. The small one is taken with the probability mean / (mean + y). NumPy's `wald` finds
        it by a subtraction, which loses the digits of small claims.
        """
        small = self._at_score(-np.abs(rng.standard_normal(size)))
        take_small = rng.random(size) * (self.mean + small) <= self.mean
        return np.where(take_small, small, self.mean * (self.mean / small))
