"""The three simple rules for a stop-loss under VaR, and what they lose against the optimum."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from gridrun.engines.gross.gross_loss import Point
from gridrun.engines.stop_loss.evaluate import Assumptions, evaluate
from gridrun.engines.stop_loss.tolerances import REFINED, ratio_tolerance
from gridrun.engines.stop_loss.treaty import StopLossTreaty
from gridrun.model.polynomials import ROUNDING
from gridrun.optimise.large_portfolio.theory import LimitingLayer
from gridrun.optimise.stop_loss.optimum import Optimum

# By label, in the order in which `rules` gives them: what a sentence calls each.
RULES = {"percentile": "percentile rule", "gaussian": "Gaussian rule", "normal_power": "normal power rule"}
_TOLERANCE, _ABSOLUTE_TOLERANCE = 0.01, 1e-12  # of a degradation, as the manual promises
_SHARED_ERROR = 1e-11  # a table error this small is common to the rule and the optimum, and cancels
_JUST_PASSING = 0.9  # a scaled error that asks for a finer table, and is no flag without one


class Rule(NamedTuple):
    treaty: StopLossTreaty
    defined: np.ndarray
    attachment_error: np.ndarray = np.zeros(())


def rules(assumptions: Assumptions, layer: LimitingLayer) -> list[Rule]:
    """The layer from the 1 - delta to the 1 - epsilon quantile: exact, normal, and with skewness."""
    gross, var = assumptions.gross, assumptions.var
    table, no_layer = gross.table, layer.delta <= assumptions.epsilon
    low = gross.quantile(layer.delta)
    error = np.where(no_layer, assumptions.var_error, table.quantile_error_at(low.position, layer.delta))
    sd = table.sd[gross.row]

    def cornish_fisher(skewness: np.ndarray) -> Rule:
        known = np.isfinite(sd) & np.isfinite(skewness)

        def quantile(score: np.ndarray) -> Point:
            with np.errstate(invalid="ignore"):
                x = gross.mean + sd * (score + skewness / 6 * (score * score - 1))
            return gross.point_at(np.where(known, np.maximum(x, 0), 0))

        high = quantile(layer.score_of_epsilon)
        low = quantile(layer.score_of_delta).unless(no_layer, high)
        return Rule(StopLossTreaty(low, high), layer.exists & known & (low.x <= high.x))

    percentile = Rule(StopLossTreaty(low.unless(no_layer, var), var), layer.exists, error)
    return [percentile, cornish_fisher(np.zeros(())), cornish_fisher(table.skewness[gross.row])]


def degradations(
    assumptions: Assumptions, layer: LimitingLayer, best: Optimum, ratio: np.ndarray, beta: np.ndarray
) -> tuple[list[np.ndarray], np.ndarray]:
    """Each rule's ratio less the least `ratio`, and their largest scaled error."""
    results = [_degradation(assumptions, best, ratio, beta, rule) for rule in rules(assumptions, layer)]
    return [value for value, _ in results], reduce(np.maximum, (error for _, error in results))


def _degradation(
    assumptions: Assumptions, best: Optimum, ratio: np.ndarray, beta: np.ndarray, rule: Rule
) -> tuple[np.ndarray, np.ndarray]:
    """A fused form of `evaluate(rule.treaty, assumptions).ratio(beta) - ratio`, which is the plain one.

    1 / ratio = t - beta for any treaty, so all but the last steps are free of beta, and those work in place.
    """
    account = evaluate(rule.treaty, assumptions)
    low, high, var = rule.treaty.attachment.x, rule.treaty.exhaustion.x, assumptions.var.x
    profit, gamma, tolerance = account.profit, assumptions.gamma, ratio_tolerance(assumptions)
    with np.errstate(divide="ignore", invalid="ignore"):
        t = profit / account.risk
        if not rule.defined.all():
            t = np.where(rule.defined, t, np.nan)
        excess = t - beta
        value = np.maximum(excess, 0.0)
        np.reciprocal(value, out=value)
        value = np.subtract(value, ratio, out=value if value.shape == ratio.shape else None)
        np.maximum(value, 0.0, out=value)

        # The error of the profit less t times the risk. At the percentile rule's attachment K = gamma.
        rate = np.abs(t) if account.risk.all() else np.where(account.risk > 0, np.abs(t), 0)
        error = account.margin_error + rate * np.where(high < var, assumptions.var_error, 0)
        if rule.attachment_error.any():
            error = error + np.abs(rate - gamma) * rule.attachment_error
        size = np.abs(profit)
        relative = error / size
        lost = np.maximum(np.fmin(best.price_of_risk * account.risk - profit, size), 0) / size
        scaled = relative / (_TOLERANCE * lost + (_SHARED_ERROR + _ABSOLUTE_TOLERANCE * rate))
        # As t nears beta the ratio grows without bound, and so does the effect of an error in t.
        gap = np.abs(excess, out=excess)
        near_pole = not relative.max() * beta.max() <= REFINED * _TOLERANCE * np.fmin.reduce(gap, axis=None)
        # No table helps where a large ratio leaves too few digits for a tiny degradation.
        # A distorted margin is a difference of four integrals, each about as large as the mean.
        reinsurer = assumptions.reinsurer
        terms = gamma + reinsurer.loading + 4 * reinsurer.markup * reinsurer.table.distorts
        rounding = ROUNDING / 2 * terms * assumptions.gross.mean / size
        few_digits = rounding > _TOLERANCE * lost
        if scaled.max() < REFINED and not near_pole and not few_digits.any():
            return value, np.zeros(())

        # On a staircase a degradation may be exactly 0. Refine it, but ask no more than of the ratio.
        scaled = np.minimum(scaled, np.maximum(_JUST_PASSING, relative / tolerance))
        scaled = np.fmax(scaled, relative * beta / (_TOLERANCE * gap))
        scaled = np.where(few_digits & (rounding * rate > _ABSOLUTE_TOLERANCE * gap * gap), np.inf, scaled)
    # A rule that surely gives the optimal treaty loses nothing, whatever the table's errors.
    attachment = best.treaty.attachment.x
    same_layer = (low == attachment) & (high == var) & (low > 0) & (rule.attachment_error < tolerance * low)
    is_best = (same_layer | (low == high) & (attachment == var)) & (best.treaty.ground.x == 0)
    return value, np.where(is_best | ~rule.defined | (error == 0), 0, scaled)
