"""How a programme cuts each claim into parts. The simulation keeps only each year's totals of those parts."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from gridrun.contracts.contract import Contract
from gridrun.contracts.excess_of_loss import ExcessOfLoss
from gridrun.contracts.programme import Programme
from gridrun.contracts.quota_share import QuotaShare
from gridrun.engines.simulation import terms

_TINY_CLAIM = 1e-100  # it lies under every retention but 0


class ClaimPart(NamedTuple):
    """A part of the claims of one group of lines. Without a `stage`, it is the whole of each claim."""

    group: int
    stage: int | None = None
    layer: str | None = None  # without one, the part is what the stage leaves


class _Slice(NamedTuple):
    name: str
    retention: float
    limit: float
    taken: float  # the share of a claim's part in the layer that is taken off the claim


class _Step(NamedTuple):
    """What one stage does to the claims of one group."""

    stage: int
    kept: float  # by quota shares
    slices: tuple[_Slice, ...]


class Cuts(NamedTuple):
    """The cuts of each group of lines. The lines of a group are covered by the very same contracts."""

    group_of_line: tuple[int, ...]
    steps: tuple[tuple[_Step, ...], ...]

    @classmethod
    def of(cls, programme: Programme, line_count: int, reliefs: Mapping[str, float]) -> "Cuts":
        """Return the programme's cuts.

        A layer's whole part is taken off each claim, and what the insurer bears of it is added to the year.
        But a later layer sees single claims. So the layers before it have `reliefs`, the share to take off.
        """
        covered = [
            tuple(terms.covers(each, line) for each in programme.contracts) for line in range(line_count)
        ]
        groups = list(dict.fromkeys(covered))
        steps = (_steps(programme, covered.index(group), reliefs) for group in groups)
        return cls(tuple(map(groups.index, covered)), tuple(steps))

    @classmethod
    def none(cls, line_count: int) -> "Cuts":
        """Return the cuts that leave all claims whole, in the group 0."""
        return cls.of(Programme(), line_count, {})

    def groups_under(self, contract: Contract) -> set[int]:
        return {group for line, group in enumerate(self.group_of_line) if terms.covers(contract, line)}

    def parts(self, claims: np.ndarray, line: int) -> dict[ClaimPart, np.ndarray]:
        """Return the parts of some claims of one line."""
        group = self.group_of_line[line]
        parts, seen = {ClaimPart(group): claims}, claims
        for stage, kept, slices in self.steps[group]:
            left = kept * seen
            for name, retention, limit, taken in slices:
                parts[ClaimPart(group, stage, name)] = part = terms.part_in_layer(retention, limit, seen)
                left -= taken * part
            if slices:
                parts[ClaimPart(group, stage)] = left = np.where(left > terms.ROUNDING * claims, left, 0)
            seen = left
        return parts

    def shares_of_small(self, line: int) -> dict[ClaimPart, float]:
        """Return the share that each part has in a claim of up to `largest_small`."""
        parts = self.parts(np.array([_TINY_CLAIM]), line)
        return {part: float(amount[0]) / _TINY_CLAIM for part, amount in parts.items()}

    def largest_small(self, line: int) -> float:
        """Return the size up to which each part is a fixed share of the claim. Such claims can be pooled."""
        largest, share_seen = math.inf, 1.0
        for _, kept, slices in self.steps[self.group_of_line[line]]:
            if slices and share_seen > 0:
                first_bend = min(each.retention or each.limit or math.inf for each in slices)
                largest = min(largest, first_bend / share_seen)
            share_seen *= kept - sum(each.taken for each in slices if not each.retention)
        return largest


def _steps(programme: Programme, line: int, reliefs: Mapping[str, float]) -> tuple[_Step, ...]:
    """Return the steps of one line's claims, up to its last layer."""
    steps = []
    for place, stage in enumerate(programme.stages):
        own = {name: each for name, each in stage.items() if terms.covers(each, line)}
        ceded = sum(each.share for each in own.values() if isinstance(each, QuotaShare))
        slices = (
            _Slice(name, each.retention, each.limit, 0.0 if each.is_empty else reliefs.get(name, 1.0))
            for name, each in own.items()
            if isinstance(each, ExcessOfLoss)
        )
        steps.append(_Step(place, 1.0 - ceded, tuple(slices)))
    while steps and not steps[-1].slices:
        steps.pop()
    return tuple(steps)
