"""The year's total T to a layer, from polynomials on the panels between multiples of its limit.

T passes t at the claim number n + 1 if the first n claims add up to some u <= t, and the next is over t - u.
So with M claims in the layer, each with the survival function S,

    P(T > t) = sum over n >= 0 of P(M > n) (S convolved with n claims)(t).

No term is negative, so a remote chance keeps its digits.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridrun.contracts.piecewise import PiecewiseLinear
from gridrun.engines.tower.chance import UNKNOWN, Chance
from gridrun.engines.tower.counts import chances_from_zero
from gridrun.engines.tower.pool import SAME_AMOUNT
from gridrun.engines.tower.smooth.band_claim import MOST_PANELS, BandClaim
from gridrun.engines.tower.smooth.panels import panels_up_to, parts_of_panels, restriction
from gridrun.model.frequency import Frequency
from gridrun.model.pricing.prices import Price

MOST_CLAIMS = 200  # a year in a layer

_NEGLIGIBLE = 1e-18  # of the chance of a claim to the layer
_ROUNDING = 1e-14  # of a claim's survival function


class _Survival(NamedTuple):
    values: np.ndarray  # of P(T > t), by panel and point
    errors: np.ndarray  # on each panel


class TotalOnPanels:
    """The sum of `frequency` such claims, in a layer with this limit."""

    def __init__(self, claim: BandClaim, frequency: Frequency, limit: float) -> None:
        self._claim, self._frequency, self._limit = claim, frequency, limit
        self._negligible = _NEGLIGIBLE * min(frequency.mean, 1)
        chances = chances_from_zero(frequency, self._negligible)
        self._more_than = np.cumsum(chances[:0:-1])[::-1]  # P(M > n)
        self._survivals: dict[int, _Survival] = {}  # by the number of panels

    def means(
        self, functions: Sequence[PiecewiseLinear], price: Price, end: float
    ) -> list[tuple[float, float]] | None:
        """Return the integral of f'(t) h(P(T > t)) for each f, and its error, or None if it is too long.

        Under a distortion h, no f may matter past `end`. Without one, the `end` need only be the last knot,
        since the integral of P(T > t) from there on is E T less that up to there.
        """
        if not 0 < end <= MOST_PANELS * self._limit:
            return None
        panel, limit = self._claim.panel, self._limit
        values, errors = self._survival(panels_up_to(end / limit))
        if price.distorts:
            chances = np.clip(values, 0, 1)
            values = price(chances)
            shifts = price(np.minimum(chances + errors[:, None], 1)) - values
            errors = np.abs(shifts) @ panel.weights + panel.roughness(values)

        def integral(low: float, high: float) -> tuple[float, float]:
            area = error = 0.0
            for number, start, stop in parts_of_panels(low / limit, high / limit):
                on_part = values[number] @ restriction(panel, start, stop)
                area += float(on_part @ panel.weights)
                error += float(errors[number]) * (stop - start)
            return limit * area, limit * error

        def mean_of(function: PiecewiseLinear) -> tuple[float, float]:
            mean = error = 0.0
            for low, high, slope in function.pieces:
                if not slope:
                    continue
                if high < math.inf or price.distorts:
                    area, area_error = integral(low, min(high, end))
                else:
                    before, area_error = integral(0.0, low)
                    area = self._mean - before
                    area_error += self._frequency.mean * limit * (self._claim.error + _ROUNDING)
                mean, error = mean + slope * area, error + abs(slope) * area_error
            return mean, error

        return [mean_of(function) for function in functions]

    def chance_of_passing(self, x: float, inclusive: bool, rounding: float) -> Chance:
        """Return P(T > x), or P(T >= x) if `inclusive`. An atom within `rounding` of x counts as on it."""
        if x == 0:
            return Chance(1.0 if inclusive else self._more_than[0])
        # The atoms lie between the panels. So the two chances differ only in the panel that is read.
        number = math.floor((x - rounding if inclusive else x + rounding) / self._limit)
        if not 0 <= number < MOST_PANELS or rounding > math.sqrt(SAME_AMOUNT) * self._limit:
            return UNKNOWN
        values, errors = self._survival(number + 1)
        place = np.array(x / self._limit - number)
        return Chance(float(self._claim.panel.interpolation(place) @ values[number]), float(errors[number]))

    @property
    def _mean(self) -> float:
        return self._frequency.mean * self._limit * float(self._claim.panel.weights @ self._claim.survival)

    def _survival(self, panels: int) -> _Survival:
        """Return P(T > t) on so many panels.

        An error in one claim's distribution matters only in a year whose other claims come within a limit of
        t. So on each panel it is weighed by the chance of reaching the one before.
        """
        if panels not in self._survivals:
            claim, count = self._claim, len(self._more_than)
            terms = claim.convolved(claim.survival, count, panels, _NEGLIGIBLE, with_full_claims=True)
            values = np.einsum("n,npu->pu", self._more_than[: len(terms)], terms)
            reaching = np.concatenate([[1.0, self._more_than[0]], np.abs(values[1:, 0])])[:panels]
            of_claims = (claim.error + _ROUNDING) * self._frequency.mean * reaching
            errors = of_claims + claim.panel.roughness(values) + self._negligible
            self._survivals[panels] = _Survival(values, errors)
        return self._survivals[panels]
