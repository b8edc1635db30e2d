"""What one claim adds to a yearly total on which no yearly terms act, and the atoms of that amount."""

import math
from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np

from gridrun.engines.tower.retained import Retained, share_above
from gridrun.engines.tower.staircase import SAME_AMOUNT
from gridrun.engines.tower.sums import merged
from gridrun.model.frequency import Frequency
from gridrun.model.severity.base import Severity
from gridrun.model.severity.empirical import common_span
from gridrun.model.severity.in_layer import NO_CUTS
from gridrun.model.years import Atoms

_LEAST_JUMP = 1e-13  # of the survival function there: a smaller one may be rounding
_A_LITTLE = 1e-12  # relative: thousands of times the distance between two floats


class CountedClaim:
    """The amount `of_claim` for a claim of any of the parts, given that it is above zero."""

    def __init__(self, parts: tuple[Retained, ...]) -> None:
        starts = [_least_that_counts(part) for part in parts]
        rate = math.fsum(
            part.above(start).mean for part, start in zip(parts, starts, strict=True) if start < math.inf
        )
        self.frequency = Frequency(rate, parts[0].portfolio.frequency.cv)
        # Each part, the size from which its claims count, and the factor on their chances.
        self._parts = [
            (part, start, part.portfolio.frequency.mean / rate)
            for part, start in zip(parts, starts, strict=True)
            if start < math.inf and rate
        ]
        self.last_knot = max(part.of_claim.knots[-1] for part in parts)
        self.is_atomic = all(part.portfolio.severity.atomic for part in parts)

    def nodes(self, largest: float, step: float = 0.0) -> tuple[np.ndarray, np.ndarray, float]:
        """Return amounts, their weights, and the weight beyond `largest`, as `Retained.nodes` does."""
        each = [(*part.nodes(start, math.inf, largest, step), factor) for part, start, factor in self._parts]
        return (
            np.concatenate([amounts for amounts, *_ in each]),
            np.concatenate([factor * weights for _, weights, _, factor in each]),
            sum(factor * beyond for *_, beyond, factor in each),
        )

    @cached_property
    def atoms(self) -> Atoms:
        """The amounts that have a chance of their own."""
        amounts, chances = map(np.concatenate, zip(*self._each_atom(), strict=True))
        return merged(amounts[chances > 0], chances[chances > 0])

    def _each_atom(self) -> Iterator[Atoms]:
        yield Atoms(NO_CUTS, NO_CUTS)
        for part, start, factor in self._parts:
            severity, ramp = part.portfolio.severity, part.of_claim
            sizes, chances = _atoms_of(severity)
            for (low, high, slope), height in zip(ramp.pieces, ramp.heights.tolist(), strict=True):
                if slope:
                    chosen = (sizes > max(low, start)) & (sizes <= high)
                    yield Atoms(height + slope * (sizes[chosen] - low), factor * chances[chosen])
                elif high > start:
                    share = share_above(severity, max(low, start)) - share_above(severity, high)
                    yield Atoms(np.array([height]), np.array([factor * share]))

    @cached_property
    def unit(self) -> float:
        """What the observed claims are rounded to; 0 if there are none, or they are not rounded."""
        severities = (part.portfolio.severity for part, _, _ in self._parts)
        spans = np.array([severity.span for severity in severities if severity.observed])
        return common_span(spans) if len(spans) and spans.all() else 0.0


def _least_that_counts(part: Retained) -> float:
    """A claim on a retention stays there, however a quota share rounds the two."""
    return next((knot for knot, _, slope in part.of_claim.pieces if slope), math.inf) * (1 + SAME_AMOUNT)


@lru_cache(maxsize=32)
def _atoms_of(severity: Severity) -> Atoms:
    """Return the sizes at which the survival function jumps, and by how much."""
    if severity.atomic:
        return Atoms(*severity.nodes(math.inf))
    if not severity.has_atoms:
        return Atoms(NO_CUTS, NO_CUTS)
    y = np.unique(severity.nodes_between(0.0, math.inf, NO_CUTS)[0])  # every atom is among them
    at = severity.sf(y)
    jump, fall = (severity.sf(before) - at for before in (np.nextafter(y, 0), y * (1 - _A_LITTLE)))
    # A density would lose far more over the longer stretch.
    is_atom = (jump > fall / 2) & (jump > _LEAST_JUMP * at)
    return Atoms(y[is_atom], jump[is_atom])


counted_claim = lru_cache(maxsize=16)(CountedClaim)
