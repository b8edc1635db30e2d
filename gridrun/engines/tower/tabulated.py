"""Questions on a loss without layers, answered by the tables that the stop-loss studies use."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from gridrun.engines.stop_loss.evaluate import Assumptions
from gridrun.engines.stop_loss.refinement import Answer, Case, solve_cells
from gridrun.engines.stop_loss.treaty import StopLossTreaty
from gridrun.engines.tower.kept import Kept, RetainedYears
from gridrun.engines.tower.net import NetDistribution
from gridrun.engines.tower.retained import Retained
from gridrun.model.lines import Lines
from gridrun.model.losses import Amount
from gridrun.model.portfolio import Portfolio
from gridrun.model.pricing.prices import FIXED, Price
from gridrun.model.risk import ExpectedShortfall, ValueAtRisk

_TOLERANCE = 1e-7  # relative: a hundredth of a programme's, so that these errors do not show in it
_ON_A_LATTICE = 2e-6  # for claims with atoms or jumps, whose tables take seconds to do better
_NEGLIGIBLE = 1e-15  # the chance of a number of claims that is left out


@lru_cache(maxsize=4096)
def quantile(portfolio: Portfolio | Lines, epsilon: float) -> tuple[float, float]:
    return _refined(
        Case(portfolio, FIXED, ValueAtRisk), lambda cell: Amount(cell.var.x, cell.var_error), epsilon
    )


@lru_cache(maxsize=4096)
def survival(portfolio: Portfolio | Lines, x: float, *, inclusive: bool = False) -> float:
    """P(X > x), or P(X >= x)."""
    # The tables cannot tell on which side of an amount an atom lies.
    lines = Lines.of(portfolio)
    parts = (Retained(lines.pooled, ()),) if lines.pooled else ()
    kept = Kept(parts, tuple(RetainedYears(years, ()) for years in lines.tables))
    return NetDistribution(kept, _NEGLIGIBLE).survival(x, 1, inclusive=inclusive)


@lru_cache(maxsize=4096)
def integral(
    portfolio: Portfolio | Lines, low: float, high: float, price: Price = FIXED
) -> tuple[float, float]:
    """Of h(S) from low to high, and its error."""

    def read(cell: Assumptions) -> Amount:
        _, ceded = StopLossTreaty(*(cell.gross.point_at(np.array([x])) for x in (low, high))).apply(
            cell.gross
        )
        return ceded.distorted_mean(cell.reinsurer.table) if price.distorts else ceded.mean

    value, error = _refined(
        Case(portfolio, price, ExpectedShortfall if high == math.inf else ValueAtRisk), read
    )
    return max(value, 0.0), error


def _refined(case: Case, read: Callable[[Assumptions], Amount], epsilon: float = 1.0) -> tuple[float, float]:
    tolerance = _ON_A_LATTICE if case.portfolio.severity.rough else _TOLERANCE

    def solve(assumptions: Assumptions, _: object) -> list[Answer]:
        value, error = read(assumptions)
        with np.errstate(divide="ignore", invalid="ignore"):
            scaled = np.where(error > 0, error / (tolerance * np.abs(value)), 0)
        return [Answer({"value": value, "error": error}, scaled)]

    numbers = {"gamma": np.zeros(()), "gamma_re": np.zeros(()), "epsilon": np.array(epsilon)}
    values, _ = solve_cells([case], np.zeros((), np.intp), numbers, solve)
    return float(values["value"]), float(values["error"])
