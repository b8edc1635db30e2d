"""The table of the gross loss of lines that include year loss tables.

A year table by itself is a staircase. Beside other lines, its years are added to their loss by `convolution`.
See "A year table" in the manual's Method.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from gridrun.engines.gross.cache import TableCache
from gridrun.engines.gross.convolution import Convolution
from gridrun.engines.gross.effort import Effort
from gridrun.engines.gross.panels import staircase_of
from gridrun.engines.gross.spread import error_scale
from gridrun.engines.gross.table import LossTable
from gridrun.engines.gross.tabulate import tabulate
from gridrun.model.lines import Lines
from gridrun.model.portfolio import Portfolios
from gridrun.model.years import Atoms, added_up

_TABLES = TableCache(most_panels=1_500_000)


def table_with_years(lines: Lines, effort: Effort) -> LossTable:
    """Return the table of the lines' total loss, which has one row."""
    effort = max(effort, Effort.TAIL)  # the convolution needs the whole tail of the other lines
    return _TABLES.get((lines, effort), partial(_build_table, lines, effort))


def _build_table(lines: Lines, effort: Effort) -> LossTable:
    """Return the table of a base loss plus the yearly totals of the year tables.

    The base is the loss of the lines that have a claim rate. If there are none, a year table serves as the
    base. All of these are independent, so their variances add up, and so do their third central moments.
    """
    outline = Portfolios.of([lines.as_one_portfolio])  # a compound loss with the right mean and tail
    yearly_totals = [table.by_year(table.totals) for table in lines.tables]
    variance = sum(_central_moment(totals, 2) for totals in yearly_totals)
    third_moment = sum(_central_moment(totals, 3) for totals in yearly_totals)
    as_one_table = added_up(yearly_totals)  # if their sums are few enough to list
    if as_one_table is not None:
        yearly_totals = [as_one_table]

    if lines.pooled is None:
        scale = math.sqrt(variance) or float(outline.mean.item())
        panels = staircase_of(*yearly_totals.pop().tail_probabilities())
        complete = True
        base = LossTable.summed(outline, panels, np.array([[scale]]), complete)
    else:
        compound = Portfolios.of([lines.pooled])
        scale = math.hypot(math.sqrt(variance), error_scale(compound).item())
        variance += compound.sd.item() ** 2
        third_moment += (compound.skewness * compound.sd**3).item()
        base = tabulate([lines.pooled], effort)
        complete = base.is_complete(0)
    if yearly_totals:
        panels = Convolution(base, yearly_totals).panels(scale, effort)

    return replace(
        LossTable.summed(outline, panels, np.array([[scale]]), complete),
        sd=np.sqrt([variance]),
        skewness=np.array([third_moment / variance**1.5 if variance else math.nan]),
        # The theory of large portfolios does not apply, since a year table does not grow with the portfolio.
        factor_variance=np.array([math.nan]),
    )


def _central_moment(totals: Atoms, order: int) -> float:
    mean = totals.chances @ totals.amounts
    return float(totals.chances @ (totals.amounts - mean) ** order)
