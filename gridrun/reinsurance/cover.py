"""A contract that the optimiser chose, with the errors of that choice."""

from typing import NamedTuple

import numpy as np

from gridrun.reinsurance.contract import Contract, Score, Setting
from gridrun.reinsurance.distribution.table import Place


class Cover(NamedTuple):
    contract: Contract
    score: Score
    price_of_risk: np.ndarray  # t; infinite where all risk is ceded at a profit
    gain_error: np.ndarray  # of the surplus less t times the risk
    slack: np.ndarray  # of the lower limits
    top_slack: np.ndarray = np.zeros(())
    unlimited: np.ndarray = np.zeros((), bool)  # the top is past all that counts of the tail
    tail_kept: np.ndarray = np.zeros((), bool)  # there is risk above the top, even if it rounds to nothing


def return_on_risk(setting: Setting, score: Score) -> np.ndarray:
    """Surplus over risk, before the cost of capital. At the optimum this is the root t."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(score.risk > 0, (setting.gross_margin - score.margin) / score.risk, np.inf)


def gain_error(setting: Setting, contract: Contract, score: Score, t: np.ndarray) -> np.ndarray:
    error = score.margin_error + setting.rounding
    if setting.cvar:  # expected shortfall is stationary in the quantile
        return error + np.where(score.risk_error > 0, t, 0) * score.risk_error
    # An error in the gross quantile is paid for as cover if a layer ends there, and otherwise as risk.
    retained = (contract.attachment.x == setting.var.x) & (t < np.inf)
    with np.errstate(invalid="ignore"):
        return error + np.where(retained, t, setting.price_at_var) * setting.var_slack


def reaches_var(setting: Setting, place: Place, x: np.ndarray) -> np.ndarray:
    """Whether an attachment leaves no layer. A lattice may spread one atom over a few points."""
    table = setting.book.table
    if not table.observed.any():
        return x > setting.var.x
    blur = np.minimum(table.slack.take(place.panel) + setting.var_slack, 1e-5 * setting.var.x)
    return x > setting.var.x - np.where(table.observed[setting.row], blur, 0)
