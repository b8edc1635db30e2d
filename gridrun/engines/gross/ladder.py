"""The table of one loss from a ladder of windows, each three times as long as the last.

One window cannot follow a loss that has detail at many scales, as with few claims or a heavy tail. In a
ladder each window serves only the losses of its own scale. The greater efforts add the far tail, and finer
lattices for observed claims. See "Error and refinement" in the manual's Method.
"""

import math
from functools import partial

import numpy as np

from gridrun.engines.gross.cache import PanelCache, TableCache
from gridrun.engines.gross.effort import Effort
from gridrun.engines.gross.focus import focus_for, with_finer_lattices
from gridrun.engines.gross.inversion import invert_window
from gridrun.engines.gross.listing import list_sums
from gridrun.engines.gross.panels import Panels, join, join_across_lattices, steps
from gridrun.engines.gross.spread import error_scale, floor
from gridrun.engines.gross.table import LossTable
from gridrun.engines.gross.tail import NEGLIGIBLE, far_tail
from gridrun.engines.gross.window import Window
from gridrun.model.portfolio import Portfolio, Portfolios

_USED_SHARE = 0.3  # of a window's period; undamping then magnifies rounding errors 8,000 times
_LARGEST_CLAIM = 1.5  # times a window's top; the filter's kernel dies out well within that distance

# The ladder goes up to this tail probability, past the least that is tested. The far tail goes on from it.
_LAST_TAIL_PROBABILITY = 2e-5
# It goes down until one of these is lost in rounding.
_NEGLIGIBLE_DROP = 1e-13  # of S since zero, relative
_NEGLIGIBLE_DISTANCE = 1e-16  # from the floor, as a share of the mean

# The far tail takes over from the ladder at these relative errors of S.
_STRICT_HANDOVER_ERROR = 3e-10  # where its tilted windows would do better than that
_HANDOVER_ERROR = 1e-7  # where they would not

_LATTICE_CELLS = 2**16  # in the far tail they place the top of a layer within the tolerance
_COARSE_LATTICE_CELLS = 2**12  # enough to find where observed claims need a finer lattice

_TABLES = TableCache(most_panels=500_000)  # up to 50 MB
_PIECES = PanelCache(most_panels=200_000)  # the ladders and far tails, which several tables share


def ladder_table(portfolio: Portfolio, effort: Effort, focus: float | None) -> LossTable:
    """Return the table of one loss, at `Effort.LADDER` or more."""
    if not (effort.has_focus and portfolio.severity.observed):
        focus = None  # it changes nothing, so it must not tell entries of the cache apart
    return _TABLES.get((portfolio, effort, focus), partial(_build_table, portfolio, effort, focus))


def focus_of(portfolio: Portfolio, epsilon: np.ndarray) -> np.ndarray:
    """Return, for observed claims, the focus that serves the quantile at each tail probability."""
    loss_floor = float(floor(Portfolios.of([portfolio]))[0, 0])
    return focus_for(join(_cached_ladder(portfolio, Effort.LADDER)), loss_floor, epsilon)


def _build_table(portfolio: Portfolio, effort: Effort, focus: float | None) -> LossTable:
    portfolios = Portfolios.of([portfolio])
    observed, needs_tail = portfolio.severity.observed, effort >= Effort.TAIL
    if not needs_tail:
        exact = list_sums(portfolio)
        if exact is not None:
            return LossTable.summed(portfolios, exact, error_scale(portfolios), complete=False)

    # Observed claims have one coarse ladder and one far tail, which all efforts share.
    ladder_effort = Effort.LADDER if observed or effort <= Effort.TAIL else effort
    pieces = _cached_ladder(portfolio, ladder_effort)
    tail: list[Panels] = []
    if needs_tail:
        pieces = _up_to_the_far_tail(pieces, strict=effort == Effort.TAIL and not observed)
        build_tail = partial(far_tail, portfolios, floor(portfolios), pieces[-1], _LATTICE_CELLS)
        tail = _PIECES.get((portfolio, ladder_effort, "tail"), build_tail)
    if observed and effort.has_focus:
        pieces = with_finer_lattices(portfolios, floor(portfolios), pieces, effort, focus)

    panels = join_across_lattices([*pieces, *tail]) if observed else join([*pieces, *tail])
    complete = needs_tail and bool(panels.survival_at_end < NEGLIGIBLE)
    return LossTable.summed(portfolios, panels, error_scale(portfolios), complete)


def _cached_ladder(portfolio: Portfolio, effort: Effort) -> list[Panels]:
    return _PIECES.get((portfolio, effort), partial(_build_ladder, portfolio, effort))


def _build_ladder(portfolio: Portfolio, effort: Effort) -> list[Panels]:
    """Return the panels from zero to the last tail probability, as a piece for each window.

    Window number n serves the losses from 3^n to 3^(n + 1) units above the floor. The ladder starts with
    the window that holds the mean. It then grows upwards, and last downwards until S is flat.
    """
    portfolios, severity = Portfolios.of([portfolio]), portfolio.severity
    start = floor(portfolios)
    loss_floor = float(start[0, 0])
    mean = float(portfolios.mean[0, 0])
    chance_of_loss = float(portfolios.chance_of_loss[0, 0])
    scale = float(error_scale(portfolios)[0, 0])
    unit = math.e * severity.mean  # irrational, so that no joint between windows falls on an atom

    def panels_of_window(number: int) -> Panels:
        low, high = unit * 3.0**number, unit * 3.0 ** (number + 1)
        window = Window(start, high / _USED_SHARE, low, high, _LARGEST_CLAIM * high)
        lattice_cells = _COARSE_LATTICE_CELLS if severity.observed else _lattice_cells(effort, high / scale)
        return invert_window(portfolios, window, lattice_cells)

    first_number = math.floor(math.log(max(mean - loss_floor, severity.mean / 3) / unit, 3))
    pieces = [panels_of_window(first_number)]
    while pieces[-1].survival_at_end > min(_LAST_TAIL_PROBABILITY, chance_of_loss / 10):
        pieces.append(panels_of_window(first_number + len(pieces)))

    while True:
        lowest = float(pieces[0].left[0])
        if lowest < severity.smallest:  # no loss lies between zero and the smallest claim
            return [steps(0.0, lowest, chance_of_loss), *pieces]
        drop = abs(chance_of_loss - pieces[0].survival_at_left[0])
        distance = lowest - loss_floor
        if drop < _NEGLIGIBLE_DROP * chance_of_loss or distance < _NEGLIGIBLE_DISTANCE * mean:
            below_floor = steps(0.0, loss_floor, chance_of_loss)
            above_floor = steps(loss_floor, distance, chance_of_loss, error=drop, quantile_error=distance)
            return [below_floor, above_floor, *pieces]
        first_number -= 1
        pieces.insert(0, panels_of_window(first_number))


def _lattice_cells(effort: Effort, top_in_sds: float) -> int:
    """Return the number of cells for a lattice on a window whose top is so many sds above its start."""
    if effort == Effort.FINEST:
        # Cells of a quarter of the tolerance for amounts, within a few seconds and about a gigabyte.
        return int(np.clip(4e4 * top_in_sds, 12 * _LATTICE_CELLS, 40 * _LATTICE_CELLS))
    if effort == Effort.FINE:
        return 6 * _LATTICE_CELLS
    return _LATTICE_CELLS


def _up_to_the_far_tail(pieces: list[Panels], *, strict: bool) -> list[Panels]:
    """Return the ladder up to where it loses relative accuracy, and the far tail should take over.

    If `strict`, it ends before the first panel that is not accurate. Otherwise it ends with the last that is.
    """
    panels = join(pieces)
    survival = panels.survival_at_left
    handover_error = _STRICT_HANDOVER_ERROR if strict else _HANDOVER_ERROR
    accurate = (panels.error < handover_error * survival) & (survival > _LAST_TAIL_PROBABILITY)
    # Tilting cannot help in the bulk of the loss, so that counts as accurate whatever its error.
    accurate |= survival > min(0.01, survival[0] / 4)
    if strict:
        accurate = np.minimum.accumulate(accurate)

    panels_to_take = np.flatnonzero(accurate).max(initial=1) + 1
    result = []
    for piece in pieces:
        if panels_to_take > 0:
            result.append(piece.part(slice(panels_to_take)))
        panels_to_take -= len(piece.left)
    return result
