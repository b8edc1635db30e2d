"""Laplace transforms of a claim size, by quadrature on the real line. One method serves every severity."""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from gridrun.model.severity.base import Severity, gauss_rule

# Within a bin |s y| stays under pi / 2, and the filter removes the terms where it is large. A power of 2.
_TAYLOR_TERMS = 16
_FACTORIALS = np.array([[float(math.factorial(power))] for power in range(_TAYLOR_TERMS)])
_BINS_A_PANEL = 4  # the fastest term turns twice on a panel, which the Gauss rule can follow
_NODES_AT_ONCE = 4096  # their powers stay in cache
_QUADRATURE_LOSS = 2e-14  # a relative gap in the mean up to this is rounding; a larger one is the cut tail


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
    moments = _binned_moments(severity, largest, width, bins)
    place, scale, steps = _constants(terms, damping)
    small_mean = width * float(moments[1, 0])
    # In a large portfolio every digit of the mean counts, so restore those that quadrature lost.
    lost = severity.mean - width * float(np.add.reduce(moments[0] * place + moments[1]))
    small_mean += lost if abs(lost) < _QUADRATURE_LOSS * small_mean else 0
    moments[:2, 0] = 0
    others = float(np.add.reduce(moments[0])) + float(severity.sf(largest))
    moments *= scale
    moments /= _FACTORIALS
    size = np.abs(steps[-1]) ** 2 * moments[2, 0] + (others + np.add.reduce(moments[0]))
    series = np.fft.rfft(moments)
    for step in steps:  # Estrin's scheme: each pass halves the series
        series, upper = series[: len(series) // 2], series[len(series) // 2 :]
        upper *= step
        series += upper
    return ClaimTransform(series[0, :terms] - others, small_mean, size[:terms])


def _binned_moments(severity: Severity, largest: float, width: float, bins: int) -> np.ndarray:
    """For each power and bin, the claims' moment about the bin's middle, in bins. The first is around 0."""
    y, weight, first, even = severity.nodes_and_panels(largest, -width / 2, _BINS_A_PANEL * width)
    moments = np.zeros((_TAYLOR_TERMS, bins))
    if len(even):
        covered = slice(_BINS_A_PANEL * first, _BINS_A_PANEL * (first + len(even)))
        moments[:, covered] = (even @ _moments_of_a_panel(even.shape[1])).reshape(_TAYLOR_TERMS, -1)
    rows = np.arange(0, moments.size, bins)[:, None]
    for start in range(0, len(y), _NODES_AT_ONCE):
        place = y[start : start + _NODES_AT_ONCE] / width
        nearest = np.rint(place)
        powers = _powers(place - nearest, weight[start : start + _NODES_AT_ONCE])
        small = int((nearest > 0).argmax()) if nearest.any() else len(place)  # most are in the first bin
        moments[:, 0] += np.add.reduce(powers[:, :small], axis=1)
        index = rows + nearest[small:].astype(np.intp)
        np.add.at(moments.reshape(-1), index.reshape(-1), powers[:, small:].reshape(-1))
    return moments


def _powers(offset: np.ndarray, weight: np.ndarray | float) -> np.ndarray:
    """weight offset^power, with a row for each power."""
    result = np.empty((_TAYLOR_TERMS, len(offset)))
    result[0], known = weight, 1
    while known < _TAYLOR_TERMS:
        np.multiply(result[:known], offset, out=result[known : 2 * known])
        offset, known = offset * offset, 2 * known
    return result


@cache
def _moments_of_a_panel(order: int) -> np.ndarray:
    """By power, Gauss point and bin: what a unit of weight on that point adds to the bin."""
    place = _BINS_A_PANEL * (gauss_rule(order)[0] + 1) / 2 - 0.5
    nearest = np.rint(place)
    return _powers(place - nearest, 1.0)[..., None] * (nearest[:, None] == np.arange(_BINS_A_PANEL))


@lru_cache(maxsize=8)
def _constants(terms: int, damping: float) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
    """Each bin's number and damping; and -s times a bin's width, to the powers 8, 4, 2 and 1."""
    place = np.arange(2.0 * terms)
    steps = [-(damping + 2j * np.pi * place[: terms + 1]) / len(place)]
    while 2 ** len(steps) < _TAYLOR_TERMS:
        steps.insert(0, steps[0] * steps[0])
    return place, np.exp(-damping * place / len(place)), steps
