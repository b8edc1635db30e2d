"""The arguments of a short Fourier series, and the transform of a claim at them by Gauss quadrature."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from gridrun.engines.tower.lattice import DAMPING
from gridrun.engines.tower.pool import Nodes, Pool
from gridrun.model.severity.base import ORDER, Severity
from gridrun.model.severity.in_layer import NO_CUTS

_RADIANS_A_PANEL = 16  # twelve Gauss points integrate a wave of so many to 1e-9, and one of half to 1e-16
_MINUTE = 1e-4  # of the mean claim: a wave is a parabola over the claims under this
_BLOCK = 16  # of consecutive frequencies


@dataclass(frozen=True)
class Frequencies:
    """The arguments s_k = (DAMPING + 2 pi i k) / `period`, for k from 0 to under `count`.

    They are those of a `Lattice`, but for amounts in money. Only the first half of the period is read.
    """

    period: float
    count: int  # a multiple of 16

    @cached_property
    def s(self) -> np.ndarray:
        return (DAMPING + 2j * np.pi * np.arange(self.count)) / self.period

    @property
    def highest(self) -> float:
        """The highest frequency, in radians for each unit of money."""
        return 2 * np.pi * self.count / self.period

    def of_amounts(self, amounts: np.ndarray, weights: np.ndarray | float = 1.0) -> np.ndarray:
        """Return weight x exp(-s amount), with a row for each amount.

        With z = exp(-2 pi i amount / period) and k = 16 a + b, that is a multiple of z^(16 a) z^b.
        """
        within_block = _running_products(1.0, np.exp(-2j * np.pi / self.period * amounts), _BLOCK + 1)
        first = weights * np.exp(-DAMPING / self.period * amounts)
        by_block = _running_products(first, within_block[:, -1], self.count // _BLOCK)
        return (by_block[:, :, None] * within_block[:, None, :-1]).reshape(len(amounts), self.count)

    def of_claims_less_one(self, pool: Pool, lower: float, upper: float) -> np.ndarray:
        """Return the claim rate times E[exp(-s net_of_claim(Y)) - 1; lower < Y <= upper].

        A compound sum must not lose digits by that subtraction. With z = exp(-2 pi i amount / period), each
        value is the one before plus the mean of exp(-s amount) (z - 1), and the first comes from expm1.
        """
        amounts, weights, beyond = net_nodes(pool, lower, upper, self.period / 2, self.highest)
        damping_less_one = np.expm1(-DAMPING / self.period * amounts)
        z_less_one = np.expm1(-2j * np.pi / self.period * amounts)
        # With k = 16 a + b, the sum of weight x z^k is a product of two small matrices.
        within_block = _powers(1.0, z_less_one + 1, _BLOCK + 1)
        first = weights * (1 + damping_less_one) * z_less_one
        by_block = _powers(first, within_block[-1], self.count // _BLOCK)
        changes = (by_block @ within_block[:-1].T).ravel()
        changes = np.concatenate([[weights @ damping_less_one - beyond], changes[:-1]])
        return pool.portfolio.frequency.mean * changes.cumsum()


def _running_products(first: np.ndarray | float, ratio: np.ndarray, count: int) -> np.ndarray:
    """Return the columns first x ratio^n, for n under `count`. For few ratios this beats `_powers`."""
    factors = np.empty((len(ratio), count), complex)
    factors[:] = ratio[:, None]
    factors[:, 0] = first
    return factors.cumprod(axis=1, out=factors)


def _powers(first: np.ndarray | float, ratio: np.ndarray, count: int) -> np.ndarray:
    """Return the rows first x ratio^n, for n under `count`, by doubling the rows that are known."""
    rows = np.empty((count, len(ratio)), complex)
    rows[0], known = first, 1
    while known < count:
        new = min(known, count - known)
        np.multiply(rows[:new], ratio, out=rows[known : known + new])
        known, ratio = 2 * known, ratio * ratio
    return rows


def net_nodes(
    pool: Pool, lower: float, upper: float, largest: float = math.inf, frequency: float = 0.0
) -> Nodes:
    """Return a rule as `Pool.nodes` does, for a function that is 0 at 0, with waves up to this frequency."""

    def on_a_piece(
        low: float, stop: float, _knot: float, _at_knot: float, slope: float
    ) -> tuple[np.ndarray, np.ndarray]:
        panels = math.ceil(frequency * slope * (stop - low) / _RADIANS_A_PANEL)
        return _nodes_between(pool.portfolio.severity, low, stop, max(panels, 1))

    return pool.nodes_by(on_a_piece, lower, upper, largest)


@lru_cache(maxsize=64)
def _nodes_between(
    severity: Severity, lower: float, upper: float, panels: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the severity's rule, cut into so many even panels, with its minute claims on one node.

    Most of its nodes are minute. The one in their place has their first two moments.
    """
    cuts = lower + (upper - lower) / panels * np.arange(1, panels) if panels > 1 else NO_CUTS
    sizes, weights = severity.nodes_between(lower, upper, cuts, ORDER)
    if lower > 0:
        return sizes, weights
    is_minute = sizes < _MINUTE * min(float(weights @ sizes), upper)
    minute, minute_weights = sizes[is_minute], weights[is_minute]
    first, second = minute_weights @ minute, minute_weights @ minute**2
    if not second > 0:
        return sizes, weights
    return np.append(sizes[~is_minute], second / first), np.append(weights[~is_minute], first**2 / second)
