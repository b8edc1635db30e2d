"""A claim size whose logarithm t = log2 y has a density that is a polynomial on each of many panels.

This is the form in which `betas` returns the sum of an event loss table's events.
"""

import hashlib
import math
from functools import cached_property
from typing import Any

import numpy as np

from gridrun.model import polynomials
from gridrun.model.severity.base import LOW_ORDER, ORDER, Severity, gauss_rule

_SHORT = 32  # a function is nearly straight on a piece this many times shorter than its own scale
_ORDER_FOR_DENSITY = 5  # Gauss points that are exact for the density itself, of degree 8
_PIECES_A_STEP = 8192  # so that the temporaries stay in the cache


class Piecewise(Severity):
    """Panel k runs from t = `edges[k]` to `edges[k + 1]`. Instances are immutable and hashable.

    On it, `density[:, k]` holds the coefficients of the density as a polynomial in v, which runs from 0 at
    the panel's top to 1 at its bottom. Counting from the top keeps the digits of small tail probabilities.
    The density is scaled so that the probabilities add up to 1, and `total` is their sum before that.
    """

    def __init__(self, edges: np.ndarray, density: np.ndarray) -> None:
        in_panel = polynomials.averaged(density).sum(axis=0)
        from_panel_up = np.cumsum(in_panel[::-1])[::-1]
        self.total = float(from_panel_up[0])
        self._edges = edges
        self._density = density / self.total
        # A polynomial may dip below zero, but the tail probability must never rise with the size.
        never_rising = np.maximum.accumulate(from_panel_up[::-1])[::-1]
        self._chance_above_edge = np.append(never_rising / self.total, 0.0)
        self._digest = hashlib.sha256(edges.tobytes() + self._density.tobytes()).hexdigest()

    def __repr__(self) -> str:
        return f"Piecewise({self._digest})"

    def __hash__(self) -> int:
        return hash(self._digest)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Piecewise) and self._digest == other._digest

    def sf(self, y: Any) -> np.ndarray:
        """Return P(Y > y): the chance above y's panel, plus the density's integral from the top down to y."""
        least, greatest = self._range
        t = np.log2(np.clip(y, least, greatest))
        panel = self._panel_of(t)
        v = np.clip((self._edges[panel + 1] - t) / self._widths[panel], 0, 1)
        in_panel = v * polynomials.value(polynomials.averaged(self._density[:, panel]), v)
        above_top, above_bottom = self._chance_above_edge[panel + 1], self._chance_above_edge[panel]
        chance = np.clip(above_top + in_panel, above_top, above_bottom)
        chance = np.where(y <= least, 1.0, chance)
        return np.where(y >= greatest, 0.0, chance)

    def isf(self, p: Any) -> np.ndarray:
        levels = np.asarray(p, float).ravel()
        panel = np.minimum(np.searchsorted(-self._chance_above_edge[1:], -levels), len(self._widths) - 1)
        # This is P(Y > y) less the level, as a polynomial in v.
        excess = np.vstack(
            [self._chance_above_edge[panel + 1] - levels, polynomials.averaged(self._density[:, panel])]
        )
        t = self._edges[panel + 1] - polynomials.first_crossing(excess) * self._widths[panel]
        return np.exp2(t).reshape(np.shape(p))

    def moment(self, order: int) -> float:
        y, weight = self.nodes(math.inf)
        return float(weight @ y**order)

    def nodes(
        self, upper: float, width: float = math.inf, order: int = ORDER
    ) -> tuple[np.ndarray, np.ndarray]:
        end = min(upper, self.largest)
        cuts = np.arange(0, end, width) if width < end else np.empty(0)
        return self.nodes_between(0.0, upper, cuts, order)

    def nodes_between(
        self, lower: float, upper: float, cuts: np.ndarray, order: int = LOW_ORDER
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return a Gauss rule in t on each piece between the panels' edges and the `cuts`."""
        least, greatest = self._range
        lower, upper = max(lower, least), min(upper, greatest)
        if upper <= lower:
            return np.empty(0), np.empty(0)
        t_of_cuts = np.log2(
            np.concatenate([[lower], np.sort(cuts[(cuts > lower) & (cuts < upper)]), [upper]])
        )
        left, length, panel, between_cuts = self._pieces(t_of_cuts)
        counts = self._gauss_counts(length, panel, between_cuts, order)

        sizes, weights = [np.empty(0)], [np.empty(0)]
        for count in sorted({_ORDER_FOR_DENSITY, min(order, ORDER), ORDER}):
            chosen = np.flatnonzero(counts == count)
            for start in range(0, len(chosen), _PIECES_A_STEP):
                step = chosen[start : start + _PIECES_A_STEP]
                size, weight = self._gauss_rule_on(left[step], length[step], panel[step], count)
                sizes.append(size.clip(lower, upper).ravel())
                weights.append(weight.ravel())
        return np.concatenate(sizes), np.concatenate(weights)

    def _pieces(self, t_of_cuts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Return each piece's left end, its length, its panel, and the distance between the cuts around it.

        A lattice has far more cuts than there are panels, so the panels' edges are put in among the cuts.
        """
        first = int(self._panel_of(t_of_cuts[0]))
        inner_edges = self._edges[
            first + 1 : min(np.searchsorted(self._edges, t_of_cuts[-1]), len(self._widths))
        ]
        place = np.searchsorted(t_of_cuts, inner_edges)
        edges = np.insert(t_of_cuts, place, inner_edges)
        pieces_in_panel = np.diff(place + np.arange(len(place)), prepend=0, append=len(edges) - 1)
        panel = np.repeat(first + np.arange(len(pieces_in_panel)), pieces_in_panel)
        distances = np.diff(t_of_cuts)
        return edges[:-1], np.diff(edges), panel, np.insert(distances, place, distances[place - 1])

    def _gauss_counts(
        self, length: np.ndarray, panel: np.ndarray, between_cuts: np.ndarray, order: int
    ) -> np.ndarray:
        """Return how many Gauss points each piece needs, for the product of the density and a function f.

        Fewer do where f is nearly straight, or where the density is. A piece without probability needs none.
        """
        f_is_straight = _SHORT * length < np.minimum(between_cuts, 1)
        density_is_straight = _SHORT * length < self._widths[panel]
        counts = np.where(f_is_straight, np.int8(_ORDER_FOR_DENSITY), np.int8(ORDER))
        counts[density_is_straight] = min(order, ORDER)
        counts[(np.diff(self._chance_above_edge) == 0)[panel] | (length == 0)] = 0
        return counts

    def _gauss_rule_on(
        self, left: np.ndarray, length: np.ndarray, panel: np.ndarray, count: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the sizes and the weights of `count` Gauss points, with a column for each piece."""
        gauss_points, gauss_weights = gauss_rule(count)
        top, width, half_length = self._edges[panel + 1], self._widths[panel], length / 2
        below_top = top - left - half_length * (gauss_points[:, None] + 1)
        density = polynomials.value(self._density.take(panel, axis=1), below_top / width)
        weights = np.maximum(density, 0) * gauss_weights[:, None] * (half_length / width)
        return np.exp2(top - below_top), weights

    def _panel_of(self, t: np.ndarray) -> np.ndarray:
        return np.clip(np.searchsorted(self._edges, t, "right") - 1, 0, len(self._widths) - 1)

    @cached_property
    def _widths(self) -> np.ndarray:
        return np.diff(self._edges)

    @cached_property
    def _range(self) -> list[float]:
        """The least and the greatest size that the panels hold."""
        return np.exp2(self._edges[[0, -1]]).tolist()

    @property
    def observed(self) -> bool:
        return True

    @property
    def largest(self) -> float:
        return self._range[1]
