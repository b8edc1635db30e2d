"""A portfolio: a random number of claims of random size, which add up to the year's gross loss X."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from gridrun.model.frequency import Frequency
from gridrun.model.severity.base import Severity


class Portfolio(NamedTuple):
    severity: Severity
    frequency: Frequency


@dataclass(frozen=True)
class Portfolios:
    """Portfolios with one severity, and the moments of their losses. Each array is a column."""

    severity: Severity
    frequency: Frequency

    @classmethod
    def of(cls, portfolios: Sequence[Portfolio]) -> Self:
        mean, cv = np.array([portfolio.frequency for portfolio in portfolios], dtype=float).T[..., None]
        return cls(portfolios[0].severity, Frequency(mean.copy(), cv.copy()))

    def __getitem__(self, rows: Any) -> "Portfolios":
        return Portfolios(self.severity, Frequency(*(column[rows] for column in self.frequency)))

    @property
    def mean(self) -> np.ndarray:
        return self.frequency.mean * self.severity.mean

    @property
    def sd(self) -> np.ndarray:
        return np.sqrt(self.frequency.mean * self.severity.moment(2) + self.frequency.mixing * self.mean**2)

    @property
    def skewness(self) -> np.ndarray:
        """NaN where the third moment is infinite."""
        second, third = self.severity.moment(2), self.severity.moment(3)
        if not np.isfinite(third):
            return np.full_like(self.mean, np.nan)
        common = self.frequency.mixing * self.mean
        central = self.frequency.mean * (third + 3 * common * second) + 2 * common**2 * self.mean
        return central / self.sd**3

    @property
    def chance_of_loss(self) -> np.ndarray:
        """P(X > 0)."""
        return -np.expm1(self.frequency.log_transform(-self.severity.sf(0.0)))
