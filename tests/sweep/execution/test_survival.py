"""Real processes are killed, and the finished store must equal an undisturbed run's byte for byte."""

import os
import signal
import time
from pathlib import Path

import psutil
import pytest
import xarray as xr
from distributed import Client

import gridrun
from gridrun import IncompleteStoreError, InputError, RunError
from tests.processes import finished, wait_for
from tests.sweep.execution import gated, killed_at_each_step
from tests.sweep.support import contents, gridrun_command, status_of


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    (folder / "open").touch()
    gated.run(folder / "s.zarr", folder)
    return contents(folder / "s.zarr")


class Trial:
    def __init__(self, processes, store):
        self.processes, self.store, self.gate = processes, store, Path("gate").absolute()

    def start(self, *address, **environment):
        return self.processes.start(gated.__file__, self.store, self.gate, *address, **environment)

    def calls(self):
        """(block, process) of every call of the function so far."""
        return [tuple(map(int, path.name.split()[:2])) for path in self.gate.glob("calls/*")]

    def wait_until_halted(self, threads=1):
        def halted():
            calls = len(self.calls())
            return calls > gated.PASSING and status_of(self.store, code=1)["blocks_done"] == calls - threads

        wait_for(halted, "the gate")

    def open_gate(self):
        (self.gate / "open").touch()


@pytest.fixture
def trial(processes, tmp_path, monkeypatch):
    monkeypatch.setenv("DASK_NUM_WORKERS", "1")
    return Trial(processes, tmp_path / "s.zarr")


def test_kill_9_of_the_client_halfway(trial, undisturbed):
    client = trial.start()
    trial.wait_until_halted()
    assert status_of(trial.store, code=1)["status"] == "incomplete, running"
    client.kill()
    client.wait()
    assert status_of(trial.store, code=1)["status"] == "incomplete"
    assert "cut off" in gridrun_command("status", trial.store, code=1).stdout
    with pytest.raises(IncompleteStoreError, match="5 of 16 blocks"):
        gridrun.open_results(trial.store)
    assert (xr.open_zarr(trial.store)["regime"] == 0).sum() == 11 * 2000

    trial.open_gate()
    gated.run(trial.store, trial.gate)
    assert len(trial.calls()) == gated.BLOCKS + 1  # only the block that was cut off is computed twice
    assert contents(trial.store) == undisturbed


def test_kill_9_at_each_step_of_creating_and_overwriting(processes, tmp_path):
    killed_at_each_step.run("old", 2)
    killed_at_each_step.run("expected", 3)
    finished(processes.start(killed_at_each_step.__file__, tmp_path))
    stores = [*Path().glob("new-*"), *Path().glob("replaced-*")]
    assert len(stores) > 35
    for store in stores:
        try:
            results = gridrun.open_results(store)
        except RunError:
            pass
        else:  # what looks complete is complete, be it the old sweep or the new
            assert results["y"].values.tolist() == [results["factor"], 2 * results["factor"]], store
        killed_at_each_step.run(store, 3, overwrite=store.name.startswith("replaced"))
        assert contents(store) == contents("expected"), store


def test_a_second_run_does_no_harm_and_cannot_overwrite(trial, undisturbed):
    first = trial.start()
    trial.wait_until_halted()
    with pytest.raises(InputError, match="Another run is writing"):
        gridrun.Sweep({"a": [1]}, study=lambda a: {"y": a}).run(trial.store, overwrite=True)
    second = trial.start()
    wait_for(lambda: "Resuming" in second.log(), "the second run")
    trial.open_gate()
    finished(first)
    assert "Another run" in finished(second)
    assert contents(trial.store) == undisturbed


def test_a_disk_that_refuses_chunks(trial, undisturbed):
    """A limit on file size makes the kernel refuse writes halfway, as a full disk does."""
    trial.gate.mkdir()
    trial.open_gate()
    limit = max(len(data) for key, data in undisturbed.items() if key.startswith("y/")) - 1
    limited = (
        f"import resource, runpy, sys; resource.setrlimit(resource.RLIMIT_FSIZE, ({limit}, {limit})); "
        "sys.dont_write_bytecode = True; sys.argv.pop(0); runpy.run_path(sys.argv[0], run_name='__main__')"
    )
    arguments = ("-c", limited, gated.__file__, trial.store, trial.gate)
    log = finished(trial.processes.start(*arguments, DASK_GRIDRUN__RETRY_SECONDS="0.3"), code=1)
    assert "Retrying" in log
    assert "Cannot write to the store" in log
    status_of(trial.store, code=1)
    gated.run(trial.store, trial.gate)
    assert contents(trial.store) == undisturbed


def test_a_cluster_on_s3_survives_the_loss_of_a_worker_its_client_and_its_scheduler(trial, undisturbed, s3):
    processes, trial.store = trial.processes, f"{s3.url}/s.zarr"
    scheduler = processes.scheduler()
    client = trial.start(scheduler.address)
    wait_for(lambda: "no workers" in client.log(), "the client")
    worker = processes.worker(scheduler)  # it joins late
    trial.wait_until_halted()

    worker.kill()
    worker = processes.worker(scheduler)
    wait_for(lambda: worker.pid in {pid for _, pid in trial.calls()}, "the new worker to take over")
    assert client.poll() is None

    client.kill()
    client = trial.start(scheduler.address)
    wait_for(lambda: "Resuming with 11 of 16" in client.log(), "the new client")

    scheduler.kill()
    assert "connection to the scheduler is lost" in finished(client, code=1)
    worker.kill()

    scheduler = processes.scheduler()
    worker = processes.worker(scheduler)
    trial.open_gate()
    finished(trial.start(scheduler.address))
    assert sum(pid == worker.pid for _, pid in trial.calls()) == 11
    assert contents(trial.store) == undisturbed


def test_a_run_finishes_by_itself_after_kill_9_of_a_worker(trial, undisturbed):
    scheduler = trial.processes.scheduler()
    workers = [trial.processes.worker(scheduler) for _ in range(2)]
    client = trial.start(scheduler.address)
    trial.wait_until_halted(threads=2)
    workers[0].kill()
    trial.open_gate()
    finished(client)
    assert contents(trial.store) == undisturbed


def test_a_worker_that_is_killed_within_a_task_loses_only_the_block_under_way(processes):
    calls, killed = Path("calls").absolute(), Path("killed").absolute()

    def sleeping(a):
        time.sleep(0.002)
        with calls.open("a") as log:
            print(int(a.item()), file=log)
        if a.item() == 100 and not killed.exists():
            killed.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return {"y": a * a}

    sleeping.version = "1"
    sweep, scheduler = gridrun.Sweep({"a": range(400)}, study=sleeping, outputs=["y"]), processes.scheduler()
    workers = [processes.worker(scheduler) for _ in range(3)]
    with Client(scheduler.address, set_as_default=False) as client:
        sweep.run("s.zarr", client=client, block_cells=1, quiet=True)
        assert client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) < 200
    assert [worker.poll() for worker in workers].count(-signal.SIGKILL) == 1
    assert sorted(map(int, calls.read_text().split())) == sorted([*range(400), 100])
    sweep.run("undisturbed.zarr", block_cells=1, quiet=True)
    assert contents("s.zarr") == contents("undisturbed.zarr")


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 1), (signal.SIGHUP, 129)])
def test_a_signal_to_the_process_group_while_a_worker_imports(processes, tmp_path, number, code):
    Path("s.toml").write_text("[parameters]\nJ = [1e3, 1e4]")
    arguments = ("run", tmp_path / "s.toml", "--store", tmp_path / "s.zarr", "--workers", 1)
    client = processes.start("-m", "gridrun", *arguments)

    def is_importing(child):
        return "spawn_main" in " ".join(child.cmdline()) and sum(child.cpu_times()[:2]) > 0.1

    wait_for(lambda: any(map(is_importing, psutil.Process(client.pid).children())), "the worker")
    os.killpg(client.pid, number)
    log = finished(client, code)
    assert "Traceback" not in log
    assert "Warning" not in log


@pytest.mark.parametrize("flags", [(), ("--workers", "1")])
def test_ctrl_c_stops_in_the_middle_of_a_long_block_and_says_how_to_go_on(processes, tmp_path, flags):
    Path("long.toml").write_text('[parameters]\nJ = [1e6, 2e6]\nmethod = "monte_carlo"\nseverity = "pareto"')
    client = processes.start(
        "-m", "gridrun", "run", tmp_path / "long.toml", "--store", tmp_path / "s.zarr", *flags
    )
    wait_for(lambda: list(Path().glob("s.zarr/_gridrun/runs/*")), "the run")
    assert "This is a long run" in client.log()
    os.killpg(client.pid, signal.SIGINT)  # a terminal sends it to the workers as well
    log = finished(client, code=1)
    assert "run the same command again" in log
    assert "Traceback" not in log
    assert status_of("s.zarr", code=1)["status"] == "incomplete"
