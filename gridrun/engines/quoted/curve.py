"""The proportional-hazard price that fits some quotes best."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from gridrun.model import polynomials

# Each function of the hazard power is a quintic between two of these. It bends most at the lowest powers.
_POWER_EDGES = np.array([0.1, 0.2, 0.32, 0.46, 0.62, 0.8, 1.0])
_POWERS = _POWER_EDGES[:-1] + polynomials.NODES[:, None] * np.diff(_POWER_EDGES)  # a column a panel
_AS_GOOD = 1e-13  # sums of squares that differ by less are told apart only by rounding
_APART = 1e-3  # powers that differ by more are different minima
_GRID_POINTS = 16
_NEAR_INFINITE = (
    0.01  # the share of the powers with a finite price that a search leaves out, next to the rest
)


class Curve(NamedTuple):
    """A layer's premium P solves P (1 + E_h Q) = (1 + loading) E_h R, with h(s) = s^hazard_power."""

    loading: float
    hazard_power: float


class LogPrice(NamedTuple):
    """The logarithm of a layer's premium P(p) without a loading, as a function of the hazard power p."""

    at: Callable[[float], float]
    least_power: float = 0.0  # at and under which the premium is infinite
    quintics: np.ndarray | None = None  # their coefficients, by degree and by panel

    @classmethod
    def tabulated(cls, function: Callable[[float], float]) -> "LogPrice":
        """Return a price that is finite at all powers. It is smooth, so a few exact values settle it."""
        quintics = polynomials.fit(np.vectorize(function)(_POWERS.round(14)))
        return cls(partial(_at_power, quintics), quintics=quintics)


Quoted = Sequence[tuple[float, LogPrice]]  # each premium that is asked, with the price of its layer


def _at_power(quintics: np.ndarray, power: float) -> float:
    panel = min(int(np.searchsorted(_POWER_EDGES, power, "right")), len(_POWER_EDGES) - 1) - 1
    start, end = _POWER_EDGES[panel : panel + 2]
    return float(polynomials.value(quintics[:, panel], (power - start) / (end - start)))


def _log_markups(quotes: Quoted, power: float) -> np.ndarray:
    """Return r_i(p) = log quote_i - log P_i(p)."""
    return np.array([math.log(premium) - price.at(power) for premium, price in quotes])


def curve_at(quotes: Quoted, power: float) -> Curve:
    """Return the best curve with this hazard power. Its log(1 + loading) is the mean of the r_i."""
    return Curve(float(np.expm1(_log_markups(quotes, power).mean())), power)


def best_curve(quotes: Quoted, usual_power: float) -> Curve:
    """Return the curve with the least sum of (log P - log quote)^2. Of equal ones, it is nearest the usual.

    With the best loading for each p, that sum is g(p) = sum of (r_i(p) - mean r(p))^2.
    """
    least_power = max(price.least_power for _, price in quotes)

    def squares(power: float) -> float:
        return len(quotes) * float(_log_markups(quotes, power).var()) if power > least_power else math.inf

    best, *others = sorted(_by_search(squares, least_power) if least_power else _by_roots(quotes))
    # A point a little beside a minimum is as good too, so only those well apart from it are its rivals.
    rivals = [
        power
        for total, power in (*others, (squares(usual_power), usual_power))
        if total <= best[0] + _AS_GOOD and abs(power - best[1]) > _APART
    ]
    return curve_at(quotes, min([best[1], *rivals], key=lambda power: abs(power - usual_power)))


def _by_roots(quotes: Quoted) -> Iterator[tuple[float, float]]:
    """Yield g(p) and p wherever g may be least.

    On each panel g is a polynomial. So its least value is at an end of a panel, or at a root of g'.
    """
    markups = -np.stack([price.quintics for _, price in quotes if price.quintics is not None], axis=-1)
    markups[0] += np.log([premium for premium, _ in quotes])
    centred = markups - markups.mean(axis=-1, keepdims=True)
    for panel, (start, end) in enumerate(pairwise(_POWER_EDGES)):
        places = np.concatenate([[0.0, 1.0], _turning_points(centred[:, panel])])
        sums = np.square(polynomials.value(centred[:, panel], places[:, None])).sum(axis=1)
        yield from zip(sums.tolist(), ((1 - places) * start + places * end).tolist(), strict=True)


def _by_search(squares: Callable[[float], float], least_power: float) -> Iterator[tuple[float, float]]:
    """Yield g(p) and p on a grid, and at each minimum beside it, where a price rises without bound."""
    from scipy import optimize

    lowest = max(_POWER_EDGES[0], least_power + _NEAR_INFINITE * (1 - least_power))
    powers = (lowest + (1 - lowest) * np.linspace(0, 1, _GRID_POINTS) ** 2).round(14).tolist()
    sums = list(map(squares, powers))
    yield from zip(sums, powers, strict=True)
    for place, total in enumerate(sums):
        before, after = max(place - 1, 0), min(place + 1, len(sums) - 1)
        if total <= min(sums[before], sums[after]):
            bounds = powers[before], powers[after]
            found = optimize.minimize_scalar(squares, bounds=bounds, options={"xatol": 1e-8})
            yield float(found.fun), float(found.x)


def _turning_points(quintics: np.ndarray) -> np.ndarray:
    """Return places from 0 to 1 that include all where the sum of the quintics' squares is level."""
    products = np.fliplr(quintics @ quintics.T)
    degree = len(products) - 1
    squares = np.array([products.trace(degree - power) for power in range(2 * degree + 1)])
    slope = polynomial.polyder(squares)
    slope = polynomial.polytrim(slope, polynomials.ROUNDING * np.abs(slope).max())
    return np.clip(polynomial.polyroots(slope).real, 0, 1)
