"""The exact law of the net loss up to a ceiling, where claims have some dozens of sizes or are rounded.

An event table without secondary uncertainty is such a case. Its years are too many to go through, but
given m claims above a band and n within it, the net loss is a sum of three independent amounts: what is
kept of the claims above, of those within, and of those below. Each of the three can be listed. Two are then
added, and the third is only ever looked up against their sum.
"""

import math
from collections.abc import Callable, Iterator
from functools import reduce
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import special

from gridrun.engines.tower.bounds import given_count, likely_counts
from gridrun.engines.tower.kept import Kept
from gridrun.engines.tower.paired import Paired
from gridrun.engines.tower.retained import NOTHING_KEPT, Band, Retained
from gridrun.engines.tower.sums import NOTHING, Adder, TooManySums, merged
from gridrun.model.frequency import Frequency
from gridrun.model.severity.empirical import common_span
from gridrun.model.years import Atoms

_MOST_PAIRS = 1.2e7  # in about a second: work is counted, and never timed
_PAIRS_A_CALL = 600  # what the calls for one pair of counts cost, however short their lists
_NEGLIGIBLE = 1e-16  # the chance of a year that is left out
_ROUNDING = 1e-13  # of a probability, with the numbers of claims that are left out


class _ByCount(NamedTuple):
    """What is kept of a group of claims that come at this rate, given each number of them."""

    rate: float
    laws: dict[int, Atoms]


class _Split(NamedTuple):
    """One way in which a number of `claims` fall into two groups, and what is then kept of each."""

    claims: int
    chance_of_count: float
    share: float  # the chance of this split, given the count
    laws: tuple[Atoms, Atoms]


def listed_up_to(kept: Kept, ceiling: float, patience: float = 1.0) -> Paired | None:
    """Return the law of the net loss up to the ceiling, or None if that takes over `patience` seconds."""
    try:
        return _Listing(kept, ceiling, patience * _MOST_PAIRS).law()
    except TooManySums:
        return None


class _Listing:
    """No claim lowers the net loss. So a part of a year that passes the ceiling need not be followed."""

    def __init__(self, kept: Kept, ceiling: float, most_pairs: float) -> None:
        self.kept, self.ceiling, self.cv = kept, ceiling, kept.frequency.cv
        spans = np.array([part.portfolio.severity.span for part in kept.parts])
        self.adder = Adder(most_pairs, _NEGLIGIBLE, common_span(spans) if spans.all() else 0.0)

    def law(self) -> Paired:
        towers = [_Tower(part) for part in self.kept.parts]
        below = [tower.between(0.0, tower.bands[0].start if tower.bands else math.inf) for tower in towers]
        amounts, rates = map(np.concatenate, zip(*below, strict=True))
        towers = [tower for tower in towers if tower.bands]
        if towers:
            above, within, band = self._down_to_last_band(towers[0])
            others = [self._joined(*self._down_to_last_band(tower)) for tower in towers[1:]]
            rest = reduce(self._joined, others, self._group(amounts, rates))
        else:  # any two halves of the sizes will do
            above, rest = (self._group(amounts[first::2], rates[first::2]) for first in (0, 1))
            within, band = _ByCount(0.0, {0: NOTHING}), None
        rest_given = self._given_count(rest, above.rate + within.rate)
        years = [merged(*(each[table.chances > 0] for each in table)) for table in self.kept.years]
        terms = []
        for split in self._splits(above, within, band):
            chance = split.chance_of_count * split.share
            first, second = self._as_two([*split.laws, rest_given(split.claims), *years], chance)
            terms.append((chance, first, second))
        return Paired(terms, self.ceiling, self.adder.left_out + _ROUNDING)

    def _down_to_last_band(self, tower: "_Tower") -> tuple[_ByCount, _ByCount, tuple[Band, float]]:
        """Return the claims above the lowest band, those within it, and the band with its retention."""
        above, level = _ByCount(0.0, {0: NOTHING}), math.inf
        for band in reversed(tower.bands):
            above = self._joined(above, self._group(*tower.between(band.start + band.width, level)))
            retention, level = float(tower.of_claim(band.start)), band.start
            within = self._group(*tower.within(band), self._most_within(band, retention))
            if band is not tower.bands[0]:
                above = self._joined(above, within, (band, retention))
        return above, within, (band, retention)

    def _most_within(self, band: Band, retention: float) -> Callable[[int], float]:
        """Return the total in the band from which a number of claims pass the ceiling by themselves."""

        def most(count: int) -> float:
            room = self.ceiling - count * retention
            if room < 0:
                return -1.0
            is_never_passed = not band.kept.slopes[-1] and band.kept.heights[-1] <= room
            return math.inf if is_never_passed else band.kept.reaches(room)

        return most

    def _chances_of_counts(self, frequency: Frequency) -> dict[int, float]:
        counts, logs = likely_counts(frequency, _NEGLIGIBLE)
        return dict(zip(counts.tolist(), np.exp(logs).tolist(), strict=True))

    def _group(
        self, amounts: np.ndarray, rates: np.ndarray, most: Callable[[int], float] | None = None
    ) -> _ByCount:
        """Return the sums of claims with these amounts, up to `most` for each count or else the ceiling."""
        rate, laws = float(rates.sum()), {0: NOTHING}
        if rate:
            one, chances = merged(amounts, rates / rate), self._chances_of_counts(Frequency(rate, self.cv))
            for count in range(1, max(chances) + 1):
                at_least = sum(chance for each, chance in chances.items() if each >= count)
                law = self.adder.add(laws[count - 1], one, most(count) if most else self.ceiling, at_least)
                if not len(law.amounts):
                    break
                laws[count] = law
        return _ByCount(rate, laws)

    def _splits(self, first: _ByCount, second: _ByCount, band: tuple[Band, float] | None) -> Iterator[_Split]:
        """Yield the likely splits. Given their total the counts are binomial, whatever the common factor.

        With a `band`, the first group lies above it, and the second holds totals within it.
        """
        rate = first.rate + second.rate
        part = first.rate / rate if rate else 1.0
        for count, chance in self._chances_of_counts(Frequency(rate, self.cv)).items():
            m = np.array([each for each in first.laws if count - each in second.laws], np.intp)
            logs = special.gammaln(count + 1) - special.gammaln(m + 1) - special.gammaln(count - m + 1)
            shares = np.exp(logs + special.xlogy(m, part) + special.xlog1py(count - m, -part))
            for above, share in zip(m.tolist(), shares.tolist(), strict=True):
                if chance * share < _NEGLIGIBLE:
                    self.adder.left_out += chance * share
                    continue
                one, other = first.laws[above], second.laws[count - above]
                self.adder.spend(_PAIRS_A_CALL + len(other.amounts) / 4)
                if band:
                    (_, width, kept), retention = band
                    amounts = (count - above) * retention + kept(
                        (above * width if above else 0) + other.amounts
                    )
                    matter = amounts <= self.ceiling - one.amounts[0]
                    other = merged(amounts[matter], other.chances[matter])
                if len(other.amounts):
                    yield _Split(count, chance, share, (one, other))

    def _joined(self, first: _ByCount, second: _ByCount, band: tuple[Band, float] | None = None) -> _ByCount:
        """Return the two groups as one."""
        if not band and not (first.rate and second.rate):
            return first if first.rate else second
        found: dict[int, list[Atoms]] = {}
        for count, chance, share, laws in self._splits(first, second, band):
            amounts, chances = self.adder.add(*laws, self.ceiling, chance * share)
            if len(amounts):
                found.setdefault(count, []).append(Atoms(amounts, share * chances))
        laws_by_count = {
            count: merged(*map(np.concatenate, zip(*each, strict=True))) for count, each in found.items()
        }
        return _ByCount(first.rate + second.rate, laws_by_count)

    def _given_count(self, group: _ByCount, other_rate: float) -> Callable[[int], Atoms]:
        """Return the law of the group's total, as a function of the number of the other claims."""
        amounts, chances = map(np.concatenate, zip(*group.laws.values(), strict=True))
        counts = np.repeat(list(group.laws), [len(law.amounts) for law in group.laws.values()])
        distinct = merged(amounts, chances).amounts
        places = np.searchsorted(distinct, amounts, "right") - 1
        known: dict[Frequency, Atoms] = {}

        def given(other_count: int) -> Atoms:
            frequency = given_count(Frequency(group.rate, self.cv), other_count, other_rate)
            if frequency not in known:
                self.adder.spend(len(amounts) / 4)
                likely, logs = likely_counts(frequency, _NEGLIGIBLE)
                of_count = np.bincount(likely, np.exp(logs), counts.max() + 1)
                mixed = np.bincount(places, chances * of_count[counts])
                known[frequency] = Atoms(distinct[mixed > 0], mixed[mixed > 0])
            return known[frequency]

        return given

    def _as_two(self, laws: list[Atoms], chance: float) -> list[Atoms]:
        """Add up the pair that takes the least work, until two laws are left."""
        while len(laws) > 2:
            pairs = combinations(range(len(laws)), 2)
            pair = min(pairs, key=lambda pair: self.adder.cost(laws[pair[0]], laws[pair[1]]))
            others = [law for place, law in enumerate(laws) if place not in pair]
            room = self.ceiling - sum(float(law.amounts[:1].sum()) for law in others)
            laws = [*others, self.adder.add(laws[pair[0]], laws[pair[1]], room, chance)]
        return laws


class _Tower:
    """The claims of one part, and the bands whose yearly total is followed.

    Those are the bands with yearly terms, and those of which a fraction is kept, as with unlimited paid
    reinstatements. Kept apart, the fraction does not multiply the number of sums of rounded claims.
    """

    def __init__(self, part: Retained) -> None:
        severity, frequency = part.portfolio
        self.sizes, shares = severity.nodes(math.inf)
        self.rates = frequency.mean * shares
        self.bands = [band for band in part.bands if band.is_live or band.kept.slopes[0] not in (0, 1)]
        outside = (band._replace(kept=NOTHING_KEPT) if band in self.bands else band for band in part.bands)
        self.of_claim = Retained(part.portfolio, tuple(outside)).of_claim

    def _chosen(self, lower: float, upper: float) -> np.ndarray:
        return (self.sizes > lower) & (self.sizes <= upper) & (self.rates > 0)

    def between(self, lower: float, upper: float) -> tuple[np.ndarray, np.ndarray]:
        """Return what is kept outside the bands of each claim in this range, and its rate."""
        chosen = self._chosen(lower, upper)
        return self.of_claim(self.sizes[chosen]), self.rates[chosen]

    def within(self, band: Band) -> tuple[np.ndarray, np.ndarray]:
        """Return the part in the band of each claim that ends there, and its rate."""
        chosen = self._chosen(band.start, band.start + band.width)
        return self.sizes[chosen] - band.start, self.rates[chosen]
