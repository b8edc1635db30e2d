"""The survival function of a loss whose claims have been put on a lattice, by FFT."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from gridrun.engines.gross.window import Series, Window, survival_series
from gridrun.model.polynomials import ROUNDING
from gridrun.model.portfolio import Portfolios
from gridrun.model.severity.base import Severity, gauss_rule

_ON_A_POINT = 1e-9  # of a cell: closer than this to a lattice point, a claim is off it by rounding alone
_LOW_TERMS = 2048  # past these, a difference from 1 has so little weight that its lost digits do not show
_TERMS_AT_ONCE = 8192  # their temporaries stay in the processor's cache
_PANEL = 32  # cells on which one polynomial stands for a smooth density


class Cells(NamedTuple):
    """The survival function on consecutive cells of a lattice."""

    first: int  # the number of the first, counted from zero loss
    width: float
    survival: np.ndarray
    noise: np.ndarray  # the error from rounding and wrap-around

    def change_from(self, coarse: np.ndarray) -> np.ndarray:
        """On each cell of a lattice twice as coarse."""
        return (self.survival[::2] + self.survival[1::2]) / 2 - coarse


def masses(severity: Severity, window: Window, width: float) -> tuple[np.ndarray, float]:
    """Each claim is shared between its two neighbours, which keeps its mean; and the variance so added."""
    upper = window.largest_claim
    *_, first, even = severity.nodes_and_panels(upper, _PANEL * width)
    if not len(even):
        return shared(*severity.nodes(upper, width, 2), width)
    start, stop = _PANEL * first, _PANEL * (first + len(even))
    near = severity.nodes(start * width, width, 2)
    far = severity.nodes_between(stop * width, upper, width * np.arange(stop, stop + 2 * _PANEL))
    mass, variance = shared(np.append(near[0], far[0]), np.append(near[1], far[1]), width, stop)
    shares = np.einsum("pk,kc->pc", even, _shares_of_a_panel(even.shape[1]))
    mass[start:stop] += shares[:, :-1].ravel()
    mass[start + _PANEL : stop + 1 : _PANEL] += shares[:, -1]
    return mass, variance + float(even.sum()) / 6  # as for claims that lie evenly in their cells


@cache
def _shares_of_a_panel(order: int) -> np.ndarray:
    """What each Gauss point gives to each lattice point, if the density is the polynomial through them."""
    points, of_a_cell = gauss_rule(order)
    share = (points + 1) / 2
    places = 2 * (np.arange(_PANEL)[:, None] + share) / _PANEL - 1
    legendre = np.polynomial.legendre.legvander
    density = legendre(places, order - 1) * (np.arange(order) + 0.5) @ legendre(points, order - 1).T
    result = np.zeros((order, _PANEL + 1))
    result[:, :-1] += (of_a_cell * (1 - share) @ density).T / _PANEL
    result[:, 1:] += (of_a_cell * share @ density).T / _PANEL
    return result


def shared(y: np.ndarray, weight: np.ndarray, width: float, reach: int = 0) -> tuple[np.ndarray, float]:
    """As `masses`, for claims of these sizes, on points up to `reach` at least."""
    place = y / width
    below = (place + _ON_A_POINT).astype(np.intp)
    share = place - below
    share[np.abs(share) < _ON_A_POINT] = 0
    count = (int(below.max(initial=reach)) + 2) | 1  # odd, so that it ends on a point of the coarser lattice
    lower = weight * (1 - share)
    mass = np.bincount(below + 1, weight * share, count) + np.bincount(below, lower, count)
    return mass, float((lower * share).sum())


def halved(mass: np.ndarray) -> np.ndarray:
    """The same claims on every second point."""
    coarse, between = mass[::2].astype(float), mass[1::2] / 2
    coarse[:-1] += between
    coarse[1:] += between
    return coarse


def survival_on(portfolio: Portfolios, window: Window, mass: np.ndarray, width: float, group: int) -> Cells:
    """On whole groups of cells around the window."""
    from scipy.fft import next_fast_len  # slow to import, and smooth severities never need it

    start, alignment = float(window.start[0, 0]), group * width
    origin = math.floor(start / alignment)
    first = max(math.floor((start + window.low) / alignment) - origin - 2, 0) * group
    stop = (math.ceil((start + window.high) / alignment) - origin + 2) * group
    size = next_fast_len(math.ceil(stop * window.period / window.high), real=True)
    if window.damping < 0:  # a tilt is a rate per unit of money, whatever the period
        window = window._replace(damping=window.damping * size * width / window.period)

    above = np.cumsum(mass[:0:-1])[::-1] * np.exp(-window.damping / size * np.arange(len(mass) - 1))
    series = _series(portfolio, window, above, size, origin * group)
    undamp = np.exp(window.damping / size * np.arange(first, stop))
    survival = np.fft.irfft(series.terms, size)[first:stop] * undamp
    survival += series.offset[0]
    noise = np.multiply(undamp, series.noise[0] / size, out=undamp)
    noise += ROUNDING * np.abs(survival)
    if window.damping > 0:
        noise += math.exp(-window.damping) * abs(survival[-1])
    return Cells(origin * group + first, width, survival, noise)


def _series(portfolio: Portfolios, window: Window, above: np.ndarray, size: int, origin: int) -> Series:
    """From the damped chances that a claim passes each point."""
    terms = np.fft.rfft(above, size)
    beyond = portfolio.severity.sf(window.largest_claim)
    claims_size = float(portfolio.frequency.mean[0, 0]) * _norm(above)

    def argument(numbers: np.ndarray | int) -> np.ndarray:
        return (window.damping + 2j * np.pi * np.asarray(numbers)) / size

    def exponent_of(part: slice, divisor: np.ndarray) -> np.ndarray:
        exponent = portfolio.frequency.log_transform(-beyond - divisor * terms[part])
        return exponent + argument(np.arange(part.start, part.stop)) * origin if origin else exponent

    low = slice(0, min(_LOW_TERMS, len(terms)))
    divisor = -special.expm1(-argument(np.arange(low.stop)))
    exponent = exponent_of(low, divisor)
    exponent_size = claims_size * np.abs(divisor) + np.abs(exponent)
    series = survival_series(portfolio, window, exponent, exponent_size, divisor)
    terms[low] = series.terms[0]

    # The same algebra for the other terms, in place, and with 1 - exp(-s) from a sum of two angles.
    constant, energy = 1 - float(series.step[0, 0]) if window.damping > 0 else 0.0, 0.0
    turn = special.expm1(-2j * np.pi / size * np.arange(min(_TERMS_AT_ONCE, len(terms) - low.stop)))
    for first in range(low.stop, len(terms), _TERMS_AT_ONCE):
        part = slice(first, min(first + _TERMS_AT_ONCE, len(terms)))
        before = special.expm1(-argument(first))
        divisor = turn[: part.stop - first] * (-1 - before) - before
        exponent = exponent_of(part, divisor)[0]
        transform, reciprocal = np.exp(exponent), np.reciprocal(divisor)
        terms[part] = (constant - transform) * reciprocal
        sizes = _norm(terms[part]) + claims_size * _norm(transform)
        transform *= reciprocal
        energy += (sizes + _norm(transform) + _norm(transform * exponent)) ** 2
    return series._replace(terms=terms, noise=np.hypot(series.noise, 2 * ROUNDING * np.sqrt(energy)))


def _norm(values: np.ndarray) -> np.floating:
    parts = values.view(float)
    return np.sqrt(np.einsum("i,i", parts, parts))  # not BLAS, whose sums depend on its threads
