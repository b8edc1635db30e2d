"""Power laws fitted to many curves at once. Arrays have a row for each size and a column for each curve."""

import numpy as np

from gridrun.analysis.convergence.points import Points, at_rows, count
from gridrun.analysis.convergence.settling import (
    STANDARD_ERRORS,
    Ending,
    Status,
    StraightFit,
    judge_exact,
    judge_sampled,
)
from gridrun.analysis.convergence.theory import Theory

FEWEST_POINTS = 3  # a line through two leaves nothing to judge it by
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
    vanished = values <= _CLEAR_OF_ROUNDING * theory.rounding
    curves = Points(np.log(sizes), values, ~vanished & (values < np.inf))
    noise = None if errors is None else np.where(curves.usable, np.nan_to_num(errors / values), 0)
    first, straight = _tail(curves, noise)
    first = curves.first if all_points else first

    rows = np.arange(first.min(), len(sizes), dtype=first.dtype)[:, None]  # no curve uses those before
    used = curves.usable[-len(rows) :] & (rows >= first)
    points, weights = count(used), used.astype(float)
    x, y = curves.x[-len(rows) :], curves.y[-len(rows) :]
    x_mean, y_mean = np.einsum("i,ij->j", x, weights) / points, _dot(y, weights) / points
    dx, dy = x[:, None] - x_mean, y - y_mean
    dx *= weights
    dy *= weights
    sxx, syy = _dot(dx, dx), _dot(dy, dy)
    slope = _dot(dx, dy) / sxx
    dy -= np.multiply(slope, dx, out=weights)
    residual = _dot(dy, dy)
    variance = residual / (points - 2) / sxx
    if noise is not None:
        dx *= noise[-len(rows) :]
        variance = np.maximum(variance, _dot(dx, dx) / sxx**2)
    line = StraightFit(slope, np.sqrt(variance), straight)
    status, error = (
        judge_exact(line, Ending.of(curves), theory) if noise is None else judge_sampled(line, theory)
    )
    # A curve that ends in infinity or zero has left its line, unless it is known to sink into rounding.
    status[(values[-1] == np.inf) | (vanished[-1] & np.isnan(theory.limit))] = Status.BENDING
    fitted = {
        "slope": slope,
        # The line's own standard error says nothing of where a slope that has not settled will end.
        "stderr": np.where(status == Status.SETTLED, error, np.nan),
        "coefficient": np.exp(y_mean - slope * x_mean),
        "r_squared": 1 - residual / syy,
        "min": sizes.take(first),
        "max": sizes.take(curves.last),
        "last_value": at_rows(values, curves.last),
    }
    too_few = np.flatnonzero(points < FEWEST_POINTS)
    status[too_few] = Status.TOO_FEW_POINTS
    for value in fitted.values():
        value[too_few] = np.nan
    zero = count(vanished & (values > -np.inf)) if vanished.any() else np.zeros_like(points)
    return fitted | {"points": points, "status": status, "zero": zero}


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->j", a, b)


def _tail(curves: Points, noise: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """Walk down from the largest size, taking points for as long as one slope fits every step.

    Returns the row of the smallest size taken, and whether one slope fits those that had to be taken.
    """
    x = curves.x[:, None]
    step = curves.following(x) - x[:-1]
    low = curves.following(curves.y) - curves.y[:-1]
    low /= step
    if not curves.all_usable:
        np.copyto(low, np.nan, where=~curves.begin_steps)
    allowance = STRAIGHT / 2
    if noise is not None:
        allowance += STANDARD_ERRORS * np.hypot(curves.following(noise), noise[:-1]) / step
    high = low + allowance
    low -= allowance
    for row in reversed(range(len(low) - 1)):  # the slopes that fit every step from this one up
        np.fmax(low[row], low[row + 1], out=low[row])
        np.fmin(high[row], high[row + 1], out=high[row])
    broken = count(low > high)  # all rows before this one

    needed = curves.last
    for _ in range(FEWEST_POINTS - 1):
        needed = curves.up_to(needed - 1)
    needed = np.maximum(np.minimum(needed, curves.before(curves.last, _DECADE)), curves.first)
    return np.minimum(curves.from_row(broken), needed), broken <= needed


def within_from(
    sizes: np.ndarray, shares: np.ndarray, bound: float, has: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The smallest size from which every share is within the bound, and where the curve crosses the bound.

    The first is a size of the grid. The second is interpolated on log axes, and NaN outside the grid. Where
    curves have sizes of their own, `has` says which.
    """
    rows = np.arange(1, len(sizes) + 1, dtype=np.min_scalar_type(len(sizes)))[:, None]
    beyond = ~(shares <= bound) if has is None else ~(shares <= bound) & has
    first = (beyond * rows).max(0).astype(np.intp)
    outside = np.maximum(first - 1, 0)
    if has is not None:
        later = has & (rows > first)
        first = np.where(later.any(0), later.argmax(0), len(sizes))
    inside = np.minimum(first, len(sizes) - 1)
    crossing = np.full(len(first), np.nan)
    curves = np.flatnonzero(outside < inside)
    inside, outside = inside[curves], outside[curves]
    below, above = np.log(shares[inside, curves]), np.log(shares[outside, curves])
    between = sizes[outside] * (sizes[inside] / sizes[outside]) ** ((np.log(bound) - above) / (below - above))
    crossing[curves] = np.where(np.isfinite(below) & np.isfinite(above), between, np.nan)
    return np.append(sizes, np.nan)[first], crossing
