"""All that a layer is judged on. An assumption or a resample changes one part of it."""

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
from gridrun.optimise.terms.objective import ROUGH, last_rough_account

_RARER = 100  # the search ends at a claim this many times rarer than the year for which capital is held
_SMALLER = 10  # and starts at a retention this many times under the mean claim
_LARGE_CLAIMS = 0.1  # or at the amount that this share of the claims exceed, if that is less
_WIDEST = 1e6  # but for their sake it reaches no further than so many times under its end
_NEXT_TO_NOTHING = 1e-9  # the share of a layer that stands for no cover
_BANDS = 500  # they place a large claim to 0.2%
REST_FAMILY = "gamma"


class Cover(NamedTuple):
    retention: float
    limit: float

    @property
    def top(self) -> float:
        return self.retention + self.limit


class Rest(NamedTuple):
    """The year's claims outside the files: many of exponential size, which no layer covers."""

    mean: float
    sd: float

    @property
    def claim(self) -> float:
        return self.sd**2 / (2 * self.mean)

    @property
    def line(self) -> Line:
        return Line(BUILT_IN[REST_FAMILY].from_moments(self.claim, self.claim), self.mean / self.claim)


@dataclass(frozen=True)
class Basis:
    covered: tuple[Line | Years, ...]
    rest: Rest | None
    price: Price
    values: Mapping[str, Any]  # of the study's parameters, and the layer's reinstatements and any quote

    def with_values(self, **values: Any) -> "Basis":
        return replace(self, values={**self.values, **values})

    def with_line(self, place: int, line: Line | Years) -> "Basis":
        return replace(self, covered=(*self.covered[:place], line, *self.covered[place + 1 :]))

    @cached_property
    def insurer(self) -> Insurer:
        values, lines = self.values, (*self.covered, *([self.rest.line] if self.rest else []))
        members = tuple(
            each._replace(severity=banded(each.severity)) if isinstance(each, Line) else each
            for each in lines
        )
        portfolio: Portfolio | Lines = Lines(members, Frequency(1.0, values["frequency_cv"]))
        if len(members) == 1 and isinstance(only := members[0], Line):
            portfolio = Portfolio(only.severity, Frequency(only.claims_a_year, values["frequency_cv"]))
        measure = RISK_MEASURES[values["risk_measure"]](np.array(values["epsilon"]))
        unexpected = values["capital"] == "unexpected"
        return Insurer(portfolio, self.price, measure, values["gamma"], values["beta"], unexpected)

    @cached_property
    def covered_mean(self) -> float:
        return sum(map(yearly_mean, self.covered))

    @property
    def mean(self) -> float:
        return self.covered_mean + (self.rest.mean if self.rest else 0)

    @cached_property
    def bounds(self) -> tuple[float, float]:
        """Of the retention, the limit and the layer's top."""
        high = self.exceeded(self.values["epsilon"] / _RARER)
        count = self.claims_above(0)
        low = self.covered_mean / max(count, 1) / _SMALLER
        # In a very heavy tail the mean lies far above nearly all claims, and above every useful retention.
        low = min(low, max(self.exceeded(count * _LARGE_CLAIMS), high / _WIDEST))
        return around(low)[0], around(max(high, _SMALLER * low))[1]

    def exceeded(self, times_a_year: float) -> float:
        """The amount that claims pass so often, in the line where it is largest."""
        return max(_exceeded(each, times_a_year) for each in self.covered)

    def claims_above(self, amount: float) -> float:
        """Expected in a year."""
        return sum(
            float(each.chances[each.year[np.searchsorted(each.losses, amount, "right") :]].sum())
            if isinstance(each, Years)
            else each.claims_a_year * float(each.severity.sf(amount))
            for each in self.covered
        )

    def excess_above(self, amount: float) -> float:
        """What the claims exceed it by in an average year."""
        return sum(
            float(each.chances[each.year] @ np.maximum(each.losses - amount, 0))
            if isinstance(each, Years)
            else yearly_mean(each) - each.claims_a_year * Capped(each.severity, amount).mean
            for each in self.covered
        )

    def programme(self, cover: Cover | None) -> Programme:
        lines = tuple(range(len(self.covered))) if self.rest else None
        terms: dict[str, Any]
        if cover is None:
            # On a layer's lattice it takes milliseconds, where the gross loss's table can take seconds.
            highest = self.bounds[1]
            terms = {"retention": highest, "limit": highest, "share": _NEXT_TO_NOTHING}
        else:
            terms = {
                **cover._asdict(),
                "reinstatements": self.values["reinstatements"],
                "loading": self.values["gamma_re"],
                "rate_on_line": self.values.get("rate_on_line"),
            }
        return Programme([ExcessOfLoss.unchecked(terms | {"lines": lines})])

    def account(self, cover: Cover | None, level: int = ROUGH.level) -> Account | None:
        """Quick, and not held to a tolerance. None if the layer is hit too often for the exact method."""
        return last_rough_account(self.programme(cover), self.insurer, ROUGH._replace(level=level))

    def ratio(self, cover: Cover | None, level: int = ROUGH.level) -> float:
        account = self.account(cover, level)
        return math.nan if account is None else float(account.ratio(np.array(self.insurer.beta)))


def yearly_mean(line: Line | Years) -> float:
    return line.mean if isinstance(line, Years) else line.claims_a_year * line.severity.mean


def _exceeded(line: Line | Years, times_a_year: float) -> float:
    if isinstance(line, Line):
        return float(line.severity.isf(np.array(min(times_a_year / line.claims_a_year, 0.5))))
    larger = int(np.searchsorted(np.cumsum(line.chances[line.year[::-1]]), times_a_year))
    return float(line.losses[max(len(line.losses) - 1 - larger, 0)])


@lru_cache(maxsize=8)
def banded(severity: Severity) -> Severity:
    """With many observed sizes pooled into bands, each at its mean. An account's work grows with them."""
    if isinstance(severity, Capped):
        return replace(severity, base=banded(severity.base))
    if isinstance(severity, Spliced):
        return replace(severity, body=cast(Empirical, banded(severity.body)))
    if not isinstance(severity, Empirical) or len(severity.values) <= _BANDS:
        return severity
    sizes, weights = severity.nodes(math.inf)
    # Even in the root of the size: narrow beside the large claims, and few for those that add little.
    band = (_BANDS * np.sqrt(sizes / sizes[-1])).astype(int)
    pooled = np.bincount(band, weights)
    return Empirical(np.bincount(band, weights * sizes)[pooled > 0] / pooled[pooled > 0], pooled[pooled > 0])


def gain(ratio: float, ratio_no_cover: float) -> float:
    """The share of capital that is saved for each unit of surplus.

    Infinite if only the cover leaves a surplus, and NaN if neither does.
    """
    if ratio_no_cover == math.inf:
        return math.inf if ratio < math.inf else math.nan
    if ratio_no_cover == 0:
        return 0.0 if ratio == 0 else -math.inf
    return 1 - ratio / ratio_no_cover
