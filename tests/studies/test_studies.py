"""Each study's outputs, the theory's leading terms, and the remarks."""

import json
import math

import numpy as np
import pytest
from click.testing import CliRunner

import gridrun
from gridrun.cli import main
from tests.compare import answer
from tests.oracles import any_price
from tests.oracles.closed_forms import CompoundGamma

LOSS = CompoundGamma(50, 10, 15)


def test_the_coefficients_of_the_papers_example():
    percentile, gaussian, normal_power = answer(J=1e4)["degradation_theory"]
    assert percentile * 1e6 == pytest.approx(2055, abs=0.5)
    assert gaussian * 1e4 == pytest.approx(792.7, abs=0.05)
    assert math.isnan(normal_power)


@pytest.mark.slow
@pytest.mark.parametrize("beta", [0, 0.06])
@pytest.mark.parametrize(
    "price", [{}, {"pricing": "market", "omega": 1}, {"pricing": "wang", "gamma_re": 0.4}]
)
@pytest.mark.parametrize("severity", ["gamma", "lognormal"])
def test_exact_over_theory_tends_to_one(severity, price, beta):
    grid = (
        gridrun.Sweep({"J": [1e4, 1e6, 1e8], "severity": severity, "beta": beta, **price}).dataset().compute()
    )
    gap = abs(grid["degradation"] / grid["degradation_theory"] - 1).sel(
        approximation=["percentile", "gaussian"]
    )
    assert (gap.isel(J=2) < 0.01).all()
    assert (gap.isel(J=2) < gap.isel(J=0) / 5).all()


@pytest.mark.parametrize(
    "change",
    [
        {"frequency_cv": 0.1},
        {"gamma_re": 0.1},
        {"gamma_re": 50},
        {"risk_measure": "cvar", "pricing": "wang"},
        {"beta": 0.1},
    ],
)
def test_no_theory_where_the_propositions_do_not_apply(change):
    assert np.isnan(answer(**change)["degradation_theory"]).all()


@pytest.mark.parametrize("measure", ["var", "cvar"])
@pytest.mark.parametrize("price", [{}, {"pricing": "market", "omega": 2, "gamma_re": 0.05}])
def test_the_frontier_passes_zero_at_the_best_ratio(price, measure):
    terms = {"beta": 0.03, "risk_measure": measure, **price}
    best = answer(**terms)
    point = answer("frontier", risk_price=1 / best["ratio"], **terms)
    assert point["regime"] == best["regime"]
    assert point["adjusted_surplus"] == pytest.approx(0, abs=1e-8)
    for name in ("attachment", "exhaustion", "ground_layer", "risk", "surplus", "premium"):
        assert point[name] == pytest.approx(best[name], rel=1e-8)


def test_the_frontier_runs_from_no_cover_to_no_risk():
    grid = gridrun.Sweep({"risk_price": np.linspace(0, 0.3, 31)}, study="frontier").dataset().compute()
    assert (np.diff(grid["risk"]) <= 0).all()
    assert (np.diff(grid["surplus"]) <= 0).all()
    assert grid["risk"].values[[0, -1]].tolist() == [grid["var_gross"].values[0], 0]


@pytest.mark.parametrize("measure", ["var", "cvar"])
def test_psi_curves(measure):
    price = {"pricing": "market", "omega": 2, "gamma_re": 0.0}
    got = answer("psi", beta=0.06, risk_measure=measure, **price)
    s = np.minimum([LOSS.sf(x) for x in got["x"]], 1)
    margin = any_price.margin(s, **price)
    weight = np.minimum(1, s / 0.01) if measure == "cvar" else s > 0.01
    assert got["K"] == pytest.approx(margin, abs=1e-8)
    assert got["psi"] == pytest.approx(0.16 * weight - margin, abs=1e-8)
    assert got["regime"] == "two_layer"


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["var", "cvar"])
@pytest.mark.parametrize(
    "limits", [(100, 600, 800), (0, 900, 1100), (50, 550, math.inf), (900, 1000, 1200), (0, 0, 300)]
)
def test_a_treaty_applies_each_layer_to_the_gross_loss(limits, measure):
    ground, low, high = limits
    got = answer(
        "treaty",
        ground_layer=ground,
        attachment=low,
        exhaustion=high,
        risk_measure=measure,
        gamma=0.3,
        beta=0.02,
    )

    def retained(x):
        return x - np.minimum(x, ground) - np.clip(x - low, 0, high - low)

    x = np.linspace(0, 3000, 6001)
    ceded = LOSS.limited(ground) + LOSS.limited(min(high, 5000)) - LOSS.limited(low)
    risk = retained(got["var_gross"])
    if measure == "cvar":
        edges = np.append(got["var_gross"], x[x > got["var_gross"]])
        risk -= np.diff(retained(edges)) / np.diff(edges) @ np.diff([LOSS.stop_loss(e) for e in edges]) / 0.01
    assert got["risk"] == pytest.approx(risk, rel=1e-8)
    assert got["premium"] == pytest.approx(1.2 * ceded, rel=1e-8)
    assert got["surplus"] == pytest.approx(150 - 0.2 * ceded - 0.02 * risk, rel=1e-8)


def test_a_quote_replaces_the_models_premium():
    fair = answer("treaty", attachment=520, exhaustion=840)
    cheap = answer("treaty", attachment=520, exhaustion=840, quoted_premium=fair["premium"] - 5)
    assert cheap["surplus"] == pytest.approx(fair["surplus"] + 5)
    assert cheap["excess_ratio"] < 0 < fair["excess_ratio"]


def test_a_layer_of_no_width_is_no_cover():
    got = answer("treaty", attachment=600, exhaustion=600)
    assert (got["regime"], got["premium"], got["risk"]) == ("no_cover", 0, got["var_gross"])


@pytest.mark.parametrize(
    ("parameters", "options", "message"),
    [
        (
            {"attachment": [500, 900], "exhaustion": 800},
            {"study": "treaty"},
            "900 with exhaustion = 800.*upside down",
        ),
        ({"attachment": 100, "ground_layer": 200}, {"study": "treaty"}, "overlap"),
        ({}, {"study": "treaty"}, "needs the contract"),
        ({"x_min": 9, "x_max": 3}, {"study": "psi"}, "x_min = 9 with x_max = 3"),
        ({"pricing": "market", "omega": 0.25, "market_sd": 2}, {}, "market factor does not exist"),
        ({"omega": [0.1, 0.2]}, {}, "only with pricing = 'market'"),
        ({}, {"outputs": ["ratio_se"]}, "monte_carlo"),
        ({"severity": ["gamma", "pareto"], "severity_sd": [5, 20, 30]}, {}, "severity_sd = 5"),
    ],
)
def test_combinations_without_meaning_are_refused(parameters, options, message):
    with pytest.raises(gridrun.InputError, match=message):
        gridrun.Sweep(parameters, **options)


def test_a_severitys_float32_parameters_are_recorded_as_typed():
    own = {"own": {"family": "gamma", "mean": np.float32(0.3), "sd": 1}}
    record = json.loads(gridrun.solve(severity="own", severities=own).attrs["sweep"])
    assert record["definitions"]["severity"]["own"]["mean"] == 0.3


def test_scenarios_are_checked_one_by_one():
    scenarios = {
        "narrow": {"severity": "gamma", "severity_sd": 5},
        "wide": {"severity": "pareto", "severity_sd": 30},
    }
    assert np.isfinite(gridrun.Sweep({}, scenarios=scenarios).dataset()["ratio"].values).all()


@pytest.mark.parametrize(
    ("arguments", "printed", "noted"),
    [
        ("", "from 523.01 to 835.878", ""),
        ("--gamma-re 0.08", "no capital is needed", "Condition 1"),
        ("--beta 0.1", "No contract earns anything", "gamma > beta fails"),
        ("--gamma-re 30 --omega 2", "buy no cover", "omega = 2 has no effect"),
        ("--risk-measure CVaR", "without limit", ""),
        ("--epsilon 0.3", "Value at Risk at 70%", "outside the range in which accuracy was tested"),
        ("--J 1e4", "ties up 10.6791 of capital for each unit of expected surplus, a return of 9.4%", ""),
        ("--claims-a-year 5e5 --study treaty --attachment 5e6", "from 5,000,000 up", ""),
        ("--risk-price 0.1", "adjusted_surplus", ""),
        ("--attachment 500 --exhaustion 900", "more capital", ""),
        (
            "--attachment 500 --severity pareto --pricing proportional_hazard --hazard-power 0.2",
            "price is infinite",
            "infinite premium",
        ),
    ],
)
def test_solve_explains(arguments, printed, noted):
    result = CliRunner().invoke(main, ["solve", *arguments.split()])
    assert result.exit_code == 0
    assert printed in " ".join(result.stdout.split())
    assert noted in result.stderr if noted else not result.stderr


def test_solve_prints_a_record():
    (record,) = json.loads(CliRunner().invoke(main, ["solve", "--J", "1e4", "--format", "json"]).stdout)
    assert record["ratio"] == float(gridrun.solve(J=1e4)["ratio"]) == pytest.approx(10.6790860252)
    assert record["regime"] == "one_layer"


def test_inaccurate_cells_are_mentioned_even_without_the_regime(tmp_path):
    sweep = gridrun.Sweep({"beta": [0, (1 - 1e-14) / answer()["ratio"]]}, outputs=["ratio"])
    for read in (
        lambda: sweep.dataset().compute(scheduler="synchronous"),
        lambda: sweep.run(tmp_path / "s.zarr", quiet=True),
        lambda: gridrun.open_results(tmp_path / "s.zarr"),
    ):
        with pytest.warns(gridrun.GridrunWarning, match="1 cell missed the required accuracy"):
            read()


@pytest.mark.parametrize("beta", [0, 0.06, 0.13])
def test_a_price_of_risk_equal_to_the_loading_cedes_everything(beta):
    got = answer("frontier", J=1e6, beta=beta, risk_price=round(0.2 - beta, 2))
    assert (got["regime"], got["attachment"]) == ("zero_capital", 0)


def test_the_gaussian_theory_needs_a_normal_quantile_that_falls_short():
    rules = {epsilon: answer(J=1e6, epsilon=epsilon)["degradation_theory"] for epsilon in (0.15, 0.17)}
    assert rules[0.15][1] > 0
    assert rules[0.17][0] > 0
    assert np.isnan(rules[0.17][1])
