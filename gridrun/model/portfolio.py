"""A portfolio: a random number of claims of random size Y, which add up to the year's gross loss X."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from gridrun.model.frequency import Frequency
from gridrun.model.severity.base import Severity
from gridrun.model.severity.stacks import of_each


class Portfolio(NamedTuple):
    """A claim size and a claim count. The sizes are independent of each other and of the count."""

    severity: Severity
    frequency: Frequency


@dataclass(frozen=True)
class Portfolios:
    """Many portfolios, and the moments of their losses. Each array is a column, with one row for each.

    In the formulas, n is the mean claim count and v is the variance of the common factor. They follow from
    expanding `Frequency.log_transform` in powers of s.
    """

    severities: Sequence[Severity]  # the distinct ones, so that rows with the same severity share its work
    which: np.ndarray  # each row's index in `severities`
    frequency: Frequency

    @classmethod
    def of(cls, portfolios: Sequence[Portfolio]) -> Self:
        """Return the portfolios as rows, in their order."""
        index_of: dict[Severity, int] = {}
        which = [[index_of.setdefault(portfolio.severity, len(index_of))] for portfolio in portfolios]
        mean = np.array([portfolio.frequency.mean for portfolio in portfolios], dtype=float)
        cv = np.array([portfolio.frequency.cv for portfolio in portfolios], dtype=float)
        return cls(list(index_of), np.array(which), Frequency(mean[:, None], cv[:, None]))

    def __getitem__(self, rows: Any) -> "Portfolios":
        """Return these rows, with only the severities that they use."""
        used, which = np.unique(self.which[rows, 0], return_inverse=True)
        frequency = Frequency(self.frequency.mean[rows], self.frequency.cv[rows])
        return Portfolios([self.severities[index] for index in used.tolist()], which[:, None], frequency)

    @property
    def severity(self) -> Severity:
        """The severity of all rows. It is an error to ask for it if they differ."""
        (severity,) = self.severities
        return severity

    @cached_property
    def by_severity(self) -> list[tuple[Severity, list[int]]]:
        """Each severity, with the rows that have it."""
        rows: list[list[int]] = [[] for _ in self.severities]
        for row, index in enumerate(self.which[:, 0].tolist()):
            rows[index].append(row)
        return list(zip(self.severities, rows, strict=True))

    def column(self, of_severity: Callable[[Severity], Any]) -> np.ndarray:
        """Return a function of each row's severity. It is called once for each distinct severity."""
        return np.array([of_severity(severity) for severity in self.severities])[self.which]

    def apply(self, function: Callable[[Severity, np.ndarray], np.ndarray], values: np.ndarray) -> np.ndarray:
        """Return a function of each row's severity and of its entry in the column `values`."""
        result = np.empty(len(values))
        for severity, rows in self.by_severity:
            index = rows if len(rows) > 1 else slice(rows[0], rows[0] + 1)  # a slice is much the quicker
            result[index] = function(severity, values[index, 0])
        return result[:, None]

    def claim_exceeded_with(self, chance: np.ndarray) -> np.ndarray:
        """Return the size that a claim exceeds with each row's entry in the column `chance`."""
        severities = [self.severities[index] for index in self.which[:, 0].tolist()]
        return of_each(lambda severity, level: severity.isf(level), severities, chance)

    @cached_property
    def observed(self) -> np.ndarray:
        return self.column(lambda severity: severity.observed)

    @cached_property
    def tail_index(self) -> np.ndarray:
        return self.column(lambda severity: severity.tail_index)

    @cached_property
    def mean_claim(self) -> np.ndarray:
        """The mean claim size E Y."""
        return self.column(lambda severity: severity.mean)

    @cached_property
    def chance_of_claim(self) -> np.ndarray:
        """The probability P(Y > 0) that a claim costs anything."""
        return self.column(lambda severity: severity.chance_above_zero)

    @cached_property
    def mean_square_claim(self) -> np.ndarray:
        """E Y^2, which may be infinite."""
        return self.column(lambda severity: severity.moment(2))

    @property
    def mean(self) -> np.ndarray:
        """The mean gross loss, E X = n E Y."""
        return self.frequency.mean * self.mean_claim

    @property
    def sd(self) -> np.ndarray:
        """The sd of the gross loss, whose variance is n E Y^2 + v (E X)^2."""
        return np.sqrt(
            self.frequency.mean * self.mean_square_claim + self.frequency.factor_variance * self.mean**2
        )

    @property
    def skewness(self) -> np.ndarray:
        """The skewness of the gross loss, or NaN where E Y^3 is infinite.

        The third central moment of X is n (E Y^3 + 3 v E X E Y^2) + 2 v^2 (E X)^3.
        """
        mean_cube = self.column(lambda severity: severity.moment(3))
        exists = np.isfinite(mean_cube)
        mean_cube = np.where(exists, mean_cube, np.nan)
        mean_square = np.where(exists, self.mean_square_claim, np.nan)
        v_mean = self.frequency.factor_variance * self.mean
        central = self.frequency.mean * (mean_cube + 3 * v_mean * mean_square) + 2 * v_mean**2 * self.mean
        return central / np.where(exists, self.sd, 1) ** 3

    @cached_property
    def chance_of_loss(self) -> np.ndarray:
        """The probability P(X > 0). As s grows, E exp(-sX) tends to P(X = 0), and likewise for a claim."""
        return -np.expm1(self.frequency.log_transform(-self.chance_of_claim))
