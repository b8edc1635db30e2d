"""What a risk measure needs to know of a net loss. Each engine has its own way of providing it."""

from typing import NamedTuple, Protocol

import numpy as np


class Amount(NamedTuple):
    """An amount of money, with its error estimate."""

    value: np.ndarray
    error: np.ndarray


class NetLoss(Protocol):
    """The part N of a year's loss that is left to the insurer."""

    def quantile(self, level: np.ndarray) -> np.ndarray:
        """Return the smallest amount q with P(N > q) <= level."""

    def excess_over_quantile(self, level: np.ndarray) -> Amount:
        """Return E max(N - q, 0), for the quantile q at that level."""
