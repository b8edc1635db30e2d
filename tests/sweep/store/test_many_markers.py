"""A large, complete store has each marker read with its block, and is as safe as a small one."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import gridrun
from gridrun.sweep.store import zarr_reader
from gridrun.sweep.store.files import Files


def run(**options):
    def noise(a):
        return {"y": a + np.random.default_rng().random(a.shape)}

    gridrun.Sweep({"a": range(6)}, study=noise).run("s.zarr", quiet=True, block_cells=1, **options)


@pytest.fixture(autouse=True)
def store(empty_folder, monkeypatch):
    monkeypatch.setattr(zarr_reader, "BATCH", 4)
    run()


def test_only_the_markers_of_the_blocks_that_are_read(monkeypatch):
    asked, read_many = [], Files.read_many
    monkeypatch.setattr(Files, "read_many", lambda self, keys: asked.extend(keys) or read_many(self, keys))
    results = pickle.loads(pickle.dumps(gridrun.open_results("s.zarr")))
    assert [int(results["y"][2]), int(results["y"][2])] == [2, 2]
    assert asked == ["_gridrun/done/2"]


def test_other_values_of_the_same_sweep_are_not_mixed_in():
    results = gridrun.open_results("s.zarr")
    run(overwrite=True)
    with pytest.raises(gridrun.IncompleteStoreError, match="damaged or replaced"):
        results.load()


def test_a_damaged_marker_is_met_with_its_block_and_a_missing_one_at_once():
    Path("s.zarr/_gridrun/done/3").write_text("{")
    with pytest.raises(gridrun.IncompleteStoreError, match=r"y/c\.3 .* the sweep again"):
        gridrun.open_results("s.zarr")["y"].load()
    with pytest.warns(gridrun.GridrunWarning, match="5 of 6 blocks"):
        assert gridrun.open_results("s.zarr", allow_incomplete=True)["y"].isnull().sum() == 1
    Path("s.zarr/_gridrun/done/3").unlink()
    with pytest.raises(gridrun.IncompleteStoreError, match="5 of 6 blocks"):
        gridrun.open_results("s.zarr")
