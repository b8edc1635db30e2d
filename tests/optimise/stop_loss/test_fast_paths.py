"""Each fused or batched path, held to the plain one beside it."""

import numpy as np
import pytest

from gridrun.engines.gross.price_table import PriceTable
from gridrun.engines.gross.tabulate import Effort, tabulate
from gridrun.engines.stop_loss.evaluate import Assumptions, evaluate
from gridrun.model.frequency import Frequency
from gridrun.model.portfolio import Portfolio
from gridrun.model.pricing.prices import FixedLoading, Wang
from gridrun.model.risk import ExpectedShortfall, ValueAtRisk
from gridrun.model.severity.families.gamma import Gamma
from gridrun.model.severity.families.lognormal import Lognormal
from gridrun.optimise.large_portfolio.rules import degradations, rules
from gridrun.optimise.large_portfolio.theory import LimitingLayer
from gridrun.optimise.stop_loss.optimum import ratio_outputs
from gridrun.optimise.stop_loss.ratio import by_iteration, by_look_up, least_ratio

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


@pytest.mark.parametrize("measure", [ValueAtRisk, ExpectedShortfall])
def test_the_look_up_finds_what_the_iteration_does(measure):
    cells = assumptions(measure=measure)
    fast, plain = (ratio_outputs(cells, solve(cells), BETA) for solve in (by_look_up, by_iteration))
    assert len(np.unique(plain["regime"])) == 4
    for name in plain:
        np.testing.assert_allclose(*np.broadcast_arrays(fast[name], plain[name]), rtol=1e-7, err_msg=name)


@pytest.mark.parametrize("price", [FIXED, Wang(0.2)])
def test_a_fused_degradation_is_the_difference_of_two_ratios(price):
    cells = assumptions(price)
    layer, best = LimitingLayer(cells), least_ratio(cells)
    least = ratio_outputs(cells, best, BETA)["ratio"]
    fused, _ = degradations(cells, layer, best, least, BETA)
    for value, rule in zip(fused, rules(cells, layer), strict=True):
        plain = np.where(rule.defined, evaluate(rule.treaty, cells).ratio(BETA) - least, np.nan)
        assert np.isfinite(plain).sum() > 15
        np.testing.assert_allclose(value, plain, rtol=1e-9, atol=1e-12)


def test_the_limiting_layer_in_closed_form_is_the_tabulated_one():
    closed, tabulated = (LimitingLayer(assumptions(h)).leading_terms(BETA) for h in (FIXED, Wang(1e-12)))
    for ours, plain in zip(closed[:2], tabulated[:2], strict=True):
        assert np.isfinite(plain).any()
        np.testing.assert_allclose(ours, plain, rtol=1e-8)


def test_one_window_for_many_portfolios_agrees_with_a_ladder_for_each():
    batched, plain = (assumptions(effort=effort).var for effort in (Effort.WIDE, Effort.LADDER))
    np.testing.assert_allclose(batched.x, plain.x, rtol=1e-9)
    np.testing.assert_allclose(batched.limited_mean, plain.limited_mean, rtol=1e-9)
