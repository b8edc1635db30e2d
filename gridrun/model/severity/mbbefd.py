"""The damage ratio X, which is a claim over its risk's sum insured, from the MBBEFD family.

The family is that of Bernegger (1997), The Swiss Re exposure curves and the MBBEFD distribution class. His
formulas are 0/0 where b = 1, bg = 1 or g = 1. Those here are the same ones written with
exprel(t) = (exp(t) - 1) / t, so they need no special cases, and keep their digits next to those values.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import exprel

from gridrun.model.severity.base import Continuous, Severity
from gridrun.model.severity.empirical import Empirical
from gridrun.model.severity.modified import Capped, Truncated


@dataclass(frozen=True)
class ExposureCurve:
    """One member of the family. A claim is a total loss with the probability 1 / g."""

    b: float
    g: float

    @classmethod
    def swiss_re(cls, c: float) -> "ExposureCurve":
        """Return the one-parameter curve. At c = 0 every loss is total, and they get smaller as c grows."""
        return cls(math.exp(3.1 - 0.15 * c * (1 + c)), math.exp(c * (0.78 + 0.12 * c)))

    @property
    def is_always_total(self) -> bool:
        return self.g == 1 or self.b == 0

    @property
    def mean(self) -> float:
        """The mean damage ratio, which is exprel(log b) / exprel(log bg)."""
        if self.is_always_total:
            return 1.0
        return float(exprel(math.log(self.b)) / exprel(math.log(self.b) + math.log(self.g)))

    def odds(self, x: Any) -> np.ndarray:
        """Return P(X <= x) / P(X > x) for x under 1, which is (g - 1) (b^-x - 1) / (b^-1 - 1)."""
        log_b = math.log(self.b)
        return (self.g - 1) * x * exprel(-x * log_b) / exprel(-log_b)

    def ratio_at_odds(self, odds: Any) -> np.ndarray:
        """Return the x at which `odds` has this value, which must be at most g - 1."""
        log_b, share = math.log(self.b), np.asarray(odds) / (self.g - 1)
        return share if log_b == 0 else -np.log1p(share * math.expm1(-log_b)) / log_b

    def log_density(self, x: Any) -> np.ndarray:
        """Return the logarithm of the density for x under 1: the slope of the odds, over (1 + odds)^2."""
        log_b = math.log(self.b)
        return math.log((self.g - 1) / exprel(-log_b)) - x * log_b - 2 * np.log1p(self.odds(x))

    def share_below(self, x: Any) -> np.ndarray:
        """Return the exposure curve G(x) = E min(X, x) / E X: the share of the loss that a retention keeps.

        It is log(1 + (bg - 1) k) / log(bg), with k = (b^x - 1) / (b - 1).
        """
        x = np.clip(x, 0.0, 1.0)
        if self.is_always_total:
            return x
        log_b = math.log(self.b)
        log_bg = log_b + math.log(self.g)
        k = x * exprel(x * log_b) / exprel(log_b)
        return k if log_bg == 0 else np.log1p(math.expm1(log_bg) * k) / log_bg


@dataclass(frozen=True)
class _Unstopped(Continuous):
    """A claim as if the sum insured did not stop it. `Capped` then turns all beyond it into total losses.

    The curve says nothing of that part, so any shape will do. It is exponential.
    """

    curve: ExposureCurve
    sum_insured: float

    def sf(self, y: Any) -> np.ndarray:
        x = np.asarray(y) / self.sum_insured
        return np.exp(-np.maximum(x - 1, 0)) / (1 + self.curve.odds(np.clip(x, 0, 1)))

    def isf(self, p: Any) -> np.ndarray:
        g, p = self.curve.g, np.asarray(p, float)
        with np.errstate(divide="ignore"):
            partial = self.curve.ratio_at_odds(np.minimum((1 - p) / p, g - 1))
            return self.sum_insured * np.where(p * g > 1, partial, 1 - np.log(p * g))

    def logpdf(self, y: Any) -> np.ndarray:
        x = np.asarray(y) / self.sum_insured
        of_ratio = np.where(x <= 1, self.curve.log_density(np.minimum(x, 1)), 1 - x - math.log(self.curve.g))
        return of_ratio - math.log(self.sum_insured)

    def moment(self, order: int) -> float:
        return self.moment_above(order, 0.0)


@lru_cache(maxsize=4096)  # so that what a severity has worked out is shared
def claim_on_a_risk(curve: ExposureCurve, sum_insured: float, above: float = 0.0) -> Severity:
    """Return the size of a claim on one risk, given that it exceeds `above`, which the sum insured must."""
    if curve.is_always_total:
        return Empirical([sum_insured])
    claim = _Unstopped(curve, sum_insured)
    return Capped(Truncated(claim, above) if above else claim, sum_insured)
