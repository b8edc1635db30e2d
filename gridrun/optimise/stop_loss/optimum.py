"""A stop-loss that an optimiser chose, with its account and the errors of that choice."""

from typing import NamedTuple

import numpy as np

from gridrun.engines.gross.gross_loss import Point
from gridrun.engines.stop_loss.evaluate import Assumptions
from gridrun.engines.stop_loss.treaty import StopLossTreaty
from gridrun.model.account import Account
from gridrun.optimise.regimes import CODES, NO_SURPLUS, regime_of

_SAME_ATOM = 1e-5  # the share of the quantile over which a lattice may spread one atom, at most


class Optimum(NamedTuple):
    """It maximises profit less t times risk. For the least ratio, t is also its return on risk."""

    treaty: StopLossTreaty
    account: Account
    price_of_risk: np.ndarray  # t; infinite where all risk is ceded at a profit
    objective_error: np.ndarray
    attachment_error: np.ndarray  # or that of the ground layer or of the risk, if it is larger
    exhaustion_error: np.ndarray = np.zeros(())
    unlimited: np.ndarray = np.zeros((), bool)  # the top is past all that counts of the tail
    tail_kept: np.ndarray = np.zeros((), bool)  # there is risk above the top, even if it rounds to nothing

    @property
    def regime(self) -> np.ndarray:
        return regime_of(self.treaty, (self.account.risk > 0) | self.tail_kept)

    def outputs(self, beta: np.ndarray) -> dict[str, np.ndarray]:
        """Its account and its limits."""
        low, high, ground = (point.x for point in self.treaty)
        return {
            "risk": self.account.risk,
            "surplus": self.account.surplus(beta),
            "premium": self.account.premium,
            "attachment": low,
            "exhaustion": np.where(self.unlimited, np.inf, high) if self.unlimited.any() else high,
            "ground_layer": ground,
        }


def ratio_outputs(assumptions: Assumptions, best: Optimum, beta: np.ndarray) -> dict[str, np.ndarray]:
    """The least ratio with its treaty, NaN where there is no surplus; the gross quantile; and the regime."""
    excess = np.where(assumptions.gamma > 0, best.price_of_risk, 0) - beta
    with np.errstate(divide="ignore"):
        values = {"ratio": 1 / excess, **best.outputs(beta)}
    regime, no_surplus = best.regime, excess <= 0
    if no_surplus.any():
        blank = np.where(no_surplus, np.nan, 0)
        values = {name: value + blank for name, value in values.items()}
        regime = np.where(no_surplus, CODES[NO_SURPLUS], regime)
    return {**values, "var_gross": assumptions.var.x, "regime": regime}


def top_of_risk(assumptions: Assumptions) -> Point:
    """The largest loss that the risk measure counts."""
    gross = assumptions.gross
    return gross.point(gross.infinity) if assumptions.risk_measure.sees_tail else assumptions.var


def misplacement_of_top(assumptions: Assumptions) -> np.ndarray:
    """The error of the place of `top_of_risk`. Infinity has none."""
    return np.zeros(()) if assumptions.risk_measure.sees_tail else assumptions.var_error


def error_of_mean_up_to(top: Point, assumptions: Assumptions) -> np.ndarray:
    """That of E min(X, top) at `top_of_risk`. A misplaced top moves it at the rate epsilon."""
    return top.error + assumptions.epsilon * misplacement_of_top(assumptions)


def objective_error(
    assumptions: Assumptions, treaty: StopLossTreaty, account: Account, t: np.ndarray
) -> np.ndarray:
    """The error of profit less t times risk."""
    error = account.margin_error + assumptions.rounding
    if assumptions.risk_measure.sees_tail:  # expected shortfall is stationary in the quantile
        return error + np.where(account.risk_error > 0, t, 0) * account.risk_error
    # An error in the gross quantile is paid for as cover if a layer ends there, and otherwise as risk.
    retained = (treaty.attachment.x == assumptions.var.x) & (t < np.inf)
    with np.errstate(invalid="ignore"):
        return error + np.where(retained, t, assumptions.margin_rate_at_var) * assumptions.var_error


def leaves_no_layer(assumptions: Assumptions, panel: np.ndarray, attachment: np.ndarray) -> np.ndarray:
    """Whether an attachment has reached the gross quantile, or the atom on which that lies."""
    table, var = assumptions.gross.table, assumptions.var.x
    if not table.observed.any():
        return attachment > var
    width = np.minimum(table.quantile_error.take(panel) + assumptions.var_error, _SAME_ATOM * var)
    return attachment > var - np.where(table.observed[assumptions.gross.row], width, 0)
