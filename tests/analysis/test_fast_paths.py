"""The quick fit, sort and sums, each against a plain version."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gridrun
from gridrun.analysis.convergence.points import Points
from gridrun.analysis.convergence.power_law import _tail, within_from
from gridrun.analysis.convergence.settling import Ending
from gridrun.analysis.drivers import passes, variance
from gridrun.analysis.results import grid, workers


def plain_tail(x, y, noise, rows):
    """The first row of one curve's tail, and whether the part that had to be taken is straight."""
    low, high, first, straight = -np.inf, np.inf, rows[-1], True
    for taken, (after, row) in enumerate(pairwise(rows[::-1]), start=1):
        step = x[after] - x[row]
        slope, allowance = (y[after] - y[row]) / step, 0.005 + 2.5 * np.hypot(noise[after], noise[row]) / step
        low, high = max(low, slope - allowance), min(high, slope + allowance)
        if low > high:
            if taken >= 3 and x[rows[-1]] - x[after] >= np.log(10):
                break
            straight = False
        first = row
    return first, straight


def plain_last_slopes(x, y, rows):
    nodes = [rows[-1]]
    for row in rows[::-1]:
        nodes += [row] * bool(x[nodes[-1]] - x[row] >= np.log(3))
    return [*((y[a] - y[b]) / (x[a] - x[b]) for a, b in pairwise(nodes)), np.nan, np.nan, np.nan][:3]


@pytest.mark.parametrize("length", [1, 4, 20, 126, 127, 300])
@pytest.mark.parametrize("left_out", ["none", "ends", "any"])
def test_the_tail_and_the_ending_of_many_curves_are_those_of_each(length, left_out):
    random, curves = np.random.default_rng(length), 40
    x, rows = np.sort(random.uniform(0, 14, length)), np.arange(length)[:, None]
    values = np.exp(-x)[:, None] * (1 + np.outer(np.exp(-x / 2), random.lognormal(0, 2, curves)))
    ends = np.sort(random.integers(-2, length + 2, (2, curves)), 0)
    usable = {
        "none": np.ones(values.shape, bool),
        "ends": (ends[0] <= rows) & (rows < ends[1]),
        "any": random.random(values.shape) < random.random(curves),
    }[left_out]
    points = Points(x, values, usable)
    for noise in (None, random.uniform(0, 0.01, values.shape)):
        first, straight = _tail(points, noise)
        slopes = Ending.of(points).slopes
        for curve in np.flatnonzero(usable.any(0)):
            y, own = np.log(values[:, curve]), np.flatnonzero(usable[:, curve])
            errors = 0 * x if noise is None else noise[:, curve]
            assert (first[curve], straight[curve]) == plain_tail(x, y, errors, own)
            np.testing.assert_allclose(slopes[:, curve], plain_last_slopes(x, y, own), rtol=1e-12)


def test_a_long_curve_is_within_from_its_last_lapse():
    shares = np.zeros((300, 3))
    shares[[3, 280], 0], shares[299, 1] = np.nan, 1
    with np.errstate(all="ignore"):
        np.testing.assert_array_equal(within_from(np.arange(1.0, 301), shares, 0.01)[0], [282, np.nan, 1])


SPECIAL = [0.0, -0.0, np.nan, -np.nan, np.inf, -np.inf, 5e-324, -5e-324, 1e308, -1e308]


@pytest.mark.parametrize("seed", range(16))
def test_any_keys_sort_as_in_pandas(seed, monkeypatch):
    """Values one unit in the last place apart, beside infinities, take several rounds of leading bits."""
    random, shape = np.random.default_rng(seed), (9, 10, 11)
    close = 1 + 2e-16 * random.integers(0, 50, 30)
    columns = {
        "close": random.choice([*close, *-close, *SPECIAL], shape),
        "single": random.choice([0.1, -2, np.nan], shape).astype(np.float32),
        "whole": random.choice([-(2**63), -1, 0, 2**63 - 2, 2**63 - 1], shape),
        "unsigned": random.choice(np.array([0, 2**63, 2**64 - 1], np.uint64), shape),
        "truth": random.random(shape) < 0.5,
        "word": random.choice(["b", "a", "B", "é"], shape).astype(object),
        "any": random.normal(size=shape),
        "same": np.ones(shape),
    }
    labels = {
        "a": random.normal(size=9),
        "b": random.permutation(list("qrstuvwxyz")),
        "c": np.arange(11)[::-1],
    }
    results = xr.Dataset({name: (list(labels), values) for name, values in columns.items()}, labels)
    keys = [list(columns)[seed % 8], *random.choice([*labels, *columns], seed % 3, replace=False).tolist()]
    order = {key: bool(random.random() < 0.5) for key in keys}
    expected = (
        results.to_dataframe()
        .reset_index()
        .sort_values(list(order), ascending=list(order.values()), kind="stable")
    )
    sort = [key if ascending else f"-{key}" for key, ascending in order.items()]
    monkeypatch.setattr(grid, "BLOCK_VALUES", 2400)  # a few runs, which interleave in the grid
    chunked = results.drop_vars("word").chunk(b=5).assign(word=results.word)[list(columns)]
    for limit in (None, 150):
        rows = gridrun.query(chunked if seed % 2 else results, sort=sort, limit=limit)
        assert rows.to_csv(index=False) == expected[rows.columns][:limit].to_csv(index=False)


def test_numbers_that_repeat_are_written_as_any_others(tmp_path):
    values = np.tile(SPECIAL, 300)
    gridrun.query(xr.DataArray(values, dims="a"), to=tmp_path / "out.csv")
    written = pd.read_csv(tmp_path / "out.csv", dtype=str, keep_default_na=False)["value"]
    assert (
        written.tolist()
        == ["0", "-0", "nan", "nan", "inf", "-inf", "5e-324", "-5e-324", "1e+308", "-1e+308"] * 300
    )


@pytest.mark.parametrize("seed", range(8))
def test_a_clusters_readings_give_the_sums_of_one_pass(seed, monkeypatch):
    random = np.random.default_rng(seed)
    values = xr.DataArray(random.lognormal(size=random.integers(2, 9, 2 + seed % 4)))
    monkeypatch.setattr(grid, "BLOCK_VALUES", 8 * values.size // 20)
    monkeypatch.setattr(passes, "_SENT_SHARE", 0.2)
    here = variance.decompose(values)
    monkeypatch.setattr(workers, "is_remote", lambda data: data is values)
    np.testing.assert_equal(vars(variance.decompose(values)), vars(here))
    monkeypatch.setattr(passes, "ALWAYS_SENT", 0)  # as in a large grid, where tasks add up some sums
    np.testing.assert_equal(vars(variance.decompose(values)), vars(here))
    monkeypatch.setattr(passes, "RUN_BLOCKS", 2)  # tasks then share sums, which changes the rounding
    for name, found in vars(variance.decompose(values)).items():
        np.testing.assert_allclose(found, getattr(here, name), atol=1e-13)
