import numpy as np
import pytest
import xarray as xr

import gridrun

STUDY = "estimation_error"


def sweep(severities=None, **parameters):
    return gridrun.Sweep(parameters, study=STUDY, severities=severities).dataset().compute()


def regimes(results):
    return np.array(results["regime"].attrs["flag_meanings"].split())[results["regime"].values]


def test_a_cell_is_the_fitted_optimum_scored_as_a_treaty():
    cell = gridrun.solve(study=STUDY, severity="lognormal", n=80, replicate=3, seed=5)
    log_sd = np.log1p(1.5**2) ** 0.5
    rng = np.random.default_rng([5, 0, 80, 0, 3, 0])
    logs = rng.normal(np.log(10) - log_sd**2 / 2, log_sd, 80)
    fit = {"family": "lognormal", "log_mean": logs.mean(), "log_sd": logs.std()}
    picked = gridrun.solve(severity="fit", severities={"fit": fit})
    limits = {name: float(picked[name]) for name in ("attachment", "exhaustion")}
    scored = gridrun.solve(study="treaty", severity="lognormal", **limits)
    assert {name: float(cell[name]) for name in limits} == pytest.approx(limits, rel=1e-6)
    assert float(cell["ratio"]) == pytest.approx(float(scored["ratio"]), rel=1e-6)
    optimum = float(gridrun.solve(severity="lognormal")["ratio"])
    assert float(cell["degradation"]) == pytest.approx(float(cell["ratio"]) - optimum, rel=1e-6)


def test_a_history_does_not_depend_on_the_rest_of_the_grid():
    grid = sweep(severity=["gamma", "pareto"], n=[50, 200], replicate=[1, 2, 3], gamma_re=[0.2, 0.3])
    labels = {"severity": "pareto", "n": 200, "replicate": 2, "gamma_re": 0.3}
    xr.testing.assert_equal(
        grid.sel(labels)["degradation"], gridrun.solve(study=STUDY, **labels)["degradation"]
    )
    assert len(np.unique(grid["attachment"].sel(severity="gamma"))) == 12
    assert gridrun.solve(study=STUDY, seed=1, **labels)["attachment"] != grid["attachment"].sel(labels)


@pytest.mark.slow
def test_the_rate_is_root_n_for_var_and_n_for_cvar():
    results = sweep(n=[1000, 3000, 10000, 30000], replicate=list(range(60)), risk_measure=["var", "cvar"])
    unclipped = results["ratio"] - results["optimal_ratio"]
    assert (unclipped > -1e-12).all()
    np.testing.assert_allclose(results["degradation"], unclipped, atol=1e-12)
    slopes = gridrun.rates(results)["slope"]
    assert float(slopes.sel(risk_measure="var")) == pytest.approx(-0.5, abs=0.2)
    assert float(slopes.sel(risk_measure="cvar")) == pytest.approx(-1, abs=0.2)


def test_unusable_fits_show_in_the_regime():
    heavy = {"family": "pareto", "shape": 1.5, "scale": 10}
    results = sweep({"heavy": heavy}, severity="heavy", n=10, replicate=list(range(30)))
    unusable = np.isin(regimes(results), ["no_fit", "infinite_mean"])
    assert {"no_fit", "infinite_mean", "one_layer"} <= set(regimes(results))
    for name in ("degradation", "ratio", "attachment"):
        assert (np.isnan(results[name]) == unusable).all()
    assert np.isfinite(results["optimal_ratio"]).all()


@pytest.mark.parametrize(
    "entry",
    [
        {"family": "empirical"},
        {"family": "spliced", "cap": 300},
        {"family": "weibull", "threshold": 5, "limit": 60},
        {"family": "gamma", "shape": 2, "scale": 10, "threshold": 5, "cap": 30},
    ],
)
def test_a_long_history_finds_the_optimum(tmp_path, entry):
    if "shape" not in entry:
        amounts = np.random.default_rng(1).lognormal(2.5, 1, 300)
        np.savetxt(tmp_path / "claims.csv", amounts, fmt="%.17g", header="Loss", comments="")
        entry = entry | {"file": tmp_path / "claims.csv"}
    results = sweep({"own": entry}, severity="own", J=4000, n=[100, 100_000], replicate=[1, 2, 3])
    miss = abs(results["attachment"] / results["optimal_attachment"] - 1).mean("replicate")
    assert miss.sel(n=100_000) < 0.01 < miss.sel(n=100)


def test_no_optimum_gives_no_degradation():
    cell = gridrun.solve(study=STUDY, beta=0.5)
    assert (regimes(cell), np.isnan(cell["degradation"])) == ("no_surplus", True)
