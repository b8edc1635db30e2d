"""Claims put on a lattice: the chance that a claim lies on each multiple of one width.

This is the first step of `lattice`. Variances are in squared widths.
"""

from functools import cache

import numpy as np

from gridrun.model.severity.base import Severity, gauss_rule

_ON_A_POINT = 1e-9  # of a cell; a claim that is closer to a lattice point is off it by rounding alone
_GAUSS_INTERVAL = 32  # the number of cells on which one polynomial stands for a smooth density
_NODES_A_CELL = 2  # of the Gauss rule, where a density is integrated cell by cell


def claim_masses(severity: Severity, largest_claim: float, width: float) -> tuple[np.ndarray, float]:
    """Return the mass on each lattice point of the claims up to the largest, and the variance that is added.

    The result is that of `share_between_neighbours` on a quadrature rule in every cell. But most of a
    smooth density comes as a sequence of equal Gauss intervals, many cells long. Those are shared by one
    product of matrices, and only the claims below and above them go cell by cell.
    """
    *_, first_interval, interval_weights = severity.nodes_and_intervals(
        largest_claim, _GAUSS_INTERVAL * width
    )
    if len(interval_weights) == 0:
        return share_between_neighbours(*severity.nodes(largest_claim, width, _NODES_A_CELL), width)

    start = _GAUSS_INTERVAL * first_interval
    stop = _GAUSS_INTERVAL * (first_interval + len(interval_weights))
    sizes_below, weights_below = severity.nodes(start * width, width, _NODES_A_CELL)
    points_above = width * np.arange(stop, stop + 2 * _GAUSS_INTERVAL)
    sizes_above, weights_above = severity.nodes_between(stop * width, largest_claim, points_above)
    mass, variance = share_between_neighbours(
        np.append(sizes_below, sizes_above), np.append(weights_below, weights_above), width, up_to_point=stop
    )

    shares = np.einsum("in,np->ip", interval_weights, _shares_of_an_interval(interval_weights.shape[1]))
    mass[start:stop] += shares[:, :-1].ravel()
    # An interval's last point is the next one's first.
    mass[start + _GAUSS_INTERVAL : stop + 1 : _GAUSS_INTERVAL] += shares[:, -1]
    # For claims that lie evenly in their cells, u (1 - u) has the mean 1/6.
    return mass, variance + float(interval_weights.sum()) / 6


def share_between_neighbours(
    sizes: np.ndarray, weights: np.ndarray, width: float, up_to_point: int = 0
) -> tuple[np.ndarray, float]:
    """Return the mass on each lattice point of claims with these sizes, and the variance that is added.

    A claim of size (j + u) width, with j whole and 0 <= u < 1, gives the share 1 - u of its weight to point
    j and the share u to point j + 1. That keeps its mean, and adds u (1 - u) to its variance. The masses
    go at least `up_to_point`.
    """
    place = sizes / width
    point_below = (place + _ON_A_POINT).astype(np.intp)
    upper_share = place - point_below
    upper_share[np.abs(upper_share) < _ON_A_POINT] = 0
    points = int(point_below.max(initial=up_to_point)) + 2
    if points % 2 == 0:  # the last point must be one of the lattice that is twice as coarse
        points += 1
    to_lower = weights * (1 - upper_share)
    mass = np.bincount(point_below + 1, weights * upper_share, points)
    mass = mass + np.bincount(point_below, to_lower, points)
    return mass, float((to_lower * upper_share).sum())


def on_every_second_point(mass: np.ndarray) -> np.ndarray:
    """Return the same claims on a lattice twice as coarse. Each odd point gives half to either neighbour."""
    coarse = mass[::2].astype(float)
    half_of_odd = mass[1::2] / 2
    coarse[:-1] += half_of_odd
    coarse[1:] += half_of_odd
    return coarse


@cache
def _shares_of_an_interval(order: int) -> np.ndarray:
    """Return the share that each node of a Gauss interval gives to each lattice point in it.

    The density is taken as the polynomial through the nodes. With the interval scaled to [-1, 1], a unit
    of weight at node t stands for the density

        f(y) = sum over n < order of (n + 1/2) P_n(t) P_n(y),

    where P_n is Legendre's polynomial. Each cell's part of f is integrated by a Gauss rule of its own, and
    shared between the cell's two ends.
    """
    nodes, weights = gauss_rule(order)
    upper_share = (nodes + 1) / 2
    nodes_by_cell = 2 * (np.arange(_GAUSS_INTERVAL)[:, None] + upper_share) / _GAUSS_INTERVAL - 1
    legendre = np.polynomial.legendre.legvander
    density = (legendre(nodes_by_cell, order - 1) * (np.arange(order) + 0.5)) @ legendre(nodes, order - 1).T
    result = np.zeros((order, _GAUSS_INTERVAL + 1))
    result[:, :-1] += ((weights * (1 - upper_share)) @ density).T / _GAUSS_INTERVAL
    result[:, 1:] += ((weights * upper_share) @ density).T / _GAUSS_INTERVAL
    return result
