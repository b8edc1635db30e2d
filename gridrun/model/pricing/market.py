"""The distortion h that the paper's market factor gives (its Sections 2.3 and 3.2, and Appendix B).

The premium weights each year by the market factor M(Z), which grows as exp(omega Z). The state of the market
Z is a Gamma variable with mean 1 and distribution function G. A Clayton copula C with the parameter theta
ties its rank V = G(Z) to the rank U of the loss.

The paper finds the price by simulation, but there is a formula. Weighting a Gamma variable by exp(omega Z)
only stretches it, to Z* = Z / (1 - omega market_sd^2). So h(s) is the chance of U > 1 - s when Z* takes the
place of Z:

    h(s) = E[1 - dC/dv (1 - s, G(Z*))],    dC/dv (u, v) = (1 + v^theta (u^-theta - 1))^-(1 + 1 / theta).

See "The model" in the manual's page "Method". The logit of a probability p is log(p / (1 - p)).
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
_LARGEST_EXPONENT = 200  # far from overflow, and far past any effect on h
_POINTS_AT_ONCE = 16  # keeps the temporaries in cache


def log_loading(s: np.ndarray, omega: float, theta: float, market_sd: float) -> np.ndarray:
    """Return log(h(s) / s), from a table that is made once for each market."""
    coefficients = _table_of_log_loading(omega, theta, market_sd)
    position = (np.clip(special.logit(s), -_LOGIT_RANGE, _LOGIT_RANGE) + _LOGIT_RANGE) / _PANEL_WIDTH
    panel = np.minimum(position.astype(np.intp), coefficients.shape[1] - 1)
    return polynomials.value(coefficients.take(panel, axis=1), position - panel)


@lru_cache(maxsize=1024)
def _table_of_log_loading(omega: float, theta: float, market_sd: float) -> np.ndarray:
    """Return log(h(s) / s) as quintics on equal panels in the logit of s, by the module's formula."""
    log_v, weight = _market_ranks(omega, theta, market_sd)
    panel_starts = _PANEL_WIDTH * np.arange(round(2 * _LOGIT_RANGE / _PANEL_WIDTH)) - _LOGIT_RANGE
    logit_of_s = panel_starts + _PANEL_WIDTH * polynomials.NODES[:, None]
    # With u = 1 - s, these are log(u^-theta) and log(u^-theta - 1).
    log_power = theta * np.logaddexp(0, logit_of_s)
    log_power_less_one = log_power + np.log(-np.expm1(-log_power))

    h = np.zeros_like(logit_of_s)
    for points in np.array_split(np.arange(len(log_v)), len(log_v) // _POINTS_AT_ONCE):
        exponent = log_power_less_one[..., None] + theta * log_v[points]
        product = np.exp(np.clip(exponent, -_LARGEST_EXPONENT, _LARGEST_EXPONENT))  # v^theta (u^-theta - 1)
        h -= (weight[points] * np.expm1(-(1 + 1 / theta) * np.log1p(product))).sum(axis=-1)
    minus_log_s = np.logaddexp(0, -logit_of_s)
    return polynomials.fit(np.log(h) + minus_log_s)


def _market_ranks(omega: float, theta: float, market_sd: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the values of log G(Z*), and their weights, for a mean over the stretched market state Z*.

    This is the trapezoid rule in the logit of the rank of Z* in its own law, which converges exponentially.
    """
    shape = market_sd**-2
    stretch = 1 / (1 - omega / shape)
    # The copula steps from 0 to 1 within 1 / theta of log V, and that takes two points.
    logit = np.arange(-_LOGIT_RANGE, _LOGIT_RANGE, min(0.25, 0.5 / theta))
    below, above = special.expit(logit), special.expit(-logit)
    # Each quantile, at scale 1, is found from the smaller of its two probabilities, which has all its digits.
    z = np.where(logit < 0, special.gammaincinv(shape, below), special.gammainccinv(shape, above))
    with np.errstate(divide="ignore"):
        log_v = np.where(
            z > _UNDERFLOW,
            np.log(special.gammainc(shape, stretch * z)),
            np.log(below) + shape * math.log(stretch),
        )
    density_of_logit = below * above
    return log_v, density_of_logit / density_of_logit.sum()
