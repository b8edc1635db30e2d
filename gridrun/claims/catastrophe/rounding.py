"""Rates and weights that were written with too few decimals."""

import math

import numpy as np

from gridrun.claims.catastrophe.table import LossRows
from gridrun.text.numbers import percent

_MOST_DECIMALS = 12
_NOTICED = 0.01  # of the yearly mean
# With fewer decimals, a number is more likely exact than rounded, as 0.0001 is in 10,000 years.
_FEWEST_DECIMALS = {"rate": 5, "weight": 6}
_FEWEST_ROWS = 5
_LONG_LIST = 20  # rows: more than are typed by hand


def rounding_doubt(table: LossRows, role: str, values: np.ndarray, losses: np.ndarray) -> str | None:
    """Say how far rounding in a column of rates or weights can move the yearly mean, if that matters.

    With d decimals, each value is off by up to h = 10^-d / 2. Rows that show the same value may all be off
    in the same direction, and the errors of different values are taken as independent. With L_v the sum of
    the losses whose rows show the value v, the mean is then in doubt by h * sqrt(sum of L_v^2).
    """
    decimals = max(_decimals_needed(values), table.decimals.get(role, 0))
    has_vanished = (values == 0) & (losses > 0)
    is_short = decimals < _FEWEST_DECIMALS[role] or len(values) < _FEWEST_ROWS
    # Unless they are all equal, many rates with one decimal less were rounded too, as a spreadsheet does.
    is_long_list = role == "rate" and len(values) >= _LONG_LIST and values.min() < values.max()
    is_cut = is_long_list and (decimals == _FEWEST_DECIMALS[role] - 1 or has_vanished.any())
    if is_short and not is_cut:
        return None
    half_step, mean = 0.5 * 10.0**-decimals, float(values @ losses)
    if half_step * losses.sum() <= _NOTICED * mean:  # which spares most tables the sorting below
        return None
    by_value = np.bincount(np.unique(values, return_inverse=True)[1], losses)
    doubt = half_step * math.sqrt(by_value @ by_value)
    if doubt <= _NOTICED * mean or mean == 0:
        return None
    zeros = f" It is 0 in {table.listed(has_vanished)}, whose losses are lost." if has_vanished.any() else ""
    return (
        f"Column {table.names[role]} seems rounded to {decimals} decimals, with values as small as "
        f"{values[values > 0].min():.{decimals}f}. That can put the yearly mean off by "
        f"{percent(doubt / mean)}, and the tail by more.{zeros}"
    )


def _decimals_needed(values: np.ndarray) -> int:
    for decimals in range(_MOST_DECIMALS):
        # The first rows rule out most numbers of decimals at little cost.
        if all(np.array_equal(np.round(some, decimals), some) for some in (values[:1000], values)):
            return decimals
    return _MOST_DECIMALS
