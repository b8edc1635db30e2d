"""The ceded side of a treaty on the year's total of some lines: a stop-loss or a quota share.

It sees W = g(X). Here X is the lines' total after the layers on each claim, and g is what earlier treaties on
that total leave of it. Its cash flows are piecewise linear functions of W, and so of X. Their means are sums
of integrals of the survival function of X. As g never falls, that holds under a price's distortion too.
"""

import math
from typing import NamedTuple

from gridrun.contracts.piecewise import IDENTITY, PiecewiseLinear
from gridrun.contracts.quota_share import QuotaShare
from gridrun.contracts.stop_loss import StopLoss
from gridrun.engines.tower.layer_total import mean_by_pieces
from gridrun.engines.tower.net_loss import YearlyLoss
from gridrun.engines.tower.slices import first_at_least, last_at_most, plus
from gridrun.model.account import Cession
from gridrun.model.pricing.prices import FIXED, Price


def ceded_loss(treaty: QuotaShare) -> PiecewiseLinear:
    """Return the treaty's total T as a function of the loss that it sees."""
    return PiecewiseLinear((0.0,), (treaty.share,))


def flat_cession(treaty: QuotaShare, mean: float, error: float) -> Cession:
    """Return the cash flows of a quota share without terms on its loss ratio, if W has this mean."""
    return Cession(
        premium=treaty.ceded_premium,
        recovery=treaty.share * mean,
        recovery_error=treaty.share * error,
        commission=treaty.cash_flows().commission_without_loss,
    )


class LossSeen(NamedTuple):
    """The loss W that a treaty sees."""

    total: YearlyLoss  # X
    left: PiecewiseLinear  # g

    def _mean_of(self, function: PiecewiseLinear, price: Price = FIXED) -> tuple[float, float]:
        """Return the mean of a function of W, and its error."""
        of_total = function if self.left == IDENTITY else function.after(self.left)
        return mean_by_pieces(of_total, price, self.total.integral)

    def stop_loss_cession(self, layer: StopLoss, price: Price) -> Cession:
        """Return the premium and the mean recovery of a whole stop-loss.

        Unless it is quoted, the premium is 1 + loading times the mean recovery under the price's distortion.
        """
        part = PiecewiseLinear.merged([0.0, layer.retention, layer.top], [0.0, 1.0, 0.0])
        recovery, recovery_error = self._mean_of(part)
        priced, priced_error = self._mean_of(part, price if layer.quote is None else FIXED)
        premium_error = (1 + (layer.loading or 0)) * priced_error
        if layer.tariff and layer.tariff.is_never_below_cost:
            premium_error = max(premium_error, recovery_error)
        return Cession(
            premium=layer.initial_premium(priced, 0.0, cost=recovery),
            recovery=recovery,
            premium_error=premium_error,
            recovery_error=recovery_error,
        )

    def quota_share_cession(self, treaty: QuotaShare, mean: float, error: float) -> Cession:
        """Return the cash flows of a quota share with any terms, given the mean of W and its error.

        With its last slope a, the recovery is a W plus a bounded function, so no tail has to be followed.
        """
        flows = treaty.cash_flows()
        recovery = flows.recovery.after(ceded_loss(treaty))
        last_slope = recovery.slopes[-1]
        bounded, bounded_error = self._mean_of(plus(recovery, -last_slope, IDENTITY))
        change, change_error = self._mean_of(flows.commission.after(ceded_loss(treaty)))
        return Cession(
            premium=treaty.ceded_premium,
            recovery=max(last_slope * mean + bounded, 0.0),
            recovery_error=last_slope * error + bounded_error,
            commission=flows.commission_without_loss + change,
            commission_error=change_error,
        )

    def chances_of(self, layer: StopLoss) -> tuple[float, float]:
        """Return the chance that a stop-loss pays in a year, and the chance that it is used up."""
        used_up_at = first_at_least(self.left, layer.top) if layer.top < math.inf else math.inf
        hit = self.total.survival(last_at_most(self.left, layer.retention))
        return hit, self.total.survival(used_up_at, inclusive=True)
