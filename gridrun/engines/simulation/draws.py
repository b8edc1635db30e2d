"""A sample of the year's gross loss, as tables on which the stop-loss studies work as on exact ones."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from gridrun.engines.gross.panels import steps
from gridrun.engines.gross.price_table import PriceTable
from gridrun.engines.gross.table import LossTable
from gridrun.engines.simulation.cuts import ClaimPart, Cuts
from gridrun.engines.simulation.market import simulated_prices
from gridrun.engines.simulation.sampling import SECTIONS, Sampling
from gridrun.engines.simulation.tally import Binned, Tally
from gridrun.engines.simulation.years import ClaimByClaim
from gridrun.model.lines import Lines
from gridrun.model.portfolio import Portfolio, Portfolios
from gridrun.model.pricing.prices import Price


def simulate(portfolio: Portfolio | Lines, price: Price, sampling: Sampling) -> list[PriceTable]:
    """Return a table of one row for the whole sample, and then one for each section."""
    tables, prices = _simulated_tables(Lines.of(portfolio), sampling), simulated_prices(price, sampling)
    return [PriceTable(table, [own_price]) for table, own_price in zip(tables, prices, strict=True)]


@lru_cache(maxsize=2)
def _simulated_tables(lines: Lines, sampling: Sampling) -> list[LossTable]:
    years, gross = ClaimByClaim(lines, Cuts.none(len(lines.members))), ClaimPart(group=0)
    tally = Tally(years.pilot(sampling).totals[gross], typical=lines.severity.mean)
    for section in range(SECTIONS):
        for totals, weights in years.section(sampling, section):
            tally.add(totals[gross], weights)
        tally.end_section()
    return [_table_of(sample, lines.as_one_portfolio) for sample in tally.samples()]


def _table_of(sample: Binned, portfolio: Portfolio) -> LossTable:
    """Return the sample's survival function, which is a staircase, as a table."""
    starts = np.append(0, sample.amounts)
    panels = steps(starts, np.diff(starts, append=sample.amounts[-1]), sample.at_least)
    portfolios = Portfolios.of([portfolio])
    table = LossTable.summed(portfolios, panels, portfolios.mean, complete=True)
    # The table ends on the true mean. With the sample's own in its place, most of the sampling error of a
    # premium or a tail cancels.
    limited_mean = np.append(table.limited_mean[:-1], table.limited_mean[-2])
    return replace(
        table,
        mean=limited_mean[-1:],
        limited_mean=limited_mean,
        limited_mean_error=np.zeros_like(limited_mean),
    )
