"""The net loss of a small event table under a tower, from the joint law of the year's totals.

The totals are what lies in each layer with yearly terms, and all the rest. On whole numbers their joint
law is one discrete Fourier transform. Other losses are left to `towers.Listed`.
"""

import math

import numpy as np
from scipy import fft

from tests.oracles.programme_account import SAME, Law, priced
from tests.oracles.towers import OutOfReach

MOST_POINTS = 6e6
LOG_NEGLIGIBLE = -33
ROUNDING = 3e-17  # chances under this are the transform's noise


def joint_law(claims, parts):
    """The chance of each vector of yearly totals. `parts` has a row of whole numbers for each total."""
    _, shares = claims.nodes()
    ends = [claims.range_of(row, shares, LOG_NEGLIGIBLE)[1] if row.any() else 0 for row in parts]
    shape = [fft.next_fast_len(int(end) + 1, real=True) for end in ends]
    if math.prod(shape) > MOST_POINTS:
        raise OutOfReach
    one = np.zeros(shape)
    np.add.at(one, tuple(np.rint(parts).astype(int)), shares)
    chances = fft.irfftn(np.exp(claims.log_pgf(fft.rfftn(one) - 1)), shape)
    totals = np.nonzero(chances > ROUNDING)
    return np.array(totals, float), chances[totals]


class WholeNumbers:
    """For whole losses, retentions and limits, at a fixed loading."""

    def __init__(self, claims, covers, h):
        sizes, _ = claims.nodes()
        self.years = [self._year(claims, cover, h) for cover in covers]
        apart = [i for i, cover in enumerate(covers) if cover.has_yearly_terms or cover.share < 1]
        rest = sizes - sum(cover.part(sizes) for cover in covers)
        (net, *totals), chances = joint_law(claims, np.array([rest, *(covers[i].part(sizes) for i in apart)]))
        for i, total in zip(apart, totals, strict=True):
            net = net + covers[i].cost(total, self.years[i].premium)
        self.law = Law.of_atoms(np.where(net > SAME * claims.mean(), net, 0), chances)

    @staticmethod
    def _year(claims, cover, h):
        (totals,), chances = joint_law(claims, cover.part(claims.nodes()[0])[None])
        hit = chances[totals > cover.deductible * (1 + SAME)].sum()
        used_up = chances[totals >= (cover.deductible + cover.most) * (1 - SAME)].sum()
        return priced(cover, totals, chances, h, hit, used_up)
