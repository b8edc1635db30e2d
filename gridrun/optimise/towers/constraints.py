"""A limit on a bad year or on the premium, and its value for any programme."""

import math
from typing import NamedTuple

import numpy as np

from gridrun.contracts.programme import Programme
from gridrun.contracts.settlement import SettledYears
from gridrun.engines.choice import AUTO, outcome_of
from gridrun.engines.interface import Outcome
from gridrun.engines.simulation.sampling import Sampling
from gridrun.engines.years.amounts import YearlyAmount
from gridrun.model.account import LOSS, UNDERWRITING_LOSS, Insurer, summed
from gridrun.model.risk import RISK_MEASURES, RiskMeasure

NET_LOSS, PREMIUM = "net_loss", "premium"
LIMITED = (NET_LOSS, UNDERWRITING_LOSS, PREMIUM)  # what a constraint may be `of`
FEWEST_YEARS_BEYOND = 10  # with fewer, a choice fits the accidents of those years

_ROUNDING = 1e-10  # of the mean gross loss


class Constraint(NamedTuple):
    """The VaR or CVaR of a yearly loss, or the premium of all layers, and the most that it may be."""

    of: str
    measure: str = ""  # these two are not for the premium
    return_period: float = math.nan
    at_most: float = math.inf

    @property
    def risk_measure(self) -> RiskMeasure:
        return RISK_MEASURES[self.measure](np.array(1 / self.return_period))

    def outcome(
        self, programme: Programme, insurer: Insurer, sampling: Sampling, method: str = AUTO
    ) -> Outcome:
        """Return what comes of the programme, with this constraint's measure as the insurer's risk."""
        if self.of != PREMIUM:
            capital = LOSS if self.of == NET_LOSS else UNDERWRITING_LOSS
            insurer = insurer._replace(risk_measure=self.risk_measure, capital=capital)
        return outcome_of(programme, insurer, sampling, method)

    def value_in(self, outcome: Outcome) -> float:
        """Return the limited amount, from an outcome that this constraint has made."""
        return (
            summed(outcome.cessions).premium if self.of == PREMIUM else float(outcome.account.measured_risk)
        )

    def value(self, programme: Programme, insurer: Insurer, sampling: Sampling, method: str = AUTO) -> float:
        """Return the limited amount under any programme, by the exact method where there is one."""
        return self.value_in(self.outcome(programme, insurer, sampling, method))

    def value_on(self, years: SettledYears, outcome: Outcome) -> float:
        """Return the limited amount on settled years, whose outcome is given."""
        if self.of == PREMIUM:
            return self.value_in(outcome)
        loss = years.net_loss if self.of == NET_LOSS else years.underwriting_loss
        return float(self.risk_measure.of(YearlyAmount(loss, years.chances)).value)


def is_within(value: float, at_most: float, mean_gross: float) -> bool:
    """Whether a value meets its limit, but for rounding."""
    return at_most == math.inf or value <= at_most + _ROUNDING * (mean_gross + abs(at_most))
