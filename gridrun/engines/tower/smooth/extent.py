"""Where the series of the net loss N start, how long they are, and how many frequencies they need.

These are guesses, but for the floor. A bad one only costs time, since each series tells its own error.
"""

import math
from typing import NamedTuple

import numpy as np

from gridrun.engines.tower.net_portfolio import NetPortfolio
from gridrun.engines.tower.pool import Band, Nodes, Pool, share_above
from gridrun.engines.tower.smooth import TooRough
from gridrun.engines.tower.smooth.frequencies import net_nodes
from gridrun.engines.tower.smooth.series import READ_UP_TO
from gridrun.engines.tower.smooth.transform import claim_in

_USUAL_TAIL = 5e-4  # the first period is read to about this tail probability
_UNDER_THE_FLOOR = 1e-13  # the chance of a loss there
_EXPONENTS = 2.0 ** np.arange(-4, 5, 0.5)  # to try in Chernoff's bound, over the sum's sd

_COUNTS = np.array([48, 64, 96, 128, 192, 256, 384, 512])  # of the frequencies in a first series
_SWING_FROM = 0.3  # the share of the highest frequency from which the terms count as error
_DECAY_NEEDED = 14  # there the transform should have fallen by exp of this,
_SHARE_OF_ALL_DECAY = 0.7  # or by this share of all that the claims can give


class Extent(NamedTuple):
    """The first series that is tried."""

    floor: float  # N falls under it only with a negligible chance
    period: float
    count: int


def extent_of(portfolio: NetPortfolio) -> Extent:
    """Return a series that is read up to a guess at a usual quantile, as in `Windows.first_length`."""
    frequency = portfolio.frequency
    amounts, weights = portfolio.mixed_by_rate([_capped_nodes(pool) for pool in portfolio.pools])
    rates, squares = frequency.mean * weights, amounts**2
    mean, variance = float(rates @ amounts), float(rates @ squares)  # given a common factor of 1
    if not variance > 0:
        raise TooRough
    floor = max(_least_sum(portfolio, mean, variance) + portfolio.constant, 0.0)

    sd = math.sqrt(variance + frequency.factor_variance * mean**2)
    guess = portfolio.constant + mean + math.hypot(4 * sd, amounts.max())
    guess += sum(_in_a_bad_year(pool, band) for pool in portfolio.pools for band in pool.yearly_bands)
    if not guess > floor:
        raise TooRough
    period = (guess - floor) / READ_UP_TO

    # At the angular frequency w, a claim A adds 1 - cos w A to the decay, or about min((w A)^2 / 2, 1).
    w = 2 * np.pi * _SWING_FROM / period * _COUNTS
    decays = np.minimum((w**2 / 2)[:, None] * squares, 1) @ rates
    too_few = int(decays.searchsorted(min(_DECAY_NEEDED, _SHARE_OF_ALL_DECAY * frequency.mean)))
    return Extent(floor, period, int(_COUNTS[min(too_few, len(_COUNTS) - 1)]))


def _capped_nodes(pool: Pool) -> Nodes:
    """Return a rule for net_of_claim, with the claims capped at a size that few years see."""
    severity, frequency = pool.portfolio
    cap = float(severity.isf(min(_USUAL_TAIL / frequency.mean, 0.1 * share_above(severity, 0.0))))
    amounts, weights, _ = net_nodes(pool, 0.0, cap)
    return Nodes(
        np.concatenate([amounts, [pool.net_of_claim(cap)]]),
        np.concatenate([weights, [share_above(severity, cap)]]),
    )


def _least_sum(portfolio: NetPortfolio, mean: float, variance: float) -> float:
    """Return Chernoff's bound as in `bounds`, with exp(-r y) - 1 <= -r y + (r y)^2 / 2 for each claim."""
    log_chance, factor = math.log(_UNDER_THE_FLOOR), portfolio.frequency._replace(mean=1.0)
    if not factor.cv:  # then the best r has a closed form
        return max(mean - math.sqrt(-2 * log_chance * variance), 0.0)
    r = _EXPONENTS / math.sqrt(variance + factor.factor_variance * mean**2)
    r = r[r * variance < mean]  # where the bound for a claim still falls
    log_moments = factor.log_transform(r * (r * variance / 2 - mean))
    return float(((log_chance - log_moments) / r).max(initial=0.0))


def _in_a_bad_year(pool: Pool, band: Band) -> float:
    """Return net(T) for a total T that is three standard deviations above its mean."""
    claim, count = claim_in(pool, band), pool.count_above(band.start)
    weighted = claim.panel.weights * claim.survival
    mean, second = count.mean * float(weighted.sum()), 2 * count.mean * float(weighted @ claim.panel.points)
    sd = math.sqrt(max(second, 0.0) + count.factor_variance * mean**2)
    return float(band.net(band.width * (mean + 3 * sd)))
