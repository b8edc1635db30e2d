"""The three simple rules for a layer, and their true degradations.

Under VaR, each rule cedes the layer from the 1 - max(delta, epsilon) to the 1 - epsilon quantile of the gross
loss. They differ in how they find those quantiles. See the paper's Sections 4.3 and 4.4. Under CVaR, each
keeps its attachment, and its layer has no top.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from gridrun.engines.gross.gross_loss import Point
from gridrun.engines.stop_loss.evaluate import Assumptions, evaluate
from gridrun.engines.stop_loss.tolerances import REFINED, ratio_tolerance
from gridrun.engines.stop_loss.treaty import StopLossTreaty
from gridrun.model.account import Account
from gridrun.model.polynomials import ROUNDING
from gridrun.optimise.large_portfolio.theory import LimitingLayer
from gridrun.optimise.stop_loss.optimum import Optimum, top_of_risk

# Each rule's label and what a sentence calls it, in the order in which `rules` returns them.
RULES = {"percentile": "percentile rule", "gaussian": "Gaussian rule", "normal_power": "normal power rule"}

# The manual promises a degradation to within the larger of these.
_RELATIVE_TOLERANCE = 0.01
_ABSOLUTE_TOLERANCE = 1e-12

_SHARED_ERROR = 1e-11  # a table error this small is common to the rule and the optimum, and cancels
_JUST_PASSING = 0.9  # a scaled error that asks for a finer table, but flags nothing if there is none


class Rule(NamedTuple):
    """The layer that one rule chooses in each cell."""

    treaty: StopLossTreaty
    defined: np.ndarray  # where the rule gives a layer at all
    attachment_error: np.ndarray = np.zeros(())  # only a limit that is read from the table has one


def rules(assumptions: Assumptions, layer: LimitingLayer) -> list[Rule]:
    """Return the layers of the percentile, Gaussian and normal power rules."""
    gross = assumptions.gross
    return [
        _percentile_rule(assumptions, layer),
        _normal_power_rule(assumptions, layer, skewness=np.zeros(())),
        _normal_power_rule(assumptions, layer, skewness=gross.table.skewness[gross.row]),
    ]


def _percentile_rule(assumptions: Assumptions, layer: LimitingLayer) -> Rule:
    """Return the layer between the exact quantiles, as in the paper's Proposition 4.1."""
    gross, var = assumptions.gross, assumptions.var
    is_empty = layer.delta <= assumptions.epsilon
    attachment = gross.quantile(layer.delta)
    error = gross.table.quantile_error_at(attachment.position, layer.delta)
    treaty = StopLossTreaty(attachment.unless(is_empty, var), top_of_risk(assumptions).unless(is_empty, var))
    return Rule(treaty, layer.exists, np.where(is_empty, assumptions.var_error, error))


def _normal_power_rule(assumptions: Assumptions, layer: LimitingLayer, skewness: np.ndarray) -> Rule:
    """Return the layer between quantiles that are estimated from the moments of the gross loss X.

    The quantile with the normal score phi is taken as

        E X + sd X (phi + skewness (phi^2 - 1) / 6),

    or as zero if that is negative. The term in the skewness is Cornish and Fisher's, and without it this is
    the Gaussian rule. See the paper's Section 4.4. The rule is not defined if a moment is infinite, or if the
    limits cross.
    """
    gross = assumptions.gross
    sd = gross.table.sd[gross.row]
    has_moments = np.isfinite(sd) & np.isfinite(skewness)

    def quantile(score: np.ndarray) -> Point:
        with np.errstate(invalid="ignore"):
            x = gross.mean + sd * (score + skewness / 6 * (score * score - 1))
        return gross.point_at(np.where(has_moments, np.maximum(x, 0), 0))

    is_empty, exhaustion = layer.delta <= assumptions.epsilon, quantile(layer.score_of_epsilon)
    attachment = quantile(layer.score_of_delta).unless(is_empty, exhaustion)
    if assumptions.risk_measure.sees_tail:
        exhaustion = top_of_risk(assumptions).unless(is_empty, exhaustion)
    defined = layer.exists & has_moments & (attachment.x <= exhaustion.x)
    return Rule(StopLossTreaty(attachment, exhaustion), defined)


def degradations(
    assumptions: Assumptions, layer: LimitingLayer, best: Optimum, ratio: np.ndarray, beta: np.ndarray
) -> tuple[list[np.ndarray], np.ndarray]:
    """Return each rule's ratio less the least `ratio`, and the largest scaled error of the three."""
    results = [_degradation(assumptions, best, ratio, beta, rule) for rule in rules(assumptions, layer)]
    return [value for value, _ in results], reduce(np.maximum, (error for _, error in results))


def _degradation(
    assumptions: Assumptions, best: Optimum, ratio: np.ndarray, beta: np.ndarray, rule: Rule
) -> tuple[np.ndarray, np.ndarray]:
    """Return one rule's degradation and its scaled error.

    The plain form is `evaluate(rule.treaty, assumptions).ratio(beta) - ratio`. Here the rule's ratio is taken
    as 1 / (t - beta), with t its return on risk. Then only the last steps depend on beta, and they can work
    in place. The degradation is infinite where t <= beta, and NaN where the rule is not defined.
    """
    account = evaluate(rule.treaty, assumptions)
    profit = account.profit
    with np.errstate(divide="ignore", invalid="ignore"):
        t = profit / account.risk
        if not rule.defined.all():
            t = np.where(rule.defined, t, np.nan)
        least_excess_return = t.min() - beta.max()  # NaN if the rule is not defined in some cell
        degradation = t - beta
        if not least_excess_return > 0:
            np.maximum(degradation, 0.0, out=degradation)
        np.reciprocal(degradation, out=degradation)
        in_place = degradation if degradation.shape == ratio.shape else None
        degradation = np.subtract(degradation, ratio, out=in_place)
        if not degradation.min() > 0:
            np.maximum(degradation, 0.0, out=degradation)

        if least_excess_return > 0 and _passes_at_its_worst(
            assumptions, best, rule, account, profit, t, beta
        ):
            return degradation, np.zeros(())
        return degradation, _scaled_error(assumptions, best, rule, account, profit, t, beta)


def _passes_at_its_worst(
    assumptions: Assumptions,
    best: Optimum,
    rule: Rule,
    account: Account,
    profit: np.ndarray,
    t: np.ndarray,
    beta: np.ndarray,
) -> bool:
    """Return whether every cell passes the three tests of `_scaled_error`, provided that t is above beta.

    Among the cells of each loss, the greatest errors are set against the least profit and the least loss
    against the best treaty. That takes a fraction of the work on each cell, and mostly settles it.
    """
    within_a_loss = tuple(axis for axis, length in enumerate(assumptions.gross.row.shape) if length == 1)

    def least(values: np.ndarray) -> np.ndarray:
        return values.min(within_a_loss, keepdims=True) if values.ndim else values

    def greatest(values: np.ndarray) -> np.ndarray:
        return values.max(within_a_loss, keepdims=True) if values.ndim else values

    risk_error = account.risk_error if assumptions.risk_measure.sees_tail else assumptions.var_error
    greatest_t, least_profit = greatest(t), least(profit)
    error = greatest(account.margin_error) + greatest_t * greatest(risk_error)
    error = error + np.maximum(greatest_t, greatest(assumptions.gamma)) * greatest(rule.attachment_error)
    lost = np.minimum(least(best.price_of_risk * account.risk - profit), least_profit)
    passes = (
        (error < REFINED * (_RELATIVE_TOLERANCE * lost + _SHARED_ERROR * least_profit))
        & (error * beta.max() < REFINED * _RELATIVE_TOLERANCE * (least(t) - beta.max()) * least_profit)
        & (greatest(_rounding_of_profit(assumptions)) < _RELATIVE_TOLERANCE * lost)
    )
    return bool(passes.all())


def _scaled_error(
    assumptions: Assumptions,
    best: Optimum,
    rule: Rule,
    account: Account,
    profit: np.ndarray,
    t: np.ndarray,
    beta: np.ndarray,
) -> np.ndarray:
    """Return the scaled error of the degradation of a rule whose return on risk is t.

    There are three ways to miss the tolerance:

    1. The error of t is too large beside the return that the rule loses against the best.
    2. t is so near beta that the ratio 1 / (t - beta) magnifies its error.
    3. The loss is so small that rounding alone swamps it. No table can help then.
    """
    size_of_t = np.abs(t)
    if not account.risk.all():
        size_of_t = np.where(account.risk > 0, size_of_t, 0)
    objective_error = _objective_error(assumptions, rule, account, size_of_t)

    # These three are all relative to t, or equally to the profit.
    size_of_profit = np.abs(profit)
    relative_error = objective_error / size_of_profit
    lost = np.maximum(np.fmin(best.price_of_risk * account.risk - profit, size_of_profit), 0) / size_of_profit
    rounding = _rounding_of_profit(assumptions) / size_of_profit

    scaled = relative_error / (_RELATIVE_TOLERANCE * lost + (_SHARED_ERROR + _ABSOLUTE_TOLERANCE * size_of_t))
    distance_from_beta = np.abs(t - beta)
    least_distance = np.fmin.reduce(distance_from_beta, axis=None)
    far_from_beta = relative_error.max() * beta.max() <= REFINED * _RELATIVE_TOLERANCE * least_distance
    too_few_digits = rounding > _RELATIVE_TOLERANCE * lost
    if scaled.max() < REFINED and far_from_beta and not too_few_digits.any():
        return np.zeros(())  # every cell passes, which is known without any array that varies with beta

    # On a staircase a degradation may be exactly 0. Refine it, but ask no more of it than of the ratio.
    tolerance = ratio_tolerance(assumptions)
    scaled = np.minimum(scaled, np.maximum(_JUST_PASSING, relative_error / tolerance))
    scaled = np.fmax(scaled, relative_error * beta / (_RELATIVE_TOLERANCE * distance_from_beta))
    rounding_shows = rounding * size_of_t > _ABSOLUTE_TOLERANCE * distance_from_beta * distance_from_beta
    scaled = np.where(too_few_digits & rounding_shows, np.inf, scaled)
    is_exact = (
        _is_the_best_treaty(assumptions, best, rule, tolerance) | ~rule.defined | (objective_error == 0)
    )
    return np.where(is_exact, 0, scaled)


def _objective_error(assumptions: Assumptions, rule: Rule, account: Account, t: np.ndarray) -> np.ndarray:
    """Return the error estimate of profit - t risk for a rule's layer.

    Under VaR, a layer that ends below the gross quantile leaves the error of that in the risk. Raising the
    percentile rule's attachment by one unit saves K = gamma of margin, and adds one unit of risk.
    """
    if assumptions.risk_measure.sees_tail:
        error = account.margin_error + t * account.risk_error
    else:
        falls_short = rule.treaty.exhaustion.x < assumptions.var.x
        error = account.margin_error + t * np.where(falls_short, assumptions.var_error, 0)
    if rule.attachment_error.any():
        error = error + np.abs(t - assumptions.gamma) * rule.attachment_error
    return error


def _rounding_of_profit(assumptions: Assumptions) -> np.ndarray:
    """Return the rounding error of a rule's profit, from the sizes of the terms that make it up.

    They are gamma E X and up to gamma_re E X. A distorted margin is also a difference of four integrals, each
    up to (1 + gamma_re) E X.
    """
    reinsurer = assumptions.reinsurer
    terms = assumptions.gamma + reinsurer.loading
    if reinsurer.table.distorts:
        terms = terms + 4 * reinsurer.markup
    return ROUNDING / 2 * terms * assumptions.gross.mean


def _is_the_best_treaty(
    assumptions: Assumptions, best: Optimum, rule: Rule, tolerance: np.ndarray
) -> np.ndarray:
    """Return where a rule surely gives the best treaty, and so loses nothing whatever the table's errors."""
    attachment, exhaustion, var = rule.treaty.attachment.x, rule.treaty.exhaustion.x, assumptions.var.x
    best_attachment = best.treaty.attachment.x
    attachment_is_sure = (attachment > 0) & (rule.attachment_error < tolerance * attachment)
    same_top = exhaustion == (best.treaty.exhaustion.x if assumptions.risk_measure.sees_tail else var)
    same_layer = (attachment == best_attachment) & same_top & attachment_is_sure
    both_empty = (attachment == exhaustion) & (best_attachment == var)
    return (same_layer | both_empty) & (best.treaty.ground.x == 0)
