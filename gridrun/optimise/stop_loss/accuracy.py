"""The error estimates of a cell's outputs, as multiples of their tolerances.

Such a multiple is a scaled error. It decides whether the cell moves on to a finer table, and a cell whose
scaled error stays above 1 is inaccurate. See "Error and refinement" in the manual's page "Method".
"""

import numpy as np

from gridrun.engines.stop_loss.evaluate import Assumptions
from gridrun.engines.stop_loss.tolerances import AMOUNT_OVER_RATIO, REFINED, amount_tolerance, ratio_tolerance
from gridrun.engines.stop_loss.treaty import StopLossTreaty
from gridrun.model.account import Account
from gridrun.optimise.stop_loss.optimum import Optimum

_TOLERANCE_OF_A_SIGN = 0.01  # where only the sign of a surplus matters, its error may be this share of it


def scaled_error_of_amounts(assumptions: Assumptions, best: Optimum) -> np.ndarray:
    """Return the largest scaled error among an optimum's limits, risk and premium."""
    tolerance, account = amount_tolerance(assumptions), best.account
    # A limit where K = t moves the premium by t + S for each unit, and never by more than 1 + gamma_re.
    premium_error = best.attachment_error * np.minimum(assumptions.reinsurer.markup, 1 + best.price_of_risk)
    premium_error = premium_error + account.recovery_error + account.margin_error
    error = np.maximum(assumptions.var_error + account.risk_error, premium_error)
    if not assumptions.risk_measure.sees_tail:
        return error / tolerance
    # The exhaustion can lie hundreds of deviations out, so it is held to a share of that distance.
    distance = np.where(best.unlimited, 0, best.treaty.exhaustion.x - assumptions.gross.mean)
    exhaustion_tolerance = np.maximum(tolerance, AMOUNT_OVER_RATIO * ratio_tolerance(assumptions) * distance)
    of_exhaustion = np.where(best.unlimited, 0, best.exhaustion_error) / exhaustion_tolerance
    return np.maximum(error / tolerance, of_exhaustion)


def scaled_error_of_least_ratio(assumptions: Assumptions, best: Optimum, beta: np.ndarray) -> np.ndarray:
    """Return the larger of the scaled errors of the least ratio and of its treaty's amounts.

    The root t of the objective has the error t_error = objective_error / risk. The ratio is 1 / (t - beta),
    so its relative error is t_error / (t - beta). Where t < beta there is no ratio, and only the sign of
    t - beta must be sure.
    """
    risk, tolerance = best.account.risk, ratio_tolerance(assumptions)
    of_amounts = scaled_error_of_amounts(assumptions, best)
    with np.errstate(divide="ignore", invalid="ignore"):
        t_error = best.objective_error / risk
        if not (risk.all() and assumptions.gamma.all()):
            # With no risk the ratio is exactly 0, unless it is in doubt that there is a surplus.
            t_error = np.where((risk > 0) & (assumptions.gamma > 0), t_error, 0)
            of_amounts = np.where(best.objective_error < np.inf, of_amounts, np.inf)
        excess_return = best.price_of_risk - beta
        if t_error.max() < REFINED * tolerance.min() * np.abs(excess_return).min():
            return of_amounts  # every ratio passes, so there is no need to test each
        of_ratio = t_error / np.maximum(excess_return * tolerance, excess_return * -_TOLERANCE_OF_A_SIGN)
    return np.maximum(np.where(t_error == 0, 0, of_ratio), of_amounts)


def scaled_error_of_account(
    assumptions: Assumptions, treaty: StopLossTreaty, account: Account, beta: np.ndarray
) -> np.ndarray:
    """Return the larger of the scaled errors of a given treaty's ratio and of its amounts.

    The ratio is risk / surplus, so its relative error is the sum of theirs. Where there is no surplus, only
    the sign of that must be sure.
    """
    surplus = account.surplus(beta)
    with np.errstate(divide="ignore", invalid="ignore"):
        risk_error = account.risk_error
        if not assumptions.risk_measure.sees_tail:
            risk_error = risk_error + _error_of_net_var(assumptions, treaty)
        surplus_error = account.margin_error + beta * risk_error + assumptions.rounding_of_profit
        surplus_error = np.where(account.margin < np.inf, surplus_error, 0)

        relative_error = np.where(risk_error > 0, risk_error / account.risk, 0)
        relative_error = relative_error + np.where(surplus_error > 0, surplus_error / np.abs(surplus), 0)
        of_ratio = relative_error / np.where(surplus > 0, ratio_tolerance(assumptions), _TOLERANCE_OF_A_SIGN)
        # Under a small loading the premium is nearly all recovery, whose error hardly shows in the surplus.
        amount_error = np.maximum(risk_error, account.recovery_error) + surplus_error
        return np.maximum(of_ratio, amount_error / amount_tolerance(assumptions))


def _error_of_net_var(assumptions: Assumptions, treaty: StopLossTreaty) -> np.ndarray:
    """Return the error that the net Value at Risk takes over from the gross quantile.

    The net loss is flat within a layer. So it takes over none if the quantile surely lies inside one.
    """
    var, var_error = assumptions.var.x, assumptions.var_error
    lowest, highest = np.maximum(var - var_error, 0), var + var_error
    in_upper_layer = (treaty.attachment.x <= lowest) & (highest < treaty.exhaustion.x)
    in_ground_layer = highest < treaty.ground.x
    return np.where(in_upper_layer | in_ground_layer, 0, var_error)
