"""A portfolio of several lines.

They are independent, with two exceptions: one common factor acts on all the claim rates, and lines that come
from one year loss table share its years. See "Several lines" in the manual's page "Method".
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from gridrun.model.frequency import Frequency
from gridrun.model.portfolio import Portfolio
from gridrun.model.severity.base import Severity
from gridrun.model.severity.empirical import Empirical
from gridrun.model.severity.mixture import mixed
from gridrun.model.years import Years, as_one_table


class Line(NamedTuple):
    """Claims, or the events of an event loss table, that come at a rate."""

    severity: Severity
    claims_a_year: float

    @property
    def mean(self) -> float:
        """The line's expected loss in a year."""
        return self.claims_a_year * self.severity.mean


@dataclass(frozen=True)
class Lines:
    """Lines with a claim rate and year loss tables, whose losses add up to the gross loss."""

    members: tuple[Line | Years, ...]
    factor: Frequency  # its mean multiplies every claim rate, and its cv is the common factor's

    @classmethod
    def of(cls, portfolio: "Portfolio | Lines") -> "Lines":
        """Return a portfolio as a single line. Lines are returned as they are."""
        if isinstance(portfolio, Lines):
            return portfolio
        return cls((Line(portfolio.severity, 1.0),), portfolio.frequency)

    def only(self, places: Iterable[int]) -> "Lines":
        """Return the members at these indices, under the same common factor."""
        return replace(self, members=tuple(self.members[place] for place in places))

    @cached_property
    def tables(self) -> tuple[Years, ...]:
        """The independent year loss tables. Members that share their years make one."""
        return tuple(as_one_table(self.tables_at(places)) for places in self.shared)

    @cached_property
    def shared(self) -> tuple[tuple[int, ...], ...]:
        """For each independent year loss table, the places of the members that share its years."""
        places: dict[str | int, list[int]] = {}
        for place, member in enumerate(self.members):
            if isinstance(member, Years):
                places.setdefault(member.source or place, []).append(place)
        return tuple(map(tuple, places.values()))

    def tables_at(self, places: Iterable[int]) -> tuple[Years, ...]:
        """Return the members at these indices that are year loss tables."""
        return tuple(member for place in places if isinstance(member := self.members[place], Years))

    @property
    def is_one_table(self) -> bool:
        """Whether all members share the years of one year loss table."""
        return len(self.shared) == 1 and len(self.shared[0]) == len(self.members)

    @cached_property
    def means(self) -> tuple[float, ...]:
        """Each member's expected loss in a year."""
        return tuple(
            each.mean * (1 if isinstance(each, Years) else self.factor.mean) for each in self.members
        )

    @cached_property
    def pooled(self) -> Portfolio | None:
        """The lines with a claim rate as one portfolio, or None if there are only year loss tables."""
        lines = [member for member in self.members if isinstance(member, Line)]
        return self._pool(lines) if lines else None

    @cached_property
    def as_one_portfolio(self) -> Portfolio:
        """All members as one portfolio, with the events of each year loss table at their mean size.

        It is exact if there are no such tables. Otherwise it still has the right mean and tail index.
        """
        return self._pool(
            self._at_mean_size(member) if isinstance(member, Years) else member for member in self.members
        )

    def _at_mean_size(self, table: Years) -> Line:
        """Return a line with the table's number of events a year, each of the table's mean size."""
        # The factor's mean does not act on a year loss table, so it is divided out here.
        return Line(Empirical([table.mean / table.events_a_year]), table.events_a_year / self.factor.mean)

    def _pool(self, lines: Iterable[Line]) -> Portfolio:
        """Return the sum of the lines, which is again one compound loss.

        Its claim rate is the sum of theirs, and its severity is their mixture in proportion to their rates.
        That holds for each value of the common factor, and so it holds under that factor.
        """
        severities, rates = zip(*lines, strict=True)
        frequency = self.factor._replace(mean=self.factor.mean * math.fsum(rates))
        return Portfolio(mixed(severities, rates), frequency)

    @property
    def severity(self) -> Severity:
        """The severity of the `as_one_portfolio`."""
        return self.as_one_portfolio.severity

    @property
    def frequency(self) -> Frequency:
        """The frequency of the `as_one_portfolio`."""
        return self.as_one_portfolio.frequency

    @property
    def gross(self) -> "Portfolio | Lines":
        """The simplest form with the same gross loss: one portfolio, unless there are year loss tables."""
        return self if self.tables else self.as_one_portfolio
