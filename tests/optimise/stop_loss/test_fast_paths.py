"""Each fused or batched path, held to the plain one beside it."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from gridrun.engines.gross.price_table import PriceTable
from gridrun.engines.gross.tabulate import Effort, tabulate
from gridrun.engines.stop_loss.evaluate import Assumptions
from gridrun.engines.stop_loss.tolerances import REFINED
from gridrun.model.frequency import Frequency
from gridrun.model.portfolio import Portfolio
from gridrun.model.risk import ExpectedShortfall, ValueAtRisk
from gridrun.model.severity.families.gamma import Gamma
from gridrun.optimise.large_portfolio import rules
from gridrun.optimise.large_portfolio.theory import LimitingLayer
from gridrun.optimise.stop_loss.optimum import ratio_outputs
from gridrun.optimise.stop_loss.ratio import by_iteration, by_look_up
from tests.optimise.cells import BETA, FIXED, assumptions


@pytest.mark.parametrize("measure", [ValueAtRisk, ExpectedShortfall])
def test_the_look_up_finds_what_the_iteration_does(measure):
    cells = assumptions(measure=measure)
    fast, plain = (ratio_outputs(cells, solve(cells), BETA) for solve in (by_look_up, by_iteration))
    assert len(np.unique(plain["regime"])) == 4
    for name in plain:
        np.testing.assert_allclose(*np.broadcast_arrays(fast[name], plain[name]), rtol=1e-7, err_msg=name)


def test_one_window_for_many_portfolios_agrees_with_a_ladder_for_each():
    batched, plain = (assumptions(effort=effort).var for effort in (Effort.WIDE, Effort.LADDER))
    np.testing.assert_allclose(batched.x, plain.x, rtol=1e-9)
    np.testing.assert_allclose(batched.limited_mean, plain.limited_mean, rtol=1e-9)


@pytest.mark.parametrize("measure", [ValueAtRisk, ExpectedShortfall])
@pytest.mark.parametrize("doubtful", ["limited_mean_error", "quantile_error"])
def test_a_degradation_passes_at_its_worst_only_if_each_cell_passes(monkeypatch, measure, doubtful):
    quick, verdicts = rules._passes_at_its_worst, set()

    def checked(*arguments):
        passes = quick(*arguments)
        assert not passes or rules._scaled_error(*arguments).max() < REFINED
        verdicts.add(passes)
        return passes

    monkeypatch.setattr(rules, "_passes_at_its_worst", checked)
    row, gamma_re, epsilon, beta = np.ix_([0], [0.25, 0.3], [0.009, 0.01], [1.0])
    for claims, error, cost in product([1e2, 1e5, 1e11], np.geomspace(1e-13, 1, 27), [0, 0.0995]):
        table = tabulate([Portfolio(Gamma(2.0, 5.0), Frequency(claims))], Effort.WIDE)
        table = replace(table, **{doubtful: np.full(len(table.left), error * table.sd[0])})
        cells = Assumptions.on(PriceTable(table, [FIXED]), row, np.array(0.1), gamma_re, measure(epsilon))
        best = by_look_up(cells)
        ratio = ratio_outputs(cells, best, cost * beta)["ratio"]
        rules.degradations(cells, LimitingLayer(cells), best, ratio, cost * beta)
    assert verdicts == {True, False}
