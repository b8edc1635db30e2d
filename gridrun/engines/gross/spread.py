"""Rough sizes of a loss, for choosing windows and measuring errors."""

import math
from functools import cache, lru_cache

import numpy as np

from gridrun.model.portfolio import Portfolios
from gridrun.model.severity.base import Continuous, Severity

_LOG_CHANCE_BELOW_FLOOR = -50.0  # 2e-22: far under the rounding error of any probability in the window
_RATES = 2.0 ** (np.arange(-50, 14) / 2)  # per mean claim: Chernoff's best rate for 1e-2 to 1e15 claims
_RUNGS_AN_OCTAVE, _OCTAVES_BELOW_MEAN = 8, 12  # a bound can afford claims that are 9% too large
_RUNGS_AT_ONCE = 256  # nearly all severities end within the first so many, and so share one ladder
_LUMPED = 8 * _RUNGS_AN_OCTAVE  # lowest rungs, to a 16th of the mean: they add little to a finite variance
_PAST_THE_LADDER = 1e-9  # the share of the mean that may be left out: under an sd of any portfolio


def floor(portfolios: Portfolios) -> np.ndarray:
    """A loss that is undershot with negligible probability (Chernoff's bound), or zero."""
    if np.all(portfolios.frequency.log_transform(-1.0) > _LOG_CHANCE_BELOW_FLOOR):  # the chance of no claim
        return np.zeros_like(portfolios.mean)
    convex_part = portfolios.column(lambda severity: (mass := _coarse(severity)[0]) @ _ladder(mass)[1])[:, 0]
    # An upper bound of E exp(-sY) - 1 at each rate.
    less_one = np.minimum(convex_part - _RATES * portfolios.column(lambda each: _coarse(each)[1]), 0)
    bounds = (_LOG_CHANCE_BELOW_FLOOR - portfolios.frequency.log_transform(less_one)) / _RATES
    return np.maximum(bounds.max(axis=1, keepdims=True), 0) * portfolios.mean_claim


def upper_spread(portfolios: Portfolios, chance: float, score: float) -> np.ndarray:
    """Roughly how far above its mean the loss goes with the given chance."""
    # The claim that comes with that chance; if claims are rarer still, a fairly large one; and never zero.
    level = np.minimum(chance / portfolios.frequency.mean, 0.3 * portfolios.chance_of_claim)
    large_claim = portfolios.apply(lambda severity, p: severity.isf(p), level)
    large_claim = np.maximum(large_claim, 1e-6 * portfolios.mean_claim)
    square = portfolios.apply(_limited_square, large_claim / portfolios.mean_claim) * portfolios.mean_claim**2
    variance = portfolios.frequency.mean * square + portfolios.frequency.mixing * portfolios.mean**2
    large_year = portfolios.frequency.mixing * portfolios.mean * score**2 / 3
    return np.hypot(score * np.sqrt(variance) + large_year, large_claim)


def error_scale(portfolios: Portfolios) -> np.ndarray:
    """What errors in money are measured against: the standard deviation, if there is one."""
    sd = portfolios.sd
    return sd if np.isfinite(sd).all() else np.where(np.isfinite(sd), sd, upper_spread(portfolios, 0.01, 1))


def _limited_square(severity: Severity, limit: np.ndarray) -> np.ndarray:
    """Roughly E min(Y, limit)^2, which is finite for any tail. Sizes are in mean claims."""
    mass = _coarse(severity)[0]
    return np.add.reduce(mass * np.square(np.minimum(_ladder(mass)[0], limit[:, None])), axis=1)


@lru_cache(maxsize=256)
def _coarse(severity: Severity) -> tuple[np.ndarray, float]:
    """The chance of each rung that claims are rounded up to, and the share of the mean that they hold."""
    lowest = severity.mean * 2.0**-_OCTAVES_BELOW_MEAN
    if isinstance(severity, Continuous) and severity.tail_index > 2:  # then it needs no quadrature
        top = max(severity.rarest_that_counts, severity.mean)
        mass = np.zeros(math.ceil(_RUNGS_AN_OCTAVE * math.log2(top / lowest)) + 1)
        above = severity.sf(severity.mean * _ladder(mass)[0][_LUMPED:])
        mass[_LUMPED] = 1 - above[0]
        np.subtract(above[:-1], above[1:], out=mass[_LUMPED + 1 :])
        # By Cauchy and Schwarz, larger claims hold at most this share of the mean.
        if (beyond := math.sqrt(above[-1] * severity.moment(2)) / severity.mean) < _PAST_THE_LADDER:
            return mass, 1 - beyond
    y, weight = severity.nodes(float(severity.isf(1e-24)))  # rarer claims do not show in any portfolio
    rung = np.ceil(_RUNGS_AN_OCTAVE * np.log2(np.maximum(y / lowest, 1)))
    return np.bincount(rung.astype(np.intp), weight), min(float(np.add.reduce(y * weight)) / severity.mean, 1)


def _ladder(mass: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each rung y in mean claims, and exp(-sy) - 1 + sy on it at each rate s."""
    sizes, convex_part = _long_ladder(_RUNGS_AT_ONCE * math.ceil(len(mass) / _RUNGS_AT_ONCE))
    return sizes[: len(mass)], convex_part[: len(mass)]


@cache
def _long_ladder(rungs: int) -> tuple[np.ndarray, np.ndarray]:
    sizes = 2.0 ** (np.arange(rungs) / _RUNGS_AN_OCTAVE - _OCTAVES_BELOW_MEAN)
    z = sizes[:, None] * _RATES
    # For a small z the series takes the place of a difference that would cancel.
    return sizes, np.where(z < 1e-4, np.minimum(z, 1) ** 2 / 2, np.expm1(-z) + z)
