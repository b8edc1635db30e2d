"""Solving many cells, each on the coarsest table that meets its tolerance.

The gross loss is tabulated at one `Effort` after another, and each time only for the cells that still need
it. A cell's answer comes from the first table that passes that cell's own error test, so it does not depend
on which other cells are solved with it. See "Error and refinement" in the manual's page "Method".

There is no insurance mathematics here. The question to answer is the function `solve` that a study passes in.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridrun.engines.gross.effort import Effort
from gridrun.engines.gross.ladder import focus_of
from gridrun.engines.gross.price_table import PriceTable
from gridrun.engines.gross.table import LossTable
from gridrun.engines.gross.tabulate import tabulate
from gridrun.engines.gross.with_years import table_with_years
from gridrun.engines.simulation.draws import simulate
from gridrun.engines.simulation.sampling import Sampling
from gridrun.engines.stop_loss.answers import Answer, BestAnswers
from gridrun.engines.stop_loss.evaluate import Assumptions
from gridrun.engines.stop_loss.tiles import Box, bounding_box, split, take
from gridrun.engines.stop_loss.tolerances import REFINED
from gridrun.model.lines import Lines
from gridrun.model.portfolio import Portfolio
from gridrun.model.pricing.prices import Price
from gridrun.model.risk import RiskMeasure

_REFINED_ON_A_LATTICE = 0.5  # a lattice's error estimate is close to a bound, and its next level is dear
FEW_CLAIMS = 25  # up to this many a year the loss has weight near zero, which one window cannot follow

# These three only limit memory and time. No result depends on them.
_LONG_AXIS = 64  # from this length on, NumPy's cost for each inner loop no longer shows
_CELLS_A_TILE = 2**18  # temporaries stay in cache, and NumPy's calls are long enough to share the GIL
_CASES_A_TABLE = {  # a finer table has several times the panels, and a stack of them should take a few MB
    Effort.CENTRE: 256,
    Effort.WIDE: 32,
    Effort.LADDER: 8,
    Effort.FOCUS: 1,
    Effort.SHARP: 1,
    Effort.TAIL: 8,
    Effort.FINE: 1,
    Effort.FINEST: 1,
}


class Case(NamedTuple):
    """All that must be known before a table can be built. Many cells share one case."""

    portfolio: Portfolio | Lines
    price: Price
    risk_measure: type[RiskMeasure]
    sampling: Sampling | None = None  # if the loss is to be simulated


# A study's question. From the assumptions of some cells, and their numbers by name, it returns their answers.
# Every call must return the same outputs, in the same order.
Solve = Callable[[Assumptions, Mapping[str, np.ndarray]], Sequence[Answer]]


def solve_cells(
    cases: Sequence[Case], case: np.ndarray, numbers: Mapping[str, np.ndarray], solve: Solve
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Return the outputs of `solve` on all cells, and a mask of the cells that stay inaccurate.

    `case` gives each cell's index in `cases`. `numbers` holds the cells' other parameters, among them gamma,
    gamma_re and epsilon. All these arrays broadcast to the grid.
    """
    shape = np.broadcast_shapes(case.shape, *(array.shape for array in numbers.values()))
    grid = shape or (1,)
    # NumPy is quick along the last axis only, so work with the short ones in front.
    axis_order = tuple(np.argsort(np.minimum(grid, _LONG_AXIS), kind="stable").tolist())

    def in_working_order(array: np.ndarray) -> np.ndarray:
        return array.reshape((1,) * (len(grid) - array.ndim) + array.shape).transpose(axis_order)

    best = BestAnswers(grid, axis_order)
    working_numbers = {name: in_working_order(array) for name, array in numbers.items()}
    _Refinement(cases, in_working_order(case), working_numbers, solve, best).run()
    values = {name: array.reshape(shape + array.shape[len(grid) :]) for name, array in best.values.items()}
    return values, best.inaccurate().transpose(np.argsort(axis_order)).reshape(shape)


class _Kind(NamedTuple):
    """What cases must have in common to be solved on one table."""

    distorts: bool
    risk_measure: type[RiskMeasure]
    simulated: bool


@dataclass
class _Refinement:
    """The work of `solve_cells`. An effort of None stands for a simulation, which has only one table."""

    cases: Sequence[Case]
    case: np.ndarray
    numbers: Mapping[str, np.ndarray]
    solve: Solve
    best: BestAnswers

    def run(self) -> None:
        """Raise the effort, for each kind of case in turn, until no cell is pending or no table is left."""
        kinds = [
            _Kind(case.price.distorts, case.risk_measure, case.sampling is not None) for case in self.cases
        ]
        for kind in dict.fromkeys(kinds):
            for effort in [None] if kind.simulated else Effort:
                suitable = [
                    own_kind == kind and _worth_trying(case, effort)
                    for case, own_kind in zip(self.cases, kinds, strict=True)
                ]
                if not any(suitable):
                    continue
                wanted = self.best.pending.copy()
                if not all(suitable):
                    wanted &= np.array(suitable)[self.case]
                if effort == Effort.FINEST:  # it takes seconds, so it is only for cells that would be flagged
                    wanted &= self.best.inaccurate()
                if not wanted.any():
                    continue
                self._solve_at(effort, wanted)
                if not self.best.pending.any():
                    break

    def _solve_at(self, effort: Effort | None, wanted: np.ndarray) -> None:
        """Solve the cells in the mask `wanted` at one effort, with as many tables as that takes."""
        if effort is not None and effort.has_focus:
            for focus, cells in self._by_focus(wanted):
                self._solve_on_one_table(effort, focus, bounding_box(cells), cells)
                wanted &= ~cells
                # This lattice is made to meet the tolerance. Only cells that miss it try a finer one.
                self.best.pending &= ~cells | self.best.inaccurate()
        if not wanted.any():
            return
        most_cases = 1 if effort is None else _CASES_A_TABLE[effort]
        for box in split(bounding_box(wanted), self.case.shape, most_cases):
            self._solve_on_one_table(effort, None, box, wanted)

    def _by_focus(self, wanted: np.ndarray) -> Iterator[tuple[float, np.ndarray]]:
        """Yield each focus that the wanted cells on observed claims need, with a mask of those cells.

        The focus is the stretch of gross quantiles for which a table has a fine lattice. It follows from the
        cell's own loss and epsilon.
        """
        for number, case in enumerate(self.cases):
            loss = _gross_loss(case)
            if not (isinstance(loss, Portfolio) and loss.severity.observed):
                continue
            of_case = wanted & (self.case == number)
            if not of_case.any():
                continue
            focus_of_cell = focus_of(loss, self.numbers["epsilon"])
            for focus in np.unique(focus_of_cell).tolist():
                cells = of_case & (focus_of_cell == focus)
                if cells.any():
                    yield focus, cells

    def _solve_on_one_table(
        self, effort: Effort | None, focus: float | None, box: Box, wanted: np.ndarray
    ) -> None:
        """Tabulate the cases of the wanted cells in the box, and solve those cells, one tile at a time."""
        axes_within_a_case = tuple(axis for axis, length in enumerate(self.case.shape) if length == 1)
        case_is_wanted = take(wanted, box).any(axis=axes_within_a_case, keepdims=True)
        case_of_row = np.unique(take(self.case, box)[case_is_wanted])
        if not len(case_of_row):
            return
        cases = [self.cases[number] for number in case_of_row]
        table, *sections = _tables(cases, effort, focus)
        aim = np.array(
            [_REFINED_ON_A_LATTICE if case.portfolio.severity.rough else REFINED for case in cases]
        )
        # The iteration for a distorted price holds many more arrays at once.
        most_cells = _CELLS_A_TILE // 2 if table.distorts else _CELLS_A_TILE
        for tile in split(box, wanted.shape, most_cells):
            wanted_in_tile = take(wanted, tile)
            if not wanted_in_tile.any():
                continue
            # A cell that is not wanted borrows another's row, and its answer is dropped.
            row = np.minimum(np.searchsorted(case_of_row, take(self.case, tile)), len(case_of_row) - 1)
            numbers = {name: take(array, tile) for name, array in self.numbers.items()}
            risk_measure = cases[0].risk_measure(numbers["epsilon"])
            assumptions = Assumptions.on(
                table, row, numbers["gamma"], numbers["gamma_re"], risk_measure, sections
            )
            answers = self.solve(assumptions, numbers)
            if effort is None:  # sampling error is reported, not refined
                answers = [answer._replace(scaled_error=np.zeros(())) for answer in answers]
            self.best.record(tile, wanted_in_tile, answers, aim[row])


def _worth_trying(case: Case, effort: Effort | None) -> bool:
    """Return whether a table at this effort can serve the case, and can improve on the coarser ones."""
    if effort is None:
        return True
    portfolio = case.portfolio
    if effort in (Effort.FINE, Effort.FINEST):
        return portfolio.severity.rough
    if isinstance(portfolio, Lines) and portfolio.tables:
        return effort == Effort.TAIL
    if effort in (Effort.FOCUS, Effort.SHARP) and not portfolio.severity.observed:
        return False
    if not case.price.distorts:
        return True
    # Under CVaR a price with no finite slope puts the exhaustion in the far tail.
    sees_tail = case.risk_measure.sees_tail
    if sees_tail and case.price.slope_at_zero == math.inf:
        return effort >= Effort.TAIL
    if effort >= Effort.LADDER:
        return True
    # A distortion's price is summed from zero, so a single window serves only if there are many claims.
    many_claims = portfolio.frequency.mean > FEW_CLAIMS
    return many_claims and (effort == Effort.WIDE or not sees_tail)


def _gross_loss(case: Case) -> Portfolio | Lines:
    """Return what is to be tabulated: one portfolio, unless there are lines with year loss tables."""
    return case.portfolio.gross if isinstance(case.portfolio, Lines) else case.portfolio


def _tables(cases: Sequence[Case], effort: Effort | None, focus: float | None) -> list[PriceTable]:
    """Return a table with a row for each case. If it is simulated, the tables of its sections follow."""
    if effort is None:
        (case,) = cases
        assert case.sampling is not None
        return simulate(case.portfolio, case.price, case.sampling)
    losses = [_gross_loss(case) for case in cases]
    # The cases of one sweep all have year loss tables, or none has.
    with_years = [table_with_years(loss, effort) for loss in losses if isinstance(loss, Lines)]
    if with_years:
        table = LossTable.stack(with_years)
    else:
        table = tabulate([loss for loss in losses if isinstance(loss, Portfolio)], effort, focus)
    return [PriceTable(table, [case.price for case in cases])]
