"""The proportional-hazard price that fits some quotes best."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from gridrun.model import polynomials

# Each function of the hazard power is a quintic between two of these. It bends most at the lowest powers.
POWER_EDGES = np.array([0.1, 0.2, 0.4, 0.7, 1.0])
POWERS = POWER_EDGES[:-1] + polynomials.NODES[:, None] * np.diff(POWER_EDGES)  # a column for each panel
_AS_GOOD = 1e-13  # sums of squares that differ by less are told apart only by rounding


class Curve(NamedTuple):
    """A layer's premium P solves P (1 + E_h Q) = (1 + loading) E_h R, with h(s) = s^hazard_power."""

    loading: float
    hazard_power: float


def at_power(quintics: np.ndarray, power: float) -> np.ndarray:
    """Return the values of functions of the hazard power, whose coefficients lie by degree and by panel."""
    panel = min(int(np.searchsorted(POWER_EDGES, power, "right")), len(POWER_EDGES) - 1) - 1
    start, end = POWER_EDGES[panel : panel + 2]
    return polynomials.value(quintics[:, panel], (power - start) / (end - start))


def log_markups(log_quotes: Sequence[float], log_prices: Sequence[np.ndarray]) -> np.ndarray:
    """Return r_i(p) = log quote_i - log P_i(p) as quintics, where P_i(p) is the price without a loading."""
    markups = -np.stack(log_prices, axis=-1)
    markups[0] += log_quotes
    return markups


def curve_at(markups: np.ndarray, power: float) -> Curve:
    """Return the best curve with this hazard power. Its log(1 + loading) is the mean of the r_i."""
    return Curve(float(np.expm1(at_power(markups, power).mean())), power)


def best_curve(markups: np.ndarray, usual_power: float) -> Curve:
    """Return the curve with the least sum of (log P - log quote)^2. Of equal ones, it is nearest the usual.

    With the best loading for each p, that sum is g(p) = sum of (r_i(p) - mean r(p))^2. On each panel g is a
    polynomial. So its least value is at an end of a panel or at a root of g', and all of those are tried.
    """
    centred = markups - markups.mean(axis=-1, keepdims=True)
    powers, sums = [np.array([usual_power])], [np.square(at_power(centred, usual_power)).sum(keepdims=True)]
    for panel, (start, width) in enumerate(zip(POWER_EDGES, np.diff(POWER_EDGES), strict=False)):
        places = np.concatenate([[0.0, 1.0], _turning_points(centred[:, panel])])
        powers.append(start + width * places)
        sums.append(np.square(polynomials.value(centred[:, panel], places[:, None])).sum(axis=1))
    power, total = np.concatenate(powers), np.concatenate(sums)
    if total[0] <= total.min() + _AS_GOOD:
        return curve_at(markups, usual_power)
    # Points a little beside a minimum are as good too, so only those well apart from it are rivals.
    best = float(power[total.argmin()])
    rivals = power[(total <= total.min() + _AS_GOOD) & (np.abs(power - best) > 1e-3)]
    return curve_at(markups, min(1.0, min([best, *rivals.tolist()], key=lambda p: abs(p - usual_power))))


def _turning_points(quintics: np.ndarray) -> np.ndarray:
    """Return places from 0 to 1 that include all where the sum of the quintics' squares is level."""
    products = np.fliplr(quintics @ quintics.T)
    degree = len(products) - 1
    squares = np.array([products.trace(degree - power) for power in range(2 * degree + 1)])
    slope = polynomial.polyder(squares)
    slope = polynomial.polytrim(slope, polynomials.ROUNDING * np.abs(slope).max())
    return np.clip(polynomial.polyroots(slope).real, 0, 1)
