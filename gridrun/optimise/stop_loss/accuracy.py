"""Error estimates as multiples of their tolerances.

A scaled error is an error estimate over its tolerance: a cell whose scaled error stays above 1 is inaccurate.
"""

import numpy as np

from gridrun.engines.stop_loss.evaluate import Assumptions
from gridrun.engines.stop_loss.tolerances import AMOUNT_OVER_RATIO, REFINED, amount_tolerance, ratio_tolerance
from gridrun.engines.stop_loss.treaty import StopLossTreaty
from gridrun.model.account import Account
from gridrun.optimise.stop_loss.optimum import Optimum

_FOR_A_SIGN = 0.01  # where only the sign of a surplus matters, its error may be this share of it


def scaled_error_of_amounts(assumptions: Assumptions, best: Optimum) -> np.ndarray:
    """The largest among an optimum's amounts."""
    allowed, account = amount_tolerance(assumptions), best.account
    # Moving a limit where K = t moves the premium by t + S for each unit, and by no more than the markup.
    in_premium = best.attachment_error * np.minimum(assumptions.reinsurer.markup, 1 + best.price_of_risk)
    in_premium = in_premium + account.recovery_error + account.margin_error
    error = np.maximum(assumptions.var_error + account.risk_error, in_premium)
    if not assumptions.risk_measure.sees_tail:
        return error / allowed
    # The top of a layer can lie hundreds of deviations out, so it is held to a share of that distance.
    distance = np.where(best.unlimited, 0, best.treaty.exhaustion.x - assumptions.gross.mean)
    allowed_at_top = np.maximum(allowed, AMOUNT_OVER_RATIO * ratio_tolerance(assumptions) * distance)
    return np.maximum(error / allowed, np.where(best.unlimited, 0, best.exhaustion_error) / allowed_at_top)


def scaled_error_of_least_ratio(assumptions: Assumptions, best: Optimum, beta: np.ndarray) -> np.ndarray:
    """The larger of the ratio's and the amounts'."""
    risk, allowed = best.account.risk, ratio_tolerance(assumptions)
    of_amounts = scaled_error_of_amounts(assumptions, best)
    with np.errstate(divide="ignore", invalid="ignore"):
        t_error = best.objective_error / risk
        if not (risk.all() and assumptions.gamma.all()):
            # With no risk the ratio is 0, unless it is unsure that there is a surplus.
            t_error = np.where((risk > 0) & (assumptions.gamma > 0), t_error, 0)
            of_amounts = np.where(best.objective_error < np.inf, of_amounts, np.inf)
        excess = best.price_of_risk - beta
        if t_error.max() < REFINED * allowed.min() * np.abs(excess).min():
            return of_amounts
        of_ratio = t_error / np.maximum(excess * allowed, excess * -_FOR_A_SIGN)
    return np.maximum(np.where(t_error == 0, 0, of_ratio), of_amounts)


def scaled_error_of_account(
    assumptions: Assumptions, treaty: StopLossTreaty, account: Account, beta: np.ndarray
) -> np.ndarray:
    """The larger of the ratio's and the amounts', for a given treaty."""
    (low, high, ground), var = (point.x for point in treaty), assumptions.var.x
    risk_error, surplus = account.risk_error, account.surplus(beta)
    with np.errstate(divide="ignore", invalid="ignore"):
        if not assumptions.risk_measure.sees_tail:
            # The quantile's error leaves the risk alone only if it cannot reach past the end of a layer.
            least, most = np.maximum(var - assumptions.var_error, 0), var + assumptions.var_error
            ceded_at_var = (low <= least) & (most < high) | (most < ground)
            risk_error = risk_error + np.where(ceded_at_var, 0, assumptions.var_error)
        surplus_error = account.margin_error + beta * risk_error + assumptions.rounding
        surplus_error = np.where(account.margin < np.inf, surplus_error, 0)
        relative = np.where(risk_error > 0, risk_error / account.risk, 0)
        relative = relative + np.where(surplus_error > 0, surplus_error / np.abs(surplus), 0)
        of_ratio = relative / np.where(surplus > 0, ratio_tolerance(assumptions), _FOR_A_SIGN)
        # Under a small loading the premium is nearly all recovery, whose error hardly shows in the surplus.
        of_amounts = np.maximum(risk_error, account.recovery_error) + surplus_error
        return np.maximum(of_ratio, of_amounts / amount_tolerance(assumptions))
