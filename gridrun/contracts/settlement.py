"""A programme's cash flows in each of some listed years. It goes stage by stage, and names no term."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from gridrun.contracts.claim_years import ClaimYears
from gridrun.contracts.contract import CashFlows, Contract, check_no_overlap
from gridrun.contracts.excess_of_loss import ExcessOfLoss
from gridrun.contracts.quota_share import QuotaShare
from gridrun.contracts.stages import SomeLines, SubjectPremiums, lie_within
from gridrun.errors import about

_ROUNDING = 1e-13  # relative to the gross loss: what subtracting leaves of a loss that is wholly ceded

# (a contract, its total T in each year) -> the values of T with its reinsurer's weights, if those are not the
# years' chances.
Weighing = Callable[[Contract, np.ndarray], tuple[np.ndarray, np.ndarray] | None]


class Settlement(NamedTuple):
    """What passes in each year under the bought share of one contract. One number holds for all years."""

    contract: Contract  # in money
    totals: np.ndarray  # the total T of its parts, for the whole contract
    recovery: np.ndarray
    premium: np.ndarray | float  # with the adjustment of any swing rate
    reinstatement_premium: np.ndarray | float
    commission: np.ndarray | float


@dataclass(frozen=True, eq=False)
class SettledYears:
    """The gross loss and every contract's cash flows, year by year."""

    chances: np.ndarray
    gross: np.ndarray
    settlements: Mapping[str, Settlement]  # by the contracts' names
    premium_income: float
    expenses: float

    def mean(self, amounts: np.ndarray | float) -> float:
        return mean_of_years(amounts, self.chances)

    @cached_property
    def net_loss(self) -> np.ndarray:
        """N: the gross loss, less all recoveries, plus the reinstatement premiums."""
        net = self.gross.copy()
        for each in self.settlements.values():
            net -= each.recovery
            net += each.reinstatement_premium
        net[net < _ROUNDING * self.gross] = 0
        return net

    @cached_property
    def underwriting_loss(self) -> np.ndarray:
        """U: N plus all other premiums paid, less the commissions and the premium income after expenses."""
        paid = sum(each.premium - each.commission for each in self.settlements.values())
        return self.net_loss + (paid - (self.premium_income - self.expenses))


def settle(
    stages: Sequence[Mapping[str, Contract]],
    years: ClaimYears,
    income: float | Sequence[float],
    expense_ratio: float = 0.0,
    weighing: Weighing = lambda contract, totals: None,
) -> SettledYears:
    """Return the cash flows of the contracts, whose lines are places among those of `years`.

    `income` is the premium income, in all or of each line. The order must have passed `stages.check_order`.
    """
    premiums, losses, settlements = SubjectPremiums(income), _NetLosses(years), dict[str, Settlement]()
    for place, written in enumerate(stages):
        stage = {}
        for name, contract in written.items():
            with about(f"The {contract.noun} {name!r}"):
                stage[name] = contract.in_money(premiums.of(contract), expense_ratio)
        check_no_overlap(stage.items())
        # All contracts of a stage see the same losses, so none is taken off until all are settled.
        settled = [_settle(each, losses.totals_to(each), years.chances, weighing) for each in stage.values()]
        settlements.update(zip(stage, settled, strict=True))
        if later := [contract for each in stages[place + 1 :] for contract in each.values()]:
            losses.take_off(settled, claim_by_claim=any(isinstance(each, ExcessOfLoss) for each in later))
            premiums.end_stage(
                (each.contract, mean_of_years(each.premium, years.chances)) for each in settled
            )
    in_all = float(np.sum(income))
    return SettledYears(years.chances, years.gross, settlements, in_all, in_all * expense_ratio)


def mean_of_years(amounts: np.ndarray | float, weights: np.ndarray) -> float:
    """Return the weighted mean of an amount of each year. One number holds for all years."""
    return float(weights @ amounts) if isinstance(amounts, np.ndarray) else amounts


def _settle(contract: Contract, totals: np.ndarray, chances: np.ndarray, weighing: Weighing) -> Settlement:
    flows, usual, placed = contract.cash_flows(), CashFlows(), contract.placed
    recovery = totals if flows.recovery == usual.recovery else flows.recovery(totals)
    further, adjustment, commission = (
        flow(totals) if any(flow.slopes) else 0.0
        for flow in (flows.further_premiums, flows.adjustment, flows.commission)
    )
    mean_recovery, mean_further = mean_of_years(recovery, chances), mean_of_years(further, chances)
    priced = mean_recovery, mean_further
    if (weighed := weighing(contract, totals)) is not None:
        values, weights = weighed
        priced = float(weights @ flows.recovery(values)), float(weights @ flows.further_premiums(values))
    initial = contract.initial_premium(*priced, cost=mean_recovery / (1 + mean_further))
    return Settlement(
        contract,
        totals,
        recovery=_share_of(recovery, placed),
        premium=placed * (initial + adjustment),
        reinstatement_premium=placed * initial * further if mean_further else 0.0,
        commission=placed * (flows.commission_without_loss + commission),
    )


def _share_of(amounts: np.ndarray, share: float) -> np.ndarray:
    """Return this share of the amounts. The whole needs no copy, of which a search would make thousands."""
    return amounts if share == 1 else share * amounts


class _Undivided(NamedTuple):
    """An amount of each year that the insurer bears on some lines, and that belongs to no one claim."""

    lines: SomeLines
    amounts: np.ndarray


class _NetLosses:
    """What the insurer bears after the stages so far: of each claim, of each line's year, and besides."""

    def __init__(self, years: ClaimYears) -> None:
        self._years = years
        # A net claim is its entry here times its line's kept share. No contract changes their order of size.
        self._claims = [line.losses for line in years.lines]
        self._kept = [1.0] * len(years.lines)
        self._totals = list(years.totals)
        self._undivided: list[_Undivided] = []

    def _places(self, contract: Contract) -> Sequence[int]:
        return range(len(self._claims)) if contract.lines is None else contract.lines

    def _parts(self, layer: ExcessOfLoss, place: int) -> tuple[slice, np.ndarray]:
        """Return which of a line's claims reach the layer, and their parts in it."""
        claims, kept = self._claims[place], self._kept[place]
        first = np.searchsorted(claims, layer.retention / kept, "right") if kept else len(claims)
        return slice(first, None), layer.part(_share_of(claims[first:], kept))

    def _yearly_parts(self, layer: ExcessOfLoss, place: int) -> np.ndarray:
        reaching, parts = self._parts(layer, place)
        return self._years.by_year(self._years.lines[place].year[reaching], parts)

    def totals_to(self, contract: Contract) -> np.ndarray:
        """Return the total T of the contract's parts in each year."""
        places = self._places(contract)
        if isinstance(contract, ExcessOfLoss):
            return reduce(np.add, (self._yearly_parts(contract, place) for place in places))
        undivided = [each.amounts for each in self._undivided if lie_within(each.lines, contract.lines)]
        loss = reduce(np.add, [*(self._totals[place] for place in places), *undivided])
        return contract.part(np.maximum(loss, 0))

    def take_off(self, stage: Sequence[Settlement], *, claim_by_claim: bool) -> None:
        """Take off what the contracts of one stage pay. Single claims are followed only if asked."""
        claims, totals, undivided = list(self._claims), list(self._totals), list[_Undivided]()
        for settled in (each for each in stage if not each.contract.is_empty):
            contract, flows = settled.contract, settled.contract.cash_flows()
            if isinstance(contract, QuotaShare):
                self._cede(contract, totals)
                if contract.gives_back:
                    undivided.append(_Undivided(contract.lines, settled.totals - settled.recovery))
            elif isinstance(contract, ExcessOfLoss) and not flows.has_yearly_terms:
                relief = _relief_for_each_unit(settled)
                for place in self._places(contract):
                    totals[place] = totals[place] - relief * self._yearly_parts(contract, place)
                    if claim_by_claim and self._kept[place]:
                        reaching, parts = self._parts(contract, place)
                        claims[place] = claims[place].copy()
                        claims[place][reaching] -= relief * parts / self._kept[place]
            else:
                undivided.append(_Undivided(contract.lines, settled.reinstatement_premium - settled.recovery))
        self._claims, self._totals, self._undivided = claims, totals, self._undivided + undivided

    def _cede(self, treaty: QuotaShare, totals: list[np.ndarray]) -> None:
        kept = 1 - treaty.share
        for place in self._places(treaty):
            self._kept[place] *= kept
            totals[place] = kept * totals[place]
        self._undivided = [
            each._replace(amounts=kept * each.amounts) if lie_within(each.lines, treaty.lines) else each
            for each in self._undivided
        ]


def _relief_for_each_unit(settled: Settlement) -> float:
    """Return what a layer without yearly terms saves of each unit in it, after reinstatement premiums."""
    flows = settled.contract.cash_flows()
    (recovered,), (further,) = flows.recovery.slopes, flows.further_premiums.slopes
    # A layer with paid reinstatements has no swing rate, so its premium is one number.
    return settled.contract.placed * recovered - (float(settled.premium) * further if further else 0.0)
