"""Solving many cells, each at the least effort that meets its tolerance.

A cell's answer comes from the first table that passes that cell's own error test, so it does not depend
on which other cells are solved with it.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gridrun.engines.gross.effort import Effort
from gridrun.engines.gross.ladder import focus_of
from gridrun.engines.gross.price_table import PriceTable
from gridrun.engines.gross.table import LossTable
from gridrun.engines.gross.tabulate import tabulate
from gridrun.engines.gross.with_years import table_with_years
from gridrun.engines.simulation.draws import Sampling, simulate
from gridrun.engines.stop_loss.evaluate import Assumptions
from gridrun.engines.stop_loss.tiles import Box, bounding_box, index_of, split, take
from gridrun.engines.stop_loss.tolerances import REFINED
from gridrun.model.lines import Lines
from gridrun.model.portfolio import Portfolio
from gridrun.model.pricing.prices import Price
from gridrun.model.risk import RiskMeasure

_REFINED_ON_A_LATTICE = 0.5  # a lattice's error estimate is close to a bound, and its next level is dear
FEW_CLAIMS = 25  # up to here the loss has weight near zero, which one window cannot follow
_LONG_AXIS = 64  # from this length on, NumPy's cost for each inner loop no longer shows
UNKNOWN_ERROR = 1e30  # stands for NaN and infinity, and fits in a float32
_CELLS_A_TILE = 2**18  # temporaries stay in cache, and NumPy's calls are long enough to share the GIL
# Each step down has several times the panels, so these keep a stacked table to a few megabytes.
_CASES_A_TABLE = {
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
    """All that must be known before a table can be built."""

    portfolio: Portfolio | Lines
    price: Price
    risk_measure: type[RiskMeasure]
    sampling: Sampling | None = None


class Answer(NamedTuple):
    """Values that stand or fall together. A list is a value with one more, last, dimension."""

    values: Mapping[str, Any]
    scaled_error: np.ndarray


# (assumptions, the cells' numbers by name) -> the same answers for every call
Solve = Callable[[Assumptions, Mapping[str, np.ndarray]], Sequence[Answer]]


def solve_cells(
    cases: Sequence[Case], case: np.ndarray, numbers: Mapping[str, np.ndarray], solve: Solve
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The values on all cells, and which cells stay inaccurate.

    `case` indexes `cases`. It broadcasts with `numbers`, which include gamma, gamma_re and epsilon.
    """
    shape = np.broadcast_shapes(case.shape, *(array.shape for array in numbers.values()))
    grid = shape or (1,)
    # NumPy is quick along the last axis only, so work with the short ones in front.
    order = tuple(np.argsort(np.minimum(grid, _LONG_AXIS), kind="stable").tolist())

    def turned(array: np.ndarray) -> np.ndarray:
        return array.reshape((1,) * (len(grid) - array.ndim) + array.shape).transpose(order)

    case, numbers = turned(case), {name: turned(array) for name, array in numbers.items()}
    results = _Results(grid, order)
    kinds = [(c.price.distorts, c.risk_measure, c.sampling is not None) for c in cases]
    for kind in dict.fromkeys(kinds):
        for effort in [None] if kind[2] else Effort:
            suits = np.array(
                [k == kind and _worth_trying(c, effort) for c, k in zip(cases, kinds, strict=True)]
            )
            active = results.pending & suits[case]
            if effort == Effort.FINEST:  # it takes seconds, so it is only for cells that would be flagged
                active &= results.inaccurate()
            if not active.any():
                continue
            if effort is not None and effort.has_focus:
                for focus, cells in _by_focus(cases, case, numbers["epsilon"], active):
                    box = bounding_box(cells)
                    _solve_box(cases, case, numbers, solve, effort, focus, box, cells, results)
                    active &= ~cells
                    # Its lattice is made to meet the tolerance, and a finer one is only to lift a flag.
                    results.pending &= ~cells | results.inaccurate()
            most_cases = 1 if effort is None else _CASES_A_TABLE[effort]
            for box in split(bounding_box(active), case.shape, most_cases) if active.any() else ():
                _solve_box(cases, case, numbers, solve, effort, None, box, active, results)
            if not results.pending.any():
                break
    values = {name: array.reshape(shape + array.shape[len(grid) :]) for name, array in results.values.items()}
    return values, results.inaccurate().transpose(np.argsort(order)).reshape(shape)


def _by_focus(
    cases: Sequence[Case], case: np.ndarray, epsilon: np.ndarray, active: np.ndarray
) -> Iterator[tuple[float, np.ndarray]]:
    """The cells on observed claims that share a table. Each cell's own loss and epsilon pick its focus."""
    for index, (loss, *_) in enumerate(cases):
        loss = loss.gross if isinstance(loss, Lines) else loss
        if isinstance(loss, Portfolio) and loss.severity.observed and (own := active & (case == index)).any():
            focus = focus_of(loss, epsilon)
            for each in np.unique(focus).tolist():
                if (cells := own & (focus == each)).any():
                    yield each, cells


def _worth_trying(case: Case, effort: Effort | None) -> bool:
    if effort in (Effort.FINE, Effort.FINEST):
        return case.portfolio.severity.rough
    if effort is not None and isinstance(case.portfolio, Lines) and case.portfolio.tables:
        return effort == Effort.TAIL
    if effort in (Effort.FOCUS, Effort.SHARP) and not case.portfolio.severity.observed:
        return False
    if effort is None or not case.price.distorts:
        return True
    # Under CVaR a price with no finite slope puts the top of the layer in the far tail.
    sees_tail = case.risk_measure.sees_tail
    if sees_tail and case.price.slope_at_zero == math.inf:
        return effort >= Effort.TAIL
    # A distortion's price is summed from zero, so one window serves only many claims.
    many_claims = case.portfolio.frequency.mean > FEW_CLAIMS
    return effort >= Effort.LADDER or (many_claims and (effort == Effort.WIDE or not sees_tail))


def _solve_box(
    cases: Sequence[Case],
    case: np.ndarray,
    numbers: Mapping[str, np.ndarray],
    solve: Solve,
    effort: Effort | None,
    focus: float | None,
    box: Box,
    active: np.ndarray,
    results: "_Results",
) -> None:
    shared_axes = tuple(axis for axis, length in enumerate(case.shape) if length == 1)
    needed = np.unique(take(case, box)[take(active, box).any(axis=shared_axes, keepdims=True)])
    if not len(needed):
        return
    chosen = [cases[index] for index in needed]
    table, *sections = _tables(chosen, effort, focus)
    aim = np.array([_REFINED_ON_A_LATTICE if case.portfolio.severity.rough else REFINED for case in chosen])
    # The iteration for a distorted price holds many more arrays at once.
    for tile in split(box, active.shape, _CELLS_A_TILE // (2 if table.distorts else 1)):
        wanted = take(active, tile)
        if not wanted.any():
            continue
        # A cell that is not wanted borrows another's row, and its answer is dropped.
        row = np.minimum(np.searchsorted(needed, take(case, tile)), len(needed) - 1)
        cells = {name: take(array, tile) for name, array in numbers.items()}
        risk_measure = chosen[0].risk_measure(cells["epsilon"])
        assumptions = Assumptions.on(table, row, cells["gamma"], cells["gamma_re"], risk_measure, sections)
        answers = solve(assumptions, cells)
        if effort is None:  # sampling error is reported, not refined
            answers = [answer._replace(scaled_error=np.zeros(())) for answer in answers]
        results.record(tile, wanted, answers, aim[row])


def _tables(cases: Sequence[Case], effort: Effort | None, focus: float | None) -> list[PriceTable]:
    """The table with a row for each case; and if it is simulated, those of its sections."""
    if effort is None:
        ((portfolio, price, _, sampling),) = cases
        assert sampling is not None
        return simulate(portfolio, price, sampling)
    losses = [each.gross if isinstance(each, Lines) else each for each, *_ in cases]
    # The cases of one sweep all have year tables, or none has.
    if tables := [table_with_years(each, effort) for each in losses if isinstance(each, Lines)]:
        table = LossTable.stack(tables)
    else:
        table = tabulate([each for each in losses if isinstance(each, Portfolio)], effort, focus)
    return [PriceTable(table, [case.price for case in cases])]


class _Results:
    """The best answer so far in each cell. Arrays lie as the grid does, and are written turned."""

    def __init__(self, grid: tuple[int, ...], order: tuple[int, ...]) -> None:
        self.grid, self.order = grid, order
        self.values: dict[str, np.ndarray] = {}
        self.pending = np.ones([grid[axis] for axis in order], bool)
        self._seen = np.zeros_like(self.pending)
        self._errors: list[np.ndarray] = []

    def inaccurate(self) -> np.ndarray:
        result = np.zeros_like(self.pending)
        if self.pending.any():
            for error in self._errors:
                result |= error > 1
        return result

    def record(self, tile: Box, wanted: np.ndarray, answers: Sequence[Answer], aim: np.ndarray) -> None:
        index = index_of(tile, self.pending.shape)
        seen = self._seen[index]
        fresh = wanted.all() and not seen.any()
        self._errors = self._errors or [np.zeros(self.pending.shape, np.float32) for _ in answers]
        pending = self.pending[index] & ~wanted
        for answer, errors in zip(answers, self._errors, strict=True):
            error = np.fmin(answer.scaled_error, UNKNOWN_ERROR).astype(np.float32)
            better = None
            if not fresh:
                before = errors[index]
                better = wanted & (~seen | (before > aim) & (error <= before))
                error = np.where(better, error, before)
            errors[index] = error
            if error.max() > REFINED:
                pending |= wanted & (error > aim)
            for name, value in answer.values.items():
                for target, layer in self._targets(name, value):
                    target[index] = layer if better is None else np.where(better, layer, target[index])
        self._seen[index] = seen | wanted
        self.pending[index] = pending

    def _targets(self, name: str, value: Any) -> list[tuple[np.ndarray, np.ndarray]]:
        layered = isinstance(value, list)
        if name not in self.values:
            shape, dtype = ((*self.grid, len(value)), float) if layered else (self.grid, value.dtype)
            self.values[name] = np.empty(shape, dtype)
        array = self.values[name]
        if not layered:
            return [(array.transpose(self.order), value)]
        return [(array[..., k].transpose(self.order), layer) for k, layer in enumerate(value)]
