"""Means of functions of a layer's yearly total T, from lattices whose step is halved until they agree.

Each claim is shared between the two nearest points, and the limit lies on a point. The error of a mean then
falls as the square of the step, so two lattices can be extrapolated to a step of zero. These lattices hold
the whole range of T, so unlike those of `lattice` they need no damping. See "The premium of a layer" in the
manual's page "Method".
"""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from gridrun.contracts.piecewise import PiecewiseLinear
from gridrun.engines.interface import IN_A_SEARCH
from gridrun.engines.tower.lattice import linear_masses
from gridrun.model.frequency import Frequency
from gridrun.model.polynomials import ROUNDING
from gridrun.model.pricing.prices import Price
from gridrun.model.severity.in_layer import InLayer

_STEPS_A_CLAIM = 8  # on the coarsest lattice, in a typical claim to the layer
_STEPS_IN_A_SEARCH = 2
_LEAST_HALVINGS = 2  # of the first step: one to extrapolate, and one to check that
_MOST_POINTS = 2**19  # some tens of milliseconds; past it the gross tables do better
_SPARE_FOR_HALVING = 32  # a lattice with a point on every claim is so many times shorter than the longest
_LONGEST_CACHED = 2**14  # what depends only on the period is cached for shorter lattices

# Whatever lies between the points spoils the extrapolation, and two results may then agree by luck. So a
# share of the last halving's change counts as error too.
_SHARE_FOR_KNOTS = 1 / 1000
_SHARE_FOR_ATOMS = 1 / 30
_SHARE_FOR_DISTORTED_ATOMS = 1.0  # the error is then in proportion to the step, and not to its square


class _OnOneLattice(NamedTuple):
    means: np.ndarray  # of each function
    noise: np.ndarray  # what rounding in the far tail may do to each


class TotalOnLattice:
    """The compound sum T of `claims`, which is all but sure to stay under `greatest_total`.

    `tolerance` is the relative error that its means aim for.
    """

    def __init__(
        self, claims: InLayer, frequency: Frequency, greatest_total: float, tolerance: float
    ) -> None:
        self._claims, self._frequency, self._greatest_total = claims, frequency, greatest_total
        self._tolerance = tolerance
        self._survivals: dict[int, np.ndarray] = {}  # by halvings. A fit asks for one layer at many prices

    @property
    def is_affordable(self) -> bool:
        """Whether the lattices that are always needed have few enough points."""
        return self._claims.largest < math.inf and self._fits(_LEAST_HALVINGS)

    def means(self, functions: Sequence[PiecewiseLinear], price: Price) -> list[tuple[float, float]]:
        """Return the mean of each function of T under the price's distortion, and its error.

        Richardson's extrapolation of the last two lattices is fine + (fine - middle) / 3. Its error is taken
        to be its change since the two before.
        """
        found = [self._on_one_lattice(functions, price, halvings) for halvings in range(_LEAST_HALVINGS)]
        while True:
            found.append(self._on_one_lattice(functions, price, halvings=len(found)))
            coarse, middle, fine = (each.means for each in found[-3:])
            best = fine + (fine - middle) / 3
            error = np.abs(best - middle - (middle - coarse) / 3)
            error += np.abs(fine - middle) * self._share_of_change(price)
            noise = found[-1].noise
            if (error <= self._tolerance * np.abs(best) + noise).all() or not self._fits(len(found)):
                return list(zip(best.tolist(), (error + noise).tolist(), strict=True))

    def _share_of_change(self, price: Price) -> float:
        if price.distorts and self._claims.observed:
            return _SHARE_FOR_DISTORTED_ATOMS
        return _SHARE_FOR_ATOMS if self._claims.base.rough else _SHARE_FOR_KNOTS

    def _fits(self, halvings: int) -> bool:
        return self._greatest_total * 2**halvings < _MOST_POINTS * self._first_step

    @cached_property
    def _first_step(self) -> float:
        """The step of the coarsest lattice. It divides the largest claim to the layer."""
        claims = self._claims
        typical = max(float(claims.isf(0.5)), claims.mean / 4)
        steps = _STEPS_A_CLAIM if self._tolerance < IN_A_SEARCH else _STEPS_IN_A_SEARCH
        step = claims.largest / math.ceil(steps * max(claims.largest / typical, 2))
        # If it is not too dear, every claim gets a point, and then the lattice is exact.
        if claims.atomic and self._greatest_total < claims.span * _MOST_POINTS / _SPARE_FOR_HALVING:
            return claims.span / math.ceil(claims.span / step)
        return step

    def _on_one_lattice(
        self, functions: Sequence[PiecewiseLinear], price: Price, halvings: int
    ) -> _OnOneLattice:
        """Return the integral of f'(t) h(P(T > t)) for each f, on the lattice with so many halvings."""
        step, survival = self._first_step / 2**halvings, self._survivals.get(halvings)
        if survival is None:
            survival = self._survival_of_total(halvings)
            if len(survival) < _LONGEST_CACHED:
                self._survivals[halvings] = survival
        rounding = 8 * ROUNDING * survival[0] * max(self._frequency.mean, 1) ** 0.5
        survival = np.where(survival > rounding, survival, 0)
        distorted = price(survival)
        distorted_rounding = price(np.minimum(survival + rounding, 1)) - distorted
        means, noise = np.zeros((2, len(functions)))
        for place, function in enumerate(functions):
            for start, end, slope in function.pieces:
                if slope:
                    means[place] += slope * step * _integral(distorted, start / step, end / step)
                    noise[place] += (
                        abs(slope) * step * _integral(distorted_rounding, start / step, end / step)
                    )
        return _OnOneLattice(means, noise)

    def _survival_of_total(self, halvings: int) -> np.ndarray:
        """Return the mean of P(T > t) over each step.

        Let z be the transform of one step, and C that of a claim's survival function. Then the claim's own
        transform, less 1, is (z - 1) C. That gives T's transform G, and its survival function has the
        transform (G - 1) / (z - 1). At z = 1 this is the mean of T. No step subtracts nearly equal numbers.
        """
        step, of_claim = self._first_step / 2**halvings, self._survival_of_claim(halvings)
        period = _quick_period(max(math.ceil(1.1 * self._greatest_total / step), len(of_claim) + 1))
        z_less_one = _cached_z_less_one(period) if period < _LONGEST_CACHED else _z_less_one(period)
        transform = fft.rfft(of_claim, period)
        log_transform_of_total = self._frequency.log_transform(z_less_one * transform[1:])
        transform[1:] = special.expm1(log_transform_of_total) / z_less_one
        transform[0] *= self._frequency.mean
        return np.clip(fft.irfft(transform, period), 0, 1)

    def _survival_of_claim(self, halvings: int) -> np.ndarray:
        """Return the mean of a claim's survival function over each step."""
        if halvings > _LEAST_HALVINGS:
            return self._by_quadrature(halvings)
        if halvings == _LEAST_HALVINGS:
            return self._shared_quadrature
        return self._shared_quadrature.reshape(-1, 2 ** (_LEAST_HALVINGS - halvings)).mean(axis=1)

    @cached_property
    def _shared_quadrature(self) -> np.ndarray:
        """The one quadrature that serves all the lattices that are always needed."""
        return self._by_quadrature(_LEAST_HALVINGS)

    def _by_quadrature(self, halvings: int) -> np.ndarray:
        """Return the mass above each point. After sharing, that is the mean of S over the next step."""
        step = self._first_step / 2**halvings
        count = round(self._claims.largest / self._first_step) * 2**halvings + 1
        sizes, weights = self._claims.nodes_between(0.0, math.inf, step * np.arange(count))
        masses = linear_masses(sizes / step, weights, count)
        return np.cumsum(masses[:0:-1])[::-1]


def _quick_period(least: int) -> int:
    """Round up to one of five periods an octave. All are quick to transform, and the same ones recur."""
    unit = 1 << max(least.bit_length() - 4, 1)
    return unit * next(factor for factor in (8, 9, 10, 12, 15, 16) if unit * factor >= least)


def _z_less_one(period: int) -> np.ndarray:
    """Return exp(-2 i a) - 1 = -2 sin(a) (sin(a) + i cos(a)), for the angles a = pi k / period.

    The period is even, so the cosines are the same sines in reverse.
    """
    sines = np.sin(np.pi / period * np.arange(period // 2 + 1))
    return -2 * sines[1:] * (sines[1:] + 1j * sines[-2::-1])


_cached_z_less_one = lru_cache(maxsize=64)(_z_less_one)


def _integral(means: np.ndarray, start: float, end: float) -> float:
    """Return the integral from start to end of a function that has these means over unit steps.

    Within a step the function is taken to be a straight line.
    """
    start, end = min(start, len(means) - 2), min(end, len(means) - 2)

    def within_its_step(x: float) -> float:
        i = int(x)
        slope_after = means[i + 1] - means[i]
        slope_before = means[i] - means[i - 1] if i else math.inf
        slope = min(slope_after, slope_before, key=abs)  # the gentler one does not straddle a jump
        return (x - i) * (means[i] - slope * (1 - x + i) / 2)

    return float(means[int(start) : int(end)].sum() + within_its_step(end) - within_its_step(start))
