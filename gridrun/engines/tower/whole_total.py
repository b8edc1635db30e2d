"""The transform of what a treaty on the year's total X of one pool leaves, where the pool has many claims.

The descent in `tower` would take a transform for each likely number of claims. But X is an ordinary compound
sum. So it is tabulated on a finer lattice of its own, each point is mapped to net(X), and the result is
transformed. That serves only where no common factor ties the pool to another.
"""

import math

import numpy as np

from gridrun.engines.tower.budget import check_budget
from gridrun.engines.tower.lattice import Lattice
from gridrun.engines.tower.pool import Pool
from gridrun.engines.tower.slices import last_at_most

MANY_CLAIMS = 100  # a year. With fewer, the descent is quick enough, and it keeps the atoms of X in place
_ENOUGH_WITH_A_DENSITY = 20  # claims a year, which leave X no atom that matters

_POINTS_A_STEP = 2  # mapped through net(X), the points are so much closer than the lattice's, lest they comb
_MOST_REFINEMENT = 16  # X has at most so many points for each of the lattice's
_WORKING_VALUES = 8  # are held for each point


def is_mapped_whole(pool: Pool) -> bool:
    """Return whether the pool is under a treaty on its total, and has claims enough to smooth that total."""
    severity, frequency = pool.portfolio
    enough = MANY_CLAIMS if severity.observed else _ENOUGH_WITH_A_DENSITY
    return any(band.is_on_total for band in pool.yearly_bands) and frequency.mean > enough


def transform_of_whole_total(pool: Pool, lattice: Lattice) -> np.ndarray:
    """Return the transform of net(X). Totals that take the loss past the lattice are left out."""
    (band,) = pool.yearly_bands
    greatest = last_at_most(band.net, lattice.largest)
    is_flat_beyond = greatest == math.inf
    length = band.terms_end + 8 * lattice.step if is_flat_beyond else greatest
    refinement = _POINTS_A_STEP * max(band.net.slopes) * length / lattice.largest
    period = lattice.period * min(2 ** math.ceil(math.log2(max(refinement, 1))), _MOST_REFINEMENT)
    check_budget(values=_WORKING_VALUES * period // 2)

    own = Lattice.over(0.0, length, period)
    claim = own.transform_less_one(*Pool(pool.portfolio, ()).nodes(0.0, math.inf, own.largest, own.step))
    above = own.survival(np.exp(pool.portfolio.frequency.log_transform(claim) + own.s * own.origin))
    masses = -np.diff(above, prepend=1.0)
    if is_flat_beyond:
        masses[-1] += above[-1]
    totals = own.step * np.maximum(own.origin + np.arange(len(masses)), 0)
    return lattice.transform(band.net(totals), masses)
