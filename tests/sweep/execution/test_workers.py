"""Workers that never come, leave, or must be refused, on a real scheduler within this process."""

import asyncio
import gc
import logging
import sys
import threading
import time
import weakref

import dask
import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster

import gridrun
from gridrun import InputError, RunError
from gridrun.analysis.results import grid
from gridrun.sweep.execution import batches, clients, cluster, handshake, link, remote, waiting, worker
from tests.processes import wait_for
from tests.sweep.support import status_of


@pytest.fixture
def client(monkeypatch):
    monkeypatch.setattr(link, "_LOOK_SECONDS", 0.05)
    options = {
        "host": "127.0.0.1",
        "protocol": "tcp://",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
        "silence_logs": logging.CRITICAL,
    }
    with (
        dask.config.set({"gridrun.wait-seconds": 20}),
        LocalCluster(n_workers=0, threads_per_worker=1, processes=False, **options) as local,
        Client(local, set_as_default=False) as connected,
    ):
        yield connected


def run(client):
    return gridrun.Sweep({"a": range(4)}, study=lambda a: {"y": a * a}).run("s.zarr", client=client)


def before_each_look(monkeypatch, action):
    look = link.Link.look
    monkeypatch.setattr(link.Link, "look", lambda self: (action(), look(self))[1])


def test_a_client_without_workers_gives_up_and_an_adaptive_one_gets_them(client, capsys):
    with (
        dask.config.set({"gridrun.wait-seconds": 0.2}),
        pytest.raises(RunError, match=r"for 0\.2 s. None has"),
    ):
        run(client)
    assert "Waiting up to 0.2 s" in capsys.readouterr().err
    client.cluster.adapt(minimum=0, maximum=1, interval="50ms", wait_count=1000)
    assert run(client)["y"].values.tolist() == [0, 1, 4, 9]
    held = client.cluster.scheduler.task_metadata
    wait_for(
        lambda: not any(key.startswith("sweep") for key in list(held)), "the scheduler to drop the study", 5
    )


def slow_to_read(chunk):
    time.sleep(0.1)
    return chunk


@pytest.mark.parametrize(
    "analysis",
    [
        lambda results: gridrun.query(results, sort="y", limit=3)["y"],
        lambda results: gridrun.sensitivity(results)["total"],
    ],
    ids=["query", "sensitivity"],
)
def test_an_analysis_makes_an_adaptive_cluster_grow(client, monkeypatch, analysis):
    """The cluster wants a worker for every 1.2 s of work that it sees. There are 4.8 s, in pieces of 0.1."""
    monkeypatch.setattr(grid, "BLOCK_VALUES", 50)
    monkeypatch.setattr(remote, "_TASK_SECONDS", 0.1)
    here = xr.Dataset({"y": (("a", "b"), np.random.default_rng(0).random((48, 50)))})
    lazy = here["y"].chunk(a=1).data
    slow = here.copy(data={"y": lazy.map_blocks(slow_to_read, meta=lazy._meta)})
    client.cluster.adapt(minimum=1, maximum=3, interval="50ms", target_duration="1.2s", wait_count=1000)
    expected = analysis(here)
    with client.as_current():
        np.testing.assert_allclose(analysis(slow), expected, rtol=1e-12)
    assert len(client.cluster.plan) == 3


def test_the_last_worker_is_lost_with_answers_that_were_not_yet_fetched(client, monkeypatch):
    client.cluster.scale(1)
    client.wait_for_workers(1)
    gather = link.Link._gather

    async def too_late(self, futures):
        for address in list(client.cluster.scheduler.workers):
            await client.cluster.scheduler.remove_worker(address, stimulus_id="test")
        return await gather(self, futures)

    monkeypatch.setattr(link.Link, "_gather", too_late)
    with dask.config.set({"gridrun.wait-seconds": 0.2}), pytest.raises(RunError, match="have left or died"):
        run(client)


def test_a_stop_with_answers_on_their_way_leaves_no_traceback(client, caplog):
    linked = link.Link(client, waiting.Waiting(20, print))
    with linked.sharing("stopped", b""):
        linked.submit("worker.identity", [(number, ()) for number in range(3)])
        linked._fetch(list(linked._flying))  # no worker has them, as when they were lost with one
        (fetch,) = linked._fetching
        client.sync(asyncio.sleep, 0.02)
    wait_for(fetch.done, "the fetch to end", 5)
    client.sync(asyncio.sleep, 0.02)
    del fetch
    gc.collect()  # asyncio complains only of a task that is dropped
    assert [record.message for record in caplog.records if record.name == "asyncio"] == []


def test_leaving_a_lost_scheduler_leaves_no_traceback(client, monkeypatch, caplog):
    joined = clients.join(client.scheduler.address, {})
    monkeypatch.setattr(joined, "_ensure_connected", lambda **_: asyncio.sleep(60))  # nothing answers
    # A new client sends its first messages late, and dask logs any that meet the cut connection.
    joined.sync(asyncio.sleep, 0.05)
    wait_for(lambda: not joined.scheduler_comm.buffer, "the first messages", 5)
    joined.loop.add_callback(joined.scheduler_comm.comm.abort)
    wait_for(lambda: joined.status == "connecting", "the loss", 5)
    clients.close(joined)
    assert joined.status == "closed"
    assert [record for record in caplog.records if record.exc_info] == []


@pytest.mark.parametrize("seconds", ["soon", 0, -1, [1]])
def test_a_bad_time_in_the_configuration(client, seconds):
    with dask.config.set({"gridrun.wait-seconds": seconds}), pytest.raises(InputError, match="wait-seconds"):
        run(client)


HERE = rf"It has Python 3\.{sys.version_info.minor}, and this process has 3\.1\."


def test_a_scheduler_on_another_python_is_refused(client, monkeypatch):
    monkeypatch.setattr(handshake, "PYTHON", "3.1")
    with pytest.raises(RunError, match=f"The scheduler cannot take part. {HERE}"):
        run(client)


def test_a_late_worker_on_another_python_never_gets_the_study(client, monkeypatch):
    calling, asked = link._calling, []

    def from_another_python(*arguments):
        return {"arguments": ("3.1", *calling(*arguments)["arguments"][1:])}

    monkeypatch.setattr(link, "_calling", from_another_python)
    monkeypatch.setattr(worker, "_ask_scheduler", lambda *arguments, **_: asked.append(arguments))
    before_each_look(monkeypatch, lambda: client.cluster.scale(1))
    with pytest.raises(RunError, match=HERE):
        run(client)
    assert not asked


def test_workers_that_die_before_any_block_begins_end_the_run_and_fail_no_block(client, monkeypatch):
    async def killed(self, futures):
        return [(link.KilledWorker("block", None, 3), None)] * len(futures)

    client.cluster.scale(1)
    monkeypatch.setattr(link.Link, "_gather", killed)
    with pytest.raises(RunError, match="keep dying before they begin"):
        run(client)


class Hooked:
    """A study whose copies on the workers call back into the test."""

    version, hook, pickled, loaded = "1", None, 0, ()

    def __init__(self):
        self.table = np.arange(10**6)

    def __call__(self, a):
        Hooked.hook(int(a.flat[0]))
        return {"y": self.table[a.astype(int)]}

    def __getstate__(self):
        Hooked.pickled += 1
        return vars(self)

    def __setstate__(self, state):
        Hooked.loaded += (weakref.ref(self),)
        vars(self).update(state)


@pytest.fixture
def run_hooked(client, monkeypatch):
    """After the first blocks, one task takes all the rest, and has no limit in time."""
    monkeypatch.setattr(batches, "_PATIENCE", 1000)
    monkeypatch.setattr(batches, "_size", lambda left, *_: left)
    client.cluster.scale(1)

    def run(hook, store="s.zarr", block_cells=1):
        for name, value in {"hook": hook, "pickled": 0, "loaded": ()}.items():
            monkeypatch.setattr(Hooked, name, value)
        sweep = gridrun.Sweep({"a": range(40)}, study=Hooked(), outputs=["y"])
        return sweep.run(store, client=client, block_cells=block_cells)

    return run


def test_a_failure_within_a_task_shows_at_once_and_fails_only_its_block(run_hooked, capsys):
    said = []

    def hook(a):
        if a == 22:
            raise ValueError("no good")
        if a == 23:
            wait_for(
                lambda: said.append(capsys.readouterr().err) or "Block 22 failed" in "".join(said), "word", 20
            )

    with pytest.raises(RunError, match="1 of 40 blocks failed"):
        run_hooked(hook)
    assert status_of("s.zarr", code=1)["blocks_done"] == 39


def test_a_task_ends_with_the_block_under_way_when_its_run_stops(run_hooked, client, monkeypatch):
    calls = []

    def states():
        return {
            task.state for each in client.cluster.workers.values() for task in list(each.state.tasks.values())
        }

    def hook(a):
        calls.append(a)
        if a == 22:
            wait_for(lambda: "cancelled" in states(), "the run to stop", 20)

    def ctrl_c():
        if 22 in calls:
            raise KeyboardInterrupt

    before_each_look(monkeypatch, ctrl_c)
    with pytest.raises(KeyboardInterrupt):
        run_hooked(hook)
    wait_for(lambda: not states(), "the task to end", 20)
    assert calls[-1] == 22


def test_an_answer_that_is_slow_to_come_keeps_no_other_block_waiting(run_hooked, monkeypatch):
    calls, gather, held = [], link.Link._gather, []

    async def first_comes_last(self, futures):
        if not held:
            held.append(time.monotonic() + 20)
            while len(calls) < 40:
                assert time.monotonic() < held[0]
                await asyncio.sleep(0.01)
        return await gather(self, futures)

    def hook(a):
        if calls:
            wait_for(lambda: held, "the first answer", 20)
        calls.append(a)

    monkeypatch.setattr(link.Link, "_gather", first_comes_last)
    assert run_hooked(hook)["y"].values.tolist() == list(range(40))


def test_a_large_study_travels_once_and_is_dropped_by_the_next_run(run_hooked, client):
    assert run_hooked(lambda _: None)["y"].values.tolist() == list(range(40))
    assert Hooked.pickled == 1
    (copy,) = Hooked.loaded
    wait_for(lambda: not client.cluster.scheduler.tasks, "the scheduler to drop the study", 20)
    run_hooked(lambda _: None, "next.zarr")
    assert copy() is None


def test_a_long_run_is_told_of_too_few_blocks_for_its_threads(run_hooked, monkeypatch, capsys):
    monkeypatch.setattr(cluster, "_IDLE_SECONDS", 0)
    monkeypatch.setattr(link.Link, "look", lambda _: 5)
    run_hooked(lambda _: None, block_cells=20)
    said = capsys.readouterr().err
    assert said.count("has 2 blocks for 5 threads") == 1
    assert "--block-cells 2 " in said


def test_a_block_that_runs_alone_waits_for_others_and_keeps_them_out():
    turns, entered = worker._Turns(), []

    def enter(turn):
        def inside():
            with turn():
                entered.append(turn)

        (thread := threading.Thread(target=inside)).start()
        thread.join(0.1)
        return thread

    for first, second in ((turns.shared, turns.alone), (turns.alone, turns.shared)):
        with first():
            thread = enter(second)
            assert not entered
        thread.join()
        assert entered.pop() == second
    with turns.shared():
        enter(turns.shared).join(10)
        assert entered
