"""Tabulated loss distributions, stacked so that one array look-up serves cells on many of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from gridrun.engines.gross.panels import Panels, join, steps
from gridrun.model import polynomials
from gridrun.model.portfolio import Portfolios


class Position(NamedTuple):
    """A loss, as a panel and the share of the way through it."""

    panel: np.ndarray
    u: Any

    def unless(self, condition: np.ndarray, other: "Position") -> "Position":
        if not condition.any():
            return self
        return Position(np.where(condition, other.panel, self.panel), np.where(condition, other.u, self.u))

    def map(self, function: Callable[[np.ndarray], np.ndarray]) -> "Position":
        return Position(function(self.panel), function(self.u))


@dataclass(frozen=True)
class LossTable:
    """Each row is one distribution: a run of panels from zero, then two of no width.

    The first of those two marks the end of what was computed, and the second stands at infinity.
    """

    # One entry a panel.
    left: np.ndarray
    width: np.ndarray
    survival: np.ndarray  # polynomial coefficients first
    error: np.ndarray
    quantile_error: np.ndarray
    limited_mean: np.ndarray  # E min(X, left)
    limited_mean_error: np.ndarray
    local_error: np.ndarray
    # One entry a row.
    first: np.ndarray
    end: np.ndarray
    mean: np.ndarray
    sd: np.ndarray
    skewness: np.ndarray
    mixing: np.ndarray
    scale: np.ndarray  # of errors in money
    tail_index: np.ndarray
    observed: np.ndarray
    has_atoms: np.ndarray  # above zero

    @classmethod
    def of(
        cls,
        portfolios: Portfolios,
        pieces: Sequence[Panels],
        limited_mean: np.ndarray,
        limited_mean_error: np.ndarray,
        scale: np.ndarray,
        complete: bool = False,
    ) -> Self:
        """From adjoining batches of panels. `complete` says they reach where the tail no longer counts."""
        last = pieces[-1].part(slice(-1, None))
        at_end = limited_mean[:, -1:] + last.width * polynomials.averaged(last.survival).sum(axis=0)
        end_error = limited_mean_error[:, -1:] + np.abs(portfolios.mean - at_end)
        end = steps(
            last.left + last.width, 0.0, last.survival.sum(axis=0), last.error, 0 if complete else np.inf
        )
        panels = join([*pieces, end, steps(np.full_like(at_end, np.inf), 0.0, 0.0)])
        rows, count = panels.left.shape
        return cls(
            left=panels.left.ravel(),
            width=panels.width.ravel(),
            survival=panels.survival.reshape(len(panels.survival), -1),
            error=panels.error.ravel(),
            quantile_error=panels.quantile_error.ravel(),
            limited_mean=np.hstack([limited_mean, at_end, portfolios.mean]).ravel(),
            limited_mean_error=np.hstack([limited_mean_error, end_error, np.zeros_like(at_end)]).ravel(),
            local_error=panels.local_error.ravel(),
            first=count * np.arange(rows),
            end=count * np.arange(rows) + count - 2,
            mean=portfolios.mean[:, 0],
            sd=portfolios.sd[:, 0],
            skewness=portfolios.skewness[:, 0],
            mixing=portfolios.frequency.mixing[:, 0],
            scale=scale[:, 0],
            tail_index=portfolios.column(lambda severity: severity.tail_index)[:, 0],
            observed=portfolios.column(lambda severity: severity.observed)[:, 0],
            has_atoms=portfolios.column(lambda severity: severity.has_atoms)[:, 0],
        )

    @classmethod
    def summed(cls, portfolio: Portfolios, panels: Panels, scale: np.ndarray, complete: bool) -> Self:
        """From the panels of one loss, integrated from zero."""
        limited_mean = running_total(panels.width * polynomials.averaged(panels.survival).sum(axis=0))
        limited_mean_error = np.cumsum(panels.error * panels.width) + panels.local_error
        batch = Panels(*(field[..., None, :] for field in panels))
        return cls.of(portfolio, [batch], limited_mean[None], limited_mean_error[None], scale, complete)

    @classmethod
    def stack(cls, tables: Sequence["LossTable"], order: np.ndarray | None = None) -> "LossTable":
        """The rows of several tables, rearranged by `order` if given."""
        if len(tables) == 1 and order is None:
            return tables[0]
        offsets = np.cumsum([0] + [len(table.left) for table in tables])
        survival = np.zeros((max(len(table.survival) for table in tables), offsets[-1]))
        for table, offset in zip(tables, offsets, strict=False):
            survival[: len(table.survival), offset : offset + len(table.left)] = table.survival
        joined = {"survival": survival}
        names = [field.name for field in fields(cls)]
        for name in names:
            parts = [getattr(table, name) for table in tables]
            if name in ("first", "end"):
                parts = [part + offset for part, offset in zip(parts, offsets, strict=False)]
            if name != "survival":
                joined[name] = np.concatenate(parts)
            if order is not None and names.index(name) >= names.index("first"):
                joined[name] = joined[name][order]
        return cls(**joined)

    def runs(self) -> list[slice]:
        """The panels of each row."""
        return [
            slice(first, end + 2) for first, end in zip(self.first.tolist(), self.end.tolist(), strict=True)
        ]

    def x(self, position: Position) -> np.ndarray:
        return self.left.take(position.panel) + self.width.take(position.panel) * position.u

    def survival_at(self, position: Position) -> np.ndarray:
        return polynomials.value_at(self.survival, *position)

    def limited_mean_at(self, position: Position) -> np.ndarray:
        return self.limited_mean.take(position.panel) + self.integral_within(self._averaged, position)

    def integral_within(self, averaged: np.ndarray, position: Position) -> np.ndarray:
        """From the left end of its panel to the position, of a function given by `polynomials.averaged`."""
        panel, u = position
        return self.width.take(panel) * u * polynomials.value_at(averaged, panel, u)

    def for_panels(
        self, function: Callable[[np.ndarray], np.ndarray], panel: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """A function of the panel, as columns, and the column of each of these.

        It is worked out for all panels or for those asked for, whichever are fewer.
        """
        if panel.size > len(self.left):
            return function(np.arange(len(self.left))), panel
        return function(panel.ravel()), np.arange(panel.size).reshape(panel.shape)

    def interpolate(self, key: np.ndarray, row: np.ndarray, values: np.ndarray) -> Position:
        """Where a `rising` key takes the values, if it were linear on each panel. It goes row by row."""
        values = np.broadcast_to(values, np.broadcast_shapes(row.shape, values.shape))
        place = np.empty(values.shape)
        for index in np.ndindex(row.shape):
            cells = (
                ...,
                *(i if length > 1 else slice(None) for i, length in zip(index, row.shape, strict=True)),
            )
            ends = key[self.first[row[index]] : self.end[row[index]] + 1]
            place[cells] = np.interp(values[cells], ends, np.arange(float(len(ends))))
        first = self.first[row]
        panel = np.fmin(place, self.end[row] - first - 1.0).astype(np.intp)  # NaN goes to the last panel
        place -= panel
        panel += first
        return Position(panel, place)

    def locate(self, row: np.ndarray, x: np.ndarray) -> Position:
        # Zero itself belongs to the first panel, which is exact, even if that has no width.
        panel = self._search(self._by_left, row, np.where(x > 0, x, -1), "right")
        with np.errstate(divide="ignore", invalid="ignore"):
            u = (x - self.left.take(panel)) / self.width.take(panel)
        return Position(panel, np.fmin(u, 1.0))

    def quantile(self, row: np.ndarray, level: np.ndarray) -> Position:
        """The smallest loss that is exceeded with probability `level` or less."""
        panel = np.minimum(self._search(self._by_level, row, -level, "left"), self.end[row])
        excess = -self.survival.take(panel, axis=1)
        excess[0] += level
        return Position(panel, polynomials.first_crossing(excess))

    def partial_mean_reaches(self, row: np.ndarray, target: np.ndarray) -> Position:
        """The smallest loss a with E[X; X <= a] >= target."""
        panel = np.minimum(self._search(self._by_partial_mean, row, target, "left"), self.end[row])
        partial_mean, entry = self.for_panels(self.partial_mean, panel)
        excess = partial_mean.take(entry, axis=1)
        excess[0] -= target
        return Position(panel, polynomials.first_crossing(excess))

    def quantile_error_at(self, position: Position, level: Any) -> np.ndarray:
        """The error of a place found by looking for the survival probability `level`."""
        panel, u, level = np.broadcast_arrays(*position, level)
        position, quantile_error = Position(panel, u), np.array(self.quantile_error.take(panel))
        on_edge = position.u == 1
        if on_edge.any():
            # On a true jump the place is certain. Otherwise it may belong to the next panel.
            after = np.minimum(position.panel[on_edge] + 1, len(self.left) - 1)
            room = level[on_edge] - self.survival[0, after]
            with np.errstate(invalid="ignore"):
                unsure = room * self.width[after] < self.quantile_error[after] * self.drop[after]
            quantile_error[on_edge] = np.where(
                unsure,
                np.maximum(quantile_error[on_edge], self.quantile_error[after]),
                quantile_error[on_edge],
            )
        at_zero = (
            (position.u == 0)
            & (self.left.take(position.panel) == 0)
            & (level >= self.survival[0].take(position.panel))
        )
        return np.where(at_zero, 0.0, quantile_error)

    @cached_property
    def drop(self) -> np.ndarray:
        """The probability of each panel."""
        return np.abs(self.survival[1:].sum(axis=0))

    def partial_mean(self, panel: np.ndarray) -> np.ndarray:
        """E[X; X <= x] = E min(X, x) - x S(x), as polynomials."""
        survival, width = self.survival.take(panel, axis=1), self.width.take(panel)
        result = np.zeros((len(survival) + 1, len(panel)))
        result[:-1] = survival * -self._finite_left.take(panel)
        for power in range(1, len(survival)):
            result[power + 1] -= survival[power] * (width * (power / (power + 1)))
        result[0] += self.limited_mean.take(panel)
        return result

    def rising(self, values: np.ndarray) -> np.ndarray:
        """The greatest value so far in each row, of one for each panel."""
        result = np.empty_like(values)
        for run in self.runs():
            np.maximum.accumulate(values[run], out=result[run])
        return result

    @cached_property
    def rising_partial_mean(self) -> np.ndarray:
        return self.rising(self.limited_mean - self._finite_left * self.survival[0])

    @cached_property
    def _averaged(self) -> np.ndarray:
        return polynomials.averaged(self.survival)

    @cached_property
    def _finite_left(self) -> np.ndarray:
        return np.where(np.isfinite(self.left), self.left, 0)

    @cached_property
    def _by_left(self) -> np.ndarray:
        return self._key(self.rising(self.left))

    @cached_property
    def _by_level(self) -> np.ndarray:
        return self._key(self.rising(-self.survival[0]))

    @cached_property
    def _by_partial_mean(self) -> np.ndarray:
        return self._key(self.rising_partial_mean)

    def _key(self, rising: np.ndarray) -> np.ndarray:
        """A sorted key for all rows at once: complex numbers sort by real part, then imaginary."""
        if len(self.first) == 1:
            return rising
        key, starts = np.empty(len(rising), complex), np.sort(self.first)
        key.real, key.imag = np.repeat(starts, np.diff(starts, append=len(rising))), rising
        return key

    def _search(self, key: np.ndarray, row: np.ndarray, values: np.ndarray, side: Any) -> np.ndarray:
        """The last panel of each row that starts before the value."""
        first = self.first[row]
        if len(self.first) == 1:
            return np.maximum(key.searchsorted(values, side) - 1, first)
        wanted = np.empty(np.broadcast_shapes(first.shape, np.shape(values)), complex)
        wanted.real, wanted.imag = first, values
        return np.clip(key.searchsorted(wanted, side) - 1, first, self.end[row] + 1)


def running_total(parts: np.ndarray) -> np.ndarray:
    """The sum of all earlier parts. The first is added last, as it can dwarf the others."""
    total = np.zeros(len(parts))
    np.cumsum(parts[1:-1], out=total[2:])
    total[1:] += parts[0]
    return total
