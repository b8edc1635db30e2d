"""An excess-of-loss layer, and what its yearly terms make of the year's total loss to it."""

import math
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np


class Reinstatements(NamedTuple):
    """Each rate is the share of the initial premium that a whole limit costs to reinstate."""

    rates: tuple[float, ...] = ()
    further: float | None = 0.0  # the rate of all later ones; None if the cover ends there


class Ramp(NamedTuple):
    """A continuous function that is 0 at 0, and has `slopes[i]` from `knots[i]` on. The first knot is 0."""

    knots: tuple[float, ...]
    slopes: tuple[float, ...]

    @classmethod
    def merged(cls, knots: list[float], slopes: list[float]) -> "Ramp":
        """Without pieces of no width or at infinity, and without knots at which nothing changes."""
        pieces: list[tuple[float, float]] = []
        for knot, end, slope in zip(knots, [*knots[1:], math.inf], slopes, strict=True):
            if knot < end and not (pieces and pieces[-1][1] == slope):
                pieces.append((knot, slope))
        return cls(*zip(*pieces, strict=True))

    @property
    def pieces(self) -> list[tuple[float, float, float]]:
        """Start, end and slope."""
        return list(zip(self.knots, (*self.knots[1:], math.inf), self.slopes, strict=True))

    @property
    def heights(self) -> np.ndarray:
        """At the knots."""
        return _arrays(self)[1]

    def __call__(self, x: np.ndarray | float) -> np.ndarray:
        return np.interp(x, *_arrays(self)) + self.slopes[-1] * np.maximum(x - self.knots[-1], 0)

    def reaches(self, height: float) -> float:
        """Where it passes this height; its last knot if it never does."""
        heights = self.heights
        piece = int(np.searchsorted(heights, height, "right")) - 1
        slope = self.slopes[piece]
        return self.knots[piece] + (float(height - heights[piece]) / slope if slope else 0.0)


@lru_cache(maxsize=64)
def _arrays(ramp: Ramp) -> tuple[np.ndarray, np.ndarray]:
    rises = ((end - start) * slope for start, end, slope in ramp.pieces[:-1])
    return np.array(ramp.knots), np.array([0.0, *accumulate(rises)])


class Layer(NamedTuple):
    """It takes min(limit, max(Y - retention, 0)) of each claim Y, or of the year's net loss if `yearly`."""

    retention: float
    limit: float = math.inf
    reinstatements: Reinstatements = Reinstatements()
    aggregate_deductible: float = 0.0
    share: float = 1.0
    loading: float = 0.0
    rate_on_line: float | None = None  # a quote, which takes the place of the price and the loading
    yearly: bool = False
    lines: tuple[int, ...] | None = None  # the places of those that it covers; None for all

    @property
    def top(self) -> float:
        return self.retention + self.limit

    @property
    def is_empty(self) -> bool:
        return not (self.limit > 0 and self.share > 0)

    @property
    def used_up_at(self) -> float:
        """The year's total to the layer from which nothing more is recovered."""
        rates, further = self.reinstatements
        return self.aggregate_deductible + (len(rates) + 1) * self.limit if further is None else math.inf

    @property
    def has_yearly_terms(self) -> bool:
        """If not, it treats each claim by itself."""
        knots, *slopes = self.yearly_terms()
        return any(len(Ramp.merged(knots, each).knots) > 1 for each in slopes)

    def yearly_terms(self) -> tuple[list[float], list[float], list[float]]:
        """Knots in the year's total; and from each on, the slopes of the recovery and of the limits paid for.

        A reinstatement premium is the initial premium times the limits paid for, pro rata to amount.
        """
        rates, further = self.reinstatements
        rates = (*rates, further or 0.0)
        start = self.aggregate_deductible
        knots = [0.0, start, *(start + count * self.limit for count in range(1, len(rates))), self.used_up_at]
        return knots, [0.0, *[1.0] * len(rates), 0.0], [0.0, *(rate / self.limit for rate in rates), 0.0]

    def kept(self, premium: float) -> Ramp:
        """What the year's total to the layer costs the insurer, reinstatement premiums included."""
        knots, recovered, paid = self.yearly_terms()
        slopes = [
            1 - self.share * (r - (premium * p if p else 0)) for r, p in zip(recovered, paid, strict=True)
        ]
        return Ramp.merged(knots, slopes)

    def scaled(self, factor: float) -> "Layer":
        return self._replace(
            retention=self.retention * factor,
            limit=self.limit * factor,
            aggregate_deductible=self.aggregate_deductible * factor,
        )
