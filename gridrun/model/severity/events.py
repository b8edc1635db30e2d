"""The loss of one event, drawn from an event loss table in proportion to the events' yearly rates.

An event without an sd always costs its mean. One with an sd has a beta distribution from zero to its
exposure. The manual's page on catastrophe tables gives the rules and their accuracy.
"""

import numpy as np

from gridrun.model.severity.base import Severity
from gridrun.model.severity.betas import sum_of_betas
from gridrun.model.severity.empirical import Empirical
from gridrun.model.severity.mixture import Mixture

MOST_DISTINCT = 250_000  # losses that are used as they are: one transform of so many takes 0.03 s
MERGED_WITHIN = 2e-5  # relative. A layer's mean then moves by about its square
_CERTAIN = 1e-7  # an sd under this share of the mean, or of all that is above it, moves no layer
_NARROW = 1e-3  # sd over mean, below which an event may be taken as certain if many events are larger
_TWO_POINTS = 1e-8  # a beta whose two shapes add up to less has about that probability between its ends


def greatest_sd(mean: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    """Return sqrt(mean (exposure - mean)), the sd of a loss that is either nothing or the whole exposure."""
    result = exposure - mean  # the steps work in place, since a table may have ten million rows
    np.maximum(result, 0, out=result)
    result *= mean
    return np.sqrt(result, out=result)


def event_severity(
    rates: np.ndarray, means: np.ndarray, sds: np.ndarray | None = None, exposures: np.ndarray | None = None
) -> tuple[Severity, bool]:
    """Return the severity of an event loss table, and whether losses that lie close together were merged.

    Each array has an entry for each event. The rates and the means must be above zero.
    """
    if sds is None or exposures is None:
        return _atoms(means, rates)
    certain = _as_good_as_certain(rates, means, sds)
    all_or_nothing = ~certain & (greatest_sd(means, exposures) / (1 + _TWO_POINTS / 2) <= sds)
    has_beta = ~(certain | all_or_nothing)

    density, beta_sizes, beta_rates = None, np.empty(0), np.empty(0)
    if has_beta.any():
        density, beta_sizes, beta_rates = sum_of_betas(rates, means, sds, exposures, has_beta)
    rates_of_all = rates[all_or_nothing] * means[all_or_nothing] / exposures[all_or_nothing]
    rate_of_nothing = (rates[all_or_nothing] - rates_of_all).sum()
    atom_sizes = np.concatenate([beta_sizes, means[certain], exposures[all_or_nothing], [0.0]])
    atom_rates = np.concatenate([beta_rates, rates[certain], rates_of_all, [rate_of_nothing]])

    if density is not None and not atom_rates.any():
        return density, False
    atoms, merged = _atoms(atom_sizes[atom_rates > 0], atom_rates[atom_rates > 0])
    if density is None:
        return atoms, merged
    rate_of_atoms = float(atom_rates.sum())
    total_rate = density.total + rate_of_atoms
    return Mixture((density, atoms), (density.total / total_rate, rate_of_atoms / total_rate)), merged


def _as_good_as_certain(rates: np.ndarray, means: np.ndarray, sds: np.ndarray) -> np.ndarray:
    """Return which events can be taken at their mean without moving any layer.

    A narrow event needs short panels, and millions of them must not each have their own. Its sd matters only
    to a layer that ends next to its mean, and there only as far as the narrow events of about that size are a
    share of all those from that size up.
    """
    certain = sds <= _CERTAIN * means
    narrow = ~certain & (sds < _NARROW * means)
    if narrow.any():
        bins = (np.log(means[narrow] / means[narrow].min()) / _NARROW).astype(np.int32)
        rate_in_bin = np.bincount(bins, rates[narrow])
        rate_from_bin_up = np.cumsum(rate_in_bin[::-1])[::-1]
        share = rate_in_bin[bins] / rate_from_bin_up[bins]
        certain[narrow] = sds[narrow] * share <= _CERTAIN * means[narrow]
    return certain


def _atoms(losses: np.ndarray, rates: np.ndarray) -> tuple[Empirical, bool]:
    """Return the losses as a severity, and whether there were so many that neighbours had to be merged.

    The losses of each narrow bin are then replaced by their mean, which keeps the table's rate and mean.
    """
    if len(losses) <= MOST_DISTINCT or np.count_nonzero(np.diff(np.sort(losses))) < MOST_DISTINCT:
        return Empirical(losses, rates), False
    costs = rates * losses
    # The bins are equally wide below the mean, and grow with the loss above it.
    bins = (np.log1p(losses * (rates.sum() / costs.sum())) / np.log1p(MERGED_WITHIN)).astype(np.int32)
    rate_in_bin, cost_in_bin = np.bincount(bins, rates), np.bincount(bins, costs)
    used = rate_in_bin > 0
    return Empirical(cost_in_bin[used] / rate_in_bin[used], rate_in_bin[used]), True
