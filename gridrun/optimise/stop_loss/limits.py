"""Which slices to cede when a unit of risk costs t: the paper's Proposition 3.1, with t = beta + lambda.

Ceding the slice of the loss from x to x + dx costs the margin K(S(x)) dx. It lowers the risk by g(S(x)) dx,
which is worth t times as much. So the best treaty cedes exactly the slices with K < t g.

Up to the gross quantile g = 1. As the loss grows, K rises to the dearest slice and then falls. So the ceded
slices make at most two layers:

    from 0 to `ground`                  K < t, ceded
    from `ground` to `attachment`       K > t, retained; the dearest slice lies here
    from `attachment` to x_epsilon      K < t, ceded
    from x_epsilon to `exhaustion`      K < t g, ceded; this is empty under VaR, which is the paper's case
"""

from typing import NamedTuple

import numpy as np

from gridrun.engines.gross.gross_loss import ORIGIN
from gridrun.engines.gross.table import Position
from gridrun.engines.stop_loss.evaluate import Assumptions
from gridrun.engines.stop_loss.treaty import StopLossTreaty
from gridrun.optimise.stop_loss.optimum import leaves_no_layer

TIE = 1e-15  # a margin rate K and a price of risk t count as equal within a few roundings


class Limits(NamedTuple):
    """The limits of a treaty, as positions in the table of the gross loss."""

    ground: Position
    attachment: Position
    exhaustion: Position


def dearest_slice(assumptions: Assumptions) -> Position:
    """Return the loss, from zero to the gross quantile, at which the margin rate K is greatest."""
    gross, level = assumptions.gross, assumptions.reinsurer.dearest_level
    dearest = gross.table.quantile(gross.row, level)
    return dearest.unless(level <= assumptions.epsilon, assumptions.var.position)


def best_limits(assumptions: Assumptions, t: np.ndarray, dearest: Position) -> Limits:
    """Return the limits of the layers on which K < t g.

    `dearest` is `dearest_slice`, which does not depend on t, so an iteration need find it only once.
    """
    ground, attachment = lower_limits(assumptions, t, dearest)
    return Limits(ground, attachment, best_exhaustion(assumptions, t))


def lower_limits(assumptions: Assumptions, t: np.ndarray, dearest: Position) -> tuple[Position, Position]:
    """Return the end of the ground layer and the attachment.

    They are the roots of K(S(x)) = t below and above the dearest slice. There is a ground layer only if the
    very first slice is cheap, which means K(P(X > 0)) < t.
    """
    gross, reinsurer, var = assumptions.gross, assumptions.reinsurer, assumptions.var.position
    table, markup, zero = gross.table, reinsurer.markup, gross.start
    attachment = reinsurer.where_rate_falls_to(t, dearest, var)

    rate_at_zero = markup * reinsurer.table.survival[0].take(zero.panel) - gross.chance_of_loss
    # In a large portfolio K is flat to rounding from zero up to the bulk, so a tie with t is settled here.
    tie = np.abs(rate_at_zero - t) <= TIE * markup
    attachment = attachment.unless(tie & (t > 0) & (table.x(dearest) == 0), zero)
    attachment_x = table.x(attachment)

    ground = zero
    cheap_at_zero = (rate_at_zero < t) & ~tie
    if cheap_at_zero.any():
        ground = reinsurer.where_rate_rises_to(t, zero, dearest, where=cheap_at_zero)
        layers_meet = table.x(ground) >= attachment_x  # then they are one layer from zero
        ground = ground.unless(layers_meet, zero)
        attachment = attachment.unless(layers_meet, zero)
        attachment_x = np.where(layers_meet, 0, attachment_x)
    return ground, attachment.unless(leaves_no_layer(assumptions, attachment.panel, attachment_x), var)


def best_exhaustion(assumptions: Assumptions, t: np.ndarray) -> Position:
    """Return the upper end of the upper layer.

    VaR ignores the loss above the gross quantile, so the layer ends there. Under CVaR such a slice has
    g = S / epsilon, so it is ceded while

        (1 + gamma_re) h(S) / S < 1 + t / epsilon.

    The left side rises with the loss, towards (1 + gamma_re) h'(0). If even that is too small, the layer is
    unlimited.
    """
    gross, reinsurer, var = assumptions.gross, assumptions.reinsurer, assumptions.var.position
    if not assumptions.risk_measure.sees_tail:
        return var
    factor = 1 + t / assumptions.epsilon
    limited = reinsurer.markup * reinsurer.table.slope_at_zero[gross.row] >= factor
    exhaustion = reinsurer.where_loading_rises_to(factor, var, gross.end, where=limited)
    return exhaustion.unless(~limited, gross.infinity)


def treaty_of(assumptions: Assumptions, limits: Limits) -> StopLossTreaty:
    """Return the treaty with these limits. What all cells have in common is not looked up for each."""
    gross = assumptions.gross
    has_ground_layer = np.any(limits.ground.panel > gross.start.panel) or np.any(limits.ground.u > 0)
    exhaustion = gross.point(limits.exhaustion) if assumptions.risk_measure.sees_tail else assumptions.var
    ground = gross.point(limits.ground) if has_ground_layer else ORIGIN
    return StopLossTreaty(gross.point(limits.attachment), exhaustion, ground)
