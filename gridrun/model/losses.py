"""What a treaty must give for its account to be made: the loss that it cedes, and the loss that it leaves."""

from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from gridrun.model.gross import GrossLoss

if TYPE_CHECKING:
    from gridrun.model.pricing.table import PriceTable


class Amount(NamedTuple):
    """Money, with its error estimate."""

    value: np.ndarray
    error: np.ndarray


class NetLoss(Protocol):
    """What the insurer keeps of a year's loss."""

    def quantile(self, level: np.ndarray) -> np.ndarray:
        """The smallest net loss that is exceeded with probability `level` or less."""

    def excess_over_quantile(self, level: np.ndarray) -> Amount:
        """The mean of the part of the net loss above that quantile."""


class CededLoss(Protocol):
    """What the reinsurer pays of a year's loss."""

    @property
    def mean(self) -> Amount: ...

    def distorted_mean(self, prices: "PriceTable") -> Amount:
        """The integral of h(P(ceded > x)) dx, for each cell's distortion h."""


class Treaty(Protocol):
    def apply(self, gross: GrossLoss) -> tuple[NetLoss, CededLoss]: ...
