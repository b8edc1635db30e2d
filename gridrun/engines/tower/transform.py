"""The transform of the whole net loss, from the towers, the claims below them, and the year tables.

Here a tower is a pool that has bands with yearly terms. A large claim is one that reaches the lowest such
band of its pool, and any other claim is small. The descent in `tower` deals with the large claims. The small
ones are an ordinary compound sum. See "Down the tower" and "Several lines" in the manual's page "Method".
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from gridrun.engines.tower.bounds import claims_to_pass
from gridrun.engines.tower.budget import check_budget
from gridrun.engines.tower.counts import likely_counts, log_binomial_coefficient
from gridrun.engines.tower.lattice import DAMPING, Lattice
from gridrun.engines.tower.net_portfolio import NetPortfolio
from gridrun.engines.tower.pool import LAST_PIECE, Pool
from gridrun.engines.tower.tower import TransformsByCount, descend
from gridrun.engines.tower.whole_total import is_mapped_whole, transform_of_whole_total
from gridrun.model.frequency import Frequency

_MOST_LOG_GROWTH = 4  # exp of this may multiply the rounding error of two sums that cancel
_LOG_LOST_IN_ROUNDING = -40.0  # a value of a transform this far under its first is lost in rounding


def net_transform(portfolio: NetPortfolio, lattice: Lattice, negligible: float) -> np.ndarray:
    """Return the transform of the net loss less the lattice's origin.

    Each year table is independent of all else, so its transform is one more factor. So is that of a pool
    whose total is mapped as a whole.
    """
    are_independent = len(portfolio.pools) == 1 or not portfolio.frequency.cv
    mapped = [pool for pool in portfolio.pools if are_independent and is_mapped_whole(pool)]
    if others := [pool for pool in portfolio.pools if pool not in mapped]:
        transform = _transform_of_pools(others, lattice, negligible)
    else:
        transform = np.exp(lattice.s * lattice.origin)
    for pool in mapped:
        transform *= transform_of_whole_total(pool, lattice)
    for table in portfolio.net_of_tables:
        transform *= lattice.transform(table.amounts, table.chances)
    return transform


def _transform_of_pools(pools: Sequence[Pool], lattice: Lattice, negligible: float) -> np.ndarray:
    """Return the transform of the pools' net loss less the lattice's origin."""
    towers = [pool for pool in pools if pool.yearly_bands]
    if len(towers) == 1 and (few := _few_claims_in_lowest_band(towers[0], lattice, negligible)) is not None:
        return _with_lowest_band_linearised(pools, towers[0], few, lattice, negligible)
    small_claims = _SmallClaims(pools, lattice)
    large_claims = [
        descend(tower, tower.large_from, small_claims.short_lattice, negligible) for tower in towers
    ]
    return small_claims.added_to(large_claims, sum(pool.constant for pool in pools), negligible)


class _SmallClaims:
    """The compound sum of the small claims of all pools. A common factor ties it to the number of large ones.

    Let A(s) be the sum over the pools of the claim rate times E[exp(-s net_of_claim(Y)) - 1; Y is small].
    Given the common factor Z, the small claims have the transform exp(Z A). Given k large claims, which come
    at the rate c, a factor of variance v is still Gamma. Averaged over it, the transform is

        exp((1 + v k) L),    with    L = -log(1 - v A / (1 + v c)) / v.

    Without a common factor it is exp(A), whatever k.
    """

    def __init__(self, pools: Sequence[Pool], lattice: Lattice) -> None:
        exponent = sum(
            pool.portfolio.frequency.mean
            * lattice.transform_less_one(*pool.nodes(0.0, pool.large_from, lattice.largest, lattice.step))
            for pool in pools
        )
        factor = Frequency(1.0, pools[0].portfolio.frequency.cv)
        self._variance = factor.factor_variance
        self._large_counts = [pool.count_above(pool.large_from) for pool in pools if pool.yearly_bands]
        large_rate = sum(count.mean for count in self._large_counts)
        log_transform = factor.log_transform(exponent / (1 + self._variance * large_rate))

        # Many small claims smooth the loss, so that their transform dies away, and the more so if k > 0. The
        # towers are then needed at the first few frequencies only.
        is_lost = log_transform.real < log_transform[0].real + _LOG_LOST_IN_ROUNDING
        frequencies = int(np.flatnonzero(~is_lost)[-1]) + 1
        self.short_lattice = replace(lattice, frequencies=frequencies)
        self._log_transform, self._full_length = log_transform[:frequencies], len(log_transform)

    def added_to(
        self, large_claims: Sequence[TransformsByCount], constant: float, negligible: float
    ) -> np.ndarray:
        """Return the transform of the small claims, the large ones and a constant, less the origin."""
        result, lattice = np.zeros(self._full_length, complex), self.short_lattice
        if not all(len(tower.counts) for tower in large_claims):
            return result  # every year lies past the lattice
        # The constant's whole steps only move the origin. The rest of it is shared between points.
        whole_steps, part_of_a_step = divmod(constant / lattice.step, 1)
        log_shift = lattice.s * (lattice.origin - whole_steps)
        if self._variance and large_claims:
            transform = self._under_a_common_factor(large_claims, log_shift, negligible)
        else:  # all parts are independent
            transform = np.exp(self._log_transform + log_shift)
            for tower in large_claims:
                transform *= np.exp(tower.log_chances) @ tower.transforms
        if part_of_a_step:
            transform = transform * lattice.transform_of_amount(part_of_a_step * lattice.step)
        result[: len(transform)] = transform
        return result

    def _under_a_common_factor(
        self, large_claims: Sequence[TransformsByCount], log_shift: np.ndarray, negligible: float
    ) -> np.ndarray:
        """Return the sum over k of P(k) F_k exp((1 + v k) L + log_shift), for the towers' transforms F_k."""
        large, count = large_claims[0], self._large_counts[0]
        for other, other_count in zip(large_claims[1:], self._large_counts[1:], strict=True):
            large, count = _as_one_tower(large, count, other, other_count, negligible)
        # The sum is a polynomial in exp(v L), and is taken by Horner's rule.
        total, per_claim = np.zeros_like(self._log_transform), np.exp(self._log_transform * self._variance)
        for chance, transform in zip(np.exp(large.log_chances[::-1]), large.transforms[::-1], strict=True):
            total = total * per_claim + chance * transform
        total *= np.exp(self._log_transform * (1 + self._variance * large.least_count) + log_shift)
        return total


def _as_one_tower(
    first: TransformsByCount,
    first_count: Frequency,
    second: TransformsByCount,
    second_count: Frequency,
    negligible: float,
) -> tuple[TransformsByCount, Frequency]:
    """Return the transforms of two towers together, given the number of claims that reach either.

    Given k such claims, the number m in the first tower is binomial, whatever the common factor. So the
    transform is the sum over m + n = k of B(m | k) F_m G_n, for the two towers' transforms F and G. The
    second result is the distribution of k.
    """
    together = first_count._replace(mean=first_count.mean + second_count.mean)
    counts, log_chances = likely_counts(together, negligible)
    possible = counts <= first.counts.max(initial=0) + second.counts.max(initial=0)
    counts, log_chances = counts[possible], log_chances[possible]
    length = first.transforms.shape[1]
    check_budget(values=len(counts) * length, products=len(first.counts) * second.transforms.size)

    result = TransformsByCount(counts, log_chances, np.zeros((len(counts), length), complex))
    first_share = first_count.mean / (together.mean or 1)
    for m, transform in zip(first.counts.tolist(), first.transforms, strict=True):
        likely = np.isin(m + second.counts, counts)
        n = second.counts[likely]
        log_binomial = log_binomial_coefficient(m, n)
        log_binomial += special.xlogy(m, first_share) + special.xlog1py(n, -first_share)
        rows = m + n - result.least_count
        result.transforms[rows] += np.exp(log_binomial)[:, None] * second.transforms[likely] * transform
    return result, together


# A shortcut. Under a common factor the number of large claims ranges widely, and a descent needs a row for
# each. But the terms of the lowest band are spent in every year that has more than a few.


def _few_claims_in_lowest_band(tower: Pool, lattice: Lattice, negligible: float) -> int | None:
    """Return a number of claims that surely spends the lowest band's terms, or None if the shortcut is bad.

    It is worth taking if that number is under half of a high count. It is safe unless linearising lowers the
    loss so far that the damping, in reverse, magnifies the rounding errors of two sums that must cancel.
    """
    band, (severity, frequency) = tower.yearly_bands[0], tower.portfolio
    few = claims_to_pass(band.terms_end, *band.claims(severity).all_nodes, negligible)
    high_count = tower.count_above(band.start).mean * (1 + 30 * frequency.factor_variance)
    lowered_by = tower.constant - tower.linearised(band, LAST_PIECE).constant
    log_growth = DAMPING * lowered_by / (lattice.period * lattice.step)
    return few if few < high_count / 2 and log_growth < _MOST_LOG_GROWTH else None


def _with_lowest_band_linearised(
    pools: Sequence[Pool], tower: Pool, few: int, lattice: Lattice, negligible: float
) -> np.ndarray:
    """Return the pools' transform, by first assuming that the terms of the lowest band are always spent.

    That is wrong only in the years with fewer than `few` large claims. So over those years the assumed
    transform is taken off, and the true one is added.
    """
    small_claims = _SmallClaims(pools, lattice)

    def over_years_with_few(version: Pool, constant: float) -> np.ndarray:
        large_claims = descend(version, tower.large_from, small_claims.short_lattice, negligible, few)
        return small_claims.added_to([large_claims], constant, negligible)

    linearised = tower.linearised(tower.yearly_bands[0], LAST_PIECE)
    constant = sum(pool.constant for pool in pools)
    true = over_years_with_few(tower, constant)
    assumed = over_years_with_few(linearised, constant - (tower.constant - linearised.constant))
    assumed_pools = [linearised if pool is tower else pool for pool in pools]
    return _transform_of_pools(assumed_pools, lattice, negligible) + (true - assumed)
