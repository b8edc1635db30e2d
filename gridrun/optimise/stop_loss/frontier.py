"""The treaty with the greatest profit - t risk, at a given price of risk t (the paper's Proposition 3.1).

`limits` finds the treaty. This module adds its account and its error estimates. As t runs over all values,
these treaties trace the efficient frontier of profit against risk.
"""

import numpy as np

from gridrun.engines.stop_loss.evaluate import Assumptions, evaluate
from gridrun.optimise.stop_loss.limit_errors import error_of_lower_limits, with_error_of_exhaustion
from gridrun.optimise.stop_loss.limits import Limits, best_limits, dearest_slice, treaty_of
from gridrun.optimise.stop_loss.optimum import Optimum, objective_error

_NEGLIGIBLE_RISK = 1e-7  # of the loss's sd: the least tolerance of any amount


def best_adjusted_surplus(assumptions: Assumptions, t: np.ndarray) -> Optimum:
    """Return the treaty with the greatest profit - t risk.

    With t = beta + lambda, that is the paper's risk-adjusted surplus G - lambda rho.
    """
    limits = best_limits(assumptions, t, dearest_slice(assumptions))
    best = optimum_at(assumptions, t, limits, at_root=False)
    if assumptions.risk_measure.sees_tail:
        return _without_negligible_risk(assumptions, best)
    return best


def optimum_at(assumptions: Assumptions, t: np.ndarray, limits: Limits, *, at_root: bool) -> Optimum:
    """Return the treaty with the limits that are best at t, with its account and its error estimates.

    `at_root` says that t was not given, but found as the root of the objective, for the least ratio. The
    treaty's own return on risk is then the better value of that root. Its error is that of the objective
    divided by the risk, plus the step that the iteration still had to take. That error moves the limits too.
    """
    treaty = treaty_of(assumptions, limits)
    account = evaluate(treaty, assumptions)
    price_of_risk = account.return_on_risk if at_root else t
    error = objective_error(assumptions, treaty, account, price_of_risk)
    t_error = np.zeros(())
    if at_root:
        with np.errstate(divide="ignore", invalid="ignore"):
            t_error = np.where(price_of_risk < np.inf, error / account.risk + np.abs(price_of_risk - t), 0)
    attachment_error = error_of_lower_limits(assumptions, treaty, limits, t, t_error)
    best = Optimum(treaty, account, price_of_risk, error, attachment_error)
    if assumptions.risk_measure.sees_tail:
        return with_error_of_exhaustion(assumptions, best, t, t_error)
    return best


def _without_negligible_risk(assumptions: Assumptions, best: Optimum) -> Optimum:
    """Return the optimum with a risk of exactly 0 where, under CVaR, the whole loss is ceded.

    Expected shortfall is the mean less a limited mean, so a thin tail leaves only their errors. The least
    ratio is not treated in this way, since a ratio hangs on even a tiny risk.
    """
    gross, account = assumptions.gross, best.account
    negligible = np.maximum(account.risk_error, _NEGLIGIBLE_RISK * gross.table.scale[gross.row])
    riskless = best.unlimited & (best.treaty.attachment.x == 0) & (account.risk <= negligible)
    return best._replace(account=account._replace(risk=np.where(riskless, 0, account.risk)))
