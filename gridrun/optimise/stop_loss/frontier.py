"""The best stop-loss when a unit of risk costs t (the paper's Proposition 3.1).

Ceding the slice dx costs the margin K dx and saves t g dx, where g is the weight that the risk measure gives
it. So cede the slices with K < t g. K rises with the loss and then falls, which makes at most two layers.
"""

from typing import NamedTuple

import numpy as np

from gridrun.engines.gross.gross_loss import ORIGIN, Point
from gridrun.engines.gross.table import Position
from gridrun.engines.gross.tail import NEGLIGIBLE
from gridrun.engines.stop_loss.evaluate import Assumptions, evaluate
from gridrun.engines.stop_loss.treaty import StopLossTreaty
from gridrun.optimise.stop_loss.optimum import Optimum, leaves_no_layer, objective_error

_TIE = 1e-15  # a few roundings of K
_NO_RISK = 1e-7  # of the loss's sd: the least tolerance of any amount
_PLACED = 1e-6  # a remote top counts as placed within this share of its distance: a tenth of its tolerance


class LayerEnds(NamedTuple):
    ground: Position
    attachment: Position
    exhaustion: Position


def best_adjusted_surplus(assumptions: Assumptions, t: np.ndarray) -> Optimum:
    return optimum_at(assumptions, t, layer_ends(assumptions, t, dearest_slice(assumptions)), at_root=False)


def dearest_slice(assumptions: Assumptions) -> Position:
    """Where below the gross quantile K is greatest."""
    gross, level = assumptions.gross, assumptions.reinsurer.dearest_level
    return gross.table.quantile(gross.row, level).unless(
        level <= assumptions.epsilon, assumptions.var.position
    )


def layer_ends(assumptions: Assumptions, t: np.ndarray, dearest: Position) -> LayerEnds:
    gross, reinsurer, var = assumptions.gross, assumptions.reinsurer, assumptions.var.position
    table, markup = gross.table, reinsurer.markup
    ground = zero = gross.start
    attachment = reinsurer.where_rate_falls_to(t, dearest, var)
    rate_at_zero = markup * reinsurer.table.survival[0].take(zero.panel) - gross.chance_of_loss
    # In a large portfolio K is flat to rounding from zero up to the bulk, so a tie with t is settled here.
    tie = np.abs(rate_at_zero - t) <= _TIE * markup
    attachment = attachment.unless(tie & (t > 0) & (table.x(dearest) == 0), zero)
    cheap_at_zero = (rate_at_zero < t) & ~tie
    x = table.x(attachment)
    if cheap_at_zero.any():
        ground = reinsurer.where_rate_rises_to(t, zero, dearest, where=cheap_at_zero)
        met = table.x(ground) >= x  # layers that meet are one layer from zero
        ground, attachment, x = ground.unless(met, zero), attachment.unless(met, zero), np.where(met, 0, x)
    attachment = attachment.unless(leaves_no_layer(assumptions, attachment.panel, x), var)
    if not assumptions.risk_measure.sees_tail:
        return LayerEnds(ground, attachment, var)
    # Above the gross quantile g = S / epsilon, and K / S rises with the loss.
    factor = 1 + t / assumptions.epsilon
    limited = markup * reinsurer.table.slope_at_zero[gross.row] >= factor
    top = reinsurer.where_loading_rises_to(factor, var, gross.end, where=limited)
    return LayerEnds(ground, attachment, top.unless(~limited, gross.infinity))


def treaty_of(assumptions: Assumptions, ends: LayerEnds) -> StopLossTreaty:
    gross = assumptions.gross
    has_ground = np.any(ends.ground.panel > gross.start.panel) or np.any(ends.ground.u > 0)
    top = gross.point(ends.exhaustion) if assumptions.risk_measure.sees_tail else assumptions.var
    return StopLossTreaty(
        gross.point(ends.attachment), top, gross.point(ends.ground) if has_ground else ORIGIN
    )


def optimum_at(assumptions: Assumptions, t: np.ndarray, ends: LayerEnds, *, at_root: bool) -> Optimum:
    """The treaty with these ends, and its errors. For the least ratio, t is itself a result with an error."""
    treaty = treaty_of(assumptions, ends)
    account = evaluate(treaty, assumptions)
    used, t = t, account.return_on_risk if at_root else t
    error = objective_error(assumptions, treaty, account, t)
    with np.errstate(divide="ignore", invalid="ignore"):
        t_error = (
            np.where(t < np.inf, error / account.risk + np.abs(t - used), 0) if at_root else np.zeros(())
        )
    end_error = np.maximum(
        _error_of_end(assumptions, treaty.attachment, t_error),
        _error_at_zero(assumptions, treaty, used, t_error),
    )
    if treaty.ground is not ORIGIN:
        end_error = np.maximum(end_error, _error_of_end(assumptions, treaty.ground, t_error))
    if assumptions.gross.table.observed.any():
        return_error = t_error + np.maximum(*(_unresolved_step(assumptions, end) for end in ends[:2]))
        if return_error.any():
            end_error = np.maximum(end_error, _moved_along_steps(assumptions, ends, used, return_error))
    optimum = Optimum(treaty, account, t, error, end_error)
    if not assumptions.risk_measure.sees_tail:
        return optimum
    optimum = _with_top_judged(assumptions, optimum, used, t_error)
    if at_root:  # a ratio hangs on even a tiny risk, and on its error
        return optimum
    # Expected shortfall is the mean less a limited mean, so a thin tail leaves only their errors.
    negligible = np.maximum(
        account.risk_error, _NO_RISK * assumptions.gross.table.scale[assumptions.gross.row]
    )
    riskless = optimum.unlimited & (treaty.attachment.x == 0) & (account.risk <= negligible)
    return optimum._replace(account=account._replace(risk=np.where(riskless, 0, account.risk)))


def _error_of_end(assumptions: Assumptions, end: Point, t_error: np.ndarray) -> np.ndarray:
    """An end where K = t is as uncertain as the table and t make it."""
    table, position = assumptions.gross.table, end.position
    steepness = np.abs(assumptions.reinsurer.margin_rate_slope(position))
    with np.errstate(divide="ignore", invalid="ignore"):
        moved = np.where((end.u < 1) & (t_error > 0), t_error / steepness, 0)
    free = (end.x > 0) & (end.x != assumptions.var.x)
    return np.where(free, table.quantile_error_at(position, table.survival_at(position)) + moved, 0)


def _unresolved_step(assumptions: Assumptions, end: Position) -> np.ndarray:
    """The error of K where an end lies on a step that is lower than the table's error, and otherwise 0."""
    table, reinsurer = assumptions.gross.table, assumptions.reinsurer
    level, error = table.survival_at(end), table.error.take(end.panel)
    step = level - table.survival[0].take(end.panel + 1, mode="clip")
    unresolved = (end.u == 1) & (step < error) & (table.x(end) != assumptions.var.x)
    here, lower = (reinsurer.margin_rate(np.clip(level - each, 0, 1)) for each in (0, np.fmin(error, 1)))
    return np.where(unresolved, np.abs(here - lower), 0)


def _moved_along_steps(
    assumptions: Assumptions, ends: LayerEnds, t: np.ndarray, t_error: np.ndarray
) -> np.ndarray:
    """How far the lower ends move with the error of t. A staircase has no slope that would tell."""
    table, dearest, moved = assumptions.gross.table, dearest_slice(assumptions), np.zeros(())
    usable = table.observed[assumptions.gross.row] & (t < np.inf) & (t_error < np.inf)
    for change in (-t_error, t_error):
        with np.errstate(invalid="ignore"):
            others = layer_ends(assumptions, np.where(usable, t + change, 0), dearest)
        for end, other in zip(ends[:2], others[:2], strict=True):
            moved = np.maximum(moved, np.abs(table.x(other) - table.x(end)))
    return np.where(usable, moved, 0)


def _error_at_zero(
    assumptions: Assumptions, treaty: StopLossTreaty, t: np.ndarray, t_error: np.ndarray
) -> np.ndarray:
    """The error of an end that is at zero, where the price says that it should not be.

    P(X > 0) and K are exact, so they alone tell whether the lowest slice is ceded and whether all are. A
    table can hide that: S may fall so steeply from zero that one window puts the fall at zero itself.
    """
    gross, reinsurer = assumptions.gross, assumptions.reinsurer
    chance, tie = gross.chance_of_loss, _TIE * reinsurer.markup
    at_zero = reinsurer.margin_rate(chance)
    from_zero, at_risk = treaty.attachment.x == 0, (chance > assumptions.epsilon) & (t < np.inf)
    lost_ground = at_risk & ~from_zero & (treaty.ground.x == 0) & (at_zero < t - tie)
    if not (at_risk & from_zero).any():
        return np.where(lost_ground, np.inf, 0)
    level = np.clip(reinsurer.dearest_level, assumptions.epsilon, chance)
    lost_gap = at_risk & from_zero & (reinsurer.margin_rate(level) > t - t_error + tie)
    error = np.where(lost_gap | lost_ground, np.inf, 0)
    if lost_gap.any():
        # An atom of the loss can skip the dearest levels, and then all slices are cheap after all.
        skipped = lost_gap & gross.table.has_atoms[gross.row] & (at_zero < t)
        error = np.where(skipped, gross.table.quantile_error_at(gross.quantile(level).position, level), error)
    return error


def _with_top_judged(
    assumptions: Assumptions, optimum: Optimum, t: np.ndarray, t_error: np.ndarray
) -> Optimum:
    """Under CVaR the top is free: its error, and whether it is as good as infinite."""
    gross, top = assumptions.gross, optimum.treaty.exhaustion
    table, end = gross.table, gross.table.end[gross.row]
    level = table.survival_at(top.position)
    # Where the loading hardly rises any more, a small error of t or of the price moves the top far.
    prices, weight = assumptions.reinsurer.table, level / assumptions.epsilon
    with np.errstate(divide="ignore", invalid="ignore"):
        steepness = np.abs(
            prices.slope(top.position, assumptions.reinsurer.markup, -1 - t / assumptions.epsilon)
        )
        shift = t_error * weight + prices.relative_error[gross.row] * (level + t * weight)
        moved = np.where((top.u < 1) & (top.panel < end) & (shift > 0), shift / steepness, 0)
    is_free = top.x > assumptions.var.x
    error = np.where(is_free, table.quantile_error_at(top.position, level) + moved, 0)
    error = np.where((top.panel == end - 1) & (top.u == 1), np.inf, error)
    # A top that the loss all but never reaches, and that cannot be placed, is no top.
    lost = (level < NEGLIGIBLE) & (table.quantile_error[end] == 0) & (error > _PLACED * (top.x - gross.mean))
    unlimited = lost | (top.panel > end)
    in_risk = np.where(is_free & ~unlimited, moved, 0) * weight
    return optimum._replace(
        attachment_error=np.maximum(optimum.attachment_error, in_risk),
        exhaustion_error=error,
        unlimited=unlimited,
        tail_kept=~unlimited & (level > 0),
    )
