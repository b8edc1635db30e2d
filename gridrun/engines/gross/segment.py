"""One stretch of one loss, by whichever inversion is accurate there."""

import numpy as np

from gridrun.engines.gross import lattice, spectral
from gridrun.engines.gross.panels import Panels, chain, join, widen
from gridrun.engines.gross.ripple import ripple
from gridrun.engines.gross.window import Window
from gridrun.model.polynomials import TINY
from gridrun.model.portfolio import Portfolios

_MOST_PATCHES = 40  # with more rough places than this, one method serves the whole window
# Relative errors of S to aim at: a thousandth of the tolerance, or what a tilted window can give.
_AIM, _AIM_IF_ROUGH_OR_TILTED = 1e-11, 1e-9
# More terms cure a smooth severity, but only narrow the ringing at an atom or a kink.
_MOST_TERMS, _MOST_TERMS_IF_ROUGH, _MOST_TERMS_IF_OBSERVED = 65536, 4096, 1024
_ROUNDINGS = 30  # an error within this many rounding errors is as small as it will get
_POOR = 10  # times the aim: worth the cost of a lattice


def segment(portfolio: Portfolios, window: Window, lattice_cells: int, terms: int = 256) -> Panels:
    """Panels on exactly the part of the window that is to be used."""
    severity = portfolio.severity
    aim = _AIM_IF_ROUGH_OR_TILTED if severity.observed or window.damping < 0 else _AIM
    most_terms = (
        _MOST_TERMS_IF_OBSERVED
        if severity.observed
        else _MOST_TERMS_IF_ROUGH
        if severity.rough
        else _MOST_TERMS
    )
    low, high = (float(window.start[0, 0]) + distance for distance in (window.low, window.high))
    width = window.high / lattice_cells
    resolved = np.array(np.pi * most_terms / window.period)
    if severity.observed and ripple(portfolio, resolved, np.array(low)) > width:
        patch = _on_a_lattice(portfolio, window, width)
        if patch is not None:  # no series could do better
            return patch.between(low, high)

    while True:
        inversion = spectral.invert(portfolio, window, terms, 4 * terms)
        panels = inversion.panels.row(0)
        error = panels.error
        if not severity.observed:  # for those, the ripple was found small enough
            error = np.maximum(error, panels.quantile_error * panels.drop / panels.width)
        excess = error / (aim * np.abs(panels.survival[0]) + _ROUNDINGS * inversion.rounding_error[0] + TINY)
        if excess.max() <= 1 or terms >= most_terms:
            break
        terms *= 4
    if severity.rough and excess.max() > _POOR and (patch := _on_a_lattice(portfolio, window, width)):
        pieces = _patched(panels, excess > _POOR, patch)
        panels = chain(pieces) if severity.observed else join(pieces)
    return panels.between(low, high)


def _on_a_lattice(portfolio: Portfolios, window: Window, width: float) -> Panels | None:
    """None if cells far wider than a claim spread a large portfolio until its tilted series overflows."""
    with np.errstate(over="ignore", invalid="ignore"):
        panels = lattice.invert(portfolio, window, width)
    return panels if np.isfinite(panels.error).all() else None


def _patched(smooth: Panels, poor: np.ndarray, patch: Panels) -> list[Panels]:
    """The smooth panels, with the lattice in place of the poor ones."""
    poor = widen(poor, 2)
    starts = np.append(0, np.flatnonzero(np.diff(poor)) + 1)
    if len(starts) > 2 * _MOST_PATCHES:
        return [min(smooth, patch, key=_total_error)]
    pieces = []
    for start, stop in zip(starts, [*starts[1:], len(poor)], strict=True):
        piece = smooth.part(slice(start, stop))
        if poor[start]:
            other = patch.between(piece.left[0], piece.end)
            piece = min(piece, other, key=_total_error)
        pieces.append(piece)
    return pieces


def _total_error(panels: Panels) -> float:
    """The error of a quantile, summed over probability."""
    chance = np.abs(np.diff(panels.survival[0], append=panels.survival[:, -1].sum()))
    return float(np.maximum(panels.error * panels.width, panels.quantile_error * chance).sum())
