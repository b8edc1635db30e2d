"""`theory`, `settled` and `levels_off` on the model's own curves."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import gridrun

SIZES = np.logspace(2, 8, 13)
NAN = np.nan
ALL, NONE = [-1.5, -1, -1.5], [NAN] * 3


def rates(severities=None, outputs=("degradation",), scenarios=None, **parameters):
    sweep = gridrun.Sweep(parameters, severities=severities, outputs=outputs, scenarios=scenarios)
    return gridrun.rates(sweep.dataset().compute())


@pytest.mark.parametrize("outputs", [["degradation"], ["degradation", "degradation_theory"]])
def test_a_theory_only_where_its_assumptions_hold(outputs):
    cases = [
        ({}, ALL),
        ({"severity": "pareto", "severity_sd": 12}, ALL),
        ({"severity": "pareto", "severity_sd": 200**0.5}, [-1.5, -1, NAN]),  # shape 4
        ({"severity": "pareto", "severity_sd": 15}, [-1.5, -1, NAN]),
        ({"severity": "pareto", "severity_sd": 30}, [-1.5, NAN, NAN]),
        ({"frequency_cv": 1e-6}, NONE),
        ({"gamma_re": 0.1}, NONE),
        ({"gamma_re": 10.5}, NONE),  # delta below epsilon
        ({"beta": 0.1}, NONE),
        ({"epsilon": 0.15}, ALL),
        ({"epsilon": 0.16}, [-1.5, NAN, -1.5]),
        ({"risk_measure": "cvar"}, [-1.5] * 3),
        ({"risk_measure": "cvar", "severity": "pareto", "severity_sd": 15}, [-1.5] * 3),
        ({"risk_measure": "cvar", "pricing": "wang"}, NONE),
        ({"pricing": "wang"}, ALL),
        ({"pricing": "proportional_hazard", "hazard_power": 0.4}, NONE),  # K(0.99) = 0.18
    ]
    scenarios = {f"case{place}": case for place, (case, _) in enumerate(cases)}
    found = rates(outputs=outputs, scenarios=scenarios, J=[1e4, 1e5, 1e6])
    np.testing.assert_array_equal(found.theory, [theory for _, theory in cases])
    assert found.theory_coefficient.where(found.theory.isnull()).isnull().all()


def test_the_moments_of_entries(tmp_path):
    claims = tmp_path / "claims.csv"
    np.savetxt(claims, 100 * np.random.default_rng(0).pareto(2.5, 3000), header="Loss", comments="")
    cases = {
        "wild": ({"family": "pareto", "shape": 1.8, "scale": 10}, NONE),
        "capped": ({"family": "pareto", "shape": 1.8, "scale": 10, "cap": 500}, ALL),
        "gamma": ({"family": "pareto", "mean": 10, "sd": 15}, [-1.5, -1, NAN]),
        "large": ({"family": "threshold_pareto", "mean": 10, "sd": 7}, [-1.5, NAN, NAN]),  # shape 2.74
        "light": ({"family": "weibull", "shape": 0.8, "scale": 10}, ALL),
        "observed": ({"file": str(claims)}, ALL),
        "fitted": ({"file": str(claims), "family": "pareto"}, [-1.5, NAN, NAN]),
        "joined": ({"file": str(claims), "family": "spliced", "tail_from": 30}, [-1.5, NAN, NAN]),
    }
    entries = {name: entry for name, (entry, _) in cases.items()}
    found = rates(entries, J=[1e5, 1e6, 1e7], severity=list(cases))
    np.testing.assert_array_equal(
        found.theory.sel(severity=list(cases)), [want for _, want in cases.values()]
    )


def test_the_papers_example_is_settled_at_its_rates():
    found = rates(J=SIZES)
    assert set(found.status.values) == {"settled"}
    assert (abs(found.slope - ALL) < found.stderr).all()
    assert (found.stderr < 0.015).all()


def test_points_lost_to_rounding_are_left_out():
    found = rates(J=np.logspace(2, 13, 23)).sel(approximation="percentile")
    assert (found.status, found.points + found.zero <= 23) == ("settled", True)
    assert 1e8 <= found.J_max < 1e10
    assert found.zero == 2 * np.log10(1e13 / found.J_max).round(1)


def test_independent_claims_never_level_off():
    found = rates(J=np.logspace(2, 6, 9), severity="lognormal", severity_sd=30, epsilon=0.005)
    assert found.status.sel(approximation="normal_power") == "bending"
    assert "levels_off" not in found.status
    results = gridrun.Sweep({"J": SIZES}).dataset().compute()
    flat = results.assign(degradation=xr.ones_like(results.degradation))
    assert set(gridrun.rates(flat).status.values) == {"bending"}


def test_a_common_factor_too_small_to_show_leaves_nothing_settled():
    found = rates(J=SIZES, frequency_cv=[1e-6, 0.1])
    assert found.status.values.tolist() == [["bending"] * 3, ["levels_off"] * 3]


def test_a_straight_stretch_at_another_slope_is_not_settled():
    results = gridrun.Sweep({"J": SIZES}).dataset().compute()
    results["degradation"] = results.degradation * results.J**0.1
    assert set(gridrun.rates(results).status.values) == {"bending"}


def test_a_slope_that_turns_at_its_limit_is_not_settled():
    terms = {"gamma": 0.1066, "gamma_re": 1.8, "beta": 0.0545, "epsilon": 0.0019}
    parameters = {"J": np.logspace(5, 12, 22), "severity": "lognormal", "severity_sd": 42.7, **terms}
    sweep = gridrun.Sweep(parameters, outputs=["degradation"])  # no theory's line gives the turn away
    results = sweep.dataset().sel(approximation="gaussian").compute()
    slopes = gridrun.rates(results).local_slope
    assert slopes.sel(J=slice(1e8, None)).min() < -1.03
    for top in range(5, 10):
        found = gridrun.rates(results.isel(J=slice(top)))
        assert found.status == "bending" or abs(slopes[top:] - found.slope).max() <= found.stderr


def test_the_error_covers_a_drift_that_has_only_just_paused():
    results = gridrun.Sweep({"J": [1e4, 1e5, 1e6, 1e7]}, outputs=["degradation"]).dataset()
    results = results.sel(approximation="gaussian").compute()
    straight, paused = (
        gridrun.rates(results.assign(degradation=("J", 10 ** np.cumsum([0, first, -1, -1]))))
        for first in (-1.0, -1.2)
    )
    assert (straight.status, paused.status) == ("settled", "bending")


def test_a_curve_off_the_theorys_line_is_not_settled():
    results = gridrun.Sweep({"J": SIZES}).dataset().compute()
    found = gridrun.rates(results.assign(degradation=results.degradation / 2))
    assert found.status.values.tolist() == ["bending", "bending", "settled"]  # the last has no coefficient


def test_nothing_is_settled_while_a_cap_that_gives_the_moments_is_out_of_reach():
    results = gridrun.Sweep({"J": SIZES}, outputs=["degradation"]).dataset().compute()
    for cap, status in ((1e3, "settled"), (1e6, "bending")):
        entry = {"family": "pareto", "shape": 1.9, "scale": 20, "cap": cap}
        results.attrs["sweep"] = json.dumps({"definitions": {"severity": {"gamma": entry}}})
        assert set(gridrun.rates(results).status.values) == {status}


def test_a_rule_without_its_moment_is_not_settled():
    found = rates(J=np.logspace(2, 8, 25), severity="pareto", epsilon=0.05)
    assert found.status.values.tolist() == ["settled", "settled", "bending"]


def test_simulated_curves_are_not_settled():
    results = gridrun.Sweep({"J": SIZES}).dataset().assign_coords(method="monte_carlo")
    assert set(gridrun.rates(results).status.values) == {"bending"}


@pytest.mark.parametrize("size", ["claims_a_year", "mu"])
def test_any_measure_of_size_will_do(size):
    factor = {"claims_a_year": 0.05, "mu": 0.05 / 1000}[size]
    found, by_policies = (
        rates(frequency_cv=[0, 0.1], **sizes) for sizes in ({size: SIZES * factor}, {"J": SIZES})
    )
    assert found.attrs["against"] == size
    for name in ("theory", "status"):
        np.testing.assert_array_equal(found[name], by_policies[name])


def test_estimation_error_has_a_theory_only_if_the_best_contract_is_a_layer():
    parameters = {
        "n": [1000, 10000, 100000],
        "replicate": list(range(12)),
        "gamma_re": [0.05, 0.2, 20],
        "risk_measure": ["var", "cvar"],
    }
    results = gridrun.Sweep(parameters, study="estimation_error").dataset().compute()
    np.testing.assert_array_equal(gridrun.rates(results).theory, [[NAN, NAN], [-0.5, -1], [NAN, NAN]])

    layer = results.sel(gamma_re=0.2, risk_measure="var")
    noise = 1 + 0.05 * (-1) ** layer.replicate
    for slope, status in ((-0.5, "settled"), (-0.6, "bending"), (0, "bending")):
        found = gridrun.rates(layer.assign(degradation=layer.n**slope * noise))
        assert found.status == status
    ground_only = layer.assign(exhaustion=layer.attachment)
    assert gridrun.rates(ground_only).theory.isnull()


def test_unknown_curves_settle_only_within_their_error():
    rng = np.random.default_rng(0)
    J = xr.DataArray(SIZES, {"J": SIZES})
    rate, fading, weight = (
        xr.DataArray(values, dims="case")
        for values in (rng.uniform(-2, -0.05, 3000), rng.uniform(0.05, 1, 3000), rng.lognormal(0, 3, 3000))
    )
    found = gridrun.rates(J**rate * (1 + weight * J**-fading))
    settled = found.status == "settled"
    assert 0.6 < settled.mean() < 0.95
    assert (abs(found.slope - rate) <= found.stderr)[settled].all()
    assert "levels_off" not in found.status


@pytest.mark.slow
def test_no_status_is_refuted_by_far_larger_portfolios():
    scan = runpy.run_path(Path(__file__).parents[2] / "scripts" / "rates_scan.py")["scan"]
    counts, faults = scan(cases=2, seed=3)
    assert not faults
    assert counts["settled, and continued by two decades or more"] > 20


@pytest.mark.parametrize(("xi", "theory"), [(-0.2, ALL), (0.2, ALL), (0.4, [-1.5, NAN, NAN]), (0.6, NONE)])
def test_the_shape_of_a_generalised_pareto_is_its_xi(xi, theory):
    results = gridrun.Sweep({"J": [1e5, 1e6, 1e7]}, outputs=["degradation"]).dataset()
    entry = {"family": "generalised_pareto", "shape": xi, "scale": 20}
    results.attrs["sweep"] = json.dumps({"definitions": {"severity": {"gamma": entry}}})
    np.testing.assert_array_equal(gridrun.rates(results).theory, theory)
