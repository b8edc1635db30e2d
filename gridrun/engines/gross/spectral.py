"""The survival function on a window, from a filtered Fourier series.

This inversion is exponentially accurate wherever the loss has a smooth density. The filter lets the terms
fade out instead of cutting them off, so an atom or a kink spoils only the panels near it. Where that is
not good enough, `lattice` takes over. See "The inversion" and "Error and refinement" in the manual's
Method.
"""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from gridrun.engines.gross.panels import Panels, largest_nearby, shift_of_quantile
from gridrun.engines.gross.ripple import ripple
from gridrun.engines.gross.transform import ClaimOnWindow, claim_transforms
from gridrun.engines.gross.window import Window, survival_series
from gridrun.model import polynomials
from gridrun.model.polynomials import ROUNDING
from gridrun.model.portfolio import Portfolios

_FILTER_STEEPNESS = 11.6  # erfc of half of this is at rounding level, so a filter is 1 and 0 at its ends
_END_OF_HARSHER_FILTER = 0.8  # as a share of the terms
_RESOLVED_SHARE = 0.4  # of the terms; a ripple of a higher frequency may escape both filters
_KINK_FACTOR = 4  # a kink's terms die slowly, so its error is several times what the filters differ by
_HERMITE_DIVISOR = 384  # 6 times 2^6, as `_interpolation_error` derives
_POINTS_AT_ONCE = 2**16  # of all the FFTs in one call, so that they stay in the processor's cache


class Inversion(NamedTuple):
    """An inversion has a row for each portfolio, and an entry in it for each panel."""

    panels: Panels
    limited_mean: np.ndarray  # E min(X, x) at the panel's left end, before the wrap-around is taken off
    rounding_error: np.ndarray  # the part of the error of S that more terms would not remove


def invert(portfolios: Portfolios, window: Window, terms: int, points: int, unit: Any = 1.0) -> Inversion:
    """Return each portfolio's survival function S on the used part of the window, with error estimates.

    The series is that of `survival_series`, with each term times a filter. It is summed at evenly spaced
    points. Multiplying the k-th term by z_k differentiates the series, and dividing by z_k integrates it.
    That gives S and two derivatives at every point, and so a quintic on the panel between two points. It
    also gives the limited mean E min(X, x), which is the integral of S up to x.

    Parameters
    ----------
    terms
        The number of terms of the series.
    points
        The number of points in a whole period.
    unit
        The amount of money in which the window's lengths are given. A column gives each portfolio its own.
    """
    unit = np.broadcast_to(unit, portfolios.frequency.mean.shape)
    period = window.period * unit
    width = period / points
    z = window.damping + 2j * np.pi * np.arange(terms)  # the transform's argument, times the period
    series = survival_series(portfolios, window, *_log_transform(portfolios, window, unit, z), z)

    first_point = math.floor(points * window.low / window.period)
    last_point = math.ceil(points * window.high / window.period)
    used = slice(first_point, last_point + 1)
    share_of_period = np.arange(used.start, used.stop) / points
    distance = share_of_period * period  # from the window's start
    undamping = np.exp(window.damping * share_of_period) * points  # the FFT divides by `points`

    survival, slope, half_curvature, limited_mean, filters_differ_by = _sum_at_points(
        series.terms, _multipliers(z, points), points, used, undamping
    )
    survival += series.offset
    coefficients = polynomials.hermite(survival, slope, half_curvature)

    # The integral is of S less a constant, and in periods. With L the integral of S itself, these lines
    # leave L(x) + wrapped (L(x + period) - L(x)), so only what L gains over one more period wraps around.
    wrapped = math.exp(-abs(window.damping))
    limited_mean *= period - wrapped * period
    limited_mean += series.subtracted * (distance + wrapped * period)

    rounding_error = series.rounding_error / points * undamping + ROUNDING * np.abs(survival)
    if window.damping > 0:  # S a period further on, which wraps around, is at most S at the last point
        rounding_error += math.exp(-window.damping) * np.abs(survival[:, -1:])
    error = (_truncation_error(portfolios, filters_differ_by, terms, points) + rounding_error)[:, 1:]
    interpolation_error = _interpolation_error(coefficients)
    error[:, 1:] += interpolation_error
    error[:, :-1] += interpolation_error

    quantile_error, local_error = _errors_in_money(
        portfolios,
        error,
        drop=np.abs(survival[:, 1:] - survival[:, :-1]),
        width=width,
        resolved=_RESOLVED_SHARE * 2 * np.pi * terms / period,
        lowest=window.start + window.low * unit,
    )
    left = window.start + distance[:, :-1]
    widths = np.broadcast_to(width, left.shape)
    panels = Panels(left, widths, coefficients, error, quantile_error, local_error)
    return Inversion(panels, window.start + limited_mean[:, :-1], rounding_error[:, 1:])


def _log_transform(
    portfolios: Portfolios, window: Window, unit: np.ndarray, z: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return log E exp(-s (X - start)) at s = z / period, and the size of the numbers summed in it.

    `claim_transforms` gives E exp(-sY) - 1 for a claim Y as r(s) - s m, where m is the small claims' part
    of the mean. For a Poisson count of mean n the result is

        n r(s) + s (start - n m).

    In a large portfolio `start` and n m are both huge. They are subtracted before s multiplies them, so
    that their rounding error is the same shift of the loss in every term.
    """
    frequency = portfolios.frequency
    period = window.period * unit
    largest_claim = window.largest_claim * unit
    severities = (portfolios.severities[number] for number in portfolios.which[:, 0].tolist())
    claims = list(map(ClaimOnWindow, severities, period[:, 0].tolist(), largest_claim[:, 0].tolist()))
    remainder, small_mean, size_per_claim = claim_transforms(claims, len(z), window.damping)

    log_transform = frequency.mean * remainder + z * ((window.start - frequency.mean * small_mean) / period)
    summand_size = frequency.mean * size_per_claim
    has_common_factor = frequency.factor_variance > 0
    if has_common_factor.any():
        less_one = remainder - z * (small_mean / period)
        with_common_factor = frequency.log_transform(less_one) + z * (window.start / period)
        log_transform = np.where(has_common_factor, with_common_factor, log_transform)
        # With a factor of variance v it is -log(1 - v n u) / v at u = `less_one`, whose slope scales errors.
        summand_size = summand_size / np.abs(1 - frequency.factor_variance * frequency.mean * less_one)
    return log_transform, summand_size + np.abs(log_transform)


def _multipliers(z: np.ndarray, points: int) -> np.ndarray:
    """Return five rows of factors for the terms, one for each series that is to be summed."""
    main_filter, harsher_filter = _filters(len(z))
    per_panel = z / points
    return np.array(
        [
            main_filter,  # S
            main_filter * per_panel,  # its slope, per panel width
            main_filter * per_panel**2 / 2,  # half its curvature
            main_filter / z,  # its integral, in periods
            main_filter - harsher_filter,  # how much S depends on the filter
        ]
    )


@cache
def _filters(terms: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the main filter and a harsher one, each of which falls smoothly from 1 to 0.

    A filter that ends at term K is erfc(b (k / K - 1/2)) / 2 at term k, with b the steepness. It smooths
    S with a kernel that dies out like a normal density, so the effect of a jump or a kink stays local.
    """
    share = np.arange(terms) / terms
    main_filter = special.erfc(_FILTER_STEEPNESS * (share - 0.5)) / 2
    harsher_filter = special.erfc(_FILTER_STEEPNESS * (share / _END_OF_HARSHER_FILTER - 0.5)) / 2
    return main_filter, harsher_filter


def _sum_at_points(
    terms: np.ndarray, multipliers: np.ndarray, points: int, used: slice, undamping: np.ndarray
) -> np.ndarray:
    """Return the undamped sum of each row of `terms` under each multiplier, by multiplier, row and point."""
    term_count = terms.shape[1]
    result = np.empty((len(multipliers), len(terms), len(undamping)))
    rows_at_once = min(max(_POINTS_AT_ONCE // (points * len(multipliers)), 1), len(terms))
    # Padding with zeros here is quicker than letting the FFT do it.
    padded = np.zeros((len(multipliers), rows_at_once, points // 2 + 1), complex)
    for first_row in range(0, len(terms), rows_at_once):
        rows = slice(first_row, first_row + rows_at_once)
        batch = padded[:, : len(terms[rows])]
        np.multiply(terms[rows], multipliers[:, None], out=batch[..., :term_count])
        np.multiply(np.fft.irfft(batch)[..., used], undamping, out=result[:, rows])
    return result


def _truncation_error(
    portfolios: Portfolios, filters_differ_by: np.ndarray, terms: int, points: int
) -> np.ndarray:
    """Estimate the error of S at each point from the terms that the filter removes.

    The estimate is the difference between the two filters. That oscillates, so its largest size over
    half a wave of the last term is taken.
    """
    error = largest_nearby(np.abs(filters_differ_by), 1 + points // (2 * terms))
    kinked = portfolios.column(lambda severity: severity.rough) & ~portfolios.observed
    if kinked.any():
        error *= np.where(kinked, _KINK_FACTOR, 1)
    return error


def _interpolation_error(coefficients: np.ndarray) -> np.ndarray:
    """Estimate the error of the quintics, once for each pair of neighbouring panels.

    Hermite's quintic on a panel of width h errs by at most f6 h^6 / (6! 2^6), with f6 the sixth derivative
    of S. Its top coefficient changes by about f6 h^6 / 5! from one panel to the next. So the error is that
    change over 6 times 2^6.
    """
    return np.abs(np.diff(coefficients[-1], axis=-1)) / _HERMITE_DIVISOR


def _errors_in_money(
    portfolios: Portfolios,
    error: np.ndarray,
    drop: np.ndarray,
    width: np.ndarray,
    resolved: np.ndarray,
    lowest: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the error of a quantile in each panel, and the local error of the limited mean there.

    A quantile moves by the `error` of S over the density, which is `drop / width`. Ripples of a frequency
    above `resolved` move it further, and they alone make the local error. `lowest` is the least loss on
    the panels.
    """
    ripple_in_quantile = _ripple_of_each(portfolios, resolved, lowest, order=1)
    quantile_error = ripple_in_quantile + shift_of_quantile(error, width, drop)
    ripple_in_mean = ripple_in_quantile  # zero, unless it is replaced below
    if ripple_in_quantile.any():
        ripple_in_mean = _ripple_of_each(portfolios, resolved, lowest, order=2)
        ripple_in_mean = np.maximum(ripple_in_quantile**2, ripple_in_mean)
        # Years of few claims ripple most, so in the left tail the ripple does not shrink with the density.
        # It is scaled by the greatest density further on instead.
        short_of_peak = np.maximum.accumulate(drop[:, ::-1], axis=1)[:, ::-1] - drop
        quantile_error += shift_of_quantile(ripple_in_quantile * short_of_peak / width, width, drop, error)
    return quantile_error, drop * (ripple_in_mean / width)


def _ripple_of_each(
    portfolios: Portfolios, resolved: np.ndarray, lowest: np.ndarray, order: int
) -> np.ndarray:
    """Return `ripple` for portfolios that may have different severities."""
    if len(portfolios.severities) == 1:
        return ripple(portfolios, resolved, lowest, order)
    result = np.zeros_like(resolved)
    for severity, rows in portfolios.by_severity:
        if severity.observed or severity.clusters:
            result[rows] = ripple(portfolios[rows], resolved[rows], lowest[rows], order)
    return result
