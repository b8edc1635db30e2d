"""Panels for observed claims from the cells of a lattice, with how far each quantile may be off.

This is the last step of `lattice`. Observed claims make S a staircase, whose heights are accurate. What is in
doubt is the place of each fall from one cell to the next, so errors are worked out as shifts, in cells. Each
run of cells from `runs` becomes one panel. See "Observed claims" in the manual's Method.
"""

import math
from collections.abc import Callable

import numpy as np

from gridrun.engines.gross.cells import Cells
from gridrun.engines.gross.panels import Panels, largest_nearby
from gridrun.engines.gross.runs import Runs, runs_of
from gridrun.model.polynomials import TINY

_SHIFT_BY_A_LINE = 0.5  # in cells; a run's straight line may always move a quantile this far
USUAL_ERROR_IN_CELLS = 1 + _SHIFT_BY_A_LINE  # of a quantile: one cell for the lattice, and that for the line
_LEAST_EXTRA_SPREAD = 2**0.5 - 1  # the coarser lattice adds at least twice the variance, if it adds any
# Sharing claims spreads an atom into a heap of falls. These two tell the fringe of such a heap.
_FRINGE_SHARE = 0.1  # of the heap's greatest fall; the coarser lattice reveals the shift of any greater fall
_FRINGE_GROWTH = 1.02  # from one fall to the next, on the way towards the atom

AllowedError = Callable[[np.ndarray], np.ndarray]  # from losses to the error that a quantile may have there


def usual_error(width: float) -> AllowedError:
    """Return the allowance that is the usual error of a lattice of this width, at every loss."""
    return lambda losses: np.full(len(losses), USUAL_ERROR_IN_CELLS * width)


def exact_panels(cells: Cells, allowed_error: AllowedError | None) -> Panels:
    """Return the panels for claims that lie on the lattice. With no `allowed_error`, every step is shown."""
    runs = _runs(cells, allowed_error)
    # A sloping line passes through the middle of steps, each of which truly lies half a cell away.
    return _panels(cells, runs, shift=np.where(runs.drop > 0, 0.5, 0), local_error=0.0)


def smoothed_panels(
    fine: Cells,
    coarse: np.ndarray,
    mass: np.ndarray,
    added_variance: float,
    hidden_shift: float,
    allowed_error: AllowedError,
) -> Panels:
    """Return the panels for claims that were shared between the points of the lattice.

    A quantile in a run may be off by the greatest of four shifts: one cell, the `hidden_shift`, the shift
    that the coarser lattice reveals, and the distance to an atom of which the fall may be only the fringe.

    Parameters
    ----------
    fine, coarse
        S on the lattice, and on one twice as coarse.
    mass, added_variance
        The claims on the fine lattice, and the variance that sharing added to each, in squared cells.
    hidden_shift
        A shift, in cells, that no comparison of the lattices can reveal.
    """
    runs = _runs(fine, allowed_error)
    survival, last_cell = fine.survival, runs.last_cell
    fall = survival[last_cell] - survival[np.minimum(last_cell + 1, len(survival) - 1)]  # after each run
    is_real = fall > fine.noise[last_cell]
    sloping = runs.drop > 0

    # Find where the coarser lattice passes the middle of each fall. Both sides are negated, so as to rise.
    coarse_place = 2 * np.searchsorted(-np.minimum.accumulate(coarse), fall / 2 - survival[last_cell])
    shift = np.where(sloping | is_real, np.abs(coarse_place - last_cell - 1), 0)
    # A sloping run has quantiles all along it, so the fall before it counts too.
    shift = np.maximum(shift, np.append(0, shift[:-1]) * sloping)
    shift = shift / _extra_spread(mass, added_variance)
    shift = np.maximum(shift, _distance_to_atom(survival, last_cell, np.where(is_real, fall, np.inf)))
    shift = np.maximum(shift, max(hidden_shift, 1))

    # The greatest difference between the two lattices' integrals of S along each run, in coarse cells.
    integrals_differ_by = np.maximum.reduceat(np.abs(np.cumsum(fine.change_from(coarse))), runs.first // 2)
    local_error = largest_nearby(2 * integrals_differ_by + np.abs(fall) / 4, 2)
    return _panels(fine, runs, shift, local_error)


def _extra_spread(mass: np.ndarray, added_variance: float) -> float:
    """Return the difference between the two lattices as a share of the finer one's error, up to 1.

    Sharing spreads an atom in proportion to the root of the variance that it adds. That variance is v on
    the fine lattice. The coarser one moves the mass q of the odd points by one more cell, and so has v + q.
    The share is therefore sqrt(1 + q / v) - 1. Mostly it is near 1.
    """
    extra = math.sqrt(1 + mass[1::2].sum() / max(added_variance, TINY)) - 1
    return min(max(extra, _LEAST_EXTRA_SPREAD), 1)


def _distance_to_atom(survival: np.ndarray, cell: np.ndarray, fall: np.ndarray) -> np.ndarray:
    """Return how many cells the fall after each `cell` lies from an atom of which it may be the fringe.

    On the fringe the coarser lattice need not reach much further, so the difference says too little. From
    each fall this climbs to either side for as long as the falls keep growing. If it meets a far greater
    one, the first was on the fringe. Otherwise the distance is 0.
    """
    distance = np.zeros(len(cell))
    for direction in (-1, 1):
        climbing = np.arange(len(cell))
        greatest_fall = fall
        cells_away = 0
        while len(climbing):
            cells_away += 1
            reached = cell[climbing] + direction * cells_away
            next_fall = survival.take(reached, mode="clip") - survival.take(reached + 1, mode="clip")
            grows = next_fall > _FRINGE_GROWTH * greatest_fall
            climbing, greatest_fall = climbing[grows], next_fall[grows]
            on_fringe = climbing[fall[climbing] < _FRINGE_SHARE * greatest_fall]
            distance[on_fringe] = np.maximum(distance[on_fringe], cells_away + 1)
    return distance


def _runs(cells: Cells, allowed_error: AllowedError | None) -> Runs:
    def allowed_shift(index: np.ndarray) -> np.ndarray:
        """Return how many cells a line may move a quantile, after the one that the lattice itself takes."""
        if allowed_error is None:
            return np.zeros(len(index))
        losses = (cells.first + index) * cells.width
        return np.maximum(allowed_error(losses) / cells.width - 1, _SHIFT_BY_A_LINE)

    return runs_of(cells.survival, cells.noise, allowed_shift)


def _panels(cells: Cells, runs: Runs, shift: np.ndarray, local_error: np.ndarray | float) -> Panels:
    """Return a panel for each run, with the errors of its line added to those of the lattice.

    `shift` and `local_error` are the lattice's errors in a quantile and in a limited mean, in cells. A
    sloping line moves a quantile by its misfit over its slope. It keeps the integral over the whole run, so
    its error in a limited mean is local: the misfit over half the run, and an eighth of one cell's drop.
    A flat line's misfit is an error of S.
    """
    sloping = runs.drop > 0
    shift_by_line = np.divide(runs.misfit * runs.length, runs.drop, out=np.zeros(len(sloping)), where=sloping)
    local_error_of_line = sloping * (runs.misfit * runs.length / 2 + runs.drop / runs.length / 8)
    noise = np.maximum(cells.noise[runs.first], cells.noise[runs.last_cell])
    return Panels(
        left=(cells.first + runs.first) * cells.width,
        width=runs.length * cells.width,
        survival=np.stack([runs.mean + runs.drop / 2, -runs.drop]) if sloping.any() else runs.mean[None],
        error=noise + np.where(sloping, 0, runs.misfit),
        quantile_error=(shift + shift_by_line) * cells.width,
        local_error=(local_error + local_error_of_line) * cells.width,
    )
