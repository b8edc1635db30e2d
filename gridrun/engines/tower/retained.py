"""What the insurer keeps under a tower: a part of each claim, and a function of each layer's yearly total."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from gridrun.contracts.piecewise import PiecewiseLinear
from gridrun.engines.tower.bounds import range_of_sum
from gridrun.engines.tower.staircase import SAME_AMOUNT, Staircase, listed
from gridrun.model.frequency import Frequency
from gridrun.model.portfolio import Portfolio
from gridrun.model.severity.base import Severity
from gridrun.model.severity.in_layer import NO_CUTS, InLayer, in_layer

NOTHING_KEPT = PiecewiseLinear((0.0,), (0.0,))


class Band(NamedTuple):
    """Claim sizes from `start` to `start + width`. Of the year's total T in them, kept(T) is kept."""

    start: float
    width: float
    kept: PiecewiseLinear

    @property
    def is_live(self) -> bool:
        """Whether yearly terms act. If not, it only changes the size of a claim."""
        return len(self.kept.knots) > 1

    def straightened(self, piece: int) -> tuple["Band", float]:
        """With T taken to lie in one piece of `kept`: a band that is not live, and a constant."""
        slope = self.kept.slopes[piece]
        constant = float(self.kept.heights[piece]) - slope * self.kept.knots[piece]
        return self._replace(kept=PiecewiseLinear((0.0,), (slope,))), constant

    def claims(self, severity: Severity) -> InLayer:
        return in_layer(severity, self.start, self.width)


@dataclass(frozen=True)
class Retained:
    """The net loss is `constant`, plus `of_claim` summed over the claims, plus kept(T) of each live band."""

    portfolio: Portfolio
    bands: tuple[Band, ...]  # in rising order
    constant: float = 0.0

    @cached_property
    def live(self) -> list[Band]:
        return [band for band in self.bands if band.is_live]

    @cached_property
    def of_claim(self) -> PiecewiseLinear:
        knots, slopes = [0.0], [1.0]
        for band in self.bands:
            knots[-1] = min(knots[-1], band.start)  # layers that meet may overlap by a rounding error
            knots += [band.start, band.start + band.width]
            slopes += [0.0 if band.is_live else band.kept.slopes[0], 1.0]
        return PiecewiseLinear.merged(knots, slopes)

    def above(self, size: float) -> Frequency:
        """The number of claims larger than this."""
        severity, frequency = self.portfolio
        return frequency._replace(mean=frequency.mean * share_above(severity, size))

    def straightened(self, band: Band, piece: int) -> "Retained":
        other, constant = band.straightened(piece)
        bands = tuple(other if each is band else each for each in self.bands)
        return Retained(self.portfolio, bands, self.constant + constant)

    def simplified(self, chance: float) -> "Retained":
        """Without the live bands whose total stays in one piece, but for this chance."""
        bands: list[Band] = []
        for band in self.bands:
            last = band.kept.knots[-1]
            if band.is_live and band.width > last:
                # A claim that puts `last` into the band takes T to the last piece by itself.
                rest, _ = band.straightened(-1)
                bands += [
                    band._replace(width=last),
                    rest._replace(start=band.start + last, width=band.width - last),
                ]
            else:
                bands.append(band)
        result = Retained(self.portfolio, tuple(bands), self.constant)
        for band in result.live:
            first, last = np.searchsorted(band.kept.knots, self.range_in(band, chance), "right") - 1
            result = result.straightened(band, first) if first == last else result
        return result

    def range_in(self, band: Band, chance: float) -> tuple[float, float]:
        """Of the year's total in a band."""
        return _range_in(band.claims(self.portfolio.severity), self.above(band.start), chance)

    def staircase(self) -> Staircase | None:
        """The exact law of the net loss, if the claims take few enough sizes."""
        severity, frequency = self.portfolio
        if not severity.atomic:
            return None
        y, shares = severity.nodes(math.inf)
        parts = np.array([self.of_claim(y), *(np.clip(y - band.start, 0, band.width) for band in self.live)])

        def net(totals: np.ndarray) -> np.ndarray:
            kept = (band.kept(total) for band, total in zip(self.live, totals[1:], strict=True))
            return sum(kept, self.constant + totals[0])

        return listed(frequency, np.where(parts > SAME_AMOUNT * y, parts, 0), shares, net)

    def nodes(
        self, lower: float, upper: float, largest: float, step: float = 0.0
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """`of_claim` on the claims in (lower, upper]: amounts, weights, and the weight beyond `largest`.

        With a `step`, the quadrature has a cut wherever the amount is a multiple of it.
        """
        severity, amounts, weights, beyond = self.portfolio.severity, [NO_CUTS], [NO_CUTS], 0.0
        for (knot, end, slope), height in zip(
            self.of_claim.pieces, self.of_claim.heights.tolist(), strict=True
        ):
            low, high = max(knot, lower), min(end, upper)
            if low >= high:
                continue
            if slope == 0:
                amounts.append(np.array([height]))
                weights.append(np.array([share_above(severity, low) - share_above(severity, high)]))
                continue
            stop = min(max(knot + (largest - height) / slope, low), high)
            first, last = (height + slope * (size - knot) for size in (low, stop))
            marks = np.arange(math.ceil(first / step), last / step) * step if step else NO_CUTS
            y, weight = severity.nodes_between(low, stop, knot + (marks - height) / slope)
            amounts.append(np.maximum(height + slope * (y - knot), 0))
            weights.append(weight)
            beyond += share_above(severity, stop) - share_above(severity, high)
        return np.concatenate(amounts), np.concatenate(weights), beyond


# Each lattice asks these again.
@lru_cache(maxsize=256)
def share_above(severity: Severity, size: float) -> float:
    return float(severity.sf(size))


@lru_cache(maxsize=256)
def _range_in(claims: InLayer, frequency: Frequency, chance: float) -> tuple[float, float]:
    return range_of_sum(frequency, *claims.all_nodes, chance) if claims.reached else (0, 0)
