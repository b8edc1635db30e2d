"""Premium principles. Each charges (1 + gamma_re) h(S(x)) dx for the slice of a loss from x to x + dx.

S(x) is the probability that the loss exceeds x. The distortion h is concave, with h(0) = 0 and h(1) = 1, so
remote slices carry the higher loading. See "The model" in the manual's page "Method".

A new price is one class here: sweep files, flags and the manual learn of it and of its parameters.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from gridrun.declarations import Parameter
from gridrun.model.pricing import market


class Price(ABC):
    """A distortion h. Each subclass is a frozen dataclass, with a field for each of its `parameters`."""

    name: ClassVar[str]  # as users type it
    noun: ClassVar[str]  # as a sentence has it
    parameters: ClassVar[tuple[Parameter, ...]] = ()
    relative_error: ClassVar[float] = 0.0  # of h, if it is not a formula

    @abstractmethod
    def __call__(self, s: np.ndarray) -> np.ndarray:
        """Return h(s), for tail probabilities s from 0 to 1."""

    @property
    def distorts(self) -> bool:
        """Whether h(s) differs from s. If it does not, the optimum has a quicker and sharper solution."""
        return True

    @property
    def slope_at_zero(self) -> float:
        """The limit h'(0) of h(s) / s, which is the greatest loading that the distortion puts on a slice."""
        return math.inf

    @property
    def power_at_zero(self) -> float:
        """The limit of log h(s) / log s as s falls to 0.

        Unlimited cover has a finite price only if this times the tail index of the loss exceeds 1.
        """
        return 1.0


@dataclass(frozen=True)
class FixedLoading(Price):
    """The expected value principle, h(s) = s: the premium is 1 + gamma_re times the expected recovery."""

    name = "fixed"
    noun = "a fixed loading"
    distorts = False
    slope_at_zero = 1.0

    def __call__(self, s: np.ndarray) -> np.ndarray:
        return s


@dataclass(frozen=True)
class Market(Price):
    """The paper's market factor, whose h `market` derives. It needs omega < 1 / market_sd^2."""

    omega: float
    theta: float
    market_sd: float

    name = "market"
    noun = "a market factor"
    parameters = (
        Parameter(
            "omega",
            0.1,
            "market pricing: M(Z) grows as exp(omega Z)",
            low=0,
            bounds="[)",
            noun="steepness of the market factor",
            meaning="How much dearer cover is in the years when the whole market does badly: 0 is no dearer.",
        ),
        Parameter(
            "theta",
            10,
            "market pricing: Clayton dependence of Z on the loss",
            low=1e-3,
            high=100,
            bounds="[]",
            noun="dependence on the market",
            meaning="How closely the market's bad years go with the insurer's own: higher is closer.",
        ),
        Parameter(
            "market_sd",
            0.3,
            "market pricing: standard deviation of Z",
            low=1e-3,
            high=5,
            bounds="[]",
            noun="volatility of the market",
            meaning="How much the state of the market, whose mean is 1, varies from year to year.",
        ),
    )
    relative_error = market.RELATIVE_ERROR

    def __call__(self, s: np.ndarray) -> np.ndarray:
        return s * np.exp(market.log_loading(s, self.omega, self.theta, self.market_sd))

    @property
    def distorts(self) -> bool:
        return self.omega > 0

    @property
    def slope_at_zero(self) -> float:
        return math.exp(market.log_loading(np.zeros(()), self.omega, self.theta, self.market_sd))


@dataclass(frozen=True)
class Wang(Price):
    """Wang's transform, h(s) = Phi(Phi^-1(s) + wang_shift), with Phi the standard normal distribution."""

    wang_shift: float

    name = "wang"
    noun = "Wang's transform"
    parameters = (
        Parameter(
            "wang_shift",
            0.25,
            "Wang pricing: h(s) = Phi(Phi^-1(s) + wang_shift)",
            low=0,
            high=3,
            bounds="[]",
            noun="Wang price of risk",
            meaning="How far the reinsurer shifts each chance of loss upwards, in standard deviations of the "
            "normal law.",
        ),
    )

    def __call__(self, s: np.ndarray) -> np.ndarray:
        return special.ndtr(special.ndtri(s) + self.wang_shift)

    @property
    def distorts(self) -> bool:
        return self.wang_shift > 0


@dataclass(frozen=True)
class ProportionalHazard(Price):
    """The proportional-hazard transform, h(s) = s^hazard_power."""

    hazard_power: float

    name = "proportional_hazard"
    noun = "the proportional-hazard transform"
    parameters = (
        Parameter(
            "hazard_power",
            0.8,
            "proportional-hazard pricing: h(s) = s^hazard_power",
            low=0.1,
            high=1,
            bounds="[]",
            noun="hazard power",
            meaning="The reinsurer raises each chance of loss to this power, so a lower one makes remote "
            "cover dearer.",
        ),
    )

    def __call__(self, s: np.ndarray) -> np.ndarray:
        return s**self.hazard_power

    @property
    def distorts(self) -> bool:
        return self.hazard_power < 1

    @property
    def power_at_zero(self) -> float:
        return self.hazard_power


FIXED = FixedLoading()  # h(s) = s, under which a distorted mean is the plain one
PRICES: dict[str, type[Price]] = {price.name: price for price in Price.__subclasses__()}
