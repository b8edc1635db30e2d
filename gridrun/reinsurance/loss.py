"""The year's total loss: a random number of claims of random size."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import special

from gridrun.reinsurance.severity import Severity


class Loss(NamedTuple):
    """Poisson counts whose rate is multiplied by a Gamma factor of mean 1 and sd `frequency_cv`."""

    severity: Severity
    claims: float
    frequency_cv: float = 0.0


@dataclass(frozen=True)
class Losses:
    """Losses with one severity. Each array is a column, so that a row is a loss."""

    severity: Severity
    claims: np.ndarray
    mixing: np.ndarray  # variance of the common factor

    @classmethod
    def of(cls, losses: Sequence[Loss]) -> Self:
        counts = np.array([loss[1:] for loss in losses], dtype=float)
        return cls(losses[0].severity, counts[:, :1].copy(), counts[:, 1:] ** 2)

    def __getitem__(self, rows: Any) -> "Losses":
        return Losses(self.severity, self.claims[rows], self.mixing[rows])

    @property
    def mean(self) -> np.ndarray:
        return self.claims * self.severity.mean

    @property
    def sd(self) -> np.ndarray:
        return np.sqrt(self.claims * self.severity.moment(2) + self.mixing * self.mean**2)

    @property
    def skewness(self) -> np.ndarray:
        """NaN where the third moment is infinite."""
        second, third = self.severity.moment(2), self.severity.moment(3)
        if not np.isfinite(third):
            return np.full_like(self.claims, np.nan)
        common = self.mixing * self.mean
        central = self.claims * (third + 3 * common * second) + 2 * common**2 * self.mean
        return central / self.sd**3

    @property
    def chance_of_loss(self) -> np.ndarray:
        """P(X > 0)."""
        return -np.expm1(self.log_transform(-self.severity.sf(0.0)))

    def log_transform(self, claim_transform_less_one: Any) -> np.ndarray:
        """log E exp(-sX), from E exp(-sY) - 1."""
        poisson = self.claims * claim_transform_less_one
        mixed = self.mixing > 0
        if not mixed.any():
            return poisson
        mixing = np.where(mixed, self.mixing, 1)
        return np.where(mixed, -special.log1p(-mixing * poisson) / mixing, poisson)
