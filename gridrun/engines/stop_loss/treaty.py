"""The paper's treaty: layers on the year's total loss.

Both the net and the ceded loss rise with the gross one. So their quantiles are at the gross quantile, and
the mean of a layer is the difference of the limited means at its ends.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridrun.engines.gross.gross_loss import ORIGIN, GrossLoss, Point
from gridrun.engines.gross.price_table import PriceTable
from gridrun.model.losses import Amount


class StopLossTreaty(NamedTuple):
    """A layer from `attachment` to `exhaustion`, and one from zero to `ground`, both on the gross loss."""

    attachment: Point
    exhaustion: Point
    ground: Point = ORIGIN

    def apply(self, gross: GrossLoss) -> tuple["_Net", "_Ceded"]:
        return _Net(self, gross), _Ceded(self)

    @property
    def layers(self) -> np.ndarray:
        """How many of the two have any width."""
        return (self.exhaustion.x > self.attachment.x).astype(np.int8) + (self.ground.x > 0)


@dataclass(frozen=True)
class _Net:
    treaty: StopLossTreaty
    gross: GrossLoss

    def quantile(self, level: np.ndarray) -> np.ndarray:
        low, high, ground = (point.x for point in self.treaty)
        var = self.gross.quantile(level).x
        return np.minimum(low, var) - np.minimum(ground, var) + np.maximum(var - high, 0)

    def excess_over_quantile(self, level: np.ndarray) -> Amount:
        (low, high, ground), var = self.treaty, self.gross.quantile(level)
        low_mean, high_mean, ground_mean = (
            np.maximum(point.limited_mean, var.limited_mean) for point in (low, high, ground)
        )
        gap_is_above = low.x > var.x
        kept = (low_mean - ground_mean) * gap_is_above + np.maximum(self.gross.mean - high_mean, 0)
        error = np.where(high.x > var.x, high.error, var.error) + gap_is_above * (low.error + var.error)
        return Amount(kept, error)


@dataclass(frozen=True)
class _Ceded:
    treaty: StopLossTreaty

    @cached_property
    def _has_width(self) -> np.ndarray:
        return self.treaty.exhaustion.x > self.treaty.attachment.x

    @cached_property
    def mean(self) -> Amount:
        low, high, ground = self.treaty
        error = (high.error + low.error) * self._has_width + ground.error
        return Amount(high.limited_mean - low.limited_mean + ground.limited_mean, error)

    def distorted_mean(self, prices: PriceTable) -> Amount:
        low, high, ground = (Amount(*prices.limited_mean_at(point)) for point in self.treaty)
        with np.errstate(invalid="ignore"):  # an empty layer at infinity may have no finite price at its ends
            value = np.where(self._has_width, high.value - low.value, 0) + ground.value
        return Amount(value, np.where(self._has_width, high.error + low.error, 0) + ground.error)
