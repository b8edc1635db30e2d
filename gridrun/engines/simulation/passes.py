"""Simulated years taken through a programme.

Each stage takes a pass over the years, which prices its contracts. The later stages need those prices, for
the reinstatement premiums and the subject premiums. A last pass finds the net loss. Each section of the
sample is also priced by itself, so that the spread of the sections counts the premiums' error too.

See "A programme" in the manual's page "Simulation".
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gridrun.contracts.contract import Contract, check_no_overlap
from gridrun.contracts.excess_of_loss import ExcessOfLoss
from gridrun.contracts.layer import Layer
from gridrun.contracts.programme import Programme
from gridrun.contracts.quota_share import QuotaShare
from gridrun.contracts.stages import SubjectPremiums
from gridrun.contracts.stop_loss import StopLoss
from gridrun.engines.simulation import cessions, terms
from gridrun.engines.simulation.cuts import Cuts
from gridrun.engines.simulation.far_tail import FarTail, far_tail, shares_of_a_huge_claim
from gridrun.engines.simulation.market import simulated_prices
from gridrun.engines.simulation.net import NetYears, Priced, premium_less_commission
from gridrun.engines.simulation.pooling.strata import rarest_well_sampled
from gridrun.engines.simulation.sampling import SECTIONS, WHOLE, Sampling
from gridrun.engines.simulation.stored import StoredYears, stored_years
from gridrun.engines.simulation.tally import Binned, Tally
from gridrun.engines.simulation.years import DrawnYears
from gridrun.errors import about
from gridrun.model.lines import Lines
from gridrun.model.pricing.prices import Price
from gridrun.progress import report_progress

_SAMPLES = range(1 + SECTIONS)


class Task(NamedTuple):
    """All that the simulated years of a programme depend on."""

    programme: Programme
    lines: Lines
    prices: tuple[Price, ...]  # of each layer
    incomes: float | tuple[float, ...]
    expense_ratio: float
    sampling: Sampling
    is_pooled: bool
    simulates_the_market: bool


class SampleOutcome(NamedTuple):
    """What comes of a programme in the whole sample, or in one section."""

    net: Binned
    outgo: Binned  # the net loss and all other premiums, less the commissions
    priced: Mapping[str, Priced]


class Simulation:
    """The passes over the years, for one programme. Making one runs them."""

    def __init__(self, task: Task) -> None:
        self._task, self._stages = task, task.programme.stages
        self._typical_claim = (task.programme.kept_share or 1) * task.lines.severity.mean
        places = range(len(task.lines.members))
        self._huge_shares = [shares_of_a_huge_claim(task.programme, line) for line in places]
        # The passes fill these in.
        self._reliefs = {name: layer.share for name, layer in _before_other_layers(task.programme)}
        self._priced: list[dict[str, Priced]] = [{} for _ in _SAMPLES]
        self.chances: dict[str, tuple[float, float]] = {}  # that each layer pays, and that it is used up

        premiums, totals = [SubjectPremiums(task.incomes) for _ in _SAMPLES], dict[str, list[Binned]]()
        for place in range(len(self._stages)):
            totals = self._price_stage(place, premiums)
        nets = self._nets(totals)
        self.samples = list(map(SampleOutcome, nets, self._outgoes(nets), self._priced))

    def years(self) -> Iterator[tuple[NetYears, np.ndarray]]:
        """Yield each batch after all stages, at the whole sample's prices, with its years' weights."""
        stored = self._stored()
        for section in range(SECTIONS):
            for batch in stored.batches(section):
                yield self._after(len(self._stages), stored.cuts, batch, WHOLE), batch.weights

    def _stored(self) -> StoredYears:
        task = self._task
        cuts = Cuts.of(task.programme, len(task.lines.members), self._reliefs)
        return stored_years(task.lines, cuts, task.sampling, task.is_pooled)

    def _after(self, stages: int, cuts: Cuts, batch: DrawnYears, sample: int) -> NetYears:
        """Return the batch after so many stages, at the prices of one sample."""
        net = NetYears(batch.totals, cuts, self._reliefs)
        for stage in self._stages[:stages]:
            net.pass_stage({name: self._priced[sample][name] for name in stage})
        return net

    def _pass(
        self,
        stages: int,
        amounts_of: Callable[[NetYears, int], Sequence[np.ndarray]],
        observe: Callable[[Sequence[np.ndarray], np.ndarray], None] = lambda amounts, weights: None,
    ) -> list[list[Binned]]:
        """Return the samples of each amount that `amounts_of` finds after so many stages, for one sample.

        `observe` is shown the amounts at the whole sample's prices, and the years' weights.
        """
        stored = self._stored()

        def amounts(batch: DrawnYears, sample: int) -> Sequence[np.ndarray]:
            return amounts_of(self._after(stages, stored.cuts, batch, sample), sample)

        tallies = [Tally(pilot, self._typical_claim) for pilot in amounts(stored.pilot, WHOLE)]
        for section in range(SECTIONS):
            for batch in stored.batches(section):
                at_whole_prices = amounts(batch, WHOLE)
                observe(at_whole_prices, batch.weights)
                at_own_prices = amounts(batch, 1 + section) if stages else at_whole_prices
                for tally, for_whole, own in zip(tallies, at_whole_prices, at_own_prices, strict=True):
                    tally.add_apart(for_whole, own, batch.weights)
            for tally in tallies:
                tally.end_section()
            done = (stages + (section + 1) / SECTIONS) / (len(self._stages) + 1)
            report_progress(f"The simulation of {self._task.sampling.years:,} years is {done:.0%} done.")
        return [tally.samples() for tally in tallies]

    def _price_stage(self, place: int, premiums: Sequence[SubjectPremiums]) -> dict[str, list[Binned]]:
        """Price the contracts of one stage in each sample, and return the samples of their totals."""
        stage = self._stages[place]
        in_money = [self._in_money(stage, premiums[sample], sample) for sample in _SAMPLES]
        check_no_overlap(in_money[WHOLE].items())
        layers = {name: each for name, each in in_money[WHOLE].items() if isinstance(each, Layer)}
        counts = {name: np.zeros(2) for name in layers}

        def count_hits(totals: Sequence[np.ndarray], weights: np.ndarray) -> None:
            for name, own in zip(stage, totals, strict=True):
                if name in layers:
                    counts[name] += terms.is_hit_and_used_up(layers[name], own) @ weights

        tallied = self._pass(
            place, lambda net, _: [net.totals_to(*each) for each in stage.items()], count_hits
        )
        totals = dict(zip(stage, tallied, strict=True))
        for name in stage:
            contracts = [each[name] for each in in_money]
            for priced, own in zip(self._priced, self._price(name, contracts, totals[name]), strict=True):
                priced[name] = own
        for subject, priced in zip(premiums, self._priced, strict=True):
            subject.end_stage((priced[name].contract, priced[name].cession.premium) for name in stage)
        for name, layer in layers.items():
            hit, used_up = np.minimum(counts[name] / self._task.sampling.years, 1).tolist()
            self.chances[name] = hit, used_up
            if name in self._reliefs and terms.has_paid_reinstatements(layer):
                borne = terms.net_loss(
                    layer, np.array(layer.limit), self._priced[WHOLE][name].cession.premium
                )
                self._reliefs[name] = 1 - float(borne) / layer.limit
        return totals

    def _in_money(
        self, stage: Mapping[str, Contract], premiums: SubjectPremiums, sample: int
    ) -> dict[str, Contract]:
        contracts = {}
        for name, contract in stage.items():
            with about(f"The {contract.noun} {name!r}"):
                subject = premiums.of(contract)
                if sample != WHOLE:  # a section's layers may cost more than the income by mere chance
                    subject = max(subject, 0)
                contracts[name] = contract.in_money(subject, self._task.expense_ratio)
        return contracts

    def _price(self, name: str, contracts: Sequence[Contract], totals: Sequence[Binned]) -> Iterator[Priced]:
        """Yield one contract at the prices of each sample."""
        task, written = self._task, self._task.programme.by_name[name]
        huge_shares = [shares.get(name, 0.0) for shares in self._huge_shares]
        if not isinstance(written, Layer):
            stored = self._stored()
            of_groups = dict(zip(stored.cuts.group_of_line, huge_shares, strict=True))
            shortfalls = stored.shortfalls @ [of_groups[group] for group in range(len(of_groups))]
            for treaty, own, shortfall in zip(contracts, totals, shortfalls.tolist(), strict=True):
                assert isinstance(treaty, QuotaShare)
                yield Priced(treaty, cessions.of_quota_share(treaty, own, treaty.share * shortfall))
            return
        price, tail = task.prices[task.programme.layers.index(written)], FarTail()
        if terms.is_unbounded(written):
            chance = rarest_well_sampled(task.sampling.years_in(0)) if task.is_pooled else 0.0
            tail = far_tail(task.lines, huge_shares, price, chance)
        prices = (
            simulated_prices(price, task.sampling) if task.simulates_the_market else [price] * len(totals)
        )
        for layer, own, own_price in zip(contracts, totals, prices, strict=True):
            assert isinstance(layer, Layer)
            yield Priced(layer, cessions.of_layer(layer, own, own_price, tail))

    def _nets(self, last_totals: Mapping[str, list[Binned]]) -> list[Binned]:
        """Return the net loss in each sample."""
        last = self._stages[-1] if self._stages else {}
        if not (last and all(isinstance(each, StopLoss) and each.lines is None for each in last.values())):
            return self._pass(len(self._stages), lambda net, _: [net.loss])[0]
        # Stop-losses on all lines keep the years in the same order, so their own pass has done the work.
        nets = []
        for loss, priced in zip(next(iter(last_totals.values())), self._priced, strict=True):
            layers = [layer for name in last if isinstance(layer := priced[name].contract, Layer)]
            recovered = sum(layer.share * terms.recovery(layer, loss.amounts) for layer in layers)
            nets.append(Binned(loss.amounts - recovered, loss.at_least))
        return nets

    def _outgoes(self, nets: Sequence[Binned]) -> list[Binned]:
        """Return the outgo in each sample. It takes a pass only if a premium or a commission moves."""
        paid = [sum(own.premium - own.commission for _, own in each.values()) for each in self._priced]
        contracts = self._task.programme.contracts
        moves = any(terms.is_swing_rated(each) or terms.has_moving_commission(each) for each in contracts)
        if not (moves and math.isfinite(paid[WHOLE])):
            return [Binned(net.amounts + own, net.at_least) for net, own in zip(nets, paid, strict=True)]

        def outgo(net: NetYears, sample: int) -> list[np.ndarray]:
            others = (
                premium_less_commission(own, net.seen[name]) for name, own in self._priced[sample].items()
            )
            return [net.loss + sum(others)]

        return self._pass(len(self._stages), outgo)[0]


def _before_other_layers(programme: Programme) -> Iterator[tuple[str, ExcessOfLoss]]:
    """Yield the layers on each claim whose claims a later such layer sees. They have no yearly terms."""
    bought = [each for each in programme.of_kind(ExcessOfLoss) if not each.is_empty]
    for name, layer in programme.by_name.items():
        is_seen = any(later.stage > layer.stage and later.shares_lines_with(layer) for later in bought)
        if isinstance(layer, ExcessOfLoss) and is_seen and not layer.is_empty:
            yield name, layer


# Cells that differ only in what is asked of the sample come one after another.
@lru_cache(maxsize=4)
def simulate_programme(task: Task) -> Simulation:
    return Simulation(task)
