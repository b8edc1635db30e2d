import array
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridrun import InputError
from gridrun.declarations import Parameter
from gridrun.sweep.definition.axes import count_points, parse_axis
from tests.sweep.support import toy

X = Parameter("x", None, "x", bounds="[]")
N = Parameter("n", None, "n", low=0, whole=True)


@pytest.mark.parametrize(
    ("parameter", "written", "expected"),
    [
        (X, [3, 1, np.inf, 2.5], [1, 2.5, 3, np.inf]),
        (X, range(3), [0, 1, 2]),
        (X, (k / 2 for k in range(2)), [0, 0.5]),
        (X, np.array([0.3, 0.1], np.float32), [0.1, 0.3]),
        (X, [np.float32(0.3), np.float32(0.1)], [0.1, 0.3]),
        (X, [np.float32(0.3), 2, np.float16(0.1), np.array(0.7, np.float32)], [0.1, 0.3, 0.7, 2]),
        (X, pd.Series([0.3, 0.1], dtype="float32"), [0.1, 0.3]),
        (X, array.array("f", [0.3, 0.1]), [0.1, 0.3]),
        (X, np.arange(0.1, 1, 0.1, dtype=np.float32), [k / 10 for k in range(1, 10)]),
        (X, np.float32([1000.001 + k for k in range(10)]), [float(f"{1000 + k}.001") for k in range(10)]),
        (X, np.float32([0, 0.10001, 0.2]), [0, 0.10001, 0.2]),
        (X, {"from": np.float32(0.1), "to": np.float32(0.3), "step": np.float32(0.1)}, [0.1, 0.2, 0.3]),
        (X, {"from": 0, "to": 4000, "step": 0.1}, [k / 10 for k in range(40_001)]),
        (X, {"from": 0, "to": 1, "points": 4}, [0, 0.333333333333, 0.666666666667, 1]),
        (X, range(9, 0, -4), [1, 5, 9]),
        (X, [0.1 * 3, 0.1 * 7], [0.3, 0.7]),
        (X, {"from": 0, "to": 0.3, "step": 0.1}, [0, 0.1, 0.2, 0.3]),
        (X, {"from": 0, "to": 1, "step": 0.4}, [0, 0.4, 0.8]),
        (X, {"from": 1, "to": 0, "step": -0.4}, [0.2, 0.6, 1]),
        (X, {"from": 0.3, "to": -0.1, "points": np.int64(5)}, [-0.1, 0, 0.1, 0.2, 0.3]),
        (
            X,
            {"from": 1e-3, "to": 1e8, "points": 12.0, "scale": "Log"},
            [float(f"1e{k}") for k in range(-3, 9)],
        ),
        (N, {"from": 10, "to": 1000, "points": 5, "scale": "log"}, [10, 32, 100, 316, 1000]),
        (N, {"from": 1, "to": 3, "points": 50, "scale": "log"}, [1, 2, 3]),
        (N, range(10**15 + 1, 10**15 + 4), [10**15 + 1, 10**15 + 2, 10**15 + 3]),
    ],
)
def test_axis_values(parameter, written, expected):
    values = parse_axis(parameter, written)
    assert count_points(parameter, written) in (len(expected), None)
    assert values.dtype == np.float64
    assert values.tolist() == expected


@settings(derandomize=True, database=None, deadline=None)
@given(st.integers(-500, 500), st.integers(1, 99), st.integers(2, 300), st.integers(1, 6))
def test_stepped_axes_hold_the_decimals_that_were_meant(start, step, points, places):
    meant = [float(Decimal(start + k * step).scaleb(-places)) for k in range(points)]
    first, last, width = meant[0], meant[-1], step / 10**places
    for written in (
        np.arange(first, last + width / 2, width),
        np.linspace(first, last, points),
        {"from": first, "to": last, "points": points},
        {"from": first, "to": last, "step": width},
    ):
        assert parse_axis(X, written).tolist() == meant


@pytest.mark.parametrize("values", [np.linspace(-np.pi, np.pi, 100), [1e-300, 1e-15, 1, 2], [1e-15, 1, 2]])
def test_other_numbers_are_left_as_they_are(values):
    assert parse_axis(X, values).tolist() == list(values)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"a": []}, "a = .. is an empty axis"),
        ({"a": [1, 2, 1]}, "a has the value 1.0 twice"),
        ({"a": [0.3, 0.1 * 3]}, "0.3 twice"),
        ({"kind": ["x", "X"]}, "kind has the value 'x' twice"),
        ({"a": [1.0, np.nan]}, "a = nan is out of range"),
        ({"a": [1, "2"]}, "a = '2' is not a number"),
        ({"a": [True]}, "not a number"),
        ({"a": [[1, 2]]}, "not a number"),
        ({"a": np.eye(2)}, "flatten"),
        ({"a": range(10**20)}, "limit for one axis"),
        ({"a": {"from": 0, "to": 1, "points": 10**12}}, "limit for one axis"),
        ({"a": {"from": 0, "to": 1, "step": 1e-300}}, "limit for one axis"),
        ({"a": {"from": 0, "to": 1, "step": 0}}, "other than 0"),
        ({"a": {"from": 0, "to": 1, "point": 3}}, "Did you mean 'points'"),
        ({"a": {"from": 0, "points": 3}}, "missing required field `to`"),
        ({"a": {"from": 0, "to": 1}}, "either points or step"),
        ({"a": {"from": 0, "to": 1, "points": 1}}, "at least 2 points"),
        ({"a": {"from": 0, "to": 1, "points": 2.5}}, "points"),
        ({"a": {"from": 0, "to": np.inf, "points": 3}}, "finite"),
        ({"a": {"from": 0, "to": 1, "points": 3, "scale": "log"}}, "above 0"),
        ({"kind": {"from": 0, "to": 1, "points": 3}}, "Give a list"),
        ({"knid": "x"}, "no parameter 'knid'. Did you mean 'kind'"),
        ({name: range(10_000) for name in "abc"}, "1,000,000,000,000 cells .* the limit"),
    ],
)
def test_refusals(parameters, message):
    with pytest.raises(InputError, match=message):
        toy(parameters)


def test_a_float32_alone_or_in_a_scenario_keeps_its_label():
    grid = toy({"a": np.float32(0.3)}, scenarios={"s": {"b": np.array(0.7, np.float32)}}).grid
    assert (grid.fixed["a"], grid.paired["scenario"].columns["b"].tolist()) == (0.3, [0.7])


def test_scenarios_are_one_axis_and_fall_back_on_the_fixed_values():
    grid = toy({"a": [1, 2], "b": 7}, scenarios={"base": {}, "hard": {"b": 8, "kind": "Y"}}).grid
    assert grid.shape == (2, 2)
    assert {name: values.tolist() for name, values in grid.paired["scenario"].columns.items()} == {
        "b": [7, 8],
        "kind": ["x", "y"],
    }
    assert grid.fixed == {"c": 0}


@pytest.mark.parametrize(
    ("scenarios", "message"),
    [
        ({"s": {"a": 1}}, "scenario 's': a is also an axis"),
        ({"s": {"b": [1, 2]}}, "not one value"),
        ({"s": {"knd": "x"}}, "scenario 's'.*Did you mean 'kind'"),
        ({"\x1b[2J": {}}, "control character"),
    ],
)
def test_bad_scenarios(scenarios, message):
    with pytest.raises(InputError, match=message):
        toy({"a": [1, 2]}, scenarios=scenarios)
