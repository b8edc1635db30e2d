"""The greatest return on risk, found without placing the best treaty's limits to their own tolerance.

The return is stationary in the limits, so this takes a fraction of the work of `least_ratio`, which is the
plain way. Only the usual cells are answered: one layer, no cover or no risk, on a loss without atoms.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gridrun.engines.gross.gross_loss import ORIGIN
from gridrun.engines.gross.table import LossTable
from gridrun.engines.stop_loss.evaluate import Assumptions, evaluate
from gridrun.engines.stop_loss.tolerances import REFINED, amount_tolerance
from gridrun.engines.stop_loss.treaty import StopLossTreaty
from gridrun.model import polynomials
from gridrun.model.polynomials import ROUNDING
from gridrun.optimise.regimes import CODES, NO_COVER, ONE_LAYER, ZERO_CAPITAL
from gridrun.optimise.stop_loss.near_optimum import near_optimum
from gridrun.optimise.stop_loss.optimum import error_of_mean_up_to, objective_error, top_of_risk

_LEAST_PARTIAL_MEAN = 1e-6  # of the attachment: far above any error that passes, so surely above zero
_MOST_MISFIT = 1e-12  # relative, of a quintic in the partial mean: as small as a good table's own error


class BestReturn(NamedTuple):
    """The greatest profit / risk of each cell, which is the root t of the objective."""

    value: np.ndarray  # NaN where the cell is left to the plain way
    error: np.ndarray
    regime: np.ndarray

    def unless(self, condition: np.ndarray, value: Any, error: Any, regime: Any) -> "BestReturn":
        """Return the same, but with the given fields in the cells where the condition holds."""
        if not condition.any():
            return self
        return BestReturn(
            np.where(condition, value, self.value),
            np.where(condition, error, self.error),
            np.where(condition, regime, self.regime),
        )


_UNKNOWN = BestReturn(value=np.array(np.nan), error=np.zeros(()), regime=np.array(CODES[ONE_LAYER]))


def best_return(assumptions: Assumptions) -> BestReturn:
    """Return the greatest return on risk in the cells where it is sure which regime has it.

    The return t of the best single layer is found first. K is concave, so its values at zero and at the gross
    quantile settle which slices between them are cheap. That layer is the best of all treaties if

        K(epsilon) < t < K(P(X > 0)).
    """
    gross, reinsurer = assumptions.gross, assumptions.reinsurer
    usual = (assumptions.gamma > 0) & ~gross.table.has_atoms[gross.row]
    is_staircase = len(gross.table.survival) == 1  # its polynomials are constants
    if is_staircase or not usual.any():
        return _UNKNOWN
    with np.errstate(all="ignore"):  # whatever goes wrong fails the comparisons that follow
        if reinsurer.table.distorts:
            t, error = near_optimum(assumptions)
        else:
            t, error = _return_at_a_fixed_loading(assumptions)
        rate_at_zero = reinsurer.margin_rate(gross.chance_of_loss)
        one_layer = (t - error > assumptions.margin_rate_at_var) & (t + error < rate_at_zero)
        best = BestReturn(t, error, _UNKNOWN.regime)
        if not one_layer.all():
            best = best._replace(value=np.where(one_layer, t, np.nan))
            best = _with_no_cover(best, assumptions, rate_at_zero)
            best = _with_full_cover(best, assumptions)
    return best.unless(~usual, *_UNKNOWN)


def _with_no_cover(best: BestReturn, assumptions: Assumptions, rate_at_zero: np.ndarray) -> BestReturn:
    """Fill in the cells that should buy nothing: every slice has a K above the return t without cover."""
    no_cover = StopLossTreaty(assumptions.var, assumptions.var)
    account = evaluate(no_cover, assumptions)
    t = account.return_on_risk
    error = objective_error(assumptions, no_cover, account, t) / account.risk
    all_too_dear = t + error < np.minimum(assumptions.margin_rate_at_var, rate_at_zero)
    return best.unless(all_too_dear, t, error, CODES[NO_COVER])


def _with_full_cover(best: BestReturn, assumptions: Assumptions) -> BestReturn:
    """Fill in the cells that can surely cede all their risk at a profit. Their return is infinite."""
    full_cover = StopLossTreaty(ORIGIN, top_of_risk(assumptions))
    account = evaluate(full_cover, assumptions)
    error = objective_error(assumptions, full_cover, account, np.array(np.inf))
    # On a table that is far from its tolerance the estimate is no bound, so it settles no sign.
    profitable = (account.profit > error) & (error <= REFINED * amount_tolerance(assumptions))
    return best.unless(profitable, np.inf, 0.0, CODES[ZERO_CAPITAL])


def _return_at_a_fixed_loading(assumptions: Assumptions) -> tuple[np.ndarray, np.ndarray]:
    """Return the return of the best single layer under a fixed loading, and its error estimate.

    It is t = gamma_re S(a), where the attachment a solves the equation of `by_look_up`,

        E[X; X <= a] = E min(X, top) - (gamma / gamma_re) E X.

    S(a) is read off as a function of the left side, so that a itself is never needed. An error in the right
    side moves S(a) at the rate 1 / a.
    """
    gross, top, gamma_re = assumptions.gross, top_of_risk(assumptions), assumptions.reinsurer.loading
    table = gross.table
    target = top.limited_mean - np.where(gamma_re > 0, assumptions.gamma / gamma_re, np.inf) * gross.mean
    panel, u = table.interpolate(table.rising_partial_mean, gross.row, target)
    by_panel, column = table.for_panels(partial(_tail_probability_by_partial_mean, table), panel)
    *quintic, level_error, inverse_attachment = by_panel
    t = polynomials.value_at(quintic, column, u)
    t *= gamma_re
    target_error = error_of_mean_up_to(top, assumptions)
    return t, (level_error.take(column) + inverse_attachment.take(column) * target_error) * gamma_re


def _tail_probability_by_partial_mean(table: LossTable, panel: np.ndarray) -> np.ndarray:
    """Return S(a) on each of these panels, as a quintic in the partial mean p = E[X; X <= a].

    The result has a column for each panel. Its rows are the quintic's six coefficients, then its error
    estimate, and then 1 / a at the start of the panel. The quintic's variable runs from 0 to 1 as p crosses
    the panel. It matches S and two derivatives at both ends. With f the density, dp / da = a f, and so

        dS / dp = -1 / a,    d^2 S / dp^2 = 1 / (a^3 f).

    The error is infinite on a panel where the quintic should not be used.
    """
    # These have a row for each panel, with a column for its start and one for its end.
    ends = np.stack([panel, np.minimum(panel + 1, len(table.left) - 1)], axis=-1)
    a = table.left[ends]
    partial_mean = table.rising_partial_mean[ends]
    level = table.survival[0][ends]
    density = -table.survival[1][ends] / table.width[ends]
    rise = np.diff(partial_mean)
    slope = -rise / a
    half_curvature = slope * slope / (2 * a * density)
    quintic = polynomials.hermite(level, slope, half_curvature)[..., 0]

    # Test the quintic against the table in the middle of the panel.
    a_at_start, partial_mean_at_start, level_at_end = a[:, 0], partial_mean[:, 0], level[:, 1]
    partial_mean_in_middle = polynomials.value(table.partial_mean(panel), 0.5)
    fitted = polynomials.value(quintic, (partial_mean_in_middle - partial_mean_at_start) / rise[:, 0])
    misfit = np.abs(fitted - polynomials.value_at(table.survival, panel, 0.5))
    error = misfit + (table.limited_mean_error[panel] + ROUNDING * table.limited_mean[panel]) / a_at_start
    surely_positive = partial_mean_at_start > _LEAST_PARTIAL_MEAN * a_at_start
    usable = surely_positive & (misfit < _MOST_MISFIT * level_at_end)
    return np.vstack([quintic, np.where(usable, error, np.inf), 1 / a_at_start])
