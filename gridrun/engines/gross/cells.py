"""The survival function of a loss whose claims lie on a lattice, by FFT.

This is the second step of `lattice`. The loss lies on the lattice too, so S is constant on each cell between
two points. The series has only as many terms as the period has points, so it needs no filter.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from gridrun.engines.gross.window import Series, Window, survival_series
from gridrun.model.polynomials import ROUNDING
from gridrun.model.portfolio import Portfolios

_LOW_TERMS = 2048  # past these, 1 less the transform has so little weight that its lost digits do not show
_TERMS_AT_ONCE = 8192  # their temporary arrays stay in the processor's cache
_SPARE_GROUPS = 2  # of cells, at either end of the used part of a window


class Cells(NamedTuple):
    """The survival function has one value on each of these consecutive cells of a lattice."""

    first: int  # the number of the first cell, counted from zero loss
    width: float
    survival: np.ndarray
    noise: np.ndarray  # the error of S from rounding and wrap-around

    def change_from(self, coarse: np.ndarray) -> np.ndarray:
        """Return by how much S exceeds that of a lattice twice as coarse, on each cell of that lattice."""
        return (self.survival[::2] + self.survival[1::2]) / 2 - coarse


def survival_on_cells(
    portfolio: Portfolios, window: Window, mass: np.ndarray, width: float, cells_a_group: int
) -> Cells:
    """Return P(X > j width) on the cells j that cover the used part of the window.

    `mass` is the chance of a claim on each point. The cells come in whole groups. So groups of two on one
    lattice cover the same losses as groups of one on a lattice twice as coarse.
    """
    from scipy.fft import next_fast_len  # slow to import, and smooth severities never need it

    # The period starts with the group that holds the floor. `first` and `stop` are counted from there.
    loss_floor, group_width = float(window.start[0, 0]), cells_a_group * width
    floor_group = math.floor(loss_floor / group_width)
    low_group = math.floor((loss_floor + window.low) / group_width)
    high_group = math.ceil((loss_floor + window.high) / group_width)
    first = max(low_group - floor_group - _SPARE_GROUPS, 0) * cells_a_group
    stop = (high_group - floor_group + _SPARE_GROUPS) * cells_a_group
    floor_cell = floor_group * cells_a_group
    points = next_fast_len(math.ceil(stop * window.period / window.high), real=True)
    if window.damping < 0:  # a tilt is a rate per unit of money, which must not change with the period
        window = window._replace(damping=window.damping * points * width / window.period)

    series = _series(_LatticeTransform(portfolio, window, mass, points, floor_cell))
    undamping = np.exp(window.damping / points * np.arange(first, stop))
    survival = np.fft.irfft(series.terms, points)[first:stop] * undamping
    survival += series.offset[0]

    noise = np.multiply(undamping, series.rounding_error[0] / points, out=undamping)
    noise += ROUNDING * np.abs(survival)
    if window.damping > 0:  # S a period further on, which wraps around, is at most S on the last cell
        noise += math.exp(-window.damping) * abs(survival[-1])
    return Cells(floor_cell + first, width, survival, noise)


class _LatticeTransform:
    """The transform of a loss on a lattice is worked out here, for any of the terms of one period.

    Measure the claim Y and the loss X in cells. Term k has the argument s = (damping + 2 pi i k) / points.
    Summation by parts gives the claim's transform as

        E exp(-sY) - 1 = -P(Y > largest) - (1 - exp(-s)) sum over j of P(j < Y <= largest) exp(-sj).

    The sum is one FFT. Unlike an FFT of the masses themselves, it leaves no 1 to subtract, which would
    cancel digits.
    """

    def __init__(
        self, portfolio: Portfolios, window: Window, mass: np.ndarray, points: int, floor_cell: int
    ) -> None:
        self.portfolio, self.window, self.points, self.floor_cell = portfolio, window, points, floor_cell
        damped_survival = np.exp(-window.damping / points * np.arange(len(mass) - 1))
        damped_survival *= np.cumsum(mass[:0:-1])[::-1]  # the mass above each point
        self.claim_sums = np.fft.rfft(damped_survival, points)
        self.chance_of_infinite = portfolio.severity.sf(window.largest_claim)
        # The FFT's rounding error scales with the norm of its input, and every claim of the year adds it.
        self.size_of_claim_sums = float(portfolio.frequency.mean[0, 0]) * _norm(damped_survival)

    def argument(self, term: np.ndarray | int) -> np.ndarray:
        return (self.window.damping + 2j * np.pi * np.asarray(term)) / self.points

    def log_transform(self, terms: slice, divisor: np.ndarray) -> np.ndarray:
        """Return log E exp(-s (X - floor_cell)) for these terms, given their `divisor` 1 - exp(-s)."""
        less_one = -self.chance_of_infinite - divisor * self.claim_sums[terms]
        from_zero = self.portfolio.frequency.log_transform(less_one)
        if self.floor_cell == 0:
            return from_zero
        return from_zero + self.argument(np.arange(terms.start, terms.stop)) * self.floor_cell


def _series(transform: _LatticeTransform) -> Series:
    """Return the series of the survival function, as `survival_series` defines it.

    A lattice has up to a million terms. So only the low ones get that function's care for lost digits,
    and the others go in batches. To save memory, the terms overwrite the transform's `claim_sums`.
    """
    portfolio, window, terms = transform.portfolio, transform.window, transform.claim_sums
    low = slice(0, min(_LOW_TERMS, len(terms)))
    divisor = -special.expm1(-transform.argument(np.arange(low.stop)))
    log_transform = transform.log_transform(low, divisor)
    summand_size = transform.size_of_claim_sums * np.abs(divisor) + np.abs(log_transform)
    series = survival_series(portfolio, window, log_transform, summand_size, divisor)
    terms[low] = series.terms[0]

    constant = 1 - float(series.subtracted[0, 0]) if window.damping > 0 else 0.0
    # With d = exp(-s) - 1 at a batch's first term, and t = exp(-2 pi i k / points) - 1, the divisor k terms
    # later is 1 - (1 + d) (1 + t). So one array of t serves all batches.
    batch_size = min(_TERMS_AT_ONCE, len(terms) - low.stop)
    turn = special.expm1(-2j * np.pi / transform.points * np.arange(batch_size))
    squared_size = 0.0
    for first in range(low.stop, len(terms), _TERMS_AT_ONCE):
        batch = slice(first, min(first + _TERMS_AT_ONCE, len(terms)))
        at_first = special.expm1(-transform.argument(first))
        divisor = turn[: batch.stop - first] * (-1 - at_first) - at_first
        terms[batch], size = _high_terms(transform, batch, divisor, constant)
        squared_size += size**2
    rounding_error = np.hypot(series.rounding_error, 2 * ROUNDING * np.sqrt(squared_size))
    return series._replace(terms=terms, rounding_error=rounding_error)


def _high_terms(
    transform: _LatticeTransform, batch: slice, divisor: np.ndarray, constant: float
) -> tuple[np.ndarray, np.floating]:
    """Return the terms (constant - phi) / divisor for the transform phi, and a size for their rounding error.

    That size adds up four sources: the term itself, the claims' FFT, the exponential and its exponent.
    """
    log_phi = transform.log_transform(batch, divisor)[0]
    phi, reciprocal = np.exp(log_phi), np.reciprocal(divisor)
    terms = (constant - phi) * reciprocal
    size = _norm(terms) + transform.size_of_claim_sums * _norm(phi)
    phi *= reciprocal
    return terms, size + _norm(phi) + _norm(phi * log_phi)


def _norm(values: np.ndarray) -> np.floating:
    """Return the Euclidean norm of real or complex values. BLAS's would depend on its number of threads."""
    parts = values.view(float)
    return np.sqrt(np.einsum("i,i", parts, parts))
