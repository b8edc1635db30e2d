"""The transform of net(T), for a band's total T, given the numbers of claims above the band and within it.

Amounts in the band are in its widths. So m claims above it and n within it make T = m + U, where U is the sum
of the n parts. The band's yearly terms end within the first P panels. On those, the transform is an integral
against the density of U. Past them net(T) is a straight line, so there each claim only adds a factor.
"""

import math
from functools import cache
from itertools import pairwise

import numpy as np

from gridrun.engines.tower.pool import Band
from gridrun.engines.tower.smooth import TooRough
from gridrun.engines.tower.smooth.band_claim import BandClaim
from gridrun.engines.tower.smooth.frequencies import Frequencies
from gridrun.engines.tower.smooth.panels import (
    GaussPanel,
    are_whole,
    by_symmetry,
    panels_up_to,
    parts_of_panels,
    restriction,
)

_RADIANS_A_POINT = 1.5  # the Gauss rule on a panel integrates a wave of so many to 1e-11
_RADIANS_IF_ROUGH = 2  # a polynomial follows a wave of so many, but for the last ones, which are faded out


def panels_of(band: Band) -> int:
    """Return the number P of panels on which the band's yearly terms act."""
    return panels_up_to(band.terms_end / band.width)


def shift_from(claim: BandClaim, band: Band) -> float:
    """Return how far the polynomial in place of a rough claim can move the net loss of a year.

    That is the error for a kink, given two claims within the band. It is infinite for a kink within a panel.
    """
    if not claim.is_rough or claim.full_share == 1:
        return 0.0
    if not are_whole(knot / band.width for knot in band.net.knots):
        return math.inf
    kink = max(abs(then - first) for first, then in pairwise(band.net.slopes))
    return kink * band.width * claim.error / (1 - claim.full_share) ** 2


class BandTransform:
    """The transforms for one band. Each claim counts with its chance of ending within the band."""

    def __init__(self, claim: BandClaim, band: Band, frequencies: Frequencies) -> None:
        self._claim, self._band, self._frequencies = claim, band, frequencies
        self._panels = panels_of(band)
        self._waves: dict[float, np.ndarray] = {}
        self._last_wave = self._wave(band.net.slopes[-1] * band.width)
        self.once_spent = _real_times(claim.density, self._last_wave)  # f: the transform of what a claim adds

    def given_counts(self, n_count: int, m_count: int, negligible: float) -> tuple[np.ndarray, float]:
        """Return E[exp(-s net(m + U)); all n claims end within the band] by n, m and s, and its error.

        The error is that of a probability, for each claim that reaches the band.

        Let R_n be the part of that mean in which m + U lies past the P panels. Such a sum was either past
        them already without its last claim, or has just entered the next panel. So R_n is f R_(n - 1) plus an
        integral over that panel.
        """
        claim, panels, size = self._claim, self._panels, self._claim.panel.size
        # For no claims, U is zero. The densities of U are for 1, 2, 3, ... claims.
        at_whole_numbers = self._frequencies.of_amounts(
            self._band.net(self._band.width * np.arange(max(m_count, panels + 1.0)))
        )
        densities = claim.convolved(
            claim.density, max(n_count - 1, 1), panels, negligible, with_full_claims=False
        )
        densities = densities[: n_count - 1]
        acting = min(m_count, panels)  # the m under this leave the terms something to act on

        transforms = np.zeros((n_count, m_count, self._frequencies.count), complex)
        transforms[0, acting:] = at_whole_numbers[acting:m_count]
        before_last_claim = densities[: n_count - 2, ::-1][:, :acting]  # on the last panel that m leaves
        entering = before_last_claim.reshape(-1, size) @ claim.convolution[:, size:]
        entered = _real_times(entering, self._last_wave * at_whole_numbers[panels])
        transforms[2 : 2 + len(before_last_claim), :acting] = entered.reshape(-1, acting, entered.shape[-1])
        _accumulate(transforms, self.once_spent)

        transforms[0, :acting] = at_whole_numbers[:acting]
        on_panels = self._on_panels(at_whole_numbers).reshape(panels * size, -1)
        flat = densities.reshape(len(densities), panels * size)
        for m in range(acting):
            transforms[1 : 1 + len(flat), m] += _real_times(
                flat[:, : (panels - m) * size], on_panels[m * size :]
            )
        if claim.is_rough:  # its error moves the loss, as `shift_from` tells
            return transforms, 0.0
        roughness = float(claim.panel.roughness(densities).max(initial=0.0))
        return transforms, claim.error + roughness / size**2

    def _on_panels(self, at_whole_numbers: np.ndarray) -> np.ndarray:
        """Return, for each of the P panels, the matrix that takes a density of T there to its transform."""
        net, width, s = self._band.net, self._band.width, self._frequencies.s
        panel = self._claim.panel
        matrices = np.zeros((self._panels, panel.size, len(s)), complex)
        for (knot, end, slope), at_knot in zip(net.pieces, net.heights.tolist(), strict=True):
            for number, start, stop in parts_of_panels(knot / width, min(end / width, self._panels)):
                wave = self._wave(slope * width * (stop - start))
                if stop - start < 1:
                    wave = _real_times(restriction(panel, start, stop), wave)
                matrices[number] += wave * (np.exp(-s * at_knot) if start else at_whole_numbers[number])
        return matrices

    def _wave(self, rise: float) -> np.ndarray:
        """Return the matrix that integrates a polynomial times exp(-s rise u) over the panel.

        The Gauss rule does that for a slow wave. A faster one is as fast on each half of the panel as one of
        half the rise is on a whole panel. So the matrix is doubled up from a slow one.
        """
        if rise not in self._waves:
            panel = self._claim.panel
            radians_a_point = self._frequencies.highest * abs(rise) / panel.size
            if self._claim.is_rough and radians_a_point > _RADIANS_IF_ROUGH:
                raise TooRough
            doublings = math.ceil(math.log2(max(radians_a_point / _RADIANS_A_POINT, 1)))
            slow_rise = rise / 2**doublings
            wave = self._frequencies.of_amounts(slow_rise * panel.points, panel.weights)
            for doubling in range(doublings):
                wave = _doubled(panel, wave, np.exp(-self._frequencies.s * (slow_rise * 2**doubling)))
            self._waves[rise] = wave
        return self._waves[rise]


def _doubled(panel: GaussPanel, wave: np.ndarray, at_the_middle: np.ndarray) -> np.ndarray:
    """Return the matrix of a wave that is twice as fast: R wave + R' wave x `at_the_middle`.

    R and R' are the restrictions to the two halves of the panel. They are mirror images, so both products
    follow from those of R with the even and the odd part of the wave. That is half the work.
    """
    (for_even, for_odd), (even, odd) = _restriction_by_symmetry(panel), by_symmetry(wave)
    of_even, of_odd = _real_times(for_even, even), _real_times(for_odd, odd)
    doubled = (of_even - of_odd)[::-1] * at_the_middle
    doubled += of_even
    doubled += of_odd
    return doubled


@cache
def _restriction_by_symmetry(panel: GaussPanel) -> tuple[np.ndarray, np.ndarray]:
    for_even, for_odd = by_symmetry(restriction(panel, 0.0, 0.5).T / 2)
    return for_even.T, for_odd.T


def _real_times(real: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Return a real matrix times a complex one. Taken as pairs of reals, that is half the work."""
    return (real @ matrix.view(float)).view(complex)


def _accumulate(rows: np.ndarray, factor: np.ndarray) -> None:
    """Add to each row in turn the one before it times the factor."""
    factors, product = np.tile(factor, (rows.shape[1], 1)), np.empty_like(rows[0])
    for previous, row in pairwise(rows):
        row += np.multiply(previous, factors, product)
