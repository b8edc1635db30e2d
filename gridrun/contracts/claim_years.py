"""Years that are listed with their claims: past years, a year loss table, or simulated years."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np


class LineClaims(NamedTuple):
    """The claims of one line. They rise in size, so that those which reach a layer are one slice."""

    year: np.ndarray  # of each claim, as a place among the years
    losses: np.ndarray
    # Each year's total of further claims that are not listed. No layer may reach any of those.
    small: np.ndarray | None = None

    @classmethod
    def in_order(cls, year: np.ndarray, losses: np.ndarray, small: np.ndarray | None = None) -> Self:
        """Return the line with these claims, which may come in any order."""
        order = np.argsort(losses, kind="stable")
        return cls(year[order], losses[order], small)


@dataclass(frozen=True, eq=False)
class ClaimYears:
    """Years with their chances, which add up to 1, and each line's claims in them."""

    chances: np.ndarray
    lines: tuple[LineClaims, ...]

    def by_year(self, year: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        """Return each year's total of these amounts."""
        return np.bincount(year, amounts, len(self.chances)).astype(float, copy=False)

    @cached_property
    def totals(self) -> tuple[np.ndarray, ...]:
        """Each line's gross loss in each year."""
        return tuple(
            self.by_year(line.year, line.losses) + (0 if line.small is None else line.small)
            for line in self.lines
        )

    @cached_property
    def gross(self) -> np.ndarray:
        """The gross loss of each year."""
        return sum(self.totals, np.zeros(len(self.chances)))
