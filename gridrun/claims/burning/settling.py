"""Past claims under the terms of a programme. All arithmetic on the terms is that of `contracts.settlement`.

A layer's loss T is the sum of the parts of a year's claims, and its recovery is R(T). So the yearly terms act
last, on the developed and scaled total. With the amounts x and the weights w of the claims' outcomes, T has
the mean sum of w part(x). While it is uncertain, the recovery is the mean of R over its `possible_totals`.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gridrun.claims.burning.past import AT_EXPOSURE, DEVELOPED, STEPS, PastClaims
from gridrun.claims.burning.spread import PossibleTotals, possible_totals
from gridrun.claims.burning.treaty import BurntTreaty, InTheLayer
from gridrun.claims.development.outcomes import UNREPORTED, Outcomes
from gridrun.contracts.claim_years import ClaimYears, LineClaims
from gridrun.contracts.contract import Contract
from gridrun.contracts.excess_of_loss import ExcessOfLoss
from gridrun.contracts.programme import Programme
from gridrun.contracts.settlement import Settlement, settle
from gridrun.contracts.stages import acts_on_the_year

_UNCERTAIN = DEVELOPED, AT_EXPOSURE  # the steps at which claims have several outcomes
_JUST_UNDER = 1 - 1e-9
_ROUNDING = 1e-8
_NO_CLAIMS = Outcomes(np.empty(0, int), np.empty(0, int), np.empty(0), np.empty(0), np.empty(0, bool))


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
                from_spread=dict.fromkeys(_UNCERTAIN, np.zeros(len(years))),
                lacks_spread=False,
                reinstatement_premiums=np.broadcast_to(last.reinstatement_premium, len(self._years))[own],
                is_complete=unseen[name].totals[own] == 0,
                reaching={step: reaching[step][name] for step in STEPS if name in reaching[step]},
            )
            if acts_on_the_year(last.contract) and any(past.final for past in lines.values()):
                treaty = self._with_spread(treaty, programme, last.premium)
            burnt[name] = _as_far_as_known(treaty)
        return burnt

    def _with_spread(
        self, treaty: BurntTreaty, programme: Programme, premium: np.ndarray | float
    ) -> BurntTreaty:
        """Return the treaty with its yearly terms applied to each total at which a year may end."""
        contract, flows = treaty.contract, treaty.contract.cash_flows()
        earlier = [each for each in programme.contracts if each.stage < contract.stage]
        if treaty.reaching:
            seen = treaty.reaching
        elif any(acts_on_the_year(each) and each.shares_lines_with(contract) for each in earlier):
            return replace(treaty, lacks_spread=True)
        else:
            stages = programme.stages[: len({each.stage for each in earlier})]
            seen = {step: self._net_claims(stages, self._claims_at(step)) for step in _UNCERTAIN}

        recoveries, further = dict(treaty.recoveries), np.zeros(len(treaty.years))
        for step in _UNCERTAIN:
            recoveries[step] = recoveries[step].copy()
            for place, year in enumerate(treaty.years.tolist()):
                totals, chances = _possible_in(year, step, treaty.lines, seen[step])
                losses = totals if treaty.reaching else contract.part(totals)
                if len(chances) > 1:
                    recoveries[step][place] = contract.placed * chances @ flows.recovery(losses)
                if step == AT_EXPOSURE:
                    further[place] = chances @ flows.further_premiums(losses)
        from_spread = {
            step: _less(recoveries[step], treaty.recoveries[step], treaty.losses[step]) for step in _UNCERTAIN
        }
        return replace(
            treaty,
            recoveries={step: treaty.recoveries[step] + from_spread.get(step, 0) for step in STEPS},
            from_spread=from_spread,
            # A layer with paid reinstatements has no swing rate, so its premium is one number.
            reinstatement_premiums=float(premium) * further if further.any() else further,
        )

    def _net_claims(
        self, stages: Sequence[Mapping[str, Contract]], claims: Sequence[Outcomes]
    ) -> dict[str, InTheLayer]:
        """Return each line's claims with what these stages leave of them. No stage has yearly terms."""
        count, lines = sum(len(own.amounts) for own in claims), _numbered(claims)
        net = settle(stages, ClaimYears(np.full(count, 1 / count), lines), self.income).net_loss
        return {
            line: InTheLayer(own, net[numbered.year])
            for line, own, numbered in zip(self.lines, claims, lines, strict=True)
        }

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


def _possible_in(
    year: int, step: str, lines: Mapping[str, PastClaims], seen: Mapping[str, InTheLayer]
) -> PossibleTotals:
    """Return the totals at which the parts of these lines' claims may end in that year."""
    claims, parts, weights = [], [], []
    for number, (line, past) in enumerate(lines.items()):
        place = year - past.years[0]
        is_own = seen[line].claims.year == place
        own = seen[line].claims.take(is_own)
        # Exposure scales the year's total. It has scaled the weights, which must be chances again.
        exposure = past.exposures[place] if step == AT_EXPOSURE else 1.0
        claims.append(np.where(own.is_known, own.claim * len(lines) + number, UNREPORTED))
        parts.append(seen[line].parts[is_own] / exposure)
        weights.append(own.weights * exposure)
    return possible_totals(np.concatenate(claims), np.concatenate(parts), np.concatenate(weights))


def _less(amounts: np.ndarray, others: np.ndarray, losses: np.ndarray) -> np.ndarray:
    """Return the differences, without what rounding leaves where the terms cannot bind."""
    return np.where(np.abs(amounts - others) > _ROUNDING * losses.max(), amounts - others, 0)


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
