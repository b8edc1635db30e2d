"""The transform of the net loss at a few frequencies, by a short descent of the tower.

The claim sizes are cut into ranges, which are bands with yearly terms or the gaps between them. Given the
common factor Z, the numbers of claims in the ranges are independent and Poisson. A range with the rate c has
n claims with the chance exp(-Z c) Z^n c^n / n!.

The descent is that of `tower`, but it leaves exp(-Z c) Z^n to the end. So it holds, for each number m of
claims above some size, the sum of c^n / n! ... times the transform, over all ways to have m such claims.

Few m need to be held. Once the claims above a size spend the terms of all lower bands by themselves, the rest
of the year is an ordinary compound sum. Those years are settled at once, in closed form.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from gridrun.engines.tower.counts import chances_from_zero
from gridrun.engines.tower.net_portfolio import NetPortfolio
from gridrun.engines.tower.pool import LAST_PIECE, Band, Pool
from gridrun.engines.tower.smooth import TooRough
from gridrun.engines.tower.smooth.band_claim import BandClaim
from gridrun.engines.tower.smooth.band_transform import BandTransform, panels_of
from gridrun.engines.tower.smooth.frequencies import Frequencies

_MOST_COUNTS = 400  # of the claims in one range. With more, c^n / n! could leave the range of floats
_MOST_VALUES = 2**20  # in the transforms of one range: with more, a lattice is as quick


class _Below(NamedTuple):
    """What the claims below some size add to the net loss, if the claims above it spend all their terms."""

    exponent: np.ndarray  # their rate times their transform less 1
    per_claim_above: float = 0.0  # what each claim above adds in the bands below
    constant: float = 0.0  # what those bands add besides
    claims_to_spend: int = 0  # so many claims above do spend the terms


class _SizeRange(NamedTuple):
    """A range of claim sizes, and what lies below it."""

    band: BandTransform | None  # None in a gap
    rate: float  # of the claims in the range
    rate_from_start: float  # of those in it or above it
    # The rate times the transform of a claim's net_of_claim. For a band it is the `rate_from_start`.
    of_a_claim: np.ndarray
    below: _Below


def net_transform(
    portfolio: NetPortfolio,
    claims: Mapping[Band, BandClaim],
    frequencies: Frequencies,
    floor: float,
    negligible: float,
) -> tuple[np.ndarray, float]:
    """Return the transform of the net loss less the `floor`, and the error of a probability from the bands.

    At most one pool may have yearly terms. `claims` are those of its bands.
    """
    s, factor = frequencies.s, portfolio.frequency._replace(mean=1.0)
    # The bands come first, since they may prove too rough.
    within = {band: BandTransform(claim, band, frequencies) for band, claim in claims.items()}
    small = sum(frequencies.of_claims_less_one(pool, 0.0, pool.large_from) for pool in portfolio.pools)
    assert isinstance(small, np.ndarray)
    tower = next((pool for pool in portfolio.pools if pool.yearly_bands), None)
    if tower is None:
        return np.exp(factor.log_transform(small) + s * (floor - portfolio.constant)), 0.0

    transform, error = np.zeros_like(s), 0.0
    above = np.ones((1, len(s)), complex)  # a row for each m
    below_all = _Below(small, constant=portfolio.constant - floor)
    for each in reversed(_ranges(tower, within, frequencies, below_all)):
        count = len(chances_from_zero(factor._replace(mean=each.rate), negligible))
        if count > _MOST_COUNTS or count * above.size > _MOST_VALUES:
            raise TooRough
        terms = _poisson_terms(each.of_a_claim, count)[:, None] * above  # by n, m and frequency
        if each.band:
            of_band, band_error = each.band.given_counts(count, len(above), negligible)
            terms *= of_band
            error += band_error * each.rate_from_start
        by_count = np.zeros((count + len(above) - 1, len(s)), complex)
        for m in range(len(above)):
            by_count[m : m + count] += terms[:, m]
        above, spent = by_count[: each.below.claims_to_spend], by_count[each.below.claims_to_spend :]
        if len(spent):
            transform += _settled(spent, each, s, factor.factor_variance)
    return transform, error


def _ranges(
    tower: Pool, within: Mapping[Band, BandTransform], frequencies: Frequencies, below: _Below
) -> list[_SizeRange]:
    """Return the ranges of the large claims from the bottom up. `below` is what lies under them all."""
    s, ranges = frequencies.s, []
    bands = tower.yearly_bands
    for band, next_start in zip(bands, [*(each.start for each in bands[1:]), math.inf], strict=True):
        from_start, from_top, from_next = (
            tower.count_above(size).mean for size in (band.start, band.top, next_start)
        )
        of_a_claim = from_start * np.exp(-s * float(tower.net_of_claim(band.start)))
        ranges.append(_SizeRange(within[band], from_start - from_top, from_start, of_a_claim, below))
        _, constant = band.linearised(LAST_PIECE)
        below = _Below(
            exponent=_exponent_with(ranges[-1], of_a_claim * within[band].once_spent, s),
            per_claim_above=below.per_claim_above + band.net.slopes[-1] * band.width,
            constant=below.constant + constant,
            claims_to_spend=max(below.claims_to_spend, panels_of(band)),
        )
        if (rate := from_top - from_next) > 0:
            of_a_claim = frequencies.of_claims_less_one(tower, band.top, next_start) + rate
            ranges.append(_SizeRange(None, rate, from_top, of_a_claim, below))
            if next_start < math.inf:
                below = below._replace(exponent=_exponent_with(ranges[-1], of_a_claim, s))
    return ranges


def _exponent_with(new: _SizeRange, of_a_claim: np.ndarray, s: np.ndarray) -> np.ndarray:
    """Return the exponent of the claims below a range and in it. Each of the latter fills the lower bands."""
    return new.below.exponent + of_a_claim * np.exp(-s * new.below.per_claim_above) - new.rate


def _poisson_terms(x: np.ndarray, count: int) -> np.ndarray:
    """Return a row x^n / n! for each n under `count`."""
    factors = x * (1 / np.maximum(np.arange(count), 1))[:, None]
    factors[0] = 1
    return np.cumprod(factors, axis=0, out=factors)


def _settled(spent: np.ndarray, reached: _SizeRange, s: np.ndarray, variance: float) -> np.ndarray:
    """Return the transform over the years whose k claims in or above a range spend the lower bands' terms.

    `spent` has a row for each such k. Each is multiplied by exp(-s (constant + k per_claim_above)), and by
    the mean of Z^k exp(-Z q), where q is the rate of those claims less the exponent of the others. Without a
    common factor that mean is exp(-q). With one of the variance v, it is

        (1 + v) (1 + 2 v) ... (1 + (k - 1) v) / (1 + v q)^(k + 1 / v).
    """
    exponent, per_claim_above, constant, first = reached.below
    q = reached.rate_from_start - exponent
    log_first = -s * (constant + first * per_claim_above)
    if not (variance or per_claim_above):
        return np.exp(log_first - q) * spent.sum(axis=0)
    factors = np.empty_like(spent)  # from each k to the next
    factors[1:] = np.exp(-s * per_claim_above) / (1 + variance * q)
    if variance:
        factors[1:] *= 1 + variance * np.arange(first, first + len(spent) - 1)[:, None]
        log_product = sum(math.log1p(variance * j) for j in range(first))
        factors[0] = np.exp(log_first + log_product - (first + 1 / variance) * special.log1p(variance * q))
    else:
        factors[0] = np.exp(log_first - q)
    return (np.cumprod(factors, axis=0, out=factors) * spent).sum(axis=0)
