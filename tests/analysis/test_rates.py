import numpy as np
import pytest
import xarray as xr
from distributed import Client
from scipy.stats import linregress

import gridrun
from gridrun.analysis.results import grid
from tests.analysis.synthetic import ratio_results

J = xr.DataArray(np.logspace(2, 8, 13), dims="J").assign_coords(J=lambda sizes: sizes)


def test_the_default_finds_the_asymptotic_rate_beside_the_theory():
    found = gridrun.rates(ratio_results()).sel(severity="pareto", beta=0).isel(gamma_re=0)
    np.testing.assert_allclose(found.slope, [-1.5, -1, -2], atol=0.005)
    np.testing.assert_array_equal(found.theory, [-1.5, -1, np.nan])  # these results lack the severity's sd
    np.testing.assert_allclose(found.theory_coefficient, [4000, 1600, np.nan])
    np.testing.assert_allclose(found.coefficient_at_theory[:2], np.array([4000, 1600]) * 1.002)
    assert set(found.status.values) == {"settled"}
    assert set(found.J_min.values) == {1e6}
    everything = gridrun.rates(ratio_results(), all_points=True)
    assert (everything.slope.sel(approximation="gaussian") < -1.05).all()


@pytest.mark.parametrize("all_points", [False, True])
def test_every_fit_is_scipys_on_the_range_it_names(all_points):
    random = np.random.default_rng(0)
    curves = J ** xr.DataArray(random.uniform(-2, -0.5, 30), dims="case") * (1 + 30 / J)
    curves = curves * random.lognormal(0, 0.002, curves.shape)
    curves.values[random.random(curves.shape) < 0.2] = np.nan
    found = gridrun.rates(curves, all_points=all_points)
    for case in range(30):
        fit = found.isel(case=case)
        used = curves.isel(case=case).sel(J=slice(float(fit.J_min), float(fit.J_max))).dropna("J")
        line = linregress(np.log(used.J), np.log(used))
        np.testing.assert_allclose(
            [fit.slope, fit.coefficient, fit.r_squared, fit.points],
            [line.slope, np.exp(line.intercept), line.rvalue**2, used.size],
            rtol=1e-5,
        )
        assert fit.stderr > line.stderr if fit.status == "settled" else np.isnan(fit.stderr)


def test_zero_infinite_and_nan_are_left_out_and_counted():
    curve = 3 / J
    curve[[0, 1, 5, 7, 12]] = [np.inf, np.inf, np.nan, -1e-16, 0]
    found = gridrun.rates(curve)
    assert [int(found[name]) for name in ("zero", "infinite", "undefined", "points")] == [2, 2, 1, 8]
    np.testing.assert_allclose([found.slope, found.coefficient, found.J_min], [-1, 3, 1e3])
    np.testing.assert_allclose(found.local_slope[[0, 2, 3, 4, 5]], [np.nan, np.nan, -1, -1, np.nan])


@pytest.mark.parametrize(
    ("curve", "status"),
    [
        (1 / J + 1e-5, "levels_off"),
        (1 / J + 1e-7, "levels_off"),  # not flat yet, but well on its way
        (1 / J + 1e3 / J**1.5, "bending"),
        (1 / J + 1e-12, "bending"),  # straight so far, but the drift grows
        (1 / J + 1e-6 / J**0.2, "bending"),  # on its way to a slower rate, and not to a constant
        (J**-0.05, "settled"),
        ((1 / J).where(J < 1e8, np.inf), "bending"),
        ((1 / J).where(J < 1e8, 0), "bending"),
        ((1 / J).where(J > 2e7), "too_few_points"),
        (0 * J, "too_few_points"),
    ],
)
def test_the_status_of_a_curve_of_unknown_origin(curve, status):
    found = gridrun.rates(curve)
    assert found.status.item() == status
    assert np.isnan(found.slope) == (status == "too_few_points")
    assert np.isnan(found.stderr) == (status != "settled")


def test_a_query_of_the_rates_has_a_row_for_each_curve(tmp_path):
    found = gridrun.rates(ratio_results())
    rows = gridrun.query(found)
    np.testing.assert_array_equal(rows["slope"], found["slope"].values.ravel())
    assert not {"J", "local_slope"} & set(rows)
    assert len(gridrun.query(found, variables="local_slope")) == found["local_slope"].size
    gridrun.query(found, to=tmp_path / "rates.nc")
    assert len(gridrun.query(tmp_path / "rates.nc")) == len(rows)


def test_close_points_do_not_pass_for_a_straight_line():
    sizes = np.logspace(2, 3, 200)
    assert gridrun.rates(xr.DataArray((1 + 30 / sizes**0.5) / sizes, {"J": sizes})).status.item() == "bending"


def test_the_size_from_which_a_rule_stays_close():
    curves = xr.concat([500 / J, 1e-3 / J, 1e9 / J, (500 / J).where(J != 1e6, 1)], "case")
    found = gridrun.rates(xr.Dataset({"degradation": curves, "ratio": 10 + 0 * curves}))
    np.testing.assert_allclose(found.J_within, [1e4, 1e2, np.nan, 10**6.5])
    np.testing.assert_allclose(found.J_crossing[:3], [5000, np.nan, np.nan])
    assert gridrun.rates(xr.Dataset({"degradation": 500 / J, "ratio": 10}), within=0.1).J_within == 1e3


def test_no_theory_is_claimed_if_its_assumptions_cannot_be_checked():
    found = gridrun.rates(ratio_results().drop_vars(["degradation_theory", "ratio"]))
    assert found.theory.isnull().all()
    assert "J_within" not in found


def test_replicates_are_averaged_and_their_error_is_honest():
    n = np.array([30, 100, 300, 1000, 3000])
    draws = np.random.default_rng(1).exponential(size=(300, 5, 200)) * 5 / np.sqrt(n)[:, None]
    draws[:, 0, :3] = np.inf
    found = gridrun.rates(xr.DataArray(draws, {"n": n}, ("case", "n", "replicate"), "degradation"))
    assert found.slope.dims == ("case",)
    assert (found.infinite == 3).all()
    assert (found.n_min == 30).mean() > 0.9
    settled = found.where(found.status == "settled", drop=True)
    assert settled.sizes["case"] > 0.95 * 300
    assert (abs(settled.slope + 0.5) < 2 * settled.stderr).mean() > 0.93
    assert found.stderr.median() < 1.5 * found.slope.std()


@pytest.mark.slow
@pytest.mark.parametrize("chunks", [{"J": 1}, {"J": 3, "severity": 1, "gamma_re": 2}, None])
def test_blocks_change_nothing(chunks, monkeypatch):
    results = ratio_results()
    whole = gridrun.rates(results)
    monkeypatch.setattr(grid, "BLOCK_VALUES", 200)
    lazy = gridrun.rates(results.chunk(chunks) if chunks else results.isel(J=slice(None, None, -1)))
    assert lazy.slope.data.npartitions > 1
    xr.testing.assert_allclose(lazy.compute(), whole, rtol=1e-9)


def test_no_other_output_is_taken_for_a_missing_degradation():
    with pytest.raises(gridrun.InputError, match="no output 'degradation'"):
        gridrun.rates(ratio_results()[["ratio"]])


@pytest.mark.slow
def test_a_cluster_can_do_the_fitting(monkeypatch, experiment):
    results = gridrun.open_results(experiment("common_factor"))
    whole = gridrun.rates(results)
    monkeypatch.setattr(grid, "BLOCK_VALUES", 400)
    loopback = dict.fromkeys(["dashboard_address", "worker_dashboard_address"], "127.0.0.1:0")
    with Client(processes=False, n_workers=1, host="127.0.0.1", protocol="tcp", **loopback):
        xr.testing.assert_allclose(gridrun.rates(results).compute(), whole, rtol=1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"within": 1}, "0.01 for 1%"),
        ({"of": "degredation"}, "Did you mean 'degradation'"),
        ({"against": "severity"}, "one of J, gamma_re and beta"),
        ({"against": "beta"}, "--where 'beta>0'"),
        ({"where": "ratio>1"}, "holes in the grid"),
        ({"where": "J>1e9"}, "No value of J meets"),
    ],
)
def test_bad_input_is_refused_with_a_remedy(options, message):
    with pytest.raises(gridrun.InputError, match=message):
        gridrun.rates(ratio_results(), **options)
