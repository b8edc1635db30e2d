"""Quantiles and limited means of the net loss N, each from the first series that is close enough.

Like the windows of a lattice, the series depend on no question, so different questions can share them. The
series of scale k has 2^k times the first one's period.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from gridrun.engines.tower.distribution.ripples import Ripples
from gridrun.engines.tower.net_portfolio import NetPortfolio
from gridrun.engines.tower.pool import Band, Pool
from gridrun.engines.tower.smooth import TooRough
from gridrun.engines.tower.smooth.band_claim import MOST_PANELS
from gridrun.engines.tower.smooth.band_transform import panels_of, shift_from
from gridrun.engines.tower.smooth.extent import Extent, extent_of
from gridrun.engines.tower.smooth.frequencies import Frequencies
from gridrun.engines.tower.smooth.series import READ_UP_TO, Series
from gridrun.engines.tower.smooth.transform import claim_in, net_transform

_LOOSEST, _FOR_A_FIGURE = 1e-4, 1e-3  # the tolerances in a search, and of a quantile that is only drawn
_LONGEST_SCALE = 5
_MOST_SERIES = 3  # are tried for one question, apart from those that are too short
_MORE_FREQUENCIES, _MOST_FREQUENCIES = 4, 1024  # a factor from one series to the next, and the limit
_MOST_IF_LOOSE = 256  # a search does better with the coarsest lattice than with a longer series
_HOPELESS = 1e3  # an error of so many times its tolerance is not cured by more frequencies
_FEWEST_CLAIMS = 1  # a year: with fewer, most questions lie near an atom
_FEW_CLAIMS, _COUNT_IF_FEW = 8, 384  # so few claims leave kinks, which need so many frequencies
_FEW_SIZES = 100  # of observed claims: with no more, a staircase could pass for a density
_MANY_IN_A_BAND = 30  # claims a year, from which it is worth asking whether they always spend its terms
_LEAST_TAIL = 1e-3  # a limited mean is held to the tolerance of one with this chance above it


class SmoothDistribution:
    """The distribution of a portfolio's net loss. Any question may raise `TooRough`.

    `tolerance` is the relative error that a quantile may have.
    """

    def __init__(self, portfolio: NetPortfolio, negligible: float, tolerance: float) -> None:
        is_simple = all(
            band.width <= band.terms_end <= MOST_PANELS * band.width
            and pool.count_above(band.start).mean < _MANY_IN_A_BAND
            for pool, band in _yearly_bands(portfolio)
        )
        self._portfolio = portfolio if is_simple else portfolio.simplified(negligible)
        self._negligible, self._tolerance = negligible, min(tolerance, _LOOSEST)
        self._ripples = Ripples(self._portfolio)
        self._series: dict[tuple[int, int], Series] = {}
        self._quantiles: dict[tuple[float, float], tuple[float, float]] = {}

    def quantile(self, epsilon: float, *, for_a_figure: bool = False) -> tuple[float, float]:
        """Return the x with P(N > x) = epsilon, and its error."""
        tolerance = _FOR_A_FIGURE if for_a_figure else self._tolerance
        if (epsilon, tolerance) not in self._quantiles:
            found = self._sought(lambda series: series.quantile(epsilon), 0, tolerance)
            self._quantiles[epsilon, tolerance] = found
        return self._quantiles[epsilon, tolerance]

    def limited_mean(self, x: float) -> tuple[float, float]:
        """Return E min(N, x), and its error, which is within the tolerance of x P(N > x)."""
        if x <= self._extent.floor:
            return x, 0.0
        value = tail = math.nan

        def as_a_shift(series: Series) -> tuple[float, float]:
            """A shift of the distribution moves the limited mean P(N > x) times as far."""
            nonlocal value, tail
            value, error, above = series.limited_mean(x)
            tail = max(above, _LEAST_TAIL)
            return x, error / tail

        _, shift = self._sought(as_a_shift, max(self._scale_for(x), 0), self._tolerance)
        return value, shift * tail

    def _sought(
        self, read: Callable[[Series], tuple[float, float]], scale: int, tolerance: float
    ) -> tuple[float, float]:
        """Return the first amount that is read within the tolerance, and its error.

        The period is doubled while the amount lies past it. If the error is too large, the period is
        shortened where it can be, and otherwise more frequencies are taken.
        """
        floor, period, count = self._extent
        if self._from_rough_claims > tolerance * (floor + READ_UP_TO * period):
            raise TooRough
        for _ in range(_MOST_SERIES):
            x, error = read(self._series_of(scale, count))
            while x == math.inf:
                scale += 1
                x, error = read(self._series_of(scale, count))
            allowed, shortest_shown = tolerance * x, 2 * period * 2.0**scale / count
            unseen = self._from_rough_claims + self._ripples.shift_by_periods_under(
                shortest_shown, allowed / 4
            )
            if error + unseen <= allowed:
                return x, error + unseen
            if x <= floor or self._from_rough_claims > allowed:
                break
            if (fitting := self._scale_for(x) + 1) < scale - 1:
                scale = fitting
            elif count < _MOST_FREQUENCIES and error < _HOPELESS * allowed and self._tolerance < _LOOSEST:
                count = min(_MORE_FREQUENCIES * count, _MOST_FREQUENCIES)
            else:
                break
        raise TooRough

    def _scale_for(self, x: float) -> int:
        """Return the least scale on which x can be read."""
        floor, period, _ = self._extent
        return math.ceil(math.log2((x - floor) / (READ_UP_TO * period)))

    def _series_of(self, scale: int, count: int) -> Series:
        if scale > _LONGEST_SCALE:
            raise TooRough
        if (scale, count) not in self._series:
            floor, period, _ = self._extent
            frequencies = Frequencies(period * 2.0**scale, count)
            with np.errstate(over="ignore", invalid="ignore"):
                transform, error = net_transform(self._portfolio, frequencies, floor, self._negligible)
            if not np.isfinite(transform).all():
                raise TooRough
            self._series[scale, count] = Series(frequencies, floor, transform, error)
        return self._series[scale, count]

    @cached_property
    def _extent(self) -> Extent:
        portfolio = self._portfolio
        if (
            portfolio.tables
            or portfolio.frequency.mean < _FEWEST_CLAIMS
            or sum(bool(pool.yearly_bands) for pool in portfolio.pools) > 1
            or any(map(_has_few_sizes, portfolio.pools))
            or any(panels_of(band) > MOST_PANELS for _, band in _yearly_bands(portfolio))
            or self._from_rough_claims == math.inf
        ):
            raise TooRough
        extent = extent_of(portfolio)
        if self._tolerance == _LOOSEST:
            return extent._replace(count=min(extent.count, _MOST_IF_LOOSE))
        if portfolio.frequency.mean < _FEW_CLAIMS:
            return extent._replace(count=max(extent.count, _COUNT_IF_FEW))
        return extent

    @cached_property
    def _from_rough_claims(self) -> float:
        return sum(shift_from(claim_in(pool, band), band) for pool, band in _yearly_bands(self._portfolio))


def _yearly_bands(portfolio: NetPortfolio) -> list[tuple[Pool, Band]]:
    return [(pool, band) for pool in portfolio.pools for band in pool.yearly_bands]


def _has_few_sizes(pool: Pool) -> bool:
    severity, lowest_band = pool.portfolio.severity, pool.bands[0].start if pool.bands else math.inf
    return severity.atomic and len(severity.nodes(lowest_band)[0]) <= _FEW_SIZES
