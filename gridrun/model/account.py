"""The account of a year's reinsurance. It adds up cash flows, and knows no contract and no engine by name."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gridrun.model.lines import Lines
from gridrun.model.portfolio import Portfolio
from gridrun.model.pricing.prices import Price
from gridrun.model.risk import RiskMeasure


class Cession(NamedTuple):
    """The cash flows of one contract in an average year, and their error estimates."""

    premium: float = 0.0  # paid at the start of the year
    recovery: float = 0.0
    reinstatement_premium: float = 0.0
    premium_error: float = 0.0
    recovery_error: float = 0.0
    reinstatement_error: float = 0.0

    def times(self, factor: float) -> "Cession":
        return Cession(*(multiple_of(amount, factor) for amount in self))

    @property
    def margin(self) -> float:
        """The reinsurer's expected profit, which is the net cost of the contract."""
        return self.premium + self.reinstatement_premium - self.recovery

    @property
    def margin_error(self) -> float:
        return self.premium_error + self.recovery_error + self.reinstatement_error


UNKNOWN_CESSION = Cession(*[math.nan] * len(Cession._fields))


def summed(cessions: Iterable[Cession]) -> Cession:
    return Cession(*map(sum, zip(Cession(), *cessions, strict=True)))


def multiple_of(amount: float, factor: float) -> float:
    """Return amount times factor. An infinite premium that is never paid costs nothing."""
    return amount * factor if factor else 0.0


class Account(NamedTuple):
    """The expected amounts of one year and their error estimates, for one cell or for many."""

    gross_margin: np.ndarray  # the insurer's premium income less its expected claims
    risk: np.ndarray  # the capital that the net loss ties up
    risk_error: np.ndarray
    recovery: np.ndarray
    recovery_error: np.ndarray
    margin: np.ndarray  # the reinsurers' expected profit
    margin_error: np.ndarray

    @property
    def premium(self) -> np.ndarray:
        """All that the reinsurers receive in an average year."""
        return self.recovery + self.margin

    @property
    def profit(self) -> np.ndarray:
        """The insurer's expected profit, before the cost of capital."""
        return self.gross_margin - self.margin

    @property
    def return_on_risk(self) -> np.ndarray:
        """Profit over risk. That is 1 / ratio + beta, so the treaty that is best for it is so at any beta."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(self.risk > 0, self.profit / self.risk, np.inf)

    def surplus(self, beta: np.ndarray) -> np.ndarray:
        """Return the expected surplus G = profit - beta rho, at the risk rho and the cost of capital beta."""
        return self.profit - beta * self.risk

    def ratio(self, beta: np.ndarray) -> np.ndarray:
        """Return rho / G, the criterion of Bølviken and Wang. It is infinite if there is no surplus."""
        surplus = self.surplus(beta)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(surplus > 0, self.risk / surplus, np.inf)

    def at_quote(self, premium: np.ndarray) -> "Account":
        """Return the account with a quoted premium in place of the model's."""
        return self._replace(margin=premium - self.recovery, margin_error=self.recovery_error)

    def beyond(self, mean_net: np.ndarray | float, mean_error: float = 0.0) -> "Account":
        """Return the account with capital only for the unexpected loss, max(rho - mean net loss, 0)."""
        risk, error = np.maximum(self.risk - mean_net, 0), self.risk_error + mean_error
        # A risk that lies far under the mean gives no capital, whatever its error.
        return self._replace(risk=risk, risk_error=np.clip(self.risk - mean_net + error, 0, error))


class Insurer(NamedTuple):
    """All that a programme is judged on, for one cell."""

    portfolio: Portfolio | Lines
    price: Price
    risk_measure: RiskMeasure
    gamma: float  # the insurer's own loading
    beta: float  # the cost of one unit of capital
    unexpected: bool = False  # whether capital is held only for the risk beyond the mean net loss

    def account(
        self,
        cessions: Iterable[Cession],
        *,
        kept_share: float,
        mean_net: float,
        risk: float,
        risk_error: float = 0.0,
    ) -> Account:
        """Return the account, from the cash flows of the contracts and the risk of the net loss.

        `kept_share` is the share of the business that the insurer keeps on its own terms. With the mean gross
        loss m, its margin is gamma kept_share m. See "The account" in the manual's page on programmes.
        """
        sums = summed(cessions)
        gross_margin = self.gamma * kept_share * self.portfolio.frequency.mean * self.portfolio.severity.mean
        amounts = (
            gross_margin,
            risk,
            risk_error,
            sums.recovery,
            sums.recovery_error,
            sums.margin,
            sums.margin_error,
        )
        account = Account(*map(np.asarray, amounts))
        if self.unexpected:
            return account.beyond(mean_net, sums.recovery_error + sums.reinstatement_error)
        return account
