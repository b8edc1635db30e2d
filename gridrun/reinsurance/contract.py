"""What a contract cedes, costs and leaves at risk."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridrun.reinsurance.book import ORIGIN, Book, Point
from gridrun.reinsurance.distribution.table import Place


class Contract(NamedTuple):
    """A layer from zero to `ground`, and one from `attachment` to `exhaustion`, both on the gross loss."""

    attachment: Point
    exhaustion: Point
    ground: Point = ORIGIN


class Score(NamedTuple):
    risk: np.ndarray
    ceded: np.ndarray  # expected recovery
    margin: np.ndarray  # premium less `ceded`
    risk_error: np.ndarray  # apart from that of the gross quantile
    ceded_error: np.ndarray
    margin_error: np.ndarray


@dataclass(frozen=True)
class Setting:
    """Cells on a book. The arrays broadcast, so each quantity is computed only on the axes that move it."""

    book: Book
    row: np.ndarray
    gamma: np.ndarray
    gamma_re: np.ndarray
    epsilon: np.ndarray
    cvar: bool

    @cached_property
    def mean(self) -> np.ndarray:
        return self.book.table.mean[self.row]

    @cached_property
    def gross_margin(self) -> np.ndarray:
        return self.gamma * self.mean

    @cached_property
    def rounding(self) -> np.ndarray:
        """The error of a surplus that is a small difference of the two margins."""
        return 2.0**-52 * self.gross_margin

    @cached_property
    def var_place(self) -> Place:
        return self.book.table.quantile(self.row, self.epsilon)

    @cached_property
    def var(self) -> Point:
        return self.book.point(self.var_place)

    @cached_property
    def var_slack(self) -> np.ndarray:
        table = self.book.table
        slack = table.slack_at(self.var_place, self.epsilon)
        if not table.observed.any():
            return slack
        # On a staircase, any step within rounding error of epsilon could be the quantile.
        error = table.error.take(self.var_place.panel)
        low, high = (table.x(table.quantile(self.row, self.epsilon + shift)) for shift in (error, -error))
        return slack + np.where(table.observed[self.row], np.abs(high - low), 0)

    @cached_property
    def price_at_var(self) -> np.ndarray:
        """K(1 - epsilon)."""
        return (1 + self.gamma_re) * self.book.distort(self.row, self.epsilon) - self.epsilon

    def map(self, function: Callable[[np.ndarray], np.ndarray]) -> "Setting":
        """The cells rearranged by `function`, with the gross quantile carried over."""
        row, gamma, gamma_re, epsilon = map(function, (self.row, self.gamma, self.gamma_re, self.epsilon))
        other = Setting(self.book, row, gamma, gamma_re, epsilon, self.cvar)
        other.__dict__.update(var_place=self.var_place.map(function), var=Point(*map(function, self.var)))
        return other

    def score(self, contract: Contract) -> Score:
        low, high, ground = contract
        covered = high.x > low.x
        ceded = high.area - low.area + ground.area
        error = (high.error + low.error) * covered + ground.error
        if self.book.distortions:
            with np.errstate(invalid="ignore"):
                priced = np.where(covered, high.priced_area - low.priced_area, 0) + ground.priced_area
            priced_error = np.where(covered, high.priced_error + low.priced_error, 0) + ground.priced_error
            margin = (1 + self.gamma_re) * priced - ceded
            # The two errors have one cause and opposite signs, so the larger bounds their sum.
            margin_error = np.maximum((1 + self.gamma_re) * priced_error, error)
        else:
            margin, margin_error = self.gamma_re * ceded, self.gamma_re * error

        var = self.var
        risk = np.minimum(low.x, var.x) - np.minimum(ground.x, var.x) + np.maximum(var.x - high.x, 0)
        if not self.cvar:
            return Score(risk, ceded, margin, ORIGIN.error, error, margin_error)
        # Above the gross quantile, each retained slice counts with weight S / epsilon.
        gap = np.maximum(low.area, var.area) - np.maximum(ground.area, var.area)
        above = np.maximum(self.mean - np.maximum(high.area, var.area), 0)
        tail_error = np.where(high.x > var.x, high.error, var.error) + (low.x > var.x) * (
            low.error + var.error
        )
        risk = risk + (gap * (low.x > var.x) + above) / self.epsilon
        return Score(risk, ceded, margin, tail_error / self.epsilon, error, margin_error)
