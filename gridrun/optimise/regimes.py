"""The regimes: the kinds of answer that a cell can have, such as one layer, no cover or no profit."""

import numpy as np

from gridrun.declarations import INACCURATE, UNRELIABLE, Regime
from gridrun.engines.stop_loss.treaty import StopLossTreaty

ONE_LAYER = Regime("one_layer", "one layer", "the contract is a single layer", "#9cc3e0")
TWO_LAYER = Regime("two_layer", "two layers", "a second layer covers the smallest losses too", "#c9a9dc")
NO_COVER = Regime("no_cover", "no cover", "no reinsurance is bought", "#f2c879")
ZERO_CAPITAL = Regime(
    "zero_capital", "no capital needed", "no risk is kept, so no capital is needed", "#9fd4b4"
)
NO_SURPLUS = Regime("no_surplus", "no profit", "no profit is left", "#ec9f8c")

# A regime's place is its code in a store, so the order never changes.
REGIMES = (
    UNRELIABLE["pending"],
    ONE_LAYER,
    TWO_LAYER,
    NO_COVER,
    ZERO_CAPITAL,
    NO_SURPLUS,
    UNRELIABLE[INACCURATE],
    UNRELIABLE["failed"],
)
CODES = {regime: np.int8(code) for code, regime in enumerate(REGIMES)}

_BY_NUMBER_OF_LAYERS = np.array([CODES[NO_COVER], CODES[ONE_LAYER], CODES[TWO_LAYER]])


def regime_of(treaty: StopLossTreaty, at_risk: np.ndarray) -> np.ndarray:
    """Return the code of each cell's regime, from the number of layers and the mask of cells that keep risk.

    Whether the treaty leaves any surplus is for the caller to check.
    """
    return np.where(at_risk, _BY_NUMBER_OF_LAYERS.take(treaty.layers), CODES[ZERO_CAPITAL])
