"""The exact staircase of a loss whose claims take only a few sizes, by listing every sum."""

import math

import numpy as np

from gridrun.reinsurance.distribution.panels import Panels, steps
from gridrun.reinsurance.loss import Loss

_MOST_SIZES = 16
_MOST_SUMS = 2_000_000
_NEGLIGIBLE = 1e-19


def list_sums(loss: Loss) -> Panels | None:
    """None if there are too many sums. Each size has its own independent Poisson count."""
    if not loss.severity.atomic or loss.frequency_cv:
        return None
    sizes, shares = loss.severity.nodes(math.inf)
    if len(sizes) > _MOST_SIZES:
        return None
    sums, chances = np.zeros(1), np.ones(1)
    for size, share in zip(sizes, shares, strict=True):
        if size * share == 0:
            continue
        counts, law = _poisson(loss.claims * share)
        if len(sums) * len(counts) > _MOST_SUMS:
            return None
        sums, chances = np.add.outer(size * counts, sums).ravel(), np.outer(law, chances).ravel()
        order = np.flatnonzero(chances > _NEGLIGIBLE)
        order = order[np.argsort(sums[order], kind="stable")]
        distinct = np.flatnonzero(np.diff(sums[order], prepend=-np.inf) > 1e-13 * sums[order])
        sums, chances = sums[order][distinct], np.add.reduceat(chances[order], distinct)
    above = np.append(np.cumsum(chances[::-1])[::-1], 0) / chances.sum()
    left = np.append(0, sums)
    return steps(left, np.diff(left, append=sums[-1]), above, error=1e-14).part(
        slice(int(sums[0] == 0), None)
    )


def _poisson(mean: float) -> tuple[np.ndarray, np.ndarray]:
    reach = 10 * math.sqrt(mean)
    counts = np.arange(max(int(mean - reach), 0), int(mean + reach) + 30)
    log_law = np.append(0, np.cumsum(np.log(mean / counts[1:])))
    law = np.exp(log_law - log_law.max())
    law /= law.sum()
    return counts[law > _NEGLIGIBLE], law[law > _NEGLIGIBLE]
