"""The Laplace transform of a claim size, at all the frequencies of a window.

One method serves every severity, observed claims included. The severity supplies a quadrature rule: claim
sizes, each with a weight. Large claims are moved onto an even grid in a way that keeps their transform, and
one FFT sums them. Small claims are summed by a Taylor series. See "The transform of one claim" in the
manual's Method.

A `place` is a claim size in spacings of the grid.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from gridrun.model.severity.base import Severity, gauss_rule
from gridrun.model.severity.many_rules import rules_of
from gridrun.model.severity.stacks import of_each

_POINTS_A_TERM = 8  # of the grid; the middle term then turns by pi / 8 from one point to the next
# The points that share a claim, counted from the point below it. They give the middle term to rounding.
_STENCIL = np.arange(-9, 11)[:, None]
# For each point j of the stencil, 1 over the product of j - i over its other points i.
_LAGRANGE_WEIGHTS = 1 / np.prod(_STENCIL - _STENCIL.T + np.eye(len(_STENCIL)), axis=1, keepdims=True)
_OFF_THE_POINT = 1e-100  # a claim right on a point is moved by this, to avoid a division by zero
_GAUSS_INTERVAL = 16  # in spacings; the last term turns twice on it, which one Gauss rule can follow

_SMALL_CLAIM = 2  # in spacings; below it |s y| is under pi / 2, and the filter removes the terms near that
_TAYLOR_TERMS = 16  # they give the small claims' part of the middle term to rounding
_FACTORIALS = np.array([float(math.factorial(power)) for power in range(_TAYLOR_TERMS)])
_ROUNDING_OF_THE_MEAN = 2e-14  # a relative shortfall up to this is rounding; a larger one is the cut tail

# These sizes of batch keep the temporary arrays in the processor's cache.
_NODES_AT_ONCE = 2048
_POINTS_AT_ONCE = 2**17
_MOST_TO_CACHE = 16  # a call with so few transforms is about severities that later blocks will ask for again


class ClaimOnWindow(NamedTuple):
    """A claim's transform depends on its severity, and on these two lengths of the window."""

    severity: Severity
    period: float
    largest: float  # larger claims count as infinite


class ClaimTransforms(NamedTuple):
    """The transform of a claim Y is given as E exp(-sY) - 1 = `remainder` - s `small_mean`, in rows.

    Many small claims make a large linear term, which only shifts the year's loss. It is given apart so
    that it cancels no digits of the remainder.
    """

    remainder: np.ndarray
    small_mean: np.ndarray  # E[Y; Y is small]
    summand_size: np.ndarray  # of the numbers added up in `remainder`, which sets its rounding error


def claim_transforms(claims: Sequence[ClaimOnWindow], terms: int, damping: float) -> ClaimTransforms:
    """Return each claim's transform at s = (damping + 2 pi i k) / period, for k = 0, ..., terms - 1.

    No row depends on which others are asked for, even in its last digit. This function only sees to it
    that each distinct claim is transformed once, in batches. The mathematics is in `_transforms`.
    """
    number_of: dict[ClaimOnWindow, int] = {}
    numbers = [number_of.setdefault(claim, len(number_of)) for claim in claims]
    distinct = list(number_of)
    if len(distinct) <= _MOST_TO_CACHE:
        batches = [_cached_transform(claim, terms, damping) for claim in distinct]
    else:
        rows_at_once = max(_POINTS_AT_ONCE // (_POINTS_A_TERM * terms), 1)
        batches = [
            _transforms(distinct[first : first + rows_at_once], terms, damping)
            for first in range(0, len(distinct), rows_at_once)
        ]
    fields = (np.concatenate(field) for field in zip(*batches, strict=True))
    if len(distinct) == len(claims):
        return ClaimTransforms(*fields)
    return ClaimTransforms(*(field[numbers] for field in fields))


@lru_cache(maxsize=512)
def _cached_transform(claim: ClaimOnWindow, terms: int, damping: float) -> ClaimTransforms:
    return _transforms([claim], terms, damping)


def _transforms(claims: Sequence[ClaimOnWindow], terms: int, damping: float) -> ClaimTransforms:
    """Return the transforms of a batch of claims.

    Let h be the grid's spacing, and g_j the mass that the large claims put on its point j. Then

        remainder = sum over j of g_j exp(-s j h)  -  P(Y is not small)
                    + sum over p >= 2 of (-s h)^p E[(Y / h)^p; Y is small] / p!

    The first sum is an FFT of the damped masses. The second is the Taylor series of exp(-sY) - 1 + sY.
    """
    grid_places, damping_factors, powers = _grid_constants(terms, damping)
    points = len(grid_places)
    grid, moments = _grid_and_moments(claims, points)
    columns = [(period / points, severity.mean, largest) for severity, period, largest in claims]
    spacing, mean, largest = np.array(columns).T[..., None]
    severities = [claim.severity for claim in claims]
    chance_of_infinite = of_each(lambda severity, size: severity.sf(size), severities, largest)

    small_mean = spacing * moments[:, 1:2]
    # In a large portfolio every digit of the mean counts, so restore those that the quadrature lost.
    shortfall = mean - small_mean - spacing * (grid * grid_places).sum(axis=1, keepdims=True)
    small_mean += np.where(np.abs(shortfall) < _ROUNDING_OF_THE_MEAN * small_mean, shortfall, 0)

    chance_not_small = grid.sum(axis=1, keepdims=True) + chance_of_infinite
    grid *= damping_factors
    of_large_claims = np.fft.rfft(grid)[:, :terms]
    largest_taylor_term = np.abs(powers[0]) * moments[:, 2:3]
    summand_size = largest_taylor_term + (chance_not_small + np.abs(of_large_claims[:, :1].real))
    remainder = of_large_claims - chance_not_small
    # Each row has a product of its own: one product of matrices would round differently for each size of
    # batch. The moments are real, so the complex powers are treated as pairs of reals.
    remainder += (moments[:, None, 2:] @ powers.view(float))[:, 0].view(complex)
    return ClaimTransforms(remainder, small_mean, summand_size)


@lru_cache(maxsize=4)
def _grid_constants(terms: int, damping: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each grid point's place j, its damping exp(-damping j / points), and the powers (-s h)^p.

    The powers have a row for each p from 2 on, and a column for each term. Here h is the spacing.
    """
    points = _POINTS_A_TERM * terms
    places = np.arange(float(points))
    places[-_GAUSS_INTERVAL:] -= points  # the stencil reaches below zero, which wraps around to the end
    first_power = -(damping + 2j * np.pi * places[:terms]) / points
    powers = np.empty((_TAYLOR_TERMS - 2, terms), complex)
    previous = first_power
    for power in powers:
        np.multiply(previous, first_power, out=power)
        previous = power
    return places, np.exp(places * (-damping / points)), powers


def _grid_and_moments(claims: Sequence[ClaimOnWindow], points: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the large claims' masses on the grid, and E[place^p; Y is small] / p! for p = 0, 1, ...

    Both have a row for each claim. The quadrature gives most of a smooth density as a sequence of equal
    Gauss intervals, which go onto the grid by one product of matrices. It gives the rest as single nodes.
    """
    grid = np.zeros((len(claims), points))
    sizes, masses = [], []
    massless_node = np.zeros(1)  # one leads each row, since `reduceat` cannot sum an empty row
    severities, periods, largest = zip(*claims, strict=True)
    rules = rules_of(severities, np.array(largest), _GAUSS_INTERVAL * np.array(periods) / points)
    for row, (own_sizes, weights, first_interval, interval_weights) in zip(grid, rules, strict=True):
        sizes += [massless_node, own_sizes]
        masses += [massless_node, weights]
        if len(interval_weights):
            _add_intervals(row, first_interval, interval_weights)

    row_starts = np.cumsum([0, *map(len, sizes)])[::2]
    place, mass = np.concatenate(sizes), np.concatenate(masses)
    place *= np.repeat(points / np.array(periods), np.diff(row_starts))
    large = np.flatnonzero(place >= _SMALL_CLAIM)
    counts = np.diff(large.searchsorted(row_starts))
    row_of_large = np.repeat(np.arange(len(claims)), counts)
    for batch in _batches(counts.tolist()):
        _add_nodes(grid, row_of_large[batch], place[large[batch]], mass[large[batch]])

    mass[large] = 0
    moments = np.empty((_TAYLOR_TERMS, len(claims)))
    for moment in moments:
        np.add.reduceat(mass, row_starts[:-1], out=moment)
        mass *= place
    return grid, np.ascontiguousarray(moments.T) / _FACTORIALS


def _batches(counts: Sequence[int]) -> Iterator[slice]:
    """Yield the nodes in batches, from their number in each row.

    A row is cut only if it is too long for one batch, and then always at the same nodes. So its sums do not
    depend on the other rows.
    """
    start = end = 0
    for count in counts:
        if start < end and end + count - start > _NODES_AT_ONCE:
            yield slice(start, end)
            start = end
        end += count
        while end - start > _NODES_AT_ONCE:
            yield slice(start, start + _NODES_AT_ONCE)
            start += _NODES_AT_ONCE
    if start < end:
        yield slice(start, end)


def _add_nodes(grid: np.ndarray, row: np.ndarray, place: np.ndarray, mass: np.ndarray) -> None:
    """Add the mass of each node to its row of the grid, on the points around its place."""
    points = grid.shape[1]
    point, shares = _lagrange_shares(place, mass)
    point &= points - 1  # `points` is a power of 2, so this gives the remainder
    point += points * row
    np.add.at(grid.reshape(-1), point.reshape(-1), shares.reshape(-1))


def _add_intervals(row: np.ndarray, first_interval: int, weights: np.ndarray) -> None:
    """Add consecutive Gauss intervals to one row of the grid. `weights` has a row for each interval."""
    by_interval = row.reshape(-1, _GAUSS_INTERVAL)
    to_previous, to_own, to_next = weights @ _shares_of_an_interval(weights.shape[1])
    stop = first_interval + len(weights)
    by_interval[first_interval - 1 : stop - 1] += to_previous
    by_interval[first_interval:stop] += to_own
    by_interval[first_interval + 1 : stop + 1] += to_next


def _lagrange_shares(place: np.ndarray, mass: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """Return the grid points around each place, and what each gets of its mass. Each place has a column.

    Point j gets the share l_j(y) of a claim at y, where Lagrange's polynomial l_j(y) is the product of
    (y - i) / (j - i) over the stencil's other points i. The sum of l_j(y) f(j) interpolates any smooth
    f at y. That holds for f(y) = exp(-sy) too, so the grid has the claims' own transform.
    """
    below = np.floor(place)
    distance = np.maximum(place - below, _OFF_THE_POINT) - _STENCIL
    product = mass * distance.prod(axis=0)
    shares = np.divide(_LAGRANGE_WEIGHTS, distance, out=distance)
    shares *= product
    return below.astype(np.intp) + _STENCIL, shares


@cache
def _shares_of_an_interval(order: int) -> np.ndarray:
    """Return the share that each node of a Gauss interval gives to each point of the grid.

    There are three matrices, by node and point: for the interval before, its own, and the next.
    """
    nodes, _ = gauss_rule(order)
    point, shares = _lagrange_shares(_GAUSS_INTERVAL * (nodes + 1) / 2, 1.0)
    result = np.zeros((order, 3 * _GAUSS_INTERVAL))
    result[np.arange(order), point + _GAUSS_INTERVAL] = shares
    return np.stack(np.hsplit(result, 3))
