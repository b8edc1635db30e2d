"""Quantiles and limited means of a distribution on a lattice, at smooth places and at atoms."""

import math
from functools import cached_property

import numpy as np

from gridrun.model.per_claim.lattice import NOISE, Lattice, shared_step

_LOBES = 6  # points to each side within which the lattice keeps an atom
_ROUGH = 3  # points by which a quantile at a rough place may be off


class OnLattice:
    """`above[i]` is the probability above point i, which is near S half a step further on."""

    def __init__(self, lattice: Lattice, above: np.ndarray) -> None:
        self.step, self.origin, self.above = lattice.step, lattice.origin, above
        self.end = self.x(len(above) - 4 * _LOBES)  # the largest amount that can be read

    def x(self, index: float) -> float:
        return (self.origin + index) * self.step

    @cached_property
    def _integral(self) -> np.ndarray:
        """Of `above`, from the origin to each point, in steps."""
        return np.append(0, np.cumsum(self.above))

    def survival(self, x: np.ndarray | float) -> np.ndarray:
        return np.clip(
            np.interp(x / self.step - self.origin - 0.5, np.arange(len(self.above)), self.above), 0, 1
        )

    def limited_mean(self, x: float) -> float:
        index, u = divmod(x / self.step - self.origin, 1)
        i = int(index)
        # The gentler of the two sides stands for the density, so that an atom does not.
        masses = -np.diff(self.above[i - 3 : i + 4])
        mass = max(min(masses[0], (masses[2] + masses[3]) / 2, masses[5], key=abs), 0)
        if abs(masses[0] - masses[5]) < 0.5 * mass:
            mass = masses[2] + u * (masses[3] - masses[2])
        return self.x(self._integral[i] + u * self.above[i] + mass * (u * (1 - u) / 2 - 1 / 12))

    def quantile(self, level: float) -> tuple[float, float]:
        """With its error from the lattice's coarseness there; infinite if it lies past the end."""
        # It minimises x + E max(X - x, 0) / level, on which the side lobes of an atom hardly show.
        i = int(np.argmin(level * np.arange(len(self._integral)) - self._integral))
        if self.x(i) > self.end:
            return math.inf, math.inf
        if i < 2 * _LOBES:
            return self.x(i), math.inf
        place, error = min(self._on_a_slope(i, level), self._on_an_atom(i, level), key=lambda found: found[1])
        return self.x(place), error * self.step

    def _on_a_slope(self, i: int, level: float) -> tuple[float, float]:
        near = self.above[i - 5 : i + 5]
        mass = near[4] - near[5]
        if not mass > NOISE:
            return i, math.inf
        roughness = float(np.abs(np.diff(near, 4)).max()) / (8 * mass)
        u = (near[4] - level) / mass
        if roughness < 0.01:
            bends = np.diff(near[3:7], 2)
            u += (bends[0] + u * (bends[1] - bends[0])) * (1 / 24 - u * (1 - u) / 2) / mass
        elif near[3] - near[6] < 0.8 * (near[0] - near[9]):
            roughness = max(roughness, float(np.abs(np.diff(near, 2)).max()) / (8 * mass))
        return i - 0.5 + u, min(roughness * 4, _ROUGH) + NOISE / mass

    def _on_an_atom(self, i: int, level: float) -> tuple[float, float]:
        """The mass around point i, less the density on each side, as one atom. Its spread gives the error."""
        first, last = i - _LOBES, i + _LOBES
        masses = -np.diff(self.above[first - 3 : last + 3])
        u = np.arange(len(masses), dtype=float)
        left = masses[0] + (masses[1] - masses[0]) * u
        right = masses[-1] + (masses[-1] - masses[-2]) * (u - u[-1])
        centre = _LOBES + 2.0
        for _ in range(4):  # the density jumps at the atom, so each depends on the other
            past = shared_step(u - centre)
            excess = masses - left - past * (right - left)
            mass = excess.sum()
            if not mass > 1e3 * NOISE:
                return i, math.inf
            moved = excess @ (u - centre) / mass
            centre += moved
            if not 2 < centre < len(masses) - 3:
                return i, math.inf
        before = self.above[first - 3] - left @ (1 - past)
        share = min(before - level, level - before + mass) / mass
        if not share > 0:
            return i, math.inf
        # Chebyshev's bound, in case it is no atom but a narrow cluster.
        return first - 2 + centre, math.sqrt(abs(excess @ (u - centre) ** 2) / mass / share) + abs(moved)
