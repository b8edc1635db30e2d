"""Inversion by a filtered Fourier series: exponentially accurate wherever the distribution is smooth."""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from gridrun.reinsurance import polynomials
from gridrun.reinsurance.distribution.panels import Panels, widen
from gridrun.reinsurance.distribution.ripple import ripple
from gridrun.reinsurance.distribution.transform import claim_transform
from gridrun.reinsurance.distribution.window import ROUNDING, Window, survival_series
from gridrun.reinsurance.loss import Losses


class Inversion(NamedTuple):
    panels: Panels
    area: np.ndarray  # E min(X, x) at the left end of each panel
    incurable: np.ndarray  # the part of the error that more terms would not remove


def invert(losses: Losses, window: Window, terms: int, points: int, stretch: Any = 1.0) -> Inversion:
    """Panels for each loss, `points` to a period. `stretch` lengthens the window for each."""
    stretch = np.broadcast_to(stretch, losses.claims.shape)
    period = window.period * stretch
    width = period / points
    z = window.damping + 2j * np.pi * np.arange(terms)  # the transform's argument, times the period
    series = survival_series(losses, window, *_log_transform(losses, window, stretch, z), z)

    first, last = (points * end / window.period for end in (window.low, window.high))
    nodes = slice(math.floor(first), math.ceil(last) + 1)
    share = np.arange(nodes.start, nodes.stop) / points
    distance, undamp = share * period, np.exp(window.damping * share) * points
    keep, check = _filters(terms)

    def evaluate(multiplier: np.ndarray) -> np.ndarray:
        return np.fft.irfft(series.terms * multiplier, points)[:, nodes] * undamp

    survival = evaluate(keep) + series.offset
    step = z / points
    coefficients = polynomials.hermite(survival, evaluate(keep * step), evaluate(keep * step**2 / 2))
    area = evaluate(keep / z) * period + series.step * distance
    area -= math.exp(-abs(window.damping)) * (area - series.step * (distance + period))

    # A second, harsher filter shows what the first may have missed. Its envelope never passes zero.
    truncation = widen(np.abs(evaluate(keep - check)), 1 + points // (2 * terms))
    rounding = series.noise * undamp / points + ROUNDING * np.abs(survival)
    if window.damping > 0:
        rounding += math.exp(-window.damping) * np.abs(survival[:, -1:])
    error = (truncation + rounding)[:, 1:]
    interpolation = np.abs(np.diff(coefficients[-1], axis=-1)) / 384
    error[:, 1:] += interpolation
    error[:, :-1] += interpolation

    drop = np.abs(survival[:, 1:] - survival[:, :-1])
    blur = ripple(losses, 0.4 * 2 * np.pi * terms / period, window.start + window.low * stretch)
    slack = blur + error * width / np.maximum(drop, 1e-6 * error + 1e-300)
    left = window.start + distance[:, :-1]
    panels = Panels(left, np.full(left.shape, width), coefficients, error, slack, drop * (blur**2 / width))
    return Inversion(panels, window.start + area[:, :-1], rounding[:, 1:])


def _log_transform(
    losses: Losses, window: Window, stretch: np.ndarray, z: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The log transform of the loss above the window's start, and the size of the terms summed in it."""
    factors, which = np.unique(stretch[:, 0], return_inverse=True)
    claims = [
        claim_transform(losses.severity, window.period * k, len(z), window.damping, window.largest_claim * k)
        for k in factors.tolist()
    ]
    rest, small_mean, size = (np.array(field)[which] for field in zip(*claims, strict=True))
    period, small_mean = window.period * stretch, small_mean[:, None]
    exponent = losses.claims * rest + z * ((window.start - losses.claims * small_mean) / period)
    size = losses.claims * size
    mixed = losses.mixing > 0
    if mixed.any():
        less_one = rest - z * (small_mean / period)
        exponent = np.where(mixed, losses.log_transform(less_one) + z * (window.start / period), exponent)
        size = size / np.abs(1 - losses.mixing * losses.claims * less_one)
    return exponent, size + np.abs(exponent)


@cache
def _filters(terms: int) -> tuple[np.ndarray, np.ndarray]:
    """Two smooth steps from 1 to 0. Their kernels decay like a normal density, so rough places stay local."""
    share = np.arange(terms) / terms
    keep, check = (special.erfc(11.6 * (share / end - 0.5)) / 2 for end in (1, 0.8))
    return keep, check
