"""Power laws fitted to many curves at once. Arrays have a row for each size and a column for each curve."""

import numpy as np

from gridrun.analysis.convergence.settling import (
    STANDARD_ERRORS,
    Ending,
    Line,
    Status,
    judge_exact,
    judge_sampled,
)
from gridrun.analysis.convergence.theory import Theory

FEWEST_POINTS = 3
STRAIGHT = 0.01  # local slopes that differ by no more than this lie on one line
_CLEAR_OF_ROUNDING = 1000  # so that it moves a slope by a fraction of STRAIGHT at most
_DECADE = np.log(10) - 1e-9


def fit_tail(
    sizes: np.ndarray, values: np.ndarray, errors: np.ndarray | None, theory: Theory, *, all_points: bool
) -> dict[str, np.ndarray]:
    """Least squares of log value on log size, over the straight tail of each curve.

    The tail is the longest whose local slopes agree, and has at least three points and a decade.
    `errors` are the standard errors of sampled values. Sizes are positive and ascending.
    """
    x = np.log(sizes)[:, None]
    vanished = values <= _CLEAR_OF_ROUNDING * theory.rounding
    usable = ~vanished & (values < np.inf)
    y = np.log(np.where(usable, values, 1.0))
    noise = np.zeros_like(x) if errors is None else np.where(usable, np.nan_to_num(errors / values), 0)
    used, straight = _tail(x[:, 0], y, noise, usable)
    used = usable if all_points else used

    points = used.sum(0)
    x_mean, y_mean = (x * used).sum(0) / points, (y * used).sum(0) / points
    dx, dy = (x - x_mean) * used, (y - y_mean) * used
    sxx, syy = _dot(dx, dx), _dot(dy, dy)
    slope = _dot(dx, dy) / sxx
    dy -= slope * dx
    residual = _dot(dy, dy)
    variance = residual / (points - 2) / sxx
    if errors is not None:
        variance = np.maximum(variance, _dot(dx * noise, dx * noise) / sxx**2)
    last = len(sizes) - 1 - used[::-1].argmax(0)
    line = Line(slope, np.sqrt(variance), straight)
    if errors is None:
        status, error = judge_exact(line, Ending.of(x[:, 0], y, usable), theory)
    else:
        status, error = judge_sampled(line, theory)
    # A curve that ends in infinity or zero has left its line, unless it is known to sink into rounding.
    left = (values[-1] == np.inf) | (vanished[-1] & np.isnan(theory.limit))
    status = np.where(left, Status.BENDING, status)
    fitted = {
        "slope": slope,
        "stderr": np.where(status == Status.SETTLED, error, line.stderr),
        "coefficient": np.exp(y_mean - slope * x_mean),
        "r_squared": 1 - residual / syy,
        "min": sizes[used.argmax(0)],
        "max": sizes[last],
        "last_value": np.take_along_axis(values, last[None], 0)[0],
    }
    enough = points >= FEWEST_POINTS
    return {name: np.where(enough, value, np.nan) for name, value in fitted.items()} | {
        "points": points,
        "status": np.where(enough, status, Status.TOO_FEW_POINTS),
        "zero": (vanished & (values > -np.inf)).sum(0),
    }


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->j", a, b)


def _tail(
    x: np.ndarray, y: np.ndarray, noise: np.ndarray, usable: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Walk down from the largest size, taking points for as long as one slope fits every step.

    Returns the points taken, and whether one slope fits those that had to be taken.
    """
    used = np.zeros_like(usable)
    top_x, next_x, next_y, next_noise = np.full((4, y.shape[1]), np.nan)
    low, high = np.full((2, y.shape[1]), np.nan)  # the slopes that fit every step so far
    points = np.zeros(y.shape[1], int)
    bent = np.zeros(y.shape[1], bool)
    for row in reversed(range(len(x))):
        here = usable[row]
        step = np.where(here, next_x - x[row], np.nan)
        local = (next_y - y[row]) / step
        allowance = STRAIGHT / 2 + STANDARD_ERRORS * np.hypot(next_noise, noise[row]) / step
        low, high = np.fmax(low, local - allowance), np.fmin(high, local + allowance)
        broken = low > high
        short = ~(top_x - next_x >= _DECADE)
        needed = here & (short | (points < FEWEST_POINTS))
        used[row] = needed | (here & ~broken)
        bent |= needed & broken
        top_x = np.where(here & (points == 0), x[row], top_x)
        next_x, next_y = np.where(here, x[row], next_x), np.where(here, y[row], next_y)
        next_noise = np.where(here, noise[row], next_noise)
        points += used[row]
    return used, ~bent


def within_from(sizes: np.ndarray, shares: np.ndarray, bound: float) -> tuple[np.ndarray, np.ndarray]:
    """The smallest size from which every share is within the bound, and where the curve crosses the bound.

    The first is a size of the grid. The second is interpolated on log axes, and NaN outside the grid.
    """
    count = np.logical_and.accumulate(shares[::-1] <= bound).sum(0)
    inside = np.minimum(len(sizes) - count, len(sizes) - 1)
    outside = np.maximum(inside - 1, 0)
    below, above = (np.log(np.take_along_axis(shares, row[None], 0)[0]) for row in (inside, outside))
    crossing = sizes[outside] * (sizes[inside] / sizes[outside]) ** (
        (np.log(bound) - above) / (below - above)
    )
    bracketed = (count > 0) & (count < len(sizes)) & np.isfinite(below) & np.isfinite(above)
    return np.where(count > 0, sizes[inside], np.nan), np.where(bracketed, crossing, np.nan)
