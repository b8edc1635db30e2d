"""The paper's three simple rules for a VaR layer, and what they lose against the optimum."""

import numpy as np

from gridrun.reinsurance.asymptotics import Limit
from gridrun.reinsurance.book import Point
from gridrun.reinsurance.contract import Contract, Setting
from gridrun.reinsurance.cover import Cover
from gridrun.reinsurance.verdict import tolerance

APPROXIMATIONS = ("percentile", "gaussian", "normal_power")
_TOLERANCE, _ABSOLUTE_TOLERANCE = 0.01, 1e-12


def degradations(
    setting: Setting, limit: Limit, best: Cover, ratio: np.ndarray, beta: np.ndarray
) -> tuple[list[np.ndarray], np.ndarray]:
    """Each rule's true ratio less the optimal `ratio`, and their largest error over its tolerance."""
    book, row, var = setting.book, setting.row, setting.var
    table = book.table
    no_layer = limit.delta <= setting.epsilon

    place = table.quantile(row, limit.delta)
    percentile = Contract(book.point(place).unless(no_layer, var), var)
    slack = np.where(no_layer, setting.var_slack, table.slack_at(place, limit.delta))
    rules = [(percentile, limit.exists, slack)]

    sd = table.sd[row]
    for skewness in (np.zeros(()), table.skewness[row]):
        known = np.isfinite(sd) & np.isfinite(skewness)

        def quantile(score: np.ndarray) -> Point:
            with np.errstate(invalid="ignore"):
                x = setting.mean + sd * (score + skewness / 6 * (score * score - 1))  # noqa: B023
            return book.point_at(row, np.where(known, np.maximum(x, 0), 0))  # noqa: B023

        high = quantile(limit.score_of_epsilon)
        low = quantile(limit.score_of_delta).unless(no_layer, high)
        rules.append((Contract(low, high), limit.exists & known & (low.x <= high.x), np.zeros(())))

    results = [_degradation(setting, best, ratio, beta, *rule) for rule in rules]
    return [value for value, _ in results], np.maximum(
        np.maximum(results[0][1], results[1][1]), results[2][1]
    )


def _degradation(
    setting: Setting,
    best: Cover,
    ratio: np.ndarray,
    beta: np.ndarray,
    contract: Contract,
    defined: np.ndarray,
    slack: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    score = setting.score(contract)
    low, high, var = contract.attachment.x, contract.exhaustion.x, setting.var.x
    gain = setting.gross_margin - score.margin
    with np.errstate(divide="ignore", invalid="ignore"):
        # 1 / ratio = t - beta for any contract, so all but the last steps are free of beta.
        t = gain / score.risk
        if not defined.all():
            t = np.where(defined, t, np.nan)
        excess = t - beta
        value = np.maximum(excess, 0.0)
        np.reciprocal(value, out=value)
        value = np.subtract(value, ratio, out=value if value.shape == ratio.shape else None)
        np.maximum(value, 0.0, out=value)

        # The error of the gain less t times the risk. At the percentile rule's attachment K = gamma.
        rate = np.abs(t) if score.risk.all() else np.where(score.risk > 0, np.abs(t), 0)
        error = score.margin_error + rate * np.where(high < var, setting.var_slack, 0)
        if slack.any():
            error = error + np.abs(rate - setting.gamma) * slack
        size = np.abs(gain)
        relative = error / size
        lost = np.maximum(np.fmin(best.price_of_risk * score.risk - gain, size), 0) / size
        # Both contracts share most of a table's error, so one that is this small does not count.
        doubt = relative / (_TOLERANCE * lost + (1e-11 + _ABSOLUTE_TOLERANCE * rate))
        # As t nears beta the ratio grows without bound, and so does the effect of an error in t.
        gap = np.abs(excess, out=excess)
        near_pole = not relative.max() * beta.max() <= 0.1 * _TOLERANCE * np.fmin.reduce(gap, axis=None)
        # No table helps where a large ratio leaves too few digits for a tiny degradation.
        rounding = 2.0**-53 * (setting.gamma + setting.gamma_re) * setting.mean / size
        few_digits = rounding > _TOLERANCE * lost
        if doubt.max() < 0.1 and not near_pole and not few_digits.any():
            return value, np.zeros(())

        # On a staircase a degradation may be exactly 0. Refine it, but ask no more than of the ratio.
        doubt = np.minimum(doubt, np.maximum(0.9, relative / tolerance(setting)))
        doubt = np.fmax(doubt, relative * beta / (_TOLERANCE * gap))
        doubt = np.where(few_digits & (rounding * rate > _ABSOLUTE_TOLERANCE * gap * gap), np.inf, doubt)
    # A rule that surely gives the optimal contract loses nothing, whatever the table's errors.
    attachment = best.contract.attachment.x
    same_layer = (low == attachment) & (high == var) & (low > 0) & (slack < tolerance(setting) * low)
    is_best = (same_layer | (low == high) & (attachment == var)) & (best.contract.ground.x == 0)
    return value, np.where(is_best | ~defined | (error == 0), 0, doubt)
