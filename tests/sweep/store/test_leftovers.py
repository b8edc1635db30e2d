"""What a replaced sweep leaves behind, or writes late, never passes for the new sweep's results."""

import json
import pickle
import shutil
from pathlib import Path

import fsspec
import numpy as np
import pytest
import xarray as xr

import gridrun
from gridrun import GridrunWarning, IncompleteStoreError, InputError, RunError
from gridrun.sweep.execution.job import Job
from gridrun.sweep.execution.placement import Where
from gridrun.sweep.execution.plan import plan_run
from gridrun.sweep.execution.run import run
from gridrun.sweep.store.address import locate
from gridrun.sweep.store.files import SCRATCH
from gridrun.sweep.store.state import open_store
from gridrun.sweep.store.verify import reopen
from tests.sweep.support import HERE, Counting, contents, run_spec, status_of, toy, toy_compute

OLD, NEW = {"a": range(3), "b": 1}, {"a": range(3), "b": 2}
OLD_TOTALS, NEW_TOTALS = [100, 101, 102], [200, 201, 202]
CHUNKS = ["total/c.1", "powers/c.1.0", "regime/c.1"]
MARKER = "_gridrun/done/1"


def totals(parameters, store, **options):
    """The results of a run in blocks of one cell, and how many cells it computed."""
    counting = Counting()
    results = run_spec(toy(parameters, compute=counting), store, block_cells=1, **options)
    return results["total"].values.tolist(), sum(counting.sizes)


def as_the_first_release_wrote_it(store):
    files = locate(store)
    for key, data in contents(store).items():
        if key.startswith(("_gridrun/done/", "_gridrun/failed/", "_gridrun/seal")):
            note = json.loads(data)
            del note["named_markers" if key.endswith("seal") else "fingerprint"]
            files.write(key, json.dumps(note).encode())


def copy(keys, source, target):
    for key in keys:
        locate(target).write(key, locate(source).read(key))


def log_another_run(store):
    files = locate(store)
    files.write("_gridrun/runs/earlier", files.read(f"_gridrun/runs/{files.names('_gridrun/runs')[0]}"))


def fails_at_one(inputs, names):
    if inputs["a"].item() == 1:
        raise ZeroDivisionError
    return toy_compute(inputs, names)


@pytest.mark.parametrize(
    ("keys", "first_release", "fault"),
    [
        ([*CHUNKS, MARKER], False, {MARKER: "left by another sweep"}),
        ([*CHUNKS, MARKER], True, {MARKER: "left by another sweep"}),
        (CHUNKS, False, {"total/c.1": "damaged"}),
    ],
)
def test_a_late_write_never_counts(keys, first_release, fault):
    totals(OLD, "old")
    if first_release:
        as_the_first_release_wrote_it("old")
    totals(NEW, "s")
    sound = contents("s")
    copy(keys, "old", "s")
    with pytest.raises(IncompleteStoreError):
        gridrun.open_results("s").load()
    assert status_of("s", code=1)["blocks_done"] == 2
    assert totals(NEW, "grown", reuse="s") == (NEW_TOTALS, 1)
    assert status_of(shutil.copytree("s", "verified"), "--verify", code=1)["faults"] == fault
    assert totals(NEW, "s") == (NEW_TOTALS, 1)
    assert contents("s") == sound


@pytest.mark.parametrize(
    ("keys", "overwrite", "message"),
    [
        (CHUNKS, True, "written over"),
        ([*CHUNKS, MARKER], False, "written over"),
        (["b/c"], False, "b/c in the store s was changed"),
    ],
)
def test_a_late_write_during_the_run_keeps_the_store_incomplete(keys, overwrite, message, monkeypatch):
    totals(OLD, "old")
    if overwrite:
        shutil.copytree("old", "s")
    work = Job.work

    def work_then_be_overtaken(job, block):
        outcome = work(job, block)
        copy(keys if block == 1 else [], "old", "s")
        return outcome

    with monkeypatch.context() as patch:
        patch.setattr(Job, "work", work_then_be_overtaken)
        with pytest.raises(RunError, match=message):
            totals(NEW, "s", overwrite=overwrite)
    assert xr.open_zarr("s").attrs["status"] == "incomplete"
    assert totals(NEW, "s")[0] == NEW_TOTALS


def test_a_failed_block_shows_its_own_failure_and_none_of_the_old_sweep():
    totals(OLD, "old")
    with pytest.raises(RunError):
        run_spec(toy(NEW, compute=fails_at_one), "s", block_cells=1)
    copy([*CHUNKS, MARKER], "old", "s")
    with pytest.warns(GridrunWarning, match="2 of 3 blocks are done, and 1 failed"):
        results = gridrun.open_results("s", allow_incomplete=True)
    np.testing.assert_array_equal(results["total"], [200, np.nan, 202])
    assert results["regime"].values.tolist() == [1, 4, 1]
    with pytest.raises(RunError):
        run_spec(toy(NEW, compute=fails_at_one), "s")
    assert xr.open_zarr("s")["regime"].values.tolist() == [1, 4, 1]

    copy(["_gridrun/failed/1"], "s", "old")
    Path("old", MARKER).rename("old/_gridrun/done/7")
    status = status_of("old", code=1)
    assert (status["blocks_done"], status["blocks_failed"]) == (2, 0)


def test_a_task_that_outlives_its_run_writes_nothing_after_an_overwrite(monkeypatch):
    jobs, work = [], Job.work
    monkeypatch.setattr(Job, "work", lambda job, block: jobs.append(job) or work(job, block))
    totals(OLD, "s")
    totals(OLD, "s", overwrite=True)
    with pytest.raises(RunError, match="removed or replaced"):
        jobs[0].work(0)


def test_a_count_of_inaccurate_cells_goes_with_the_blocks_that_had_them():
    totals(NEW, "s")
    store = open_store(locate("s"))
    store.set_status("incomplete", inaccurate=1)
    Path("s", MARKER).unlink()
    assert "inaccurate_cells" not in run_spec(toy(NEW), "s").attrs


def test_a_late_seal_is_found_and_put_right():
    totals(OLD, "old")
    totals(NEW, "s")
    copy(["b/c", "_gridrun/seal"], "old", "s")
    with pytest.raises(IncompleteStoreError):
        gridrun.open_results("s")
    status_of("s", code=1)
    assert totals(NEW, "s") == (NEW_TOTALS, 0)


def test_a_slow_verification_leaves_the_next_sweep_alone():
    totals(OLD, "s")
    verified = open_store(locate("s"))
    totals(NEW, "s", overwrite=True)
    with pytest.raises(RunError, match="replaced"):
        reopen(verified, [1])
    assert totals(NEW, "s") == (NEW_TOTALS, 0)


def test_without_the_right_to_delete_a_run_works_and_overwrite_changes_nothing(s3):
    store, s3.keeps = f"{s3.url}/s", ""
    with pytest.raises(IncompleteStoreError):
        run_spec(toy(OLD, compute=fails_at_one), store, block_cells=1)
    locate(store).write(f"{SCRATCH}/probe", b"")
    locate(store).remove(f"{SCRATCH}/probe")  # as each worker does
    assert totals(OLD, store) == (OLD_TOTALS, 1)
    before = contents(store)
    with pytest.raises(RunError, match=r"Cannot delete.*Access Denied.*right to delete"):
        totals(NEW, store, overwrite=True)
    with pytest.raises(InputError, match="different sweep"):
        totals(NEW, store)
    assert contents(store) == before


def test_one_key_that_cannot_be_deleted_stops_the_overwrite(s3):
    store = f"{s3.url}/s"
    totals(OLD, store)
    s3.keeps = "total/c.1"
    with pytest.raises(RunError, match="Cannot delete"):
        totals(NEW, store, overwrite=True)
    assert xr.open_zarr(store).attrs["status"] == "incomplete"
    s3.keeps = None
    assert totals(NEW, store, overwrite=True) == (NEW_TOTALS, 3)
    fsspec.filesystem("s3").pipe_file(f"{store}/total/c.1", locate(store).read("total/c.0"))
    assert totals(NEW, store) == (NEW_TOTALS, 1)


def test_a_delete_that_reports_success_and_does_nothing_is_an_error(monkeypatch, tmp_path):
    store = f"memory://{tmp_path.name}"
    totals(OLD, store)
    for method in ("rm", "rm_file"):
        monkeypatch.setattr(fsspec.get_filesystem_class("memory"), method, lambda *_, **__: None)
    with pytest.raises(RunError, match="is still there"):
        totals(NEW, store, overwrite=True)


def test_an_older_store_is_resumed_and_its_markers_are_named():
    totals(OLD, "s")
    sound = contents("s")
    as_the_first_release_wrote_it("s")
    log_another_run("s")
    Path("s", MARKER).unlink()
    assert totals(OLD, "s") == (OLD_TOTALS, 1)
    assert {key: data for key, data in contents("s").items() if key != "zarr.json"}.items() < sound.items()


def test_older_markers_do_not_count_in_a_store_that_was_never_sealed():
    totals(OLD, "old")
    as_the_first_release_wrote_it("old")
    totals(NEW, "s")
    open_store(locate("s")).set_status("incomplete")
    Path("s/_gridrun/seal").unlink()
    copy([*CHUNKS, MARKER], "old", "s")
    assert totals(NEW, "s") == (NEW_TOTALS, 1)


@pytest.mark.slow
@pytest.mark.parametrize("sign", ["object store", "more blocks", "failure", "other cells", "other outputs"])
def test_a_store_that_the_first_release_may_have_mixed(sign, tmp_path):
    store = f"memory://{tmp_path.name}" if sign == "object store" else "s"
    totals(OLD, "old")
    totals(NEW, store)
    copy([*CHUNKS, MARKER], "old", store)
    as_the_first_release_wrote_it(store)
    log_another_run(store)
    marker = json.loads(locate(store).read("_gridrun/done/0"))
    signs = {
        "more blocks": ("done/3", marker),
        "failure": ("failed/1", {"cells": "a = 1", "error": "lost"}),
        "other cells": ("done/0", marker | {"counts": {"low": 2}}),
        "other outputs": ("done/0", marker | {"checksums": {"y": 1}}),
    }
    if sign in signs:
        locate(store).write(f"_gridrun/{signs[sign][0]}", json.dumps(signs[sign][1]).encode())
    with pytest.warns(GridrunWarning) as caught:
        gridrun.open_results(store, allow_incomplete=True)
    assert "replaced sweep's" in str(caught[-1].message)
    assert totals(NEW, "grown", reuse=store) == (NEW_TOTALS, 3)
    assert totals(NEW, store) == (NEW_TOTALS, 3)
    assert gridrun.open_results(store)["total"].values.tolist() == NEW_TOTALS


def test_an_older_store_of_one_run_is_trusted(tmp_path):
    store = f"memory://{tmp_path.name}"
    totals(OLD, store)
    as_the_first_release_wrote_it(store)
    assert totals(OLD, store) == (OLD_TOTALS, 0)


def test_an_older_chunk_of_another_size_is_not_decoded():
    run_spec(toy({"a": range(4)}, outputs=["total"]), "old", block_cells=2)
    run_spec(toy(NEW, outputs=["total"]), "s", block_cells=1)
    copy(["total/c.1", MARKER], "old", "s")
    as_the_first_release_wrote_it("s")
    Path("s", MARKER).write_text(json.dumps(json.loads(Path("s", MARKER).read_text()) | {"counts": {}}))
    with pytest.raises(IncompleteStoreError, match=r"total/c\.1"):
        gridrun.open_results("s").load()


def test_an_older_store_that_is_replaced_while_it_is_reused():
    for parameters, store in ((OLD, "old"), (NEW, "other")):
        totals(parameters, store)
        as_the_first_release_wrote_it(store)

    plan = plan_run(toy(OLD), locate("s"), reuse=locate("old"))
    shutil.copytree("other", "old", dirs_exist_ok=True)
    run(plan, locate("s"), Where(), quiet=True)
    assert gridrun.open_results("s")["total"].values.tolist() == OLD_TOTALS


@pytest.mark.parametrize("replacement", ["another sweep", "the same record", "other blocks", "nothing"])
def test_an_open_dataset_never_gives_the_next_sweeps_numbers(replacement):
    returned = run_spec(toy(OLD), "s", block_cells=1)
    opened = gridrun.open_results("s")
    sent = pickle.dumps(opened)
    if replacement == "nothing":
        shutil.rmtree("s")
    elif replacement == "the same record":  # as a function does that reads a file
        changed = toy(OLD, compute=lambda inputs, names: toy_compute(inputs | {"b": np.array(2)}, names))
        run_spec(changed, "s", block_cells=1, overwrite=True)
    else:
        run_spec(toy(NEW), "s", block_cells=3 if replacement == "other blocks" else 1, overwrite=True)
    cause = "it is missing" if replacement == "nothing" else "overwritten since it was opened"
    for results in (returned, opened, pickle.loads(sent)):
        assert results["b"] == 1
        with pytest.raises(RunError, match=cause):
            results["total"].compute()


def test_an_open_dataset_outlives_an_overwrite_with_the_same_numbers():
    opened = run_spec(toy(OLD), "s")
    run_spec(toy(OLD), "s", overwrite=True)
    assert pickle.loads(pickle.dumps(opened))["total"].values.tolist() == OLD_TOTALS


def test_an_open_dataset_of_a_released_store_is_guarded_too():
    opened = gridrun.open_results(shutil.copytree(HERE / "version_1.zarr", "s"))
    spec = toy({"a": [4, 5, 6]}, scenarios={"soft": {"b": 1}, "hard": {"b": 2}})
    replaced = run_spec(spec, "s", block_cells=3, overwrite=True)
    assert replaced["total"].data.name != opened["total"].data.name  # or a cluster would mix their tasks
    with pytest.raises(RunError):
        opened["total"].compute()
