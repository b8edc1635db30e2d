"""Inputs on which loss-distribution tools are known to fail."""

import math
from functools import partial

import mpmath
import numpy as np
import pytest

from gridrun import InputError
from gridrun.engines.gross.panels import steps
from gridrun.engines.gross.price_table import PriceTable
from gridrun.engines.gross.table import LossTable
from gridrun.engines.gross.tabulate import Effort
from gridrun.engines.stop_loss import refinement as refine
from gridrun.engines.stop_loss.evaluate import Assumptions, evaluate
from gridrun.engines.stop_loss.treaty import StopLossTreaty
from gridrun.model.frequency import Frequency
from gridrun.model.portfolio import Portfolio, Portfolios
from gridrun.model.pricing.prices import FixedLoading
from gridrun.model.risk import ExpectedShortfall
from gridrun.model.severity.empirical import Empirical
from tests.compare import answer, assert_agrees
from tests.oracles import fixed_loading, high_precision
from tests.oracles.closed_forms import CompoundGamma


@pytest.mark.parametrize(("claims", "quantile"), [(5e3, 53005.854), (5e5, 5029695.664)])
def test_many_claims_do_not_wrap_around(claims, quantile):
    assert answer(J=claims, mu=1)["var_gross"] == pytest.approx(quantile, abs=1e-3)


def test_published_lognormal_quantile():
    entry = {"family": "lognormal", "log_mean": 0, "log_sd": 2}
    assert answer(entry=entry, J=100, mu=1, epsilon=0.001)["var_gross"] == pytest.approx(5853.06, abs=0.005)


@pytest.mark.parametrize("unit", [1e-3, 1, 1e9])
def test_narrow_lognormal_in_any_unit(unit):
    got = answer(J=60, severity="lognormal", severity_mean=unit, severity_sd=unit / 5)
    loss = high_precision.Inverted(3, high_precision.lognormal(unit, unit / 5))
    assert_agrees(got, fixed_loading.solve(loss, guesses=got), loss.sd)


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "measure"), [(2.4, "var"), (1.8, "var"), (1.8, "cvar"), (1.1, "cvar")])
def test_pareto_with_missing_moments(shape, measure):
    got = answer(entry={"family": "pareto", "shape": shape, "scale": 10}, risk_measure=measure)
    loss = high_precision.Inverted(50, high_precision.lomax(shape, 10))
    expected = fixed_loading.solve(loss, risk_measure=measure, guesses=got)
    assert_agrees(got, expected, loss.mean / 5)
    assert math.isnan(got["normal_power"])
    assert math.isnan(got["gaussian"]) == (shape < 2)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [0.5, 3])
def test_weibull(shape):
    got = answer(entry={"family": "weibull", "shape": shape, "scale": 7}, J=200)
    loss = high_precision.Inverted(10, high_precision.weibull(shape, 7))
    assert_agrees(got, fixed_loading.solve(loss, guesses=got), loss.sd)


@pytest.mark.parametrize(
    ("claims", "sd", "terms"),
    [
        (0.005, 15, {"epsilon": 1e-4, "gamma_re": 0.5}),
        (0.3, 80, {"epsilon": 0.25}),  # the quantile is about 1e-90
        (0.5, 2, {"gamma_re": 0.4}),
        (35, 0.5, {}),  # the transform revives far beyond the bulk's frequencies
        (400, 0.1, {}),
        (50, 15, {"epsilon": 1e-10}),
        (50, 15, {"gamma_re": 0.1000001}),
        (0.005, 15, {"risk_measure": "cvar"}),
    ],
)
def test_corners_against_the_gamma_closed_form(claims, sd, terms):
    got = answer(J=claims, mu=1, severity_sd=sd, **terms)
    loss = CompoundGamma(claims, 10, sd)
    assert_agrees(got, fixed_loading.solve(loss, **terms, guesses=got), loss.sd)


def test_so_few_claims_that_there_is_no_risk():
    got = answer(J=0.1)
    assert (got["regime"], got["var_gross"], got["ratio"]) == ("zero_capital", 0, 0)


def test_expected_shortfall_at_an_atom():
    losses = Portfolios.of([Portfolio(Empirical([2.0]), Frequency(1.0))])
    table = LossTable.summed(
        losses, steps(np.arange(5.0), 1.0, [0.8, 0.6, 0.4, 0.2, 0]), losses.mean, complete=True
    )
    gamma, gamma_re, epsilon = np.array([[0.1], [0.2], [0.25]])
    prices = PriceTable(table, [FixedLoading()])
    assumptions = Assumptions.on(prices, np.array([0]), gamma, gamma_re, ExpectedShortfall(epsilon))
    assert assumptions.var.x == 3
    assert evaluate(StopLossTreaty(assumptions.var, assumptions.var), assumptions).risk == pytest.approx(3.8)


def test_a_cell_that_misses_its_tolerance_is_flagged(monkeypatch):
    hard = {"J": 10, "severity_sd": 80, "epsilon": 1e-4}
    assert answer(**hard)["regime"] == "one_layer"
    monkeypatch.setattr(refine, "_worth_trying", lambda case, effort: effort == Effort.CENTRE)
    assert answer(**hard)["regime"] == "inaccurate"


def test_a_degradation_below_the_last_digits_of_a_large_ratio_is_flagged():
    cell = {"J": 4.35e7, "mu": 1, "severity": "pareto", "severity_sd": 80, "epsilon": 0.25}
    cell |= {"gamma": 0.1502412, "gamma_re": 0.1689925}
    assert answer(**cell)["regime"] == "one_layer"
    assert answer(**cell, beta=0.1487)["regime"] == "inaccurate"


def test_a_far_quantile_of_a_narrow_bulk_with_a_heavy_tail():
    terms = {"gamma_re": 10, "epsilon": 1e-4}
    got = answer(J=3893, mu=1, severity="pareto", severity_sd=43.5, **terms)
    loss = high_precision.Inverted(3893, high_precision.pareto(10, 43.5))
    assert_agrees(got, fixed_loading.optimum(loss, **terms, guesses=got), loss.sd)


def test_a_ratio_at_the_brink_of_no_surplus_is_flagged():
    brink = 1 / answer()["ratio"]
    assert answer(beta=brink * (1 - 1e-14))["regime"] == "inaccurate"


@pytest.mark.parametrize(("claims", "shape"), [(0.032, 20.0), (0.22, 8.7), (1.7, 5.6)])
def test_a_millionth_from_that_brink_a_ratio_still_has_eight_digits(claims, shape):
    gamma, loading = 0.3, 0.42
    cell = {"J": claims, "mu": 1, "severity_mean": 1, "severity_sd": shape**-0.5, "epsilon": 0.0077}
    cell |= {"gamma": gamma, "gamma_re": loading, "risk_measure": "cvar"}
    beta = (1 - 2e-6) / answer(**cell)["ratio"]
    got = answer(**cell, beta=beta)
    with mpmath.workdps(30):
        kept, rate, k = map(mpmath.mpf, (got["attachment"], claims, shape))
        above = partial(mpmath.gammainc, a=k * kept, regularized=True)
        ceded = mpmath.exp(-rate) * sum(
            rate**n / math.factorial(n) * (n * above(n * k + 1) - kept * above(n * k)) for n in range(1, 30)
        )
        exact = float(kept / (gamma * rate - loading * ceded - beta * kept))
    assert got["regime"] == "one_layer"
    assert got["ratio"] == pytest.approx(exact, rel=1e-8)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"epsilon": 0}, "tail probability"),
        ({"epsilon": 1}, "tail probability"),
        ({"epsilon": math.nan}, "epsilon = nan"),
        ({"epsilon": 0.995}, "give 0.005"),
        ({"epsilon": 99.5}, "give 0.005"),
        ({"severity": "pareto", "severity_sd": 10}, "Pareto"),
        ({"entry": {"family": "pareto", "shape": 0.9, "scale": 1}}, "mean"),
        ({"J": 1e300, "mu": 1e300}, "expected number of claims"),
        ({"pricing": "market", "omega": 12}, "omega = 12.*market_sd = 0.3"),
        ({"method": "monte_carlo", "simulations": 1000, "epsilon": 0.001}, "simulations"),
        ({"gama": 0.1}, "'gamma'"),
    ],
)
def test_refusals_name_the_cause(parameters, message):
    with pytest.raises(InputError, match=message):
        answer(**parameters)


def test_the_high_precision_oracle_agrees_with_the_closed_form():
    exact, inverted = (
        CompoundGamma(3, 10, 15, 0.4),
        high_precision.Inverted(3, high_precision.gamma(10, 15), 0.4),
    )
    for x in (0.5, 30, 400):
        assert inverted.sf(x) == pytest.approx(exact.sf(x), rel=1e-12)
        assert inverted.limited(x) == pytest.approx(exact.limited(x), rel=1e-13)
    assert exact.sf(0) == pytest.approx(1 - (1 + 0.16 * 3) ** (-1 / 0.16))
