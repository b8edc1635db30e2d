"""Loss distributions together with the shape of their price: all that a contract is judged on."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gridrun.reinsurance import polynomials
from gridrun.reinsurance.distribution.table import Place, Table, running_total
from gridrun.reinsurance.prices import Distortion, dearest_level

_ROUNDINGS = 32  # those of a running sum over a thousand panels


class Point(NamedTuple):
    """A loss x, and the integrals from zero to it."""

    x: np.ndarray
    area: np.ndarray  # of S: E min(X, x)
    priced_area: np.ndarray  # of h(S)
    error: np.ndarray  # of `area`
    priced_error: np.ndarray

    def unless(self, condition: np.ndarray, other: "Point") -> "Point":
        if not condition.any():
            return self
        if self.priced_area is self.area:
            x, area, error = (np.where(condition, other[k], self[k]) for k in (0, 1, 3))
            return Point(x, area, area, error, error)
        return Point(*(np.where(condition, theirs, ours) for ours, theirs in zip(self, other, strict=True)))


_ZERO = np.zeros(())
ORIGIN = Point(_ZERO, _ZERO, _ZERO, _ZERO, _ZERO)


class Book:
    """A table, and a distortion for each of its rows; none for a fixed loading."""

    def __init__(self, table: Table, distortions: Sequence[Distortion] = (), replicas: Sequence["Book"] = ()):
        self.table = table
        self.distortions = distortions
        self.replicas = replicas  # independent smaller samples, if the table was simulated
        self.priced = table.survival  # h(S), as polynomials
        self.slope_at_zero = np.array([h.slope_at_zero for h in distortions] or [1.0] * len(table.first))
        if distortions:
            self._distort()

    def point(self, place: Place) -> Point:
        table, (panel, u) = self.table, place
        distance = table.width.take(panel) * u
        area = table.area.take(panel) + distance * polynomials.value(
            self._mean_survival.take(panel, axis=1), u
        )
        x, error = table.left.take(panel) + distance, table.area_error.take(panel)
        if not self.distortions:
            return Point(x, area, area, error, error)
        priced = distance * polynomials.value(self._mean_priced.take(panel, axis=1), u)
        return Point(x, area, self._priced_area.take(panel) + priced, error, self._priced_error.take(panel))

    def point_at(self, row: np.ndarray, x: np.ndarray) -> Point:
        return self.point(self.table.locate(row, x))._replace(x=x)

    def infinity(self, row: np.ndarray) -> Point:
        return self.point(Place(self.table.end[row] + 1, np.zeros(row.shape)))

    def survival(self, place: Place) -> np.ndarray:
        return polynomials.value(self.table.survival.take(place.panel, axis=1), place.u)

    def survival_with_error(self, row: np.ndarray, place: Place) -> tuple[np.ndarray, np.ndarray]:
        table, survival = self.table, np.clip(self.survival(place), 0, 1)
        # Past the end of the table, all that is known is that the survival function has fallen further.
        return survival, table.error.take(place.panel) + survival * (place.panel == table.end[row])

    def blend(self, place: Place, priced: Any, plain: Any) -> tuple[np.ndarray, np.ndarray]:
        """priced h(S) + plain S, and its derivative in x."""
        value, slope = polynomials.value_and_slope(self._blend(place.panel, priced, plain), place.u)
        return value, slope / np.maximum(self.table.width.take(place.panel), 1e-300)

    def crossing(
        self, priced: Any, plain: Any, target: Any, low: Place, high: Place, where: Any = True
    ) -> Place:
        """The first place from `low` to `high` where priced h(S) + plain S, which rises, reaches `target`.

        Cells outside `where` get `low`.
        """
        arguments = (priced, plain, target, *low, *high)
        shape = np.broadcast_shapes(np.shape(where), *map(np.shape, arguments))
        if not np.all(where):
            result = Place(
                np.array(np.broadcast_to(low.panel, shape)), np.array(np.broadcast_to(low.u, shape))
            )
            if np.any(where):
                where = np.broadcast_to(where, shape)
                a, b, c, *ends = (np.broadcast_to(argument, shape)[where] for argument in arguments)
                result.panel[where], result.u[where] = self.crossing(
                    a, b, c, Place(*ends[:2]), Place(*ends[2:])
                )
            return result
        panel = np.array(np.broadcast_to(low.panel, shape))
        priced_start, plain_start = self.priced[0], self.table.survival[0]
        for power in range(int((high.panel - low.panel).max(initial=0)).bit_length() - 1, -1, -1):
            trial = np.minimum(panel + (1 << power), high.panel)
            before = priced * priced_start.take(trial) + plain * plain_start.take(trial) < target
            panel += (trial - panel) * before
        excess = self._blend(panel, priced, plain)
        excess[0] -= target
        bounds = np.where(panel == low.panel, low.u, 0.0), np.where(panel == high.panel, high.u, 1.0)
        return Place(panel, polynomials.first_crossing(excess, *bounds))

    def distort(self, row: np.ndarray, s: np.ndarray) -> np.ndarray:
        return self._by_distortion(row, s, lambda h, part: h(part)) if self.distortions else s

    def dearest_level(self, row: np.ndarray, markup: np.ndarray) -> np.ndarray:
        return self._by_distortion(row, markup, dearest_level) if self.distortions else np.ones(row.shape)

    def _by_distortion(self, row: np.ndarray, values: np.ndarray, function: Any) -> np.ndarray:
        number = {h: index for index, h in enumerate(dict.fromkeys(self.distortions))}
        which, values = np.broadcast_arrays(np.array([number[h] for h in self.distortions])[row], values)
        result = np.empty(values.shape)
        for h, index in number.items():
            chosen = which == index
            result[chosen] = function(h, values[chosen])
        return result

    def _blend(self, panel: np.ndarray, priced: Any, plain: Any) -> np.ndarray:
        panel = np.broadcast_to(panel, np.broadcast_shapes(panel.shape, np.shape(priced), np.shape(plain)))
        return priced * self.priced.take(panel, axis=1) + plain * self.table.survival.take(panel, axis=1)

    @cached_property
    def _mean_survival(self) -> np.ndarray:
        return polynomials.averaged(self.table.survival)

    def _distort(self) -> None:
        table = self.table
        self.priced = np.zeros_like(table.survival)
        self._priced_area, self._priced_error = np.zeros((2, len(table.left)))
        for row, (run, h) in enumerate(zip(table.runs(), self.distortions, strict=True)):
            priced, error = _distorted(h, table.survival[:, run], table.error[run])
            area = running_total(table.width[run] * polynomials.averaged(priced).sum(axis=0))
            loading = np.minimum(priced[0] / np.maximum(table.survival[0, run], 1e-300), 100)
            area_error = np.cumsum(error * table.width[run]) + loading * table.wobble[run]
            area_error += _ROUNDINGS * 2.0**-52 * area
            beyond, beyond_error = _beyond_the_table(table, row, h, priced[0])
            area[-1] += beyond
            area_error[-1] += beyond_error
            # A loss between the end of the table and infinity is valued at the end.
            area_error[-2] += beyond + beyond_error
            self.priced[:, run], self._priced_area[run], self._priced_error[run] = priced, area, area_error
        self._mean_priced = polynomials.averaged(self.priced)


def _distorted(h: Distortion, survival: np.ndarray, error: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """h(S) as polynomials of the same degree, and its error."""

    def at(u: float, shift: Any = 0.0) -> np.ndarray:
        return h(np.clip(polynomials.value(survival, np.full(len(error), u)) + shift, 0, 1))

    if len(survival) == 1:
        priced = at(0)[None]
    elif len(survival) == 2:
        priced = np.stack([at(0), at(1) - at(0)])
    else:
        priced = polynomials.fit(np.stack([at(u) for u in polynomials.NODES]))
    middle = at(0.5)
    misfit = np.abs(polynomials.value(priced, np.full(len(error), 0.5)) - middle)
    own_error = h.relative_error * middle * (survival[0] < 1)  # h(1) = 1 is exact
    return priced, misfit + own_error + np.abs(at(0.5, error) - middle)


def _beyond_the_table(table: Table, row: int, h: Distortion, priced: np.ndarray) -> tuple[float, float]:
    """The integral of h(S) from the end of a row to infinity, and its error."""
    end = table.end[row]
    if h.power_at_zero * table.tail_index[row] <= 1:
        return np.inf, 0.0
    if table.survival[0, end] == 0 and table.slack[end] == 0:
        return 0.0, 0.0
    if h.slope_at_zero < np.inf:
        # h lies between its tangent at zero and its chord to the end of the table.
        rest = abs(table.mean[row] - table.area[end])
        chord = priced[-2] / table.survival[0, end] if table.survival[0, end] > 0 else h.slope_at_zero
        error = abs(h.slope_at_zero - chord) * rest + h.slope_at_zero * table.area_error[end - 1]
        return h.slope_at_zero * rest, error
    if table.slack[end] > 0:
        return 0.0, np.inf
    # Carry on with the last power law. How much that power was still changing gives the error.
    back = np.array([400, 200, 0]) * min(1, (end - table.first[row]) / 1600)
    index = back.astype(np.intp)
    distance = table.left[end - index] - table.mean[row]
    with np.errstate(divide="ignore", invalid="ignore"):
        earlier, power = -np.diff(np.log(priced[-2 - index])) / np.diff(np.log(distance))
    if not power > 1:
        return 0.0, np.inf
    rest = priced[-2] * distance[-1] / (power - 1)
    return rest, rest * min(1, 100 * abs(power - earlier) / (power - 1))
