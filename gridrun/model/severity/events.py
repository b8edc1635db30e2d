"""The loss of one event, drawn from an event loss table in proportion to the rates."""

import numpy as np

from gridrun.model.severity.base import Severity
from gridrun.model.severity.betas import sum_of_betas
from gridrun.model.severity.empirical import Empirical
from gridrun.model.severity.mixture import Mixture

MOST_DISTINCT = 250_000  # losses that are kept as they are: one transform of so many takes 0.03 s
MERGED_WITHIN = 2e-5  # relative. A layer's mean then moves by about its square
_CERTAIN = 1e-7  # an sd under this share of the mean, or of all that is above it, moves no layer
_NARROW = 1e-3  # sd over mean, below which an event may be taken as certain if it is one of a crowd
_TWO_POINTS = 1e-8  # a beta whose two shapes add up to less has about that probability between its ends


def greatest_sd(mean: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    """That of a loss which is either nothing or the whole exposure."""
    return np.sqrt(mean * np.maximum(exposure - mean, 0))


def event_severity(
    rates: np.ndarray, means: np.ndarray, sds: np.ndarray | None = None, exposures: np.ndarray | None = None
) -> tuple[Severity, bool]:
    """The severity, and whether losses were merged. Rates and means are above zero.

    An event with an sd has a beta distribution from zero to its exposure.
    """
    if sds is None or exposures is None:
        return _atoms(means, rates)
    certain = _as_if_certain(rates, means, sds)
    extreme = ~certain & (greatest_sd(means, exposures) <= sds * (1 + _TWO_POINTS / 2))
    hits = rates[extreme] * means[extreme] / exposures[extreme]
    density, sizes, weights = None, np.empty(0), np.empty(0)
    if (smooth := ~(certain | extreme)).any():
        density, sizes, weights = sum_of_betas(rates, means, sds, exposures, smooth)
    sizes = np.concatenate([sizes, means[certain], exposures[extreme], [0.0]])
    weights = np.concatenate([weights, rates[certain], hits, [(rates[extreme] - hits).sum()]])
    if density is not None and not weights.any():
        return density, False
    atoms, merged = _atoms(sizes[weights > 0], weights[weights > 0])
    if density is None:
        return atoms, merged
    total = density.total + float(weights.sum())
    return Mixture((density, atoms), (density.total / total, float(weights.sum()) / total)), merged


def _as_if_certain(rates: np.ndarray, means: np.ndarray, sds: np.ndarray) -> np.ndarray:
    """Narrow events need short panels, which millions of them must not each have."""
    certain = sds <= _CERTAIN * means
    if (narrow := ~certain & (sds < _NARROW * means)).any():
        bins = (np.log(means[narrow] / means[narrow].min()) / _NARROW).astype(np.int32)
        rate = np.bincount(bins, rates[narrow])
        crowd = rate[bins] / np.cumsum(rate[::-1])[::-1][bins]  # their share of the events from there up
        certain[narrow] = sds[narrow] * crowd <= _CERTAIN * means[narrow]
    return certain


def _atoms(losses: np.ndarray, rates: np.ndarray) -> tuple[Empirical, bool]:
    if len(losses) <= MOST_DISTINCT or np.count_nonzero(np.diff(np.sort(losses))) < MOST_DISTINCT:
        return Empirical(losses, rates), False
    moments = rates * losses
    # The bins are equally wide below the mean, and grow with the loss above it.
    bins = (np.log1p(losses * (rates.sum() / moments.sum())) / np.log1p(MERGED_WITHIN)).astype(np.int32)
    rate, moment = np.bincount(bins, rates), np.bincount(bins, moments)
    return Empirical(moment[rate > 0] / rate[rate > 0], rate[rate > 0]), True
