"""The survival function on a window, from a lattice. It serves claims with atoms or kinks.

There are three steps. `masses` puts the claims on the lattice, and `cells` finds S on each of its cells.
The cells then become panels: in `staircase` for observed claims, and here for the others.

The result is exact if all claims lie on the lattice. Otherwise its error is estimated from a lattice twice
as coarse. See "Atoms and kinks" in the manual's Method.
"""

import math

import numpy as np

from gridrun.engines.gross import staircase
from gridrun.engines.gross.cells import Cells, survival_on_cells
from gridrun.engines.gross.masses import claim_masses, on_every_second_point
from gridrun.engines.gross.panels import Panels, shift_of_quantile
from gridrun.engines.gross.ripple import ripple
from gridrun.engines.gross.window import Window
from gridrun.model.portfolio import Portfolios
from gridrun.model.severity.base import Severity

_MOST_CELLS = 2_200_000  # they take about 200 MB
# Sharing claims between points smooths the loss. These two are in terms of the sd of that smoothing.
_SMOOTHING_SDS = 3  # a step of S stays within so many of its place
_SURVIVING_FREQUENCY = 0.7  # in radians an sd; a slower ripple keeps three quarters of its height


def invert(
    portfolio: Portfolios, window: Window, width: float, allowed_error: staircase.AllowedError | None = None
) -> Panels:
    """Return the panels of one loss on the window, from a lattice whose cells have about this width.

    For observed claims, `allowed_error` gives the error that a quantile may have at each loss. The more
    that is, the more cells are merged into one panel. By default it is the usual error of this width.
    """
    severity = portfolio.severity
    if allowed_error is None:
        allowed_error = staircase.usual_error(width)

    # The span is the length of which all claims are multiples. It serves as the width even if it is as
    # little as half of what was asked for, memory permitting.
    span = severity.span
    least_span = min(width, max(width / 2, window.high / _MOST_CELLS))
    if severity.atomic and span > least_span:
        mass, _ = claim_masses(severity, window.largest_claim, span)
        cells = survival_on_cells(portfolio, window, mass, span, cells_a_group=1)
        # Steps may be smoothed over only if they are finer than was asked for.
        return staircase.exact_panels(cells, allowed_error if span < width else None)

    atoms_on_points = span > width
    width = _width_that_fits_atoms(severity, window, width)
    mass, added_variance = claim_masses(severity, window.largest_claim, width)
    fine = survival_on_cells(portfolio, window, mass, width, cells_a_group=2)
    coarse_mass = on_every_second_point(mass)
    coarse = survival_on_cells(portfolio, window, coarse_mass, 2 * width, cells_a_group=1).survival
    if not severity.observed:
        return _straight_panels(fine, fine.change_from(coarse))
    hidden_shift = 0.0 if atoms_on_points else _hidden_shift(portfolio, window, width, added_variance)
    return staircase.smoothed_panels(fine, coarse, mass, added_variance, hidden_shift, allowed_error)


def _width_that_fits_atoms(severity: Severity, window: Window, width: float) -> float:
    """Return the greatest width up to this one at which both lattices have a point on every atom.

    If observed claims have no span that is long enough, the points fall on their likeliest size instead.
    """
    length = severity.span
    if length <= width and severity.observed:
        sizes, weights = severity.nodes(window.largest_claim)
        length = float(sizes[np.argmax(weights * (sizes > width))]) if len(sizes) else 0
    if length <= width:
        return width
    coarse_cells = math.ceil(length / (2 * width))
    return length / coarse_cells / 2


def _hidden_shift(portfolio: Portfolios, window: Window, width: float, added_variance: float) -> float:
    """Return how many cells a quantile may move because sharing the claims smooths close steps into one.

    Both lattices then show much the same slope, so their difference does not reveal it. With n claims a
    year, each with the variance v added, the smoothing has an sd of about sqrt((n + 1) v) cells. The
    shift is that of the ripples which this removes, and at most a few of those sds.
    """
    smoothing_sd = math.sqrt((float(portfolio.frequency.mean[0, 0]) + 1) * added_variance)
    greatest_shift = _SMOOTHING_SDS * smoothing_sd
    if not greatest_shift > 1:
        return 0.0
    resolved = np.full((1, 1), _SURVIVING_FREQUENCY / (smoothing_sd * width))
    by_ripples = ripple(portfolio, resolved, lowest=window.start + window.low)
    return min(greatest_shift, float(by_ripples[0, 0]) / width)


def _straight_panels(fine: Cells, change: np.ndarray) -> Panels:
    """Return a straight panel for each cell, for a loss that has a density between its atoms and kinks.

    The lattice's value is about the mean of the true S over the cell, so the line has that value in its
    middle. Its drop is the fall of S from the cell before, or to the cell after. The side is taken on which
    the second difference of S is smaller, since that side has no jump or kink. The error of S is half
    the `change` from the coarser lattice.
    """
    first, width, survival, noise = fine
    falls = np.pad(-np.diff(survival), 2, mode="edge")
    fall_before, fall_after = falls[1:-2], falls[2:-1]
    second_differences = np.abs(np.diff(falls))
    curvature_before, curvature_after = second_differences[:-2], second_differences[2:]
    drop = np.maximum(np.where(curvature_before < curvature_after, fall_before, fall_after), 0)
    curvature = np.minimum(curvature_before, curvature_after)

    error = np.repeat(np.abs(change) / 2, 2) + noise
    return Panels(
        left=(first + np.arange(len(survival))) * width,
        width=np.full(len(survival), width),
        survival=np.stack([survival + drop / 2, -drop]),
        error=error,
        quantile_error=shift_of_quantile(error + curvature / 2, width, drop, own_error=error),
        local_error=curvature * width,
    )
