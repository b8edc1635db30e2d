"""Arithmetic on many small polynomials at once.

A function is tabulated as one polynomial on each of many short panels. A polynomial's variable u runs from 0
to 1 across its panel. The coefficients lie along the first axis of an array, lowest power first, and the
other axes tell the polynomials apart. These are the innermost loops of a sweep, so they work in place.
"""

from typing import Any

import numpy as np

ROUNDING = 2.0**-52  # the spacing of doubles at 1
TINY = 1e-300  # keeps a divisor off zero without moving any other
DEGREE = 5  # a quintic matches a value and two derivatives at each end of a panel
NODES = (1 - np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE)) / 2  # Chebyshev's points, with both ends
_VALUES_TO_COEFFICIENTS = np.linalg.inv(np.vander(NODES, increasing=True))
_SETTLED_STEP = 2e-5  # after a Newton step this short, the next would be at rounding level
_BISECTIONS = 46  # of a panel, down to rounding in the loss


def value(coefficients: Any, u: Any) -> np.ndarray:
    """Return the value of each polynomial at u, by Horner's rule."""
    total = coefficients[-1] * u if len(coefficients) > 1 else np.zeros(np.shape(u))
    for coefficient in coefficients[-2:0:-1]:
        total += coefficient
        total *= u
    return total + coefficients[0]


def value_at(coefficients: Any, index: np.ndarray, u: Any) -> np.ndarray:
    """Return `value(coefficients[:, index], u)`. Fetching one power at a time keeps the work in cache."""
    total = coefficients[-1].take(index)
    if np.shape(u) != total.shape or len(coefficients) == 1:
        return value([coefficient.take(index) for coefficient in coefficients], u)
    for coefficient in coefficients[-2::-1]:
        total *= u
        total += coefficient.take(index, mode="clip")  # quicker, and the first `take` has checked the index
    return total


def value_and_slope(coefficients: Any, u: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return the value of each polynomial at u and its derivative in u, by Horner's rule for both."""
    highest = coefficients[-1] + np.zeros(np.shape(u))
    if len(coefficients) == 1:
        return highest, np.zeros_like(highest)
    total, slope = highest * u + coefficients[-2], highest
    for coefficient in coefficients[:-2][::-1]:
        slope *= u
        slope += total
        total *= u
        total += coefficient
    return total, slope


def averaged(coefficients: np.ndarray) -> np.ndarray:
    """Return the polynomials whose value at u is the mean of these from 0 to u.

    The coefficient of u^k is divided by k + 1. So u times the result is the integral from 0 to u, and the sum
    of the result's coefficients is the mean over the whole panel.
    """
    divisors = np.arange(1.0, len(coefficients) + 1)
    along_first_axis = (-1,) + (1,) * (coefficients.ndim - 1)
    return coefficients / divisors.reshape(along_first_axis)


def part(coefficients: list[float], start: float, length: float) -> list[float]:
    """Return the coefficients of p(start + length u), which is one polynomial p on a part of its panel."""
    shifted = list(coefficients)
    # Each pass of Horner's rule at `start` leaves one more coefficient of p(start + u).
    for finished in range(len(shifted) - 1):
        for power in range(len(shifted) - 2, finished - 1, -1):
            shifted[power] += start * shifted[power + 1]
    return [coefficient * length**power for power, coefficient in enumerate(shifted)]


def fit(samples: np.ndarray) -> np.ndarray:
    """Return the quintics that take the values `samples` at NODES, which lie along the first axis."""
    rise = samples - samples[0]
    # These are summed in a fixed order, since a matrix product rounds differently for each size of batch.
    higher = [sum(row[j] * rise[j] for j in range(1, DEGREE + 1)) for row in _VALUES_TO_COEFFICIENTS[1:]]
    return np.stack([samples[0], *higher])


def hermite(y: np.ndarray, slope: np.ndarray, half_curvature: np.ndarray) -> np.ndarray:
    """Return the quintics that match a function's value and two derivatives at both ends of each panel.

    The ends lie along the last axis, so n of them give n - 1 quintics. `slope` is dy / du, and
    `half_curvature` is half of d^2 y / du^2. The three lowest coefficients are the parabola that matches at
    u = 0. The other three make up for what that parabola misses at u = 1.
    """
    result = np.empty((DEGREE + 1, *y[..., 1:].shape))
    result[0] = y[..., :-1]
    result[1] = slope[..., :-1]
    result[2] = half_curvature[..., :-1]
    miss = y[..., 1:] - result[0] - result[1] - result[2]
    slope_miss = slope[..., 1:] - result[1] - 2 * result[2]
    curvature_miss = half_curvature[..., 1:] - result[2]
    result[3] = 10 * miss - 4 * slope_miss + curvature_miss
    result[5] = 6 * miss - 3 * slope_miss + curvature_miss
    result[4] = miss - result[3] - result[5]
    return result


def first_crossing(coefficients: np.ndarray, low: Any = 0.0, high: Any = 1.0) -> np.ndarray:
    """Return the u from `low` to `high` at which each rising polynomial reaches zero.

    That is `low` if it starts at or above zero, and `high` if it stays below. Otherwise Newton's method
    starts from the root of the chord.
    """
    starts_at_zero = np.ndim(low) == 0 and low == 0
    at_low = coefficients[0] if starts_at_zero else value(coefficients, low)
    at_high = value(coefficients, high)
    crosses = (at_low < 0) & (at_high > 0)
    otherwise = np.where(at_low >= 0, low, high)
    if len(coefficients) == 1:
        return otherwise
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        u = low + (high - low) * at_low / (at_low - at_high)
    # Panels are short, so two Newton steps nearly always reach rounding level.
    u, settled = _newton(coefficients, u, low, high, steps=2)
    u = np.where(crosses, u, otherwise)
    unsettled = crosses & ~settled
    if unsettled.any():
        guess, left, right = (np.broadcast_to(each, u.shape)[unsettled] for each in (u, low, high))
        u[unsettled] = _hard_crossing(coefficients[:, unsettled], guess, left, right)
    return u


def _newton(
    coefficients: np.ndarray, u: np.ndarray, low: Any, high: Any, steps: int
) -> tuple[np.ndarray, np.ndarray]:
    """Take Newton steps from u. Return where they end, and whether that is a root between the bounds."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        for _ in range(steps):
            miss, slope = value_and_slope(coefficients, u)
            step = miss / slope
            u = u - step
    return u, (np.abs(step) < _SETTLED_STEP) & (u >= low) & (u <= high)


def _hard_crossing(coefficients: np.ndarray, u: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Return the roots that two Newton steps did not reach, by three more steps or else by bisection."""
    u, settled = _newton(coefficients, u, low, high, steps=3)
    if not settled.all():
        rest, left, right = coefficients[:, ~settled], low[~settled], high[~settled]
        for _ in range(_BISECTIONS):
            middle = (left + right) / 2
            below = value(rest, middle) < 0
            left = np.where(below, middle, left)
            right = np.where(below, right, middle)
        u[~settled] = right
    return u
