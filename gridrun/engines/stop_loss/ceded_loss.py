"""What a treaty must give for its account to be made: the loss that it cedes, and the loss that it leaves."""

from typing import Protocol

from gridrun.engines.gross.gross_loss import GrossLoss
from gridrun.engines.gross.price_table import PriceTable
from gridrun.model.losses import Amount, NetLoss


class CededLoss(Protocol):
    """What the reinsurer pays of a year's loss."""

    @property
    def mean(self) -> Amount: ...

    def distorted_mean(self, prices: PriceTable) -> Amount:
        """The integral of h(P(ceded > x)) dx, for each cell's distortion h."""


class Treaty(Protocol):
    def apply(self, gross: GrossLoss) -> tuple[NetLoss, CededLoss]: ...
