"""The paper's own method, Monte Carlo, as a cross-check. Memory does not grow with the draws."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from gridrun.engines.gross.panels import steps
from gridrun.engines.gross.price_table import PriceTable
from gridrun.engines.gross.table import LossTable
from gridrun.model.lines import Lines
from gridrun.model.portfolio import Portfolio, Portfolios
from gridrun.model.pricing.prices import Market, Price
from gridrun.model.severity.base import Severity
from gridrun.model.years import Years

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


def simulate(portfolio: Portfolio | Lines, price: Price, sampling: Sampling) -> list[PriceTable]:
    """A table of one row for the whole sample, and then one for each section."""
    tables, prices = _simulated_tables(Lines.of(portfolio), sampling), simulated_prices(price, sampling)
    return [PriceTable(table, [h]) for table, h in zip(tables, prices, strict=True)]


def simulated_prices(price: Price, sampling: Sampling) -> list[Price]:
    """For the whole sample, and then for each section."""
    return _simulated_market(price, sampling) if isinstance(price, Market) else [price] * (1 + SECTIONS)


class YearlyTotals:
    """Draws batches of years, with a row for the total of each part. A part takes claims and their line."""

    def __init__(self, lines: Lines, parts: Sequence[Callable[[np.ndarray, int], np.ndarray]]) -> None:
        self._lines, self._parts = lines, parts
        # A table's years are drawn whole. After its last comes one without a loss.
        self._tabled = {
            place: np.array(
                [np.bincount(each.year, part(each.losses, place), len(each.chances) + 1) for part in parts]
            )
            for place, each in enumerate(lines.members)
            if isinstance(each, Years)
        }

    def __call__(self, count: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
        for done in range(0, count, _BATCH):
            rates = self._lines.factor.sample_rates(rng, min(_BATCH, count - done))
            totals = np.zeros((len(self._parts), len(rates)))
            for place, each in enumerate(self._lines.members):
                if isinstance(each, Years):
                    drawn = np.searchsorted(np.cumsum(each.chances), rng.random(len(rates)), "right")
                    totals += self._tabled[place][:, drawn]
                else:
                    self._add_claims(
                        totals, place, each.severity, rng.poisson(rates * each.claims_a_year), rng
                    )
            yield totals

    def _add_claims(
        self, totals: np.ndarray, place: int, severity: Severity, counts: np.ndarray, rng: np.random.Generator
    ) -> None:
        ends = np.append(0, np.cumsum(counts))
        for start in range(0, ends[-1], _BATCH):
            size = min(_BATCH, ends[-1] - start)
            claims = severity.sample(rng, size)
            first, last = np.searchsorted(ends, start, "right") - 1, np.searchsorted(ends, start + size)
            cuts = np.clip(ends[first : last + 1] - start, 0, size)
            for total, part in zip(totals, self._parts, strict=True):
                total[first:last] += np.diff(np.append(0, np.cumsum(part(claims, place)))[cuts])


@lru_cache(maxsize=2)
def _simulated_tables(lines: Lines, sampling: Sampling) -> list[LossTable]:
    """The whole sample, then each section."""
    draw = YearlyTotals(lines, [lambda claims, _: claims])
    (pilot,) = next(draw(sampling.pilot_years, sampling.generator(0, 0)))
    tally = Tally(pilot, lines.severity.mean)
    for section, count in enumerate(sampling.section_years()):
        for (totals,) in draw(count, sampling.generator(1, section)):
            tally.add(totals)
        tally.end_section()
    return [_staircase(lines.outline, *sample) for sample in tally.samples()]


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
