"""A year loss table, which lists simulated years with their events, and the discrete amounts that it gives.

See "Several lines" in the manual's page "Method".
"""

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
    """A random amount that takes only these values. They may come in any order, and may repeat."""

    amounts: np.ndarray
    chances: np.ndarray

    def tail_probabilities(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the distinct amounts in rising order, and the chance of each or more, with a 0 appended."""
        order = np.argsort(self.amounts)
        amounts = self.amounts[order]
        units = (self.chances[order] * (_ROUNDED_DOWN / _UNIT)).astype(np.int64)
        units_from_here_up = np.cumsum(units[::-1])[::-1]
        is_new = np.diff(amounts, prepend=-np.inf) > 0
        return amounts[is_new], np.append(units_from_here_up[is_new] * _UNIT, 0)

    def merged(self) -> "Atoms":
        """Return the same distribution with each amount listed once."""
        amounts, place = np.unique(self.amounts, return_inverse=True)
        return Atoms(amounts, np.bincount(place, self.chances))


def added_up(independent: Sequence[Atoms]) -> Atoms | None:
    """Return the sum of independent amounts, or None if they have too many combinations to list."""
    if len(independent) == 1:
        return independent[0]
    terms = [each.merged() for each in independent]
    if math.prod(len(term.amounts) for term in terms) > _MOST_SUMS:
        return None
    total, *others = terms
    for other in others:
        sums = np.add.outer(total.amounts, other.amounts).ravel()
        total = Atoms(sums, chances=np.kron(total.chances, other.chances))
    return total


class Years:
    """A year loss table.

    Event k has the loss `losses[k]`, in the year `year[k]`, whose probability is `chances[year[k]]`.

    What the chances leave of 1 goes to the years without a loss. Instances are immutable and hashable.
    """

    def __init__(self, year: Any, losses: Any, chances: Any) -> None:
        # The events are sorted by their loss, so that the events which reach a layer are one slice.
        order = np.argsort(losses, kind="stable")
        self.year = np.asarray(year, np.int32)[order]
        self.losses = np.asarray(losses, float)[order]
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
        """The expected gross loss of a year."""
        return float(self.chances @ self.totals)

    @cached_property
    def events_a_year(self) -> float:
        """The expected number of events in a year."""
        return float(self.chances @ np.bincount(self.year, minlength=len(self.chances)))

    def by_year(self, amounts: np.ndarray) -> Atoms:
        """Return the distribution of an amount that is given for each listed year, and is 0 in all others."""
        unlisted = 1 - self.chances.sum()
        if unlisted < len(self.chances) * _UNIT + 1e-14:  # so little is only rounding
            return Atoms(amounts, self.chances)
        return Atoms(np.append(amounts, 0.0), np.append(self.chances, unlisted))
