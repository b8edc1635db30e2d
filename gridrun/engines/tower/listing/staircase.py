"""The distribution of a year's amount X that takes only listed values."""

from dataclasses import dataclass

import numpy as np

from gridrun.engines.tower.pool import SAME_AMOUNT
from gridrun.model.pricing.prices import FIXED, Price


@dataclass(frozen=True, eq=False)
class Staircase:
    """A `YearlyLoss` whose answers are exact, so that each error is 0."""

    amounts: np.ndarray  # rising
    at_least: np.ndarray  # P(X >= each amount), and then 0

    def quantile(self, epsilon: float) -> tuple[float, float]:
        """Return the least x with P(X > x) <= epsilon, and its error."""
        return float(self.amounts[np.argmax(self.at_least[1:] <= epsilon)]), 0.0

    def quantile_for_a_figure(self, epsilon: float) -> float:
        x, _ = self.quantile(epsilon)
        return x

    def integral(self, low: float, high: float, price: Price = FIXED) -> tuple[float, float]:
        """Return the integral of h(S(x)) from low to high, and its error. S is constant between amounts."""
        widths = np.diff(np.clip(self.amounts, low, high), prepend=low)
        return float(widths @ price(self.at_least[:-1])), 0.0

    def survival(self, x: float, *, inclusive: bool = False) -> float:
        """Return P(X > x), or P(X >= x) if `inclusive`. An amount within rounding of x counts as x."""
        if inclusive:
            first = np.searchsorted(self.amounts, x * (1 - SAME_AMOUNT), "left")
        else:
            first = np.searchsorted(self.amounts, x * (1 + SAME_AMOUNT), "right")
        return float(self.at_least[first])


NO_LOSS = Staircase(np.zeros(1), np.array([1.0, 0.0]))
