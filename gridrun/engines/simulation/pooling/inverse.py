"""A quantile function that is read from a table. Some take microseconds a value, and millions are needed."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import special

from gridrun.model.severity.base import Severity

_FIRST_ODDS, _LAST_ODDS = -16, 8  # the logarithms of the odds p / (1 - p) between which the table runs
_STEPS_A_UNIT = 512
_TOLERANCE = 1e-6  # relative

Inverse = Callable[[np.ndarray], np.ndarray]  # from tail probabilities to amounts


class TabulatedInverse:
    """Straight lines between a function's values. The function itself serves wherever they miss it."""

    def __init__(self, exact: Inverse) -> None:
        self._exact = exact
        half_steps = 2 * _STEPS_A_UNIT * (_LAST_ODDS - _FIRST_ODDS)
        values = exact(special.expit(np.linspace(_FIRST_ODDS, _LAST_ODDS, half_steps + 1)))
        left, middle, rise = values[:-1:2], values[1::2], np.diff(values[::2])
        is_straight = np.abs(left + rise / 2 - middle) <= _TOLERANCE * middle
        # NaN marks the steps that are not straight, and all that lies beyond either end.
        self._left = np.pad(np.where(is_straight, left, np.nan), 1, constant_values=np.nan)
        self._rise = np.pad(rise, 1)

    def __call__(self, levels: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            place = (np.log(levels / (1 - levels)) - _FIRST_ODDS) * _STEPS_A_UNIT + 1
        place = np.clip(place, 0, len(self._left) - 1)
        step = place.astype(np.intp)
        amounts = self._left[step] + (place - step) * self._rise[step]
        missed = np.flatnonzero(np.isnan(amounts))
        if len(missed):
            amounts[missed] = self._exact(levels[missed])
        return amounts


@lru_cache(maxsize=32)
def claim_at_level(severity: Severity) -> Inverse:
    """Return the severity's `isf`, in a quick form."""
    return severity.isf if severity.atomic else TabulatedInverse(severity.isf)


@lru_cache(maxsize=8)
def factor_at_level(cv: float) -> Inverse:
    """Return the `isf` of the common factor, which is Gamma with the mean 1 and this sd."""
    if not cv:
        return np.ones_like
    return TabulatedInverse(lambda levels: special.gammainccinv(cv**-2, levels) * cv**2)
