"""The exact staircase of a loss whose claims take only a few sizes, by listing every sum."""

import math

import numpy as np

from gridrun.engines.gross.panels import Panels, steps
from gridrun.model.portfolio import Portfolio

_MOST_SIZES = 16  # with more, the sums are too many for all but the rarest claims
_MOST_SUMS = 2_000_000  # about a second and 100 MB; the lattice takes over from here
_NEGLIGIBLE = 1e-19  # the chance of a sum that is dropped
_ERROR = 1e-14  # of S, from those dropped and from rounding
_SAME_SUM = 1e-13  # relative: the same claims, added in another order


def list_sums(portfolio: Portfolio) -> Panels | None:
    """None if there are too many sums. Each size has its own independent Poisson count."""
    if not portfolio.severity.atomic or portfolio.frequency.cv:
        return None
    sizes, shares = portfolio.severity.nodes(math.inf)
    if len(sizes) > _MOST_SIZES:
        return None
    sums, chances = np.zeros(1), np.ones(1)
    for size, share in zip(sizes, shares, strict=True):
        if size * share == 0:
            continue
        counts, law = _poisson(portfolio.frequency.mean * share)
        if len(sums) * len(counts) > _MOST_SUMS:
            return None
        sums, chances = np.add.outer(size * counts, sums).ravel(), np.outer(law, chances).ravel()
        order = np.flatnonzero(chances > _NEGLIGIBLE)
        order = order[np.argsort(sums[order], kind="stable")]
        distinct = np.flatnonzero(np.diff(sums[order], prepend=-np.inf) > _SAME_SUM * sums[order])
        sums, chances = sums[order][distinct], np.add.reduceat(chances[order], distinct)
    above = np.append(np.cumsum(chances[::-1])[::-1], 0) / chances.sum()
    left = np.append(0, sums)
    return steps(left, np.diff(left, append=sums[-1]), above, error=_ERROR).part(
        slice(int(sums[0] == 0), None)
    )


def _poisson(mean: float) -> tuple[np.ndarray, np.ndarray]:
    reach = 10 * math.sqrt(mean)  # and 30 more for a small mean: past that each count is negligible
    counts = np.arange(max(int(mean - reach), 0), int(mean + reach) + 30)
    log_law = np.append(0, np.cumsum(np.log(mean / counts[1:])))
    law = np.exp(log_law - log_law.max())
    law /= law.sum()
    return counts[law > _NEGLIGIBLE], law[law > _NEGLIGIBLE]
