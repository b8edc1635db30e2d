"""The table of one loss from a ladder of windows, each three times the last."""

import math
from functools import partial

import numpy as np

from gridrun.engines.gross.cache import PanelCache, TableCache
from gridrun.engines.gross.effort import Effort
from gridrun.engines.gross.focus import sharpened, stretch_of
from gridrun.engines.gross.listing import list_sums
from gridrun.engines.gross.panels import Panels, chain, join, steps
from gridrun.engines.gross.segment import segment
from gridrun.engines.gross.spread import error_scale, floor
from gridrun.engines.gross.table import LossTable
from gridrun.engines.gross.tail import NEGLIGIBLE, far_tail
from gridrun.engines.gross.window import Window
from gridrun.model.portfolio import Portfolio, Portfolios

_TAIL_FROM = 2e-5  # the ladder passes the least epsilon that is tested; tilted windows go on from there
_LATTICE_CELLS = 2**16  # in the far tail it places the top of a layer within the tolerance
_COARSE_CELLS = 2**12  # enough to find where observed claims need a finer lattice
_TABLES = TableCache(most_panels=500_000)  # up to 50 MB
_PIECES = PanelCache(most_panels=200_000)
_USED = 0.3  # the share of a rung's period that is read: undamping then magnifies rounding 8,000 times
_LARGEST_CLAIM = 1.5  # times a rung's top; the filter's kernel dies out well within that distance
# Relative errors of S up to which the ladder is kept, where a tilted window would do better, and where not.
_SHARP, _SHARP_ENOUGH = 3e-10, 1e-7
_UNMOVED = 1e-13  # a relative fall of S from zero that is rounding error
_AT_THE_FLOOR = 1e-16  # a distance from the floor that is lost in rounding beside the mean


def ladder_table(portfolio: Portfolio, effort: Effort, focus: float | None) -> LossTable:
    focus = focus if effort.has_focus and portfolio.severity.observed else None
    return _TABLES.get((portfolio, effort, focus), partial(_table, portfolio, effort, focus))


def focus_of(portfolio: Portfolio, epsilon: np.ndarray) -> np.ndarray:
    """For observed claims, the focus that serves the quantile at each tail probability."""
    origin = float(floor(Portfolios.of([portfolio]))[0, 0])
    return stretch_of(join(_rungs(portfolio, Effort.LADDER)), origin, epsilon)


def _rungs(portfolio: Portfolio, effort: Effort) -> list[Panels]:
    return _PIECES.get((portfolio, effort), partial(_ladder, portfolio, effort))


def _table(portfolio: Portfolio, effort: Effort, focus: float | None) -> LossTable:
    portfolios = Portfolios.of([portfolio])
    if effort < Effort.TAIL and (staircase := list_sums(portfolio)):
        return LossTable.summed(portfolios, staircase, error_scale(portfolios), complete=False)
    # Observed claims have one coarse ladder and one far tail, which all efforts share.
    observed = portfolio.severity.observed
    base = Effort.LADDER if observed or effort <= Effort.TAIL else effort
    pieces, tail = _rungs(portfolio, base), []
    if effort >= Effort.TAIL:
        pieces = _while_sharp(pieces, strictly=effort == Effort.TAIL and not observed)
        build = partial(far_tail, portfolios, floor(portfolios), pieces[-1], _LATTICE_CELLS)
        tail = _PIECES.get((portfolio, base, "tail"), build)
    if observed and effort.has_focus:
        pieces = sharpened(portfolios, floor(portfolios), pieces, effort, focus)
    panels = chain([*pieces, *tail]) if observed else join([*pieces, *tail])
    complete = effort >= Effort.TAIL and panels.survival[:, -1].sum() < NEGLIGIBLE
    return LossTable.summed(portfolios, panels, error_scale(portfolios), complete)


def _while_sharp(pieces: list[Panels], *, strictly: bool) -> list[Panels]:
    """The panels up to where they lose relative accuracy, and tilted windows should take over."""
    panels = join(pieces)
    survival = panels.survival[0]
    sharp = (panels.error < (_SHARP if strictly else _SHARP_ENOUGH) * survival) & (survival > _TAIL_FROM)
    # Tilting cannot help in the bulk, so that is kept whatever its error.
    sharp |= survival > min(0.01, survival[0] / 4)
    if strictly:
        sharp = np.minimum.accumulate(sharp)
    ends = np.cumsum([0, *(len(piece.left) for piece in pieces)])
    left_over = np.flatnonzero(sharp).max(initial=1) + 1 - ends
    return [piece.part(slice(count)) for piece, count in zip(pieces, left_over, strict=False) if count > 0]


def _lattice_cells(effort: Effort, deviations: float) -> int:
    """For a window whose top is this many standard deviations from its start."""
    if effort == Effort.FINEST:
        # Cells of a quarter of the tolerance for amounts, within a few seconds and about a gigabyte.
        return int(np.clip(4e4 * deviations, 12 * _LATTICE_CELLS, 40 * _LATTICE_CELLS))
    return _LATTICE_CELLS * (6 if effort == Effort.FINE else 1)


def _ladder(portfolio: Portfolio, effort: Effort) -> list[Panels]:
    portfolios = Portfolios.of([portfolio])
    start, scale = floor(portfolios), float(error_scale(portfolios)[0, 0])
    origin, mean, chance = (
        float(column[0, 0]) for column in (start, portfolios.mean, portfolios.chance_of_loss)
    )
    unit = math.e * portfolio.severity.mean  # irrational, so that no joint falls on an atom

    def rung(number: int) -> Panels:
        low, high = unit * 3.0**number, unit * 3.0 ** (number + 1)
        return segment(
            portfolios,
            Window(start, high / _USED, low, high, _LARGEST_CLAIM * high),
            _COARSE_CELLS if portfolio.severity.observed else _lattice_cells(effort, high / scale),
        )

    first = math.floor(math.log(max(mean - origin, portfolio.severity.mean / 3) / unit, 3))
    pieces = [rung(first)]
    while pieces[-1].survival[:, -1].sum() > min(_TAIL_FROM, chance / 10):
        pieces.append(rung(first + len(pieces)))
    while True:
        low = float(pieces[0].left[0])
        fallen = abs(chance - pieces[0].survival[0, 0])
        if low < portfolio.severity.smallest:
            return [steps(0.0, low, chance), *pieces]
        if fallen < _UNMOVED * chance or low - origin < _AT_THE_FLOOR * mean:
            lead = [steps(0.0, origin, chance), steps(origin, low - origin, chance, fallen, low - origin)]
            return [*lead, *pieces]
        first -= 1
        pieces.insert(0, rung(first))
