"""The gross loss X of many cells: its quantiles and its limited means, read from a table."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridrun.engines.gross.table import LossTable, Position

Rearrange = Callable[[np.ndarray], np.ndarray]  # picks or reorders cells


class Point(NamedTuple):
    """An amount x of gross loss, with all that a layer which starts or ends there needs."""

    x: np.ndarray
    limited_mean: np.ndarray  # E min(X, x)
    error: np.ndarray  # of the limited mean
    panel: np.ndarray
    u: np.ndarray

    @property
    def position(self) -> Position:
        return Position(self.panel, self.u)

    def unless(self, condition: np.ndarray, other: "Point") -> "Point":
        if not condition.any():
            return self
        return Point(*(np.where(condition, theirs, ours) for ours, theirs in zip(self, other, strict=True)))


ORIGIN = Point(np.zeros(()), np.zeros(()), np.zeros(()), np.zeros((), np.intp), np.zeros(()))


@dataclass(frozen=True)
class GrossLoss:
    """Each cell's loss is a row of the table. All arrays broadcast, so cells share what they can."""

    table: LossTable
    row: np.ndarray
    # By the identity of the array of levels, which is kept alive here: every account asks for the same one.
    _quantiles: dict[int, tuple[np.ndarray, Point]] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def mean(self) -> np.ndarray:
        return self.table.mean[self.row]

    @property
    def chance_of_loss(self) -> np.ndarray:
        """P(X > 0), which is exact in every table, though a sum of atoms may round above 1."""
        return np.minimum(self.table.survival[0].take(self.table.first[self.row]), 1)

    @property
    def start(self) -> Position:
        return Position(self.table.first[self.row], 0.0)

    @property
    def end(self) -> Position:
        """The largest loss that was computed."""
        return Position(self.table.end[self.row] - 1, 1.0)

    @property
    def infinity(self) -> Position:
        return Position(self.table.end[self.row] + 1, np.zeros(self.row.shape))

    def point(self, position: Position) -> Point:
        table = self.table
        x, error = table.x(position), table.limited_mean_error.take(position.panel)
        return Point(x, table.limited_mean_at(position), error, *position)

    def point_at(self, x: np.ndarray) -> Point:
        return self.point(self.table.locate(self.row, x))._replace(x=x)

    def quantile(self, level: np.ndarray) -> Point:
        """The smallest loss that is exceeded with probability `level` or less."""
        if id(level) not in self._quantiles:
            self._quantiles[id(level)] = level, self.point(self.table.quantile(self.row, level))
        return self._quantiles[id(level)][1]

    def quantile_error(self, level: np.ndarray) -> np.ndarray:
        table, position = self.table, self.quantile(level).position
        error = table.quantile_error_at(position, level)
        if not table.observed.any():
            return error
        # On a staircase, any step within rounding error of the level could be the quantile.
        rounding = table.error.take(position.panel)
        low, high = (table.x(table.quantile(self.row, level + shift)) for shift in (rounding, -rounding))
        return error + np.where(table.observed[self.row], np.abs(high - low), 0)

    def survival(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """P(X > x), and its error."""
        table, position = self.table, self.table.locate(self.row, x)
        survival = np.clip(table.survival_at(position), 0, 1)
        # Past the end of the table, all that is known is that the survival function has fallen further.
        return survival, table.error.take(position.panel) + survival * (position.panel == table.end[self.row])

    def steps_near(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """On a staircase: how far a step near x may lie from its true place, and S before and after it."""
        table = self.table
        panel = np.minimum(table.locate(self.row, x).panel, table.end[self.row] - 1)
        error = np.where(table.observed[self.row], table.quantile_error.take(panel), 0)
        before, after = (self.survival(np.maximum(x + shift, 0))[0] for shift in (-error, error))
        return error, before, after

    def map(self, rearrange: Rearrange, level: np.ndarray, new_level: np.ndarray) -> "GrossLoss":
        """The cells rearranged, with their quantile at `level` carried over."""
        other = GrossLoss(self.table, rearrange(self.row))
        other._quantiles[id(new_level)] = new_level, Point(*map(rearrange, self.quantile(level)))
        return other
