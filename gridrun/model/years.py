"""A year loss table, which lists simulated years with their events, and the discrete amounts that it gives.

See "Several lines" in the manual's page "Method".
"""

import hashlib
import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from gridrun.contracts.claim_years import ClaimYears, LineClaims

# Chances are added as whole multiples of this, rounded down. Five years in a thousand then do not exceed
# 0.005, as a sum of floats may, and a quantile is the right year's.
_UNIT = 2.0**-62
_ROUNDED_DOWN = 1 - 2.0**-50  # by a few roundings, in case a chance itself was rounded up
_ROUNDED_WEIGHTS = 1e-12  # chances that exceed 1 by more were rounded in their file
_MOST_SUMS = 2_000_000  # about half a second and 100 MB; a lattice takes over from here


class Atoms(NamedTuple):
    """A random amount that takes only these values. They may come in any order, and may repeat."""

    amounts: np.ndarray
    chances: np.ndarray

    def tail_probabilities(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the distinct amounts in rising order, and the chance of each or more, with a 0 appended."""
        order = np.argsort(self.amounts)
        amounts = self.amounts[order]
        units_from_here_up = np.cumsum(_in_units(self.chances[order])[::-1])[::-1]
        is_new = amounts > np.append(-np.inf, amounts[:-1])
        return amounts[is_new], np.append(units_from_here_up[is_new] * _UNIT, 0)

    def chance_above(self, amount: float) -> float:
        """Return the chance of more than this amount, added up as the tail probabilities are."""
        return float(_in_units(self.chances[self.amounts > amount]).sum() * _UNIT)

    def merged(self) -> "Atoms":
        """Return the same distribution with each amount listed once."""
        amounts, place = np.unique(self.amounts, return_inverse=True)
        return Atoms(amounts, np.bincount(place, self.chances))


def _in_units(chances: np.ndarray) -> np.ndarray:
    return (chances * (_ROUNDED_DOWN / _UNIT)).astype(np.int64)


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

    Lines that are read from one table have the same `source`, and share its years. Each lists only the years
    in which it has a loss, so `names` tells which those are: it has a column of whole numbers for each, such
    as its period and its sample. Without `names`, a year is known by its place.
    """

    def __init__(self, year: Any, losses: Any, chances: Any, source: str = "", names: Any = None) -> None:
        # The events are sorted by their loss, so that the events which reach a layer are one slice.
        order = np.argsort(losses, kind="stable")
        self.year = np.asarray(year, np.int32)[order]
        self.losses = np.asarray(losses, float)[order]
        self.chances = np.asarray(chances, float)
        self.source = source
        self.names = np.atleast_2d(np.arange(len(self.chances)) if names is None else names)
        digest = hashlib.sha256(source.encode())
        for array in (self.year, self.losses, self.chances, *([self.names] if source else [])):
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
        chances = _with_year_without_loss(self.chances)
        return Atoms(amounts if len(chances) == len(amounts) else np.append(amounts, 0.0), chances)


def _with_year_without_loss(chances: np.ndarray) -> np.ndarray:
    unlisted = 1 - chances.sum()
    is_only_rounding = unlisted < len(chances) * _UNIT + 1e-14
    return chances if is_only_rounding else np.append(chances, unlisted)


@lru_cache(maxsize=4)
def side_by_side(tables: tuple[Years, ...]) -> ClaimYears:
    """Return tables of one source as lines of the same years. All years without a loss make the last one."""
    chances, years = _on_common_years(tables)
    lines = (LineClaims(year, table.losses) for table, year in zip(tables, years, strict=True))
    return ClaimYears(_with_year_without_loss(chances), tuple(lines))


@lru_cache(maxsize=8)
def as_one_table(tables: tuple[Years, ...]) -> Years:
    """Return tables of one source as one, which has all their events."""
    if len(tables) == 1:
        return tables[0]
    chances, years = _on_common_years(tables)
    return Years(np.concatenate(years), np.concatenate([table.losses for table in tables]), chances)


def _on_common_years(tables: Sequence[Years]) -> tuple[np.ndarray, list[np.ndarray]]:
    """Return the chances of the years that any table lists, and the place among them of each event."""
    if len(tables) == 1:
        return tables[0].chances, [tables[0].year]
    names = np.concatenate([table.names for table in tables], axis=1)
    order = np.lexsort(names[::-1])
    is_new = np.append(True, np.diff(names[:, order]).any(axis=0))
    place = np.empty(len(order), np.int32)
    place[order] = np.cumsum(is_new) - 1
    chances = np.concatenate([table.chances for table in tables])[order[is_new]]
    if (total := chances.sum()) > 1 + _ROUNDED_WEIGHTS:  # each line's own may have added up to less than 1
        chances = chances / total
    places = np.split(place, np.cumsum([len(table.chances) for table in tables[:-1]]))
    return chances, [own[table.year] for own, table in zip(places, tables, strict=True)]
