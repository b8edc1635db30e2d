"""Many real worker processes, whose function sleeps in place of computing; and an estimate for 1,000."""

import asyncio
import contextlib
import gc
import logging
import multiprocessing
import os
import tempfile
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module
from multiprocessing.process import BaseProcess
from multiprocessing.queues import SimpleQueue
from pathlib import Path
from unittest import mock

import dask.config
import numpy as np
from distributed import Client, Worker
from distributed.scheduler import heartbeat_interval

import gridrun
from benchmarks.workloads import LOOPBACK
from gridrun.sweep.execution import batches
from tests.sweep.execution.simulated import simulate
from tests.sweep.support import contents

BLOCK_SECONDS = 0.15  # as in a wide sweep
# Watching itself takes a worker 5% of a core, and here all share a few. Its heartbeats stay as they are.
QUIET_WORKER = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
}
MANY = 1000
# For the estimate: what is run, its blocks, and the seconds of each.
LARGE_RUNS = (
    ("1e11 cells with all outputs", 100_000, 0.35),
    ("dear cells, ten minutes' worth", 600_000, 1),
    ("a search in each cell", 20_000, 5),
)


@dataclass(frozen=True)
class Measured:
    seconds: float
    slept: float  # by all workers, in calls that ended
    central: float  # processor time of client and scheduler
    blocks: int
    calls: int
    tasks: int

    def __str__(self) -> str:
        return (
            f"{self.blocks:,} blocks in {self.tasks:,} tasks and {self.seconds:.1f} s, "
            f"{self.central / self.blocks * 1e3:.2f} ms a block in client and scheduler"
        )


def main(quick: bool) -> None:
    count, blocks = (4, 200) if quick else (32, 3200)
    with contextlib.ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        processes, addresses = stack.enter_context(_forked(count))
        # The scheduler lives in this process, so that its time is counted with the client's.
        client = stack.enter_context(Client(n_workers=0, silence_logs=logging.CRITICAL, **LOOPBACK))
        alone = _idle_share(quick)
        stack.callback(_kill, processes)  # before the scheduler closes, which they would log
        for _ in processes:
            addresses.put(client.scheduler.address)
        client.wait_for_workers(count, timeout=120)
        _run(client, Path(folder, "warm"), 2 * count, BLOCK_SECONDS, 1)  # imports
        idle = _idle_share(quick)
        print(f"idle, client and scheduler take {alone:.1%} of a core, and {idle:.1%} with {count} workers")
        block_cost = _block_cost(client, Path(folder), count, blocks)
        calm = _run(client, Path(folder, "calm"), blocks, BLOCK_SECONDS, 1)
        print(f"blocks of {BLOCK_SECONDS} s: {calm}; busy {calm.slept / count / calm.seconds:.0%}")
        cells = blocks * 3
        automatic = _run(client, Path(folder, "automatic"), cells, BLOCK_SECONDS / 5, None)
        print(f"automatic blocks: {automatic}; busy {automatic.slept / count / automatic.seconds:.0%}")

        victims, moment = processes[: count // 4], calm.seconds / 3
        threading.Timer(moment, _kill, [victims]).start()
        struck = _run(client, Path(folder, "struck"), blocks, BLOCK_SECONDS, 1)
        alive = count * struck.seconds - len(victims) * (struck.seconds - moment)
        if len(client.nthreads()) != count - len(victims):
            raise RuntimeError("The workers were not killed during the run.")
        if contents(Path(folder, "struck", "s.zarr")) != contents(Path(folder, "calm", "s.zarr")):
            raise RuntimeError("The store differs from the undisturbed one.")
        print(
            f"with {len(victims)} killed: {struck}; busy {struck.slept / alive:.0%}; "
            f"{struck.calls - struck.blocks} blocks computed twice; the same store, byte for byte"
        )
    _estimate(count, alone, idle, block_cost, calm)


def _block_cost(client: Client, folder: Path, count: int, blocks: int) -> float:
    """What a further block costs client and scheduler, if it needs no further task."""
    with mock.patch.object(batches, "_size", lambda left, *_: min(left, blocks // count)):
        few, many = (_run(client, folder / f"empty-{n}", n, 0, 1) for n in (3 * count, blocks))
    return (many.central - few.central) / (many.blocks - few.blocks)


def _estimate(count: int, alone: float, idle: float, block_cost: float, calm: Measured) -> None:
    # An upper bound, since it is charged with the blocks' cost as well.
    task_cost = (calm.central - idle * calm.seconds) / calm.tasks
    beats = alone + max(idle - alone, 0) * (MANY / heartbeat_interval(MANY)) / (
        count / heartbeat_interval(count)
    )
    print(
        f"costs: a task {task_cost * 1e3:.1f} ms, a block {block_cost * 1e3:.2f} ms besides, "
        f"{MANY:,} idle workers {beats:.0%} of a core"
    )

    def busy(workers: int, blocks: int, seconds: float, background: float) -> float:
        """As if all workers waited while the client sees to each block."""
        length, _ = simulate([seconds] * blocks, workers, task_cost / (1 - background))
        return blocks * seconds / workers / (length + blocks * block_cost)

    print(f"simulated with these, {count} workers: busy {busy(count, calm.blocks, BLOCK_SECONDS, idle):.0%}")
    for name, blocks, seconds in LARGE_RUNS if beats < 1 else ():
        share = busy(MANY, blocks, seconds, beats)
        print(f"estimate for {MANY:,} workers, {name} ({blocks:,} blocks of {seconds} s): busy {share:.0%}")


@contextlib.contextmanager
def _forked(count: int) -> Iterator[tuple[list[BaseProcess], SimpleQueue]]:
    """Workers that wait for an address. They are forked before any thread starts, and import nothing."""
    for module in (*dask.config.get("distributed.worker.http.routes"), "gridrun.sweep.execution.worker"):
        import_module(module)
    gc.freeze()  # or each would walk through the libraries' objects, and so copy them
    forking = multiprocessing.get_context("fork")
    addresses = forking.SimpleQueue()
    processes = [forking.Process(target=lambda: asyncio.run(_serve(addresses.get()))) for _ in range(count)]
    try:
        for process in processes:
            process.start()
        yield processes, addresses
    finally:
        _kill(processes)


def _kill(processes: list[BaseProcess]) -> None:
    for process in filter(BaseProcess.is_alive, processes):
        process.kill()


async def _serve(address: str) -> None:
    dask.config.set(QUIET_WORKER)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": logging.CRITICAL}
    async with Worker(address, nthreads=1, memory_limit=0, **options) as worker:
        await worker.finished()


def _idle_share(quick: bool) -> float:
    seconds, before = 1 if quick else 4, time.process_time()
    time.sleep(seconds)
    return (time.process_time() - before) / seconds


def _run(client: Client, folder: Path, cells: int, cell_seconds: float, block_cells: int | None) -> Measured:
    folder.mkdir()

    def sleeping(a: np.ndarray) -> dict[str, np.ndarray]:
        time.sleep(cell_seconds * a.size)
        with open(folder / f"{os.getpid()}.log", "a") as log:
            print(a.size, file=log)
        return {"y": np.sqrt(a)}

    sleeping.version = "1"  # the folder is no part of the results
    sweep, scheduler = (
        gridrun.Sweep({"a": range(cells)}, study=sleeping, outputs=["y"]),
        client.cluster.scheduler,
    )
    started, central, tasks = time.perf_counter(), time.process_time(), scheduler.n_tasks
    results = sweep.run(folder / "s.zarr", client=client, block_cells=block_cells, quiet=True)
    seconds, central = time.perf_counter() - started, time.process_time() - central
    sizes = [int(size) for log in folder.glob("*.log") for size in log.read_text().split()]
    blocks = results["y"].data.npartitions
    return Measured(
        seconds, sum(sizes) * cell_seconds, central, blocks, len(sizes), scheduler.n_tasks - tasks
    )
