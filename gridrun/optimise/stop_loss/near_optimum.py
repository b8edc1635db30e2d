"""The return of the best single layer under a distorted price, from a layer that is only nearly the best.

This is "The ratio alone" in the manual's page "Method". It has three steps.

1. Dinkelbach's iteration of `ratio` runs with the limits on nodes, which are the starts of the table's
   panels. That needs no root finding, so it is cheap. It gives a guess of the best return.
2. One layer is placed about where that guess puts it, and is evaluated in full.
3. The objective is stationary in the limits. So what this layer loses against the best is of second order in
   how far its limits miss their conditions. An estimate of the loss is added to the return, and a bound on
   the loss goes into the error estimate.
"""

from typing import NamedTuple

import numpy as np

from gridrun.engines.gross.gross_loss import Point
from gridrun.engines.gross.table import Position
from gridrun.engines.stop_loss.evaluate import Assumptions, evaluate
from gridrun.engines.stop_loss.treaty import StopLossTreaty
from gridrun.optimise.stop_loss.optimum import objective_error

_FIRST_SHARE = 0.9  # of the greatest return that one layer can have: a start that K surely reaches
_FIRST_STEPS = 3  # of Newton's method towards the first attachment, which many cells share
_ROUNDS = 3  # they bring nearly all cells as close as nodes can
_NEAR = 0.25  # a limit that misses by at most this share of a panel loses what a parabola says
_MOST_GAIN = 3e-9  # of the profit. The estimate makes up for most, so the ratio is right to about 1e-9


class _Gain(NamedTuple):
    """What the objective would gain if a limit were moved to its best place."""

    estimate: np.ndarray
    bound: np.ndarray


def near_optimum(assumptions: Assumptions) -> tuple[np.ndarray, np.ndarray]:
    """Return the return on risk of the best single layer, and its error estimate.

    The error is infinite or NaN where the layer that was tried is not near enough to the best.
    """
    gross, var, sees_tail = assumptions.gross, assumptions.var, assumptions.risk_measure.sees_tail
    guess, rough_attachment = _iterate_on_nodes(assumptions)

    attachment, fall_of_rate, rate_miss = _attachment_near(assumptions, guess, rough_attachment)
    exhaustion = _exhaustion_near(assumptions, guess) if sees_tail else var
    treaty = StopLossTreaty(attachment, exhaustion)
    account = evaluate(treaty, assumptions)
    t = account.return_on_risk

    # The limits were placed for the guess, and should have been placed for t.
    change_of_t = np.abs(t - guess)
    gain = _gain_of_moving(gross.table.width.take(attachment.panel), fall_of_rate, change_of_t, rate_miss)
    is_a_layer = attachment.x < var.x
    if sees_tail:
        at_exhaustion = _gain_at_exhaustion(assumptions, exhaustion, t, change_of_t)
        gain = _Gain(gain.estimate + at_exhaustion.estimate, gain.bound + at_exhaustion.bound)
        is_a_layer = is_a_layer & (exhaustion.x > var.x)
    error = np.where(is_a_layer & (gain.bound < _MOST_GAIN * account.profit), gain.bound, np.inf)
    error = error + objective_error(assumptions, treaty, account, t)
    return t + gain.estimate / account.risk, error / account.risk


def _iterate_on_nodes(assumptions: Assumptions) -> tuple[np.ndarray, Position]:
    """Return a guess t of the best return, and roughly the attachment at which K = t.

    Each round takes t = profit / risk for the layer between two nodes, and then moves the nodes towards the
    limits that are best at t. A poor guess only costs time, since the caller then finds a large error.
    """
    gross, reinsurer, var = assumptions.gross, assumptions.reinsurer, assumptions.var
    table, prices, markup = gross.table, reinsurer.table, reinsurer.markup

    def newton_step(t: np.ndarray, node: np.ndarray) -> np.ndarray:
        """Return the h(S) at which K = t, if S followed its tangent S = intercept + slope h(S) at the node.

        K is concave in h(S), so the step never passes the attachment.
        """
        intercept, slope = (values.take(node) for values in prices.tangents)
        return (t + intercept) / (markup - slope)

    t = _FIRST_SHARE * np.minimum(assumptions.gamma, reinsurer.margin_rate(gross.chance_of_loss))
    attachment = prices.panel_near_level(gross.row, t / markup)
    for _ in range(_FIRST_STEPS):
        attachment = prices.panel_near_level(gross.row, newton_step(t, attachment))

    # The integrals of S and of h(S) from zero to the exhaustion, which under VaR is the gross quantile.
    mean_to_exhaustion = var.limited_mean
    distorted_to_exhaustion, _error = prices.limited_mean_at(var)
    for _ in range(_ROUNDS):
        risk = table.left.take(attachment)
        if assumptions.risk_measure.sees_tail:
            loading, unlimited = _loading_at_exhaustion(assumptions, t)
            exhaustion = prices.panel_near_loading(gross.row, loading)
            if unlimited.any():
                exhaustion = np.where(unlimited, gross.infinity.panel, exhaustion)
            mean_to_exhaustion = table.limited_mean.take(exhaustion)
            distorted_to_exhaustion = prices.limited_mean.take(exhaustion)
            risk = risk + (gross.mean - mean_to_exhaustion) / assumptions.epsilon
        distorted_recovery = distorted_to_exhaustion - prices.limited_mean.take(attachment)
        recovery = mean_to_exhaustion - table.limited_mean.take(attachment)
        t = (assumptions.gross_margin + recovery - markup * distorted_recovery) / risk
        attachment = prices.panel_near_level(gross.row, newton_step(t, attachment))
    return t, table.interpolate(prices.rising_minus_distorted, gross.row, -newton_step(t, attachment))


def _loading_at_exhaustion(assumptions: Assumptions, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the loading h(S) / S at the best exhaustion under CVaR, and where no slice has one so high.

    K = t S / epsilon there, so the loading is (1 + t / epsilon) / (1 + gamma_re). It never exceeds h'(0).
    """
    loading = (1 + t / assumptions.epsilon) / assumptions.reinsurer.markup
    return loading, loading > assumptions.reinsurer.table.slope_at_zero[assumptions.gross.row]


def _attachment_near(
    assumptions: Assumptions, t: np.ndarray, start: Position
) -> tuple[Point, np.ndarray, np.ndarray]:
    """Take one Newton step from `start` towards K = t.

    Returns the attachment, how fast K falls there per panel width, and a bound on |K - t| after the step.
    A long step is not taken, and its bound is infinite. A short one may leave the panel by a little.
    """
    reinsurer = assumptions.reinsurer
    minus_rate, fall = reinsurer.table.value_and_slope(start, -reinsurer.markup, 1.0)
    miss_before = minus_rate + t
    step = miss_before / fall
    # Within a panel the slope changes by less than twice itself, so this exceeds what the step leaves.
    miss_after = np.abs(miss_before * step)
    too_far = ~((np.abs(step) < _NEAR) & (fall > 0))  # written so that NaN is too far
    if too_far.any():
        step[too_far] = 0
        miss_after[too_far] = np.inf
    return assumptions.gross.point(Position(start.panel, start.u - step)), fall, miss_after


def _exhaustion_near(assumptions: Assumptions, t: np.ndarray) -> Point:
    """Return the best exhaustion at t under CVaR, if the loading h(S) / S were linear on each panel."""
    gross = assumptions.gross
    loading, unlimited = _loading_at_exhaustion(assumptions, t)
    exhaustion = gross.table.interpolate(assumptions.reinsurer.table.rising_loading, gross.row, loading)
    return gross.point(exhaustion.unless(unlimited, gross.infinity))


def _gain_at_exhaustion(
    assumptions: Assumptions, exhaustion: Point, t: np.ndarray, change_of_t: np.ndarray
) -> _Gain:
    """Return what moving the exhaustion to its best place at t would gain.

    Ceding a slice there gains (1 + gamma_re) S dx times the amount by which its loading h(S) / S falls short
    of `_loading_at_exhaustion`. That target moves by 1 / (epsilon (1 + gamma_re)) for each unit of t.
    """
    gross, prices, markup = assumptions.gross, assumptions.reinsurer.table, assumptions.reinsurer.markup
    mean_of_panel, rise, misfit = (values.take(exhaustion.panel) for values in prices.course_of_loading)
    change_of_loading = change_of_t / (assumptions.epsilon * markup)
    estimate, bound = _gain_of_moving(markup * mean_of_panel, rise, change_of_loading, misfit)

    loading, unlimited = _loading_at_exhaustion(assumptions, t)
    too_low = prices.rising_loading.take(exhaustion.panel + 1, mode="clip") < loading
    if too_low.any():
        # Raising the exhaustion gains less than the whole risk above it costs. Far out, that is the better
        # bound.
        cost_of_tail = markup * loading * np.abs(gross.mean - exhaustion.limited_mean)
        remote = too_low & ~(bound < cost_of_tail)
        estimate = np.where(remote, 0, estimate)
        bound = np.where(remote, cost_of_tail, bound)

    at_infinity = exhaustion.x == np.inf
    if at_infinity.any():
        # If the best layer is unlimited too there is nothing to gain, and otherwise nothing is known.
        estimate = np.where(at_infinity, 0, estimate)
        bound = np.where(at_infinity, np.where(unlimited, 0, np.inf), bound)
    return _Gain(estimate, bound)


def _gain_of_moving(weight: np.ndarray, rise: np.ndarray, change: np.ndarray, misfit: np.ndarray) -> _Gain:
    """Return what the objective gains when a limit follows its target, which has moved by `change`.

    A limit belongs where some function of the loss meets a target, such as K = t. That function changes by
    `rise` over the limit's panel, so the limit must move by the share change / rise of the panel. On the way
    each slice gains in proportion to its distance from the target, and `weight` is the factor for a whole
    panel. The gain is the area of a triangle,

        weight change^2 / (2 rise).

    The limit may also have missed its old target, by up to `misfit`. The bound is twice the area with that
    added to the change. It is infinite if the move is too long for the function to count as linear.
    """
    curvature = weight / rise
    miss = change + misfit
    return _Gain(
        estimate=curvature * change * change / 2,
        bound=np.where(miss < _NEAR * rise, curvature * miss * miss, np.inf),
    )
