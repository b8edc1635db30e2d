"""The candidate layers, and every way to stack them into a tower."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

Chosen = tuple[int, ...]  # a programme, as the places of its layers among the candidates, in rising order


class CandidateLayer(NamedTuple):
    """A layer that may be bought."""

    tower: int
    bottom: float
    top: float


class Stacks(NamedTuple):
    """Ways to fill one tower. A stack is a run of layers without gaps, and may be empty."""

    layers: np.ndarray  # a row of candidates for each stack, from the lowest up, and then -1
    bottom: np.ndarray  # infinite for the empty stack
    top: np.ndarray  # minus infinity for the empty stack

    @property
    def size(self) -> int:
        return len(self.layers)

    def only(self, which: np.ndarray | list[int]) -> "Stacks":
        return Stacks(self.layers[which], self.bottom[which], self.top[which])

    def with_fewest_layers(self, most: int) -> "Stacks":
        """Return all stacks of up to k layers, for the greatest k >= 1 that gives no more than `most`."""
        layers = (self.layers >= 0).sum(axis=1)
        with_up_to = np.bincount(layers).cumsum()
        return self.only(layers <= max(np.count_nonzero(with_up_to <= most) - 1, 1))

    def sums(self, by_candidate: np.ndarray) -> np.ndarray:
        """Return each stack's sum of an amount, or of a row of amounts, that is given for each candidate."""
        with_none = np.concatenate([by_candidate, np.zeros((1, *by_candidate.shape[1:]))])
        lowest, *higher = self.layers.T
        return sum((with_none[column] for column in higher), with_none[lowest])

    def candidates(self, stack: int) -> list[int]:
        return [layer for layer in self.layers[stack].tolist() if layer >= 0]


@dataclass(frozen=True, eq=False)
class Menu:
    """All that may be bought: at most one stack of each tower."""

    candidates: Sequence[CandidateLayer]  # tower by tower, and in each with rising bottoms
    most_layers: Sequence[int]  # of each tower
    rivals: Sequence[
        tuple[int, int]
    ] = ()  # the pairs of towers that see the same claims, and must not overlap

    def of_tower(self, tower: int) -> list[int]:
        return [place for place, each in enumerate(self.candidates) if each.tower == tower]

    @cached_property
    def stacks(self) -> list[Stacks]:
        """Every stack of each tower. The first is the empty one."""
        return [self._stacks_of(tower) for tower in range(len(self.most_layers))]

    def _stacks_of(self, tower: int) -> Stacks:
        starting_at = defaultdict(list)
        for place in self.of_tower(tower):
            starting_at[self.candidates[place].bottom].append(place)
        runs: list[tuple[int, ...]] = [()]
        longest: list[tuple[int, ...]] = [(place,) for place in self.of_tower(tower)]
        for count in range(1, self.most_layers[tower] + 1):
            runs += longest
            if count < self.most_layers[tower]:
                longest = [(*run, up) for run in longest for up in starting_at[self.candidates[run[-1]].top]]
        width = max(len(runs[-1]), 1)
        return Stacks(
            np.array([run + (-1,) * (width - len(run)) for run in runs], np.int32),
            np.array([np.inf, *(self.candidates[run[0]].bottom for run in runs[1:])]),
            np.array([-np.inf, *(self.candidates[run[-1]].top for run in runs[1:])]),
        )

    def shares(self, chosen: Chosen) -> np.ndarray:
        """Return 1 for each candidate that is chosen, and 0 for the others."""
        shares = np.zeros(len(self.candidates))
        shares[list(chosen)] = 1
        return shares

    def stack_in(self, chosen: Chosen, tower: int) -> Stacks:
        """Return the one stack that a programme has in this tower."""
        stacks = self.stacks[tower]
        layers = [place for place in chosen if self.candidates[place].tower == tower]
        layers += [-1] * (stacks.layers.shape[1] - len(layers))
        return stacks.only(np.flatnonzero((stacks.layers == layers).all(axis=1)))

    def stacks_near(self, chosen: Chosen, tower: int) -> Stacks:
        """Return the stacks of a tower that differ from a programme's in at most two of their points."""
        stacks, own = self.stacks[tower], self.stack_in(chosen, tower)
        tops = np.array([*(each.top for each in self.candidates), np.inf])  # the last is for "no layer"
        points, own_points = (np.column_stack([each.bottom, tops[each.layers]]) for each in (stacks, own))
        own_points = own_points[np.isfinite(own_points)]
        shared = np.isin(points, own_points).sum(axis=1)
        return stacks.only(np.isfinite(points).sum(axis=1) + len(own_points) - 2 * shared <= 2)

    def overlaps(self, chosen: Chosen) -> bool:
        layers = [self.candidates[place] for place in chosen]
        return any(
            (one.tower, other.tower) in self.rivals and one.bottom < other.top and other.bottom < one.top
            for one in layers
            for other in layers
        )

    @cached_property
    def complexity(self) -> np.ndarray:
        """A number from 1 to 2 for each candidate. Of two programmes that are as good, the lesser sum wins.

        So a tie goes to fewer layers, and then to narrower ones.
        """
        ends = np.array([(each.bottom, each.top) for each in self.candidates]).reshape(-1, 2)
        ranks = np.searchsorted(np.unique(ends), ends)
        return 1 + (ranks[:, 1] - ranks[:, 0]) / (1 + ranks.max(initial=0)) / max(len(self.most_layers), 1)


def count_stacks(layers: Iterable[tuple[float, float]], most_layers: int) -> int:
    """Return how many stacks these bottoms and tops allow, without listing them."""
    layers = list(layers)
    ending_at, count = Counter(top for _, top in layers), 1
    for _ in range(most_layers):
        if not ending_at.total():
            break
        count += ending_at.total()
        below, ending_at = ending_at, Counter()
        for bottom, top in layers:
            ending_at[top] += below[bottom]
    return count
