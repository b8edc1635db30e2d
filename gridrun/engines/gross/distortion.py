"""A price's distortion h of one tabulated survival function S, and the integral of h(S) from zero.

That integral is to a premium what the limited mean is to an expected recovery: the premium of a layer is
1 + gamma_re times its increase across the layer. See "The model" and "The far tail" in the manual's Method.
"""

from typing import Any, NamedTuple

import numpy as np

from gridrun.engines.gross.table import LossTable, integral_up_to_panels
from gridrun.model import polynomials
from gridrun.model.polynomials import ROUNDING, TINY
from gridrun.model.pricing.prices import Price

_ROUNDINGS = 32  # those of a running sum over a thousand panels
_MOST_LOADING = 100  # a local error of the table counts h(S) / S times in a price, up to this

# The tail's power is read between panels that lie so far before the end, in a row of _LONG_ROW panels or
# more. In a shorter row they lie closer, in proportion.
_PANELS_BEFORE_END = np.array([400, 200, 0])
_LONG_ROW = 1600
_CHANGE_TO_COME = 100  # the power is assumed to change by at most this many times its last change

# In the arrays of one row.
_END_MARKER = -2
_INFINITY_MARKER = -1


class DistortedRow(NamedTuple):
    """Each field has an entry for each of the row's panels, and for its two markers."""

    survival: np.ndarray  # the coefficients of h(S)
    limited_mean: np.ndarray  # the integral of h(S) from zero to the panel's left end
    limited_mean_error: np.ndarray


def distorted_row(losses: LossTable, row: int, h: Price) -> DistortedRow:
    """Return h(S) and its integral for one row of the table."""
    panels = losses.panels_of(row)
    survival, width = losses.survival[:, panels], losses.width[panels]
    distorted, error = _distorted_polynomials(h, survival, losses.error[panels])
    integral = integral_up_to_panels(width, distorted)

    loading = np.minimum(distorted[0] / np.maximum(survival[0], TINY), _MOST_LOADING)
    integral_error = np.cumsum(error * width) + loading * losses.local_error[panels]
    integral_error += _ROUNDINGS * ROUNDING * integral
    if losses.observed[row]:
        integral_error += _bias_of_smoothing(h, survival, losses.quantile_error[panels])

    beyond, beyond_error = _beyond_the_table(losses, row, h, distorted[0])
    integral[_INFINITY_MARKER] += beyond
    integral_error[_INFINITY_MARKER] += beyond_error
    # A loss between the end of the table and infinity is valued at the end, so all the rest is in doubt.
    integral_error[_END_MARKER] += beyond + beyond_error
    return DistortedRow(distorted, integral, integral_error)


def _distorted_polynomials(
    h: Price, survival: np.ndarray, error: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return h(S) as polynomials of the same degree as S, and its error.

    The polynomials interpolate h(S). Their error is taken in the middle of each panel, and has three parts:
    that of the interpolation, that of h itself, and the effect of the `error` of S.
    """

    def distorted_at(u: float, added_to_survival: Any = 0.0) -> np.ndarray:
        return h(np.clip(polynomials.value(survival, np.full(len(error), u)) + added_to_survival, 0, 1))

    degree = len(survival) - 1
    if degree == 0:
        distorted = distorted_at(0)[None]
    elif degree == 1:
        distorted = np.stack([distorted_at(0), distorted_at(1) - distorted_at(0)])
    else:
        distorted = polynomials.fit(np.stack([distorted_at(u) for u in polynomials.NODES]))

    middle = distorted_at(0.5)
    interpolation_error = np.abs(polynomials.value(distorted, np.full(len(error), 0.5)) - middle)
    error_of_h = h.relative_error * middle * (survival[0] < 1)  # h(1) = 1 is exact
    return distorted, interpolation_error + error_of_h + np.abs(distorted_at(0.5, error) - middle)


def _bias_of_smoothing(h: Price, survival: np.ndarray, quantile_error: np.ndarray) -> np.ndarray:
    """Return what the smoothing of steps may have added to the integral of h(S), up to each panel.

    A lattice may spread a step of S from a to b over a distance d, which is the quantile's error. That
    keeps the integral of S. But h is concave, so the integral of h(S) gains about

        d (h((a + b) / 2) - (h(a) + h(b)) / 2),

    and the gains of different steps do not cancel.
    """
    after_step = np.clip(survival[0], 0, 1)
    at_right_ends = np.clip(survival.sum(axis=0), 0, 1)
    before_step = np.append(after_step[0], at_right_ends[:-1])
    concavity = np.abs(h((before_step + after_step) / 2) - (h(before_step) + h(after_step)) / 2)
    return np.cumsum(concavity * np.where(quantile_error < np.inf, quantile_error, 0))


def _beyond_the_table(losses: LossTable, row: int, h: Price, distorted: np.ndarray) -> tuple[float, float]:
    """Return the integral of h(S) from the end of a row to infinity, and its error.

    `distorted` is h(S) at the left end of each of the row's panels. If S falls as x^-a and h(s) as s^p, the
    integral is infinite unless a p > 1. If h has a finite slope at zero, it is about that slope times the
    integral of S, which is what the last limited mean leaves of the mean.
    """
    end = losses.end[row]
    last_level, complete = losses.survival[0, end], losses.is_complete(row)
    if h.power_at_zero * losses.tail_index[row] <= 1:
        return np.inf, 0.0
    if last_level == 0 and complete:
        return 0.0, 0.0
    if h.slope_at_zero < np.inf:
        rest_of_mean = abs(losses.mean[row] - losses.limited_mean[end])
        # h lies between its tangent at zero and its chord from zero to the last level.
        chord_slope = distorted[_END_MARKER] / last_level if last_level > 0 else h.slope_at_zero
        error_of_slope = abs(h.slope_at_zero - chord_slope)
        error = error_of_slope * rest_of_mean + h.slope_at_zero * losses.limited_mean_error[end - 1]
        return h.slope_at_zero * rest_of_mean, error
    if not complete:
        return 0.0, np.inf
    return _by_power_law(losses, row, distorted)


def _by_power_law(losses: LossTable, row: int, distorted: np.ndarray) -> tuple[float, float]:
    """Return the integral of h(S) beyond the row's end if it goes on as a power law, and its error.

    If h(S) falls as d^-q with the distance d from the mean, the integral from d on is d h(S) / (q - 1). The
    power q is read off the row's last panels. How much it was still changing there gives the error.
    """
    end = losses.end[row]
    before_end = (_PANELS_BEFORE_END * min(1, (end - losses.first[row]) / _LONG_ROW)).astype(np.intp)
    distance = losses.left[end - before_end] - losses.mean[row]
    values = distorted[_END_MARKER - before_end]
    with np.errstate(divide="ignore", invalid="ignore"):
        earlier_power, power = -np.diff(np.log(values)) / np.diff(np.log(distance))
    if not power > 1:  # which includes NaN
        return 0.0, np.inf
    integral = values[-1] * distance[-1] / (power - 1)
    return integral, integral * min(1, _CHANGE_TO_COME * abs(power - earlier_power) / (power - 1))
