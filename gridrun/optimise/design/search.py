"""The search for the best programme: the order of its steps, and how much effort each may take.

Effort is a count of steps and never a time, so a result is the same on any machine. A step is about one
operation on one number of an array, and a thousand million of them take about a second.
"""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from gridrun.optimise.design.branching import Branching
from gridrun.optimise.design.menu import Chosen, Stacks
from gridrun.optimise.design.problem import Knowledge, Problem
from gridrun.optimise.design.relaxation import relax

EFFORT = 5e9  # steps, after which a search stops if it is close enough
CLOSE_ENOUGH = 0.005  # of the cost
_IF_NOT_CLOSE = 5  # times the effort, for a search that is not
_SHORT_LIST = 1e5  # programmes


class Found(NamedTuple):
    """The end of a search."""

    chosen: Chosen | None  # None if it found no programme that meets the limits
    # The most by which any such programme's goal can be lower, by proof; NaN without one. It is 0 if the
    # search was complete. With no programme chosen, that proves that there is none.
    gap: float
    steps: int = 0


def best_programme(problem: Problem, effort: float = EFFORT, start: Chosen | None = None) -> Found:
    """Return the programme with the least goal among those that meet the limits."""
    known, stacks = Knowledge(problem), problem.menu.stacks
    if not stacks:
        known.judge(())
        return Found(known.best, 0.0)
    relax(known)
    short_list = _short_list(known) if problem.is_convex and len(known.minorants) > 1 else None
    for chosen in ((), *([start] if start else [])):
        known.judge(chosen)
    if short_list:
        Branching(known, short_list).run(effort / 10)
    if known.best is None:
        Branching(known, stacks).dive(effort / 10)
    _improve(known, 1, effort / 10)
    _improve(known, 2, effort / 2)

    whole = Branching(known, stacks)
    whole.run(effort - known.steps)
    if not (whole.is_complete or _is_close(known, whole)):
        _improve(known, 2, effort / 2)
        _improve(known, 3, 2 * effort)
    while not (whole.is_complete or _is_close(known, whole)) and known.steps < _IF_NOT_CLOSE * effort:
        before = known.steps
        whole.run(effort / 4)
        if known.steps == before:  # it has no room for more boxes
            break
    return Found(known.best, _gap(known, whole), known.steps)


def _short_list(known: Knowledge) -> list[Stacks]:
    """Return the stacks of each tower that are the cheapest at the relaxation's prices."""
    stacks = known.problem.menu.stacks
    count = max(round(_SHORT_LIST ** (1 / len(stacks))), 8)
    slopes = known.minorants[1].slopes
    return [each.only(np.argsort(each.sums(slopes), kind="stable")[:count]) for each in stacks]


def _improve(known: Knowledge, at_once: int, steps: float) -> None:
    """Choose so many towers anew while the others stay, until no such choice gives a better programme."""
    menu, last = known.problem.menu, known.steps + steps
    towers = range(len(menu.stacks))
    groups = list(combinations(towers, at_once)) if at_once < len(towers) else []
    turn = in_vain = 0
    while known.best is not None and in_vain < len(groups) and known.steps < last:
        best, free = known.best, groups[turn % len(groups)]
        stacks = [menu.stacks[tower] if tower in free else menu.stack_in(best, tower) for tower in towers]
        branching = Branching(known, stacks)
        branching.run(min(last - known.steps, 2 * steps / len(groups)))
        turn, in_vain = turn + 1, in_vain + 1 if known.best == best else 1


def _is_close(known: Knowledge, whole: Branching) -> bool:
    if known.best is None:
        return False
    return known.to_beat - whole.bound <= CLOSE_ENOUGH * abs(known.problem.goal.cost.of(known.best))


def _gap(known: Knowledge, whole: Branching) -> float:
    if whole.is_complete:
        return 0.0
    if known.best is None or not (known.problem.is_convex or _is_close(known, whole)):
        return math.nan
    return known.problem.goal.of(known.best) - (whole.bound - known.most_tie_break)
