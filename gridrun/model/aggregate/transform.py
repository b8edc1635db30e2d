"""Laplace transforms of a claim size, by quadrature on the real line. One method serves every severity."""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from gridrun.model.severity.base import Severity, gauss_rule

_POINTS_A_TERM = 8  # of the grid. The middle term then turns by pi / 8 from one point to the next
_STENCIL = np.arange(-9, 11)[:, None]  # interpolation on these points gives that term to rounding
_LAGRANGE = 1 / np.prod(_STENCIL - _STENCIL.T + np.eye(len(_STENCIL)), axis=1, keepdims=True)
_PANEL = 16  # in points: the last term turns twice on a panel, which the Gauss rule can follow
_SMALL = 2  # in points: for a smaller claim |s y| is under pi / 2, and the filter removes what nears that
_TAYLOR_TERMS = 16  # give the small claims' part of the middle term to rounding. A power of 2
_FACTORIALS = np.array([float(math.factorial(power)) for power in range(_TAYLOR_TERMS)])
_OFF_THE_POINT = 1e-100  # a claim right on a point would divide by zero
_NODES_AT_ONCE = 4096  # what is made of them stays in cache
_QUADRATURE_LOSS = 2e-14  # a relative gap in the mean up to this is rounding; a larger one is the cut tail


class ClaimTransform(NamedTuple):
    """E exp(-sY) - 1 at s = (damping + 2 pi i k) / period, split as `rest` - s `small_mean`.

    Many small claims give a large linear term that only moves the loss. Kept apart, it cancels no digits.
    """

    rest: np.ndarray
    small_mean: float
    size: np.ndarray  # of the terms summed in `rest`, which sets its rounding error


@lru_cache(maxsize=512)
def claim_transform(
    severity: Severity, period: float, terms: int, damping: float, largest: float
) -> ClaimTransform:
    """The transform for k < terms. Claims above `largest` count as infinite.

    Small claims are summed by a Taylor series. The others are shared among the points of a grid, with the
    weights of Lagrange's interpolation, and summed by one FFT.
    """
    points = _POINTS_A_TERM * terms
    spacing = period / points
    y, weight, first, even = severity.nodes_and_panels(largest, _PANEL * spacing)
    grid, moments = np.zeros(points), np.zeros(_TAYLOR_TERMS)
    for start in range(0, len(y), _NODES_AT_ONCE):
        place, mass = y[start : start + _NODES_AT_ONCE] / spacing, weight[start : start + _NODES_AT_ONCE]
        small = place < _SMALL
        moments += np.add.reduce(_powers(place[small], mass[small]), axis=1)
        if not small.all():
            index, shares = _shared(place[~small], mass[~small])
            np.add.at(grid, index.reshape(-1), shares.reshape(-1))
    if len(even):
        panels = grid.reshape(-1, _PANEL)
        for start, shares in enumerate(even @ _shares_of_a_panel(even.shape[1]), first - 1):
            panels[start : start + len(even)] += shares

    place, scale, series = _constants(terms, damping)
    small_mean = spacing * float(moments[1])
    # In a large portfolio every digit of the mean counts, so restore those that quadrature lost.
    lost = severity.mean - small_mean - spacing * float(np.add.reduce(grid * place))
    small_mean += lost if abs(lost) < _QUADRATURE_LOSS * small_mean else 0
    others = float(np.add.reduce(grid)) + float(severity.sf(largest))
    grid *= scale
    spectrum, moments = np.fft.rfft(grid), moments[2:] / _FACTORIALS[2:]
    rest = (spectrum[:terms] - others) + (moments @ series.view(float)).view(complex)
    return ClaimTransform(rest, small_mean, np.abs(series[0]) * moments[0] + (others + abs(spectrum[0].real)))


def _shared(place: np.ndarray, mass: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """The points around each place, in a column, and what each gets of its mass."""
    below = np.floor(place)
    distance = np.maximum(place - below, _OFF_THE_POINT) - _STENCIL
    shares = _LAGRANGE / distance
    shares *= mass / np.add.reduce(shares)  # the barycentric form
    return below.astype(np.intp) + _STENCIL, shares


def _powers(base: np.ndarray, first: np.ndarray | float) -> np.ndarray:
    """`first` times each power of the base, in rows."""
    result = np.empty((_TAYLOR_TERMS, len(base)), base.dtype)
    result[0], known = first, 1
    while known < _TAYLOR_TERMS:
        np.multiply(result[:known], base, out=result[known : 2 * known])
        base, known = base * base, 2 * known
    return result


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
    return place, np.exp(place * (-damping / points)), _powers(step, 1.0)[2:]
