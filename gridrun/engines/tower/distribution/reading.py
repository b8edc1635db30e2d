"""Quantiles, limited means and chances, read off one window on the net loss N.

Each is read in up to two ways. The first takes the distribution to be smooth, and its error comes from fourth
differences, which are next to nothing for a smooth curve. If the place is rough, an atom is fitted there as
well, and the reading with the smaller error is taken.

A `place` is an amount in steps from the lattice's origin. See "The lattice" in
the manual's page "Method".
"""

import math
from functools import cached_property

import numpy as np

from gridrun.engines.tower.distribution.atom_fit import ATOM_RADIUS, Atom, fit_atom
from gridrun.engines.tower.lattice import NOISE, Lattice

SMEARED_POINTS = 3  # to each side, over which the lattice moves the mass of an atom

_SMOOTH = 0.01  # of a point's mass: a roughness under this hides no atom that matters
_NARROW = 0.6  # steps: the sd that sharing between two points can give an atom, and a little more
_CENTRE_ERROR_A_VARIANCE = 3  # the most error of a fitted atom's centre over its variance, both in steps
# These three are relative to the amount.
_NO_WIDTH = 1e-6  # a cluster with a smaller sd is taken to be one atom
_SURELY_ON_ATOM = 4e-9  # an amount this close to an atom may be taken to be on it
_ROUNDING = 1e-11  # an amount this close to an atom is on it, but for rounding


class LatticeWindow:
    """A stretch of the distribution. `above[i]` is the probability above point i, or about S(i + 1/2)."""

    def __init__(self, lattice: Lattice, above: np.ndarray) -> None:
        self.step, self.origin, self.above = lattice.step, lattice.origin, above
        self.end = self.amount_at(len(above) - 4 * ATOM_RADIUS)  # the largest amount that can be read

    def amount_at(self, place: float) -> float:
        return (self.origin + place) * self.step

    @cached_property
    def _integral(self) -> np.ndarray:
        """The sum of `above` up to each point, which is the lattice's limited mean there, as a place."""
        return np.append(0, np.cumsum(self.above))

    def _roughness(self, i: int) -> float:
        """Return about a quarter of any atom near point i, and next to nothing for a smooth density."""
        greatest_difference = float(np.abs(np.diff(self.above[i - 5 : i + 6], 4)).max())
        return max(greatest_difference - 16 * NOISE, 0) / 8

    def _atom_near(self, i: int) -> Atom | None:
        return fit_atom(self.above, self._integral, i)

    # Chances

    def survival(self, x: np.ndarray | float) -> np.ndarray:
        """Return S(x) by linear interpolation, with no regard for atoms."""
        places = x / self.step - self.origin - 0.5
        return np.clip(np.interp(places, np.arange(len(self.above)), self.above), 0, 1)

    def mass_within(self, x: float, distance: float) -> float:
        """Return the probability that lies within this distance of x."""
        return abs(float(self.survival(x - distance) - self.survival(x + distance)))

    def chance_of_passing(self, x: float, inclusive: bool) -> tuple[float, float]:
        """Return P(N > x), or P(N >= x) if `inclusive`, and its error."""
        place = x / self.step - self.origin
        smooth, smooth_error = float(self.survival(x)), 4 * self._roughness(int(place))
        atom = self._atom_near(round(place))
        # A wide one is not trusted, since a jump of the density can pass for a light, wide cluster.
        if atom is None or atom.spread > _NARROW:
            return smooth, smooth_error
        distance = place - atom.centre
        is_on_atom, doubtful_share = _side_of_atom(atom, distance, x / self.step)
        if not (is_on_atom or atom.mass * doubtful_share < smooth_error):
            return smooth, smooth_error
        value = atom.survival(distance, is_past=not inclusive if is_on_atom else distance > 0)
        # Smearing explains a difference between the two readings only up to about the atom's mass.
        unexplained = max(abs(value - smooth) - 2 * atom.mass, 0)
        return value, atom.mass * (doubtful_share + (atom.sd / ATOM_RADIUS) ** 2) + unexplained

    # Limited means

    def limited_mean(self, x: float) -> tuple[float, float]:
        """Return E min(N, x), and its error from the lattice's coarseness there.

        At the share u of a step past point i, the lattice's own limited mean is a straight line. A smooth one
        differs from it by f (u (1 - u) / 2 - 1 / 12), where f is the density a step.
        """
        whole_steps, u = divmod(x / self.step - self.origin, 1)
        i = int(whole_steps)
        mass, next_mass = -np.diff(self.above[i - 1 : i + 2])
        density = mass + u * (next_mass - mass)
        value = self._integral[i] + u * self.above[i] + density * (u * (1 - u) / 2 - 1 / 12)
        error = self._roughness(i)
        if error > _SMOOTH * abs(mass) + NOISE and (atom := self._atom_near(round(i + u))):
            distance = i + u - atom.centre
            # This is the most that a cluster with that spread can differ from an atom.
            atom_error = atom.mass * (math.hypot(atom.spread, distance) - abs(distance)) / 2
            if atom_error < error:
                value, error = atom.limited_mean_at(distance), atom_error
        return self.amount_at(value), error * self.step

    # Quantiles

    def quantile(self, epsilon: float) -> tuple[float, float]:
        """Return the least x with S(x) <= epsilon, and its error. Both are infinite if it is past the end."""
        i = self._point_of_quantile(epsilon)
        if self.amount_at(i) > self.end:
            return math.inf, math.inf
        if i < 2 * ATOM_RADIUS:  # too near the start to be read
            return self.amount_at(i), math.inf
        place, error = self._smooth_quantile(i, epsilon)
        if error > _SMOOTH**2 and (atom := self._atom_near(i)):
            # If epsilon falls within the atom's step of S, this is the smaller share of it on either side.
            share = min(atom.survival_below - epsilon, epsilon - atom.survival_below + atom.mass) / atom.mass
            # In case it is a cluster, Chebyshev's bound says how far that share can lie from the centre.
            atom_error = atom.sd / math.sqrt(share) + atom.centre_error if share > 0 else math.inf
            if atom_error < error or (share > 0 and atom.sd < _NARROW):
                place, error = atom.centre, min(atom_error, error + abs(atom.centre - place))
            elif atom.mass > ATOM_RADIUS**2 * max(abs(atom.density_below), abs(atom.density_above)):
                error = max(error, min(atom_error, ATOM_RADIUS))  # it may be any atom of a cluster
        return self.amount_at(place), error * self.step

    def _point_of_quantile(self, epsilon: float) -> int:
        """Return the point nearest to the quantile, or one that cannot be read.

        Side lobes make S swing beside an atom, so it may cross epsilon several times. But the quantile also
        minimises epsilon x - E min(N, x), and on that integral they hardly show.
        """
        objective = epsilon * np.arange(len(self._integral)) - self._integral
        first, stop = 0, len(objective)
        while True:
            i = first + int(np.argmin(objective[first:stop]))
            if self.amount_at(i) > self.end or i < 2 * ATOM_RADIUS:
                return i
            # They can still outweigh an epsilon that only just misses the atom. Then S beyond them says so.
            after, before = i + ATOM_RADIUS, i - ATOM_RADIUS
            if self.above[after - 2 : after + 1].min() > epsilon and after < stop:
                first = after
            elif self.above[before - 1 : before + 2].max() < epsilon and before >= first:
                stop = before + 1
            else:
                return i

    def _smooth_quantile(self, i: int, epsilon: float) -> tuple[float, float]:
        """Return the place near point i at which a smooth S equals epsilon, and its error in steps.

        S is interpolated between the half steps on each side of the point. Where it is smooth, the second
        differences correct for its curvature, and for each `above` being a mean over its step.
        """
        above, around = self.above, self.above[i - 5 : i + 5]
        mass = above[i - 1] - above[i]
        if not mass > NOISE:
            return i, math.inf
        u = (above[i - 1] - epsilon) / mass
        roughness = float(np.abs(np.diff(around, 4)).max()) / (8 * mass)
        if roughness < _SMOOTH:
            curvature_before, curvature_after = np.diff(above[i - 2 : i + 2], 2)
            curvature = curvature_before + u * (curvature_after - curvature_before)
            u += curvature * (1 / 24 - u * (1 - u) / 2) / mass
        elif above[i - 2] - above[i + 1] < 0.8 * (above[i - 5] - above[i + 4]):
            # The mass is not gathered on the middle three points, as that of one atom would be.
            roughness = max(roughness, float(np.abs(np.diff(around, 2)).max()) / (8 * mass))
        return i - 0.5 + u, min(roughness * 8, SMEARED_POINTS) + NOISE / mass


def _side_of_atom(atom: Atom, distance: float, amount: float) -> tuple[bool, float]:
    """Return whether an amount is on the atom, and the share of the atom that may be on the wrong side of it.

    The amount and its `distance` past the atom's centre are in steps.
    """
    if amount == 0 and abs(distance) < _NARROW:  # nothing lies below zero, so the atom is there
        return True, min(abs(distance) + atom.spread, 1) ** 2
    is_single_atom = atom.spread < _NO_WIDTH * amount
    if is_single_atom:
        # What the fit leaves unexplained moves the centre about as much as it adds to the variance.
        centre_error = _CENTRE_ERROR_A_VARIANCE * atom.sd**2 + atom.centre_error + _ROUNDING * amount
        if not abs(distance) <= centre_error:
            return False, 0.0
        is_unsure = max(abs(distance), centre_error / _CENTRE_ERROR_A_VARIANCE) > _SURELY_ON_ATOM * amount
        return True, 1.0 if is_unsure else 0.0
    if abs(distance) <= _NO_WIDTH * amount:
        return True, 1.0
    return False, min(atom.spread / abs(distance), 1) ** 2  # Chebyshev's bound for a cluster
