"""Premium principles. Each charges (1 + gamma_re) h(S(x)) dx for the slice of a loss from x to x + dx.

S is the loss's survival function. The distortion h is concave, with h(0) = 0 and h(1) = 1.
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
    """A frozen dataclass, with a field for each of its `parameters`."""

    name: ClassVar[str]
    noun: ClassVar[str]
    parameters: ClassVar[tuple[Parameter, ...]] = ()
    relative_error: ClassVar[float] = 0.0  # of h, if it is not a formula

    @abstractmethod
    def __call__(self, s: np.ndarray) -> np.ndarray:
        """h(s), for s in [0, 1]."""

    @property
    def distorts(self) -> bool:
        """False if its parameters make h(s) = s, which has a quicker and sharper solution."""
        return True

    @property
    def slope_at_zero(self) -> float:
        return math.inf

    @property
    def power_at_zero(self) -> float:
        """The limit of log h(s) / log s. With the tail index it decides if unlimited cover has a price."""
        return 1.0


@dataclass(frozen=True)
class FixedLoading(Price):
    name, noun = "fixed", "a fixed loading"
    distorts, slope_at_zero = False, 1.0

    def __call__(self, s: np.ndarray) -> np.ndarray:
        return s


@dataclass(frozen=True)
class Market(Price):
    """The paper's market factor. It exists for omega < 1 / market_sd^2."""

    omega: float
    theta: float
    market_sd: float

    name, noun = "market", "a market factor"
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
    wang_shift: float

    name, noun = "wang", "Wang's transform"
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
    hazard_power: float

    name, noun = "proportional_hazard", "the proportional-hazard transform"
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
