"""The search for the best programme: the order of its steps, and how much effort each may take.

Effort is a count of steps and never a time, so a result is the same on any machine. A step is about one
operation on one number of an array, and a thousand million of them take about a second.
"""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from gridrun.optimise.design.branching import Branching
from gridrun.optimise.design.menu import Chosen, Stacks
from gridrun.optimise.design.problem import Knowledge, Problem, Ranking
from gridrun.optimise.design.relaxation import relax

EFFORT = 5e9  # steps, after which a search stops if it is close enough
CLOSE_ENOUGH = 0.005  # of the cost
_IF_NOT_CLOSE = 5  # times the effort, for a search that is not
_SHORT_LIST = 1e5  # programmes
MANY_STACKS = 2000  # of one tower. Under VaR, the first bound on so many may use up the effort


class Found(NamedTuple):
    """The end of a search."""

    chosen: Chosen | None  # None if it found no programme that meets the limits
    # The most by which any such programme's goal can be lower, by proof; NaN without one. It is 0 if the
    # search was complete. With no programme chosen, that proves that there is none.
    gap: float
    steps: int = 0


class Rivals(NamedTuple):
    """The programmes that meet some limits and are at least as good as a given one, from the best down."""

    listed: list[Chosen]
    # The most by which any that is not listed can be better than the given one, by proof; NaN without one.
    # It is 0 if the list is complete.
    gap: float
    is_full: bool = False  # whether some were left out for lack of room


def best_programme(problem: Problem, effort: float = EFFORT, start: Chosen | None = None) -> Found:
    """Return the programme with the least goal among those that meet the limits."""
    known = Knowledge(problem)
    bound = _search(known, effort, start)
    if bound >= known.to_beat:
        return Found(known.best, 0.0, known.steps)
    gap = math.nan if known.best is None else problem.goal.of(known.best) - (bound - known.most_tie_break)
    return Found(known.best, gap, known.steps)


def rival_programmes(problem: Problem, bar: float, most: int, effort: float, start: Chosen) -> Rivals:
    """Return the programmes that meet the limits with a goal of at most `bar`, or the best `most` of them."""
    known = Ranking(problem, bar, most)
    bound = _search(known, effort, start)
    gap = 0.0 if bound >= bar else bar - bound if bar < math.inf else math.nan
    return Rivals(sorted(known.goals, key=known.goals.__getitem__), gap, is_full=known.to_beat < bar)


def _search(known: Knowledge, effort: float, start: Chosen | None) -> float:
    """Add to what is known. Return a goal that no programme left out gets under, or NaN without a proof."""
    problem, stacks = known.problem, known.problem.menu.stacks
    if not stacks:
        known.judge(())
        return known.to_beat
    relax(known)
    short_list = _short_list(known) if problem.is_convex and len(known.minorants) > 1 else None
    for chosen in ((), *([start] if start else [])):
        known.judge(chosen)
    if short_list:
        Branching(known, short_list).run(effort / 10)
    if not problem.is_convex and any(each.size > MANY_STACKS for each in stacks):
        if not start or known.best is None:
            _find_a_good_one(known, [each.with_fewest_layers(MANY_STACKS // 2) for each in stacks], effort)
        _descend(known, effort)
    _find_a_good_one(known, stacks, effort)

    whole = Branching(known, stacks)
    whole.run(effort - known.steps)
    if not (whole.is_complete or _is_close(known, whole)):
        _improve(known, stacks, 2, effort / 2)
        _improve(known, stacks, 3, 2 * effort)
    while not (whole.is_complete or _is_close(known, whole)) and known.steps < _IF_NOT_CLOSE * effort:
        before = known.steps
        whole.run(effort / 4)
        if known.steps == before:  # it has no room for more boxes
            break
    return whole.bound if whole.is_complete or problem.is_convex or _is_close(known, whole) else math.nan


def _short_list(known: Knowledge) -> list[Stacks]:
    """Return the stacks of each tower that are the cheapest at the relaxation's prices."""
    stacks = known.problem.menu.stacks
    count = max(round(_SHORT_LIST ** (1 / len(stacks))), 8)
    slopes = known.minorants[1].slopes
    return [each.only(np.argsort(each.sums(slopes), kind="stable")[:count]) for each in stacks]


def _find_a_good_one(known: Knowledge, stacks: Sequence[Stacks], effort: float) -> None:
    if known.best is None:
        Branching(known, stacks).dive(effort / 10)
    _improve(known, stacks, 1, effort / 10)
    _improve(known, stacks, 2, effort / 2)


def _descend(known: Knowledge, steps: float) -> None:
    """Make a small change to all towers at once, until none gives a better programme."""
    menu, last, before = known.problem.menu, known.steps + steps, None
    while known.best is not None and known.best != before and known.steps < last:
        before = known.best
        near = [menu.stacks_near(before, tower) for tower in range(len(menu.stacks))]
        Branching(known, near).run(steps / 4)


def _improve(known: Knowledge, stacks: Sequence[Stacks], at_once: int, steps: float) -> None:
    """Choose so many towers anew while the others stay, until no such choice gives a better programme."""
    menu, last = known.problem.menu, known.steps + steps
    towers = range(len(menu.stacks))
    groups = list(combinations(towers, at_once)) if at_once < len(towers) else []
    turn = in_vain = 0
    while known.best is not None and in_vain < len(groups) and known.steps < last:
        best, free = known.best, groups[turn % len(groups)]
        choices = [stacks[tower] if tower in free else menu.stack_in(best, tower) for tower in towers]
        branching = Branching(known, choices)
        branching.run(min(last - known.steps, 2 * steps / len(groups)))
        turn, in_vain = turn + 1, in_vain + 1 if known.best == best else 1


def _is_close(known: Knowledge, whole: Branching) -> bool:
    if known.best is None:
        return False
    return known.to_beat - whole.bound <= CLOSE_ENOUGH * abs(known.problem.goal.cost.of(known.best))
