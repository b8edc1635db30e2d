"""Past claims under the terms of a programme. All arithmetic on the terms is that of `contracts.settlement`.

With the amounts x and the weights w of a year's claims at some step, a layer's loss is T = sum of w part(x),
and its recovery is R(T). So the yearly terms act last, on the developed and scaled total.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridrun.claims.burning.past import AT_EXPOSURE, STEPS, PastClaims
from gridrun.claims.development.outcomes import Outcomes
from gridrun.contracts.claim_years import ClaimYears, LineClaims
from gridrun.contracts.contract import Contract
from gridrun.contracts.excess_of_loss import ExcessOfLoss
from gridrun.contracts.programme import Programme
from gridrun.contracts.settlement import Settlement, settle
from gridrun.contracts.stages import acts_on_the_year

_JUST_UNDER = 1 - 1e-9
_NO_CLAIMS = Outcomes(np.empty(0, int), np.empty(0, int), np.empty(0), np.empty(0), np.empty(0, bool))


class InTheLayer(NamedTuple):
    """Those of a line's claims that reach a layer at one step, and their parts in it."""

    claims: Outcomes
    parts: np.ndarray


@dataclass(frozen=True, eq=False)
class BurntTreaty:
    """A treaty in the years that all its lines cover. Each array has an element for each of those years."""

    contract: Contract
    lines: Mapping[str, PastClaims]
    years: np.ndarray
    losses: Mapping[str, np.ndarray]  # by step: T, for the whole treaty
    recoveries: Mapping[str, np.ndarray]  # by step: R(T), for the share that is placed
    reinstatement_premiums: np.ndarray  # at next year's exposure
    is_complete: np.ndarray  # whether the claims under the file's threshold all miss the treaty
    reaching: Mapping[str, Mapping[str, InTheLayer]]  # by step and line; only for a layer on each claim

    def of_lines(self, field: str) -> np.ndarray:
        """Return a field of `PastClaims` that goes by year, with a row for each line."""
        return np.array([getattr(past, field)[self.years - past.years[0]] for past in self.lines.values()])

    @cached_property
    def covered(self) -> np.ndarray:
        return self.of_lines("covered").min(axis=0)

    @property
    def labels(self) -> list[str]:
        return list(map(next(iter(self.lines.values())).label, self.years.tolist()))

    def counts(self, step: str) -> np.ndarray:
        """Return the number of claims that reach the layer. From development on it is an expected one."""
        if not self.reaching:
            return np.full(len(self.years), np.nan)
        counts = np.zeros(len(self.years))
        for line, (claims, _) in self.reaching[step].items():
            past = self.lines[line]
            counts += np.bincount(claims.year, claims.weights, len(past.years))[self.years - past.years[0]]
        return counts

    def mean(self, amounts: np.ndarray, step: str, *, only_complete: bool = False) -> float:
        """Return the amount a year. A part year counts for its share, and the last step has scaled it up."""
        kept = self.is_complete if only_complete else np.ones(len(self.years), bool)
        if not kept.any():
            return math.nan
        totals = amounts * self.covered if step == AT_EXPOSURE else amounts
        return float(totals[kept].sum() / self.covered[kept].sum())

    def mean_by_exposure(self, at_exposure: np.ndarray) -> float:
        """Return the mean in which a year counts as much as its volume, as it does in the model."""
        return float(np.average(at_exposure, weights=self.of_lines("exposures").mean(axis=0)))


@dataclass(frozen=True, eq=False)
class _WeightedYears(ClaimYears):
    """Years whose claims have weights. In place of its year, a line's claim has its place in these arrays."""

    year: np.ndarray
    weights: np.ndarray

    def by_year(self, year: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        return super().by_year(self.year[year], self.weights[year] * amounts)


@dataclass(frozen=True)
class PastYears:
    """The lines of a portfolio in their order, each with any past claims, and the insurer's premium."""

    lines: Mapping[str, PastClaims | None]
    income: float | Sequence[float]
    expense_ratio: float

    def lines_of(self, contract: Contract) -> dict[str, PastClaims | None]:
        names = list(self.lines)
        return {names[i]: self.lines[names[i]] for i in contract.lines or range(len(names))}

    def burn(self, programme: Programme) -> dict[str, BurntTreaty]:
        """Return each treaty whose lines have past years in common. All layers must have their premiums."""
        shared = {name: _common_years(self.lines_of(each)) for name, each in programme.by_name.items()}
        if not any(map(len, shared.values())):
            return {}
        yearly = {step: self._by_year(programme, self._claims_at(step)) for step in STEPS}
        reaching = {step: self._reaching(programme, self._claims_at(step)) for step in STEPS}
        unseen = self._by_year(programme, [_largest_unseen(past) for past in self.lines.values()])
        burnt = {}
        for name, years in shared.items():
            if not len(years) or programme.by_name[name].is_empty:
                continue
            last, own = yearly[AT_EXPOSURE][name], np.searchsorted(self._years, years)
            lines = {line: past for line, past in self.lines_of(last.contract).items() if past}
            treaty = BurntTreaty(
                contract=last.contract,
                lines=lines,
                years=years,
                losses={step: yearly[step][name].totals[own] for step in STEPS},
                recoveries={step: yearly[step][name].recovery[own] for step in STEPS},
                reinstatement_premiums=np.broadcast_to(last.reinstatement_premium, len(self._years))[own],
                is_complete=unseen[name].totals[own] == 0,
                reaching={step: reaching[step][name] for step in STEPS if name in reaching[step]},
            )
            burnt[name] = _as_far_as_known(treaty)
        return burnt

    @cached_property
    def _years(self) -> np.ndarray:
        return np.unique(np.concatenate([past.years for past in self.lines.values() if past]))

    def _claims_at(self, step: str) -> list[Outcomes]:
        return [past.steps[step] if past else _NO_CLAIMS for past in self.lines.values()]

    def _by_year(self, programme: Programme, claims: Sequence[Outcomes]) -> Mapping[str, Settlement]:
        pairs = zip(self.lines.values(), claims, strict=True)
        years = np.concatenate([past.years[own.year] for past, own in pairs if past])
        weighted = _WeightedYears(
            np.full(len(self._years), 1 / len(self._years)),
            _numbered(claims),
            np.searchsorted(self._years, years),
            np.concatenate([own.weights for own in claims]),
        )
        return settle(programme.stages, weighted, self.income, self.expense_ratio).settlements

    def _reaching(self, programme: Programme, claims: Sequence[Outcomes]) -> dict[str, dict[str, InTheLayer]]:
        """Return the claims in each layer, by line. Settled as a year of its own, a claim shows its part."""
        lowest = min((layer.retention for layer in programme.of_kind(ExcessOfLoss)), default=math.inf)
        large = [own.take(own.amounts > lowest) for own in claims]
        count, lines = max(sum(len(own.amounts) for own in large), 1), _numbered(large)
        each_alone = ClaimYears(np.full(count, 1 / count), lines)
        found: dict[str, dict[str, InTheLayer]] = {}
        for name, settled in settle(programme.stages, each_alone, self.income).settlements.items():
            for line, own, numbered in zip(self.lines, large, lines, strict=True):
                if isinstance(settled.contract, ExcessOfLoss) and line in self.lines_of(settled.contract):
                    parts = settled.totals[numbered.year]
                    found.setdefault(name, {})[line] = InTheLayer(own.take(parts > 0), parts[parts > 0])
        return found


def _numbered(claims: Sequence[Outcomes]) -> tuple[LineClaims, ...]:
    """Return the lines with a running number in place of each claim's year."""
    ends = np.cumsum([len(own.amounts) for own in claims])
    return tuple(
        LineClaims(np.arange(end - len(own.amounts), end), own.amounts)
        for own, end in zip(claims, ends, strict=True)
    )


def _largest_unseen(past: PastClaims | None) -> Outcomes:
    """Return for each year a claim that is just too small for the file."""
    if past is None:
        return _NO_CLAIMS
    year, count = np.argsort(past.thresholds), len(past.years)
    return Outcomes(year, year, _JUST_UNDER * past.thresholds[year], np.ones(count), np.zeros(count, bool))


def _common_years(lines: Mapping[str, PastClaims | None]) -> np.ndarray:
    """Return the years that all these lines cover. They must start in the same month."""
    pasts = [past for past in lines.values() if past]
    kinds = {past.calendar.start if past.calendar else ("undated", past.covered[0]) for past in pasts}
    if len(pasts) < len(lines) or len(kinds) > 1:
        return np.empty(0, int)
    years = set.intersection(*(set(past.years[past.covered > 0].tolist()) for past in pasts))
    return np.array(sorted(years), int)


def _as_far_as_known(treaty: BurntTreaty) -> BurntTreaty:
    """Return the treaty without the figures that its claims cannot give."""
    contract, unknown = treaty.contract, np.full(len(treaty.years), np.nan)
    if not isinstance(contract, ExcessOfLoss):  # every small claim adds to the year's total
        treaty = replace(treaty, is_complete=(treaty.of_lines("thresholds") == 0).all(axis=0))
    if all(past.calendar for past in treaty.lines.values()) or not acts_on_the_year(contract):
        return treaty
    if not treaty.reaching:
        treaty = replace(treaty, losses=dict.fromkeys(STEPS, unknown))
    if treaty.reaching and contract.cash_flows().recovery.is_linear:
        return replace(treaty, reinstatement_premiums=unknown)
    return replace(treaty, recoveries=dict.fromkeys(STEPS, unknown), reinstatement_premiums=unknown)
