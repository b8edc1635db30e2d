"""Inversion by a filtered Fourier series: exponentially accurate wherever the distribution is smooth."""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from gridrun.engines.gross.panels import Panels, shift_of_quantile, widen
from gridrun.engines.gross.ripple import ripple
from gridrun.engines.gross.transform import Claim, claim_transforms
from gridrun.engines.gross.window import Window, survival_series
from gridrun.model import polynomials
from gridrun.model.polynomials import ROUNDING
from gridrun.model.portfolio import Portfolios

_FILTER_STEEPNESS = 11.6  # erfc of half of this is rounding level, so the filter is 1 and 0 at its ends
_HARSHER = 0.8  # the second filter ends at this share of the terms
_RESOLVED = 0.4  # the share of the terms that both filters pass
_PAST_BOTH = 4  # a kink's terms die slowly, so several times what the filters differ by lies past them both
_HERMITE_ERROR = 384  # the change of a quintic's top coefficient over this bounds its error: 6 times 2^6
_POINTS_AT_ONCE = 2**16  # of the FFTs in one call, so that they stay in cache


class Inversion(NamedTuple):
    panels: Panels
    limited_mean: np.ndarray  # E min(X, x) at the left end of each panel
    rounding_error: np.ndarray  # the part of the error that more terms would not remove


def invert(portfolios: Portfolios, window: Window, terms: int, points: int, stretch: Any = 1.0) -> Inversion:
    """Panels for each loss, `points` to a period. `stretch` lengthens the window for each."""
    stretch = np.broadcast_to(stretch, portfolios.frequency.mean.shape)
    period = window.period * stretch
    width = period / points
    z = window.damping + 2j * np.pi * np.arange(terms)  # the transform's argument, times the period
    series = survival_series(portfolios, window, *_log_transform(portfolios, window, stretch, z), z)

    first, last = (points * end / window.period for end in (window.low, window.high))
    nodes = slice(math.floor(first), math.ceil(last) + 1)
    share = np.arange(nodes.start, nodes.stop) / points
    distance, undamp = share * period, np.exp(window.damping * share) * points
    keep, check = _filters(terms)
    step = z / points
    # A second, harsher filter shows what the first may have missed.
    multipliers = np.array([keep, keep * step, keep * step**2 / 2, keep / z, keep - check])
    survival, slope, curvature, limited_mean, missed = _evaluate(
        series.terms, multipliers, points, nodes, undamp
    )
    survival += series.offset
    coefficients = polynomials.hermite(survival, slope, curvature)
    wrapped = math.exp(-abs(window.damping))
    limited_mean *= period - wrapped * period
    limited_mean += series.step * (distance + wrapped * period)

    truncation = widen(np.abs(missed), 1 + points // (2 * terms))  # the envelope never passes zero
    observed = portfolios.column(lambda severity: severity.observed)
    if (kinked := portfolios.column(lambda severity: severity.rough) & ~observed).any():
        truncation *= np.where(kinked, _PAST_BOTH, 1)
    rounding = series.noise / points * undamp + ROUNDING * np.abs(survival)
    if window.damping > 0:
        rounding += math.exp(-window.damping) * np.abs(survival[:, -1:])
    error = (truncation + rounding)[:, 1:]
    interpolation = np.abs(np.diff(coefficients[-1], axis=-1)) / _HERMITE_ERROR
    error[:, 1:] += interpolation
    error[:, :-1] += interpolation

    drop = np.abs(survival[:, 1:] - survival[:, :-1])
    unseen = _RESOLVED * 2 * np.pi * terms / period, window.start + window.low * stretch
    ripple_error = in_a_mean = _ripples(portfolios, *unseen, 1)
    quantile_error = ripple_error + shift_of_quantile(error, width, drop)
    if ripple_error.any():
        in_a_mean = np.maximum(ripple_error**2, _ripples(portfolios, *unseen, 2))
        # Years of few claims ripple most, so in the left tail the ripple does not shrink with the density.
        later = np.maximum.accumulate(drop[:, ::-1], axis=1)[:, ::-1] - drop
        quantile_error += shift_of_quantile(ripple_error * later / width, width, drop, error)
    left = window.start + distance[:, :-1]
    panels = Panels(
        left,
        np.broadcast_to(width, left.shape),
        coefficients,
        error,
        quantile_error,
        drop * (in_a_mean / width),
    )
    return Inversion(panels, window.start + limited_mean[:, :-1], rounding[:, 1:])


def _evaluate(
    terms: np.ndarray, multipliers: np.ndarray, points: int, nodes: slice, undamp: np.ndarray
) -> np.ndarray:
    """Each row's series with each multiplier, on the nodes. One call serves all that stays in cache."""
    result = np.empty((len(multipliers), len(terms), len(undamp)))
    rows = min(max(_POINTS_AT_ONCE // (points * len(multipliers)), 1), len(terms))
    padded = np.zeros((len(multipliers), rows, points // 2 + 1), complex)  # quicker than letting the FFT pad
    for start in range(0, len(terms), rows):
        part = terms[start : start + rows]
        np.multiply(part, multipliers[:, None], out=padded[:, : len(part), : terms.shape[1]])
        np.multiply(
            np.fft.irfft(padded[:, : len(part)])[..., nodes], undamp, out=result[:, start : start + rows]
        )
    return result


def _ripples(portfolios: Portfolios, resolved: np.ndarray, lowest: np.ndarray, order: int) -> np.ndarray:
    if len(portfolios.severities) == 1:
        return ripple(portfolios, resolved, lowest, order)
    result = np.zeros_like(resolved)
    for severity, rows in portfolios.by_severity:
        if severity.observed or severity.clusters:
            result[rows] = ripple(portfolios[rows], resolved[rows], lowest[rows], order)
    return result


def _log_transform(
    portfolios: Portfolios, window: Window, stretch: np.ndarray, z: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The log transform of the loss above the window's start, and the size of the terms summed in it."""
    period, largest = window.period * stretch, window.largest_claim * stretch
    severities = (portfolios.severities[number] for number in portfolios.which[:, 0].tolist())
    claims = list(map(Claim, severities, period[:, 0].tolist(), largest[:, 0].tolist()))
    rest, small_mean, size = claim_transforms(claims, len(z), window.damping)
    exponent = portfolios.frequency.mean * rest + z * (
        (window.start - portfolios.frequency.mean * small_mean) / period
    )
    size = portfolios.frequency.mean * size
    mixed = portfolios.frequency.mixing > 0
    if mixed.any():
        less_one = rest - z * (small_mean / period)
        exponent = np.where(
            mixed, portfolios.frequency.log_transform(less_one) + z * (window.start / period), exponent
        )
        size = size / np.abs(1 - portfolios.frequency.mixing * portfolios.frequency.mean * less_one)
    return exponent, size + np.abs(exponent)


@cache
def _filters(terms: int) -> tuple[np.ndarray, np.ndarray]:
    """Two smooth steps from 1 to 0. Their kernels decay like a normal density, so rough places stay local."""
    share = np.arange(terms) / terms
    keep, check = (special.erfc(_FILTER_STEEPNESS * (share / end - 0.5)) / 2 for end in (1, _HARSHER))
    return keep, check
