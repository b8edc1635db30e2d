"""The account of a treaty: what it recovers, costs and leaves at risk."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from gridrun.engines.gross.gross_loss import GrossLoss, Point, Rearrange
from gridrun.engines.gross.price_table import PriceTable
from gridrun.engines.stop_loss.ceded_loss import Treaty
from gridrun.engines.stop_loss.reinsurer import Reinsurer
from gridrun.model.account import Account
from gridrun.model.polynomials import ROUNDING
from gridrun.model.risk import RiskMeasure


@dataclass(frozen=True)
class Assumptions:
    """All that a treaty is judged on, for many cells. Each array varies only on the axes that move it."""

    gross: GrossLoss
    reinsurer: Reinsurer
    risk_measure: RiskMeasure
    gamma: np.ndarray  # the insurer's own loading
    sections: Sequence[PriceTable] = ()  # independent parts of the sample, if the loss was simulated

    @classmethod
    def on(
        cls,
        prices: PriceTable,
        row: np.ndarray,
        gamma: np.ndarray,
        gamma_re: np.ndarray,
        risk_measure: RiskMeasure,
        sections: Sequence[PriceTable] = (),
    ) -> Self:
        return cls(
            GrossLoss(prices.losses, row), Reinsurer(prices, row, gamma_re), risk_measure, gamma, sections
        )

    def by_section(self) -> list["Assumptions"]:
        terms = self.gross.row, self.gamma, self.reinsurer.loading, self.risk_measure
        return [self.on(section, *terms) for section in self.sections]

    def map(self, rearrange: Rearrange) -> "Assumptions":
        epsilon = rearrange(self.epsilon)
        gross = self.gross.map(rearrange, self.epsilon, epsilon)
        reinsurer = Reinsurer(self.reinsurer.table, gross.row, rearrange(self.reinsurer.loading))
        return Assumptions(
            gross, reinsurer, replace(self.risk_measure, epsilon=epsilon), rearrange(self.gamma)
        )

    @property
    def epsilon(self) -> np.ndarray:
        return self.risk_measure.epsilon

    @cached_property
    def gross_margin(self) -> np.ndarray:
        """The insurer's premium income less the expected gross loss."""
        return self.gamma * self.gross.mean

    @property
    def rounding(self) -> np.ndarray:
        """The error of a profit that is a small difference of the two margins."""
        return ROUNDING * self.gross_margin

    @property
    def var(self) -> Point:
        """The gross loss's 1 - epsilon quantile, under either risk measure."""
        return self.gross.quantile(self.epsilon)

    @cached_property
    def var_error(self) -> np.ndarray:
        return self.gross.quantile_error(self.epsilon)

    @cached_property
    def margin_rate_at_var(self) -> np.ndarray:
        return self.reinsurer.margin_rate(self.epsilon)


def evaluate(treaty: Treaty, assumptions: Assumptions) -> Account:
    net, ceded = treaty.apply(assumptions.gross)
    risk, margin = assumptions.risk_measure.of(net), assumptions.reinsurer.margin(ceded)
    return Account(assumptions.gross_margin, *risk, *ceded.mean, *margin)
