"""The reinsurer of many cells: a price and a loading for each."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gridrun.engines.gross.price_table import PriceTable
from gridrun.engines.gross.table import Position
from gridrun.engines.stop_loss.ceded_loss import CededLoss
from gridrun.model.losses import Amount


@dataclass(frozen=True)
class Reinsurer:
    """Its margin is the premium less the expected recovery. On the slice dx it is K dx, the paper's K."""

    table: PriceTable
    row: np.ndarray
    loading: np.ndarray  # gamma_re

    @cached_property
    def markup(self) -> np.ndarray:
        return 1 + self.loading

    def margin(self, ceded: CededLoss) -> Amount:
        mean = ceded.mean
        if not self.table.distorts:
            return Amount(self.loading * mean.value, self.loading * mean.error)
        distorted = ceded.distorted_mean(self.table)
        # The two errors have one cause and opposite signs, so the larger bounds their sum.
        error = np.maximum(self.markup * distorted.error, mean.error)
        return Amount(self.markup * distorted.value - mean.value, error)

    def distort(self, s: np.ndarray) -> np.ndarray:
        return self.table.distort(self.row, s)

    def margin_rate(self, s: np.ndarray) -> np.ndarray:
        """K, on a slice that the loss passes with probability s."""
        return self.markup * self.distort(s) - s

    def margin_rate_slope(self, position: Position) -> np.ndarray:
        """dK / dx."""
        return self.table.slope(position, self.markup, -1.0)

    @cached_property
    def dearest_level(self) -> np.ndarray:
        """The survival probability at which K is greatest."""
        return self.table.dearest_level(self.row, self.markup)

    def where_rate_falls_to(self, rate: Any, low: Position, high: Position) -> Position:
        return self.table.crossing(-self.markup, 1.0, -rate, low, high)

    def where_rate_rises_to(self, rate: Any, low: Position, high: Position, where: Any) -> Position:
        return self.table.crossing(self.markup, -1.0, rate, low, high, where)

    def where_loading_rises_to(self, factor: Any, low: Position, high: Position, where: Any) -> Position:
        """Where the premium for a slice reaches `factor` times its expected recovery."""
        return self.table.crossing(self.markup, -factor, 0.0, low, high, where)
