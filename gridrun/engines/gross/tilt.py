"""The choice of a window in the far tail, and of its exponential tilt.

Tilting multiplies S by exp(rx) before the transform, for a rate r > 0. That lifts the tail to where rounding
errors are small beside it. It is a damping with the opposite sign, so it also magnifies what wraps around
from later periods. The rate must balance the two. See "The far tail" in the manual's Method.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from gridrun.engines.gross.window import Window
from gridrun.model.polynomials import ROUNDING
from gridrun.model.portfolio import Portfolios

_RATES = np.geomspace(1, 130, 144)  # to try, per largest claim; fewer would force shorter windows
_STEEPER_ABOVE_A_FLOOR = 4  # times those rates, for a portfolio so large that its floor is above zero
_LARGEST_EXPONENT = 680  # exp overflows a little above it
_TAYLOR_TERMS = 10  # within a bin the exponent is under 1, so they give 7 digits, which is plenty for a bound

# These lengths are multiples of the window's top.
_LARGEST_CLAIM = 1.2
_PERIOD = 5  # what wraps around then needs four more of the largest claims
_SHORT_PERIODS = 1.6, 2.5  # a light tail does with these, and they save most of the work of a lattice

_LOG_WORSENING = math.log(1000)  # that a short period may cause; it still leaves observed claims ten digits


class WrapAround(NamedTuple):
    """What wraps around into a tilted window is at most exp(log_size - rate x), at x above the floor."""

    log_size: float
    rate: float

    def bound_at(self, distance: np.ndarray) -> np.ndarray:
        return np.exp(np.minimum(self.log_size - self.rate * distance, 0))


class _Tilt(NamedTuple):
    rate: float
    log_error: float
    wrap_around: WrapAround


def tilted_window(
    portfolio: Portfolios, start: np.ndarray, low: float, high: float
) -> tuple[Window, WrapAround]:
    """Return the best tilted window from `low` to `high` above the floor `start`, and its wrap-around.

    Claims above the window's largest count as infinite. Without them E exp(rX) is finite for any tail.
    """
    largest_claim, loss_floor = _LARGEST_CLAIM * high, float(start[0, 0])
    steepness = _STEEPER_ABOVE_A_FLOOR if loss_floor else 1
    rates = _RATES * steepness / largest_claim
    sizes, weights = portfolio.severity.nodes(largest_claim, largest_claim / 64, 6)
    with np.errstate(over="ignore", invalid="ignore"):
        less_one = _generating_function_less_one(sizes / largest_claim, weights, steepness)
        log_moments = portfolio.frequency.log_transform(less_one)[0]
    # Under a common factor the moment is infinite from some rate on, which shows as NaN.
    log_moments = np.where(np.isnan(log_moments), np.inf, log_moments - rates * loss_floor)

    judged_at = (2 * low + high) / 3
    period = _PERIOD * high
    tilt = _best_tilt(rates, log_moments, judged_at, period)
    if portfolio.severity.observed:
        for multiple in _SHORT_PERIODS:
            shorter = _best_tilt(rates, log_moments, judged_at, multiple * high)
            if shorter.log_error < tilt.log_error + _LOG_WORSENING:
                period, tilt = multiple * high, shorter
                break
    return Window(start, period, low, high, largest_claim, damping=-tilt.rate * period), tilt.wrap_around


def _best_tilt(rates: np.ndarray, log_moments: np.ndarray, x: float, period: float) -> _Tilt:
    """Return the tilt for which the greater of two errors of S(x) is least.

    Measure x and the loss X from the floor, and let M(r) = E exp(rX), whose logarithms at the `rates` are
    `log_moments`. With the tilt r and the period T,

        the rounding error is about  u M(r) exp(-rx),  where u is the spacing of doubles at 1;
        the wrap-around is  exp(rT) S(x + T) <= exp(rT) M(q) exp(-q (x + T)).

    The second is Chernoff's bound, at the best rate q >= r.
    """
    log_chernoff = log_moments - rates * (x + period)
    least_log_chernoff = np.minimum.accumulate(log_chernoff[::-1])[::-1]  # at each rate or a greater one
    log_rounding_error = math.log(ROUNDING) + log_moments - rates * x
    log_error = np.maximum(log_rounding_error, rates * period + least_log_chernoff)

    best = int(np.where(rates * period < _LARGEST_EXPONENT, log_error, np.inf).argmin())
    best_for_bound = best + int(log_chernoff[best:].argmin())
    r, q = rates[best], rates[best_for_bound]
    return _Tilt(float(r), log_error[best], WrapAround(log_moments[best_for_bound] + (r - q) * period, q))


def _generating_function_less_one(sizes: np.ndarray, weights: np.ndarray, steepness: int) -> np.ndarray:
    """Return E[exp(rY) - 1] at each of the rates times `steepness`, for claims Y of sizes up to 1.

    An exponential for every claim and rate would be slow. So the claims are put into bins, and a claim
    that lies d past its bin's edge e adds

        exp(r (e + d)) - 1 = (exp(re) - 1) + exp(re) (sum over p >= 1 of r^p d^p / p!).

    That needs only the moments of d in each bin.
    """
    at_edges, taylor_factors = _exponentials(steepness)
    bins = at_edges.shape[1] - 1
    bin_of_claim = (sizes * bins).astype(np.intp)
    past_edge = sizes - bin_of_claim / bins
    moments = np.empty((_TAYLOR_TERMS, bins + 1))
    for moment in moments:
        moment[:] = np.bincount(bin_of_claim, weights, bins + 1)
        weights = weights * past_edge
    # By rate and power, the moments times exp(re) - 1. This is too small for BLAS, whose threads slow it.
    times_less_one = np.einsum("rb,pb->rp", at_edges, moments)
    times_exponential = times_less_one + moments.sum(axis=1)
    return times_less_one[:, 0] + (taylor_factors * times_exponential[:, 1:]).sum(axis=1)


@cache
def _exponentials(steepness: int) -> tuple[np.ndarray, np.ndarray]:
    """Return, with a row for each rate r, exp(re) - 1 at the bins' edges e, and r^p / p! from p = 1."""
    rates = steepness * _RATES[:, None]
    edges = np.linspace(0, 1, math.ceil(rates.max()) + 1)
    return np.expm1(rates * edges), np.cumprod(rates / np.arange(1, _TAYLOR_TERMS), axis=1)
