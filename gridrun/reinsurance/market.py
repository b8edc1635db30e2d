"""The paper's market factor: exponential M(Z), Gamma Z with mean 1, and a Clayton copula with the loss."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from gridrun.reinsurance import polynomials
from gridrun.reinsurance.prices import Distortion

_LOGIT_RANGE = 36.0
_PANEL_WIDTH = 0.1  # quintics then keep to `Market.relative_error`, for any theta


@dataclass(frozen=True)
class Market(Distortion):
    """It exists for 0 <= omega < 1 / market_sd^2."""

    omega: float
    theta: float
    market_sd: float
    relative_error = 1e-11

    def __call__(self, s: np.ndarray) -> np.ndarray:
        coefficients = _log_loading(self)
        position = (np.clip(special.logit(s), -_LOGIT_RANGE, _LOGIT_RANGE) + _LOGIT_RANGE) / _PANEL_WIDTH
        panel = np.minimum(position.astype(np.intp), coefficients.shape[1] - 1)
        return s * np.exp(polynomials.value(coefficients.take(panel, axis=1), position - panel))

    @property
    def slope_at_zero(self) -> float:
        return math.exp(_log_loading(self)[0, 0])


@lru_cache(maxsize=1024)
def _log_loading(market: Market) -> np.ndarray:
    """log(h(s) / s), as polynomials in the logit of s.

    Tilting Z by exp(omega Z) only stretches it, to Z*, and h(s) = P(U > 1 - s | V = G(Z*)) on average.
    The average is a trapezoid rule in the logit of Z*'s own probability, which converges exponentially.
    """
    shape, theta = market.market_sd**-2, market.theta
    stretch = 1 / (1 - market.omega / shape)
    logit = np.arange(-_LOGIT_RANGE, _LOGIT_RANGE, min(0.25, 0.5 / theta))
    below, above = special.expit(logit), special.expit(-logit)
    z = np.where(logit < 0, special.gammaincinv(shape, below), special.gammainccinv(shape, above))
    # Where z underflows, G is a pure power of it.
    with np.errstate(divide="ignore"):
        log_v = np.where(
            z > 1e-100,
            np.log(special.gammainc(shape, stretch * z)),
            np.log(below) + shape * math.log(stretch),
        )
    weight = below * above / (below * above).sum()

    starts = _PANEL_WIDTH * np.arange(round(2 * _LOGIT_RANGE / _PANEL_WIDTH)) - _LOGIT_RANGE
    s_logit = starts + _PANEL_WIDTH * polynomials.NODES[:, None]
    minus_log_u = theta * np.logaddexp(0, s_logit)
    log_odds = minus_log_u + np.log(-np.expm1(-minus_log_u))  # log(u^-theta - 1)
    h = np.zeros_like(s_logit)
    for part in np.array_split(np.arange(len(logit)), len(logit) // 16):
        odds = np.exp(np.clip(log_odds[..., None] + theta * log_v[part], -200, 200))
        h -= (weight[part] * np.expm1(-(1 + 1 / theta) * np.log1p(odds))).sum(axis=-1)
    return polynomials.fit(np.log(h) + np.logaddexp(0, -s_logit))
