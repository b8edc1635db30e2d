"""Quantiles, limited means and chances of the net loss N, each from the shortest series that is close enough.

Like the windows of a lattice, the series depend on no question, so different questions can share them.
"""

import math
from functools import cached_property

import numpy as np

from gridrun.engines.tower.distribution.ripples import Ripples
from gridrun.engines.tower.net_portfolio import NetPortfolio
from gridrun.engines.tower.pool import Band, Pool, share_above
from gridrun.engines.tower.smooth import TooRough
from gridrun.engines.tower.smooth.band_claim import MOST_PANELS, band_claim
from gridrun.engines.tower.smooth.band_transform import panels_of
from gridrun.engines.tower.smooth.frequencies import Frequencies, net_nodes
from gridrun.engines.tower.smooth.series import READ_UP_TO, Series
from gridrun.engines.tower.smooth.transform import net_transform

_COUNTS = (128, 512)  # of the frequencies that are tried
_SCALES = 4  # each has twice the period of the one before
_USUAL_TAIL = 5e-4  # the first period is read to about this tail probability
_FEWEST_CLAIMS = 1  # a year: with fewer, most questions lie near an atom
_MANY_IN_A_BAND = 30  # claims a year, from which it is worth asking whether they always spend its terms
_UNDER_THE_FLOOR = 1e-13  # the chance of a loss there
_EXPONENTS = 2.0 ** np.arange(-4, 5, 0.5)  # to try in Chernoff's bound, over the sum's sd


class SmoothDistribution:
    """The distribution of a portfolio's net loss. Any question may raise `TooRough`."""

    def __init__(self, portfolio: NetPortfolio, negligible: float) -> None:
        bands = [(pool, band) for pool in portfolio.pools for band in pool.yearly_bands]
        is_simple = all(
            band.width <= band.terms_end <= MOST_PANELS * band.width
            and pool.count_above(band.start).mean < _MANY_IN_A_BAND
            for pool, band in bands
        )
        self._portfolio = portfolio if is_simple else portfolio.simplified(negligible)
        self._negligible = negligible
        self._series: dict[tuple[int, int], Series] = {}
        self._quantiles: dict[tuple[float, float], tuple[float, float]] = {}

    def quantile(self, epsilon: float, tolerance: float) -> tuple[float, float]:
        """Return the x with P(N > x) = epsilon, and its error, which is within this share of it."""
        if (epsilon, tolerance) not in self._quantiles:
            self._quantiles[epsilon, tolerance] = self._find_quantile(epsilon, tolerance)
        return self._quantiles[epsilon, tolerance]

    def _find_quantile(self, epsilon: float, tolerance: float) -> tuple[float, float]:
        scale = 0
        for count in _COUNTS:
            x, error = self._series_of(scale, count).quantile(epsilon)
            while x == math.inf:
                scale += 1
                x, error = self._series_of(scale, count).quantile(epsilon)
            error += self._hidden_shift(scale, count, tolerance * x)
            if error <= tolerance * x:
                return x, error
        raise TooRough

    def limited_mean(self, x: float, tolerance: float) -> tuple[float, float]:
        """Return E min(N, x), and its error, which is within this share of the integral of S over a wave."""
        if x <= self._floor:
            return x, 0.0
        scale = self._scale_for(x)
        for count in _COUNTS:
            series = self._series_of(scale, count)
            (value, error), (above, _) = series.limited_mean(x), series.survival(x)
            error += above * self._hidden_shift(scale, count, tolerance * x)
            if error <= tolerance * x * max(above, 1e-3):
                return value, error
        raise TooRough

    def _scale_for(self, x: float) -> int:
        return max(math.ceil(math.log2((x - self._floor) / (READ_UP_TO * self._first_period))), 0)

    def _series_of(self, scale: int, count: int) -> Series:
        if scale >= _SCALES:
            raise TooRough
        if (scale, count) not in self._series:
            frequencies = Frequencies(self._first_period * 2**scale, count)
            with np.errstate(over="ignore", invalid="ignore"):
                transform, error = net_transform(self._portfolio, frequencies, self._floor, self._negligible)
            if not np.isfinite(transform).all():
                raise TooRough
            self._series[scale, count] = Series(frequencies, self._floor, transform, error)
        return self._series[scale, count]

    # Where the series lie

    @cached_property
    def _usual_claims(self) -> tuple[float, float, float]:
        """The rate times the first two moments of net_of_claim, and its cap, which few years see."""
        self._check()
        first = second = greatest = 0.0
        for pool in self._portfolio.pools:
            severity, frequency = pool.portfolio
            cap = float(severity.isf(min(_USUAL_TAIL / frequency.mean, 0.1 * share_above(severity, 0.0))))
            at_cap = float(pool.net_of_claim(cap))
            amounts, weights, _ = net_nodes(pool, 0.0, cap)
            first += frequency.mean * (float(weights @ amounts) + share_above(severity, cap) * at_cap)
            second += frequency.mean * (float(weights @ amounts**2) + share_above(severity, cap) * at_cap**2)
            greatest = max(greatest, at_cap)
        if not second > 0:
            raise TooRough
        return first, second, greatest

    def _check(self) -> None:
        portfolio = self._portfolio
        towers = [pool for pool in portfolio.pools if pool.yearly_bands]
        if portfolio.tables or len(towers) > 1 or portfolio.frequency.mean < _FEWEST_CLAIMS:
            raise TooRough
        if any(pool.portfolio.severity.atomic for pool in portfolio.pools):
            raise TooRough
        for pool in towers:
            for band in pool.yearly_bands:
                claim = band_claim(pool.portfolio.severity, band.start, band.width)
                if claim is None or panels_of(band) > MOST_PANELS:
                    raise TooRough

    @cached_property
    def _floor(self) -> float:
        """An amount under which N falls only with a negligible chance.

        It is Chernoff's bound as in `bounds`, with exp(-r y) - 1 <= -r y + (r y)^2 / 2 for each claim.
        """
        mean, second, _ = self._usual_claims
        r = _EXPONENTS / math.sqrt(second)
        r = r[r * second < mean]  # where the bound still falls
        log_moments = self._portfolio.frequency._replace(mean=1.0).log_transform(r * (r * second / 2 - mean))
        least = float(((math.log(_UNDER_THE_FLOOR) - log_moments) / r).max(initial=0.0))
        return max(least + self._portfolio.constant, 0.0)

    @cached_property
    def _first_period(self) -> float:
        """It is read from the floor to a guess at a usual quantile, as `Windows.first_length` describes."""
        mean, second, greatest = self._usual_claims
        portfolio = self._portfolio
        sd = math.sqrt(second + portfolio.frequency.factor_variance * mean**2)
        guess = portfolio.constant + mean + math.hypot(4 * sd, greatest)
        guess += sum(_in_a_bad_year(pool, band) for pool in portfolio.pools for band in pool.yearly_bands)
        if not guess > self._floor:
            raise TooRough
        return (guess - self._floor) / READ_UP_TO

    # What a series cannot see

    def _hidden_shift(self, scale: int, count: int, allowed: float) -> float:
        """Return how far ripples that are too fine for a series can move a quantile."""
        shortest_shown = 2 * self._first_period * 2**scale / count
        return self._ripples_of.shift_by_periods_under(shortest_shown, allowed / 2)

    @cached_property
    def _ripples_of(self) -> Ripples:
        return Ripples(self._portfolio)


def _in_a_bad_year(pool: Pool, band: Band) -> float:
    """Return net(T) for a total T about three standard deviations above its mean."""
    claim, count = band_claim(pool.portfolio.severity, band.start, band.width), pool.count_above(band.start)
    assert claim is not None
    weighted = claim.panel.weights * claim.survival
    mean, second = count.mean * float(weighted.sum()), 2 * count.mean * float(weighted @ claim.panel.points)
    return float(band.net(band.width * (mean + 3 * math.sqrt(second + count.factor_variance * mean**2))))
