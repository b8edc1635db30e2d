"""A contract as a picture: tiers on a scale of amounts. The page and the static figure both draw it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

_TIER_INCHES = 0.55  # room for a tier's name and two lines of terms
_TALLEST = 2.5  # times the least room for its tiers, that a stack may take so as to be drawn to scale
_HEADROOM = 1.08  # what is kept above the last tier shows, if that has a top


class Tier(NamedTuple):
    name: str
    low: float
    high: float  # may be infinite
    terms: str  # in words
    share: float = 1.0  # of the stack's width
    colour: int = 0  # a place among the colours

    @property
    def ends(self) -> tuple[float, float]:
        """Rounded, so that tiers that meet have one end in common."""
        return float(f"{self.low:.10g}"), float(f"{self.high:.10g}")


@dataclass(frozen=True)
class Stack:
    title: str  # what the amounts are of
    tiers: Sequence[Tier]
    reach: float = 0.0  # the amount at the top, above every finite end, for stacks that share a scale

    @property
    def heights(self) -> dict[float, float]:
        """For each amount at which tiers meet, its height in inches."""
        return self._scale[0]

    @property
    def is_to_scale(self) -> bool:
        return self._scale[1] > 0

    @property
    def top(self) -> float:
        if self.reach and self.is_to_scale:
            return self.reach * self._scale[1]
        return max(self.heights.values()) * (1 if math.inf in self.heights else _HEADROOM)

    @cached_property
    def _scale(self) -> tuple[dict[float, float], float]:
        """The heights, and the inches for a unit of the amounts. That is 0 if they are not in proportion."""
        ends = sorted({0.0, *(end for tier in self.tiers for end in tier.ends)})
        shown = self.reach or 4 / 3 * ends[-2] or 1  # where a tier without a top is cut off
        widths = [(high if high < math.inf else shown) - low for low, high in pairwise(ends)]
        # A gap has no label, so it needs room only for the tick at its end.
        starts = {tier.ends[0] for tier in self.tiers}
        least = [_TIER_INCHES if end in starts else _TIER_INCHES / 3 for end in ends[:-1]]
        scale = max(
            3 * _TIER_INCHES / sum(widths), *(room / width for room, width in zip(least, widths, strict=True))
        )
        inches = [width * scale for width in widths]
        if sum(inches) > _TALLEST * _TIER_INCHES * len(widths):
            inches, scale = [min(each, 2 * _TIER_INCHES) for each in inches], 0
        return dict(zip(ends, accumulate(inches, initial=0.0), strict=True)), scale
