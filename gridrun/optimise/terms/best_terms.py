"""The terms of a programme that are best for the ratio, or for the surplus less a price of risk."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from gridrun.contracts.programme import Programme
from gridrun.engines.tower.account import account_of, judge
from gridrun.engines.tower.programme import Precision
from gridrun.engines.tower.tower import LatticeTooFine
from gridrun.model.account import Account, Insurer
from gridrun.model.lines import Lines
from gridrun.model.risk import SmoothedValueAtRisk
from gridrun.model.years import Years
from gridrun.optimise.terms.search import Bounds, Objective, Search, Terms
from gridrun.progress import report_progress

NEARLY_BEST = 0.01  # the share of the best objective within which terms are as good for a buyer
# For trials: about 1e-5 of the ratio where the net loss is smooth.
ROUGH = Precision(level=0, chance=1e-9, tolerance=1e-4)
_RESOLVED = 3e-4  # relative, of the risk. A lattice that tells of a larger error gives way to a finer one
_IN_THE_RUNNING = 0.03  # of the best objective so far: trials further behind need no such care
_ROUGH_ENOUGH = 5e-6  # if it is this close at the best terms, it also serves to polish them
_FINEST_LEVEL = 2  # to polish on: the next costs a tenth of a second a trial
_NO_CHANGE = 1e-12  # relative: rounding
_NO_RISK = 1e-9  # of the gross margin; a risk under it counts as that, so that more surplus is still better
# A longer year table is smoother and each trial on it is dearer, so it gets fewer trials. So does one beside
# other lines, whose losses blur its years.
_YEARS_AT_FULL_EFFORT, _LEAST_EFFORT = 30_000, 0.2

Build = Callable[[Terms], Programme | None]  # None for terms that are not allowed


class BestTerms(NamedTuple):
    """Each field has an entry for each term."""

    terms: Terms
    binding: list[int]  # -1 at the lower bound, 1 at the upper, otherwise 0
    ranges: list[tuple[float, float]]  # nearly best, with the other terms at their best
    # The term's values from bound to bound, and the objective at each.
    profiles: list[tuple[list[float], list[float]]]


class SteadyTerms(NamedTuple):
    """The terms that are best once the noise of a year table is smoothed out."""

    terms: Terms
    lead: float  # by which share of their objective the best terms beat these on the table as it stands


def rough_accounts(programme: Programme, insurer: Insurer, precision: Precision = ROUGH) -> Iterator[Account]:
    """Yield quick accounts, held to no tolerance, on ever finer lattices while the risk is unresolved."""
    with suppress(LatticeTooFine):
        for level in range(precision.level, max(precision.level, _FINEST_LEVEL) + 1):
            account = account_of(programme, insurer, precision._replace(level=level)).account
            yield account
            if not account.risk_error > _RESOLVED * account.risk:
                break


class _Trials:
    """The objective of a search, as a function of the terms. The search makes it as great as it can."""

    def __init__(self, build: Build, insurer: Insurer, risk_price: float | None) -> None:
        self._build, self._insurer, self._risk_price = build, insurer, risk_price
        self._greatest, self._count = -math.inf, 0
        self.rough: Objective = cache(partial(self._objective, ROUGH))

    def sharpened(self, terms: Terms) -> Objective:
        """Return the objective on a lattice that is fine enough near these terms."""
        programme = self._build(terms)
        assert programme is not None
        needed = judge(programme, self._insurer).precision
        precision = needed._replace(level=min(needed.level, _FINEST_LEVEL), chance=ROUGH.chance)
        sharp = partial(self._objective, precision)
        if needed.level == 1 and math.isclose(self.rough(terms), sharp(terms), rel_tol=_ROUGH_ENOUGH):
            return self.rough
        return sharp

    def _objective(self, precision: Precision, terms: Terms) -> float:
        height, programme = -math.inf, self._build(terms)
        for account in rough_accounts(programme, self._insurer, precision) if programme else ():
            height = self._height(account)
            at_best = self._height(account._replace(risk=account.risk - account.risk_error))
            if at_best < self._greatest - _IN_THE_RUNNING * abs(self._greatest):
                break
        self._greatest, self._count = max(self._greatest, height), self._count + 1
        report_progress(f"The search has tried {self._count:,} programmes so far.")
        return height

    def _height(self, account: Account) -> float:
        """Return G / rho for the surplus G and the risk rho, or G - lambda rho at the price of risk lambda.

        G / rho stands for the ratio rho / G, because it rises through zero where the ratio has a pole.
        """
        surplus, risk = float(account.surplus(np.array(self._insurer.beta))), float(account.risk)
        if self._risk_price is None:
            height = surplus / max(risk, _NO_RISK * (float(account.gross_margin) or 1))
        else:
            height = surplus - self._risk_price * risk
        return -math.inf if math.isnan(height) else height


def best_terms(
    build: Build, bounds: Sequence[Bounds], insurer: Insurer, risk_price: float | None
) -> BestTerms | None:
    """Return the terms with the least ratio, or with a `risk_price` the greatest adjusted surplus.

    The answer is None if no terms were found that are allowed.
    """
    trials = _Trials(build, insurer, risk_price)
    search = Search(bounds, trials.rough, trials.sharpened)
    if (place := search.best()) is None:
        return None
    if effort := _effort_on_noise(insurer):
        place = search.best_of_jagged(place, effort)
    height, axes = trials.rough(search.terms(place)), range(len(bounds))
    least = height / (1 + NEARLY_BEST) if risk_price is None else height - NEARLY_BEST * abs(height)
    has_range = risk_price is not None or height > 0
    profiles = [search.profile(place, axis) for axis in axes]
    # A bound does not bind a term that changes nothing, such as the retention of an empty layer.
    matters = [any(abs(each - height) > _NO_CHANGE * abs(height) for each in line) for _, line in profiles]
    if risk_price is None:
        profiles = [(x, [_ratio(each) for each in heights]) for x, heights in profiles]
    return BestTerms(
        search.terms(place),
        [(int(u == 1) - int(u == 0)) * moves for u, moves in zip(place.tolist(), matters, strict=True)],
        [search.range_above(place, axis, least) if has_range else (math.nan, math.nan) for axis in axes],
        [(x, [math.nan if each == -math.inf else each for each in values]) for x, values in profiles],
    )


def steady_terms(
    build: Build, bounds: Sequence[Bounds], insurer: Insurer, risk_price: float | None, best: Terms
) -> SteadyTerms | None:
    """Return the best terms for a VaR that is smoothed over neighbouring years, and the lead of `best`.

    The answer is None unless the portfolio is one year table, judged by VaR.
    """
    lines = Lines.of(insurer.portfolio)
    if insurer.risk_measure.sees_tail or not lines.tables or len(lines.members) > 1:
        return None
    measure = SmoothedValueAtRisk(insurer.risk_measure.epsilon, _years_in(lines.tables[0]))
    smoothed = _Trials(build, insurer._replace(risk_measure=measure), risk_price).rough
    search = Search(bounds, smoothed, lambda _: smoothed)
    place = search.best()
    steady = best if place is None else max(best, search.terms(place), key=smoothed)
    on_the_table = _Trials(build, insurer, risk_price).rough
    height = on_the_table(best)
    return SteadyTerms(steady, (height - on_the_table(steady)) / abs(height) if height else 0.0)


def _effort_on_noise(insurer: Insurer) -> float:
    """Return the share of a jagged search's trials that this insurer's objective needs; 0 if it is smooth."""
    lines = Lines.of(insurer.portfolio)
    if insurer.risk_measure.sees_tail or not lines.tables:
        return 0.0
    if len(lines.members) > 1:
        return _LEAST_EFFORT
    return min(max(_YEARS_AT_FULL_EFFORT / len(lines.tables[0].chances), _LEAST_EFFORT), 1.0)


def _years_in(table: Years) -> float:
    """Return the number of equally likely years that the table is worth, those without a loss included."""
    return float(table.chances.sum() / (table.chances @ table.chances))


def _ratio(height: float) -> float:
    return 1 / height if height > 0 else height if height == -math.inf else math.inf
