"""The gross loss of lines that include year loss tables.

One table by itself is a staircase. Otherwise its years shift the other lines' survival function, and the
shifted copies are added up on a lattice, in windows that triple in length.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from gridrun.engines.gross.cache import TableCache
from gridrun.engines.gross.effort import Effort
from gridrun.engines.gross.panels import Panels, join, largest_nearby, shift_of_quantile, steps
from gridrun.engines.gross.spread import error_scale
from gridrun.engines.gross.table import LossTable, Position
from gridrun.engines.gross.tabulate import tabulate
from gridrun.model import polynomials
from gridrun.model.lines import Lines
from gridrun.model.polynomials import ROUNDING
from gridrun.model.portfolio import Portfolios
from gridrun.model.years import Atoms, added_up

_BUILT = TableCache(most_panels=1_500_000)
_FIRST_CELLS = 2**9  # cheap to try; a window is refined from here as its error demands
_MOST_CELLS = {Effort.TAIL: 2**13, Effort.FINE: 2**17, Effort.FINEST: 2**19}  # the last: a second a window
_AIM = 2e-7  # relative, of S: under the error at which a cell on observed claims is refined
_REMOTE = 1e-5  # past this chance no quantile is tested, and windows stay as coarse as at first effort
_FIRST_WINDOW = 3.0**-6  # of the sd: its cells are then far shorter than any amount's tolerance
_A_MERE_SHIFT = 3000  # this many times their largest year out, the tables shift S by their mean, to 1e-7


def table_with_years(lines: Lines, effort: Effort) -> LossTable:
    """The shifted copies need the other lines' whole tail, so there is no lesser effort than that."""
    effort = max(effort, Effort.TAIL)
    return _BUILT.get((lines, effort), partial(_table, lines, effort))


def _table(lines: Lines, effort: Effort) -> LossTable:
    outline = Portfolios.of([lines.outline])
    years = [table.by_year(table.totals) for table in lines.tables]
    variance, third = (
        sum(float(each.chances @ (each.amounts - each.chances @ each.amounts) ** order) for each in years)
        for order in (2, 3)
    )
    years = [together] if (together := added_up(years)) else years
    if lines.pooled is None:
        scale = math.sqrt(variance) or float(outline.mean.item())
        panels = _staircase(years.pop())
        base, complete = LossTable.summed(outline, panels, np.array([[scale]]), complete=True), True
    else:
        compound, base = Portfolios.of([lines.pooled]), tabulate([lines.pooled], effort)
        scale = math.hypot(math.sqrt(variance), error_scale(compound).item())
        variance, third = (
            variance + compound.sd.item() ** 2,
            third + (compound.skewness * compound.sd**3).item(),
        )
        complete = bool(base.quantile_error[base.end[0]] < math.inf)
    if years:
        panels = _Sum(base, years).panels(scale, effort)
    return replace(
        LossTable.summed(outline, panels, np.array([[scale]]), complete),
        sd=np.sqrt([variance]),
        skewness=np.array([third / variance**1.5 if variance else math.nan]),
        mixing=np.array([math.nan]),  # a year table does not grow with the portfolio, as the theory assumes
    )


def _staircase(atoms: Atoms) -> Panels:
    amounts, reached = atoms.in_order()
    left = np.append(0, amounts)
    return steps(left, np.diff(left, append=amounts[-1]), reached).part(slice(int(amounts[0] == 0), None))


class _Sum:
    """The loss of a table of one row, plus independent yearly amounts."""

    def __init__(self, base: LossTable, years: list[Atoms]) -> None:
        self.base, self.years, self.count = base, years, int(base.end[0])
        self.reach = sum(float(each.amounts.max()) for each in years)
        # Up to the floor the base's loss is certain to be passed.
        self.floor = float(base.width[0]) if base.survival[0, 0] >= 1 - ROUNDING and not base.drop[0] else 0.0
        parts = base.width * polynomials.averaged(base.survival).sum(axis=0)
        self._beyond = np.cumsum(parts[::-1])[::-1]  # from the far end, to keep the tail's relative accuracy
        self._limited_mean_error = np.maximum.accumulate(base.limited_mean_error[: self.count])

    def panels(self, scale: float, effort: Effort) -> Panels:
        no_loss = (1 - self.base.survival[0, 0]) * math.prod(
            each.chances[each.amounts == 0].sum() for each in self.years
        )
        pieces = [steps(0.0, self.floor, 1 - no_loss)]
        end = float(self.base.left[self.count]) - self.floor + self.reach
        low, high = 0.0, _FIRST_WINDOW * scale
        while low < min(end, _A_MERE_SHIFT * self.reach):
            most = _MOST_CELLS[effort if pieces[-1].survival[0, -1] > _REMOTE else Effort.TAIL]
            pieces.append(self._window(low, high, most))
            low, high = high, 3 * high
        if low < end:
            pieces.append(self._shifted(self.floor + low, pieces[-1]))
        return join(pieces)

    def _shifted(self, start: float, before: Panels) -> Panels:
        base, shift = self.base, sum(float(each.chances @ each.amounts) for each in self.years)
        fields = base.left + shift, base.width, base.survival, base.error, base.quantile_error
        own = Panels(*fields, base.local_error).part(slice(self.count))
        own = own.between(start, own.end)
        spread = self.reach / own.left * self.reach
        return own._replace(
            error=own.error + 10 * spread / own.left * np.abs(own.survival[0]),
            quantile_error=own.quantile_error + 10 * spread,
            local_error=own.local_error + before.local_error[-1],
        )

    def _window(self, low: float, high: float, most_cells: int) -> Panels:
        """From `low` to `high` above the floor. The error is read off a lattice twice as coarse."""
        cells, most_shift = _FIRST_CELLS, len(self.years) + 2  # sharing moves each amount by less than a cell
        while True:
            width = (high - low) / cells
            before = 2 * math.ceil(min(low, self.reach) / width / 2) + 4 * most_shift
            start, count = self.floor + low - before * width, before + cells + 8
            survival = self._averages(start, width, count)
            coarse = self._averages(start, 2 * width, count // 2)
            kept = slice(before, before + cells)
            change = np.repeat((survival[::2] + survival[1::2]) / 2 - coarse, 2)
            falls = -np.diff(survival, prepend=survival[0], append=survival[-1])
            bend = largest_nearby(np.abs(np.diff(falls)), 2)[kept]
            noise = 8 * ROUNDING * survival[before - 2 * most_shift] * (1 + (self.floor + high) / width)
            pointwise = largest_nearby(np.abs(change), 2)[kept] / 2 + bend / 8
            if cells >= most_cells or (pointwise <= _AIM * survival[kept] + noise).all():
                break
            cells *= 4
        # The gentler of the two slopes does not straddle an atom.
        slope = np.maximum(np.minimum(falls[:-1], falls[1:]), 0)[kept]
        slope = np.where(bend < slope / 8, (falls[:-1] + falls[1:])[kept] / 2, slope)
        local_error = (largest_nearby(np.abs(np.cumsum(change[kept])), 2) / 2 + bend / 4) * width
        inherited, moved, in_limited_mean = (each[kept] for each in self._inherited(start, width, count))
        error = inherited + 8 * ROUNDING * survival[before - 2 * most_shift]
        error[[0, -1]] += (
            bend[[0, -1]] / 8
        )  # what two lattices differ by at their joint stays in the integral
        quantile_error = (
            np.minimum(shift_of_quantile(pointwise + noise, width, slope), most_shift * width) + moved
        )
        left = self.floor + low + width * np.arange(cells)
        coefficients = np.stack([survival[kept] + slope / 2, -slope])
        return Panels(
            left, np.full(cells, width), coefficients, error, quantile_error, local_error + in_limited_mean
        )

    def _averages(self, start: float, width: float, count: int) -> np.ndarray:
        """The mean of S over each cell. It is right once the years can no longer reach back past `start`."""
        edges = start + width * np.arange(count + 1)
        place = self._places(edges)
        base = self.base
        beyond = self._beyond[place.panel] - base.integral_within(polynomials.averaged(base.survival), place)
        survival = np.clip(-np.diff(beyond - np.minimum(edges, 0)) / width, 0, 1)
        for years in self.years:
            masses = _masses(years, width, count)
            survival = np.cumsum(masses[:0:-1])[::-1] + _convolved(masses[:-1], survival)
        return np.clip(survival, 0, 1)

    def _inherited(self, start: float, width: float, count: int) -> list[np.ndarray]:
        """From the base: the errors of S, of a quantile and of the limited mean."""
        base, edges = self.base, start + width * np.arange(count + 1)
        panel = np.minimum(self._places(edges).panel, self.count - 1)
        chance = np.abs(np.diff(base.survival[0, : self.count + 1]))
        # Summed over the panels that start in a cell or hold it, so that no narrow one is missed.
        sums = [
            np.abs(np.diff(np.interp(edges, base.left[: self.count + 1], np.append(0, np.cumsum(each)))))
            for each in (
                (base.error * base.width)[: self.count] / width,
                np.minimum(base.quantile_error[: self.count], edges[-1]) * chance,
                chance,
            )
        ]
        sums[0] += base.survival[0, self.count] * (edges[1:] > base.left[self.count])
        for years in self.years:
            masses = _masses(years, width, count)[:-1]
            sums = [np.abs(_convolved(masses, each)) for each in sums]
        error, moved, chance = (largest_nearby(each) for each in sums)
        return [error, moved / np.maximum(chance, 1e3 * ROUNDING), self._limited_mean_error[panel[1:]]]

    def _places(self, x: np.ndarray) -> Position:
        panel, u = self.base.locate(np.zeros((), np.intp), np.maximum(x, 0))
        return Position(np.minimum(panel, self.count), u)


def _masses(years: Atoms, width: float, count: int) -> np.ndarray:
    """Each amount shared between its two neighbours on the lattice. The last point has all beyond."""
    position = np.minimum(years.amounts / width, count)
    below = np.minimum(position.astype(np.intp), count - 1)
    upper = years.chances * (position - below)
    return np.bincount(below, years.chances - upper, count + 1) + np.bincount(below + 1, upper, count + 1)


def _convolved(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    from scipy import fft  # slow to import, and most losses never need it

    size = fft.next_fast_len(len(first) + len(second), real=True)
    return fft.irfft(fft.rfft(first, size) * fft.rfft(second, size), size)[: len(second)]
