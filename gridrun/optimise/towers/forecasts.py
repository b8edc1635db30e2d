"""What the exact method will say of a programme, forecast from the simulated years and the programmes judged.

The simulated years err in much the same way for programmes that are alike. The error is known for each
programme that has been judged, so those serve as control variates.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from gridrun.engines.tower.account import TOLERANCE
from gridrun.optimise.design.menu import Chosen
from gridrun.optimise.design.objectives import Achievement, Chooser

# Each programme also has an error that it shares with no other, since a VaR jumps from year to year.
_OWN_ERROR = 0.03  # of the standard error
_ROUNDING = 1e-9  # of the mean gross loss


class Forecast(NamedTuple):
    """Each array has a row for each programme, as `Achievement.row` gives it."""

    simulated: np.ndarray
    errors: np.ndarray  # by so much the judge's numbers are expected to exceed those
    standard_errors: np.ndarray


class Forecaster:
    """Forecasts from the programmes that are `judged` so far. There must be at least one."""

    def __init__(self, model: Chooser, judged: Mapping[Chosen, Achievement], mean_gross: float) -> None:
        self._judged, self._mean_gross = judged, mean_gross
        self._simulated = cache(lambda chosen: model.verdict(chosen).row)
        self._sampling_errors = cache(model.sampling_errors)

    def error(self, chosen: Chosen) -> np.ndarray:
        """Return by how much the judge's numbers for a judged programme exceed the model's."""
        with np.errstate(invalid="ignore"):
            error = self._judged[chosen].row - self._simulated(chosen)
        return np.where(np.isfinite(error), error, 0)

    def spread_around(self, chosen: Chosen) -> np.ndarray:
        """Return about the standard deviation of a quite different programme's error about this one's."""
        seen = np.std([self.error(each) for each in self._judged], axis=0)
        return np.maximum(self._standard_error(chosen), seen) + self._noise(chosen)

    def forecast(self, programmes: Sequence[Chosen]) -> Forecast:
        first, *others = self._judged
        base = self._sampling_errors(first)
        errors = np.array([self.error(each) - self.error(first) for each in others]).reshape(-1, len(base))
        known = np.array([self._sampling_errors(each) - base for each in others]).reshape(-1, *base.shape)
        wanted = np.array([self._sampling_errors(each) for each in programmes]) - base
        own = np.min([_OWN_ERROR * self._standard_error(e) + self._noise(e) for e in self._judged], axis=0)
        shifts, standard_errors = np.transpose(
            [_regression(known[:, at], errors[:, at], wanted[:, at], own[at]) for at in range(len(base))],
            (1, 2, 0),
        )
        simulated = np.array([self._simulated(each) for each in programmes])
        return Forecast(simulated, self.error(first) + shifts, standard_errors)

    def _standard_error(self, chosen: Chosen) -> np.ndarray:
        return np.linalg.norm(self._sampling_errors(chosen), axis=1)

    def _noise(self, chosen: Chosen) -> np.ndarray:
        """Return the error that is left without any sampling. It is never 0.

        The exact method knows a limited amount no better than to its tolerance.
        """
        of_limited = TOLERANCE * np.abs(Achievement.of_row(self._simulated(chosen)).values)
        return Achievement(tuple(of_limited), 0, 0).row + _ROUNDING * self._mean_gross


def _regression(
    known: np.ndarray, errors: np.ndarray, wanted: np.ndarray, own: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the best linear forecasts of some programmes' errors in one amount, and their standard errors.

    All errors are counted from that of one programme. `known` has the sampling errors by section of those
    whose `errors` d are known, and `wanted` those of the others. With C the covariance matrix of the known
    errors, and c their covariances with a wanted one of variance v, the forecast is c' C^-1 d, and its
    variance is v - c' C^-1 c. If the n known errors are larger than C foresees, which is if
    d' C^-1 d / n > 1, the variance is multiplied by that.
    """
    among_known = known @ known.T + own**2 * (1 + np.eye(len(known)))
    with_known = wanted @ known.T + own**2
    inverse = np.linalg.pinv(among_known, hermitian=True)
    weights = with_known @ inverse
    variances = np.square(wanted).sum(axis=1) + 2 * own**2 - (weights * with_known).sum(axis=1)
    surprise = errors @ inverse @ errors / max(len(errors), 1)
    return weights @ errors, np.sqrt(np.maximum(variances, own**2) * max(surprise, 1))
