"""Crossings and comparisons, on curves whose answers are known."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner

import gridrun
from gridrun import GridrunWarning, InputError
from gridrun.analysis.results import grid
from gridrun.cli import main


def curve(*values):
    return xr.DataArray(list(values), {"x": np.arange(len(values), dtype=float)}, name="y")


@pytest.mark.parametrize("block_values", [grid.BLOCK_VALUES, 10])
def test_a_straight_line_is_crossed_exactly_whatever_the_order_of_the_axis(monkeypatch, block_values):
    monkeypatch.setattr(grid, "BLOCK_VALUES", block_values)
    parameters = {"x": [9, 0, 4, 1], "slope": [1, 2, 0.1], "start": [0, 1]}
    results = gridrun.Sweep(parameters, study=lambda x, slope, start: {"y": start + slope * x}).dataset(
        block_cells=4
    )
    found = gridrun.break_even(results.sel(parameters), at=3, along="x")
    assert (found["x"].chunks is None) == (block_values > 10)
    assert found["x"].values == pytest.approx(np.array([[3, 2], [1.5, 1], [np.nan, np.nan]]), nan_ok=True)
    assert found["crossings"].values.tolist() == [[1, 1], [1, 1], [0, 0]]
    assert found["x_high"].values[:2].tolist() == [[4, 4], [4, 1]]


@pytest.mark.parametrize(
    ("values", "first", "count"),
    [
        ((3, -1, 1, -1), 0.75, 3),
        ((2, 0, 0, -1), 1, 1),
        ((0, 1, 2), 0, 1),
        ((2, 1, 0), 2, 1),
        ((-1, 0, -1, 1), 1, 2),
    ],
)
def test_crossings_are_counted(values, first, count):
    found = gridrun.break_even(curve(*values))
    assert (found["x"].item(), found["crossings"].item()) == (first, count)


@pytest.mark.parametrize(
    ("values", "first"), [((1, np.nan, -3), 0.5), ((-1, -1, np.inf), 1.5), ((1, np.nan), np.nan)]
)
def test_a_curve_with_holes_is_warned_of(values, first):
    with pytest.warns(GridrunWarning, match="no finite value"):
        found = gridrun.break_even(curve(*values))
    assert (found["x"].item(), found["missing"].item()) == pytest.approx((first, 1), nan_ok=True)


@pytest.fixture(scope="module")
def treaty():
    parameters = {"gamma_re": {"from": 0.2, "to": 0.8, "step": 0.1}, "beta": [0.05, 0.06]}
    return (
        gridrun.Sweep(parameters | {"attachment": 500, "exhaustion": 900}, study="treaty").dataset().compute()
    )


def test_the_loading_at_which_a_treaty_uses_up_the_surplus(treaty):
    """The surplus is gamma m - beta a - gamma_re E R."""
    recovery = treaty["premium"].values[0, 0] / 1.2
    right = (50 - np.array([0.05, 0.06]) * 500) / recovery
    assert gridrun.break_even(treaty, along="gamma_re")["gamma_re"].values == pytest.approx(right)
    for at in (None, "no_surplus"):
        regime = gridrun.break_even(treaty, of="regime", at=at, along="gamma_re")
        assert ((regime["gamma_re_low"] < right) & (right < regime["gamma_re_high"])).all()


def test_cases_that_differ_in_more_than_the_axis_are_warned_of():
    cases = pd.DataFrame({"x": [1, 3], "slope": [1, 2]})
    results = gridrun.Sweep({}, cases=cases, study=lambda x, slope: {"y": slope * x}).dataset()
    with pytest.warns(GridrunWarning, match="slope"):
        assert gridrun.break_even(results, at=3.5, along="x")["x"].item() == 2


def test_an_output_may_cross_another():
    results = xr.Dataset({"y": curve(0, 1, 2), "other": curve(3, 2, 1)})
    assert gridrun.break_even(results, "y", "other")["x"].item() == 1.5


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "gamma_re and beta"),
        ({"along": "J"}, "'J' is no axis"),
        ({"along": "beta", "of": "surpluss"}, "no output"),
        ({"along": "beta", "at": "riks"}, "risk"),
        ({"along": "beta", "at": np.nan}, "finite"),
        ({"along": "beta", "of": "regime", "at": "none"}, "no regime"),
    ],
)
def test_a_question_without_an_answer_is_refused(treaty, options, cause):
    with pytest.raises(InputError, match=cause):
        gridrun.break_even(treaty, **options)


def test_the_common_cells_of_two_sweeps_are_compared(monkeypatch):
    monkeypatch.setattr(grid, "BLOCK_VALUES", 16)

    def results(**parameters):
        return gridrun.Sweep(
            parameters, study=lambda a, b, c: {"y": a + b * (c > 1) * a**2, "same": a}
        ).dataset()

    first = results(a=[0.1 + 0.2, 1, 2, 5], b=[1, 3], c=1)
    found = gridrun.compare(first, results(a=[7, 2, 0.3, 1], b=3, c=2))
    assert found.cells == 3
    assert [each.split(":")[0] for each in found.sweeps] == ["a", "a", "b", "c"]
    assert found.outputs.loc["y"].tolist() == [3, 3, 12, 12 / 14, "a=2, b=3", 2, 14]
    assert found.differing.index.tolist() == ["y"]
    assert found.differences["y"].values.ravel() == pytest.approx([0.27, 3, 12])
    assert gridrun.compare(first, results(a=[1, 2], b=3, c=2), where="a<2").outputs.loc["y", "largest"] == 3
    assert gridrun.compare(first, results(a=[1, 2], b=4, c=1)).cells == 0


def test_a_value_that_only_one_has_differs_and_two_missing_ones_do_not():
    found = gridrun.compare(
        curve(1, np.nan, np.nan, np.inf, 1), curve(1.001, np.nan, 2, np.inf, 1), tolerance=0.01
    )
    assert found.outputs.loc["y", ["differing", "largest", "at"]].tolist() == [1, np.inf, "x=2"]


def test_the_commands(tmp_path):
    for name, beta in (("old", 0.0), ("new", 0.09)):
        gridrun.Sweep({"gamma_re": [0.2, 0.3, 0.4], "beta": beta}).run(tmp_path / name, quiet=True)

    def rows(*arguments):
        ran = CliRunner().invoke(main, [*map(str, arguments), "--format", "json"])
        assert ran.exit_code == 0, ran.output
        return json.loads(ran.stdout), ran.stderr

    outputs, said = rows("compare", tmp_path / "old", tmp_path / "new")
    by_name = {row["output"]: row for row in outputs}
    assert "beta" in said
    assert (by_name["var_gross"]["differing"], by_name["regime"]["second"]) == (0, "no_surplus")
    (crossing,), _ = rows("break-even", tmp_path / "old", "--of", "ratio", "--at", "13")
    assert (crossing["gamma_re_low"], crossing["gamma_re_high"]) == (0.2, 0.3)


def test_a_designs_infeasible_cells_are_not_analysed_in_silence():
    flags = {"flag_values": [1, 2], "flag_meanings": "tower infeasible"}
    results = xr.Dataset({"y": curve(2, 1, -1), "regime": curve(2, 1, 1).assign_attrs(flags)})
    for analysis in (gridrun.break_even, gridrun.sensitivity):
        with pytest.warns(GridrunWarning, match="1 cell is infeasible"):
            analysis(results, of="y")
