"""The integral of h(S(x)) for the net loss, which prices a stop-loss under a price's distortion h.

A distortion magnifies small chances, so the tail must be followed far. That takes longer and longer windows,
until S is lost in rounding. What is left is taken to fall as a power.
"""

import math

import numpy as np

from gridrun.engines.tower.distribution.reading import LatticeWindow
from gridrun.engines.tower.distribution.windows import LONGEST_SCALE, Windows
from gridrun.engines.tower.lattice import NOISE
from gridrun.engines.tower.net_portfolio import NetPortfolio
from gridrun.model.pricing.prices import Price

_LEAST_SURVIVAL = 20 * NOISE  # a tail is followed down to this probability at most
# What side lobes do to the integral of h(S), as a share of its summed fourth differences. At a hundredth, one
# staircase in fifty missed its tolerance unflagged.
_ERROR_AT_ATOMS = 1 / 25
_ERROR_AT_ZERO = 1 / 100  # the atom of the years without a loss lies on a point, and so has no side lobes
_FIT_FROM, _FIT_TO = 0.8, 0.98  # the power is fitted between these shares of the tail that was followed


def distorted_integral(
    windows: Windows, low: float, high: float, price: Price, level: int
) -> tuple[float, float]:
    """Return the integral of h(S) from low to high, and its error from atoms and from the far tail."""
    if high == math.inf and price.power_at_zero * _tail_index(windows.portfolio) <= 1:
        return math.inf, 0.0
    total, error = max(min(high, windows.floor) - low, 0), 0.0  # under the floor, h(S) is 1
    low = max(low, windows.floor)
    scale = windows.scale_for(min(high, max(low, windows.floor + windows.first_length / 2)), level=0)
    least_survival = max(_LEAST_SURVIVAL, 1e3 * windows.negligible)
    while low < high:
        window = windows.window(scale, level)
        points_over_noise = int(np.minimum.accumulate(np.abs(window.above) > least_survival).sum())
        end = min(window.end, window.amount_at(points_over_noise), high)
        if end > low:
            part, part_error = _within_window(window, low, end, price)
            total, error = total + part, error + part_error
        low = max(low, end)
        if end < min(window.end, high) or scale > LONGEST_SCALE:
            rest = _of_power_tail(window, windows.floor, end, low, high, price)
            # The integral is finite, so a tail that seems too flat for that was misread.
            return total + (rest if rest < math.inf else 0), error + rest / 2
        scale += 4
    return total, error


def _tail_index(portfolio: NetPortfolio) -> float:
    """Return the order from which the net loss has no moments. A pool whose top is ceded does not count."""
    return min(
        (pool.portfolio.severity.tail_index for pool in portfolio.pools if pool.net_of_claim.slopes[-1]),
        default=math.inf,
    )


def _within_window(window: LatticeWindow, low: float, high: float, price: Price) -> tuple[float, float]:
    """Return the integral of h(S) from low to high by the midpoint rule, and its error."""
    edges = np.clip(window.amount_at(0) + window.step * np.arange(len(window.above) + 1), low, high)
    distorted, widths = price(np.clip(window.above, 0, 1)), np.diff(edges)
    touches_range = np.convolve(widths, np.ones(5), "valid") > 0  # a fourth difference spans five steps
    shares = _ERROR_AT_ATOMS * touches_range
    shares[: max(-window.origin, 0)] *= _ERROR_AT_ZERO / _ERROR_AT_ATOMS  # those that start below zero
    return float(distorted @ widths), window.step * float(np.abs(np.diff(distorted, 4)) @ shares)


def _of_power_tail(
    window: LatticeWindow, floor: float, end: float, low: float, high: float, price: Price
) -> float:
    """Return a bound on the integral from low to high, if past `end` h(S) goes on as (x - floor)^-a.

    From its value H at `low`, the integral is at most H (high - low), and at most H (low - floor) / (a - 1).
    """
    followed = end - floor
    earlier, last = price(window.survival(floor + followed * np.array([_FIT_FROM, _FIT_TO])))
    if not earlier > last > 0:  # the tail has ended, but for rounding and the side lobes of its last atom
        return 0.0
    power = math.log(earlier / last) / math.log(_FIT_TO / _FIT_FROM)
    at_low = last * (_FIT_TO * followed / (low - floor)) ** power
    length_of_tail = (low - floor) / (power - 1) if power > 1 else math.inf
    return float(at_low * min(high - low, length_of_tail))
