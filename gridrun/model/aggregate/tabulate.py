"""Tables of loss distributions, at rising levels of effort."""

import math
from collections import defaultdict
from collections.abc import Sequence
from enum import IntEnum
from functools import partial

import numpy as np

from gridrun.model.aggregate import spectral
from gridrun.model.aggregate.cache import TableCache
from gridrun.model.aggregate.listing import list_sums
from gridrun.model.aggregate.panels import Panels, join, steps
from gridrun.model.aggregate.segment import segment
from gridrun.model.aggregate.table import LossTable
from gridrun.model.aggregate.tail import NEGLIGIBLE, far_tail
from gridrun.model.aggregate.transform import floor, limited_square
from gridrun.model.aggregate.window import DAMPING, Window
from gridrun.model.portfolio import Portfolio, Portfolios
from gridrun.model.severity.base import Severity


class Effort(IntEnum):
    """A table depends on the loss and the effort alone, never on what is asked of it."""

    CENTRE = 0  # one window over the bulk; many losses at once
    WIDE = 1  # one longer window with more terms
    LADDER = 2  # windows that triple in length, from next to zero to past the 1e-5 quantile
    TAIL = 3  # the ladder, and the far tail
    FINE = 4  # the same with a finer lattice, for severities with atoms or kinks
    FINEST = 5  # finer still where the loss is many deviations out


# For one window: the tail probability that it reaches, and its normal score.
_REACH = {Effort.CENTRE: (2e-3, 3.2), Effort.WIDE: (4e-5, 4.2)}
_TAIL_FROM = 2e-5  # the ladder passes the least epsilon that is tested; tilted windows go on from there
_LATTICE_CELLS = 2**16  # meets the tolerance for observed claims in a window of a few deviations
_BUILT = TableCache(most_panels=2_500_000)  # about 250 MB
_USED = 0.3  # the share of a rung's period that is read: undamping then magnifies rounding 8,000 times
_LARGEST_CLAIM = 1.5  # times a rung's top; the filter's kernel dies out well within that distance
_ROUGH_AT_ZERO = -12  # log E 2^-N: above this, years of few claims leave a mark on the window
# Relative errors of S up to which the ladder is kept, where a tilted window would do better, and where not.
_SHARP, _SHARP_ENOUGH = 3e-10, 1e-7
_UNMOVED = 1e-13  # a relative fall of S from zero that is rounding error
_AT_THE_FLOOR = 1e-16  # a distance from the floor that is lost in rounding beside the mean


def tabulate(portfolios: Sequence[Portfolio], effort: Effort) -> LossTable:
    """One table with a row for each loss."""
    if effort >= Effort.LADDER:
        return LossTable.stack(
            [
                _BUILT.get((portfolio, effort), partial(_ladder_table, portfolio, effort))
                for portfolio in portfolios
            ]
        )
    by_severity: dict[Severity, list[int]] = defaultdict(list)
    for row, portfolio in enumerate(portfolios):
        by_severity[portfolio.severity].append(row)
    tables, order = [], []
    for rows in by_severity.values():
        batch = Portfolios.of([portfolios[row] for row in rows])
        start = floor(batch)
        spread = _spread(batch, *_REACH[effort])
        # Undamping magnifies rounding beyond the mean, so the window is long against that part.
        length = np.maximum(2 * (batch.mean + spread - start), 3.2 * spread)
        # Periods lie on a ladder, so that losses of similar size share the claim transform.
        stretch = 2 ** (np.ceil(2 * np.log2(length / batch.severity.mean)) / 2)
        # A loss with real weight near zero is rough there, and needs more terms.
        near_zero = batch.frequency.log_transform(-0.5)[:, 0] > _ROUGH_AT_ZERO
        for chosen, terms in ((near_zero, 1024), (~near_zero, 256)):
            if chosen.any():
                tables.append(_one_window(batch[chosen], start[chosen], stretch[chosen], terms * 4**effort))
                order += np.array(rows)[chosen].tolist()
    return LossTable.stack(tables, None if order == sorted(order) else np.argsort(order))


def _spread(portfolios: Portfolios, chance: float, score: float) -> np.ndarray:
    """Roughly how far above its mean the loss goes with the given chance."""
    # The claim that comes with that chance; if claims are rarer still, a fairly large one; and never zero.
    large_claim = portfolios.severity.isf(
        np.minimum(chance / portfolios.frequency.mean, 0.3 * portfolios.severity.sf(0.0))
    )
    large_claim = np.maximum(large_claim, 1e-6 * portfolios.severity.mean)
    variance = (
        portfolios.frequency.mean * limited_square(portfolios.severity, large_claim)
        + portfolios.frequency.mixing * portfolios.mean**2
    )
    large_year = portfolios.frequency.mixing * portfolios.mean * score**2 / 3
    return np.hypot(score * np.sqrt(variance) + large_year, large_claim)


def _one_window(portfolios: Portfolios, start: np.ndarray, stretch: np.ndarray, terms: int) -> LossTable:
    unit = portfolios.severity.mean
    # Half the period is read, and claims count up to a quarter beyond that, past the filter's kernel.
    window = Window(start, unit, 0, unit / 2, 0.625 * unit)
    panels, limited_mean, _ = spectral.invert(portfolios, window, terms, max(1024, 2 * terms), stretch)
    # The integral is inverted by itself, so its error is local and no rough place spoils the rest.
    limited_mean_error = panels.error * (unit * stretch / DAMPING) + panels.local_error
    lead = steps(0.0, start, portfolios.chance_of_loss, quantile_error=panels.quantile_error[:, :1])
    zero = np.zeros_like(start)
    return LossTable.of(
        portfolios,
        join([lead, panels]),
        np.hstack([zero, limited_mean]),
        np.hstack([zero, limited_mean_error]),
        _scale(portfolios),
    )


def _scale(portfolios: Portfolios) -> np.ndarray:
    """What errors in money are measured against: the standard deviation, if there is one."""
    sd = portfolios.sd
    return sd if np.isfinite(sd).all() else _spread(portfolios, 0.01, 1)


def _ladder_table(portfolio: Portfolio, effort: Effort) -> LossTable:
    portfolios = Portfolios.of([portfolio])
    if effort == Effort.LADDER and (staircase := list_sums(portfolio)):
        return LossTable.summed(portfolios, staircase, _scale(portfolios), complete=False)
    panels = _ladder(portfolio, effort)
    if effort >= Effort.TAIL:
        panels = _while_sharp(panels, strictly=effort == Effort.TAIL and not portfolio.severity.observed)
        panels = join([panels, *far_tail(portfolios, floor(portfolios), panels, _LATTICE_CELLS)])
    complete = effort >= Effort.TAIL and panels.survival[:, -1].sum() < NEGLIGIBLE
    return LossTable.summed(portfolios, panels, _scale(portfolios), complete)


def _while_sharp(panels: Panels, *, strictly: bool) -> Panels:
    """The panels up to where they lose relative accuracy, and tilted windows should take over."""
    survival = panels.survival[0]
    sharp = (panels.error < (_SHARP if strictly else _SHARP_ENOUGH) * survival) & (survival > _TAIL_FROM)
    # Tilting cannot help in the bulk, so that is kept whatever its error.
    sharp |= survival > min(0.01, survival[0] / 4)
    if strictly:
        sharp = np.minimum.accumulate(sharp)
    return panels.part(slice(np.flatnonzero(sharp).max(initial=1) + 1))


def _lattice_cells(effort: Effort, deviations: float) -> int:
    """For a window whose top is this many standard deviations from its start."""
    if effort == Effort.FINEST:
        # Cells of a quarter of the tolerance for amounts, within a few seconds and about a gigabyte.
        return int(np.clip(4e4 * deviations, 12 * _LATTICE_CELLS, 40 * _LATTICE_CELLS))
    return _LATTICE_CELLS * (6 if effort == Effort.FINE else 1)


def _ladder(portfolio: Portfolio, effort: Effort) -> Panels:
    portfolios = Portfolios.of([portfolio])
    start, scale = floor(portfolios), float(_scale(portfolios)[0, 0])
    origin, mean, chance = (
        float(column[0, 0]) for column in (start, portfolios.mean, portfolios.chance_of_loss)
    )
    unit = math.e * portfolio.severity.mean  # irrational, so that no joint falls on an atom

    def rung(number: int) -> Panels:
        low, high = unit * 3.0**number, unit * 3.0 ** (number + 1)
        return segment(
            portfolios,
            Window(start, high / _USED, low, high, _LARGEST_CLAIM * high),
            _lattice_cells(effort, high / scale),
        )

    first = math.floor(math.log(max(mean - origin, portfolio.severity.mean / 3) / unit, 3))
    pieces = [rung(first)]
    while pieces[-1].survival[:, -1].sum() > min(_TAIL_FROM, chance / 10):
        pieces.append(rung(first + len(pieces)))
    while True:
        low = float(pieces[0].left[0])
        fallen = abs(chance - pieces[0].survival[0, 0])
        if low < portfolio.severity.smallest:
            return join([steps(0.0, low, chance), *pieces])
        if fallen < _UNMOVED * chance or low - origin < _AT_THE_FLOOR * mean:
            lead = [steps(0.0, origin, chance), steps(origin, low - origin, chance, fallen, low - origin)]
            return join([*lead, *pieces])
        first -= 1
        pieces.insert(0, rung(first))
