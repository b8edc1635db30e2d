"""The survival function of a tabulated loss B plus the independent yearly totals A of year tables.

Each year shifts the survival function of B by its total:

    P(B + A > x) = sum over the years of P(A = a) P(B > x - a).

The shifted copies are added up on a lattice, in windows that triple in length. See "A year table" in the
manual's Method.
"""

import math
from typing import NamedTuple

import numpy as np

from gridrun.engines.gross.effort import Effort
from gridrun.engines.gross.panels import Panels, join, largest_nearby, shift_of_quantile, steps
from gridrun.engines.gross.table import LossTable, Position
from gridrun.model import polynomials
from gridrun.model.polynomials import ROUNDING
from gridrun.model.years import Atoms

_FIRST_WINDOW = 3.0**-6  # of the sd; its cells are then far shorter than the tolerance of any amount
_FIRST_CELLS = 2**9  # these are cheap to try, and a window is refined from them as its error demands
_MOST_CELLS = {Effort.TAIL: 2**13, Effort.FINE: 2**17, Effort.FINEST: 2**19}  # the last: a second a window
_SPARE_CELLS = 8  # past a window's end, for the differences there
_TARGET = 2e-7  # for the relative error of S; it is under the error at which observed claims are refined
_LAST_REFINED_LEVEL = 1e-5  # past it no quantile is tested, so windows stay as coarse as at the first effort
_ROUNDINGS = 8  # in a convolution, of the largest value that enters it
_MERE_SHIFT_FROM = 3000  # times the largest total; from there the years shift S by their mean, to 1e-7


class _Lattice(NamedTuple):
    start: float
    width: float
    cells: int

    @property
    def points(self) -> np.ndarray:
        return self.start + self.width * np.arange(self.cells + 1)


class _Trial(NamedTuple):
    """A trial holds what one lattice gives on a window. Its arrays are for the window's own cells."""

    lattice: _Lattice  # it starts earlier than the window, and ends a little later
    used: slice  # its cells that are the window's own
    survival: np.ndarray  # the mean of S over each cell
    fall_before: np.ndarray  # of that mean, from the cell before
    fall_after: np.ndarray  # to the cell after
    curvature: np.ndarray  # the largest second difference nearby
    change: np.ndarray  # from a lattice twice as coarse
    lattice_error: np.ndarray  # of S at any point of the cell
    rounding_error: float  # of S
    noise: float  # that, and the error from the rounding of the lattice's points


class Convolution:
    """A convolution adds independent yearly totals to the `base`, which is a table of one loss."""

    def __init__(self, base: LossTable, yearly_totals: list[Atoms]) -> None:
        self.base, self.yearly_totals = base, yearly_totals
        self.panel_count = int(base.end[0])  # of the base
        self.largest_total = sum(float(totals.amounts.max()) for totals in yearly_totals)
        # In cells. Putting a year table on the lattice moves each of its totals by less than one.
        self.greatest_shift = len(yearly_totals) + 2
        # If the base's S is 1 all over its first panel, then so is that of the sum.
        starts_at_one = base.survival[0, 0] >= 1 - ROUNDING and base.drop[0] == 0
        self.floor = float(base.width[0]) if starts_at_one else 0.0
        # The integral of S from each panel on. Summed from the far end, it keeps its relative accuracy.
        integrals = base.width * polynomials.averaged(base.survival).sum(axis=0)
        self._integral_beyond = np.cumsum(integrals[::-1])[::-1]
        self._limited_mean_error = np.maximum.accumulate(base.limited_mean_error[: self.panel_count])

    def panels(self, scale: float, effort: Effort) -> Panels:
        """Return the panels of the sum, from zero to the base's end. `scale` is about the sum's sd."""
        no_loss_in_years = math.prod(each.chances[each.amounts == 0].sum() for each in self.yearly_totals)
        chance_of_no_loss = (1 - self.base.survival[0, 0]) * no_loss_in_years
        pieces = [steps(0.0, self.floor, 1 - chance_of_no_loss)]

        # These three are measured from the floor.
        end = float(self.base.left[self.panel_count]) - self.floor + self.largest_total
        low, high = 0.0, _FIRST_WINDOW * scale
        while low < min(end, _MERE_SHIFT_FROM * self.largest_total):
            refined = pieces[-1].survival_at_left[-1] > _LAST_REFINED_LEVEL
            pieces.append(self._window(low, high, _MOST_CELLS[effort if refined else Effort.TAIL]))
            low, high = high, 3 * high
        if low < end:
            pieces.append(self._shifted_base(self.floor + low, pieces[-1]))
        return join(pieces)

    def _window(self, low: float, high: float, most_cells: int) -> Panels:
        """Return the panels from `low` to `high` above the floor on the first lattice that is fine enough."""
        cells = _FIRST_CELLS
        while True:
            trial = self._trial(low, high, cells)
            if cells >= most_cells or (trial.lattice_error <= _TARGET * trial.survival + trial.noise).all():
                return self._straight_panels(trial, self.floor + low)
            cells *= 4

    def _trial(self, low: float, high: float, cells: int) -> _Trial:
        """Return S on a window of so many cells. Its error is estimated from a lattice twice as coarse."""
        width = (high - low) / cells
        # The lattice starts early by as much as the years can shift, and by an even number of cells.
        lead = 2 * math.ceil(min(low, self.largest_total) / width / 2) + 4 * self.greatest_shift
        lattice = _Lattice(self.floor + low - lead * width, width, lead + cells + _SPARE_CELLS)
        used = slice(lead, lead + cells)
        survival = self._cell_means(lattice)
        coarse = self._cell_means(_Lattice(lattice.start, 2 * width, lattice.cells // 2))

        change = np.repeat((survival[::2] + survival[1::2]) / 2 - coarse, 2)
        falls = -np.diff(survival, prepend=survival[0], append=survival[-1])
        curvature = largest_nearby(np.abs(np.diff(falls)), 2)[used]
        rounding_error = _ROUNDINGS * ROUNDING * survival[lead - 2 * self.greatest_shift]
        return _Trial(
            lattice=lattice,
            used=used,
            survival=survival[used],
            fall_before=falls[:-1][used],
            fall_after=falls[1:][used],
            curvature=curvature,
            change=change[used],
            lattice_error=largest_nearby(np.abs(change), 2)[used] / 2 + curvature / 8,
            rounding_error=rounding_error,
            noise=rounding_error * (1 + (self.floor + high) / width),
        )

    def _cell_means(self, lattice: _Lattice) -> np.ndarray:
        """Return the mean of the sum's S over each cell of the lattice.

        For the base that is a difference of its integral, over the width. Each year table, with the mass
        m_i on point i, then turns the means S_j into

            sum over i <= j of m_i S_(j - i)  +  sum over i > j of m_i.

        The second sum takes S as 1 before the lattice starts. So the means are right only where the years
        cannot reach back past that start, or if the start is below the floor.
        """
        base, points = self.base, lattice.points
        position = self._positions_in_base(points)
        within_panel = base.integral_within(polynomials.averaged(base.survival), position)
        integral_beyond = self._integral_beyond[position.panel] - within_panel
        integral_beyond -= np.minimum(points, 0)  # below zero S is 1
        survival = np.clip(-np.diff(integral_beyond) / lattice.width, 0, 1)
        for totals in self.yearly_totals:
            mass = _masses(totals, lattice)
            survival = np.cumsum(mass[:0:-1])[::-1] + _convolved(mass[:-1], survival)
        return np.clip(survival, 0, 1)

    def _straight_panels(self, trial: _Trial, start: float) -> Panels:
        """Return a straight panel for each cell of the window, which begins at the loss `start`."""
        width, cells, curvature = trial.lattice.width, len(trial.survival), trial.curvature
        # The gentler of the two falls does not straddle an atom. Where S is smooth, their mean is better.
        gentler = np.maximum(np.minimum(trial.fall_before, trial.fall_after), 0)
        drop = np.where(curvature < gentler / 8, (trial.fall_before + trial.fall_after) / 2, gentler)

        base_error, base_quantile_error, base_mean_error = (
            each[trial.used] for each in self._errors_from_base(trial.lattice)
        )
        # The lattice's own error does not add up in an integral, except where two lattices join.
        error = base_error + trial.rounding_error
        error[[0, -1]] += curvature[[0, -1]] / 8
        shift = shift_of_quantile(trial.lattice_error + trial.noise, width, drop)
        integrals_differ_by = largest_nearby(np.abs(np.cumsum(trial.change)), 2)
        return Panels(
            left=start + width * np.arange(cells),
            width=np.full(cells, width),
            survival=np.stack([trial.survival + drop / 2, -drop]),
            error=error,
            quantile_error=np.minimum(shift, self.greatest_shift * width) + base_quantile_error,
            local_error=(integrals_differ_by / 2 + curvature / 4) * width + base_mean_error,
        )

    def _errors_from_base(self, lattice: _Lattice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the errors of S, of a quantile and of a limited mean that each cell has from the base.

        The error of S is shifted and added up as S is. That of a quantile is the mean over the shifted
        copies, each weighted by its chance of a loss in the cell. That of a limited mean is the base's
        largest so far.
        """
        base, count, points = self.base, self.panel_count, lattice.points

        def by_cell(by_panel: np.ndarray) -> np.ndarray:
            """Spread each panel's amount over the cells that it meets, so that no narrow panel is missed."""
            running_sum = np.append(0, np.cumsum(by_panel))
            return np.abs(np.diff(np.interp(points, base.left[: count + 1], running_sum)))

        chance_of_panel = np.abs(np.diff(base.survival[0, : count + 1]))
        chance = by_cell(chance_of_panel)
        weighted_shift = by_cell(np.minimum(base.quantile_error[:count], points[-1]) * chance_of_panel)
        error = by_cell((base.error * base.width)[:count] / lattice.width)
        error += base.survival[0, count] * (points[1:] > base.left[count])  # past its end, S is not known
        for totals in self.yearly_totals:
            mass = _masses(totals, lattice)[:-1]
            error = np.abs(_convolved(mass, error))
            weighted_shift = np.abs(_convolved(mass, weighted_shift))
            chance = np.abs(_convolved(mass, chance))

        quantile_error = largest_nearby(weighted_shift) / np.maximum(largest_nearby(chance), 1e3 * ROUNDING)
        panel = np.minimum(self._positions_in_base(points).panel, count - 1)
        return largest_nearby(error), quantile_error, self._limited_mean_error[panel[1:]]

    def _shifted_base(self, start: float, previous: Panels) -> Panels:
        """Return the base's panels from the loss `start` on, shifted by the years' mean total.

        That leaves out the second term of Taylor's series of S in the total. With t the largest total, this
        is of the order (t / x)^2 S(x) in a power tail, and moves a quantile by about t^2 / x. Ten times
        these are added to the errors. The local error at the end of the `previous` piece stays too.
        """
        base = self.base
        mean_total = sum(float(totals.chances @ totals.amounts) for totals in self.yearly_totals)
        shifted = Panels(
            base.left + mean_total,
            base.width,
            base.survival,
            base.error,
            base.quantile_error,
            base.local_error,
        ).part(slice(self.panel_count))
        shifted = shifted.between(start, shifted.end)
        shift = 10 * (self.largest_total / shifted.left * self.largest_total)
        return shifted._replace(
            error=shifted.error + shift / shifted.left * np.abs(shifted.survival_at_left),
            quantile_error=shifted.quantile_error + shift,
            local_error=shifted.local_error + previous.local_error[-1],
        )

    def _positions_in_base(self, x: np.ndarray) -> Position:
        """Return where the amounts lie in the base's table, or its nearer end for those outside it."""
        only_row = np.zeros((), np.intp)
        panel, u = self.base.locate(only_row, np.maximum(x, 0))
        return Position(np.minimum(panel, self.panel_count), u)


def _masses(totals: Atoms, lattice: _Lattice) -> np.ndarray:
    """Return the chance that a year shifts the loss by 0, 1, 2, ... cells. The last entry has all beyond.

    Each total is shared between its two neighbours so as to keep its mean.
    """
    place = np.minimum(totals.amounts / lattice.width, lattice.cells)
    below = np.minimum(place.astype(np.intp), lattice.cells - 1)
    to_upper = totals.chances * (place - below)
    points = lattice.cells + 1
    return np.bincount(below, totals.chances - to_upper, points) + np.bincount(below + 1, to_upper, points)


def _convolved(mass: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return the sum over i <= j of mass[i] values[j - i], for each index j of the values."""
    from scipy import fft  # slow to import, and most losses never need it

    size = fft.next_fast_len(len(mass) + len(values), real=True)
    return fft.irfft(fft.rfft(mass, size) * fft.rfft(values, size), size)[: len(values)]
