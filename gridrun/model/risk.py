"""Risk measures: the capital that a net loss ties up."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from gridrun.model.losses import Amount, NetLoss

_NORMAL_SCORES = special.ndtri((np.arange(21) + 0.5) / 21)  # equally likely values of a standard normal


@dataclass(frozen=True)
class RiskMeasure(ABC):
    epsilon: np.ndarray  # the tail probability

    name: ClassVar[str]
    noun: ClassVar[str]
    sees_tail: ClassVar[bool]  # whether losses above the 1 - epsilon quantile count

    @abstractmethod
    def of(self, net: NetLoss) -> Amount:
        """The risk. Its error leaves out that of the gross quantile, whose effect depends on the treaty."""


class ValueAtRisk(RiskMeasure):
    name, noun, sees_tail = "var", "Value at Risk", False

    def of(self, net: NetLoss) -> Amount:
        return Amount(net.quantile(self.epsilon), np.zeros(()))


class ExpectedShortfall(RiskMeasure):
    """CVaR, in the form that stays right at the atom that a layer creates."""

    name, noun, sees_tail = "cvar", "expected shortfall", True

    def of(self, net: NetLoss) -> Amount:
        excess = net.excess_over_quantile(self.epsilon)
        return Amount(net.quantile(self.epsilon) + excess.value / self.epsilon, excess.error / self.epsilon)


@dataclass(frozen=True)
class SmoothedValueAtRisk(ValueAtRisk):
    """Value at Risk, averaged over the years of a table that could as well have held its rank."""

    years: float  # in the table

    def of(self, net: NetLoss) -> Amount:
        """Return the mean of the quantiles at the tail probabilities epsilon + z s, over a standard normal z.

        The number of years worse than the true VaR is binomial. So the tail probability that the table gives
        it has the standard error s = sqrt(epsilon (1 - epsilon) / n), for n years.
        """
        spread = np.sqrt(self.epsilon * (1 - self.epsilon) / self.years)
        levels = np.clip(self.epsilon + spread * _NORMAL_SCORES, 0, 1)
        return Amount(np.mean([net.quantile(level) for level in levels], axis=0), np.zeros(()))


RISK_MEASURES: dict[str, type[RiskMeasure]] = {each.name: each for each in (ValueAtRisk, ExpectedShortfall)}
