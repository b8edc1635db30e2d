"""Monte Carlo for any programme, claim by claim, in bounded memory.

It reads a layer's terms and shares no arithmetic on them with the exact method, so each checks the other.
The years are gone through twice: to price the layers, and then for the net loss, in which those prices stand.
Each section of the sample is priced by itself, so the spread of the sections counts the premiums' error too.
"""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from gridrun.contracts.excess_of_loss import ExcessOfLoss
from gridrun.contracts.layer import Layer
from gridrun.contracts.programme import Programme
from gridrun.contracts.quota_share import QuotaShare
from gridrun.contracts.reinstatements import read_reinstatements
from gridrun.contracts.stop_loss import StopLoss
from gridrun.engines.interface import Capability, Known, Outcome
from gridrun.engines.simulation.draws import SECTIONS, Binned, Sampling, Tally, YearlyTotals, simulated_prices
from gridrun.model.account import Account, Cession, Insurer
from gridrun.model.lines import Lines
from gridrun.model.pricing.prices import Price

# Each term is listed by name, since this engine does its own arithmetic on every one.
_OF_A_LAYER = ("retention", "limit", "share", "lines", "rate_on_line", "premium", "loading")
CAPABILITY = Capability(
    "the simulation",
    {
        QuotaShare: Known(["share"]),
        ExcessOfLoss: Known([*_OF_A_LAYER, "reinstatements", "aggregate_deductible", "aggregate_limit"]),
        StopLoss: Known(_OF_A_LAYER),
    },
)

_KEPT_TOTALS = 2**23  # up to 64 MB of years are kept for the second pass; more are drawn again
_ROUNDED = 1e-14  # relative: what rounding leaves of a claim that is on a retention, or all in layers
_SAME = 1e-9  # relative: a total this close to a term is on it, but for the rounding of running sums

Group = tuple[int, ...] | None  # of lines


class _Sample(NamedTuple):
    """The whole sample, or a section."""

    net: Binned
    cessions: list[Cession]


def simulated_outcome(programme: Programme, insurer: Insurer, sampling: Sampling) -> Outcome:
    samples, chances = _simulated(programme, Lines.of(insurer.portfolio), insurer.price, sampling)
    whole, *sections = (_account(sample, insurer, programme.kept_share) for sample in samples)
    net, cessions = samples[0]
    error = _standard_error(whole, sections, np.array(insurer.beta))
    return Outcome(whole, _mean(*net), cessions, chances.copy, partial(_quantile, net), ratio_se=error)


def _account(sample: _Sample, insurer: Insurer, kept: float) -> Account:
    (amounts, survival), epsilon = sample.net, float(insurer.risk_measure.epsilon)
    risk = _quantile(sample.net, epsilon)
    if insurer.risk_measure.sees_tail:
        risk += _mean(np.maximum(amounts - risk, 0), survival) / epsilon
    return insurer.account(sample.cessions, kept_share=kept, mean_net=_mean(amounts, survival), risk=risk)


def _standard_error(whole: Account, sections: list[Account], beta: np.ndarray) -> float:
    """Of the ratio, to first order, since a section by itself may have no surplus and so no ratio."""
    ratio = float(whole.ratio(beta))
    if ratio == math.inf:
        return math.nan
    changes = [(each.risk - ratio * each.surplus(beta)) / whole.surplus(beta) for each in sections]
    return float(np.std(changes, ddof=1)) / math.sqrt(len(sections))


def _quantile(sample: Binned, epsilon: float) -> float:
    return float(sample.atoms[np.argmax(sample.survival[1:] <= epsilon)])


def _mean(amounts: np.ndarray, survival: np.ndarray) -> float:
    return float(amounts @ -np.diff(survival))


# Cells that differ only in what is asked of the sample come one after another.
@lru_cache(maxsize=4)
def _simulated(
    programme: Programme, lines: Lines, price: Price, sampling: Sampling
) -> tuple[list[_Sample], list[tuple[float, float]]]:
    """The whole sample and each section; and the share of years in which each layer pays, and is used up."""
    kept, layers = programme.kept_share, programme.layers
    tower: Sequence[Layer] = programme.of_kind(ExcessOfLoss)
    stop_losses = programme.of_kind(StopLoss)
    # Each stop-loss covers all lines, or else one of these groups, which no layer on each claim straddles.
    groups = list(dict.fromkeys(layer.lines for layer in stop_losses if layer.lines is not None))
    years, first = _Years(lines, sampling, tower, kept, groups), 1 + len(groups)
    prices = simulated_prices(price, sampling)
    typical = kept * lines.severity.mean
    seen = {layer: np.zeros(2) for layer in layers}

    tallies = [Tally(totals, typical) for totals in years.pilot[first:]]
    for section in range(SECTIONS if tower else 0):
        for batch in years.of(section):
            for layer, tally, totals in zip(tower, tallies, batch[first:], strict=True):
                tally.add(totals)
                seen[layer] += _years_hit_and_used_up(layer, totals) / tower.count(layer)
        for tally in tallies:
            tally.end_section()
    tails = {layer: _tail_index(lines, layer, tower) * price.power_at_zero for layer in layers}
    cessions = {
        layer: [_cession(layer, *each, tails[layer]) for each in zip(tally.samples(), prices, strict=True)]
        for layer, tally in zip(tower, tallies, strict=True)
    }

    def net(batch: np.ndarray, sample: int) -> dict[Group, np.ndarray]:
        """Of each group before its stop-losses; and under None, of all lines after those."""
        losses = dict(zip([None, *groups], batch, strict=False))
        for layer, totals in zip(tower, batch[first:], strict=True):
            group = next((each for each in groups if layer.lines and layer.lines[0] in each), None)
            losses[group] = losses[group] + _cost(layer, totals, cessions[layer][sample].premium)
        relief = (each.share * _recovery(each, losses[each.lines]) for each in stop_losses if each.lines)
        return losses | {None: np.maximum(sum(losses.values()) - sum(relief), 0) if groups else losses[None]}

    at_whole_prices, at_own_prices = (
        {group: Tally(losses, typical) for group, losses in net(years.pilot, 0).items()} for _ in range(2)
    )
    for section in range(SECTIONS):
        for batch in years.of(section):
            losses, own = net(batch, 0), net(batch, 1 + section)
            for group in losses:
                at_whole_prices[group].add(losses[group])
                at_own_prices[group].add(own[group])
            for layer in set(stop_losses):
                seen[layer] += _years_hit_and_used_up(layer, losses[layer.lines])
        for tally in (*at_whole_prices.values(), *at_own_prices.values()):
            tally.end_section()

    binned = {
        each: [at_whole_prices[each].samples()[0], *own.samples()[1:]] for each, own in at_own_prices.items()
    }
    samples = []
    for index, before in enumerate(binned[None]):
        relief = (each.share * _recovery(each, before.atoms) for each in stop_losses if not each.lines)
        ceded = [
            _cession(layer, binned[layer.lines][index], prices[index], tails[layer])
            if isinstance(layer, StopLoss)
            else cessions[layer][index]
            for layer in layers
        ]
        samples.append(_Sample(before._replace(atoms=before.atoms - sum(relief)), ceded))
    return samples, [tuple((seen[layer] / sampling.years).tolist()) for layer in layers]


def _covers(layer: Layer, line: int) -> bool:
    return layer.lines is None or line in layer.lines


def _tail_index(lines: Lines, layer: Layer, tower: Sequence[Layer]) -> float:
    """Of the claims that can reach the layer. A stop-loss sees none whose top is wholly ceded."""
    topless = [
        each for each in tower if isinstance(layer, StopLoss) and _is_endless(each) and each.share == 1
    ]
    exposed = (
        line
        for line in range(len(lines.members))
        if _covers(layer, line) and not any(_covers(each, line) for each in topless)
    )
    return min((lines.only([line]).severity.tail_index for line in exposed), default=math.inf)


class _Years:
    """Rows for what lies in no layer, outside the groups and in each; then one for each layer's total.

    All amounts are after the quota share.
    """

    def __init__(
        self,
        lines: Lines,
        sampling: Sampling,
        tower: Sequence[Layer],
        kept: float,
        groups: Sequence[tuple[int, ...]],
    ) -> None:
        def inside(layer: Layer, claims: np.ndarray, line: int) -> np.ndarray:
            if not _covers(layer, line):
                return np.zeros_like(claims)
            excess = kept * claims - layer.retention
            return np.minimum(excess, layer.limit) * (excess > _ROUNDED * layer.retention)

        def outside(group: Group, claims: np.ndarray, line: int) -> np.ndarray:
            if group != next((each for each in groups if line in each), None):
                return np.zeros_like(claims)
            rest = kept * claims - sum(inside(layer, claims, line) for layer in tower)
            return np.where(rest > _ROUNDED * claims, rest, 0)

        parts = [
            *(partial(outside, each) for each in (None, *groups)),
            *(partial(inside, each) for each in tower),
        ]
        self._draw = YearlyTotals(lines, parts)
        self._sampling, self._fits = sampling, sampling.years * len(parts) <= _KEPT_TOTALS
        self._sections: dict[int, list[np.ndarray]] = {}
        self.pilot = next(self._draw(sampling.pilot_years, sampling.generator(0, 0)))

    def of(self, section: int) -> Iterable[np.ndarray]:
        """Batches, which are the same each time."""
        if section not in self._sections:
            batches = self._draw(
                self._sampling.section_years()[section], self._sampling.generator(1, section)
            )
            if not self._fits:
                return batches
            self._sections[section] = list(batches)
        return self._sections[section]


def _start_and_cover(layer: Layer) -> tuple[float, float]:
    """The year's amount from which the layer pays, and the most that it pays."""
    if not isinstance(layer, ExcessOfLoss):
        return layer.retention, layer.limit
    rates, further = read_reinstatements(layer.reinstatements)
    reinstated = (1 + len(rates)) * layer.limit if further is None else math.inf
    return layer.aggregate_deductible, min(reinstated, layer.aggregate_limit or math.inf)


def _is_endless(layer: Layer) -> bool:
    """Whether one loss can make the layer pay any amount."""
    return layer.limit == _start_and_cover(layer)[1] == math.inf


def _recovery(layer: Layer, totals: np.ndarray) -> np.ndarray:
    start, cover = _start_and_cover(layer)
    return np.clip(totals - start, 0, cover)


def _premiums_repaid(layer: Layer, totals: np.ndarray) -> np.ndarray:
    """The reinstatement premium over the initial premium."""
    repaid = np.zeros_like(totals)
    if not (isinstance(layer, ExcessOfLoss) and 0 < layer.limit < math.inf):
        return repaid
    rates, further = read_reinstatements(layer.reinstatements)
    limits_used = (totals - layer.aggregate_deductible) / layer.limit
    if layer.aggregate_limit is not None:  # the year's last limit is not reinstated
        limits_used = np.minimum(limits_used, layer.aggregate_limit / layer.limit - 1)
    for before, rate in enumerate(rates):
        repaid += rate * np.clip(limits_used - before, 0, 1)
    return repaid + (further or 0) * np.maximum(limits_used - len(rates), 0)


def _cost(layer: Layer, totals: np.ndarray, placed_premium: float) -> np.ndarray:
    """What the insurer bears of the year's total to a layer."""
    unrecovered = totals - layer.share * _recovery(layer, totals)
    return (
        unrecovered + placed_premium * _premiums_repaid(layer, totals)
        if layer.limit < math.inf
        else unrecovered
    )


def _years_hit_and_used_up(layer: Layer, totals: np.ndarray) -> np.ndarray:
    start, cover = _start_and_cover(layer)
    events = totals > start * (1 + _SAME), totals >= (start + cover) * (1 - _SAME)
    return np.count_nonzero(events, axis=1) * (layer.limit > 0)


def _cession(layer: Layer, sample: Binned, price: Price, distorted_tail_index: float) -> Cession:
    if not (layer.limit and layer.share):
        return Cession()
    amounts = _recovery(layer, sample.atoms), _premiums_repaid(layer, sample.atoms)
    recovery, repaid = (_mean(each, sample.survival) for each in amounts)
    if layer.rate_on_line is not None:
        premium = layer.rate_on_line * layer.limit
    elif layer.premium is not None:
        premium = layer.premium
    elif _is_endless(layer) and distorted_tail_index <= 1:
        premium = math.inf  # which no sample can show
    else:
        distorted = price(sample.survival)
        premium = (
            (1 + (layer.loading or 0)) * _mean(amounts[0], distorted) / (1 + _mean(amounts[1], distorted))
        )
    return Cession(premium, recovery, premium * repaid if repaid else 0.0).times(layer.share)
