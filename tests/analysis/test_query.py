import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zarr

import gridrun
from gridrun.analysis.drivers.variance import decompose
from gridrun.analysis.results import grid
from gridrun.analysis.tables import query
from tests.analysis.synthetic import code, ratio_results


@pytest.fixture
def results():
    return ratio_results().chunk(J=2, severity=1, gamma_re=3)


def test_a_row_is_a_cell_with_regimes_as_words(results):
    rows = gridrun.query(results)
    assert len(rows) == results.ratio.size
    assert list(rows.columns[:5]) == ["J", "severity", "gamma_re", "beta", "ratio"]
    assert set(rows.regime) == {"one_layer", "two_layer"}
    np.testing.assert_array_equal(rows.ratio, results.ratio.values.ravel())
    np.testing.assert_array_equal(
        rows.degradation_gaussian, results.degradation.sel(approximation="gaussian").values.ravel()
    )


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("J>=1e4", "J >= 1e4"),
        ("gamma_re=0.3", "0.29 < gamma_re < 0.31"),  # stored as 0.30000000000000004
        ("gamma_re<=0.3", "gamma_re < 0.31"),
        ("gamma_re > 0.3", "gamma_re > 0.31"),
        ("J=1e2,1e8", "J == 1e2 or J == 1e8"),
        ("severity==Gamma", "severity == 'gamma'"),
        ("severity!=gamma,pareto", "severity == 'lognormal'"),
        (["regime=two_layer", "ratio<10.3"], "regime == 'two_layer' and ratio < 10.3"),
        ("degradation_gaussian>1", "degradation_gaussian > 1"),
        ("epsilon=0.01", "J > 0"),
        ({"severity": ["pareto"], "beta": 0}, "severity == 'pareto' and beta == 0"),
    ],
)
def test_conditions_agree_with_pandas(results, where, expected):
    wanted = gridrun.query(results).query(expected)
    assert len(wanted)
    assert gridrun.query(results, where=where).to_csv(index=False) == wanted.to_csv(index=False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": "J=5000"}, "nearest values are 1000 and 10000"),
        ({"where": "J=1e9"}, "nearest values are 10000000 and 100000000"),
        ({"where": "epsilon=0.005"}, "only value is 0.01"),
        ({"where": "severity=gama"}, "Did you mean 'gamma'"),
        ({"where": "regime=twolayer"}, "Did you mean 'two_layer'"),
        ({"where": "gama_re>0"}, "Did you mean 'gamma_re'"),
        ({"where": "severity>gamma"}, "Use = or !="),
        ({"where": "J>1,000"}, "no thousands separator"),
        ({"where": "J"}, "put quotes around"),
        ({"where": "J>__import__('os').getpid()"}, "not a number"),
        ({"where": "J>1e3 and beta=0"}, "one comparison a condition"),
        ({"variables": "ratio,atachment"}, "Did you mean 'attachment'"),
        ({"sort": "-ration"}, "Did you mean 'ratio'"),
        ({"limit": 0}, "1 or more"),
    ],
)
def test_bad_input_is_refused_with_a_remedy(results, options, message):
    with pytest.raises(gridrun.InputError, match=message):
        gridrun.query(results, **options)


def test_a_value_can_be_pasted_from_a_table():
    results = ratio_results(sizes=np.logspace(2, 3, 5))
    assert set(gridrun.query(results, where="J=177.828").J) == {10**2.25}


@pytest.mark.parametrize("where", ["J>1e9", "ratio<0", "epsilon>0.5"])
def test_no_match_gives_the_columns_and_a_warning(results, where):
    with pytest.warns(gridrun.GridrunWarning, match="No cell meets"):
        rows = gridrun.query(results, where=where, variables="ratio")
    assert rows.empty
    assert list(rows.columns) == ["J", "severity", "gamma_re", "beta", "ratio"]


def test_an_inner_dimension_gets_rows_when_it_is_referred_to(results):
    rows = gridrun.query(results, where="approximation=gaussian", variables="degradation")
    assert list(rows.columns[-2:]) == ["approximation", "degradation"]
    worst = gridrun.query(results, sort="-degradation", limit=1)
    assert worst.degradation[0] == results.degradation.max().compute()


def test_a_scenario_shows_its_parameters_and_is_found_by_them():
    results = xr.Dataset(
        {"ratio": ("scenario", [1.0, 2.0, 3.0])},
        coords={"scenario": ["=1+1", "a,b", "<b>x</b>"], "gamma_re": ("scenario", [0.2, 0.4, 0.4])},
    )
    assert gridrun.query(results, where="gamma_re=0.4").values.tolist() == [
        ["a,b", 0.4, 2.0],
        ["<b>x</b>", 0.4, 3.0],
    ]
    for place, label in enumerate(results.scenario.values):
        assert gridrun.query(results, where=f"scenario={label}").ratio.tolist() == [place + 1]


def test_one_cell_and_bare_arrays(results):
    cell = results.isel(J=0, severity=0, gamma_re=0, beta=0)
    assert gridrun.query(cell, variables="ratio,J,regime").values.tolist() == [[11.0, 100.0, "one_layer"]]
    assert gridrun.query(xr.DataArray([5.0, 4.0], dims="a"), sort="value").a.tolist() == [1, 0]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_any_order_and_limit_agree_with_pandas_in_small_blocks(seed, monkeypatch):
    """With blocks this small, the merge through a temporary file and the two-step top rows both run."""
    random = np.random.default_rng(seed)
    shape = random.integers(3, 8, 3)
    results = xr.Dataset(
        {
            "y": (("a", "b", "c"), random.choice([0, 1, 2, 3.5, np.nan, np.inf], shape)),
            "z": (("a", "b", "c"), random.normal(size=shape)),
        },
        coords={"a": np.arange(shape[0]), "b": random.permutation(list("qrstuvw"))[: shape[1]]},
    )
    monkeypatch.setattr(grid, "BLOCK_VALUES", 180)
    lazy = (
        results.chunk(dict(zip("abc", random.integers(2, 5, 3).tolist(), strict=True)))
        if seed % 3
        else results
    )
    table = results.to_dataframe().reset_index().query("z > -1")
    sort = [[], ["y"], ["-y", "z"], ["b", "-z"]][seed % 4]
    table = table.sort_values(
        [name.lstrip("-") for name in sort], ascending=[name[0] != "-" for name in sort], kind="stable"
    )
    for limit in (None, 7, *([45] if sort else [])):
        rows = gridrun.query(lazy, where="z>-1", sort=sort, limit=limit)
        assert rows.to_csv(index=False) == table.iloc[:limit].to_csv(index=False)


def test_too_many_rows_for_memory_are_refused_unless_asked_for(results, monkeypatch):
    monkeypatch.setattr(query, "MAX_VALUES_RETURNED", 100)
    with pytest.raises(gridrun.InputError, match="stream it to a file"):
        gridrun.query(results)
    assert len(gridrun.query(results, limit=200)) == 200


def test_cells_that_cannot_be_trusted_are_counted():
    results = ratio_results()
    results["regime"][0, 0, 0] = [code("failed"), code("inaccurate")]
    with pytest.warns(gridrun.GridrunWarning) as caught:
        gridrun.query(results, variables="ratio", sort="ratio", limit=1)
    assert [str(warning.message)[:25] for warning in caught] == [
        "1 cell is failed, and so ",
        "1 cell is flagged inaccur",
    ]
    assert isinstance(gridrun.query(results, where="J>100"), pd.DataFrame)  # warnings are errors here


class CountingStore(zarr.storage.WrapperStore):
    reads: list

    async def get(self, key, prototype, byte_range=None):
        self.reads.append(key)
        return await super().get(key, prototype, byte_range)


@pytest.fixture
def counted_store(results, tmp_path, monkeypatch):
    with warnings.catch_warnings(action="ignore"):
        results.to_zarr(tmp_path / "s.zarr", consolidated=False)
    monkeypatch.setattr(CountingStore, "reads", [], raising=False)
    store = CountingStore(zarr.storage.LocalStore(tmp_path / "s.zarr", read_only=True))
    opened = xr.open_zarr(store, consolidated=False)
    opened = opened.assign_coords(opened.coords.to_dataset().compute().coords)
    store.reads.clear()
    return opened, store.reads


def test_a_one_cell_query_reads_only_the_chunks_that_hold_it(counted_store):
    opened, reads = counted_store
    gridrun.query(
        opened, where=["J=1e4", "severity=pareto", "gamma_re=0.5", "beta=0"], variables="ratio,degradation"
    )
    assert sorted(reads) == ["degradation/c/1/1/1/0/0", "ratio/c/1/1/1/0", "regime/c/1/1/1/0"]


def test_the_best_rows_read_other_outputs_only_where_they_lie(counted_store, monkeypatch):
    opened, reads = counted_store
    monkeypatch.setattr(grid, "BLOCK_VALUES", 300)
    gridrun.query(opened, sort="ratio", limit=1, variables="attachment")
    assert [key for key in reads if key.startswith("attachment")] == ["attachment/c/3/0/0/0"]


def test_sensitivity_reads_each_chunk_once(counted_store, monkeypatch):
    opened, reads = counted_store
    monkeypatch.setattr(grid, "BLOCK_VALUES", 50)
    decompose(opened.ratio)
    assert len(reads) - 1 == len(set(reads)) == opened.ratio.data.npartitions  # one more, to centre on


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("retention=500k", [5e5]),
        ("retention=100,200", [100, 200]),
        ("retention=500k,2.5m", [5e5, 2.5e6]),
        ("retention=2,500,000", [2.5e6]),
        ("retention>=500,000", [5e5, 2.5e6]),
        ({"retention": "2.5m"}, [2.5e6]),
        ("share<20%", [100]),
    ],
)
def test_conditions_take_amounts_and_shares(where, expected):
    retention = ("retention", [100, 200, 5e5, 2.5e6], {"units": "money"})
    results = xr.Dataset({"share": ("retention", [0.1, 0.2, 0.3, 0.4])}, {"retention": retention})
    assert gridrun.query(results, where=where)["retention"].tolist() == expected
    with pytest.raises(gridrun.InputError, match="percentage"):
        gridrun.query(results, where="retention>5%")
