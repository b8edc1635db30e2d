"""Where the series of the net loss N start, how long they are, and how many frequencies they need.

These are guesses, but for the floor. A bad one only costs time, since each series tells its own error.
"""

import math
from collections.abc import Mapping

import numpy as np

from gridrun.engines.tower.net_portfolio import NetPortfolio
from gridrun.engines.tower.pool import Band, Nodes, Pool, share_above
from gridrun.engines.tower.smooth import TooRough
from gridrun.engines.tower.smooth.band_claim import BandClaim
from gridrun.engines.tower.smooth.frequencies import net_nodes
from gridrun.engines.tower.smooth.series import READ_UP_TO

_USUAL_TAIL = 5e-4  # the period of scale 0 is read to about this tail probability
_UNDER_THE_FLOOR = 1e-13  # the chance of a loss there
_EXPONENTS = 2.0 ** np.arange(-4, 5, 0.5)  # to try in Chernoff's bound, over the sum's sd

_COUNTS = (48, 64, 96, 128, 192, 256, 384, 512, 768, 1024)  # of the frequencies in a series
_SWING_FROM = 0.3  # the share of the highest frequency from which the terms count as error
_SHARE_OF_ALL_DECAY = 0.7  # few claims cannot make a transform fall far, so this share of it has to do


class Extent:
    """The series of one portfolio. That of the scale k has 2^k times the period of scale 0.

    N falls under the `floor` only with a negligible chance. `claims` are those of the yearly bands.
    """

    def __init__(self, portfolio: NetPortfolio, claims: Mapping[Band, BandClaim]) -> None:
        self._portfolio = portfolio
        self._amounts, weights = portfolio.mixed_by_rate([_capped_nodes(pool) for pool in portfolio.pools])
        self._rates = portfolio.frequency.mean * weights
        mean, variance = self._moments(self._amounts)
        if not variance > 0:
            raise TooRough
        self.floor = max(_least_sum(portfolio, mean, variance) + portfolio.constant, 0.0)
        self._from_bands = portfolio.constant + sum(
            _in_a_bad_year(pool, band, claims[band]) for pool in portfolio.pools for band in pool.yearly_bands
        )
        self._greatest = float(self._amounts.max())
        self._length = self._bad_year(mean, variance, self._greatest) - self.floor
        if not self._length > 0:
            raise TooRough
        self._counts: dict[tuple[int, float], int] = {}

    def period(self, scale: int) -> float:
        return self._length * 2.0**scale / READ_UP_TO

    def scale_for(self, x: float) -> int:
        """Return the least scale on which x can be read."""
        return math.ceil(math.log2((x - self.floor) / self._length))

    def scale_for_tail(self, epsilon: float) -> int:
        """Return a scale for the quantile with this tail probability. It is under 0 only in a long tail."""
        if self._greatest < self._length / 2 or epsilon < 4 * _USUAL_TAIL:
            return 0
        cap = max(float(pool.net_of_claim(_rare_size(pool, epsilon / 2))) for pool in self._portfolio.pools)
        guess = self._bad_year(*self._moments(np.minimum(self._amounts, cap)), cap)
        return self.scale_for(guess) if guess > self.floor else 0

    def count(self, scale: int, decay: float) -> int:
        """Return how many frequencies it takes for the transform to fall by about exp(-decay).

        At the angular frequency w, a claim A adds 1 - cos w A to the decay, or about min((w A)^2 / 2, 1).
        """
        if (scale, decay) not in self._counts:
            w = 2 * np.pi * _SWING_FROM / self.period(scale) * np.array(_COUNTS[:-1])
            decays = np.minimum((w**2 / 2)[:, None] * self._amounts**2, 1) @ self._rates
            needed = min(decay, _SHARE_OF_ALL_DECAY * self._portfolio.frequency.mean)
            self._counts[scale, decay] = _COUNTS[decays.searchsorted(needed)]
        return self._counts[scale, decay]

    def _moments(self, amounts: np.ndarray) -> tuple[float, float]:
        """Return the mean and the variance of a year's sum of these amounts, given a common factor of 1."""
        return float(self._rates @ amounts), float(self._rates @ amounts**2)

    def _bad_year(self, mean: float, variance: float, large_claim: float) -> float:
        """Return a guess at a high quantile, as `Windows.first_length` describes it."""
        sd = math.sqrt(variance + self._portfolio.frequency.factor_variance * mean**2)
        return self._from_bands + mean + math.hypot(5 * sd, large_claim)


def _rare_size(pool: Pool, rate: float) -> float:
    """Return the size that claims pass at this yearly rate."""
    severity, frequency = pool.portfolio
    return float(severity.isf(min(rate / frequency.mean, 0.1 * share_above(severity, 0.0))))


def _capped_nodes(pool: Pool) -> Nodes:
    """Return a rule for net_of_claim, with the claims capped at a size that few years see."""
    cap = _rare_size(pool, _USUAL_TAIL)
    amounts, weights, _ = net_nodes(pool, 0.0, cap)
    return Nodes(
        np.concatenate([amounts, [pool.net_of_claim(cap)]]),
        np.concatenate([weights, [share_above(pool.portfolio.severity, cap)]]),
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


def _in_a_bad_year(pool: Pool, band: Band, claim: BandClaim) -> float:
    """Return net(T) for a total T that is three standard deviations above its mean."""
    count, weighted = pool.count_above(band.start), claim.panel.weights * claim.survival
    mean, second = count.mean * float(weighted.sum()), 2 * count.mean * float(weighted @ claim.panel.points)
    sd = math.sqrt(max(second, 0.0) + count.factor_variance * mean**2)
    return float(band.net(band.width * (mean + 3 * sd)))
