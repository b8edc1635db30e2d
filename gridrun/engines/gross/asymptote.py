"""The last part of a heavy tail, where one large claim makes nearly all of the year's loss.

See "The far tail" in the manual's Method.
"""

import math

import numpy as np

from gridrun.engines.gross.panels import Panels
from gridrun.model import polynomials
from gridrun.model.polynomials import ROUNDING
from gridrun.model.portfolio import Portfolios

_LAST_LEVEL = 1e-200  # even its tenth root, which the steepest price takes, is negligible
_LARGEST_LOSS = 1e250  # losses up to this can be summed and weighted without overflow
_FITTING_ERROR = 1e-10  # relative, of the quintic on one panel


def survival(portfolio: Portfolios, x: np.ndarray) -> np.ndarray:
    """Return the asymptote n P(Y > x - m) of S(x).

    Here n is the mean claim count, Y a claim, and m the mean sum of the year's other claims.
    """
    large_claim = np.maximum(x - mean_of_other_claims(portfolio), 0)
    return float(portfolio.frequency.mean[0, 0]) * portfolio.severity.sf(large_claim)


def mean_of_other_claims(portfolio: Portfolios) -> float:
    """Return (1 + v) E X, the mean sum of the other claims in the year of a given claim.

    Here v is the variance of the common factor. A claim is likelier in a year in which that factor is high.
    """
    return float((portfolio.mean * (1 + portfolio.frequency.factor_variance))[0, 0])


def panels_from(portfolio: Portfolios, start: float, survival_at_start: float, mismatch: float) -> Panels:
    """Return quintic panels of the asymptote from the loss `start` on, scaled to meet S there.

    `mismatch` is the share by which the two differ at `start`. It stays as the relative error of all panels.
    """
    edges = _edges(portfolio, start)
    left, width = edges[:-1], np.diff(edges)
    # At a cap, the last panel must end with the value before the jump.
    before_cap = (mean_of_other_claims(portfolio) + portfolio.severity.largest) * (1 - 4 * ROUNDING)
    samples = survival(portfolio, np.minimum(left + width * polynomials.NODES[:, None], before_cap))
    samples *= survival_at_start / samples[0, 0]
    at_left, at_right = samples[0], samples[-1]
    error = at_left * (mismatch + _FITTING_ERROR)
    quantile_error = error * width / (at_left - at_right)
    return Panels(left, width, polynomials.fit(samples), error, quantile_error, np.zeros(len(left)))


def _edges(portfolio: Portfolios, start: float) -> np.ndarray:
    """Return ends of panels that are evenly spaced in log S.

    The heavier the tail, the more there are, so that each is short in log x too.
    """
    severity, other_claims = portfolio.severity, mean_of_other_claims(portfolio)
    first_level = float(severity.sf(start - other_claims))
    panels_a_decade = 16 * (1 + 3 / min(severity.tail_index, 3))
    decades = math.log10(first_level / _LAST_LEVEL)
    levels = np.geomspace(first_level, _LAST_LEVEL, int(panels_a_decade * decades))
    with np.errstate(over="ignore"):
        edges = other_claims + severity.isf(levels[1:])
    edges = edges[(edges > start) & (edges < _LARGEST_LOSS)]
    return np.unique(np.append(start, edges))  # all levels past a cap give the same edge
