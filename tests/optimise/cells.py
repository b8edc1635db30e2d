"""A small grid of cells in several regimes, on which a fast path is held to the plain one."""

import numpy as np

from gridrun.engines.gross.price_table import PriceTable
from gridrun.engines.gross.tabulate import Effort, tabulate
from gridrun.engines.stop_loss.evaluate import Assumptions
from gridrun.model.frequency import Frequency
from gridrun.model.portfolio import Portfolio
from gridrun.model.pricing.prices import FixedLoading
from gridrun.model.risk import ValueAtRisk
from gridrun.model.severity.families.gamma import Gamma
from gridrun.model.severity.families.lognormal import Lognormal

PORTFOLIOS = [
    Portfolio(Gamma(0.5, 20.0), Frequency(3.0)),
    Portfolio(Lognormal(1.5, 1.0), Frequency(80.0)),
    Portfolio(Gamma(2.0, 5.0), Frequency(2e4, 0.1)),
]
ROW, GAMMA_RE, EPSILON, BETA = np.ix_(range(3), [0.08, 0.13, 0.3, 2, 30], [0.005, 0.05], [0, 0.03])
FIXED = FixedLoading()


def assumptions(price=FIXED, measure=ValueAtRisk, effort=Effort.LADDER):
    table = PriceTable(tabulate(PORTFOLIOS, effort), [price] * len(PORTFOLIOS))
    return Assumptions.on(table, ROW, np.array(0.1), GAMMA_RE, measure(EPSILON))
