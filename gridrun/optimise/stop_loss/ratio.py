"""The stop-loss with the least ratio of risk to surplus (the paper's Proposition 3.2).

Let L(t) be the greatest profit less t times risk, which `frontier` finds. It falls as t grows. The treaty at
its root has the least ratio, 1 / (t - beta), and is the same for every beta.
"""

from functools import partial
from typing import Any

import numpy as np

from gridrun.engines.gross.gross_loss import ORIGIN
from gridrun.engines.stop_loss.evaluate import Assumptions, evaluate
from gridrun.engines.stop_loss.treaty import StopLossTreaty
from gridrun.optimise.stop_loss.best_return import BestReturn, best_return
from gridrun.optimise.stop_loss.frontier import LayerEnds, dearest_slice, layer_ends, optimum_at, treaty_of
from gridrun.optimise.stop_loss.optimum import (
    Optimum,
    error_of_mean_up_to,
    leaves_no_layer,
    misplacement_of_top,
    objective_error,
    top_of_risk,
)

_MOST_STEPS = 200  # four are usual; next to zero capital t only grows by a factor each time
_SETTLED = 1e-9  # a relative step in t; the ratio's error is about its square


def least_ratio(assumptions: Assumptions, known: BestReturn | None = None) -> Optimum:
    """`known` spares the work of `best_return`, if the caller has that."""
    if not assumptions.reinsurer.table.distorts:
        return by_look_up(assumptions)
    return by_iteration(assumptions, (known or best_return(assumptions)).value)


def by_iteration(assumptions: Assumptions, guess: Any = np.nan) -> Optimum:
    """The plain way, for any price: raise t to the return on risk of its own best treaty, until it stays.

    It starts from a finite `guess`, and otherwise from no cover.
    """
    gross, var, top = assumptions.gross, assumptions.var, top_of_risk(assumptions)
    everything = evaluate(StopLossTreaty(ORIGIN, top), assumptions)
    all_ceded = everything.margin <= assumptions.gross_margin
    start = np.where(
        np.isfinite(guess), guess, evaluate(StopLossTreaty(var, var), assumptions).return_on_risk
    )
    start = np.where(all_ceded, np.inf, start)
    t, ends, unsettled = _rise_to_root(assumptions, start, LayerEnds(gross.start, gross.start, top.position))
    best = optimum_at(assumptions, t, ends, at_root=True)
    # Whether all risk can be ceded at a profit must be certain too.
    misplaced = np.abs(assumptions.margin_rate_at_var) * misplacement_of_top(assumptions)
    unsure = np.abs(everything.profit) < everything.margin_error + misplaced
    if unsure.any():
        up_to_var = evaluate(StopLossTreaty(ORIGIN, var), assumptions)
        unsure = unsure & (up_to_var.margin < assumptions.gross_margin + best.objective_error)
    return best._replace(objective_error=np.where(unsure | unsettled, np.inf, best.objective_error))


def by_look_up(assumptions: Assumptions) -> Optimum:
    """The fast way, for a fixed loading: E[X; X <= a] = E min(X, top) - (gamma / gamma_re) E X gives a."""
    gross, var, top = assumptions.gross, assumptions.var, top_of_risk(assumptions)
    table, gamma, gamma_re = gross.table, assumptions.gamma, assumptions.reinsurer.loading
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.where(gamma > 0, gamma / gamma_re, 0.0)
    target = top.limited_mean - share * gross.mean
    target_error = error_of_mean_up_to(top, assumptions)
    all_ceded = target <= 0
    no_cover = (target >= var.limited_mean - var.x * assumptions.epsilon) & ~all_ceded
    found = table.partial_mean_reaches(gross.row, target)
    low = gross.point(found)
    low = low.unless(no_cover | leaves_no_layer(assumptions, low.panel, low.x), var).unless(all_ceded, ORIGIN)
    treaty = StopLossTreaty(low, top.unless(no_cover, var) if assumptions.risk_measure.sees_tail else var)
    account = evaluate(treaty, assumptions)
    t = account.return_on_risk
    error = objective_error(assumptions, treaty, account, t)
    if all_ceded.any():  # that must be certain too
        error = np.where(all_ceded & (share < 1) & (target > -target_error), np.inf, error)
    mean_error = low.error + target_error
    with np.errstate(divide="ignore", invalid="ignore"):
        # E[X; X <= a] rises at the rate a f(a), which turns its error into that of a.
        level = t / gamma_re
        rise = low.x * table.drop.take(found.panel) / table.width.take(found.panel)
        moved = np.where(found.u < 1, mean_error / rise, 0)
    if table.observed.any():
        # A staircase has no rate: a slightly other target may be reached a whole step away.
        for change in (-mean_error, mean_error):
            other = table.x(table.partial_mean_reaches(gross.row, target + change))
            moved = np.maximum(moved, np.where(table.observed[gross.row], np.abs(other - low.x), 0))
    low_error = np.where(no_cover | all_ceded, 0, table.quantile_error_at(found, level) + moved)
    return Optimum(treaty, account, t, error, low_error)


def _rise_to_root(
    assumptions: Assumptions, start: np.ndarray, otherwise: LayerEnds
) -> tuple[np.ndarray, LayerEnds, np.ndarray]:
    """Dinkelbach's iteration, which is Newton's method on the convex L, so t only rises.

    Cells with an infinite `start` keep the ends `otherwise`. Also says which cells did not settle.
    """
    shape = start.shape

    def flat(values: np.ndarray) -> np.ndarray:
        return np.broadcast_to(values, shape).flatten()

    t, ends = flat(start), LayerEnds(*(end.map(flat) for end in otherwise))
    cells, dearest = assumptions.map(flat), dearest_slice(assumptions).map(flat)
    active, going = np.arange(t.size), t < np.inf
    for _ in range(_MOST_STEPS):
        if not going.all():
            kept = partial(np.take, indices=np.flatnonzero(going))
            active, cells, dearest = kept(active), cells.map(kept), dearest.map(kept)
        if not len(active):
            break
        current = t[active]
        trial = layer_ends(cells, current, dearest)
        better = evaluate(treaty_of(cells, trial), cells).return_on_risk
        going = (better > current * (1 + _SETTLED)) & (better < np.inf)
        t[active] = np.where(going, better, current)
        if not going.all():
            for end, found in zip(ends, trial, strict=True):
                end.panel[active], end.u[active] = found
    unsettled = np.zeros(shape, bool)
    unsettled.flat[active] = True
    return (
        t.reshape(shape),
        LayerEnds(*(end.map(lambda part: part.reshape(shape)) for end in ends)),
        unsettled,
    )
