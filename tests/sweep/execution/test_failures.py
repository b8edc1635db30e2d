"""Blocks that raise and stores that fail, within one process."""

import errno
import os
import shutil
from pathlib import Path

import dask
import numpy as np
import pytest
import xarray as xr

import gridrun
from gridrun import GridrunWarning, IncompleteStoreError, RunError
from gridrun.sweep.execution.job import FIRST_BLOCKS
from tests.processes import wait_for
from tests.sweep.support import Counting, contents, gridrun_command, run_spec, status_of, toy, toy_compute

GRID = {"a": range(40), "b": [1, 2]}


@pytest.fixture(autouse=True)
def one_thread():
    with dask.config.set(num_workers=1):
        yield


def raising_at(*values):
    def compute(inputs, names):
        if inputs["a"].item() in values:
            raise ZeroDivisionError("no good\x1b[2J")
        return toy_compute(inputs, names)

    return compute


def test_one_block_raises_and_the_rest_goes_on(capsys):
    printed_by_the_last_block = []

    def compute(inputs, names):
        if inputs["a"].item() == 38:
            printed_by_the_last_block.append(capsys.readouterr().err)
        return raising_at(3)(inputs, names)

    with pytest.raises(IncompleteStoreError, match="1 of 40 blocks failed"):
        run_spec(toy(GRID, compute=compute), "s.zarr", block_cells=2, quiet=False)
    assert "Block 3 failed (a = 3, b = 1, 2): ZeroDivisionError: no good\\x1b" in printed_by_the_last_block[0]

    with pytest.raises(IncompleteStoreError, match="39 of 40 blocks are done, and 1 failed"):
        gridrun.open_results("s.zarr")
    with pytest.warns(GridrunWarning, match="incomplete"):
        partial = gridrun.open_results("s.zarr", allow_incomplete=True).load()
    assert xr.open_zarr("s.zarr").attrs["status"] == "incomplete"
    np.testing.assert_array_equal(partial["regime"].sel(b=1)[:5], [1, 1, 1, 4, 2])
    np.testing.assert_array_equal(partial["total"].sel(b=1)[2:5], [102, np.nan, 104])
    shown = gridrun_command("status", "s.zarr", code=1).stdout
    assert "2 failed" in shown
    assert "raise ZeroDivisionError" in shown
    assert "\x1b" not in shown

    counting = Counting()
    run_spec(toy(GRID, compute=counting), "s.zarr")
    run_spec(toy(GRID), "undisturbed.zarr", block_cells=2)
    assert counting.sizes == [2]
    assert contents("s.zarr") == contents("undisturbed.zarr")


def test_the_run_stops_early_if_every_block_raises():
    with pytest.raises(RunError, match=r"stopped early.*ZeroDivisionError"):
        run_spec(toy(GRID, compute=raising_at(*range(40))), "s.zarr", block_cells=2)
    assert status_of("s.zarr", code=1)["blocks_failed"] == FIRST_BLOCKS


def test_a_bad_corner_does_not_stop_the_run():
    with pytest.raises(RunError, match="30 of 40 blocks failed"):
        run_spec(toy(GRID, compute=raising_at(*range(30))), "s.zarr", block_cells=2)


def test_quick_failures_do_not_stop_the_run_while_a_slow_block_may_succeed():
    def compute(inputs, names):
        if inputs["a"].item() == 0:
            wait_for(lambda: len(list(Path().glob("s.zarr/_gridrun/failed/*"))) == 39, "the others", 20)
        return raising_at(*range(1, 40))(inputs, names)

    with dask.config.set(num_workers=2), pytest.raises(RunError, match="39 of 40 blocks failed"):
        run_spec(toy(GRID, compute=compute), "s.zarr", block_cells=2)


@pytest.fixture
def full_disk(monkeypatch):
    """Writes fail while the list holds something, each taking one item off. It fills at block 20."""
    failing, replace = [], Path.replace

    def replace_unless_full(self, target):
        if "total/c.20" in str(target) and failing:
            failing.pop()
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", replace_unless_full)
    return failing


def test_a_disk_that_is_full_for_a_while_is_waited_for(full_disk):
    full_disk += [1, 2, 3]
    assert run_spec(toy(GRID), "s.zarr", block_cells=2)["total"].sel(a=20, b=1) == 120
    assert not full_disk


def test_a_disk_that_stays_full_gives_a_clear_error(full_disk):
    full_disk += range(1000)
    with (
        dask.config.set({"gridrun.retry-seconds": 0.2}),
        pytest.raises(RunError, match=r"disk is full.*again"),
    ):
        run_spec(toy(GRID), "s.zarr", block_cells=2)
    assert xr.open_zarr("s.zarr")["regime"].sel(a=20, b=1) == 0


def test_a_store_that_is_removed_during_the_run_does_not_come_back():
    def compute(inputs, names):
        if inputs["a"].item() == 5:
            shutil.rmtree("s.zarr")
        return toy_compute(inputs, names)

    with pytest.raises(RunError, match="removed or replaced"):
        run_spec(toy(GRID, compute=compute), "s.zarr", block_cells=2)
    assert not Path("s.zarr").exists()
