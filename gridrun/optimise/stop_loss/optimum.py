"""The treaty that an optimiser chose, with its account and error estimates, and what the optimisers share."""

from typing import NamedTuple

import numpy as np

from gridrun.engines.gross.gross_loss import Point
from gridrun.engines.stop_loss.evaluate import Assumptions
from gridrun.engines.stop_loss.treaty import StopLossTreaty
from gridrun.model.account import Account
from gridrun.optimise.regimes import CODES, NO_SURPLUS, regime_of

_WIDEST_ATOM = 1e-5  # the share of the gross quantile over which a lattice may spread one atom, at most


class Optimum(NamedTuple):
    """The treaty that maximises profit - t risk. If it has the least ratio, t is also its return on risk."""

    treaty: StopLossTreaty
    account: Account
    price_of_risk: np.ndarray  # t; infinite where all risk is ceded at a profit
    objective_error: np.ndarray  # the error estimate of profit - t risk
    attachment_error: np.ndarray  # or the error of the ground layer's end or of the risk, if that is larger
    exhaustion_error: np.ndarray = np.zeros(())
    unlimited: np.ndarray = np.zeros((), bool)  # the exhaustion lies past all of the tail that counts
    retains_tail: np.ndarray = np.zeros((), bool)  # there is risk above it, even if that rounds to nothing

    @property
    def regime(self) -> np.ndarray:
        """The code of each cell's regime, provided that it has a surplus."""
        return regime_of(self.treaty, at_risk=(self.account.risk > 0) | self.retains_tail)

    def outputs(self, beta: np.ndarray) -> dict[str, np.ndarray]:
        """Return the treaty's account and limits, by the names of the outputs."""
        exhaustion = self.treaty.exhaustion.x
        if self.unlimited.any():
            exhaustion = np.where(self.unlimited, np.inf, exhaustion)
        return {
            "risk": self.account.risk,
            "surplus": self.account.surplus(beta),
            "premium": self.account.premium,
            "attachment": self.treaty.attachment.x,
            "exhaustion": exhaustion,
            "ground_layer": self.treaty.ground.x,
        }


def ratio_outputs(assumptions: Assumptions, best: Optimum, beta: np.ndarray) -> dict[str, np.ndarray]:
    """Return the least ratio 1 / (t - beta) with its treaty, the gross quantile and the regime.

    Where t <= beta no treaty leaves a surplus, and the ratio and the treaty are NaN. An insurer with no
    loading of its own earns nothing, so its t is 0.
    """
    excess_return = np.where(assumptions.gamma > 0, best.price_of_risk, 0) - beta
    with np.errstate(divide="ignore"):
        values = {"ratio": 1 / excess_return, **best.outputs(beta)}
    regime = best.regime
    no_surplus = excess_return <= 0
    if no_surplus.any():
        nan_or_zero = np.where(no_surplus, np.nan, 0)
        values = {name: value + nan_or_zero for name, value in values.items()}
        regime = np.where(no_surplus, CODES[NO_SURPLUS], regime)
    return {**values, "var_gross": assumptions.var.x, "regime": regime}


def top_of_risk(assumptions: Assumptions) -> Point:
    """Return the largest loss that the risk measure counts: x_epsilon under VaR, and infinity under CVaR."""
    if assumptions.risk_measure.sees_tail:
        return assumptions.gross.point(assumptions.gross.infinity)
    return assumptions.var


def error_of_top_of_risk(assumptions: Assumptions) -> np.ndarray:
    """Return the error estimate of `top_of_risk`. Infinity has none."""
    return np.zeros(()) if assumptions.risk_measure.sees_tail else assumptions.var_error


def error_of_mean_up_to(top: Point, assumptions: Assumptions) -> np.ndarray:
    """Return the error estimate of E min(X, top), where `top` is `top_of_risk`.

    The table has an error there, and a misplaced top moves the limited mean at the rate S(top) = epsilon.
    """
    return top.error + assumptions.epsilon * error_of_top_of_risk(assumptions)


def objective_error(
    assumptions: Assumptions, treaty: StopLossTreaty, account: Account, t: np.ndarray
) -> np.ndarray:
    """Return the error estimate of profit - t risk, for a treaty that is the best at t.

    Errors in limits that were chosen freely do not count, since the objective is stationary in them. That
    leaves the error of the margin, and that of the risk under CVaR or of the gross quantile under VaR.
    """
    profit_error = account.margin_error + assumptions.rounding_of_profit
    if assumptions.risk_measure.sees_tail:  # expected shortfall is stationary in the quantile
        # A risk without error adds none, even where t is infinite.
        return profit_error + np.where(account.risk_error > 0, t, 0) * account.risk_error
    # The slice at the gross quantile costs K if a layer ends there, and t if it is retained.
    retained = (treaty.attachment.x == assumptions.var.x) & (t < np.inf)
    with np.errstate(invalid="ignore"):
        return profit_error + np.where(retained, t, assumptions.margin_rate_at_var) * assumptions.var_error


def leaves_no_layer(assumptions: Assumptions, panel: np.ndarray, attachment: np.ndarray) -> np.ndarray:
    """Return where an attachment, which lies on `panel` of the table, has passed the gross quantile.

    With observed claims it is enough to reach the atom on which the quantile lies. A lattice spreads that
    atom out a little, which must not be taken for a thin layer.
    """
    table, var = assumptions.gross.table, assumptions.var.x
    if not table.observed.any():
        return attachment > var
    width_of_atom = np.minimum(table.quantile_error.take(panel) + assumptions.var_error, _WIDEST_ATOM * var)
    return attachment > var - np.where(table.observed[assumptions.gross.row], width_of_atom, 0)
