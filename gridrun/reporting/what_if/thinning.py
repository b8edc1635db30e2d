"""Which cells of a grid a page holds, if it has no room for all."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gridrun.presentation.round_places import round_places
from gridrun.reporting.survey import PresentedSurvey
from gridrun.text.labels import listed
from gridrun.text.numbers import counted

_FEWEST = 3  # values of an axis: its ends and the base case
_AT_ONCE = 3  # axes away from the base case, if not all can be. More would leave no room for further values
_LABEL_WEIGHT = 4  # A missing number lies between two that are there, but a missing label is simply lost.


@dataclass(frozen=True)
class Selection:
    kept: dict[str, np.ndarray]  # places on each axis, with numbers in rising order
    base: dict[str, int]  # among those kept
    at_once: int  # a cell differs from the base case on at most so many axes

    def steps(self) -> np.ndarray:
        """A row for each cell, with its position among the kept places of each axis."""
        rows, moved = np.zeros((1, 0), int), np.zeros(1, int)
        for dim, places in self.kept.items():
            steps = np.tile(np.arange(len(places)), len(rows))
            moved = moved.repeat(len(places)) + (steps != self.base[dim])
            rows = np.column_stack([rows.repeat(len(places), axis=0), steps])[moved <= self.at_once]
            moved = moved[moved <= self.at_once]
        return rows


def select(survey: PresentedSurvey, most: int) -> Selection:
    """At most so many cells, unless moving one axis at a time to its ends takes more."""
    sizes = {dim: survey.results.sizes[dim] for dim in survey.axes}
    counts = {dim: min(size, _FEWEST) for dim, size in sizes.items()}
    at_once = len(sizes)
    if math.prod(counts.values()) > most:
        at_once = next((k for k in range(_AT_ONCE, 1, -1) if _cells(counts, k) <= most), 1)
    weights = {dim: 1 if survey.is_numeric(dim) else _LABEL_WEIGHT for dim in sizes}
    growing = list(sizes)
    while growing:
        dim = min(growing, key=lambda dim: counts[dim] / weights[dim])
        if counts[dim] < sizes[dim] and _cells(counts | {dim: counts[dim] + 1}, at_once) <= most:
            counts[dim] += 1
        else:
            growing.remove(dim)
    kept = {dim: _places(survey, dim, count) for dim, count in counts.items()}
    return Selection(kept, {dim: at.tolist().index(survey.cell[dim]) for dim, at in kept.items()}, at_once)


def _cells(counts: Mapping[str, int], at_once: int) -> int:
    by_moved = [1] + [0] * at_once
    for count in counts.values():
        for moved in range(at_once, 0, -1):
            by_moved[moved] += by_moved[moved - 1] * (count - 1)
    return sum(by_moved)


def _places(survey: PresentedSurvey, dim: str, count: int) -> np.ndarray:
    """The base case is always kept. The main output's extremes are next: one of them is the best case."""
    found = survey.ranges[survey.of] if survey.of else None
    extremes = [found.low_at, found.high_at] if found else []
    pinned = [cell[dim] for cell in (survey.cell, *extremes) if cell and dim in cell]
    return round_places(survey.results[dim].values, count, pinned)


def in_words(survey: PresentedSurvey, selection: Selection, count: int) -> str:
    if count == survey.cases:
        return ""
    cut = [
        f"{len(places):,} of the {size:,} values of {survey.the(dim)}"
        for dim, places in selection.kept.items()
        if len(places) < (size := survey.results.sizes[dim])
    ]
    text = f"To stay small, this part holds {count:,} of the {survey.cases:,} cases."
    if cut:
        text += f" It has {listed(cut, 12)}: the ends, the base case, and round values between."
    if selection.at_once < len(selection.kept):
        text += (
            f" At most {counted(selection.at_once, 'assumption')} can differ from the base case: "
            "moving another puts back the one that was moved longest ago."
        )
    return text + " Nothing is interpolated."
