"""Fine lattices for observed claims, only where the gross quantile needs them.

A ratio needs the gross quantile to a share of itself. Other amounts are held to a share of the loss's sd, and
limited means are accurate to second order, so a coarser lattice serves them.

So the losses above the floor are cut into fixed ranges, each sqrt(2) times the last. A table's focus is the
top of the range that holds the gross quantile, measured from the floor, and only that range gets the finest
lattice. The ranges are fixed so that no result depends on which other quantiles are asked for. See "Observed
claims" in the manual's Method.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gridrun.engines.gross import lattice
from gridrun.engines.gross.effort import Effort
from gridrun.engines.gross.panels import Panels, join
from gridrun.engines.gross.spread import error_scale
from gridrun.engines.gross.staircase import USUAL_ERROR_IN_CELLS
from gridrun.engines.gross.window import Window
from gridrun.model.portfolio import Portfolios

_RANGE_RATIO = 2**0.5  # a longer range makes each table dearer, and a shorter one gives a sweep more tables
_OVERLAP = 1.01  # of ranges; the coarse ladder, which picks the focus, places a quantile ten times better
# A table with no focus serves the quantiles between these tail probabilities,
_USUAL_TAIL_PROBABILITIES = np.array([0.25, 1e-4])
_WIDEST_RANGE_RATIO = 243  # but none that is this many times less than the last

# The targets for the error of a quantile, which lie within the tolerances.
_SHARE_OF_LOSS = 7.5e-6  # in the range of the focus
_SHARE_OF_SCALE = 6e-5  # everywhere
_SHARE_OF_LOSS_BELOW_FOCUS = 5 * _SHARE_OF_LOSS  # at the finer efforts; it costs about as much as the focus
_DEPTH_BELOW_FOCUS = 16  # that share holds down to the focus over this
_FAR_OUT = 100  # the scale is at least the distance from the mean over this, as in the tolerance
_PAST_THE_FOCUS = 1.5  # times the focus: the study `psi` draws its curve this far
_TIMES_FINER = {Effort.FOCUS: 1, Effort.SHARP: 2.5, Effort.FINE: 1, Effort.FINEST: 5}
_SURVIVAL_TARGET = 1e-7  # for the relative error of S; a larger one adds up to too much in a limited mean
_LOOSEST_TARGET = 4  # times a lattice's least; straight runs that erred more would spoil the limited means

# The cost of a lattice is measured as its length over its target.
_MOST_COST = 1.2e6  # such a lattice takes about 200 MB
_FIXED_COST = 10_000

# A fine lattice's window. Undamping magnifies rounding errors 140,000 times, and 6e-9 of S wraps around.
_PERIOD = 1.6  # times the top
_LARGEST_CLAIM = 1.01  # times the top
_DAMPING = 19.0


class _LatticePlan(NamedTuple):
    last_panel: int  # of the coarse ladder, up to which the lattice goes
    target: float  # the least of the targets that it must meet


def focus_for(coarse: Panels, loss_floor: float, epsilon: np.ndarray) -> np.ndarray:
    """Return the focus for the quantile at each tail probability, or 0 if the quantile is at the floor.

    It is the least power of sqrt(2) that is no less than the quantile's distance from the floor.
    """
    distance = np.maximum(_coarse_quantile(coarse, epsilon) - loss_floor, 0)
    with np.errstate(divide="ignore"):
        exponent = np.ceil(np.log(distance) / np.log(_RANGE_RATIO))
    # Each power is worked out by itself, since NumPy's powers may round differently in arrays.
    distinct, which = np.unique(exponent, return_inverse=True)
    return np.array([_RANGE_RATIO**each for each in distinct.tolist()])[which].reshape(epsilon.shape)


def with_finer_lattices(
    portfolio: Portfolios, start: np.ndarray, pieces: list[Panels], effort: Effort, focus: float | None
) -> list[Panels]:
    """Return the pieces of a coarse ladder, with finer lattices in place of panels that miss their target.

    `start` is the loss's floor, as a column.
    """
    coarse, loss_floor = join(pieces), float(start[0, 0])
    right = coarse.left + coarse.width
    distance = right - loss_floor
    target = _quantile_targets(portfolio, coarse, loss_floor, effort, focus)
    target = np.maximum(target, distance / _MOST_COST)
    above_floor = coarse.left > loss_floor
    poor_survival = (coarse.error > _SURVIVAL_TARGET * coarse.survival_at_left) & (target < np.inf)
    poor = ((coarse.quantile_error > target) | poor_survival) & above_floor
    if not poor.any():
        return pieces

    plans = _plan_lattices(np.flatnonzero(poor), distance, target)
    ends_below = [plan.last_panel for plan in plans[1:]] + [0]
    for plan, end_below in zip(plans, ends_below, strict=True):
        # A lattice starts at the floor whatever part is used. So it serves from the first panel that it
        # improves on, above the next lattice down.
        improved = poor | ((coarse.quantile_error > plan.target) & above_floor)
        first_panel = end_below + 1 + np.argmax(improved[end_below + 1 :])
        low, high = float(coarse.left[first_panel]), float(right[plan.last_panel])
        top = high - loss_floor
        window = Window(start, _PERIOD * top, low - loss_floor, top, _LARGEST_CLAIM * top, _DAMPING)

        covered = slice(plan.last_panel + 1)
        allowed = np.minimum(target, _LOOSEST_TARGET * plan.target)
        allowed_error: Callable[..., Any] = partial(np.interp, xp=coarse.left[covered], fp=allowed[covered])
        fine = lattice.invert(portfolio, window, plan.target / USUAL_ERROR_IN_CELLS, allowed_error)
        pieces = _replaced(pieces, fine.between(low, high), low, high)
    return pieces


def _quantile_targets(
    portfolio: Portfolios, coarse: Panels, loss_floor: float, effort: Effort, focus: float | None
) -> np.ndarray:
    """Return the target for the error of a quantile in each panel. It is infinite where none is needed."""
    mean = float(portfolio.mean[0, 0])
    scale = float(error_scale(portfolio)[0, 0])
    times_finer = _TIMES_FINER[effort]
    low, high = _range_in_focus(coarse, loss_floor, focus)
    left, right = coarse.left, coarse.left + coarse.width

    target = _SHARE_OF_SCALE * np.maximum(scale, (left - mean) / _FAR_OUT)
    in_focus = (right > low) & (left < high)
    target = np.where(in_focus, np.minimum(target, _SHARE_OF_LOSS * np.maximum(left, low)), target)
    if times_finer > 1:
        # A simple rule attaches at a quantile far below. If it leaves little surplus, that decides its ratio.
        below_focus = _SHARE_OF_LOSS_BELOW_FOCUS * np.maximum(left, high / _DEPTH_BELOW_FOCUS)
        target = np.where(left < low, np.minimum(target, below_focus), target)
    if effort < Effort.TAIL:
        return np.where(left < high, target / times_finer, np.inf)
    # Further out lies only the top of a layer, which is held to a share of its distance from the mean.
    near = left < max(_PAST_THE_FOCUS * high, mean + scale)
    return np.where(near, target, _SHARE_OF_SCALE * np.maximum(scale, left - mean)) / times_finer


def _range_in_focus(coarse: Panels, loss_floor: float, focus: float | None) -> tuple[float, float]:
    """Return the least and the greatest loss that need the finest lattice."""
    if focus is None:
        low, high = _coarse_quantile(coarse, _USUAL_TAIL_PROBABILITIES) * [1 / _OVERLAP, _OVERLAP]
        return max(low, high / _WIDEST_RANGE_RATIO), high
    return loss_floor + focus / _RANGE_RATIO / _OVERLAP, loss_floor + focus * _OVERLAP


def _coarse_quantile(coarse: Panels, level: np.ndarray) -> np.ndarray:
    """Return the loss at which S falls to each level, with S taken as straight on every panel."""
    ends = np.stack([coarse.left, coarse.left + coarse.width], axis=1).ravel()
    survival = np.stack([coarse.survival_at_left, coarse.survival_at_right], axis=1).ravel()
    return np.where(level < survival[0], np.interp(-level, -np.minimum.accumulate(survival), ends), 0)


def _plan_lattices(poor_panels: np.ndarray, distance: np.ndarray, target: np.ndarray) -> list[_LatticePlan]:
    """Return the lattices that mend the poor panels, from the highest down.

    Neighbours whose targets lie between the same two powers of 2 share a lattice. Two lattices are then
    merged wherever one is cheaper. `distance` is that of each panel's right end from the floor.
    """
    octave = np.floor(np.log2(target[poor_panels]))
    groups = np.split(poor_panels, np.flatnonzero(np.diff(octave)) + 1)
    separate = [_LatticePlan(int(group[-1]), float(target[group].min())) for group in reversed(groups)]

    plans = separate[:1]
    for lower in separate[1:]:
        upper = plans[-1]
        merged = _LatticePlan(upper.last_panel, min(lower.target, upper.target))
        cost_apart = _cost(upper, distance) + _cost(lower, distance) + _FIXED_COST
        if _cost(merged, distance) <= min(cost_apart, _MOST_COST):
            plans[-1] = merged
        else:
            plans.append(lower)
    return plans


def _cost(plan: _LatticePlan, distance: np.ndarray) -> float:
    return distance[plan.last_panel] / plan.target


def _replaced(pieces: list[Panels], fine: Panels, low: float, high: float) -> list[Panels]:
    """Return the pieces with `fine` in place of the panels from `low` to `high`.

    Those two are ends of panels only up to rounding, so each panel goes by its centre.
    """
    below, above = [], []
    for piece in pieces:
        centres = piece.left + piece.width / 2
        below.append(piece.part(slice(np.searchsorted(centres, low))))
        above.append(piece.part(slice(np.searchsorted(centres, high), None)))
    return [piece for piece in (*below, fine, *above) if len(piece.left)]
