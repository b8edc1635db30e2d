"""The fit of an atom that a lattice has smeared over a few points.

Net losses pile up on sums of retentions, so their distribution has atoms. Sharing among four points keeps an
atom's mass, mean and variance. So once the density around it is taken off, what is left on the points gives
the atom's mass, its place to a small part of a step, and a variance of zero. A variance above zero shows that
it is no single atom but a narrow cluster.

All amounts here are in steps from the lattice's origin.
"""

import math
from typing import NamedTuple

import numpy as np

from gridrun.engines.tower.lattice import NOISE, shared_jump

ATOM_RADIUS = 6  # points to each side within which the lattice holds all of an atom
_LEAST_MASS = 1e3 * NOISE
_ROUNDS = 4  # of the fit


class Atom(NamedTuple):
    """Mass that is taken to lie on one place, with a density on each side that is a straight line."""

    centre: float
    mass: float
    sd: float  # above zero if it is a cluster
    centre_error: float  # how far the last round of the fit moved it
    survival_below: float  # S just below it
    density_below: float
    density_above: float
    limited_mean: float  # at its centre

    @property
    def spread(self) -> float:
        """How far its mass may lie from the centre, as a standard deviation."""
        return self.sd + self.centre_error

    def survival(self, distance: float, is_past: bool) -> float:
        """Return S at this distance from the centre. At the centre itself, only `is_past` tells the side."""
        if is_past:
            return self.survival_below - self.mass - distance * self.density_above
        return self.survival_below - distance * self.density_below

    def limited_mean_at(self, distance: float) -> float:
        """Return the limited mean at this distance from the centre. S is straight, so its middle serves."""
        return self.limited_mean + distance * self.survival(distance / 2, is_past=distance > 0)


def fit_atom(above: np.ndarray, integral: np.ndarray, near: int) -> Atom | None:
    """Return the atom around the point `near`, or None if no mass stands out from the density there.

    `above` is the probability above each point, and `integral` its sum up to each point.
    """
    # The two outer points on each side lie clear of the atom, and give the density on that side.
    first = near - ATOM_RADIUS - 2
    masses = -np.diff(above[first - 1 : near + ATOM_RADIUS + 3])
    points = np.arange(len(masses), dtype=float)  # from `first`
    left = masses[0] + (masses[1] - masses[0]) * points
    right = masses[-1] + (masses[-1] - masses[-2]) * (points - points[-1])

    # The density jumps from one line to the other at the atom. So the jump and the centre are found in turn.
    centre = ATOM_RADIUS + 2.0
    for _ in range(_ROUNDS):
        share_of_right = shared_jump(points - centre)
        excess = masses - left - share_of_right * (right - left)
        mass = excess.sum()
        if not mass > _LEAST_MASS:
            return None
        move = excess @ (points - centre) / mass
        centre += move
        if not 2 < centre < len(masses) - 3:
            return None

    density_below = float(np.interp(centre, points, left))
    # From the first point up to the centre, S falls by the density on the left alone. The corrections by
    # 1/2 and 1/12 turn the lattice's sums into the values of a smooth curve at that point.
    survival_at_first = above[first - 1] - left[0] / 2
    limited_mean = integral[first] - left[0] / 12 + centre * survival_at_first
    limited_mean -= centre**2 * (2 * left[0] + density_below) / 6
    return Atom(
        centre=first + centre,
        mass=mass,
        sd=math.sqrt(abs(excess @ (points - centre) ** 2) / mass),
        centre_error=abs(move),
        survival_below=above[first - 1] - left @ (1 - share_of_right),
        density_below=density_below,
        density_above=float(np.interp(centre, points, right)),
        limited_mean=limited_mean,
    )
