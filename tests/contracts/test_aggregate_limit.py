"""The annual aggregate limit, against terms that mean the same and against a closed form."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gridrun
from gridrun import ExcessOfLoss, Programme
from gridrun.contracts.slip import read_slip

CLAIMS = {"severity": "lognormal", "severity_mean": 1e6, "severity_sd": 3e6, "claims_a_year": 20}


def judged(wording, **parameters):
    return gridrun.solve(layers={"xl": read_slip(wording)}, **CLAIMS | parameters)


@pytest.mark.parametrize("words", ["AAL 10m", "annual aggregate limit of 10m", "10m in the aggregate"])
def test_on_a_slip(words):
    assert float(judged(f"5m xs 5m, {words}")["premium"]) == pytest.approx(2_342_856, rel=1e-6)


def test_it_ends_the_cover_as_a_count_of_reinstatements_does():
    by_amount, by_count = judged("5m xs 1m, AAD 2m, 4@50%, AAL 15m"), judged("5m xs 1m, AAD 2m, 2@50%")
    for name in ("ratio", "premium", "reinstatement_premium", "exhaustion_probability"):
        np.testing.assert_allclose(by_amount[name], by_count[name], rtol=1e-9)


@pytest.mark.parametrize("most", [4, 10, 25])
def test_claims_that_each_fill_the_layer(most):
    """With N such claims, the recovery is min(10 N, most), and min(10 N, most - 10) of it is reinstated."""
    layer = ExcessOfLoss(10, 5, reinstatements="unlimited@100%", aggregate_limit=most, rate_on_line=0.3)
    large = {"large": {"family": "threshold_pareto", "shape": 2.5, "threshold": 20}}
    found = gridrun.solve(severities=large, severity="large", claims_a_year=1.5, layers={"xl": layer})
    total, chance = 10 * np.arange(60), stats.poisson.pmf(np.arange(60), 1.5)
    assert float(found["recovery"]) == pytest.approx(chance @ np.minimum(total, most))
    reinstated = chance @ np.minimum(total, max(most - 10, 0))
    assert float(found["reinstatement_premium"]) == pytest.approx(0.3 * reinstated)
    assert found["exhaustion_probability"].item() == pytest.approx(chance[total >= most].sum())


def test_it_is_a_parameter_and_bounds_an_unlimited_layer():
    sweep = gridrun.Sweep({"xl_aggregate_limit": [50, np.inf]}, layers={"xl": {"retention": 0}})
    assert sweep.dataset()["recovery"].values == pytest.approx([50, 500])  # the year's claims are about 500


def test_on_ones_own_claims():
    layer = ExcessOfLoss(10, 5, reinstatements="2@100%", aggregate_limit=14, rate_on_line=0.5)
    found = Programme([layer]).apply(pd.DataFrame({"Year": [1, 1, 2], "Loss": [30, 12, 8]}))
    np.testing.assert_allclose(found[["recovery", "reinstatement_premium"]], [[14, 2], [3, 1.5]])


@pytest.mark.parametrize("wording", ["5m xs 1m, unlimited@60%, AAD 1m, AAL 12m", "unlimited xs 4m, AAL 9m"])
def test_the_simulation_agrees(wording):
    price = {"pricing": "proportional_hazard", "gamma": 0.6}
    exact = judged(wording, **price)
    simulated = judged(wording, **price, method="monte_carlo", simulations=5e4)
    assert abs(simulated["ratio"] - exact["ratio"]) < 4 * simulated["ratio_se"]
    for name in ("premium", "reinstatement_premium", "exhaustion_probability"):
        np.testing.assert_allclose(simulated[name], exact[name], rtol=0.04)


def test_it_gives_unlimited_cover_of_a_heavy_tail_a_price():
    heavy = {"severity": "pareto", "pricing": "proportional_hazard", "hazard_power": 0.3}
    capped, limited = judged("unlimited xs 4m, AAL 9m", **heavy), judged("9m xs 4m, none", **heavy)
    for name in ("premium", "risk"):
        assert float(capped[name]) == pytest.approx(float(limited[name]), rel=2e-5)
    assert "infinite" not in capped.attrs.get("remarks", "")
