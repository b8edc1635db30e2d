"""The tolerances that the manual's page on accuracy promises for cover on the year's gross loss.

A scaled error is an error estimate divided by its tolerance. A cell is inaccurate if that stays above 1.
"""

import numpy as np

from gridrun.engines.stop_loss.evaluate import Assumptions

# The relative tolerances of a ratio.
_AT_A_FIXED_LOADING = 1e-8
_UNDER_A_DISTORTION = 1e-6  # the distorted price is summed from zero, over all the panels of a table
_FOR_OBSERVED_CLAIMS = 1e-5  # their total is a staircase, which is known only as well as a lattice allows

AMOUNT_OVER_RATIO = 10  # an amount's tolerance, in sd of the loss, as a multiple of the ratio's
_FAR_OUT = 100  # a gross quantile more than this many sd above the mean widens the tolerance of amounts
REFINED = 0.1  # a scaled error that no table need improve on; it allows for an estimate that is too low


def ratio_tolerance(assumptions: Assumptions) -> np.ndarray:
    """Return the relative error that each cell's ratio may have."""
    gross = assumptions.gross
    if_smooth = _UNDER_A_DISTORTION if assumptions.reinsurer.table.distorts else _AT_A_FIXED_LOADING
    return np.where(gross.table.observed[gross.row], _FOR_OBSERVED_CLAIMS, if_smooth)


def amount_tolerance(assumptions: Assumptions) -> np.ndarray:
    """Return the error, in money, that each cell's amounts may have.

    It is ten times the ratio's tolerance, in units of max(sd X, (x_epsilon - E X) / 100). The table's `scale`
    is the sd, or stands in for it where the tail is too heavy.
    """
    gross = assumptions.gross
    scale = np.maximum(gross.table.scale[gross.row], (assumptions.var.x - gross.mean) / _FAR_OUT)
    return AMOUNT_OVER_RATIO * ratio_tolerance(assumptions) * scale
