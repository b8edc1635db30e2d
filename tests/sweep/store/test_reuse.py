from pathlib import Path

import pytest
import xarray as xr
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from gridrun import InputError
from gridrun.sweep.execution.lazy import computed_dataset
from tests.sweep.support import Counting, contents, run_spec, status_of, toy


def cells_computed(parameters, *, block_cells=None, **changes):
    counting = Counting()
    spec = toy(parameters, compute=counting, **changes)
    results = run_spec(spec, "new.zarr", reuse="old.zarr", block_cells=block_cells, overwrite=True)
    xr.testing.assert_equal(results, computed_dataset(toy(parameters, **changes)))
    assert status_of("new.zarr")["cells_reused"] == spec.grid.cells - sum(counting.sizes)
    return sum(counting.sizes)


# Each parameter is fixed at 1, or an axis that holds 1; the axes come in any order.
values = st.just(1) | st.sets(st.integers(0, 4), max_size=4).map(lambda others: sorted({1, *others}))
grids = st.tuples(st.permutations("abc"), st.tuples(values, values, values)).map(
    lambda drawn: dict(zip(*drawn, strict=True))
)


@settings(
    derandomize=True, database=None, deadline=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
@given(grids, grids, st.integers(2, 30), st.integers(2, 30))
def test_exactly_the_new_cells_are_computed(old, new, old_cells, new_cells):
    run_spec(toy(old), "old.zarr", block_cells=old_cells, overwrite=True)
    before = contents("old.zarr")
    everything = shared = 1
    for name in "abc":
        had, wanted = ({1} if grid[name] == 1 else set(grid[name]) for grid in (old, new))
        everything, shared = everything * len(wanted), shared * len(had & wanted)
    assert cells_computed(new, block_cells=new_cells, costly=("b",)) == everything - shared
    assert contents("old.zarr") == before


def test_scenarios_match_by_their_values_and_not_their_names():
    run_spec(
        toy({"a": [1, 2]}, scenarios={"p": {"b": 1, "c": 1}, "q": {"b": 2, "c": 2}}),
        "old.zarr",
        block_cells=2,
    )
    scenarios = {"p": {"b": 1, "c": 2}, "renamed": {"b": 2, "c": 2}, "also": {"b": 1, "c": 1}}
    assert cells_computed({"a": [1, 2]}, scenarios=scenarios) == 2


def test_scenarios_take_cells_from_a_full_grid():
    run_spec(toy({"a": range(4), "b": range(4)}), "old.zarr", block_cells=2)
    scenarios = {"p": {"a": 3, "b": 0}, "q": {"a": 0, "b": 3}, "new": {"a": 1, "b": 9}}
    assert cells_computed({}, scenarios=scenarios) == 1


def test_a_redefined_label_is_computed_again():
    grid = {"a": [1, 2, 3], "kind": ["x", "y"]}
    run_spec(toy(grid, definitions={"kind": {"y": {"sha256": "old"}}}), "old.zarr")
    changed = {"kind": {"y": {"sha256": "new"}}}
    assert cells_computed(grid, definitions=changed) == 3
    with pytest.raises(InputError, match="kind y sha256: old in the store, new now"):
        cells_computed(grid | {"kind": "y"}, definitions=changed)


def test_unfinished_and_damaged_blocks_are_computed_again():
    grid = {"a": range(4), "b": range(3)}
    run_spec(toy(grid), "old.zarr", block_cells=3)
    Path("old.zarr/_gridrun/done/0").unlink()
    Path("old.zarr/total/c.2.0").write_bytes(b"damaged")
    assert cells_computed(grid) == 6


@pytest.mark.parametrize(
    ("parameters", "changes", "message"),
    [
        ({"a": [1, 2], "b": 5}, {"outputs": ["total"]}, "b: 0 there, 5 now"),
        ({"a": [3, 4]}, {"outputs": ["total"]}, "a: 1, 2 there, 3, 4 now"),
        ({"a": [1, 2]}, {"version": "2"}, "numerical method"),
        ({"a": [1, 2]}, {}, "lacks the output powers"),
    ],
)
def test_a_store_with_nothing_to_give_is_refused(parameters, changes, message):
    run_spec(toy({"a": [1, 2]}, outputs=["total"]), "old.zarr")
    with pytest.raises(InputError, match=message):
        run_spec(toy(parameters, **changes), "new.zarr", reuse="old.zarr")
    assert not Path("new.zarr").exists()


@pytest.mark.parametrize("store", ["./old.zarr/", "link", "old.zarr/inside"])
def test_the_old_store_cannot_be_the_new_one(store):
    run_spec(toy({"a": [1, 2]}), "old.zarr")
    Path("link").symlink_to("old.zarr")
    with pytest.raises(InputError, match="never written to"):
        run_spec(toy({"a": [1, 2, 3]}), store, reuse="old.zarr", overwrite=True)
