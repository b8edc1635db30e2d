"""Risk measures: the capital that a net loss ties up."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from gridrun.model.losses import Amount, NetLoss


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


RISK_MEASURES: dict[str, type[RiskMeasure]] = {each.name: each for each in (ValueAtRisk, ExpectedShortfall)}
