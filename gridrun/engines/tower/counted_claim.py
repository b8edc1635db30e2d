"""What one claim adds to a compound sum, given that it adds anything, and the atoms of that amount.

`passing` needs the atoms, since it counts the years that consist of them apart from the rest.
"""

import math
from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from gridrun.engines.tower.listing.sums import concatenated, merged
from gridrun.engines.tower.pool import SAME_AMOUNT, Nodes, Pool, share_above
from gridrun.model.frequency import Frequency
from gridrun.model.severity.base import Severity
from gridrun.model.severity.empirical import common_span
from gridrun.model.severity.in_layer import NO_CUTS
from gridrun.model.years import Atoms

_LEAST_JUMP = 1e-13  # of the survival function there: a smaller one may be rounding
_SHORT_STRETCH = 1e-12  # relative: thousands of times the distance between two floats
_NO_ATOMS = Atoms(np.empty(0), np.empty(0))


class _Source(NamedTuple):
    """A pool whose claims add something."""

    pool: Pool
    least_size: float  # only larger claims count
    factor: float  # turns a share of the pool's claims into a share of all the claims that count


class CountedClaim:
    """The amount net_of_claim(Y) for a claim Y of any of the pools, given that it is above zero.

    `frequency` is the yearly number of such claims.
    """

    def __init__(self, pools: tuple[Pool, ...]) -> None:
        # A claim on a retention stays there, however a quota share rounds the two.
        least_sizes = [(pool, pool.net_of_claim.starts_at * (1 + SAME_AMOUNT)) for pool in pools]
        least_sizes = [(pool, size) for pool, size in least_sizes if size < math.inf]
        rate = math.fsum(pool.count_above(size).mean for pool, size in least_sizes)
        self._sources = [
            _Source(pool, size, pool.portfolio.frequency.mean / rate) for pool, size in least_sizes if rate
        ]
        self.frequency = Frequency(rate, pools[0].portfolio.frequency.cv)
        self.last_knot = max(pool.net_of_claim.knots[-1] for pool in pools)
        self.is_atomic = all(pool.portfolio.severity.atomic for pool in pools)

    def nodes(self, largest: float, step: float = 0.0) -> Nodes:
        """Return a quadrature rule for the amount, as `Pool.nodes` does."""
        amounts, weights, beyond = [], [], []
        for pool, least_size, factor in self._sources:
            nodes = pool.nodes(least_size, math.inf, largest, step)
            amounts.append(nodes.amounts)
            weights.append(factor * nodes.weights)
            beyond.append(factor * nodes.beyond)
        return Nodes(np.concatenate(amounts), np.concatenate(weights), sum(beyond))

    @cached_property
    def atoms(self) -> Atoms:
        """The amounts that have a chance of their own, in rising order."""
        amounts, chances = concatenated([_NO_ATOMS, *self._atoms_by_piece()])
        return merged(amounts[chances > 0], chances[chances > 0])

    def _atoms_by_piece(self) -> Iterator[Atoms]:
        """Yield the severity's atoms where net_of_claim rises, and an atom for each of its flat pieces."""
        for pool, least_size, factor in self._sources:
            severity, net = pool.portfolio.severity, pool.net_of_claim
            sizes, chances = _atoms_of(severity)
            for (knot, end, slope), at_knot in zip(net.pieces, net.heights.tolist(), strict=True):
                start = max(knot, least_size)
                if slope:
                    chosen = (sizes > start) & (sizes <= end)
                    yield Atoms(at_knot + slope * (sizes[chosen] - knot), factor * chances[chosen])
                elif end > least_size:
                    share = share_above(severity, start) - share_above(severity, end)
                    yield Atoms(np.array([at_knot]), np.array([factor * share]))

    @cached_property
    def unit(self) -> float:
        """What the observed claims are rounded to. It is 0 if there are none, or they are not rounded."""
        severities = [source.pool.portfolio.severity for source in self._sources]
        spans = np.array([severity.span for severity in severities if severity.observed])
        return common_span(spans) if len(spans) and spans.all() else 0.0


counted_claim = lru_cache(maxsize=16)(CountedClaim)


@lru_cache(maxsize=32)
def _atoms_of(severity: Severity) -> Atoms:
    """Return the sizes at which the survival function jumps, and by how much."""
    if severity.atomic:
        return Atoms(*severity.nodes(math.inf))
    if not severity.has_atoms:
        return _NO_ATOMS
    nodes, _ = severity.nodes_between(0.0, math.inf, NO_CUTS)
    sizes = np.unique(nodes)  # every atom is among them
    survival = severity.sf(sizes)
    jump = severity.sf(np.nextafter(sizes, 0)) - survival
    fall_over_stretch = severity.sf(sizes * (1 - _SHORT_STRETCH)) - survival
    # A density would lose far more over the stretch than from one float to the next.
    is_atom = (jump > fall_over_stretch / 2) & (jump > _LEAST_JUMP * survival)
    return Atoms(sizes[is_atom], jump[is_atom])
