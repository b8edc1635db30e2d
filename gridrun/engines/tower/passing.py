"""The chance that a compound sum T passes an amount x, however near x lies to an atom of T.

A lattice smears each atom over a few points, so it cannot tell on which side of x the atom lies. So the
years that make the heavy atoms are taken off the lattice and counted exactly. They have only claims that fill
the layer, and a few others of sizes that have a chance of their own. The lattice keeps the other years, whose
survival function is continuous, or nearly so. See "The chances" in docs/method.md.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property, lru_cache, reduce
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import special

from gridrun.engines.tower.bounds import given_count, likely_counts, range_of_sum
from gridrun.engines.tower.chance import Chance, best_of
from gridrun.engines.tower.counted_claim import CountedClaim, counted_claim
from gridrun.engines.tower.lattice import NOISE, Lattice
from gridrun.engines.tower.retained import Retained
from gridrun.engines.tower.staircase import SAME_AMOUNT
from gridrun.engines.tower.sums import NOTHING, Adder, TooManySums
from gridrun.model.frequency import Frequency
from gridrun.model.severity.empirical import common_span
from gridrun.model.years import Atoms

_SIZES = tuple(2**power for power in (12, 14, 16, 18, 20))  # of the lattices
_CHEAP_SIZES = 3  # so many of them are tried before more is taken off the lattice
_NEGLIGIBLE = 1e-13  # the chance of a number of claims, or of a sum, that is left out
_UNSEEN = 1e-9  # atoms that have no more chance than this in all may stay on the lattice
_BELOW_THE_FLOOR = 1e-18  # the chance of a total before the lattice's start, which undamping magnifies
_FEW_PAIRS, _MANY_PAIRS = 5e4, 6e6  # the work that listing may take: at first, and if that was not enough
_MOST_LOOK_UPS = 2e7  # of one listed sum against another list
_NEAR = 5  # points to each side within which an atom or a kink disturbs the lattice
_FEW_CLAIMS = 20  # a year. More can blur an atom until only the change between two lattices shows it
_ROOM = 1.06  # the lattice reaches this much further than x


class _Years(NamedTuple):
    """Years that are counted exactly: those with no smooth claim, and at most `most_partial` partial ones."""

    most_partial: int
    chance: float
    passing: float  # the chance of such a year whose total passes x
    error: float


@lru_cache(maxsize=256)
def chance_of_passing(parts: tuple[Retained, ...], x: float, inclusive: bool = False) -> Chance:
    """Return P(T > x), or P(T >= x) if `inclusive`, where T sums `of_claim` over the claims of the parts."""
    claim = counted_claim(parts)
    if x < 0 or (x == 0 and inclusive):
        return Chance(1.0)
    any_claim = float(-np.expm1(claim.frequency.log_transform(-1.0)))
    if x == 0 or x == math.inf or any_claim < _NEGLIGIBLE:
        return Chance(any_claim * (x == 0))
    return best_of(_Passing(claim, claim.frequency, x, inclusive).attempts())


class _Passing:
    """A claim is full if it has the greatest size of the atoms, partial if another, and otherwise smooth."""

    def __init__(self, claim: CountedClaim, frequency: Frequency, x: float, inclusive: bool) -> None:
        self.claim, self.frequency, self.x, self.inclusive = claim, frequency, x, inclusive
        sizes, shares = claim.atoms
        self.full, self.partial = Atoms(sizes[-1:], shares[-1:]), Atoms(sizes[:-1], shares[:-1])
        self.full_size, self.full_share = float(sizes[-1:].sum()), float(shares[-1:].sum())
        self.chance_of_atoms = float(np.exp(frequency.log_transform(min(shares.sum(), 1) - 1)))
        # Parts of claims are differences, so their rounding errors are those of the whole claims.
        self.edge = x + SAME_AMOUNT * min(x + claim.last_knot, 1e6 * x) * (-1 if inclusive else 1)

    def attempts(self) -> Iterator[Chance]:
        """Yield ever dearer answers."""
        if self.x < self._range[0] or self.x > self._range[1]:
            yield Chance(self.x < self._range[0])
        years = self._counted(_FEW_PAIRS)
        yield from self._on_lattices(years, _SIZES[:_CHEAP_SIZES])
        if self.claim.is_atomic:
            yield from self._on_every_point()
        if len(self.partial.amounts):
            years = self._counted(_MANY_PAIRS)
        elif years.chance and self.full_size and (count := round(self.x / self.full_size)):
            yield from self._with_one_count_apart(count)
            return
        yield from self._on_lattices(years, _SIZES[_CHEAP_SIZES - 2 :])

    @cached_property
    def _range(self) -> tuple[float, float]:
        """Of the total, if claims are cut off where they pass x by themselves."""
        if self.frequency.mean < _FEW_CLAIMS:
            return 0.0, math.inf
        amounts, weights, beyond = self.claim.nodes(2 * self.x)
        amounts = np.append(np.minimum(amounts, 2 * self.x), 2 * self.x if beyond else 0)
        return range_of_sum(self.frequency, amounts, np.append(weights, beyond), _BELOW_THE_FLOOR)

    def _counted(self, most_pairs: float) -> _Years:
        """Count the years of n partial and m full claims exactly, for as many n as this work allows.

        With the shares p and f of such claims, and K claims in all, those years have the chance
        P(K = n + m) C(n + m, n) p^n f^m. The sum of the partial claims is looked up as that of two halves.
        """
        years = _Years(-1, 0.0, 0.0, 0.0)
        if self.chance_of_atoms < _UNSEEN:
            return years
        counts, log_chances = likely_counts(self.frequency, _NEGLIGIBLE)
        adder, sums = Adder(most_pairs, _NEGLIGIBLE, self.claim.unit), [NOTHING]
        partial_share = float(self.partial.chances.sum())
        one = Atoms(self.partial.amounts, self.partial.chances / (partial_share or 1))
        look_ups = most_pairs * _MOST_LOOK_UPS / _MANY_PAIRS
        with suppress(TooManySums):
            for n in range(counts[-1] + 1 if partial_share else 1):
                m = counts[counts >= n] - n
                logs = special.gammaln(m + n + 1) - special.gammaln(m + 1) - special.gammaln(n + 1)
                logs += special.xlogy(n, partial_share) + special.xlogy(m, self.full_share)
                chances = np.exp(logs + log_chances[counts >= n])
                if len(sums) <= (n + 1) // 2:
                    sums.append(adder.add(sums[-1], one, self.edge, 1.0))
                room = self.edge - m * self.full_size
                matter = (room >= 0) & (chances > _NEGLIGIBLE)
                first, second = sums[n // 2], sums[(n + 1) // 2]
                look_ups -= matter.sum() * len(first.amounts) + len(m)
                if look_ups < 0:
                    break
                below = np.append(0, np.cumsum(second.chances))
                staying = sum(
                    chance * first.chances @ below[second.amounts.searchsorted(most - first.amounts, "right")]
                    for most, chance in zip(room[matter], chances[matter], strict=True)
                )
                total = float(chances.sum())
                years = _Years(n, years.chance + total, years.passing + total - staying, 2 * adder.left_out)
                if self.chance_of_atoms - years.chance < _UNSEEN / 2:
                    break
        return years

    def _lattice(self, size: int) -> Lattice:
        low = self._range[0]
        reach = _ROOM * (self.x - low) + 1e-3 * (min(self._range[1], 2 * self.x) - low)
        return Lattice.over(low, reach, size, self.full_size)

    def _claim_less_one(self, lattice: Lattice) -> np.ndarray:
        """Return the transform of one claim, less 1."""
        return lattice.transform_less_mass(*self.claim.nodes(lattice.largest, lattice.step))

    def _of_all_years(self, lattice: Lattice, claim_less_one: np.ndarray) -> np.ndarray:
        return np.exp(self.frequency.log_transform(claim_less_one) + lattice.s * lattice.origin)

    def _with_exactly(self, lattice: Lattice, these: np.ndarray, others: np.ndarray) -> Iterator[np.ndarray]:
        """Yield the transforms over the years with 0, 1, 2, ... of `these` claims, beside any `others`.

        They are the terms of the Taylor series of G(others + these) about `others`, where G is the
        generating function of the number of claims.
        """
        mean, mixing = self.frequency.mean, self.frequency.mixing
        term = self._of_all_years(lattice, others - 1)
        factor, count = mean * these / (1 + mixing * mean * (1 - others)), 0
        while True:
            yield term
            term = term * factor * ((1 + mixing * count) / (count + 1))
            count += 1

    def _on_lattices(self, years: _Years, sizes: tuple[int, ...]) -> Iterator[Chance]:
        rest = 1 - years.chance
        if rest < _UNSEEN:
            yield Chance(years.passing, abs(rest) + years.error)
        has_steps = self.chance_of_atoms - years.chance > _UNSEEN
        before, is_checked = math.inf, self.frequency.mean >= _FEW_CLAIMS
        for size in sizes:
            lattice = self._lattice(size)
            transform = self._of_all_years(lattice, self._claim_less_one(lattice))
            if years.most_partial >= 0:
                terms = self._with_exactly(
                    lattice, lattice.transform(*self.partial), lattice.transform(*self.full)
                )
                transform -= reduce(np.add, islice(terms, years.most_partial + 1))
            value, error, density = self._read(lattice, transform)
            value += years.passing - years.chance
            if (
                has_steps and self.claim.unit < _NEAR * lattice.step
            ):  # rounded claims make steps too short to see
                error += self.claim.unit * density
            yield Chance(value, error + years.error + (abs(value - before) / 3 if is_checked else 0))
            before = value

    def _with_one_count_apart(self, count: int) -> Iterator[Chance]:
        """Yield answers in which the years with `count` full claims have a lattice of their own.

        Where the density of a claim is infinite at zero, those years crowd just above the total of their
        full claims. What x leaves for the other claims is then a question of the same kind, on a finer scale.
        """
        staying = self._staying_with(count)
        before = math.inf
        for size in _SIZES[_CHEAP_SIZES - 2 :]:
            lattice = self._lattice(size)
            full = lattice.transform(*self.full)
            terms = self._with_exactly(lattice, full, self._claim_less_one(lattice) + 1 - full)
            value, error, _ = self._read(lattice, reduce(np.add, islice(terms, count)))
            value -= staying
            yield Chance(value, error + staying.error + abs(value - before) / 3)
            before = value

    def _staying_with(self, count: int) -> Chance:
        """Return the chance of exactly `count` full claims, with a total that does not pass x.

        With the full claims' size l and rate r, and the common factor Z, that is the mean of
        (Z r)^count / count! times P(T <= x - count l | Z), since one more full claim would pass.
        """
        full = self.frequency._replace(mean=self.frequency.mean * self.full_share)
        weight = math.prod(full.mean * (1 + full.mixing * k) / (k + 1) for k in range(count))
        weighted, room = given_count(self.frequency, count, 0.0), self.x - count * self.full_size
        if room > abs(self.edge - self.x):
            attempts = _Passing(self.claim, weighted, room, self.inclusive).attempts()
            return best_of(Chance(weight * (1 - each), weight * each.error) for each in attempts)
        return Chance(weight * np.exp(weighted.log_transform(-1.0)) * (count * self.full_size <= self.edge))

    def _read(self, lattice: Lattice, transform: np.ndarray) -> tuple[float, float, float]:
        """Return 1 less the transform's mass up to x, its error from atoms and kinks, and the density."""
        above = lattice.survival(transform)
        place = self.x / lattice.step - lattice.origin - 0.5
        first = math.floor(place) - _NEAR
        near = above[first : first + 2 * _NEAR + 2]
        value = float(np.interp(place - first, np.arange(len(near)), near))
        error = float(np.abs(np.diff(near, 2)).max()) + NOISE
        return value, error, abs(float(near[0] - near[-1])) / ((len(near) - 1) * lattice.step)

    def _on_every_point(self) -> Iterator[Chance]:
        """Yield the exact answer, if a lattice can have a point on every multiple of the claims' unit."""
        low, span = self._range[0], common_span(self.claim.atoms.amounts)
        for size in _SIZES:
            lattice = Lattice.over(low, _ROOM * (self.x - low) + span, size)
            if lattice.step <= span:
                lattice = Lattice.with_step(low, span, size)
                above = lattice.survival(self._of_all_years(lattice, self._claim_less_one(lattice)))
                value = float(above[math.floor(self.edge / span) - lattice.origin])
                yield Chance(value, NOISE)
                return
