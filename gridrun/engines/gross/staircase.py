"""Panels for observed claims from the cells of a lattice, with how far each quantile may be off."""

import math
from collections.abc import Callable

import numpy as np

from gridrun.engines.gross.cells import Cells
from gridrun.engines.gross.panels import Panels, widen
from gridrun.engines.gross.runs import Runs, runs_of
from gridrun.model.polynomials import TINY

_OFF_THE_LINE = 0.5  # in cells: how far a run's straight line may move a quantile
USUAL_ERROR = 1 + _OFF_THE_LINE  # of a quantile, in cells
_LEAST_FURTHER = 2**0.5 - 1  # the coarser lattice adds at least twice the variance, if it adds any
_SKIRT = 0.1  # of an atom's greatest fall; the coarser lattice tells of any fall above that
_STEEP = 1.02  # from one fall to the next, on the way up such a skirt

Allowed = Callable[[np.ndarray], np.ndarray]  # the error of a quantile, at each loss


def exact(cells: Cells, allowed: Allowed | None) -> Panels:
    """For claims that lie on the lattice. Every step is kept, unless an error is `allowed`."""
    runs = _runs(cells, allowed)
    return _panels(cells, runs, np.where(runs.drop > 0, 0.5, 0), 0.0)


def smoothed(
    fine: Cells, coarse: np.ndarray, mass: np.ndarray, variance: float, hidden: float, allowed: Allowed
) -> Panels:
    """For claims that were shared between its points, which added this variance to their `mass`.

    Each fall is as uncertain as its place differs on the `coarse` lattice, and by at least a cell, or by the
    `hidden` cells.
    """
    runs = _runs(fine, allowed)
    survival, last = fine.survival, runs.first + runs.length - 1
    fall = survival[last] - survival[np.minimum(last + 1, len(survival) - 1)]
    coarse_edge = 2 * np.searchsorted(-np.minimum.accumulate(coarse), fall / 2 - survival[last])
    moved = np.where((runs.drop > 0) | (fall > fine.noise[last]), np.abs(coarse_edge - last - 1), 0)
    # A sloping run has quantiles all along it, so the fall before it counts too.
    moved = np.maximum(moved, np.append(0, moved[:-1]) * (runs.drop > 0))
    # Sharing spreads an atom, and mostly twice as far on the coarser lattice. If less, the two differ less.
    further = math.sqrt(1 + mass[1::2].sum() / max(variance, TINY)) - 1
    moved = moved / min(max(further, _LEAST_FURTHER), 1)
    moved = np.maximum(moved, _from_its_atom(survival, last, np.where(fall > fine.noise[last], fall, np.inf)))
    drift = np.maximum.reduceat(np.abs(np.cumsum(fine.change_from(coarse))), runs.first // 2)
    return _panels(fine, runs, np.maximum(moved, max(hidden, 1)), widen(2 * drift + np.abs(fall) / 4, 2))


def _from_its_atom(survival: np.ndarray, cell: np.ndarray, fall: np.ndarray) -> np.ndarray:
    """In cells, how far the fall after each cell lies from an atom, if it may be only the skirt of that.

    Out there the coarser lattice need not reach much further, so their difference says too little.
    """
    distance = np.zeros(len(cell))
    for direction in (-1, 1):
        which, peak, steps = np.arange(len(cell)), fall, 0
        while len(which):
            steps += 1
            at = cell[which] + direction * steps
            beside = survival.take(at, mode="clip") - survival.take(at + 1, mode="clip")
            rises = beside > _STEEP * peak
            which, peak = which[rises], beside[rises]
            skirt = which[fall[which] < _SKIRT * peak]
            distance[skirt] = np.maximum(distance[skirt], steps + 1)
    return distance


def _runs(cells: Cells, allowed: Allowed | None) -> Runs:
    def tolerance(numbers: np.ndarray) -> np.ndarray:
        if allowed is None:
            return np.zeros(len(numbers))
        return np.maximum(allowed((cells.first + numbers) * cells.width) / cells.width - 1, _OFF_THE_LINE)

    return runs_of(cells.survival, cells.noise, tolerance)


def _panels(cells: Cells, runs: Runs, moved: np.ndarray, local_error: np.ndarray | float) -> Panels:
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
