"""All that a layer is judged on. An assumption or a resample changes one part of it.

The accounts here are rough ones, for the search. The figures of the table of options come from `options`.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, cast

import numpy as np

from gridrun.advice.round_numbers import around
from gridrun.contracts.excess_of_loss import ExcessOfLoss
from gridrun.contracts.programme import Programme
from gridrun.model.account import Account, Insurer
from gridrun.model.frequency import Frequency
from gridrun.model.lines import Line, Lines
from gridrun.model.portfolio import Portfolio
from gridrun.model.pricing.prices import Price
from gridrun.model.risk import RISK_MEASURES
from gridrun.model.severity.base import Severity
from gridrun.model.severity.empirical import Empirical
from gridrun.model.severity.families import BUILT_IN
from gridrun.model.severity.modified import Capped, Spliced
from gridrun.model.years import Years
from gridrun.optimise.terms.accounts import ROUGH, last_rough_account

_RARER = 100  # the search ends at a claim this many times rarer than the year for which capital is held
_SMALLER = 10  # it starts at a retention this many times under the mean claim
_LARGE_CLAIMS = 0.1  # or at the amount that this share of the claims exceed, if that is less
_WIDEST = 1e6  # the second rule reaches no further than so many times under the end
_NEXT_TO_NOTHING = 1e-9  # the share of a layer that stands for no cover
_BANDS = 500  # they place a large claim to 0.2%
REST_FAMILY = "gamma"  # with its sd equal to its mean, it is the exponential distribution


class Cover(NamedTuple):
    """The layer `limit` xs `retention`, on each claim."""

    retention: float
    limit: float

    @property
    def top(self) -> float:
        return self.retention + self.limit


class Rest(NamedTuple):
    """The mean and the standard deviation of the year's claims outside the files. No layer covers them."""

    mean: float
    sd: float

    @property
    def mean_claim(self) -> float:
        """Return the mean size m of exponential claims whose Poisson sum has this mean and sd.

        With n claims a year, the sum has the mean n m and the variance 2 n m^2. So m = sd^2 / (2 mean).
        """
        return self.sd**2 / (2 * self.mean)

    @property
    def line(self) -> Line:
        sizes = BUILT_IN[REST_FAMILY].from_moments(self.mean_claim, self.mean_claim)
        return Line(sizes, self.mean / self.mean_claim)


@dataclass(frozen=True)
class Basis:
    """The claims, the price of cover and the insurer's own figures."""

    covered: tuple[Line | Years, ...]  # the lines from the files, which the layer covers
    rest: Rest | None
    price: Price
    # The study's parameters by name, such as epsilon. They have either gamma, or the premium_income of all
    # lines with the expense_ratio. Also the layer's `reinstatements`, and any fixed `rate_on_line`.
    values: Mapping[str, Any]

    def with_values(self, **values: Any) -> "Basis":
        return replace(self, values={**self.values, **values})

    def with_line(self, index: int, line: Line | Years) -> "Basis":
        """Return the basis with another line in place of `covered[index]`."""
        return replace(self, covered=(*self.covered[:index], line, *self.covered[index + 1 :]))

    @cached_property
    def insurer(self) -> Insurer:
        """Return the basis in the form that the engines take."""
        values = self.values
        measure = RISK_MEASURES[values["risk_measure"]](np.array(values["epsilon"]))
        return Insurer(
            self._portfolio(),
            self.price,
            measure,
            self.margin,
            values["beta"],
            values["capital"],
            values.get("premium_income"),
            values.get("expense_ratio", 0.0),
        )

    @property
    def margin(self) -> float:
        """Return gamma, or else what the premium leaves: income (1 - expenses) / expected claims - 1."""
        if "gamma" in self.values:
            return self.values["gamma"]
        return self.values["premium_income"] * (1 - self.values["expense_ratio"]) / self.mean - 1

    def with_premium(self, income: float, expense_ratio: float) -> "Basis":
        """Return the basis with a premium income in place of gamma. It stays, whatever the claims then do."""
        values = {name: value for name, value in self.values.items() if name != "gamma"}
        return replace(self, values=values | {"premium_income": income, "expense_ratio": expense_ratio})

    def _portfolio(self) -> Portfolio | Lines:
        lines = [*self.covered, self.rest.line] if self.rest else self.covered
        members = tuple(
            line._replace(severity=banded(line.severity)) if isinstance(line, Line) else line
            for line in lines
        )
        first, frequency_cv = members[0], self.values["frequency_cv"]
        if len(members) == 1 and isinstance(first, Line):
            return Portfolio(first.severity, Frequency(first.claims_a_year, frequency_cv))
        return Lines(members, Frequency(1.0, frequency_cv))

    @cached_property
    def covered_mean(self) -> float:
        """Return the expected gross loss of a year in the files' lines."""
        return sum(map(_yearly_mean, self.covered))

    @property
    def mean(self) -> float:
        """Return the expected gross loss of a year, with the rest of the portfolio."""
        return self.covered_mean + (self.rest.mean if self.rest else 0)

    @cached_property
    def bounds(self) -> tuple[float, float]:
        """Return the round amounts between which the retention, the limit and the top are searched."""
        high = self.amount_exceeded(self.values["epsilon"] / _RARER)
        claims_a_year = self.claims_above(0)
        under_the_mean = self.covered_mean / max(claims_a_year, 1) / _SMALLER
        # In a very heavy tail the mean lies far above nearly all claims, and above every useful retention.
        among_the_claims = max(self.amount_exceeded(claims_a_year * _LARGE_CLAIMS), high / _WIDEST)
        low = min(under_the_mean, among_the_claims)
        return around(low).below, around(max(high, _SMALLER * low)).above

    def amount_exceeded(self, times_a_year: float) -> float:
        """Return the amount that a line's claims pass so often, in the line where that amount is largest."""
        return max(_amount_exceeded(line, times_a_year) for line in self.covered)

    def claims_above(self, amount: float) -> float:
        """Return the expected number of claims in a year that are larger than the amount."""
        return sum(_claims_above(line, amount) for line in self.covered)

    def excess_above(self, amount: float) -> float:
        """Return the expected yearly sum of max(claim - amount, 0): what an unlimited layer would pay."""
        return sum(_excess_above(line, amount) for line in self.covered)

    def loss_to(self, cover: Cover) -> float:
        """Return the expected yearly loss to the layer, with no limit on its reinstatements."""
        return self.excess_above(cover.retention) - self.excess_above(cover.top)

    def programme(self, cover: Cover | None) -> Programme:
        """Return the programme that has only this layer. None stands for no cover."""
        terms: dict[str, Any]
        if cover is None:
            # A tiny share of a remote layer changes nothing. On a layer's lattice the account takes
            # milliseconds, where the gross loss's own table can take seconds.
            _, highest = self.bounds
            terms = {"retention": highest, "limit": highest, "share": _NEXT_TO_NOTHING}
        else:
            terms = {
                "retention": cover.retention,
                "limit": cover.limit,
                "reinstatements": self.values["reinstatements"],
                "loading": self.values["gamma_re"],
                "rate_on_line": self.values.get("rate_on_line"),
            }
        terms["lines"] = tuple(range(len(self.covered))) if self.rest else None
        return Programme([ExcessOfLoss.unchecked(terms)])

    def account(self, cover: Cover | None, level: int = ROUGH.level) -> Account | None:
        """Return a rough account, or None if the layer is hit too often for the exact method.

        A higher `level` starts on a finer lattice.
        """
        return last_rough_account(self.programme(cover), self.insurer, ROUGH._replace(level=level))

    def ratio(self, cover: Cover | None, level: int = ROUGH.level) -> float:
        """Return the ratio of that account, or NaN if there is none."""
        account = self.account(cover, level)
        return math.nan if account is None else float(account.ratio(np.array(self.insurer.beta)))

    def surplus(self, cover: Cover | None) -> float:
        """Return the expected surplus of a rough account, or NaN if there is none."""
        account = self.account(cover)
        return math.nan if account is None else float(account.surplus(np.array(self.insurer.beta)))


def _yearly_mean(line: Line | Years) -> float:
    return line.mean if isinstance(line, Years) else line.claims_a_year * line.severity.mean


def _claims_above(line: Line | Years, amount: float) -> float:
    if isinstance(line, Line):
        return line.claims_a_year * float(line.severity.sf(amount))
    first_above = np.searchsorted(line.losses, amount, "right")  # a table's events are in order of size
    return float(line.chances[line.year[first_above:]].sum())


def _excess_above(line: Line | Years, amount: float) -> float:
    if isinstance(line, Line):
        return _yearly_mean(line) - line.claims_a_year * Capped(line.severity, amount).mean
    return float(line.chances[line.year] @ np.maximum(line.losses - amount, 0))


def _amount_exceeded(line: Line | Years, times_a_year: float) -> float:
    if isinstance(line, Line):
        # Where claims are rarer than was asked for, the median claim stands in.
        tail_probability = min(times_a_year / line.claims_a_year, 0.5)
        return float(line.severity.isf(np.array(tail_probability)))
    rates_from_the_largest = np.cumsum(line.chances[line.year[::-1]])
    larger_events = int(np.searchsorted(rates_from_the_largest, times_a_year))
    return float(line.losses[max(len(line.losses) - 1 - larger_events, 0)])


@lru_cache(maxsize=8)
def banded(severity: Severity) -> Severity:
    """Return the severity with many observed sizes pooled into bands, which make an account quicker.

    A size x falls into the band floor(B sqrt(x / largest size)), of B bands. So the bands are narrow beside
    the large claims, and few are spent on the small ones. Each band stands at the mean of its sizes, which
    keeps the mean claim as it was.
    """
    if isinstance(severity, Capped):
        return replace(severity, base=banded(severity.base))
    if isinstance(severity, Spliced):
        return replace(severity, body=cast(Empirical, banded(severity.body)))
    if not isinstance(severity, Empirical) or len(severity.values) <= _BANDS:
        return severity
    sizes, probabilities = severity.nodes(math.inf)
    band = (_BANDS * np.sqrt(sizes / sizes[-1])).astype(int)
    band_probabilities = np.bincount(band, probabilities)
    band_totals = np.bincount(band, probabilities * sizes)
    is_used = band_probabilities > 0
    return Empirical(band_totals[is_used] / band_probabilities[is_used], band_probabilities[is_used])


def gain(ratio: float, ratio_no_cover: float) -> float:
    """Return 1 - ratio / ratio_no_cover, the share of capital that is saved for each unit of surplus.

    It is infinite if only the cover leaves a surplus, and NaN if neither does.
    """
    if ratio_no_cover == math.inf:
        return math.inf if ratio < math.inf else math.nan
    if ratio_no_cover == 0:
        return 0.0 if ratio == 0 else -math.inf
    return 1 - ratio / ratio_no_cover
