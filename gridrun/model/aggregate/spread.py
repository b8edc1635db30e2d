"""Rough sizes of a loss, for choosing windows and measuring errors."""

import numpy as np

from gridrun.model.aggregate.transform import limited_square
from gridrun.model.portfolio import Portfolios


def upper_spread(portfolios: Portfolios, chance: float, score: float) -> np.ndarray:
    """Roughly how far above its mean the loss goes with the given chance."""
    # The claim that comes with that chance; if claims are rarer still, a fairly large one; and never zero.
    large_claim = portfolios.severity.isf(
        np.minimum(chance / portfolios.frequency.mean, 0.3 * portfolios.severity.sf(0.0))
    )
    large_claim = np.maximum(large_claim, 1e-6 * portfolios.severity.mean)
    variance = (
        portfolios.frequency.mean * limited_square(portfolios.severity, large_claim)
        + portfolios.frequency.mixing * portfolios.mean**2
    )
    large_year = portfolios.frequency.mixing * portfolios.mean * score**2 / 3
    return np.hypot(score * np.sqrt(variance) + large_year, large_claim)


def error_scale(portfolios: Portfolios) -> np.ndarray:
    """What errors in money are measured against: the standard deviation, if there is one."""
    sd = portfolios.sd
    return sd if np.isfinite(sd).all() else upper_spread(portfolios, 0.01, 1)
