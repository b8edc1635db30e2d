"""The distortion of the paper's market factor.

The price of a slice is weighted by M(Z), which grows as exp(omega Z). Z is Gamma with mean 1, and tied to the
loss by a Clayton copula.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from gridrun.model import polynomials

RELATIVE_ERROR = 1e-11  # of the tabulated price: far under the tolerance of a ratio
_PANEL_WIDTH = 0.1  # in the logit of s: quintics then keep to RELATIVE_ERROR, for any theta
_LOGIT_RANGE = 36.0  # beyond it a probability is within rounding of 0 or 1
_UNDERFLOW = 1e-100  # below it the Gamma distribution function is a pure power
_LARGEST_LOG_ODDS = 200  # far from overflow, and far past any effect on h
_POINTS_AT_ONCE = 16  # keeps the temporaries in cache


def log_loading(s: np.ndarray, omega: float, theta: float, market_sd: float) -> np.ndarray:
    """log(h(s) / s)."""
    coefficients = _tabulated(omega, theta, market_sd)
    position = (np.clip(special.logit(s), -_LOGIT_RANGE, _LOGIT_RANGE) + _LOGIT_RANGE) / _PANEL_WIDTH
    panel = np.minimum(position.astype(np.intp), coefficients.shape[1] - 1)
    return polynomials.value(coefficients.take(panel, axis=1), position - panel)


@lru_cache(maxsize=1024)
def _tabulated(omega: float, theta: float, market_sd: float) -> np.ndarray:
    """As polynomials in the logit of s.

    Tilting Z by exp(omega Z) only stretches it, to Z*, and h(s) = P(U > 1 - s | V = G(Z*)) on average.
    The average is a trapezoid rule in the logit of Z*'s own probability, which converges exponentially.
    """
    shape = market_sd**-2
    stretch = 1 / (1 - omega / shape)
    # The copula steps from 0 to 1 within 1 / theta of log V, and that takes two points.
    logit = np.arange(-_LOGIT_RANGE, _LOGIT_RANGE, min(0.25, 0.5 / theta))
    below, above = special.expit(logit), special.expit(-logit)
    z = np.where(logit < 0, special.gammaincinv(shape, below), special.gammainccinv(shape, above))
    with np.errstate(divide="ignore"):
        log_v = np.where(
            z > _UNDERFLOW,
            np.log(special.gammainc(shape, stretch * z)),
            np.log(below) + shape * math.log(stretch),
        )
    weight = below * above / (below * above).sum()

    starts = _PANEL_WIDTH * np.arange(round(2 * _LOGIT_RANGE / _PANEL_WIDTH)) - _LOGIT_RANGE
    s_logit = starts + _PANEL_WIDTH * polynomials.NODES[:, None]
    minus_log_u = theta * np.logaddexp(0, s_logit)
    log_odds = minus_log_u + np.log(-np.expm1(-minus_log_u))  # log(u^-theta - 1)
    h = np.zeros_like(s_logit)
    for part in np.array_split(np.arange(len(logit)), len(logit) // _POINTS_AT_ONCE):
        odds = np.exp(
            np.clip(log_odds[..., None] + theta * log_v[part], -_LARGEST_LOG_ODDS, _LARGEST_LOG_ODDS)
        )
        h -= (weight[part] * np.expm1(-(1 + 1 / theta) * np.log1p(odds))).sum(axis=-1)
    return polynomials.fit(np.log(h) + np.logaddexp(0, -s_logit))
