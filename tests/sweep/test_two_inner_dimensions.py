"""An output may lie along two dimensions inside a cell."""

import numpy as np
import pytest

import gridrun
from gridrun.declarations import Output, Parameter, Study
from gridrun.studies.interface import Solution
from gridrun.sweep.definition.grid import build_grid
from gridrun.sweep.definition.spec import settle

TABLE = np.array([[1.0, 2, 3], [4, 5, 6]])
STUDY = Study(
    "function:tables",
    "1",
    (Parameter("x", 1.0, "x"),),
    (
        Output("limit", "limit", inner=("tower", "layer")),
        Output("account", "account", inner=("return_period", "layer")),
        Output("twice", "twice"),
    ),
    lambda inputs, _: {
        "limit": inputs["x"][..., None, None] * TABLE,
        "account": -inputs["x"][..., None, None] * TABLE,
        "twice": 2 * inputs["x"],
    },
    inner={"tower": ("fire", "storm"), "layer": ("a", "b", "c"), "return_period": (10.0, 100.0)},
)


def sweep_of(x):
    sweep = gridrun.Sweep.__new__(gridrun.Sweep)
    sweep._spec = settle(STUDY, build_grid(STUDY, {"x": x}, {}), frozenset(), None)
    return sweep


def test_a_store_that_reuses_another_equals_the_lazy_results(tmp_path):
    sweep_of([1, 3]).run(tmp_path / "old.zarr", quiet=True)
    stored = sweep_of([1, 2, 3]).run(tmp_path / "new.zarr", reuse=tmp_path / "old.zarr", quiet=True)
    for results in (stored, sweep_of([1, 2, 3]).dataset(block_cells=2)):
        assert results["limit"].dims == ("x", "tower", "layer")
        np.testing.assert_array_equal(results["limit"], [TABLE, 2 * TABLE, 3 * TABLE])


@pytest.mark.parametrize(
    ("options", "rows", "column", "last"),
    [
        ({"variables": "limit"}, 2, "limit_storm_b", 10),
        ({"variables": "limit", "where": "tower=fire"}, 2, "limit_c", 6),
        ({"variables": "account"}, 4, "account_a", -8),
        ({"where": "limit_fire_a>1"}, 2, "limit_storm_c", 12),
    ],
)
def test_labels_become_columns_and_numbers_become_rows(options, rows, column, last):
    table = gridrun.query(sweep_of([1, 2]).dataset(), **options)
    assert (len(table), table[column].iloc[-1]) == (rows, last)


def test_a_record_has_a_column_for_each_pair_of_labels():
    spec = sweep_of(2)._spec
    record = Solution(STUDY, spec.grid.inputs(), spec.evaluate(())).record()
    assert (record["limit_storm_a"], record["account_10_c"], record["twice"]) == (8, -6, 4)


def test_the_report_is_written(tmp_path):
    page = gridrun.report(sweep_of([1, 2]).dataset(), tmp_path / "report.html").read_text()
    assert "limit, storm, b" in page.lower()
