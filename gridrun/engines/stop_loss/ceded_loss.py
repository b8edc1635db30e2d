"""What a treaty must provide for its account to be made: the ceded loss and the net loss."""

from typing import Protocol

from gridrun.engines.gross.gross_loss import GrossLoss
from gridrun.engines.gross.price_table import PriceTable
from gridrun.model.losses import Amount, NetLoss


class CededLoss(Protocol):
    """The part I of a year's loss that the reinsurer pays."""

    @property
    def mean(self) -> Amount:
        """The expected recovery E I."""

    def distorted_mean(self, prices: PriceTable) -> Amount:
        """Return the integral of h(P(I > x)) dx, for each cell's distortion h."""


class Treaty(Protocol):
    """A contract on the year's gross loss."""

    def apply(self, gross: GrossLoss) -> tuple[NetLoss, CededLoss]:
        """Split the gross loss into the net loss and the ceded loss."""
