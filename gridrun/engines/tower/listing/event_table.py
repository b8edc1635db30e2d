"""The exact distribution of the net loss up to a ceiling, where claims have dozens of sizes or are rounded.

An event table without secondary uncertainty is such a case. Its years are too many to go through. But given m
claims above a band and n within it, the net loss is a sum of three independent amounts: what the insurer
bears of the claims above, of those within, and of those below. Each of the three can be listed. Two are then
added, and the third is only ever looked up against their sum.

This is the descent of `tower`, with lists in place of transforms. No claim lowers the net loss, so a part of
a year that passes the ceiling need not be followed.
"""

import math
from collections.abc import Callable, Iterator
from functools import reduce
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import special

from gridrun.contracts.piecewise import NOTHING
from gridrun.engines.tower.counts import given_other_claims, likely_counts, log_binomial_coefficient
from gridrun.engines.tower.listing.paired import Pair, PairedSums
from gridrun.engines.tower.listing.sums import ZERO, Adder, TooManySums, concatenated, merged
from gridrun.engines.tower.net_portfolio import NetPortfolio
from gridrun.engines.tower.pool import Band, Pool
from gridrun.model.frequency import Frequency
from gridrun.model.severity.empirical import common_span
from gridrun.model.years import Atoms

_MOST_PAIRS = 1.2e7  # the usual limit on the work, which takes about a second
_PAIRS_A_SPLIT = 600  # what the calls for one pair of counts cost, however short their lists
_NEGLIGIBLE = 1e-16  # the chance of a year that is left out
_ROUNDING = 1e-13  # of a probability, with the numbers of claims that are left out


def listed_up_to(portfolio: NetPortfolio, ceiling: float, work: float = 1.0) -> PairedSums | None:
    """Return the distribution up to the ceiling, or None if it takes over `work` times the usual limit."""
    try:
        return _Listing(portfolio, ceiling, work * _MOST_PAIRS).distribution()
    except TooManySums:
        return None


class _Events(NamedTuple):
    """Some kinds of claim, each with an amount and a yearly rate."""

    amounts: np.ndarray
    rates: np.ndarray


class _Group(NamedTuple):
    """Claims that come at this rate, and the distribution of their total given each number of them."""

    rate: float
    totals: dict[int, Atoms]


_NO_CLAIMS = _Group(0.0, {0: ZERO})


class _Step(NamedTuple):
    """A band of width l, and the amount b that the insurer bears below it of each claim that reaches it."""

    band: Band
    below_band: float

    def net_loss(self, m: int, n: int, sums: np.ndarray) -> np.ndarray:
        """Return n b + net(m l + U), for m claims above the band, and n within it whose parts sum to U."""
        from_claims_above = m * self.band.width if m else 0  # the width may be infinite
        return n * self.below_band + self.band.net(from_claims_above + sums)

    def greatest_sum(self, n: int, ceiling: float) -> float:
        """Return the U from which n claims within the band pass the ceiling by themselves."""
        net, left_for_band = self.band.net, ceiling - n * self.below_band
        if left_for_band < 0:
            return -1.0
        is_never_passed = not net.slopes[-1] and net.heights[-1] <= left_for_band
        return math.inf if is_never_passed else net.reaches(left_for_band)


class _Split(NamedTuple):
    """One way in which a number of claims fall into two groups, and the net loss from each group."""

    claims: int  # in both groups together
    chance_of_count: float
    share: float  # the chance of this split, given the count
    first: Atoms
    second: Atoms


class _Tower:
    """The claims of one pool, and the bands whose yearly total is followed.

    Those are the bands with yearly terms, and those of which the insurer bears a fraction, as with unlimited
    paid reinstatements. Taken after the sum, the fraction does not multiply the number of sums of rounded
    claims.
    """

    def __init__(self, pool: Pool) -> None:
        severity, frequency = pool.portfolio
        self._sizes, shares = severity.nodes(math.inf)
        self._rates = frequency.mean * shares
        self.bands = [
            band for band in pool.bands if band.has_yearly_terms or band.net.slopes[0] not in (0, 1)
        ]
        emptied = tuple(band._replace(net=NOTHING) if band in self.bands else band for band in pool.bands)
        self._net_outside_bands = Pool(pool.portfolio, emptied).net_of_claim

    def step(self, band: Band) -> _Step:
        return _Step(band, float(self._net_outside_bands(band.start)))

    def below_bands(self) -> _Events:
        """Return the net amounts of the claims that reach no band."""
        return self.between(0.0, self.bands[0].start if self.bands else math.inf)

    def between(self, lower: float, upper: float) -> _Events:
        """Return what the insurer bears outside the bands, of each claim in this range of sizes."""
        chosen = self._chosen(lower, upper)
        return _Events(self._net_outside_bands(self._sizes[chosen]), self._rates[chosen])

    def within(self, band: Band) -> _Events:
        """Return the part in the band, of each claim that ends there."""
        chosen = self._chosen(band.start, band.top)
        return _Events(self._sizes[chosen] - band.start, self._rates[chosen])

    def _chosen(self, lower: float, upper: float) -> np.ndarray:
        return (self._sizes > lower) & (self._sizes <= upper) & (self._rates > 0)


class _Listing:
    """The work of listing one portfolio up to one ceiling."""

    def __init__(self, portfolio: NetPortfolio, ceiling: float, most_pairs: float) -> None:
        self._portfolio, self._ceiling, self._cv = portfolio, ceiling, portfolio.frequency.cv
        spans = np.array([pool.portfolio.severity.span for pool in portfolio.pools])
        self._adder = Adder(most_pairs, _NEGLIGIBLE, unit=common_span(spans) if spans.all() else 0.0)

    def distribution(self) -> PairedSums:
        """Return the distribution as a mixture, with a pair of lists for each split of two groups."""
        above, within, step, rest = self._three_groups()
        rest_given = self._given_other_claims(rest, above.rate + within.rate)
        tables = [
            merged(net.amounts[net.chances > 0], net.chances[net.chances > 0])
            for net in self._portfolio.net_of_tables
        ]
        pairs = []
        for split in self._splits(above, within, step):
            chance = split.chance_of_count * split.share
            independent = [split.first, split.second, rest_given(split.claims), *tables]
            pairs.append(Pair(chance, *self._added_down_to_two(independent, chance)))
        return PairedSums(pairs, self._ceiling, self._adder.left_out + _ROUNDING)

    def _three_groups(self) -> tuple[_Group, _Group, _Step | None, _Group]:
        """Return the claims above the first tower's lowest band, those in it, that band, and the rest."""
        towers = [_Tower(pool) for pool in self._portfolio.pools]
        below = [tower.below_bands() for tower in towers]
        amounts = np.concatenate([events.amounts for events in below])
        rates = np.concatenate([events.rates for events in below])
        towers = [tower for tower in towers if tower.bands]
        if not towers:  # then any two halves of the sizes will do
            half = self._group(_Events(amounts[0::2], rates[0::2]))
            other_half = self._group(_Events(amounts[1::2], rates[1::2]))
            return half, _NO_CLAIMS, None, other_half
        above, within, step = self._down_to_lowest_band(towers[0])
        other_towers = [self._joined(*self._down_to_lowest_band(tower)) for tower in towers[1:]]
        return above, within, step, reduce(self._joined, other_towers, self._group(_Events(amounts, rates)))

    def _down_to_lowest_band(self, tower: _Tower) -> tuple[_Group, _Group, _Step]:
        """Return the claims above the tower's lowest band, those within it, and that band."""
        above, size = _NO_CLAIMS, math.inf
        for band in reversed(tower.bands):
            above = self._joined(above, self._group(tower.between(band.top, size)))
            step, size = tower.step(band), band.start
            within = self._group(tower.within(band), step)
            if band is not tower.bands[0]:
                above = self._joined(above, within, step)
        return above, within, step

    def _chances_of_counts(self, rate: float) -> dict[int, float]:
        counts, log_chances = likely_counts(Frequency(rate, self._cv), _NEGLIGIBLE)
        return dict(zip(counts.tolist(), np.exp(log_chances).tolist(), strict=True))

    def _group(self, events: _Events, step: _Step | None = None) -> _Group:
        """Return the sums of 0, 1, 2, ... of these claims. With a `step`, they are the parts in its band."""
        rate, totals = float(events.rates.sum()), {0: ZERO}
        if not rate:
            return _NO_CLAIMS
        one_claim, chances = merged(events.amounts, events.rates / rate), self._chances_of_counts(rate)
        for n in range(1, max(chances) + 1):
            n_or_more = sum(chance for count, chance in chances.items() if count >= n)
            ceiling = step.greatest_sum(n, self._ceiling) if step else self._ceiling
            total = self._adder.add(totals[n - 1], one_claim, ceiling, n_or_more)
            if not len(total.amounts):
                break
            totals[n] = total
        return _Group(rate, totals)

    def _splits(self, first: _Group, second: _Group, step: _Step | None) -> Iterator[_Split]:
        """Yield the likely ways to have m claims of the first group and n of the second.

        Given m + n, the count m is binomial, whatever the common factor. With a `step`, the first group lies
        above its band and the second within it, and the second's totals are turned into net losses.
        """
        rate = first.rate + second.rate
        p = first.rate / rate if rate else 1.0
        for count, chance in self._chances_of_counts(rate).items():
            every_m = np.array([m for m in first.totals if count - m in second.totals], np.intp)
            log_ways = log_binomial_coefficient(every_m, count - every_m)
            shares = np.exp(log_ways + special.xlogy(every_m, p) + special.xlog1py(count - every_m, -p))
            for m, share in zip(every_m.tolist(), shares.tolist(), strict=True):
                if chance * share < _NEGLIGIBLE:
                    self._adder.left_out += chance * share
                    continue
                of_first, of_second = first.totals[m], second.totals[count - m]
                self._adder.spend(_PAIRS_A_SPLIT + len(of_second.amounts) / 4)
                if step:
                    amounts = step.net_loss(m, count - m, of_second.amounts)
                    matters = amounts <= self._ceiling - of_first.amounts[0]
                    of_second = merged(amounts[matters], of_second.chances[matters])
                if len(of_second.amounts):
                    yield _Split(count, chance, share, of_first, of_second)

    def _joined(self, first: _Group, second: _Group, step: _Step | None = None) -> _Group:
        """Return the two groups as one, whose total for each count is the mixture over its splits."""
        if not step and not (first.rate and second.rate):
            return first if first.rate else second
        by_count: dict[int, list[Atoms]] = {}
        for split in self._splits(first, second, step):
            chance = split.chance_of_count * split.share
            total = self._adder.add(split.first, split.second, self._ceiling, chance)
            if len(total.amounts):
                by_count.setdefault(split.claims, []).append(
                    Atoms(total.amounts, split.share * total.chances)
                )
        totals = {count: merged(*concatenated(lists)) for count, lists in by_count.items()}
        return _Group(first.rate + second.rate, totals)

    def _given_other_claims(self, group: _Group, other_rate: float) -> Callable[[int], Atoms]:
        """Return the distribution of the group's total, as a function of the number of the other claims.

        It is the mixture of the totals over the group's own count. A common factor makes that count depend on
        the other. Without one, every call gives the same list.
        """
        amounts, chances = concatenated(group.totals.values())
        counts = np.repeat(list(group.totals), [len(total.amounts) for total in group.totals.values()])
        distinct = merged(amounts, chances).amounts
        places = np.searchsorted(distinct, amounts, "right") - 1
        known: dict[Frequency, Atoms] = {}

        def given(other_count: int) -> Atoms:
            frequency = given_other_claims(Frequency(group.rate, self._cv), other_count, other_rate)
            if frequency not in known:
                self._adder.spend(len(amounts) / 4)
                likely, log_chances = likely_counts(frequency, _NEGLIGIBLE)
                chance_of_count = np.bincount(likely, np.exp(log_chances), counts.max() + 1)
                mixed = np.bincount(places, chances * chance_of_count[counts])
                known[frequency] = Atoms(distinct[mixed > 0], mixed[mixed > 0])
            return known[frequency]

        return given

    def _added_down_to_two(self, lists: list[Atoms], chance: float) -> list[Atoms]:
        """Return two independent amounts with the same sum as these, by adding the cheapest two at a time."""
        while len(lists) > 2:
            costs = {
                (i, j): self._adder.cost(lists[i], lists[j]) for i, j in combinations(range(len(lists)), 2)
            }
            i, j = min(costs, key=costs.__getitem__)
            others = [atoms for place, atoms in enumerate(lists) if place not in (i, j)]
            least_of_others = sum(float(atoms.amounts[0]) for atoms in others if len(atoms.amounts))
            lists = [*others, self._adder.add(lists[i], lists[j], self._ceiling - least_of_others, chance)]
        return lists
