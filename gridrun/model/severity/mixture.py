"""A claim from any of several lines."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from gridrun.model.severity.base import LOW_ORDER, ORDER, Severity
from gridrun.model.severity.empirical import common_span

_TRIALS = 256  # sizes to try at once in seeking quantiles: up to here NumPy's cost for a call dominates
_ROUNDED = 1 + 1e-13  # what a part's own sf and isf may disagree by
_FINEST_SPAN = 1e-3  # of the longest: a shorter one would take too fine a lattice for mere kinks


@dataclass(frozen=True)
class Mixture(Severity):
    parts: tuple[Severity, ...]
    shares: tuple[float, ...]  # they add up to 1

    def sf(self, y: Any) -> np.ndarray:
        return np.asarray(sum(share * part.sf(y) for part, share in self._each))

    def isf(self, p: Any) -> np.ndarray:
        levels = np.asarray(p, float).ravel()
        with np.errstate(over="ignore"):
            own = np.array([part.isf(levels) for part in self.parts])
            # No part alone may exceed the level. In the tail one part dominates, and that settles it.
            alone = [np.where(levels < w, part.isf(np.minimum(levels / w, 1)), 0) for part, w in self._each]
            sizes = np.max([own.min(axis=0), *alone], axis=0)
            sought = self.sf(sizes) > levels * _ROUNDED
            if sought.any():
                sizes[sought] = self._first_within(levels[sought], sizes[sought], own.max(axis=0)[sought])
        return sizes.reshape(np.shape(p))

    def _first_within(self, levels: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """By sections of the floats' bit patterns, which rise as they do. So it ends exactly on an atom."""
        low, high = np.abs(low).view(np.int64), np.maximum(high, low).view(np.int64)
        count, column = max(_TRIALS // len(levels), 2), np.arange(len(levels))
        while (high - low > 1).any():
            marks = np.minimum(low - (low - high) // count * np.arange(count + 1)[:, None], high)
            passed = np.count_nonzero(self.sf(marks[1:-1].view(float)) > levels, axis=0)
            low, high = marks[passed, column], marks[passed + 1, column]
        return high.view(float)

    def moment(self, order: int) -> float:
        return math.fsum(share * part.moment(order) for part, share in self._each)

    def nodes(
        self, upper: float, width: float = math.inf, order: int = ORDER
    ) -> tuple[np.ndarray, np.ndarray]:
        return self._joined(part.nodes(upper, width, order) for part in self.parts)

    def nodes_between(
        self, lower: float, upper: float, cuts: np.ndarray, order: int = LOW_ORDER
    ) -> tuple[np.ndarray, np.ndarray]:
        return self._joined(part.nodes_between(lower, upper, cuts, order) for part in self.parts)

    def _joined(self, rules: Iterable[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
        sizes, weights = zip(*rules, strict=True)
        return np.concatenate(sizes), np.concatenate([*map(np.multiply, weights, self.shares)])

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        counts = rng.multinomial(size, self.shares).tolist()
        drawn = [part.sample(rng, count) for part, count in zip(self.parts, counts, strict=True)]
        return rng.permutation(np.concatenate(drawn))

    @cached_property
    def _each(self) -> list[tuple[Severity, float]]:
        return list(zip(self.parts, self.shares, strict=True))

    @property
    def observed(self) -> bool:
        return any(part.observed for part in self.parts)

    @property
    def atomic(self) -> bool:
        return all(part.atomic for part in self.parts)

    @property
    def has_atoms(self) -> bool:
        return any(part.has_atoms for part in self.parts)

    @property
    def rough(self) -> bool:
        return any(part.rough for part in self.parts)

    @property
    def smallest(self) -> float:
        return min(part.smallest for part in self.parts)

    @property
    def largest(self) -> float:
        return max(part.largest for part in self.parts)

    @property
    def rough_up_to(self) -> float:
        return max(part.rough_up_to for part in self.parts)

    @property
    def tail_index(self) -> float:
        return min(part.tail_index for part in self.parts)

    @cached_property
    def clusters(self) -> tuple[float, ...]:
        return tuple(dict.fromkeys(size for part in self.parts for size in part.clusters))

    @cached_property
    def span(self) -> float:
        observed = [part.span for part in self.parts if part.observed]
        spans = np.array(observed or [part.span for part in self.parts if part.span] or [0.0])
        shared = common_span(spans) if spans.all() else 0.0
        return shared if observed or shared > _FINEST_SPAN * spans.max() else float(spans.max())


@lru_cache(maxsize=256)  # so that what it has worked out is shared
def mixed(parts: tuple[Severity, ...], rates: tuple[float, ...]) -> Severity:
    """The claims of all the parts together, which come at these rates."""
    if len(set(parts)) == 1:
        return parts[0]
    return Mixture(parts, tuple(rate / math.fsum(rates) for rate in rates))
