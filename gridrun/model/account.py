"""The account of a year's reinsurance. It adds up cash flows, and knows no contract and no engine by name."""

import math
from collections.abc import Iterable
from typing import NamedTuple, Protocol

import numpy as np

from gridrun.contracts.layer import Layer, Tariff
from gridrun.contracts.programme import Programme
from gridrun.model.lines import Lines
from gridrun.model.portfolio import Portfolio
from gridrun.model.pricing.prices import Price, ProportionalHazard
from gridrun.model.risk import RiskMeasure

# What capital is held for: the net loss, its excess over the mean, or the underwriting loss.
LOSS, UNEXPECTED, UNDERWRITING_LOSS = "loss", "unexpected", "underwriting_loss"


class Cession(NamedTuple):
    """The cash flows of one contract in an average year, and their error estimates."""

    premium: float = 0.0  # paid at the start of the year, with the mean adjustment of any swing rate
    recovery: float = 0.0
    reinstatement_premium: float = 0.0
    premium_error: float = 0.0
    recovery_error: float = 0.0
    reinstatement_error: float = 0.0
    commission: float = 0.0
    commission_error: float = 0.0

    def times(self, factor: float) -> "Cession":
        return Cession(*(multiple_of(amount, factor) for amount in self))

    @property
    def margin(self) -> float:
        """The reinsurer's expected profit, which is the net cost of the contract."""
        return self.premium + self.reinstatement_premium - self.recovery - self.commission

    @property
    def margin_error(self) -> float:
        return self.premium_error + self.recovery_error + self.reinstatement_error + self.commission_error


UNKNOWN_CESSION = Cession(*[math.nan] * len(Cession._fields))


def summed(cessions: Iterable[Cession]) -> Cession:
    return Cession(*map(sum, zip(Cession(), *cessions, strict=True)))


def multiple_of(amount: float, factor: float) -> float:
    """Return amount times factor. An infinite premium that is never paid costs nothing."""
    return amount * factor if factor else 0.0


class Account(NamedTuple):
    """The expected amounts of one year and their error estimates, for one cell or for many."""

    gross_margin: np.ndarray  # the premium income less expenses and expected claims, after any quota shares
    risk: np.ndarray  # the capital that the net loss ties up
    risk_error: np.ndarray
    recovery: np.ndarray
    recovery_error: np.ndarray
    margin: np.ndarray  # the reinsurers' expected profit
    margin_error: np.ndarray
    # The risk measure's own value, where `risk` is only its excess over the mean loss or over 0.
    measured: np.ndarray | None = None

    @property
    def measured_risk(self) -> np.ndarray:
        """The VaR or CVaR itself. That of an underwriting loss may be negative."""
        return self.risk if self.measured is None else self.measured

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
        error = np.clip(self.risk - mean_net + error, 0, error)
        return self._replace(risk=risk, risk_error=error, measured=self.risk)


class Prices(Protocol):
    """A market that prices each layer by itself, as one does that is known from quotes."""

    def priced(self, programme: Programme) -> Programme:
        """Return the programme with a premium, or a loading and a tariff, for each layer without a quote."""


class Insurer(NamedTuple):
    """All that a programme is judged on, for one cell."""

    portfolio: Portfolio | Lines
    price: Price
    risk_measure: RiskMeasure
    gamma: float  # the insurer's own loading. It counts only without a `premium_income`
    beta: float  # the cost of one unit of capital
    capital: str = LOSS
    premium_income: float | tuple[float, ...] | None = None  # in all, or of each line
    expense_ratio: float = 0.0
    market: Prices | None = None
    minimum_rate_on_line: float = 0.0

    @property
    def mean_gross(self) -> float:
        return self.portfolio.frequency.mean * self.portfolio.severity.mean

    @property
    def incomes(self) -> float | tuple[float, ...]:
        """The premium income of each line, or of all together if only that was given.

        Without a `premium_income`, a line's is 1 + gamma times its expected loss.
        """
        if self.premium_income is not None:
            return self.premium_income
        return tuple((1 + self.gamma) * mean for mean in Lines.of(self.portfolio).means)

    @property
    def income(self) -> float:
        """The premium income of all lines."""
        return float(np.sum(self.incomes))

    @property
    def income_after_expenses(self) -> float:
        return self.income * (1 - self.expense_ratio)

    def priced(self, programme: Programme) -> Programme:
        """Return the programme with the market's prices and the minimum rate on line on its layers."""
        if self.market is not None:
            programme = self.market.priced(programme)
        if not self.minimum_rate_on_line:
            return programme
        contracts = programme.by_name
        for name, layer in contracts.items():
            if isinstance(layer, Layer) and layer.quote is None:
                tariff = (layer.tariff or Tariff())._replace(minimum_rate_on_line=self.minimum_rate_on_line)
                contracts[name] = layer.with_terms(tariff=tariff)
        return Programme(contracts)

    def price_of(self, layer: Layer) -> Price:
        """Return the distortion by which this layer's reinsurer weighs the years."""
        if layer.tariff is None or layer.tariff.hazard_power is None:
            return self.price
        return ProportionalHazard(layer.tariff.hazard_power)

    def account(
        self,
        cessions: Iterable[Cession],
        *,
        kept_share: float = 1.0,
        quota_shares: Iterable[Cession] = (),
        mean_net: float,
        risk: float,
        risk_error: float = 0.0,
    ) -> Account:
        """Return the account, from the cash flows of the layers and of the quota shares.

        `risk` is the risk measure of the underwriting loss if capital is held for that, and otherwise of the
        net loss. With the premium income I, the expense ratio e and the mean gross loss m, the gross margin
        is I (1 - e) - m. A quota share of all lines, whose commission is e, just takes its share of that. So
        it may be given by the `kept_share` that it leaves, in place of its cash flows. See "The account" in
        the manual's page on programmes.
        """
        layers, shares = summed(cessions), summed(quota_shares)
        if self.premium_income is None:
            margin = self.gamma * kept_share * self.portfolio.frequency.mean * self.portfolio.severity.mean
        else:
            margin = kept_share * (self.income_after_expenses - self.mean_gross)
        amounts = (
            margin - shares.margin,
            risk,
            risk_error,
            layers.recovery,
            layers.recovery_error,
            layers.margin,
            layers.margin_error + shares.margin_error,
        )
        account = Account(*map(np.asarray, amounts))
        if self.capital == UNEXPECTED:
            mean_error = layers.recovery_error + layers.reinstatement_error + shares.recovery_error
            return account.beyond(mean_net, mean_error)
        return account.beyond(0.0) if self.capital == UNDERWRITING_LOSS else account
