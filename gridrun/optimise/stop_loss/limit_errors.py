"""Error estimates for the limits of the best treaty, which `limits` finds as the roots of K = t g.

A root is uncertain for two reasons. The table of the gross loss has an error. And where t is itself a result,
as for the least ratio, its error `t_error` moves the root. All the estimates here are in money.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from gridrun.engines.gross.gross_loss import ORIGIN, Point
from gridrun.engines.gross.table import Position
from gridrun.engines.gross.tail import NEGLIGIBLE
from gridrun.engines.stop_loss.evaluate import Assumptions
from gridrun.engines.stop_loss.treaty import StopLossTreaty
from gridrun.optimise.stop_loss.limits import TIE, Limits, best_exhaustion, dearest_slice, lower_limits
from gridrun.optimise.stop_loss.optimum import Optimum

_WELL_PLACED = 1e-6  # a remote exhaustion's error, as a share of its distance: a tenth of its tolerance


def error_of_lower_limits(
    assumptions: Assumptions, treaty: StopLossTreaty, limits: Limits, t: np.ndarray, t_error: np.ndarray
) -> np.ndarray:
    """Return the larger error estimate of the attachment and of the ground layer's end."""
    error = np.maximum(
        _error_of_root(assumptions, treaty.attachment, t_error),
        _error_of_limits_at_zero(assumptions, treaty, t, t_error),
    )
    if treaty.ground is not ORIGIN:
        error = np.maximum(error, _error_of_root(assumptions, treaty.ground, t_error))
    if assumptions.gross.table.observed.any():
        # An error in K moves a root of K = t just as the same error in t does.
        rate_error = t_error + np.maximum(
            _rate_error_at_a_small_step(assumptions, limits.ground),
            _rate_error_at_a_small_step(assumptions, limits.attachment),
        )
        if rate_error.any():
            limits_at = partial(lower_limits, assumptions, dearest=dearest_slice(assumptions))
            lower = limits.ground, limits.attachment
            error = np.maximum(error, _shift_on_a_staircase(assumptions, limits_at, lower, t, rate_error))
    return error


def _error_of_root(assumptions: Assumptions, limit: Point, t_error: np.ndarray) -> np.ndarray:
    """Return the error of a limit at which K(S(x)) = t: that of a quantile there, plus t_error / |dK / dx|.

    A limit at the end of its panel (u = 1) lies on a jump of S, and does not move with t. A limit at zero or
    at the gross quantile is no root, and has no error of its own.
    """
    table, position = assumptions.gross.table, limit.position
    steepness = np.abs(assumptions.reinsurer.margin_rate_slope(position))
    with np.errstate(divide="ignore", invalid="ignore"):
        shift = np.where((limit.u < 1) & (t_error > 0), t_error / steepness, 0)
    is_root = (limit.x > 0) & (limit.x != assumptions.var.x)
    return np.where(is_root, table.quantile_error_at(position, table.survival_at(position)) + shift, 0)


def _rate_error_at_a_small_step(assumptions: Assumptions, limit: Position) -> np.ndarray:
    """Return the error of K where a limit lies on a step of S that is lower than the table's error e.

    Such a step may not be the one at which K passes t. The error is |K(S) - K(S - e)| there, and else 0.
    """
    table, reinsurer = assumptions.gross.table, assumptions.reinsurer
    level = table.survival_at(limit)
    level_error = table.error.take(limit.panel)
    step = level - table.survival[0].take(limit.panel + 1, mode="clip")
    on_small_step = (limit.u == 1) & (step < level_error) & (table.x(limit) != assumptions.var.x)
    rate = reinsurer.margin_rate(np.clip(level, 0, 1))
    rate_further_out = reinsurer.margin_rate(np.clip(level - np.fmin(level_error, 1), 0, 1))
    return np.where(on_small_step, np.abs(rate - rate_further_out), 0)


def _shift_on_a_staircase(
    assumptions: Assumptions,
    limits_at: Callable[[np.ndarray], Sequence[Position]],
    limits: Sequence[Position],
    t: np.ndarray,
    t_error: np.ndarray,
) -> np.ndarray:
    """Return how far these limits move when t moves by its error, for cells on observed claims.

    Their S is a staircase, which has no slope to tell. So `limits_at` finds them again at t - t_error and at
    t + t_error. A limit at infinity does not count.
    """
    table = assumptions.gross.table
    applies = table.observed[assumptions.gross.row] & (t < np.inf) & (t_error < np.inf)
    shift = np.zeros(())
    with np.errstate(invalid="ignore"):
        for change in (-t_error, t_error):
            for moved, limit in zip(limits_at(np.where(applies, t + change, 0)), limits, strict=True):
                x = table.x(limit)
                shift = np.maximum(shift, np.where(x < np.inf, np.abs(table.x(moved) - x), 0))
    return np.where(applies, shift, 0)


def _error_of_limits_at_zero(
    assumptions: Assumptions, treaty: StopLossTreaty, t: np.ndarray, t_error: np.ndarray
) -> np.ndarray:
    """Return an infinite error where a limit is at zero, though the price says that it should not be.

    P(X > 0) and K are exact, so they alone tell whether the lowest slice is ceded and whether all are. A
    table can hide that: S may fall so steeply from zero that one window puts the fall at zero itself. The
    infinite error sends the cell on to a finer table.
    """
    gross, reinsurer = assumptions.gross, assumptions.reinsurer
    chance_of_loss, tie = gross.chance_of_loss, TIE * reinsurer.markup
    rate_at_zero = reinsurer.margin_rate(chance_of_loss)
    at_risk = (chance_of_loss > assumptions.epsilon) & (t < np.inf)
    attaches_at_zero = treaty.attachment.x == 0

    # The lowest slice is cheap, and yet no layer holds it.
    misses_ground_layer = at_risk & ~attaches_at_zero & (treaty.ground.x == 0) & (rate_at_zero < t - tie)
    if not (at_risk & attaches_at_zero).any():
        return np.where(misses_ground_layer, np.inf, 0)

    # The dearest slice costs more than it saves, and yet the layer runs through it.
    dearest_level = np.clip(reinsurer.dearest_level, assumptions.epsilon, chance_of_loss)
    misses_gap = at_risk & attaches_at_zero & (reinsurer.margin_rate(dearest_level) > t - t_error + tie)
    error = np.where(misses_gap | misses_ground_layer, np.inf, 0)
    if misses_gap.any():
        # At an atom of the loss S can jump over the dearest levels, and then all slices are cheap after all.
        jumps_over = misses_gap & gross.table.has_atoms[gross.row] & (rate_at_zero < t)
        dearest = gross.quantile(dearest_level).position
        error = np.where(jumps_over, gross.table.quantile_error_at(dearest, dearest_level), error)
    return error


def with_error_of_exhaustion(
    assumptions: Assumptions, best: Optimum, t: np.ndarray, t_error: np.ndarray
) -> Optimum:
    """Return an optimum under CVaR with the error of its exhaustion, and with whether that is unlimited."""
    gross, exhaustion = assumptions.gross, best.treaty.exhaustion
    table = gross.table
    end_of_table = table.end[gross.row]
    level = table.survival_at(exhaustion.position)
    risk_weight = level / assumptions.epsilon  # g(S)
    shift = _shift_of_exhaustion(assumptions, exhaustion, level, risk_weight, t, t_error)
    own_error = table.quantile_error_at(exhaustion.position, level)
    moves_the_risk = shift
    if table.observed.any():
        shift = np.maximum(shift, _shift_of_exhaustion_on_a_staircase(assumptions, exhaustion, t, t_error))
        # A lattice may misplace a step by its whole error, where a series errs by far less than its own.
        moves_the_risk = shift + np.where(table.observed[gross.row], own_error, 0)

    is_root = exhaustion.x > assumptions.var.x
    error = np.where(is_root, own_error + shift, 0)
    search_ran_out = (exhaustion.panel == end_of_table - 1) & (exhaustion.u == 1)
    error = np.where(search_ran_out, np.inf, error)

    # An exhaustion that the loss all but never reaches, and that cannot be placed, is as good as none.
    has_whole_tail = table.quantile_error[end_of_table] == 0
    too_remote = (level < NEGLIGIBLE) & has_whole_tail & (error > _WELL_PLACED * (exhaustion.x - gross.mean))
    unlimited = too_remote | (exhaustion.panel > end_of_table)

    risk_error = np.where(is_root & ~unlimited, moves_the_risk, 0) * risk_weight
    return best._replace(
        attachment_error=np.maximum(best.attachment_error, risk_error),
        exhaustion_error=error,
        unlimited=unlimited,
        retains_tail=~unlimited & (level > 0),
    )


def _shift_of_exhaustion(
    assumptions: Assumptions,
    exhaustion: Point,
    level: np.ndarray,
    risk_weight: np.ndarray,
    t: np.ndarray,
    t_error: np.ndarray,
) -> np.ndarray:
    """Return how far the errors of t and of the price move the exhaustion.

    The exhaustion is the root of K - t g, so it moves by the error of that function divided by its slope.
    There S is `level` and g is `risk_weight`, and the premium for the slice is S + t g. So if h has the
    relative error r, the function has the error

        t_error g + r (S + t g).

    Far out, where the loading hardly rises any more, the slope is small and the shift is large.
    """
    gross, reinsurer = assumptions.gross, assumptions.reinsurer
    prices = reinsurer.table
    with np.errstate(divide="ignore", invalid="ignore"):
        steepness = np.abs(prices.slope(exhaustion.position, reinsurer.markup, -1 - t / assumptions.epsilon))
        error = t_error * risk_weight + prices.relative_error[gross.row] * (level + t * risk_weight)
        can_move = (exhaustion.u < 1) & (exhaustion.panel < gross.table.end[gross.row]) & (error > 0)
        return np.where(can_move, error / steepness, 0)


def _shift_of_exhaustion_on_a_staircase(
    assumptions: Assumptions, exhaustion: Point, t: np.ndarray, t_error: np.ndarray
) -> np.ndarray:
    """Return the same for cells on observed claims.

    The error of K - t g is that which an error of t_error + r (epsilon + t) in t would make.
    """
    relative_error = assumptions.reinsurer.table.relative_error[assumptions.gross.row]
    with np.errstate(invalid="ignore"):
        error = t_error + relative_error * (assumptions.epsilon + t)
    return _shift_on_a_staircase(
        assumptions, lambda other_t: [best_exhaustion(assumptions, other_t)], [exhaustion.position], t, error
    )
