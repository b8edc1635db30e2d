"""The treaty with the least ratio of risk to surplus.

Let L(t) be the greatest profit - t risk over all treaties, which `frontier` finds. L is convex and falls as t
grows. At its root no treaty has a return on risk above t, and the treaty that is best at t has just that
return. So it has the least ratio, 1 / (t - beta), and it is the same for every beta. It has at most two
layers, as the paper's Proposition 3.2 says. See "The optimum" in the manual's page "Method".

`by_iteration` is the plain way to the root, for any price. `by_look_up` is a fast one for a fixed loading.
"""

from functools import partial
from typing import Any

import numpy as np

from gridrun.engines.gross.gross_loss import ORIGIN, Point
from gridrun.engines.gross.table import Position
from gridrun.engines.stop_loss.evaluate import Assumptions, evaluate
from gridrun.engines.stop_loss.treaty import StopLossTreaty
from gridrun.model.account import Account
from gridrun.optimise.stop_loss.best_return import BestReturn, best_return
from gridrun.optimise.stop_loss.frontier import optimum_at
from gridrun.optimise.stop_loss.limits import Limits, best_limits, dearest_slice, treaty_of
from gridrun.optimise.stop_loss.optimum import (
    Optimum,
    error_of_mean_up_to,
    error_of_top_of_risk,
    leaves_no_layer,
    objective_error,
    top_of_risk,
)

_MOST_STEPS = 200  # four are usual; next to zero capital t only grows by a factor each time
_SETTLED = 1e-9  # a relative step in t; the ratio's error is about its square


def least_ratio(assumptions: Assumptions, known: BestReturn | None = None) -> Optimum:
    """Return the treaty with the least ratio of risk to surplus.

    `known` is the result of `best_return`, if the caller already has it. The iteration starts from there.
    """
    if not assumptions.reinsurer.table.distorts:
        return by_look_up(assumptions)
    if known is None:
        known = best_return(assumptions)
    return by_iteration(assumptions, known.value)


def by_iteration(assumptions: Assumptions, guess: Any = np.nan) -> Optimum:
    """Return the treaty with the least ratio for any price, by iterating to the root of L.

    A cell starts from its `guess` of the root if that is finite, and otherwise from the return without cover.
    Where all risk can be ceded at a profit, L has no root: t is infinite, and the treaty is that full cover.
    """
    gross, var, top = assumptions.gross, assumptions.var, top_of_risk(assumptions)
    full_cover = evaluate(StopLossTreaty(ORIGIN, top), assumptions)
    all_ceded = full_cover.margin <= assumptions.gross_margin
    return_without_cover = evaluate(StopLossTreaty(var, var), assumptions).return_on_risk
    start = np.where(np.isfinite(guess), guess, return_without_cover)
    start = np.where(all_ceded, np.inf, start)

    limits_of_full_cover = Limits(ground=gross.start, attachment=gross.start, exhaustion=top.position)
    t, limits, unsettled = _rise_to_root(assumptions, start, limits_of_full_cover)
    best = optimum_at(assumptions, t, limits, at_root=True)
    in_doubt = _full_cover_is_in_doubt(assumptions, full_cover, best) | unsettled
    return best._replace(objective_error=np.where(in_doubt, np.inf, best.objective_error))


def _rise_to_root(
    assumptions: Assumptions, start: np.ndarray, if_infinite: Limits
) -> tuple[np.ndarray, Limits, np.ndarray]:
    """Return the root t of L, the limits that are best there, and a mask of the cells that did not settle.

    This is Dinkelbach's iteration: replace t by profit / risk of the treaty that is best at t. L has the
    slope -risk, so that is Newton's method. L is convex, so t only rises.

    Cells whose `start` is infinite take no step, and get the limits `if_infinite`.
    """
    shape = start.shape

    def flat(values: np.ndarray) -> np.ndarray:
        return np.broadcast_to(values, shape).flatten()

    def on_the_grid(values: np.ndarray) -> np.ndarray:
        return values.reshape(shape)

    # These hold the results of all cells.
    t = flat(start)
    limits = Limits(*(limit.map(flat) for limit in if_infinite))
    # These hold only the cells that are still iterating, and `active` gives their places in the results.
    cells = assumptions.map(flat)
    dearest = dearest_slice(assumptions).map(flat)
    active = np.arange(t.size)
    still_rising = t < np.inf

    for _ in range(_MOST_STEPS):
        if not still_rising.all():
            pick = partial(np.take, indices=np.flatnonzero(still_rising))
            active, cells, dearest = pick(active), cells.map(pick), dearest.map(pick)
        if not len(active):
            break
        current_t = t[active]
        current_limits = best_limits(cells, current_t, dearest)
        next_t = evaluate(treaty_of(cells, current_limits), cells).return_on_risk
        still_rising = (next_t > current_t * (1 + _SETTLED)) & (next_t < np.inf)
        t[active] = np.where(still_rising, next_t, current_t)
        if not still_rising.all():  # some cells leave now, so their limits must be stored
            for limit, current in zip(limits, current_limits, strict=True):
                limit.panel[active] = current.panel
                limit.u[active] = current.u

    unsettled = np.zeros(shape, bool)
    unsettled.flat[active] = True
    return on_the_grid(t), Limits(*(limit.map(on_the_grid) for limit in limits)), unsettled


def _full_cover_is_in_doubt(assumptions: Assumptions, full_cover: Account, best: Optimum) -> np.ndarray:
    """Return where the table cannot tell whether all risk can be ceded at a profit.

    That is so where the profit under full cover is smaller than its error. But if cover up to the gross
    quantile surely makes a loss, so does full cover, however little is known of the price of the tail.
    """
    error_from_top = np.abs(assumptions.margin_rate_at_var) * error_of_top_of_risk(assumptions)
    in_doubt = np.abs(full_cover.profit) < full_cover.margin_error + error_from_top
    if not in_doubt.any():
        return in_doubt
    cover_up_to_var = evaluate(StopLossTreaty(ORIGIN, assumptions.var), assumptions)
    return in_doubt & (cover_up_to_var.margin < assumptions.gross_margin + best.objective_error)


def by_look_up(assumptions: Assumptions) -> Optimum:
    """Return the treaty with the least ratio under a fixed loading, without iteration.

    Here K(s) = gamma_re s only falls as the loss grows. So there is one layer, from the attachment a with
    gamma_re S(a) = t up to `top_of_risk`, and the risk is a. Putting that into L(t) = 0 gives

        E[X; X <= a] = E min(X, top) - (gamma / gamma_re) E X.

    The left side is the partial mean, which rises with a, and the right side is its `target`. If the target
    is not positive, all risk is ceded at a profit. If it is not reached below the gross quantile, cover is
    too dear. See "The optimum" in the manual's page "Method".
    """
    gross, var, top = assumptions.gross, assumptions.var, top_of_risk(assumptions)
    gamma, gamma_re = assumptions.gamma, assumptions.reinsurer.loading
    with np.errstate(divide="ignore", invalid="ignore"):
        affordable_share = np.where(gamma > 0, gamma / gamma_re, 0.0)  # of E X, with the whole gross margin
    target = top.limited_mean - affordable_share * gross.mean
    target_error = error_of_mean_up_to(top, assumptions)
    all_ceded = target <= 0
    no_cover = (target >= var.limited_mean - var.x * assumptions.epsilon) & ~all_ceded

    root = gross.table.partial_mean_reaches(gross.row, target)
    attachment = gross.point(root)
    attachment = attachment.unless(
        no_cover | leaves_no_layer(assumptions, attachment.panel, attachment.x), var
    )
    attachment = attachment.unless(all_ceded, ORIGIN)
    exhaustion = top.unless(no_cover, var) if assumptions.risk_measure.sees_tail else var
    treaty = StopLossTreaty(attachment, exhaustion)
    account = evaluate(treaty, assumptions)
    t = account.return_on_risk

    error = objective_error(assumptions, treaty, account, t)
    if all_ceded.any():
        # Within its error the target might be positive, unless the gross margin pays for the whole loss.
        in_doubt = all_ceded & (affordable_share < 1) & (target > -target_error)
        error = np.where(in_doubt, np.inf, error)
    root_error = _error_of_look_up(assumptions, root, attachment, t, target, target_error)
    return Optimum(treaty, account, t, error, np.where(no_cover | all_ceded, 0, root_error))


def _error_of_look_up(
    assumptions: Assumptions,
    root: Position,
    attachment: Point,
    t: np.ndarray,
    target: np.ndarray,
    target_error: np.ndarray,
) -> np.ndarray:
    """Return the error estimate of the attachment a, which was found at `root` from E[X; X <= a] = target.

    The partial mean rises at the rate a f(a), with f the density of X. So the errors of the two sides move a
    by their sum divided by that rate. The table's error for a quantile at a comes on top.
    """
    table, row = assumptions.gross.table, assumptions.gross.row
    equation_error = attachment.error + target_error
    with np.errstate(divide="ignore", invalid="ignore"):
        level = t / assumptions.reinsurer.loading  # S(a)
        rate = attachment.x * table.drop.take(root.panel) / table.width.take(root.panel)
        shift = np.where(root.u < 1, equation_error / rate, 0)
    if table.observed.any():
        # A staircase has no such rate: a slightly different target may be reached a whole step away.
        for change in (-equation_error, equation_error):
            moved = table.x(table.partial_mean_reaches(row, target + change))
            shift = np.maximum(shift, np.where(table.observed[row], np.abs(moved - attachment.x), 0))
    return table.quantile_error_at(root, level) + shift
