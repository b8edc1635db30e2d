"""Laplace transforms of a claim size, by quadrature on the real line. One method serves every severity."""

import math
from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gridrun.model.severity.base import Severity, gauss_rule

_POINTS_A_TERM = 8  # of the grid. The middle term then turns by pi / 8 from one point to the next
_STENCIL = np.arange(-9, 11)[:, None]  # interpolation on these points gives that term to rounding
_LAGRANGE = 1 / np.prod(_STENCIL - _STENCIL.T + np.eye(len(_STENCIL)), axis=1, keepdims=True)
_PANEL = 16  # in points: the last term turns twice on a panel, which the Gauss rule can follow
_SMALL = 2  # in points: for a smaller claim |s y| is under pi / 2, and the filter removes what nears that
_TAYLOR_TERMS = 16  # give the small claims' part of the middle term to rounding
_FACTORIALS = np.array([float(math.factorial(power)) for power in range(_TAYLOR_TERMS)])
_OFF_THE_POINT = 1e-100  # a claim right on a point would divide by zero
_NOTHING = np.zeros(1)  # a claim without mass, so that no row is empty
_NODES_AT_ONCE, _POINTS_AT_ONCE = 2048, 2**16  # what is made of them stays in cache
_WORTH_KEEPING = 16  # so few transforms belong to a severity that later blocks will ask for again
_QUADRATURE_LOSS = 2e-14  # a relative gap in the mean up to this is rounding; a larger one is the cut tail


class Claim(NamedTuple):
    severity: Severity
    period: float
    largest: float  # claims above it count as infinite


class ClaimTransforms(NamedTuple):
    """In rows, E exp(-sY) - 1 at s = (damping + 2 pi i k) / period, split as `rest` - s `small_mean`.

    Many small claims give a large linear term that only moves the loss. Kept apart, it cancels no digits.
    """

    rest: np.ndarray
    small_mean: np.ndarray
    size: np.ndarray  # of the terms summed in `rest`, which sets its rounding error


def claim_transforms(claims: Sequence[Claim], terms: int, damping: float) -> ClaimTransforms:
    """The transforms for k < terms. No row depends on the others, even in its last digit."""
    numbered: dict[Claim, int] = {}
    which = [numbered.setdefault(claim, len(numbered)) for claim in claims]
    distinct = list(numbered)
    if len(distinct) <= _WORTH_KEEPING:
        parts = [_kept(claim, terms, damping) for claim in distinct]
    else:
        rows = max(_POINTS_AT_ONCE // (_POINTS_A_TERM * terms), 1)
        parts = [_batch(distinct[k : k + rows], terms, damping) for k in range(0, len(distinct), rows)]
    fields = map(np.concatenate, zip(*parts, strict=True))
    return ClaimTransforms(*(fields if len(distinct) == len(claims) else (each[which] for each in fields)))


@lru_cache(maxsize=512)
def _kept(claim: Claim, terms: int, damping: float) -> ClaimTransforms:
    return _batch([claim], terms, damping)


def _batch(claims: Sequence[Claim], terms: int, damping: float) -> ClaimTransforms:
    """Small claims are summed by a Taylor series, and the others by one FFT of their grid."""
    place, scale, series = _constants(terms, damping)
    grid, moments = _on_a_grid(claims, len(place))
    columns = [(c.period / len(place), c.severity.mean, float(c.severity.sf(c.largest))) for c in claims]
    spacing, mean, beyond = np.array(columns).T[..., None]
    small_mean = spacing * moments[:, 1:2]
    # In a large portfolio every digit of the mean counts, so restore those that quadrature lost.
    lost = mean - small_mean - spacing * (grid * place).sum(axis=1, keepdims=True)
    small_mean += np.where(np.abs(lost) < _QUADRATURE_LOSS * small_mean, lost, 0)
    others = grid.sum(axis=1, keepdims=True) + beyond
    grid *= scale
    rest = np.fft.rfft(grid)[:, :terms]
    size = np.abs(series[0]) * moments[:, 2:3] + (others + np.abs(rest[:, :1].real))
    rest = rest - others
    # A stack of products, since one product of matrices would round differently for each size of batch.
    rest += (moments[:, None, 2:] @ series.view(float))[:, 0].view(complex)
    return ClaimTransforms(rest, small_mean, size)


def _on_a_grid(claims: Sequence[Claim], points: int) -> tuple[np.ndarray, np.ndarray]:
    """Claims shared among the points of a period, and the small ones' moments over their factorials.

    The shares are the weights of Lagrange's interpolation, so the grid has the claims' own transform.
    """
    grid, places, masses = np.zeros((len(claims), points)), [], []
    for row, (severity, period, largest) in zip(grid.reshape(len(claims), -1, _PANEL), claims, strict=True):
        y, weight, first, even = severity.nodes_and_panels(largest, _PANEL * period / points)
        places += [_NOTHING, y * (points / period)]
        masses += [_NOTHING, weight]
        if len(even):
            for start, shares in enumerate(even @ _shares_of_a_panel(even.shape[1]), first - 1):
                row[start : start + len(even)] += shares
    starts = np.cumsum([0, *map(len, places)])[::2]
    place, mass = np.concatenate(places), np.concatenate(masses)
    large = np.flatnonzero(place >= _SMALL)
    for part in (large[k : k + _NODES_AT_ONCE] for k in range(0, len(large), _NODES_AT_ONCE)):
        index, shares = _shared(place[part], mass[part])
        index = (index & (points - 1)) + points * (starts.searchsorted(part, "right") - 1)
        np.add.at(grid.reshape(-1), index.T.reshape(-1), shares.T.reshape(-1))  # claim by claim
    mass[large] = 0
    moments = np.empty((_TAYLOR_TERMS, len(claims)))
    for row in moments:
        np.add.reduceat(mass, starts[:-1], out=row)
        mass *= place
    return grid, np.ascontiguousarray(moments.T) / _FACTORIALS


def _shared(place: np.ndarray, mass: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """The points around each place, in a column, and what each gets of its mass."""
    below = np.floor(place)
    distance = np.maximum(place - below, _OFF_THE_POINT) - _STENCIL
    return below.astype(np.intp) + _STENCIL, _LAGRANGE / distance * (mass * distance.prod(axis=0))


@cache
def _shares_of_a_panel(order: int) -> np.ndarray:
    """For the panel before, its own and the next: what each Gauss point gives to each point of the grid."""
    index, shares = _shared(_PANEL * (gauss_rule(order)[0] + 1) / 2, 1.0)
    result = np.zeros((order, 3 * _PANEL))
    result[np.arange(order), index + _PANEL] = shares
    return np.stack(np.hsplit(result, 3))


@lru_cache(maxsize=4)
def _constants(terms: int, damping: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each point's place and damping; and the powers of -s times the spacing, from the square on."""
    points = _POINTS_A_TERM * terms
    place = np.arange(float(points))
    place[-_PANEL:] -= points  # the stencil reaches below zero
    step = -(damping + 2j * np.pi * place[:terms]) / points
    series = np.empty((_TAYLOR_TERMS - 2, terms), complex)
    for before, row in pairwise([step, *series]):
        np.multiply(before, step, out=row)
    return place, np.exp(place * (-damping / points)), series
