"""Approximate sizes of the year's loss: where it starts, how far up it goes, and the scale of its errors.

They are needed before any inversion, to choose the windows. Bounds and approximations will do. For a
moderate tail they come from a claim's first two moments, and otherwise from claims that are rounded up to a
geometric grid of sizes. Sizes on that grid are in mean claims.
"""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from gridrun.model.portfolio import Portfolios
from gridrun.model.severity.base import Continuous, Severity

_LOG_CHANCE_BELOW_FLOOR = -50.0  # 2e-22, far under the rounding error of any probability in a window
# Per mean claim. They cover the best rate in Chernoff's bound for 1e-2 to 1e15 claims a year.
_CHERNOFF_RATES = 2.0 ** (np.arange(-50, 14) / 2)

# Within these bounds the variance does not come from the far tail, so it is a fair guide to a year's spread.
_MODERATE_TAIL_INDEX, _MODERATE_CV = 2.5, 3

_SIZES_AN_OCTAVE = 8  # a bound can afford claims that are 9% too large
_OCTAVES_BELOW_MEAN = 12  # where the grid starts
_GRID_BLOCK = 256  # grids are made in multiples of this many sizes, so nearly all severities share one
_SIXTEENTH_OF_MEAN = 8 * _SIZES_AN_OCTAVE  # its index; smaller claims add little to a finite variance
_NEGLIGIBLE_SHARE_OF_MEAN = 1e-9  # leaving it out moves the floor by less than an sd of any portfolio
_NEGLIGIBLE_CHANCE = 1e-24  # rarer claims do not show in any portfolio


def floor(portfolios: Portfolios) -> np.ndarray:
    """Return the floor of each loss X: an amount that X falls short of with negligible chance, or zero.

    Chernoff's bound says that P(X <= x) <= exp(sx) E exp(-sX) for every rate s > 0. So the chance is at
    most p for

        x = (log p - log E exp(-sX)) / s,

    and the floor is the greatest such x over a grid of rates. Windows start there, so their cost does
    not grow with the portfolio. See "The window" in the manual's Method.
    """
    log_chance_of_no_claim = portfolios.frequency.log_transform(-1.0)
    if np.all(log_chance_of_no_claim > _LOG_CHANCE_BELOW_FLOOR):
        return np.zeros_like(portfolios.mean)
    less_one = _bound_on_transform(portfolios)
    bounds = (_LOG_CHANCE_BELOW_FLOOR - portfolios.frequency.log_transform(less_one)) / _CHERNOFF_RATES
    return np.maximum(bounds.max(axis=1, keepdims=True), 0) * portfolios.mean_claim


def upper_spread(portfolios: Portfolios, chance: float, normal_score: float) -> np.ndarray:
    """Return about how far above its mean m each loss goes with the given `chance`.

    A year gets there by one large claim y, or by many claims. The result combines the two as

        sqrt((z sd + v m z^2 / 3)^2 + y^2).

    Here z is the `normal_score` to go by, and y the claim that comes with that chance in a year. Unless the
    tail is moderate, the sd is that of the loss with claims limited to y, so it is always finite. The term
    with the common factor's variance v is the Cornish-Fisher term for the skewness of that factor.
    """
    frequency, mean_claim = portfolios.frequency, portfolios.mean_claim
    # If any claim at all is about as rare as `chance`, a fairly large one is taken. It is never zero.
    chance_per_claim = np.minimum(chance / frequency.mean, 0.3 * portfolios.chance_of_claim)
    large_claim = portfolios.claim_exceeded_with(chance_per_claim)
    large_claim = np.maximum(large_claim, 1e-6 * mean_claim)
    mean_square, is_moderate = portfolios.mean_square_claim.copy(), _are_moderate(portfolios)
    if not is_moderate.all():
        limit = (large_claim / mean_claim)[~is_moderate]
        limited = portfolios[~is_moderate].apply(_limited_mean_square, limit)
        mean_square[~is_moderate] = limited * mean_claim[~is_moderate] ** 2
    variance = frequency.mean * mean_square + frequency.factor_variance * portfolios.mean**2
    skewness_term = frequency.factor_variance * portfolios.mean * normal_score**2 / 3
    return np.hypot(normal_score * np.sqrt(variance) + skewness_term, large_claim)


def error_scale(portfolios: Portfolios) -> np.ndarray:
    """Return what errors in money are measured against: the sd, or if that is infinite a like spread."""
    sd = portfolios.sd
    if np.isfinite(sd).all():
        return sd
    return np.where(np.isfinite(sd), sd, upper_spread(portfolios, chance=0.01, normal_score=1))


def _are_moderate(portfolios: Portfolios) -> np.ndarray:
    """Return which rows have a density with a moderate tail."""
    has_density = portfolios.column(lambda severity: isinstance(severity, Continuous))
    is_light = has_density & (portfolios.tail_index > _MODERATE_TAIL_INDEX)
    varies_little = portfolios.mean_square_claim <= (1 + _MODERATE_CV**2) * portfolios.mean_claim**2
    return (is_light & varies_little)[:, 0]


def _bound_on_transform(portfolios: Portfolios) -> np.ndarray:
    """Return an upper bound of E exp(-sY) - 1 at each rate s, for a claim Y in mean claims.

    Of all claims with mean 1 and mean square q, the one that is either 0 or q has the greatest transform,
    since the parabola that meets exp(-sy) at 0 and touches it at q lies above it. So the bound is

        (exp(-sq) - 1) / q.

    Where the tail is not moderate, E[exp(-sY) - 1 + sY] on the grid, less s E Y, is much the better bound.
    """
    is_moderate = _are_moderate(portfolios)
    bound = np.empty((len(is_moderate), len(_CHERNOFF_RATES)))
    q = portfolios.mean_square_claim[is_moderate] / portfolios.mean_claim[is_moderate] ** 2
    bound[is_moderate] = np.expm1(-_CHERNOFF_RATES * q) / q
    if not is_moderate.all():
        others = portfolios[~is_moderate]
        share_of_mean = others.column(lambda severity: _rounded_up(severity).share_of_mean)
        convex_part = others.column(_mean_convex_part)[:, 0]
        bound[~is_moderate] = np.minimum(convex_part - _CHERNOFF_RATES * share_of_mean, 0)
    return bound


def _mean_convex_part(severity: Severity) -> np.ndarray:
    """Return an upper bound of E[exp(-sY) - 1 + sY] at each rate s, over the claims on the grid.

    The function rises with Y, so rounding claims up can only raise it.
    """
    chances = _rounded_up(severity).chances
    return chances @ _grid(len(chances)).convex_part


def _limited_mean_square(severity: Severity, limit: np.ndarray) -> np.ndarray:
    """Return about E min(Y, limit)^2 for each limit, with the claim Y and the limit in mean claims."""
    chances = _rounded_up(severity).chances
    limited_sizes = np.minimum(_grid(len(chances)).sizes, limit[:, None])
    return np.add.reduce(chances * np.square(limited_sizes), axis=1)


class _RoundedClaims(NamedTuple):
    chances: np.ndarray  # of each size on the grid
    share_of_mean: float  # that these claims hold before rounding, at least; the rarest are left out


@lru_cache(maxsize=256)
def _rounded_up(severity: Severity) -> _RoundedClaims:
    """Return the claims rounded up to the grid."""
    least_size = severity.mean * 2.0**-_OCTAVES_BELOW_MEAN
    if isinstance(severity, Continuous) and severity.tail_index > 2:
        # With a finite variance the survival function is enough, and is quicker than a quadrature.
        greatest_size = max(severity.rarest_that_counts, severity.mean)
        chances = np.zeros(math.ceil(_SIZES_AN_OCTAVE * math.log2(greatest_size / least_size)) + 1)
        survival = severity.sf(severity.mean * _grid(len(chances)).sizes[_SIXTEENTH_OF_MEAN:])
        chances[_SIXTEENTH_OF_MEAN] = 1 - survival[0]
        np.subtract(survival[:-1], survival[1:], out=chances[_SIXTEENTH_OF_MEAN + 1 :])
        # By Cauchy and Schwarz, E[Y; Y > y] is at most sqrt(P(Y > y) E Y^2).
        share_left_out = math.sqrt(survival[-1] * severity.moment(2)) / severity.mean
        if share_left_out < _NEGLIGIBLE_SHARE_OF_MEAN:
            return _RoundedClaims(chances, 1 - share_left_out)

    sizes, weights = severity.nodes(float(severity.isf(_NEGLIGIBLE_CHANCE)))
    index = np.ceil(_SIZES_AN_OCTAVE * np.log2(np.maximum(sizes / least_size, 1)))
    share_of_mean = min(float(np.add.reduce(sizes * weights)) / severity.mean, 1)
    return _RoundedClaims(np.bincount(index.astype(np.intp), weights), share_of_mean)


class _Grid(NamedTuple):
    sizes: np.ndarray
    convex_part: np.ndarray  # exp(-sy) - 1 + sy, by size y and rate s


@lru_cache(maxsize=1024)
def _grid(count: int) -> _Grid:
    """Return the first `count` sizes of the grid."""
    sizes, convex_part = _whole_grid(_GRID_BLOCK * math.ceil(count / _GRID_BLOCK))
    return _Grid(sizes[:count], convex_part[:count])


@cache
def _whole_grid(count: int) -> _Grid:
    sizes = 2.0 ** (np.arange(count) / _SIZES_AN_OCTAVE - _OCTAVES_BELOW_MEAN)
    sy = sizes[:, None] * _CHERNOFF_RATES
    # For a small sy the difference would cancel, so the first term of its series takes its place.
    return _Grid(sizes, np.where(sy < 1e-4, np.minimum(sy, 1) ** 2 / 2, np.expm1(-sy) + sy))
