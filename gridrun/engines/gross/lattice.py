"""Inversion on a lattice, for atoms and kinks. It is exact when all claims lie on the lattice."""

import math

import numpy as np

from gridrun.engines.gross import staircase
from gridrun.engines.gross.cells import Cells, halved, masses, survival_on
from gridrun.engines.gross.panels import Panels, shift_of_quantile
from gridrun.engines.gross.ripple import ripple
from gridrun.engines.gross.window import Window
from gridrun.model.portfolio import Portfolios

MOST_CELLS = 2_200_000  # they take about 200 MB
_SMOOTHING_REACH = 3  # standard deviations of the smoothing, within which a step stays
_UNSMOOTHED = 0.7  # radians over that sd: a slower ripple keeps three quarters of its height


def invert(
    portfolio: Portfolios, window: Window, width: float, allowed: staircase.Allowed | None = None
) -> Panels:
    """Panels for one loss, from a lattice whose cells have about this width.

    For observed claims, fewer panels are kept where more than the usual error of a quantile is `allowed`.
    """
    severity, span, usual = portfolio.severity, portfolio.severity.span, staircase.USUAL_ERROR * width
    allowed = allowed or (lambda x: np.full(len(x), usual))
    if severity.atomic and span > min(width, max(width / 2, window.high / MOST_CELLS)):
        cells = survival_on(portfolio, window, masses(severity, window, span)[0], span, 1)
        # Only steps that are finer than was asked for are smoothed.
        return staircase.exact(cells, allowed if span < width else None)

    # The error is read off a lattice twice as coarse. Both have a point on every atom if they
    # can, and otherwise on the heaviest.
    on_points = span > width
    if not on_points and severity.observed:
        y, weight = severity.nodes(window.largest_claim)
        span = float(y[np.argmax(weight * (y > width))]) if len(y) else 0
    width = span / math.ceil(span / (2 * width)) / 2 if span > width else width
    mass, variance = masses(severity, window, width)
    fine = survival_on(portfolio, window, mass, width, 2)
    coarse = survival_on(portfolio, window, halved(mass), 2 * width, 1).survival
    if severity.observed:
        hidden = 0.0 if on_points else _hidden_steps(portfolio, window, width, variance)
        return staircase.smoothed(fine, coarse, mass, variance, hidden, allowed)
    return _kinked(fine, fine.change_from(coarse))


def _hidden_steps(portfolio: Portfolios, window: Window, width: float, variance: float) -> float:
    """In cells, how far a quantile moves if steps are so close that sharing the claims smooths them into one.

    Both lattices then show much the same slope, so their difference does not tell.
    """
    smoothing_sd = math.sqrt((float(portfolio.frequency.mean[0, 0]) + 1) * variance)
    if not _SMOOTHING_REACH * smoothing_sd > 1:
        return 0.0
    unseen = ripple(
        portfolio, np.full((1, 1), _UNSMOOTHED / (smoothing_sd * width)), window.start + window.low
    )
    return min(_SMOOTHING_REACH * smoothing_sd, float(unseen[0, 0]) / width)


def _kinked(fine: Cells, change: np.ndarray) -> Panels:
    """From cell averages. The slope is from the side that bends less, which has no jump or kink."""
    first, width, survival, noise = fine
    falls = np.pad(-np.diff(survival), 2, mode="edge")
    bends = np.abs(np.diff(falls))
    from_left = bends[:-2] < bends[2:]
    slope = np.maximum(np.where(from_left, falls[1:-2], falls[2:-1]), 0)
    bend = np.minimum(bends[:-2], bends[2:])
    error = np.repeat(np.abs(change) / 2, 2) + noise
    quantile_error = shift_of_quantile(error + bend / 2, width, slope, error)
    left = (first + np.arange(len(survival))) * width
    coefficients = np.stack([survival + slope / 2, -slope])
    return Panels(left, np.full(len(left), width), coefficients, error, quantile_error, bend * width)
