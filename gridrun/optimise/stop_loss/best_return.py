"""The greatest return on risk, found without placing the best treaty's limits to their own tolerance.

The return is stationary in the limits, so it takes a fraction of the work of `least_ratio`, which is the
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
    value: np.ndarray  # NaN where it is left to the plain way
    error: np.ndarray
    regime: np.ndarray

    def unless(self, condition: np.ndarray, value: Any, error: Any, regime: Any) -> "BestReturn":
        if not condition.any():
            return self
        pairs = zip((value, error, regime), self, strict=True)
        return BestReturn(*(np.where(condition, theirs, ours) for theirs, ours in pairs))


def best_return(assumptions: Assumptions) -> BestReturn:
    gross, var, reinsurer = assumptions.gross, assumptions.var, assumptions.reinsurer
    unknown = BestReturn(np.array(np.nan), np.zeros(()), np.array(CODES[ONE_LAYER]))
    usual = (assumptions.gamma > 0) & ~gross.table.has_atoms[gross.row]
    if len(gross.table.survival) == 1 or not usual.any():
        return unknown
    with np.errstate(all="ignore"):  # whatever goes wrong fails the comparisons below
        t, error = (near_optimum if reinsurer.table.distorts else _at_a_fixed_loading)(assumptions)
        # K is concave, so its values at the two ends settle which slices below the gross quantile are cheap.
        at_var, at_zero = assumptions.margin_rate_at_var, reinsurer.margin_rate(gross.chance_of_loss)
        one_layer = (t - error > at_var) & (t + error < at_zero)
        result = BestReturn(t, error, unknown.regime)
        if not one_layer.all():
            result = result._replace(value=np.where(one_layer, t, np.nan))
            account = evaluate(treaty := StopLossTreaty(var, var), assumptions)
            t = account.return_on_risk
            error = objective_error(assumptions, treaty, account, t) / account.risk
            result = result.unless(t + error < np.minimum(at_var, at_zero), t, error, CODES[NO_COVER])
            account = evaluate(treaty := StopLossTreaty(ORIGIN, top_of_risk(assumptions)), assumptions)
            error = objective_error(assumptions, treaty, account, np.array(np.inf))
            # On a table that is far from its tolerance the estimate is no bound, so it settles no sign.
            all_ceded = (account.profit > error) & (error <= REFINED * amount_tolerance(assumptions))
            result = result.unless(all_ceded, np.inf, 0.0, CODES[ZERO_CAPITAL])
    return result.unless(~usual, *unknown)


def _at_a_fixed_loading(assumptions: Assumptions) -> tuple[np.ndarray, np.ndarray]:
    """The return of the best layer and its error. It is gamma_re S(a), with a as in `by_look_up`."""
    gross, top, loading = assumptions.gross, top_of_risk(assumptions), assumptions.reinsurer.loading
    table = gross.table
    target = top.limited_mean - np.where(loading > 0, assumptions.gamma / loading, np.inf) * gross.mean
    panel, u = table.interpolate(table.rising_partial_mean, gross.row, target)
    levels, entry = table.for_panels(partial(_level_by_partial_mean, table), panel)
    *coefficients, error, per_attachment = levels
    t = polynomials.value_at(coefficients, entry, u)
    t *= loading
    top_error = error_of_mean_up_to(top, assumptions)
    return t, (error.take(entry) + per_attachment.take(entry) * top_error) * loading


def _level_by_partial_mean(table: LossTable, panel: np.ndarray) -> np.ndarray:
    """S(a) as quintics in the partial mean E[X; X <= a]; then their errors, and 1 / a.

    Against the partial mean, S has the slope -1 / a and the curvature 1 / (a^3 f), with f the density.
    """
    ends = np.stack([panel, np.minimum(panel + 1, len(table.left) - 1)], axis=-1)
    a, key, level = table.left[ends], table.rising_partial_mean[ends], table.survival[0][ends]
    density, rise = -table.survival[1][ends] / table.width[ends], np.diff(key)
    slope = -rise / a
    quintic = polynomials.hermite(level, slope, slope * slope / (2 * a * density))[..., 0]
    a, start = a[:, 0], key[:, 0]
    middle = polynomials.value(table.partial_mean(panel), 0.5)
    misfit = polynomials.value(quintic, (middle - start) / rise[:, 0])
    misfit = np.abs(misfit - polynomials.value_at(table.survival, panel, 0.5))
    error = misfit + (table.limited_mean_error[panel] + ROUNDING * table.limited_mean[panel]) / a
    usable = (start > _LEAST_PARTIAL_MEAN * a) & (misfit < _MOST_MISFIT * level[:, 1])
    return np.vstack([quintic, np.where(usable, error, np.inf), 1 / a])
