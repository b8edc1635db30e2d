"""The search where a later treaty, such as a stop-loss, keeps the effects of the layers from adding up.

Each programme must then be settled in full. If there are few, all are tried, which proves the best. Otherwise
a local search starts from the choice that is best if the effects did add up, and nothing is proved.
"""

import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations, product

import numpy as np

from gridrun.optimise.design.menu import Chosen, Menu
from gridrun.optimise.design.objectives import Achievement, Bar, Ceilings, Chooser, Designer
from gridrun.optimise.design.search import Found, Rivals
from gridrun.optimise.towers.constraints import is_within
from gridrun.optimise.towers.judging import Judging
from gridrun.progress import report_progress

_EFFORT = 40_000_000  # years settled in one search
_YEARS_A_TRIAL = 4000  # what a trial costs besides its years
FEWEST_TRIALS = 600
_PAIRS_A_ROUND = 40

_Merit = Callable[[Achievement, Achievement], float]  # by how much the first is better than the second


@dataclass(eq=False)
class Trials(Chooser):
    """Chooses by trying programmes. Their verdicts are remembered, but each search counts its own trials."""

    guide: Designer
    settle: Callable[[Chosen], Achievement]
    years: int
    mean_gross: float
    _verdicts: dict[Chosen, Achievement] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.menu, self.capital_price = self.guide.menu, self.guide.capital_price
        self._most_trials = max(_EFFORT // (self.years + _YEARS_A_TRIAL), FEWEST_TRIALS)

    @property
    def budgets(self) -> Collection[int]:
        return self.guide.budgets

    def verdict(self, chosen: Chosen) -> Achievement:
        if chosen not in self._verdicts:
            report_progress(f"The design has tried {len(self._verdicts):,} programmes so far.")
            self._verdicts[chosen] = self.settle(chosen)
        return self._verdicts[chosen]

    def sampling_errors(self, chosen: Chosen) -> np.ndarray:
        return self.guide.sampling_errors(chosen)

    def best(self, ceilings: Ceilings, excluded: Collection[Chosen] = ()) -> Found:
        return self._search(_Contest(self, self._lead, ceilings, excluded), Judging.best)

    def rivals(self, ceilings: Ceilings, bar: Bar | None, most: int, start: Chosen) -> Rivals:
        """Every programme that is tried has been settled, so all of them that qualify are listed."""
        contest = _Contest(self, self._lead, ceilings, ())
        contest.enter(start)
        gap = self._search(contest, Judging.best).gap
        within = (chosen for chosen in contest.entered if not contest.excess(self.verdict(chosen)))
        return Rivals([each for each in within if bar is None or bar.is_matched_by(self.verdict(each))], gap)

    def _lead(self, one: Achievement, other: Achievement) -> float:
        return one.lead_over(other, self.capital_price)

    def least_of(self, place: int, ceilings: Ceilings) -> Found:
        def merit(one: Achievement, other: Achievement) -> float:
            return (other.values[place] - one.values[place]) or one.profit - other.profit

        others = [*ceilings[:place], math.inf, *ceilings[place + 1 :]]
        return self._search(_Contest(self, merit, others, ()), lambda judging: judging.least_of(place))

    @cached_property
    def _stacks(self) -> list[list[Chosen]]:
        return [[tuple(each.candidates(row)) for row in range(each.size)] for each in self.menu.stacks]

    def _search(self, contest: "_Contest", start: Callable[[Judging], Found]) -> Found:
        if math.prod(each.size for each in self.menu.stacks) <= self._most_trials:
            for stacks in sorted(product(*self._stacks), key=lambda stacks: sum(map(len, stacks))):
                contest.enter(sum(stacks, ()))
            return Found(contest.winner, 0.0)
        judging = Judging(self.guide, self.verdict, contest.ceilings, self.mean_gross)
        guided = start(judging).chosen
        for chosen in ((), *judging.judged, *([guided] if guided else [])):
            contest.enter(chosen)
        while len(contest.entered) < self._most_trials and self._improves(contest):
            pass
        return Found(contest.winner, math.nan)

    def _improves(self, contest: "_Contest") -> bool:
        """Try each small change of one tower, and then the pairs of those that promise most together."""
        leader = contest.leader
        stacks = _by_tower(leader, self.menu)
        moves = [(tower, other) for tower, own in enumerate(stacks) for other in self._near(tower, own)]
        moves = [move for move in moves if contest.enter(_moved(stacks, move))]
        here = self.verdict(leader).row
        changes = [self.verdict(_moved(stacks, move)).row - here for move in moves]
        pairs = [
            pair for pair in combinations(range(len(moves)), 2) if moves[pair[0]][0] != moves[pair[1]][0]
        ]
        foreseen = [Achievement.of_row(here + changes[one] + changes[other]) for one, other in pairs]
        for place in sorted(range(len(pairs)), key=lambda at: contest.rank(foreseen[at]))[:_PAIRS_A_ROUND]:
            contest.enter(_moved(stacks, *(moves[each] for each in pairs[place])))
        return contest.leader != leader

    def _near(self, tower: int, stack: Chosen) -> Iterator[Chosen]:
        near = self.menu.stacks_near(stack, tower)
        return (other for row in range(near.size) if (other := tuple(near.candidates(row))) != stack)


class _Contest:
    """The programmes of one search. The leader breaks the limits least, and among those is the best."""

    def __init__(
        self, trials: Trials, merit: _Merit, ceilings: Ceilings, excluded: Collection[Chosen]
    ) -> None:
        self._trials, self._merit, self.ceilings, self._excluded = trials, merit, ceilings, excluded
        self.entered: dict[Chosen, None] = {}
        self.leader: Chosen = ()
        self._leading: Achievement | None = None

    def excess(self, verdict: Achievement) -> float:
        pairs = zip(verdict.values, self.ceilings, strict=True)
        return sum(
            value - most for value, most in pairs if not is_within(value, most, self._trials.mean_gross)
        )

    def rank(self, verdict: Achievement) -> tuple[float, float]:
        return self.excess(verdict), 0.0 if self._leading is None else -self._merit(verdict, self._leading)

    def enter(self, chosen: Chosen) -> bool:
        """Return whether the programme can be bought at all."""
        if self._trials.menu.overlaps(chosen):
            return False
        self.entered[chosen] = None
        verdict = self._trials.verdict(chosen)
        is_better = self._leading is None or self.rank(verdict) < self.rank(self._leading)
        if is_better and chosen not in self._excluded:
            self.leader, self._leading = chosen, verdict
        return True

    @property
    def winner(self) -> Chosen | None:
        return None if self._leading is None or self.excess(self._leading) else self.leader


def _by_tower(chosen: Chosen, menu: Menu) -> list[Chosen]:
    towers = range(len(menu.most_layers))
    return [tuple(place for place in chosen if menu.candidates[place].tower == tower) for tower in towers]


def _moved(stacks: list[Chosen], *moves: tuple[int, Chosen]) -> Chosen:
    return sum((dict(moves).get(tower, stack) for tower, stack in enumerate(stacks)), ())
