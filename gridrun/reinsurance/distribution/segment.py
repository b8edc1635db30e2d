"""One stretch of one loss, by whichever inversion is accurate there."""

import numpy as np

from gridrun.reinsurance.distribution import lattice, spectral
from gridrun.reinsurance.distribution.panels import Panels, join, widen
from gridrun.reinsurance.distribution.window import Window
from gridrun.reinsurance.loss import Losses

_MOST_PATCHES = 40


def segment(loss: Losses, window: Window, lattice_cells: int, terms: int = 256) -> Panels:
    """Panels on exactly the part of the window that is to be used."""
    severity = loss.severity
    aim = 1e-9 if severity.observed or window.damping < 0 else 1e-11
    most_terms = 1024 if severity.observed else 4096 if severity.rough else 65536
    low, high = (float(window.start[0, 0]) + distance for distance in (window.low, window.high))

    while True:
        inversion = spectral.invert(loss, window, terms, 4 * terms)
        panels = inversion.panels.row(0)
        error = np.maximum(panels.error, panels.slack * panels.drop / panels.width)
        excess = error / (aim * np.abs(panels.survival[0]) + 30 * inversion.incurable[0] + 1e-300)
        if excess.max() <= 1 or terms >= most_terms:
            break
        terms *= 4
    if severity.rough and excess.max() > 10:
        # Cells far wider than a claim spread a large portfolio so much that its tilted series overflows.
        with np.errstate(over="ignore", invalid="ignore"):
            patch = lattice.invert(loss, window, lattice_cells)
            if np.isfinite(patch.error).all():
                panels = _patched(panels, excess > 10, patch)
    return panels.between(low, high)


def _patched(smooth: Panels, poor: np.ndarray, patch: Panels) -> Panels:
    """The smooth panels, with the lattice in place of the poor ones."""
    poor = widen(poor, 2)
    starts = np.append(0, np.flatnonzero(np.diff(poor)) + 1)
    if len(starts) > 2 * _MOST_PATCHES:
        return min(smooth, patch, key=_total_error)
    pieces = []
    for start, stop in zip(starts, [*starts[1:], len(poor)], strict=True):
        piece = smooth.part(slice(start, stop))
        if poor[start]:
            other = patch.between(piece.left[0], piece.end)
            piece = min(piece, other, key=_total_error)
        pieces.append(piece)
    return join(pieces)


def _total_error(panels: Panels) -> float:
    """The error of a quantile, summed over probability."""
    chance = np.abs(np.diff(panels.survival[0], append=panels.survival[:, -1].sum()))
    return float(np.maximum(panels.error * panels.width, panels.slack * chance).sum())
