"""One compound loss under one tower of layers, and what the insurer bears of it.

A layer takes the part of each claim that lies in its band of sizes. Of the year's total T in the band, the
insurer bears net(T): whatever is not recovered, and the reinstatement premiums.

If net(T) is linear, the layer has no yearly terms and only changes the size of each claim. Otherwise T has to
be followed. See "What needs no cases" in the manual's page "Method".
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from gridrun.contracts.piecewise import PiecewiseLinear
from gridrun.engines.tower.bounds import range_of_sum
from gridrun.model.frequency import Frequency
from gridrun.model.portfolio import Portfolio
from gridrun.model.severity.base import Severity
from gridrun.model.severity.in_layer import NO_CUTS, InLayer, in_layer

SAME_AMOUNT = 1e-12  # relative: amounts this close are the same claims, added in another order
LAST_PIECE = -1  # the piece of net(T) in which a layer's yearly terms are spent


_Rule = tuple[np.ndarray, np.ndarray]  # claim sizes, and their shares of all claims
# It takes the least and the greatest size, and then the piece's knot, its height there and its slope.
_RuleOnAPiece = Callable[[float, float, float, float, float], _Rule]


class Nodes(NamedTuple):
    """A quadrature rule for an amount A per claim: E f(A) is the sum of weight x f(amount)."""

    amounts: np.ndarray
    weights: np.ndarray
    beyond: float = 0.0  # the weight of the claims whose amount is too large to be given

    def conditional_weights(self) -> np.ndarray:
        """Return the weights for a claim that is known to be one of those that the rule covers."""
        return self.weights / (self.weights.sum() + self.beyond or 1)


class Band(NamedTuple):
    """The claim sizes from `start` to `start + width`. Of the year's total T in them, net(T) is borne."""

    start: float
    width: float
    net: PiecewiseLinear
    is_on_total: bool = (
        False  # whether it stands for treaties on the year's total, and is its pool's only one
    )

    @property
    def top(self) -> float:
        return self.start + self.width

    @property
    def has_yearly_terms(self) -> bool:
        return not self.net.is_linear

    @property
    def terms_end(self) -> float:
        """The total from which the yearly terms are spent, so that net(T) goes on as a straight line."""
        return self.net.knots[-1]

    def linearised(self, piece: int) -> tuple["Band", float]:
        """Return a band without yearly terms, and a constant, which do the same while T lies in one piece.

        On that piece net(T) = c + a T. The new band has the slope a, and the constant is c.
        """
        slope = self.net.slopes[piece]
        constant = float(self.net.heights[piece]) - slope * self.net.knots[piece]
        return self._replace(net=PiecewiseLinear((0.0,), (slope,))), constant

    def claims(self, severity: Severity) -> InLayer:
        """Return the distribution of the part in the band, for a claim that reaches it."""
        return in_layer(severity, self.start, self.width)


@dataclass(frozen=True)
class Pool:
    """Claims Y under a tower. The insurer's net loss from them is

        N = constant + sum over the claims of net_of_claim(Y) + sum over `yearly_bands` of net(T).

    The constant is 0 until a band is linearised.
    """

    portfolio: Portfolio
    bands: tuple[Band, ...]  # in rising order
    constant: float = 0.0

    @cached_property
    def yearly_bands(self) -> list[Band]:
        """The bands that have yearly terms, in rising order."""
        return [band for band in self.bands if band.has_yearly_terms]

    @property
    def large_from(self) -> float:
        """The size above which a claim is called large, because yearly terms act on it."""
        return self.yearly_bands[0].start if self.yearly_bands else math.inf

    @cached_property
    def net_of_claim(self) -> PiecewiseLinear:
        """What the insurer bears of a claim outside the bands with yearly terms, by the claim's size."""
        knots, slopes = [0.0], [1.0]
        for band in self.bands:
            knots[-1] = min(knots[-1], band.start)  # layers that meet may overlap by a rounding error
            knots += [band.start, band.top]
            slopes += [0.0 if band.has_yearly_terms else band.net.slopes[0], 1.0]
        return PiecewiseLinear.merged(knots, slopes)

    @property
    def net_of_clusters(self) -> np.ndarray:
        """What the insurer bears of the sizes at which claims crowd, such as a cap."""
        return self.net_of_claim(np.array(self.portfolio.severity.clusters))

    def count_above(self, size: float) -> Frequency:
        """Return the distribution of the year's number of claims that are larger than this."""
        severity, frequency = self.portfolio
        return frequency._replace(mean=frequency.mean * share_above(severity, size))

    def range_of_total(self, band: Band, negligible: float) -> tuple[float, float]:
        """Return the least and the greatest yearly total in a band, but for a negligible chance."""
        return _range_of_total(band.claims(self.portfolio.severity), self.count_above(band.start), negligible)

    def linearised(self, band: Band, piece: int) -> "Pool":
        """Return the pool as it would be if the band's total always lay in this piece of net(T)."""
        linear, constant = band.linearised(piece)
        bands = tuple(linear if each is band else each for each in self.bands)
        return Pool(self.portfolio, bands, self.constant + constant)

    def simplified(self, negligible: float) -> "Pool":
        """Return a pool with the same net loss, but for a negligible chance, and with less to follow.

        First, a claim that puts `terms_end` into a band spends its yearly terms by itself. So a wider band is
        cut there, and its upper part has no yearly terms. Second, a band whose total nearly always lies in
        one piece of net(T) is linearised.
        """
        bands: list[Band] = []
        for band in self.bands:
            if band.has_yearly_terms and band.width > band.terms_end:
                linear, _ = band.linearised(LAST_PIECE)
                bands.append(band._replace(width=band.terms_end))
                bands.append(Band(band.start + band.terms_end, band.width - band.terms_end, linear.net))
            else:
                bands.append(band)
        pool = Pool(self.portfolio, tuple(bands), self.constant)
        for band in pool.yearly_bands:
            totals = self.range_of_total(band, negligible)
            first_piece, last_piece = np.searchsorted(band.net.knots, totals, "right") - 1
            if first_piece == last_piece:
                pool = pool.linearised(band, first_piece)
        return pool

    def nodes(self, lower: float, upper: float, largest: float, step: float = 0.0) -> Nodes:
        """Return a quadrature rule for net_of_claim(Y), over the claims with lower < Y <= upper.

        The weights are shares of all claims. Where the amount rises past `largest`, only the weight is given.
        With a `step`, the rule is cut at each multiple of it, since sharing between a lattice's points is
        smooth only from one point to the next.
        """

        def on_a_piece(low: float, stop: float, knot: float, at_knot: float, slope: float) -> _Rule:
            cuts = NO_CUTS
            if step:
                least, most = at_knot + slope * (low - knot), at_knot + slope * (stop - knot)
                multiples = np.arange(math.ceil(least / step), most / step) * step
                cuts = knot + (multiples - at_knot) / slope
            return self.portfolio.severity.nodes_between(low, stop, cuts)

        return self.nodes_by(on_a_piece, lower, upper, largest)

    def nodes_by(self, on_a_piece: _RuleOnAPiece, lower: float, upper: float, largest: float) -> Nodes:
        """Return such a rule, from one for the claims on each sloping piece of net_of_claim."""
        severity, net = self.portfolio.severity, self.net_of_claim
        amounts, weights, beyond = [np.empty(0)], [np.empty(0)], 0.0
        for (knot, end, slope), at_knot in zip(net.pieces, net.heights.tolist(), strict=True):
            low, high = max(knot, lower), min(end, upper)
            if low >= high:
                continue
            if slope == 0:  # all these claims leave the same amount, which is an atom
                amounts.append(np.array([at_knot]))
                weights.append(np.array([share_above(severity, low) - share_above(severity, high)]))
                continue
            # On this piece a claim of size y leaves at_knot + slope (y - knot).
            size_at_largest = knot + (largest - at_knot) / slope
            stop = min(max(size_at_largest, low), high)
            sizes, shares = on_a_piece(low, stop, knot, at_knot, slope)
            amounts.append(np.maximum(at_knot + slope * (sizes - knot), 0))
            weights.append(shares)
            if stop < high:
                beyond += share_above(severity, stop) - share_above(severity, high)
        return Nodes(np.concatenate(amounts), np.concatenate(weights), beyond)


# The lattice of each level asks these two questions again, so the answers are cached.
@lru_cache(maxsize=256)
def share_above(severity: Severity, size: float) -> float:
    """Return the share of claims that are larger than this."""
    return float(severity.sf(size))


@lru_cache(maxsize=256)
def _range_of_total(claims: InLayer, frequency: Frequency, negligible: float) -> tuple[float, float]:
    if not claims.reached:
        return 0, 0
    return range_of_sum(frequency, *claims.all_nodes, negligible)
