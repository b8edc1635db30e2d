"""The steps from a programme to its cessions, its net loss and its underwriting loss.

The treaties are priced stage by stage, each on what the earlier stages have left. That must come first, since
reinstatement premiums are part of the net loss, and a quota share's terms depend on the premiums before it.
The programme must have passed `obstacles`.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from itertools import groupby

from gridrun.contracts.contract import check_no_overlap
from gridrun.contracts.excess_of_loss import ExcessOfLoss
from gridrun.contracts.layer import Layer
from gridrun.contracts.piecewise import IDENTITY, NOTHING
from gridrun.contracts.programme import Programme
from gridrun.contracts.quota_share import QuotaShare
from gridrun.contracts.stages import SubjectPremiums
from gridrun.contracts.stop_loss import StopLoss
from gridrun.engines.tower import ceded, on_total
from gridrun.engines.tower.kept import Kept, MeanRelief, OnClaims
from gridrun.engines.tower.listing.few_sizes import staircase_of
from gridrun.engines.tower.listing.staircase import NO_LOSS
from gridrun.engines.tower.net_loss import (
    FromGrossTables,
    FromSeries,
    OnLattices,
    Precision,
    ProgrammeLoss,
    YearlyLoss,
)
from gridrun.engines.tower.placing import Places, TreatyOnLines, is_flat, treaties_of, within_reach
from gridrun.engines.tower.pool import Band
from gridrun.engines.tower.slices import Slice, left_by, plus, slices_of
from gridrun.errors import about
from gridrun.model.account import Cession, Insurer
from gridrun.model.lines import Lines
from gridrun.model.portfolio import Portfolio

# Cells that differ only in what is asked of the distribution come one after another.
_staircase = lru_cache(maxsize=4)(staircase_of)


class PricedProgramme:
    """A programme with the mean cash flows of all its treaties, worked out at one precision."""

    def __init__(self, programme: Programme, insurer: Insurer, precision: Precision) -> None:
        self._programme, self._insurer, self._precision = programme, insurer, precision
        lines = Lines.of(insurer.portfolio)
        self._kept = Kept(lines, shares=(1.0,) * len(lines.members))
        self._cessions = dict.fromkeys(programme.names, Cession())  # in money, of the placed shares
        self._chances: dict[str, Callable[[], tuple[float, float]]] = {}
        self._paid_without_loss = 0.0  # the premiums less the commissions of a year without claims
        self._premium_error = 0.0  # the most by which the reinstatement premiums of any one year are off

        needs_income = any(each.needs_subject_premium for each in programme.contracts)
        premiums = SubjectPremiums(insurer.incomes if needs_income else math.nan)
        for _, written in groupby(treaties_of(programme, insurer), lambda treaty: treaty.contract.stage):
            stage = [self._in_money(treaty, premiums) for treaty in written]
            if any(programme.by_name[name].needs_subject_premium for name, _, _ in stage):
                check_no_overlap((name, contract) for name, contract, _ in stage)
            self._price(stage)
            premiums.end_stage((contract, self._cessions[name].premium) for name, contract, _ in stage)

        self.cessions = self._cessions_of(Layer)
        self.quota_shares = self._cessions_of(QuotaShare)
        self.unit = self._kept.unit
        self.mean_net = self.unit * self._kept.mean(self._kept.everywhere)[0]

    @cached_property
    def net(self) -> ProgrammeLoss:
        """The net loss N, with reinstatement premiums."""
        return self._whole_loss(self._kept, 0.0, self._premium_error)

    @cached_property
    def underwriting(self) -> ProgrammeLoss:
        """The underwriting loss U. It is N with the adjustments, plus what U is in a year without claims."""
        constant = self._paid_without_loss - self._insurer.income_after_expenses
        error = self._premium_error + sum(each.premium_error for each in self._cessions.values())
        return self._whole_loss(self._kept.with_adjustments_as_losses(), constant, error)

    def chances(self) -> list[tuple[float, float]]:
        """Return for each layer the chance that it pays in a year, and the chance that it is used up."""
        layers = (name for name, each in self._programme.by_name.items() if isinstance(each, Layer))
        return [self._chances[name]() if name in self._chances else (0.0, 0.0) for name in layers]

    def _cessions_of(self, kind: type) -> list[Cession]:
        return [
            self._cessions[name] for name, each in self._programme.by_name.items() if isinstance(each, kind)
        ]

    def _in_money(self, treaty: TreatyOnLines, premiums: SubjectPremiums) -> TreatyOnLines:
        contract = treaty.contract
        if not contract.needs_subject_premium:
            return treaty
        with about(f"The {contract.noun} {treaty.name!r}"):
            in_money = contract.in_money(premiums.of(contract), self._insurer.expense_ratio)
        return treaty._replace(contract=in_money)

    # The three kinds of treaty

    def _price(self, stage: Sequence[TreatyOnLines]) -> None:
        """Price one stage. Treaties that share lines there are layers of one kind, one above the other."""
        stop_losses: dict[Places, dict[str, StopLoss]] = {}
        for name, contract, lines in stage:
            contract = contract.scaled(1 / self._kept.unit)
            if isinstance(contract, ExcessOfLoss) and contract.limit:
                self._price_layer(name, contract, lines)
            elif isinstance(contract, StopLoss) and contract.limit:
                stop_losses.setdefault(lines, {})[name] = contract
            elif isinstance(contract, QuotaShare) and not contract.is_empty:
                self._price_quota_share(name, contract, lines)
        for lines, layers in stop_losses.items():
            self._price_stop_losses(layers, lines)

    def _price_layer(self, name: str, layer: ExcessOfLoss, places: Places) -> None:
        kept, tolerance = self._kept, self._precision.tolerance
        lines = kept.lines_at(places)
        self._chances[name] = lambda: ceded.chances(
            within_reach(lines, layer) if len(kept.shares) > 1 else lines, layer, tolerance
        )
        if layer.is_empty:
            return
        cession = ceded.cession(lines, layer, self._insurer.price_of(layer), tolerance)
        premium = cession.premium if layer.quote is None else layer.quote  # before any swing rate adjusts it
        self._record(name, cession, premium, layer.share)
        if cession.reinstatement_premium:
            # A year's net loss has the initial premium in it as often as it is paid again, and so its error.
            most_further = ceded.most_further_premiums(lines, layer, tolerance)
            self._premium_error += kept.unit * (layer.share * cession.premium_error * most_further)

        flows = layer.cash_flows()
        added = OnClaims(
            places,
            Band(layer.retention, layer.limit, flows.net_loss(layer.share, premium)),
            adjustment=plus(NOTHING, kept.unit * layer.share, flows.adjustment),
            relief=_relief(cession).times(layer.share),
        )
        self._kept = replace(kept, on_claims=(*kept.on_claims, added))

    def _price_stop_losses(self, layers: dict[str, StopLoss], places: Places) -> None:
        earlier = self._kept.on_total_of(places)
        subject = on_total.LossSeen(self._loss_of(self._kept, places), left_by(earlier.slices))
        slices, reliefs = [], []
        for name, layer in sorted(layers.items(), key=lambda named: named[1].retention):
            self._chances[name] = partial(subject.chances_of, layer)
            if not layer.is_empty:
                cession = subject.stop_loss_cession(layer, self._insurer.price_of(layer))
                self._record(name, cession, cession.premium, layer.share)
                slices.append(Slice(layer.retention, layer.limit, layer.share))
                reliefs.append(_relief(cession).times(layer.share))
        self._kept = self._kept.with_on_total(earlier.less(tuple(slices), reliefs))

    def _price_quota_share(self, name: str, treaty: QuotaShare, places: Places) -> None:
        kept, flows = self._kept, treaty.cash_flows()
        earlier = kept.on_total_of(places)
        mean, error = kept.mean(places)
        if flows.has_yearly_terms or flows.is_adjusted:
            subject = on_total.LossSeen(self._loss_of(kept, places), left_by(earlier.slices))
            cession = subject.quota_share_cession(treaty, mean, error)
        else:
            cession = on_total.flat_cession(treaty, mean, error)
        self._record(name, cession, treaty.ceded_premium - flows.commission_without_loss)

        ceded_loss = on_total.ceded_loss(treaty)
        if flows.is_adjusted:
            commission = flows.commission.after(ceded_loss).after(subject.left)
            earlier = earlier._replace(adjustment=plus(earlier.adjustment, -kept.unit, commission))
            kept = kept.with_on_total(earlier)
        if treaty.gives_back:
            slices = slices_of(plus(IDENTITY, -1, flows.recovery.after(ceded_loss)))
            self._kept = kept.with_on_total(earlier.less(slices, [_relief(cession)]))
        else:
            self._kept = kept.less_share(places, treaty.share)

    def _record(self, name: str, cession: Cession, paid_without_loss: float, placed: float = 1.0) -> None:
        """Take note of the cash flows of a whole treaty, which are in the present unit."""
        self._cessions[name] = cession.times(self._kept.unit * placed)
        self._paid_without_loss += self._kept.unit * placed * paid_without_loss

    # Distributions

    def _whole_loss(self, kept: Kept, constant: float, premium_error: float) -> ProgrammeLoss:
        slices = kept.on_total_of(kept.everywhere).slices
        return ProgrammeLoss(self._loss_of(kept, kept.everywhere), slices, kept.unit, constant, premium_error)

    def _loss_of(self, kept: Kept, places: Places) -> YearlyLoss:
        """Return the distribution of the year's total of these lines, before the treaties on that total."""
        lines = kept.lines_at(places)
        if not lines.members:
            return NO_LOSS
        portfolio = kept.under_bands(places)
        if staircase := _staircase(portfolio):
            return staircase
        if kept.bands_on(places) or self._suits_a_lattice(lines.as_one_portfolio):
            return (FromSeries if self._precision.by_series else OnLattices)(portfolio, self._precision)
        return FromGrossTables(lines.gross)

    def _suits_a_lattice(self, portfolio: Portfolio) -> bool:
        """Return whether a loss without bands is better read off a lattice than off the gross tables.

        The tables take seconds to price a stop-loss on claims with atoms or jumps. But only they can follow
        a distorted power tail to its end.
        """
        stop_losses = [layer for layer in self._programme.of_kind(StopLoss) if not layer.is_empty]
        distorted = [layer for layer in stop_losses if self._insurer.price_of(layer).distorts]
        severity = portfolio.severity
        if any(layer.top == math.inf for layer in distorted) and severity.tail_index < math.inf:
            return False
        is_cut_into = bool(stop_losses) or not all(map(is_flat, self._programme.of_kind(QuotaShare)))
        return (is_cut_into and severity.observed) or (bool(distorted) and severity.rough)


def _relief(cession: Cession) -> MeanRelief:
    return MeanRelief(
        cession.recovery - cession.reinstatement_premium, cession.recovery_error + cession.reinstatement_error
    )
