"""Fine lattices for observed claims, only where the gross quantile of a cell needs them.

A ratio needs the gross quantile to a share of itself. Other amounts are held to a share of the spread, and
limited means are accurate to second order, so a coarser lattice serves them.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from gridrun.engines.gross import lattice
from gridrun.engines.gross.effort import Effort
from gridrun.engines.gross.panels import Panels, join
from gridrun.engines.gross.spread import error_scale
from gridrun.engines.gross.staircase import USUAL_ERROR
from gridrun.engines.gross.window import Window
from gridrun.model.portfolio import Portfolios

# Errors of a quantile to aim at, within the tolerances: shares of the loss, and of its spread.
_OF_THE_LOSS, _OF_THE_SPREAD = 7.5e-6, 6e-5
_FINER = {Effort.FOCUS: 1, Effort.SHARP: 2.5, Effort.FINE: 1, Effort.FINEST: 5}
_BELOW_THE_FOCUS = 5 * _OF_THE_LOSS  # of the loss, at the finer efforts: it costs about as much as the focus
_DEEPEST = 16  # that holds down to the focus over this
_FAR_OUT = 100  # the spread is at least the distance from the mean over this, as in the tolerance
_ERROR = 1e-7  # of S, relative: a larger one adds up to too much in a limited mean
_MOST_AIMS = 1.2e6  # in the length of one lattice, which then takes about 200 MB
_OVERHEAD = 10_000  # the fixed cost of a lattice, as such a length
_ROUGHEST = 4  # times a lattice's least aim: runs that were rougher would spoil their limited means
_STRETCH = 2**0.5  # from one focus to the next: a longer one costs each cell more, and a shorter one a sweep
_OVERLAP = 1.01  # the coarse ladder, which picks the focus, places a quantile ten times better than this
_TESTED = np.array([0.25, 1e-4])  # with no focus, the quantiles at these chances and all between are served
_WIDEST = 243  # but none that is this many times less than the last
_PAST_THE_FOCUS = 1.5  # the curve of psi goes this far
# In tops of the window. Undamping then magnifies rounding 140,000 times, and 6e-9 of S wraps around.
_PERIOD, _DAMPING, _LARGEST_CLAIM = 1.6, 19.0, 1.01


def stretch_of(coarse: Panels, origin: float, epsilon: np.ndarray) -> np.ndarray:
    """The top of the stretch that holds each quantile, measured from the floor; 0 if the quantile is."""
    with np.errstate(divide="ignore"):
        steps = np.log(np.maximum(_quantile(coarse, epsilon) - origin, 0)) / np.log(_STRETCH)
    # Each top is worked out by itself, since NumPy's powers may round differently in arrays.
    numbers, which = np.unique(np.ceil(steps), return_inverse=True)
    return np.array([_STRETCH**number for number in numbers.tolist()])[which].reshape(epsilon.shape)


def _quantile(coarse: Panels, level: np.ndarray) -> np.ndarray:
    x = np.stack([coarse.left, coarse.left + coarse.width], axis=1).ravel()
    levels = np.stack([coarse.survival[0], coarse.survival.sum(axis=0)], axis=1).ravel()
    return np.where(level < levels[0], np.interp(-level, -np.minimum.accumulate(levels), x), 0)


def sharpened(
    portfolio: Portfolios, start: np.ndarray, pieces: list[Panels], effort: Effort, focus: float | None
) -> list[Panels]:
    """The pieces of a coarse table, with finer ones in place of what is not good enough."""
    coarse, origin = join(pieces), float(start[0, 0])
    right = coarse.left + coarse.width
    aim = np.maximum(_aims(portfolio, coarse, origin, effort, focus), (right - origin) / _MOST_AIMS)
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
        allowed: Callable[..., Any] = partial(
            np.interp, xp=coarse.left[: last + 1], fp=np.minimum(aim, _ROUGHEST * least)[: last + 1]
        )
        fine = lattice.invert(portfolio, window, least / USUAL_ERROR, allowed)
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
        if reach[top] / min(least, top_least) <= min(apart, _MOST_AIMS):
            joined[-1] = top, min(least, top_least)
        else:
            joined.append((last, least))
    return joined


def _aims(
    portfolio: Portfolios, coarse: Panels, origin: float, effort: Effort, focus: float | None
) -> np.ndarray:
    """The error that is wanted of a quantile in each panel."""
    mean, scale = float(portfolio.mean[0, 0]), float(error_scale(portfolio)[0, 0])
    if focus is None:
        low, high = _quantile(coarse, _TESTED) * [1 / _OVERLAP, _OVERLAP]
        low = max(low, high / _WIDEST)
    else:
        low, high = origin + focus / _STRETCH / _OVERLAP, origin + focus * _OVERLAP
    x, right = coarse.left, coarse.left + coarse.width
    aim = _OF_THE_SPREAD * np.maximum(scale, (x - mean) / _FAR_OUT)
    aim = np.where((right > low) & (x < high), np.minimum(aim, _OF_THE_LOSS * np.maximum(x, low)), aim)
    if _FINER[effort] > 1:
        # A simple rule attaches at a quantile far below. If it leaves little surplus, that decides its ratio.
        aim = np.where(x < low, np.minimum(aim, _BELOW_THE_FOCUS * np.maximum(x, high / _DEEPEST)), aim)
    if effort < Effort.TAIL:
        return np.where(x < high, aim / _FINER[effort], np.inf)
    # Further out lies only the top of a layer, which is held to a share of its distance.
    near = x < max(_PAST_THE_FOCUS * high, mean + scale)
    return np.where(near, aim, _OF_THE_SPREAD * np.maximum(scale, x - mean)) / _FINER[effort]


def _with(pieces: list[Panels], fine: Panels, low: float, high: float) -> list[Panels]:
    """`fine` in place of the panels from `low` to `high`, which are ends of panels up to rounding."""
    centres = [piece.left + piece.width / 2 for piece in pieces]
    below = [piece.part(slice(np.searchsorted(x, low))) for piece, x in zip(pieces, centres, strict=True)]
    above = [
        piece.part(slice(np.searchsorted(x, high), None)) for piece, x in zip(pieces, centres, strict=True)
    ]
    return [piece for piece in (*below, fine, *above) if len(piece.left)]
