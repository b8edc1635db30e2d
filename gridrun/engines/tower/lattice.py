"""Amounts on evenly spaced points, where the transform of a sum is the product of the transforms.

A lattice has a period of P points. The transform of masses p_j on the points j is

    sum over j of p_j exp(-s_k j),    at    s_k = (DAMPING + 2 pi i k) / P,    for k = 0, ..., P / 2.

That is a real FFT of the masses after they are damped by exp(-DAMPING j / P). An FFT wraps whatever lies past
the period around to its start, and the damping makes that negligible. Undoing it magnifies rounding errors,
most of all late in the period, so only the first half is read.

See "The lattice" in the manual's page "Method".
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft, sparse, special

DAMPING = 16.0  # what wraps around shrinks to 1e-7 of itself, and rounding grows 3,000 times at most
NOISE = 2e-12  # the rounding error of a probability, after the damping is undone
SPARE_POINTS = 32  # at each end of the half that is read, for the side lobes of `cubic_shares`


def cubic_shares(positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the four points around each position, and the shares of it that keep its first three moments.

    Each result has four rows. For a position u past a point, the shares are the weights of Lagrange's cubic
    through the points -1, 0, 1 and 2:

        -u (1 - u) (2 - u) / 6,   (1 + u) (1 - u) (2 - u) / 2,
        (1 + u) u (2 - u) / 2,    -(1 + u) u (1 - u) / 6.

    The outer two are negative, and are called side lobes. Sharing between only two points would add variance
    with every claim, which would swamp that of a large portfolio.
    """
    below = np.floor(positions)
    u = positions - below
    rest = 1 - u
    outer, inner = u * rest / -6, (1 + u) * (1 + rest) / 2
    shares = np.empty((4, len(u)))
    np.multiply(outer, 1 + rest, out=shares[0])
    np.multiply(inner, rest, out=shares[1])
    np.multiply(inner, u, out=shares[2])
    np.multiply(outer, 1 + u, out=shares[3])
    return below.astype(np.intp) + np.arange(-1, 3)[:, None], shares


def shared_jump(distance: np.ndarray) -> np.ndarray:
    """Return the masses that `cubic_shares` makes of a density that jumps from 0 to 1 a step.

    `distance` is how far each point lies past the jump, in steps. The mass is the integral of a point's share
    over all positions past the jump. It is 0 up to two steps before it, and 1 from two steps after it.
    """
    near, far = np.minimum(np.abs(distance), 1), np.clip(np.abs(distance) - 1, 0, 1)
    over_half = near * (1 - near * (1 / 4 + near * (1 / 3 - near / 8))) - (far * (2 - far)) ** 2 / 24
    return 0.5 + np.sign(distance) * over_half


def linear_masses(positions: np.ndarray, weights: np.ndarray, count: int) -> np.ndarray:
    """Return the masses on `count` points, with each weight shared between the two nearest.

    That keeps the mean, and no mass is negative.
    """
    below = np.minimum(positions.astype(np.intp), count - 2)
    to_upper = weights * (positions - below)
    return np.bincount(below, weights - to_upper, count) + np.bincount(below + 1, to_upper, count)


@dataclass(frozen=True)
class Lattice:
    """The multiples of `step`. A sum is read on half a `period` of them, from the point number `origin` on.

    The parts of a sum are transformed from zero. Multiplying by exp(s origin) then moves the sum back to
    where it can be read, so a loss that is always large needs no points below its least value.
    """

    step: float
    period: int
    origin: int
    frequencies: int | None = None  # how many arguments a transform has, if the later ones are negligible

    @classmethod
    def over(cls, low: float, length: float, period: int, atom: float = 0.0) -> "Lattice":
        """Return a lattice that reads from `low` to `low + length`. If it can, it has a point on `atom`."""
        step = length / (period // 2 - 2 * SPARE_POINTS)
        if atom > step:
            step = atom / (atom // step)
        return cls.with_step(low, step, period)

    @classmethod
    def with_step(cls, low: float, step: float, period: int) -> "Lattice":
        """Return the lattice of this step that reads from `low` on."""
        return cls(step, period, int(low // step) - SPARE_POINTS)

    @property
    def largest(self) -> float:
        """One amount beyond this takes a sum past the half that is read, so it is treated as infinite."""
        return (self.period // 2 - SPARE_POINTS // 2) * self.step

    @cached_property
    def s(self) -> np.ndarray:
        """The arguments of a transform, for amounts that are measured in steps."""
        return _constants(self.period).s[: self.frequencies]

    @property
    def _one_step_less_one(self) -> np.ndarray:
        return _constants(self.period).one_step_less_one[: self.frequencies]

    def transform(self, amounts: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return the sum of weight x exp(-s amount), with each amount shared among four points."""
        return self._transform_of_masses(self._masses(amounts, weights))

    def transforms(self, amounts: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return a `transform` of the same amounts for each row of weights."""
        chosen = np.flatnonzero(amounts <= self.largest)
        points, shares = cubic_shares(amounts[chosen] / self.step + 1)
        # A sparse matrix with a column for each amount, which holds its four shares.
        column_starts = np.arange(0, shares.size + 1, 4)
        sharing = sparse.csc_array(
            (shares.T.ravel(), points.T.ravel(), column_starts), (self.period // 2, len(chosen)), copy=False
        )
        return self._transform_of_masses((sharing @ weights.T[chosen]).T)

    def transform_of_amount(self, amount: float) -> np.ndarray:
        """Return the `transform` of one sure amount, without an FFT.

        With z = exp(-s), and the shares a, b, c and d on the points from j on, it is
        z^j (a + b z + c z^2 + d z^3).
        """
        if amount > self.largest:
            return np.zeros_like(self.s)
        points, shares = cubic_shares(np.array([amount / self.step]))
        j, z = int(points[0, 0]), self._one_step_less_one + 1
        # The phase of z^j is looked up, and its modulus goes into the shares.
        phase = _roots_of_unity(self.period).take(j * np.arange(len(z)) % self.period)
        a, b, c, d = (shares[:, 0] * math.exp(-DAMPING / self.period * j)).tolist()
        return phase * (a + z * (b + z * (c + z * d)))

    def transform_less_one(self, amounts: np.ndarray, weights: np.ndarray, beyond: float) -> np.ndarray:
        """Return the sum of weight x (exp(-s amount) - 1). `beyond` is the weight of infinite amounts.

        A compound sum multiplies this by its number of claims, so it must not lose digits by subtraction.
        Summed by parts, it is exp(-s) - 1 times the transform of the mass above each point.
        """
        masses = self._masses(amounts, weights)
        mass_above = np.append(np.cumsum(masses[:0:-1])[::-1], 0)
        mass_above[0] = -masses[0]  # the point -1 lies on the other side of zero
        infinite = beyond + weights[amounts > self.largest].sum()
        return self._one_step_less_one * self._transform_of_masses(mass_above) - infinite

    def survival(self, transform: np.ndarray) -> np.ndarray:
        """Return the probability above each point read, from the transform of a sum less the origin."""
        damped_masses = fft.irfft(transform, self.period)[: self.period // 2]
        return 1 - np.cumsum(damped_masses / _constants(self.period).damping[1:])

    def _masses(self, amounts: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return the mass on each point. The first is the point -1, for the side lobes of small amounts."""
        chosen = amounts <= self.largest
        points, shares = cubic_shares(amounts[chosen] / self.step + 1)
        return np.bincount(points.ravel(), (shares * weights[chosen]).ravel(), self.period // 2)

    def _transform_of_masses(self, masses: np.ndarray) -> np.ndarray:
        """Return the transform of each row of masses on the points from -1 on."""
        half, damping = self.period // 2, _constants(self.period).damping
        damped = np.zeros((*masses.shape[:-1], self.period))
        np.multiply(masses[..., 1:], damping[1:half], out=damped[..., : half - 1])
        damped[..., -1] = masses[..., 0] * damping[0]  # the point -1 is the last of the period
        return fft.rfft(damped, overwrite_x=True)[..., : self.frequencies]


def consecutive_powers(
    transform: np.ndarray, exponents: np.ndarray, factor: np.ndarray | float = 1.0
) -> np.ndarray:
    """Return a row factor x transform^n for each n of the exponents, which are consecutive.

    The n-th power of a transform is the transform of the sum of n independent copies.
    """
    powers = np.empty((len(exponents), len(transform)), complex)
    powers[0] = factor * transform ** int(exponents[0]) if exponents[0] else factor
    for row in range(1, len(exponents)):
        np.multiply(powers[row - 1], transform, out=powers[row])
    return powers


class _Constants(NamedTuple):
    """The arrays that all lattices of one period share."""

    s: np.ndarray
    one_step_less_one: np.ndarray  # exp(-s) - 1
    damping: np.ndarray  # of the points from -1 on


@lru_cache(maxsize=8)
def _constants(period: int) -> _Constants:
    s = (DAMPING + 2j * np.pi * np.arange(period // 2 + 1)) / period
    return _Constants(s, special.expm1(-s), np.exp(-DAMPING / period * np.arange(-1, period // 2)))


@lru_cache(maxsize=8)
def _roots_of_unity(period: int) -> np.ndarray:
    return np.exp(-2j * np.pi / period * np.arange(period))
