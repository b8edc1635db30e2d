"""Sensitivity, spread, rates and reports along samples, cases and scenarios."""

import math
from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from SALib.analyze import sobol as salib
from scipy import stats

import gridrun
from gridrun import GridrunWarning, InputError
from gridrun.analysis.results import grid

pytestmark = pytest.mark.filterwarnings("ignore:.*too few to rank")

ANGLES = {name: {"distribution": "uniform", "from": -math.pi, "to": math.pi} for name in ("x", "y", "z")}
TRUTH = {"first_order": [0.3139, 0.4424, 0], "total": [0.5576, 0.4424, 0.2437]}


def ishigami(x, y, z, a=7):
    return {"f": np.sin(x) * (1 + 0.1 * z**4) + a * np.sin(y) ** 2}


def sampled(more=(), study=ishigami, **sampling):
    return (
        gridrun.Sweep(ANGLES | dict(more), study=study, sampling=sampling).dataset(block_cells=10**6).load()
    )


def test_ishigami_has_its_indices_and_salib_agrees():
    results = sampled({"a": [0, 7]}, samples=4096)
    found = gridrun.sensitivity(results)
    assert found["total"].sel(a=0, parameter="y") == 0
    found = found.sel(a=7)
    outputs = results["f"].sel(a=7).values.reshape(-1, 5)[:, [0, 2, 3, 4, 1]].ravel()  # SALib has B last
    problem = {"num_vars": 3, "names": list(ANGLES)}
    theirs = salib.analyze(problem, outputs, calc_second_order=False, num_resamples=300, seed=1)
    for name, key in (("first_order", "S1"), ("total", "ST")):
        np.testing.assert_allclose(found[name], TRUTH[name], atol=0.005)
        np.testing.assert_allclose(found[name], theirs[key].clip(0), atol=1e-4)
        np.testing.assert_allclose(found[f"{name}_high"] - found[name], theirs[f"{key}_conf"], rtol=0.2)


@pytest.mark.parametrize(("design", "error"), [("sobol", 0.005), ("latin_hypercube", 0.03), ("random", 0.03)])
def test_other_designs_give_first_order_indices_and_rank_correlations(design, error):
    results = sampled(design=design, samples=4096)
    found = gridrun.sensitivity(results["f"])
    assert "total" not in found
    np.testing.assert_allclose(found["first_order"], TRUTH["first_order"], atol=error)
    spearman = [stats.spearmanr(results[name], results["f"]).statistic for name in ANGLES]
    np.testing.assert_allclose(found["rank_correlation"], spearman, atol=1e-12)


@pytest.mark.parametrize("design", ["saltelli", "random"])
def test_the_intervals_cover(design):
    covered = []
    for seed in range(25):
        found = gridrun.sensitivity(sampled(design=design, samples=256, seed=seed)["f"])
        for name in TRUTH.keys() & found.keys():
            covered += [
                *(
                    (found[f"{name}_low"].values <= TRUTH[name])
                    & (found[f"{name}_high"].values >= TRUTH[name])
                )
            ]
    assert np.mean(covered) >= 0.9


def test_sampling_a_grid_finds_its_exact_indices():
    axes = {"J": [1e3, 3e3, 1e4], "severity": ["gamma", "pareto"], "gamma_re": [0.15, 0.2, 0.3, 0.5]}
    exact = gridrun.sensitivity(gridrun.Sweep(axes, outputs=["ratio"]).dataset())
    choices = {name: {"distribution": "choice", "of": values} for name, values in axes.items()}
    found = gridrun.sensitivity(gridrun.Sweep(choices, outputs=["ratio"]).dataset())
    for name in TRUTH:
        np.testing.assert_allclose(found[name], exact[name], atol=0.01)


def test_it_says_which_parameters_it_cannot_rank():
    with pytest.warns(GridrunWarning, match="too few to rank x against y"):
        gridrun.sensitivity(sampled(samples=64))
    with pytest.raises(InputError, match="at least 8"):
        gridrun.sensitivity(sampled(samples=4))


def with_holes(x, y, z):
    return {"f": np.where(z > math.pi / 2, np.inf, np.where(z < -math.pi / 2, np.nan, x + 2 * y))}


def test_samples_without_a_value_are_counted_and_the_rest_give_the_indices_there():
    results = sampled(study=with_holes, samples=1024)
    with pytest.warns(GridrunWarning, match="NaN in 1,280 and infinite in 1,280.*768 of the 1,024 samples"):
        found = gridrun.sensitivity(results)
    np.testing.assert_allclose(found["total"], [0.2, 0.8, 0], atol=0.02)
    chosen = gridrun.sensitivity(results, where=[f"z<{math.pi / 2}", f"z>{-math.pi / 2}"])
    xr.testing.assert_allclose(chosen["total"], found["total"])


def test_the_spread_is_that_of_numpy_with_infinity_in_the_quantiles():
    results = sampled(study=with_holes, design="sobol", samples=256)
    values = results["f"].values
    with pytest.warns(GridrunWarning, match="NaN in 64 and infinite in 64"):
        (row,) = gridrun.query(results, spread=True).to_dict("records")
    finite = values[np.isfinite(values)]
    assert (row["mean"], row["sd"]) == pytest.approx((finite.mean(), finite.std(ddof=1)))
    assert row["q25"] == pytest.approx(np.nanquantile(values.clip(max=1e9), 0.25))
    assert (row["q95"], row["nan"], row["infinite"], row["share_done"]) == (np.inf, 64, 64, 1)
    with pytest.warns(GridrunWarning, match="bins"):
        assert gridrun.query(results, histogram=5)["count"].tolist() == np.histogram(finite, 5)[0].tolist()


def test_the_spread_has_each_place_inside_a_cell_and_the_shares_of_the_regimes():
    parameters = {"gamma_re": {"distribution": "uniform", "from": 0.15, "to": 9}, "J": [100, 1e4]}
    results = gridrun.Sweep(parameters, sampling={"design": "sobol", "samples": 32}).dataset().load()
    table = gridrun.query(results, spread=True, variables="degradation").set_index(["J", "output"])
    row, cells = table.loc[100, "degradation_percentile"], gridrun.query(results, where="J=100")
    assert row["min"] == cells["degradation_percentile"].min()
    for regime, share in cells["regime"].astype(str).value_counts(normalize=True).items():
        assert row[f"share_{regime}"] == share


def test_slabs_of_a_store_give_the_same_as_all_at_once(tmp_path, monkeypatch):
    sweep = gridrun.Sweep(ANGLES | {"a": range(6)}, study=ishigami, sampling={"samples": 64})
    stored = sweep.run(tmp_path / "s.zarr", block_cells=640, quiet=True)
    indices, spread = gridrun.sensitivity(stored.compute()), gridrun.query(stored.compute(), spread=True)
    monkeypatch.setattr(grid, "BLOCK_VALUES", 1000)
    xr.testing.assert_allclose(gridrun.sensitivity(stored), indices)
    pd.testing.assert_frame_equal(gridrun.query(stored, spread=True), spread)


def product(a, b, c=1):
    return {"f": a * b**2 + c}


def test_cases_that_spell_out_a_grid_have_its_indices():
    axes = {"a": [1, 2, 4], "b": [1, 3, 5, 6], "c": [0, 50]}
    rows = pd.MultiIndex.from_product([axes["b"], axes["a"]], names=["b", "a"]).to_frame(index=False)
    results = gridrun.Sweep({"c": axes["c"]}, study=product, cases=rows.sample(frac=1, random_state=0))
    base = {"a": 2, "b": 3}
    found = gridrun.sensitivity(results.dataset(block_cells=10), base=base)
    exact = gridrun.sensitivity(gridrun.Sweep(axes, study=product).dataset(block_cells=24), base=base)
    for name in ("first_order", "total", "second_order", "elasticity", "swing"):
        np.testing.assert_allclose(found[name].reindex_like(exact[name]), exact[name], atol=1e-12)


def test_scenarios_that_move_one_parameter_at_a_time_give_swings():
    scenarios = {"base": {}, "more": {"a": 4}, "less": {"a": 1}, "wide": {"b": 6}, "both": {"a": 9, "b": 9}}
    results = gridrun.Sweep({"a": 2, "b": 3, "c": 0}, study=product, scenarios=scenarios).dataset()
    found = gridrun.sensitivity(results).sel(parameter=["scenario", "a", "b"])
    np.testing.assert_allclose(found["elasticity"], [np.nan, 1, 2])
    np.testing.assert_allclose(found["swing"], [720, 27, 54])


def test_random_cases_show_what_each_parameter_explains():
    rows = pd.DataFrame(np.random.default_rng(0).uniform(-math.pi, math.pi, (4000, 3)), columns=list(ANGLES))
    found = gridrun.sensitivity(gridrun.Sweep({}, study=ishigami, cases=rows).dataset(block_cells=4000))
    np.testing.assert_allclose(found["first_order"], TRUTH["first_order"], atol=0.03)


def test_rates_follow_a_size_along_cases_even_if_each_curve_has_its_own():
    sizes = {"gamma": [1e3, 1e5, 1e6, 1e7], "lognormal": [2e3, 3e4, 1e6, 2e7, 1e8]}
    rows = pd.DataFrame([(name, J) for name in sizes for J in sizes[name]], columns=["severity", "J"])
    found = gridrun.rates(gridrun.Sweep({}, cases=rows).dataset().load()).swap_dims(case="severity")
    for name, points in sizes.items():
        alone = gridrun.rates(gridrun.Sweep({"severity": name, "J": points}).dataset().load())
        for field in ("slope", "theory", "J_within", "J_crossing", "points", "undefined"):
            np.testing.assert_allclose(found[field].sel(severity=name), alone[field])


def test_the_report_opens_with_the_spread_and_the_drivers(tmp_path):
    results = sampled(samples=256)
    page = gridrun.report(results, tmp_path / "page.html").read_text(encoding="utf-8")
    assert f"median of {float(results['f'].median()):.4g}" in page
    assert f"{100 * float(gridrun.sensitivity(results)['total'][0]):.1f}%" in page


def test_a_large_answer_is_lazy_and_the_same(monkeypatch):
    results = sampled({"a": np.arange(6)}, samples=16)
    results["f"][3, 2] = np.nan
    spread, histogram = partial(gridrun.query, spread=True), partial(gridrun.query, histogram=20)
    answers = []
    for block_values in (grid.BLOCK_VALUES, 60):
        monkeypatch.setattr(grid, "BLOCK_VALUES", block_values)
        for analyse in (gridrun.sensitivity, spread, histogram):
            with pytest.warns(GridrunWarning, match="NaN in 1|too few") as caught:
                answers.append(analyse(results.chunk(a=2)))
            assert any("NaN in 1" in str(each.message) for each in caught)
    assert answers[3].chunks
    assert not answers[0].chunks
    xr.testing.assert_allclose(answers[3], answers[0])
    pd.testing.assert_frame_equal(answers[4], answers[1])
    pd.testing.assert_frame_equal(answers[5], answers[2])


def test_a_variance_that_rests_on_few_samples_is_pointed_out_at_the_users_line():
    results = sampled(study=lambda x, y, z: {"f": 1 / (x + y + z)}, samples=256)
    with pytest.warns(GridrunWarning, match="logarithm|too few") as caught:
        gridrun.sensitivity(results)
    assert [each.filename for each in caught if "logarithm" in str(each.message)] == [__file__]
    assert not gridrun.sensitivity(np.log(abs(results["f"]))).attrs["has_heavy_tail"]


def test_compare_names_what_differs_in_the_sampling():
    few, more, other = sampled(samples=8), sampled(samples=16), sampled(samples=8, seed=1)
    found = gridrun.compare(few, more)
    assert (found.cells, len(found.differing), len(found.sweeps)) == (40, 0, 2)
    assert "samples: 8" in found.sweeps[0]
    seed, x, *_ = gridrun.compare(few, other).sweeps
    assert "seed" in seed
    assert "x differs in 40 of 40" in x


def test_cases_are_not_compared_with_every_cell_of_a_grid():
    on_a_grid = gridrun.Sweep({"x": [1, 2], "y": 0, "z": 0}, study=ishigami).dataset()
    cases = gridrun.Sweep({"y": 0, "z": 0}, cases={"x": [2, 1]}, study=ishigami).dataset()
    assert gridrun.compare(on_a_grid, cases).cells == 0


def test_an_output_that_no_sample_moves_is_pointed_out():
    with pytest.warns(GridrunWarning, match="same in all samples"):
        gridrun.sensitivity(sampled(study=lambda x, y, z: {"f": 0 * x + 1}, samples=8))


def test_cases_with_their_own_length_of_history_are_drawn():
    cases = pd.DataFrame({"n": [100, 400]}, index=["short", "long"])
    results = gridrun.Sweep({"replicate": [0, 1]}, study="estimation_error", cases=cases).dataset().load()
    assert len(gridrun.figures(results)["attachment_range"].axes) == 1
