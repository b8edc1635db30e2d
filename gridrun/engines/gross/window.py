"""The stretch of losses that one Fourier series covers, and the algebra that all such series share."""

from typing import NamedTuple

import numpy as np
from scipy import special

from gridrun.model.polynomials import ROUNDING
from gridrun.model.portfolio import Portfolios

DAMPING = 30.0  # what wraps around is exp(-30) of the survival function itself
_NEAR_ONE = 1 / 3  # below it, 1 less a transform loses no digit, and is much quicker than expm1


class Window(NamedTuple):
    start: np.ndarray  # a column: the floor of each loss
    period: float
    low: float  # the part to use, measured from `start`
    high: float
    largest_claim: float  # larger ones pass `high` by themselves, so their size does not matter
    damping: float = DAMPING  # negative in the far tail, where it tilts the loss towards the window


class Series(NamedTuple):
    """The survival function is `offset` plus the Fourier series, undamped."""

    terms: np.ndarray
    offset: np.ndarray
    noise: np.ndarray  # rounding error of the sum of terms
    step: np.ndarray  # the constant taken out of the survival function, to lighten the terms


def survival_series(
    portfolios: Portfolios,
    window: Window,
    exponent: np.ndarray,
    exponent_size: np.ndarray,
    divisor: np.ndarray,
) -> Series:
    """The series of the survival function, from the log transform of the loss above `window.start`."""
    magnitude = np.exp(exponent.real)
    transform = _with_phase(magnitude, exponent.imag)
    weight = np.abs(divisor) ** -2.0
    if window.damping < 0:
        step = np.zeros_like(portfolios.frequency.mean)
        numerator = -transform
        beyond = -np.expm1(portfolios.frequency.log_transform(-portfolios.severity.sf(window.largest_claim)))
        offset = beyond - (1 - beyond) * np.exp(window.damping) / -np.expm1(window.damping)
    else:
        # Invert S or S - S(0), whichever has the smaller terms: rounding errors scale with them.
        step = portfolios.chance_of_loss.copy()
        numerator = 1 - step - transform
        near_one = np.flatnonzero(magnitude[:, 0] > 0.01)  # otherwise S - S(0) is surely the lighter
        if len(near_one):
            plain, stepped = 1 - transform[near_one], numerator[near_one]
            if (cancels := magnitude[near_one, 0] > _NEAR_ONE).any():
                plain[cancels] = -special.expm1(exponent[near_one[cancels]])
                stepped[cancels] = plain[cancels] - step[near_one[cancels]]
            lighter = _energy(plain, weight) < _energy(stepped, weight)
            numerator[near_one] = np.where(lighter, plain, stepped)
            step[near_one] = np.where(lighter, 0, step[near_one])
        offset = step / -np.expm1(-window.damping)
    noise = np.sqrt(_energy(np.abs(numerator) + magnitude * exponent_size, weight))
    return Series(numerator / divisor, offset, 2 * ROUNDING * noise, step)


def _with_phase(magnitude: np.ndarray, phase: np.ndarray) -> np.ndarray:
    """By the half angle: NumPy has a vectorised tangent, which makes this four times as quick as exp."""
    tangent, result = np.tan(phase / 2), np.empty(phase.shape, complex)
    scale = magnitude / (1 + tangent * tangent)
    result.real, result.imag = (1 - tangent) * (1 + tangent) * scale, 2 * tangent * scale
    return result


def _energy(values: np.ndarray, weight: np.ndarray) -> np.ndarray:
    return (np.abs(values) ** 2 * weight).sum(axis=1, keepdims=True)
