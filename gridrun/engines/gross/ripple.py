"""A bound on the ripples in the loss's density that are too fine for a Fourier series to see.

When claims cluster on multiples of one length, so does the year's loss. Its transform dies away, and then
revives at the frequency 2 pi / length. No test on the terms of a shorter series can notice that, so the
revival is bounded from the severity itself. See "Ripples" in the manual's Method.

The bound rests on the gap E(1 - cos wY) of a claim Y at an angular frequency w. It is near 1 where claims
are well spread over the wave, and 0 where all are multiples of its length.
"""

import math
from functools import lru_cache

import numpy as np

from gridrun.model.portfolio import Portfolios
from gridrun.model.severity.base import Severity
from gridrun.model.severity.mixture import Mixture

# For a narrow density or a cap.
NEAR_HARMONIC = np.linspace(0.7, 1.3, 49)[:, None]  # a skewed density revives a little off 2 pi / length
MARGIN = 0.8  # on the least gap at those frequencies, for what lies between them
_NEGLIGIBLE_GAP = 1e-13  # what one node adds to a gap, if it is far under that of the narrowest density

# For observed claims.
_FFT_POINTS = 2**19  # one FFT takes a few milliseconds, and spans over a thousandfold in frequency
_TURN_BETWEEN_SAMPLES = 0.4  # in radians, of the largest claim from one sampled frequency to the next
_FREQUENCY_RANGES = 96  # in one FFT, each about a tenth wide

# For a severity that has a smooth tail beyond its rough part.
_CHERNOFF_RATES = np.geomspace(0.01, 30, 24)  # per largest rough claim
_END_OF_A_LINE = 1e-40  # whatever its cap, a line ends where its claims are this rare; no window goes so far
_WELL_PAST = 2  # times the longest ripple; a density that reaches so far spans a whole wave


def ripple(portfolios: Portfolios, resolved: np.ndarray, lowest: np.ndarray, order: int = 1) -> np.ndarray:
    """Return how far ripples of frequencies from `resolved` up can move a quantile that is above `lowest`.

    With n claims a year and a gap g at frequency w, the loss's transform there has a size of at most
    A = exp(-n g), or the like under a common factor. The density then ripples by up to 2 A times itself.
    Integrating divides that by w, so a quantile moves by up to 2 A / w. The result is twice this,

        4 A / w^order,

    at the worst frequency. With `order` 2, and times the density, it is how far a limited mean can move.
    The portfolios must share one severity.
    """
    severity, claim_count = portfolios.severity, portfolios.frequency
    if severity.observed:
        frequency, gap = _gaps_of_observed_claims(severity)
        # The last range of frequencies has no upper end, so some of it is always unresolved.
        frequency = np.where(frequency == frequency[-1], np.maximum(frequency, resolved), frequency)
    else:
        frequency, gap = _gaps_at_clusters(severity)
    unresolved = frequency >= resolved
    if not unresolved.any():
        return np.zeros_like(claim_count.mean)

    if not severity.has_atoms and len(severity.clusters) == 1:
        # A far loss takes many claims or one large one, and either smooths it.
        claim_count = claim_count._replace(mean=np.maximum(claim_count.mean, lowest / (2 * severity.mean)))
    amplitude = np.exp(claim_count.log_transform(-gap))
    if _largest_rough_claim(severity) < min(severity.largest, lowest.min()):
        # Only the years without a larger claim ripple. A window ends at three times its start, at most.
        amplitude *= np.maximum(_rough_share(portfolios, lowest), _rough_share(portfolios, 3 * lowest))
    return (4 * amplitude * unresolved / frequency**order).max(axis=1, keepdims=True)


@lru_cache(maxsize=256)
def _gaps_at_clusters(severity: Severity) -> tuple[np.ndarray, np.ndarray]:
    """Return the frequency 2 pi / length for each size at which claims cluster, and the least gap near it.

    No claim adds less than zero to a gap, so leaving some out keeps it a lower bound.
    """
    gaps = []
    for length in severity.clusters:
        sizes, weights = severity.nodes(min(severity.largest, 16 * length), length)
        matters = weights * np.square(sizes / length) > _NEGLIGIBLE_GAP
        # 1 - cos a is 2 t^2 / (1 + t^2) with t = tan(a / 2), and NumPy's tangent is the quicker.
        tangent_squared = np.square(np.tan(np.pi / length * NEAR_HARMONIC * sizes[matters]))
        half_gaps = (tangent_squared / (1 + tangent_squared)) @ weights[matters]
        gaps.append(half_gaps.min() * 2)
    return 2 * np.pi / np.array(severity.clusters), MARGIN * np.array(gaps)


@lru_cache(maxsize=256)
def _gaps_of_observed_claims(severity: Severity) -> tuple[np.ndarray, np.ndarray]:
    """Return the upper ends of ranges of frequency, and a lower bound of the gap on each range.

    Observed claims may cluster on any length, so all frequencies are searched. One FFT reaches only so far
    beyond the frequency of its largest claim. So each further pass leaves out the larger claims, which
    keeps the bound valid, until it has come down to the median. A last entry stands for all that lies
    beyond.
    """
    largest = float(severity.isf(0.0 if severity.largest < math.inf else 1e-4))
    median = float(severity.isf(0.5 * severity.sf(0.0)))
    first_sample = math.ceil(math.pi / _TURN_BETWEEN_SAMPLES)  # where the largest claim is half a wave
    frequencies, gaps = [], []
    while True:
        spacing, sampled = _sampled_gaps(severity, largest)
        starts = np.unique(np.geomspace(first_sample, len(sampled) - 1, _FREQUENCY_RANGES).astype(np.intp))
        frequencies.append(spacing * np.append(starts[1:], len(sampled)))
        gaps.append(np.minimum.reduceat(sampled, starts))
        if largest <= median:
            break
        next_largest = median if largest <= 16 * median else max(largest / 1024, 4 * median)
        first_sample = max(first_sample, int(len(sampled) * next_largest / largest))  # where this pass ended
        largest = next_largest

    # Claims that are rounded to a unit never smooth that unit. Any others may hide a finer one.
    highest_searched = frequencies[-1][-1]
    frequency_of_unit = 2 * np.pi / severity.span if severity.span else np.inf
    last_gap = _gap_at_the_unit(severity) if frequency_of_unit < highest_searched else 0.0
    last_frequency = min(highest_searched, frequency_of_unit)
    return np.append(np.concatenate(frequencies), last_frequency), np.append(np.concatenate(gaps), last_gap)


def _sampled_gaps(severity: Severity, largest: float) -> tuple[float, np.ndarray]:
    """Return a spacing d, and a lower bound of the gap within d / 2 of each frequency 0, d, 2 d, ...

    The claims up to `largest` are rounded to a grid, and one FFT gives their gaps. The root of a gap is the
    root mean square of |1 - exp(iwY)| / sqrt(2), and so obeys the triangle inequality. It changes by at
    most (d / 2) sqrt(E Y^2 / 2) between the samples. Rounding each claim by up to r changes it by at most
    w r / sqrt(2). Both are taken off.
    """
    sizes, weights = severity.nodes(largest, largest / 4096, 2)
    period = 2 * np.pi * largest / _TURN_BETWEEN_SAMPLES
    mass = np.bincount(np.rint(sizes / period * _FFT_POINTS).astype(np.intp), weights)
    gap = mass.sum() - np.fft.rfft(mass, _FFT_POINTS).real[: _FFT_POINTS // 8]
    between_samples = np.pi / period * math.sqrt((weights * sizes * sizes).sum() / 2)
    by_rounding = np.arange(len(gap)) * (np.pi / _FFT_POINTS / 2**0.5)
    least_root = np.sqrt(np.maximum(gap, 0)) - between_samples - by_rounding
    return 2 * np.pi / period, np.maximum(least_root, 0) ** 2


def _gap_at_the_unit(severity: Severity) -> float:
    """Return a lower bound of the gap at the frequency 2 pi / span. Only claims with a density add to it."""
    if severity.atomic:
        return 0.0
    sizes, weights = severity.nodes(math.inf)
    # Quadrature cannot follow the waves among large claims, so no node counts for more than their mean, 1.
    return float((weights * np.minimum(1 - np.cos(2 * np.pi * sizes / severity.span), 1)).sum())


@lru_cache(maxsize=256)
def _largest_rough_claim(severity: Severity) -> float:
    """Return the size above which a claim has a density so wide that it smooths the rest of its year.

    Among several lines, that is well past the end of every line that has atoms or a narrow density.
    """
    if not isinstance(severity, Mixture):
        return severity.rough_up_to
    rippling = (line for line in severity.parts if line.rough or line.clusters)
    with np.errstate(over="ignore"):
        ends = [min(_largest_rough_claim(line), float(line.isf(_END_OF_A_LINE))) for line in rippling]
    return min(_WELL_PAST * max(ends, default=math.inf), severity.rough_up_to)


def _rough_share(portfolios: Portfolios, x: np.ndarray) -> np.ndarray:
    """Return about the greatest share of the density at x that comes from years with only rough claims.

    By Chernoff's bound, such a year passes x with a chance of at most M(r) exp(-rx), where M(r) is the mean
    of exp(rX) over those years. A factor 1 + rx allows for their density falling faster than the others'.
    The least of these bounds is set against the chance of one claim that passes x by itself.
    """
    severity, claim_count = portfolios.severity, portfolios.frequency
    rate, less_one = _rough_generating_function(severity)
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        log_bounds = claim_count.log_transform(less_one) - rate * x + np.log1p(rate * x)
        bound = np.exp(np.fmin.reduce(log_bounds, axis=1, keepdims=True))
        chance_of_large_claim = -np.expm1(claim_count.log_transform(-severity.sf(x)))
        return np.fmin(bound / chance_of_large_claim, 1)


@lru_cache(maxsize=256)
def _rough_generating_function(severity: Severity) -> tuple[np.ndarray, np.ndarray]:
    """Return some rates r, and at each E[exp(rY); Y is at most the largest rough claim] - 1."""
    largest = _largest_rough_claim(severity)
    sizes, weights = severity.nodes(largest)
    rate = _CHERNOFF_RATES / largest
    return rate, (weights * np.exp(rate[:, None] * sizes)).sum(axis=1) - 1
