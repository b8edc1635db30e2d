"""The year's total loss T to one layer, on claims that come at a rate."""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache, partial

import numpy as np
from scipy import fft, special

from gridrun.contracts.piecewise import PiecewiseLinear
from gridrun.engines.tower import tabulated
from gridrun.engines.tower.bounds import range_of_sum
from gridrun.engines.tower.lattice import linear_masses
from gridrun.engines.tower.passing import chance_of_passing
from gridrun.engines.tower.retained import NOTHING_KEPT, Band, Retained
from gridrun.engines.tower.staircase import Staircase, listed
from gridrun.model.polynomials import ROUNDING
from gridrun.model.portfolio import Portfolio
from gridrun.model.pricing.prices import Price
from gridrun.model.severity.in_layer import in_layer

_NEGLIGIBLE = 1e-18  # of the chance of a claim: past this the lattice would show only rounding
_UNREACHED = 1e-60  # the share of claims under which a severity's quadrature has too little left of its tail
_STEPS_A_CLAIM = 8  # on the coarsest lattice, in a typical claim to the layer
_MOST_POINTS = 2**19  # some tens of milliseconds; past it the tables do better
_LEAST_HALVINGS = 2  # of the first step: one to extrapolate, and one to check that
_OFTEN_USED = 2**14  # what depends only on the size of a shorter lattice is kept
_FOR_AN_EXACT_LATTICE = 32  # which leaves room to halve the step four times
# Atoms, and to a lesser degree knots, between the points spoil the extrapolation, and two results may then
# agree by chance. So this share of the last step's change counts as error too.
_IRREGULAR, _NEARLY_REGULAR = 1 / 30, 1 / 1000
_FIRST_ORDER = 1.0  # a distortion errs at each such atom in proportion to the step, not to its square


class LayerTotal:
    """On a lattice with a point on each multiple of the limit, extrapolated to a step of zero."""

    def __init__(self, portfolio: Portfolio, retention: float, limit: float, tolerance: float) -> None:
        self.claims, self.tolerance = in_layer(portfolio.severity, retention, limit), tolerance
        self.frequency = portfolio.frequency._replace(mean=portfolio.frequency.mean * self.claims.reached)
        self.portfolio = Portfolio(self.claims, self.frequency)
        self._gross, self.is_unreached = portfolio, self.claims.reached < _UNREACHED
        self._means: dict[tuple[tuple[PiecewiseLinear, ...], Price], list[tuple[float, float]]] = {}

    @cached_property
    def range(self) -> tuple[float, float]:
        if self.claims.largest == math.inf:
            return 0.0, math.inf
        chance = _NEGLIGIBLE * min(self.frequency.mean, 1)
        return range_of_sum(self.frequency, *self.claims.all_nodes, chance)

    @cached_property
    def _first_step(self) -> float:
        largest = self.claims.largest
        typical = max(float(self.claims.isf(0.5)), self.claims.mean / 4)
        if largest == math.inf:
            return 0.0
        step, span = largest / math.ceil(_STEPS_A_CLAIM * max(largest / typical, 2)), self.claims.span
        # If it is not too dear, every claim is on a point, and then the lattice is exact.
        on_points = self.claims.atomic and self.range[1] < span * _MOST_POINTS / _FOR_AN_EXACT_LATTICE
        return span / math.ceil(span / step) if on_points else step

    @cached_property
    def _staircase(self) -> Staircase | None:
        if not self.claims.atomic:
            return None
        sizes, shares = self.claims.all_nodes
        return listed(self.frequency, sizes[None], shares, lambda totals: totals[0])

    def _fits(self, halvings: int) -> bool:
        return self.range[1] * 2**halvings < _MOST_POINTS * self._first_step

    def means(self, ramps: tuple[PiecewiseLinear, ...], price: Price) -> list[tuple[float, float]]:
        """The mean of each function of T under the price's distortion, and its error."""
        if (ramps, price) not in self._means:
            self._means[ramps, price] = self._found(ramps, price)
        return self._means[ramps, price]

    def _found(self, ramps: tuple[PiecewiseLinear, ...], price: Price) -> list[tuple[float, float]]:
        (low, high), mean = self.range, self.frequency.mean * self.claims.mean
        inner = [knot for ramp in ramps for knot in ramp.knots if low < knot < high]
        if not inner and (
            not price.distorts
            or (not any(ramp(high) > ramp(low) for ramp in ramps if high < math.inf) and high < math.inf)
        ):
            return [(float(ramp(mean)), 0.0) for ramp in ramps]
        if self._staircase:
            return [by_pieces(ramp, price, self._staircase.integral) for ramp in ramps]
        last = max(ramp.knots[-1] for ramp in ramps)
        if not price.distorts and last < self.claims.largest / 2:
            # No claim counts for more than the last knot in E min(T, knot), so shorter claims give that.
            shorter = LayerTotal(self._gross, self.claims.retention, last, self.tolerance)
            level = tuple(
                PiecewiseLinear(ramp.knots, tuple(s - ramp.slopes[-1] for s in ramp.slopes)) for ramp in ramps
            )
            return [
                (value + ramp.slopes[-1] * mean, error)
                for ramp, (value, error) in zip(ramps, shorter.means(level, price), strict=True)
            ]
        if not self._fits(_LEAST_HALVINGS):
            return [by_pieces(ramp, price, partial(tabulated.integral, self.portfolio)) for ramp in ramps]
        irregular = _IRREGULAR if self.claims.base.rough else _NEARLY_REGULAR
        if price.distorts and self.claims.observed:
            irregular = _FIRST_ORDER
        values = [self._on_lattice(ramps, price, halvings) for halvings in range(_LEAST_HALVINGS)]
        while True:
            values.append(self._on_lattice(ramps, price, len(values)))
            coarse, middle, fine = (each[0] for each in values[-3:])
            best = fine + (fine - middle) / 3
            change = np.abs(best - middle - (middle - coarse) / 3) + np.abs(fine - middle) * irregular
            noise = values[-1][1]
            if (change <= self.tolerance * np.abs(best) + noise).all() or not self._fits(len(values)):
                return list(zip(best.tolist(), (change + noise).tolist(), strict=True))

    def _of_one_claim(self, halvings: int) -> np.ndarray:
        """The mean of its survival function over each step. The lattices that are always needed share it."""
        if halvings < _LEAST_HALVINGS:
            return self._on_least_halved.reshape(-1, 2 ** (_LEAST_HALVINGS - halvings)).mean(axis=1)
        return self._on_least_halved if halvings == _LEAST_HALVINGS else self._by_quadrature(halvings)

    @cached_property
    def _on_least_halved(self) -> np.ndarray:
        return self._by_quadrature(_LEAST_HALVINGS)

    def _by_quadrature(self, halvings: int) -> np.ndarray:
        step, count = (
            self._first_step / 2**halvings,
            round(self.claims.largest / self._first_step) * 2**halvings + 1,
        )
        y, weight = self.claims.nodes_between(0.0, math.inf, step * np.arange(count))
        return np.cumsum(linear_masses(y / step, weight, count)[:0:-1])[::-1]

    def _survival(self, halvings: int) -> tuple[float, np.ndarray]:
        """The step, and the mean of S over each."""
        step = self._first_step / 2**halvings
        above = self._of_one_claim(halvings)
        size = _rounded_up(max(math.ceil(1.1 * self.range[1] / step), len(above) + 1))
        fall = _falls(size) if size < _OFTEN_USED else _falls.__wrapped__(size)
        transform = fft.rfft(above, size)
        exponent = self.frequency.log_transform(fall * transform[1:])
        transform[1:] = special.expm1(exponent) / fall
        transform[0] *= self.frequency.mean
        return step, np.clip(fft.irfft(transform, size), 0, 1)

    def _on_lattice(self, ramps: tuple[PiecewiseLinear, ...], price: Price, halvings: int) -> np.ndarray:
        """The means, and what rounding in the far tail may do to them."""
        step, survival = self._survival(halvings)
        noise = 8 * ROUNDING * survival[0] * max(self.frequency.mean, 1) ** 0.5
        survival = np.where(survival > noise, survival, 0)
        heights = price(survival)
        errors = price(np.minimum(survival + noise, 1)) - heights
        result = np.zeros((2, len(ramps)))
        for column, ramp in enumerate(ramps):
            for start, end, slope in ramp.pieces:
                if slope:
                    result[:, column] += [
                        factor * step * _between(each, start / step, end / step)
                        for factor, each in ((slope, heights), (abs(slope), errors))
                    ]
        return result

    def survival(self, x: float, *, inclusive: bool = False) -> float:
        """P(T > x), or P(T >= x)."""
        if x == math.inf:
            return 0.0
        retention, top = self.claims.retention, self.claims.retention + self.claims.limit
        outside = Band(0.0, retention, NOTHING_KEPT), Band(top, math.inf, NOTHING_KEPT)
        return chance_of_passing((Retained(self._gross, outside),), x, inclusive)


def _rounded_up(size: int) -> int:
    """To one of five sizes an octave, all of them quick to transform, so that the same ones recur."""
    unit = 1 << max(size.bit_length() - 4, 0)
    return unit * next(factor for factor in (8, 9, 10, 12, 15, 16) if unit * factor >= size)


@lru_cache(maxsize=64)
def _falls(size: int) -> np.ndarray:
    return special.expm1(-2j * np.pi * np.arange(1, size // 2 + 1) / size)


def by_pieces(
    ramp: PiecewiseLinear, price: Price, integral: Callable[..., tuple[float, float]]
) -> tuple[float, float]:
    parts = [
        np.multiply(integral(start, end, price), [slope, abs(slope)])
        for start, end, slope in ramp.pieces
        if slope
    ]
    value, error = sum(parts, np.zeros(2)).tolist()
    return value, error


def _between(means: np.ndarray, start: float, end: float) -> float:
    """The integral of a function that has these means over unit steps."""
    start, end = min(start, len(means) - 2), min(end, len(means) - 2)

    def part(x: float) -> float:
        i = int(x)
        # The gentler of the two slopes does not straddle a jump.
        slope = min(means[i + 1] - means[i], means[i] - means[max(i - 1, 0)] if i else math.inf, key=abs)
        return (x - i) * (means[i] - slope * (1 - x + i) / 2)

    return float(means[int(start) : int(end)].sum() + part(end) - part(start))


layer_total = lru_cache(maxsize=32)(LayerTotal)
