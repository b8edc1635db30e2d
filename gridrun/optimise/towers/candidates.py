"""The layers that each tower may have, as contracts."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

from gridrun.contracts.contract import Contract
from gridrun.contracts.excess_of_loss import ExcessOfLoss
from gridrun.contracts.layer import Layer
from gridrun.contracts.programme import Programme
from gridrun.contracts.quota_share import QuotaShare
from gridrun.errors import InputError, about
from gridrun.optimise.design.menu import CandidateLayer, Chosen, Menu, count_stacks

MOST_CANDIDATES = 2000  # of all towers. Each is priced, and settled in every year
MOST_STACKS = 250_000  # ways to fill one tower. Each is listed

_ROUNDING = 1 + 1e-12  # so that 0.3 is three times 0.1


class Tower(NamedTuple):
    """A run of layers without gaps that is to be chosen. It may be empty."""

    name: str
    terms: Layer  # those of each of its layers, apart from the retention and the limit
    points: tuple[float, ...]  # the rising amounts at which a layer may start or end
    most_layers: int
    most_span: float = math.inf  # the most that a layer's top may be, as a multiple of its retention
    least_span: float = 1.0  # and the least

    def layer(self, bottom: float, top: float) -> Layer:
        return self.terms.with_terms(retention=bottom, limit=top - bottom)

    def spans(self, bought: Programme) -> list[tuple[float, float]]:
        """Return the bottoms and tops of its candidates. None of them overlaps a bought treaty."""
        beside = [each for each in bought.contracts if each.stage == self.terms.stage]
        return [
            (bottom, top)
            for bottom, top in combinations(self.points, 2)
            if self.most_span == math.inf or top <= self.most_span * bottom * _ROUNDING
            if top * _ROUNDING >= self.least_span * bottom
            if not any(self.layer(bottom, top).overlaps(other) for other in beside)
        ]


@dataclass(frozen=True)
class Candidates:
    """The towers, and the treaties that are already bought."""

    towers: tuple[Tower, ...]
    bought: Programme

    @cached_property
    def menu(self) -> Menu:
        spans = [tower.spans(self.bought) for tower in self.towers]
        self._check_size(spans)
        rivals = [
            (first, second)
            for (first, one), (second, other) in combinations(enumerate(self.towers), 2)
            if one.terms.stage == other.terms.stage and one.terms.shares_lines_with(other.terms)
        ]
        candidates = [CandidateLayer(place, *span) for place, own in enumerate(spans) for span in own]
        return Menu(candidates, [tower.most_layers for tower in self.towers], rivals)

    def _check_size(self, spans: Sequence[Sequence[tuple[float, float]]]) -> None:
        if (count := sum(map(len, spans))) > MOST_CANDIDATES:
            largest, own = max(zip(self.towers, spans, strict=True), key=lambda pair: len(pair[1]))
            raise InputError(
                f"The towers have too many candidate layers: {count:,}, and the limit is "
                f"{MOST_CANDIDATES:,}. The tower {largest.name!r} has {len(own):,}. Give it fewer points, or "
                "a lower most_span."
            )
        for tower, own in zip(self.towers, spans, strict=True):
            if (count := count_stacks(own, tower.most_layers)) > MOST_STACKS:
                raise InputError(
                    f"Tower {tower.name!r}: it has too many candidates. Its {len(tower.points)} points give "
                    f"{count:,} towers of up to {tower.most_layers} layers, and the limit is "
                    f"{MOST_STACKS:,}. Give fewer points, or a lower most_layers or most_span."
                )

    def check(self) -> None:
        """Refuse too many candidates, terms without meaning, and stages in an order without one."""
        first_of: dict[int, int] = {}
        for place, candidate in enumerate(self.menu.candidates):
            first_of.setdefault(candidate.tower, place)
        for tower, place in first_of.items():
            with about(f"Tower {self.towers[tower].name!r}"):
                self.layer(place).check()
                self.programme((place,))
        for (one, first), (other, second) in combinations(first_of.items(), 2):
            terms, other_terms = self.towers[one].terms, self.towers[other].terms
            if terms.stage != other_terms.stage or terms.basis != other_terms.basis:
                self.programme((first, second))

    def layer(self, place: int) -> Layer:
        tower, bottom, top = self.menu.candidates[place]
        return self.towers[tower].layer(bottom, top)

    def places_in_towers(self, chosen: Chosen) -> list[tuple[int, int]]:
        """Return the tower of each chosen layer, and how many layers lie under it there."""
        towers = [self.menu.candidates[place].tower for place in chosen]
        return [(tower, towers[:count].count(tower)) for count, tower in enumerate(towers)]

    def programme(self, chosen: Chosen) -> Programme:
        """Return the bought treaties, and after them the chosen layers. No table's name has a space."""
        names = (f"{self.towers[tower].name} {under + 1}" for tower, under in self.places_in_towers(chosen))
        return Programme(self.bought.by_name | dict(zip(names, map(self.layer, chosen), strict=True)))

    def after(self, tower: Tower) -> list[Contract]:
        """Return the bought treaties that see the losses net of this tower."""
        return [each for each in self.bought.contracts if _sees(each, tower.terms)]

    def before(self, tower: Tower) -> list[Contract]:
        return [each for each in self.bought.contracts if _sees(tower.terms, each)]

    @cached_property
    def adds_up(self) -> bool:
        """Whether every year's loss is linear in which candidates are bought.

        A later quota share on flat terms only takes its share of what a layer changes. Any other later treaty
        responds to the year's losses as a whole.
        """
        later = [each for tower in self.towers for each in self.after(tower)]
        is_stacked = any(_sees(one.terms, other.terms) for one in self.towers for other in self.towers)
        return not is_stacked and all(isinstance(each, QuotaShare) and _is_flat(each) for each in later)

    def least_claims(self, lines: int) -> list[float]:
        """Return for each line a size under which no claim reaches a layer."""
        layers: list[Layer] = [*self.bought.layers, *map(self.layer, range(len(self.menu.candidates)))]
        on_claims = [each for each in layers if isinstance(each, ExcessOfLoss)]
        return [
            min(
                (each.retention for each in on_claims if not each.lines or line in each.lines),
                default=math.inf,
            )
            for line in range(lines)
        ]


def kept_shares(earlier: Sequence[Contract], lines: Iterable[int]) -> list[float]:
    """Return the share of each line's claims that the quota shares among these treaties leave."""
    return [
        math.prod(1 - each.ceded_share_of_premium for each in earlier if not each.lines or line in each.lines)
        for line in lines
    ]


def _sees(later: Contract, earlier: Contract) -> bool:
    is_real = not (isinstance(later, QuotaShare) and later.is_empty)
    return is_real and later.stage > earlier.stage and later.shares_lines_with(earlier)


def _is_flat(treaty: QuotaShare) -> bool:
    return not (treaty.gives_back or treaty.sliding_commission or treaty.profit_commission)
