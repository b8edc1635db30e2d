"""Ripples too fine for a Fourier series to see.

When claims cluster on multiples of one length, the transform dies away and then revives at that
frequency. No test on the terms kept can notice it, so the revival is bounded from the severity itself.
"""

import math
from functools import lru_cache

import numpy as np

from gridrun.model.portfolio import Portfolios
from gridrun.model.severity.base import Severity
from gridrun.model.severity.mixture import Mixture

_SAMPLES = 2**19  # one FFT of a few milliseconds, which spans over a thousandfold in frequency
_SAMPLE_STEP = 0.4  # radians that the largest claim turns between two sampled frequencies
_GROUPS = 96  # bands of frequency, each about a tenth wide
_TRIFLE = 1e-13  # what a claim adds to a gap, if it is far under that of the narrowest density
_RATES = np.geomspace(0.01, 30, 24)  # for Chernoff's bound, per largest claim
_NEVER = 1e-40  # a line ends, whatever its cap, where its claims are this rare: no window goes so deep
_WELL_PAST = 2  # times the longest ripple: a density that reaches so far spans its period
NEAR_HARMONIC = np.linspace(0.7, 1.3, 49)[:, None]  # a skewed density revives a little off 2 pi / length
MARGIN = 0.8  # on the least gap found, for what lies between those frequencies


def ripple(portfolios: Portfolios, resolved: np.ndarray, lowest: np.ndarray, order: int = 1) -> np.ndarray:
    """How far the frequencies above `resolved` can move a quantile that lies above `lowest`.

    With `order` 2: how far they can move a limited mean, over the density there.
    """
    severity, counts = portfolios.severity, portfolios.frequency
    frequency, gap = _observed_gaps(severity) if severity.observed else _first_harmonics(severity)
    if severity.observed:  # its last band has no end
        frequency = np.where(frequency == frequency[-1], np.maximum(frequency, resolved), frequency)
    unseen = frequency >= resolved
    if not unseen.any():
        return np.zeros_like(portfolios.frequency.mean)
    if not severity.has_atoms and len(severity.clusters) == 1:
        # A far loss takes many claims or one large one, and either smooths it.
        counts = counts._replace(mean=np.maximum(counts.mean, lowest / (2 * severity.mean)))
    amplitude = np.exp(counts.log_transform(-gap))
    if _rough_up_to(severity) < min(severity.largest, lowest.min()):
        # A window reaches three times as far as it starts, at most.
        amplitude *= np.maximum(*(_rough_share(portfolios, x) for x in (lowest, 3 * lowest)))
    return (4 * amplitude * unseen / frequency**order).max(axis=1, keepdims=True)


@lru_cache(maxsize=256)
def _rough_up_to(severity: Severity) -> float:
    """Return the size above which a claim has a density so wide that it smooths the rest of its year.

    Among several lines, that is well past the end of every line that has atoms or a narrow density.
    """
    if not isinstance(severity, Mixture):
        return severity.rough_up_to
    rough = (part for part in severity.parts if part.rough or part.clusters)
    with np.errstate(over="ignore"):
        ends = [min(_rough_up_to(part), float(part.isf(_NEVER))) for part in rough]
    return min(_WELL_PAST * max(ends, default=math.inf), severity.rough_up_to)


def _rough_share(portfolios: Portfolios, x: np.ndarray) -> np.ndarray:
    """A bound on the share of the density at x that comes from years with no claim in the smooth tail."""
    severity, counts = portfolios.severity, portfolios.frequency
    rate, less_one = _rough_transform(severity)
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        # Chernoff's bound for those years, against the chance of one claim that passes x by itself.
        log_density = np.fmin.reduce(
            counts.log_transform(less_one) - rate * x + np.log1p(rate * x), axis=1, keepdims=True
        )
        return np.fmin(np.exp(log_density) / -np.expm1(counts.log_transform(-severity.sf(x))), 1)


@lru_cache(maxsize=256)
def _rough_transform(severity: Severity) -> tuple[np.ndarray, np.ndarray]:
    """Rates r, and E[exp(rY); Y is no claim of the smooth tail] - 1."""
    y, weight = severity.nodes(_rough_up_to(severity))
    rate = _RATES / _rough_up_to(severity)
    return rate, (weight * np.exp(rate[:, None] * y)).sum(axis=1) - 1


@lru_cache(maxsize=256)
def _first_harmonics(severity: Severity) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies, and E(1 - cos wY) near them, for a narrow density and for a cap."""
    lengths, gaps = severity.clusters, []
    for length in lengths:
        y, weight = severity.nodes(min(severity.largest, 16 * length), length)
        counts = weight * np.square(y / length) > _TRIFLE  # leaving out claims keeps the bound valid
        square = np.square(np.tan(np.pi / length * NEAR_HARMONIC * y[counts]))  # quicker than the cosine
        gaps.append((square / (1 + square) @ weight[counts]).min() * 2)
    return 2 * np.pi / np.array(lengths), MARGIN * np.array(gaps)


def _off_the_unit(severity: Severity) -> float:
    """At most E(1 - cos wY) at the span's own frequency, to which only claims with a density add."""
    y, weight = severity.nodes(math.inf)
    # Quadrature cannot follow the waves of a large claim, so no point counts for more than their mean.
    return float((weight * np.minimum(1 - np.cos(2 * np.pi * y / severity.span), 1)).sum())


@lru_cache(maxsize=256)
def _observed_gaps(severity: Severity) -> tuple[np.ndarray, np.ndarray]:
    """Bands of frequency, each with a lower bound of E(1 - cos wY) on it."""
    frequencies, gaps = [], []
    largest = float(severity.isf(0.0 if severity.largest < math.inf else 1e-4))
    typical = float(severity.isf(0.5 * severity.sf(0.0)))
    first = math.ceil(math.pi / _SAMPLE_STEP)
    while True:
        # Leaving out larger claims keeps the bound valid, and lets each pass reach finer ripples.
        y, weight = severity.nodes(largest, largest / 4096, 2)
        period = 2 * np.pi * largest / _SAMPLE_STEP
        mass = np.bincount(np.rint(y / period * _SAMPLES).astype(np.intp), weight)
        gap = mass.sum() - np.fft.rfft(mass, _SAMPLES).real[: _SAMPLES // 8]
        # The square root of the gap is a norm, so rounded claims and unsampled frequencies cost this much.
        index = np.arange(len(gap))
        unsampled = np.pi / period * math.sqrt((weight * y * y).sum() / 2)
        gap = (
            np.maximum(np.sqrt(np.maximum(gap, 0)) - unsampled - index * (np.pi / _SAMPLES / 2**0.5), 0) ** 2
        )
        starts = np.unique(np.geomspace(first, len(gap) - 1, _GROUPS).astype(np.intp))
        frequencies.append(2 * np.pi / period * np.append(starts[1:], len(gap)))
        gaps.append(np.minimum.reduceat(gap, starts))
        if largest <= typical:
            break
        smaller = typical if largest <= 16 * typical else max(largest / 1024, 4 * typical)
        first, largest = max(first, int(len(gap) * smaller / largest)), smaller
    # Rounded claims never smooth the unit that they are rounded to. Any others may hide a finer one.
    last = min(frequencies[-1][-1], 2 * np.pi / severity.span if severity.span else np.inf)
    rounded = last < frequencies[-1][-1] and not severity.atomic
    return np.append(np.concatenate(frequencies), last), np.append(
        np.concatenate(gaps), _off_the_unit(severity) if rounded else 0
    )
