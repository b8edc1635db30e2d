"""The kinds of answer that a cell can have."""

from enum import IntEnum

import numpy as np

from gridrun.model.treaties.stop_loss import StopLoss


class Regime(IntEnum):
    """The codes are those in a store, so they never change."""

    PENDING = 0
    ONE_LAYER = 1
    TWO_LAYER = 2
    NO_COVER = 3
    ZERO_CAPITAL = 4
    NO_SURPLUS = 5
    INACCURATE = 6
    FAILED = 7


_BY_LAYERS = np.array([Regime.NO_COVER, Regime.ONE_LAYER, Regime.TWO_LAYER], np.int8)


def regime_of(treaty: StopLoss, at_risk: np.ndarray) -> np.ndarray:
    """By the shape of the treaty alone."""
    return np.where(at_risk, _BY_LAYERS.take(treaty.layers), np.int8(Regime.ZERO_CAPITAL))
