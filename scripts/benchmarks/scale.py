"""How a run scales with cells and workers, and what a block and a write cost."""

import tempfile
import time

import dask
import numpy as np
from distributed import Client

import gridrun
from benchmarks.measure import run_apart, run_seconds
from benchmarks.workloads import LOOPBACK
from gridrun.declarations import Output
from gridrun.sweep.store import chunks
from gridrun.sweep.store.address import locate


def main(quick: bool) -> None:
    _opening()
    _growth(2 if quick else 10)
    _workers(quick)
    _block_on_a_thread(100 if quick else 2000)
    _write()


def grid_of(millions: int) -> dict:
    """A million cells on each distribution."""
    return {
        "J": {"from": 1e3, "to": 1e8, "points": millions, "scale": "log"},
        "gamma_re": {"from": 0.12, "to": 0.6, "points": 1000},
        "epsilon": {"from": 0.002, "to": 0.05, "points": 500},
        "beta": [0, 0.03],
    }


def _opening() -> None:
    gridrun.Sweep({}).dataset().compute()  # imports
    start = time.perf_counter()
    lazy = gridrun.Sweep(grid_of(1000)).dataset()
    opened = time.perf_counter()
    lazy["ratio"][500, 500, 250, 0].compute()
    print(
        f"opening 1e9 cells lazily: {opened - start:.3f} s (target: under 1 s); "
        f"one cell of them: {time.perf_counter() - opened:.2f} s"
    )


def _growth(millions: int) -> None:
    outputs = ["ratio", "attachment", "regime"]
    (small, small_peak), (large, large_peak) = (run_apart(grid_of(n * millions), outputs) for n in (1, 10))
    print(
        f"from {millions * 1e6:.0e} to {millions * 1e7:.0e} cells of {len(outputs)} outputs: "
        f"time grows {large / small:.1f} times (target: at most 11; {small:.1f} s to {large:.1f} s), "
        f"peak memory {large_peak / small_peak:.2f} times (target: at most 1.3; to {large_peak / 1e9:.2f} GB)"
    )


def _workers(quick: bool) -> None:
    parameters = {
        "J": [2e3],
        "severity": "lognormal",
        "method": "monte_carlo",
        "simulations": 5e4 if quick else 5e5,
    }
    heavy = gridrun.Sweep(parameters | {"seed": range(4 if quick else 24)}, outputs=["ratio"])
    seconds = {}
    for workers in (1, 2):
        with Client(n_workers=workers, threads_per_worker=1, **LOOPBACK) as client:
            run_seconds(gridrun.Sweep({"J": range(1000, 1008)}), client=client, block_cells=1)  # imports
            seconds[workers] = run_seconds(heavy, client=client, block_cells=1)
    print(
        f"two worker processes: {seconds[1] / seconds[2]:.2f} times as fast as one "
        f"(target: at least 1.7; {seconds[1]:.1f} s and {seconds[2]:.1f} s)"
    )


def _block_on_a_thread(blocks: int) -> None:
    sweep = gridrun.Sweep({"a": range(blocks)}, study=lambda a: {"y": a}, outputs=["y"])
    with dask.config.set(num_workers=1):
        print(f"an empty block on a thread: {run_seconds(sweep, block_cells=1) / blocks * 1e3:.1f} ms")


def _write() -> None:
    """One full chunk of real results, compressed and written to the local disk."""
    values = np.ascontiguousarray(gridrun.Sweep(grid_of(2), outputs=["ratio"]).dataset()["ratio"][0])
    with tempfile.TemporaryDirectory() as folder:
        files, times = locate(folder), []
        for number in range(9):
            start = time.perf_counter()
            parts = chunks.encode(Output("ratio", "ratio"), values, values.shape)
            files.write(f"ratio/{number}", *parts)
            times.append(time.perf_counter() - start)
    print(
        f"writing a chunk of {values.size:.0e} cells: {np.median(times) * 1e3:.1f} ms, "
        f"{values.nbytes / 1e6:.1f} MB compressed to {sum(map(len, parts)) / 1e6:.1f} MB"
    )
