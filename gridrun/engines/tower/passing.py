"""The chance that a compound sum T passes an amount x, however near x lies to an atom of T.

A lattice smears each atom over a few points, so it cannot tell on which side of x the atom lies. So the years
that make the heavy atoms are taken off the lattice and counted exactly. The lattice is left with the other
years, whose survival function is continuous, or nearly so.

A claim is of one of three kinds. It is full if its amount is the greatest atom, as when it fills a layer. It
is partial if its amount is another atom, as that of an observed claim is. Otherwise it is smooth. The atoms
of T are the years without a smooth claim.

See "The chances" in the manual's page "Method".
"""

import math
from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from gridrun.engines.tower.bounds import range_of_sum
from gridrun.engines.tower.chance import Chance, best_of
from gridrun.engines.tower.counted_claim import CountedClaim, counted_claim
from gridrun.engines.tower.counts import given_other_claims, likely_counts, log_binomial_coefficient
from gridrun.engines.tower.lattice import NOISE, Lattice
from gridrun.engines.tower.listing.sums import ZERO, Adder, TooManySums
from gridrun.engines.tower.pool import SAME_AMOUNT, Pool
from gridrun.model.frequency import Frequency
from gridrun.model.severity.empirical import common_span
from gridrun.model.years import Atoms

_PERIODS = tuple(2**power for power in (12, 14, 16, 18, 20))  # of the lattices
_FIRST_PERIODS, _LATER_PERIODS = _PERIODS[:3], _PERIODS[1:]  # before and after more is taken off the lattice
_OVERSHOOT = 1.06  # a lattice is this much longer than it takes to reach x
_NEAR = 5  # points to each side within which an atom or a kink disturbs the lattice
_MANY_CLAIMS = 20  # a year. So many can blur an atom until only the change between two lattices shows it.

_NEGLIGIBLE = 1e-13  # the chance of a number of claims, or of a sum, that is left out
_LIGHT_ATOMS = 1e-9  # atoms that have no more chance than this in all may stay on the lattice
_BEFORE_THE_LATTICE = 1e-18  # the chance of a total before the lattice's start, which undamping magnifies

_FEW_PAIRS, _MANY_PAIRS = 5e4, 6e6  # the work that listing may take: at first, and if that was not enough
_MOST_LOOK_UPS = 2e7  # of a listed sum in another list, for `_MANY_PAIRS`


@lru_cache(maxsize=256)
def chance_of_passing(pools: tuple[Pool, ...], x: float, inclusive: bool = False) -> Chance:
    """Return P(T > x), or P(T >= x) if `inclusive`, where T sums net_of_claim over the pools' claims."""
    claim = counted_claim(pools)
    if x < 0 or (x == 0 and inclusive):
        return Chance(1.0)
    any_claim = float(-np.expm1(claim.frequency.log_transform(-1.0)))
    if x == 0:
        return Chance(any_claim)
    if x == math.inf or any_claim < _NEGLIGIBLE:
        return Chance(0.0)
    return best_of(_Passing(claim, claim.frequency, x, inclusive).attempts())


class _CountedYears(NamedTuple):
    """The years that are counted exactly: with no smooth claim, and at most `most_partial` partial ones."""

    most_partial: int = -1  # at -1 there are none
    chance: float = 0.0  # of such a year
    passing: float = 0.0  # the chance of such a year whose total passes x
    error: float = 0.0


class _Reading(NamedTuple):
    """What a lattice shows at x."""

    above: float  # 1 less the mass up to x
    error: float  # from atoms and kinks nearby
    density: float


class _Passing:
    """The question whether the sum of `frequency` such claims passes x."""

    def __init__(self, claim: CountedClaim, frequency: Frequency, x: float, inclusive: bool) -> None:
        self._claim, self._frequency, self._x, self._inclusive = claim, frequency, x, inclusive
        amounts, shares = claim.atoms
        self._full, self._partial = Atoms(amounts[-1:], shares[-1:]), Atoms(amounts[:-1], shares[:-1])
        self._full_size = float(amounts[-1]) if len(amounts) else 0.0
        self._full_share = float(shares[-1]) if len(amounts) else 0.0
        self._chance_of_no_smooth_claim = float(np.exp(frequency.log_transform(min(shares.sum(), 1) - 1)))
        # A total passes x if it is above the threshold, which allows for rounding. Parts of claims are
        # differences, so their rounding errors are those of the whole claims.
        rounding = SAME_AMOUNT * min(x + claim.last_knot, 1e6 * x)
        self._threshold = x - rounding if inclusive else x + rounding

    def attempts(self) -> Iterator[Chance]:
        """Yield ever dearer answers."""
        least, greatest = self._range
        if self._x < least:
            yield Chance(1.0)
        elif self._x > greatest:
            yield Chance(0.0)
        counted = self._count_years(_FEW_PAIRS)
        yield from self._with_the_rest_on_lattices(counted, _FIRST_PERIODS)
        if self._claim.is_atomic:
            yield from self._with_a_point_on_every_total()
        if len(self._partial.amounts):
            yield from self._with_the_rest_on_lattices(self._count_years(_MANY_PAIRS), _LATER_PERIODS)
        elif counted.chance and self._full_size and (nearest := round(self._x / self._full_size)):
            yield from self._with_one_count_apart(nearest)
        else:
            yield from self._with_the_rest_on_lattices(counted, _LATER_PERIODS)

    @cached_property
    def _range(self) -> tuple[float, float]:
        """The least and the greatest likely total. Claims are capped at 2 x, which passes x all the same."""
        if self._frequency.mean < _MANY_CLAIMS:
            return 0.0, math.inf
        cap = 2 * self._x
        amounts, weights, beyond = self._claim.nodes(cap)
        amounts = np.append(np.minimum(amounts, cap), cap if beyond else 0)
        return range_of_sum(self._frequency, amounts, np.append(weights, beyond), _BEFORE_THE_LATTICE)

    # The years that are counted exactly

    def _count_years(self, most_pairs: float) -> _CountedYears:
        """Count the years of n partial and m full claims exactly, for as many n as this work allows.

        With the shares p and f of such claims, and K claims in all, those years have the chance
        P(K = n + m) C(n + m, n) p^n f^m. The sum of the n partial claims is that of two halves. Only the
        halves are listed, and one is looked up in the other.
        """
        years = _CountedYears()
        if self._chance_of_no_smooth_claim < _LIGHT_ATOMS:
            return years
        counts, log_chances = likely_counts(self._frequency, _NEGLIGIBLE)
        partial_share = float(self._partial.chances.sum())
        one_partial = Atoms(self._partial.amounts, self._partial.chances / (partial_share or 1))
        sums = [ZERO]  # of 0, 1, 2, ... partial claims
        adder = Adder(most_pairs, _NEGLIGIBLE, self._claim.unit)
        look_ups_left = most_pairs * _MOST_LOOK_UPS / _MANY_PAIRS

        for n in range(counts[-1] + 1 if partial_share else 1):
            m = counts[counts >= n] - n
            log_shares = log_binomial_coefficient(m, n)
            log_shares += special.xlogy(n, partial_share) + special.xlogy(m, self._full_share)
            chances = np.exp(log_shares + log_chances[counts >= n])
            left_for_partial = self._threshold - m * self._full_size
            may_stay = (left_for_partial >= 0) & (chances > _NEGLIGIBLE)

            if len(sums) <= (n + 1) // 2:
                try:
                    sums.append(adder.add(sums[-1], one_partial, self._threshold, chance=1.0))
                except TooManySums:
                    break
            half, other_half = sums[n // 2], sums[(n + 1) // 2]
            look_ups_left -= may_stay.sum() * len(half.amounts) + len(m)
            if look_ups_left < 0:
                break

            staying = _chance_of_staying(half, other_half, left_for_partial[may_stay], chances[may_stay])
            chance = float(chances.sum())
            error = 2 * adder.left_out  # each half may lack that much
            years = _CountedYears(n, years.chance + chance, years.passing + chance - staying, error)
            if self._chance_of_no_smooth_claim - years.chance < _LIGHT_ATOMS / 2:
                break
        return years

    # Three ways to an answer

    def _with_the_rest_on_lattices(
        self, counted: _CountedYears, periods: tuple[int, ...]
    ) -> Iterator[Chance]:
        """Yield answers that add the counted years to the others, which are read off finer lattices."""
        chance_of_rest = 1 - counted.chance
        if chance_of_rest < _LIGHT_ATOMS:
            yield Chance(counted.passing, abs(chance_of_rest) + counted.error)
        rest_has_atoms = self._chance_of_no_smooth_claim - counted.chance > _LIGHT_ATOMS
        previous = math.inf
        for period in periods:
            lattice = self._lattice(period)
            transform = self._of_all_years(lattice, self._claim_less_one(lattice))
            if counted.most_partial >= 0:
                partial, full = lattice.transform(*self._partial), lattice.transform(*self._full)
                transform -= self._of_years_with_fewer(counted.most_partial + 1, partial, full, lattice)
            above, error, density = self._read(lattice, transform)
            value = above + (counted.passing - counted.chance)
            if rest_has_atoms and self._claim.unit < _NEAR * lattice.step:
                error += self._claim.unit * density  # rounded claims make steps that are too short to see
            error += counted.error
            if self._frequency.mean >= _MANY_CLAIMS:
                error += abs(value - previous) / 3
            yield Chance(value, error)
            previous = value

    def _with_a_point_on_every_total(self) -> Iterator[Chance]:
        """Yield the exact answer, if all amounts are multiples of a unit that can be a lattice's step."""
        (least, _), unit = self._range, common_span(self._claim.atoms.amounts)
        for period in _PERIODS:
            if Lattice.over(least, _OVERSHOOT * (self._x - least) + unit, period).step <= unit:
                lattice = Lattice.with_step(least, unit, period)
                above = lattice.survival(self._of_all_years(lattice, self._claim_less_one(lattice)))
                yield Chance(float(above[math.floor(self._threshold / unit) - lattice.origin]), NOISE)
                return

    def _with_one_count_apart(self, full_count: int) -> Iterator[Chance]:
        """Yield answers in which the years with this many full claims, which come nearest to x, stand apart.

        Where the density of a claim is infinite at zero, those years crowd just above the total of their
        full claims, closer than the lattice's step. Years with more full claims all pass x, and those with
        fewer are read off the lattice.
        """
        staying = self._staying_with(full_count)
        previous = math.inf
        for period in _LATER_PERIODS:
            lattice = self._lattice(period)
            full = lattice.transform(*self._full)
            others = self._claim_less_one(lattice) + 1 - full
            reading = self._read(lattice, self._of_years_with_fewer(full_count, full, others, lattice))
            value = reading.above - staying
            yield Chance(value, reading.error + staying.error + abs(value - previous) / 3)
            previous = value

    def _staying_with(self, k: int) -> Chance:
        """Return the chance of exactly k full claims, with a total that does not pass x.

        With the full claims' size l and rate r, and the common factor Z, that is the mean of
        (Z r)^k / k! times P(T <= x - k l | Z), since one more full claim would pass. Weighted by Z^k, the
        factor is Gamma again. So this is a question of the same kind, on the finer scale of x - k l.
        """
        rate, variance = self._frequency.mean * self._full_share, self._frequency.factor_variance
        weight = math.prod(rate * (1 + variance * j) / (j + 1) for j in range(k))  # E (Z r)^k / k!
        weighted = given_other_claims(self._frequency, k, 0.0)
        left_for_others = self._x - k * self._full_size
        if left_for_others > abs(self._threshold - self._x):
            attempts = _Passing(self._claim, weighted, left_for_others, self._inclusive).attempts()
            return best_of(Chance(weight * (1 - passing), weight * passing.error) for passing in attempts)
        if k * self._full_size <= self._threshold:  # the year stays if it has no other claim
            return Chance(weight * np.exp(weighted.log_transform(-1.0)))
        return Chance(0.0)

    # Lattices and transforms. Each transform of years is that of their total less the lattice's origin.

    def _lattice(self, period: int) -> Lattice:
        least, greatest = self._range
        length = _OVERSHOOT * (self._x - least) + 1e-3 * (min(greatest, 2 * self._x) - least)
        return Lattice.over(least, length, period, self._full_size)

    def _claim_less_one(self, lattice: Lattice) -> np.ndarray:
        """Return the transform of one claim, less 1."""
        return lattice.transform_less_one(*self._claim.nodes(lattice.largest, lattice.step))

    def _of_all_years(self, lattice: Lattice, claim_less_one: np.ndarray) -> np.ndarray:
        """Return G(f), for a claim's transform f and the generating function G of the number of claims."""
        return np.exp(self._frequency.log_transform(claim_less_one) + lattice.s * lattice.origin)

    def _of_years_with_fewer(
        self, fewer_than: int, these: np.ndarray, others: np.ndarray, lattice: Lattice
    ) -> np.ndarray:
        """Return the transform over the years with fewer than so many of `these` claims, beside any `others`.

        Each of the two is one claim's transform over that kind only. The years with j of these claims have
        the transform t_j, the j-th summand of the Taylor series of G(others + these) about `others`. With
        the mean count c and the common factor's variance v, t_0 = G(others) and

            t_(j + 1) = t_j c these (1 + v j) / ((1 + v c (1 - others)) (j + 1)).
        """
        mean, variance = self._frequency.mean, self._frequency.factor_variance
        total = summand = self._of_all_years(lattice, others - 1)
        ratio = mean * these / (1 + variance * mean * (1 - others))
        for j in range(fewer_than - 1):
            summand = summand * ratio * ((1 + variance * j) / (j + 1))
            total = total + summand
        return total

    def _read(self, lattice: Lattice, transform: np.ndarray) -> _Reading:
        """Return the interpolated value at x. Its error is the greatest second difference nearby."""
        place = self._x / lattice.step - lattice.origin - 0.5
        first = math.floor(place) - _NEAR
        near = lattice.survival(transform)[first : first + 2 * _NEAR + 2]
        return _Reading(
            above=float(np.interp(place - first, np.arange(len(near)), near)),
            error=float(np.abs(np.diff(near, 2)).max()) + NOISE,
            density=abs(float(near[0] - near[-1])) / ((len(near) - 1) * lattice.step),
        )


def _chance_of_staying(a: Atoms, b: Atoms, limits: np.ndarray, chances: np.ndarray) -> float:
    """Return the sum of chance x P(A + B <= limit) over the limits, for independent A and B."""
    b_at_most = np.append(0, np.cumsum(b.chances))
    return sum(
        chance * a.chances @ b_at_most[b.amounts.searchsorted(limit - a.amounts, "right")]
        for limit, chance in zip(limits, chances, strict=True)
    )
