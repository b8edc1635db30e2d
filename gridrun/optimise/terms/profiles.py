"""How the objective falls away around the best terms, as one term moves and the others stay."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridrun.optimise.terms import PROFILE_POINTS
from gridrun.optimise.terms.bounds import Bounds, OfTerms, Terms, moved, terms_at

NEARLY_BEST = 0.01  # the share of the best objective within which terms are as good for a buyer
_NO_CHANGE = 1e-12  # relative: rounding
_POSITION_TOLERANCE = 5e-4  # of the end of a range

POSITIONS = np.linspace(0, 1, PROFILE_POINTS)


class BestTerms(NamedTuple):
    """The best terms and their surroundings. Each list has an entry for each term."""

    terms: Terms
    binding: list[int]  # -1 at the lower bound, 1 at the upper, otherwise 0
    ranges: list[tuple[float, float]]  # nearly best, with the other terms at their best
    # The term's values from bound to bound, and the ratio or the adjusted surplus at each.
    profiles: list[tuple[list[float], list[float]]]
    is_simulated: bool = False  # whether the terms were chosen on simulated years


def described(bounds: Sequence[Bounds], objective: OfTerms, best: np.ndarray, *, is_ratio: bool) -> BestTerms:
    """Return the terms at the point `best`, with their surroundings.

    `is_ratio` says that the objective is G / rho. The profiles and the ranges are then of the ratio rho / G.
    """
    terms = terms_at(bounds, best)
    best_value = objective(terms)
    axes = range(len(bounds))

    binding, profiles = [], []
    for axis in axes:
        trials = [terms_at(bounds, moved(best, axis, position)) for position in POSITIONS.tolist()]
        values = [objective(trial) for trial in trials]
        # A bound does not bind a term that changes nothing, such as the retention of an empty layer.
        matters = any(abs(value - best_value) > _NO_CHANGE * abs(best_value) for value in values)
        binding.append(_bound_at(best[axis]) if matters else 0)
        profiles.append(([trial[axis] for trial in trials], [_reported(value, is_ratio) for value in values]))

    ranges = [nearly_best_range(bounds, objective, best, axis, is_ratio=is_ratio) for axis in axes]
    return BestTerms(terms, binding, ranges, profiles)


def _bound_at(position: float) -> int:
    if position == 0:
        return -1
    return 1 if position == 1 else 0


def _reported(value: float, is_ratio: bool) -> float:
    """Return a value of the objective as a profile gives it: NaN for terms that are not allowed."""
    if value == -math.inf:
        return math.nan
    if is_ratio:
        return 1 / value if value > 0 else math.inf
    return value


def nearly_best_range(
    bounds: Sequence[Bounds], objective: OfTerms, best: np.ndarray, axis: int, *, is_ratio: bool
) -> tuple[float, float]:
    """Return how far one term can move each way from `best`, before the objective is NEARLY_BEST worse."""
    from scipy.optimize import brentq  # slow to import

    best_value = objective(terms_at(bounds, best))
    if is_ratio and not best_value > 0:  # there is no surplus, and so no ratio to come near
        return math.nan, math.nan
    least = best_value / (1 + NEARLY_BEST) if is_ratio else best_value - NEARLY_BEST * abs(best_value)

    def excess(position: float) -> float:
        value = objective(terms_at(bounds, moved(best, axis, position)))
        return max(value - least, -abs(least))  # the root finder cannot take -inf

    def end_among(outward: np.ndarray) -> float:
        inside = float(best[axis])
        if not excess(inside) > 0:
            return inside
        for position in outward.tolist():
            if excess(position) < 0:
                return brentq(excess, inside, position, xtol=_POSITION_TOLERANCE)
            inside = position
        return inside

    low = end_among(POSITIONS[best[axis] > POSITIONS][::-1])
    high = end_among(POSITIONS[best[axis] < POSITIONS])
    return bounds[axis].at(low), bounds[axis].at(high)
