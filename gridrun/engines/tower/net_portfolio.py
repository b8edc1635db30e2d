"""All of the insurer's lines under their layers on each claim, sorted into pools and year loss tables.

See "Several lines" in the manual's page "Method".
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from gridrun.contracts.claim_years import LineClaims
from gridrun.engines.tower.pool import SAME_AMOUNT, Band, Nodes, Pool
from gridrun.model.frequency import Frequency
from gridrun.model.lines import Lines
from gridrun.model.years import Atoms, Years, side_by_side


class CoveredBand(NamedTuple):
    """A layer's band, and the places of the lines that it covers."""

    band: Band
    lines: tuple[int, ...]


class TableUnderLayers(NamedTuple):
    """A year loss table, and the bands of the layers that cover it."""

    years: Years
    bands: tuple[Band, ...]

    def net_loss(self) -> Atoms:
        """Return the net loss of each year: what lies in no band, plus net(T) of each band's total T."""
        outside_bands, from_bands = self.years.totals.copy(), 0.0
        for band in self.bands:
            totals = totals_in_band(self.years, band.start, band.width)
            outside_bands -= totals
            from_bands = from_bands + band.net(totals)
        is_more_than_rounding = outside_bands > SAME_AMOUNT * self.years.totals
        return self.years.by_year(np.where(is_more_than_rounding, outside_bands, 0) + from_bands)


@dataclass(frozen=True)
class NetPortfolio:
    """The parts whose net losses add up to the insurer's.

    The pools are independent but for the common factor on their claim rates. The tables are wholly so.
    """

    pools: tuple[Pool, ...]
    tables: tuple[TableUnderLayers, ...] = ()

    @classmethod
    def of(cls, lines: Lines, covers: Sequence[CoveredBand]) -> "NetPortfolio":
        """Return the lines under these covers. Those with a claim rate and the same covers make one pool."""
        places_under: dict[tuple[CoveredBand, ...], list[int]] = {}
        for place, line in enumerate(lines.members):
            if not isinstance(line, Years):
                places_under.setdefault(_tower_on([place], covers), []).append(place)
        tables = [_table_under(lines, places, covers) for places in lines.shared]
        pools = [
            Pool(lines.only(places).as_one_portfolio, tuple(cover.band for cover in tower))
            for tower, places in places_under.items()
        ]
        return cls(tuple(pools), tuple(tables))

    @cached_property
    def net_of_tables(self) -> list[Atoms]:
        """The distribution of each table's net loss."""
        return [table.net_loss() for table in self.tables]

    @cached_property
    def frequency(self) -> Frequency:
        """The number of claims in all the pools."""
        frequencies = [pool.portfolio.frequency for pool in self.pools]
        cv = frequencies[0].cv if frequencies else 0.0
        return Frequency(math.fsum(frequency.mean for frequency in frequencies), cv)

    @property
    def constant(self) -> float:
        """The sum of the pools' constants."""
        return sum(pool.constant for pool in self.pools)

    @property
    def is_atomic(self) -> bool:
        """Whether the claims of every pool take only a finite number of sizes."""
        return all(pool.portfolio.severity.atomic for pool in self.pools)

    def simplified(self, negligible: float) -> "NetPortfolio":
        """Return the portfolio with each pool simplified, as `Pool.simplified` describes."""
        return NetPortfolio(tuple(pool.simplified(negligible) for pool in self.pools), self.tables)

    def mixed_by_rate(self, rules: Sequence[Nodes]) -> tuple[np.ndarray, np.ndarray]:
        """Return amounts and weights for a claim of any pool, from a quadrature rule for each pool."""
        amounts, weights = [np.empty(0)], [np.empty(0)]
        for pool, rule in zip(self.pools, rules, strict=True):
            amounts.append(rule.amounts)
            weights.append(rule.weights * (pool.portfolio.frequency.mean / self.frequency.mean))
        return np.concatenate(amounts), np.concatenate(weights)


def _tower_on(places: Sequence[int], covers: Sequence[CoveredBand]) -> tuple[CoveredBand, ...]:
    return tuple(sorted(cover for cover in covers if any(place in cover.lines for place in places)))


def _table_under(lines: Lines, places: tuple[int, ...], covers: Sequence[CoveredBand]) -> TableUnderLayers:
    """Return the lines that share the years of one table, under their covers."""
    tables, tower = lines.tables_at(places), _tower_on(places, covers)
    if len(tables) == 1:
        return TableUnderLayers(tables[0], tuple(cover.band for cover in tower))
    own_covers = tuple(
        CoveredBand(band, tuple(own for own, place in enumerate(places) if place in covered))
        for band, covered in tower
    )
    return TableUnderLayers(_net_of_shared_years(tables, own_covers), ())


@lru_cache(maxsize=4)
def _net_of_shared_years(tables: tuple[Years, ...], covers: tuple[CoveredBand, ...]) -> Years:
    """Return a table with one event a year: the net loss of all these lines, whose covers may differ."""
    years = side_by_side(tables)
    outside_bands, from_bands = years.gross.copy(), 0.0
    for band, places in covers:
        totals = sum(
            _sums_in_band(years.lines[place], len(years.chances), band.start, band.width) for place in places
        )
        outside_bands -= totals
        from_bands = from_bands + band.net(totals)
    net = np.where(outside_bands > SAME_AMOUNT * years.gross, outside_bands, 0) + from_bands
    return Years(np.arange(len(net)), net, years.chances)


def totals_in_band(years: Years, start: float, width: float) -> np.ndarray:
    """Return each year's sum of min(loss - start, width) over its events above `start`.

    An event on the retention stays there, however a quota share rounds the two.
    """
    return _sums_in_band(LineClaims(years.year, years.losses), len(years.chances), start, width)


def _sums_in_band(events: LineClaims, year_count: int, start: float, width: float) -> np.ndarray:
    first = np.searchsorted(events.losses, start * (1 + SAME_AMOUNT), "right")  # the losses are in order
    in_band = np.minimum(events.losses[first:] - start, width)
    return np.bincount(events.year[first:], in_band, year_count)
