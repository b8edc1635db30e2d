"""Laplace transforms of a claim size, by quadrature on the real line. One method serves every severity."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gridrun.model.portfolio import Portfolios
from gridrun.model.severity.base import Severity

_TAYLOR_TERMS = (
    18  # within a bin |s y| stays under pi / 2, and the filter removes the terms where it is large
)
_LOG_CHANCE_BELOW_FLOOR = -50.0  # 2e-22: far under the rounding error of any probability in the window
_QUADRATURE_LOSS = 2e-14  # a relative gap in the mean up to this is rounding; a larger one is the cut tail
_RATES = 2.0 ** (np.arange(-50, 14) / 2)  # per mean claim: Chernoff's best rate for 1e-2 to 1e15 claims
_RUNGS_AN_OCTAVE, _OCTAVES_BELOW_MEAN = 8, 12  # a bound can afford claims that are 9% too large


class ClaimTransform(NamedTuple):
    """E exp(-sY) - 1 at s = (damping + 2 pi i k) / period, split as `rest` - s `small_mean`.

    Many small claims give a large linear term that only moves the loss. Kept apart, it cancels no digits.
    """

    rest: np.ndarray
    small_mean: float
    size: np.ndarray  # of the terms summed in `rest`, which sets its rounding error


@lru_cache(maxsize=512)
def claim_transform(
    severity: Severity, period: float, terms: int, damping: float, largest: float
) -> ClaimTransform:
    """The transform for k < terms. Claims above `largest` count as infinite.

    Claims are binned, each bin keeps its moments, and one FFT a moment sums the Taylor series.
    """
    bins = 2 * terms
    width = period / bins
    y, weight = severity.nodes(largest, 4 * width)
    index = np.rint(y / width).astype(np.intp)
    offset = y / width - index
    small_mean = float((weight * y)[index == 0].sum())
    # In a large portfolio every digit of the mean counts, so restore those that quadrature lost.
    lost = severity.mean - float((weight * y).sum())
    small_mean += lost if abs(lost) < _QUADRATURE_LOSS * small_mean else 0
    moments = np.empty((_TAYLOR_TERMS, bins))
    for power in range(_TAYLOR_TERMS):
        moments[power] = np.bincount(index, weight, bins)
        weight = weight * offset / (power + 1)
    small = moments[:, 0].copy()
    small[:2] = moments[:, 0] = 0
    others = moments[0].sum() + float(severity.sf(largest))
    used = int(largest / width) + 2
    moments[:, :used] *= np.exp(-damping * np.arange(used) / bins)
    series = np.fft.rfft(moments)[:, :terms] + small[:, None]
    step = -(damping + 2j * np.pi * np.arange(terms)) / bins
    rest = series[-1]
    for coefficient in series[-2::-1]:
        rest = rest * step + coefficient
    size = others + moments[0].sum() + np.abs(step) ** 2 * small[2]
    return ClaimTransform(rest - others, small_mean, size)


def floor(portfolios: Portfolios) -> np.ndarray:
    """A loss that is undershot with negligible probability (Chernoff's bound), or zero."""
    rate, transform_less_one = _real_transform(portfolios.severity)
    bounds = (_LOG_CHANCE_BELOW_FLOOR - portfolios.frequency.log_transform(transform_less_one)) / rate
    return np.maximum(bounds.max(axis=1, keepdims=True), 0)


def limited_square(severity: Severity, limit: np.ndarray) -> np.ndarray:
    """Roughly E min(Y, limit)^2, which is finite for any tail."""
    y, weight, _ = _coarse(severity)
    return (weight * np.minimum(y, limit) ** 2).sum(axis=1, keepdims=True)


@lru_cache(maxsize=256)
def _real_transform(severity: Severity) -> tuple[np.ndarray, np.ndarray]:
    """An upper bound of E exp(-sY) - 1 on a ladder of real s."""
    y, weight, mean_beyond = _coarse(severity)
    rate = _RATES / severity.mean
    z = rate[:, None] * y
    # For a small z the series takes the place of a difference that would cancel.
    convex_part = (np.where(z < 1e-4, z * z / 2, np.expm1(-z) + z) * weight).sum(axis=1)
    return rate, np.minimum(convex_part + rate * (mean_beyond - severity.mean), 0)


@lru_cache(maxsize=256)
def _coarse(severity: Severity) -> tuple[np.ndarray, np.ndarray, float]:
    """Claims rounded up to a short geometric ladder, and the share of the mean beyond its end."""
    y, weight = severity.nodes(float(severity.isf(1e-24)))  # rarer claims do not show in any portfolio
    octaves = np.log2(np.maximum(y / severity.mean, 2.0**-_OCTAVES_BELOW_MEAN))
    lowest = _RUNGS_AN_OCTAVE * _OCTAVES_BELOW_MEAN
    mass = np.bincount(np.ceil(_RUNGS_AN_OCTAVE * octaves).astype(np.intp) + lowest, weight)
    ladder = severity.mean * 2.0 ** ((np.arange(len(mass)) - lowest) / _RUNGS_AN_OCTAVE)
    return ladder, mass, max(severity.mean - float((y * weight).sum()), 0)
