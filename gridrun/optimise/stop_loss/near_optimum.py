"""The return of the best single layer under a distortion, from a layer that is nearly the best.

Dinkelbach's iteration runs on the panels' ends alone, which is cheap. One layer near the result is then
evaluated in full. How far its limits miss their conditions gives what it loses, which is of second order.
"""

import numpy as np

from gridrun.engines.gross.gross_loss import Point
from gridrun.engines.gross.table import Position
from gridrun.engines.stop_loss.evaluate import Assumptions, evaluate
from gridrun.engines.stop_loss.treaty import StopLossTreaty
from gridrun.optimise.stop_loss.optimum import objective_error

_FIRST_STEPS = 3  # of Newton's method towards the first attachment, which many cells share
_ROUNDS = 3  # they bring nearly all cells as close as the ends of panels can
_FIRST_SHARE = 0.9  # of the greatest return that one layer can have: a start that K surely reaches
_LOCAL = 0.25  # a limit that misses by at most this share of a panel loses what a parabola says
_MOST_GAP = 3e-9  # relative. The parabola makes up for most, so the ratio is risk over surplus to about 1e-9


def near_optimum(assumptions: Assumptions) -> tuple[np.ndarray, np.ndarray]:
    """The return and its error, which is infinite or NaN where the layer was not near enough."""
    gross, var, sees_tail = assumptions.gross, assumptions.var, assumptions.risk_measure.sees_tail
    guess, start = _on_the_ends_of_panels(assumptions)
    low, slope, misfit = _attachment(assumptions, guess, start)
    high = _top(assumptions, guess) if sees_tail else var
    account = evaluate(treaty := StopLossTreaty(low, high), assumptions)
    t = account.return_on_risk
    change = np.abs(t - guess)
    gain, gap = _parabola(gross.table.width.take(low.panel), slope, change, misfit)
    usable = low.x < var.x
    if sees_tail:
        top_gain, top_gap = _at_the_top(assumptions, high, t, change)
        gain, gap, usable = gain + top_gain, gap + top_gap, usable & (high.x > var.x)
    gap = np.where(usable & (gap < _MOST_GAP * account.profit), gap, np.inf)
    error = gap + objective_error(assumptions, treaty, account, t)
    return t + gain / account.risk, error / account.risk


def _on_the_ends_of_panels(assumptions: Assumptions) -> tuple[np.ndarray, Position]:
    """A return near the best, and about where K equals it. Nothing rests on their being right."""
    gross, reinsurer, var = assumptions.gross, assumptions.reinsurer, assumptions.var
    table, prices, markup = gross.table, reinsurer.table, reinsurer.markup

    def towards(t: np.ndarray, node: np.ndarray) -> np.ndarray:
        """Newton's step in h(S), in which K is concave, so that it never passes the attachment."""
        intercept, slope = (line.take(node) for line in prices.tangents)
        return (t + intercept) / (markup - slope)

    t = _FIRST_SHARE * np.minimum(assumptions.gamma, reinsurer.margin_rate(gross.chance_of_loss))
    low = prices.node_at_level(gross.row, t / markup)
    for _ in range(_FIRST_STEPS):
        low = prices.node_at_level(gross.row, towards(t, low))
    top_mean, top_price = var.limited_mean, prices.limited_mean_at(var)[0]
    for _ in range(_ROUNDS):
        risk = table.left.take(low)
        if assumptions.risk_measure.sees_tail:
            loading, unlimited = _loading_at_top(assumptions, t)
            high = prices.node_at_loading(gross.row, loading)
            if unlimited.any():
                high = np.where(unlimited, gross.infinity.panel, high)
            top_mean, top_price = table.limited_mean.take(high), prices.limited_mean.take(high)
            risk = risk + (gross.mean - top_mean) / assumptions.epsilon
        price, recovery = top_price - prices.limited_mean.take(low), top_mean - table.limited_mean.take(low)
        t = (assumptions.gross_margin + recovery - markup * price) / risk
        low = prices.node_at_level(gross.row, towards(t, low))
    return t, table.interpolate(prices.rising_minus_survival, gross.row, -towards(t, low))


def _loading_at_top(assumptions: Assumptions, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """h(S) / S where the price of a slice passes what it saves under CVaR, and whether it never does."""
    loading = (1 + t / assumptions.epsilon) / assumptions.reinsurer.markup
    return loading, loading > assumptions.reinsurer.table.slope_at_zero[assumptions.gross.row]


def _attachment(
    assumptions: Assumptions, t: np.ndarray, start: Position
) -> tuple[Point, np.ndarray, np.ndarray]:
    """One Newton step towards K = t; how far K falls on that panel; and a bound of what it still misses.

    A long step is not taken, and its miss is infinite. A short one may leave the panel by a little.
    """
    rate, slope = assumptions.reinsurer.table.value_and_slope(start, -assumptions.reinsurer.markup, 1.0)
    miss = rate + t
    step = miss / slope
    # Within a panel the slope changes by less than twice itself, so this exceeds what the step leaves.
    misfit = np.abs(miss * step)
    if (far := ~((np.abs(step) < _LOCAL) & (slope > 0))).any():
        step[far], misfit[far] = 0, np.inf
    return assumptions.gross.point(Position(start.panel, start.u - step)), slope, misfit


def _top(assumptions: Assumptions, t: np.ndarray) -> Point:
    gross, (loading, unlimited) = assumptions.gross, _loading_at_top(assumptions, t)
    top = gross.table.interpolate(assumptions.reinsurer.table.rising_loading, gross.row, loading)
    return gross.point(top.unless(unlimited, gross.infinity))


def _at_the_top(
    assumptions: Assumptions, top: Point, t: np.ndarray, change: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """What moving the top would gain, and a bound of that."""
    gross, prices, markup = assumptions.gross, assumptions.reinsurer.table, assumptions.reinsurer.markup
    mass, rise, misfit = (each.take(top.panel) for each in prices.course_of_loading)
    gain, gap = _parabola(markup * mass, rise, change / (assumptions.epsilon * markup), misfit)
    loading, unlimited = _loading_at_top(assumptions, t)
    # The loading rises with the loss, so a top that is too low loses less than the loss above it costs.
    if (too_low := prices.rising_loading.take(top.panel + 1, mode="clip") < loading).any():
        above = markup * loading * np.abs(gross.mean - top.limited_mean)
        remote = too_low & ~(gap < above)
        gain, gap = np.where(remote, 0, gain), np.where(remote, above, gap)
    if (at_infinity := top.x == np.inf).any():
        gain, gap = np.where(at_infinity, 0, gain), np.where(at_infinity, np.where(unlimited, 0, np.inf), gap)
    return gain, gap


def _parabola(
    weight: np.ndarray, rise: np.ndarray, change: np.ndarray, misfit: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """What moving a limit would gain, now that its target has changed; and a bound of that.

    The limit is where something reaches the target that has this `rise` on a panel of this `weight`.
    """
    per_square, miss = weight / rise, change + misfit
    return per_square * change * change / 2, np.where(miss < _LOCAL * rise, per_square * miss * miss, np.inf)
