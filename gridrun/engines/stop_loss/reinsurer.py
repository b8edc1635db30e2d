"""What the reinsurer charges, for many cells at once.

The slice of the gross loss from x to x + dx is used with probability s = S(x). Its expected recovery is s dx,
and its premium is (1 + gamma_re) h(s) dx. The reinsurer's margin on it is therefore K(s) dx, with

    K(s) = (1 + gamma_re) h(s) - s.

The code calls K the margin rate. It is the K of the paper's Section 2.3, which writes it as a function of
1 - s. K is concave in s. So as the loss x grows, K(S(x)) may first rise, and then falls to zero.
"""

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
    """The price and the loading of each cell."""

    table: PriceTable
    row: np.ndarray  # each cell's row of the table, which gives its loss and its distortion h
    loading: np.ndarray  # gamma_re

    @cached_property
    def markup(self) -> np.ndarray:
        """The factor 1 + gamma_re."""
        return 1 + self.loading

    def margin(self, ceded: CededLoss) -> Amount:
        """Return the premium less the expected recovery, which is the integral of K over the ceded slices."""
        mean = ceded.mean
        if not self.table.distorts:
            return Amount(self.loading * mean.value, self.loading * mean.error)
        distorted = ceded.distorted_mean(self.table)
        # The two errors have one cause and opposite signs, so the larger bounds their sum.
        error = np.maximum(self.markup * distorted.error, mean.error)
        return Amount(self.markup * distorted.value - mean.value, error)

    def distort(self, s: np.ndarray) -> np.ndarray:
        """Return h(s), for a tail probability s."""
        return self.table.distort(self.row, s)

    def margin_rate(self, s: np.ndarray) -> np.ndarray:
        """Return K(s) = (1 + gamma_re) h(s) - s, for a tail probability s."""
        return self.markup * self.distort(s) - s

    def margin_rate_slope(self, position: Position) -> np.ndarray:
        """Return the derivative of K(S(x)) in the loss x."""
        return self.table.slope(position, self.markup, -1.0)

    @cached_property
    def dearest_level(self) -> np.ndarray:
        """The tail probability at which K is greatest."""
        return self.table.dearest_level(self.row, self.markup)

    def where_rate_falls_to(self, rate: Any, start: Position, stop: Position) -> Position:
        """Return the first loss from `start` to `stop` with K(S(x)) <= rate. K must fall on that range."""
        return self.table.crossing(-self.markup, 1.0, -rate, start, stop)

    def where_rate_rises_to(self, rate: Any, start: Position, stop: Position, where: Any) -> Position:
        """Return the first loss from `start` to `stop` with K(S(x)) >= rate. K must rise on that range.

        Only the cells in the mask `where` are searched. The others get `start`.
        """
        return self.table.crossing(self.markup, -1.0, rate, start, stop, where)

    def where_loading_rises_to(self, factor: Any, start: Position, stop: Position, where: Any) -> Position:
        """Return the first loss from `start` to `stop` whose slice costs `factor` times its mean recovery.

        There (1 + gamma_re) h(S(x)) = factor S(x). Only the cells in the mask `where` are searched. The
        others get `start`.
        """
        return self.table.crossing(self.markup, -factor, 0.0, start, stop, where)
