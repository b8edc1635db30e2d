"""The year's total T to a limited layer, from year loss tables and from claims that come at a rate.

The parts are independent, so the transform of T is the product of theirs. Each amount is shared between the
two nearest points of a lattice that holds the whole range of T, with the limit on a point.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import fft, special

from gridrun.engines.tower.bounds import range_of_sum
from gridrun.engines.tower.lattice import linear_masses
from gridrun.model.polynomials import ROUNDING
from gridrun.model.portfolio import Portfolio
from gridrun.model.pricing.prices import Price
from gridrun.model.severity.in_layer import in_layer
from gridrun.model.years import Atoms

# A distortion magnifies the sharing of an atom, by an amount that falls only as the step does. So many points
# keep that under a relative 1e-5, even where one year of a table is all that reaches the layer.
_POINTS = 2**19
_NEGLIGIBLE = 1e-18


class MixedTotal:
    def __init__(
        self, tables: Sequence[Atoms], pooled: Portfolio | None, retention: float, limit: float
    ) -> None:
        greatest = sum(float(table.amounts.max()) for table in tables)
        if pooled is not None:
            claims = in_layer(pooled.severity, retention, limit)
            frequency = pooled.frequency._replace(mean=pooled.frequency.mean * claims.reached)
            greatest += max(range_of_sum(frequency, *claims.all_nodes, _NEGLIGIBLE)[1], claims.largest)
        step = 1.01 * greatest / _POINTS
        if step < limit < greatest:
            step = limit / math.floor(limit / step)

        # Each part gives its transform less 1, which keeps the digits of a small chance of any loss.
        less_one = np.zeros(_POINTS // 2 + 1, complex)
        for table in tables:
            is_loss = table.amounts > 0
            part = _transform_less_one(table.amounts[is_loss] / step, table.chances[is_loss])
            less_one += part + less_one * part
        if pooled is not None:
            cuts = np.arange(0, claims.largest, step)
            sizes, weights = claims.nodes_between(0.0, math.inf, cuts)
            part = special.expm1(frequency.log_transform(_transform_less_one(sizes / step, weights)))
            less_one += part + less_one * part
        masses = fft.irfft(less_one, _POINTS)
        survival = np.cumsum(masses[:0:-1])[::-1]  # the mean of P(T > t) over each step
        noise = 64 * ROUNDING * survival[0]
        self._step, self._survival = step, np.minimum(survival[: np.argmax(survival <= noise) or None], 1)

    def integral(self, low: float, high: float, price: Price) -> tuple[float, float]:
        """Return the integral of h(P(T > t)) from low to high. Its error is given as 0, unestimated."""
        start, end = (min(amount / self._step, len(self._survival)) for amount in (low, high))
        first, last = math.floor(start), math.ceil(end)
        if first == last:
            return 0.0, 0.0
        heights = price(self._survival[first:last])
        area = heights.sum() - heights[0] * (start - first) - heights[-1] * (last - end)
        return float(area) * self._step, 0.0


def _transform_less_one(positions: np.ndarray, weights: np.ndarray) -> np.ndarray:
    masses = linear_masses(positions, weights, _POINTS)
    masses[0] = -masses[1:].sum()
    return fft.rfft(masses)
