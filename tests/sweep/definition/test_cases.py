from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gridrun
from gridrun import GridrunWarning, InputError
from gridrun.sweep.definition import spec
from gridrun.sweep.definition.blocks import plan_blocks
from gridrun.sweep.definition.columns import ROWS_AT_A_TIME
from tests.sweep.support import status_of

COMPANIES = pd.DataFrame(
    {"J": [1000, 20000, 500], "gamma_re": [0.2, 0.35, 0.25], "severity": ["gamma", "pareto", "gamma"]},
    index=pd.Index(["Acme", "Bolt", "Çore"], name="company"),
).assign(**{"Policy code": ["007", "x", None]})


def test_each_row_is_its_own_cell_and_labels_come_along():
    results = gridrun.Sweep({"beta": [0, 0.01]}, cases=COMPANIES).run("c.zarr", quiet=True)
    assert results["ratio"].dims == ("case", "beta")
    assert results["Policy_code"].values.tolist() == ["007", "x", ""]
    alone = gridrun.solve(J=20000, gamma_re=0.35, severity="pareto", beta=0.01)
    assert float(results["ratio"].sel(case="Bolt", beta=0.01)) == float(alone["ratio"])

    gridrun.Sweep({"beta": [0, 0.01]}, cases=COMPANIES[:0:-1]).run("d.zarr", reuse="c.zarr", quiet=True)
    assert status_of("d.zarr")["cells_reused"] == 4
    with pytest.raises(InputError, match="cases parameters J"):
        gridrun.Sweep({"beta": [0, 0.01]}, cases=COMPANIES.assign(J=900)).run("c.zarr")


@pytest.mark.parametrize(
    "write",
    [
        lambda frame, path: frame.to_csv(path),
        lambda frame, path: frame.to_csv(path, sep=";", decimal=",", encoding="cp1252"),
        lambda frame, path: frame.to_csv(path, sep="\t", encoding="utf-16"),
        lambda frame, path: frame.reset_index().to_parquet(path),
        lambda frame, path: frame.to_excel(path, engine="xlsxwriter", startrow=2, startcol=1),
    ],
)
def test_files_of_every_kind_give_the_same_cases(write):
    write(COMPANIES, Path("cases.xlsx"))
    Path("sweep.toml").write_text('cases = "cases.xlsx"')
    read = gridrun.Sweep.from_file("sweep.toml").dataset()
    for name, column in COMPANIES.reset_index().fillna("").items():
        assert read[name.replace(" ", "_")].values.tolist() == column.tolist()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("J,gama_re\n1000,0.2", "'gama_re'.*gamma_re"),
        ("J,Gamma Re (%)\n1000,20", "nearly the parameter gamma_re"),
        ("J,beta\n1000,0\n1000,5", "row 3.*beta = 5"),
        ("J,beta\n1000,0\n1000,", "row 3.*beta is empty"),
        ("J,severity\n1000,gama", "row 2.*'gamma'"),
        ("J,J\n1,2", "two columns called 'J'"),
        ("J,ratio\n1000,2", "label_ratio"),
        ("J,epsilon\n1000,0.01", "epsilon is in the cases, and also an axis"),
        ("case,J\na,1\na,2", "row 3.*repeats"),
        ("company,size\na,1", "No column"),
        ("J;mu\n1.000;1", "decimal mark"),
        ("J,mu\n1,000,0.1\n500,0.1", "Row 2 has 3 cells"),
        ("J,mu\n", "no rows"),
    ],
)
def test_bad_cases_name_their_cause(text, message):
    Path("cases.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        gridrun.Sweep({"epsilon": [0.01, 0.02]}, cases="cases.csv")


def test_an_empty_cell_takes_the_value_under_parameters():
    results = gridrun.Sweep({"beta": 0.02}, cases={"beta": [0.01, None]}).dataset()
    assert results["beta"].values.tolist() == [0.01, 0.02]


def test_shuffled_cases_share_their_distributions_and_equal_the_grid():
    axes = {"severity": ["gamma", "pareto"], "J": [1e3, 1e4, 1e5], "gamma_re": np.arange(15, 55) / 100}
    rows = pd.MultiIndex.from_product(axes.values(), names=axes).to_frame(index=False)
    rows = rows.sample(170, random_state=1)
    sweep = gridrun.Sweep({"beta": [0, 0.01]}, cases=rows)
    assert sweep._spec.setups == 6
    results = sweep.dataset().load()
    assert results["case"].values.tolist() == rows.index.tolist()
    grid = gridrun.Sweep(axes | {"beta": [0, 0.01]}).dataset().load()
    expected = grid.sel({name: xr.Variable("case", rows[name].tolist()) for name in axes})
    for name in results.data_vars:
        np.testing.assert_array_equal(results[name], expected[name])


def test_many_scenarios_are_cut_into_blocks_and_recorded_briefly():
    sweep = gridrun.Sweep({}, scenarios={f"s{k}": {"J": 1000 + k} for k in range(5000)})
    assert len(plan_blocks(sweep._spec)) > 1
    assert len(sweep.dataset().attrs["sweep"]) < 2000


def test_arrays_on_one_dimension_are_crossed_with_a_warning():
    sizes, loadings = (xr.DataArray(values, dims="company") for values in ([1e3, 1e4], [0.2, 0.3]))
    with pytest.warns(GridrunWarning, match="J and gamma_re.*cases"):
        assert gridrun.Sweep({"J": sizes, "gamma_re": loadings}).dataset()["ratio"].shape == (2, 2)


@pytest.mark.parametrize("threads", [1, 3])
def test_cases_come_back_in_their_own_order_however_they_are_shared_out(monkeypatch, threads):
    monkeypatch.setattr(spec, "_CELLS_A_CALL", 200)
    random = np.random.default_rng(3)
    cases = {"J": random.choice(np.geomspace(1e3, 1e5, 9), 300), "gamma_re": random.uniform(0.15, 0.5, 300)}
    scenarios = {"var": {"risk_measure": "var"}, "cvar": {"risk_measure": "cvar"}}
    sweep = gridrun.Sweep({"beta": [0, 0.01]}, scenarios=scenarios, cases=cases)._spec
    found = sweep.evaluate([slice(None)] * 3, threads)
    for row in (0, 151, 299):
        for name, alone in sweep.evaluate([slice(None), slice(row, row + 1), slice(None)]).items():
            np.testing.assert_array_equal(found[name][:, [row]], alone)


@pytest.mark.parametrize("distributions", [255, 256, 1000])
def test_blocks_grow_only_where_small_ones_would_repeat_their_distributions(distributions):
    sizes = np.resize(np.geomspace(1e3, 1e6, distributions), 2**19)
    shuffled, in_order = (gridrun.Sweep({}, cases={"J": each})._spec for each in (sizes, np.sort(sizes)))
    assert shuffled.setups == in_order.setups == distributions
    assert (len(plan_blocks(shuffled)), len(plan_blocks(in_order))) == (1, 2)


@pytest.mark.filterwarnings("ignore::gridrun.GridrunWarning")
def test_simulated_programmes_on_cases_and_samples_do_not_depend_on_blocks():
    lines = {name: {"severity": "gamma", "claims_a_year": 5} for name in ("fire", "motor")}
    layers = {
        "each": gridrun.ExcessOfLoss(40, 20, lines="fire"),
        "year": gridrun.StopLoss(50, 60, lines="fire"),
    }
    sweep = gridrun.Sweep(
        {"simulations": 2000, "each_retention": {"distribution": "uniform", "from": 10, "to": 30}},
        cases={"fire_claims_a_year": [4], "year_share": [0.5]},
        sampling={"design": "sobol", "samples": 2},
        outputs=["risk", "simulated"],
        lines=lines,
        layers=layers,
    )
    apart, together = (sweep.dataset(block_cells=cells).load() for cells in (1, 2))
    assert apart["simulated"].all()
    assert len(np.unique(apart["risk"])) == 2
    xr.testing.assert_equal(apart, together)


@pytest.mark.parametrize("form", ["point", "comma", "parquet"])
def test_a_long_file_is_read_as_its_table(form):
    stream = np.random.default_rng(0)
    rows = pd.DataFrame({"x": stream.normal(size=6000), "word": stream.choice(["a", "b c", ""], 6000)})
    rows["code"] = [*map(str, range(5999)), "007"]
    if form == "parquet":
        rows.to_parquet("long")
    else:
        rows.to_csv("long", index=False, sep=";", decimal="," if form == "comma" else ".")
    results = gridrun.Sweep({}, study=lambda x: {"y": x}, cases="long").dataset()
    for name, column in rows.items():
        assert results[name].values.tolist() == column.tolist()


def test_a_long_table_is_stored_in_chunks_and_shared_with_the_results():
    rows = pd.DataFrame({"x": np.arange(ROWS_AT_A_TIME + 5.0), "region": "north"})
    rows.loc[len(rows) - 1, "region"] = "south"
    sweep = gridrun.Sweep({}, study=lambda x: {"y": 2 * x}, cases=rows)
    results = sweep.run("long.zarr", block_cells=10**6, quiet=True)
    assert Path("long.zarr/x/c.1").exists()
    assert np.shares_memory(results["x"].values, sweep.dataset()["x"].values)
    assert not results["x"].values.flags.writeable
    xr.testing.assert_identical(results, gridrun.open_results("long.zarr"))
    assert gridrun.query(results, where="region=south")["y"].tolist() == [2 * (len(rows) - 1)]


def test_a_label_that_abbreviates_a_parameter_gets_a_warning():
    with pytest.warns(GridrunWarning, match="eps .* epsilon"):
        gridrun.Sweep({}, cases={"J": [1e3], "eps": [0.1], "region": ["north"]}).dataset()


def test_thousands_may_be_set_apart_by_no_break_spaces():
    Path("french.csv").write_text("J;gamma_re\n20\u00a0000;0,2\n1\u202f500,5;0,3\n", encoding="utf-8")
    assert gridrun.Sweep({}, cases="french.csv").dataset()["J"].values.tolist() == [20000, 1500.5]
