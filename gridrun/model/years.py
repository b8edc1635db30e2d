"""A year loss table: simulated years, each with its own events."""

import hashlib
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

# Chances are added as whole multiples of this, rounded down. Five years in a thousand then do not exceed
# 0.005, as a sum of floats may, and a quantile is the right year's.
_UNIT = 2.0**-62
_ROUNDED_DOWN = 1 - 2.0**-50  # by a few roundings, in case a chance itself was rounded up
_MOST_SUMS = 2_000_000  # about half a second and 100 MB; a lattice takes over from here


class Atoms(NamedTuple):
    """An amount that takes only these values, in any order."""

    amounts: np.ndarray
    chances: np.ndarray

    def in_order(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct amounts, and the chance of each or more, followed by 0."""
        order = np.argsort(self.amounts)
        amounts, units = self.amounts[order], (self.chances[order] * (_ROUNDED_DOWN / _UNIT)).astype(np.int64)
        first = np.diff(amounts, prepend=-np.inf) > 0
        return amounts[first], np.append(np.cumsum(units[::-1])[::-1][first] * _UNIT, 0)

    def merged(self) -> "Atoms":
        amounts, place = np.unique(self.amounts, return_inverse=True)
        return Atoms(amounts, np.bincount(place, self.chances))


def added_up(independent: Sequence[Atoms]) -> Atoms | None:
    """Their sum; None if it takes too many values."""
    total, *others = independent if len(independent) == 1 else [each.merged() for each in independent]
    if others and math.prod(len(each.amounts) for each in (total, *others)) > _MOST_SUMS:
        return None
    for other in others:
        total = Atoms(
            np.add.outer(total.amounts, other.amounts).ravel(), np.kron(total.chances, other.chances)
        )
    return total


class Years:
    """Event k has the loss `losses[k]`, in the year `year[k]`, whose probability is `chances[year[k]]`.

    What the chances leave of 1 goes to the years without a loss. Instances are immutable and hashable.
    """

    def __init__(self, year: Any, losses: Any, chances: Any) -> None:
        # By rising loss, so that the events which reach a layer are one slice.
        order = np.argsort(losses, kind="stable")
        self.year, self.losses = np.asarray(year, np.int32)[order], np.asarray(losses, float)[order]
        self.chances = np.asarray(chances, float)
        digest = hashlib.sha256()
        for array in (self.year, self.losses, self.chances):
            digest.update(np.ascontiguousarray(array).data)
        self._digest = digest.hexdigest()

    def __repr__(self) -> str:
        return f"Years({self._digest})"

    def __hash__(self) -> int:
        return hash(self._digest)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Years) and self._digest == other._digest

    @cached_property
    def totals(self) -> np.ndarray:
        """The gross loss of each year."""
        return np.bincount(self.year, self.losses, len(self.chances))

    @cached_property
    def mean(self) -> float:
        return float(self.chances @ self.totals)

    @cached_property
    def events_a_year(self) -> float:
        return float(self.chances @ np.bincount(self.year, minlength=len(self.chances)))

    def by_year(self, amounts: np.ndarray) -> Atoms:
        """The law of an amount that is given for each year, and is 0 in the years without a loss."""
        rest = 1 - self.chances.sum()
        if rest < len(self.chances) * _UNIT + 1e-14:  # rounding, and no year
            return Atoms(amounts, self.chances)
        return Atoms(np.append(amounts, 0.0), np.append(self.chances, rest))
