"""This checkout beside an earlier commit: the same workloads in turn, on one thread of the same Python."""

import compileall
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from hatchling.builders.wheel import WheelBuilder

from benchmarks import workloads

ROOT = Path(__file__).parents[2]
ROUNDS = 5  # of each workload: the median ratio then survives two disturbed pairs
SECONDS = 200  # for all workloads together: those that overrun their share get fewer rounds
TRIAL_SIZE = 0.01
ONE_THREAD = dict.fromkeys(
    ("DASK_NUM_WORKERS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "BLOSC_NTHREADS"), "1"
)


class _FailedError(Exception):
    """A workload ended in an error, as it does in a commit from before its feature."""

    def __init__(self, site: Path, message: str) -> None:
        super().__init__(message or "no message")
        self.site = site


def main(commit: str, names: Sequence[str], quick: bool) -> None:
    if unknown := set(names) - set(workloads.WORKLOADS):
        sys.exit(f"No workload {unknown.pop()!r}. Choose from: {', '.join(workloads.WORKLOADS)}.")
    names, deadline = names or list(workloads.WORKLOADS), time.monotonic() + SECONDS
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        archive = ["git", "archive", "--output", folder / "source.zip", "--end-of-options", commit]
        if subprocess.run(archive, cwd=ROOT).returncode:
            sys.exit(f"Cannot check out {commit!r}. Give a commit or a tag of this repository.")
        _unzip(folder / "source.zip", folder / "source")
        sites = [_install(folder / "source", folder / "before"), _install(ROOT, folder / "now")]
        print(f"{'':20}{'least seconds':>18}{'peak MB':>16}   times faster: median (range) of the pairs")
        print(f"{'':20}{commit[:8]:>10}{'now':>8}{commit[:8]:>10}{'now':>6}")
        for done, name in enumerate(names):
            share = 0 if quick else (deadline - time.monotonic()) / (len(names) - done)
            try:
                times, peaks = _pairs(sites, name, TRIAL_SIZE if quick else 1, share).T
            except _FailedError as failure:
                if failure.site != sites[0]:
                    raise
                print(f"{name:20}{commit[:8]} cannot run it: {str(failure).splitlines()[-1][:100]}")
                continue
            (before, now), megabytes, gains = times.min(axis=1), peaks.max(axis=1) / 1e6, times[0] / times[1]
            print(
                f"{name:20}{before:10.2f}{now:8.2f}{megabytes[0]:10.0f}{megabytes[1]:6.0f}   "
                f"{np.median(gains):.2f} ({gains.min():.2f} to {gains.max():.2f}) of {len(gains)}",
                flush=True,
            )


def _pairs(sites: Sequence[Path], name: str, size: float, seconds: float) -> np.ndarray:
    """By round, site and (seconds, bytes): as many rounds as fit into the time, and at least one."""
    start, rounds = time.monotonic(), []
    for turn in range(ROUNDS):
        order = -1 if turn % 2 else 1  # so that a drift in speed favours neither
        rounds.append([_measure(site, name, size) for site in sites[::order]][::order])
        if (time.monotonic() - start) * (turn + 2) / (turn + 1) > seconds:
            break
    return np.array(rounds)


def _unzip(archive: Path | str, folder: Path) -> None:
    with zipfile.ZipFile(archive) as opened:
        opened.extractall(folder)


def _install(source: Path, site: Path) -> Path:
    (wheel,) = WheelBuilder(str(source)).build(directory=f"{site}-wheel", versions=["standard"])
    _unzip(wheel, site)
    compileall.compile_dir(site, quiet=1)
    return site


def _measure(site: Path, name: str, size: float) -> list[float]:
    """In a new process and an empty folder, so that no cache is inherited."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-P", "-Wignore", workloads.__file__, name, str(size)]
        environment = os.environ | ONE_THREAD | {"PYTHONPATH": str(site)}  # before an installed gridrun
        run = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if run.returncode:
        raise _FailedError(site, run.stderr.strip())
    return list(map(float, run.stdout.split()[-2:]))
