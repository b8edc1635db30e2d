"""What the insurer bears in each year of a batch, as the stages of a programme go by."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from gridrun.contracts.contract import Contract
from gridrun.contracts.excess_of_loss import ExcessOfLoss
from gridrun.contracts.layer import Layer
from gridrun.contracts.quota_share import QuotaShare
from gridrun.contracts.settlement import Settlement
from gridrun.contracts.stages import acts_on_the_year
from gridrun.engines.simulation import terms
from gridrun.engines.simulation.cuts import ClaimPart, Cuts
from gridrun.engines.simulation.years import Totals
from gridrun.model.account import Cession


class Priced(NamedTuple):
    """A contract at the prices of one sample."""

    contract: Contract  # in money
    cession: Cession


class NetYears:
    """The losses after the stages so far. The layers named in `taken_off` are already off each claim."""

    def __init__(self, totals: Totals, cuts: Cuts, taken_off: Collection[str]) -> None:
        self._totals, self._cuts, self._taken_off = totals, cuts, taken_off
        self._stage = 0
        self._of_groups = [totals[ClaimPart(group)] for group in range(len(cuts.steps))]
        self._undivided: list[tuple[set[int], np.ndarray]] = []  # amounts of several groups together
        self.gross: np.ndarray = sum(self._of_groups[1:], self._of_groups[0])
        self.seen: dict[str, np.ndarray] = {}  # the total T of each contract of the stages so far

    @property
    def loss(self) -> np.ndarray:
        """The loss of all lines."""
        return self._loss_of(set(range(len(self._of_groups))))

    def totals_to(self, name: str, contract: Contract) -> np.ndarray:
        """Return the total T of a contract of the next stage."""
        groups = self._cuts.groups_under(contract)
        if isinstance(contract, ExcessOfLoss):
            return np.add.reduce(
                [self._totals[ClaimPart(group, self._stage, name)] for group in sorted(groups)]
            )
        loss = self._loss_of(groups)
        return contract.share * loss if isinstance(contract, QuotaShare) else loss

    def pass_stage(self, stage: Mapping[str, Priced]) -> None:
        """Take off what the contracts of the next stage pay. They all see the losses from before it."""
        self.seen |= {name: self.totals_to(name, each.contract) for name, each in stage.items()}
        for name, (treaty, _) in stage.items():
            if isinstance(treaty, QuotaShare) and not treaty.is_empty:
                self._cede_share(treaty, self.seen[name])
        for group, loss in enumerate(self._of_groups):
            self._of_groups[group] = self._totals.get(ClaimPart(group, self._stage), loss)
        for name, (layer, cession) in stage.items():
            if isinstance(layer, Layer) and not layer.is_empty and name not in self._taken_off:
                self._cede_layer(name, layer, cession.premium)
        self._stage += 1

    def _loss_of(self, groups: set[int]) -> np.ndarray:
        amounts = [self._of_groups[group] for group in sorted(groups)]
        amounts += [each for own, each in self._undivided if own <= groups]
        return np.maximum(sum(amounts[1:], amounts[0]), 0)

    def _cede_share(self, treaty: QuotaShare, totals: np.ndarray) -> None:
        groups, kept = self._cuts.groups_under(treaty), 1 - treaty.share
        for group in groups:
            self._of_groups[group] = kept * self._of_groups[group]
        self._undivided = [(own, kept * each if own <= groups else each) for own, each in self._undivided]
        if terms.gives_back(treaty):
            self._undivided.append((groups, totals - terms.borne_by_reinsurer(treaty, totals)))

    def _cede_layer(self, name: str, layer: Layer, premium: float) -> None:
        """Add what the insurer bears of a layer on each claim, or take off what a stop-loss pays."""
        groups = self._cuts.groups_under(layer)
        if not isinstance(layer, ExcessOfLoss):
            self._undivided.append((groups, -layer.share * terms.recovery(layer, self.seen[name])))
        elif len(groups) == 1 or acts_on_the_year(layer):
            self._undivided.append((groups, terms.net_loss(layer, self.seen[name], premium)))
        else:
            for group in sorted(groups):
                totals = self._totals[ClaimPart(group, self._stage, name)]
                self._undivided.append(({group}, terms.net_loss(layer, totals, premium)))


def premium_less_commission(priced: Priced, totals: np.ndarray) -> np.ndarray | float:
    """Return what a contract adds to each year's underwriting loss, beside its effect on the net loss."""
    contract, cession = priced
    if isinstance(contract, QuotaShare):
        return cession.premium - terms.commission(contract, totals)
    assert isinstance(contract, Layer)
    if terms.is_swing_rated(contract) and not contract.is_empty:
        return contract.share * terms.swing_premium(contract, totals)
    return cession.premium


def settlement(priced: Priced, totals: np.ndarray) -> Settlement:
    """Return all the cash flows of a contract in each year."""
    contract, cession = priced
    if isinstance(contract, QuotaShare):
        recovery = terms.borne_by_reinsurer(contract, totals) if terms.gives_back(contract) else totals
        return Settlement(
            contract, totals, recovery, cession.premium, 0.0, terms.commission(contract, totals)
        )
    assert isinstance(contract, Layer)
    is_paid = terms.has_paid_reinstatements(contract)
    return Settlement(
        contract,
        totals if isinstance(contract, ExcessOfLoss) else contract.part(totals),
        recovery=contract.share * terms.recovery(contract, totals),
        premium=premium_less_commission(priced, totals),
        reinstatement_premium=cession.premium * terms.further_premiums(contract, totals) if is_paid else 0.0,
        commission=0.0,
    )
