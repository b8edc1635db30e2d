"""Inversion on a lattice, for atoms and kinks. It is exact when all claims lie on the lattice."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from gridrun.model.aggregate.panels import Panels, shift_of_quantile, widen
from gridrun.model.aggregate.runs import Runs, runs_of
from gridrun.model.aggregate.window import Series, Window, survival_series
from gridrun.model.polynomials import ROUNDING, TINY
from gridrun.model.portfolio import Portfolios
from gridrun.model.severity.base import Severity

_ON_A_POINT = 1e-9  # of a cell: closer than this to a lattice point, a claim is off it by rounding alone
_OFF_THE_LINE = 0.5  # in cells: how far a run's straight line may move a quantile
USUAL_ERROR = 1 + _OFF_THE_LINE  # of a quantile for observed claims, in cells
_LEAST_FURTHER = 2**0.5 - 1  # the coarser lattice adds at least twice the variance, if it adds any
_LOW_TERMS = 2048  # past these, a difference from 1 has so little weight that its lost digits do not show
_TERMS_AT_ONCE = 8192  # their temporaries stay in the processor's cache

Allowed = Callable[[np.ndarray], np.ndarray]  # the error of a quantile, at each loss


class _Cells(NamedTuple):
    """The survival function on consecutive cells of a lattice."""

    first: int  # the number of the first, counted from zero loss
    width: float
    survival: np.ndarray
    noise: np.ndarray  # the error from rounding and wrap-around


def invert(portfolio: Portfolios, window: Window, width: float, allowed: Allowed | None = None) -> Panels:
    """Panels for one loss, from a lattice whose cells have about this width.

    For observed claims, fewer panels are kept where more than the usual error of a quantile is `allowed`.
    """
    allowed = allowed or (lambda x: np.full(len(x), USUAL_ERROR * width))
    severity, span = portfolio.severity, portfolio.severity.span
    if 2 * span > width and severity.atomic:
        cells = _invert(portfolio, window, _masses(severity, window, span)[0], span, 1)
        # Steps that are finer than was asked for need not be kept one by one.
        runs = _runs(cells, allowed if span < width else None)
        return _panels(cells, runs, np.where(runs.drop > 0, 0.5, 0), 0.0)

    # The error is read off a lattice twice as coarse. Both have a point on every atom if they
    # can, and otherwise on the heaviest.
    if span <= width and severity.observed:
        y, weight = severity.nodes(window.largest_claim)
        span = float(y[np.argmax(weight * (y > width))]) if len(y) else 0
    cell = span / math.ceil(span / (2 * width)) / 2 if span > width else width
    mass, variance = _masses(severity, window, cell)
    fine = _invert(portfolio, window, mass, cell, 2)
    coarse = _invert(portfolio, window, _halved(mass), 2 * cell, 1).survival
    change = (fine.survival[::2] + fine.survival[1::2]) / 2 - coarse
    if not severity.observed:
        return _kinked(fine, change)
    # Sharing spreads an atom, and mostly twice as far on the coarser lattice. If less, the two differ less.
    further = math.sqrt(1 + mass[1::2].sum() / max(variance, TINY)) - 1
    return _staircase(fine, _runs(fine, allowed), coarse, change, 1 / min(max(further, _LEAST_FURTHER), 1))


def _runs(cells: _Cells, allowed: Allowed | None) -> Runs:
    def slack(numbers: np.ndarray) -> np.ndarray:
        if allowed is None:
            return np.zeros(len(numbers))
        return np.maximum(allowed((cells.first + numbers) * cells.width) / cells.width - 1, _OFF_THE_LINE)

    return runs_of(cells.survival, cells.noise, slack)


def _staircase(fine: _Cells, runs: Runs, coarse: np.ndarray, change: np.ndarray, factor: float) -> Panels:
    """Each fall is as uncertain as its place differs between the lattices, and by at least a cell."""
    survival, last = fine.survival, runs.first + runs.length - 1
    fall = survival[last] - survival[np.minimum(last + 1, len(survival) - 1)]
    coarse_edge = 2 * np.searchsorted(-np.minimum.accumulate(coarse), fall / 2 - survival[last])
    moved = np.where((runs.drop > 0) | (fall > fine.noise[last]), np.abs(coarse_edge - last - 1), 0)
    # A sloping run has quantiles all along it, so the fall before it counts too.
    moved = factor * np.maximum(moved, np.append(0, moved[:-1]) * (runs.drop > 0))
    drift = np.maximum.reduceat(np.abs(np.cumsum(change)), runs.first // 2)
    return _panels(fine, runs, np.maximum(moved, 1), widen(2 * drift + np.abs(fall) / 4, 2))


def _panels(cells: _Cells, runs: Runs, moved: np.ndarray, local_error: np.ndarray | float) -> Panels:
    """A panel for each run. The errors of the lattice itself are given in cells."""
    sloped = runs.drop > 0
    off_the_line = np.divide(runs.miss * runs.length, runs.drop, out=np.zeros(len(sloped)), where=sloped)
    noise = np.maximum(cells.noise[runs.first], cells.noise[runs.first + runs.length - 1])
    return Panels(
        (cells.first + runs.first) * cells.width,
        runs.length * cells.width,
        np.stack([runs.mean + runs.drop / 2, -runs.drop]) if sloped.any() else runs.mean[None],
        noise + np.where(sloped, 0, runs.miss),
        (moved + off_the_line) * cells.width,
        (local_error + sloped * (runs.miss * runs.length / 2 + runs.drop / runs.length / 8)) * cells.width,
    )


def _kinked(fine: _Cells, change: np.ndarray) -> Panels:
    """From cell averages. The slope is from the side that bends less, which has no jump or kink."""
    first, width, survival, noise = fine
    falls = np.pad(-np.diff(survival), 2, mode="edge")
    bends = np.abs(np.diff(falls))
    from_left = bends[:-2] < bends[2:]
    slope = np.maximum(np.where(from_left, falls[1:-2], falls[2:-1]), 0)
    bend = np.minimum(bends[:-2], bends[2:])
    error = np.repeat(np.abs(change) / 2, 2) + noise
    quantile_error = shift_of_quantile(error + bend / 2, width, slope, error)
    left = (first + np.arange(len(survival))) * width
    coefficients = np.stack([survival + slope / 2, -slope])
    return Panels(left, np.full(len(left), width), coefficients, error, quantile_error, bend * width)


def _masses(severity: Severity, window: Window, width: float) -> tuple[np.ndarray, float]:
    """Each claim is shared between its two neighbours, which keeps its mean; and the variance so added."""
    y, weight = severity.nodes(window.largest_claim, width, 2)
    place = y / width
    below = (place + _ON_A_POINT).astype(np.intp)
    share = place - below
    share[np.abs(share) < _ON_A_POINT] = 0
    count = (int(below.max(initial=0)) + 2) | 1  # odd, so that it ends on a point of the coarser lattice
    lower = weight * (1 - share)
    mass = np.bincount(below + 1, weight * share, count) + np.bincount(below, lower, count)
    return mass, float((lower * share).sum())


def _halved(mass: np.ndarray) -> np.ndarray:
    """The same claims on every second point."""
    coarse, between = mass[::2].astype(float), mass[1::2] / 2
    coarse[:-1] += between
    coarse[1:] += between
    return coarse


def _invert(portfolio: Portfolios, window: Window, mass: np.ndarray, width: float, group: int) -> _Cells:
    """On whole groups of cells around the window."""
    from scipy.fft import next_fast_len  # slow to import, and smooth severities never need it

    start, alignment = float(window.start[0, 0]), group * width
    origin = math.floor(start / alignment)
    first = max(math.floor((start + window.low) / alignment) - origin - 2, 0) * group
    stop = (math.ceil((start + window.high) / alignment) - origin + 2) * group
    size = next_fast_len(math.ceil(stop * window.period / window.high), real=True)
    if window.damping < 0:  # a tilt is a rate per unit of money, whatever the period
        window = window._replace(damping=window.damping * size * width / window.period)

    above = np.cumsum(mass[:0:-1])[::-1] * np.exp(-window.damping / size * np.arange(len(mass) - 1))
    series = _series(portfolio, window, above, size, origin * group)
    undamp = np.exp(window.damping / size * np.arange(first, stop))
    survival = np.fft.irfft(series.terms, size)[first:stop] * undamp
    survival += series.offset[0]
    noise = np.multiply(undamp, series.noise[0] / size, out=undamp)
    noise += ROUNDING * np.abs(survival)
    if window.damping > 0:
        noise += math.exp(-window.damping) * abs(survival[-1])
    return _Cells(origin * group + first, width, survival, noise)


def _series(portfolio: Portfolios, window: Window, above: np.ndarray, size: int, origin: int) -> Series:
    """From the damped chances that a claim passes each point."""
    terms = np.fft.rfft(above, size)
    beyond = portfolio.severity.sf(window.largest_claim)
    claims_size = float(portfolio.frequency.mean[0, 0]) * _norm(above)

    def argument(numbers: np.ndarray | int) -> np.ndarray:
        return (window.damping + 2j * np.pi * np.asarray(numbers)) / size

    def exponent_of(part: slice, divisor: np.ndarray) -> np.ndarray:
        exponent = portfolio.frequency.log_transform(-beyond - divisor * terms[part])
        return exponent + argument(np.arange(part.start, part.stop)) * origin if origin else exponent

    low = slice(0, min(_LOW_TERMS, len(terms)))
    divisor = -special.expm1(-argument(np.arange(low.stop)))
    exponent = exponent_of(low, divisor)
    exponent_size = claims_size * np.abs(divisor) + np.abs(exponent)
    series = survival_series(portfolio, window, exponent, exponent_size, divisor)
    terms[low] = series.terms[0]

    # The same algebra for the other terms, in place, and with 1 - exp(-s) from a sum of two angles.
    constant, energy = 1 - float(series.step[0, 0]) if window.damping > 0 else 0.0, 0.0
    turn = special.expm1(-2j * np.pi / size * np.arange(min(_TERMS_AT_ONCE, len(terms) - low.stop)))
    for first in range(low.stop, len(terms), _TERMS_AT_ONCE):
        part = slice(first, min(first + _TERMS_AT_ONCE, len(terms)))
        before = special.expm1(-argument(first))
        divisor = turn[: part.stop - first] * (-1 - before) - before
        exponent = exponent_of(part, divisor)[0]
        transform, reciprocal = np.exp(exponent), np.reciprocal(divisor)
        terms[part] = (constant - transform) * reciprocal
        sizes = _norm(terms[part]) + claims_size * _norm(transform)
        transform *= reciprocal
        energy += (sizes + _norm(transform) + _norm(transform * exponent)) ** 2
    return series._replace(terms=terms, noise=np.hypot(series.noise, 2 * ROUNDING * np.sqrt(energy)))


def _norm(values: np.ndarray) -> np.floating:
    parts = values.view(float)
    return np.sqrt(np.einsum("i,i", parts, parts))  # not BLAS, whose sums depend on its threads
