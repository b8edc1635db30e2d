"""The part Y in a band of a claim that reaches it, and sums of such parts, as polynomials on panels.

Amounts here are in widths of the band. So Y has a density on the panel from 0 to 1, and an atom at 1 for the
claims that fill the band. A sum of such parts is then smooth between whole numbers, and each stretch from one
whole number to the next is a panel.

If Y is rough, as observed claims are, a polynomial density with the same first moments stands in for it. That
is exact for the mean of a function that is smooth on each panel. For a sum of two claims, a kink at a whole
number makes an error of the integral of r(u) r(1 - u), where r is the error of the survival function. With
more claims, the others smooth that error.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gridrun.engines.tower.pool import share_above
from gridrun.engines.tower.smooth.panels import GaussPanel, integration, panel_of
from gridrun.model.severity.base import ORDER, Severity

MOST_PANELS = 40  # with more, a lattice is as quick

_SIZES = (16, 24, 32, 48, 64, 96)  # the numbers of points on a panel that are tried
_AIM = 0.01  # of the tolerance: the error of the survival function, over its mean
_MOST_ERROR = 0.3  # of the tolerance: that error itself, with the most points
_HOPELESS = 1e-3  # an error that falls by less than half from there is that of an atom or a jump
_ROUGH_SIZE = 64  # the number of points for a rough claim
_SAMPLES_A_CUT = 4  # twelve Gauss points follow a polynomial over so many of its swings
_PLACES_CHECKED = 512
_SHARE_OF_THE_BOUND = 1 / 8
_LEAST_SHARE = 1e-60  # of claims that reach the band: rarer ones may have lost their digits
_SUMS_A_CHECK = 8  # so many are made before looking whether the rest are negligible


class BandClaim(NamedTuple):
    """The distribution of Y. `survival` and `density` are polynomials on the `panel`."""

    panel: GaussPanel
    survival: np.ndarray
    density: np.ndarray
    convolution: np.ndarray  # with the density, as `GaussPanel.convolution_with` gives it
    full_share: float  # P(Y = 1)
    error: float  # of the survival function; for a rough claim, of the mean of a function with a kink
    is_rough: bool = False

    def convolved(
        self, first: np.ndarray, count: int, panels: int, negligible: float, *, with_full_claims: bool
    ) -> np.ndarray:
        """Return a function on the first panel, convolved with 0, 1, 2, ... claims, on so many panels.

        The result is by number of claims, panel and point. It has `count` rows, or fewer if the later ones
        are negligible on these panels. Without the full claims, only the density is convolved with.
        """
        size, matrix = self.panel.size, self.convolution
        if with_full_claims:  # they move the function on by one panel
            matrix = matrix.copy()
            matrix.ravel()[size :: 2 * size + 1] += self.full_share  # the diagonal of its right half
        # Each panel is fed by itself and by the one before. So a panel of zeros stands before the first.
        rows = np.zeros((count, panels + 1, size))
        rows[0, 1] = first
        both = np.empty((panels + 1, 2 * size))
        from_itself, from_the_one_before = both[1:, :size], both[:-1, size:]
        for claims, (row, next_row) in enumerate(zip(rows, rows[1:, 1:], strict=False), 1):
            np.dot(row, matrix, both)
            np.add(from_itself, from_the_one_before, next_row)
            if claims % _SUMS_A_CHECK == 0 and np.abs(next_row).max() < negligible:
                return rows[: claims + 1, 1:]
        return rows[:, 1:]


@lru_cache(maxsize=64)
def band_claim(severity: Severity, start: float, width: float, tolerance: float) -> BandClaim | None:
    """Return the part of a claim in this band, or None if no polynomial follows its survival function.

    `tolerance` is the relative error that the amounts of a layer may have.
    """
    if severity.atomic or width == math.inf or (reached := share_above(severity, start)) < _LEAST_SHARE:
        return None
    error = math.inf
    for size in _SIZES:
        panel, previous_error = panel_of(size), error
        sampled = severity.sf(start + width * panel.samples) / reached
        survival, slope, error = panel.through_samples(sampled)
        if error < _AIM * tolerance * float(panel.weights @ survival) or error > max(
            previous_error / 2, _HOPELESS
        ):
            break
    if not error < _MOST_ERROR * tolerance:
        return None
    return BandClaim(panel, survival, -slope, panel.convolution_with(-slope), float(sampled[-1]), error)


@lru_cache(maxsize=64)
def any_band_claim(severity: Severity, start: float, width: float, tolerance: float) -> BandClaim | None:
    """Return the same for a claim that may be rough."""
    if claim := band_claim(severity, start, width, tolerance):
        return claim
    if not severity.rough or width == math.inf or (reached := share_above(severity, start)) < _LEAST_SHARE:
        return None
    panel, full_share = panel_of(_ROUGH_SIZE), share_above(severity, start + width) / reached
    cuts = start + width * panel.samples[::_SAMPLES_A_CUT]
    sizes, shares = severity.nodes_between(start, start + width, cuts, ORDER)
    density = panel.density_like((sizes - start) / width, shares / reached)
    places = (np.arange(_PLACES_CHECKED) + 0.5) / _PLACES_CHECKED
    r = severity.sf(start + width * places) / reached - 1 + integration(panel, _PLACES_CHECKED) @ density
    # By luck the integral may be near zero. So a share of the bound of Cauchy and Schwarz is added.
    error = (2 * abs(float(r @ r[::-1])) + _SHARE_OF_THE_BOUND * float(r @ r)) / _PLACES_CHECKED
    survival = 1 - integration(panel) @ density
    return BandClaim(panel, survival, density, panel.convolution_with(density), full_share, error, True)
