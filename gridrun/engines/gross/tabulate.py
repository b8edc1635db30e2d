"""Tables of loss distributions, at rising levels of effort."""

from collections.abc import Sequence

import numpy as np

from gridrun.engines.gross import spectral
from gridrun.engines.gross.effort import Effort
from gridrun.engines.gross.ladder import ladder_table
from gridrun.engines.gross.panels import steps
from gridrun.engines.gross.spread import error_scale, floor, upper_spread
from gridrun.engines.gross.table import LossTable
from gridrun.engines.gross.window import DAMPING, Window
from gridrun.model.polynomials import ROUNDING
from gridrun.model.portfolio import Portfolio, Portfolios

_ROUNDINGS = 8  # of the integral over a window: twice the most that closed forms show in it
# For one window: the tail probability that it reaches, and its normal score.
_REACH = {Effort.CENTRE: (2e-3, 3.2), Effort.WIDE: (4e-5, 4.2)}
_AFTER_A_JUMP = 0.75  # of the chance of a loss: between the whole of it and the half that a jump leaves
_ROUGH_AT_ZERO = -12  # log E 2^-N: above this, years of few claims leave a mark on the window


def tabulate(portfolios: Sequence[Portfolio], effort: Effort, focus: float | None = None) -> LossTable:
    """One table with a row for each loss. A `focus` from `focus_of` spares work on other quantiles."""
    if effort >= Effort.LADDER:
        return LossTable.stack([ladder_table(portfolio, effort, focus) for portfolio in portfolios])
    batch = Portfolios.of(portfolios)
    # A loss with real weight near zero is rough there, and needs more terms.
    near_zero = batch.frequency.log_transform(-0.5)[:, 0] > _ROUGH_AT_ZERO
    tables = [
        _one_window(batch if chosen.all() else batch[chosen], effort, terms * 4**effort)
        for chosen, terms in ((near_zero, 1024), (~near_zero, 256))
        if chosen.any()
    ]
    order = np.argsort(~near_zero, kind="stable")
    return LossTable.stack(tables, np.argsort(order) if len(tables) > 1 else None)


def _one_window(portfolios: Portfolios, effort: Effort, terms: int) -> LossTable:
    start, spread, unit = floor(portfolios), upper_spread(portfolios, *_REACH[effort]), portfolios.mean_claim
    # Undamping magnifies rounding beyond the mean, so the window is long against that part.
    length = np.maximum(2 * (portfolios.mean + spread - start), 3.2 * spread)
    # Periods lie on a ladder, so that losses of similar size share the claim transform.
    period = unit * 2 ** (np.ceil(2 * np.log2(length / unit)) / 2)
    # Half the period is read, and claims count up to a quarter beyond that, past the filter's kernel.
    window = Window(start, 1.0, 0, 0.5, 0.625)
    panels, limited_mean, _ = spectral.invert(portfolios, window, terms, max(1024, 2 * terms), period)
    # What the integral still gains a period further on wraps around, damped. Nearly all of it is in view.
    limited_mean -= np.exp(-DAMPING) * (limited_mean[:, -1:] - limited_mean)
    # The integral is inverted by itself, so its error is local and no rough place spoils the rest.
    limited_mean_error = panels.error * (period / DAMPING) + panels.local_error
    limited_mean_error += _ROUNDINGS * ROUNDING * (limited_mean[:, -1:] - start)
    # A series that jumps at the window's start takes the middle of the jump there. A search then stops at
    # the start for every level that it has skipped, however far on that level really lies.
    skips = panels.survival[0][:, :1] < _AFTER_A_JUMP * portfolios.chance_of_loss
    misplaced = np.where(skips, period, panels.quantile_error[:, :1])
    lead = steps(0.0, start, portfolios.chance_of_loss, quantile_error=misplaced)
    zero = np.zeros_like(start)
    return LossTable.of(
        portfolios,
        [lead, panels],
        np.hstack([zero, limited_mean]),
        np.hstack([zero, limited_mean_error]),
        error_scale(portfolios),
    )
