"""A portfolio: a random number of claims of random size, which add up to the year's gross loss X."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from gridrun.model.frequency import Frequency
from gridrun.model.severity.base import Severity


class Portfolio(NamedTuple):
    severity: Severity
    frequency: Frequency


@dataclass(frozen=True)
class Portfolios:
    """Many portfolios, and the moments of their losses. Each array is a column, with a row for each."""

    severities: Sequence[Severity]  # the distinct ones
    which: np.ndarray  # of them each row has
    frequency: Frequency

    @classmethod
    def of(cls, portfolios: Sequence[Portfolio]) -> Self:
        mean, cv = np.array([portfolio.frequency for portfolio in portfolios], dtype=float).T[..., None]
        numbered: dict[Severity, int] = {}
        which = [[numbered.setdefault(portfolio.severity, len(numbered))] for portfolio in portfolios]
        return cls(list(numbered), np.array(which), Frequency(mean.copy(), cv.copy()))

    def __getitem__(self, rows: Any) -> "Portfolios":
        kept, which = np.unique(self.which[rows, 0], return_inverse=True)
        frequency = Frequency(*(column[rows] for column in self.frequency))
        return Portfolios([self.severities[number] for number in kept], which[:, None], frequency)

    @property
    def severity(self) -> Severity:
        """Where all have the same."""
        (severity,) = self.severities
        return severity

    @cached_property
    def by_severity(self) -> list[tuple[Severity, list[int]]]:
        """Each severity, with its rows."""
        rows: list[list[int]] = [[] for _ in self.severities]
        for row, number in enumerate(self.which[:, 0].tolist()):
            rows[number].append(row)
        return list(zip(self.severities, rows, strict=True))

    def column(self, of_severity: Callable[[Severity], Any]) -> np.ndarray:
        return np.array([of_severity(severity) for severity in self.severities])[self.which]

    def apply(self, function: Callable[[Severity, np.ndarray], np.ndarray], values: np.ndarray) -> np.ndarray:
        """A function of each row's severity and value."""
        result = np.empty(len(values))
        for severity, rows in self.by_severity:
            index = rows if len(rows) > 1 else slice(rows[0], rows[0] + 1)  # a slice is much the quicker
            result[index] = function(severity, values[index, 0])
        return result[:, None]

    @cached_property
    def mean_claim(self) -> np.ndarray:
        return self.column(lambda severity: severity.mean)

    @cached_property
    def chance_of_claim(self) -> np.ndarray:
        """That a claim is above zero."""
        return self.column(lambda severity: severity.chance_above_zero)

    @cached_property
    def _mean_square(self) -> np.ndarray:
        return self.column(lambda severity: severity.moment(2))

    @property
    def mean(self) -> np.ndarray:
        return self.frequency.mean * self.mean_claim

    @property
    def sd(self) -> np.ndarray:
        return np.sqrt(self.frequency.mean * self._mean_square + self.frequency.mixing * self.mean**2)

    @property
    def skewness(self) -> np.ndarray:
        """NaN where the third moment is infinite."""
        third = self.column(lambda severity: severity.moment(3))
        second, third = (np.where(np.isfinite(third), each, np.nan) for each in (self._mean_square, third))
        common = self.frequency.mixing * self.mean
        central = self.frequency.mean * (third + 3 * common * second) + 2 * common**2 * self.mean
        return central / np.where(np.isnan(third), 1, self.sd) ** 3

    @cached_property
    def chance_of_loss(self) -> np.ndarray:
        """P(X > 0)."""
        return -np.expm1(self.frequency.log_transform(-self.chance_of_claim))
