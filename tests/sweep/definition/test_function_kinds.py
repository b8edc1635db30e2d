"""A function of one's own with whole numbers, switches and vectors, or for one cell at a time."""

import math

import numpy as np
import pytest

import gridrun
from gridrun import InputError, RunError


def test_whole_numbers_and_switches_arrive_as_such_and_stay_so_in_the_store():
    def pick(row, doubled, copies):
        return {"y": np.array([5.0, 7, 9])[row] * np.where(~doubled, 1, 2) * len(range(copies))}

    parameters = {"row": [0, 2], "doubled": [True, False], "copies": 3}
    sweep = gridrun.Sweep(parameters, study=pick, whole_numbers=["row", "copies"])
    results = sweep.run("s.zarr", quiet=True)
    assert (results["row"].dtype, results["doubled"].dtype) == (np.int64, bool)
    assert results["y"].sel(doubled=True).values.tolist() == [30, 54]
    assert gridrun.query(results, where="doubled=false")["y"].tolist() == [15, 27]
    assert sweep.run("t.zarr", reuse="s.zarr", quiet=True)["y"].equals(results["y"])
    with pytest.raises(InputError, match=r"row = 0\.5"):
        gridrun.Sweep(parameters | {"row": [0.5]}, study=pick, whole_numbers=["row"])


def test_whole_numbers_stay_floats_unless_named():
    def inverse(n: int):
        return {"y": 2**-n}

    assert gridrun.Sweep({"n": [1, 2]}, study=inverse).dataset()["y"].values.tolist() == [0.5, 0.25]


def test_a_function_for_one_cell_gets_python_values():
    def annuity(years, rate, due, kind, case):
        assert [type(each) for each in (years, rate, due, kind)] == [int, float, bool, str]
        return {"value": math.fsum((1 + rate) ** (due - k - 1) for k in range(years)), "two": [years, case]}

    parameters = {"years": range(1, 3), "rate": 0.25, "due": [False, True], "kind": "level", "case": [7]}
    results = gridrun.Sweep(parameters, study=annuity, vectorised=False).dataset().squeeze("case")
    np.testing.assert_allclose(results["value"], [[0.8, 1], [1.44, 1.8]])
    assert results["two"].sel(due=True).values.tolist() == [[1, 7], [2, 7]]


def test_a_cell_that_fails_is_named():
    with pytest.raises(RunError, match="At x = 0: ZeroDivisionError"):
        gridrun.Sweep({"x": [0, 1]}, study=lambda x: {"y": 1 / x}, vectorised=False).run("s.zarr", quiet=True)


def test_vectors_get_their_labels():
    def grow(rate):
        return {"reserve": (1 + rate[..., None]) ** np.arange(3), "last": (1 + rate) ** 2}

    def sweep(years):
        return gridrun.Sweep({"rate": [0, 1]}, study=grow, vectors={"reserve": {"year": years}})

    results = sweep([2025, 2026, 2027]).run("s.zarr", quiet=True)
    assert results["reserve"].sel(year=2027).values.tolist() == results["last"].values.tolist() == [1, 4]
    with pytest.raises(InputError, match="labels of year"):
        sweep([1, 2, 3]).run("s.zarr")
    with pytest.raises(InputError, match=r"'reserve'.*shape \(2,\) for each cell"):
        sweep([1, 2]).dataset()
