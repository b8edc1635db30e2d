"""Questions on a loss X without layers on each claim, answered by the tables of the stop-loss studies."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from gridrun.engines.interface import FOR_A_FIGURE
from gridrun.engines.stop_loss.evaluate import Assumptions
from gridrun.engines.stop_loss.refinement import Answer, Case, solve_cells
from gridrun.engines.stop_loss.treaty import StopLossTreaty
from gridrun.engines.tower.distribution.net_distribution import NetDistribution
from gridrun.engines.tower.net_portfolio import NetPortfolio, TableUnderLayers
from gridrun.engines.tower.pool import Pool
from gridrun.model.lines import Lines
from gridrun.model.losses import Amount
from gridrun.model.portfolio import Portfolio
from gridrun.model.pricing.prices import FIXED, Price
from gridrun.model.risk import ExpectedShortfall, ValueAtRisk

_TOLERANCE = 1e-7  # relative: a hundredth of a programme's, so that these errors do not show in it
_TOLERANCE_IF_ROUGH = 2e-6  # for claims with atoms or jumps, whose tables take seconds to do better
_NEGLIGIBLE = 1e-15  # the chance of a number of claims that is left out


@lru_cache(maxsize=4096)
def quantile(
    portfolio: Portfolio | Lines, epsilon: float, *, for_a_figure: bool = False
) -> tuple[float, float]:
    """Return the least x with P(X > x) <= epsilon, and its error."""

    def read(cell: Assumptions) -> Amount:
        return Amount(cell.var.x, cell.var_error)

    if_rough = FOR_A_FIGURE if for_a_figure else _TOLERANCE_IF_ROUGH
    return _refined(Case(portfolio, FIXED, ValueAtRisk), read, epsilon, if_rough)


@lru_cache(maxsize=4096)
def integral(
    portfolio: Portfolio | Lines, low: float, high: float, price: Price = FIXED
) -> tuple[float, float]:
    """Return the integral of h(S(x)) from low to high, and its error. It is the price of that stop-loss."""

    def read(cell: Assumptions) -> Amount:
        treaty = StopLossTreaty(cell.gross.point_at(np.array([low])), cell.gross.point_at(np.array([high])))
        _, ceded = treaty.apply(cell.gross)
        return ceded.distorted_mean(cell.reinsurer.table) if price.distorts else ceded.mean

    measure = ExpectedShortfall if high == math.inf else ValueAtRisk  # the first has the whole tail tabulated
    value, error = _refined(Case(portfolio, price, measure), read)
    return max(value, 0.0), error


@lru_cache(maxsize=4096)
def survival(portfolio: Portfolio | Lines, x: float, *, inclusive: bool = False) -> float:
    """Return P(X > x), or P(X >= x) if `inclusive`.

    The tables cannot tell on which side of x an atom lies. So this is asked of a net loss with no layers.
    """
    lines = Lines.of(portfolio)
    pools = (Pool(lines.pooled, ()),) if lines.pooled else ()
    tables = tuple(TableUnderLayers(years, ()) for years in lines.tables)
    return NetDistribution(NetPortfolio(pools, tables), _NEGLIGIBLE).survival(x, level=1, inclusive=inclusive)


def _refined(
    case: Case,
    read: Callable[[Assumptions], Amount],
    epsilon: float = 1.0,
    if_rough: float = _TOLERANCE_IF_ROUGH,
) -> tuple[float, float]:
    """Return what `read` finds in the case's tables and its error, once they are fine enough for it."""
    tolerance = if_rough if case.portfolio.severity.rough else _TOLERANCE

    def solve(assumptions: Assumptions, _: object) -> list[Answer]:
        value, error = read(assumptions)
        with np.errstate(divide="ignore", invalid="ignore"):
            scaled_error = np.where(error > 0, error / (tolerance * np.abs(value)), 0)
        return [Answer({"value": value, "error": error}, scaled_error)]

    # This is a sweep of one cell, whose loadings play no part.
    numbers = {"gamma": np.zeros(()), "gamma_re": np.zeros(()), "epsilon": np.array(epsilon)}
    values, _ = solve_cells([case], np.zeros((), np.intp), numbers, solve)
    return float(values["value"]), float(values["error"])
