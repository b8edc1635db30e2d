"""The climb from one point of the unit cube to a nearby peak, by Nelder and Mead's simplex method."""

from collections.abc import Sequence

import numpy as np

from gridrun.optimise.terms.peaks import OfPoint, Peak, is_close_under

_TRIALS_A_TERM = 150  # the most in one run of the simplex
_WORST = np.finfo(float).max / 8  # stands in for infinity, which the simplex cannot subtract from itself


def climb(
    objective: OfPoint,
    start: np.ndarray,
    size: float,
    tolerance: float,
    *,
    runs: int = 1,
    free: np.ndarray | bool = True,
    known: Sequence[Peak] = (),
) -> Peak:
    """Return the peak that the simplex reaches from `start`.

    The cube is mirrored at its faces: a position x stands for 1 - |x mod 2 - 1|. So the simplex can cross a
    bound, and cannot stick to one.

    Parameters
    ----------
    size
        The length of the first simplex's edges.
    tolerance
        The relative change in the objective at which a run stops.
    runs
        The most runs. A simplex can collapse on a kink, so it starts afresh for as long as that gains.
    free
        Which terms may move.
    known
        Peaks found before. A climb that comes close under one of them is given up.
    """
    from scipy.optimize import OptimizeResult, minimize  # slow to import

    axes = np.flatnonzero(np.broadcast_to(free, start.shape))

    def in_the_cube(positions: np.ndarray) -> np.ndarray:
        whole = start.copy()
        whole[axes] = 1 - np.abs(np.mod(positions, 2) - 1)
        return whole

    def negated(positions: np.ndarray) -> float:
        return min(-objective(in_the_cube(positions)), _WORST)

    def stop_under_a_known_peak(intermediate_result: OptimizeResult) -> None:
        reached = Peak(-intermediate_result.fun, in_the_cube(intermediate_result.x))
        if any(is_close_under(reached, peak, size / 2) for peak in known):
            raise StopIteration

    best = Peak(objective(start), start)
    if not len(axes):
        return best
    for run in range(runs):
        corner = best.point[axes]
        # The edges point into the cube on the first run, and the other way on the next.
        edges = np.where(corner > 0.5, -size, size) * (-1) ** run
        options = {
            "initial_simplex": np.vstack([corner, corner + np.diag(edges)]),
            "xatol": size / 2,
            "fatol": tolerance * abs(best.value),
            "maxfev": _TRIALS_A_TERM * len(axes),
        }
        found = minimize(
            negated, corner, method="Nelder-Mead", options=options, callback=stop_under_a_known_peak
        )
        before = best.value
        best = Peak(-float(found.fun), in_the_cube(found.x))
        if not best.value - before > 10 * tolerance * abs(best.value):
            break
    return best
