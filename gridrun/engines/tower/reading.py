"""Quantiles and limited means of a distribution on a lattice, at smooth places and at atoms."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridrun.engines.tower.lattice import NOISE, Lattice, shared_step

_LOBES = 6  # points to each side within which the lattice keeps an atom
_SMOOTH = 0.01  # of a point's mass: a roughness under this hides no atom that matters
_NO_WIDTH = 1e-6  # relative: a cluster with a smaller sd is taken to be one atom
_ON_IT = 4e-9  # relative: an amount this close to an atom may be taken to be on it
_SAME = 1e-11  # relative: an amount this close to an atom is on it, but for rounding
_BLURRED = 3  # the most error of an atom's centre, over its variance, both in steps
_NARROW = 0.6  # steps: the sd that sharing between two points can give an atom, and a little more
_ROUGH = 3  # points by which a quantile at a rough place may be off


class _Atom(NamedTuple):
    """Mass that is taken to lie on one place, with a straight density on each side. Amounts are in steps."""

    centre: float
    mass: float
    before: float  # S just below it
    spread: float  # its sd, in case it is no atom but a narrow cluster
    moved: float  # the error of its centre
    densities: tuple[float, float]  # just below it, and just above
    limited_mean: float  # at its centre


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

    def survival_beside(self, x: float, side: int) -> tuple[float, float]:
        """Just above x or just below it, with its error."""
        place = x / self.step - self.origin
        found = float(self.survival(x)), 4 * self._roughness(int(place))
        atom = self._atom_near(round(place))
        # A jump of the density can pass for a light, wide cluster.
        if atom is None or atom.spread + atom.moved > _NARROW:
            return found
        distance, spread, length = place - atom.centre, atom.spread + atom.moved, x / self.step
        is_sharp = spread < _NO_WIDTH * length
        # What the fit leaves unexplained moves the centre about as much as it adds to the variance.
        blur = _BLURRED * atom.spread**2 + atom.moved + _SAME * length
        on_it = abs(distance) <= (blur if is_sharp else _NO_WIDTH * length)
        past = side > 0 if on_it else bool(distance > 0)
        # The share of it that may lie on the other side of x: for a cluster, by Chebyshev's bound.
        if x == 0 and abs(distance) < _NARROW:  # nothing lies below it
            on_it, past, astray = True, side > 0, min(abs(distance) + spread, 1) ** 2
        elif on_it:
            astray = float(not is_sharp or max(abs(distance), blur / _BLURRED) > _ON_IT * length)
        else:
            astray = 0.0 if is_sharp else min(spread / abs(distance), 1) ** 2
        if atom.mass * astray < found[1] or on_it:
            value = atom.before - past * atom.mass - distance * atom.densities[past]
            unexplained = max(abs(value - found[0]) - 2 * atom.mass, 0)
            return value, atom.mass * (astray + (atom.spread / _LOBES) ** 2) + unexplained
        return found

    def limited_mean(self, x: float) -> tuple[float, float]:
        """With its error from the lattice's coarseness there."""
        index, u = divmod(x / self.step - self.origin, 1)
        i = int(index)
        left, right = -np.diff(self.above[i - 1 : i + 2])
        value = (
            self._integral[i] + u * self.above[i] + (left + u * (right - left)) * (u * (1 - u) / 2 - 1 / 12)
        )
        error = self._roughness(i)
        if error > _SMOOTH * abs(left) + NOISE and (atom := self._atom_near(round(i + u))):
            distance = i + u - atom.centre
            past, spread = bool(distance > 0), atom.spread + atom.moved
            # The most that a cluster with that sd can differ from an atom.
            atom_error = atom.mass * (math.hypot(spread, distance) - abs(distance)) / 2
            if atom_error < error:
                slope = atom.before - past * atom.mass - distance * atom.densities[past] / 2
                value, error = atom.limited_mean + distance * slope, atom_error
        return self.x(value), error * self.step

    def quantile(self, level: float) -> tuple[float, float]:
        """With its error from the lattice's coarseness there; infinite if it lies past the end."""
        # It minimises x + E max(X - x, 0) / level, on which the side lobes of an atom hardly show.
        shortfall, first, last = (
            level * np.arange(len(self._integral)) - self._integral,
            0,
            len(self._integral),
        )
        while True:
            i = first + int(np.argmin(shortfall[first:last]))
            if self.x(i) > self.end:
                return math.inf, math.inf
            if i < 2 * _LOBES:
                return self.x(i), math.inf
            # They can still outweigh a level that only just misses the atom. Then S past them says so.
            if self.above[i + _LOBES - 2 : i + _LOBES + 1].min() > level and i + _LOBES < last:
                first = i + _LOBES
            elif self.above[i - _LOBES - 1 : i - _LOBES + 2].max() < level and i - _LOBES >= first:
                last = i - _LOBES + 1
            else:
                break
        place, error = self._on_a_slope(i, level)
        if error > _SMOOTH**2 and (atom := self._atom_near(i)):
            share = min(atom.before - level, level - atom.before + atom.mass) / atom.mass
            # Chebyshev's bound, in case it is a cluster.
            atom_error = atom.spread / math.sqrt(share) + atom.moved if share > 0 else math.inf
            if atom_error < error or (share > 0 and atom.spread < _NARROW):
                place, error = atom.centre, min(atom_error, error + abs(atom.centre - place))
            elif atom.mass > _LOBES**2 * max(map(abs, atom.densities)):
                error = max(error, min(atom_error, _LOBES))  # a cluster of atoms, any of which it may be
        return self.x(place), error * self.step

    def _roughness(self, i: int) -> float:
        """About a quarter of any atom near point i, and next to nothing where the density is smooth."""
        return max(float(np.abs(np.diff(self.above[i - 5 : i + 6], 4)).max()) - 16 * NOISE, 0) / 8

    def _on_a_slope(self, i: int, level: float) -> tuple[float, float]:
        near = self.above[i - 5 : i + 5]
        mass = near[4] - near[5]
        if not mass > NOISE:
            return i, math.inf
        roughness = float(np.abs(np.diff(near, 4)).max()) / (8 * mass)
        u = (near[4] - level) / mass
        if roughness < _SMOOTH:
            bends = np.diff(near[3:7], 2)
            u += (bends[0] + u * (bends[1] - bends[0])) * (1 / 24 - u * (1 - u) / 2) / mass
        elif near[3] - near[6] < 0.8 * (near[0] - near[9]):
            roughness = max(roughness, float(np.abs(np.diff(near, 2)).max()) / (8 * mass))
        return i - 0.5 + u, min(roughness * 8, _ROUGH) + NOISE / mass

    def _atom_near(self, i: int) -> _Atom | None:
        """The mass around point i, less the density on each side."""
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
                return None
            moved = excess @ (u - centre) / mass
            centre += moved
            if not 2 < centre < len(masses) - 3:
                return None
        start = first - 2
        densities = float(np.interp(centre, u, left)), float(np.interp(centre, u, right))
        before = self.above[start - 1] - left @ (1 - past)
        # From the first point on, S falls by the density on the left alone.
        at_start = self.above[start - 1] - left[0] / 2
        limited_mean = self._integral[start] - left[0] / 12 + centre * at_start
        limited_mean -= centre**2 * (2 * left[0] + densities[0]) / 6
        spread = math.sqrt(abs(excess @ (u - centre) ** 2) / mass)
        return _Atom(start + centre, mass, before, spread, abs(moved), densities, limited_mean)
