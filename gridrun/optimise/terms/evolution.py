"""The search for a peak on sharp ridges among three or four terms, by differential evolution.

A population of points moves by the differences between its members. Once they lie along a ridge, so do their
moves. A single climb stops short there, since nearly every move of its own leads down. The method is that of
Storn and Price (1997), with the pull towards a leading member of Zhang and Sanderson (2009).

Most ridges are straight in money, as where a retention and a limit must add up to a certain loss. In the unit
cube they are curved. So most moves are made in money, which SciPy's version of the method cannot do.
"""

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from gridrun.optimise.terms.bounds import Bounds, point_of, terms_at
from gridrun.optimise.terms.peaks import Peak, TriedPoints, lying_apart
from gridrun.optimise.terms.walls import Allows, Walls

_APART = 0.15  # in the unit cube, between the first members
_LEADING = 0.2  # the share of the members towards which the others are pulled
_FACTORS = (0.5, 1.0)  # the range of a move's factor F
_IN_MONEY = 0.7  # the share of the moves. The others suit terms that still differ by orders of magnitude
_MOST_GENERATIONS = 300


class Population(NamedTuple):
    """How much work an evolution gets."""

    size: int
    tolerance: float  # it stops when half of the members are within this share of the best value,
    most_trials: int  # or after so many trials of terms that are allowed


def evolved(bounds: Sequence[Bounds], trials: TriedPoints, allows: Allows, population: Population) -> Peak:
    """Return the best member after an evolution, which starts from the best `trials` so far that lie apart.

    In each generation, each member makes one move, and keeps it unless it leads down.
    """
    rng = np.random.default_rng(0)  # so that the same question always gets the same answer
    tried = list(islice(lying_apart(trials.best_first(), _APART), population.size))
    members = np.array([*tried, *rng.random((population.size - len(tried), len(bounds)))])
    values = np.array([trials(member) for member in members])
    walls = Walls(bounds, allows)
    last_trial = trials.allowed_count + population.most_trials
    for _ in range(_MOST_GENERATIONS):
        for place in range(population.size):
            leader = rng.choice(np.argsort(-values, kind="stable")[: round(_LEADING * population.size)])
            pair = rng.choice(population.size, 2, replace=False)
            point = walls.end_of_move(members[place], _aim(bounds, members[[place, leader, *pair]], rng))
            if trials(point) >= values[place]:
                members[place], values[place] = point, trials(point)
        has_settled = values.max() - np.median(values) <= population.tolerance * abs(values.max())
        if has_settled or trials.allowed_count >= last_trial:
            break
    return Peak(float(values.max()), members[values.argmax()])


def _aim(bounds: Sequence[Bounds], members: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return x + F (l - x) + F (a - b) for the four members x, l, a and b, held within the bounds."""
    factor = rng.uniform(*_FACTORS)
    weights = np.array([1 - factor, factor, factor, -factor])
    if rng.random() < _IN_MONEY:
        return point_of(bounds, weights @ [terms_at(bounds, member) for member in members])
    return np.clip(weights @ members, 0, 1)
