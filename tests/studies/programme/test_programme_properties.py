"""What must hold of any programme, and the meaning of each output."""

import json
import math
import re

import numpy as np
import pytest
from scipy import stats

import gridrun

PAID = {"cover": "60 xs 40", "reinstatements": "1@100%"}


def swept(parameters, layers=None, **more):
    return gridrun.Sweep(parameters, layers=layers, **more).dataset().compute()


def regimes(results):
    return gridrun.query(results)["regime"].tolist()


def test_a_stop_loss_alone_is_the_study_treaty():
    grid = {"pricing": ["fixed", "market", "wang"], "risk_measure": ["var", "cvar"], "gamma_re": [0.2, 9]}
    ours = swept(grid, {"s": {"cover": "300 xs 550", "basis": "year"}})
    theirs = swept(grid | {"attachment": 550, "exhaustion": 850}, study="treaty")
    for name in ("ratio", "risk", "surplus", "premium", "optimal_ratio", "excess_ratio", "var_gross"):
        np.testing.assert_allclose(ours[name], theirs[name], rtol=1e-6, err_msg=name)
    assert regimes(ours) == regimes(theirs)
    assert set(regimes(ours)) == {"one_layer", "no_surplus"}


def test_no_programme_beats_the_best_stop_loss_under_cvar():
    grid = {
        "risk_measure": "cvar",
        "a_retention": [20, 80],
        "a_reinstatements": ["none", "2@50%"],
        "J": [100, 3000],
    }
    found = swept(grid, {"a": PAID, "b": {"retention": "a", "share": 0.5}})
    assert (found["excess_ratio"] > 0).all()
    np.testing.assert_allclose(found["excess_ratio"] + found["optimal_ratio"], found["ratio"])


def test_two_stacked_layers_without_yearly_terms_are_one():
    two = gridrun.solve(layers={"b": {"retention": "a", "limit": 45}, "a": {"cover": "15 xs 40"}})
    one = gridrun.solve(layers={"a": {"cover": "60 xs 40"}})
    for name in ("ratio", "risk", "premium", "mean_net"):
        assert float(two[name]) == pytest.approx(float(one[name]), rel=1e-5)
    assert two["layer_retention"].to_series().to_dict() == {"b": 55, "a": 40}


def test_the_outputs_of_a_layer_on_exponential_claims():
    found = gridrun.solve(
        severity_sd=10,
        layers={
            "a": {"cover": "80% of 20 xs 40", "loading": "30%"},
            "b": {"cover": "40 xs a", "reinstatements": "1@100%", "rate_on_line": 0.05, "share": 0.5},
            "c": {"retention": "b"},
        },
    )
    a, b, c = (found.sel(layer=name) for name in "abc")
    recovery = 50 * 10 * (math.exp(-4) - math.exp(-6))
    expected = {
        "layer_recovery": 0.8 * recovery,
        "layer_premium": 0.8 * 1.3 * recovery,
        "rate_on_line": 1.3 * recovery / 20,
        "implied_loading": 0.3,
        "hit_probability": -math.expm1(-50 * math.exp(-4)),
        "exhaustion_probability": 0,
    }
    assert {name: float(a[name]) for name in expected} == pytest.approx(expected, rel=1e-6)
    assert (float(b["layer_premium"]), float(b["rate_on_line"])) == pytest.approx((1, 0.05))
    paid = b["layer_premium"] + b["layer_reinstatement_premium"]
    assert float(b["implied_loading"]) == pytest.approx(float(paid / b["layer_recovery"] - 1))
    assert np.isnan(c["rate_on_line"])
    assert float(found["mean_net"]) == pytest.approx(
        float(500 - found["recovery"] + found["reinstatement_premium"])
    )
    counts = np.arange(1, 200)
    beyond = [
        stats.poisson.pmf(counts, 50) @ stats.gamma.sf(x, counts, scale=10)
        for x in found["gross_loss"].values
    ]
    np.testing.assert_allclose(beyond, 1 / found["return_period"], rtol=1e-3)
    assert float(found["net_loss"].sel(return_period=100)) == pytest.approx(float(found["risk"]), rel=1e-4)


@pytest.mark.parametrize("capital", ["loss", "unexpected"])
def test_dropping_a_layer_leaves_the_others_in_place(capital):
    given = {"capital": capital, "quota_share": 0.2, "beta": 0.02, "risk_measure": "cvar"}
    both = gridrun.solve(layers={"a": PAID, "b": {"retention": "a"}}, **given)
    alone = [gridrun.solve(layers={"x": layer}, **given) for layer in ({"retention": 100}, PAID)]
    np.testing.assert_allclose(both["ratio_without_layer"], [each["ratio"] for each in alone])
    bare = gridrun.solve(study="programme", **given)
    assert regimes(bare) == ["no_cover"]
    for ratio in (both["ratio_no_cover"], alone[0]["ratio_without_layer"]):
        np.testing.assert_allclose(ratio, bare["ratio"], rtol=1e-7)
    assert bool(np.isnan(both["optimal_ratio"])) == (capital == "unexpected")


def test_percentages_are_of_the_premium_after_the_quota_share():
    grid = {"quota_share": [0, 0.4], "s_retention": ["100%", 1.1]}
    found = swept(grid, {"s": {"cover": "30% xs 110%", "basis": "year"}}).sel(layer="s")
    np.testing.assert_allclose(found["layer_retention"], [[550, 605], [330, 363]])
    np.testing.assert_allclose(found["layer_limit"], [[165, 165], [99, 99]])
    np.testing.assert_allclose(*found["ratio"], rtol=1e-7)
    assert (found["mean_gross"] == 500).all()
    assert "earlier quota shares" in found.attrs["remarks"]


def test_a_simulation_agrees_within_its_standard_error():
    grid = {"method": ["exact", "monte_carlo"], "simulations": 1e5, "claims_a_year": 10, "frequency_cv": 0.2}
    found = swept(grid | {"gamma": 0.3}, {"a": PAID, "s": {"cover": "40% xs 150%", "basis": "year"}})
    (exact, simulated), (none, error) = found["ratio"].values, found["ratio_se"].values
    assert none == 0 < abs(simulated - exact) < 4 * error < 0.1 * exact


def test_a_cell_that_the_exact_method_cannot_reach_is_flagged(monkeypatch):
    from gridrun.engines.tower.budget import LatticeTooFine

    def too_large(*_):
        raise LatticeTooFine

    exact = float(gridrun.solve(layers={"a": PAID})["ratio"])
    monkeypatch.setattr("gridrun.engines.tower.account.PricedProgramme", too_large)
    for search in (None, {"a_limit": [10, 100]}):
        found = gridrun.solve(layers={"a": PAID}, search=search, method="exact")
        assert np.isnan(found["ratio"])
        with pytest.warns(gridrun.GridrunWarning, match="inaccurate"):
            assert regimes(found) == ["inaccurate"]
        assert "auto" in json.loads(found.attrs["remarks"])[-1]
    simulated = gridrun.solve(layers={"a": PAID})
    assert simulated["simulated"] == 1
    assert float(simulated["ratio"]) == pytest.approx(exact, rel=0.01)
    assert "too many" in simulated.attrs["remarks"]


def test_an_infinite_price_is_announced():
    found = gridrun.solve(
        severity="pareto", pricing="proportional_hazard", hazard_power=0.2, layers={"a": {"retention": 99}}
    )
    assert (float(found["premium"]), float(found["ratio"])) == (math.inf, math.inf)
    assert re.search(r"Layer 'a'.*'pareto'.*infinite", found.attrs["remarks"])


def test_a_search_is_as_good_as_a_dense_grid_and_knows_how_flat_it_is():
    given = {"claims_a_year": 0.5, "severity": "pareto", "gamma": 0.3, "gamma_re": 0.6}
    layers = {"a": {"limit": 30, "reinstatements": "none"}}
    best = gridrun.solve(**given, layers=layers, search={"a_retention": [0, 60]})
    dense = swept(given | {"a_retention": np.arange(0, 60, 1.0)}, layers, outputs=["ratio"])["ratio"]
    assert 0.99 * dense.min() < best["ratio"] <= dense.min() * (1 + 1e-5)
    for end in ("lowest", "highest"):
        there = gridrun.solve(**given, layers=layers, a_retention=float(best[f"{end}_a_retention"]))
        assert float(there["ratio"] / best["ratio"]) == pytest.approx(1.01, abs=1e-3)
    tried, profile = best["tried_a_retention"][20], float(best["profile_a_retention"][20])
    assert float(gridrun.solve(**given, layers=layers, a_retention=tried)["ratio"]) == pytest.approx(
        profile, rel=1e-3
    )
    assert (best["binding_a_retention"], best["no_cover_is_best"]) == (0, 0)
    assert "a_retention" not in best.coords


@pytest.mark.parametrize("objective", ["ratio", "adjusted_surplus"])
def test_a_search_says_when_buying_nothing_is_best(objective):
    given = {"gamma_re": 5, "objective": objective, "layers": {"a": PAID}}
    least = gridrun.solve(**given, search={"a_share": [0.5, 1]})
    assert (least["best_a_share"], least["binding_a_share"], least["no_cover_is_best"]) == (0.5, -1, 1)
    assert "lower bound of a_share, 0.5, binds" in least.attrs["remarks"]
    nothing = gridrun.solve(**given, search={"a_limit": [0, 100]})
    assert regimes(nothing) == ["no_cover"]
    assert "Buying nothing is best" in nothing.attrs["remarks"]


def test_a_search_keeps_clear_of_other_layers():
    layers = {"a": {"limit": 30}, "b": {"retention": 100}}
    found = gridrun.solve(severity="pareto", layers=layers, search={"a_retention": [20, 200]})
    assert float(found["best_a_retention"]) == pytest.approx(70, rel=1e-3)
    assert (np.isnan(found["profile_a_retention"]) == (found["tried_a_retention"] > 70)).all()
