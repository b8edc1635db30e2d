import math

import dask
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import gridrun
from gridrun.sweep.definition.blocks import BLOCK_CELLS, MAX_BLOCKS, plan_blocks
from gridrun.sweep.execution.lazy import lazy_dataset
from tests.sweep.support import Counting, run_spec, toy, toy_compute


@settings(derandomize=True, database=None, deadline=None)
@given(st.tuples(*[st.integers(1, 9)] * 3), st.integers(1, 800))
def test_blocks_cover_each_cell_once_within_their_bound(shape, limit):
    blocks = plan_blocks(toy(dict(zip("abc", map(range, shape), strict=True)), costly=("b",)), limit)
    covered = np.zeros(shape, int)
    for block in range(len(blocks)):
        covered[blocks.selection(block)] += 1
        assert 0 < blocks.cells(block) <= limit
    assert (covered == 1).all()


def test_cuts_fall_on_costly_axes_first_and_on_nearly_free_ones_last():
    hints = {"costly": ("c",), "nearly_free": ("a",)}
    for points, size in [(40_000, (3, 40_000, 2)), (10**6, (3, 83_334, 1))]:
        assert plan_blocks(toy({"a": range(3), "b": range(points), "c": range(30)}, **hints)).size == size


def test_a_dear_set_up_is_not_repeated_to_keep_blocks_small():
    spec = toy({"a": range(10**6), "b": range(3)}, costly=("b",), setup_seconds=lambda _: 0.5)
    assert plan_blocks(spec).size == (10**6, 1)


def test_a_lazy_dataset_warns_of_slow_cells():
    spec = toy({"a": [1, 2]}, setup_seconds=lambda _: 36_000)
    with pytest.warns(gridrun.GridrunWarning, match="10 hours"):
        lazy_dataset(spec, plan_blocks(spec))


@pytest.mark.parametrize(("seconds", "blocks"), [(5e-5, 1), (1e-3, 12), (0.01, 30), (100, 3000)])
def test_set_ups_are_batched_by_their_time(seconds, blocks):
    spec = toy({"a": range(3000), "b": range(4)}, costly=("a",), setup_seconds=lambda _: seconds)
    assert len(plan_blocks(spec)) == blocks


@pytest.mark.parametrize(("cells", "blocks"), [(10, 10), (320, 64), (4000, 500), (10**6, 1000)])
def test_a_function_of_unknown_cost_gets_more_blocks_on_a_larger_grid(cells, blocks):
    sweep = gridrun.Sweep({"a": np.arange(cells)}, study=lambda a: {"y": a})
    assert sweep.dataset()["y"].data.npartitions == blocks


def test_dear_blocks_go_first_but_for_a_sample_of_the_grid():
    order = []

    def compute(inputs, names):
        order.append(inputs["a"].item())
        return toy_compute(inputs, names)

    hints = {"costly": ("a",), "setup_seconds": lambda inputs: 1 + 9 * np.mean(inputs["a"] >= 30)}
    with dask.config.set(num_workers=1):
        run_spec(toy({"a": range(40)}, compute=compute, **hints), "s.zarr")
    sample = [35, 39, 0, 7, 14, 21, 28]
    assert order == sample + [a for a in (*range(30, 40), *range(30)) if a not in sample]


def test_the_number_of_blocks_is_bounded():
    spec = toy({"a": range(10**4), "b": range(10**4)}, costly=("a", "b"), setup_seconds=lambda _: 100)
    assert len(plan_blocks(spec)) <= MAX_BLOCKS


def test_a_billion_cells_open_without_computing_and_one_cell_costs_one_block():
    counting = Counting()
    spec = toy({name: range(1000) for name in "abc"}, compute=counting)
    lazy = lazy_dataset(spec, plan_blocks(spec))
    assert lazy["total"].size == 10**9
    assert not counting.sizes
    cell = lazy.sel(a=3, b=50, c=999).compute()
    assert cell["total"] == 9_995_003
    assert cell["powers"].values.tolist() == [3, 9]
    assert len(counting.sizes) == 1
    assert counting.sizes[0] <= BLOCK_CELLS


@pytest.mark.parametrize(("block_cells", "threads"), [(1, 3), (7, 1), (None, 2)])
def test_results_do_not_depend_on_blocks_or_threads(block_cells, threads):
    spec = toy({"a": range(5), "kind": ["y", "x"], "b": range(3)})
    a, b = np.arange(5.0), np.arange(3.0)
    expected = a[:, None, None] + np.array([0.5, 0])[:, None] + 100 * b
    with dask.config.set(num_workers=threads):
        stored = run_spec(spec, "s.zarr", block_cells=block_cells)
    np.testing.assert_array_equal(stored["total"], expected)
    np.testing.assert_array_equal(stored["powers"].sel(power="second", kind="x", b=2), a**2)
    xr.testing.assert_equal(stored, lazy_dataset(spec, plan_blocks(spec, block_cells)))


@pytest.mark.parametrize("block_cells", [0, -1, math.nan, "many"])
def test_bad_block_cells(block_cells):
    with pytest.raises(gridrun.InputError, match="block_cells"):
        plan_blocks(toy({}), block_cells)
