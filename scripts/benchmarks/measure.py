"""Clocks and a memory gauge."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import psutil

import gridrun

# A first small run keeps the imports out of the time.
_TIMED_RUN = """
import json, sys, time, gridrun
parameters, options, folder = json.loads(sys.argv[1])
gridrun.Sweep({}).run(folder + "/warm.zarr", quiet=True)
start = time.perf_counter()
gridrun.Sweep(parameters, **options).run(folder + "/timed.zarr", quiet=True)
print(time.perf_counter() - start)
"""


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The least time of several."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def run_seconds(sweep: gridrun.Sweep, **options: Any) -> float:
    """The time of a run to a new local store."""
    with tempfile.TemporaryDirectory() as folder:
        return seconds(lambda: sweep.run(Path(folder, "timed.zarr"), quiet=True, **options))


def peak_memory(process: psutil.Popen) -> int:
    """Wait for a process, and return the most resident bytes that it was seen to hold."""
    peak = 0
    while process.poll() is None:
        peak = max(peak, process.memory_info().rss)
        time.sleep(0.01)
    if process.returncode:
        raise RuntimeError(f"{process.args} ended with code {process.returncode}.")
    return peak


def run_apart(
    parameters: dict[str, Any], outputs: list[str] | None = None, **tables: Any
) -> tuple[float, int]:
    """Seconds and peak resident bytes of a run in a process of its own."""
    options = {"outputs": outputs, **tables}
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", _TIMED_RUN, json.dumps([parameters, options, folder])]
        with psutil.Popen(command, stdout=subprocess.PIPE) as process:
            peak = peak_memory(process)
            return float(process.stdout.read()), peak
