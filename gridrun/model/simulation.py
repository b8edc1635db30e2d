"""The paper's own method, Monte Carlo, as a cross-check. Memory does not grow with the draws."""

from collections.abc import Callable, Iterator, Sequence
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

    @property
    def pilot_years(self) -> int:
        return min(_PILOT_YEARS, self.years // 8)

    def section_years(self) -> list[int]:
        return [(self.years + section) // SECTIONS for section in range(SECTIONS)]

    def generator(self, stream: int, section: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, stream, section])


class Binned(NamedTuple):
    """A sample in which each year stands at the mean of its bin."""

    atoms: np.ndarray
    survival: np.ndarray  # the share of years from each atom up, and then 0

    @classmethod
    def of(cls, counts: np.ndarray, sums: np.ndarray) -> "Binned":
        sums, counts = sums[counts > 0], counts[counts > 0]
        years = counts.sum()
        return cls(np.maximum.accumulate(sums / counts), (years - np.append(0, np.cumsum(counts))) / years)


class Tally:
    """One amount of each simulated year, kept as counts and sums in many narrow bins."""

    def __init__(self, pilot: np.ndarray, typical: float) -> None:
        coarse = np.unique(np.append(pilot, [0, typical]))
        reach = coarse[-1] - np.median(pilot) + typical
        coarse = np.append(coarse, coarse[-1] + reach * _TAIL_EDGES)
        fine = np.arange(_BINS_A_GAP * len(coarse)) / _BINS_A_GAP
        self._edges = np.interp(fine, np.arange(len(coarse)), coarse)
        self._whole, self._open = np.zeros((2, 2, len(self._edges) + 1))
        self._sections: list[Binned] = []

    def add(self, amounts: np.ndarray) -> None:
        bins = np.searchsorted(self._edges, amounts)
        self._open += [np.bincount(bins, weights, len(self._edges) + 1) for weights in (None, amounts)]

    def end_section(self) -> None:
        merged = np.append(0, np.arange(1, len(self._edges), _BINS_A_GAP))
        self._sections.append(Binned.of(*np.add.reduceat(self._open, merged, axis=1)))
        self._whole += self._open
        self._open[:] = 0

    def samples(self) -> list[Binned]:
        """The whole sample, then each section."""
        return [Binned.of(*self._whole), *self._sections]


def simulate(portfolio: Portfolio, price: Price, sampling: Sampling) -> list[PriceTable]:
    """A table of one row for the whole sample, and then one for each section."""
    tables, prices = _simulated_tables(portfolio, sampling), simulated_prices(price, sampling)
    return [PriceTable(table, [h]) for table, h in zip(tables, prices, strict=True)]


def simulated_prices(price: Price, sampling: Sampling) -> list[Price]:
    """For the whole sample, and then for each section."""
    return _simulated_market(price, sampling) if isinstance(price, Market) else [price] * (1 + SECTIONS)


def yearly_totals(
    portfolio: Portfolio, count: int, rng: np.random.Generator, parts: Sequence[Callable] = (np.asarray,)
) -> Iterator[np.ndarray]:
    """Batches of simulated years, with a row for the total of each part of the claims."""
    for done in range(0, count, _BATCH):
        counts = portfolio.frequency.sample(rng, min(_BATCH, count - done))
        ends, totals = np.append(0, np.cumsum(counts)), np.zeros((len(parts), len(counts)))
        for start in range(0, ends[-1], _BATCH):
            size = min(_BATCH, ends[-1] - start)
            claims = portfolio.severity.sample(rng, size)
            first, last = np.searchsorted(ends, start, "right") - 1, np.searchsorted(ends, start + size)
            cuts = np.clip(ends[first : last + 1] - start, 0, size)
            for total, part in zip(totals, parts, strict=True):
                total[first:last] += np.diff(np.append(0, np.cumsum(part(claims)))[cuts])
        yield totals


@lru_cache(maxsize=2)
def _simulated_tables(portfolio: Portfolio, sampling: Sampling) -> list[LossTable]:
    """The whole sample, then each section."""
    (pilot,) = next(yearly_totals(portfolio, sampling.pilot_years, sampling.generator(0, 0)))
    tally = Tally(pilot, portfolio.severity.mean)
    for section, count in enumerate(sampling.section_years()):
        for (totals,) in yearly_totals(portfolio, count, sampling.generator(1, section)):
            tally.add(totals)
        tally.end_section()
    return [_staircase(portfolio, *sample) for sample in tally.samples()]


def _staircase(portfolio: Portfolio, atoms: np.ndarray, survival: np.ndarray) -> LossTable:
    left = np.append(0, atoms)
    panels = steps(left, np.diff(left, append=atoms[-1]), survival)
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
