import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr

import gridrun
from gridrun import GridrunWarning, IncompleteStoreError, InputError
from gridrun.sweep.definition.blocks import plan_blocks
from gridrun.sweep.execution.lazy import lazy_dataset
from tests.sweep.support import (
    HERE,
    Counting,
    contents,
    gridrun_command,
    run_spec,
    status_of,
    toy,
    toy_compute,
)

GRID = {"a": range(5), "kind": ["y", "x"], "c": np.inf}
SCENARIOS = {"<b>x</b>": {"b": 1}, "hård": {"b": 2}}


def refuse_constant(word):
    raise AssertionError(f"{word} is not JSON")


def test_plain_xarray_reads_the_store_and_it_looks_like_the_lazy_dataset():
    spec = toy(GRID, scenarios=SCENARIOS)
    opened = run_spec(spec, "s.zarr", block_cells=6)
    lazy = lazy_dataset(spec, plan_blocks(spec))
    xr.testing.assert_identical(opened, lazy.assign_attrs(blocks=opened.attrs["blocks"], status="complete"))
    assert list(opened.data_vars) == ["total", "powers", "regime"]
    assert opened["total"].chunks == ((1, 1), (3, 2), (2,))
    for consolidated in (None, False):
        plain = xr.open_zarr("s.zarr", consolidated=consolidated).load()
        assert set(plain.coords) == {"scenario", "a", "b", "c", "kind", "power"}
        assert plain["powers"].dims == ("scenario", "a", "kind", "power")
        assert plain["powers"].sel(scenario="hård", a=4, kind="x", power="second") == 16
        assert plain["regime"].dtype == np.int8
        assert plain["regime"].attrs["flag_meanings"] == "pending low high inaccurate failed"
    root = json.loads(Path("s.zarr/zarr.json").read_text(), parse_constant=refuse_constant)
    assert json.loads(root["attributes"]["sweep"], parse_constant=refuse_constant)["parameters"]["c"] == "inf"


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_the_root_lists_the_arrays_as_zarr_itself_would():
    run_spec(toy(GRID, scenarios=SCENARIOS), "s.zarr")
    shutil.rmtree("s.zarr/_gridrun")
    ours = zarr.open_group("s.zarr", mode="r").metadata.consolidated_metadata
    assert {"total", "scenario", "c"} <= set(ours.metadata)
    theirs = zarr.consolidate_metadata("s.zarr").metadata.consolidated_metadata
    assert json.dumps(ours.to_dict(), sort_keys=True) == json.dumps(theirs.to_dict(), sort_keys=True)


def test_a_grid_without_axes():
    assert run_spec(toy({"a": 3}), "s.zarr")["powers"].values.tolist() == [3, 9]
    assert status_of("s.zarr", "--verify")["cells_done"] == 1


def test_a_finished_store_is_neither_computed_nor_written_again():
    run_spec(toy(GRID), "s.zarr", block_cells=2)
    written = {path: path.stat().st_mtime_ns for path in Path("s.zarr").rglob("*")}
    counting = Counting()
    run_spec(toy(GRID, compute=counting), "s.zarr")
    assert not counting.sizes
    assert written == {path: path.stat().st_mtime_ns for path in Path("s.zarr").rglob("*")}


def test_a_block_of_nan_counts_as_done():
    results = gridrun.Sweep({"a": [1, 2]}, study=lambda a: {"y": a * np.nan}, outputs=["y"]).run("s.zarr")
    assert results["y"].isnull().all()
    assert status_of("s.zarr", "--verify")["blocks_done"] == 2


def test_inaccurate_cells_are_called_out_even_if_the_regime_is_not_stored():
    def compute(inputs, names):
        return toy_compute(inputs, names) | {"regime": np.where(inputs["a"] == 4, 3, 1)}

    for _ in ("computed", "already complete"):
        with pytest.warns(GridrunWarning, match=r"2 cells missed the required accuracy \(inaccurate\)"):
            results = run_spec(toy(GRID, outputs=["total"], compute=compute), "s.zarr")
    assert list(results.data_vars) == ["total"]
    assert status_of("s.zarr")["regimes"] == {"low": 8, "inaccurate": 2}


@pytest.mark.parametrize(
    ("parameters", "changes", "message"),
    [
        (GRID | {"c": 1}, {}, "c: inf in the store, 1 now"),
        (GRID | {"a": range(4)}, {}, r"a: \[0, 1, 2, 3, 4\] in the store, \[0, 1, 2, 3\] now"),
        (dict(reversed(GRID.items())), {}, "the order of the axes"),
        (GRID, {"version": "2"}, "numerical method: 1 in the store, 2 now"),
        (GRID, {"name": "other"}, "study: toy in the store, other now"),
        (GRID, {"outputs": ["total"]}, "outputs"),
        (GRID, {"scenarios": SCENARIOS}, "scenario hård: absent in the store"),
        (
            GRID,
            {"definitions": {"kind": {"x": {"sha256": "new"}}}},
            "kind x sha256: old in the store, new now",
        ),
    ],
)
def test_another_sweep_is_never_mixed_in(parameters, changes, message):
    definitions = {"definitions": {"kind": {"x": {"sha256": "old"}}}}
    run_spec(toy(GRID, **definitions), "s.zarr")
    before = contents("s.zarr")
    with pytest.raises(InputError, match=message):
        run_spec(toy(parameters, **definitions | changes), "s.zarr")
    assert contents("s.zarr") == before


@pytest.mark.parametrize(
    ("points", "message"), [(50, "a, value 21: 20.0 in the store, 20.5"), (5000, "sha256")]
)
def test_a_change_inside_a_long_axis_is_seen(points, message):
    axis = np.arange(float(points))
    run_spec(toy({"a": axis}), "s.zarr")
    axis[20] += 0.5
    with pytest.raises(InputError, match=message):
        run_spec(toy({"a": axis}), "s.zarr")


def test_overwrite_replaces_the_store_and_keeps_other_files():
    run_spec(toy(GRID), "s.zarr", block_cells=1)
    Path("s.zarr/notes.txt").write_text("mine")
    spec = toy({"b": [1, 2]}, outputs=["total"])
    run_spec(spec, "s.zarr", overwrite=True)
    run_spec(spec, "fresh.zarr")
    assert contents("s.zarr") == contents("fresh.zarr") | {"notes.txt": b"mine"}


@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize("store", ["folder", "folder/thesis.txt", "other.zarr", "copy.zarr"])
def test_nothing_but_a_gridrun_store_is_touched(store, overwrite):
    Path("folder").mkdir()
    Path("folder/thesis.txt").write_text("mine")
    xr.Dataset({"x": 1}).to_zarr("other.zarr", consolidated=False)
    run_spec(toy({}), "s.zarr").drop_encoding().to_zarr("copy.zarr", consolidated=False)
    before = contents(Path.cwd())
    with pytest.raises(InputError, match="not a gridrun store"):
        run_spec(toy({}), store, overwrite=overwrite)
    assert contents(Path.cwd()) == before


def test_places_that_cannot_hold_a_store():
    Path("file").touch()
    for store, message in [
        ("file/s.zarr", "Cannot write"),
        ("", "not a path"),
        ("s4://x/y", "unknown protocol"),
        ("memory://runs/*", "Choose a name without them"),
        ("memory://me:secret@runs/s", r"store memory://runs/s has credentials"),
    ]:
        with pytest.raises(InputError, match=message):
            run_spec(toy({}), store)
    with pytest.raises(InputError, match="does not exist"):
        gridrun.open_results("absent.zarr")


def test_a_grid_past_the_free_disk_is_refused(monkeypatch):
    usage = shutil.disk_usage(".")._replace(free=249)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(InputError, match=r"need up to 250 B.* 249 B free"):
        run_spec(toy(GRID), "s.zarr")
    assert not Path("s.zarr").exists()


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize(
    ("key", "damage", "seen_on_reading", "blocks_lost"),
    [
        ("total/c.1.0", Path.unlink, True, 1),
        ("powers/c.1.0.0", flip_a_bit, True, 1),
        ("regime/c.1.0", lambda path: path.write_bytes(b""), True, 1),
        ("powers/c.1.0.0", lambda path: shutil.copy(path.with_name("c.0.0.0"), path), False, 1),
        ("_gridrun/done/1", lambda path: path.write_bytes(b""), False, 1),
        ("a/c.0", Path.unlink, True, 0),
        ("total/zarr.json", Path.unlink, False, 0),
    ],
)
def test_verify_finds_damage_and_the_next_run_repairs_it(key, damage, seen_on_reading, blocks_lost):
    run_spec(toy(GRID), "s.zarr", block_cells=2)
    sound = contents("s.zarr")
    damage(Path("s.zarr", key))
    if seen_on_reading:
        with pytest.raises(IncompleteStoreError, match=f"{key} .*--verify"):
            gridrun.open_results("s.zarr").load()
    assert list(status_of("s.zarr", "--verify", code=1)["faults"]) == [key]
    with pytest.raises(IncompleteStoreError):
        gridrun.open_results("s.zarr")
    counting = Counting()
    run_spec(toy(GRID, compute=counting), "s.zarr")
    assert len(counting.sizes) == blocks_lost
    assert contents("s.zarr") == sound


def test_a_version_1_store_is_read_verified_reused_and_resumed():
    shutil.copytree(HERE / "version_1.zarr", "old.zarr")
    spec = toy({"a": [1, 2, 3], "kind": "y"}, scenarios={"soft": {"b": 1}, "hard": {"b": 2}})
    expected = [[101.5, 102.5, 103.5], [201.5, 202.5, 203.5]]
    assert gridrun.open_results("old.zarr")["total"].values.tolist() == expected
    assert status_of("old.zarr", "--verify")["regimes"] == {"low": 4, "high": 2}
    assert run_spec(spec, "new.zarr", reuse="old.zarr")["total"].values.tolist() == expected
    assert status_of("new.zarr")["cells_reused"] == 6
    Path("old.zarr/total/c.1.0").unlink()
    status_of("old.zarr", "--verify", code=1)
    assert run_spec(spec, "old.zarr")["total"].values.tolist() == expected


def test_a_newer_format_gets_a_clear_message():
    run_spec(toy({}), "s.zarr")
    root = Path("s.zarr/zarr.json")
    root.write_text(root.read_text().replace('"gridrun_format": 1', '"gridrun_format": 3'))
    assert "Upgrade gridrun" in gridrun_command("status", "s.zarr", code=2).stderr
    for use in (gridrun.open_results, lambda store: run_spec(toy({}), store, overwrite=True)):
        with pytest.raises(InputError, match="format 3, from a newer gridrun"):
            use("s.zarr")
