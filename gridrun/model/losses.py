"""What a risk measure needs to know of a net loss."""

from typing import NamedTuple, Protocol

import numpy as np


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
