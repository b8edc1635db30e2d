"""The layer that the optimum tends to, and the leading terms of the paper's Propositions 4.2 and 4.3."""

import math
from functools import cached_property, lru_cache

import numpy as np
from scipy import special

from gridrun.engines.gross.gross_loss import GrossLoss
from gridrun.engines.gross.panels import Panels
from gridrun.engines.gross.price_table import PriceTable
from gridrun.engines.gross.table import LossTable
from gridrun.engines.stop_loss.evaluate import Assumptions
from gridrun.engines.stop_loss.reinsurer import Reinsurer
from gridrun.model import polynomials
from gridrun.model.frequency import Frequency
from gridrun.model.portfolio import Portfolio, Portfolios
from gridrun.model.pricing.prices import Price
from gridrun.model.severity.empirical import Empirical

_SHIFT = 16.0  # a table starts at zero, so the normal law is tabulated around this mean
_PANELS = 2048  # a 64th of a deviation each, on which a quintic is exact to rounding


class LimitingLayer:
    """From the 1 - delta to the 1 - epsilon quantile of a normal loss, where K = gamma at the first."""

    def __init__(self, assumptions: Assumptions) -> None:
        self.assumptions = assumptions
        gamma, reinsurer = assumptions.gamma, assumptions.reinsurer
        self.exists = (reinsurer.loading > gamma) & (gamma > 0)  # the paper's Condition 1
        self.score_of_epsilon = -special.ndtri(assumptions.epsilon)
        if not reinsurer.table.distorts:
            self.delta = np.where(self.exists, gamma / np.where(self.exists, reinsurer.loading, 1), 0.5)
            self.score_of_delta = -special.ndtri(self.delta)
            return
        prices = tuple(dict.fromkeys(reinsurer.table.prices))
        row = np.array([prices.index(h) for h in reinsurer.table.prices])[reinsurer.row]
        if len(prices) == 1:
            row = np.zeros((1,) * row.ndim, np.intp)
        self._reinsurer = Reinsurer(_normal_table(prices), row, reinsurer.loading)
        self._normal = normal = GrossLoss(self._reinsurer.table.losses, row)
        # K(0) > gamma, so K passes gamma only once, on its way down.
        self._attachment = self._reinsurer.where_rate_falls_to(gamma, normal.start, normal.end)
        self.score_of_delta = np.where(self.exists, normal.table.x(self._attachment) - _SHIFT, 0)
        self.delta = special.ndtr(-self.score_of_delta)

    def leading_terms(self, beta: np.ndarray) -> list[np.ndarray]:
        """The theory's degradation for each rule; NaN where the propositions give none."""
        assumptions, gamma = self.assumptions, self.assumptions.gamma
        table, row = assumptions.gross.table, assumptions.gross.row
        spread = np.where(table.mixing == 0, table.sd / table.mean, np.nan)
        spread = np.where(spread < np.inf, spread, np.nan)[row]
        applies = np.where(self.exists & (self.delta > assumptions.epsilon), 1.0, np.nan)
        margin, steepness = self._margin_and_steepness
        height = margin + self.score_of_delta * gamma
        with np.errstate(divide="ignore", invalid="ignore"):
            percentile = applies * height**2 / (2 * steepness) * spread**3
            shortfall = table.skewness[row] * (self.score_of_epsilon**2 - 1) / 6
            # Proposition 4.3 is about a normal quantile that falls short of the true one.
            shortfall = np.where(shortfall > 0, shortfall, np.nan)
            gaussian = applies * (gamma - assumptions.margin_rate_at_var) * (spread * shortfall)
            factor = np.where(gamma > beta, (gamma - beta) ** -2.0, np.nan)
        return [percentile * factor, gaussian * factor, np.array(np.nan)]

    @cached_property
    def _margin_and_steepness(self) -> tuple[np.ndarray, np.ndarray]:
        """The integral of K(Phi(y)) over the layer, and how fast K(Phi(y)) falls at its attachment."""
        assumptions, low, high = self.assumptions, self.score_of_delta, self.score_of_epsilon
        if not assumptions.reinsurer.table.distorts:
            mean = (_density(low) - low * self.delta) - (_density(high) - high * assumptions.epsilon)
            return assumptions.reinsurer.loading * mean, assumptions.reinsurer.loading * _density(low)
        reinsurer = self._reinsurer
        start, stop = self._normal.point(self._attachment), self._normal.point_at(high + _SHIFT)
        distorted = reinsurer.table.limited_mean_at(stop)[0] - reinsurer.table.limited_mean_at(start)[0]
        margin = reinsurer.markup * distorted - (stop.limited_mean - start.limited_mean)
        return margin, -reinsurer.margin_rate_slope(self._attachment)


def _density(score: np.ndarray) -> np.ndarray:
    return np.exp(-score * score / 2) / math.sqrt(2 * math.pi)


@lru_cache(maxsize=16)
def _normal_table(prices: tuple[Price, ...]) -> PriceTable:
    width = np.full(_PANELS, 2 * _SHIFT / _PANELS)
    left = np.cumsum(width) - width
    survival = polynomials.fit(special.ndtr(_SHIFT - left - width * polynomials.NODES[:, None]))
    exact = np.zeros_like(width)
    same_mean = Portfolios.of([Portfolio(Empirical([1.0]), Frequency(_SHIFT))])
    table = LossTable.summed(
        same_mean, Panels(left, width, survival, exact, exact, exact), np.ones((1, 1)), True
    )
    return PriceTable(LossTable.stack([table] * len(prices)), prices)
