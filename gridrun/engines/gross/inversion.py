"""The survival function of one loss on one window, by whichever inversion is accurate there.

The Fourier series of `spectral` comes first, with more terms until its error is small. Where atoms or kinks
keep it from that, a `lattice` takes its place. See "Atoms and kinks" in the manual's Method.
"""

import numpy as np

from gridrun.engines.gross import lattice, spectral
from gridrun.engines.gross.panels import Panels, join, join_across_lattices, largest_nearby
from gridrun.engines.gross.ripple import ripple
from gridrun.engines.gross.window import Window
from gridrun.model.polynomials import TINY
from gridrun.model.portfolio import Portfolios
from gridrun.model.severity.base import Severity

# The targets for the relative error of S.
_TARGET = 1e-11  # a thousandth of the tolerance
_TARGET_IF_OBSERVED_OR_TILTED = 1e-9  # about what a tilted window can give
_ROUNDINGS = 30  # an error within this many rounding errors is as small as it will get

_WORTH_A_LATTICE = 10  # times the target: a panel with a greater error is poor
_MOST_PATCHES = 40  # with more poor places than this, one method serves the whole window


def invert_window(portfolio: Portfolios, window: Window, lattice_cells: int, terms: int = 256) -> Panels:
    """Return the panels on exactly the used part of the window.

    `terms` is the length of the first series to try. A lattice, if one is needed, has about
    `lattice_cells` cells up to the window's top.
    """
    severity = portfolio.severity
    start = float(window.start[0, 0])
    low, high = start + window.low, start + window.high
    cell_width = window.high / lattice_cells

    if severity.observed:
        resolved = np.array(np.pi * _most_terms(severity) / window.period)
        if ripple(portfolio, resolved, np.array(low)) > cell_width:  # then no series can match a lattice
            on_lattice = _on_a_lattice(portfolio, window, cell_width)
            if on_lattice is not None:
                return on_lattice.between(low, high)

    panels, error_over_target = _by_series(portfolio, window, terms)
    if severity.rough and error_over_target.max() > _WORTH_A_LATTICE:
        on_lattice = _on_a_lattice(portfolio, window, cell_width)
        if on_lattice is not None:
            pieces = _patched(panels, error_over_target > _WORTH_A_LATTICE, on_lattice)
            panels = join_across_lattices(pieces) if severity.observed else join(pieces)
    return panels.between(low, high)


def _most_terms(severity: Severity) -> int:
    """More terms cure a smooth severity, but they only narrow the ringing at an atom or a kink."""
    if severity.observed:
        return 1024
    if severity.rough:
        return 4096
    return 65536


def _by_series(portfolio: Portfolios, window: Window, terms: int) -> tuple[Panels, np.ndarray]:
    """Return the panels from a Fourier series, and each one's error as a multiple of its target.

    The series is made four times as long until every panel meets its target, or it has the most terms.
    """
    severity = portfolio.severity
    relative_target = _TARGET_IF_OBSERVED_OR_TILTED if severity.observed or window.damping < 0 else _TARGET
    while True:
        inversion = spectral.invert(portfolio, window, terms, points=4 * terms)
        panels = inversion.panels.row(0)
        error = panels.error
        if not severity.observed:  # the ripple of observed claims has been judged already
            # The error of a quantile includes the ripple. Times the density, it is an error of S.
            error = np.maximum(error, panels.quantile_error * panels.drop / panels.width)
        target = relative_target * np.abs(panels.survival_at_left) + _ROUNDINGS * inversion.rounding_error[0]
        error_over_target = error / (target + TINY)
        if error_over_target.max() <= 1 or terms >= _most_terms(severity):
            return panels, error_over_target
        terms *= 4


def _on_a_lattice(portfolio: Portfolios, window: Window, cell_width: float) -> Panels | None:
    """Return the panels from a lattice, or None if it overflows.

    That happens on a tilted window, when cells far wider than a claim spread out a large portfolio.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        panels = lattice.invert(portfolio, window, cell_width)
    return panels if np.isfinite(panels.error).all() else None


def _patched(by_series: Panels, poor: np.ndarray, on_lattice: Panels) -> list[Panels]:
    """Return the series' panels in pieces, with the lattice around the `poor` ones if it is better there."""
    poor = largest_nearby(poor, 2)
    starts = np.append(0, np.flatnonzero(np.diff(poor)) + 1)  # good and poor pieces alternate
    if len(starts) > 2 * _MOST_PATCHES:
        return [min(by_series, on_lattice, key=_total_error)]
    pieces = []
    for start, stop in zip(starts, [*starts[1:], len(poor)], strict=True):
        piece = by_series.part(slice(start, stop))
        if poor[start]:
            patch = on_lattice.between(piece.left[0], piece.end)
            piece = min(piece, patch, key=_total_error)
        pieces.append(piece)
    return pieces


def _total_error(panels: Panels) -> float:
    """Return the area by which the graph of S may be off, to compare two methods.

    A panel adds its error of S times its width, or its quantile's error times its chance if that is more.
    """
    chance = np.abs(np.diff(panels.survival_at_left, append=panels.survival_at_end))
    return float(np.maximum(panels.error * panels.width, panels.quantile_error * chance).sum())
