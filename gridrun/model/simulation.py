"""The paper's own method, Monte Carlo, as a cross-check. Memory does not grow with the draws."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from gridrun.model.aggregate.panels import steps
from gridrun.model.aggregate.table import LossTable
from gridrun.model.portfolio import Portfolio, Portfolios
from gridrun.model.pricing.prices import Market, Price
from gridrun.model.pricing.table import PriceTable

SECTIONS = 32  # independent parts of a sample; the spread of their answers gives the standard error
_BATCH = 2**19  # years or claims drawn at once: a few megabytes
_PILOT_YEARS = 2**13  # a first sample, whose years are the edges of bins of about equal probability
_BINS_A_GAP = 16  # between two of those for the whole sample; a section is rough enough with one
_TAIL_EDGES = np.expm1(np.arange(1, 1024) / 128)  # under 1% apart, out to 3,000 times the pilot's range
_MARKET_BINS = 256  # thousands of years in each at the default sample size, so that noise stays small


class Sampling(NamedTuple):
    years: int
    seed: int

    def section_years(self) -> list[int]:
        return [(self.years + section) // SECTIONS for section in range(SECTIONS)]

    def generator(self, stream: int, section: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, stream, section])


def simulate(portfolio: Portfolio, price: Price, sampling: Sampling) -> list[PriceTable]:
    """A table of one row for the whole sample, and then one for each section."""
    tables = _simulated_tables(portfolio, sampling)
    prices = _simulated_market(price, sampling) if isinstance(price, Market) else [price] * len(tables)
    return [PriceTable(table, [h]) for table, h in zip(tables, prices, strict=True)]


def _years(portfolio: Portfolio, count: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Batches of simulated annual losses."""
    for done in range(0, count, _BATCH):
        counts = portfolio.frequency.sample(rng, min(_BATCH, count - done))
        ends, totals = np.append(0, np.cumsum(counts)), np.zeros(len(counts))
        for start in range(0, ends[-1], _BATCH):
            size = min(_BATCH, ends[-1] - start)
            running = np.append(0, np.cumsum(portfolio.severity.sample(rng, size)))
            first, last = np.searchsorted(ends, start, "right") - 1, np.searchsorted(ends, start + size)
            totals[first:last] += np.diff(running[np.clip(ends[first : last + 1] - start, 0, size)])
        yield totals


@lru_cache(maxsize=2)
def _simulated_tables(portfolio: Portfolio, sampling: Sampling) -> list[LossTable]:
    """The whole sample, then each section. Years are kept as counts and sums in many narrow bins."""
    pilot = next(_years(portfolio, min(_PILOT_YEARS, sampling.years // 8), sampling.generator(0, 0)))
    coarse = np.unique(np.append(pilot, [0, portfolio.severity.mean]))
    reach = coarse[-1] - np.median(pilot) + portfolio.severity.mean
    coarse = np.append(coarse, coarse[-1] + reach * _TAIL_EDGES)
    edges = np.interp(np.arange(_BINS_A_GAP * len(coarse)) / _BINS_A_GAP, np.arange(len(coarse)), coarse)
    merged = np.append(0, np.arange(1, len(edges), _BINS_A_GAP))
    whole, tables = np.zeros((2, len(edges) + 1)), []
    for section, count in enumerate(sampling.section_years()):
        tally = np.zeros_like(whole)
        for totals in _years(portfolio, count, sampling.generator(1, section)):
            bins = np.searchsorted(edges, totals)
            tally += [np.bincount(bins, weights, len(edges) + 1) for weights in (None, totals)]
        whole += tally
        tables.append(_staircase(portfolio, *np.add.reduceat(tally, merged, axis=1)))
    return [_staircase(portfolio, *whole), *tables]


def _staircase(portfolio: Portfolio, counts: np.ndarray, sums: np.ndarray) -> LossTable:
    sums, counts = sums[counts > 0], counts[counts > 0]
    atoms, years = np.maximum.accumulate(sums / counts), counts.sum()
    left = np.append(0, atoms)
    panels = steps(left, np.diff(left, append=atoms[-1]), (years - np.append(0, np.cumsum(counts))) / years)
    portfolios = Portfolios.of([portfolio])
    table = LossTable.summed(portfolios, panels, portfolios.mean, complete=True)
    # Premiums and tails refer to the sample's own mean, so that most of the sampling error cancels.
    limited_mean = np.append(table.limited_mean[:-1], table.limited_mean[-2])
    return replace(
        table,
        mean=limited_mean[-1:],
        limited_mean=limited_mean,
        limited_mean_error=np.zeros_like(limited_mean),
    )


@dataclass(frozen=True, eq=False)
class _Sampled(Price):
    heights: np.ndarray  # h at evenly spaced s

    def __call__(self, s: np.ndarray) -> np.ndarray:
        return np.interp(s, np.linspace(0, 1, len(self.heights)), self.heights)

    @property
    def slope_at_zero(self) -> float:
        return float(self.heights[1]) * (len(self.heights) - 1)


@lru_cache(maxsize=64)
def _simulated_market(market: Market, sampling: Sampling) -> list[Price]:
    """Appendix B's estimate of K, for the whole sample and each section. U = F(X) is drawn directly."""
    from scipy.optimize import isotonic_regression  # slow to import

    shape, theta = market.market_sd**-2, market.theta
    tallies = np.zeros((SECTIONS, 2, _MARKET_BINS))
    for section, count in enumerate(sampling.section_years()):
        rng = sampling.generator(2, section)
        for done in range(0, count, _BATCH):
            u, y = 1 - rng.random((2, min(_BATCH, count - done)))
            with np.errstate(divide="ignore"):
                log_odds = np.log(np.expm1(-theta / (1 + theta) * np.log(y))) - theta * np.log(u)
            v = np.minimum(np.exp(-np.logaddexp(0, log_odds) / theta), 1 - 2.0**-53)
            factor = np.exp(market.omega * (special.gammaincinv(shape, v) / shape - 1))
            bins = ((1 - u) * _MARKET_BINS).astype(np.intp)
            tallies[section] += [np.bincount(bins, weights, _MARKET_BINS) for weights in (None, factor)]

    def distortion(counts: np.ndarray, sums: np.ndarray) -> Price:
        # W(u) never falls. Holding the estimate to that keeps noise from adding layers.
        seen = counts > 0
        loading = isotonic_regression(sums[seen] / counts[seen], weights=counts[seen], increasing=False).x
        heights = np.append(0, np.cumsum(np.interp(np.arange(_MARKET_BINS), np.flatnonzero(seen), loading)))
        return _Sampled(heights / heights[-1])

    return [distortion(*tally) for tally in (tallies.sum(axis=0), *tallies)]
