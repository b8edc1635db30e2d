"""A contract as a picture: bands on a scale of amounts. The page and the static figure both draw it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

BAND_INCHES = 0.55  # room for a band's name and two lines of terms
_TALLEST = 2.5  # times the least room for its bands, that a stack may take so as to be drawn to scale
_HEADROOM = 0.25  # inches above the last band, if that has a top


class Band(NamedTuple):
    name: str
    low: float
    high: float  # may be infinite
    terms: str  # in words
    share: float = 1.0  # of the stack's width
    colour: int = 0  # a place among the colours

    @property
    def ends(self) -> tuple[float, float]:
        """Rounded, so that bands that meet have one end in common."""
        return float(f"{self.low:.10g}"), float(f"{self.high:.10g}")


@dataclass(frozen=True)
class Stack:
    title: str  # what the amounts are of
    bands: Sequence[Band]

    @property
    def heights(self) -> dict[float, float]:
        """For each amount at which bands meet, its height in inches."""
        return self._scale[0]

    @property
    def is_to_scale(self) -> bool:
        return self._scale[1]

    @property
    def top(self) -> float:
        return max(self.heights.values()) + _HEADROOM * (math.inf not in self.heights)

    @cached_property
    def _scale(self) -> tuple[dict[float, float], bool]:
        ends = sorted({0.0, *(end for band in self.bands for end in band.ends)})
        widths = [high - low if high < math.inf else low / 3 or 1 for low, high in pairwise(ends)]
        # A gap has no label, so it needs room only for the tick at its end.
        starts = {band.ends[0] for band in self.bands}
        least = [BAND_INCHES if end in starts else BAND_INCHES / 3 for end in ends[:-1]]
        scale = max(
            3 * BAND_INCHES / sum(widths), *(room / width for room, width in zip(least, widths, strict=True))
        )
        inches = [width * scale for width in widths]
        if not (to_scale := sum(inches) <= _TALLEST * BAND_INCHES * len(widths)):
            inches = [min(each, 2 * BAND_INCHES) for each in inches]
        return dict(zip(ends, accumulate(inches, initial=0.0), strict=True)), to_scale
