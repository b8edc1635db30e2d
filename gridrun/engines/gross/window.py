"""The range of losses that one Fourier series covers, and the series of the survival function on it.

Both inversions of the transform, in `spectral` and in `cells`, start from `survival_series`.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from gridrun.model.polynomials import ROUNDING
from gridrun.model.portfolio import Portfolios

DAMPING = 30.0  # what wraps around is exp(-30) times the survival function a period further on

# Two thresholds for the first term of the transform, which is its largest.
# Below this, S - P(X > 0) surely has smaller terms than S, so the two need not be compared.
_SMALL_TRANSFORM = 0.01
# Below this, 1 less the transform loses no digit, and is much quicker than expm1.
_TRANSFORM_NEAR_ONE = 1 / 3


class Window(NamedTuple):
    """A window is one period of a Fourier series, of which only the part from `low` to `high` is used.

    A Fourier series is periodic, so the losses of later periods wrap around into the first. To keep
    that small, S is multiplied by exp(-damping x / period) before the transform, and divided by it
    afterwards. This undamping magnifies rounding errors, which is why the rest of the period is not used.
    """

    start: np.ndarray  # a column with the floor of each loss
    period: float
    low: float  # measured from `start`
    high: float  # measured from `start`
    largest_claim: float  # a larger claim takes the loss past `high` by itself, so it counts as infinite
    damping: float = DAMPING  # negative in the far tail, where it tilts the loss towards the window


class Series(NamedTuple):
    """The survival function is `offset` plus the undamped sum of the Fourier series with these `terms`."""

    terms: np.ndarray
    offset: np.ndarray
    rounding_error: np.ndarray  # of the sum of the terms, before undamping
    subtracted: np.ndarray  # the constant that was taken off S to make the terms smaller


def survival_series(
    portfolios: Portfolios,
    window: Window,
    log_transform: np.ndarray,
    summand_size: np.ndarray,
    divisor: np.ndarray,
) -> Series:
    """Return the Fourier series of each portfolio's survival function S on the window.

    Measure x and the loss X from the window's start. Let T be the period, a the damping, and
    phi_k = E exp(-z_k X / T) the transform at z_k = a + 2 pi i k. For any constant c, the Laplace
    transform of S - c at s = z_k / T is (1 - c - phi_k) / s. Poisson's summation formula then gives

        S(x) + wrap-around = c / (1 - exp(-a)) + sum over all k of exp(z_k x / T) (1 - c - phi_k) / z_k,

    where the wrap-around is the sum of exp(-a j) S(x + j T) over j = 1, 2, ... On a tilted window, which
    has a < 0, the numerators are -phi_k, and `_offset_when_tilted` gives the constant.
    See "The inversion" in the manual's Method.

    Parameters
    ----------
    log_transform
        log phi_k for k = 0, 1, ..., with a row for each portfolio.
    summand_size
        The size of the numbers that were added up to give `log_transform`. It sets the rounding error.
    divisor
        z_k. For a loss on a lattice of n points a period, it is 1 - exp(-z_k / n) instead.
    """
    magnitude = np.exp(log_transform.real)
    transform = _from_polar(magnitude, log_transform.imag)
    weight = np.abs(divisor) ** -2.0
    if window.damping < 0:
        subtracted = np.zeros_like(portfolios.frequency.mean)
        numerator = -transform
        offset = _offset_when_tilted(portfolios, window)
    else:
        numerator, subtracted = _smaller_numerators(portfolios, log_transform, transform, magnitude, weight)
        offset = subtracted / -np.expm1(-window.damping)
    # The terms' rounding errors are taken as independent, so their squares add up.
    size_of_terms = np.sqrt(_sum_of_squares(np.abs(numerator) + magnitude * summand_size, weight))
    return Series(numerator / divisor, offset, 2 * ROUNDING * size_of_terms, subtracted)


def _offset_when_tilted(portfolios: Portfolios, window: Window) -> np.ndarray:
    """Return the constant b - (1 - b) exp(a) / (1 - exp(a)) that completes a series with damping a < 0.

    Here b is the chance of a year with a claim above the window's largest. The series is that of the
    other years alone, so b is added. Below the window's start those years have the survival function
    1 - b, which wraps around from every earlier period. That is a geometric series, and is taken off.
    """
    chance_per_claim = portfolios.severity.sf(window.largest_claim)
    chance_per_year = -np.expm1(portfolios.frequency.log_transform(-chance_per_claim))
    return chance_per_year - (1 - chance_per_year) * np.exp(window.damping) / -np.expm1(window.damping)


def _smaller_numerators(
    portfolios: Portfolios,
    log_transform: np.ndarray,
    transform: np.ndarray,
    magnitude: np.ndarray,
    weight: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the numerators 1 - c - phi_k, and the constant c, which is either 0 or P(X > 0).

    Rounding errors scale with the terms. So each row takes the c for which the numerators have the
    smaller sum of squares, each square times its `weight`.
    """
    subtracted = portfolios.chance_of_loss.copy()
    numerator = 1 - subtracted - transform
    rows = np.flatnonzero(magnitude[:, 0] > _SMALL_TRANSFORM)
    if len(rows) == 0:
        return numerator, subtracted

    without_constant = 1 - transform[rows]
    with_constant = numerator[rows]
    loses_digits = magnitude[rows, 0] > _TRANSFORM_NEAR_ONE
    if loses_digits.any():
        without_constant[loses_digits] = -special.expm1(log_transform[rows[loses_digits]])
        with_constant[loses_digits] = without_constant[loses_digits] - subtracted[rows[loses_digits]]
    smaller_without = _sum_of_squares(without_constant, weight) < _sum_of_squares(with_constant, weight)
    numerator[rows] = np.where(smaller_without, without_constant, with_constant)
    subtracted[rows] = np.where(smaller_without, 0, subtracted[rows])
    return numerator, subtracted


def _from_polar(magnitude: np.ndarray, phase: np.ndarray) -> np.ndarray:
    """Return magnitude exp(i phase), as magnitude (1 - t^2 + 2 i t) / (1 + t^2) with t = tan(phase / 2).

    NumPy has a vectorised tangent, which makes this four times as quick as its complex exponential.
    """
    tangent = np.tan(phase / 2)
    scale = magnitude / (1 + tangent * tangent)
    result = np.empty(phase.shape, complex)
    result.real = (1 - tangent) * (1 + tangent) * scale
    result.imag = 2 * tangent * scale
    return result


def _sum_of_squares(values: np.ndarray, weight: np.ndarray) -> np.ndarray:
    return (np.abs(values) ** 2 * weight).sum(axis=1, keepdims=True)
