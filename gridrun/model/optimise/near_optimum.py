"""The return of the best single layer under a distortion, from a layer that is nearly the best.

Dinkelbach's iteration runs on the panels' ends alone, which is cheap. One layer near the result is then
evaluated in full. How far its limits miss their conditions gives what it loses, which is of second order.
"""

from typing import Any

import numpy as np

from gridrun.model.aggregate.table import Position
from gridrun.model.evaluate import Assumptions, evaluate
from gridrun.model.optimise.optimum import objective_error
from gridrun.model.pricing.table import PriceTable
from gridrun.model.treaties.stop_loss import StopLoss

_FIRST_STEPS = 3  # of Newton's method towards the first attachment, which many cells share
_ROUNDS = 3  # they bring nearly all cells as close as the ends of panels can
_FIRST_SHARE = 0.9  # of the greatest return that one layer can have: a start that K surely reaches
_LOCAL = 0.25  # a limit that misses by at most this share of a panel loses what a parabola says
_MOST_GAP = 1e-8  # relative. The parabola is good to a few percent, so this leaves 1e-3 of the tolerance


def near_optimum(assumptions: Assumptions) -> tuple[np.ndarray, np.ndarray]:
    """The return and its error, which is infinite or NaN where the layer was not near enough."""
    gross, prices, markup = assumptions.gross, assumptions.reinsurer.table, assumptions.reinsurer.markup
    var, epsilon = assumptions.var, assumptions.epsilon
    guess, attachment = _on_the_ends_of_panels(assumptions)
    attachment, slope, remainder = _newton_step(prices, attachment, -markup, 1.0, -guess)
    low, high = gross.point(attachment), var
    if assumptions.risk_measure.sees_tail:
        top, unlimited = _top(assumptions, guess)
        top, top_slope, top_remainder = _newton_step(prices, top, markup, -1 - guess / epsilon, 0.0)
        high = gross.point(top.unless(unlimited, gross.infinity))
    account = evaluate(treaty := StopLoss(low, high), assumptions)
    t = account.return_on_risk
    change = np.abs(t - guess)
    gain, gap = _gain(prices, attachment, slope, change, remainder)
    in_order = low.x < var.x
    if assumptions.risk_measure.sees_tail:
        level = np.abs(gross.table.survival_at(top))
        top_gain, top_gap = _gain(prices, top, top_slope, change * level / epsilon, top_remainder)
        # The loading rises with the loss, so a top that is too low loses less than the loss above it costs.
        factor = 1 + t / epsilon
        too_low = markup * prices.rising_loading.take(top.panel + 1) < factor
        if too_low.any():
            above = np.where(too_low, factor * np.abs(gross.mean - high.limited_mean), np.inf)
            rightly_unlimited = markup * prices.slope_at_zero[gross.row] < factor
            above = np.where(unlimited, np.where(rightly_unlimited, 0, np.inf), above)
            local = (top_gap < above) & ~unlimited
            top_gain, top_gap = np.where(local, top_gain, 0), np.where(local, top_gap, above)
        in_order &= (high.x > var.x) & (too_low | ~unlimited)
        gain, gap = gain + top_gain, gap + top_gap
    gap = np.where(in_order & (gap < _MOST_GAP * account.profit), gap, np.inf)
    error = gap + objective_error(assumptions, treaty, account, t)
    return t + gain / account.risk, error / account.risk


def _on_the_ends_of_panels(assumptions: Assumptions) -> tuple[np.ndarray, Position]:
    """A return near the best, and about where K equals it. Nothing rests on their being right."""
    gross, reinsurer, var = assumptions.gross, assumptions.reinsurer, assumptions.var
    table, prices, markup = gross.table, reinsurer.table, reinsurer.markup

    def attachment_at(t: np.ndarray, node: np.ndarray) -> Position:
        """Newton's step in h(S), in which K is concave, so that it never passes the attachment."""
        intercept, slope = (line.take(node) for line in prices.tangents)
        return table.interpolate(prices.rising_minus_survival, gross.row, (t + intercept) / (slope - markup))

    t = _FIRST_SHARE * np.minimum(assumptions.gamma, reinsurer.margin_rate(gross.chance_of_loss))
    attachment = table.interpolate(prices.rising_minus_survival, gross.row, -t / markup)
    for _ in range(_FIRST_STEPS):
        attachment = attachment_at(t, _nearest(attachment))
    top_mean, top_price = var.limited_mean, prices.limited_mean_at(var)[0]
    for _ in range(_ROUNDS):
        low = _nearest(attachment)
        risk = table.left.take(low)
        if assumptions.risk_measure.sees_tail:
            top, unlimited = _top(assumptions, t)
            high = _nearest(top.unless(unlimited, gross.infinity))
            top_mean, top_price = table.limited_mean.take(high), prices.limited_mean.take(high)
            risk = risk + (gross.mean - top_mean) / assumptions.epsilon
        margin = (
            markup * (top_price - prices.limited_mean.take(low)) - top_mean + table.limited_mean.take(low)
        )
        t = np.fmax((assumptions.gross_margin - margin) / risk, 0)
        attachment = attachment_at(t, low)
    return t, attachment_at(t, _nearest(attachment))


def _top(assumptions: Assumptions, t: np.ndarray) -> tuple[Position, np.ndarray]:
    """About where the price of a slice passes what it saves under CVaR, and whether it never does."""
    gross, prices = assumptions.gross, assumptions.reinsurer.table
    loading = (1 + t / assumptions.epsilon) / assumptions.reinsurer.markup
    top = gross.table.interpolate(prices.rising_loading, gross.row, loading)
    return top, loading > prices.slope_at_zero[gross.row]


def _nearest(position: Position) -> np.ndarray:
    return position.panel + (position.u > 0.5)


def _newton_step(
    prices: PriceTable, start: Position, distorted: Any, plain: Any, target: Any
) -> tuple[Position, np.ndarray, np.ndarray]:
    """Towards where distorted h(S) + plain S rises to `target`; the slope in u; and a bound of the miss.

    A long step is not taken, and its miss is infinite. A short one may leave the panel by a little.
    """
    miss, slope = prices.value_and_slope(start, distorted, plain)
    miss -= target
    step = miss / slope
    local = (np.abs(step) < _LOCAL) & (slope > 0)
    # Within a panel the slope changes by less than twice itself, so this exceeds what the step leaves.
    remainder = np.where(local, np.abs(miss * step), np.inf)
    return Position(start.panel, start.u - np.where(local, step, 0)), slope, remainder


def _gain(
    prices: PriceTable, limit: Position, slope: np.ndarray, change: np.ndarray, remainder: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """What moving a limit would gain, now that its target has changed; and a bound of that."""
    per_square, miss = prices.losses.width.take(limit.panel) / slope, change + remainder
    return per_square * change * change / 2, np.where(miss < _LOCAL * slope, per_square * miss * miss, np.inf)
