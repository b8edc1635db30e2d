"""The size of a claim that may come from any of several lines.

If the line k has the share w_k of all claims, then P(Y > y) is the sum of w_k P(Y_k > y). The moments and the
quadrature rules are weighted in the same way. See "Several lines" in the manual's page "Method".
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from gridrun.model.severity.base import LOW_ORDER, ORDER, Severity
from gridrun.model.severity.empirical import common_span

_TRIALS = 256  # sizes to try at once in seeking quantiles: up to here NumPy's cost for a call dominates
_UP_TO_ROUNDING = 1 + 1e-13  # the factor by which a part's own sf and isf may disagree
_FINEST_SPAN = 1e-3  # of the longest: a shorter one would take too fine a lattice for mere kinks


@dataclass(frozen=True)
class Mixture(Severity):
    """A claim that is drawn from `parts[k]` with the probability `shares[k]`."""

    parts: tuple[Severity, ...]
    shares: tuple[float, ...]  # they add up to 1

    @cached_property
    def _parts_and_shares(self) -> list[tuple[Severity, float]]:
        return list(zip(self.parts, self.shares, strict=True))

    def sf(self, y: Any) -> np.ndarray:
        return np.asarray(sum(share * part.sf(y) for part, share in self._parts_and_shares))

    def isf(self, p: Any) -> np.ndarray:
        """Return the smallest size y with P(Y > y) <= p, by a search between two bounds.

        It lies between the least and the greatest of the parts' own quantiles at p. Also, no single term
        w_k P(Y_k > y) may exceed p. In the tail one part dominates, and then that lower bound is the answer.
        """
        levels = np.asarray(p, float).ravel()
        with np.errstate(over="ignore"):
            own_quantiles = np.array([part.isf(levels) for part in self.parts])
            by_one_term = [
                np.where(levels < share, part.isf(np.minimum(levels / share, 1)), 0)
                for part, share in self._parts_and_shares
            ]
            sizes = np.max([own_quantiles.min(axis=0), *by_one_term], axis=0)
            too_small = self.sf(sizes) > levels * _UP_TO_ROUNDING
            if too_small.any():
                upper_bound = own_quantiles.max(axis=0)[too_small]
                sizes[too_small] = self._search(levels[too_small], sizes[too_small], upper_bound)
        return sizes.reshape(np.shape(p))

    def _search(self, levels: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Return the first float above `low`, and up to `high`, whose tail probability is at most the level.

        This is bisection, but with many sections at once. It works on the floats' bit patterns, which as
        whole numbers rise as the floats do. So it ends on neighbouring floats, and finds an atom exactly.
        """
        low_bits = np.abs(low).view(np.int64)  # -0.0 has another pattern than 0.0
        high_bits = np.maximum(high, low).view(np.int64)
        sections = max(_TRIALS // len(levels), 2)
        column = np.arange(len(levels))
        while (high_bits - low_bits > 1).any():
            step = (high_bits - low_bits + sections - 1) // sections  # rounded up
            trials = np.minimum(low_bits + step * np.arange(sections + 1)[:, None], high_bits)
            too_small = np.count_nonzero(self.sf(trials[1:-1].view(float)) > levels, axis=0)
            low_bits, high_bits = trials[too_small, column], trials[too_small + 1, column]
        return high_bits.view(float)

    def moment(self, order: int) -> float:
        return math.fsum(share * part.moment(order) for part, share in self._parts_and_shares)

    def nodes(
        self, upper: float, width: float = math.inf, order: int = ORDER
    ) -> tuple[np.ndarray, np.ndarray]:
        return self._joined(part.nodes(upper, width, order) for part in self.parts)

    def nodes_between(
        self, lower: float, upper: float, cuts: np.ndarray, order: int = LOW_ORDER
    ) -> tuple[np.ndarray, np.ndarray]:
        return self._joined(part.nodes_between(lower, upper, cuts, order) for part in self.parts)

    def _joined(self, rules: Iterable[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
        """Return the parts' quadrature rules as one, with each part's weights times its share."""
        sizes, own_weights = zip(*rules, strict=True)
        weights = [weight * share for weight, share in zip(own_weights, self.shares, strict=True)]
        return np.concatenate(sizes), np.concatenate(weights)

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        counts = rng.multinomial(size, self.shares).tolist()
        drawn = [part.sample(rng, count) for part, count in zip(self.parts, counts, strict=True)]
        return rng.permutation(np.concatenate(drawn))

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
        """The span that the observed parts share. Without such parts, it is that of the caps and thresholds.

        Those make only kinks. So if they share no span of a useful length, the longest one is taken.
        """
        observed = np.array([part.span for part in self.parts if part.observed])
        if len(observed):
            return common_span(observed) if observed.all() else 0.0
        spans = np.array([part.span for part in self.parts if part.span])
        if not len(spans):
            return 0.0
        shared = common_span(spans)
        return shared if shared > _FINEST_SPAN * spans.max() else float(spans.max())


@lru_cache(maxsize=256)  # so that what a mixture has worked out is shared
def mixed(parts: tuple[Severity, ...], rates: tuple[float, ...]) -> Severity:
    """Return the severity of the claims of all the parts together, if they come at these rates."""
    if len(set(parts)) == 1:
        return parts[0]
    return Mixture(parts, tuple(rate / math.fsum(rates) for rate in rates))
