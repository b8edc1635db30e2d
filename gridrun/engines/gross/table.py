"""The table of the survival functions and limited means of many losses.

The panels of all the losses stand in the same arrays, so that one array look-up serves the cells of a sweep
whatever their loss. See "The table" in the manual's Method.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from gridrun.engines.gross.panels import Panels, join, steps
from gridrun.model import polynomials
from gridrun.model.portfolio import Portfolios


class Position(NamedTuple):
    """A position is the loss left + u width on a panel of a table, for 0 <= u <= 1."""

    panel: np.ndarray
    u: Any

    def unless(self, condition: np.ndarray, other: "Position") -> "Position":
        """Return this position, but the other one where the condition holds."""
        if not condition.any():
            return self
        return Position(np.where(condition, other.panel, self.panel), np.where(condition, other.u, self.u))

    def map(self, function: Callable[[np.ndarray], np.ndarray]) -> "Position":
        """Return the position with the function applied to both of its arrays."""
        return Position(function(self.panel), function(self.u))


@dataclass(frozen=True)
class LossTable:
    """Each row of the table is one loss X, with the survival function S(x) = P(X > x).

    A row has consecutive panels from zero up, and then two markers, which are panels of no width. The first
    marker stands at the end of what was computed, and the second at infinity.

    Methods take a `row` that broadcasts with their other arguments, and so says which loss each value is for.
    """

    # These have an entry for each panel. `Panels` explains them.
    left: np.ndarray
    width: np.ndarray
    survival: np.ndarray  # the coefficients of S, so survival[0] is S at each panel's left end
    error: np.ndarray
    quantile_error: np.ndarray
    limited_mean: np.ndarray  # E min(X, left)
    limited_mean_error: np.ndarray
    local_error: np.ndarray
    # These have an entry for each row.
    first: np.ndarray  # the index of its first panel
    end: np.ndarray  # the index of its first marker
    mean: np.ndarray
    sd: np.ndarray
    skewness: np.ndarray
    factor_variance: np.ndarray  # the variance of the common factor
    scale: np.ndarray  # what errors in money are measured against
    tail_index: np.ndarray  # the order from which moments are infinite
    observed: np.ndarray  # whether the claims are data, so that S may be a staircase
    has_atoms: np.ndarray  # whether it has any above zero

    # Making a table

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
        """Return the table of adjoining pieces, each of which has a row of panels for each portfolio.

        `limited_mean` is that at the left end of every panel. `complete` says that the pieces reach where
        the tail no longer counts. If they do not, a quantile beyond them has an infinite error.
        """
        last = pieces[-1].part(slice(-1, None))
        at_end = limited_mean[:, -1:] + last.width * polynomials.averaged(last.survival).sum(axis=0)
        # Past the end, a limited mean lies somewhere between its last value and the mean.
        error_at_end = limited_mean_error[:, -1:] + np.abs(portfolios.mean - at_end)
        end_marker = steps(
            left=last.left + last.width,
            width=0.0,
            survival=last.survival_at_right,
            error=last.error,
            quantile_error=0 if complete else np.inf,
        )
        infinity_marker = steps(left=np.full_like(at_end, np.inf), width=0.0, survival=0.0)
        panels = join([*pieces, end_marker, infinity_marker])
        rows, panels_a_row = panels.left.shape
        first = panels_a_row * np.arange(rows)
        return cls(
            left=panels.left.ravel(),
            width=panels.width.ravel(),
            survival=panels.survival.reshape(len(panels.survival), -1),
            error=panels.error.ravel(),
            quantile_error=panels.quantile_error.ravel(),
            limited_mean=np.hstack([limited_mean, at_end, portfolios.mean]).ravel(),
            limited_mean_error=np.hstack([limited_mean_error, error_at_end, np.zeros_like(at_end)]).ravel(),
            local_error=panels.local_error.ravel(),
            first=first,
            end=first + panels_a_row - 2,
            mean=portfolios.mean[:, 0],
            sd=portfolios.sd[:, 0],
            skewness=portfolios.skewness[:, 0],
            factor_variance=portfolios.frequency.factor_variance[:, 0],
            scale=scale[:, 0],
            tail_index=portfolios.tail_index[:, 0],
            observed=portfolios.observed[:, 0],
            has_atoms=portfolios.column(lambda severity: severity.has_atoms)[:, 0],
        )

    @classmethod
    def summed(cls, portfolio: Portfolios, panels: Panels, scale: np.ndarray, complete: bool) -> Self:
        """Return the table of one loss from its panels. E min(X, x) is the integral of S from 0 to x."""
        limited_mean = integral_up_to_panels(panels.width, panels.survival)
        limited_mean_error = np.cumsum(panels.error * panels.width) + panels.local_error
        as_one_row = Panels(*(field[..., None, :] for field in panels))
        return cls.of(portfolio, [as_one_row], limited_mean[None], limited_mean_error[None], scale, complete)

    @classmethod
    def stack(cls, tables: Sequence["LossTable"], order: np.ndarray | None = None) -> "LossTable":
        """Return the rows of several tables as one. If `order` is given, row k is their row order[k]."""
        if len(tables) == 1 and order is None:
            return tables[0]
        *offsets, panel_count = np.cumsum([0] + [len(table.left) for table in tables])
        survival = np.zeros((max(len(table.survival) for table in tables), panel_count))
        for table, offset in zip(tables, offsets, strict=True):
            survival[: len(table.survival), offset : offset + len(table.left)] = table.survival

        def joined(name: str) -> np.ndarray:
            return np.concatenate([getattr(table, name) for table in tables])

        # Only the entries for rows are reordered. The panels stay where they are.
        rows = slice(None) if order is None else order
        offset_of_row = np.repeat(offsets, [len(table.first) for table in tables])
        return cls(
            left=joined("left"),
            width=joined("width"),
            survival=survival,
            error=joined("error"),
            quantile_error=joined("quantile_error"),
            limited_mean=joined("limited_mean"),
            limited_mean_error=joined("limited_mean_error"),
            local_error=joined("local_error"),
            first=(joined("first") + offset_of_row)[rows],
            end=(joined("end") + offset_of_row)[rows],
            mean=joined("mean")[rows],
            sd=joined("sd")[rows],
            skewness=joined("skewness")[rows],
            factor_variance=joined("factor_variance")[rows],
            scale=joined("scale")[rows],
            tail_index=joined("tail_index")[rows],
            observed=joined("observed")[rows],
            has_atoms=joined("has_atoms")[rows],
        )

    # Rows and panels

    def panels_of(self, row: int) -> slice:
        """Return the slice of one row's panels, with its two markers."""
        return slice(int(self.first[row]), int(self.end[row]) + 2)

    def is_complete(self, row: int) -> bool:
        """Return whether the row reaches where the tail no longer counts."""
        return bool(self.quantile_error[self.end[row]] == 0)

    @cached_property
    def drop(self) -> np.ndarray:
        """The decrease of S across each panel, which is the chance of a loss within it."""
        return np.abs(self.survival[1:].sum(axis=0))

    def running_maximum(self, values: np.ndarray) -> np.ndarray:
        """Return, from a value for each panel, the greatest so far in its row.

        A search needs sorted keys, and rounding errors can make a rising function dip.
        """
        result = np.empty_like(values)
        for row in range(len(self.first)):
            panels = self.panels_of(row)
            np.maximum.accumulate(values[panels], out=result[panels])
        return result

    def for_panels(
        self, function: Callable[[np.ndarray], np.ndarray], panel: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the columns that `function` gives for panels, and the index of the column for each `panel`.

        The function is worked out for all the table's panels or for those asked for, whichever are fewer.
        """
        if panel.size > len(self.left):
            return function(np.arange(len(self.left))), panel
        return function(panel.ravel()), np.arange(panel.size).reshape(panel.shape)

    # Values at a position

    def x(self, position: Position) -> np.ndarray:
        """Return the loss at the position."""
        return self.left.take(position.panel) + self.width.take(position.panel) * position.u

    def survival_at(self, position: Position) -> np.ndarray:
        return polynomials.value_at(self.survival, position.panel, position.u)

    def limited_mean_at(self, position: Position) -> np.ndarray:
        return self.limited_mean.take(position.panel) + self.integral_within(self._averaged, position)

    def integral_within(self, averaged: np.ndarray, position: Position) -> np.ndarray:
        """Return the integral of a function from the left end of the position's panel up to the position.

        The function is a polynomial on each panel. `averaged` has the coefficients of its mean over [0, u].
        """
        panel, u = position
        return self.width.take(panel) * u * polynomials.value_at(averaged, panel, u)

    def partial_mean(self, panel: np.ndarray) -> np.ndarray:
        """Return the coefficients of the partial mean E[X; X <= x] = E min(X, x) - x S(x) on these panels.

        With S the sum of c_p u^p and x = left + u width, the partial mean is

            E min(X, left) - left S - width (sum over p of c_p u^(p + 1) p / (p + 1)).
        """
        survival, width = self.survival.take(panel, axis=1), self.width.take(panel)
        result = np.zeros((len(survival) + 1, len(panel)))
        result[:-1] = survival * -self._finite_left.take(panel)
        for power in range(1, len(survival)):
            result[power + 1] -= survival[power] * (width * (power / (power + 1)))
        result[0] += self.limited_mean.take(panel)
        return result

    @cached_property
    def rising_partial_mean(self) -> np.ndarray:
        """The partial mean at each panel's left end, as a key that never falls along a row."""
        return self.running_maximum(self.limited_mean - self._finite_left * self.survival[0])

    @cached_property
    def _averaged(self) -> np.ndarray:
        return polynomials.averaged(self.survival)

    @cached_property
    def _finite_left(self) -> np.ndarray:
        """The left ends with 0 for infinity, so that x S(x) is 0 there."""
        return np.where(np.isfinite(self.left), self.left, 0)

    # Finding a position

    def locate(self, row: np.ndarray, x: np.ndarray) -> Position:
        """Return the position of the loss x."""
        # Zero itself belongs to the first panel, which is exact, even if that has no width.
        panel = self._search(self._key_by_left, row, np.where(x > 0, x, -1), "right")
        with np.errstate(divide="ignore", invalid="ignore"):
            u = (x - self.left.take(panel)) / self.width.take(panel)
        return Position(panel, np.fmin(u, 1.0))

    def quantile(self, row: np.ndarray, level: np.ndarray) -> Position:
        """Return the position of the smallest loss x with S(x) <= level."""
        panel = np.minimum(self._search(self._key_by_level, row, -level, "left"), self.end[row])
        level_less_survival = -self.survival.take(panel, axis=1)
        level_less_survival[0] += level
        return Position(panel, polynomials.first_crossing(level_less_survival))

    def partial_mean_reaches(self, row: np.ndarray, amount: np.ndarray) -> Position:
        """Return the position of the smallest loss a with E[X; X <= a] >= amount."""
        panel = np.minimum(self._search(self._key_by_partial_mean, row, amount, "left"), self.end[row])
        partial_mean, column = self.for_panels(self.partial_mean, panel)
        excess = partial_mean.take(column, axis=1)
        excess[0] -= amount
        return Position(panel, polynomials.first_crossing(excess))

    def interpolate(self, key: np.ndarray, row: np.ndarray, values: np.ndarray) -> Position:
        """Return about where a function takes the values, by treating it as linear on each panel.

        `key` is the function at each panel's left end, and never falls along a row. There is one call of
        `np.interp` for each entry of `row`, so this is quick where many values share an entry.
        """
        values = np.broadcast_to(values, np.broadcast_shapes(row.shape, values.shape))
        place = np.empty(values.shape)  # in panels from the row's first
        for index in np.ndindex(row.shape):
            # The values that share this entry lie along the axes on which `row` is broadcast.
            by_axis = (i if length > 1 else slice(None) for i, length in zip(index, row.shape, strict=True))
            sharing = (..., *by_axis)
            key_of_row = key[self.first[row[index]] : self.end[row[index]] + 1]
            place[sharing] = np.interp(values[sharing], key_of_row, np.arange(float(len(key_of_row))))
        first = self.first[row]
        panel = np.fmin(place, self.end[row] - first - 1.0).astype(np.intp)  # NaN goes to the last panel
        place -= panel
        panel += first
        return Position(panel, place)

    def quantile_error_at(self, position: Position, level: Any) -> np.ndarray:
        """Return the error, in money, of a position that was found as the place where S falls to `level`.

        It is that of the position's panel, except in two cases. At the panel's right end the quantile may
        belong to the next panel, and then has the greater of the two errors. And a quantile of zero is
        exact if the level is at least P(X > 0).
        """
        panel, u, level = np.broadcast_arrays(position.panel, position.u, level)
        error = np.array(self.quantile_error.take(panel))
        at_right_end = u == 1
        if at_right_end.any():
            following = np.minimum(panel[at_right_end] + 1, len(self.left) - 1)
            # The place is certain if S jumps past the level by more than the next panel's error, which as
            # an error of S is its quantile's error times the density.
            overshoot = level[at_right_end] - self.survival[0, following]
            following_error = self.quantile_error[following]
            with np.errstate(invalid="ignore"):
                in_doubt = overshoot * self.width[following] < following_error * self.drop[following]
            own_error = error[at_right_end]
            error[at_right_end] = np.where(in_doubt, np.maximum(own_error, following_error), own_error)
        exactly_zero = (u == 0) & (self.left.take(panel) == 0) & (level >= self.survival[0].take(panel))
        return np.where(exactly_zero, 0.0, error)

    @cached_property
    def _key_by_left(self) -> np.ndarray:
        return self._search_key(self.running_maximum(self.left))

    @cached_property
    def _key_by_level(self) -> np.ndarray:
        return self._search_key(self.running_maximum(-self.survival[0]))

    @cached_property
    def _key_by_partial_mean(self) -> np.ndarray:
        return self._search_key(self.rising_partial_mean)

    def _search_key(self, rising: np.ndarray) -> np.ndarray:
        """Return a key that is sorted across all rows, from values that rise along each row.

        NumPy sorts complex numbers by their real part, and then by their imaginary part. So the real part
        names the row, by the index of its first panel, and the imaginary part is the value. One binary
        search then serves all rows.
        """
        if len(self.first) == 1:
            return rising
        starts = np.sort(self.first)
        key = np.empty(len(rising), complex)
        key.real = np.repeat(starts, np.diff(starts, append=len(rising)))
        key.imag = rising
        return key

    def _search(
        self, key: np.ndarray, row: np.ndarray, values: np.ndarray, side: Literal["left", "right"]
    ) -> np.ndarray:
        """Return the row's last panel whose key is below the value, or else the row's first.

        If `side` is "right", a key that equals the value counts as below it.
        """
        first = self.first[row]
        if len(self.first) == 1:
            return np.maximum(key.searchsorted(values, side) - 1, first)
        wanted = np.empty(np.broadcast_shapes(first.shape, np.shape(values)), complex)
        wanted.real = first
        wanted.imag = values
        return np.clip(key.searchsorted(wanted, side) - 1, first, self.end[row] + 1)


def integral_up_to_panels(width: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """Return the integral from zero to each panel's left end, of a function with these polynomials.

    The first panel goes up to the floor, and in a large portfolio it dwarfs the others. It is added last, so
    that the running sum does not round them away.
    """
    integrals = width * polynomials.averaged(coefficients).sum(axis=0)
    total = np.zeros(len(integrals))
    np.cumsum(integrals[1:-1], out=total[2:])
    total[1:] += integrals[0]
    return total
