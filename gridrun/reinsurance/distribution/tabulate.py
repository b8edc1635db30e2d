"""Tables of loss distributions, at rising levels of effort."""

import math
from collections import defaultdict
from collections.abc import Sequence
from enum import IntEnum
from functools import partial

import numpy as np

from gridrun.reinsurance.distribution import spectral
from gridrun.reinsurance.distribution.cache import TableCache
from gridrun.reinsurance.distribution.listing import list_sums
from gridrun.reinsurance.distribution.panels import Panels, join, steps
from gridrun.reinsurance.distribution.segment import segment
from gridrun.reinsurance.distribution.table import Table
from gridrun.reinsurance.distribution.tail import NEGLIGIBLE, far_tail
from gridrun.reinsurance.distribution.transform import floor, limited_square
from gridrun.reinsurance.distribution.window import DAMPING, Window
from gridrun.reinsurance.loss import Loss, Losses
from gridrun.reinsurance.severity import Severity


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
_TAIL_FROM = 2e-5
_LATTICE_CELLS = 2**16
_BUILT = TableCache(most_panels=2_500_000)


def tabulate(losses: Sequence[Loss], effort: Effort) -> Table:
    """One table with a row for each loss."""
    if effort >= Effort.LADDER:
        return Table.stack(
            [_BUILT.get((loss, effort), partial(_ladder_table, loss, effort)) for loss in losses]
        )
    by_severity: dict[Severity, list[int]] = defaultdict(list)
    for row, loss in enumerate(losses):
        by_severity[loss.severity].append(row)
    tables, order = [], []
    for rows in by_severity.values():
        batch = Losses.of([losses[row] for row in rows])
        start = floor(batch)
        spread = _spread(batch, *_REACH[effort])
        # Undamping magnifies rounding beyond the mean, so the window is long against that part.
        length = np.maximum(2 * (batch.mean + spread - start), 3.2 * spread)
        # Periods lie on a ladder, so that losses of similar size share the claim transform.
        stretch = 2 ** (np.ceil(2 * np.log2(length / batch.severity.mean)) / 2)
        # A loss with real weight near zero is rough there, and needs more terms.
        near_zero = batch.log_transform(-0.5)[:, 0] > -12
        for chosen, terms in ((near_zero, 1024), (~near_zero, 256)):
            if chosen.any():
                tables.append(_one_window(batch[chosen], start[chosen], stretch[chosen], terms * 4**effort))
                order += np.array(rows)[chosen].tolist()
    return Table.stack(tables, None if order == sorted(order) else np.argsort(order))


def _spread(losses: Losses, chance: float, score: float) -> np.ndarray:
    """Roughly how far above its mean the loss goes with the given chance."""
    large_claim = losses.severity.isf(np.minimum(chance / losses.claims, 0.3 * losses.severity.sf(0.0)))
    large_claim = np.maximum(large_claim, 1e-6 * losses.severity.mean)
    variance = losses.claims * limited_square(losses.severity, large_claim) + losses.mixing * losses.mean**2
    large_year = losses.mixing * losses.mean * score**2 / 3
    return np.hypot(score * np.sqrt(variance) + large_year, large_claim)


def _one_window(losses: Losses, start: np.ndarray, stretch: np.ndarray, terms: int) -> Table:
    unit = losses.severity.mean
    window = Window(start, unit, 0, unit / 2, 0.625 * unit)
    panels, area, _ = spectral.invert(losses, window, terms, max(1024, 2 * terms), stretch)
    # The integral is inverted by itself, so its error is local and no rough place spoils the rest.
    area_error = panels.error * (unit * stretch / DAMPING) + panels.wobble
    lead = steps(0.0, start, losses.chance_of_loss, slack=panels.slack[:, :1])
    zero = np.zeros_like(start)
    return Table.of(
        losses, join([lead, panels]), np.hstack([zero, area]), np.hstack([zero, area_error]), _scale(losses)
    )


def _scale(losses: Losses) -> np.ndarray:
    """What errors in money are measured against: the standard deviation, if there is one."""
    sd = losses.sd
    return sd if np.isfinite(sd).all() else _spread(losses, 0.01, 1)


def _ladder_table(loss: Loss, effort: Effort) -> Table:
    losses = Losses.of([loss])
    if effort == Effort.LADDER and (staircase := list_sums(loss)):
        return Table.summed(losses, staircase, _scale(losses), complete=False)
    panels = _ladder(loss, effort)
    if effort >= Effort.TAIL:
        panels = _while_sharp(panels, strictly=effort == Effort.TAIL and not loss.severity.observed)
        panels = join([panels, *far_tail(losses, floor(losses), panels, _LATTICE_CELLS)])
    complete = effort >= Effort.TAIL and panels.survival[:, -1].sum() < NEGLIGIBLE
    return Table.summed(losses, panels, _scale(losses), complete)


def _while_sharp(panels: Panels, *, strictly: bool) -> Panels:
    """The panels up to where they lose relative accuracy, and tilted windows should take over."""
    survival = panels.survival[0]
    sharp = (panels.error < (3e-10 if strictly else 1e-7) * survival) & (survival > _TAIL_FROM)
    sharp |= survival > min(0.01, survival[0] / 4)
    if strictly:
        sharp = np.minimum.accumulate(sharp)
    return panels.part(slice(np.flatnonzero(sharp).max(initial=1) + 1))


def _lattice_cells(effort: Effort, deviations: float) -> int:
    """For a window whose top is this many standard deviations from its start."""
    if effort == Effort.FINEST:
        return int(np.clip(4e4 * deviations, 12 * _LATTICE_CELLS, 40 * _LATTICE_CELLS))
    return _LATTICE_CELLS * (6 if effort == Effort.FINE else 1)


def _ladder(loss: Loss, effort: Effort) -> Panels:
    losses = Losses.of([loss])
    start, scale = floor(losses), float(_scale(losses)[0, 0])
    origin, mean, chance = (float(column[0, 0]) for column in (start, losses.mean, losses.chance_of_loss))
    unit = math.e * loss.severity.mean  # irrational, so that no joint falls on an atom

    def rung(number: int) -> Panels:
        low, high = unit * 3.0**number, unit * 3.0 ** (number + 1)
        return segment(
            losses, Window(start, high / 0.3, low, high, 1.5 * high), _lattice_cells(effort, high / scale)
        )

    first = math.floor(math.log(max(mean - origin, loss.severity.mean / 3) / unit, 3))
    pieces = [rung(first)]
    while pieces[-1].survival[:, -1].sum() > min(_TAIL_FROM, chance / 10):
        pieces.append(rung(first + len(pieces)))
    while True:
        low = float(pieces[0].left[0])
        fallen = abs(chance - pieces[0].survival[0, 0])
        if low < loss.severity.smallest:
            return join([steps(0.0, low, chance), *pieces])
        if fallen < 1e-13 * chance or low - origin < 1e-16 * mean:
            lead = [steps(0.0, origin, chance), steps(origin, low - origin, chance, fallen, low - origin)]
            return join([*lead, *pieces])
        first -= 1
        pieces.insert(0, rung(first))
