"""Quantiles, limited means and chances of the net loss N, from the first series that will do.

Like the windows of a lattice, the series depend on no question, so different questions can share them.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridrun.engines.interface import FOR_A_FIGURE, IN_A_SEARCH
from gridrun.engines.tower.chance import Chance
from gridrun.engines.tower.distribution.ripples import Ripples
from gridrun.engines.tower.net_portfolio import NetPortfolio
from gridrun.engines.tower.pool import Band, Pool
from gridrun.engines.tower.smooth import TooRough
from gridrun.engines.tower.smooth.band_claim import MOST_PANELS, BandClaim, any_band_claim
from gridrun.engines.tower.smooth.band_transform import panels_of, shift_from
from gridrun.engines.tower.smooth.extent import Extent
from gridrun.engines.tower.smooth.frequencies import Frequencies
from gridrun.engines.tower.smooth.series import NetSeries
from gridrun.engines.tower.smooth.transform import net_transform

_LOOSER_THAN_A_LAYER = 16  # a quantile's tolerance. That is still under half of the tolerance of a risk
_LEAST_TAIL = 1e-3  # a limited mean is held to the tolerance of one with this chance above it
_USUAL_TAIL = 0.01  # of a risk

_LONGEST_SCALE = 5
_MOST_SERIES = 3  # are tried for one question, apart from those that are too short
_MORE_FREQUENCIES = 4  # the factor from one series to the next
_HOPELESS = 1e3  # an error of so many times its tolerance is not cured by more frequencies

_FEWEST_CLAIMS = 3  # a year: with fewer, most questions lie near an atom
_FEW_CLAIMS = 8  # a year: so few leave kinks in the distribution
_FEW_SIZES = 100  # of observed claims: with no more, a staircase could pass for a density
_MANY_IN_A_BAND = 30  # claims a year, from which it is worth asking whether they always spend its terms


class _Effort(NamedTuple):
    """How many frequencies a series has."""

    decay: float  # at first, enough for the transform to fall by exp of this
    least_if_few_claims: int
    most_to_share: int  # if a series for all usual quantiles needs more, each gets a shorter one
    most: int  # with more, a lattice does better


_FULL_EFFORT = _Effort(decay=14, least_if_few_claims=512, most_to_share=768, most=1024)
_EFFORT_IN_A_SEARCH = _Effort(decay=9, least_if_few_claims=128, most_to_share=96, most=256)


class SmoothDistribution:
    """The distribution of a portfolio's net loss. Any question may raise `TooRough`.

    `tolerance` is that of a layer's amounts, as in `Precision`.
    """

    def __init__(self, portfolio: NetPortfolio, negligible: float, tolerance: float) -> None:
        is_simple = all(
            band.width <= band.terms_end <= MOST_PANELS * band.width
            and negligible < pool.count_above(band.start).mean < _MANY_IN_A_BAND
            for pool, band in _yearly_bands(portfolio)
        )
        self._portfolio = portfolio if is_simple else portfolio.simplified(negligible)
        self._negligible, self._tolerance_of_a_layer = negligible, tolerance
        self._tolerance = min(_LOOSER_THAN_A_LAYER * tolerance, IN_A_SEARCH)
        self._effort = _FULL_EFFORT if self._tolerance < IN_A_SEARCH else _EFFORT_IN_A_SEARCH
        self._ripples = Ripples(self._portfolio)
        self._series: dict[tuple[int, int], NetSeries] = {}
        self._quantiles: dict[float, tuple[float, float]] = {}

    def quantile(self, epsilon: float) -> tuple[float, float]:
        """Return the x with P(N > x) = epsilon, and its error."""
        if epsilon not in self._quantiles:
            scale = 0 if self._shares_one_series else self._extent.scale_for_tail(epsilon)
            found = self._sought(lambda series: series.quantile(epsilon), scale, self._tolerance)
            self._quantiles[epsilon] = found
        return self._quantiles[epsilon]

    def quantile_for_a_figure(self, epsilon: float) -> float:
        x, _ = self._sought(lambda series: series.quantile(epsilon, for_a_figure=True), 0, FOR_A_FIGURE)
        return x

    def limited_mean(self, x: float) -> tuple[float, float]:
        """Return E min(N, x), and its error, which is within the tolerance of x P(N > x)."""
        if x <= self._extent.floor:
            return x, 0.0
        if self._from_rough_claims > self._tolerance * x * _USUAL_TAIL:
            raise TooRough
        value = tail = math.nan

        def as_a_shift(series: NetSeries) -> tuple[float, float]:
            """A shift of the distribution moves the limited mean P(N > x) times as far.

            Rough claims may shift the years under x as well, so their shift counts in full.
            """
            nonlocal value, tail
            value, error, above = series.limited_mean(x)
            tail = max(above, _LEAST_TAIL)
            return x, (error + self._from_rough_claims) / tail

        scale = self._extent.scale_for(x)
        _, shift = self._sought(
            as_a_shift, max(scale, 0) if self._shares_one_series else scale, self._tolerance
        )
        return value, shift * tail

    def survival(self, x: float) -> Chance:
        """Return P(N > x) from one series. Its error covers any atom at x, so it is P(N >= x) too."""
        extent = self._extent
        if not extent.floor < x < math.inf:
            raise TooRough
        scale = max(extent.scale_for(x), 0)
        count = self._first_count(0)
        above, error, density = self._series_of(scale, count).survival(x)
        return Chance(above, error + abs(density) * self._unseen(scale, count, self._tolerance * x))

    def _first_count(self, scale: int) -> int:
        effort = self._effort
        count = min(self._extent.count(scale, effort.decay), effort.most)
        return (
            max(count, effort.least_if_few_claims) if self._portfolio.frequency.mean < _FEW_CLAIMS else count
        )

    @cached_property
    def _shares_one_series(self) -> bool:
        return self._extent.count(0, self._effort.decay) <= self._effort.most_to_share

    def _sought(
        self, read: Callable[[NetSeries], tuple[float, float]], scale: int, tolerance: float
    ) -> tuple[float, float]:
        """Return the first amount that is read within the tolerance, and its error.

        The period is doubled while the amount lies past it. If the error is too large, the period is
        shortened where it can be, and otherwise more frequencies are taken.
        """
        extent, effort = self._extent, self._effort
        count = self._first_count(scale)
        if self._from_rough_claims > tolerance * (extent.floor + extent.period(max(scale, 0)) / 2):
            raise TooRough
        for _ in range(_MOST_SERIES):
            x, error = read(self._series_of(scale, count))
            while x == math.inf:
                scale += 1
                x, error = read(self._series_of(scale, count))
            allowed = tolerance * x
            unseen = self._unseen(scale, count, allowed)
            if error + unseen <= allowed:
                return x, error + unseen
            if (
                x <= extent.floor
                or self._unseen(min(scale, extent.scale_for(x) + 1), effort.most, allowed) > allowed
            ):
                break
            if (fitting := extent.scale_for(x) + 1) < scale - 1:
                scale = fitting
            elif count < effort.most and error < _HOPELESS * allowed:
                count = min(_MORE_FREQUENCIES * count, effort.most)
            else:
                break
        raise TooRough

    def _unseen(self, scale: int, count: int, allowed: float) -> float:
        """Return how far a quantile can be moved by rough claims, and by ripples too fine for this series."""
        period = self._extent.period(scale)
        shortest_shown = 2 * period / count
        of_known_lengths = self._ripples.shift_by_periods_under(shortest_shown, allowed / 4)
        of_others = self._ripples.shift_by_any_period(period, shortest_shown)
        return self._from_rough_claims + max(of_known_lengths, of_others)

    def _series_of(self, scale: int, count: int) -> NetSeries:
        if scale > _LONGEST_SCALE:
            raise TooRough
        if (scale, count) not in self._series:
            frequencies, floor = Frequencies(self._extent.period(scale), count), self._extent.floor
            with np.errstate(over="ignore", invalid="ignore"):
                transform, error = net_transform(
                    self._portfolio, self._claims, frequencies, floor, self._negligible
                )
            if not np.isfinite(transform).all():
                raise TooRough
            self._series[scale, count] = NetSeries(frequencies, floor, transform, error)
        return self._series[scale, count]

    @cached_property
    def _extent(self) -> Extent:
        portfolio = self._portfolio
        if (
            portfolio.tables
            or portfolio.frequency.mean < _FEWEST_CLAIMS
            or sum(bool(pool.yearly_bands) for pool in portfolio.pools) > 1
            or any(map(_has_few_sizes, portfolio.pools))
            or self._from_rough_claims == math.inf
        ):
            raise TooRough
        return Extent(portfolio, self._claims)

    @cached_property
    def _claims(self) -> dict[Band, BandClaim]:
        """The part of a claim in each band with yearly terms."""
        claims = {}
        for pool, band in _yearly_bands(self._portfolio):
            claim = any_band_claim(
                pool.portfolio.severity, band.start, band.width, self._tolerance_of_a_layer
            )
            if claim is None or panels_of(band) > MOST_PANELS:
                raise TooRough
            claims[band] = claim
        return claims

    @cached_property
    def _from_rough_claims(self) -> float:
        return sum(shift_from(claim, band) for band, claim in self._claims.items())


def _yearly_bands(portfolio: NetPortfolio) -> list[tuple[Pool, Band]]:
    return [(pool, band) for pool in portfolio.pools for band in pool.yearly_bands]


def _has_few_sizes(pool: Pool) -> bool:
    severity, lowest_band = pool.portfolio.severity, pool.bands[0].start if pool.bands else math.inf
    return severity.atomic and len(severity.nodes(lowest_band)[0]) <= _FEW_SIZES
