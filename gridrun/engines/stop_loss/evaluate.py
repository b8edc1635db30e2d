"""The account of a treaty: what it recovers, what it costs and what it leaves at risk."""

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
    """All that a treaty is judged on, for many cells.

    The arrays broadcast against each other. Each has length 1 on the axes of the grid that do not move it, so
    that what cells share is computed once.
    """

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
        """Return the assumptions of cells whose gross loss and price are the rows `row` of a table."""
        gross = GrossLoss(prices.losses, row)
        return cls(gross, Reinsurer(prices, row, gamma_re), risk_measure, gamma, sections)

    def by_section(self) -> list["Assumptions"]:
        """Return the same cells on each section of a simulated sample, which gives standard errors."""
        return [
            self.on(section, self.gross.row, self.gamma, self.reinsurer.loading, self.risk_measure)
            for section in self.sections
        ]

    def map(self, rearrange: Rearrange) -> "Assumptions":
        """Return the cells that `rearrange` picks or reorders. Their gross quantile is not found again."""
        epsilon = rearrange(self.epsilon)
        gross = self.gross.map(rearrange, self.epsilon, epsilon)
        reinsurer = Reinsurer(self.reinsurer.table, gross.row, rearrange(self.reinsurer.loading))
        risk_measure = replace(self.risk_measure, epsilon=epsilon)
        return Assumptions(gross, reinsurer, risk_measure, rearrange(self.gamma))

    @property
    def epsilon(self) -> np.ndarray:
        """The tail probability of the risk measure."""
        return self.risk_measure.epsilon

    @cached_property
    def gross_margin(self) -> np.ndarray:
        """The insurer's premium income less the expected gross loss, gamma E X."""
        return self.gamma * self.gross.mean

    @property
    def rounding_of_profit(self) -> np.ndarray:
        """The rounding error of a profit, which may be a small difference of two large margins."""
        return ROUNDING * self.gross_margin

    @property
    def var(self) -> Point:
        """The gross quantile x_epsilon, which is the Value at Risk of the gross loss. CVaR needs it too."""
        return self.gross.quantile(self.epsilon)

    @cached_property
    def var_error(self) -> np.ndarray:
        """The error estimate of the gross quantile."""
        return self.gross.quantile_error(self.epsilon)

    @cached_property
    def margin_rate_at_var(self) -> np.ndarray:
        """The margin rate K(epsilon) of the slice at the gross quantile."""
        return self.reinsurer.margin_rate(self.epsilon)


def evaluate(treaty: Treaty, assumptions: Assumptions) -> Account:
    """Return the account of a treaty, from which its profit, surplus and ratio follow.

    The risk is the risk measure of the net loss, and the margin is what the reinsurer earns on the ceded
    loss. These are the two integrals of "The model" in the manual's page "Method".
    """
    net, ceded = treaty.apply(assumptions.gross)
    risk = assumptions.risk_measure.of(net)
    margin = assumptions.reinsurer.margin(ceded)
    recovery = ceded.mean
    return Account(
        gross_margin=assumptions.gross_margin,
        risk=risk.value,
        risk_error=risk.error,
        recovery=recovery.value,
        recovery_error=recovery.error,
        margin=margin.value,
        margin_error=margin.error,
    )
