"""Layers that cover some of the lines, year loss tables and event loss tables."""

import os
from pathlib import Path

import numpy as np
import pytest

import gridrun
from gridrun import InputError
from tests.oracles import towers
from tests.oracles.programme_account import Cover

FIRE = {"severity": "pareto", "claims_a_year": 8, "severity_mean": 10, "severity_sd": 15}
MOTOR = {"severity": "lognormal", "claims_a_year": 5, "severity_mean": 15, "severity_sd": 15}
PAID = {"cover": "30 xs 20", "reinstatements": "1@100%"}
SIMULATED = {"method": "monte_carlo", "simulations": 1e5}
YEARS = 1000
needs_data = pytest.mark.skipif(
    "GRIDRUN_CLAIMS_DATA" not in os.environ, reason="the tables are not distributed"
)


@pytest.fixture(scope="module")
def storms(tmp_path_factory):
    """The line, and the events of each year."""
    rng, path = np.random.default_rng(5), tmp_path_factory.mktemp("tables") / "storms.csv"
    years = [rng.lognormal(2.5, 1.2, count).round(3) for count in rng.negative_binomial(1, 0.4, YEARS)]
    rows = [f"{year},{loss}\n" for year, losses in enumerate(years, 1) for loss in losses]
    path.write_text("Year,Loss\n" + "".join(rng.permutation(rows)))
    return {"years": path, "simulated_years": YEARS}, years


@pytest.mark.parametrize("measure", ["var", "cvar"])
@pytest.mark.parametrize("power", [1, 0.8])
def test_a_tower_on_a_year_table_equals_a_calculation_year_by_year(storms, measure, power):
    line, years = storms
    covers = Cover(20, 30, (1, 0.5), None, 5, 1, 0.2), Cover(50, 100, (), None, 0, 0.8, 0.2)
    layers = {
        "low": {"cover": "30 xs 20", "reinstatements": "1@100%, 1@50%", "aggregate_deductible": 5},
        "high": {"cover": "100 xs 50", "reinstatements": "none", "share": 0.8},
    }
    price = {"pricing": "proportional_hazard", "hazard_power": power} if power < 1 else {}
    found = gridrun.solve(
        lines={"storm": line}, layers=layers, quota_share=0.1, epsilon=0.005, risk_measure=measure, **price
    )
    weights = np.diff((np.arange(YEARS + 1) / YEARS) ** power)[::-1]  # of the years in rising order
    net, premiums, used_up = np.array([0.9 * each.sum() for each in years]), [], []
    for cover in covers:
        totals = np.array([cover.part(0.9 * each).sum() for each in years])
        premium = cover.premium(*(weights @ np.sort(f(totals)) for f in (cover.recovery, cover.repaid)))
        net += cover.cost(totals, premium) - totals
        premiums.append(cover.share * premium)
        used_up.append(np.mean(totals >= cover.deductible + cover.most))
    # Five years in a thousand may be worse.
    risk = np.sort(net)[-6] if measure == "var" else np.sort(net)[-5:].mean()
    assert float(found["risk"]) == pytest.approx(risk, rel=1e-12)
    assert float(found["mean_net"]) == pytest.approx(net.mean(), rel=1e-12)
    assert found["layer_premium"].values == pytest.approx(premiums, rel=1e-12)
    assert found["exhaustion_probability"].values == pytest.approx(used_up, rel=1e-12)
    assert min(used_up) > 0
    assert float(found["var_gross"]) == pytest.approx(sorted(map(sum, years))[-6], rel=1e-12)


def test_a_search_on_a_year_table_beats_a_grid(storms):
    given = {"lines": {"storm": storms[0]}, "layers": {"xl": {"limit": 400}}, "risk_measure": "cvar"}
    best = gridrun.solve(**given, search={"xl_retention": [5, 200]})
    measure = given.pop("risk_measure")
    grid = gridrun.Sweep(
        {"xl_retention": np.geomspace(5, 200, 80), "risk_measure": measure}, outputs=["ratio"], **given
    )
    assert 0.99 < float(best["ratio"] / grid.dataset()["ratio"].min()) <= 1 + 1e-6


@pytest.mark.parametrize(
    "layers",
    [
        {"a": PAID | {"lines": "fire"}, "b": PAID | {"lines": "motor"}, "c": PAID | {"lines": "storm"}},
        {"a": PAID | {"lines": "fire + motor"}, "top": {"cover": "unlimited xs 50", "share": 0.5}},
        {"a": PAID | {"lines": ["storm"]}, "year": {"cover": "100 xs 250", "basis": "year"}},
    ],
    ids=["equal layers apart", "a plain layer over all", "a stop-loss over all"],
)
def test_simulation_agrees(storms, layers):
    given = {"lines": {"fire": FIRE, "motor": MOTOR, "storm": storms[0]}, "layers": layers}
    given |= {"frequency_cv": 0.2, "gamma": 0.3, "epsilon": 0.05}
    exact, simulated = gridrun.solve(**given), gridrun.solve(**given, **SIMULATED)
    assert abs(exact["ratio"] - simulated["ratio"]) < 4 * simulated["ratio_se"] < 0.03 * exact["ratio"]
    assert exact["hit_probability"].values == pytest.approx(simulated["hit_probability"].values, abs=0.007)


@pytest.mark.parametrize(
    ("layers", "price", "cause"),
    [
        ({"x": PAID}, "fixed", "layer 'x' has yearly terms on a year loss table"),
        ({"x": {"cover": "30 xs 20"}}, "wang", "layer 'x' has a distorted price on a year loss table"),
        (
            {"x": PAID | {"lines": "fire, motor"}, "y": {"cover": "10 xs 5", "lines": "fire"}},
            "fixed",
            "layer 'y' shares only some of the lines under the yearly terms of 'x'",
        ),
        (
            {"x": PAID | {"lines": "fire"}, "y": {"cover": "50 xs 90", "basis": "year", "lines": "fire"}},
            "fixed",
            "stop-loss 'y' acts on the total of only some lines",
        ),
    ],
)
def test_what_has_no_exact_method_is_named_and_can_be_simulated(storms, layers, price, cause):
    given = {"lines": {"fire": FIRE, "motor": MOTOR, "storm": storms[0]}, "layers": layers, "pricing": price}
    with pytest.raises(InputError, match=f"{cause}.*auto"):
        gridrun.solve(**given, method="exact")
    found = gridrun.solve(**given, simulations=4e4)
    assert found["simulated"] == 1
    assert cause in found.attrs["remarks"]
    assert 0 < found["risk_se"] < 0.05 * found["risk"]
    assert float(found["mean_net"]) == pytest.approx(
        float(found["mean_gross"] - found["recovery"] + found["reinstatement_premium"]), rel=0.02
    )
    assert found["recovery"] > 5


def test_a_stop_loss_on_one_line_is_priced_as_on_that_line_alone():
    layers = {"x": PAID | {"lines": "fire"}, "year": {"cover": "50 xs 90", "basis": "year", "lines": "fire"}}
    alone = gridrun.solve(lines={"fire": FIRE}, layers=layers)
    beside = gridrun.solve(lines={"motor": MOTOR, "fire": FIRE}, layers=layers, **SIMULATED)
    assert beside["layer_recovery"].values == pytest.approx(alone["layer_recovery"].values, rel=0.03)
    assert float(beside["mean_net"] - alone["mean_net"]) == pytest.approx(75, rel=0.01)
    with pytest.raises(InputError, match=r"stop-loss .* 'x'"):
        gridrun.solve(lines={"motor": MOTOR, "fire": FIRE}, layers=layers | {"x": PAID}, **SIMULATED)


def test_small_claims_that_cannot_reach_a_layer_need_not_be_left_out_of_it(storms):
    lines = {"small": {"severity": "gamma", "claims_a_year": 500, "severity_mean": 0.1, "severity_sd": 0.1}}
    lines["storm"] = storms[0]
    all_lines, named = (
        gridrun.solve(lines=lines, layers={"x": PAID | own}) for own in ({}, {"lines": "storm"})
    )
    assert all_lines["ratio"] == named["ratio"]


def test_layers_overlap_only_on_a_line_that_they_share():
    layers = {"a": PAID | {"lines": "fire"}, "b": PAID | {"lines": ["fire", "motor"]}}
    with pytest.raises(InputError, match="'a' and 'b' overlap"):
        gridrun.solve(lines={"fire": FIRE, "motor": MOTOR}, layers=layers)


@needs_data
@pytest.mark.slow
def test_a_tower_on_the_hurricane_table():
    path = Path(os.environ["GRIDRUN_CLAIMS_DATA"]) / "us_hurricane_events.csv"
    _, rates, losses = np.loadtxt(path, delimiter=";", skiprows=1).T
    covers = Cover(2e6, 3e6, (1,), None, loading=0.2), Cover(5e6, 1e7, (1,), None, loading=0.2)
    layers = {
        str(k): {"retention": c.retention, "limit": c.limit, "reinstatements": "1@100%"}
        for k, c in enumerate(covers)
    }
    found = gridrun.solve(lines={"hurricane": {"events": path}}, layers=layers)
    oracle = towers.Joint(towers.Claims(rates.sum(), 0, losses, rates / rates.sum()), covers, lambda s: s)
    law = oracle.law(2e7, 2)
    assert float(found["risk"]) == pytest.approx(np.interp(-0.01, -law.s, law.x), rel=1e-5)
    assert found["layer_premium"].values == pytest.approx([year.premium for year in oracle.years], rel=1e-5)
    assert float(found["mean_gross"]) == pytest.approx(6_309_377.06, abs=0.01)


@needs_data
def test_the_piwind_periods():
    path = Path(os.environ["GRIDRUN_CLAIMS_DATA"]) / "piwind_moment_periods.csv"
    found = gridrun.solve(
        lines={"wind": {"years": path, "sample_type": 1}}, study="programme", epsilon=1 / 200
    )
    assert float(found["mean_gross"]) == pytest.approx(235_819.24, abs=0.01)
    assert found["var_gross"] == found["risk"] == 3_400_000
