"""Inversion on a lattice, for atoms and kinks. It is exact when all claims lie on the lattice."""

import math

import numpy as np
from scipy import special

from gridrun.model.aggregate.panels import Panels, shift_of_quantile, steps, widen
from gridrun.model.aggregate.window import Window, survival_series
from gridrun.model.polynomials import ROUNDING
from gridrun.model.portfolio import Portfolios

_ON_A_POINT = 1e-9  # of a cell: closer than this to a lattice point, a claim is off it by rounding alone
_SAME_STEP = 8  # levels within this many rounding errors are one step
_SHARP = 1e6  # a level under this many rounding errors is never merged: the tail needs its relative accuracy


def invert(portfolio: Portfolios, window: Window, cells: int) -> Panels:
    """Panels for one loss, with about `cells` lattice cells up to the top of the window."""
    span, width = portfolio.severity.span, window.high / cells
    if 2 * span > width and portfolio.severity.atomic:
        left, survival, noise = _survival(portfolio, window, span, span)
        return _merged(steps(left, span, survival, noise))

    # The error is read off a lattice twice as coarse. Both have a point on every atom if they
    # can, and otherwise on the heaviest.
    if span <= width and portfolio.severity.observed:
        y, weight = portfolio.severity.nodes(window.largest_claim)
        span = float(y[np.argmax(weight * (y > width))]) if len(y) else 0
    coarse_width = span / math.ceil(span / (2 * width)) if span > width else 2 * width
    width = coarse_width / 2
    coarse = _survival(portfolio, window, coarse_width, coarse_width)[1]
    left, survival, noise = _survival(portfolio, window, width, coarse_width)
    change = np.repeat((survival[::2] + survival[1::2]) / 2 - coarse, 2)
    fall = -np.diff(survival, append=survival[-1])
    if portfolio.severity.observed:
        halfway = survival - fall / 2
        coarse_edge = 2 * np.searchsorted(-np.minimum.accumulate(coarse), -halfway)
        quantile_error = np.maximum(np.abs(coarse_edge - np.arange(1, len(left) + 1)), 1) * width
        local_error = widen(np.abs(np.cumsum(change)) + np.abs(fall) / 4, 2) * width
        return _merged(steps(left, width, survival, noise, quantile_error)._replace(local_error=local_error))

    # The values are cell averages. Take the slope from the side that bends less, which has no jump or kink.
    falls = np.pad(fall[:-1], 2, mode="edge")
    bends = np.abs(np.diff(falls))
    from_left = bends[:-2] < bends[2:]
    slope = np.maximum(np.where(from_left, falls[1:-2], falls[2:-1]), 0)
    bend = np.minimum(bends[:-2], bends[2:])
    error = np.abs(change) / 2 + noise
    quantile_error = shift_of_quantile(error + bend / 2, width, slope, error)
    coefficients = np.stack([survival + slope / 2, -slope])
    return Panels(left, np.full(len(left), width), coefficients, error, quantile_error, bend * width)


def _merged(panels: Panels) -> Panels:
    """Steps that differ by rounding error alone, as one. Most of a sparse staircase is flat."""
    level = np.rint(panels.survival[0] / (_SAME_STEP * panels.error.max()))
    level = np.where(panels.survival[0] > _SHARP * panels.error.max(), level, np.arange(len(level)))
    starts = np.flatnonzero(np.diff(level, prepend=np.inf))
    if len(starts) > len(level) // 2:
        return panels
    ends = np.append(starts[1:], len(level)) - 1
    last, count = panels.part(ends), ends - starts + 1
    return last._replace(
        left=panels.left[starts],
        width=last.width * count,
        survival=np.add.reduceat(panels.survival, starts, axis=1) / count,
        error=np.where(count > 1, _SAME_STEP * panels.error.max(), last.error),
        local_error=np.maximum.reduceat(panels.local_error, starts),
    )


def _survival(
    portfolio: Portfolios, window: Window, width: float, alignment: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Left ends, survival function and its rounding error, on whole `alignment`s around the window."""
    from scipy.fft import next_fast_len  # slow to import, and smooth severities never need it

    per_alignment = round(alignment / width)
    start = float(window.start[0, 0])
    origin = math.floor(start / alignment)
    first = max(math.floor((start + window.low) / alignment) - origin - 2, 0) * per_alignment
    stop = (math.ceil((start + window.high) / alignment) - origin + 2) * per_alignment
    size = next_fast_len(math.ceil(stop * window.period / window.high), real=True)
    if window.damping < 0:  # a tilt is a rate per unit of money, whatever the period
        window = window._replace(damping=window.damping * size * width / window.period)

    # Each claim is shared between its two neighbours on the lattice, which keeps its mean.
    y, weight = portfolio.severity.nodes(window.largest_claim, width, 2)
    below = np.floor(y / width + _ON_A_POINT).astype(np.intp)
    share = y / width - below
    share[np.abs(share) < _ON_A_POINT] = 0
    count = int(below.max(initial=0)) + 2
    mass = np.bincount(below, weight * (1 - share), count) + np.bincount(below + 1, weight * share, count)
    above = np.cumsum(mass[::-1])[::-1][1:] * np.exp(-window.damping / size * np.arange(count - 1))

    s = (window.damping + 2j * np.pi * np.arange(size // 2 + 1)) / size
    divisor = -special.expm1(-s)
    less_one = -divisor * np.fft.rfft(above, size) - portfolio.severity.sf(window.largest_claim)
    exponent = portfolio.frequency.log_transform(less_one) + s * (origin * per_alignment)
    exponent_size = portfolio.frequency.mean * np.abs(divisor) * math.sqrt((above * above).sum()) + np.abs(
        exponent
    )
    series = survival_series(portfolio, window, exponent, exponent_size, divisor)
    index = np.arange(first, stop)
    undamp = np.exp(window.damping / size * index)
    survival = np.fft.irfft(series.terms[0], size)[first:stop] * undamp + series.offset[0]
    noise = series.noise[0] / size * undamp + ROUNDING * np.abs(survival)
    return (origin * per_alignment + index) * width, survival, noise
