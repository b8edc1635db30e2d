"""The distorted survival function h(S) of each row of a loss table, and its integrals."""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import special

from gridrun.engines.gross.gross_loss import ORIGIN, Point
from gridrun.engines.gross.guide import Guide
from gridrun.engines.gross.table import LossTable, Position, running_total
from gridrun.model import polynomials
from gridrun.model.polynomials import ROUNDING, TINY
from gridrun.model.pricing.prices import Price

_ROUNDINGS = 32  # those of a running sum over a thousand panels
_MOST_LOADING = 100  # a local error of the table counts at most this many times in a price
_FAR_OUT = 1e-12  # a chance past which the place of a top hardly moves a ratio
_PANELS_BACK = np.array([400, 200, 0])  # where the tail's power is read, in a row of _LONG_ROW panels or more
_LONG_ROW = 1600
_DRIFT_TO_COME = 100  # a tail's power is assumed to change at most this many times as much again


class PriceTable:
    """It lies on the same panels as `losses`. Either all of its prices distort, or none does."""

    def __init__(self, losses: LossTable, prices: Sequence[Price]):
        self.losses, self.prices, self.distorts = losses, prices, prices[0].distorts
        self.survival = losses.survival  # h(S), as polynomials
        self.slope_at_zero = np.array([h.slope_at_zero for h in prices])
        self.relative_error = np.array([h.relative_error for h in prices])
        if self.distorts:
            self._distort()

    def limited_mean_at(self, point: Point) -> tuple[np.ndarray, np.ndarray]:
        """The integral of h(S) from zero to the point, and its error."""
        if point is ORIGIN:
            return point.limited_mean, point.error
        within = self.losses.integral_within(self._averaged, point.position)
        return self.limited_mean.take(point.panel) + within, self._error.take(point.panel) * (point.x > 0)

    def distort(self, row: np.ndarray, s: np.ndarray) -> np.ndarray:
        return self._by_price(row, s, lambda h, part: h(part)) if self.distorts else s

    def dearest_level(self, row: np.ndarray, markup: np.ndarray) -> np.ndarray:
        """The survival probability at which markup h(s) - s is greatest."""
        return self._by_price(row, markup, _dearest_level) if self.distorts else np.ones(row.shape)

    def slope(self, position: Position, distorted: Any, plain: Any) -> np.ndarray:
        """The derivative in x of distorted h(S) + plain S."""
        slope = self.value_and_slope(position, distorted, plain)[1]
        return slope / np.maximum(self.losses.width.take(position.panel), TINY)

    def value_and_slope(
        self, position: Position, distorted: Any, plain: Any
    ) -> tuple[np.ndarray, np.ndarray]:
        """Of distorted h(S) + plain S, with the slope per panel width."""
        return polynomials.value_and_slope(self._blend(position.panel, distorted, plain), position.u)

    @cached_property
    def rising_minus_survival(self) -> np.ndarray:
        return self.losses.rising(-self.survival[0])

    @cached_property
    def rising_loading(self) -> np.ndarray:
        """h(S) / S where each panel starts."""
        return self.losses.rising(self.survival[0] / np.maximum(self.losses.survival[0], TINY))

    @cached_property
    def course_of_loading(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """On each panel: about the integral of S, the rise of h(S) / S, and how far that is from a line."""
        start, plain = self.rising_loading, self.losses.survival
        rise, misfit = np.diff(start, append=start[-1]), np.zeros_like(start)
        for u in (0.0, 0.5, 1.0):
            loading = polynomials.value(self.survival, u) / polynomials.value(plain, u)
            misfit = np.maximum(misfit, np.abs(start + u * rise - loading))
        return self.losses.width * np.abs(polynomials.value(plain, 0.5)), rise, misfit

    def node_at_level(self, row: np.ndarray, level: np.ndarray) -> np.ndarray:
        """A panel at whose start h(S) is about that."""
        return self._by_level.nearest(row, 1 - np.sqrt(level))

    def node_at_loading(self, row: np.ndarray, loading: np.ndarray) -> np.ndarray:
        """A panel at whose start h(S) / S is about that, or else one far out in the tail."""
        return self._by_loading.nearest(row, np.log(loading))

    @cached_property
    def _by_level(self) -> Guide:
        root = np.sqrt(np.maximum(-self.rising_minus_survival, 0))  # it spreads out the low levels
        return Guide(self.losses, 1 - root, np.ones(len(self.prices)))

    @cached_property
    def _by_loading(self) -> Guide:
        far_out = self.distort(np.arange(len(self.prices)), np.array(_FAR_OUT)) / _FAR_OUT
        return Guide(self.losses, np.log(np.maximum(self.rising_loading, 1)), np.log(far_out) + ROUNDING)

    @cached_property
    def tangents(self) -> tuple[np.ndarray, np.ndarray]:
        """The intercept and the slope of S against h(S), where each panel starts."""
        distorted, plain = self.survival, self.losses.survival
        slope = np.divide(plain[1], distorted[1], out=np.zeros_like(plain[1]), where=distorted[1] != 0)
        return plain[0] - slope * distorted[0], slope

    def crossing(
        self, distorted: Any, plain: Any, target: Any, low: Position, high: Position, where: Any = True
    ) -> Position:
        """The first position from `low` to `high` where distorted h(S) + plain S, which rises, is `target`.

        Cells outside `where` get `low`.
        """
        arguments = (distorted, plain, target, *low, *high)
        shape = np.broadcast_shapes(np.shape(where), *map(np.shape, arguments))
        if not np.all(where):
            result = low.map(lambda part: np.array(np.broadcast_to(part, shape)))
            if np.any(where):
                where = np.broadcast_to(where, shape)
                a, b, c, *ends = (np.broadcast_to(argument, shape)[where] for argument in arguments)
                found = self.crossing(a, b, c, Position(*ends[:2]), Position(*ends[2:]))
                result.panel[where], result.u[where] = found
            return result
        panel = np.array(np.broadcast_to(low.panel, shape))
        distorted_start, plain_start = self.survival[0], self.losses.survival[0]
        for power in range(int((high.panel - low.panel).max(initial=0)).bit_length() - 1, -1, -1):
            trial = np.minimum(panel + (1 << power), high.panel)
            level = plain_start.take(trial)
            # Far out S can be rounding error below zero, which would turn the comparison round.
            before = (distorted * distorted_start.take(trial) + plain * level < target) & (level > 0)
            panel += (trial - panel) * before
        excess = self._blend(panel, distorted, plain)
        excess[0] -= target
        bounds = np.where(panel == low.panel, low.u, 0.0), np.where(panel == high.panel, high.u, 1.0)
        return Position(panel, polynomials.first_crossing(excess, *bounds))

    def _by_price(self, row: np.ndarray, values: np.ndarray, function: Callable[..., Any]) -> np.ndarray:
        number = {h: index for index, h in enumerate(dict.fromkeys(self.prices))}
        which, values = np.broadcast_arrays(np.array([number[h] for h in self.prices])[row], values)
        result = np.empty(values.shape)
        for h, index in number.items():
            chosen = which == index
            result[chosen] = function(h, values[chosen])
        return result

    def _blend(self, panel: np.ndarray, distorted: Any, plain: Any) -> np.ndarray:
        shape = np.broadcast_shapes(panel.shape, np.shape(distorted), np.shape(plain))
        blend = np.empty((len(self.survival), *shape))
        for power, (ours, theirs) in enumerate(zip(self.survival, self.losses.survival, strict=True)):
            # Clipping is quicker than checking, and these are the table's own panels.
            np.multiply(ours.take(panel, mode="clip"), distorted, out=blend[power, ...])
            blend[power] += theirs.take(panel, mode="clip") * plain
        return blend

    def _distort(self) -> None:
        losses = self.losses
        self.survival = np.zeros_like(losses.survival)
        self.limited_mean, self._error = np.zeros((2, len(losses.left)))
        for row, (run, h) in enumerate(zip(losses.runs(), self.prices, strict=True)):
            distorted, error = _distorted(h, losses.survival[:, run], losses.error[run])
            total = running_total(losses.width[run] * polynomials.averaged(distorted).sum(axis=0))
            loading = np.minimum(distorted[0] / np.maximum(losses.survival[0, run], TINY), _MOST_LOADING)
            total_error = np.cumsum(error * losses.width[run]) + loading * losses.local_error[run]
            total_error += _ROUNDINGS * ROUNDING * total
            if losses.observed[row]:
                total_error += _bias_of_smoothing(h, losses.survival[:, run], losses.quantile_error[run])
            beyond, beyond_error = _beyond_the_table(losses, row, h, distorted[0])
            total[-1] += beyond
            total_error[-1] += beyond_error
            # A loss between the end of the table and infinity is valued at the end.
            total_error[-2] += beyond + beyond_error
            self.survival[:, run], self.limited_mean[run], self._error[run] = distorted, total, total_error
        self._averaged = polynomials.averaged(self.survival)


def _distorted(h: Price, survival: np.ndarray, error: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """h(S) as polynomials of the same degree, and its error."""

    def at(u: float, shift: Any = 0.0) -> np.ndarray:
        return h(np.clip(polynomials.value(survival, np.full(len(error), u)) + shift, 0, 1))

    if len(survival) == 1:
        distorted = at(0)[None]
    elif len(survival) == 2:
        distorted = np.stack([at(0), at(1) - at(0)])
    else:
        distorted = polynomials.fit(np.stack([at(u) for u in polynomials.NODES]))
    middle = at(0.5)
    misfit = np.abs(polynomials.value(distorted, np.full(len(error), 0.5)) - middle)
    own_error = h.relative_error * middle * (survival[0] < 1)  # h(1) = 1 is exact
    return distorted, misfit + own_error + np.abs(at(0.5, error) - middle)


def _bias_of_smoothing(h: Price, survival: np.ndarray, moved: np.ndarray) -> np.ndarray:
    """What smoothed steps add to the integral of h(S). As h is concave, their errors do not cancel."""
    after, ends = np.clip(survival[0], 0, 1), np.clip(survival.sum(axis=0), 0, 1)
    before = np.append(after[0], ends[:-1])
    gap = np.abs(h((before + after) / 2) - (h(before) + h(after)) / 2)
    return np.cumsum(gap * np.where(moved < np.inf, moved, 0))


def _beyond_the_table(losses: LossTable, row: int, h: Price, distorted: np.ndarray) -> tuple[float, float]:
    """The integral of h(S) from the end of a row to infinity, and its error."""
    end = losses.end[row]
    last, complete = losses.survival[0, end], losses.quantile_error[end] == 0
    if h.power_at_zero * losses.tail_index[row] <= 1:
        return np.inf, 0.0
    if last == 0 and complete:
        return 0.0, 0.0
    if h.slope_at_zero < np.inf:
        # h lies between its tangent at zero and its chord to the end of the table.
        rest = abs(losses.mean[row] - losses.limited_mean[end])
        chord = distorted[-2] / last if last > 0 else h.slope_at_zero
        error = abs(h.slope_at_zero - chord) * rest + h.slope_at_zero * losses.limited_mean_error[end - 1]
        return h.slope_at_zero * rest, error
    if not complete:
        return 0.0, np.inf
    # Carry on with the last power law. How much that power was still changing gives the error.
    back = (_PANELS_BACK * min(1, (end - losses.first[row]) / _LONG_ROW)).astype(np.intp)
    distance = losses.left[end - back] - losses.mean[row]
    with np.errstate(divide="ignore", invalid="ignore"):
        earlier, power = -np.diff(np.log(distorted[-2 - back])) / np.diff(np.log(distance))
    if not power > 1:
        return 0.0, np.inf
    rest = distorted[-2] * distance[-1] / (power - 1)
    return rest, rest * min(1, _DRIFT_TO_COME * abs(power - earlier) / (power - 1))


def _dearest_level(h: Price, markup: np.ndarray) -> np.ndarray:
    log_slope, logit = _slopes(h)
    return special.expit(np.interp(np.log(markup), -log_slope, logit, right=np.inf))


@lru_cache(maxsize=256)
def _slopes(h: Price) -> tuple[np.ndarray, np.ndarray]:
    """log h'(s) and the logit of s, from below any epsilon up to where differences of s run out of digits."""
    s = special.expit(np.linspace(-40, 20, 6001))
    slope = np.maximum(np.diff(h(s)) / np.diff(s), TINY)
    return np.minimum.accumulate(np.log(slope)), special.logit((s[1:] + s[:-1]) / 2)
