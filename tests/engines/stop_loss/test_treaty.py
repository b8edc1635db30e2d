"""The net and the ceded loss of a treaty, and the account that is made from them."""

from typing import NamedTuple

import numpy as np
import pytest

from gridrun.engines.gross.gross_loss import ORIGIN
from gridrun.engines.gross.price_table import PriceTable
from gridrun.engines.gross.tabulate import Effort, tabulate
from gridrun.engines.stop_loss.evaluate import Assumptions, evaluate
from gridrun.engines.stop_loss.treaty import StopLossTreaty
from gridrun.model.frequency import Frequency
from gridrun.model.losses import Amount
from gridrun.model.portfolio import Portfolio
from gridrun.model.pricing.prices import FixedLoading, ProportionalHazard
from gridrun.model.risk import ExpectedShortfall, ValueAtRisk
from gridrun.model.severity.empirical import Empirical
from tests.oracles.closed_forms import Convolution

SIZES, CLAIMS, EPSILON = [1.0, 2.5, 7.0], 3.0, 0.05
YEARS = Convolution(CLAIMS, SIZES)


def assumptions(price, measure):
    losses = tabulate([Portfolio(Empirical(SIZES), Frequency(CLAIMS))], Effort.LADDER)
    gamma, gamma_re, epsilon = np.array([[0.3], [0.2], [EPSILON]])
    return Assumptions.on(PriceTable(losses, [price]), np.array([0]), gamma, gamma_re, measure(epsilon))


def by_listing_years(ceded, price, measure):
    """Risk and premium, from what is ceded of each possible year."""
    net, above = YEARS.atoms - ceded, YEARS.above[1:]
    var = net[np.argmax(above <= EPSILON)]
    risk = var + measure.sees_tail * YEARS.p @ np.maximum(net - var, 0) / EPSILON
    return risk, 1.2 * price(above[:-1]) @ np.diff(ceded)


@pytest.mark.parametrize("measure", [ValueAtRisk, ExpectedShortfall])
@pytest.mark.parametrize("price", [FixedLoading(), ProportionalHazard(0.9)])
@pytest.mark.parametrize("ends", [(8, 30, 0), (8, 15, 3), (30, 40, 2), (30, 40, 27), (0, 50, 0), (9, 9, 0)])
def test_a_stop_loss_year_by_year(ends, price, measure):
    cells, (low, high, ground) = assumptions(price, measure), ends
    account = evaluate(StopLossTreaty(*(cells.gross.point_at(np.array([float(x)])) for x in ends)), cells)
    ceded = np.minimum(YEARS.atoms, ground) + np.clip(YEARS.atoms - low, 0, high - low)
    risk, premium = by_listing_years(ceded, price, measure)
    assert (account.risk[0], account.premium[0]) == pytest.approx((risk, premium), abs=1e-10)
    assert account.surplus(0.02)[0] == pytest.approx(
        0.3 * YEARS.mean - premium + YEARS.p @ ceded - 0.02 * risk
    )


class Share(NamedTuple):
    """A share of a loss, as a net or a ceded one."""

    share: float
    whole: object

    @property
    def mean(self):
        return Amount(*(self.share * part for part in self.whole.mean))

    def quantile(self, level):
        return self.share * self.whole.quantile(level)

    def excess_over_quantile(self, level):
        return Amount(*(self.share * part for part in self.whole.excess_over_quantile(level)))


class QuotaShare(NamedTuple):
    share: float

    def apply(self, gross):
        net, _ = StopLossTreaty(ORIGIN, ORIGIN).apply(gross)
        _, ceded = StopLossTreaty(ORIGIN, gross.point(gross.infinity)).apply(gross)
        return Share(1 - self.share, net), Share(self.share, ceded)


def test_the_account_serves_a_treaty_that_it_does_not_know():
    price, measure = FixedLoading(), ExpectedShortfall
    account = evaluate(QuotaShare(0.4), assumptions(price, measure))
    assert (account.risk[0], account.premium[0]) == pytest.approx(
        by_listing_years(0.4 * YEARS.atoms, price, measure)
    )
