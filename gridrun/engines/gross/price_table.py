"""The distorted survival function h(S) of each row of a loss table, with the searches that prices need.

The reinsurer charges markup h(S(x)) dx for the slice of the loss at x, where the markup is 1 + gamma_re and
h is the price's distortion. The ends of the best treaty lie where a sum

    distorted_weight h(S) + plain_weight S

takes a given value. Such a sum is called a blend here, and the reinsurer's margin K = markup h(S) - S is one.
The quotient h(S) / S is called the loading. See "The model" and "The optimum" in the manual's Method.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import special

from gridrun.engines.gross.distortion import distorted_row
from gridrun.engines.gross.gross_loss import ORIGIN, Point
from gridrun.engines.gross.guide import Guide
from gridrun.engines.gross.table import LossTable, Position
from gridrun.model import polynomials
from gridrun.model.polynomials import ROUNDING, TINY
from gridrun.model.pricing.prices import Price

_LAST_GUIDED_LEVEL = 1e-12  # past this tail probability, the place of a layer's top hardly moves a ratio


class PriceTable:
    """A price table has a price for each row of `losses`, and lies on the same panels.

    Either all of its prices distort, or none does. If none does, h(S) is S, and the table has no integrals
    of its own.
    """

    def __init__(self, losses: LossTable, prices: Sequence[Price]):
        self.losses, self.prices, self.distorts = losses, prices, prices[0].distorts
        self.slope_at_zero = np.array([h.slope_at_zero for h in prices])
        self.relative_error = np.array([h.relative_error for h in prices])
        self.survival = losses.survival  # the coefficients of h(S) on each panel
        if self.distorts:
            self._tabulate_distortions()

    def _tabulate_distortions(self) -> None:
        losses = self.losses
        self.survival = np.zeros_like(losses.survival)
        self.limited_mean = np.zeros(len(losses.left))  # the integral of h(S) up to each panel's left end
        self._limited_mean_error = np.zeros(len(losses.left))
        for row, h in zip(range(len(losses.first)), self.prices, strict=True):
            panels, distorted = losses.panels_of(row), distorted_row(losses, row, h)
            self.survival[:, panels] = distorted.survival
            self.limited_mean[panels] = distorted.limited_mean
            self._limited_mean_error[panels] = distorted.limited_mean_error
        self._averaged = polynomials.averaged(self.survival)

    def limited_mean_at(self, point: Point) -> tuple[np.ndarray, np.ndarray]:
        """Return the integral of h(S) from zero to the point, and its error estimate."""
        if point is ORIGIN:
            return point.limited_mean, point.error
        within_panel = self.losses.integral_within(self._averaged, point.position)
        error = self._limited_mean_error.take(point.panel) * (point.x > 0)
        return self.limited_mean.take(point.panel) + within_panel, error

    # The distortion itself

    def distort(self, row: np.ndarray, s: np.ndarray) -> np.ndarray:
        """Return h(s), with the h of each row."""
        if not self.distorts:
            return s
        return self._for_each_price(row, s, lambda h, levels: h(levels))

    def dearest_level(self, row: np.ndarray, markup: np.ndarray) -> np.ndarray:
        """Return the survival probability s at which the margin markup h(s) - s is greatest."""
        if not self.distorts:
            return np.ones(row.shape)
        return self._for_each_price(row, markup, _dearest_level)

    def _for_each_price(
        self, row: np.ndarray, values: np.ndarray, function: Callable[[Price, np.ndarray], np.ndarray]
    ) -> np.ndarray:
        """Return function(h, value) with the h of each value's row, in one call for each distinct price."""
        number_of = {h: number for number, h in enumerate(dict.fromkeys(self.prices))}
        number_by_row = np.array([number_of[h] for h in self.prices])
        numbers, values = np.broadcast_arrays(number_by_row[row], values)
        result = np.empty(values.shape)
        for h, number in number_of.items():
            chosen = numbers == number
            result[chosen] = function(h, values[chosen])
        return result

    # Blends of h(S) and S

    def value_and_slope(
        self, position: Position, distorted_weight: Any, plain_weight: Any
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the blend at the position, and its slope per panel width."""
        blend = self._blend(position.panel, distorted_weight, plain_weight)
        return polynomials.value_and_slope(blend, position.u)

    def slope(self, position: Position, distorted_weight: Any, plain_weight: Any) -> np.ndarray:
        """Return the blend's slope per unit of money."""
        _, slope = self.value_and_slope(position, distorted_weight, plain_weight)
        return slope / np.maximum(self.losses.width.take(position.panel), TINY)

    def crossing(
        self,
        distorted_weight: Any,
        plain_weight: Any,
        value: Any,
        low: Position,
        high: Position,
        where: Any = True,
    ) -> Position:
        """Return the first position from `low` to `high` at which the blend reaches the value.

        The blend must cross the value at most once there, from below. If it never does, the result is
        `high`. Cells outside `where` are not searched, and get `low`.
        """
        arguments = (where, distorted_weight, plain_weight, value, *low, *high)
        shape = np.broadcast_shapes(*map(np.shape, arguments))
        if np.all(where):
            return self._crossing(distorted_weight, plain_weight, value, low, high, shape)

        result = low.map(lambda array: np.array(np.broadcast_to(array, shape)))
        if np.any(where):
            where = np.broadcast_to(where, shape)

            def chosen(array: Any) -> np.ndarray:
                return np.broadcast_to(array, shape)[where]

            result.panel[where], result.u[where] = self.crossing(
                chosen(distorted_weight),
                chosen(plain_weight),
                chosen(value),
                low.map(chosen),
                high.map(chosen),
            )
        return result

    def _crossing(
        self,
        distorted_weight: Any,
        plain_weight: Any,
        value: Any,
        low: Position,
        high: Position,
        shape: tuple[int, ...],
    ) -> Position:
        """Find the panel by a binary search for all cells at once, and then the root of its polynomial."""
        distorted_at_left, plain_at_left = self.survival[0], self.losses.survival[0]
        panel = np.array(np.broadcast_to(low.panel, shape))
        most_panels = int((high.panel - low.panel).max(initial=0))
        # Strides of ..., 4, 2, 1 panels are tried. A cell takes each one that leaves it short of the value.
        for power in reversed(range(most_panels.bit_length())):
            trial = np.minimum(panel + 2**power, high.panel)
            level = plain_at_left.take(trial)
            falls_short = distorted_weight * distorted_at_left.take(trial) + plain_weight * level < value
            # Far out, S can be a rounding error below zero, which would turn the comparison round.
            panel += (trial - panel) * (falls_short & (level > 0))
        excess = self._blend(panel, distorted_weight, plain_weight)
        excess[0] -= value
        least_u = np.where(panel == low.panel, low.u, 0.0)
        greatest_u = np.where(panel == high.panel, high.u, 1.0)
        return Position(panel, polynomials.first_crossing(excess, least_u, greatest_u))

    def _blend(self, panel: np.ndarray, distorted_weight: Any, plain_weight: Any) -> np.ndarray:
        """Return the coefficients of the blend on these panels."""
        shape = np.broadcast_shapes(panel.shape, np.shape(distorted_weight), np.shape(plain_weight))
        blend = np.empty((len(self.survival), *shape))
        for power, (distorted, plain) in enumerate(zip(self.survival, self.losses.survival, strict=True)):
            # Clipping is quicker than checking, and these are the table's own panels.
            np.multiply(distorted.take(panel, mode="clip"), distorted_weight, out=blend[power, ...])
            blend[power] += plain.take(panel, mode="clip") * plain_weight
        return blend

    # Approximate look-ups at the panels' left ends, with which the optimiser finds a treaty near the best

    @cached_property
    def rising_minus_distorted(self) -> np.ndarray:
        """The value of -h(S) at each panel's left end, as a key that never falls along a row."""
        return self.losses.running_maximum(-self.survival[0])

    @cached_property
    def rising_loading(self) -> np.ndarray:
        """The loading h(S) / S at each panel's left end, as a key that never falls along a row."""
        return self.losses.running_maximum(self.survival[0] / np.maximum(self.losses.survival[0], TINY))

    @cached_property
    def course_of_loading(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each panel: about the integral of S, the loading's rise, and its distance from a line."""
        at_left, plain = self.rising_loading, self.losses.survival
        rise = np.diff(at_left, append=at_left[-1])
        misfit = np.zeros_like(at_left)
        for u in (0.0, 0.5, 1.0):
            loading = polynomials.value(self.survival, u) / polynomials.value(plain, u)
            misfit = np.maximum(misfit, np.abs(at_left + u * rise - loading))
        return self.losses.width * np.abs(polynomials.value(plain, 0.5)), rise, misfit

    @cached_property
    def tangents(self) -> tuple[np.ndarray, np.ndarray]:
        """The intercept and the slope of the tangent to S as a function of h(S), at each panel's left end."""
        distorted, plain = self.survival, self.losses.survival
        slope = np.divide(plain[1], distorted[1], out=np.zeros_like(plain[1]), where=distorted[1] != 0)
        return plain[0] - slope * distorted[0], slope

    def panel_near_level(self, row: np.ndarray, level: np.ndarray) -> np.ndarray:
        """Return a panel at whose left end h(S) is about this level."""
        return self._guide_by_level.nearest(row, 1 - np.sqrt(level))

    def panel_near_loading(self, row: np.ndarray, loading: np.ndarray) -> np.ndarray:
        """Return a panel at whose left end h(S) / S is about this loading, or else one far in the tail."""
        return self._guide_by_loading.nearest(row, np.log(loading))

    @cached_property
    def _guide_by_level(self) -> Guide:
        root = np.sqrt(np.maximum(-self.rising_minus_distorted, 0))  # the root spreads out the low levels
        return Guide(self.losses, key=1 - root, highest=np.ones(len(self.prices)))

    @cached_property
    def _guide_by_loading(self) -> Guide:
        rows = np.arange(len(self.prices))
        last_loading = self.distort(rows, np.array(_LAST_GUIDED_LEVEL)) / _LAST_GUIDED_LEVEL
        key = np.log(np.maximum(self.rising_loading, 1))
        return Guide(self.losses, key, highest=np.log(last_loading) + ROUNDING)


def _dearest_level(h: Price, markup: np.ndarray) -> np.ndarray:
    """Return the s at which markup h'(s) = 1, or 1 if the slope of h never falls that far.

    As h is concave, the margin markup h(s) - s is greatest there.
    """
    log_slope, logit = _slopes(h)
    return special.expit(np.interp(np.log(markup), -log_slope, logit, right=np.inf))


@lru_cache(maxsize=256)
def _slopes(h: Price) -> tuple[np.ndarray, np.ndarray]:
    """Return log h'(s) and the logit of s, from below any epsilon to where differences of s lose digits."""
    s = special.expit(np.linspace(-40, 20, 6001))
    slope = np.maximum(np.diff(h(s)) / np.diff(s), TINY)
    return np.minimum.accumulate(np.log(slope)), special.logit((s[1:] + s[:-1]) / 2)
