"""Simulated years taken through a programme, claim by claim.

The years are gone through twice. The first pass prices the layers on each claim. The second finds the net
loss, in which those prices stand as reinstatement premiums. Each section of the sample is also priced by
itself, so that the spread of the sections counts the premiums' error too.

All amounts are after the quota share. See "A simulated programme" in the manual's page "Method".
"""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from gridrun.contracts.excess_of_loss import ExcessOfLoss
from gridrun.contracts.layer import Layer
from gridrun.contracts.programme import Programme
from gridrun.contracts.stop_loss import StopLoss
from gridrun.engines.simulation import terms
from gridrun.engines.simulation.market import simulated_prices
from gridrun.engines.simulation.sampling import SECTIONS, WHOLE, Sampling
from gridrun.engines.simulation.tally import Binned, Tally
from gridrun.engines.simulation.years import YearlyTotals
from gridrun.model.account import Cession
from gridrun.model.lines import Lines
from gridrun.model.pricing.prices import Price

_MOST_STORED_TOTALS = 2**23  # up to 64 MB of years are stored for the second pass; more are drawn again

# The lines of a stop-loss that covers only some. No layer on each claim straddles such a group. None stands
# for the lines in no group, until the groups are added to them, and then for all lines.
Group = tuple[int, ...] | None


class SampleOutcome(NamedTuple):
    """What comes of a programme in the whole sample, or in one section."""

    net: Binned
    cessions: list[Cession]  # of each layer's placed share


class Simulated(NamedTuple):
    samples: list[SampleOutcome]  # the whole sample, and then each section
    chances: list[tuple[float, float]]  # the share of years in which each layer pays, and is used up


# Cells that differ only in what is asked of the sample come one after another.
@lru_cache(maxsize=4)
def simulate_programme(programme: Programme, lines: Lines, price: Price, sampling: Sampling) -> Simulated:
    """Return the net loss and the cessions in each sample, and each layer's chances."""
    return _Simulation(programme, lines, price, sampling).run()


class _Batch(NamedTuple):
    """Some years' totals of the parts of their claims."""

    outside_layers: dict[Group, np.ndarray]
    in_layers: list[np.ndarray]  # for each layer on each claim


class _Years:
    """The simulated years, with each claim cut into its parts. They are the same on each pass."""

    def __init__(self, programme: Programme, lines: Lines, sampling: Sampling) -> None:
        self._kept_share, self._sampling = programme.kept_share, sampling
        self._tower: Sequence[Layer] = programme.of_kind(ExcessOfLoss)
        covered = [layer.lines for layer in programme.of_kind(StopLoss)]
        self._groups: list[Group] = list(dict.fromkeys([None, *covered]))
        parts = [partial(self._outside_layers, group) for group in self._groups]
        parts += [partial(self._in_layer, layer) for layer in self._tower]
        self._totals = YearlyTotals(lines, parts)
        self._can_be_stored = sampling.years * len(parts) <= _MOST_STORED_TOTALS
        self._stored: dict[int, list[_Batch]] = {}
        self.pilot = self._as_batch(self._totals.pilot(sampling))

    def batches(self, section: int) -> Iterable[_Batch]:
        if section not in self._stored:
            batches = map(self._as_batch, self._totals.section(self._sampling, section))
            if not self._can_be_stored:
                return batches
            self._stored[section] = list(batches)
        return self._stored[section]

    def group_of(self, line: int) -> Group:
        return next((group for group in self._groups if group is not None and line in group), None)

    def _as_batch(self, totals: np.ndarray) -> _Batch:
        count = len(self._groups)
        return _Batch(dict(zip(self._groups, totals[:count], strict=True)), list(totals[count:]))

    def _in_layer(self, layer: Layer, claims: np.ndarray, line: int) -> np.ndarray:
        if not terms.covers(layer, line):
            return np.zeros_like(claims)
        return terms.part_in_layer(layer, self._kept_share * claims)

    def _outside_layers(self, group: Group, claims: np.ndarray, line: int) -> np.ndarray:
        if group != self.group_of(line):
            return np.zeros_like(claims)
        rest = self._kept_share * claims - sum(self._in_layer(layer, claims, line) for layer in self._tower)
        return np.where(rest > terms.ROUNDING * claims, rest, 0)


class _Simulation:
    """The two passes over the years, for one programme."""

    def __init__(self, programme: Programme, lines: Lines, price: Price, sampling: Sampling) -> None:
        self._layers, self._lines, self._price, self._sampling = programme.layers, lines, price, sampling
        self._tower: Sequence[Layer] = programme.of_kind(ExcessOfLoss)
        self._stop_losses = programme.of_kind(StopLoss)
        self._years = _Years(programme, lines, sampling)
        self._typical_claim = programme.kept_share * lines.severity.mean
        # The passes fill these in.
        self._cessions: dict[Layer, list[Cession]] = {}  # in each sample
        self._hit_and_used_up: dict[Layer, np.ndarray] = {}  # numbers of years

    def run(self) -> Simulated:
        if self._tower:
            self._price_the_tower()
        losses = self._losses_to_stop_losses()
        for layer in self._stop_losses:
            self._price_layer(layer, losses[layer.lines])
        samples = [
            SampleOutcome(
                self._after_stop_losses(loss), [self._cessions[layer][place] for layer in self._layers]
            )
            for place, loss in enumerate(losses[None])
        ]
        shares = [(self._hit_and_used_up[layer] / self._sampling.years).tolist() for layer in self._layers]
        return Simulated(samples, [(hit, used_up) for hit, used_up in shares])

    def _price_the_tower(self) -> None:
        """Make the first pass, which tallies the total to each layer on each claim."""
        tallies = [Tally(totals, self._typical_claim) for totals in self._years.pilot.in_layers]
        counts = np.zeros((len(self._tower), 2))
        for section in range(SECTIONS):
            for batch in self._years.batches(section):
                for place, totals in enumerate(batch.in_layers):
                    tallies[place].add(totals)
                    counts[place] += terms.years_hit_and_used_up(self._tower[place], totals)
            for tally in tallies:
                tally.end_section()
        for layer, tally, count in zip(self._tower, tallies, counts, strict=True):
            self._price_layer(layer, tally.samples())
            self._hit_and_used_up[layer] = count

    def _losses_to_stop_losses(self) -> dict[Group, list[Binned]]:
        """Make the second pass. Return the samples of the loss that the stop-losses on each group act on.

        Each year is tallied twice: at the whole sample's premiums, and at those of its own section.
        """
        pilot = self._losses(self._years.pilot, WHOLE)
        at_whole_premiums = {group: Tally(loss, self._typical_claim) for group, loss in pilot.items()}
        at_own_premiums = {group: Tally(loss, self._typical_claim) for group, loss in pilot.items()}
        counts = {layer: np.zeros(2) for layer in self._stop_losses}
        for section in range(SECTIONS):
            for batch in self._years.batches(section):
                losses, own_losses = self._losses(batch, WHOLE), self._losses(batch, 1 + section)
                for group in losses:
                    at_whole_premiums[group].add(losses[group])
                    at_own_premiums[group].add(own_losses[group])
                for layer, count in counts.items():
                    count += terms.years_hit_and_used_up(layer, losses[layer.lines])
            for tally in (*at_whole_premiums.values(), *at_own_premiums.values()):
                tally.end_section()
        self._hit_and_used_up.update(counts.items())
        samples = {}
        for group in pilot:
            whole, *_ = at_whole_premiums[group].samples()
            _, *sections = at_own_premiums[group].samples()
            samples[group] = [whole, *sections]
        return samples

    def _losses(self, batch: _Batch, sample: int) -> dict[Group, np.ndarray]:
        """Return each year's loss after the layers on each claim, at the premiums of one sample.

        Each group has its loss before its stop-losses. Under None is the loss of all lines after those.
        """
        losses = dict(batch.outside_layers)
        for layer, totals in zip(self._tower, batch.in_layers, strict=True):
            group = self._years.group_of(layer.lines[0]) if layer.lines else None
            premium = self._cessions[layer][sample].premium
            losses[group] = losses[group] + terms.net_loss(layer, totals, premium)
        if len(losses) > 1:
            recovered = sum(
                layer.share * terms.recovery(layer, losses[layer.lines])
                for layer in self._stop_losses
                if layer.lines
            )
            losses[None] = np.maximum(sum(losses.values()) - recovered, 0)
        return losses

    def _after_stop_losses(self, loss: Binned) -> Binned:
        """Return what the stop-losses on all lines leave. They keep the years in the same order."""
        recovered = sum(
            layer.share * terms.recovery(layer, loss.amounts)
            for layer in self._stop_losses
            if not layer.lines
        )
        return Binned(loss.amounts - recovered, loss.at_least)

    def _price_layer(self, layer: Layer, samples: list[Binned]) -> None:
        """Find the layer's cession in each sample of its totals."""
        # If S falls as x^-a, and the distortion as s^b, the distorted mean is finite only if a b > 1.
        has_no_distorted_mean = self._tail_index(layer) * self._price.power_at_zero <= 1
        prices = simulated_prices(self._price, self._sampling)
        self._cessions[layer] = [
            terms.cession(layer, totals, price, has_no_distorted_mean)
            for totals, price in zip(samples, prices, strict=True)
        ]

    def _tail_index(self, layer: Layer) -> float:
        """Return the order from which the claims that can reach the layer have no moments."""
        places = [place for place in range(len(self._lines.members)) if terms.covers(layer, place)]
        if isinstance(layer, StopLoss):  # it sees no tail of a line whose top is wholly ceded
            tops = [each for each in self._tower if terms.is_unbounded(each) and each.share == 1]
            places = [place for place in places if not any(terms.covers(top, place) for top in tops)]
        return min((self._lines.only([place]).severity.tail_index for place in places), default=math.inf)
