"""A portfolio of several lines. They are independent, but for one factor on all the claim rates."""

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
from gridrun.model.years import Years


class Line(NamedTuple):
    """Claims, or the events of an event loss table, that come at a rate."""

    severity: Severity
    claims_a_year: float

    @property
    def mean(self) -> float:
        return self.claims_a_year * self.severity.mean


@dataclass(frozen=True)
class Lines:
    members: tuple[Line | Years, ...]
    factor: Frequency  # its mean multiplies every claim rate, and its cv is the common factor's

    @classmethod
    def of(cls, portfolio: "Portfolio | Lines") -> "Lines":
        if isinstance(portfolio, Lines):
            return portfolio
        return cls((Line(portfolio.severity, 1.0),), portfolio.frequency)

    def only(self, places: Iterable[int]) -> "Lines":
        return replace(self, members=tuple(self.members[place] for place in places))

    @cached_property
    def tables(self) -> tuple[Years, ...]:
        return tuple(member for member in self.members if isinstance(member, Years))

    @cached_property
    def pooled(self) -> Portfolio | None:
        """The lines with a claim rate, whose sum is again one compound loss."""
        lines = [member for member in self.members if isinstance(member, Line)]
        return self._pooled(lines) if lines else None

    @cached_property
    def outline(self) -> Portfolio:
        """The same with each year table's events at their mean size. It has the right mean and tail."""
        return self._pooled(
            Line(Empirical([each.mean / each.events_a_year]), each.events_a_year / self.factor.mean)
            if isinstance(each, Years)
            else each
            for each in self.members
        )

    def _pooled(self, lines: Iterable[Line]) -> Portfolio:
        severities, rates = zip(*lines, strict=True)
        frequency = self.factor._replace(mean=self.factor.mean * math.fsum(rates))
        return Portfolio(mixed(severities, rates), frequency)

    @property
    def severity(self) -> Severity:
        return self.outline.severity

    @property
    def frequency(self) -> Frequency:
        return self.outline.frequency

    @property
    def gross(self) -> "Portfolio | Lines":
        """As one portfolio if the year's total allows it."""
        return self if self.tables else self.outline
