"""Risk measures: the capital that a net loss ties up.

The paper uses Value at Risk. "The model" in the manual's page "Method" gives both measures as integrals.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from gridrun.model.losses import Amount, NetLoss

_NORMAL_SCORES = special.ndtri((np.arange(21) + 0.5) / 21)  # equally likely values of a standard normal


@dataclass(frozen=True)
class RiskMeasure(ABC):
    """A rule that turns the distribution of the net loss N into one amount, the risk."""

    epsilon: np.ndarray  # the tail probability

    name: ClassVar[str]  # as users type it
    noun: ClassVar[str]  # as a sentence has it
    sees_tail: ClassVar[bool]  # whether losses above the 1 - epsilon quantile count

    @abstractmethod
    def of(self, net: NetLoss) -> Amount:
        """Return the risk of the net loss.

        Its error estimate leaves out the error of the quantile, whose effect depends on the treaty.
        """


class ValueAtRisk(RiskMeasure):
    """VaR is the smallest amount q with P(N > q) <= epsilon."""

    name = "var"
    noun = "Value at Risk"
    sees_tail = False

    def of(self, net: NetLoss) -> Amount:
        return Amount(net.quantile(self.epsilon), np.zeros(()))


class ExpectedShortfall(RiskMeasure):
    """CVaR is q + E max(N - q, 0) / epsilon, where q is the Value at Risk.

    That is the mean of the worst share epsilon of the years. Unlike E[N | N > q], this form stays right when
    N has an atom at q, as it has under a layer.
    """

    name = "cvar"
    noun = "expected shortfall"
    sees_tail = True

    def of(self, net: NetLoss) -> Amount:
        excess = net.excess_over_quantile(self.epsilon)
        return Amount(net.quantile(self.epsilon) + excess.value / self.epsilon, excess.error / self.epsilon)


@dataclass(frozen=True)
class SmoothedValueAtRisk(ValueAtRisk):
    """Value at Risk on a year loss table, averaged over the ranks that the true one could as well have."""

    years: float  # the number of years in the table

    def of(self, net: NetLoss) -> Amount:
        """Return the mean of the quantiles at the tail probabilities epsilon + z s, over a standard normal z.

        The number of years worse than the true VaR is binomial. So the tail probability that the table gives
        it has the standard error s = sqrt(epsilon (1 - epsilon) / n), for n years.
        """
        standard_error = np.sqrt(self.epsilon * (1 - self.epsilon) / self.years)
        levels = np.clip(self.epsilon + standard_error * _NORMAL_SCORES, 0, 1)
        return Amount(np.mean(net.quantile(levels), axis=0), np.zeros(()))


RISK_MEASURES: dict[str, type[RiskMeasure]] = {each.name: each for each in (ValueAtRisk, ExpectedShortfall)}
