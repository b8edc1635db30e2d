"""The gross loss X as the cells of a sweep see it: its quantiles and limited means, read from a table."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridrun.engines.gross.table import LossTable, Position

Rearrange = Callable[[np.ndarray], np.ndarray]  # picks or reorders the cells of an array


class Point(NamedTuple):
    """A point is an amount x of gross loss, with all that a layer needs in order to start or end there."""

    x: np.ndarray
    limited_mean: np.ndarray  # E min(X, x)
    error: np.ndarray  # of the limited mean
    # Its position in the table.
    panel: np.ndarray
    u: np.ndarray

    @property
    def position(self) -> Position:
        return Position(self.panel, self.u)

    def unless(self, condition: np.ndarray, other: "Point") -> "Point":
        """Return this point, but the other one where the condition holds."""
        if not condition.any():
            return self
        return Point(*(np.where(condition, theirs, ours) for ours, theirs in zip(self, other, strict=True)))


# The point at zero, for any loss.
ORIGIN = Point(
    x=np.zeros(()), limited_mean=np.zeros(()), error=np.zeros(()), panel=np.zeros((), np.intp), u=np.zeros(())
)


@dataclass(frozen=True)
class GrossLoss:
    """Each cell's loss is a row of the table. All arrays broadcast, so cells share what they can."""

    table: LossTable
    row: np.ndarray
    # Every account asks for the quantile at the same array of levels, so it is stored by that array's `id`.
    # The array is stored with it, so that its `id` cannot be used again.
    _quantiles: dict[int, tuple[np.ndarray, Point]] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def mean(self) -> np.ndarray:
        return self.table.mean[self.row]

    @property
    def chance_of_loss(self) -> np.ndarray:
        """P(X > 0), which is exact in every table, though a sum of atoms may round to above 1."""
        return np.minimum(self.table.survival[0].take(self.table.first[self.row]), 1)

    @property
    def start(self) -> Position:
        """The position of zero."""
        return Position(self.table.first[self.row], 0.0)

    @property
    def end(self) -> Position:
        """The position of the largest loss that was computed."""
        return Position(self.table.end[self.row] - 1, 1.0)

    @property
    def infinity(self) -> Position:
        return Position(self.table.end[self.row] + 1, np.zeros(self.row.shape))

    def point(self, position: Position) -> Point:
        """Return the point at a position in the table."""
        return Point(
            x=self.table.x(position),
            limited_mean=self.table.limited_mean_at(position),
            error=self.table.limited_mean_error.take(position.panel),
            panel=position.panel,
            u=position.u,
        )

    def point_at(self, x: np.ndarray) -> Point:
        """Return the point at an amount of loss."""
        return self.point(self.table.locate(self.row, x))._replace(x=x)

    def quantile(self, level: np.ndarray) -> Point:
        """Return the smallest loss that is exceeded with probability `level` or less."""
        if id(level) not in self._quantiles:
            self._quantiles[id(level)] = level, self.point(self.table.quantile(self.row, level))
        _, point = self._quantiles[id(level)]
        return point

    def quantile_error(self, level: np.ndarray) -> np.ndarray:
        """Return the error estimate of that quantile, in money."""
        table, position = self.table, self.quantile(level).position
        error = table.quantile_error_at(position, level)
        if not table.observed.any():
            return error
        # On a staircase, any step whose height is within its error of the level could be the quantile.
        error_of_height = table.error.take(position.panel)
        lowest = table.x(table.quantile(self.row, level + error_of_height))
        highest = table.x(table.quantile(self.row, level - error_of_height))
        return error + np.where(table.observed[self.row], np.abs(highest - lowest), 0)

    def survival(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return P(X > x), and its error estimate."""
        table, position = self.table, self.table.locate(self.row, x)
        survival = np.clip(table.survival_at(position), 0, 1)
        # Past the end of the table, all that is known is that the survival function has fallen further.
        past_the_end = position.panel == table.end[self.row]
        return survival, table.error.take(position.panel) + survival * past_the_end

    def steps_near(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return how far a step of S near x may lie from its true place, and S that far before and after x.

        The distance is zero unless the claims are observed.
        """
        table = self.table
        panel = np.minimum(table.locate(self.row, x).panel, table.end[self.row] - 1)
        distance = np.where(table.observed[self.row], table.quantile_error.take(panel), 0)
        before, _ = self.survival(np.maximum(x - distance, 0))
        after, _ = self.survival(np.maximum(x + distance, 0))
        return distance, before, after

    def map(self, rearrange: Rearrange, level: np.ndarray, new_level: np.ndarray) -> "GrossLoss":
        """Return the loss of the rearranged cells.

        `new_level` is `level` rearranged. The quantile there is carried over, and so is not sought again.
        """
        rearranged = GrossLoss(self.table, rearrange(self.row))
        rearranged._quantiles[id(new_level)] = new_level, Point(*map(rearrange, self.quantile(level)))
        return rearranged
