"""The loss of one event, drawn from an event loss table in proportion to the rates."""

import numpy as np

from gridrun.errors import InputError
from gridrun.model.severity.base import Severity
from gridrun.model.severity.empirical import Empirical

MOST_DISTINCT = 250_000  # losses that are kept as they are: one transform of so many takes 0.03 s
MERGED_WITHIN = 2e-5  # relative. A layer's mean then moves by about its square


def greatest_sd(mean: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    """That of a loss which is either nothing or the whole exposure."""
    return np.sqrt(mean * np.maximum(exposure - mean, 0))


def event_severity(
    rates: np.ndarray, means: np.ndarray, sds: np.ndarray | None = None, exposures: np.ndarray | None = None
) -> tuple[Severity, bool]:
    """The severity, and whether losses were merged. Rates and means are above zero."""
    if sds is None:
        return _atoms(means, rates)
    raise InputError('Secondary uncertainty is not supported yet. Give sd_column = "none".')


def _atoms(losses: np.ndarray, rates: np.ndarray) -> tuple[Empirical, bool]:
    if len(losses) <= MOST_DISTINCT or np.count_nonzero(np.diff(np.sort(losses))) < MOST_DISTINCT:
        return Empirical(losses, rates), False
    moments = rates * losses
    # The bins are equally wide below the mean, and grow with the loss above it.
    bins = (np.log1p(losses * (rates.sum() / moments.sum())) / np.log1p(MERGED_WITHIN)).astype(np.int32)
    rate, moment = np.bincount(bins, rates), np.bincount(bins, moments)
    return Empirical(moment[rate > 0] / rate[rate > 0], rate[rate > 0]), True
