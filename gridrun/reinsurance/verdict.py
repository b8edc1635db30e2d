"""A best contract put into reported values: its regime, its limits, and how far it can be trusted."""

from enum import IntEnum

import numpy as np

from gridrun.reinsurance.contract import Setting
from gridrun.reinsurance.cover import Cover


class Regime(IntEnum):
    PENDING = 0
    ONE_LAYER = 1
    TWO_LAYER = 2
    NO_COVER = 3
    ZERO_CAPITAL = 4
    NO_SURPLUS = 5
    INACCURATE = 6
    FAILED = 7


_MONEY_TOLERANCE = 10  # in standard deviations of the loss, as a multiple of the ratio's tolerance


def tolerance(setting: Setting) -> np.ndarray:
    """The relative error allowed in a ratio."""
    smooth = 1e-6 if setting.book.distortions else 1e-8
    return np.where(setting.book.table.observed[setting.row], 1e-5, smooth)


def money_tolerance(setting: Setting) -> np.ndarray:
    """The error allowed in an amount. It widens only for a gross quantile over 100 deviations out."""
    scale = np.maximum(setting.book.table.scale[setting.row], (setting.var.x - setting.mean) / 100)
    return _MONEY_TOLERANCE * tolerance(setting) * scale


def doubt_in_money(setting: Setting, cover: Cover) -> np.ndarray:
    """The largest error of any amount, over its tolerance."""
    allowed = money_tolerance(setting)
    error = np.maximum(setting.var_slack + cover.score.risk_error, cover.slack + cover.score.margin_error)
    if not setting.cvar:
        return error / allowed
    # The top of a layer can lie hundreds of deviations out, so it is held to a share of that distance.
    distance = np.where(cover.unlimited, 0, cover.contract.exhaustion.x - setting.mean)
    allowed_at_top = np.maximum(allowed, _MONEY_TOLERANCE * tolerance(setting) * distance)
    return np.maximum(error / allowed, np.where(cover.unlimited, 0, cover.top_slack) / allowed_at_top)


def doubt_in_ratio(setting: Setting, cover: Cover, beta: np.ndarray) -> np.ndarray:
    """The largest error of the ratio or of any amount, over its tolerance."""
    t, risk, allowed = cover.price_of_risk, cover.score.risk, tolerance(setting)
    in_money = doubt_in_money(setting, cover)
    with np.errstate(divide="ignore", invalid="ignore"):
        t_error = cover.gain_error / risk
        if not (risk.all() and setting.gamma.all()):
            # With no risk the ratio is 0, unless it is unsure that there is a surplus.
            t_error = np.where((risk > 0) & (setting.gamma > 0), t_error, 0)
            in_money = np.where(cover.gain_error < np.inf, in_money, np.inf)
        excess = t - beta
        if t_error.max() < 0.1 * allowed.min() * np.abs(excess).min():
            return in_money
        # With no surplus, only the sign of t - beta has to be right.
        doubt = t_error / np.maximum(excess * allowed, excess * -0.01)
    return np.maximum(np.where(t_error == 0, 0, doubt), in_money)


def regime_of(cover: Cover) -> np.ndarray:
    """By the shape of the contract alone."""
    low, high, ground = (point.x for point in cover.contract)
    return regime_of_limits(low, high, ground, (cover.score.risk > 0) | cover.tail_kept)


def regime_of_limits(
    low: np.ndarray, high: np.ndarray, ground: np.ndarray, at_risk: np.ndarray
) -> np.ndarray:
    by_layers = np.array([Regime.NO_COVER, Regime.ONE_LAYER, Regime.TWO_LAYER], np.int8)
    layers = (high > low).astype(np.int8) + (ground > 0)
    return np.where(at_risk, by_layers.take(layers), np.int8(Regime.ZERO_CAPITAL))


def contract_values(setting: Setting, cover: Cover, beta: np.ndarray) -> dict[str, np.ndarray]:
    low, high, ground = cover.contract
    score = cover.score
    return {
        "risk": score.risk,
        "surplus": (setting.gross_margin - score.margin) - beta * score.risk,
        "premium": score.ceded + score.margin,
        "attachment": low.x,
        "exhaustion": np.where(cover.unlimited, np.inf, high.x) if cover.unlimited.any() else high.x,
        "ground_layer": ground.x,
    }


def ratio_values(setting: Setting, cover: Cover, beta: np.ndarray) -> dict[str, np.ndarray]:
    """The optimum's ratio, contract, gross quantile and regime."""
    excess = np.where(setting.gamma > 0, cover.price_of_risk, 0) - beta
    with np.errstate(divide="ignore"):
        values = {"ratio": 1 / excess, **contract_values(setting, cover, beta)}
    regime = regime_of(cover)
    no_surplus = excess <= 0
    if no_surplus.any():
        blank = np.where(no_surplus, np.nan, 0)
        values = {name: value + blank for name, value in values.items()}
        regime = np.where(no_surplus, np.int8(Regime.NO_SURPLUS), regime)
    return {**values, "var_gross": setting.var.x, "regime": regime}
