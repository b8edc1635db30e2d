"""Amounts on evenly spaced points, where sums are products of transforms."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import fft, sparse, special

DAMPING = (
    16.0  # what wraps around is 1e-7 of the survival function, and undamping magnifies rounding 3,000 times
)
NOISE = 2e-12  # of a probability: rounding, after undamping
_SPARE = 32  # points below the least amount, for the side lobes of `cubic_shares`


def cubic_shares(position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The four points around each position, and the shares of it that keep its first three moments.

    Sharing between two points adds variance with every claim, which would swamp that of a large portfolio.
    """
    below = np.floor(position)
    u = position - below
    rest, shares = 1 - u, np.empty((4, len(u)))
    outer, inner = u * rest / -6, (1 + u) * (1 + rest) / 2
    for row, factors in zip(
        shares, ((outer, 1 + rest), (inner, rest), (inner, u), (outer, 1 + u)), strict=True
    ):
        np.multiply(*factors, out=row)
    return below.astype(np.intp) + np.arange(-1, 3)[:, None], shares


def shared_step(distance: np.ndarray) -> np.ndarray:
    """What `cubic_shares` gives to points this far past the start of a uniform density."""
    near, far = np.minimum(np.abs(distance), 1), np.clip(np.abs(distance) - 1, 0, 1)
    half = near * (1 - near * (1 / 4 + near * (1 / 3 - near / 8))) - (far * (2 - far)) ** 2 / 24
    return 0.5 + np.sign(distance) * half


def linear_masses(position: np.ndarray, weight: np.ndarray, count: int) -> np.ndarray:
    """Each weight shared between the two nearest of `count` points. No mass is negative."""
    below = np.minimum(position.astype(np.intp), count - 2)
    upper = weight * (position - below)
    return np.bincount(below, weight - upper, count) + np.bincount(below + 1, upper, count)


@dataclass(frozen=True)
class Lattice:
    """A period of `size` points, of which the first half is read, from point number `origin`."""

    step: float
    size: int
    origin: int
    terms: int | None = None  # of a transform, if the later ones are known to be negligible

    @classmethod
    def over(cls, low: float, reach: float, size: int, atom: float = 0.0) -> "Lattice":
        """For a sum from `low` up to `reach` beyond that. If it can, a point is on `atom`."""
        step = reach / (size // 2 - 2 * _SPARE)
        return cls.with_step(low, atom / (atom // step) if atom > step else step, size)

    @classmethod
    def with_step(cls, low: float, step: float, size: int) -> "Lattice":
        return cls(step, size, int(low // step) - _SPARE)

    @property
    def largest(self) -> float:
        """One amount beyond this takes the sum past the part that is read, so its size does not matter."""
        return (self.size // 2 - _SPARE // 2) * self.step

    @cached_property
    def s(self) -> np.ndarray:
        """The transform's arguments, per step."""
        return _arguments(self.size)[0][: self.terms]

    def transform(self, amounts: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The sum of weight exp(-s amount)."""
        return self._of_masses(self._masses(amounts, weights))

    def of_amount(self, amount: float) -> np.ndarray:
        """exp(-s amount), shared between points as any other amount is."""
        if amount > self.largest:
            return np.zeros_like(self.s)
        points, shares = cubic_shares(np.array([amount / self.step]))
        first, one_step = int(points[0, 0]), _arguments(self.size)[1][: self.terms] + 1
        turned = _turns(self.size).take(first * np.arange(len(one_step)) % self.size)
        a, b, c, d = (shares[:, 0] * math.exp(-DAMPING / self.size * first)).tolist()
        return turned * (a + one_step * (b + one_step * (c + one_step * d)))

    def transforms(self, amounts: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The same for each row of weights."""
        chosen = np.flatnonzero(amounts <= self.largest)
        points, shares = cubic_shares(amounts[chosen] / self.step + 1)
        columns = np.arange(0, shares.size + 1, 4)
        sharing = sparse.csc_array(
            (shares.T.ravel(), points.T.ravel(), columns), (self.size // 2, len(chosen)), copy=False
        )
        return self._of_masses((sharing @ weights.T[chosen]).T)

    def transform_less_mass(self, amounts: np.ndarray, weights: np.ndarray, beyond: float) -> np.ndarray:
        """The sum of weight (exp(-s amount) - 1), without cancelling. `beyond` is weight at infinity."""
        masses = self._masses(amounts, weights)
        above = np.append(np.cumsum(masses[:0:-1])[::-1], 0)
        above[0] = -masses[0]
        return _arguments(self.size)[1][: self.terms] * self._of_masses(above) - (
            beyond + weights[amounts > self.largest].sum()
        )

    def survival(self, transform: np.ndarray) -> np.ndarray:
        """The probability above each point that is read, from the transform of the sum less the origin."""
        half = self.size // 2
        return 1 - np.cumsum(fft.irfft(transform, self.size)[:half] / _arguments(self.size)[2][1:])

    def _masses(self, amounts: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """From the point -1 on."""
        chosen = amounts <= self.largest
        points, shares = cubic_shares(amounts[chosen] / self.step + 1)
        return np.bincount(points.ravel(), (shares * weights[chosen]).ravel(), self.size // 2)

    def _of_masses(self, masses: np.ndarray) -> np.ndarray:
        half, damping = self.size // 2, _arguments(self.size)[2]
        padded = np.zeros((*masses.shape[:-1], self.size))
        np.multiply(masses[..., 1:], damping[1:half], out=padded[..., : half - 1])
        padded[..., -1] = masses[..., 0] * damping[0]
        return fft.rfft(padded, overwrite_x=True)[..., : self.terms]


@lru_cache(maxsize=8)
def _turns(size: int) -> np.ndarray:
    return np.exp(-2j * np.pi / size * np.arange(size))


@lru_cache(maxsize=8)
def _arguments(size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """s, exp(-s) - 1, and the damping of the points from -1 on."""
    s = (DAMPING + 2j * np.pi * np.arange(size // 2 + 1)) / size
    return s, special.expm1(-s), np.exp(-DAMPING / size * np.arange(-1, size // 2))
