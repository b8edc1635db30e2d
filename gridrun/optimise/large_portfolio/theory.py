"""The layer that the optimum tends to as the portfolio grows, and the degradations that the paper predicts.

Let delta be the tail probability at which the margin rate equals the insurer's own loading: K(delta) = gamma.
By the paper's Proposition 4.1, the layer from the 1 - delta to the 1 - epsilon quantile of the gross loss
comes ever closer to the least ratio. Propositions 4.2 and 4.3 say how fast.

Under CVaR, a slice beyond the 1 - epsilon quantile that is reached with probability s ties up s / epsilon of
capital, and the return on capital tends to gamma. So the slice is worth ceding if K(s) / s < gamma / epsilon.
If that holds for all s, the limiting layer has no top. Otherwise it has one, and the rules are not defined.

Phi is the standard normal distribution function. The normal score phi_p of a tail probability p is the
standard normal quantile that is exceeded with probability p.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from gridrun.engines.gross.gross_loss import GrossLoss
from gridrun.engines.gross.panels import Panels
from gridrun.engines.gross.price_table import PriceTable
from gridrun.engines.gross.table import LossTable
from gridrun.engines.stop_loss.evaluate import Assumptions
from gridrun.engines.stop_loss.reinsurer import Reinsurer
from gridrun.model import polynomials
from gridrun.model.frequency import Frequency
from gridrun.model.portfolio import Portfolio, Portfolios
from gridrun.model.pricing.prices import Price
from gridrun.model.severity.empirical import Empirical

_NORMAL_MEAN = 16.0  # a table starts at zero, so the standard normal law is tabulated around this mean
_FAR_TAIL = 15.0  # in sd. Nothing that counts lies beyond it, if the loading is bounded
_PANELS = 2048  # a 64th of a deviation each, on which a quintic is exact to rounding


class _NormalPrice(NamedTuple):
    """What the limiting layer costs on a standard normal loss."""

    margin: np.ndarray  # the integral of K(1 - Phi(y)) dy from phi_delta to the layer's top
    steepness: np.ndarray  # how fast K(1 - Phi(y)) falls at phi_delta, which is K'(delta) Phi'(phi_delta)


class LimitingLayer:
    """The tail probabilities delta and epsilon at the ends of the limiting layer, and their normal scores.

    They depend on the price and not on the loss. Where the layer does not exist, delta is 1/2, only to keep
    the arithmetic finite.
    """

    def __init__(self, assumptions: Assumptions) -> None:
        self.assumptions = assumptions
        gamma, reinsurer = assumptions.gamma, assumptions.reinsurer
        self.exists = (reinsurer.loading > gamma) & (gamma > 0)  # the paper's Condition 1
        self.score_of_epsilon = -special.ndtri(assumptions.epsilon)
        if reinsurer.table.distorts:
            self._reinsurer = _reinsurer_of_normal_loss(reinsurer)
            self._normal = normal = GrossLoss(self._reinsurer.table.losses, self._reinsurer.row)
            # K starts at gamma_re > gamma, so it passes gamma only once, on its way down.
            self._attachment = self._reinsurer.where_rate_falls_to(gamma, normal.start, normal.end)
            self.score_of_delta = np.where(self.exists, normal.table.x(self._attachment) - _NORMAL_MEAN, 0)
            self.delta = special.ndtr(-self.score_of_delta)
        else:
            # K(s) = gamma_re s, so delta = gamma / gamma_re. The paper's Section 5.1 prints it upside down.
            gamma_re = np.where(self.exists, reinsurer.loading, 1)
            self.delta = np.where(self.exists, gamma / gamma_re, 0.5)
            self.score_of_delta = -special.ndtri(self.delta)
        if assumptions.risk_measure.sees_tail:
            greatest_loading = reinsurer.markup * reinsurer.table.slope_at_zero[reinsurer.row] - 1
            has_no_top = greatest_loading < gamma / assumptions.epsilon
            self.exists = self.exists & (has_no_top | (self.delta <= assumptions.epsilon))

    def leading_terms(self, beta: np.ndarray) -> list[np.ndarray]:
        """Return the degradation that theory predicts for the percentile, Gaussian and normal power rules.

        Let c be the gross loss's sd over its mean, and kappa its skewness. Both fall as 1 / sqrt(J) with the
        number of policies J. For the percentile rule, Proposition 4.2 gives

            c^3 H^2 / (2 (gamma - beta)^2 K'(delta) Phi'(phi_delta)),
            H = gamma phi_delta + the integral of K(1 - Phi(y)) dy from phi_delta to phi_epsilon.

        The paper prints the fourth power of the sd, but the ratio has no unit, and the third is right. For
        the Gaussian rule, Proposition 4.3 gives

            c kappa (phi_epsilon^2 - 1) (gamma - K(epsilon)) / (6 (gamma - beta)^2).

        The result is NaN where the propositions do not apply, and for the normal power rule, which has none.

        Under CVaR the integral in H runs to infinity, and only the attachment can be wrong. With the
        steepness k = K'(delta) Phi'(phi_delta), a rule that attaches d sd under the optimum loses

            c k d^2 / (2 (gamma - beta)^2).

        The percentile and normal power rules have d = c H / k, which gives the first formula again. The
        Gaussian rule has d = c H / k + kappa (phi_delta^2 - 1) / 6. See "The rules under CVaR" in the
        manual's page "Method".
        """
        assumptions, gamma = self.assumptions, self.assumptions.gamma
        table, row = assumptions.gross.table, assumptions.gross.row
        # The propositions need independent policies, so no common factor, and a finite variance.
        c = np.where(table.factor_variance == 0, table.sd / table.mean, np.nan)
        c = np.where(c < np.inf, c, np.nan)[row]
        one_if_layer = np.where(self.exists & (self.delta > assumptions.epsilon), 1.0, np.nan)
        price = self._price_on_normal_loss()
        big_h = price.margin + self.score_of_delta * gamma
        with np.errstate(divide="ignore", invalid="ignore"):
            percentile = one_if_layer * big_h**2 / (2 * price.steepness) * c**3
            limiting_ratio_squared = np.where(gamma > beta, (gamma - beta) ** -2.0, np.nan)
            if assumptions.risk_measure.sees_tail:
                skewness = table.skewness[row]
                under = c * big_h / price.steepness + skewness * (self.score_of_delta**2 - 1) / 6
                gaussian = one_if_layer * c * price.steepness * under**2 / 2
                normal_power = np.where(np.isfinite(skewness), percentile, np.nan)
                return [each * limiting_ratio_squared for each in (percentile, gaussian, normal_power)]
            # This is how many sd the normal quantile falls short of the true one. Proposition 4.3 needs it
            # to be positive.
            shortfall = table.skewness[row] * (self.score_of_epsilon**2 - 1) / 6
            shortfall = np.where(shortfall > 0, shortfall, np.nan)
            gaussian = one_if_layer * (gamma - assumptions.margin_rate_at_var) * (c * shortfall)
        return [percentile * limiting_ratio_squared, gaussian * limiting_ratio_squared, np.array(np.nan)]

    def _price_on_normal_loss(self) -> _NormalPrice:
        """Return the margin on the layer from phi_delta to phi_epsilon of a standard normal loss Y.

        Under CVaR that layer has no top. A fixed loading has the closed form
        E max(Y - phi_p, 0) = Phi'(phi_p) - phi_p p. A distorted price is read from a table of the normal law.
        """
        assumptions, phi_delta, phi_epsilon = self.assumptions, self.score_of_delta, self.score_of_epsilon
        has_top = not assumptions.risk_measure.sees_tail
        if not assumptions.reinsurer.table.distorts:
            gamma_re = assumptions.reinsurer.loading
            above_attachment = _normal_density(phi_delta) - phi_delta * self.delta
            above_exhaustion = _normal_density(phi_epsilon) - phi_epsilon * assumptions.epsilon
            margin = gamma_re * (above_attachment - above_exhaustion if has_top else above_attachment)
            return _NormalPrice(margin, steepness=gamma_re * _normal_density(phi_delta))
        reinsurer = self._reinsurer
        attachment = self._normal.point(self._attachment)
        top = phi_epsilon if has_top else np.full_like(phi_epsilon, _FAR_TAIL)
        exhaustion = self._normal.point_at(top + _NORMAL_MEAN)
        distorted_to_exhaustion, _ = reinsurer.table.limited_mean_at(exhaustion)
        distorted_to_attachment, _ = reinsurer.table.limited_mean_at(attachment)
        premium = reinsurer.markup * (distorted_to_exhaustion - distorted_to_attachment)
        recovery = exhaustion.limited_mean - attachment.limited_mean
        return _NormalPrice(premium - recovery, steepness=-reinsurer.margin_rate_slope(self._attachment))


def _normal_density(score: np.ndarray) -> np.ndarray:
    return np.exp(-score * score / 2) / math.sqrt(2 * math.pi)


def _reinsurer_of_normal_loss(reinsurer: Reinsurer) -> Reinsurer:
    """Return a reinsurer with the same prices and loadings, but with a normal loss in every cell."""
    distinct_prices = tuple(dict.fromkeys(reinsurer.table.prices))
    row = np.array([distinct_prices.index(price) for price in reinsurer.table.prices])[reinsurer.row]
    if len(distinct_prices) == 1:  # then cells that differ only in their loss share the work
        row = np.zeros((1,) * row.ndim, np.intp)
    return Reinsurer(_normal_table(distinct_prices), row, reinsurer.loading)


@lru_cache(maxsize=16)
def _normal_table(prices: tuple[Price, ...]) -> PriceTable:
    """Return a table of the normal law with mean `_NORMAL_MEAN` and sd 1, with a row for each price."""
    width = np.full(_PANELS, 2 * _NORMAL_MEAN / _PANELS)
    left = np.cumsum(width) - width
    survival = polynomials.fit(special.ndtr(_NORMAL_MEAN - left - width * polynomials.NODES[:, None]))
    no_error = np.zeros_like(width)
    panels = Panels(left, width, survival, no_error, no_error, no_error)
    # A table takes its mean from a portfolio, so it gets one with the right mean.
    with_that_mean = Portfolios.of([Portfolio(Empirical([1.0]), Frequency(_NORMAL_MEAN))])
    table = LossTable.summed(with_that_mean, panels, np.ones((1, 1)), complete=True)
    return PriceTable(LossTable.stack([table] * len(prices)), prices)
