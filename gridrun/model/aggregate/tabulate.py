"""Tables of loss distributions, at rising levels of effort."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from gridrun.model.aggregate import spectral
from gridrun.model.aggregate.effort import Effort
from gridrun.model.aggregate.ladder import ladder_table
from gridrun.model.aggregate.panels import join, steps
from gridrun.model.aggregate.spread import error_scale, upper_spread
from gridrun.model.aggregate.table import LossTable
from gridrun.model.aggregate.transform import floor
from gridrun.model.aggregate.window import DAMPING, Window
from gridrun.model.portfolio import Portfolio, Portfolios
from gridrun.model.severity.base import Severity

# For one window: the tail probability that it reaches, and its normal score.
_REACH = {Effort.CENTRE: (2e-3, 3.2), Effort.WIDE: (4e-5, 4.2)}
_ROUGH_AT_ZERO = -12  # log E 2^-N: above this, years of few claims leave a mark on the window


def tabulate(portfolios: Sequence[Portfolio], effort: Effort) -> LossTable:
    """One table with a row for each loss."""
    if effort >= Effort.LADDER:
        return LossTable.stack([ladder_table(portfolio, effort) for portfolio in portfolios])
    by_severity: dict[Severity, list[int]] = defaultdict(list)
    for row, portfolio in enumerate(portfolios):
        by_severity[portfolio.severity].append(row)
    tables, order = [], []
    for rows in by_severity.values():
        batch = Portfolios.of([portfolios[row] for row in rows])
        start = floor(batch)
        spread = upper_spread(batch, *_REACH[effort])
        # Undamping magnifies rounding beyond the mean, so the window is long against that part.
        length = np.maximum(2 * (batch.mean + spread - start), 3.2 * spread)
        # Periods lie on a ladder, so that losses of similar size share the claim transform.
        stretch = 2 ** (np.ceil(2 * np.log2(length / batch.severity.mean)) / 2)
        # A loss with real weight near zero is rough there, and needs more terms.
        near_zero = batch.frequency.log_transform(-0.5)[:, 0] > _ROUGH_AT_ZERO
        for chosen, terms in ((near_zero, 1024), (~near_zero, 256)):
            if chosen.any():
                tables.append(_one_window(batch[chosen], start[chosen], stretch[chosen], terms * 4**effort))
                order += np.array(rows)[chosen].tolist()
    return LossTable.stack(tables, None if order == sorted(order) else np.argsort(order))


def _one_window(portfolios: Portfolios, start: np.ndarray, stretch: np.ndarray, terms: int) -> LossTable:
    unit = portfolios.severity.mean
    # Half the period is read, and claims count up to a quarter beyond that, past the filter's kernel.
    window = Window(start, unit, 0, unit / 2, 0.625 * unit)
    panels, limited_mean, _ = spectral.invert(portfolios, window, terms, max(1024, 2 * terms), stretch)
    # The integral is inverted by itself, so its error is local and no rough place spoils the rest.
    limited_mean_error = panels.error * (unit * stretch / DAMPING) + panels.local_error
    lead = steps(0.0, start, portfolios.chance_of_loss, quantile_error=panels.quantile_error[:, :1])
    zero = np.zeros_like(start)
    return LossTable.of(
        portfolios,
        join([lead, panels]),
        np.hstack([zero, limited_mean]),
        np.hstack([zero, limited_mean_error]),
        error_scale(portfolios),
    )
