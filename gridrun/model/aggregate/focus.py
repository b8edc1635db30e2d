"""Fine lattices for observed claims, only where the quantiles of a band of tail probabilities need them.

A ratio needs the gross quantile to a share of itself. Other amounts are held to a share of the spread, and
limited means are accurate to second order, so a coarser lattice serves them.
"""

from functools import partial
from itertools import pairwise

import numpy as np

from gridrun.model.aggregate import lattice
from gridrun.model.aggregate.effort import BAND_RATIO, Effort
from gridrun.model.aggregate.panels import Panels, join
from gridrun.model.aggregate.spread import error_scale
from gridrun.model.aggregate.window import Window
from gridrun.model.portfolio import Portfolios

# Errors of a quantile to aim at, just under half the tolerances: shares of the loss, and of its spread.
_OF_THE_LOSS, _OF_THE_SPREAD = 4.5e-6, 4.5e-5
_FAR_OUT = 100  # the spread is at least the distance from the mean over this, as in the tolerance
_AT_THE_FINEST = 3  # times finer
_ERROR = 1e-7  # of S, relative: a larger one adds up to too much in a limited mean
_MOST_CELLS = 1_500_000  # up to a panel; a lattice may have twice as many, which take about 200 MB
_OVERHEAD = 10_000  # the fixed cost of a lattice, in cells
_ROUGHEST = 4  # times a lattice's least aim: runs that were rougher would spoil their limited means
_AT_FIRST = 3  # times the aim for a share of the loss, which only a treaty that cedes little needs in full
# The band's largest quantile over the least that is aimed at. Only next to the atom at zero is it so wide.
_WIDEST_BAND, _WIDEST_BAND_AT_THE_FINEST = 9, 243
_TESTED = 2, 14  # the ends of the bands that hold the tested range of epsilon
_PAST_THE_BAND = 1.5  # the curve of psi goes this far
# In tops of the window. Undamping then magnifies rounding 140,000 times, and 6e-9 of S wraps around.
_PERIOD, _DAMPING, _LARGEST_CLAIM = 1.6, 19.0, 1.01


def sharpened(
    portfolio: Portfolios, start: np.ndarray, pieces: list[Panels], effort: Effort, band: int | None
) -> list[Panels]:
    """The pieces of a coarse table, with finer ones in place of what is not good enough."""
    coarse, origin = join(pieces), float(start[0, 0])
    right = coarse.left + coarse.width
    aim = np.maximum(
        _aims(portfolio, coarse, effort, band), lattice.USUAL_ERROR * (right - origin) / _MOST_CELLS
    )
    poor = (coarse.quantile_error > aim) | (coarse.error > _ERROR * coarse.survival[0]) & (aim < np.inf)
    poor &= coarse.left > origin
    if not poor.any():
        return pieces
    stretches = _stretches(np.flatnonzero(poor), right - origin, aim)
    for (last, least), (below, _) in pairwise([*stretches, (0, 0.0)]):
        # Downwards the lattice costs no more, so it serves for as long as it is the better.
        worse = poor | (coarse.quantile_error > least) & (coarse.left > origin)
        low, high = float(coarse.left[below + 1 + np.argmax(worse[below + 1 :])]), float(right[last])
        top = high - origin
        window = Window(start, _PERIOD * top, low - origin, top, _LARGEST_CLAIM * top, _DAMPING)
        allowed = partial(
            np.interp, xp=coarse.left[: last + 1], fp=np.minimum(aim, _ROUGHEST * least)[: last + 1]
        )
        fine = lattice.invert(portfolio, window, least / lattice.USUAL_ERROR, allowed)
        pieces = _with(pieces, fine.between(low, high), low, high)
    return pieces


def _stretches(poor: np.ndarray, reach: np.ndarray, aim: np.ndarray) -> list[tuple[int, float]]:
    """The last panel and the least aim of each lattice, from the top. Two are one where that is cheaper."""
    alike = np.split(poor, np.flatnonzero(np.diff(np.floor(np.log2(aim[poor])))) + 1)
    stretches = [(int(panels[-1]), float(aim[panels].min())) for panels in reversed(alike)]
    joined = stretches[:1]
    for last, least in stretches[1:]:
        top, top_least = joined[-1]
        apart = reach[top] / top_least + reach[last] / least + _OVERHEAD
        if reach[top] / min(least, top_least) <= min(apart, 2 * _MOST_CELLS / lattice.USUAL_ERROR):
            joined[-1] = top, min(least, top_least)
        else:
            joined.append((last, least))
    return joined


def _aims(portfolio: Portfolios, coarse: Panels, effort: Effort, band: int | None) -> np.ndarray:
    """The error that is wanted of a quantile in each panel."""
    mean, scale = float(portfolio.mean[0, 0]), float(error_scale(portfolio)[0, 0])
    right = coarse.left + coarse.width
    x = np.where(coarse.drop > 0, coarse.left, right)  # on a step, a quantile lies at the end
    levels = -np.minimum.accumulate(coarse.survival[0])
    ends = BAND_RATIO ** -np.array(_TESTED if band is None else (band - 1, band))
    lowest, highest = np.maximum(np.searchsorted(levels, -ends) - 1, 0)
    margin = np.minimum(3 * coarse.quantile_error, right / 50)
    low, high = x[lowest] - margin[lowest], (right[highest] + margin[highest]) * (highest > 0)

    of_spread = _OF_THE_SPREAD * np.maximum(scale, (x - mean) / _FAR_OUT)
    widest = _WIDEST_BAND_AT_THE_FINEST if effort == Effort.FINEST or band is None else _WIDEST_BAND
    of_loss = np.where(
        (right >= low) & (coarse.left < high), _OF_THE_LOSS * np.maximum(x, high / widest), np.inf
    )
    at_first = effort in (Effort.FOCUS, Effort.FINE) and band is not None
    aim = np.minimum(of_spread, of_loss * (_AT_FIRST if at_first else 1))
    if effort < Effort.TAIL:
        return np.where(coarse.left < high, aim, np.inf)
    # Further out lies only the top of a layer, which is held to a share of its distance.
    near = coarse.left < max(_PAST_THE_BAND * high, mean + scale)
    aim = np.where(near, aim, _OF_THE_SPREAD * np.maximum(scale, x - mean))
    return aim / _AT_THE_FINEST if effort == Effort.FINEST else aim


def _with(pieces: list[Panels], fine: Panels, low: float, high: float) -> list[Panels]:
    """`fine` in place of the panels from `low` to `high`, which are ends of panels up to rounding."""
    centres = [piece.left + piece.width / 2 for piece in pieces]
    below = [piece.part(slice(np.searchsorted(x, low))) for piece, x in zip(pieces, centres, strict=True)]
    above = [
        piece.part(slice(np.searchsorted(x, high), None)) for piece, x in zip(pieces, centres, strict=True)
    ]
    return [piece for piece in (*below, fine, *above) if len(piece.left)]
