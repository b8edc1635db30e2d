"""The analyses on real worker processes, with this process or a command as their client."""

import os
import re
import shutil
import signal
import sys
from pathlib import Path

import dask
import distributed.comm.tcp
import numpy as np
import psutil
import pytest
import xarray as xr
from distributed import Client

import gridrun
from gridrun.analysis.results import grid
from gridrun.sweep.execution import remote
from gridrun.sweep.store.zarr_reader import Snapshot
from tests.processes import finished, wait_for
from tests.sweep.support import gridrun_command

pytestmark = pytest.mark.usefixtures("empty_folder")


def sweep(points):
    ends = {"gamma": (0.08, 0.1), "beta": (0, 0.03), "gamma_re": (0.12, 0.6), "epsilon": (0.002, 0.05)}
    axes = {name: np.linspace(low, high, points) for name, (low, high) in ends.items()}
    return gridrun.Sweep({"J": np.logspace(4, 7, 4), **axes}, outputs=["ratio", "degradation", "regime"])


@pytest.fixture
def small():
    sweep(2).run("s.zarr", quiet=True, block_cells=16)
    return Path("s.zarr").absolute()


def started(processes, workers=1, **environment):
    scheduler = processes.scheduler()
    scheduler.workers = [
        processes.worker(scheduler, "--local-directory", processes.folder, **environment)
        for _ in range(workers)
    ]
    return scheduler


def read_nothing_here(monkeypatch):
    monkeypatch.setattr(Snapshot, "_chunk", lambda *_: pytest.fail("the client read a chunk"))


def without_dates(page):
    return re.sub(r"\d\d \w+ 20\d\d", "", Path(page).read_text())


def test_each_command_gives_the_same_from_s3_and_only_reduced_results_come_back(processes, s3, monkeypatch):
    store, cells = f"{s3.url}/s.zarr", 4 * 20**4
    sweep(20).run(store, quiet=True, block_cells=20**4)
    monkeypatch.setattr(grid, "BLOCK_VALUES", 2_000_000)
    monkeypatch.setattr(grid, "_CHUNKS_A_TASK", 2)
    commands = {  # with the most bytes that may come back, as a share of one output of the four
        "query --sort -ratio --limit 5 --format csv": 0.02,
        "query --where ratio>19 --where epsilon<0.003 --vars ratio --format csv": 0.02,
        "sensitivity --format csv": 0.05,
        "report": 0.6,  # the cases on the page, whose number has a limit
    }
    here = {command: gridrun_command(*command.split(), store) for command in commands}
    page = without_dates("report.html")

    scheduler, received = started(processes, 2), []
    from_frames = distributed.comm.tcp.from_frames

    def counting(frames, **options):
        received.append(sum(memoryview(frame).nbytes for frame in frames))
        return from_frames(frames, **options)

    monkeypatch.setattr(distributed.comm.tcp, "from_frames", counting)
    read_nothing_here(monkeypatch)
    for command, share in commands.items():
        received.clear()
        there = gridrun_command(*command.split(), store, "--scheduler", scheduler.address)
        assert there.stdout == here[command].stdout
        assert there.stderr.endswith(here[command].stderr)
        assert 0 < sum(received) < share * 8 * cells
    assert without_dates("report.html") == page

    # On a terminal, rates brings back the first rows of each block, and what it says of the rest.
    monkeypatch.setattr("gridrun.cli.rates.terminal_limit", lambda _: 5)
    received.clear()
    notes = gridrun_command("rates", store, "--scheduler", scheduler.address).stderr
    assert sum(map(int, re.findall(r"(\d+) (?:settled )?curves", notes.replace(",", "")))) == 3 * cells // 4
    assert sum(received) < 0.02 * 8 * cells


def test_the_current_client_serves_and_storage_options_reach_no_file(processes, s3, monkeypatch, tmp_path):
    store, secret = f"{s3.url}/s.zarr", "never-in-a-file"
    sweep(2).run(store, quiet=True, block_cells=16)
    results = gridrun.open_results(store, storage_options={"key": "dummy", "secret": secret})
    monkeypatch.setattr(grid, "BLOCK_VALUES", 400)

    def analyses(name):
        gridrun.query(results, sort="-ratio", to=f"{name}.parquet")
        gridrun.query(results, to=f"{name}.nc")
        rates = gridrun.rates(results)
        assert rates["slope"].chunks
        return [xr.load_dataset(f"{name}.nc"), rates.compute(), gridrun.sensitivity(results)]

    here = analyses("here")
    scheduler = started(processes, AWS_ACCESS_KEY_ID="", AWS_SECRET_ACCESS_KEY="")
    with Client(scheduler.address):
        with dask.config.set(scheduler="threads"):  # which leaves the client out
            gridrun.query(store, limit=1)
        read_nothing_here(monkeypatch)
        for found, expected in zip(analyses("there"), here, strict=True):
            xr.testing.assert_identical(found, expected)
        with pytest.raises(gridrun.RunError, match=r"A worker cannot go on. Cannot read .* credentials"):
            gridrun.query(store)
    assert Path("there.parquet").read_bytes() == Path("here.parquet").read_bytes()
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert not [path for path in files if secret.encode() in path.read_bytes()]


def test_local_workers_are_started_and_closed_and_bad_input_starts_none(processes, small):
    command = ("-m", "gridrun", "rates", small, "--workers", 1)
    assert "Dashboard" not in finished(processes.start(*command, "--of", "ratoi"), code=2)
    client = processes.start(*command, "-o", small.with_name("there.csv"))
    assert "Dashboard: http://127.0.0.1" in finished(client)
    gridrun_command("rates", small, "-o", "here.csv")
    assert Path("there.csv").read_text() == Path("here.csv").read_text()


def test_only_a_flag_starts_the_cluster_of_dasks_configuration(small):
    with dask.config.set({"gridrun.cluster": {"class": "no.such.Cluster", "workers": 100}}):
        gridrun_command("query", small)
        assert "no.such.Cluster" in gridrun_command("query", small, "--workers", 1, code=2).stderr


def test_without_workers_it_waits_and_refuses_a_late_one_with_another_gridrun(processes, small, tmp_path):
    scheduler = processes.scheduler()
    with dask.config.set({"scheduler-address": scheduler.address}):
        assert "had no workers" in gridrun_command("query", small, "--wait-seconds", 0.1, code=1).stderr
    other = shutil.copytree(Path(gridrun.__file__).parent, tmp_path / "other" / "gridrun")
    (other / "errors.py").write_text((other / "errors.py").read_text() + "\nPATCHED = True\n")
    late = processes.start("-m", "gridrun", "sensitivity", small, "--scheduler", scheduler.address)
    wait_for(lambda: "no workers" in late.log(), "the client")
    processes.worker(scheduler, PYTHONPATH=str(other.parent))
    assert "Install the same gridrun" in finished(late, code=1)
    with pytest.raises(gridrun.RunError, match="Install the same gridrun"):
        remote.checked("another", print)


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_local_path_that_workers_cannot_see_is_an_error(processes, small):
    results = gridrun.open_results(small)
    results.drop_encoding().to_zarr("copy.zarr")  # it has no markers, so zarr would read NaN
    gridrun.query(results, to="s.nc")
    # This path means another folder in each process, as a laptop's path does on a remote machine.
    names = [f"/proc/self/cwd/{name}" for name in ("s.zarr", "copy.zarr", "s.nc")]
    unseen = [*names, xr.open_zarr(names[1])]
    with Client(started(processes).address):
        for each in unseen:
            with pytest.raises(gridrun.RunError, match=r"cannot see .* path that every worker shares"):
                gridrun.query(each)
        (small / "ratio" / "c.3.0.0.0.0").write_bytes(b"damaged")
        with pytest.raises(gridrun.IncompleteStoreError, match=r"ratio/c\.3[.0]* .* damaged"):
            gridrun.query(small)


def gate(small):
    """Whoever reads this chunk waits until it is written. Gives the chunk's path and its bytes."""
    chunk = small / "ratio" / "c.2.0.0.0.0"
    data = chunk.read_bytes()
    chunk.unlink()
    os.mkfifo(chunk)
    return chunk, data


def with_a_reader(chunk):
    def opened():
        try:
            return open(os.open(chunk, os.O_WRONLY | os.O_NONBLOCK), "wb")
        except OSError:
            return None

    return wait_for(opened, "a worker to read the chunk")


@pytest.mark.skipif(sys.platform == "win32", reason="needs named pipes")
def test_a_lost_worker_is_made_up_for(processes, small):
    gridrun.query(small, to="here.csv")
    (chunk, data), scheduler = gate(small), started(processes)
    flags = ("-o", small.with_name("there.csv"), "--scheduler", scheduler.address)
    client = processes.start("-m", "gridrun", "query", small, *flags)
    with with_a_reader(chunk):
        scheduler.workers[0].kill()
        scheduler.workers[0].wait()
    chunk.unlink()
    chunk.write_bytes(data)
    processes.worker(scheduler)
    finished(client)
    assert Path("there.csv").read_text() == Path("here.csv").read_text()


@pytest.mark.skipif(sys.platform == "win32", reason="needs named pipes")
@pytest.mark.parametrize(("name", "code", "joins"), [("SIGINT", 1, True), ("SIGTERM", 143, False)])
def test_a_signal_closes_only_a_cluster_of_its_own_and_leaves_no_file(processes, small, name, code, joins):
    (chunk, _), scheduler = gate(small), started(processes) if joins else None
    flags = ("--scheduler", scheduler.address) if joins else ("--workers", 1)
    client = processes.start("-m", "gridrun", "query", small, "-o", small.with_name("out.csv"), *flags)
    with with_a_reader(chunk):
        children = psutil.Process(client.pid).children(recursive=True)
        os.kill(client.pid, getattr(signal, name))
        assert "Traceback" not in finished(client, code=code)
        assert scheduler.poll() is None if joins else children
        wait_for(lambda: not any(map(is_alive, children)), "the workers to end", 20)
    assert not [name for name in os.listdir() if name.endswith(".csv")]


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_samples_are_computed_and_analysed_by_the_workers(processes, monkeypatch):
    loading = {"distribution": "uniform", "from": 0.15, "to": 0.5}
    sweep = gridrun.Sweep({"J": [1e3, 1e4], "gamma_re": loading}, sampling={"samples": 64})
    here = sweep.dataset().load()
    indices, spread = gridrun.sensitivity(here), gridrun.query(here, spread=True, variables="ratio")
    with Client(started(processes).address) as client:
        stored = sweep.run(Path("s.zarr").absolute(), client=client, block_cells=100, quiet=True)
        read_nothing_here(monkeypatch)
        xr.testing.assert_allclose(gridrun.sensitivity(stored), indices)
        assert gridrun.query(stored, spread=True, variables="ratio")["q95"].equals(spread["q95"])
