"""The way into this package: the table of the gross loss of some portfolios, at a given effort.

The two least efforts are here. They put one window over each loss, and invert all the losses together. That
serves nearly all cells of a sweep. Greater efforts take one loss at a time, in `ladder`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridrun.engines.gross import spectral
from gridrun.engines.gross.cache import TableCache
from gridrun.engines.gross.effort import Effort
from gridrun.engines.gross.ladder import ladder_table
from gridrun.engines.gross.panels import Panels, steps
from gridrun.engines.gross.spread import error_scale, floor, upper_spread
from gridrun.engines.gross.table import LossTable
from gridrun.engines.gross.window import DAMPING, Window
from gridrun.model.polynomials import ROUNDING
from gridrun.model.portfolio import Portfolio, Portfolios
from gridrun.model.severity.stacks import find_landmarks


class _WindowPlan(NamedTuple):
    tail_probability: float  # that the window is to reach
    normal_score: float  # a little over that probability's, to allow for skewness
    terms_for_many_claims: int
    terms_for_few_claims: int  # such a loss has real weight near zero, where it is not smooth


_PLANS = {
    Effort.CENTRE: _WindowPlan(2e-3, 3.2, 256, 1024),
    Effort.WIDE: _WindowPlan(4e-5, 4.2, 1024, 4096),
}
_FEW_CLAIMS = -12  # claims are few if log E 2^-N is above this, as for a Poisson count N with mean under 24
_LEAST_POINTS = 1024  # in a period
_ROUNDINGS = 8  # in the integral over a window: twice the most that closed forms show in it
_SHARE_AFTER_A_JUMP = 0.75  # of P(X > 0): between the whole of it and the half that a jump leaves

# A block with only a few losses has many cells on each, and the next block often has the same losses.
_FEW_LOSSES = 8
_RECENT_TABLES = TableCache(most_panels=2**15)


def tabulate(portfolios: Sequence[Portfolio], effort: Effort, focus: float | None = None) -> LossTable:
    """Return one table, with a row for each portfolio's gross loss.

    For observed claims, a `focus` from `ladder.focus_of` spares the work on quantiles that are not needed.
    """
    if effort >= Effort.LADDER:
        return LossTable.stack([ladder_table(portfolio, effort, focus) for portfolio in portfolios])
    if len(portfolios) <= _FEW_LOSSES:
        return _RECENT_TABLES.get(
            (tuple(portfolios), effort), lambda: _in_one_window_each(portfolios, effort)
        )
    return _in_one_window_each(portfolios, effort)


def _in_one_window_each(portfolios: Sequence[Portfolio], effort: Effort) -> LossTable:
    plan, batch = _PLANS[effort], Portfolios.of(portfolios)
    find_landmarks(batch.severities)
    has_few_claims = batch.frequency.log_transform(-0.5)[:, 0] > _FEW_CLAIMS
    if has_few_claims.all():
        return _one_window(batch, plan, plan.terms_for_few_claims)
    if not has_few_claims.any():
        return _one_window(batch, plan, plan.terms_for_many_claims)
    tables = [
        _one_window(batch[has_few_claims], plan, plan.terms_for_few_claims),
        _one_window(batch[~has_few_claims], plan, plan.terms_for_many_claims),
    ]
    portfolio_of_row = np.argsort(~has_few_claims, kind="stable")
    return LossTable.stack(tables, order=np.argsort(portfolio_of_row))


def _one_window(portfolios: Portfolios, plan: _WindowPlan, terms: int) -> LossTable:
    """Return the table from one Fourier series for each loss, on a window that starts at its floor.

    Each series wraps around, so it gives L(x) + exp(-a) (L(x + T) - L(x)) in place of the limited mean
    L(x), with a the damping and T the period. The window holds nearly all of the loss, so its last limited
    mean stands for L(x + T), and the second term is taken off. See "The inversion" in the manual's Method.
    """
    start = floor(portfolios)
    period = _period(portfolios, start, plan)
    # In periods. Half is used, and claims count up to a quarter beyond that, past the filter's kernel.
    window = Window(start, period=1.0, low=0, high=0.5, largest_claim=0.625)
    points = max(_LEAST_POINTS, 2 * terms)
    panels, limited_mean, _ = spectral.invert(portfolios, window, terms, points, unit=period)
    limited_mean -= np.exp(-DAMPING) * (limited_mean[:, -1:] - limited_mean)

    # The limited mean has a series of its own, so errors do not add up from panel to panel. Each of its
    # terms is one of S times at most T / a.
    limited_mean_error = panels.error * (period / DAMPING) + panels.local_error
    limited_mean_error += _ROUNDINGS * ROUNDING * (limited_mean[:, -1:] - start)
    zero = np.zeros_like(start)
    return LossTable.of(
        portfolios,
        pieces=[_below_the_floor(portfolios, start, period, panels), panels],
        limited_mean=np.hstack([zero, limited_mean]),
        limited_mean_error=np.hstack([zero, limited_mean_error]),
        scale=error_scale(portfolios),
    )


def _period(portfolios: Portfolios, start: np.ndarray, plan: _WindowPlan) -> np.ndarray:
    """Return for each loss a period whose first half reaches the plan's tail probability."""
    spread = upper_spread(portfolios, plan.tail_probability, plan.normal_score)
    # Undamping magnifies rounding errors beyond the mean, so the period is long against that part too.
    least_period = np.maximum(2 * (portfolios.mean + spread - start), 3.2 * spread)
    # Round up to a power of sqrt(2) mean claims, so that losses of similar size share a claim's transform.
    mean_claim = portfolios.mean_claim
    return mean_claim * 2 ** (np.ceil(2 * np.log2(least_period / mean_claim)) / 2)


def _below_the_floor(portfolios: Portfolios, start: np.ndarray, period: np.ndarray, panels: Panels) -> Panels:
    """Return the panel from zero to the window's start, on which S is P(X > 0).

    A series that jumps at the window's start takes the middle of the jump there. The search for a quantile
    then stops at the start for every level that was skipped, however far on that level really lies. So
    such a quantile gets a whole period as its error.
    """
    jumps = panels.survival_at_left[:, :1] < _SHARE_AFTER_A_JUMP * portfolios.chance_of_loss
    quantile_error = np.where(jumps, period, panels.quantile_error[:, :1])
    return steps(0.0, start, portfolios.chance_of_loss, quantile_error=quantile_error)
