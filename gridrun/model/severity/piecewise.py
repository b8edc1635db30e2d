"""A claim size whose logarithm has a density that is a polynomial on each of many panels."""

import hashlib
import math
from functools import cached_property
from typing import Any

import numpy as np

from gridrun.model import polynomials
from gridrun.model.severity.base import LOW_ORDER, Severity, gauss_rule

_SHORT = 32  # a piece this many times shorter than its panel sees a nearly straight density
_EXACT = 5  # Gauss points that are exact for the density itself, of degree 8
_FULL = 12  # and for its product with a function that turns a few times on the panel


class Piecewise(Severity):
    """Panel k runs between two `edges` in log2 y. Instances are immutable and hashable.

    Its probability is the integral of the polynomial `density[:, k]` in v, which runs from 0 at the panel's
    top to 1 at its foot. The probabilities are scaled to add up to 1.
    """

    def __init__(self, edges: np.ndarray, density: np.ndarray) -> None:
        from_top = np.cumsum(polynomials.averaged(density).sum(axis=0)[::-1])[::-1]
        self.total = float(from_top[0])  # before scaling
        self._edges, self._density = edges, density / self.total
        self._above = np.append(np.maximum.accumulate(from_top[::-1])[::-1] / self.total, 0.0)  # each edge
        self._digest = hashlib.sha256(edges.tobytes() + self._density.tobytes()).hexdigest()

    def __repr__(self) -> str:
        return f"Piecewise({self._digest})"

    def __hash__(self) -> int:
        return hash(self._digest)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Piecewise) and self._digest == other._digest

    def sf(self, y: Any) -> np.ndarray:
        t = np.log2(np.clip(y, self._ends[0], self._ends[1]))
        panel = self._panel(t)
        v = np.clip((self._edges[panel + 1] - t) / self._widths[panel], 0, 1)
        inside = v * polynomials.value(polynomials.averaged(self._density[:, panel]), v)
        below_top = np.clip(self._above[panel + 1] + inside, self._above[panel + 1], self._above[panel])
        return np.where(y >= self._ends[1], 0.0, np.where(y <= self._ends[0], 1.0, below_top))

    def isf(self, p: Any) -> np.ndarray:
        levels = np.asarray(p, float).ravel()
        panel = np.minimum(np.searchsorted(-self._above[1:], -levels), len(self._widths) - 1)
        excess = np.vstack([self._above[panel + 1] - levels, polynomials.averaged(self._density[:, panel])])
        t = self._edges[panel + 1] - polynomials.first_crossing(excess) * self._widths[panel]
        return np.exp2(t).reshape(np.shape(p))

    def moment(self, order: int) -> float:
        y, weight = self.nodes(math.inf)
        return float(weight @ y**order)

    def nodes(
        self, upper: float, width: float = math.inf, order: int = _FULL
    ) -> tuple[np.ndarray, np.ndarray]:
        end = min(upper, self.largest)
        return self.nodes_between(0.0, upper, np.arange(0, end, width) if width < end else np.empty(0), order)

    def nodes_between(
        self, lower: float, upper: float, cuts: np.ndarray, order: int = LOW_ORDER
    ) -> tuple[np.ndarray, np.ndarray]:
        lower, upper = max(lower, self._ends[0]), min(upper, self._ends[1])
        if upper <= lower:
            return np.empty(0), np.empty(0)
        given = np.log2(np.concatenate([[lower], np.sort(cuts[(cuts > lower) & (cuts < upper)]), [upper]]))
        edges = np.union1d(given, self._edges[slice(*np.searchsorted(self._edges, given[[0, -1]]))])
        panel, length = self._panel(edges[:-1]), np.diff(edges)
        between_cuts = np.diff(given)[np.searchsorted(given, edges[:-1], "right") - 1]
        counts = np.where(_SHORT * length < np.minimum(between_cuts, 1), _EXACT, _FULL)
        counts[_SHORT * length < self._widths[panel]] = min(order, _FULL)
        counts[self._above[panel] == self._above[panel + 1]] = 0
        sizes, weights = [np.empty(0)], [np.empty(0)]
        for count in np.unique(counts[counts > 0]).tolist():
            chosen, (points, rule) = counts == count, gauss_rule(count)
            own, half = panel[chosen], length[chosen] / 2
            from_top = self._edges[own + 1] - edges[:-1][chosen] - half * (points[:, None] + 1)
            density = polynomials.value(self._density[:, own], from_top / self._widths[own])
            sizes.append(np.exp2(self._edges[own + 1] - from_top).ravel())
            weights.append((np.maximum(density, 0) * rule[:, None] * (half / self._widths[own])).ravel())
        return np.clip(np.concatenate(sizes), lower, upper), np.concatenate(weights)

    def _panel(self, t: np.ndarray) -> np.ndarray:
        return np.clip(np.searchsorted(self._edges, t, "right") - 1, 0, len(self._widths) - 1)

    @cached_property
    def _widths(self) -> np.ndarray:
        return np.diff(self._edges)

    @cached_property
    def _ends(self) -> list[float]:
        return np.exp2(self._edges[[0, -1]]).tolist()

    @property
    def observed(self) -> bool:
        return True

    @property
    def largest(self) -> float:
        return self._ends[1]
