"""Many small polynomials at once. Coefficients run along the first axis, lowest first; u is in [0, 1]."""

from typing import Any

import numpy as np

ROUNDING = 2.0**-52  # the spacing of doubles at 1
TINY = 1e-300  # keeps a divisor off zero without moving any other
DEGREE = 5  # a value and two derivatives at each end of a panel
NODES = (1 - np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE)) / 2
_SETTLED_STEP = 2e-5  # after a Newton step this short, the next would be at rounding level
_BISECTIONS = 46  # of a panel, down to rounding in the loss
_FIT = np.linalg.inv(np.vander(NODES, increasing=True))


def value(coefficients: Any, u: Any) -> np.ndarray:
    total = coefficients[-1] * u if len(coefficients) > 1 else np.zeros(np.shape(u))
    for coefficient in coefficients[-2:0:-1]:
        total += coefficient
        total *= u
    return total + coefficients[0]


def value_at(coefficients: Any, index: np.ndarray, u: Any) -> np.ndarray:
    """The value of the polynomials `index`. Fetching one coefficient at a time keeps the work in cache."""
    total = coefficients[-1].take(index)
    if np.shape(u) != total.shape or len(coefficients) == 1:
        return value([coefficient.take(index) for coefficient in coefficients], u)
    for coefficient in coefficients[-2::-1]:
        total *= u
        total += coefficient.take(index, mode="clip")  # quicker, and the first has checked the index
    return total


def value_and_slope(coefficients: Any, u: Any) -> tuple[np.ndarray, np.ndarray]:
    slope = coefficients[-1] + np.zeros(np.shape(u))
    if len(coefficients) == 1:
        return slope, np.zeros_like(slope)
    total = slope * u + coefficients[-2]
    for coefficient in coefficients[:-2][::-1]:
        slope *= u
        slope += total
        total *= u
        total += coefficient
    return total, slope


def averaged(coefficients: np.ndarray) -> np.ndarray:
    """The polynomials that give the mean of these over [0, u]."""
    return coefficients / np.arange(1.0, len(coefficients) + 1).reshape(-1, *[1] * (coefficients.ndim - 1))


def part(coefficients: list[float], start: float, length: float) -> list[float]:
    """One polynomial on the stretch of that length from `start`, which becomes [0, 1]."""
    shifted = list(coefficients)
    for done in range(len(shifted) - 1):
        for power in range(len(shifted) - 2, done - 1, -1):
            shifted[power] += start * shifted[power + 1]
    return [coefficient * length**power for power, coefficient in enumerate(shifted)]


def fit(samples: np.ndarray) -> np.ndarray:
    """The polynomials through values at NODES."""
    rise = samples - samples[0]
    # Summed in a fixed order: a matrix product rounds differently for different sizes of batch.
    higher = [sum(row[j] * rise[j] for j in range(1, DEGREE + 1)) for row in _FIT[1:]]
    return np.stack([samples[0], *higher])


def hermite(y: np.ndarray, slope: np.ndarray, half_curvature: np.ndarray) -> np.ndarray:
    """The quintics between neighbours on the last axis. Derivatives are per panel width."""
    result = np.empty((DEGREE + 1, *y[..., 1:].shape))
    result[0], result[1], result[2] = y[..., :-1], slope[..., :-1], half_curvature[..., :-1]
    miss = y[..., 1:] - result[0] - result[1] - result[2]
    slope_miss = slope[..., 1:] - result[1] - 2 * result[2]
    curvature_miss = half_curvature[..., 1:] - result[2]
    result[3] = 10 * miss - 4 * slope_miss + curvature_miss
    result[5] = 6 * miss - 3 * slope_miss + curvature_miss
    result[4] = miss - result[3] - result[5]
    return result


def first_crossing(coefficients: np.ndarray, low: Any = 0.0, high: Any = 1.0) -> np.ndarray:
    """Where each rising polynomial reaches zero: `low` if it starts above, `high` if it stays below."""
    start = value(coefficients, low) if np.ndim(low) or low else coefficients[0]
    end = value(coefficients, high)
    inside = (start < 0) & (end > 0)
    outside = np.where(start >= 0, low, high)
    if len(coefficients) == 1:
        return outside
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        u = low + (high - low) * start / (start - end)
    # Panels are short, so two Newton steps nearly always reach rounding level.
    u, settled = _newton(coefficients, u, low, high, 2)
    u, unsettled = np.where(inside, u, outside), inside & ~settled
    if unsettled.any():
        guess, left, right = (np.broadcast_to(each, u.shape)[unsettled] for each in (u, low, high))
        u[unsettled] = _hard_crossing(coefficients[:, unsettled], guess, left, right)
    return u


def _newton(
    coefficients: np.ndarray, u: np.ndarray, low: Any, high: Any, steps: int
) -> tuple[np.ndarray, np.ndarray]:
    """Where the steps end, and whether that is a root between the bounds."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        for _ in range(steps):
            miss, slope = value_and_slope(coefficients, u)
            step = miss / slope
            u = u - step
    return u, (np.abs(step) < _SETTLED_STEP) & (u >= low) & (u <= high)


def _hard_crossing(coefficients: np.ndarray, u: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Some more of Newton's steps, and bisection for what they leave."""
    u, settled = _newton(coefficients, u, low, high, 3)
    if not settled.all():
        rest, left, right = coefficients[:, ~settled], low[~settled], high[~settled]
        for _ in range(_BISECTIONS):
            middle = (left + right) / 2
            below = value(rest, middle) < 0
            left, right = np.where(below, middle, left), np.where(below, right, middle)
        u[~settled] = right
    return u
