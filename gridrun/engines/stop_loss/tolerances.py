"""The tolerances that the manual promises for cover on the year's total."""

import numpy as np

from gridrun.engines.stop_loss.evaluate import Assumptions

# Relative, in a ratio. A distortion's price is summed from zero, and a staircase has only a lattice's order.
_AT_A_FIXED_LOADING, _UNDER_A_DISTORTION, _FOR_OBSERVED_CLAIMS = 1e-8, 1e-6, 1e-5
AMOUNT_OVER_RATIO = 10  # an amount's tolerance, in sd of the loss, as a multiple of the ratio's
_FAR_OUT = 100  # a quantile this many sd above the mean sets the scale itself
REFINED = 0.1  # a scaled error that no table need improve on, with room for an estimate that is too low


def ratio_tolerance(assumptions: Assumptions) -> np.ndarray:
    gross = assumptions.gross
    smooth = _UNDER_A_DISTORTION if assumptions.reinsurer.table.distorts else _AT_A_FIXED_LOADING
    return np.where(gross.table.observed[gross.row], _FOR_OBSERVED_CLAIMS, smooth)


def amount_tolerance(assumptions: Assumptions) -> np.ndarray:
    gross = assumptions.gross
    scale = np.maximum(gross.table.scale[gross.row], (assumptions.var.x - gross.mean) / _FAR_OUT)
    return AMOUNT_OVER_RATIO * ratio_tolerance(assumptions) * scale
