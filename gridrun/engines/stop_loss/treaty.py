"""The paper's treaty: one or two layers on the year's gross loss X.

By the paper's Proposition 3.2 the best treaty has this form. With a ground layer from 0 to b, and an upper
layer from the attachment a1 to the exhaustion a2, where b <= a1 <= a2, it splits the loss into

    ceded = min(X, b) + min(X, a2) - min(X, a1),
    net   = min(X, a1) - min(X, b) + max(X - a2, 0).

Both rise with X. So their quantiles are their values at the quantile of X, and their means are differences of
the limited mean E min(X, x) at the ends of the layers.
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
        """Split the gross loss into the net loss and the ceded loss."""
        return _Net(self, gross), _Ceded(self)

    @property
    def layers(self) -> np.ndarray:
        """The number of layers that have any width: 0, 1 or 2."""
        has_upper_layer = self.exhaustion.x > self.attachment.x
        has_ground_layer = self.ground.x > 0
        return has_upper_layer.astype(np.int8) + has_ground_layer


@dataclass(frozen=True)
class _Net:
    """The insurer's part of the loss: the gap between the two layers, and all above the exhaustion."""

    treaty: StopLossTreaty
    gross: GrossLoss

    def quantile(self, level: np.ndarray) -> np.ndarray:
        """Return the net loss that is exceeded with probability `level`.

        With q the gross quantile at that level, it is min(a1, q) - min(b, q) + max(q - a2, 0).
        """
        attachment, exhaustion, ground = self.treaty
        q = self.gross.quantile(level).x
        net = np.minimum(attachment.x, q)
        if ground is not ORIGIN:
            net = net - np.minimum(ground.x, q)
        return net if exhaustion.x is q else net + np.maximum(q - exhaustion.x, 0)

    def excess_over_quantile(self, level: np.ndarray) -> Amount:
        """Return the mean of the part of the net loss above its quantile.

        That is the integral of S over the slices above the gross quantile q that are not ceded. With
        M(x) = E min(X, max(x, q)), the gap between the layers gives M(a1) - M(b), and the slices above the
        exhaustion give E X - M(a2).
        """
        attachment, exhaustion, ground = self.treaty
        q = self.gross.quantile(level)
        up_to_attachment = np.maximum(attachment.limited_mean, q.limited_mean)
        up_to_exhaustion = np.maximum(exhaustion.limited_mean, q.limited_mean)
        up_to_ground = np.maximum(ground.limited_mean, q.limited_mean)

        gap_passes_quantile = attachment.x > q.x
        in_gap = (up_to_attachment - up_to_ground) * gap_passes_quantile
        gap_error = (attachment.error + q.error) * gap_passes_quantile
        above_exhaustion = np.maximum(self.gross.mean - up_to_exhaustion, 0)
        above_error = np.where(exhaustion.x > q.x, exhaustion.error, q.error)
        return Amount(in_gap + above_exhaustion, above_error + gap_error)


@dataclass(frozen=True)
class _Ceded:
    """The reinsurer's part of the loss."""

    treaty: StopLossTreaty

    @cached_property
    def _has_upper_layer(self) -> np.ndarray:
        return self.treaty.exhaustion.x > self.treaty.attachment.x

    @cached_property
    def mean(self) -> Amount:
        """The expected recovery, E min(X, a2) - E min(X, a1) + E min(X, b)."""
        attachment, exhaustion, ground = self.treaty
        mean, error = exhaustion.limited_mean - attachment.limited_mean, exhaustion.error + attachment.error
        if not self._has_upper_layer.all():
            error = error * self._has_upper_layer
        if ground is ORIGIN:
            return Amount(mean, error)
        return Amount(mean + ground.limited_mean, error + ground.error)

    def distorted_mean(self, prices: PriceTable) -> Amount:
        """Return the integral of h(S(x)) dx over the two layers, from those between zero and their ends."""
        attachment, exhaustion, ground = (Amount(*prices.limited_mean_at(end)) for end in self.treaty)
        with np.errstate(invalid="ignore"):  # an empty layer at infinity may have no finite price at its ends
            value = np.where(self._has_upper_layer, exhaustion.value - attachment.value, 0) + ground.value
        error = np.where(self._has_upper_layer, exhaustion.error + attachment.error, 0) + ground.error
        return Amount(value, error)
