"""The far tail of the loss, to relative accuracy. Distortion prices and tiny tail probabilities need it.

An ordinary window has an absolute error, which swamps S far out. So the tail is followed by one window from
`tilt` after another. A heavy tail is handed over to its `asymptote` once the two agree. See "The far tail"
in the manual's Method.
"""

import math
from typing import NamedTuple

import numpy as np

from gridrun.engines.gross import asymptote
from gridrun.engines.gross.inversion import invert_window
from gridrun.engines.gross.panels import Panels
from gridrun.engines.gross.tilt import tilted_window
from gridrun.model.polynomials import TINY
from gridrun.model.portfolio import Portfolios

NEGLIGIBLE = 1e-15  # a table that gets down to this tail probability is complete
_LAST_LEVEL = 1e-30  # the windows try to get down to this one
_MOST_WINDOWS = 400  # a guard; a few dozen reach any tail
# The asymptote takes over when it is this close to S, as a share.
_MISMATCH = 3e-9
_MISMATCH_AT_LAST_LEVEL = 1e-3

# Relative errors of S.
_USABLE_ERROR = 1e-4  # a piece ends before the first panel that has more
_TARGET = 1e-8
_TIMES_THE_LEAST = 5  # the target is no less than this times the least error on the window

# A window that misses the target at its start is tried again, a third as long.
_MOST_SHORTENINGS = 3
_WORTH_SHORTENING = 5  # if none meets the target, a shorter one must have this many times less error
_WELL_WITHIN_TARGET = 0.01  # a window three times as long has about a hundred times the error at its start

# Of the first series to try; fewer would seldom be enough, and would be wasted.
_TERMS = 512
_TERMS_IF_ROUGH = 1024


class _Attempt(NamedTuple):
    piece: Panels  # the usable panels of one window, which may be none
    error_over_target: float  # at its start, where it joins what is known


def far_tail(portfolio: Portfolios, start: np.ndarray, known: Panels, lattice_cells: int) -> list[Panels]:
    """Return pieces that continue the `known` panels until S is negligible, or no window is usable.

    `start` is the loss's floor, as a column. A window that needs a lattice gets about `lattice_cells` cells.
    """
    pieces: list[Panels] = []
    latest, shortenings = known, 0
    for _ in range(_MOST_WINDOWS):
        end, survival = latest.end, float(latest.survival_at_end)
        at_last_level = survival < _LAST_LEVEL
        mismatch = abs(float(asymptote.survival(portfolio, np.array(end))) / max(survival, TINY) - 1)
        close_enough = mismatch < (_MISMATCH_AT_LAST_LEVEL if at_last_level else _MISMATCH)
        if close_enough and end > asymptote.mean_of_other_claims(portfolio):
            return [*pieces, asymptote.panels_from(portfolio, end, survival, mismatch)]
        if at_last_level:
            break
        latest, shortenings = _advance(portfolio, start, end, survival, lattice_cells, shortenings)
        if len(latest.left) == 0:
            break
        pieces.append(latest)
    return pieces


def _advance(
    portfolio: Portfolios,
    start: np.ndarray,
    end: float,
    survival: float,
    lattice_cells: int,
    shortenings: int,
) -> tuple[Panels, int]:
    """Return the next piece from `end`, where S is `survival`, and the shortenings to begin the next with.

    A window of full length doubles the distance from the mean. The first try has been shortened to a third
    so many times, and that goes on until a window meets the target at its start.
    """
    severity = portfolio.severity
    full_length = max(end - float(portfolio.mean[0, 0]), 0.2 * (end - float(start[0, 0])))
    if severity.largest < math.inf:  # the window should also reach one more capped claim, within reason
        full_length = max(full_length, min(severity.largest, 2 * end))
    if survival < NEGLIGIBLE and severity.observed:
        lattice_cells //= 8  # no top of a layer need be placed so far out

    attempts = []
    while True:
        last = _next_piece(portfolio, start, end, full_length / 3**shortenings, survival, lattice_cells)
        attempts.append(last)
        if last.error_over_target < 1 or shortenings == _MOST_SHORTENINGS:
            break
        shortenings += 1

    if not severity.rough:
        # A smooth tail changes slowly, so a longer window would fail again unless this one did very well.
        if last.error_over_target < _WELL_WITHIN_TARGET:
            shortenings = max(shortenings - 1, 0)
        return last.piece, shortenings
    if 1 <= last.error_over_target < math.inf:
        # None meets the target. Short windows would only crawl through the tail, so take the longest that
        # is not much worse than the shortest.
        for attempt in attempts:
            if attempt.error_over_target <= _WORTH_SHORTENING * last.error_over_target:
                return attempt.piece, 0
    return last.piece, 0


def _next_piece(
    portfolio: Portfolios, start: np.ndarray, end: float, length: float, survival: float, lattice_cells: int
) -> _Attempt:
    """Return the usable panels of one tilted window, which goes from `end` for this length."""
    loss_floor, rough = float(start[0, 0]), portfolio.severity.rough
    window, wrap_around = tilted_window(portfolio, start, end - loss_floor, end - loss_floor + length)
    piece = invert_window(portfolio, window, lattice_cells, terms=_TERMS_IF_ROUGH if rough else _TERMS)
    wrapped = wrap_around.bound_at(piece.left - loss_floor)
    error = piece.error + wrapped
    usable = np.minimum.accumulate(error < _USABLE_ERROR * piece.survival_at_right)
    if not usable[0]:
        return _Attempt(piece.part(slice(0)), math.inf)

    target = _TARGET
    if not rough:
        # In a large portfolio, rounding leaves an error all along the window, which no shorter one removes.
        least_error = (error[usable] / piece.survival_at_left[usable]).min()
        target = max(_TARGET, _TIMES_THE_LEAST * least_error)
    # The piece ends with the last panel that meets the target, unless that would make too little headway.
    count = usable.sum()
    on_target = np.flatnonzero(usable & (error < target * piece.survival_at_left))
    if len(on_target) and on_target[-1] > count // 8:
        count = on_target[-1] + 1

    shift_by_wrapping = np.where(piece.drop > 0, wrapped * piece.width / (piece.drop + TINY), 0)
    piece = piece._replace(error=error, quantile_error=piece.quantile_error + shift_by_wrapping)
    return _Attempt(piece.part(slice(count)), error[0] / (target * survival))
